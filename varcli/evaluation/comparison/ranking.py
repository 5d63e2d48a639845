"""Which model is best, among those that forecast the same thing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from varcli.arrays import Floats
from varcli.evaluation.comparison.contests import CASE, Contest
from varcli.evaluation.losses import tick
from varcli.evaluation.series import ForecastSeries
from varcli.evaluation.verdicts import Verdict

# Two routes to the same forecast may differ in the last bits; that is still a tie.
TIE = 1e-10
SCREEN = 0.10  # the significance of both tests of the screened rank
_BITS = 33  # about the ten digits of `TIE`


class Places(NamedTuple):
    """Ranks from 1 for the lowest score. Ties share their best place, or their mean place."""

    best: Floats
    mean: Floats


def places(scores: Floats) -> Places:
    """Rank the scores. NaN takes no `best` place, and the last `mean` places."""
    absent = np.isnan(scores)
    slack = TIE * np.abs(scores)
    ahead = (scores < (scores - slack)[:, None]).sum(axis=1)
    not_behind = (scores <= (scores + slack)[:, None]).sum(axis=1)
    last = len(scores) - (absent.sum() - 1) / 2
    return Places(
        best=np.where(absent, np.nan, ahead + 1.0),
        mean=np.where(absent, last, (ahead + 1 + not_behind) / 2),
    )


def common_ticks(contest: Contest, series: Sequence[ForecastSeries]) -> Floats:
    """Each rival's tick loss on the common days; NaN for one that is left out."""
    ticks = {
        row: tick(series[row].realized[days], series[row].var[days], series[row].level)
        for row, days in contest.days.items()
    }
    return np.array([ticks.get(row, np.nan) for row in contest.rows])


def rank_models(
    coverage: pd.DataFrame, series: Sequence[ForecastSeries], cases: Sequence[Contest]
) -> pd.DataFrame:
    """For each key: the comparable tick loss, its rank among all, and among those that hold."""
    ranked = coverage["verdict"].eq(Verdict.HOLDS).to_numpy(copy=True)
    incomplete = coverage["verdict"].eq(Verdict.INCOMPLETE).to_numpy()
    ticks, among_all, among_holding = np.full((3, len(series)), np.nan)
    for contest in (contest for contest in cases if contest.days):
        rows = contest.rows
        for row in filter(incomplete.__getitem__, contest.days):
            ranked[row] = _missed_calm_days(series[row], [series[other] for other in contest.days])
        ticks[rows] = common_ticks(contest, series)
        among_all[rows] = places(ticks[rows]).mean
        among_holding[rows] = places(np.where(ranked[rows], ticks[rows], np.nan)).best
    ranks = pd.DataFrame({"tick_common": ticks, "tick_rank": among_all, "rank": among_holding})
    return ranks.astype({"rank": "Int64"})


def _missed_calm_days(series: ForecastSeries, rivals: Sequence[ForecastSeries]) -> bool:
    """Whether other models have the days that it lacks, and none of them had a hit there."""
    missed = series.day_keys[np.isnan(series.var) & ~np.isnan(series.realized)]
    calm = np.concatenate([one.day_keys[one.scored] for one in rivals])
    wild = np.concatenate([one.day_keys[one.hit] for one in rivals])
    return bool(np.isin(missed, calm).all() and not np.isin(missed, wild).any())


def screened_ranks(coverage: pd.DataFrame, losses: pd.DataFrame) -> "pd.Series[float]":
    """Each model's place in its portfolio and case. The two tables share their rows.

    Models that pass the one-sided binomial test lead, and the others follow by failure rate. Then
    come the independence test, Blanco-Ihle, MAPE and RMSE. Ties share their mean place.
    """
    too_many = coverage["binomial_p"] < SCREEN
    steps = np.array(
        [
            coverage["failure_rate"].where(too_many, -1.0),
            coverage["independence_p"] < SCREEN,
            *(_rounded(losses[name].to_numpy()) for name in ("blanco_ihle", "mape", "rmse")),
        ],
        dtype=np.float64,
    )
    complete = coverage["binomial_p"].notna() & (coverage["n_failed"] == 0)
    if "tick_common" in losses:  # a model that is not compared with the others has none
        complete &= losses["tick_common"].notna()
    steps[np.isnan(steps) | ~complete.to_numpy()] = np.inf
    # One order over all the rows serves every case, which spares a loop over portfolios.
    order = pd.Series(np.unique(steps.T, axis=0, return_inverse=True)[1].ravel(), coverage.index)
    cases = [coverage[name] for name in ("portfolio", *CASE)]
    contested = complete.groupby(cases, sort=False).transform("any")
    return order.groupby(cases, sort=False).rank().where(contested)


def _rounded(values: Floats) -> Floats:
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.round(np.ldexp(fraction, _BITS)), exponent - _BITS))
