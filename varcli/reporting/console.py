"""The console report: which models hold, and which is best?"""

import sys
from collections.abc import Iterator
from typing import Any, TextIO

import pandas as pd

from varcli.gates.limit_use import LIMIT_USE
from varcli.reporting.answer import answer
from varcli.reporting.capital import capital_tables
from varcli.reporting.comparisons import at_one_horizon, by_horizon, correlation_tables
from varcli.reporting.findings import findings_table
from varcli.reporting.fund_report import fund_report, print_fund_report
from varcli.reporting.league import leaders, league_rows, league_tables
from varcli.reporting.legend import legend
from varcli.reporting.meanings import cautions, meanings_of
from varcli.reporting.stress import stress_view
from varcli.reporting.studies import period_tables, reference_tables
from varcli.reporting.supervisory import exception_tables, supervisory_tables, worst_zone
from varcli.reporting.text import TextTable, print_paragraph
from varcli.reporting.validation import further_tests
from varcli.reporting.verdict_tables import full_tables, levels_abreast
from varcli.reporting.views import CrossAssetView, View, view_of
from varcli.results import Results
from varcli.wording import counted

MOST_FULL_ROWS = 80
MOST_FULL_HORIZONS = 2
MOST_STRESSES = 30
MEASURES = {"return": "returns", "log_return": "log returns", "pnl": "profit and loss"}


def print_results(
    results: Results, file: TextIO | None = None, *, capital: bool = False, details: bool = False
) -> None:
    """Print the findings, each model's tests, and last, where the eye lands, the answer."""
    file = file or sys.stdout
    caveats = results.manifest.get("caveats", [])
    labels = "".join(f" [{caveat.split()[0].rstrip(':.,;')}]" for caveat in caveats)
    view = view_of(results)
    many = isinstance(view, CrossAssetView)
    horizons = view.rows["horizon"]
    ends = horizons.isin([horizons.min(), horizons.max()])

    sections, left_out = _main_tables(view, details=details)
    shown = [*(horizons if details else horizons[ends]).unique()]
    sections += [
        *period_tables(results, shown, many=many),
        *reference_tables(results, shown, many=many),
    ]
    league = league_rows(results)
    league = league[league["horizon"].isin(shown)]
    sections += [] if many else league_tables(league)
    further = [TextTable(*table) for table in further_tests(results, many=many)]
    supervisory = [TextTable(*table) for table in supervisory_tables(results, many=many)]
    optional = {
        "correlations of VaR": [] if many else correlation_tables(results, horizons.min()),
        "further tests": further,
    }
    # A run compares models; a file from another system is the record that gets signed.
    if results.manifest.get("kind") == "evaluation":
        sections += supervisory
        optional["the exceptions"] = [TextTable(*table) for table in exception_tables(results)]
    else:
        optional["the supervisory backtest"] = supervisory
    if details:
        sections += [section for tables in optional.values() for section in tables]
    else:
        left_out += [name for name, tables in optional.items() if tables]
    sections += _stresses(results)
    if capital:
        sections += capital_tables(results, averaged=many)
    last = answer(view.rows if details else view.rows[ends], many=many)
    remarks = legend([*sections, last], meanings_of(results))
    remarks += [f"Note: {note}" for note in results.manifest.get("notes", [])]
    if left_out:
        remarks.append(f"--details adds: {', '.join(left_out)}.")
    doubts = [f"{section.title.partition(':')[0]}." for section in further]

    _print_lines(caveats, file, style="bold yellow")
    _print_lines(_heading(results, list_portfolios=not many), file)
    found, rest = findings_table(results)
    if found:
        found.print(file, labels)
    _print_lines(rest, file)
    for section in sections:
        section.print(file, labels)
    _print_lines(remarks, file)
    last.print(file, labels)
    zone = worst_zone(results) if many or view.rows["model"].nunique() > 1 else ""
    # Of many portfolios, the last table has named each leader that holds.
    _print_lines([*filter(None, [zone]), *leaders(league, unless_ranked=many)], file)
    _print_lines(cautions(results) + doubts + _gaps(results["coverage"]), file)
    if LIMIT_USE in results:
        print_fund_report(fund_report(results, None), file, details=details)
    _print_lines(caveats, file, style="bold yellow")


def _main_tables(view: View, *, details: bool) -> tuple[list[TextTable], list[str]]:
    """The tables of tests and losses, and the names of what they leave to --details."""
    horizons = view.rows["horizon"]
    several = horizons.nunique() > MOST_FULL_HORIZONS
    rows = view.rows[horizons == horizons.min()] if several else view.rows
    if details:
        return full_tables(view, rows, complete=True) + (by_horizon(view) if several else []), []
    # Setting levels side by side shortens nothing when there is only one.
    if len(rows) <= MOST_FULL_ROWS or rows["level"].nunique() == 1:
        sections, left_out = full_tables(view, rows), []
    else:
        sections, left_out = list(levels_abreast(view, rows)), ["each level's tests and losses"]
    if several:
        sections += at_one_horizon(view, horizons.max())
        left_out.append("every horizon")
    return sections, left_out


def _stresses(results: Results) -> Iterator[TextTable]:
    if "stress" in results:
        worst = results["stress"].nsmallest(MOST_STRESSES, "pnl").sort_index()
        table, is_cut = stress_view(worst), len(worst) < len(results["stress"])
        title = f"{table.title}: the {MOST_STRESSES} largest losses" if is_cut else table.title
        yield table._replace(title=title)


def _heading(results: Results, *, list_portfolios: bool) -> list[str]:
    manifest, coverage = results.manifest, results["coverage"]
    models, portfolios = (
        counted(coverage[name].nunique(), name) for name in ("model", "portfolio")
    )
    measure = MEASURES[manifest.get("measure", "return")]
    lines = [f"{manifest.get('name', 'Backtest')}: VaR of {measure}, {models}, {portfolios}"]
    spans = manifest.get("portfolios", {})
    if list_portfolios:
        lines += [f"  {name}: {_origins([span])}" for name, span in spans.items()]
    elif spans:
        lines.append(f"  each: {_origins(list(spans.values()))}")
    return lines


def _origins(spans: list[dict[str, Any]]) -> str:
    fewest, most = min(span["origins"] for span in spans), max(span["origins"] for span in spans)
    first = min(str(span["first_origin"]) for span in spans)
    last = max(str(span["last_origin"]) for span in spans)
    count = f"{fewest:,} to {counted(most, 'origin')}" if fewest < most else counted(most, "origin")
    return f"{count}, {first} to {last}"


def _gaps(coverage: pd.DataFrame) -> list[str]:
    stale, missing = coverage["n_stale"].sum(), coverage["n_failed"].sum()
    lines = []
    if stale:
        lines.append(f"Stale forecasts: {stale:,} (a refit failed, so older parameters were used).")
    if missing:
        lines.append(f"Missing forecasts: {missing:,} (no VaR, so those days are not scored).")
    return lines


def _print_lines(lines: list[str], file: TextIO, style: str = "") -> None:
    if lines:
        print_paragraph("\n".join(lines), file, style=style)
        file.write("\n")
