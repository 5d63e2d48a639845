"""Forecasts to the tables of tests, losses and comparisons."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from varcli.arrays import Bools
from varcli.evaluation import losses
from varcli.evaluation.comparison.contests import contests
from varcli.evaluation.comparison.correlations import correlations
from varcli.evaluation.comparison.ranking import rank_models, screened_ranks
from varcli.evaluation.comparison.table import comparison
from varcli.evaluation.e_values import EValues, e_values
from varcli.evaluation.findings.table import Sources, findings
from varcli.evaluation.registry import es_tests, var_tests
from varcli.evaluation.regulatory import basel
from varcli.evaluation.regulatory.attribution import attribution
from varcli.evaluation.regulatory.exceptions import exception_list, quarters
from varcli.evaluation.regulatory.table import regulatory
from varcli.evaluation.series import ForecastSeries, split
from varcli.evaluation.summary import summarise
from varcli.evaluation.var import coverage
from varcli.evaluation.var.overlap import overlap_p
from varcli.evaluation.verdicts import Rule, classic_es_verdicts, es_verdicts, var_verdicts

Row = dict[str, float | str]

# The types are declared so that a file's schema is the same whichever statistics exist.
COVERAGE_COLUMNS = {
    "n": "int64",
    "n_failed": "int64",
    "n_stale": "int64",
    "hits": "int64",
    "expected_hits": "float64",
    "failure_rate": "float64",
    "failure_rate_low": "float64",
    "failure_rate_high": "float64",
    "kupiec_lr": "float64",
    "kupiec_p": "float64",
    "overlap_p": "float64",
    "binomial_p": "float64",
    "binomial_at_least_p": "float64",
    "z": "float64",
    "z_p": "float64",
    "independence_lr": "float64",
    "independence_p": "float64",
    "christoffersen_lr": "float64",
    "christoffersen_p": "float64",
    "zone": "string",
    "worst_250_days": "Int64",
    "worst_250_hits": "Int64",
    "worst_250_rate": "float64",
    "worst_250_zone": "string",
}
LOSS_COLUMNS = dict.fromkeys(
    [
        "tick",
        "fz0",
        *losses.FailureLosses._fields,
        *losses.Costs._fields,
        "mape",
        *("mean_var", "min_var", "max_var", "mean_es", "min_es", "max_es"),
        *("es_exceedance_rate", "mean_failure_es"),
    ],
    "float64",
)


def score(
    forecasts: pd.DataFrame,
    *,
    cost_of_capital: float = 0.0,
    verdict: Rule = "overall",
    as_of: str | None = None,
    stressed: Mapping[str, str] | None = None,
    reference: str | None = None,
    sources: Sources | None = None,
) -> dict[str, pd.DataFrame]:
    """Every table of statistics, by its stored name and in the forecasts' order.

    The rows of a key must be consecutive and in origin order. A row is scored when it has both
    `var` and `realized`. `cost_of_capital` is the firm's loss per unit of VaR on a calm day.
    A supervisor expects a P&L on every day up to `as_of`. `stressed` names, for a model, the one
    whose VaR is its stressed VaR. `reference` is the model that the others are tested against.
    """
    keys, series = split(forecasts, as_of)
    shortfall = es_tests(keys, series)
    tests = _coverage(keys, series, verdict, shortfall)
    costs, compared = _losses(keys, series, tests, cost_of_capital, reference)
    tables = {
        "coverage": tests,
        "losses": costs,
        "es_tests": shortfall,
        "comparison": compared,
        "summary": summarise(tests, costs, compared),
        "correlations": correlations(costs, series),
        "var_tests": var_tests(keys, series),
        "regulatory": regulatory(keys, series, stressed or {}),
        "exceptions": exception_list(keys, series),
        "quarters": quarters(keys, series),
    }
    if "theoretical" in forecasts:
        tables["attribution"] = attribution(keys, series)
    return tables | {"findings": findings(keys, series, tables, sources or Sources())}


def main_tables(
    forecasts: pd.DataFrame, cost_of_capital: float, verdict: Rule, reference: str | None
) -> dict[str, pd.DataFrame]:
    """Of `score`'s tables, those that say which models hold and which is best."""
    tests = coverage_table(forecasts, verdict)
    costs, compared = _losses(*split(forecasts), tests, cost_of_capital, reference)
    return {"coverage": tests, "losses": costs, "comparison": compared}


def coverage_table(forecasts: pd.DataFrame, verdict: Rule = "overall") -> pd.DataFrame:
    """The first of `score`'s tables alone."""
    keys, series = split(forecasts)
    return _coverage(
        keys, series, verdict, es_tests(keys, series) if verdict == "classic" else None
    )


