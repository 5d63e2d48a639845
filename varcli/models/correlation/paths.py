"""Scenarios of the factors, from paths of every one's volatility and of their correlation."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from varcli.arrays import Floats
from varcli.models.core.horizons import simulate_gains
from varcli.models.core.origin import Origin
from varcli.models.correlation.dynamics import Dynamics
from varcli.models.correlation.margins import Margin
from varcli.models.distributions.inversion import NormalStream
from varcli.numerics.compiled import inner, kernel
from varcli.numerics.simd import (
    ROWS,
    TILE,
    WIDTH,
    aligned_zeros,
    load,
    multiply,
    root,
    spread,
    spread_at,
    store,
)
from varcli.risk.scenarios import Scenarios, SimulatedScenarios

_MOST_NUMBERS = 80_000  # for each day of the horizon: paths are drawn in batches of this size
# Paths whose normal numbers are made together. With a power of two, rows would clash in the cache.
_AT_ONCE = 31 * TILE


class _Diagonals(NamedTuple):
    """All that a path needs of its Q, by asset."""

    own: Floats  # the diagonal
    leaning: Floats  # Q times the portfolio's direction


class _Shared(NamedTuple):
    a: float
    b: float
    factors: Floats  # by day: of the matrix that all paths share
    direction: Floats
    ahead: _Diagonals  # tomorrow's
    centres: _Diagonals  # the target's part in each later day's


class JointShocks:
    """The assets' standardised shocks, given the portfolio's.

    Q on a future day is a matrix that all paths share plus the path's own a b^k z z' terms, so a
    normal draw from it is a sum of independent parts, and no path needs its own factorisation. The
    draw's component along today's `exposures` is then replaced by the portfolio's shock. That keeps
    the covariance, and gives the portfolio the law of its tail.
    """

    def __init__(self, dynamics: Dynamics, ahead: Floats, exposures: Floats, days: int) -> None:
        self.dynamics, self.ahead = dynamics, ahead
        self.direction = exposures / np.sqrt(ahead.diagonal())
        target, a, b = dynamics
        shared, self.factors = ahead, []
        for _ in range(days if a else 1):
            # The ridge admits duplicated assets, and more assets than days.
            factor = np.linalg.cholesky(shared + np.diag(1e-10 * shared.diagonal()))
            self.factors.append(np.pad(factor, ((0, ROWS), (0, 0))))
            shared = (1 - a - b) * target + b * shared

    def draw(self, shocks: Floats, streams: Sequence[NormalStream]) -> Floats:
        """(assets, days, paths). Each day has a stream, so none depends on those after it."""
        (target, a, b), direction = self.dynamics, self.direction
        (days, paths), assets = shocks.shape, len(target)
        z = np.empty((assets, days, paths))
        state = _Diagonals(self.ahead.diagonal().copy(), self.ahead @ direction)
        centres = _Diagonals((1 - a - b) * target.diagonal(), (1 - a - b) * (target @ direction))
        shared = _Shared(float(a), float(b), np.array(self.factors), direction, state, centres)
        normals = np.empty((days, _AT_ONCE * (assets + days)))
        for first in range(0, paths, _AT_ONCE):
            some = shocks[:, first : first + _AT_ONCE]
            wanted = np.zeros((days, -(-some.shape[1] // TILE) * TILE))
            wanted[:, : some.shape[1]] = some
            for day, stream in enumerate(streams):
                stream.fill(normals[day, : wanted.shape[1] * (assets + (day if a else 0))])
            _draw(shared, wanted, normals, first, z)
        return z


@kernel
def _draw(shared: _Shared, wanted: Floats, normals: Floats, first: int, z: Floats) -> None:
    """Fill `z` from the path `first` on, by tiles. The portfolio's shocks are `wanted`."""
    assets, days, paths = z.shape
    room = aligned_zeros((days + 2) * (assets + ROWS) * TILE).reshape(days + 2, -1)
    diagonal, leaning = room[days], room[days + 1]
    for start in range(0, wanted.shape[1], TILE):
        for asset in range(assets):
            for at in range(asset * TILE, (asset + 1) * TILE, WIDTH):
                store(diagonal, at, spread(shared.ahead.own[asset]))
                store(leaning, at, spread(shared.ahead.leaning[asset]))
        for day in range(days):
            _step(shared, day, normals, start, wanted, room)
        count = min(TILE, paths - first - start)
        for asset in range(assets):
            for day in range(days):
                at, own = (
                    (asset * days + day) * paths + first + start,
                    day * room.shape[1] + asset * TILE,
                )
                if count == TILE:
                    store(z, at, load(room, own))
                    store(z, at + WIDTH, load(room, own + WIDTH))
                else:
                    for lane in range(count):
                        z[asset, day, first + start + lane] = room[day, asset * TILE + lane]


