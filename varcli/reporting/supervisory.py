"""The console's tables of what a supervisor asks for, kept short."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from varcli.evaluation.findings.table import subject_of
from varcli.evaluation.regulatory.basel import YEAR, ZONES
from varcli.evaluation.regulatory.table import APPROXIMATION, with_frtb_basis
from varcli.evaluation.series import KINDS
from varcli.reporting import cells
from varcli.reporting.sections import has, supervised
from varcli.reporting.text import Columns, fits
from varcli.reporting.validation import MOST_ROWS, cut_note, name_columns
from varcli.results import Results
from varcli.tables import KEY
from varcli.wording import counted, first_few

FEW_ROWS = 6
MOST_EXCEPTIONS = 30
MOST_QUARTERS = 4
SEVERITY = {zone: place for place, zone in enumerate(reversed(ZONES))}
Tables = Iterator[tuple[str, Columns]]


def supervisory_tables(results: Results, *, many: bool) -> Tables:
    """Titles and columns. With `many` portfolios, counts stand in for the rows."""
    in_money = results.manifest.get("measure") == "pnl"
    if len(rows := supervised(results)):
        yield from _zone_counts(rows) if many else _latest_year(rows, in_money=in_money)
    if "attribution" in results:
        yield from _attribution(results["attribution"])


def worst_zone(results: Results) -> str:
    """Of forecasts under review, the zone comes first. A grid of models has too many to name."""
    rows = supervised(results)
    if rows.empty or (results.manifest.get("kind") != "evaluation" and rows["model"].nunique() > 1):
        return ""
    zone = "red" if rows["zone"].eq("red").any() else "yellow"
    worst = rows[rows["zone"] == zone]
    if worst.empty:
        return ""
    worst = worst.iloc[(-worst["exceptions"] / worst["level"]).argsort(kind="stable")]
    alike = [name for name in KEY if rows[name].nunique() == 1]
    names = [subject_of(row | dict.fromkeys(alike)) for row in worst.to_dict("records")]
    where = f" for {first_few([name.replace(', ', ' ') for name in names], 4)}" if names[0] else ""
    count = f": {exceptions_in_words(worst.iloc[0].to_dict())}" if len(worst) == 1 else ""
    return f"{zone.capitalize()} zone{where}{count} in the latest {YEAR} days."


def exceptions_in_words(row: Mapping[Any, Any]) -> str:
    """A regulatory row's count, with the kind of P&L that it is of if the two differ."""
    counts = {kind: row.get(f"{kind}_exceptions") for kind in KINDS}
    kinds = [
        kind for kind, count in counts.items() if pd.notna(count) and count == row["exceptions"]
    ]
    return counted(int(row["exceptions"]), "exception") + (
        f" on {kinds[0]} P&L" if len(kinds) == 1 else ""
    )


def exception_tables(results: Results) -> Tables:
    """The latest quarter-ends and exceptions, if there are only a few series."""
    rows, in_money = supervised(results), results.manifest.get("measure") == "pnl"
    if "exceptions" in results and 0 < len(rows) <= FEW_ROWS:
        yield from _quarters(results["quarters"].merge(rows[KEY]))
        yield from _exceptions(results["exceptions"].merge(rows[KEY]), in_money=in_money)


def _latest_year(rows: pd.DataFrame, *, in_money: bool) -> Tables:
    title = f"Supervisory backtest, latest {YEAR} days"
    if len(rows) > FEW_ROWS:
        alarms = rows[(rows["zone"] != "green") | (rows["pending"] > 1)]
        title += f": {(rows['zone'] != 'green').sum()} of {len(rows)} not green{cut_note(alarms)}"
        rows = _worst(alarms)
    if rows.empty:
        return
    columns = name_columns(rows)
    for kind in KINDS:
        if has(rows, f"{kind}_exceptions"):
            columns[f"on\n{kind}"] = cells.fixed(rows[f"{kind}_exceptions"], ".0f")
    columns["exceptions"] = cells.fixed(rows["exceptions"], ".0f")
    if rows["missing"].any():
        columns["of them\nmissing"] = cells.fixed(rows["missing"], ".0f")
    # One outcome is normally still to come; more suggests that the P&L has stopped arriving.
    if (rows["pending"] > 1).any():
        columns["awaiting\nP&L"] = cells.fixed(rows["pending"], ".0f")
    columns["zone"] = cells.words(rows["zone"])
    columns["level's\nlimit"] = ["within" if ok else "over" for ok in rows["within_desk_limit"]]
    if has(rows, "desk_verdict"):
        columns["desk, on\nboth levels"] = cells.words(rows["desk_verdict"])
    charges, remark = _charges(rows, in_money=in_money)
    if fits(columns | charges):
        yield title + remark, columns | charges
        return
    yield title, columns
    if len(rows := rows[rows["multiplier"].notna()]):
        yield f"Capital{remark}", name_columns(rows) | _charges(rows, in_money=in_money)[0]


