"""What the tables of the console report share."""

from collections.abc import Iterable

import pandas as pd

from varcli.reporting import cells
from varcli.reporting.text import Columns, fits
from varcli.results import Results

CASE = ["portfolio", "side", "horizon", "level"]  # within one, models compete


def groups(rows: pd.DataFrame, by: list[str]) -> list[pd.DataFrame]:
    return [group for _, group in rows.groupby(by, sort=False, observed=True)]


def subject(rows: pd.DataFrame, measure: str) -> str:
    """The title of a table of one portfolio, side and horizon."""
    first = rows.iloc[0]
    return f"{first['portfolio']}: {measure}, {first['side']}, {cells.horizon(first['horizon'])}"


def abreast(names: Columns, parts: Iterable[Columns]) -> list[Columns]:
    """As few tables as fit the screen. Each starts with the names, and no part is divided."""
    tables: list[Columns] = []
    for part in parts:
        if tables and fits(tables[-1] | part):
            tables[-1] |= part
        else:
            tables.append(names | part)
    return tables


def supervised(results: Results) -> pd.DataFrame:
    """The regulatory rows that a supervisor's limits apply to, which no challenger's are."""
    if (rows := results.get("regulatory")) is None:
        return pd.DataFrame()
    rows = rows.dropna(subset="desk_limit")
    return rows[~rows["model"].isin(results.manifest.get("challengers", []))]


def has(rows: pd.DataFrame, column: str) -> bool:
    """Whether any of the rows has that figure."""
    return column in rows and bool(rows[column].notna().any())
