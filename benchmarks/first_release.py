"""Whole runs beside the same runs of the first release, whose source is taken from git.

Each side is `varcli run --jobs 1 --no-report --fresh` on the S&P 500, with its code compiled.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks import process
from benchmarks.measurement import Measurement
from benchmarks.peer import TOLERANCE, WINDOW

REFITS, FIGARCH_TARGET = 2000, 20


def _run(refits: int, out: Path, **variables: str) -> process.Usage:
    experiment = {
        "data": {"dataset": "arch-sample", "assets": ["SP500"]},
        "backtest": {"window": WINDOW, "forecasts": refits},
        "models": ["figarch"],
    }
    return process.run(experiment, out, "--fresh", *process.ONE_CORE, **variables)


def _logliks(out: Path) -> pd.Series:
    fits = pd.read_parquet(out / "fits.parquet")
    return fits[fits["parameter"] == "loglik"].set_index("origin")["value"]


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release, ours, theirs = process.first_release(folder), folder / "ours", folder / "theirs"
        for refits in (2, REFITS):  # the first compiles
            now = _run(refits, ours)
            before = _run(refits, theirs, PYTHONPATH=str(release))
        gaps = (_logliks(ours) - _logliks(theirs)).dropna()
    as_high = int((gaps >= -TOLERANCE).sum())
    yield Measurement(
        f"varcli run, {REFITS:,} FIGARCH refits",
        "the first release, where arch fits it",
        now.cpu,
        before.cpu,
        f"log-likelihood no more than {TOLERANCE} below in {as_high}/{REFITS}, "
        f"more than that above in {(gaps > TOLERANCE).sum()}",
        FIGARCH_TARGET,
        sound=as_high >= 0.99 * REFITS,
    )
