"""The stress table, as the console and the reports show it."""

import pandas as pd

from varcli.reporting import cells
from varcli.reporting.text import Columns, TextTable


def stress_view(stress: pd.DataFrame) -> TextTable:
    periods = zip(stress["from"], stress["to"], strict=True)
    columns: Columns = {
        "portfolio": list(stress["portfolio"]),
        "scenario": list(stress["scenario"]),
        "period": ["" if pd.isna(a) else f"{a:%Y-%m-%d} to {b:%Y-%m-%d}" for a, b in periods],
        "P&L": cells.amounts(stress["pnl"], 4),
        "in": list(stress["currency"]),
        "% of net\nassets": cells.fixed(stress["pnl_percent"], ".2f"),
        "of which\nspread": _spread(stress),
        "worst position": cells.fixed(stress["worst_asset"], ""),
    }
    columns = {name: column for name, column in columns.items() if any(column)}
    title = f"Stresses of the positions of {stress['origin'].max():%Y-%m-%d}"
    return TextTable(title, columns)


def _spread(stress: pd.DataFrame) -> list[str]:
    """Results of an earlier release lack the column."""
    spread = stress.reindex(columns=["propagated_pnl"])["propagated_pnl"]
    return cells.amounts(spread, 4) if spread.notna().any() else []
