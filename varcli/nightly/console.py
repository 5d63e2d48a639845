"""Tomorrow's VaR for a person, or as JSON for a program."""

import json
import math
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from varcli.nightly import views
from varcli.nightly.active import COLUMNS as ACTIVE
from varcli.nightly.answer import Sentence, answers, elsewhere, in_lines
from varcli.nightly.change import CHANGE, PARTS
from varcli.nightly.contributions import TABLES
from varcli.nightly.recent import text_chart
from varcli.nightly.what_if import COLUMNS as WHAT_IF
from varcli.portfolio.data_checks import DATA_CHECKS
from varcli.reporting.stress import stress_view
from varcli.reporting.text import print_paragraph
from varcli.results import Results
from varcli.tables import KEY

FIGURES = ["var", "es", "var_money", "es_money", "var_percent", "es_percent", "var_se", "es_se"]
FIGURES += ["nav", "var_of_nav", "es_of_nav"]
FURTHER = ["currency", "previous_origin", "previous_var_money", "previous_es_money"]
FURTHER += ["diversification_var", "diversification_es", "stress_from", "stress_to", *ACTIVE]
MOST_POSITIONS = 12


def print_forecast(results: Results) -> None:
    for caveat in results.manifest["caveats"]:
        print_paragraph(caveat + "\n", style="bold yellow")
    if "what_if" in results.manifest:
        rows = results["forecast"]
        views.what_if(rows[rows["portfolio"].isin(results.manifest["what_if"])]).print()
        return
    nights = [*views.by_portfolio(results)]
    found = answers(results, nights)
    _print_sentences([Sentence(line, True) for line in results.manifest["alerts"]])
    for answer in found:
        _print_sentences(answer.sentences)
    _print_sentences(elsewhere(results, found))
    for night, _, _, recent in found:
        if len(recent):
            text_chart(recent, night.name, views.digits_of(night.rows)).print()
    keys = {answer.night.name: answer.key for answer in found}
    for name, rows, parts, change in nights:
        key, digits = keys.get(name) or rows.iloc[0].to_dict(), views.digits_of(rows)
        for table in (
            views.tonight(rows),
            *views.why_it_changed(change, key, digits),
            *views.diversification(rows),
            *views.where_the_risk_is(parts, key, digits, MOST_POSITIONS),
            *views.shortfall_by_model(parts["asset"], digits, MOST_POSITIONS),
        ):
            table.print()
    if "stress" in results:
        stress_view(results["stress"]).print()
    for note in results.manifest["notes"]:
        print_paragraph(f"Note: {note}")


def _print_sentences(sentences: list[Sentence]) -> None:
    for text, alarming in sentences:
        print_paragraph(text, style="bold red" if alarming else "")
    if sentences:
        print()


def as_json(results: Results) -> str:
    parts: dict[tuple[Any, ...], dict[str, Any]] = {}
    for table, by in TABLES.items():
        naming = (*KEY, by, "tag", "origin", "caveat")
        figures = [name for name in results[table] if name not in naming]
        for row in results[table].to_dict("records"):
            own = parts.setdefault((table, *(row[name] for name in KEY)), {})
            if "tag" in row:
                own = own.setdefault(row["tag"], {})
            own[row[by]] = _picked(row, figures)
    changes = _changes(results[CHANGE])
    after_trades = WHAT_IF if "what_if" in results.manifest else []
    forecasts = [
        _picked(row, [*KEY, "origin", "status", "base", *FIGURES, *FURTHER, *after_trades])
        | {table: parts.get((table, *(row[name] for name in KEY))) for table in TABLES}
        | {CHANGE: changes.get(tuple(row[name] for name in KEY))}
        for row in results["forecast"].to_dict("records")
    ]
    names = ["name", "measure", "caveats", "warnings", "repeated_warnings", "notes"]
    content = _picked(results.manifest, names) | {"answer": in_lines(results)}
    content |= {"forecasts": forecasts, "failed_gates": results.failed_gates}
    for name in ("stress", DATA_CHECKS):
        rows = results.get(name, pd.DataFrame()).drop(columns="caveat", errors="ignore")
        content[name] = [_picked(row, list(rows)) for row in rows.to_dict("records")]
    return json.dumps(content, indent=2, allow_nan=False)


def _changes(table: pd.DataFrame) -> dict[tuple[Any, ...], dict[str, Any]]:
    """Each forecast's parts, and the same by position."""
    found: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in table.to_dict("records"):
        key, part = tuple(row[name] for name in KEY), row["part"]
        own = found.setdefault(key, dict.fromkeys(PARTS, 0.0) | {"by_position": {}})
        own[part] += row["var_money"]
        if pd.notna(row["asset"]):
            figures = own["by_position"].setdefault(row["asset"], {"traded": row["traded"]})
            figures[part] = row["var_money"]
    return found


def _picked(row: Mapping[Hashable, Any] | Mapping[str, Any], names: list[Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, pd.Timestamp):
            return f"{value:%Y-%m-%d}"
        if value is pd.NaT or value is pd.NA:
            return None
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return {name: plain(row.get(name)) for name in names}
