"""Each asset's standardised moves over the window, and its volatility from today on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.models.core.origin import Origin
from varcli.models.core.portfolio import Measure
from varcli.models.correlation.margins import MarginFilters, Margins
from varcli.models.correlation.parameters import margin_parameters
from varcli.models.variance.ewma import BACKCAST_DAYS, BACKCAST_DECAY
from varcli.numerics.compiled import kernel

# Of the window's mean square. Else the first move after a spell of unchanged prices would be vast.
LEAST_VARIANCE = 0.01
# Of its day's volatility. A larger move is a jump, which does not grow with the volatility: the
# break of a peg, rescaled by the volatility that it caused, would be many times the price.
WILDEST = 10.0


class Shocks(NamedTuple):
    """By factor, and by day of the window."""

    z: Floats  # the standardised moves, with jumps cut down
    jumps: Floats  # what gives each jump its own size again tomorrow
    sigmas: Floats  # tomorrow's, by factor alone


def worst_moves(by_difference: Bools) -> Floats:
    """A price can do no worse than vanish."""
    return np.where(by_difference, -np.inf, -1.0)


def _shocks(z: Floats, moves: Floats, sigmas: Floats) -> Shocks:
    sizes = np.minimum(np.abs(moves), sigmas[:, None] * np.abs(z))
    jumps = np.sign(z) * np.maximum(sizes - WILDEST * sigmas[:, None], 0.0)
    return Shocks(z.clip(-WILDEST, WILDEST), jumps, sigmas)


def _replayed(origin: Origin, shocks: Shocks, factors: Ints, means: Floats | float) -> Floats:
    moves = means + shocks.sigmas[factors, None] * shocks.z[factors] + shocks.jumps[factors]
    return np.asarray(np.maximum(moves, worst_moves(origin.history.by_difference[factors, None])))


@kernel
def _replay(
    cells: Floats,
    stride: int,
    decay: float,
    weights: Floats,
    worst: Floats,
    work: Floats,
    gains: Floats,
    z: Floats,
) -> None:
    """Fill `gains` by day, `work[0]` with tomorrow's deviations, and `z` unless it has no rows.

    Day t's moves begin at `cells[t * stride]`.
    """
    assets, days = len(weights), len(gains)
    sigma, variance, opening, floor, today = work[0], work[1], work[2], work[3], work[4]
    weight = total = 0.0
    for t in range(min(days, BACKCAST_DAYS)):
        moves, weight = cells[t * stride :], BACKCAST_DECAY**t
        total += weight
        for i in range(assets):
            opening[i] += weight * moves[i] * moves[i]
    for i in range(assets):
        variance[i] = opening[i] = opening[i] / total
    for t in range(days):
        moves = cells[t * stride :]
        for i in range(assets):
            square = moves[i] * moves[i]
            floor[i] += square
            variance[i] = decay * variance[i] + (1 - decay) * square
    for i in range(assets):
        floor[i] = LEAST_VARIANCE * floor[i] / days + 1e-300
        sigma[i], variance[i] = math.sqrt(max(variance[i], floor[i])), opening[i]
    for t in range(days):
        moves, gain = cells[t * stride :], 0.0
        for i in range(assets):
            today[i] = moves[i] / math.sqrt(variance[i] if variance[i] > floor[i] else floor[i])
            variance[i] = decay * variance[i] + (1 - decay) * moves[i] * moves[i]
        for i in range(assets):
            most = max(WILDEST * sigma[i], abs(moves[i]))
            move = min(max(sigma[i] * today[i], -most), most)
            gain += weights[i] * (move if move > worst[i] else worst[i])
        gains[t] = gain
        for i in range(assets if len(z) else 0):
            z[i, t] = today[i]


@dataclass(frozen=True)
class Exponential:
    """RiskMetrics' filter on every asset at once. It estimates nothing, so it keeps no state."""

    origin: Origin
    decay: float

    @property
    def days(self) -> int:
        return self.origin.day - self.origin.start

    def tomorrow(self, exposures: Floats) -> Floats:
        """The first factors' moves times these, if tomorrow were each day of the window."""
        return self._filter(self.origin.history.widened(exposures), np.empty((0, 0)))[0]

    def replayed(self, factors: Ints) -> Floats:
        """(factors, days of the window): those moves themselves."""
        return _replayed(self.origin, self.shocks, factors, 0.0)

    @cached_property
    def shocks(self) -> Shocks:
        history, numbers = self.origin.history, self.origin.history.numbers
        z = np.empty((numbers.max() + 1, self.days))
        sigmas = self._filter(np.zeros(len(z)), z)[1]
        return _shocks(z[numbers], history.moves(self.origin.start).T, sigmas[numbers])

    def _filter(self, weights: Floats, z: Floats) -> tuple[Floats, Floats]:
        """On the table's first columns, one for each weight. It is too large to copy daily."""
        origin, table, assets = self.origin, self.origin.history.table, len(weights)
        moves = table.moves[origin.since(origin.start) : origin.day]
        work, gains = np.zeros((5, assets)), np.empty(len(moves))
        worst = worst_moves(table.by_difference[:assets])
        _replay(moves.ravel(), moves.shape[1], self.decay, weights, worst, work, gains, z)
        return gains, work[0]


@dataclass(frozen=True)
class MarginFits:
    margins: Margins

    def parameters(self) -> dict[str, float]:
        named, flags = margin_parameters(self.margins)
        return named | flags


@dataclass(frozen=True)
class MarginEstimator:
    """An estimated filter for each asset that is held, on its simple returns."""

    key: str
    filters: MarginFilters
    of_each_asset = True

    def fit(self, origin: Origin, previous: MarginFits | None) -> MarginFits:
        return MarginFits(self.filters.fit(_simple(origin), previous.margins if previous else None))

    def advance(self, origin: Origin, state: MarginFits) -> MarginFits:
        return MarginFits(self.filters.advance(_simple(origin), state.margins))


def _simple(origin: Origin) -> Origin:
    return replace(origin, portfolio=origin.portfolio._replace(measure=Measure.RETURN))


@dataclass(frozen=True)
class Estimated:
    """The same of a fitted filter for each asset."""

    origin: Origin
    margins: Margins

    @property
    def days(self) -> int:
        return min(len(self.margins.returns), self.origin.day - self.origin.start)

    def tomorrow(self, exposures: Floats) -> Floats:
        return np.asarray(exposures @ self.replayed(np.arange(len(exposures))))

    def replayed(self, factors: Ints) -> Floats:
        means = np.array([self.margins.states[factor].mean for factor in factors.tolist()])
        return _replayed(self.origin, self.shocks, factors, means[:, None])

    @cached_property
    def shocks(self) -> Shocks:
        margins, sigmas = self.margins, np.array([state.sigma for state in self.margins.states])
        z = margins.standardised[-self.days :].T
        return _shocks(z, z * margins.deviations[-self.days :].T, sigmas)
