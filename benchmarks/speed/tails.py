"""A daily refit of a tail on GARCH residuals of the S&P 500, with its 1% quantile and shortfall.

Warm, each side starts from its own estimate of the day before; varcli's time includes its first
cold start and its challenges. SciPy is charged for its fit alone.
"""

import warnings
from collections.abc import Iterator

from scipy import stats

from benchmarks import peer
from benchmarks.speed.measurement import Measurement, timed
from benchmarks.speed.refit import STARTS
from varcli.models.tails.hyperbolic_fit import fit_hyperbolic

BLOCK = 250
FIRST_DAYS = (0, 1250, 2500, 3750)
PEER_EVERY = 125
TOLERANCE = 1e-3
CASES = (("NIG", False, stats.norminvgauss), ("GH", True, stats.genhyperbolic))


def _ours(general, blocks):
    """Each block starts cold."""
    logliks = []
    for block in blocks:
        search = None
        for z in block:
            fit = fit_hyperbolic(general, z, search)
            fit.law.tail(0.01)
            search = fit.search
            logliks.append(fit.values["loglik"])
    return logliks


def _scipy(family, z, start=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if start is None:
            return family.fit(z)
        return family.fit(z, *start[:-2], loc=start[-2], scale=start[-1])


def _compare(name, general, family, blocks):
    days = [z for block in blocks for z in block]
    sampled, eves = days[PEER_EVERY - 1 :: PEER_EVERY], days[PEER_EVERY - 2 :: PEER_EVERY]
    _ours(general, [sampled[:1]])  # compiling is not charged
    seconds, logliks = timed(lambda: _ours(general, blocks))
    ours = {"warm": (seconds / len(days), logliks[PEER_EVERY - 1 :: PEER_EVERY])}
    seconds, logliks = timed(lambda: _ours(general, [[z] for z in sampled]))
    ours["cold"] = seconds / len(sampled), logliks
    pairs = [(z, _scipy(family, eve)) for z, eve in zip(sampled, eves, strict=True)]
    theirs = {
        "warm": timed(lambda: [_scipy(family, *pair) for pair in pairs]),
        "cold": timed(lambda: [_scipy(family, z) for z in sampled]),
    }
    for own, other in STARTS:
        (seconds, logliks), (cost, fits) = ours[own], theirs[other]
        met = sum(
            loglik >= family.logpdf(z, *fit).sum() - TOLERANCE
            for loglik, z, fit in zip(logliks, sampled, fits, strict=True)
        )
        accuracy = f"loglik >= SciPy's - {TOLERANCE} in {met}/{len(sampled)}"
        case = f"refit {name} tail, {own}"
        times = seconds, cost / len(sampled)
        yield Measurement(case, f"SciPy {other}", *times, accuracy, met == len(sampled))


def measure() -> Iterator[Measurement]:
    returns, garch = peer.sp500_returns(), peer.fitter("garch", "normal", 0)
    blocks = [
        [garch.fit(window, None).standardised for window in peer.windows(returns, first, BLOCK)]
        for first in FIRST_DAYS
    ]
    for case in CASES:
        yield from _compare(*case, blocks)
