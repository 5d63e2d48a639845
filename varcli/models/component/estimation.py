"""One component filter's parameters: the mode of a t likelihood times a normal prior.

A few years of one series say little about ten parameters. The prior is how they varied among 28
daily series of indices, funds, futures and yields from 1990 to 2014, rounded. It favours neither
falls nor rises, so a short position is treated as the long one in the negated series.
"""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit

from varcli.arrays import Floats
from varcli.models.component import recursion
from varcli.models.component.recursion import run_filter, score
from varcli.numerics.simd import NATIVE_WIDTH

Asymmetry = Literal["sign", "trend"]

# Means and deviations, on the unbounded scales that `coefficients` converts from.
_SHARED_PRIOR = {
    "sign": [(0.0, 0.1), (1.6, 0.5), (3.7, 0.5), (-0.5, 0.8), (-1.7, 0.9)],
    "trend": [(0.0, 0.1), (2.3, 0.6), (3.7, 0.6), (-0.6, 0.7), (-1.5, 0.8)],
}
_RANGE_PRIOR = {"one asset": (2.6, 0.8), "several": (0.0, 1.5)}
_OWN_PRIOR = {
    "sign": [(0.0, 1.5), (0.0, 0.9)],
    "trend": [(0.0, 0.6), (0.0, 1.1), (1.8, 0.4), (-1.3, 1.3)],
}
_MOST_DEVIATIONS = 5  # from the prior's mean, which only a pegged or broken series asks for
_PROBE, _TOLERANCE, _MOST_STEPS = 1e-6, 2e-3, 60


class Sample(NamedTuple):
    """A window, in units of its usual move."""

    returns: Floats
    squared_ranges: Floats  # scaled to the mean of the squared returns, which fill their gaps
    opening: float  # the variance before the first day


class Run(NamedTuple):
    """A filter over a sample."""

    x: Floats  # the parameters, on their unbounded scales
    coefficients: Floats
    state: Floats  # after the last day
    log_sigma: Floats  # with one more for the day ahead
    loglik: float  # less a constant


def prior(asymmetry: Asymmetry, several_assets: bool) -> Floats:
    """Each parameter's mean, and its deviation."""
    ranges = _RANGE_PRIOR["several" if several_assets else "one asset"]
    return np.array([*_SHARED_PRIOR[asymmetry], ranges, *_OWN_PRIOR[asymmetry]]).T


def coefficients(asymmetry: Asymmetry, x: Floats) -> Floats:
    """Those of `recursion.COEFFICIENTS`, from parameters with a lane to a column."""
    found = np.zeros((len(recursion.COEFFICIENTS), x.shape[1]))
    slow, constant = np.exp(x[3:5])
    found[recursion.LEVEL] = x[0]
    found[[recursion.FAST_DECAY, recursion.SLOW_DECAY, recursion.RANGE_SHARE]] = expit(x[[1, 2, 5]])
    found[recursion.FAST_WEIGHT] = 1 / (1 + slow + constant)
    found[recursion.SLOW_WEIGHT] = slow * found[recursion.FAST_WEIGHT]
    if asymmetry == "sign":
        found[recursion.FAST_SIGN : recursion.TREND] = np.tanh([x[6], 0.4 * x[6] + x[7]])
    else:
        found[recursion.TREND :] = x[6], 0.3 * (0.8 * x[6] + x[7]), expit(x[8]), np.exp(x[9])
    return found


def run(asymmetry: Asymmetry, x: Floats, sample: Sample) -> tuple[Run, Floats, Floats]:
    """The filter at `x`, with the gradient and the information of its log-likelihood."""
    size = len(x)
    # Spare lanes make the compiled loop faster: it takes those beyond whole vectors one at a time.
    count = NATIVE_WIDTH * (size // NATIVE_WIDTH + 1)
    lanes = coefficients(asymmetry, x[:, None] + _PROBE * np.eye(size, count, 1))
    state = np.zeros((recursion.LOG_SIGMA + 1, lanes.shape[1]))
    state[[recursion.FAST, recursion.SLOW]] = sample.opening
    paths = np.empty((lanes.shape[1], len(sample.returns) + 1))
    run_filter(lanes, state, sample.returns, sample.squared_ranges, paths)
    slopes, information = np.empty(size), np.empty((size, size))
    loglik = score(paths, sample.returns, _PROBE, slopes, information)
    return (
        Run(x, lanes[:, 0].copy(), state[:, 0].copy(), paths[0].copy(), loglik),
        slopes,
        information,
    )


def estimate(asymmetry: Asymmetry, belief: Floats, sample: Sample, start: Floats | None) -> Run:
    """Fisher's scoring, from `start` or the prior's mean. It only climbs, so it cannot fail."""
    mean, precision = belief[0], belief[1] ** -2
    lowest, highest = mean - _MOST_DEVIATIONS * belief[1], mean + _MOST_DEVIATIONS * belief[1]
    best, step, height = None, np.zeros(len(mean)), -np.inf
    x = mean if start is None else start
    for _ in range(_MOST_STEPS):
        tried, slopes, information = run(asymmetry, np.clip(x + step, lowest, highest), sample)
        reached = tried.loglik - 0.5 * precision @ (tried.x - mean) ** 2
        if best is None or reached > height:
            best, x, height = tried, tried.x, reached
            slopes -= precision * (x - mean)
            step = np.linalg.solve(information + np.diag(precision), slopes)
            promised = step @ slopes / 2
        else:
            step, promised = step / 3, promised / 3
        if not promised > _TOLERANCE:
            break
    assert best is not None
    return best
