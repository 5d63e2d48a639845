"""What the rows say of their assets: currencies, and contract sizes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats, Ints
from varcli.errors import InputError
from varcli.market.reading.cells import is_gap
from varcli.market.reading.currencies import currency_in_cell, first_conflict, is_currency
from varcli.market.reading.grid import Grid
from varcli.portfolio.reading import titles
from varcli.portfolio.reading.cells import require_no_error, sound_numbers
from varcli.portfolio.reading.layout import Layout


class Shown(NamedTuple):
    """A currency for each row, as a sign or a code; empty where there is none."""

    currencies: Sequence[str]
    codes: Ints

    def of(self, row: int) -> str:
        return self.currencies[self.codes.item(row)]


class Currencies:
    """Wherever a file shows one: in a column, in a title, or beside the figures."""

    def __init__(self, layout: Layout, rows: Bools, of_book: str) -> None:
        self.layout, self.of_book, grid = layout, of_book, layout.grid
        columns = [at for at in layout.free_words if _holds_currencies(layout, at)]
        columns.sort(
            key=lambda at: (titles.rank_as_currency(grid.title(at)), -len(layout.cells(at)))
        )
        layout.use(columns)
        if "currency" in layout.at:
            columns.insert(0, layout.at["currency"])
        if not columns and "value_currency" in layout.at:
            columns = [layout.at["value_currency"]]
        for column in columns[:1]:
            require_no_error(grid, column, rows)
        self.of_values = self._of_values()
        # Money that is given says nothing of its asset's own currency.
        figures = [layout.at.get("price"), *layout.free] if layout.kind != "values" else []
        beside = [_beside_figures(grid, at, at not in layout.free) for at in figures if at]
        beside.insert(1, self.of_values if layout.kind != "values" else None)
        # The likeliest to be that of the asset's prices comes first.
        self.shown = [*(_in_column(grid, at) for at in columns), *filter(None, beside)]

    def of_row(self, row: int) -> list[str]:
        return [*dict.fromkeys(filter(None, (one.of(row) for one in self.shown)))]

    def values_add_up(self, rows: Bools) -> bool:
        """Whether the values of these rows are in one currency, as far as the file shows."""
        if not (shown := self.of_values or next(iter(self.shown), None)):
            return True
        return len({shown.currencies[code] for code in np.unique(shown.codes[rows])} - {""}) < 2

    def by_asset(self, names: Sequence[str], assets: Ints, rows: Ints) -> dict[str, list[str]]:
        """For these rows. All those of an asset must agree on the first."""
        grid, found = self.layout.grid, dict[str, list[str]]()
        for at in _different(assets, self.shown[0].codes[rows]) if self.shown else ():
            name, own = names[assets[at]], self.of_row(rows[at])
            first = found.setdefault(name, own) or own
            if own and first_conflict([first[0], own[0]]):
                raise InputError(
                    f"{grid.row_place(rows[at])}: {name} is in {own[0]} here and "
                    f"in {first[0]} above; give it the one currency of its prices"
                )
            found[name] = first
        return {name: own for name, own in found.items() if own}

    def _of_values(self) -> Shown | None:
        layout, grid = self.layout, self.layout.grid
        if "value_currency" in layout.at:
            return _in_column(grid, layout.at["value_currency"])
        if layout.said.value_currency:
            return Shown([layout.said.value_currency], np.zeros(len(grid.lines), np.int64))
        return _beside_figures(grid, layout.at["value"], True) if "value" in layout.at else None


def _holds_currencies(layout: Layout, column: int) -> bool:
    cells, titled = layout.cells(column), titles.is_currency_title(layout.grid.title(column))
    short = all(len(cell) < 5 for cell in cells)
    return bool(cells) and ((titled and short) or all(map(is_currency, cells)))


def _in_column(grid: Grid, column: int) -> Shown:
    distinct, codes = grid.distinct(column)
    return Shown(["" if is_gap(cell) else cell for cell in distinct.to_pylist()], codes)


def _beside_figures(grid: Grid, column: int, by_title: bool) -> Shown | None:
    if by_title and (titled := titles.currency_of(grid.title(column))):
        return Shown([titled], np.zeros(len(grid.lines), np.int64))
    opening = [str(cell) for cell in grid.columns[column][:50].to_pylist() if cell is not None]
    opening = [cell.strip() for cell in opening if not is_gap(cell)]
    if not opening or not all(map(currency_in_cell, opening)):
        return None
    distinct, codes = grid.distinct(column)
    signs, places = np.unique([*map(currency_in_cell, distinct.to_pylist())], return_inverse=True)
    return Shown(signs.tolist(), places[codes])


def contract_sizes(layout: Layout, rows: Bools) -> Floats | None:
    """By row, with NaN for a blank."""
    if (column := layout.at.get("multiplier")) is None:
        return None
    sizes = sound_numbers(layout.grid, column, rows, "refused")
    if (wrong := rows & (sizes <= 0)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{layout.grid.place(row, column)}: the multiplier is {sizes[row]:g}; make it "
            "positive, or blank for 1"
        )
    return sizes


def sizes_by_asset(
    layout: Layout, sizes: Floats, names: Sequence[str], assets: Ints, rows: Ints
) -> dict[str, float]:
    found: dict[str, float] = {}
    for at in _different(assets, np.unique(sizes[rows], return_inverse=True)[1]):
        name, size = names[assets[at]], float(sizes[rows[at]])
        if size > 0 and found.setdefault(name, size) != size:
            raise InputError(
                f"{layout.grid.place(rows[at], layout.at['multiplier'])}: the multiplier of {name} "
                f"is {size:g} here and {found[name]:g} above; give it one"
            )
    return found


def _different(assets: Ints, codes: Ints) -> Ints:
    """Where each different pair of an asset and a code first is."""
    return np.sort(np.unique(assets * (codes.max(initial=0) + 1) + codes, return_index=True)[1])
