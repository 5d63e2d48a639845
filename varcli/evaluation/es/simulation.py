"""What a correct model's failures look like: the draws behind the ES tests' p-values.

A failure's loss is `VaR + (ES - VaR) * depth`. Correct forecasts fix the chance of a failure and
make the mean depth 1, but say nothing of the depth's spread. That is taken from the Student t,
centred on zero, which has the forecasts' own ratio of ES to VaR.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, stdtrit

from varcli.arrays import Floats
from varcli.evaluation.hits import HitSequences

DRAWS = 3999
SEED = 0
# From all but normal to very fat, evenly in 1 / nu. A grid lets the keys share their draws.
DEGREES = (1000.0, 20.0, 10.0, 20 / 3, 5.0, 4.0, 10 / 3, 20 / 7)
SLICES = 1024


@functools.lru_cache(maxsize=16)
def failures(n: int, level: float) -> HitSequences:
    """`DRAWS` backtests of `n` days, each day failing by itself with probability `level`."""
    return HitSequences.simulated(DRAWS, n, level, np.random.default_rng([SEED, 0]))


def violations(n: int, level: float) -> tuple[HitSequences, Floats]:
    """A correct model's failures, and the cumulative violation of each."""
    drawn = failures(n, level)
    return drawn, np.random.default_rng([SEED, 3]).random(len(drawn.day))


def matching_degrees(ratio: float, level: float) -> float:
    """The degrees of freedom on the grid whose ES / VaR is nearest to `ratio`."""
    return min(DEGREES, key=lambda nu: abs(_t_tail(level, nu)[0] - ratio))


def depth_variance(level: float, nu: float) -> float:
    return float(_t_tail(level, nu)[1].var())


def depths(hits: int, level: float, nu: float) -> Floats:
    """The depths of `hits` failures (rows) in each of `DRAWS` backtests (columns)."""
    return _t_tail(level, nu)[1].take(_slices(1 << hits.bit_length())[:hits])


@functools.lru_cache(maxsize=256)
def depth_sums(n: int, level: float, nu: float) -> tuple[Floats, Floats, Floats]:
    """The count of failures and the sums of depth and squared depth, for each backtest."""
    drawn = failures(n, level)
    picks = np.random.default_rng([SEED, 1]).integers(SLICES, size=len(drawn.day))
    depth = _t_tail(level, nu)[1][picks]
    return drawn.hits.astype(np.float64), drawn.total(depth), drawn.total(depth * depth)


@functools.cache
def _slices(rows: int) -> NDArray[np.int16]:
    return np.random.default_rng([SEED, 2]).integers(SLICES, size=(rows, DRAWS), dtype=np.int16)


@functools.lru_cache(maxsize=256)
def _t_tail(level: float, nu: float) -> tuple[float, Floats]:
    """ES / VaR, and the mean depth in each of `SLICES` equally likely slices of the tail.

    The integral of the loss beyond x is (nu + x^2) f(x) / (nu - 1), with f the density.
    """
    edges = -stdtrit(nu, level * np.arange(1, SLICES + 1) / SLICES)
    peak = math.exp(gammaln((nu + 1) / 2) - gammaln(nu / 2)) / math.sqrt(nu * math.pi)
    beyond = peak * nu / (nu - 1) * (1 + edges**2 / nu) ** ((1 - nu) / 2)
    losses = np.diff(beyond, prepend=0.0) * SLICES / level
    var, es = float(edges[-1]), float(losses.mean())
    return (es / var if var > 0 else math.inf), (losses - var) / (es - var)
