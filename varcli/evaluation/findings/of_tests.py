"""Findings from the tables: failed verdicts, zones and attribution tests."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from varcli.arrays import Dates
from varcli.evaluation.comparison.contests import CASE, OTHER_OUTCOMES
from varcli.evaluation.findings.kinds import Finding, Kind, day, listed, span
from varcli.evaluation.hits import rolling_hits
from varcli.evaluation.regulatory import basel
from varcli.evaluation.regulatory.exceptions import count_exceptions, deciding_kind, rolling_counts
from varcli.evaluation.series import ForecastSeries
from varcli.evaluation.verdicts import Verdict
from varcli.wording import counted

Row = Mapping[Any, Any]
Found = Iterator[tuple[int, Finding]]  # with the place of its series among the keys
_MONTH = 20


def of_tests(tables: Mapping[str, pd.DataFrame], series: Sequence[ForecastSeries]) -> Found:
    """The tables have a row for each series, in order. Older results lack some of them."""
    wanted = ["verdict", "es_verdict", "hits", "expected_hits", "n"]
    rows = tables["coverage"].reindex(columns=wanted).fillna({"es_verdict": ""})
    for at, (row, one) in enumerate(zip(rows.to_dict("records"), series, strict=True)):
        yield from ((at, finding) for finding in (*_verdicts(row, one), *_zones(one)))
    if "attribution" in tables:
        for at, row in enumerate(tables["attribution"].fillna({"zone": ""}).to_dict("records")):
            if row["zone"] in ("red", "yellow"):
                yield at, _attribution(row, series[at])


def of_comparison(
    comparison: pd.DataFrame, series: Sequence[ForecastSeries], challengers: Collection[str]
) -> Found:
    rows = comparison[comparison["loss"] == "tick"].reset_index(drop=True)
    for at in np.flatnonzero(rows["reason"] == OTHER_OUTCOMES).tolist():
        days = _scored_days(series[at])
        message = (
            f"Its P&L {span(days)} is not that of the portfolio's other models, so it is not "
            "ranked with them; give each model the same P&L, in the same units"
        )
        yield at, Finding.over(Kind.OTHER_OUTCOMES, days, message)
    winners = rows[rows["best"].fillna(False) & rows["model"].isin(challengers)]
    case = ["portfolio", *CASE]
    beaten = rows[~rows["in_mcs"].fillna(True)].reset_index()
    pairs = beaten.merge(
        winners.drop_duplicates(case).reset_index(), on=case, suffixes=("", "_won")
    )
    for row in pairs.to_dict("records"):
        days = np.intersect1d(
            _scored_days(series[row["index"]]), _scored_days(series[row["index_won"]])
        )
        saved = 1 - row["mean_loss_won"] / row["mean_loss"]
        message = (
            f"The challenger {row['model_won']} has a tick loss that is {saved:.0%} lower "
            f"{span(days)}, which is more than chance explains"
        )
        yield row["index"], Finding.over(Kind.BEATEN, days, message, saved)


def _scored_days(series: ForecastSeries) -> Dates:
    return series.days[series.scored]


def _verdicts(row: Row, series: ForecastSeries) -> Iterator[Finding]:
    if series.n_failed:
        days = series.days[np.isnan(series.var)]
        days = days if not np.isnat(days).any() else series.origin[np.isnan(series.var)]
        if len(days):
            yield Finding.over(Kind.NO_VAR, days, f"There is no VaR {listed(days)}", len(days))
    if row["verdict"] in (Verdict.TOO_MANY, Verdict.TOO_FEW):
        days, ratio = _scored_days(series), row["hits"] / row["expected_hits"]
        is_low = row["verdict"] == Verdict.TOO_MANY
        message = (
            f"VaR is too {'low' if is_low else 'high'}: it has {counted(row['hits'], 'hit')} "
            f"{span(days)}, where {row['expected_hits']:,.1f} are expected"
        )
        kind, size = (Kind.TOO_MANY, ratio) if is_low else (Kind.TOO_FEW, -ratio)
        yield Finding.over(kind, days, message, size)
    elif row["verdict"] in (Verdict.CLUSTERED, Verdict.REJECTED):
        yield _dependence(series)
    # With too many hits, ES is nearly always too low as well.
    if row["es_verdict"] in (Verdict.TOO_LOW, Verdict.CLUSTERED) and row["verdict"] in (
        Verdict.HOLDS,
        Verdict.INCOMPLETE,
        Verdict.TOO_FEW,
    ):
        days = series.days[series.with_es]
        fault = "are too many or too deep" if row["es_verdict"] == Verdict.TOO_LOW else "bunch"
        message = f"ES fails its test {span(days)}: the losses beyond VaR {fault}"
        yield Finding.over(Kind.ES_FAILS, days, message)


def _dependence(series: ForecastSeries) -> Finding:
    days, hit = _scored_days(series), series.hit[series.scored]
    counts = rolling_hits(hit, length := min(_MONTH, len(hit)))
    densest = slice(int(counts.argmax()), int(counts.argmax()) + length)
    if counts.max() < 2:
        message = f"The hits {span(days)} fail the test of dependence on the past"
        return Finding.over(Kind.DEPENDENT, days, message)
    days = days[densest][hit[densest]]
    message = (
        f"The hits fail the test of dependence on the past, and {len(days)} of the "
        f"{hit.sum():,} fall {span(days)}"
    )
    return Finding.over(Kind.DEPENDENT, days, message, len(days) / (length * series.level))


def _zones(series: ForecastSeries) -> Iterator[Finding]:
    """At the levels that a supervisor backtests. With under a year, the zone is of all the days."""
    if series.horizon > 1 or not any(
        basel.is_level(series.level, one) for one in basel.DESK_LIMITS
    ):
        return
    year = count_exceptions(series, basel.YEAR)
    if year.zone in ("red", "yellow") and series.scored.any():
        days, kind = series.days[series.due - year.days : series.due], deciding_kind(series)
        others = (
            f" ({count} on {other})" for other, count in year.by_kind.items() if other != kind
        )
        message = (
            f"The zone is {year.zone}, with {counted(year.exceptions, 'exception')}"
            + (f" on {kind} P&L{''.join(others)}" if kind else "")
            + f" in the {year.days} days {span(days)}"
            + (f", {year.missing} of them for a missing figure" if year.missing else "")
        )
        size = year.exceptions / (year.days * series.level)
        yield Finding.over(Kind(f"{year.zone} zone"), days, message, size)
    if year.zone != "red" and series.due > basel.YEAR and series.scored.any():
        counts = rolling_counts(series)
        end = int(np.nanargmax(counts))
        if basel.zone(worst := int(counts[end]), basel.YEAR, series.level) == "red":
            days = series.days[end + 1 - basel.YEAR : end + 1]
            message = (
                f"The zone was red on {day(days[-1])}, with {worst} exceptions in the "
                f"{basel.YEAR} days from {day(days[0])}"
            )
            yield Finding.over(Kind.EARLIER_RED, days, message, worst / series.level)


def _attribution(row: Row, series: ForecastSeries) -> Finding:
    days = series.days[: series.due][-basel.YEAR :]
    message = (
        f"The P&L attribution test is {row['zone']} {span(days)}, with a Spearman correlation of "
        f"{row['spearman']:.3f} and a Kolmogorov-Smirnov distance of {row['ks']:.3f}"
    )
    return Finding.over(Kind(f"attribution {row['zone']}"), days, message, row["ks"])
