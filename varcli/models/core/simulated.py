"""The distribution of simulated gains, with its Monte Carlo error."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from varcli.arrays import Floats, Ints
from varcli.models.core.contract import FitError
from varcli.models.core.distribution import Tail

PATHS = 40_000
Paths = Annotated[
    int,
    Field(
        ge=1000,
        le=1_000_000,
        description="The number of paths in a simulated forecast. `sv_garch` and `msf_sbekk` "
        "simulate at every horizon, and the other models only beyond one day.",
    ),
]


def lowest_mean(ordered: Floats, level: float, size: int) -> float:
    """The mean of the first share `level` of `size` values, with a fraction of the next."""
    count = level * size
    whole = int(count)
    return float(ordered[:whole].sum() + (count - whole) * ordered[whole]) / count


class Simulated:
    """Equally likely draws. Those with the same entry in `clusters` may depend on each other.

    `clusters` are in rising order.
    """

    def __init__(self, gains: Floats, clusters: Ints | None = None) -> None:
        self.gains, self.clusters = gains, clusters
        if math.isnan(gains.max()):
            raise FitError("simulated paths are not finite")
        self._sorted = self._shares = gains[:0]
        self._found: tuple[Ints, Floats] | None = None
        if clusters is not None:
            edges = clusters.searchsorted(np.arange(clusters[-1] + 2))
            self._shares = (edges[1:] - edges[:-1]) / len(gains)

    def tail(self, level: float) -> Tail:
        """Each draw stands in the middle of its share of probability."""
        size = len(self.gains)
        quantile = self._at(level * size - 0.5)
        return Tail(quantile, min(lowest_mean(self._lowest(level * size), level, size), quantile))

    def cdf(self, x: float) -> float:
        return int(np.count_nonzero(self.gains < x)) / len(self.gains)

    def along(self, companions: Floats, level: float) -> Tail:
        """The same for another variable. One path would be noise, so those near it are averaged."""
        count = level * len(companions)
        near = slice(int(0.75 * count), int(1.25 * count) + 1)
        around = float(self._lowest(near.stop)[near].sum())
        share = float(companions[near].sum()) / around if around else 0.0
        return Tail(share * self._at(count - 0.5), lowest_mean(companions, level, len(companions)))

    def reached(self) -> Floats:
        return np.arange(1, len(self.gains) + 1) / len(self.gains)

    def error(self, level: float) -> Tail:
        """The standard errors of `tail`, from the influence of each cluster on it."""
        size = len(self.gains)
        count = level * size
        reach = min(count / 2, 3 * math.sqrt(count))
        sparsity = (self._at(count + reach) - self._at(count - reach)) / (2 * reach) * size
        quantile = self._at(count - 0.5)
        paths, gains = self._unsorted_lowest()
        below = (gains < quantile).nonzero()[0]
        excess = (quantile - gains[below]) / level
        if self.clusters is None:
            hits = len(below) * (1 - len(below) / size)
            depth = float(excess @ excess) - float(excess.sum()) ** 2 / size
        else:
            shares, members = self._shares, self.clusters[paths[below]]
            hits = _variance_of_sum(np.bincount(members, minlength=len(shares)), shares)
            depth = _variance_of_sum(np.bincount(members, excess, len(shares)), shares)
        return Tail(sparsity * math.sqrt(hits) / size, math.sqrt(max(depth, 0.0)) / size)

    def details(self, level: float) -> dict[str, float]:
        return dict(zip(("var_se", "es_se"), self.error(level), strict=True))

    def _unsorted_lowest(self) -> tuple[Ints, Floats]:
        """The paths that have been sorted so far, and their gains. Every level looks among them."""
        if self._found is None:
            paths = (self.gains <= self._sorted[-1]).nonzero()[0]
            self._found = paths, self.gains[paths]
        return self._found

    def _at(self, position: float) -> float:
        position = min(max(position, 0.0), len(self.gains) - 1.0)
        left = min(int(position), len(self.gains) - 2)
        low, high = self._lowest(position)[left : left + 2].tolist()
        return float(low + (position - left) * (high - low))

    def _lowest(self, position: float) -> Floats:
        """The sorted gains, up to at least one past this position. Most need no sorting."""
        size = len(self.gains)
        if len(self._sorted) < min(position + 2, size):
            count = min(max(2 * int(position) + 2, size // 8), size)
            self._sorted = np.sort(np.partition(self.gains, count - 1)[:count])
            self._found = None
        return self._sorted


def _variance_of_sum(totals: Floats | Ints, shares: Floats) -> float:
    """From the totals of independent clusters, which hold these shares of the draws."""
    residuals = totals - totals.sum() * shares
    return float(residuals @ residuals) / max(1 - float(shares @ shares), 1e-9)
