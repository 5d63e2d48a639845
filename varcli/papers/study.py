"""What a paper's module provides."""

import importlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Protocol, cast

from varcli.backtest.plan import Plan
from varcli.errors import InputError, suggest
from varcli.results import Results

STUDIES = ("osiewalski-pajor", "bubak", "zikovic", "chlebus", "iorgulescu", "patton-ziegel-chen")

Place = tuple[str, str, str]  # table, row, column
Figures = Mapping[Place, float]  # in the paper's own units; NaN where it would print "NA"


class Run(NamedTuple):
    """One of the bundled experiments, on the real data."""

    name: str
    plan: Plan
    results: Results


class Conclusion(NamedTuple):
    """One of the paper's claims, judged on our figures."""

    claim: str
    holds: bool
    evidence: str


class Study(Protocol):
    def from_print(self) -> Figures:
        """The figures that follow from what the paper prints, and so need no prices."""
        ...

    def figures(self, run: Run) -> Figures: ...

    def conclusions(self, run: Run | None, figures: Figures) -> Iterable[Conclusion]:
        """From one experiment and its figures; with no run, from those of `from_print`."""
        ...


def study_names(asked: str) -> tuple[str, ...]:
    name = asked.casefold()
    if name not in (*STUDIES, "all"):
        raise InputError(f"unknown study '{asked}'; {suggest(asked, [*STUDIES, 'all'])}")
    return STUDIES if name == "all" else (name,)


def load_study(name: str) -> Study:
    return cast(Study, importlib.import_module(f"varcli.papers.studies.{name.replace('-', '_')}"))
