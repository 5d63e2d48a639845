"""How closely the models' VaR move together (Osiewalski and Pajor, Table 5)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from varcli.arrays import Floats, Ints
from varcli.evaluation.comparison.contests import CASE
from varcli.evaluation.series import ForecastSeries

# Pairs grow with the square of the models: 78 portfolios of 100 have 386,100 at each level.
MOST_PAIRS = 200_000
LEAST_ORIGINS = 3


def correlations(losses: pd.DataFrame, series: Sequence[ForecastSeries]) -> pd.DataFrame:
    """Each pair of rivals once, the earlier as `model`. `losses` has a row for each series.

    When that is over MOST_PAIRS, only the pairs that include one of a case's best few models.
    """
    cases = [
        np.asarray(rows, np.int64)
        for rows in losses.groupby(["portfolio", *CASE], sort=False).indices.values()
    ]
    count = _leader_count(np.array([len(rows) for rows in cases]))
    ranks = losses["tick_rank"].to_numpy()
    pairs, values = [np.empty((2, 0), np.int64)], [np.empty(0)]
    for rows in cases:
        if len(rows) < 2:
            continue
        leaders = np.sort(np.argsort(ranks[rows], kind="stable")[:count])
        matrix = np.empty((len(rows), len(rows)))
        matrix[leaders] = _pearson(_aligned([series[row] for row in rows]), leaders)
        matrix[:, leaders] = matrix[leaders].T
        leads = np.isin(np.arange(len(rows)), leaders)
        first, second = np.nonzero(np.triu(leads[:, None] | leads, 1))
        pairs.append(rows[np.array([first, second])])
        values.append(matrix[first, second])
    models, others = np.concatenate(pairs, axis=1)
    table = losses[["portfolio", *CASE, "model"]].take(models).reset_index(drop=True)
    return table.assign(other=losses["model"].array[others], correlation=np.concatenate(values))


def _leader_count(sizes: Ints) -> int:
    """The most models of each case that can be paired with all of the others; at least one."""
    for count in range(int(sizes.max(initial=1)), 1, -1):
        leaders = np.minimum(sizes, count)
        if (leaders * sizes - leaders * (leaders + 1) // 2).sum() <= MOST_PAIRS:
            return count
    return 1


def _aligned(rivals: Sequence[ForecastSeries]) -> Floats:
    """VaR by model and origin, NaN where there is none."""
    if all(np.array_equal(one.origin, rivals[0].origin) for one in rivals):
        return np.array([one.var for one in rivals])
    origins = np.unique(np.concatenate([one.origin for one in rivals]))
    var = np.full((len(rivals), len(origins)), np.nan)
    for row, one in zip(var, rivals, strict=True):
        row[np.searchsorted(origins, one.origin)] = one.var
    return var


def _pearson(var: Floats, leaders: Ints) -> Floats:
    """Each leader's correlation with each model, on the origins that the two share."""
    present = np.isfinite(var)
    known, filled = present.astype(np.float64), np.where(present, var, 0.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = filled.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
        centred = (filled - means) * known
        squares = centred * centred
        n = known[leaders] @ known.T
        own, other = centred[leaders] @ known.T / n, known[leaders] @ centred.T / n
        own_variance = squares[leaders] @ known.T / n - own**2
        other_variance = known[leaders] @ squares.T / n - other**2
        covariance = centred[leaders] @ centred.T / n - own * other
        pearson = np.clip(covariance / np.sqrt(own_variance * other_variance), -1, 1)
    # A VaR that is constant but for rounding has no correlation.
    noise = 1e-14 * means**2
    varies = (own_variance > noise[leaders]) & (other_variance > noise.T)
    return np.where(varies & (n >= LEAST_ORIGINS), pearson, np.nan)
