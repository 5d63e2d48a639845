"""A day of historical simulation, beside pandas' rolling quantile.

varcli goes through its backtest loop, and also gives the ES and the outcome's probability.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import peer, prices
from benchmarks.speed.measurement import Measurement, timed
from varcli.api import execute, prepare
from varcli.backtest.executors.execution import Execution


def measure() -> Iterator[Measurement]:
    closes, kind = prices.stocks()
    with tempfile.TemporaryDirectory() as folder:
        plan = prepare(prices.experiment(closes, Path(folder, "prices.csv"), ["hs"]))
    rows = execute(plan, jobs=1).forecasts
    seconds, _ = timed(lambda: list(Execution(jobs=1).blocks(plan.tasks)), best_of=2)
    returns = np.log(closes).diff().iloc[1:-1]
    peer_seconds, theirs = timed(
        lambda: returns.rolling(peer.WINDOW).quantile(prices.LEVEL).dropna(), best_of=2
    )
    gap = max(
        np.abs(own["var"].to_numpy() + theirs[stock].to_numpy()).max()
        for stock, own in rows.groupby("portfolio", observed=True)
    )
    yield Measurement(
        f"hs origin, {kind} stocks",
        "pandas",
        seconds / len(rows),
        peer_seconds / len(rows),
        f"VaR within {gap:.0e}",
        gap < 1e-12,
    )