def counts_table(keys: pd.DataFrame, series: Sequence[ForecastSeries]) -> pd.DataFrame:
    """The columns of the coverage table that need no simulation."""
    return _table(keys, map(_coverage_row, series), COVERAGE_COLUMNS)


def _coverage(
    keys: pd.DataFrame, series: Sequence[ForecastSeries], rule: Rule, shortfall: pd.DataFrame | None
) -> pd.DataFrame:
    tests = counts_table(keys, series)
    evidence = pd.DataFrame([*map(e_values, series)], columns=[*EValues._fields], dtype=np.float64)
    tests = tests.join([var_verdicts(tests, series, rule), es_verdicts(series), evidence])
    if rule == "classic" and shortfall is not None:
        tests["es_verdict"] = classic_es_verdicts(shortfall)
    return tests


def _losses(
    keys: pd.DataFrame,
    series: Sequence[ForecastSeries],
    tests: pd.DataFrame,
    cost_of_capital: float,
    reference: str | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of losses and of their comparison."""
    cases = contests(keys, series)
    costs = _table(keys, (_loss_row(one, cost_of_capital) for one in series), LOSS_COLUMNS)
    costs = costs.join(rank_models(tests, series, cases))
    costs["screened_rank"] = screened_ranks(tests, costs)
    return costs, comparison(keys, series, cases, reference)


def _table(keys: pd.DataFrame, rows: Iterable[Row], columns: Mapping[str, str]) -> pd.DataFrame:
    return keys.join(pd.DataFrame(list(rows), columns=list(columns)).astype(columns))


def _coverage_row(series: ForecastSeries) -> Row:
    level, hit = series.level, series.hit
    n, hits = int(np.count_nonzero(series.scored)), int(np.count_nonzero(hit))
    counts: Row = {
        "n": n,
        "n_failed": series.n_failed,
        "n_stale": series.n_stale,
        "hits": hits,
        "expected_hits": n * level,
    }
    if n == 0:
        return counts
    kupiec = coverage.kupiec(hits, n, level)
    worst = basel.worst_year(series.zone_hit, level)
    row = counts | {
        "failure_rate": hits / n,
        "kupiec_lr": kupiec.value,
        "kupiec_p": kupiec.p,
        "overlap_p": overlap_p(hits, n, level, series.horizon),
        "worst_250_days": worst.days,
        "worst_250_hits": worst.hits,
        "worst_250_rate": worst.rate,
    }
    # Longer horizons overlap, which makes even a correct model's failures dependent.
    if series.horizon > 1:
        return row
    return row | _one_day_tests(series, hit, kupiec) | {"worst_250_zone": worst.zone}


def _one_day_tests(series: ForecastSeries, hit: Bools, kupiec: coverage.Statistic) -> Row:
    """The statistics that take a correct model's failures to be independent."""
    level, n, hits = series.level, int(np.count_nonzero(series.scored)), int(np.count_nonzero(hit))
    tails = coverage.binomial(hits, n, level)
    z = coverage.z_test(hits, n, level)
    independence = coverage.independence(coverage.transitions(hit, series.scored))
    joint = coverage.conditional_coverage(kupiec, independence)
    low, high = coverage.rate_interval(hits, n)
    return {
        "failure_rate_low": low,
        "failure_rate_high": high,
        "binomial_p": tails.more,
        "binomial_at_least_p": tails.at_least,
        "z": z.value,
        "z_p": z.p,
        "independence_lr": independence.value,
        "independence_p": independence.p,
        "christoffersen_lr": joint.value,
        "christoffersen_p": joint.p,
        "zone": basel.zone(int(np.count_nonzero(series.zone_hit)), n, level),
    }


def _loss_row(series: ForecastSeries, cost_of_capital: float) -> Row:
    level, scored = series.level, series.scored
    realized, var, es = series.realized[scored], series.var[scored], series.es[scored]
    if len(var) == 0:
        return {}
    row: Row = {
        "tick": losses.tick(realized, var, level),
        "fz0": losses.fz0(realized, var, es, level),
        **losses.failure_losses(realized, var, level)._asdict(),
        **losses.costs(realized, var, cost_of_capital)._asdict(),
        "mape": losses.mape(series.hit[scored], level),
    }
    row["mean_var"], row["min_var"], row["max_var"] = losses.capital(var)
    known = ~np.isnan(es)
    if known.any():
        precision = losses.shortfall_precision(realized[known], var[known], es[known])
        row["mean_es"], row["min_es"], row["max_es"] = losses.capital(es[known])
        row["es_exceedance_rate"] = precision.exceedance_rate
        row["mean_failure_es"] = precision.mean_on_failures
    return row
