"""The two subjects of the console report: single portfolios, and many at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import pandas as pd

from varcli.evaluation.backtests import SIGNIFICANCE
from varcli.evaluation.regulatory.basel import YEAR
from varcli.evaluation.summary import MAJORITY
from varcli.evaluation.verdicts import Verdict, classic_es_verdicts
from varcli.reporting import cells
from varcli.reporting.meanings import OVERALL, Meanings, meanings_of
from varcli.reporting.sections import has, supervised
from varcli.reporting.supervisory import exceptions_in_words
from varcli.reporting.text import Columns
from varcli.results import Results
from varcli.tables import KEY

WORST = f"worst\n{YEAR}d"
AS_BEST = "near\nbest"
MARKS = {Verdict.HOLDS: "", Verdict.TOO_MANY: ">", Verdict.TOO_FEW: "<", Verdict.UNSCORED: ""}
MARKED = {
    ">": "too many hits",
    "<": "too few hits",
    "!": "fails otherwise",
    "~": "holds, though Kupiec's test rejects it",
    "*": "the best that holds",
}


class Figure(NamedTuple):
    """One figure of each row, for a table with horizons or levels across."""

    name: str
    cells: Sequence[str]

    @property
    def remarks(self) -> list[str]:
        used = {cell[:1] for cell in self.cells}
        marks = [f"{mark} {meaning}" for mark, meaning in MARKED.items() if mark in used]
        return [f"{self.name}: {'; '.join(marks)}."] if marks else []


class View(Protocol):
    """`rows` has the key, `rank`, `holds`, `score` (lower is better), `n_stale` and `n_failed`."""

    @property
    def rows(self) -> pd.DataFrame: ...

    @property
    def spare(self) -> Sequence[str]:
        """The headers that give way, in this order, when a full table is too wide."""

    def detail(self, case: pd.DataFrame) -> Columns:
        """The columns of the full table of one portfolio, side, level and horizon."""

    def brief(self, case: pd.DataFrame) -> Columns:
        """The few columns of that table that stand beside other levels'."""

    def across(self, rows: pd.DataFrame) -> list[Figure]:
        """The figures that are tabulated by horizon."""


@dataclass(frozen=True)
class PortfolioView:
    """Each portfolio's own tests and losses."""

    rows: pd.DataFrame
    in_money: bool
    meanings: Meanings
    spare = (WORST, "mean\nVaR", "zone", AS_BEST, "hits", "joint\np", "indep\np", "Kupiec\np")

    @classmethod
    def of(cls, results: Results) -> "PortfolioView":
        losses = results["losses"][[*KEY, "tick", "tick_common", "mean_var", "rank"]]
        rows = results["coverage"].merge(losses, on=KEY)
        rows["holds"] = rows["verdict"] == Verdict.HOLDS
        rows["score"] = rows["tick_common"].fillna(rows["tick"])
        # Results stored by an earlier version lack these two tables.
        if "es_tests" in results and "es_verdict" not in rows:
            rows["es_verdict"] = classic_es_verdicts(results["es_tests"])
        if "comparison" in results:
            by_tick = results["comparison"][results["comparison"]["loss"] == "tick"]
            rows = rows.merge(by_tick[[*KEY, "best", "in_mcs"]], how="left", on=KEY)
        if len(latest := supervised(results)):
            counts = [*map(exceptions_in_words, latest.to_dict("records"))]
            latest = latest[KEY].assign(latest_zone=latest["zone"], latest_exceptions=counts)
            rows = rows.merge(latest, how="left", on=KEY)
        in_money = results.manifest.get("measure") == "pnl"
        return cls(rows, in_money, meanings_of(results))

    def detail(self, case: pd.DataFrame) -> Columns:
        scale, unit = (1, "") if self.in_money else (100, " %")
        columns: Columns = {"verdict": cells.words(case["verdict"])}
        if self.meanings is OVERALL:
            columns["overall\np"] = cells.p_values(case["overall_p"])
        columns |= {
            "hits": cells.fixed(case["hits"].where(case["n"] > 0), ".0f"),
            "rate": cells.fixed(case["failure_rate"], ".2%"),
            "Kupiec\np": cells.p_values(case["kupiec_p"]),
            "overlap\np": cells.p_values(case["overlap_p"]),
            "indep\np": cells.p_values(case["independence_p"]),
            "joint\np": cells.p_values(case["christoffersen_p"]),
            "zone": cells.words(case["zone"]),
            WORST: cells.fixed(case["worst_250_hits"], ".0f"),
            f"mean\nVaR{unit}": cells.amounts(scale * case["mean_var"], 3),
            f"tick\nloss{unit}": cells.amounts(scale * case["score"], 4),
        }
        if has(case, "in_mcs"):
            columns[AS_BEST] = [
                cells.ABSENT if pd.isna(kept) else "best" if best else "yes" if kept else "no"
                for kept, best in zip(case["in_mcs"], case["best"], strict=True)
            ]
        if has(case, "es_verdict"):
            columns["ES"] = cells.words(case["es_verdict"])
        if case["n"].max() <= YEAR:
            del columns[WORST]
        return _valid(columns, case)

    def brief(self, case: pd.DataFrame) -> Columns:
        outcomes = [
            verdict if place == cells.ABSENT else f"holds #{place}".replace("#=", "=")
            for verdict, place in zip(case["verdict"], cells.ranks(case["rank"]), strict=True)
        ]
        columns: Columns = {"hits": cells.fixed(case["hits"], "d"), "verdict": outcomes}
        if has(case, "es_verdict"):
            columns["ES"] = cells.words(case["es_verdict"])
        return columns

    def across(self, rows: pd.DataFrame) -> list[Figure]:
        scale, unit = (1, "") if self.in_money else (100, " %")
        rates = cells.fixed(100 * rows["failure_rate"], ".1f")
        doubted = rows["kupiec_p"] < SIGNIFICANCE
        marks = [
            MARKS.get(verdict, "!") or ("~" if doubt else "")
            for verdict, doubt in zip(rows["verdict"], doubted, strict=True)
        ]
        return [
            Figure("rate %", [mark + rate for mark, rate in zip(marks, rates, strict=True)]),
            Figure(f"tick loss{unit}", _starred(cells.amounts(scale * rows["score"], 3), rows)),
        ]


