"""The tables, rows and columns that an export asks for."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from varcli.errors import InputError, suggest
from varcli.results import Results
from varcli.tables import KEY

LONG_TABLES = ("forecasts", "fits", "correlations", "limit_use")
# Without what identifies its row, a figure would mislead.
NAMING = ["gate", "period", *KEY, "origin", "target", "test", "loss", "other", "parameter"]
Wanted = Mapping[str, Sequence[Any]]  # by column: the values to keep, in their order


def named_tables(results: Results, names: Sequence[str]) -> dict[str, pd.DataFrame]:
    """By default, all but the long ones."""
    for name in names:
        if name not in results:
            raise InputError(f"--table: these results have no '{name}'; {suggest(name, results)}")
    return {name: results[name] for name in names or results if names or name not in LONG_TABLES}


def with_columns(
    tables: Mapping[str, pd.DataFrame], columns: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """The tables that have any of them, cut to those, to what names the row, and to the labels."""
    if not columns:
        return dict(tables)
    require_columns(tables, columns, "--column")
    kept = dict.fromkeys([*NAMING, *columns, "caveat"])
    return {
        name: table[[column for column in kept if column in table]]
        for name, table in tables.items()
        if any(column in table for column in columns)
    }


def require_columns(tables: Mapping[str, pd.DataFrame], columns: Sequence[str], flag: str) -> None:
    known = dict.fromkeys(column for table in tables.values() for column in table.columns)
    for column in columns:
        if column not in known:
            raise InputError(f"{flag}: no chosen table has '{column}'; {suggest(column, known)}")


def with_rows(tables: Mapping[str, pd.DataFrame], wanted: Wanted) -> dict[str, pd.DataFrame]:
    """A table that lacks a column is not cut by it, and a blank cell stands for every value."""
    require_columns(tables, [*wanted], "the choice of rows")
    tables = dict(tables)
    for column, values in wanted.items():
        texts = {
            name: table[column].astype("string")
            for name, table in tables.items()
            if column in table
        }
        known = dict.fromkeys(text for own in texts.values() for text in own.dropna().unique())
        for value in map(str, values):
            if value not in known:
                raise InputError(
                    f"no chosen row has the {column} '{value}'; {suggest(value, known)}"
                )
        for name, own in texts.items():
            is_blank = own.isna() & (column in KEY)
            tables[name] = tables[name][own.isin([*map(str, values)]) | is_blank]
    return tables
