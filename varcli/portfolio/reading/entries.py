"""The amounts of a file one by one, each with its asset and its row."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.errors import InputError
from varcli.market.reading.cells import is_gap, tidy
from varcli.market.reading.numbers import Percent
from varcli.portfolio.reading.cash import cash_in_row, cash_rows
from varcli.portfolio.reading.cells import OwnFigures, require_no_error, sound_numbers
from varcli.portfolio.reading.described import described
from varcli.portfolio.reading.layout import Layout
from varcli.portfolio.reading.sides import Sides
from varcli.portfolio.reading.stated import Currencies
from varcli.portfolio.reading.titles import (
    AMOUNTS,
    is_of_face_amounts,
    key_of,
    rank_as_asset,
    scale_of,
)
from varcli.portfolio.reading.totals import total_columns, total_rows
from varcli.risk.instrument import Contract


@dataclass(frozen=True, eq=False)
class Entries:
    names: list[str]
    assets: Ints  # into `names`
    rows: Ints
    amounts: Floats
    columns: Ints | None = None  # by name, in a wide table
    cash: frozenset[str] = frozenset()  # the names that rows of cash were given
    instruments: dict[str, Contract] = field(default_factory=dict)
    bonds: frozenset[str] = frozenset()  # those that are held by their own prices
    cash_by_value: bool = False


class _Names:
    """Numbers the assets by their letters, whatever the case, as `columns` renames them."""

    def __init__(self, layout: Layout) -> None:
        self._renamed = {old.casefold(): new for old, new in layout.said.names.items()}
        self._numbers: dict[str, int] = {}
        self.names: list[str] = []

    def renamed(self, cell: str) -> str:
        return self._renamed.get(tidy(cell).casefold(), tidy(cell))

    def number(self, cell: str) -> int:
        name = self.renamed(cell)
        if self._numbers.setdefault(name.casefold(), len(self.names)) == len(self.names):
            self.names.append(name)
        return self._numbers[name.casefold()]


def wide_entries(layout: Layout, live: Bools) -> Entries:
    """Among several snapshots, a blank is an asset that is not held."""
    grid, rows, names = layout.grid, np.flatnonzero(live), _Names(layout)
    table = np.array([_amounts(layout, column, live)[rows] for column in layout.free])
    if (totals := total_columns(layout, table)).any():
        grid.note(f"read as a total: {grid.title(layout.free[totals.argmax()])}")
    columns, table = np.array(layout.free)[~totals], table[~totals]
    is_single = len(rows) == 1 or "date" not in layout.at
    for column, amounts in zip(columns.tolist(), table, strict=True):
        if not grid.title(column) or (is_single and np.isnan(amounts).any()):
            raise _blank(layout, grid.place(rows[np.isnan(amounts).argmax()], column))
    numbers = np.array([names.number(grid.title(column)) for column in columns.tolist()])
    assets, places = np.indices(table.shape).reshape(2, -1)
    firsts = columns[np.unique(numbers, return_index=True)[1]]
    return Entries(names.names, numbers[assets], rows[places], np.nan_to_num(table).ravel(), firsts)


class LongTable:
    """What the portfolios that read a long table share."""

    def __init__(
        self,
        layout: Layout,
        live: Bools,
        own: OwnFigures,
        declared: Callable[[str], Contract | None],
        currency: str,
    ) -> None:
        self.layout, self.live, self.own, self.declared = layout, live, own, declared
        self.sides = Sides(layout)
        self.currencies = Currencies(layout, live, currency)

    def entries(self, column: int) -> Entries:
        """With the amounts of that column."""
        layout, grid, names = self.layout, self.layout.grid, _Names(self.layout)
        require_no_error(grid, layout.at["asset"], self.live)
        amounts = _amounts(layout, column, self.live)
        cash = self.live & cash_rows(layout, amounts, self.own)
        one_currency = self.currencies.values_add_up(self.live)
        live = self.live & ~total_rows(layout, self.live, amounts, self.own, cash, one_currency)
        if layout.kind == "trades":
            live &= ~self._payments(live, amounts)
        cash, amounts, written = cash & live, amounts.copy(), amounts
        assets = self._named(names, live & ~cash)
        for row in np.flatnonzero(cash).tolist():
            held, amounts[row] = cash_in_row(layout, self.currencies, row, amounts[row], self.own)
            assets[row] = names.number(held)
        if cash.any():
            grid.note(f"read as cash: {grid.named(np.flatnonzero(cash))}")
        if (blank := live & (np.isnan(amounts) | (assets < 0))).any():
            raise _blank(layout, grid.row_place(int(blank.argmax())))
        amounts = self.sides.signed(amounts, live, cash)
        instruments, bonds = self._describe(names, assets, live & ~cash)
        rows = np.flatnonzero(live)
        in_cash = frozenset(names.names[number] for number in assets[cash].tolist())
        by_value = bool((np.abs(amounts) != np.abs(written))[cash].any())
        return Entries(
            names.names,
            assets[rows],
            rows,
            amounts[rows],
            None,
            in_cash,
            instruments,
            bonds,
            by_value,
        )

    def _payments(self, live: Bools, amounts: Floats) -> Bools:
        """Among trades. A purchase without its units is no payment, but a fault."""
        layout = self.layout
        unnamed = layout.grid.where(layout.at["asset"], is_gap)
        no_units = np.isnan(amounts) & (unnamed | self.sides.are_unknown())
        payments = live & (self.sides.of_payments() | no_units | (unnamed & (amounts == 0)))
        if payments.any():
            shown = layout.grid.named(np.flatnonzero(payments))
            layout.grid.note(f"left out as payments, which change no position: {shown}")
        return np.asarray(payments)

    def _named(self, names: _Names, rows: Bools) -> Ints:
        """By row, or -1. One without a ticker goes by its name."""
        layout, grid = self.layout, self.layout.grid
        assets = np.full(len(rows), -1)
        others = (at for at in layout.words if rank_as_asset(grid.title(at)))
        for column in (layout.at["asset"], *others):
            if not len(open_rows := np.flatnonzero(rows & (assets < 0))):
                break
            distinct, codes = grid.distinct(column)
            used, firsts = np.unique(codes[open_rows], return_index=True)
            numbers = np.full(len(distinct), -1)
            for code in used[firsts.argsort()].tolist():
                cell = distinct[code].as_py()
                if not is_gap(cell) or cell.isalpha():  # NA is a ticker
                    numbers[code] = names.number(cell)
            assets[open_rows] = numbers[codes[open_rows]]
        return assets

    def _describe(
        self, names: _Names, assets: Ints, rows: Bools
    ) -> tuple[dict[str, Contract], frozenset[str]]:
        """An option that stands under its share's ticker gets a name of its own in `assets`."""
        grid, instruments, bonds = self.layout.grid, dict[str, Contract](), set()
        each = described(self.layout, rows, self.declared, names.renamed)
        for own, written, instrument in each:
            assets[own] = number = names.number(written)
            if instrument is None:
                bonds.add(names.names[number])
            elif instruments.setdefault(names.names[number], instrument) != instrument:
                raise InputError(
                    f"{grid.row_place(own[0])}: {written} has other terms here "
                    "than above; give each instrument a name of its own"
                )
            rows = rows & ~np.isin(np.arange(len(rows)), own)
        if is_of_face_amounts(grid.title(next(iter(self.layout.amounts.values())))):
            bonds |= {names.names[number] for number in assets[rows].tolist()}
        numbers = [names.number(name) for name in instruments]
        if (plain := rows & np.isin(assets, numbers)).any():
            row = int(plain.argmax())
            raise InputError(
                f"{grid.row_place(row)}: {names.names[assets[row]]} is an "
                "instrument in other rows, and not here; give each a name of its own"
            )
        return instruments, frozenset(bonds)


def _amounts(layout: Layout, column: int, rows: Bools) -> Floats:
    percent: Percent = "fraction" if layout.kind == "weights" else "refused"
    amounts = sound_numbers(layout.grid, column, rows, percent)
    in_percent = percent == "fraction" and key_of(layout.grid.title(column)) == "weightpct"
    if layout.kind == "values" and not layout.is_wide:
        return amounts * scale_of(layout.grid.title(column))
    return amounts / 100 if in_percent and np.nanmax(np.abs(amounts)) > 3 else amounts


def _blank(layout: Layout, place: str) -> InputError:
    cure = "fill in both, with 0 for what is not held"
    if "value" in layout.at and layout.kind == "units":
        cure += ". If it is cash, set `columns: {names: {ITS NAME: cash}}`"
    return InputError(f"{place}: a position needs an asset and its {AMOUNTS[layout.kind]}; {cure}")
