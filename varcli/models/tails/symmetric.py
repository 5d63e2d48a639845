"""Normal and Student tails, whatever distribution the filter was fitted with."""

import math
from dataclasses import dataclass

from varcli.arrays import Floats
from varcli.models.core.distribution import Tail
from varcli.models.core.origin import Origin
from varcli.models.distributions import DistributionName
from varcli.models.distributions.inversion import Invertible, from_table
from varcli.models.distributions.student import Student
from varcli.models.tails.fitted import FittedTail, criteria, residuals_of
from varcli.models.tails.shape import Shape, fit_shape


def fit_standard(dist: DistributionName, z: Floats, previous: Shape | None = None) -> FittedTail:
    shape = fit_shape(dist, z, previous)
    values = shape.values | criteria(shape.loglik, len(shape.values), len(z))
    return FittedTail(shape.law, values, shape)


@dataclass(slots=True)
class UnscaledStudent(Invertible):
    """The textbook t, whose variance is nu / (nu - 2)."""

    nu: float

    def tail(self, level: float) -> Tail:
        quantile, mean = Student(self.nu).tail(level)
        deviation = math.sqrt(self.nu / (self.nu - 2))
        return Tail(deviation * quantile, deviation * mean)

    def cdf(self, x: float) -> float:
        return Student(self.nu).cdf(x * math.sqrt((self.nu - 2) / self.nu))

    def mirrored(self) -> "UnscaledStudent":
        return self

    def from_uniform(self, u: Floats) -> Floats:
        return from_table(u, Student(self.nu).table(), scale=math.sqrt(self.nu / (self.nu - 2)))


class UnscaledTail:
    """Takes the degrees of freedom of a filter with t errors, and estimates them for any other."""

    def __init__(self, source: str) -> None:
        self.source, self.key = source, f"{source} unscaled_t"

    def fit(self, origin: Origin, previous: FittedTail | None) -> FittedTail:
        law = origin.state(self.source).law
        if isinstance(law, Student):
            return FittedTail(UnscaledStudent(law.nu), {"nu": law.nu})
        z = residuals_of(origin, self.source)
        shape = fit_shape("t", z, previous.search if previous else None)
        return FittedTail(UnscaledStudent(shape.values["nu"]), shape.values, shape)

    def advance(self, origin: Origin, state: FittedTail) -> FittedTail:
        return state