@dataclass(frozen=True)
class CrossAssetView:
    """Each model's record across the portfolios."""

    rows: pd.DataFrame
    spare = ("red\nzone", "green\nzone", "indep\nrejects", "mean\nrate")

    @classmethod
    def of(cls, results: Results) -> "CrossAssetView":
        summary = results["summary"]
        return cls(
            summary.assign(
                portfolio=f"{results['coverage']['portfolio'].nunique()} portfolios",
                holds=summary["share_holds"] > MAJORITY,
                score=summary["mean_rank"],
            ),
        )

    def detail(self, case: pd.DataFrame) -> Columns:
        columns: Columns = {
            "holds\non": cells.fixed(case["share_holds"], ".0%"),
            "mean\nrank": cells.fixed(case["mean_rank"], ".2f"),
            "mean\nhits": cells.fixed(case["mean_hits"], ".1f"),
            "mean\nrate": cells.fixed(case["mean_failure_rate"], ".2%"),
            "Kupiec\nrejects": cells.fixed(case["share_kupiec_rejects"], ".0%"),
            "overlap\nrejects": cells.fixed(case["share_overlap_rejects"], ".0%"),
            "indep\nrejects": cells.fixed(case["share_independence_rejects"], ".0%"),
            "green\nzone": cells.fixed(case["share_green"], ".0%"),
            "red\nzone": cells.fixed(case["share_red"], ".0%"),
        }
        for header, share in {AS_BEST: "share_in_mcs", "ES too\nlow": "share_es_too_low"}.items():
            if has(case, share):
                columns[header] = cells.fixed(case[share], ".0%")
        return _valid(columns, case)

    def brief(self, case: pd.DataFrame) -> Columns:
        return {
            "holds on": cells.fixed(case["share_holds"], ".0%"),
            "rank": cells.ranks(case["rank"]),
        }

    def across(self, rows: pd.DataFrame) -> list[Figure]:
        return [
            Figure("mean rate %", cells.fixed(100 * rows["mean_failure_rate"], ".1f")),
            Figure("holds on", _starred(cells.fixed(rows["share_holds"], ".0%"), rows)),
        ]


def _valid(columns: Columns, case: pd.DataFrame) -> Columns:
    """Without the tests that do not belong at this horizon."""
    overlapping = case["horizon"].iloc[0] > 1
    absent = {"overall", "indep", "joint", "zone"} if overlapping else {"overlap"}
    return {head: column for head, column in columns.items() if absent.isdisjoint(head.split())}


def _starred(figures: Sequence[str], rows: pd.DataFrame) -> list[str]:
    best = rows["rank"].isin([1]).tolist()
    return [("*" if first else "") + figure for first, figure in zip(best, figures, strict=True)]


def view_of(results: Results) -> View:
    """Too many portfolios to show are summed up."""
    many = results["coverage"]["portfolio"].nunique() > cells.MOST_PORTFOLIOS
    return CrossAssetView.of(results) if many else PortfolioView.of(results)