def _charges(rows: pd.DataFrame, *, in_money: bool) -> tuple[Columns, str]:
    """The columns, and what their table's title must say of them."""
    scaled = (
        with_frtb_basis(rows)["frtb_basis"].astype("string").str.startswith(APPROXIMATION, na=False)
    )
    columns: Columns = {}
    for prefix, rules in (("", "Basel"), ("frtb_", "FRTB")):
        factor, capital = rows[f"{prefix}multiplier"], rows[f"{prefix}capital"]
        if factor.notna().any():
            columns[f"{rules}\nfactor"] = cells.fixed(factor, ".2f")
        if capital.notna().any():
            amounts = cells.amounts(capital, 4) if in_money else cells.fixed(capital, ".1%")
            marks = ["~" if rough and rules == "FRTB" else "" for rough in scaled]
            columns[f"{rules}\ncharge"] = [*map(str.__add__, marks, amounts)]
        if rules == "Basel" and has(rows, "total_capital"):
            total = rows["total_capital"]
            amounts = cells.amounts(total, 4) if in_money else cells.fixed(total, ".1%")
            columns["with\nstressed"] = amounts
    return columns, (
        " (~ an approximation: the FRTB forbids scaling 1-day ES)" if scaled.any() else ""
    )


def _quarters(quarters: pd.DataFrame) -> Tables:
    if quarters.empty:
        return
    series = quarters[KEY].drop_duplicates()
    columns = name_columns(series)
    for day in sorted({*quarters["date"]})[-MOST_QUARTERS:]:
        own = series.merge(quarters[quarters["date"] == day], "left", KEY)
        columns[f"{day:%Y-%m-%d}"] = [
            cells.ABSENT if pd.isna(count) else f"{count:.0f} {zone}"
            for count, zone in zip(own["exceptions"], own["zone"], strict=True)
        ]
    yield f"Exceptions in {YEAR} days, and the zone, at the latest quarter-ends", columns


def _exceptions(listed: pd.DataFrame, *, in_money: bool) -> Tables:
    if listed.empty:
        return
    shown = listed.sort_values("date", kind="stable").tail(MOST_EXCEPTIONS)
    named = name_columns(shown)
    columns: Columns = {"date": [f"{day:%Y-%m-%d}" for day in shown["date"]]}
    columns |= {name: column for name, column in named.items() if listed[name].nunique() > 1}
    if (shown["pnl"] != "").any():
        columns["P&L"] = list(shown["pnl"])
    for header, name in {"loss": "loss", "VaR": "var", "excess": "excess"}.items():
        figures = shown[name]
        columns[header] = cells.amounts(figures, 4) if in_money else cells.fixed(figures, ".2%")
    columns["loss / VaR"] = cells.fixed(shown["ratio"], ".2f")
    if shown["excess"].isna().any():
        columns["cause"] = list(shown["cause"])
    which = f": the latest {len(shown)} of {len(listed):,}" if len(shown) < len(listed) else ""
    yield f"Exceptions{which}", columns


def _zone_counts(rows: pd.DataFrame) -> Tables:
    levels = [group for _, group in rows.groupby("level", sort=False)]
    columns: Columns = {"level": [cells.level(group["level"].iloc[0]) for group in levels]}
    for zone in reversed(SEVERITY):
        columns[zone] = [f"{group['zone'].eq(zone).sum():,}" for group in levels]
    columns["over the level's limit"] = [
        f"{(~group['within_desk_limit']).sum():,}" for group in levels
    ]
    yield "Supervisory backtest, latest 250 days: series in each zone", columns


def _attribution(table: pd.DataFrame) -> Tables:
    # The test does not involve VaR, so levels and models mostly repeat a desk's figures.
    rows = table[table["horizon"] == 1].drop_duplicates(["portfolio", "side", "spearman", "ks"])
    if rows.empty:
        return
    shown = _worst(rows)
    columns = name_columns(shown)
    del columns["level"]
    if not rows.duplicated(["portfolio", "side"]).any():
        del columns["model"]
    columns["days"] = cells.fixed(shown["days"], ".0f")
    if shown["missing"].any():
        columns["skipped"] = cells.fixed(shown["missing"], ".0f")
    columns["Spearman"] = cells.fixed(shown["spearman"], ".3f")
    columns["KS"] = cells.fixed(shown["ks"], ".3f")
    columns["zone"] = cells.words(shown["zone"].fillna(shown["reason"]))
    yield f"P&L attribution{cut_note(rows)}", columns


def _worst(rows: pd.DataFrame) -> pd.DataFrame:
    ranked = rows.assign(severity=rows["zone"].map(SEVERITY).astype(float).fillna(1.5))
    ranked["excess"] = -rows["exceptions"] / rows["desk_limit"] if "exceptions" in rows else 0
    return ranked.sort_values(["severity", "excess"], kind="stable").head(MOST_ROWS).sort_index()
