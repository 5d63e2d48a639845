"""Peaks over a threshold (McNeil and Frey, 2000): Pareto tails on the residuals' own body."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from varcli.arrays import Floats
from varcli.models.core.contract import Side
from varcli.models.core.distribution import Tail
from varcli.models.core.samples import sample_law
from varcli.models.distributions.inversion import Invertible, from_sample
from varcli.models.tails.fitted import FittedTail, criteria
from varcli.models.tails.pareto import ParetoFit, fit_pareto


@dataclass(slots=True)
class ParetoTail:
    """With probability `share` the loss exceeds `threshold`, by a generalised Pareto amount."""

    xi: float
    scale: float
    threshold: float
    share: float

    def tail(self, level: float) -> Tail:
        """For a level up to `share`. From xi = 1 on, the mean is infinite."""
        depth = math.log(self.share / level)
        excess = self.scale * depth * float(special.exprel(self.xi * depth))
        beyond = (self.scale + self.xi * excess) / (1 - self.xi) if self.xi < 1 else math.inf
        return Tail(-self.threshold - excess, -self.threshold - excess - beyond)

    def beyond(self, loss: float) -> float:
        """The probability of a larger loss, for one past the threshold."""
        excess = (loss - self.threshold) / self.scale
        if self.xi * excess <= -1:
            return 0.0
        return self.share * math.exp(
            -math.log1p(self.xi * excess) / self.xi if self.xi else -excess
        )

    def losses(self, levels: Floats) -> Floats:
        """The quantiles of the loss, at levels up to `share`."""
        depth = np.log(self.share / levels)
        excess = np.expm1(self.xi * depth) / self.xi if self.xi else depth
        return np.asarray(self.threshold + self.scale * excess)


@dataclass(slots=True)
class Spliced(Invertible):
    """Sorted residuals whose ends are replaced. An end that is None stays as it was observed."""

    values: Floats
    lower: ParetoTail | None
    upper: ParetoTail | None

    def tail(self, level: float) -> Tail:
        lower = self.lower
        if lower and level <= lower.share:
            return lower.tail(level)
        body = sample_law(self.values, "level_times_n")  # the rule that meets the threshold
        quantile, mean = body.tail(level)
        if lower:
            mean += (lower.tail(lower.share).mean - body.tail(lower.share).mean) * (
                lower.share / level
            )
        return Tail(quantile, mean)

    def cdf(self, x: float) -> float:
        if self.lower and -x >= self.lower.threshold:
            return self.lower.beyond(-x)
        return sample_law(self.values, "level_times_n").cdf(x)

    def mirrored(self) -> "Spliced":
        return Spliced(-self.values[::-1], self.upper, self.lower)

    def from_uniform(self, u: Floats) -> Floats:
        flat, ends = u.reshape(-1), []
        if self.lower:
            beyond = np.flatnonzero(flat < self.lower.share)
            ends.append((beyond, -self.lower.losses(flat[beyond])))
        if self.upper:
            beyond = np.flatnonzero(flat > 1 - self.upper.share)
            ends.append((beyond, self.upper.losses(1 - flat[beyond])))
        from_sample(u, self.values)
        for beyond, draws in ends:
            flat[beyond] = draws
        return u


def fit_evt(
    threshold: float,
    sides: Sequence[Side],
    z: Floats,
    previous: Mapping[Side, ParetoFit] | None = None,
) -> FittedTail:
    """The worst `1 - threshold` of each side's losses, rounded up, over the next worst."""
    ordered = np.sort(z)
    count = min(math.ceil((1 - threshold) * len(z) - 1e-9), len(z) - 1)
    fits: dict[Side, ParetoFit] = {}
    ends: dict[Side, ParetoTail] = {}
    values: dict[str, float] = {}
    for side in sides:
        losses = -ordered[: count + 1] if side == "long" else ordered[::-1][: count + 1]
        start = float(losses[-1])
        # An excess of zero, from a tie, would let the likelihood grow without bound.
        excesses = losses[losses > start] - start
        fit = fits[side] = fit_pareto(excesses, previous[side] if previous else None)
        ends[side] = ParetoTail(fit.xi, fit.scale, start, len(excesses) / len(z))
        named = {"xi": fit.xi, "scale": fit.scale, "threshold": start, "excesses": len(excesses)}
        named |= criteria(fit.loglik, 2, len(excesses))
        values |= {f"{side}_{name}": value for name, value in named.items()}
        if fit.xi >= 1:
            values[f"flag_{side}_infinite_shortfall"] = 1.0
    return FittedTail(Spliced(ordered, ends.get("long"), ends.get("short")), values, fits)
