"""An asset with several rows on one date: lots and accounts add up, and other repeats do not."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varcli.arrays import Bools, Ints
from varcli.errors import InputError
from varcli.market.reading.cells import is_day, is_gap
from varcli.portfolio.reading import titles
from varcli.portfolio.reading.entries import Entries
from varcli.portfolio.reading.layout import Layout
from varcli.portfolio.reading.words import is_only_a_total


def added_up(layout: Layout, entries: Entries, snapshots: Ints) -> Entries:
    """Ready to be summed. `snapshots` are equal for the entries of one date and portfolio."""
    _doubt_accounts(layout, entries.rows, snapshots)
    slots = snapshots * len(entries.names) + entries.assets
    repeats = _Repeats(layout, entries, slots)
    if (totals := repeats.totals()).any():
        layout.grid.note(f"read as totals: {layout.grid.named(entries.rows[totals])}")
        entries = replace(entries, amounts=np.where(totals, 0.0, entries.amounts))
        repeats = _Repeats(layout, entries, slots)
    repeats.require_lots()
    return entries


class _Repeats:
    """The entries that share their asset, date and portfolio with another."""

    def __init__(self, layout: Layout, entries: Entries, slots: Ints) -> None:
        self.layout, self.grid, self.entries = layout, layout.grid, entries
        is_cash = np.isin(entries.assets, [entries.names.index(name) for name in entries.cash])
        own = np.flatnonzero(~is_cash & (entries.amounts != 0))
        if layout.is_wide:  # two of its columns may have been given one name
            own = np.sort(own[np.unique(np.c_[slots, entries.rows][own], True, axis=0)[1]])
        _, groups, counts = np.unique(slots[own], return_inverse=True, return_counts=True)
        self.places, self.groups = own[counts[groups] > 1], groups[counts[groups] > 1]
        self.rows = entries.rows[self.places]
        taken = {*map(layout.at.get, ("asset", "portfolio")), *layout.amounts.values()}
        others = () if layout.is_wide or not len(self.rows) else range(len(self.grid.columns))
        self.dividers = [at for at in others if at not in taken and self._divides(at)]

    def totals(self) -> Bools:
        """By entry: those that sum the others up, and whose lot or account is blank or says so."""
        amounts, found = self.entries.amounts[self.places], np.zeros(len(self.entries.rows), bool)
        sums, counts = (np.bincount(self.groups, one)[self.groups] for one in (amounts, None))
        for column in self.dividers:
            title = self.grid.title(column)
            if column in self.layout.words or titles.is_of_lots(title):
                is_blank = self.grid.where(column, is_gap)[self.rows] & (counts > 2)
                worded = self.grid.where(column, is_only_a_total)[self.rows]
                found[self.places[(worded | is_blank) & np.isclose(2 * amounts, sums)]] = True
        return found

    def require_lots(self) -> None:
        layout, grid = self.layout, self.grid
        if not len(self.rows):
            return
        lots = [at for at in self.dividers if titles.is_of_lots(grid.title(at))]
        accounts = [at for at in self.dividers if titles.is_of_accounts(grid.title(at))]
        named = layout.at.get("side"), *layout.tags.values()
        accounts += [at for at in self.dividers if at in named]
        others = [at for at in self.dividers if at not in (*lots, *accounts)]
        known = [*lots, *accounts, *(layout.amounts.values() if lots else ())]
        unknown = [at for at in others if at in layout.words]
        if not layout.lots:
            self._require_one_time(others)
            if len(pair := self._twins([*known, *unknown])):
                cure = "put their sum in one row, or add a column `lot` that tells them apart"
                raise self._refusal(pair, f"; if both are held, {cure}")
            if len(self._twins(known)):
                name = layout.name(unknown[0])
                grid.warn(
                    f"an asset's rows are added up, though they differ in {name}; if that names "
                    f"portfolios, set `columns: {{portfolio: {name}}}`, and if they are all held "
                    f"together, `columns: {{lot: {name}}}`"
                )
        grid.note(f"added up as lots or accounts: {grid.named(self.rows)}")

    def _require_one_time(self, columns: Sequence[int]) -> None:
        layout = self.layout
        for column in columns:
            name, cell = layout.name(column), self.grid.cell(self.rows[0], column)
            is_dated = column in layout.words or "date" in titles.key_of(name)
            if is_dated and (is_day(cell) or re.fullmatch(r"\d\d?:\d\d.*", cell)):
                cure = f"if that dates the snapshots, set `columns: {{date: {name}}}`"
                if "date" in layout.at:
                    cure = "if they are snapshots, give only each day's closing one"
                cure += f", and if they are lots that are held together, `columns: {{lot: {name}}}`"
                raise self._refusal(self._twins(()), f", with another {name}; {cure}")

    def _keys(self, columns: Sequence[int]) -> Ints:
        return np.column_stack(
            [self.groups, *(self.grid.distinct(at)[1][self.rows] for at in columns)]
        )

    def _divides(self, column: int) -> bool:
        return len(np.unique(self._keys([column]), axis=0)) > len(np.unique(self.groups))

    def _twins(self, columns: Sequence[int]) -> Ints:
        """The first two entries that these columns do not tell apart, if there are any."""
        _, alike, sizes = np.unique(self._keys(columns), False, True, True, axis=0)
        alike = alike.ravel()
        first = alike == alike[np.argmax(sizes[alike] > 1)]
        return np.asarray(self.places[first & (sizes[alike] > 1)][:2])

    def _refusal(self, pair: Ints, rest: str) -> InputError:
        entries, file = self.entries, self.grid.file
        first, second = (self.grid.row_number(entries.rows[at]) for at in pair)
        name = entries.names[entries.assets[pair[0]]]
        return InputError(f"{file}, row {second}: {name} is also at {file}, row {first}{rest}")


def _doubt_accounts(layout: Layout, rows: Ints, snapshots: Ints) -> None:
    """Accounts that report on different days would each be the whole book in turn."""
    grid = layout.grid
    for column in (at for at in layout.free if titles.is_of_accounts(grid.title(at))):
        if layout.is_wide or "portfolio" in layout.at:
            return
        pairs = np.unique(np.c_[snapshots, grid.distinct(column)[1][rows]], axis=0)
        if len({*pairs[:, 1]}) > 1 and len({*pairs[:, 0]}) == len(pairs):
            grid.warn(
                f"each date is the whole book, and no date has more than one "
                f"{layout.name(column)}; if those are held together, give them the same dates, or "
                "name a portfolio after each and add them up with `sum`"
            )
