"""DCC: a year of monthly refits on 500 assets, and a refit on 10 beside multiarch.

The returns are simulated from a one-factor model with GARCH volatilities.
"""

import importlib.util
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.prices import simulated
from benchmarks.speed import process
from benchmarks.speed.measurement import Measurement, timed
from varcli.models.core.contract import Request
from varcli.models.correlation.model import Dcc
from varcli.models.origin import Origin, Position

WINDOW, ORIGINS, MONTH = 1000, 252, 21
LARGE, SMALL = 500, 10
TIMED_MARGINS, WARM_REFITS = 10, 100


def large() -> Measurement:
    returns = simulated(WINDOW + ORIGINS, LARGE)
    days = pd.bdate_range("2000-01-03", periods=len(returns), name="date")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "returns.parquet"
        pd.DataFrame(returns, days).add_prefix("S").to_parquet(file)
        out = Path(folder) / "out"
        experiment = {
            "data": {"returns": str(file), "unit": "simple"},
            "portfolios": {"book": {"weights": "equal"}},
            "backtest": {
                "window": WINDOW,
                "refit_every": MONTH,
                "forecasts": ORIGINS,
                "levels": 0.01,
            },
            "models": ["dcc"],
        }
        usage = process.run_compiled(experiment, out)
        ok = (process.forecasts(out)["status"] == "ok").sum()

    from arch import arch_model

    series = 100 * returns[:WINDOW, :TIMED_MARGINS].T
    margins, _ = timed(lambda: [arch_model(one).fit(disp="off") for one in series])
    return Measurement(
        f"dcc, {LARGE} assets, {ORIGINS // MONTH} monthly refits",
        "arch, margins only",
        usage.cpu,
        margins / TIMED_MARGINS * LARGE * (ORIGINS // MONTH),
        f"{ok} of {ORIGINS} ok, peak {usage.megabytes:.0f} MB",
        ok == ORIGINS,
    )


def small() -> Iterator[Measurement]:
    import multiarch

    returns, weights = simulated(WINDOW + WARM_REFITS, SMALL), np.full(SMALL, 1 / SMALL)
    position = Position("book", tuple(map(str, range(SMALL))), False, False, False, True)
    estimator = Dcc().filter(Request(position, (0.01,), ("long",), (1,)))

    def origin(start: int) -> Origin:
        past = returns[: start + WINDOW]
        return Origin(
            position, past @ weights, past, weights, np.ones(len(past) + 1), start, (1, 1)
        )

    def peer(start: int) -> Any:
        return multiarch.DCC(returns[start : start + WINDOW]).fit(se=None)

    estimator.fit(origin(0), None), peer(0)  # compiling is not charged
    cold, first = timed(lambda: estimator.fit(origin(0), None), best_of=5)
    state, began = first, time.process_time()
    for start in range(1, WARM_REFITS + 1):
        state = estimator.fit(origin(start), state)
    warm = (time.process_time() - began) / WARM_REFITS
    for case, seconds, ours, start in (
        ("cold", cold, first, 0),
        ("daily", warm, state, WARM_REFITS),
    ):
        peer_seconds, theirs = timed(lambda start=start: peer(start), best_of=3)
        fit = ours.parameters()
        gap = np.abs(theirs.corr_params - (fit["a"], fit["b"])).max()
        accuracy = f"a, b within {gap:.0e}; log-likelihood {fit['loglik'] - theirs.loglik:+.2f}"
        name = f"dcc, {SMALL} assets, {case} refit"
        yield Measurement(name, "multiarch", seconds, peer_seconds, accuracy, gap < 0.005)


def measure() -> Iterator[Measurement]:
    yield large()
    if importlib.util.find_spec("multiarch"):
        yield from small()
    else:
        print("dcc: skipped multiarch; install the `bench` extra to compare", file=sys.stderr)
