"""A paper's figures as printed, with their tolerances and the verdicts on record."""

import csv
import math
import tomllib
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from varcli.locations import bundled
from varcli.papers.study import Place

DECISIONS = {"NO": 0.0, "YES": 1.0}
VERDICTS = ("exact", "close", "differs", "misprint", "no_data")
# A model's own result; one that follows from other cells; a statistic of the data; or arithmetic
# on the paper's printed numbers.
ROLES = ("primary", "derived", "descriptive", "arithmetic")
_DISTANCE = {"exact": 0, "close": 1, "differs": 2}


class Tolerance(NamedTuple):
    """For one kind of figure. The wider of the two applies."""

    absolute: float = 0.0
    relative: float = 0.0
    repeatable: bool = True  # false where simulation or an optimiser's path moves the last digit


@dataclass(frozen=True)
class Cell:
    table: str
    row: str
    column: str
    printed: str  # a number, perhaps with commas or a percent sign; NA; or YES or NO
    kind: str
    experiment: str  # empty when the figure needs no prices
    recorded: str
    reason: str  # a key of the paper's reasons
    role: str = "primary"
    model: str = ""  # the words of its row or column that name the model, if a table has several

    @property
    def place(self) -> Place:
        return self.table, self.row, self.column

    @property
    def value(self) -> float:
        return math.nan if self.printed == "NA" else float(self._number)

    @property
    def decimals(self) -> int:
        """The place of the last printed digit."""
        if self.printed == "NA":
            return 2
        return -int(self._number.as_tuple().exponent)

    @property
    def rounding(self) -> float:
        # The nudge keeps a figure that lies on a limit inside it, whatever binary rounding does.
        return 0.5 * 10.0**-self.decimals * (1 + 1e-9)

    def gap(self, figure: float) -> float:
        """NaN if only one of the two is NA."""
        return 0.0 if math.isnan(figure) and math.isnan(self.value) else abs(figure - self.value)

    @property
    def _number(self) -> Decimal:
        return Decimal(DECISIONS.get(self.printed, self.printed.rstrip("%").replace(",", "")))


@dataclass(frozen=True)
class Paper:
    title: str
    tables: dict[str, str]  # each table's caption, by its number
    tolerances: dict[str, Tolerance]
    reasons: dict[str, str]
    cells: list[Cell]
    notes: tuple[str, ...] = ()  # what we assume, infer or leave out

    @property
    def experiments(self) -> list[str]:
        return [name for name in dict.fromkeys(cell.experiment for cell in self.cells) if name]

    def tolerance(self, cell: Cell) -> float:
        limits = self.tolerances[cell.kind]
        return max(limits.absolute, limits.relative * abs(cell.value)) + cell.rounding


def cells_file(study: str) -> Path:
    return bundled("data") / "published" / f"{study}.csv"


def read_paper(study: str) -> Paper:
    about = tomllib.loads(cells_file(study).with_suffix(".toml").read_text(encoding="utf-8"))
    with cells_file(study).open(encoding="utf-8", newline="") as lines:
        cells = [Cell(**row) for row in csv.DictReader(lines)]
    tolerances = {kind: Tolerance(**given) for kind, given in about["tolerances"].items()}
    notes = tuple(about["notes"])
    return Paper(about["title"], about["tables"], tolerances, about["reasons"], cells, notes)


class Judgement(NamedTuple):
    computed: float
    tolerance: float
    verdict: str
    reason: str
    worse: bool  # than the verdict on record


def judge(cell: Cell, paper: Paper, computed: float | None, absent: str = "") -> Judgement:
    """`absent` says how to get the data that the cell needs, when this machine lacks it."""
    tolerance, reason = paper.tolerance(cell), paper.reasons[cell.reason] if cell.reason else ""
    if cell.recorded == "no_data" or absent:
        return Judgement(math.nan, tolerance, "no_data", absent or reason, False)
    value = math.nan if computed is None else float(computed)
    if cell.recorded == "misprint":
        return Judgement(value, tolerance, "misprint", reason, False)
    if computed is None:
        return Judgement(value, tolerance, "differs", "the figure was not computed", True)
    gap = cell.gap(value)
    verdict = "exact" if gap <= cell.rounding else "close" if gap <= tolerance else "differs"
    if _DISTANCE[verdict] > _DISTANCE[cell.recorded]:
        return Judgement(value, tolerance, verdict, f"it is on record as {cell.recorded}", True)
    return Judgement(value, tolerance, verdict, reason if verdict == "differs" else "", False)
