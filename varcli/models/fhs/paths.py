"""Paths whose days are drawn from the window, with each factor's volatility carried along them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.models.fhs.dependence import MOST_MIXTURES, Mixtures
from varcli.models.fhs.volatilities import Estimated, Exponential, worst_moves
from varcli.numerics.compiled import kernel
from varcli.numerics.simd import (
    WIDTH,
    aligned_zeros,
    greater,
    load,
    root,
    spread,
    store,
    sum_of_lanes,
)
from varcli.risk.scenarios import Scenarios, SimulatedScenarios


class Redrawing(NamedTuple):
    draws: Ints  # (days, paths): a day of the window
    mixtures: Mixtures


@dataclass(eq=False)
class FittedPaths(SimulatedScenarios):
    """Each factor's own fitted filter steps its paths."""

    by_difference: Bools
    volatilities: Estimated
    redrawing: Redrawing
    horizons: tuple[int, ...]

    def simulate(self, factor: int) -> Floats:
        (draws, mixtures), shocks = self.redrawing, self.volatilities.shocks
        (by_day, sizes), jumps = mixtures.applied(shocks.z[factor]), shocks.jumps[factor]
        moves = self.volatilities.margins.states[factor].simulate(by_day.ravel()[self._places])
        moves *= sizes
        if jumps.any():
            moves += jumps[draws]
        return np.asarray(np.maximum(moves, worst_moves(self.by_difference[factor]), out=moves))

    @cached_property
    def _places(self) -> Ints:
        """In a table that has a row of the window for each day."""
        draws = self.redrawing.draws
        return draws + self.volatilities.days * np.arange(len(draws))[:, None]


@dataclass(eq=False)
class ExponentialPaths(Scenarios):
    """RiskMetrics' filter steps all the factors together. One factor is a book of that alone."""

    by_difference: Bools
    volatilities: Exponential
    redrawing: Redrawing
    horizons: tuple[int, ...]

    def so_far(self, factors: Ints, days: Sequence[int]) -> Floats:
        return np.array([self._gains(one, np.ones(1), days) for one in factors[:, None]])

    def daily(self, factors: Ints) -> Floats:
        return np.array([self._gains(one, np.ones(1), None) for one in factors[:, None]])

    def weighted(self, exposures: Floats) -> Floats:
        return self._gains(np.flatnonzero(exposures), exposures[exposures != 0], self.horizons)

    def weighted_daily(self, exposures: Floats) -> Floats:
        return self._gains(np.flatnonzero(exposures), exposures[exposures != 0], None)

    def _gains(self, factors: Ints, exposures: Floats, days: Sequence[int] | None) -> Floats:
        """(days, paths): the gains up to those days, or without any, each day's own."""
        (draws, mixtures), decay = self.redrawing, self.volatilities.decay
        z, jumps, sigmas = (figures[factors] for figures in self.volatilities.shocks)
        by_difference, spare = self.by_difference[factors], MOST_MIXTURES - len(mixtures.moves)
        own = [sigmas, exposures, worst_moves(by_difference), 1.0 - by_difference]
        reactions, loadings = (1 - decay) / mixtures.sizes(z) ** 2, mixtures.loadings(z)
        tables = [z.T, jumps.T, reactions, np.pad(loadings, ((0, spare), (0, 0))), *own]
        book = _Factors(*(_in_vectors(np.asarray(table, float)) for table in tables))
        moves, stretches = (
            np.ascontiguousarray(np.pad(table, ((0, 0), (0, spare))))
            for table in (mixtures.moves.T, mixtures.stretches)
        )
        ahead = _Days(draws, np.count_nonzero(jumps, axis=0), moves, stretches, decay)
        ends = np.unique(np.arange(1, len(draws) + 1) if days is None else days)
        gains = np.empty((len(ends), draws.shape[1]))
        _step(book, ahead, ends, days is not None, gains)
        return gains if days is None else gains[ends.searchsorted(days)]


class _Factors(NamedTuple):
    """Each has the factors on its last axis, with idle ones up to a whole vector."""

    z: Floats  # by day of the window
    jumps: Floats  # likewise
    reactions: Floats  # by day of the horizon: of the variance to a squared move
    loadings: Floats  # by mixture
    sigmas: Floats
    exposures: Floats
    worst: Floats
    compounds: Floats  # 1 or 0


class _Days(NamedTuple):
    draws: Ints
    jumps: Ints  # by day of the window: how many factors have one
    moves: Floats  # by day of the window and mixture
    stretches: Floats  # by day of the horizon and mixture
    decay: float


def _in_vectors(table: Floats) -> Floats:
    *rows, count = table.shape
    shape = (*rows, -(-count // WIDTH) * WIDTH)
    padded: Floats = aligned_zeros(int(np.prod(shape))).reshape(shape)
    padded[..., :count] = table
    return padded


@kernel
def _step(book: _Factors, days: _Days, ends: Ints, cumulative: bool, gains: Floats) -> None:
    """Fill `gains` on the days `ends`. There are four mixtures, of which some may be idle."""
    width, draws, decay, one = len(book.sigmas), days.draws, spread(days.decay), spread(1.0)
    last = ends[-1]
    state = aligned_zeros(2 * width)  # each factor's deviation, and then its move so far
    for path in range(draws.shape[1]):
        for at in range(0, width, WIDTH):
            store(state, at, load(book.sigmas, at))
            store(state, width + at, spread(0.0))
        row = 0
        for day in range(last):
            drawn, total = draws[day, path], spread(0.0)
            moves, stretches, has_jumps = days.moves, days.stretches, days.jumps[drawn] > 0
            a = spread(moves[drawn, 0] * stretches[day, 0])
            b = spread(moves[drawn, 1] * stretches[day, 1])
            c = spread(moves[drawn, 2] * stretches[day, 2])
            d = spread(moves[drawn, 3] * stretches[day, 3])
            for at in range(0, width, WIDTH):
                z = load(book.z, drawn * width + at) + a * load(book.loadings, at)
                z = (
                    z
                    + b * load(book.loadings, width + at)
                    + c * load(book.loadings, 2 * width + at)
                )
                z = z + d * load(book.loadings, 3 * width + at)
                sigma = load(state, at)
                move = sigma * z
                if has_jumps:
                    move = move + load(book.jumps, drawn * width + at)
                move = greater(load(book.worst, at), move)
                if day + 1 < last:
                    growth = root(decay + load(book.reactions, day * width + at) * z * z)
                    store(state, at, sigma * growth)
                if cumulative:
                    before = load(state, width + at)
                    move = before + move * (one + load(book.compounds, at) * before)
                    store(state, width + at, move)
                total = total + load(book.exposures, at) * move
            if day + 1 == ends[row]:
                gains[row, path] = sum_of_lanes(total)
                row += 1
