"""The latent factor, h_t = ln g_t = phi h_{t-1} + sigma eta_t with h_0 = 0, integrated out.

Given h, day t contributes exp(-n h_t / 2 - q_t exp(-h_t) / 2), with q_t = e_t' H_t^-1 e_t. Write
h = m + u, for a path m near the posterior mode. The log density is then its value at m, plus

    the sum of  slope_t u_t - pull_t (exp(-u_t) - 1 + u_t) - (u_t - phi u_{t-1})^2 / (2 sigma^2),

where slope_t is its derivative at m, and pull_t = q_t exp(-m_t) / 2. The integral over u is a
forward recursion on an evenly spaced lattice. The trapezoid rule converges exponentially for such
smooth integrands, so a spacing of about one conditional deviation is enough. Every draw's lattice
is centred on zero, so eight draws are integrated at once, one to a lane.
"""

import math
from typing import NamedTuple

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.numerics.compiled import allocating, inner, kernel
from varcli.numerics.elementary import exp, is_finite, log
from varcli.numerics.simd import ROWS, WIDTH, Vector, aligned_zeros, greater, load, spread, store

_SPACING = 1.15  # in conditional deviations of h_t
_BELOW, _ABOVE = 5.0, 6.5  # posterior deviations kept; the likelihood has a long right tail
_STEP = 5.5  # deviations of an innovation kept
WIDEST = 256  # lattice points in a day
_SETTLED = 0.2  # Newton's last step. Convergence is quadratic, and m only centres the lattice
_DAYS_TO_A_SUM = 8  # the weights are rescaled this often, to keep them from underflowing
_LEAST = 1e-100  # of a weight, so that products stay clear of slow subnormal numbers


class Marginals(NamedTuple):
    """For each draw of the parameters."""

    log_integral: Floats  # minus infinity where no lattice can hold the path
    lowest: Floats  # the last day's h is `lowest + spacing * i` with `probabilities[i]`
    spacing: Floats
    probabilities: Floats  # (draws, WIDEST)


class _Paths(NamedTuple):
    """Of eight draws: by day, and then by lane."""

    distance: Floats
    mode: Floats
    variance: Floats  # by Laplace's approximation
    slope: Floats
    pull: Floats


def integrate(distances: Floats, rows: Ints, assets: int, phi: Floats, sigma: Floats) -> Marginals:
    """Draw `d` has the distances `distances[rows[d]]`."""
    draws, half, precision = len(rows), assets / 2, sigma**-2.0
    spacing = _SPACING / np.sqrt(precision + max(half, 1.5))
    out = Marginals(np.empty(draws), np.zeros(draws), spacing, np.zeros((draws, WIDEST)))
    # Eight draws take as long as the one with the widest lattice, so like ones go together.
    curvature = (1 + phi**2) * precision + half
    variance = (curvature**2 - (2 * phi * precision) ** 2) ** -0.5
    order = np.argsort(
        np.sign(phi) * np.log1p(np.maximum(variance / spacing**2 - 1, 0.0)) + phi, kind="stable"
    )
    _integrate(distances, rows, half, phi, sigma, np.pad(order, (0, -draws % WIDTH), "edge"), out)
    return out


@kernel
def _integrate(
    distances: Floats,
    rows: Ints,
    half: float,
    phis: Floats,
    sigmas: Floats,
    order: Ints,
    out: Marginals,
) -> None:
    days = distances.shape[1]
    room = aligned_zeros(5 * days * WIDTH).reshape(5, -1)
    paths = _Paths(room[0], room[1], room[2], room[3], room[4])
    own = np.empty((5, WIDTH))
    phi, precision, spacing, moved, at_mode = own[0], own[1], own[2], own[3], own[4]
    bands = np.empty((days, 2), np.int64)
    for first in range(0, len(order), WIDTH):
        draws = order[first : first + WIDTH]
        for lane in range(WIDTH):
            draw = draws[lane]
            phi[lane], precision[lane] = phis[draw], 1 / sigmas[draw] ** 2
            spacing[lane] = out.spacing[draw]
            for t in range(days):
                paths.distance[t * WIDTH + lane] = distances[rows[draw], t]
        _find_modes(half, load(phi, 0), load(precision, 0), paths, moved)
        _sway(paths.mode, load(spacing, 0))
        store(at_mode, 0, _expand(half, load(phi, 0), load(precision, 0), paths))
        for lane in range(WIDTH):
            if not (
                moved[lane] < _SETTLED
                and is_finite(at_mode[lane])
                and _fits(paths, lane, spacing[lane])
            ):
                at_mode[lane] = -np.inf
                for t in range(days):  # it must not widen the others' lattice, or start the next
                    paths.mode[t * WIDTH + lane] = paths.variance[t * WIDTH + lane] = 0.0
        centre, size = _place_bands(paths.variance, spacing, bands)
        sums, last = _forward(paths, phi, precision, spacing, bands, centre, size)
        for lane in range(WIDTH):
            draw, loglik = draws[lane], at_mode[lane]
            for at in range(lane, len(sums), WIDTH):
                loglik += sums[at]
            loglik += days * math.log(spacing[lane] / (sigmas[draw] * math.sqrt(2 * math.pi)))
            out.log_integral[draw] = loglik if is_finite(loglik) else -np.inf
            low, high = bands[-1, 0], bands[-1, 1]
            out.lowest[draw] = (
                paths.mode[(days - 1) * WIDTH + lane] + (low - centre) * spacing[lane]
            )
            for j in range(high - low if is_finite(loglik) else 0):
                out.probabilities[draw, j] = last[(low + j) * WIDTH + lane]


