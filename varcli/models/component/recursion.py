"""The component filter, compiled. Returns y and squared ranges x are in units of the usual move.

    news  u = share x + (1 - share) y^2;  it is damped by d = (1 + u / (30 h))^-1/2, y by root d
    fast  f' = fast_decay f + (1 - fast_decay) d u (1 - fast_sign sign(y))
    slow  s' likewise, with slow_decay and slow_sign
    trend m' = trend_decay m + (1 - trend_decay) y;  long trend n' = 0.975 n + 0.05 y
    h = (1 - fast_weight - slow_weight) + fast_weight f + slow_weight s
    ln sigma = level + ln(h + trend_size m^2) / 2 - l / root(h + l^2),  l = trend m + long_trend n

An unchanged price mostly means that nothing traded, so such a day moves no state and is not scored.
Each kernel runs many lanes side by side: nearby parameters when fitting, paths when simulating.
"""

import math

import numpy as np

from varcli.arrays import Floats
from varcli.numerics.compiled import inner, kernel
from varcli.numerics.elementary import dot, exp, log

COEFFICIENTS = (
    *("level", "fast_decay", "slow_decay", "fast_weight", "slow_weight", "range_share"),
    *("fast_sign", "slow_sign", "trend", "long_trend", "trend_decay", "trend_size"),
)
LEVEL, FAST_DECAY, SLOW_DECAY, FAST_WEIGHT, SLOW_WEIGHT, RANGE_SHARE = range(6)
FAST_SIGN, SLOW_SIGN, TREND, LONG_TREND, TREND_DECAY, TREND_SIZE = range(6, 12)
# The rows of the state. The last two follow from the others.
FAST, SLOW, MOVE, LONG_MOVE, VARIANCE, LOG_SIGMA = range(6)

NU = 10.0  # of the t distribution whose likelihood is maximised
WILD_NEWS = 30.0  # times the variance; beyond it news counts by its root, as it may be a bad quote
LANES = 128  # of paths, which then stay in the processor's cache


@inner
def _settle(coefficients: Floats, state: Floats) -> None:
    """Fill each lane's variance and ln sigma from its components."""
    c = coefficients
    for i in range(state.shape[1]):
        fast, slow, move = state[FAST, i] - 1, state[SLOW, i] - 1, state[MOVE, i]
        variance = 1 + c[FAST_WEIGHT, i] * fast + c[SLOW_WEIGHT, i] * slow
        lean = c[TREND, i] * move + c[LONG_TREND, i] * state[LONG_MOVE, i]
        spread = 0.5 * log(variance + c[TREND_SIZE, i] * move * move)
        state[VARIANCE, i] = variance
        state[LOG_SIGMA, i] = c[LEVEL, i] + spread - lean / math.sqrt(variance + lean * lean)


@inner
def _step(coefficients: Floats, state: Floats, returns: Floats, squared_ranges: Floats) -> None:
    """Move each lane on by its own day."""
    c = coefficients
    for i in range(state.shape[1]):
        y, share = returns[i], c[RANGE_SHARE, i]
        news = share * squared_ranges[i] + (1 - share) * y * y
        damping = 1 / math.sqrt(1 + news / (WILD_NEWS * state[VARIANCE, i]))
        news *= damping
        sign = (1.0 if y > 0 else 0.0) - (1.0 if y < 0 else 0.0)
        y *= math.sqrt(damping)
        fast, slow = news * (1 - c[FAST_SIGN, i] * sign), news * (1 - c[SLOW_SIGN, i] * sign)
        moved = sign * sign
        state[FAST, i] += moved * (1 - c[FAST_DECAY, i]) * (fast - state[FAST, i])
        state[SLOW, i] += moved * (1 - c[SLOW_DECAY, i]) * (slow - state[SLOW, i])
        state[MOVE, i] += moved * (1 - c[TREND_DECAY, i]) * (y - state[MOVE, i])
        state[LONG_MOVE, i] += moved * 0.025 * (2 * y - state[LONG_MOVE, i])
    _settle(coefficients, state)


