"""The residuals' own distribution: filtered historical simulation."""

from dataclasses import dataclass
from functools import cached_property

from varcli.arrays import Floats
from varcli.models.core.distribution import Tail
from varcli.models.core.origin import Origin
from varcli.models.core.samples import Interpolated, QuantileRule, Stepped, sample_law
from varcli.models.distributions.inversion import Invertible, from_sample


@dataclass(frozen=True, eq=False)
class Residuals(Invertible):
    values: Floats
    rule: QuantileRule

    @cached_property
    def _sorted(self) -> Interpolated | Stepped:
        return sample_law(self.values, self.rule)

    @property
    def law(self) -> "Residuals":
        return self

    def tail(self, level: float) -> Tail:
        return self._sorted.tail(level)

    def cdf(self, x: float) -> float:
        return self._sorted.cdf(x)

    def mirrored(self) -> "Residuals":
        return Residuals(-self.values, self.rule)

    def from_uniform(self, u: Floats) -> Floats:
        return from_sample(u, self._sorted.values)

    def parameters(self) -> dict[str, float]:
        return {}


class EmpiricalTail:
    def __init__(self, source: str, rule: QuantileRule) -> None:
        self.source, self.rule = source, rule
        self.key = f"{source} empirical {rule}"

    def fit(self, origin: Origin, previous: Residuals | None) -> Residuals:
        return Residuals(origin.state(self.source).standardised, self.rule)

    def advance(self, origin: Origin, state: Residuals) -> Residuals:
        return state
