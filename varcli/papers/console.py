"""Each paper's tables in its own layout, with the computed figure beside the published one."""

import math
from collections.abc import Iterator

import pandas as pd

from varcli.papers.published import DECISIONS, VERDICTS, Cell, Paper, read_paper
from varcli.reporting.text import fits, print_paragraph, print_table
from varcli.results import Results

MARKS = {"exact": "=", "close": "~", "differs": "#", "misprint": "?", "no_data": ""}
LEGEND = (
    "Each cell is the paper's figure, a mark, and ours: = exact to the printed digits, ~ within "
    "the tolerance, # differs, ? a misprint. A ! follows a figure that is worse than its record."
)
DECISIVE = (
    "A cell is comparable when it is a model's own result, in a table with other models. It is "
    "decisive when most of those would miss it, so a wrong model's share of the decisive cells is "
    "low by construction. The tolerances were set with our gaps known, except for "
    "patton-ziegel-chen, where they were fixed before we computed anything."
)
MOST_WORSE = 30


def print_reproduction(results: Results, *, tables: bool = True) -> None:
    cells, claims = results["reproduction"], results["conclusions"]
    for study, rows in cells.groupby("study", sort=False):
        paper = read_paper(str(study))
        print_paragraph(paper.title, style="bold")
        print()
        if tables:
            _print_tables(paper, rows)
            print_table("How we read the paper", ["note"], ([note] for note in paper.notes))
        explained = rows[(rows["reason"] != "") & ~rows["worse"]]
        reasons = [
            [verdict, len(same), ", ".join(same["table"].unique()), reason]
            for (verdict, reason), same in explained.groupby(["verdict", "reason"], sort=False)
        ]
        if reasons:
            print_table(
                "Why figures are not met", ["verdict", "cells", "tables", "reason"], reasons
            )
        own = claims[claims["study"] == study]
        if len(own):
            answers = own["holds"].map({True: "yes", False: "no"})
            lines = zip(own["claim"], answers, own["evidence"], strict=True)
            print_table("The paper's conclusions", ["claim", "holds", "on our figures"], lines)
    print_table("Verdicts on all cells", ["study", *VERDICTS, "met"], _counts(cells))
    if "decisive" in cells:
        headers = ["study", "cells", "met", "a wrong model\nwould meet"]
        print_table("Comparable cells", headers, _shares(cells, cells["wrong_model"].notna()))
        print_table("Decisive cells", headers, _shares(cells, cells["decisive"]))
        print_paragraph(DECISIVE)
        print()
    worse = cells[cells["worse"]]
    if len(worse):
        headers = ["study", "table", "row", "column", "printed", "computed", "recorded"]
        shown = worse.assign(computed=worse["computed"].map("{:.6g}".format))[headers]
        title = f"Worse than on record: {len(worse):,}"
        print_table(title, headers, shown.head(MOST_WORSE).to_numpy().tolist())


def _print_tables(paper: Paper, rows: pd.DataFrame) -> None:
    published = {cell.place: cell for cell in paper.cells}
    print_paragraph(LEGEND)
    print()
    for table, cells in rows.groupby("table", sort=False):
        if (cells["verdict"] == "no_data").all():
            continue
        texts: dict[str, dict[str, str]] = {}
        for cell in cells.to_dict("records"):
            printed = published[str(table), cell["row"], cell["column"]]
            ours = MARKS[cell["verdict"]] + " " + _like(printed, cell["computed"])
            text = f"{printed.printed} {ours if cell['verdict'] != 'no_data' else ''}"
            texts.setdefault(cell["column"], {})[cell["row"]] = text.rstrip() + (
                "!" if cell["worse"] else ""
            )
        title = f"Table {table}: {paper.tables[str(table)]}"
        for part in _abreast(texts):
            names = list(dict.fromkeys(row for column in part for row in texts[column]))
            lines = ([name, *(texts[column].get(name, "") for column in part)] for name in names)
            print_table(title, ["", *(column.replace(", ", "\n") for column in part)], lines)
            title = f"Table {table}, continued"


def _abreast(texts: dict[str, dict[str, str]]) -> Iterator[list[str]]:
    """The columns, as many at a time as fit the console."""
    part: list[str] = []
    for column in texts:
        tried = {name.replace(", ", "\n"): [*texts[name].values()] for name in (*part, column)}
        if part and not fits(
            {"": [row for name in (*part, column) for row in texts[name]], **tried}
        ):
            yield part
            part = []
        part.append(column)
    yield part


def _like(cell: Cell, value: float) -> str:
    """Our figure, to the paper's digits."""
    if math.isnan(value):
        return "NA"
    if cell.printed in DECISIONS:
        return "YES" if value else "NO"
    return f"{value:.{max(cell.decimals, 0)}f}{'%' if cell.printed.endswith('%') else ''}"


def _by_study(cells: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    groups = [(str(name), rows) for name, rows in cells.groupby("study", sort=False)]
    return groups + ([("all", cells)] if len(groups) > 1 else [])


def _shares(cells: pd.DataFrame, chosen: pd.Series) -> Iterator[list[object]]:
    for name, rows in _by_study(cells):
        rows = rows[chosen[rows.index] & (rows["verdict"] != "no_data")]
        shares = (rows["verdict"] != "differs").mean(), rows["wrong_model"].mean()
        yield [name, len(rows), *(f"{share:.1%}" if len(rows) else "" for share in shares)]


def _counts(cells: pd.DataFrame) -> Iterator[list[object]]:
    for name, rows in _by_study(cells):
        counts = [int((rows["verdict"] == verdict).sum()) for verdict in VERDICTS]
        judged = sum(counts[:3])
        yield [name, *counts, f"{sum(counts[:2]) / judged:.1%}" if judged else ""]
