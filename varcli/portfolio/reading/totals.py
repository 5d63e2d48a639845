"""Rows of totals, which the other rows must add up to."""

import numpy as np

from varcli.arrays import Bools, Floats
from varcli.errors import InputError
from varcli.market.reading.cells import TOTALS, is_gap, title_of
from varcli.portfolio.reading.cells import OwnFigures
from varcli.portfolio.reading.layout import Layout
from varcli.portfolio.reading.words import is_only_a_total, speaks_of_a_total

_ROUNDING, _MOST = 0.002, 0.02  # of the rows' sizes


def total_rows(
    layout: Layout, live: Bools, amounts: Floats, own: OwnFigures, cash: Bools, one_currency: bool
) -> Bools:
    """TOTAL is a ticker too, so a row with units is a total only if something more says so."""
    grid, label = layout.grid, layout.at["asset"]
    unnamed, worded = grid.where(label, is_gap), grid.where(label, speaks_of_a_total)
    bare = unnamed.copy()
    for column in layout.words if unnamed.any() else ():
        worded |= unnamed & grid.where(column, speaks_of_a_total)
        bare &= grid.where(column, is_gap) | (column == layout.at.get("date"))
    is_priced = ~np.isnan(own.prices * amounts) & ~unnamed
    is_fund = worded & ~unnamed & ~grid.where(label, is_only_a_total) & ~np.isnan(amounts)
    candidates = live & (worded | bare) & ~is_priced & ~(is_fund & (layout.kind == "units"))
    plainly = grid.where(label, lambda cell: title_of(cell) in TOTALS and not cell.isupper())
    totals = candidates & worded & (np.isnan(amounts) | plainly | unnamed) & ~cash
    is_ticker = grid.where(label, lambda cell: cell.isalpha() and cell.isupper())
    sums = [_Sums(layout, figures, live & ~candidates) for figures in (own.values, amounts)]
    for row in np.flatnonzero(candidates).tolist():
        by_value = not np.isnan(own.values[row])
        stated, found, size = sums[not by_value].nearest(row)
        if abs(stated - found) <= _ROUNDING * size:
            is_name = is_fund[row] and live[:row].sum() < 2
            totals[row] |= not is_name and (by_value or not is_ticker[row])
        elif totals[row] and not np.isnan(stated) and layout.kind != "trades":
            if one_currency:
                _doubt(layout, row, stated, found, abs(stated - found) > _MOST * size)
            else:
                grid.note("its total is not checked, as the rows are in several currencies")
    if totals.any():
        grid.note(f"read as totals: {grid.named(np.flatnonzero(totals))}")
    return totals


class _Sums:
    """What a total may cover: the rows back to the last total, on to the next, or a whole set."""

    def __init__(self, layout: Layout, figures: Floats, counted: Bools) -> None:
        self.layout, self.figures, self.counted = layout, figures, counted

    def nearest(self, row: int) -> tuple[float, float, float]:
        """The stated figure, the sum that comes nearest to it, and the sum of those rows' sizes."""
        stated, figures, counted = float(self.figures[row]), self.figures, self.counted
        first, stop = row, row + 1
        while first and counted[first - 1]:
            first -= 1
        sets = [figures[first:row]]
        if np.isnan(stated) or abs(np.nansum(sets[0]) - stated) <= _ROUNDING * abs(stated):
            return stated, stated, abs(stated)
        while stop < len(counted) and counted[stop]:
            stop += 1
        sets += [figures[row + 1 : stop], figures[counted], figures[:row][counted[:row]]]
        for role in (role for role in ("date", "portfolio") if role in self.layout.at):
            codes = self.layout.grid.distinct(self.layout.at[role])[1]
            counted = counted & (codes == codes[row])
            sets.append(figures[counted])
        best = min(filter(len, sets), key=lambda one: abs(np.nansum(one) - stated), default=sets[0])
        return stated, float(np.nansum(best)), float(np.nansum(np.abs(best)))


def _doubt(layout: Layout, row: int, stated: float, found: float, is_far: bool) -> None:
    grid = layout.grid
    message = (
        f"{grid.row_place(row)}: the total is {stated:,.10g}, and the rows come "
        f"to {found:,.10g}; add what is missing, such as a row `cash`. If it is a total of "
        "something else, leave its row out with `skip` in `columns`"
    )
    if is_far:
        raise InputError(message)
    grid.warnings.append(message)


def total_columns(layout: Layout, table: Floats) -> Bools:
    """Those of a wide table, which has a row here for each of the layout's free columns."""
    titles = map(layout.grid.title, layout.free)
    totals = np.array([is_only_a_total(title) and not title.isupper() for title in titles])
    found, sizes = np.nansum(table[~totals], axis=0), np.nansum(np.abs(table[~totals]), axis=0)
    return np.asarray(totals & ~(np.abs(table - found) > _ROUNDING * sizes).any(axis=1))
