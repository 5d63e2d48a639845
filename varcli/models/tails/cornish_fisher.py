"""The Cornish-Fisher expansion, for skewness S and excess kurtosis K:

    P(z) = z + S (z^2 - 1) / 6 + K (z^3 - 3 z) / 24 - S^2 (2 z^3 - 5 z) / 36.

The law is that of P(Z) for a standard normal Z. Where P rises, its quantiles are P at the normal
ones. Elsewhere they are P's increasing rearrangement, so they never cross.
"""

import itertools
import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import scipy

from varcli.arrays import Floats
from varcli.models.core.distribution import Tail
from varcli.models.distributions.inversion import Invertible, from_table, normal_half
from varcli.models.tails.fitted import FittedTail

_NORMAL = NormalDist()
_FAR = 12.0  # the normal has no mass to speak of beyond it


@dataclass(slots=True)
class CornishFisher(Invertible):
    skewness: float
    excess_kurtosis: float

    @property
    def _cubic(self) -> tuple[float, float, float, float]:
        """The coefficients of P, from the highest power."""
        s, k = self.skewness, self.excess_kurtosis
        return k / 24 - s * s / 18, s / 6, 1 - k / 8 + 5 * s * s / 36, -s / 6

    @property
    def monotone(self) -> bool:
        a, b, c, _ = self._cubic
        return a >= 0 and c >= 0 and b * b <= 3 * a * c

    def tail(self, level: float) -> Tail:
        a, b, c, d = self._cubic
        z = _NORMAL.inv_cdf(level)
        quantile = ((a * z + b) * z + c) * z + d
        if a > 0 and (b + a * z) ** 2 < 4 * a * (c + (b + a * z) * z):  # P takes this value once
            return Tail(quantile, self._partial_mean(z) / level)
        reach = float(np.polyval(np.abs(self._cubic), _FAR))
        quantile = scipy.optimize.brentq(lambda x: self._below(x)[0] - level, -reach, reach)
        mass, partial_mean = self._below(quantile)
        # At a fold the mass is steep in the quantile, and its last digits would show in the mean.
        return Tail(quantile, quantile + min(partial_mean - quantile * mass, 0.0) / level)

    def _partial_mean(self, z: float) -> float:
        """E[P(Z); Z < z]."""
        a, b, c, _ = self._cubic
        return -_NORMAL.pdf(z) * (a * (z * z + 2) + b * z + c)

    def _below(self, x: float) -> tuple[float, float]:
        """The probability that P(Z) < x, and E[P(Z); P(Z) < x]."""
        a, b, c, d = self._cubic
        # The real part of a complex root only splits an interval in two, which does no harm.
        roots = np.roots([a, b, c, d - x]).real.clip(-_FAR, _FAR).tolist()
        mass = partial_mean = 0.0
        for low, high in itertools.pairwise([-_FAR, *sorted(roots), _FAR]):
            z = (low + high) / 2
            if ((a * z + b) * z + c) * z + d < x:
                mass += (math.erfc(-high / math.sqrt(2)) - math.erfc(-low / math.sqrt(2))) / 2
                partial_mean += self._partial_mean(high) - self._partial_mean(low)
        return mass, partial_mean

    def cdf(self, x: float) -> float:
        return self._below(x)[0]

    def mirrored(self) -> "CornishFisher":
        return CornishFisher(-self.skewness, self.excess_kurtosis)

    def from_uniform(self, u: Floats) -> Floats:
        return np.asarray(np.polyval(self._cubic, from_table(u, normal_half())))


def fit_cornish_fisher(z: Floats, previous: None = None) -> FittedTail:
    """From the sample's moments, with divisor n."""
    centred = z - z.mean()
    squares = centred * centred
    variance = float(squares.mean())
    skewness = float(squares @ centred) / len(z) / variance**1.5
    law = CornishFisher(skewness, float(squares @ squares) / len(z) / variance**2 - 3)
    values = {"skewness": skewness, "excess_kurtosis": law.excess_kurtosis}
    return FittedTail(law, values if law.monotone else values | {"flag_not_monotone": 1.0})
