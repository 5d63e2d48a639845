"""A forecast that is a filter (mean and volatility) times a tail."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from varcli.arrays import Floats
from varcli.models.core.attribution import ContributionRequest, Contributions, HasSplit
from varcli.models.core.contract import Estimator, Request, Side, State
from varcli.models.core.distribution import Distribution, Scaled, TwoSidedDistribution
from varcli.models.core.horizons import Simulates, cumulate, simulate_gains
from varcli.models.core.origin import Origin
from varcli.models.core.simulated import Simulated
from varcli.models.core.sweep import Sweep, Sweeps, Windows
from varcli.models.distributions.inversion import Invertible
from varcli.numerics import sobol


class Filtered(State, Protocol):
    """Tomorrow's return is `mean + sigma * Z`."""

    @property
    def mean(self) -> float: ...

    @property
    def sigma(self) -> float: ...

    @property
    def standardised(self) -> Floats:
        """The window's values of Z."""
        ...

    @property
    def law(self) -> TwoSidedDistribution:
        """The distribution of Z that the filter assumes."""
        ...

    def simulate(self, shocks: Floats) -> Floats:
        """Future returns for these values of Z, a day to a row and a path to a column."""
        ...


@dataclass(frozen=True)
class FilterTimesTail:
    """Forecasts `mean + sigma * Z`. The last estimator's state has the distribution of Z."""

    estimators: tuple[Estimator[Any], ...]
    paths: int
    days: int

    def predict(self, origin: Origin, side: Side, horizon: int) -> Distribution:
        filtered: Filtered = origin.states[self.estimators[0].key]
        law: TwoSidedDistribution = origin.states[self.estimators[-1].key].law
        if self.simulates(origin, horizon):
            if origin.memo.get("simulated by") is not self:
                gains = self.gains(origin, self.shocks(origin))
                origin.memo |= {"simulated by": self, "gains": gains}
            gains = origin.memo["gains"][horizon]
            return self.simulated(origin, gains if side == "long" else -gains)
        if side == "long":
            return Scaled(law, filtered.mean, filtered.sigma)
        return Scaled(law.mirrored(), -filtered.mean, filtered.sigma)

    def sweep(self, windows: Windows, request: Request) -> Sweep | None:
        first, *tails = self.estimators
        return first.sweep(windows, request) if isinstance(first, Sweeps) and not tails else None

    def attribution(self, origin: Origin, request: ContributionRequest) -> Contributions | None:
        first = self.estimators[0]
        state = origin.states[first.key]
        split = first.split(origin, state) if isinstance(first, HasSplit) else None
        if split is None:
            return None
        law = self.predict(origin, request.side, request.horizon)
        return split.contributions([*map(law.tail, request.levels)], request)

    def simulates(self, origin: Origin, horizon: int) -> bool:
        return horizon > 1

    def shocks(self, origin: Origin) -> Floats:
        """(days, paths): values of Z. No day's depend on how many days follow."""
        key = self.estimators[-1].key
        law, rng = origin.states[key].law, origin.random(key, origin.portfolio.name)
        if isinstance(law, Invertible):
            return law.from_uniform(sobol.uniforms(rng, self.days, self.paths))
        return np.array([law.draw(rng, self.paths) for _ in range(self.days)])

    def simulator(self, origin: Origin) -> Simulates:
        """What turns shocks into returns."""
        return origin.states[self.estimators[0].key]  # type: ignore[no-any-return]

    def gains(self, origin: Origin, shocks: Floats) -> Mapping[int, Floats]:
        """By horizon. In a book that is sold short, what compounds is the basket that was sold."""
        filtered, adds_up = self.simulator(origin), origin.adds_up
        if adds_up or not origin.sold_short or getattr(filtered, "simulates_assets", False):
            return dict(enumerate(simulate_gains(filtered, shocks, adds_up), 1))
        exposure = float(origin.weights.sum())
        basket = cumulate(filtered.simulate(shocks) / exposure, logarithmic=False)
        return dict(enumerate(exposure * basket, 1))

    def simulated(self, origin: Origin, gains: Floats) -> Simulated:
        evenly_spread = isinstance(origin.states[self.estimators[-1].key].law, Invertible)
        return Simulated(gains, sobol.sets(self.paths) if evenly_spread else None)
