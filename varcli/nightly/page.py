"""forecast.html: one night on one page, with no script, so that a mail client shows it."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from varcli.nightly import views
from varcli.reporting import cells
from varcli.reporting.html.page import template
from varcli.reporting.stress import stress_view
from varcli.reporting.text import FIGURE, TextTable
from varcli.results import Results
from varcli.storage.latest import MARK

MOST_POSITIONS, MOST_BROKEN_DOWN, MOST_ROWS, MOST_LINES = 5, 5, 40, 20


def render_night(results: Results) -> bytes:
    manifest, books = results.manifest, [*views.by_portfolio(results)]
    rows = pd.concat((book.rows for book in books), ignore_index=True)
    origins = rows.groupby("portfolio", sort=False)["origin"].max().dt.strftime("%Y-%m-%d")
    behind = origins[origins < origins.max()]
    if len(behind):
        rows["from"] = rows["portfolio"].map(origins)
    sums = _sums(manifest["experiment"]["portfolios"])
    tables: list[tuple[TextTable, int]] = []  # each with the number of rows that it had
    if "gates" in results:
        checks = results["gates"].query("gate in ('max_var', 'max_relative_var')")
        if len(behind):
            checks = checks.assign(**{"from": checks["portfolio"].map(origins)})
        shown = _cut(checks, sums, ~checks["passed"])
        in_money = manifest["measure"] == "pnl"
        tables += ((table, len(checks)) for table in views.limits(shown, in_money=in_money))
    urgent = (rows["status"] != "ok") | rows["portfolio"].isin(behind.index)
    tables.append((_tonight(_cut(rows, sums, urgent)), len(rows)))
    # The sums come first: they are what a reader of one page asks about.
    sums_first = sorted(books, key=lambda book: book.parts["desk"].empty)
    for own, parts, change in sums_first[:MOST_BROKEN_DOWN]:
        digits = views.digits_of(own)
        details = [*views.why_it_changed(change, digits), *views.diversification(own)]
        details += views.where_the_risk_is(parts, digits, MOST_POSITIONS)
        tables += ((table, len(table.rows)) for table in details)
    if "stress" in results:
        tables.append((stress_view(_cut(results["stress"], sums)), len(results["stress"])))
    scored = rows[(rows["n"] > 0) | (rows["missing"].fillna(0) > 0)]
    tables.append(
        (_record(_cut(scored, sums, scored["zone"].isin(["yellow", "red"]))), len(scored))
    )
    text = files("varcli.nightly").joinpath("forecast.html.j2").read_text(encoding="utf-8")
    page = template(text).render(
        mark=MARK,
        name=manifest["name"],
        origin=origins.max(),
        behind=[f"{name}: from {day}" for name, day in behind.items()],
        issued=f"{rows['issued_at'].max():%Y-%m-%d %H:%M} UTC",
        version=manifest["versions"]["varcli"],
        caveats=manifest["caveats"],
        gates=len(results.get("gates", ())),
        failed=results.failed_gates,
        missing=results.missing,
        tables=[(table, _figures(table), length) for table, length in tables],
        left_out=max(len(books) - MOST_BROKEN_DOWN, 0),
        warnings=manifest["warnings"],
        notes=manifest["notes"],
        most_rows=MOST_ROWS,
        most_lines=MOST_LINES,
    )
    return page.encode()


def _cut(
    rows: pd.DataFrame, sums: Sequence[str], urgent: "pd.Series[bool] | bool" = False
) -> pd.DataFrame:
    """The rows that a page has room for, in their order.

    Each sum's first row is kept before all others, the widest sum first. Then come the urgent rows,
    and then each portfolio's in turn.
    """
    turn = rows.groupby("portfolio", sort=False).cumcount()
    is_sum = rows["portfolio"].isin(sums)
    place = rows["portfolio"].map({name: place for place, name in enumerate(sums)})
    order = np.lexsort((place, turn, ~(is_sum | urgent), ~(is_sum & (turn == 0))))
    return rows.iloc[np.sort(order[:MOST_ROWS])]


def _sums(portfolios: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The sums, beginning with those that are no part of another."""
    desks = {desk for spec in portfolios.values() for desk in spec["sum"] or ()}
    return sorted(
        (name for name, spec in portfolios.items() if spec["sum"]), key=desks.__contains__
    )


def _tonight(rows: pd.DataFrame) -> TextTable:
    digits, before = views.digits_of(rows), rows["previous_var_money"]
    shares = views.in_percent(rows)
    columns = {
        "VaR": cells.fixed(rows["var_money"], digits),
        "ES": cells.fixed(rows["es_money"], digits),
        "in": list(rows["currency"]),
        "VaR %": cells.fixed(shares["var"], ".2f"),
        "100% is": cells.fixed(shares["whole"], digits),
        "which is": list(shares["of"]),
        "change in VaR": cells.fixed(rows["var_money"] - before, f"+{digits}"),
        "since": cells.fixed(rows["previous_origin"], "%Y-%m-%d"),
        "status": list(rows["status"]),
    }
    shown = {
        name: own for name, own in columns.items() if {*own} - {"", cells.ABSENT} or name == "VaR"
    }
    return TextTable("Tonight's VaR and ES", {**views.key_columns(rows), **shown})


def _record(rows: pd.DataFrame) -> TextTable:
    columns = {
        "scored": cells.fixed(rows["n"], ",.0f"),
        "hits": cells.fixed(rows["hits"], ",.0f"),
        "no VaR or P&L": cells.fixed(rows["missing"], ",.0f"),
        "expected": cells.fixed(rows["expected_hits"], ".1f"),
        "zone": cells.fixed(rows["zone"], ""),
        "verdict": list(rows["verdict"].mask(rows["too_short"], "too short to say")),
    }
    if not rows["missing"].any():
        del columns["no VaR or P&L"]
    title = "The ledger's record"
    if rows.empty:
        title += ": no forecast has an outcome yet"
    return TextTable(title, {**views.key_columns(rows), **columns})


def _figures(table: TextTable) -> list[bool]:
    """Which columns are of figures, and so are set to the right."""
    return [all(map(FIGURE.fullmatch, column)) for column in zip(*table.rows, strict=True)]