@inner
def _find_modes(half: float, phi: Vector, precision: Vector, paths: _Paths, moved: Floats) -> None:
    """Newton's method, from the last eight modes. A path's precision is tridiagonal.

    `moved` is left with each one's largest move in the last step.
    """
    mode, step, inverse = paths.mode, paths.slope, paths.pull
    last, link, zero = len(mode) - WIDTH, phi * precision, spread(0.0)
    for _ in range(60):
        _expand(half, phi, precision, paths)
        carried = pivot = zero
        for at in range(0, last + 1, WIDTH):
            curvature = load(paths.pull, at) + precision + (link * phi if at < last else zero)
            carried = load(paths.slope, at) + link * pivot * carried
            pivot = spread(1.0) / (curvature - link * link * pivot)
            store(step, at, carried)
            store(inverse, at, pivot)
        later = variance = largest = zero
        for at in range(last, -1, -WIDTH):
            pivot = load(inverse, at)
            later = pivot * load(step, at) + link * pivot * later
            variance = pivot + (link * pivot) * (link * pivot) * variance
            store(paths.variance, at, variance)
            # A long step down would overshoot the steep side.
            store(mode, at, load(mode, at) + greater(later, spread(-1.5)))
            largest = greater(greater(later, zero - later), largest)
        store(moved, 0, largest)
        unsettled = False
        for lane in range(WIDTH):
            unsettled |= moved[lane] >= _SETTLED
        if not unsettled:
            return


