"""The top of the page: which models hold, and which is best? It needs no script."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from varcli.evaluation.series import KINDS
from varcli.evaluation.verdicts import Verdict
from varcli.reporting import cells
from varcli.reporting.league import leaders, league_rows
from varcli.reporting.standings import Standing, names_of, standings
from varcli.reporting.supervisory import worst_zone
from varcli.reporting.views import CrossAssetView, view_of
from varcli.results import Results
from varcli.wording import first_few

MOST_NAMES = 4


@dataclass(frozen=True)
class Line:
    portfolio: str
    side: str
    horizon: str
    level: str
    holding: int
    models: int
    best: str
    confidence_set: str


@dataclass(frozen=True)
class PageVerdict:
    headline: str
    lines: list[Line]
    across: bool  # whether the lines sum up many portfolios
    leaders: list[str]  # across the portfolios, at the shortest horizon


def conclude(results: Results) -> PageVerdict:
    coverage = results["coverage"]
    rows = coverage.assign(holds=coverage["verdict"] == Verdict.HOLDS)
    view, portfolios = view_of(results), coverage["portfolio"].nunique()
    cases = view.rows.sort_values("horizon", kind="stable")
    if across := isinstance(view, CrossAssetView):
        cases = cases.assign(portfolio=f"{portfolios:,} portfolios")
    lines = [*map(_line, standings(cases))]
    headline = _headline(rows, lines, across=across)
    if zone := worst_zone(results):
        # "Holds" beside a red zone needs its reason: the tests are of all the days, and of one P&L.
        headline = f"{zone} {_tested_on(results)}: {headline[0].lower()}{headline[1:]}"
    league = league_rows(results)
    return PageVerdict(
        headline, lines, across, leaders(league[league["horizon"] == league["horizon"].min()])
    )


def _tested_on(results: Results) -> str:
    rows = results["forecasts"]
    kinds = [kind for kind in KINDS if kind in rows and rows[kind].equals(rows["realized"])]
    return "By the tests of all the days" + (f", on {kinds[0]} P&L" if kinds else "")


def _headline(rows: pd.DataFrame, lines: list[Line], *, across: bool) -> str:
    if len(rows) == 1:
        verdict = rows["verdict"].iloc[0]
        said = f"{verdict} hits" if verdict.startswith("too ") else verdict
        return f"Model {rows['model'].iloc[0]}: {said}."
    if len(lines) == 1:
        (line,) = lines
        where = f" on most of the {line.portfolio}" if across else ""
        best = f" Best: {line.best}." if line.best != _listed([]) else ""
        verb = "holds" if line.holding == 1 else "hold"
        return f"{line.holding:,} of {line.models:,} models {verb}{where}.{best}"
    holds = rows.groupby("model", sort=False, observed=True)["holds"]
    always = [str(name) for name, everywhere in holds.all().items() if everywhere]
    who = f"Always holding: {_listed(always)}." if always else "No model always holds."
    return f"{rows['holds'].sum():,} of {len(rows):,} backtests hold. {who}"


def _line(case: Standing) -> Line:
    first: Any = case.rows.iloc[0]
    best, kept = names_of(case.best), case.confidence_set
    return Line(
        portfolio=first["portfolio"],
        side=first["side"],
        horizon=cells.horizon(first["horizon"]),
        level=cells.level(first["level"]),
        holding=case.holding,
        models=len(case.rows),
        best=_listed(best) + (" (tied)" if len(best) > 1 else ""),
        confidence_set="" if kept is None else _listed(list(kept["model"])),
    )


def _listed(names: list[str]) -> str:
    return first_few(names, MOST_NAMES) or "none"
