"""A daily `auto` forecast, with its refit, beside one cold GJR-t fit by arch on the same window."""

from collections.abc import Iterator

import varcli
from benchmarks import peer
from benchmarks.measurement import Measurement
from benchmarks.timing import timed

ORIGINS, PEER_EVERY, TARGET = 2000, 50, 10


def measure() -> Iterator[Measurement]:
    """varcli's time is that of a whole run, which also reads the prices and scores the result."""
    settings = {"dataset": "arch-sample", "assets": "SP500", "window": peer.WINDOW, "jobs": 1}
    varcli.run(**settings, forecasts=2)  # to load the compiled code
    ours, results = timed(lambda: varcli.run(**settings, forecasts=ORIGINS))
    returns, model = peer.sp500_returns(), peer.fitter("gjr", "t")
    windows = peer.windows(returns, len(returns) - peer.WINDOW - ORIGINS, ORIGINS)[::PEER_EVERY]
    peer.arch_fit(model, windows[0])
    theirs, _ = timed(lambda: [peer.arch_fit(model, window) for window in windows])
    yield Measurement(
        "auto, a daily refit and forecast",
        "arch, one cold GJR-t fit",
        ours / ORIGINS,
        theirs / len(windows),
        f"{results.missing} forecasts missing",
        TARGET,
        sound=not results.missing,
    )
