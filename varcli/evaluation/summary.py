"""Each model's record across portfolios."""

import numpy as np
import pandas as pd

from varcli.evaluation.backtests import SIGNIFICANCE
from varcli.evaluation.comparison.contests import CASE
from varcli.evaluation.comparison.ranking import places
from varcli.evaluation.regulatory.basel import ZONES
from varcli.evaluation.verdicts import REJECTIONS, Verdict
from varcli.tables import KEY

TESTS = ("overall", "kupiec", "overlap", "binomial", "z", "independence", "christoffersen")
MAJORITY = 0.5
# These grow with the days scored, so a portfolio with missing forecasts would pull them down.
COUNTS = ["mean_hits", "mean_expected_hits", "mean_worst_250_hits"]
SUMS = ["lopez_sum", "lopez_excess", "abad_benito_sum", "blanco_ihle"]


def summarise(
    coverage: pd.DataFrame, losses: pd.DataFrame, comparison: pd.DataFrame
) -> pd.DataFrame:
    """One row for each model, side, level and horizon. The tables have the same keys in order."""
    complete = (coverage["n"] > 0) & (coverage["n_failed"] == 0)
    totals = coverage[["n", "n_failed", "n_stale"]].assign(portfolios=1, complete=complete)
    totals["rejections"] = coverage["verdict"].isin(REJECTIONS)
    totals["chance_rejections"] = SIGNIFICANCE * (coverage["n"] > 0)
    in_set = comparison.loc[comparison["loss"] == "tick", "in_mcs"].reset_index(drop=True)
    too_low = coverage["es_verdict"].eq(Verdict.TOO_LOW)
    means = pd.concat(
        [
            coverage[["hits", "expected_hits"]].add_prefix("mean_"),
            coverage[["failure_rate", "worst_250_hits", "worst_250_rate"]].add_prefix("mean_"),
            _shares(coverage),
            too_low.astype("Float64").rename("share_es_too_low"),
            in_set.astype("Float64").rename("share_in_mcs"),
            losses.drop(columns=[*KEY, "tick_rank", "rank", "screened_rank"]),
            losses["tick_rank"].rename("mean_rank"),
        ],
        axis=1,
    ).astype(np.float64)
    means.loc[~complete, COUNTS + SUMS] = np.nan
    by = [coverage[name] for name in ("model", *CASE)]
    summary = pd.concat(
        [totals.groupby(by, sort=False).sum(), means.groupby(by, sort=False).mean()], axis=1
    )
    summary.insert(0, "portfolios", summary.pop("portfolios"))
    summary["screened_score"] = losses["screened_rank"].groupby(by, sort=False).sum(min_count=1)
    summary = summary.reset_index()
    holding = summary["mean_rank"].where(
        is_everywhere(summary) & (summary["share_holds"] > MAJORITY)
    )
    return summary.assign(
        screened_place=_place(summary, summary["screened_score"]), rank=_place(summary, holding)
    )


def is_everywhere(summary: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each model has as many portfolios as any. A mean rank on fewer is not comparable."""
    return summary["portfolios"] == summary.groupby(CASE)["portfolios"].transform("max")


def _shares(coverage: pd.DataFrame) -> pd.DataFrame:
    """Indicators whose means are shares of the portfolios on which the statistic exists."""
    shares = {"share_holds": coverage["verdict"].eq(Verdict.HOLDS).astype(np.float64)}
    for prefix in ("", "worst_250_"):
        for zone in ZONES:
            shares[f"share_{prefix}{zone}"] = coverage[f"{prefix}zone"].eq(zone).astype("Float64")
    for test in TESTS:
        shares[f"share_{test}_rejects"] = _rejects(coverage[f"{test}_p"])
    one_sided = coverage["z_p"] / 2
    shares["share_z_too_few"] = _rejects(one_sided) * (coverage["z"] < 0)
    shares["share_z_too_many"] = _rejects(one_sided) * (coverage["z"] > 0)
    return pd.DataFrame(shares)


def _rejects(p: "pd.Series[float]") -> "pd.Series[float]":
    return (p < SIGNIFICANCE).astype(np.float64).where(p.notna())


def _place(summary: pd.DataFrame, score: "pd.Series[float]") -> "pd.Series[int]":
    """The place in each side, level and horizon, among the models that have a score."""
    scores = np.asarray(score, dtype=np.float64)
    rank = np.full(len(summary), np.nan)
    for rows in summary.groupby(CASE, sort=False).indices.values():
        rank[rows] = places(scores[rows]).best
    return pd.Series(rank).astype("Int64")
