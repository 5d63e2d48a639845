"""One file of positions, read once for all the portfolios that name it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from varcli.arrays import Dates, Floats, Ints
from varcli.errors import InputError
from varcli.market.reading.cells import is_gap, tidy, written_date
from varcli.market.reading.currencies import codes_of
from varcli.market.reading.dates import parse_dates
from varcli.market.reading.faults import EVER
from varcli.market.reading.grid import Grid, refuse_first
from varcli.market.reading.limits import require_shape
from varcli.portfolio.columns_spec import ColumnsSpec
from varcli.portfolio.positions import UNDATED, Positions
from varcli.portfolio.reading import kinds
from varcli.portfolio.reading.cash import CASH
from varcli.portfolio.reading.cells import FIGURES, own_figures
from varcli.portfolio.reading.desks import Desks
from varcli.portfolio.reading.entries import Entries, LongTable, wide_entries
from varcli.portfolio.reading.layout import find_layout
from varcli.portfolio.reading.leaving_out import rows_to_read
from varcli.portfolio.reading.listed import Checks, Listed
from varcli.portfolio.reading.lots import added_up
from varcli.portfolio.reading.sections import keep_first_table
from varcli.portfolio.reading.stated import contract_sizes, sizes_by_asset
from varcli.portfolio.spec import HOLDS_NOTHING
from varcli.portfolio.tags import UNTAGGED
from varcli.risk.instrument import Contract


class _Column(NamedTuple):
    """All that one column of amounts gives, or the whole of a wide table."""

    entries: Entries
    desks: Desks
    days: Dates | None  # by entry
    sizes: Floats | None  # by row


class PositionsFile:
    def __init__(
        self,
        grid: Grid,
        kind: str,
        said: ColumnsSpec,
        readers: Sequence[str],
        declared: Callable[[str], Contract | None],
        currency: str,
        tags: Sequence[str],
    ) -> None:
        """`declared` gives the instrument that the experiment has by some name, and `currency`
        is that of all the readers, if they have one.
        """
        keep_first_table(grid)
        self.grid, self.readers = grid, readers
        self.layout = layout = find_layout(grid, kind, said, readers, tags)
        self.live = rows_to_read(layout)
        damaged = grid.damaged(len(grid.columns))
        refuse_first({row: fault for row, fault in damaged.items() if self.live[row]})
        self.long = None
        if not layout.is_wide:
            self.long = LongTable(layout, self.live, own_figures(layout), declared, currency)
        columns = dict.fromkeys(layout.amounts.values() or [-1])
        self._columns = {column: self._read(column) for column in columns}
        if self.long:
            self._name_unused_columns()

    def name_the_rest(self, portfolios: Sequence[str]) -> None:
        """Say whose rows none of these holds, which read the file in this way or in another."""
        for column in self._columns.values():
            column.desks.name_the_rest(portfolios)

    @property
    def desks(self) -> list[str]:
        """The names of the portfolios among which it is divided, as it spells them."""
        each = (column.desks for column in self._columns.values())
        return [name for own in each if own.divide_the_file for name in own.names.values()]

    def shares_rows(self, one: str, other: str) -> bool:
        """Whether these two portfolios get the very same positions."""
        column = self._column_of(one)
        return column is self._column_of(other) and not column.desks.divide_the_file

    def listed(self, name: str, currency: str | None) -> Listed:
        """The rows of one portfolio, which is valued in that currency."""
        grid, layout, column = self.grid, self.layout, self._column_of(name)
        entries, own = column.entries, column.desks.entries_of(name)
        rows, units = entries.rows[own], entries.amounts[own]
        numbers, firsts, assets = np.unique(entries.assets[own], True, True)
        order = firsts.argsort()
        numbers, firsts, assets = numbers[order], firsts[order], order.argsort()[assets]
        names = [entries.names[number] for number in numbers.tolist()]
        days = None if column.days is None else column.days[own]
        dates, snapshots = np.unique(np.full(len(own), EVER) if days is None else days, False, True)
        require_shape(len(dates), len(names), grid.file)
        amounts = np.zeros((len(dates), len(names)))
        np.add.at(amounts, (snapshots, assets), units)
        kinds.require_as_given(layout, amounts, len(rows))
        is_fixed = len(dates) == 1 and (days is None or layout.kind != "trades")
        if is_fixed and days is not None:
            grid.note(
                f"the positions have one date, {dates[0]}, so they are held over all the history"
            )
        places = [grid.row_place(row) for row in rows[firsts].tolist()]
        if entries.columns is not None:
            places = [*map(grid.place, rows[firsts], entries.columns[numbers])]
        shown = self.long.currencies.by_asset(names, assets, rows) if self.long else {}
        sizes = (
            {}
            if column.sizes is None
            else sizes_by_asset(layout, column.sizes, names, assets, rows)
        )
        of_values = self.long.currencies.of_values if self.long else None
        in_values = (
            {n: of_values.of(r) for n, r in zip(names, rows[firsts], strict=True)}
            if of_values
            else {}
        )
        if not self.long and layout.said.value_currency:
            in_values = dict.fromkeys(names, layout.said.value_currency)
        held = _with_plain_cash(names, entries.cash, shown, currency)
        positions = Positions(
            tuple(map(grid.spelt, held)),
            amounts,
            UNDATED if is_fixed else dates,
            dict(zip(held, places, strict=True)),
            {asset: own[0] for asset, own in shown.items()},
            sizes,
            in_values,
            dates[-1] if is_fixed and days is not None else None,
        )
        for tag, at in layout.tags.items():
            cells, codes = grid.distinct(at)
            groups = [UNTAGGED if is_gap(cell) else tidy(cell) for cell in cells.to_pylist()]
            tagged = {
                "asset": np.take(positions.assets, assets),
                "group": np.take(groups, codes[rows]),
            }
            positions.tags[tag] = pd.DataFrame(tagged | {"date": dates[snapshots], "amount": units})
        return Listed(
            positions,
            grid,
            self._checks(assets, rows, days, units, entries.cash_by_value),
            shown,
            {asset: entries.instruments[asset] for asset in names if asset in entries.instruments},
            entries.bonds.intersection(names),
        )

    def _name_unused_columns(self) -> None:
        grid, layout = self.grid, self.layout
        layout.use({*layout.tags.values()})
        unused = [at for at in layout.free if grid.columns[at].null_count < len(self.live)]
        if unused:
            grid.note(f"columns that are not used: {', '.join(map(layout.name, unused))}")
        for name in map(layout.name, layout.titled("lotsize", unused)):
            grid.warn(
                f"{name} is not used; if the units count such lots, set `columns: {{multiplier: "
                f"{name}}}`, and if not, `columns: {{ignore: {name}}}`"
            )

    def _column_of(self, name: str) -> _Column:
        return self._columns[self.layout.amounts.get(name, -1)]

    def _read(self, column: int) -> _Column:
        grid, layout = self.grid, self.layout
        if not self.live.any() or not (self.long or layout.free):
            raise InputError(f"{grid.file}: {HOLDS_NOTHING}")
        entries = self.long.entries(column) if self.long else wide_entries(layout, self.live)
        if not len(entries.rows):
            raise InputError(f"{grid.file}: {HOLDS_NOTHING}")
        names = {*entries.names}
        grid.margins = {cell: row for cell, row in grid.margins.items() if cell not in names}
        desks, days = Desks(layout, entries.rows, self.readers), self._days(entries.rows)
        if layout.kind != "trades":
            dates = 0 * entries.rows if days is None else np.unique(days, return_inverse=True)[1]
            snapshots = desks.numbers * (dates.max() + 1) + dates
            kinds.refuse_blotter(self.long, entries, desks.numbers, dates)
            entries = added_up(layout, entries, snapshots)
        used = np.isin(np.arange(len(self.live)), entries.rows)
        return _Column(entries, desks, days, contract_sizes(layout, used) if self.long else None)

    def _days(self, rows: Ints) -> Dates | None:
        """A single date only serves to check the positions, so it need not be clear."""
        grid, column = self.grid, self.layout.at.get("date")
        if column is None:
            return None
        distinct, codes = grid.distinct(column)
        cells = [
            cell for cell in distinct.take(np.unique(codes[rows])).to_pylist() if not is_gap(cell)
        ]
        is_single = len({written_date(cell) or cell for cell in cells[:1000]}) < 2
        is_single &= self.layout.kind != "trades" or not cells
        try:
            days, faults = parse_dates(grid, column)
        except InputError:
            if not is_single:
                raise
            grid.note(
                f"the positions have one date, {cells[0]}, so they are held over all the history"
            )
            return None
        if is_single:
            known = days[rows][~np.isnat(days[rows])]
            return np.full(len(rows), known[0]) if len(known) else None
        refuse_first(
            {row: faults[row] for row in faults.keys() & {*rows.tolist()}} if faults else {}
        )
        return days[rows]

    def _checks(
        self, assets: Ints, rows: Ints, days: Dates | None, units: Floats, cash_by_value: bool
    ) -> Checks | None:
        layout = self.layout
        columns = [layout.at[role] for role in FIGURES if role in layout.at]
        if not self.long or not columns or layout.kind not in ("units", "trades"):
            return None
        return Checks(
            assets,
            rows,
            days,
            units,
            self.long.own.of(rows),
            [*map(layout.name, columns)],
            cash_by_value,
        )


def _with_plain_cash(
    names: list[str], cash: frozenset[str], shown: dict[str, list[str]], currency: str | None
) -> list[str]:
    """In a book of one currency, its cash needs no code, and so no exchange rates."""
    codes = {code for own in shown.values() for code in codes_of(own[0])[:1]} | (cash - {CASH})
    if currency or len(codes) > 1 or CASH in map(str.casefold, names):
        return names
    return [CASH if name in cash else name for name in names]
