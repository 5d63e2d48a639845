"""The distribution of simulated gains, with its Monte Carlo error."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from varcli.arrays import Floats, Ints
from varcli.models.core.contract import FitError
from varcli.models.core.distribution import Tail

PATHS = 40_000
_SAMPLED = 37  # one path in so many tells roughly where the tail ends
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
        self._paths, self._unsorted = np.empty(0, np.int64), gains[:0]  # those of `_sorted`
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
        paths, gains = self._paths, self._unsorted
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

    def _at(self, position: float) -> float:
        position = min(max(position, 0.0), len(self.gains) - 1.0)
        left = min(int(position), len(self.gains) - 2)
        low, high = self._lowest(position)[left : left + 2].tolist()
        return float(low + (position - left) * (high - low))

    def _lowest(self, position: float) -> Floats:
        """The sorted gains, up to at least one past this position. Most need no sorting."""
        wanted = min(position + 2, len(self.gains))
        share = max(2 * wanted / len(self.gains), 1 / 8)
        while len(self._sorted) < wanted:
            some = np.sort(self.gains[::_SAMPLED])
            edge = some[int(share * len(some))] if share < 1 else np.inf
            self._paths = (self.gains <= edge).nonzero()[0]
            self._unsorted = self.gains[self._paths]
            self._sorted, share = np.sort(self._unsorted), 2 * share
        return self._sorted


def _variance_of_sum(totals: Floats | Ints, shares: Floats) -> float:
    """From the totals of independent clusters, which hold these shares of the draws."""
    residuals = totals - totals.sum() * shares
    return float(residuals @ residuals) / max(1 - float(shares @ shares), 1e-9)
