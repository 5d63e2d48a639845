"""The console's last table, which can be read without the others."""

import pandas as pd

from varcli.evaluation.regulatory.basel import YEAR
from varcli.reporting import cells
from varcli.reporting.sections import has
from varcli.reporting.standings import Standing, names_of, standings
from varcli.reporting.text import Columns, TextTable
from varcli.wording import first_few

MOST_NAMES = 12


def answer(rows: pd.DataFrame, *, many: bool) -> TextTable:
    """For a view's rows: the best model of each case or, if there is only one, its verdicts."""
    cases = standings(rows)
    firsts = pd.concat([case.rows[:1] for case in cases])
    columns: Columns = {
        "portfolio": list(firsts["portfolio"]),
        "side": list(firsts["side"]),
        "days": list(firsts["horizon"]),
        "level": [cells.level(level) for level in firsts["level"]],
    }
    if not many and rows["model"].nunique() == 1:
        return TextTable(f"Verdict on model {rows['model'].iloc[0]}", columns | _verdicts(firsts))
    best = [case.best for case in cases]
    columns["hold on most" if many else "hold"] = [
        f"{case.holding} of {len(case.rows)}" for case in cases
    ]
    columns["best"] = [("tied: " if len(one) > 1 else "") + _names(one) for one in best]
    if any(has(one, "es_verdict") for one in best):
        columns["its ES"] = cells.words(
            ", ".join(one["es_verdict"].dropna().unique()) or None for one in best
        )
    if has(rows, "in_mcs"):
        columns["also hold, and are near best"] = [_as_good(case) for case in cases]
    return TextTable("Best model by tick loss, among those that hold", columns)


def _verdicts(rows: pd.DataFrame) -> Columns:
    columns: Columns = {
        "hits": cells.fixed(rows["hits"].where(rows["n"] > 0), ".0f"),
        "expected": cells.fixed(rows["expected_hits"], ".1f"),
        "VaR": cells.words(rows["verdict"]),
    }
    if has(rows, "es_verdict"):
        columns["ES"] = cells.words(rows["es_verdict"])
    if has(rows, "latest_zone"):
        zones = cells.words(rows["latest_zone"])
        for zone, count in zip(zones, rows["latest_exceptions"].fillna(""), strict=True):
            # The hits beside it are of one kind of P&L, and the zone may be of the other.
            zone.append(f": {count}" if count.endswith("P&L") else "")
        columns[f"zone in the latest {YEAR} days"] = zones
    return columns


def _as_good(case: Standing) -> str:
    if (kept := case.confidence_set) is None:
        return cells.ABSENT
    return _names(kept[kept["holds"] & ~kept.index.isin(case.best.index)])


def _names(rows: pd.DataFrame) -> str:
    return first_few(names_of(rows), MOST_NAMES) or "(none)"
