"""Filtered historical simulation by asset (Hull and White; Barone-Adesi, Giannopoulos and Vosper).

Each asset's past moves are divided by its volatility on their day, and multiplied by tomorrow's. A
scenario is one whole day, so the assets move together as they did, and no matrix is estimated.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from varcli.arrays import Bools, Floats, Ints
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
from varcli.models.fhs.volatilities import (
    Estimated,
    Exponential,
    MarginEstimator,
    Volatilities,
    worst_moves,
)
from varcli.options import refuse
from varcli.risk.scenarios import Scenarios, SimulatedScenarios

_DECAY = 0.94


@dataclass(eq=False)
class _Redrawn(SimulatedScenarios):
    """Paths whose days are drawn from the window."""

    by_difference: Bools
    volatilities: Volatilities
    draws: Ints  # a day to a row
    horizons: tuple[int, ...]
    mixtures: Mixtures | None = None  # without them, nothing carries over from day to day

    def simulate(self, factor: int) -> Floats:
        z, jumps, _ = (figures[factor] for figures in self.volatilities.shocks)
        if self.mixtures is None:
            moves = self.volatilities.moves(factor, z, self.draws)
        else:
            by_day, sizes = self.mixtures.applied(z)
            moves = self.volatilities.moves(factor, by_day.ravel(), self._draws_by_day)
            moves *= sizes
        if jumps.any():
            moves += jumps[self.draws]
        return np.asarray(np.maximum(moves, worst_moves(self.by_difference[factor]), out=moves))

    @cached_property
    def _draws_by_day(self) -> Ints:
        """Places in a table that has a row of the window for each day."""
        return self.draws + self.volatilities.days * np.arange(len(self.draws))[:, None]


class _Tomorrow(_Redrawn):
    """Each day of the window once."""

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
        volatilities: Volatilities = Exponential(origin, self.decay)
        if self.estimators:
            volatilities = Estimated(origin, origin.state(self.estimators[0].key).margins)
        window, days, by_difference = volatilities.days, max(horizons), origin.history.by_difference
        if days == 1:
            return _Tomorrow(by_difference, volatilities, np.arange(window)[None], horizons)
        # Each day has its own random stream, whatever days follow.
        streams = (origin.random("fhs", origin.portfolio.name, day) for day in range(days))
        draws = np.array([rng.integers(window, size=self.paths) for rng in streams])
        scenarios = _Redrawn(by_difference, volatilities, draws, horizons)
        if self.variances:
            z, _, sigmas = volatilities.shocks
            exposures = origin.snapshot.sensitivities() * sigmas
            scenarios.mixtures = mixtures(z, exposures, days, self.variances)
        return scenarios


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
