"""How time and memory grow with the work, and what a second worker gains.

Times of growth leave out start-up, which would flatter the ratio: they are those of a whole process
less that of the same experiment at its least size.
"""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks import prices
from benchmarks.peer import WINDOW
from benchmarks.speed import process
from benchmarks.speed.measurement import Measurement
from benchmarks.speed.options import option_book


def _singles(folder: Path, assets: int, origins: int, models: int) -> dict[str, Any]:
    # Windows a day apart cost the same and share no fit.
    entries = [
        {"model": model, "window": WINDOW - shorter, "name": f"{model}{shorter}"}
        for shorter in range(models // 2)
        for model in ("garch", "hs")
    ]
    closes = prices.simulated_prices(WINDOW + origins + 1, assets)
    return prices.experiment(closes, folder / "prices.csv", entries, forecasts=origins)


def _traded(folder: Path, assets: int, origins: int) -> dict[str, Any]:
    closes = prices.simulated_prices(WINDOW + origins + 1, assets).round(4)
    units = np.random.default_rng(2).integers(-300, 1000, (origins + 1, assets))
    held = pd.DataFrame(units, closes.index[WINDOW:], closes.columns.rename("asset"))
    held.stack().rename("units").to_csv(folder / "units.csv")
    experiment = prices.experiment(closes, folder / "prices.csv", ["hs", "fhs"], measure="pnl")
    return experiment | {"portfolios": {"book": {"units": str(folder / "units.csv")}}}


def _options(folder: Path, options: int, origins: int) -> dict[str, Any]:
    return option_book(folder, options, origins)[0]


class Curve(NamedTuple):
    name: str
    experiment: Callable[..., dict[str, Any]]
    size: dict[str, int]
    factor: int


CURVES = (
    Curve("garch and hs", _singles, {"assets": 10, "origins": 1000, "models": 2}, 10),
    Curve("hs and fhs, traded daily", _traded, {"assets": 2000, "origins": 1000}, 2),
    Curve("hs", _options, {"options": 1000, "origins": 250}, 2),
)


def _growth(curve: Curve, folder: Path) -> Iterator[Measurement]:
    def run(size: dict[str, int]) -> process.Usage:
        return process.run(curve.experiment(folder, **size), folder / "out", *process.ONE_CORE)

    start_up = min(run(dict.fromkeys(curve.size, 2)).cpu for _ in range(2))  # the first compiles
    base = run(curve.size)
    case = ", ".join([curve.name, *(f"{count:,} {axis}" for axis, count in curve.size.items())])
    for axis, count in curve.size.items():
        grown = run(curve.size | {axis: curve.factor * count})
        missing = process.forecasts(folder / "out")["var"].isna().sum()
        yield Measurement(
            case,
            f"{curve.factor} times the {axis}",
            base.cpu - start_up,
            grown.cpu - start_up,
            f"peak {base.megabytes:.0f} and {grown.megabytes:.0f} MB; {missing} forecasts missing",
            not missing,
        )


def _workers(folder: Path) -> Measurement:
    """By the wall clock of the whole process, so it needs two idle cores."""
    closes, kind = prices.stocks()
    models = [{"model": ["gjr", "garch"], "dist": ["t", "skewt"]}]
    experiment, one, two = (
        prices.experiment(closes, folder / "prices.csv", models),
        folder / "one",
        folder / "two",
    )
    serial = process.run_compiled(experiment, one)
    parallel = process.run(experiment, two, "--jobs", "2", "--no-report")
    rows = process.forecasts(one)
    same = rows.equals(process.forecasts(two))
    return Measurement(
        f"two workers, {len(rows):,} refits of {kind} stocks",
        "one worker",
        parallel.wall,
        serial.wall,
        "the same forecasts, bit for bit" if same else "the forecasts differ",
        same,
        unit="wall",
    )


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        for curve in CURVES:
            yield from _growth(curve, Path(folder))
        yield _workers(Path(folder))