@kernel
def run_filter(
    coefficients: Floats, state: Floats, returns: Floats, squared_ranges: Floats, paths: Floats
) -> None:
    """Run every lane over the same days. `paths` gets ln sigma by lane, one day more than those."""
    lanes = state.shape[1]
    day = np.empty((2, lanes))
    _settle(coefficients, state)
    for t in range(len(returns) + 1):
        for i in range(lanes):
            paths[i, t] = state[LOG_SIGMA, i]
        if t < len(returns):
            for i in range(lanes):
                day[0, i], day[1, i] = returns[t], squared_ranges[t]
            _step(coefficients, state, day[0], day[1])


@kernel
def score(
    paths: Floats, returns: Floats, probe: float, slopes: Floats, information: Floats
) -> float:
    """The t log-likelihood of lane 0, less a constant; its gradient and Fisher's information.

    Each further lane has one parameter moved by `probe`, and is overwritten.
    """
    n, base = len(returns), paths[0]
    pulls, loglik = np.empty(n), 0.0
    for t in range(n):
        squared = returns[t] * returns[t] * exp(-2 * base[t]) / (NU - 2)
        loglik -= (base[t] if returns[t] != 0 else 0.0) + 0.5 * (NU + 1) * log(1 + squared)
        pulls[t] = (NU + 1) * squared / (1 + squared) - 1
    for i in range(len(slopes)):
        moved = paths[i + 1, :n]
        for t in range(n):
            moved[t] = (moved[t] - base[t]) / probe if returns[t] != 0 else 0.0
        slopes[i] = dot(moved, pulls)
        for j in range(i + 1):
            information[i, j] = information[j, i] = 2 * NU / (NU + 3) * dot(moved, paths[j + 1])
    return loglik


@inner
def _spread(by_filter: Floats, by_lane: Floats) -> None:
    for k in range(len(by_filter)):
        for row in range(len(by_lane)):
            by_lane[row, k * LANES : (k + 1) * LANES] = by_filter[k, row]


@kernel
def simulate(
    coefficients: Floats, start: Floats, terms: Floats, shocks: Floats, future: Floats
) -> None:
    """Fill `future` with returns, a day to a row, from the geometric mean of the filters' sigma.

    `coefficients` and `start` have a row for each filter. `terms` are the autocorrelation of z,
    its last value, the two coefficients of x / sigma^2 on z^2, and the most that ln sigma may be.
    """
    autocorrelation, last, range_base, range_slope, ceiling = terms
    filters, (days, paths) = len(start), shocks.shape
    # The filters lie side by side. In a loop over them, the compiler would take one lane at a time.
    lanes = filters * LANES
    tiled, state = np.empty((coefficients.shape[1], lanes)), np.empty((start.shape[1], lanes))
    returns, squared_ranges = np.zeros(lanes), np.zeros(lanes)
    lagged, log_sigma = np.empty(LANES), np.empty(LANES)
    _spread(coefficients, tiled)
    for first in range(0, paths, LANES):
        _spread(start, state)
        lagged[:] = last
        for t in range(days):
            log_sigma[:] = 0.0
            for k in range(filters):
                own = state[LOG_SIGMA, k * LANES :]
                for i in range(LANES):
                    log_sigma[i] += own[i] / filters
            drawn, ahead = shocks[t, first:], future[t, first:]
            for i in range(min(LANES, paths - first)):
                sigma = exp(min(log_sigma[i], ceiling))
                z = drawn[i] + autocorrelation * lagged[i] if drawn[i] != 0 else 0.0
                ahead[i] = returns[i] = sigma * z
                squared_ranges[i] = sigma * sigma * (range_base + range_slope * z * z)
                lagged[i] = min(max(z, -3.0), 3.0)
            for i in range(LANES, lanes):
                returns[i], squared_ranges[i] = returns[i - LANES], squared_ranges[i - LANES]
            _step(tiled, state, returns, squared_ranges)