@inner
def _sway(mode: Floats, spacing: Vector) -> None:
    """With a point always on the mode, the trapezoid rule's errors would add up, and not cancel.

    So the lattice slides to and fro by one spacing, in 16 days each way.
    """
    for t in range(len(mode) // WIDTH):
        shift = abs((t & 31) - 16) / 16 - 0.5
        store(mode, t * WIDTH, load(mode, t * WIDTH) + spread(shift) * spacing)


@inner
def _expand(half: float, phi: Vector, precision: Vector, paths: _Paths) -> Vector:
    """Fill the pulls and slopes at `mode`, and return the log density there, less its constant."""
    mode, last = paths.mode, len(paths.mode) - WIDTH
    for i in range(len(mode)):
        paths.pull[i] = 0.5 * paths.distance[i] * exp(-mode[i])
    density, innovation = spread(0.0), load(mode, 0)
    for at in range(0, last + 1, WIDTH):
        here, pull = load(mode, at), load(paths.pull, at)
        following = load(mode, at + WIDTH) - phi * here if at < last else spread(0.0)
        store(paths.slope, at, pull - spread(half) - precision * (innovation - phi * following))
        density = density - (
            spread(half) * here + pull + spread(0.5) * precision * innovation * innovation
        )
        innovation = following
    return density


@inner
def _fits(paths: _Paths, lane: int, spacing: float) -> bool:
    most, fits = ((WIDEST - 2 * ROWS) * spacing / (_BELOW + _ABOVE)) ** 2, True
    for t in range(len(paths.variance) // WIDTH):
        fits &= paths.variance[t * WIDTH + lane] < most
    return fits


@inner
def _place_bands(variances: Floats, spacing: Floats, bands: Ints) -> tuple[int, int]:
    """Each day's first point, and that after its last. Returns the place of zero, and the size."""
    below = above = 0
    scale = spread(1.0) / (load(spacing, 0) * load(spacing, 0))
    for t in range(len(bands)):
        store(variances, t * WIDTH, load(variances, t * WIDTH) * scale)
    for t in range(len(bands)):
        widest = 0.0
        for lane in range(WIDTH):
            widest = max(widest, variances[t * WIDTH + lane])
        low, high = int(_BELOW * math.sqrt(widest)) + 1, int(_ABOVE * math.sqrt(widest)) + 2
        high += -(low + high) % ROWS
        bands[t, 0], bands[t, 1] = -low, high
        below, above = max(below, low), max(above, high)
    for t in range(len(bands)):
        bands[t, 0] += below
        bands[t, 1] += below
    return below, below + above


@allocating
def _forward(
    paths: _Paths,
    phi: Floats,
    precision: Floats,
    spacing: Floats,
    bands: Ints,
    centre: int,
    size: int,
) -> tuple[Floats, Floats]:
    """Logarithms whose sum is that of the integral over u, and the last day's probabilities."""
    days, row = len(bands), size * WIDTH
    room = aligned_zeros((size + 4) * row).reshape(-1, row)
    points, bends, weights, fresh, moves = room[0], room[1], room[2], room[3], room[4:]
    for at in range(row):
        points[at] = (at // WIDTH - centre) * spacing[at % WIDTH]
        bends[at] = exp(-points[at]) - 1 + points[at]
    sources = np.empty((size, 2), np.int64)
    _transitions(points, phi, precision, moves, sources)
    sums = np.empty(((days - 1) // _DAYS_TO_A_SUM + 1) * WIDTH)
    rescale, first, stop = spread(1.0), centre, centre + 1  # h_0 is known
    store(weights, centre * WIDTH, rescale)
    for t in range(days):
        slope, pull = load(paths.slope, t * WIDTH), load(paths.pull, t * WIDTH)
        added = spread(0.0)
        for block in range((bands[t, 1] - bands[t, 0]) // ROWS):
            j = bands[t, 0] + block * ROWS
            low = max(first, min(sources[j, 0], sources[j + ROWS - 1, 0]))
            high = min(stop, max(sources[j, 1], sources[j + ROWS - 1, 1]))
            a = b = c = d = spread(0.0)
            for i in range(low, high):
                weight, at = load(weights, i * WIDTH), j * row + i * WIDTH
                a, b = a + weight * load(moves, at), b + weight * load(moves, at + row)
                c, d = (
                    c + weight * load(moves, at + 2 * row),
                    d + weight * load(moves, at + 3 * row),
                )
            for reached, at in ((a, j), (b, j + 1), (c, j + 2), (d, j + 3)):
                fit = _exp_of_lanes(
                    slope * load(points, at * WIDTH) - pull * load(bends, at * WIDTH)
                )
                weight = greater(reached * rescale * fit, spread(_LEAST))
                store(fresh, at * WIDTH, weight)
                added = added + weight
        rescale = spread(1.0)
        if (days - 1 - t) % _DAYS_TO_A_SUM == 0:
            store(sums, t // _DAYS_TO_A_SUM * WIDTH, added)
            rescale = rescale / added
        weights, fresh, first, stop = fresh, weights, bands[t, 0], bands[t, 1]
    for j in range(first, stop):
        store(weights, j * WIDTH, load(weights, j * WIDTH) * rescale)
    for at in range(len(sums)):
        sums[at] = log(sums[at])
    return sums, weights


@inner
def _transitions(
    points: Floats, phi: Floats, precision: Floats, moves: Floats, sources: Ints
) -> None:
    """The normal kernel into each point, and the points from which it can be reached at all."""
    size, narrowing = len(moves), spread(-0.5) * load(precision, 0)
    for j in range(size):
        into, low, high = moves[j], size, 0
        for i in range(size):
            step = load(points, j * WIDTH) - load(phi, 0) * load(points, i * WIDTH)
            store(into, i * WIDTH, greater(narrowing * step * step, spread(math.log(_LEAST))))
        for at in range(len(into)):
            if into[at] > -0.5 * _STEP**2:
                low, high = min(low, at // WIDTH), at // WIDTH + 1
        for at in range(len(into)):
            into[at] = exp(into[at])
        sources[j, 0], sources[j, 1] = low, high


@inner
def _exp_of_lanes(x: Vector) -> Vector:
    """(e^(x / 256))^256, by Taylor's series. Its error is under 1e-10 where x is under 1."""
    r, one = greater(x, spread(-100.0)) * spread(1 / 256), spread(1.0)
    power = one + r * (one + r * (spread(1 / 2) + r * (spread(1 / 6) + r * spread(1 / 24))))
    for _ in range(8):
        power = power * power
    return power
