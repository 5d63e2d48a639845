"""Recipe 2 for a book with options: each factor has the filters, and the book is priced again."""

from dataclasses import dataclass, replace

import numpy as np

from varcli.arrays import Floats
from varcli.models.component.filter import ComponentFilter, Components
from varcli.models.component.outlook import outlook
from varcli.models.core.contract import Request
from varcli.models.core.origin import Origin
from varcli.models.correlation.margins import MarginFilters, Steady
from varcli.models.fhs.model import Replay
from varcli.models.fhs.volatilities import MarginEstimator

_FILTERS = ComponentFilter(("sign", "trend"), ranges=False, holdings="historical")


@dataclass(frozen=True, eq=False)
class _Factor:
    """The filters as a margin. Its mean and what carries over are left in its residuals."""

    components: Components
    mean = 0.0

    @property
    def sigma(self) -> float:
        return self.components.sigma

    @property
    def deviations(self) -> Floats:
        return self.components.deviations

    @property
    def standardised(self) -> Floats:
        z, bounded = self.components.z, self.components.bounded_z
        excess = bounded.sum() / np.count_nonzero(z) - outlook(bounded, 1).drift
        return np.where(z != 0, z - excess, 0.0)

    def simulate(self, shocks: Floats) -> Floats:
        return replace(self.components, autocorrelation=0.0).simulate(shocks)

    def parameters(self) -> dict[str, float]:
        return self.components.parameters()


class _FactorFilters:
    """A factor that stands still, such as a pegged rate, needs no filter and is no failure."""

    key = f"by factor {_FILTERS.key}"

    def fit(self, origin: Origin, previous: _Factor | Steady | None) -> _Factor | Steady:
        if (steady := Steady.of(origin.returns("historical"))).sigma == 0:
            return steady
        start = previous.components if isinstance(previous, _Factor) else None
        return _Factor(_FILTERS.fit(origin, start))

    def advance(self, origin: Origin, state: _Factor | Steady) -> _Factor | Steady:
        if isinstance(state, Steady):
            return self.fit(origin, None)
        return _Factor(_FILTERS.advance(origin, state.components))


def replay_of_factors(request: Request, paths: int) -> Replay:
    margins = MarginEstimator(_FactorFilters.key, MarginFilters(_FactorFilters(), {}))
    return Replay((margins,), paths, request.longer, lambda z, days: outlook(z, days).variances)
