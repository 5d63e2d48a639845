"""Run the speed benchmarks, or those named, and print one table. Exit 1 on a wrong result."""

import argparse
import importlib
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table
from threadpoolctl import threadpool_limits

from benchmarks.speed import jobs, process
from benchmarks.speed.measurement import Measurement

# Modules of `benchmarks.speed`, each with `measure() -> Iterable[Measurement]`.
MODULES = (
    *("refit", "tails", "state_model", "hs", "whole_runs", "chlebus", "dcc", "options"),
    *("reading", "paths", "growth"),
)


def amount(value: float, unit: str) -> str:
    if unit == "MB":
        return f"{value:.0f} MB"
    scale, name = (1e6, "us") if value < 1e-3 else (1e3, "ms") if value < 1 else (1, "s")
    suffix = " wall" if unit == "wall" else ""
    return f"{figure(value * scale)} {name}{suffix}"


def figure(value: float) -> str:
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2 if value >= 0.1 else 3}f}"


def table(measurements: Sequence[Measurement]) -> Table:
    numbers = (Column(header, justify="right") for header in ("varcli", "other", "ratio"))
    caption = "Times are CPU times unless marked. The ratio is the other's cost over varcli's."
    rows = Table("case", "beside", *numbers, "result", box=box.SIMPLE_HEAD, caption=caption)
    for row in measurements:
        beside = ["", ""]
        if row.theirs is not None:
            beside = [amount(row.theirs, row.unit), figure(row.theirs / row.ours)]
        result = row.result if row.sound else f"WRONG: {row.result}"
        rows.add_row(row.case, row.other, amount(row.ours, row.unit), *beside, result)
    return rows


def measure(names: Sequence[str], revision: process.Revision | None) -> Iterator[Measurement]:
    for name in names:
        print(f"measuring {name}", file=sys.stderr)
        if name in jobs.JOBS:
            yield jobs.measure(name, revision)
        else:
            module = importlib.import_module(f"benchmarks.speed.{name}")
            with threadpool_limits(1):
                yield from module.measure()


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    choices = f"{', '.join(MODULES)}; or a whole job: {', '.join(jobs.JOBS)}"
    parser.add_argument("names", nargs="*", metavar="NAME", help=choices)
    parser.add_argument(
        "--against", metavar="REVISION", help="time the whole jobs beside this git revision"
    )
    options = parser.parse_args(arguments)
    for name in options.names:
        if name not in (*MODULES, *jobs.JOBS):
            parser.error(f"no benchmark '{name}'; choose from {choices}")
        if options.against and name in MODULES:
            parser.error(f"--against is for the whole jobs ({', '.join(jobs.JOBS)}), not '{name}'")
    usual = jobs.USUAL if options.against else (*MODULES, *jobs.USUAL)
    with tempfile.TemporaryDirectory() as folder:
        try:
            revision = process.check_out(options.against, Path(folder)) if options.against else None
        except LookupError as error:
            parser.error(str(error))
        measurements = list(measure(options.names or usual, revision))
    Console(width=None if sys.stdout.isatty() else 200).print(table(measurements))
    return 0 if all(row.sound for row in measurements) else 1


if __name__ == "__main__":
    sys.exit(main())
