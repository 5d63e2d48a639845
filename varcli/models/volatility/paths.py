"""A fitted recursion, carried on into the future along many paths at once."""

from collections.abc import Generator
from typing import Any, cast

import numpy as np

from varcli.arrays import Floats
from varcli.models.volatility.figarch import Figarch
from varcli.models.volatility.process import MOST_LAGS, Path, ShortMemory
from varcli.models.volatility.specification import Specification

# Yields each coming day's sigma, and is sent that day's residuals.
Sigmas = Generator[Any, Any, None]


def continue_paths(
    model: Specification, x: Floats, returns: Floats, path: Path, backcast: float, shocks: Floats
) -> Floats:
    """The returns that follow `returns` when the standardised shocks are these, a day to a row."""
    process, ar, theta = model.process, model.mean.ar, x[model.omega : model.shape]
    if isinstance(process, Figarch):
        calm, weights = process.ahead(theta, path.residuals[:-1], backcast, len(shocks))
        sigmas = long_memory_sigmas(calm, weights)
    else:
        sigmas = _short_memory_sigmas(cast(ShortMemory, process), theta, x[model.betas], path)
    # Each list ends with the latest day: numbers for the past, arrays once the paths begin.
    past: list[Any] = list(returns[-MOST_LAGS:])
    residuals: list[Any] = list(path.residuals[-MOST_LAGS - 1 : -1])
    future = np.empty_like(shocks)
    for day, shock in enumerate(shocks):
        mean = x[0] + sum(x[lag] * past[-lag] for lag in range(1, ar + 1))
        mean += sum(x[ar + lag] * residuals[-lag] for lag in range(1, model.mean.ma + 1))
        residuals.append(sigmas.send(residuals[-1] if day else None) * shock)
        future[day] = mean + residuals[-1]
        past.append(future[day])
        del residuals[:-MOST_LAGS]
    return future


def _short_memory_sigmas(process: ShortMemory, theta: Floats, betas: Floats, path: Path) -> Sigmas:
    recent = slice(-MOST_LAGS - 1, -1)
    residuals: list[Any] = list(path.residuals[recent])
    sigmas: list[Any] = list(1 / path.inverse_sigma[recent])
    levels: list[Any] = list(path.level[recent])
    while True:
        level = theta[0] + sum(beta * levels[-1 - lag] for lag, beta in enumerate(betas))
        for lag in range(process.p):
            level = level + process.news(theta, lag, residuals[-1 - lag], sigmas[-1 - lag])
        levels.append(level)
        sigmas.append(process.deviation(theta, level))
        residuals.append((yield sigmas[-1]))
        for days in (residuals, sigmas, levels):
            del days[:-MOST_LAGS]


def long_memory_sigmas(calm: Floats, weights: Floats) -> Sigmas:
    """For a variance that is `calm` without new shocks, plus a weighted sum of their squares."""
    first = yield np.sqrt(calm[0])
    squares = np.empty((len(calm), len(first)))
    squares[0] = first**2
    for day in range(1, len(calm)):
        squares[day] = (yield np.sqrt(calm[day] + weights[:day][::-1] @ squares[:day])) ** 2
