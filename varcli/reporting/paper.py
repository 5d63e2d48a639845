"""Tables fit for a paper: models down the side, and figures or portfolios across the top."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varcli.errors import InputError, suggest
from varcli.evaluation.comparison.ranking import TIE
from varcli.reporting import cells
from varcli.reporting.exports import is_text
from varcli.reporting.headings import Heading, heading_of
from varcli.reporting.selection import NAMING, Wanted

MOST_ACROSS = 8
USUAL = ("hits", "failure_rate", "kupiec_p", "christoffersen_p", "tick_common")
_USUAL_ACROSS = ("failure_rate", "tick_common")
_USUAL_OF_SUMMARY = ("mean_failure_rate", "share_holds", "mean_rank")
_BEST = {
    "lowest": "the lowest loss or rank",
    "highest": "the highest share",
    "nearest the level": "the rate nearest the level",
}
_UNSHOWN = {"caveat", "reason"}


class Cell(NamedTuple):
    text: str
    is_figure: bool = False
    is_best: bool = False


class Panel(NamedTuple):
    title: str  # empty for the only one
    rows: list[list[Cell]]


class PaperTable(NamedTuple):
    caption: str
    headings: list[str]
    panels: list[Panel]


def paper_tables(
    rows: pd.DataFrame, columns: Sequence[str], across: str | None, order: Wanted, *, in_money: bool
) -> list[PaperTable]:
    """More than one only if what is across the top would not fit a page."""
    naming = naming_columns(rows, across)
    columns = [
        name for name in columns or _usual(rows, across) if name in rows and name not in naming
    ]
    if rows.empty or not columns:
        raise InputError("no row or no figure is left to print; choose fewer rows, or a --column")
    rows = _in_order(rows, naming, order)
    varying = [name for name in naming if rows[name].nunique() > 1 and name != across]
    side = ["model"] if "model" in naming and across != "model" else varying[-1:]
    by_panel = [name for name in varying if name not in side]
    figures = {name: _figures(rows, name, naming, in_money) for name in columns}
    titles = {name: _title(heading_of(name), in_money) for name in columns}
    alike = [name for name in naming if name not in (*varying, *side, across)]
    alike.sort(key=lambda name: name in ("side", "horizon"))
    caption = ", ".join(_label(name, rows[name].iloc[0]) for name in alike)
    caption = caption.capitalize() if alike[:1] == ["side"] else caption
    bold = (heading_of(name).best for name in columns if any(one.is_best for one in figures[name]))
    marked = " and ".join(dict.fromkeys(_BEST[best] for best in bold if best))
    legend = f"Bold marks {marked}" if marked else ""
    stubs = [heading_of(name).words for name in side]

    def named(row: int) -> list[Cell]:
        return [Cell(_label(name, rows[name].iloc[row])) for name in side]

    panels = [
        (", ".join(_label(n, own[n].iloc[0]) for n in by_panel), own)
        for own in _parts(rows, by_panel)
    ]
    if across is None:
        body = [
            Panel(
                title, [named(row) + [figures[name][row] for name in columns] for row in own.index]
            )
            for title, own in panels
        ]
        return [PaperTable(_sentences(caption, legend), [*stubs, *titles.values()], body)]
    caption = _sentences(
        ", ".join(filter(None, [titles[columns[0]] if len(columns) == 1 else "", caption])), legend
    )
    tops, tables = [*rows[across].unique()], []
    for part in np.array_split(np.arange(len(tops)), math.ceil(len(tops) / MOST_ACROSS)):
        body = []
        for title, own in panels:
            lines = [dict(zip(line[across], line.index, strict=True)) for line in _parts(own, side)]
            for name in columns:
                said = ": ".join(filter(None, [title, titles[name] if len(columns) > 1 else ""]))
                table = [
                    named(min(line.values()))
                    + [
                        figures[name][line[tops[at]]] if tops[at] in line else Cell("")
                        for at in part
                    ]
                    for line in lines
                ]
                body.append(Panel(said, table))
        tables.append(
            PaperTable(caption, [*stubs, *(_label(across, tops[at]) for at in part)], body)
        )
    return tables


def naming_columns(rows: pd.DataFrame, across: str | None) -> list[str]:
    """Those that tell the rows apart. In the table of exceptions, `loss` is a figure."""
    naming = [name for name in NAMING if name in rows and (name != "loss" or is_text(rows[name]))]
    if across is not None and across not in naming:
        raise InputError(
            f"--across: '{across}' names no row of this table; {suggest(across, naming)}"
        )
    if across is not None and rows.duplicated(naming).any():
        raise InputError(
            "--across needs one figure for each cell, and this table lists several; leave it out"
        )
    return naming


def spread(rows: pd.DataFrame, across: str) -> pd.DataFrame:
    """For a spreadsheet: a row for each figure, with its stored name and all its digits."""
    naming = [name for name in naming_columns(rows, across) if name != across]
    kept = [*naming, *(["caveat"] if "caveat" in rows else [])]
    long = rows.astype(object).melt([*kept, across], var_name="figure", value_name="_value")
    wide = long.set_index([*kept, "figure", across])["_value"].unstack(sort=False)
    return wide.infer_objects().rename(columns=str).rename_axis(columns=None).reset_index()


def _usual(rows: pd.DataFrame, across: str | None) -> Sequence[str]:
    for usual in (_USUAL_OF_SUMMARY, _USUAL_ACROSS if across else USUAL):
        if any(name in rows for name in usual[:2]):
            return [name for name in usual if name in rows and rows[name].notna().any()]
    return [name for name in rows.columns if name not in _UNSHOWN and rows[name].notna().any()]


def _in_order(rows: pd.DataFrame, naming: list[str], order: Wanted) -> pd.DataFrame:
    """That in which the values were asked for, or else in which they first come."""
    places = []
    for name in naming:
        texts = rows[name].astype("string").fillna("")
        known = dict.fromkeys([*map(str, order.get(name, ())), *texts.unique()])
        places.append(texts.map({text: place for place, text in enumerate(known)}).to_numpy())
    return (rows.iloc[np.lexsort(places[::-1])] if places else rows).reset_index(drop=True)


def _parts(rows: pd.DataFrame, by: list[str]) -> Iterator[pd.DataFrame]:
    return (
        (own for _, own in rows.groupby(by, sort=False, observed=True, dropna=False))
        if by
        else iter([rows])
    )


def _figures(rows: pd.DataFrame, name: str, naming: list[str], in_money: bool) -> list[Cell]:
    values, heading = rows[name], heading_of(name)
    if values.dtype.kind not in "iuf":
        return [Cell(_label(name, value)) for value in values]
    numbers = values.astype(np.float64) * (100 if _is_percent(heading, in_money) else 1)
    if heading.kind == "p":
        texts = [text.replace("<.", "<0.") for text in cells.p_values(numbers)]
    elif heading.kind == "share":
        texts = cells.fixed(numbers, ".0f" if name.startswith("share") else ".2f")
    elif "level" not in rows:  # estimates and moments, of which each row has a size of its own
        texts = [format(x, ",.0f" if abs(x) >= 1000 else ".4g") if x == x else "" for x in numbers]
    elif (numbers.dropna() % 1 == 0).all():
        texts = cells.fixed(numbers, ",.0f")
    else:
        texts = cells.amounts(numbers, 4 if heading.best and "rank" not in name else 3)
    best = _best(rows, name, heading, [other for other in naming if other != "model"])
    return [
        Cell("" if text == cells.ABSENT else text, True, bool(is_best))
        for text, is_best in zip(texts, best, strict=True)
    ]


def _best(rows: pd.DataFrame, name: str, heading: Heading, case: list[str]) -> "pd.Series[bool]":
    """Among the rows that differ only in their model, if those have the same days and outcomes."""
    best = pd.Series(False, rows.index)
    if heading.best is None or "model" not in rows:
        return best
    scores = rows[name].astype(np.float64) * (-1 if heading.best == "highest" else 1)
    if heading.best == "nearest the level":
        scores = (scores - rows["level"]).abs()
    for own in _parts(rows, case):
        rivals = scores[own.index].dropna()
        is_fair = heading.on_common_days or (
            own.reindex(columns=["n"])["n"].nunique() <= 1
            and own.get("tick_common", pd.Series()).notna().all()
        )
        if len(rivals) > 1 and is_fair:
            best[rivals.index] = rivals <= rivals.min() + TIE * abs(rivals.min()) + 1e-15
    return best


def _is_percent(heading: Heading, in_money: bool) -> bool:
    return heading.kind == "share" or (heading.kind == "amount" and not in_money)


def _title(heading: Heading, in_money: bool) -> str:
    return heading.words + (" (%)" if _is_percent(heading, in_money) else "")


def _label(name: str, value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    if name == "level":
        return f"{cells.level(value)} VaR"
    forms = {"side": f"{value} side", "loss": f"{value} loss", "test": str(value).replace("_", " ")}
    return cells.horizon(int(value)) if name == "horizon" else forms.get(name, str(value))


def _sentences(*parts: str) -> str:
    return " ".join(f"{part}." for part in parts if part)
