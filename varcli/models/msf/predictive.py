"""Paths from the posterior predictive distribution.

On day j ahead, H = D_j + sum_{i<j} beta gamma^(j-1-i) e_i e_i', where D_j does not depend on the
path. So a shock is sqrt(g_j) (chol(D_j) z + sum_i sqrt(beta gamma^(j-1-i)) x_i e_i) for independent
normal z and x, and no path needs a factorisation of its own. Negating all shocks leaves H and g as
they are, so each path has a twin.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.models.distributions.inversion import NormalStream
from varcli.models.msf.covariance import factorise_ahead, workspace
from varcli.models.msf.parameters import Draws
from varcli.models.msf.posterior import Posterior
from varcli.numerics.compiled import inner, kernel
from varcli.numerics.elementary import exp
from varcli.numerics.simd import (
    ROWS,
    TILE,
    WIDTH,
    aligned_zeros,
    load,
    multiply,
    spread,
    store,
)
from varcli.risk.scenarios import Scenarios

_NORMALS_AT_ONCE = 100_000


class _Setting(NamedTuple):
    """What all paths share, for decimal log returns."""

    ahead: Floats
    target: Floats
    loadings: Floats  # the transposed slopes, with spare rows
    growth: Floats  # (days, assets): exp(expected return so far)
    factors: Ints  # by asset: its place in the scenarios


class _Draw(NamedTuple):
    phi: float
    sigma: float
    beta: float
    gamma: float


class _Batch(Scenarios):
    def __init__(self, moves: Floats, horizons: tuple[int, ...]) -> None:
        self.moves, self.horizons = moves, horizons  # (days, factors, paths): the returns so far

    def so_far(self, factors: Ints, days: Sequence[int]) -> Floats:
        return self.moves[np.subtract(days, 1), factors[:, None]]

    def daily(self, factors: Ints) -> Floats:
        moves = self.moves[:, factors].swapaxes(0, 1)
        moves[:, 1:] = np.diff(moves, axis=1) / (1 + moves[:, :-1])
        return moves

    def weighted(self, exposures: Floats) -> Floats:
        return np.asarray(exposures @ self.moves[:, : len(exposures)])[
            np.subtract(self.horizons, 1)
        ]

    def weighted_daily(self, exposures: Floats) -> Floats:
        return np.asarray(exposures @ self.daily(np.arange(len(exposures))).swapaxes(0, 1))


class Simulation:
    """One stream for each day, so that no day's paths depend on how many days follow."""

    def __init__(self, posterior: Posterior, paths: int, streams: Sequence[np.random.Generator]):
        self.posterior, self.streams = posterior, streams
        self.chosen = _resample(posterior.weights, -(-paths // (2 * TILE)), streams[0])
        # Paths of one cluster rest on the same posterior draws.
        self.clusters: Ints = posterior.draws.group[self.chosen].repeat(2 * TILE)

    def batches(self, factors: Ints, horizons: tuple[int, ...]) -> Iterator[Scenarios]:
        """It can be run once. `factors` are the places of the posterior's assets."""
        posterior, chosen = self.posterior, self.chosen
        days, n, model = len(self.streams), len(factors), posterior.autoregression
        setting = _Setting(
            posterior.filtering.ahead / 100**2,
            model.covariance / 100**2,
            np.ascontiguousarray(np.pad(model.slopes.T, ((0, ROWS), (0, 0)))),
            np.exp(model.expected(posterior.last_returns, days).cumsum(axis=0) / 100),
            factors,
        )
        log_factors = _last_factors(posterior, chosen, self.streams[0])
        batch = max(_NORMALS_AT_ONCE // (days * (n + days) * TILE), 1)
        normals = np.empty((days, batch * (n + days) * TILE))
        daily = [NormalStream(rng) for rng in self.streams]
        for first in range(0, len(chosen), batch):
            count = min(batch, len(chosen) - first)
            for day, stream in enumerate(daily):
                stream.fill(normals[day, : count * (n + 1 + day) * TILE])
            moves = np.empty((days, n, count * 2 * TILE))
            _simulate(setting, posterior.draws, chosen, log_factors, first, count, normals, moves)
            yield _Batch(moves, horizons)


def _resample(weights: Floats, size: int, rng: np.random.Generator) -> Ints:
    """Systematic resampling, whose result is in order."""
    cumulative = weights.cumsum()
    marks = (np.arange(size) + rng.random()) / size * cumulative[-1]
    return np.asarray(cumulative.searchsorted(marks))


def _last_factors(posterior: Posterior, chosen: Ints, rng: np.random.Generator) -> Floats:
    """Today's ln g for each lane of each tile, one from each sixteenth of its distribution."""
    latent = posterior.filtering.latent
    if latent is None:
        return np.zeros((len(chosen), TILE))
    shares = (np.arange(TILE) + rng.random((len(chosen), TILE))) / TILE
    size = int(np.flatnonzero(latent.probabilities.any(axis=0))[-1]) + 1  # the rest is padding
    # Draw d's distribution function runs from 2 d to 2 d + 1, so that one search serves them all.
    stacked = latent.probabilities[:, :size].cumsum(axis=1)
    stacked += 2 * np.arange(len(stacked))[:, None]
    steps = stacked.ravel().searchsorted(shares * (1 - 1e-9) + 2 * chosen[:, None]) % size
    return np.asarray(latent.lowest[chosen, None] + latent.spacing[chosen, None] * steps)


@kernel
def _simulate(
    setting: _Setting,
    draws: Draws,
    chosen: Ints,
    log_factors: Floats,
    first: int,
    count: int,
    normals: Floats,
    moves: Floats,
) -> None:
    """Each tile is sixteen paths from one posterior draw, and their twins."""
    days, n = setting.growth.shape
    factors, group = np.zeros((days, n + ROWS, n)), -1
    room = workspace(n), workspace(n)
    shocks = aligned_zeros(days * (n + ROWS) * TILE).reshape(days, -1)
    work = aligned_zeros(5 * (n + ROWS) * TILE).reshape(5, -1)
    for tile in range(first, first + count):
        draw = chosen[tile]
        if draws.group[draw] != group:
            group = draws.group[draw]
            beta, gamma = draws.beta[group], draws.gamma[group]
            factorise_ahead(setting.ahead[group], setting.target, beta, gamma, room, factors)
        own = _Draw(draws.phi[draw], draws.sigma[draw], draws.beta[group], draws.gamma[group])
        _tile(setting, own, factors, log_factors[tile], normals, tile - first, shocks, work, moves)


@inner
def _tile(
    setting: _Setting,
    draw: _Draw,
    factors: Floats,
    h: Floats,
    normals: Floats,
    number: int,
    shocks: Floats,
    work: Floats,
    moves: Floats,
) -> None:
    days, n = setting.growth.shape
    surprise, carried, summed, grown, scale = work[0], work[1], work[2], work[3], work[4]
    for at in range(n * TILE):
        carried[at] = summed[at] = 0.0
    for day in range(days):
        own = normals[day, number * (n + 1 + day) * TILE :]
        innovations = own[n * TILE :]
        for lane in range(len(h)):
            h[lane] = draw.phi * h[lane] + draw.sigma * innovations[lane]
            scale[lane] = exp(0.5 * h[lane])
        _shock(factors[day], own, shocks, day, draw.beta, draw.gamma, scale)
        if day:
            multiply(setting.loadings, surprise, carried, False)
        for at in range(0, n * TILE, WIDTH):
            today = load(carried, at) + load(shocks[day], at)
            store(surprise, at, today)
            store(summed, at, today + load(summed, at))
        for at in range((n + n % 2) * TILE):  # a whole number of vector loops
            grown[at] = exp(summed[at])
        _store_moves(setting, day, grown, moves, 2 * number * TILE)


@inner
def _shock(
    factor: Floats, own: Floats, shocks: Floats, day: int, beta: float, gamma: float, scale: Floats
) -> None:
    """`own` holds the tile's normals: z, the factor's innovation, then x for each earlier day."""
    n, shock, weight = factor.shape[1], shocks[day], math.sqrt(beta)
    multiply(factor, own, shock, True)
    for earlier in range(day - 1, -1, -1):
        for at in range((n + 1 + earlier) * TILE, (n + 2 + earlier) * TILE, WIDTH):
            store(own, at, spread(weight) * load(own, at))
        weight *= math.sqrt(gamma)
    for at in range(0, n * TILE, TILE):
        left, right = load(shock, at), load(shock, at + WIDTH)
        for earlier in range(day):
            echo, past = (n + 1 + earlier) * TILE, earlier * shocks.shape[1] + at
            left = left + load(own, echo) * load(shocks, past)
            right = right + load(own, echo + WIDTH) * load(shocks, past + WIDTH)
        store(shock, at, left * load(scale, 0))
        store(shock, at + WIDTH, right * load(scale, WIDTH))


@inner
def _store_moves(setting: _Setting, day: int, grown: Floats, moves: Floats, place: int) -> None:
    """Each asset's simple return so far, on a tile's paths and on their twins."""
    _, n, paths = moves.shape
    for i in range(n):
        expected, at = (
            spread(setting.growth[day, i]),
            (day * n + setting.factors[i]) * paths + place,
        )
        for lane in range(0, TILE, WIDTH):
            surprise = load(grown, i * TILE + lane)
            store(moves, at + lane, expected * surprise - spread(1.0))
            store(moves, at + TILE + lane, expected / surprise - spread(1.0))
