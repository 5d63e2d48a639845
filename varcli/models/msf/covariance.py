"""The scalar BEKK recursion, H_t = (1 - beta - gamma) A + beta e_{t-1} e_{t-1}' + gamma H_{t-1}.

H_0 is the identity and e_0 is zero. H_t does not depend on the latent factor, so the data reach
the rest of the model only through ln|H_t| and e_t' H_t^-1 e_t. Eight (beta, gamma) pairs are
factorised at once, one to a lane.
"""

from typing import NamedTuple

import numpy as np

from varcli.arrays import Floats
from varcli.numerics.compiled import allocating, inner, kernel
from varcli.numerics.elementary import log
from varcli.numerics.simd import (
    ROWS,
    WIDTH,
    Vector,
    aligned_zeros,
    load,
    root,
    spread,
    spread_at,
    store,
)

_DAYS_TO_A_LOGARITHM = 8


class Summaries(NamedTuple):
    """For each (beta, gamma) pair."""

    log_determinant: Floats  # the sum over days of ln|H_t|
    distances: Floats  # (pairs, days): e_t' H_t^-1 e_t
    ahead: Floats  # (pairs, assets, assets): the lower triangle of tomorrow's H


def summarise(residuals: Floats, target: Floats, beta: Floats, gamma: Floats) -> Summaries:
    """`target` is A."""
    (days, assets), pairs = residuals.shape, len(beta)
    padded = -(-pairs // WIDTH) * WIDTH
    beta, gamma = np.resize(beta, padded), np.resize(gamma, padded)
    out = Summaries(np.zeros(padded), np.empty((padded, days)), np.empty((padded, assets, assets)))
    _summarise(np.ascontiguousarray(residuals), np.ascontiguousarray(target), beta, gamma, out)
    return Summaries(*(part[:pairs] for part in out))


@kernel
def _summarise(
    residuals: Floats, target: Floats, beta: Floats, gamma: Floats, out: Summaries
) -> None:
    days, n = residuals.shape
    matrix, factor = workspace(n), workspace(n)
    even = matrix.shape[1]
    pivots, logs = np.ones(even * WIDTH), np.empty(even * WIDTH)
    distance, no_shock = np.empty(WIDTH), np.zeros(n)
    for first in range(0, len(beta), WIDTH):
        reaction, memory = load(beta, first), load(gamma, first)
        matrix[:], logs[:] = 0.0, 0.0
        for i in range(even):
            matrix[i, i, :] = 1.0
        _update(matrix, target, no_shock, reaction, memory)
        for t in range(days):
            store(distance, 0, _eliminate(matrix, residuals[t], factor, pivots))
            for lane in range(WIDTH):
                out.distances[first + lane, t] = distance[lane]
            if (days - 1 - t) % _DAYS_TO_A_LOGARITHM == 0:
                for at in range(len(logs)):
                    logs[at] += log(pivots[at])
                    pivots[at] = 1.0
            _update(matrix, target, residuals[t], reaction, memory)
        for lane in range(WIDTH):
            for i in range(n):
                out.log_determinant[first + lane] += logs[i * WIDTH + lane]
                for j in range(n):
                    out.ahead[first + lane, i, j] = matrix[i, j, lane]


@allocating
def workspace(n: int) -> Floats:
    """For eight matrices, and below each a day's residual."""
    even = n + n % 2  # columns are eliminated in pairs, so there may be an idle asset
    return aligned_zeros((even + ROWS) * even * WIDTH).reshape((even + ROWS, even, WIDTH))


@allocating
def factorise_ahead(
    ahead: Floats,
    target: Floats,
    beta: float,
    gamma: float,
    room: tuple[Floats, Floats],
    factors: Floats,
) -> None:
    """Fill `factors` by day with the Cholesky factor of H if no more shocks come, a day to a lane.

    `room` is two workspaces.
    """
    n, matrix, factor = len(target), room[0], room[1]
    kept, added, pivots = np.empty(WIDTH), np.empty(WIDTH), np.ones(matrix.shape[1] * WIDTH)
    of_ahead, of_target, no_shock = 1.0, 0.0, np.zeros(n)
    matrix[matrix.shape[1] - 1, matrix.shape[1] - 1, :] = 1.0
    for first in range(0, len(factors), WIDTH):
        for lane in range(WIDTH):
            kept[lane], added[lane] = of_ahead, of_target
            of_ahead, of_target = gamma * of_ahead, 1 - beta - gamma + gamma * of_target
        for i in range(n):
            for j in range(i + 1):
                entry = load(kept, 0) * spread(ahead[i, j]) + load(added, 0) * spread(target[i, j])
                store(matrix, (i * matrix.shape[1] + j) * WIDTH, entry)
        _eliminate(matrix, no_shock, factor, pivots)
        for lane in range(min(WIDTH, len(factors) - first)):
            for i in range(n):
                for j in range(i + 1):
                    factors[first + lane, i, j] = factor[i, j, lane]


@inner
def _update(matrix: Floats, target: Floats, shock: Floats, beta: Vector, gamma: Vector) -> None:
    n, rest = len(shock), spread(1.0) - beta - gamma
    for i in range(n):
        news = beta * spread(shock[i])
        for j in range(i + 1):
            at = (i * matrix.shape[1] + j) * WIDTH
            fresh = rest * spread_at(target, i * n + j) + news * spread_at(shock, j)
            store(matrix, at, fresh + gamma * load(matrix, at))


@inner
def _eliminate(matrix: Floats, residual: Floats, factor: Floats, pivots: Floats) -> Vector:
    """Cholesky's method by columns, which turns the residual's row into L^-1 e.

    Multiplies `pivots` by this day's, and returns e' H^-1 e. Four rows of a left and a right column
    are reduced together, which keeps the processor's multipliers busy.
    """
    n = matrix.shape[1]
    row, distance, one = n * WIDTH, spread(0.0), spread(1.0)
    for j in range(len(residual)):
        store(matrix, n * row + j * WIDTH, spread_at(residual, j))
    for j in range(0, n, 2):
        left, right = j * WIDTH, (j + 1) * WIDTH
        left_scale = right_scale = link = one
        for i in range(j, n + 1, ROWS):
            a, b, c, d = i * row, (i + 1) * row, (i + 2) * row, (i + 3) * row
            a_left, a_right = load(matrix, a + left), load(matrix, a + right)
            b_left, b_right = load(matrix, b + left), load(matrix, b + right)
            c_left, c_right = load(matrix, c + left), load(matrix, c + right)
            d_left, d_right = load(matrix, d + left), load(matrix, d + right)
            for column in range(j):
                k = column * WIDTH
                upper, lower = load(factor, j * row + k), load(factor, (j + 1) * row + k)
                known = load(factor, a + k)
                a_left, a_right = a_left - upper * known, a_right - lower * known
                known = load(factor, b + k)
                b_left, b_right = b_left - upper * known, b_right - lower * known
                known = load(factor, c + k)
                c_left, c_right = c_left - upper * known, c_right - lower * known
                known = load(factor, d + k)
                d_left, d_right = d_left - upper * known, d_right - lower * known
            if i == j:
                left_scale = one / root(a_left)
                link = b_left * left_scale
                pivot = b_right - link * link
                right_scale = one / root(pivot)
                store(pivots, left, load(pivots, left) * a_left)
                store(pivots, right, load(pivots, right) * pivot)
            _finish(factor, a + left, a_left * left_scale, a_right, link, right_scale)
            _finish(factor, b + left, b_left * left_scale, b_right, link, right_scale)
            _finish(factor, c + left, c_left * left_scale, c_right, link, right_scale)
            _finish(factor, d + left, d_left * left_scale, d_right, link, right_scale)
        first, second = load(factor, n * row + left), load(factor, n * row + right)
        distance = distance + first * first + second * second
    return distance


@inner
def _finish(
    factor: Floats, at: int, left: Vector, right: Vector, link: Vector, scale: Vector
) -> None:
    """Store a row's two entries. The right one still lacks the left column's part."""
    store(factor, at, left)
    store(factor, at + WIDTH, (right - left * link) * scale)
