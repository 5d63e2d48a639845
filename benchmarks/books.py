"""A book of 2,000 assets that trades every day, beside fixed units on the same simulated prices.

Each side is a whole `varcli run --jobs 1 --no-report --fresh`, from CSV files to stored tables. The
traded book runs `hs` and `fhs`, with a row of its positions file for each asset and origin. The
fixed one runs `hs` and `ewma`, in the first release.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import prices, process
from benchmarks.measurement import Measurement
from benchmarks.peer import WINDOW

ASSETS, ORIGINS = 2000, 1000
TIME_TARGET, MOST_MEGABYTES, DOUBLING_TARGET = 3, 2000, 2.2


def _experiments(folder: Path, assets: int, origins: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The traded book, and its first snapshot as fixed units."""
    closes = prices.simulated_prices(WINDOW + origins + 1, assets).round(4)
    units = np.random.default_rng(2).integers(-300, 1000, (origins + 1, assets))
    held = pd.DataFrame(units, closes.index[WINDOW:], closes.columns.rename("asset"))
    traded, fixed = folder / "traded.csv", folder / "fixed.csv"
    held.stack().rename("units").to_csv(traded)
    held.iloc[0].rename("units").to_csv(fixed)
    common = prices.experiment(closes, folder / "prices.csv", [], measure="pnl")
    return (
        common | {"portfolios": {"book": {"units": str(traded)}}, "models": ["hs", "fhs"]},
        common | {"portfolios": {"book": {"units": str(fixed)}}, "models": ["hs", "ewma"]},
    )


def _run(experiment: dict[str, Any], out: Path, **variables: str) -> process.Usage:
    return process.run(experiment, out, "--fresh", *process.ONE_CORE, **variables)


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release, ours, theirs = process.release(folder), folder / "ours", folder / "theirs"
        for size in ((2, 2), (2, 2), (ASSETS, ORIGINS)):  # the first compiles
            traded, fixed = _experiments(folder, *size)
            whole, peer = _run(traded, ours), _run(fixed, theirs, PYTHONPATH=str(release))
            if size[0] < ASSETS:
                start_up = whole.cpu
        rows = process.forecasts(ours)
        count, case = rows["var"].count(), f"{ASSETS:,} assets traded daily"
        yield Measurement(
            case,
            "fixed units, first release",
            whole.cpu,
            peer.cpu,
            f"{count:,} of {2 * ORIGINS:,} forecasts",
            TIME_TARGET,
            at_most=True,
            sound=count == 2 * ORIGINS,
        )
        beside = f"{peer.megabytes:.0f} MB for fixed units"
        yield Measurement(
            case, "the limit", whole.megabytes, MOST_MEGABYTES, beside, 1, at_most=True, unit="MB"
        )
        for axis, size in (("assets", (2 * ASSETS, ORIGINS)), ("origins", (ASSETS, 2 * ORIGINS))):
            double = _run(_experiments(folder, *size)[0], ours)
            yield Measurement(
                f"twice the {axis}, less start-up",
                case,
                double.cpu - start_up,
                whole.cpu - start_up,
                f"peak {double.megabytes:.0f} MB",
                DOUBLING_TARGET,
                at_most=True,
            )
