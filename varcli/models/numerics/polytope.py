"""Nelder and Mead's search over non-negative betas. The criterion has kinks, so no gradient."""

from typing import NamedTuple

import numpy as np

from varcli.arrays import Floats
from varcli.models.caviar.recursions import fill_autoregression, tick_sum
from varcli.models.numerics.compiled import inner, kernel

# Below one, so that no path explodes. A shock still has a half-life of 693 days.
MOST_PERSISTENCE = 0.999
MOST_STEPS = 500


class Problem(NamedTuple):
    gains: Floats
    news: Floats
    squared: bool
    level: float
    path: Floats  # scratch, but for its first entry
    betas: Floats  # those of the last point tried


@inner
def _criterion(problem: Problem, point: Floats) -> float:
    """Points are folded at the bounds; clipped, a polytope would collapse against them."""
    betas = problem.betas
    for index in range(len(point)):
        betas[index] = abs(point[index])
    betas[1] = max(MOST_PERSISTENCE - abs(MOST_PERSISTENCE - betas[1]), 0.0)
    fill_autoregression(betas, problem.news, problem.squared, problem.path)
    return tick_sum(problem.gains, problem.path, problem.level)


@inner
def _try(problem: Problem, points: Floats, values: Floats, worst: int, reach: float) -> float:
    """Move the worst point to `reach` times its offset from the others' centre, if it is better."""
    size = points.shape[1]
    trial = points[size + 1]
    for index in range(size):
        centre = -points[worst, index]
        for point in range(size + 1):
            centre += points[point, index]
        centre /= size
        trial[index] = centre + reach * (points[worst, index] - centre)
    value = _criterion(problem, trial)
    if value < values[worst]:
        values[worst] = value
        for index in range(size):
            points[worst, index] = trial[index]
    return value


@inner
def _order(values: Floats) -> tuple[int, int, float]:
    """The best point, the worst, and the value of the second worst."""
    best, worst, second = 0, 0, -np.inf
    for point in range(1, len(values)):
        if values[point] < values[best]:
            best = point
        if values[point] > values[worst]:
            worst, second = point, values[worst]
        else:
            second = max(second, values[point])
    return best, worst, second


@kernel
def descend(problem: Problem, points: Floats, values: Floats, tolerance: float) -> float:
    """The least criterion found from a polytope; its betas are left in the problem.

    `points` has a last row of scratch, and `values` room for one entry a vertex.
    """
    for point in range(len(values)):
        values[point] = _criterion(problem, points[point])
    best = 0
    for _ in range(MOST_STEPS):
        best, worst, second = _order(values)
        lowest = values[best]
        if not values[worst] - lowest > tolerance * lowest:
            break
        reflected = _try(problem, points, values, worst, -1.0)
        highest = values[worst]
        if reflected < lowest:
            _try(problem, points, values, worst, 2.0)
        elif reflected >= second and _try(problem, points, values, worst, 0.5) >= highest:
            for point in range(len(values)):
                for index in range(points.shape[1]):
                    points[point, index] = (points[point, index] + points[best, index]) / 2
                values[point] = _criterion(problem, points[point])
    return _criterion(problem, points[best])
