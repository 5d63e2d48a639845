"""Filtered historical simulation by asset (Hull and White; Barone-Adesi, Giannopoulos and Vosper).

Each asset's past moves are divided by its volatility on their day, and multiplied by tomorrow's. A
scenario is one whole day, so the assets move together as they did, and no matrix is estimated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from varcli.arrays import Floats, Ints
from varcli.models.core.attribution import (
    ContributionRequest,
    Contributions,
    OfScenarios,
    by_scenarios,
)
from varcli.models.core.contract import Needs, Request, Side
from varcli.models.core.distribution import Distribution
from varcli.models.core.horizons import ScalableModel
from varcli.models.core.origin import Origin
from varcli.models.core.samples import QuantileRule, sample_law
from varcli.models.core.simulated import PATHS, Paths, Simulated
from varcli.models.correlation.margins import MarginFilters
from varcli.models.correlation.options import (
    CommonMargin,
    margin_filter,
    margin_model,
)
from varcli.models.fhs.dependence import AddedVariances, Mixtures, carried_over, mixtures
from varcli.models.fhs.paths import ExponentialPaths, FittedPaths, Redrawing
from varcli.models.fhs.volatilities import (
    Estimated,
    Exponential,
    MarginEstimator,
)
from varcli.options import refuse
from varcli.risk.scenarios import Scenarios

_DECAY = 0.94


class _Tomorrow(Scenarios):
    """Each day of the window once. A linear book's sum needs no table of standardised moves."""

    horizons = (1,)

    def __init__(self, volatilities: Exponential | Estimated) -> None:
        self.volatilities = volatilities

    def so_far(self, factors: Ints, days: Sequence[int]) -> Floats:
        return self.daily(factors)

    def daily(self, factors: Ints) -> Floats:
        return self.volatilities.replayed(factors)[:, None]

    def weighted(self, exposures: Floats) -> Floats:
        return self.volatilities.tomorrow(exposures)[None]

    weighted_daily = weighted


@dataclass(frozen=True, eq=False)
class Replay:
    """One day has a scenario for each day of the window; longer horizons draw paths of them."""

    estimators: tuple[MarginEstimator, ...]  # none for the plain EWMA
    paths: int
    longer: tuple[int, ...]  # the horizons beyond one day, which share their paths
    variances: AddedVariances | None = carried_over  # None for independent days
    decay: float = _DECAY
    rule: QuantileRule = "linear"

    def predict(self, origin: Origin, side: Side, horizon: int) -> Distribution:
        if (self, horizon) not in origin.memo:
            scenarios = self._scenarios(origin, (1,) if horizon == 1 else self.longer)
            each = zip(scenarios.horizons, origin.priced([scenarios]), strict=True)
            origin.memo |= {(self, days): gains for days, gains in each}
        gains = origin.memo[self, horizon]
        return self._law(horizon, gains if side == "long" else -gains)

    def attribution(self, origin: Origin, request: ContributionRequest) -> Contributions:
        scenarios = self._scenarios(origin, (request.horizon,))
        return by_scenarios(
            origin, request, lambda: [scenarios], partial(self._law, request.horizon)
        )

    def _law(self, horizon: int, gains: Floats) -> OfScenarios:
        return sample_law(gains, self.rule) if horizon == 1 else Simulated(gains)

    def _scenarios(self, origin: Origin, horizons: tuple[int, ...]) -> Scenarios:
        volatilities: Exponential | Estimated = Exponential(origin, self.decay)
        if self.estimators:
            volatilities = Estimated(origin, origin.state(self.estimators[0].key).margins)
        window, days, by_difference = volatilities.days, max(horizons), origin.history.by_difference
        if days == 1:
            return _Tomorrow(volatilities)
        # Each day has its own random stream, whatever days follow.
        streams = (origin.random("fhs", origin.portfolio.name, day) for day in range(days))
        draws = np.array([rng.integers(window, size=self.paths) for rng in streams])
        mixed = Mixtures.none(window, days)
        if self.variances:
            z, _, sigmas = volatilities.shocks
            mixed = mixtures(z, origin.snapshot.sensitivities() * sigmas, days, self.variances)
        if isinstance(volatilities, Estimated):
            return FittedPaths(by_difference, volatilities, Redrawing(draws, mixed), horizons)
        return ExponentialPaths(by_difference, volatilities, Redrawing(draws, mixed), horizons)


class FilteredHistorical(ScalableModel):
    """Filtered historical simulation: each asset's past moves, rescaled to today's volatility."""

    margin: CommonMargin = "ewma"
    decay: float = Field(
        _DECAY,
        gt=0,
        lt=1,
        description="The weight that each asset's variance keeps from one day to the next. It "
        "applies only to `margin: ewma`.",
    )
    quantile: QuantileRule = Field(
        "linear",
        description="The rule by which the one-day quantile is read from the scenarios. The rules "
        "are those of `numpy.quantile`, with `level_times_n` and `whole_observations` added.",
    )
    days: Literal["dependent", "independent"] = Field(
        "dependent",
        description="Beyond one day, `dependent` allows for moves that carry over from one day to "
        "the next, as between markets that close at different hours. `independent` does not.",
    )
    paths: Paths = PATHS

    def cumulative(self, request: Request) -> Replay:
        estimators: tuple[MarginEstimator, ...] = ()
        if self.margin != "ewma":
            margin = margin_filter(self.margin, request)
            estimators = (MarginEstimator(f"fhs {margin.key}", MarginFilters(margin, {})),)
        variances = carried_over if self.days == "dependent" else None
        return Replay(estimators, self.paths, request.longer, variances, self.decay, self.quantile)

    def least_window(self, assets: int) -> int:
        return margin_model(self.margin).least_window(1)

    def needs(self) -> Needs:
        return margin_model(self.margin).needs()._replace(book_returns=False)

    def simulated_paths(self, horizon: int) -> int:
        return self.paths if horizon > 1 and self.scaling != "sqrt" else 0

    def sample_size(self, window: int, horizon: int) -> int:
        return window

    @model_validator(mode="after")
    def _decay_is_of_ewma(self) -> Self:
        if self.margin != "ewma" and self.decay != _DECAY:
            raise refuse("decay", "`decay` goes with `margin: ewma`; remove one of them")
        return self
