"""What `varcli report` writes when it is asked for tables or a chart."""

import io
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, TextIO

import pandas as pd

from varcli.errors import InputError
from varcli.evaluation.periods import side_by_side
from varcli.reporting.exports import FORMATS
from varcli.reporting.paper import paper_tables, spread
from varcli.reporting.plot import save_chart
from varcli.reporting.selection import (
    Wanted,
    named_tables,
    require_columns,
    with_columns,
    with_rows,
)
from varcli.reporting.typesetting import latex_table, markdown_table
from varcli.results import Results
from varcli.storage.copies import write_copies

_TYPESETTERS = {"latex": latex_table, "markdown": markdown_table}


class Export(NamedTuple):
    form: str
    tables: Sequence[str]
    columns: Sequence[str]
    rows: Wanted
    across: str | None
    for_paper: bool


def export(results: Results, asked: Export, out: Path | None) -> None:
    writers = _writers(results, asked)

    def write(staging: Path) -> None:
        # Without the byte order mark, Excel misreads names that are not ASCII.
        encoding = "utf-8-sig" if asked.form == "csv" else "utf-8"
        for name, write_table in writers.items():
            path = staging / (name + FORMATS[asked.form].suffix)
            with path.open("w", encoding=encoding, newline="") as file:
                write_table(file)

    if out:
        write_copies(out, write)
    elif asked.form == "csv" and len(writers) > 1:
        raise InputError(
            f"a CSV file holds one table; choose one of {', '.join(results)} with --table, "
            "or write a file for each with --out DIR"
        )
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")  # as in a file, on any system
        for write_table in writers.values():
            write_table(sys.stdout)


def export_chart(results: Results, rows: Wanted, path: Path) -> None:
    write_copies(
        path.parent, lambda staging: save_chart(results, rows, staging / path.name), "--chart"
    )


def _writers(results: Results, asked: Export) -> dict[str, Callable[[TextIO], object]]:
    caveats, is_laid_out = results.manifest.get("caveats", []), asked.for_paper or asked.across
    if asked.for_paper and asked.form not in _TYPESETTERS:
        raise InputError("--paper writes LaTeX or Markdown; choose one with --format")
    if is_laid_out and not asked.tables and "losses" in results:
        tables = _table_with(results, {*asked.columns, *asked.rows, *filter(None, [asked.across])})
    else:
        tables = named_tables(results, asked.tables)
    tables = with_rows(tables, asked.rows)
    if not is_laid_out or asked.form not in _TYPESETTERS:
        tables = with_columns(tables, asked.columns)
        if asked.across:
            tables = {name: spread(rows, asked.across) for name, rows in tables.items()}
        write = FORMATS[asked.form].write
        return {name: partial(write, name, rows, caveats) for name, rows in tables.items()}

    def typeset(rows: pd.DataFrame) -> Callable[[TextIO], object]:
        in_money = results.manifest.get("measure") == "pnl"
        parts = paper_tables(rows, asked.columns, asked.across, asked.rows, in_money=in_money)
        notes = [
            *caveats,
            *([f"Outcomes {period}."] if (period := results.manifest.get("period_scored")) else []),
        ]
        text = "".join(_TYPESETTERS[asked.form](part, notes) for part in parts)
        return lambda file: file.write(text)

    require_columns(tables, asked.columns, "--column")
    if "losses" in tables:  # the days of each model show whether its loss is comparable
        tables["losses"] = tables["losses"].join(results["coverage"]["n"])
    return {name: typeset(tables[name]) for name in with_columns(tables, asked.columns)}


def _table_with(results: Results, columns: set[str]) -> dict[str, pd.DataFrame]:
    """The main figures side by side, unless only another table has these columns."""
    main = {"results": side_by_side(results)}
    fitting = (name for name, table in (main | {**results}).items() if columns <= {*table.columns})
    name = next(fitting, "results")
    return main if name in main else {name: results[name]}
