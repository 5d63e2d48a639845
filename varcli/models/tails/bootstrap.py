"""Hybrid historical simulation (Žiković, 2007), at the limit of infinitely many resamples.

Resampled residuals follow the empirical distribution, so their order statistic tends to its
inverse, and their kernel density to that of the residuals. Both are computed without drawing.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy
from scipy import special

from varcli.arrays import Floats
from varcli.models.core.distribution import Tail
from varcli.models.core.origin import Origin
from varcli.models.distributions.inversion import Invertible, from_table, normal_half
from varcli.models.tails.empirical import Residuals
from varcli.models.tails.fitted import FittedTail, residuals_of

Kernel = Literal["none", "gaussian", "epanechnikov"]
_EDGE = math.sqrt(5)  # of the Epanechnikov kernel with unit variance


@dataclass(slots=True)
class Smoothed(Invertible):
    """An equal mixture of kernels, each with its own centre and standard deviation."""

    centres: Floats
    widths: Floats
    kernel: Kernel

    def _masses(self, x: float) -> Floats:
        u = (x - self.centres) / self.widths
        if self.kernel == "gaussian":
            return np.asarray(special.ndtr(u))
        u = (u / _EDGE).clip(-1, 1)
        return (1 + u) ** 2 * (2 - u) / 4

    def tail(self, level: float) -> Tail:
        reach = 10 * float(self.widths.max())
        ends = self.centres.min() - reach, self.centres.max() + reach
        quantile = scipy.optimize.brentq(lambda x: self._masses(x).mean() - level, *ends)
        u = (quantile - self.centres) / self.widths
        if self.kernel == "gaussian":
            moments = np.exp(-u * u / 2) / math.sqrt(2 * math.pi)
        else:
            moments = 3 * _EDGE / 16 * np.maximum(1 - u * u / 5, 0.0) ** 2
        depth = float(self.widths @ (u * self._masses(quantile) + moments)) / len(u)
        return Tail(quantile, quantile - depth / level)

    def cdf(self, x: float) -> float:
        return float(self._masses(x).mean())

    def mirrored(self) -> "Smoothed":
        return Smoothed(-self.centres, self.widths, self.kernel)

    def from_uniform(self, u: Floats) -> Floats:
        """A number's leading digits choose the kernel, and the rest a place in it."""
        u *= len(self.centres)
        chosen = u.astype(np.intp)
        u -= chosen
        if self.kernel == "gaussian":
            noise = from_table(u, normal_half())
        else:
            noise = 2 * _EDGE * np.sin(np.arcsin(2 * u - 1) / 3)
        return self.centres[chosen] + self.widths[chosen] * noise


def smooth(z: Floats, kernel: Kernel) -> FittedTail:
    """Silverman's (1986) adaptive estimate: widths go as the inverse root of a pilot density."""
    z = np.sort(z)
    deviation = float(z.std(ddof=1))
    lower, upper = np.quantile(z, [0.25, 0.75]).tolist()
    spread = (upper - lower) / 1.34
    # When most residuals are tied, the quartiles say nothing of the scale.
    width = 0.9 * (min(deviation, spread) if spread > 0.01 * deviation else deviation)
    width *= len(z) ** -0.2
    # The pilot's kernel is a parabola, so running sums give it without visiting every pair.
    u = z / (_EDGE * width)
    first, last = np.searchsorted(u, u - 1), np.searchsorted(u, u + 1)
    sums = np.pad(np.cumsum([u, u * u], axis=1), ((0, 0), (1, 0)))
    linear, square = sums[:, last] - sums[:, first]
    pilot = np.log(np.maximum((last - first) * (1 - u * u) + 2 * u * linear - square, 1.0))
    widths = width * np.exp((pilot.mean() - pilot) / 2)
    return FittedTail(Smoothed(z, widths, kernel), {"bandwidth": width})


class BootstrapTail:
    """Each day's residual joins the pool, whether or not the filter is refitted."""

    def __init__(self, source: str, residuals: int | Literal["growing"], kernel: Kernel) -> None:
        self.source, self.kernel = source, kernel
        self.first = 0 if residuals == "growing" else -residuals
        self.key = f"{source} bootstrap {residuals} {kernel}"

    def fit(self, origin: Origin, previous: FittedTail | None) -> FittedTail:
        z = residuals_of(origin, self.source, self.first)
        if self.kernel == "none":
            return FittedTail(Residuals(z, "inverted_cdf"), {})
        return smooth(z, self.kernel)

    def advance(self, origin: Origin, state: FittedTail) -> FittedTail:
        return self.fit(origin, state)
