"""What was read, for a person to check: each series, and the columns that were left out."""

from collections.abc import Iterable
from itertools import product
from typing import NotRequired, TypedDict

import numpy as np

from varcli.arrays import Dates
from varcli.market.alignment import Panel
from varcli.market.reading.table import Column, Table
from varcli.market.reading.titles import Role
from varcli.market.series import Series
from varcli.market.spec import DataSpec


class SeriesRead(TypedDict):
    name: str
    file: str
    column: str
    first: str
    last: str
    count: int  # of prices, or of returns
    gaps: int  # blank days, or the most days that a portfolio carries or drops for it
    volatility: float | None  # the standard deviation of its simple returns, from quote to quote
    largest_move: float | None
    largest_move_on: str | None
    absolute: NotRequired[bool]  # the volatility and the move are differences


class LeftOut(TypedDict):
    """Columns that no series came from, and the files that all have them."""

    role: str
    columns: list[str]
    files: list[str]


def summarise(
    series: Iterable[Series], panels: Iterable[Panel], data: DataSpec
) -> list[SeriesRead]:
    gaps: dict[str, int] = {}
    for panel in panels:
        for asset, count in zip(panel.assets, panel.gaps.tolist(), strict=True):
            gaps[asset] = max(count, gaps.get(asset, 0))
    return [_of_series(one, gaps.get(one.name, 0), data) for one in series]


def _of_series(series: Series, gaps: int, data: DataSpec) -> SeriesRead:
    quoted = series.without_blanks()
    stop = _stop(quoted.dates, data)
    dates, returns = quoted.dates[:stop], quoted.moves()[: stop - 1]
    blanks = int(series.dates.searchsorted(dates[-1], "right")) - stop
    listed = dates if series.returns is None else dates[1:]
    row = of_values(series.name, series.source, series.column, listed, max(gaps, blanks))
    if series.absolute:
        row["absolute"] = True
    if len(returns) > 1:
        at = int(np.abs(returns).argmax())
        row["volatility"] = float(returns.std(ddof=1))
        row["largest_move"], row["largest_move_on"] = float(returns[at]), str(dates[at + 1])
    return row


def of_values(name: str, file: str, column: Column | None, dates: Dates, gaps: int) -> SeriesRead:
    """The row of a series, without the figures of its returns."""
    return SeriesRead(
        name=name,
        file=file,
        column=", ".join(f.name for f in (*column.joined, column.field)) if column else "simulated",
        first=str(dates[0]),
        last=str(dates[-1]),
        count=len(dates),
        gaps=gaps,
        volatility=None,
        largest_move=None,
        largest_move_on=None,
    )


def _stop(dates: Dates, data: DataSpec) -> int:
    return int(dates.searchsorted(np.datetime64(data.end), "right")) if data.end else len(dates)


def columns_left_out(used: Iterable[Column], ranged: Iterable[Column]) -> list[LeftOut]:
    """`ranged` are the closes whose high and low are read too."""
    taken: dict[Table, set[int | None]] = {}
    for column in used:
        positions = taken.setdefault(column.table, set())
        positions.update(
            (column.field.dates, *(f.position for f in (column.field, *column.joined)))
        )
    for column in ranged:
        ends = product((Role.HIGH, Role.LOW), (False, True))
        fields = (column.asset.field(role, adjusted) for role, adjusted in ends)
        taken.get(column.table, set()).update(field.position for field in fields if field)
    files: dict[tuple[Role, tuple[str, ...]], list[str]] = {}
    for table, positions in taken.items():
        names: dict[Role, list[str]] = {}
        for field in table.layout.fields:
            if field.position not in positions and field is not table.layout.identifier:
                names.setdefault(field.role, []).append(field.name)
        for role, own in names.items():
            files.setdefault((role, tuple(own)), []).append(table.grid.file)
    return [
        LeftOut(role=str(role), columns=[*names], files=own) for (role, names), own in files.items()
    ]
