"""Whole jobs that no other library does, timed by themselves or beside a revision of varcli.

Each is one process on one core, from its start to its exit, with its code already compiled.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from benchmarks import prices
from benchmarks.findings import as_file, sound_desks
from benchmarks.peer import WINDOW
from benchmarks.speed import process
from benchmarks.speed.measurement import Measurement
from benchmarks.speed.night import night
from benchmarks.speed.process import Revision, Usage
from varcli.locations import bundled


def _config(name: str, folder: Path, revision: Revision | None) -> Usage:
    experiment = yaml.safe_load((bundled("configs") / f"{name}.yaml").read_bytes())
    return process.run_compiled(experiment, folder / "out", revision)


def _quickstart(folder: Path, revision: Revision | None) -> Usage:
    words = "run", bundled("configs") / "quickstart.yaml", "--out", folder / "out", "--fresh"
    process.varcli(*words, "--jobs", "1", revision=revision)
    return process.varcli(*words, "--jobs", "1", revision=revision)


def _book(
    model: str, assets: int, backtest: dict[str, Any], folder: Path, revision: Revision | None
) -> Usage:
    closes = prices.simulated_prices(WINDOW + backtest["forecasts"] + 20, assets)
    file = folder / "prices.csv"
    experiment = prices.experiment(closes, file, [model], measure="return", **backtest)
    experiment["portfolios"] = {"book": {"units": 1}}
    return process.run_compiled(experiment, folder / "out", revision)


def _evaluate(folder: Path, revision: Revision | None) -> Usage:
    as_file(sound_desks("ewma", 2500, 500)).to_csv(folder / "desks.csv", index=False)
    words = "evaluate", folder / "desks.csv", "--level", "0.01", "--out", folder / "out"
    process.varcli(*words, revision=revision)
    return process.varcli(*words, revision=revision)


def _reproduce(folder: Path, revision: Revision | None) -> Usage:
    """Run it after the other jobs, or it is charged for more of the compiling."""
    words = "reproduce", "all", "--out", folder, "--jobs", "1", "--brief"
    return process.varcli(*words, revision=revision)


class Job(NamedTuple):
    case: str
    run: Callable[[Path, Revision | None], Usage]


JOBS = {
    "quickstart": Job("configs/quickstart.yaml, with its report", _quickstart),
    "wse34": Job("configs/wse34.yaml", partial(_config, "wse34")),
    "wse50": Job("configs/wse50.yaml", partial(_config, "wse50")),
    "fhs-book": Job(
        "fhs at 20 days, 100 assets, 100 origins",
        partial(_book, "fhs", 100, {"horizons": [20], "forecasts": 100}),
    ),
    "dcc-book": Job(
        "dcc at 1 and 10 days, 20 assets, 250 origins",
        partial(_book, "dcc", 20, {"horizons": [1, 10], "forecasts": 250}),
    ),
    "evaluate": Job("evaluate, 500 desks by 2,500 days, with its report", _evaluate),
    "night": Job("forecast, 50 desks with ten years of ledger", night),
    "reproduce": Job("reproduce all", _reproduce),
}
USUAL = tuple(name for name in JOBS if name != "reproduce")  # which takes minutes by itself


def measure(name: str, revision: Revision | None) -> Measurement:
    def run(side: Revision | None) -> Usage:
        with tempfile.TemporaryDirectory() as folder:
            return JOBS[name].run(Path(folder), side)

    ours, other, theirs = run(None), "", None
    result = f"exit code {ours.code}, peak {ours.megabytes:.0f} MB"
    if revision:
        before = run(revision)
        other, theirs = revision.name, before.cpu
        result += f"; there {before.code} and {before.megabytes:.0f} MB"
    return Measurement(JOBS[name].case, other, ours.cpu, theirs, result, ours.code == 0)
