"""Run the benchmarks, or those named, and print one table. Exit 1 when a target is missed."""

import argparse
import importlib
import sys

from rich import box
from rich.console import Console
from rich.table import Column, Table
from threadpoolctl import threadpool_limits

from benchmarks.measurement import Measurement

# Modules of this package, each with `measure() -> Iterable[Measurement]`.
BENCHMARKS = (
    *("refit", "hs", "whole_run", "dcc", "workers", "scaling", "startup", "quickstart"),
    *("msf_sbekk", "state_model", "tails", "reading", "books", "auto", "paths", "first_release"),
    *("options", "desks", "night", "evaluate"),
)
ONLY_BY_NAME = ("increment", "chlebus")  # each takes minutes


def amount(value: float, unit: str) -> str:
    if unit == "MB":
        return f"{value:.0f} MB"
    scale, name = (1e6, "us") if value < 1e-3 else (1e3, "ms") if value < 1 else (1, "s")
    return f"{figure(value * scale)} {name}" + " wall" * (unit == "wall")


def figure(value: float) -> str:
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2 if value >= 0.1 else 3}f}"


def table(measurements: list[Measurement]) -> Table:
    numbers = (Column(header, justify="right") for header in ("varcli", "peer", "ratio", "target"))
    caption = (
        "Times are CPU times unless marked. "
        "A ratio is the peer over varcli; under a target of <=, varcli over the peer."
    )
    rows = Table("case", "against", *numbers, "accuracy", box=box.SIMPLE_HEAD, caption=caption)
    for row in measurements:
        rows.add_row(
            row.case,
            row.peer,
            amount(row.ours, row.unit),
            amount(row.theirs, row.unit),
            ("MISSED " if row.missed else "") + figure(row.ratio),
            "" if row.target is None else f"{'<=' if row.at_most else '>='} {round(row.target, 2)}",
            row.accuracy,
        )
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    choices = f"{', '.join(BENCHMARKS)}; and only by name, {', '.join(ONLY_BY_NAME)}"
    parser.add_argument("names", nargs="*", metavar="NAME", help=choices)
    names = parser.parse_args().names or BENCHMARKS
    for name in names:
        if name not in BENCHMARKS + ONLY_BY_NAME:
            parser.error(f"no benchmark '{name}'; choose from {choices}")
    measurements: list[Measurement] = []
    for name in names:
        print(f"measuring {name}", file=sys.stderr)
        module = importlib.import_module(f"benchmarks.{name}")
        with threadpool_limits(1):
            measurements += module.measure()
    Console(width=None if sys.stdout.isatty() else 190).print(table(measurements))
    return int(any(row.missed for row in measurements))


if __name__ == "__main__":
    sys.exit(main())
