"""Simulated VaR and ES beside ten million plain paths: their bias, spread and stated error.

The model is a GJR that was fitted to the S&P 500. The plain side draws independent shocks with
arch or NumPy, and steps them in NumPy. It is cut into forecasts of 40,000 paths, whose spread is
the one to stay under. varcli makes as many forecasts, each with another seed.
"""

from collections.abc import Callable, Iterator

import numpy as np
from arch import univariate

from benchmarks import peer
from benchmarks.speed.measurement import Measurement, timed
from varcli.arrays import Floats
from varcli.models.core.simulated import PATHS, Simulated
from varcli.models.distributions.inversion import Invertible
from varcli.models.tails.empirical import Residuals
from varcli.models.volatility.estimation import Fit
from varcli.numerics import sobol

FORECASTS, DAYS = 250, 10
HORIZONS, LEVELS = (2, DAYS), (0.001, 0.01, 0.025, 0.1)
THEIR_LAWS = {
    "normal": univariate.Normal,
    "t": univariate.StudentsT,
    "skewt": univariate.SkewStudent,
    "ged": univariate.GeneralizedError,
}
MOST_BIAS = 4.0  # standard errors, in the largest of 32 figures
SPREAD_NOISE = 3 / np.sqrt(FORECASTS)  # three standard errors of a ratio of two spreads

Draw = Callable[[tuple[int, int]], Floats]


def plain_gains(fit: Fit, draw: Draw) -> Floats:
    named, shocks = fit.parameters(), draw((DAYS, PATHS))
    variance, returns = fit.sigma**2, np.empty_like(shocks)
    for day, shock in enumerate(shocks):
        residual = np.sqrt(variance) * shock
        returns[day] = named["mu"] + residual
        impact = named["alpha1"] + named["gamma1"] * (residual < 0)
        variance = named["omega"] + impact * residual**2 + named["beta1"] * variance
    return np.asarray(returns.cumsum(axis=0))


def _sides(gains: Floats) -> list[Floats]:
    return [sign * gains[horizon - 1] for horizon in HORIZONS for sign in (1, -1)]


def _plain_tails(gains: Floats) -> list[float]:
    ordered, counts = np.sort(gains), [round(level * len(gains)) for level in LEVELS]
    return [x for n in counts for x in (ordered[n - 1 : n + 1].mean(), ordered[:n].mean())]


def _ours(fit: Fit, law: Invertible, seed: int) -> Floats:
    """The figures, and their standard errors."""
    shocks = law.from_uniform(sobol.uniforms(np.random.default_rng(seed), DAYS, PATHS))
    laws = [
        Simulated(gains, sobol.sets(PATHS)) for gains in _sides(fit.simulate_gains(shocks, True))
    ]
    pairs = [(one.tail(level), one.error(level)) for one in laws for level in LEVELS]
    return np.swapaxes(pairs, 0, 1).reshape(2, -1)


def _compare(name: str, fit: Fit, law: Invertible, draw: Draw) -> Measurement:
    _ours(fit, law, 0)  # compiles
    seconds, found = timed(lambda: [_ours(fit, law, seed) for seed in range(FORECASTS)])
    figures, errors = np.swapaxes(found, 0, 1)
    peer_seconds, plain = timed(lambda: [_sides(plain_gains(fit, draw)) for _ in range(FORECASTS)])
    theirs = np.array([[_plain_tails(gains) for gains in one] for one in plain]).reshape(
        FORECASTS, -1
    )
    truth = np.ravel([_plain_tails(np.concatenate(side)) for side in zip(*plain, strict=True)])
    spread, their_spread = figures.std(axis=0, ddof=1), theirs.std(axis=0, ddof=1)
    gaps = np.abs(figures.mean(axis=0) - truth)
    bias = (gaps / np.hypot(spread, their_spread) * np.sqrt(FORECASTS)).max()
    shares, stated = spread / their_spread, np.sqrt((errors**2).mean(axis=0)) / spread
    return Measurement(
        f"{PATHS:,} ten-day paths, {name}",
        "NumPy, independent shocks",
        seconds / FORECASTS,
        peer_seconds / FORECASTS,
        f"gap at most {bias:.1f} errors, {(gaps / np.abs(truth)).max():.2%}; spread "
        f"{shares.min():.2f} to {shares.max():.2f} of the peer's; stated error "
        f"{stated.min():.2f} to {stated.max():.2f} of the spread",
        sound=bias < MOST_BIAS and shares.max() < 1 + SPREAD_NOISE,
    )


def measure() -> Iterator[Measurement]:
    window, rng = peer.sp500_returns()[-peer.WINDOW :], np.random.default_rng(0)
    for dist, family in THEIR_LAWS.items():
        fit = peer.fitter("gjr", dist).fit(window, None)
        shape = [value for name, value in fit.parameters().items() if name in ("nu", "skew")]
        yield _compare(dist, fit, fit.law, family(seed=rng).simulate(shape))
    residuals = Residuals(fit.standardised, "linear")
    yield _compare("empirical", fit, residuals, lambda size: rng.choice(residuals.values, size))