@inner
def _step(
    shared: _Shared, day: int, normals: Floats, start: int, wanted: Floats, room: Floats
) -> None:
    """A tile's shocks of one day, in `room[day]`. The last two rows of `room` are its Q.

    The tile's normal numbers are one for each asset, and then an echo for each earlier day.
    """
    assets, direction, earlier_days = (
        len(shared.direction),
        shared.direction,
        day if shared.a else 0,
    )
    own, today = normals[day, start * (assets + earlier_days) :], room[day]
    diagonal, leaning, a, b = room[-2], room[-1], spread(shared.a), spread(shared.b)
    multiply(shared.factors[earlier_days], own, today, True)
    weight = math.sqrt(shared.a)
    for earlier in range(earlier_days - 1, -1, -1):
        left = spread(weight) * load(own, (assets + earlier) * TILE)
        right = spread(weight) * load(own, (assets + earlier) * TILE + WIDTH)
        for at in range(0, assets * TILE, TILE):
            store(today, at, load(today, at) + left * load(room[earlier], at))
            store(
                today, at + WIDTH, load(today, at + WIDTH) + right * load(room[earlier], at + WIDTH)
            )
        weight *= math.sqrt(shared.b)
    for lanes in range(0, TILE, WIDTH):
        along = variance = standardised = spread(0.0)
        for asset in range(assets):
            along = along + spread_at(direction, asset) * load(today, asset * TILE + lanes)
            variance = variance + spread_at(direction, asset) * load(leaning, asset * TILE + lanes)
        along = (load(wanted[day], start + lanes) * root(variance) - along) / variance
        for asset in range(assets):
            at = asset * TILE + lanes
            shock = (load(today, at) + load(leaning, at) * along) / root(load(diagonal, at))
            store(today, at, shock)
            standardised = standardised + spread_at(direction, asset) * shock
        for asset in range(assets if shared.a else 0):
            at, centres = asset * TILE + lanes, shared.centres
            news = a * load(today, at)
            store(
                diagonal,
                at,
                spread_at(centres.own, asset) + b * load(diagonal, at) + news * load(today, at),
            )
            store(
                leaning,
                at,
                spread_at(centres.leaning, asset) + b * load(leaning, at) + news * standardised,
            )


class _Batch(SimulatedScenarios):
    """Some of the paths: each margin, carried on by its own standardised shocks."""

    def __init__(
        self, origin: Origin, margins: Sequence[Margin], z: Floats, horizons: tuple[int, ...]
    ) -> None:
        self.margins, self.z, self.horizons = margins, z, horizons
        self.by_difference = origin.history.by_difference
        self.logarithmic = origin.portfolio.logarithmic

    def simulate(self, factor: int) -> Floats:
        return self._simple(self.margins[factor].simulate(self.z[factor]))

    def cumulated(self, factor: int) -> Floats:
        adds_up = self.logarithmic or bool(self.by_difference[factor])
        return self._simple(simulate_gains(self.margins[factor], self.z[factor].copy(), adds_up))

    def _simple(self, returns: Floats) -> Floats:
        return np.expm1(returns, out=returns) if self.logarithmic else returns


def joint_scenarios(
    origin: Origin,
    joint: JointShocks,
    margins: Sequence[Margin],
    shocks: Floats,
    seed: int,
    horizons: tuple[int, ...],
) -> Iterator[Scenarios]:
    """In batches, given the portfolio's own `shocks`: a day to a row and a path to a column."""
    size = max(_MOST_NUMBERS // len(margins) // _AT_ONCE, 1) * _AT_ONCE
    streams = [NormalStream(np.random.default_rng([seed, day])) for day in range(len(shocks))]
    for first in range(0, shocks.shape[1], size):
        z = joint.draw(shocks[:, first : first + size], streams)
        yield _Batch(origin, margins, z, horizons)
