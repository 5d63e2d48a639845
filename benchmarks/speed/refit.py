"""A daily refit on 1000 days of the S&P 500, with like set beside like.

Warm, each side starts from its own estimate of the day before; varcli's time includes its first
cold start and its challenges. Cold, each starts from nothing. A peer is timed on a sample of the
days. No side is charged for compiling or importing.
"""

import importlib.util
import math
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks import peer
from benchmarks.speed.measurement import Measurement, timed
from varcli.arrays import Floats
from varcli.models.volatility.estimation import Fitter
from varcli.models.volatility.fallback import from_arch
from varcli.models.volatility.surface import Surface
from varcli.models.volatility.window import prepare

BLOCK = 250
FIRST_DAYS = (0, 1250, 2500, 3750)  # four blocks, spread over 1999 to 2018
SAMPLED, EVES = slice(12, None, 25), slice(11, None, 25)  # the peers' days, and those before them
TRIES = 3  # where a side is brief enough for noise to tell
CASES = (  # name, process, errors, AR lags
    ("GARCH-normal", "garch", "normal", 0),
    ("GJR-t", "gjr", "t", 0),
    ("EGARCH-t", "egarch", "t", 0),
    ("AR(2)-APARCH-skewt", "aparch", "skewt", 2),
)
STARTS = (("warm", "warm"), ("cold", "cold"), ("warm", "cold"))  # varcli's, and the peer's

Blocks = list[list[Floats]]


def _days(blocks: Blocks, which: slice) -> list[Floats]:
    return [window for block in blocks for window in block][which]


def _ours(model: Fitter, blocks: Blocks, best_of: int = 1) -> tuple[float, list[float]]:
    """Seconds a refit, and the log-likelihoods of the sampled days."""

    def refit_all() -> list[float]:
        return [loglik for block in blocks for loglik in peer.our_logliks(model, block)]

    refit_all()  # a rare window can call for code that is not yet compiled
    seconds, logliks = timed(refit_all, best_of)
    return seconds / len(logliks), logliks[SAMPLED]


def _met(ours: Sequence[float], theirs: Sequence[float]) -> tuple[str, bool]:
    met = np.count_nonzero(np.subtract(ours, theirs) >= -peer.TOLERANCE)
    return f"loglik >= peer's - {peer.TOLERANCE} in {met}/{len(ours)}", met == len(ours)


def _beside_arch(name: str, model: Fitter, blocks: Blocks) -> Iterator[Measurement]:
    windows = _days(blocks, SAMPLED)
    ours = {"warm": _ours(model, blocks)}
    seconds, logliks = timed(lambda: [model.fit(window, None).loglik for window in windows], TRIES)
    ours["cold"] = seconds / len(windows), logliks
    eves = [peer.arch_fit(model, window).params.to_numpy() for window in _days(blocks, EVES)]
    theirs = {}
    for start, starts in (("cold", [None] * len(eves)), ("warm", eves)):
        pairs = list(zip(windows, starts, strict=True))
        theirs[start] = timed(lambda pairs=pairs: [peer.arch_loglik(model, *p) for p in pairs])
    for own, other in STARTS:
        (seconds, logliks), (cost, reached) = ours[own], theirs[other]
        case, met = f"refit {name}, {own}", _met(logliks, reached)
        yield Measurement(case, f"arch {other}", seconds, cost / len(windows), *met)


def _rescored(model: Fitter, process: str, window: Floats, result: Any) -> float:
    """Our log-likelihood at scivol's estimate. Its own starts the variance in another way."""
    estimates = np.array(result.params)
    if process == "egarch":
        # It may centre |z| on another constant. Its first step gives omega in our convention.
        (alpha, gamma, beta), (first, second) = estimates[1:4], result.sigma2[:2]
        z = 100 * window[0] / math.sqrt(first)
        news = alpha * (abs(z) - math.sqrt(2 / math.pi)) + gamma * z
        estimates[0] = math.log(second) - news - beta * math.log(first)
    surface = Surface(model.specification, prepare(100 * window, 0, False, False))
    point = surface.at(from_arch(model.specification, estimates))
    return len(window) * math.log(100) - point.value


def _beside_scivol(name: str, process: str, dist: str, blocks: Blocks) -> Measurement:
    """Both sides fit a zero mean, and take the first variance from the whole window."""
    import scivol

    volatility = {"garch": scivol.GARCH, "gjr": scivol.GJRGARCH, "egarch": scivol.EGARCH}[process]
    density = {"normal": scivol.Normal, "t": scivol.StudentT}[dist]
    model = peer.fitter(process, dist, constant=False, presample="sample")
    seconds, ours = _ours(model, blocks, TRIES)
    windows = _days(blocks, SAMPLED)

    def fits(log_mode: bool) -> tuple[float, list[Any]]:
        return timed(
            lambda: [
                (volatility(1, 1) + density()).fit(100 * w, log_mode=log_mode) for w in windows
            ],
            TRIES,
        )

    # Which of its two optimisers is the faster depends on the model.
    cost, results = min(fits(True), fits(False), key=lambda pair: pair[0])
    theirs = [_rescored(model, process, *pair) for pair in zip(windows, results, strict=True)]
    met, sound = _met(ours, theirs)
    result = f"{met}; median {np.median(np.subtract(ours, theirs)):+.0e}"
    case = f"refit {name}, zero mean, warm"
    return Measurement(case, "scivol cold", seconds, cost / len(windows), result, sound)


def measure() -> Iterator[Measurement]:
    returns = peer.sp500_returns()
    blocks = [peer.windows(returns, first, BLOCK) for first in FIRST_DAYS]
    if not (has_scivol := importlib.util.find_spec("scivol")):
        print("refit: skipped scivol; install the `bench` extra to compare", file=sys.stderr)
    for name, process, dist, ar in CASES:
        yield from _beside_arch(name, peer.fitter(process, dist, ar), blocks)
        if has_scivol and process != "aparch":  # which scivol lacks
            yield _beside_scivol(name, process, dist, blocks)
