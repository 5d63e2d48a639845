"""One asset's history, checked and cut to the sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Dates, Floats
from varcli.errors import InputError
from varcli.market.plausibility import (
    cure_for_sign,
    require_no_returns,
    require_pnl,
    require_returns,
)
from varcli.market.reading.faults import DAY, Fault, refuse_any
from varcli.market.reading.gap_codes import NEVER_DECIMAL_RETURNS, NEVER_VALUES, is_code
from varcli.market.reading.table import Column
from varcli.market.reading.titles import RANGE, Role, is_loss
from varcli.market.spec import DataSpec, Unit

_CLOSED_SHARE = 0.9
_WEEKS_TO_JUDGE = 8


class Bars(NamedTuple):
    """Each day's open, high and low, adjusted as its close is; NaN where the file has none."""

    open: Floats
    high: Floats
    low: Floats


class Split(NamedTuple):
    date: np.datetime64  # the first day of the new shares
    ratio: float  # new shares for an old one


@dataclass(frozen=True, eq=False)
class Series:
    """Prices from the first to the last, with NaN on a day whose cell is blank.

    A cell that cannot be used holds its neighbour's price, and is listed in `faults`.
    """

    name: str
    dates: Dates
    prices: Floats
    source: str
    returns: Floats | None = None  # a returns file's own, into each day; prices are then an index
    column: Column | None = None  # the cells that it was read from
    faults: Sequence[Fault] = ()
    currency: str = ""
    absolute: bool = False  # it moves by differences, and may be zero or negative
    cash: bool = False  # one unit of `currency`, whose price is always 1
    listed: np.datetime64 | None = None  # its own first day, if a proxy gives the earlier ones
    # What it is valued at, if `prices` are an index with dividends added or rolls taken out.
    quotes: Floats | None = None
    splits: tuple[Split, ...] = ()  # those that are known, and that its prices are adjusted for

    @property
    def levels(self) -> Floats:
        return self.prices if self.quotes is None else self.quotes

    def prices_on(self, days: Dates) -> Floats:
        """NaN on a day that has none."""
        return self._on(self.prices, days)

    def levels_on(self, days: Dates) -> Floats:
        return self._on(self.levels, days)

    def _on(self, figures: Floats, days: Dates) -> Floats:
        rows = np.minimum(self.dates.searchsorted(days), len(self.dates) - 1)
        return np.where(self.dates[rows] == days, figures[rows], np.nan)

    @cached_property
    def _has_blanks(self) -> bool:
        return bool(np.isnan(self.prices).any())

    def without_blanks(self) -> "Series":
        """Only the days that have a price."""
        return self._only(~np.isnan(self.prices)) if self._has_blanks else self

    def without_unchanged(self) -> "Series":
        """Only the days on which the price moved."""
        quoted = self.without_blanks()
        return quoted._only(np.append(True, np.diff(quoted.prices) != 0))

    def _only(self, days: Bools) -> "Series":
        returns = None if self.returns is None else self.returns[days]
        quotes = None if self.quotes is None else self.quotes[days]
        dates, prices = self.dates[days], self.prices[days]
        return replace(self, dates=dates, prices=prices, returns=returns, quotes=quotes)

    def moves(self) -> Floats:
        """From each price to the next: the simple return, or the difference if it is absolute."""
        return np.diff(self.prices) if self.absolute else self.prices[1:] / self.prices[:-1] - 1

    def bars(self) -> Bars | None:
        """The open, high and low on `dates`, if the prices are closes with a high and a low."""
        column = self.column
        if column is None or self.returns is not None:
            return None
        if column.joined or column.field.role is not Role.CLOSE:
            return None
        for adjusted in (False, True):
            close, *fields = (column.asset.field(role, adjusted) for role in (Role.CLOSE, *RANGE))
            if close and all(fields[1:]):
                rows = column.dates.searchsorted(self.dates)
                closes, own = column.beside(close)[rows], column.dates[rows] == self.dates
                others = (column.beside(one)[rows] if one else np.nan for one in fields)
                if self.absolute:
                    shift = np.where(own, self.prices - closes, np.nan)
                    return Bars(*(one + shift for one in others))
                scale = self.prices / np.where(own & (closes > 0), closes, np.nan)
                return Bars(*(np.where(one > 0, one, np.nan) * scale for one in others))
        return None


def from_prices(name: str, column: Column, data: DataSpec) -> Series:
    """The prices that the sample can use, which must be positive."""
    column, currency = _in_sample(name, column, data)
    prices = column.numbers
    faults: list[Fault] = []
    if column.spoilt or column.undated or (prices <= 0).any():
        judged = column.dates <= np.datetime64(data.end or column.dates[-1])
        require_no_returns(column.only(judged))
        cure = f"prices must be positive. {cure_for_sign(prices)}"
        spoilt = {
            int(column.rows[at]): f"{column.place(at)}: the price is {prices[at]:g}; {cure}"
            for at in np.flatnonzero(prices <= 0).tolist()
        }
        prices, faults = with_neighbours(replace(column, spoilt=column.spoilt | spoilt), data)
    return Series(name, column.dates, prices, column.grid.file, None, column, faults, currency)


def from_levels(name: str, column: Column, data: DataSpec) -> Series:
    """The levels of an absolute series, such as a yield or a future, which may have any sign."""
    column, currency = _in_sample(name, column, data)
    levels, faults = column.numbers, list[Fault]()
    if column.spoilt or column.undated:
        levels, faults = with_neighbours(column, data)
    file = column.grid.file
    return Series(name, column.dates, levels, file, None, column, faults, currency, absolute=True)


def _in_sample(name: str, column: Column, data: DataSpec) -> tuple[Column, str]:
    column = _on_own_days(name, without_codes(column, NEVER_VALUES), data)
    return column.only(_span(name, column, data, "price")).in_one_currency()


def from_returns(name: str, column: Column, data: DataSpec, unit: Unit) -> Series:
    """A price index that starts at 1 on the day before the first return."""
    in_percent = unit.endswith("percent")
    column = without_codes(column, NEVER_VALUES if in_percent else NEVER_DECIMAL_RETURNS)
    column, currency, day_zero = _changes_in_sample(name, column, data, "return")
    require_returns(column, unit)
    decimals = column.numbers / (100 if in_percent else 1)
    with np.errstate(over="ignore"):
        returns = np.expm1(decimals) if unit.startswith("log") else decimals

    def impossible(index: int) -> str:
        return (
            f"{column.place(index)}: no price can have a return of {column.numbers[index]:g} "
            f"with `unit: {unit}`; correct the number or the unit"
        )

    wild = np.flatnonzero((returns <= -1) | np.isinf(returns)).tolist()
    column = replace(column, spoilt=column.spoilt | {column.rows[i]: impossible(i) for i in wild})
    faulty = column.faulty
    returns = np.where(faulty, 0.0, returns)
    with np.errstate(over="ignore"):
        index = np.where(np.isnan(returns), np.nan, np.nancumprod(1 + returns))
    if (lost := (index <= 0) | np.isinf(index)).any():
        raise InputError(impossible(int(lost.argmax())))
    return Series(
        name,
        np.insert(column.dates, 0, day_zero),
        np.insert(index, 0, 1.0),
        column.grid.file,
        np.insert(returns, 0, 0.0),
        column,
        _faults(column, column.dates, data),
        currency,
    )


def from_pnl(name: str, column: Column, data: DataSpec) -> Series:
    """An absolute series: the running total, from the day before the first P&L.

    Any amount can be a P&L, so no figure is taken for a code of a gap.
    """
    column, currency, day_zero = _changes_in_sample(name, column, data, "P&L")
    require_pnl(column)
    if is_loss(column.field.name):
        column = replace(column, numbers=0.0 - column.numbers)
        column.grid.note(f"P&L is minus the column {column.field.name}")
    pnl = np.insert(np.where(column.faulty, 0.0, column.numbers), 0, 0.0)
    total = np.where(np.isnan(pnl), np.nan, np.nancumsum(pnl))
    dates, faults = np.insert(column.dates, 0, day_zero), _faults(column, column.dates, data)
    return Series(
        name, dates, total, column.grid.file, pnl, column, faults, currency, absolute=True
    )


def _changes_in_sample(
    name: str, column: Column, data: DataSpec, noun: str
) -> tuple[Column, str, np.datetime64]:
    """The cells of returns or P&L, their currency, and the day from which the first runs."""
    whole = _on_own_days(name, column, data)
    span = _span(name, whole, data, noun)
    column, currency = whole.only(span).in_one_currency()
    if np.isnan(column.numbers).all():
        raise InputError(column.spoilt[int(column.rows[0])])
    if span.start > 0:
        return column, currency, whole.dates[span.start - 1]
    return column, currency, np.busday_offset(column.dates[0], -1, roll="forward")


def without_codes(column: Column, codes: tuple[float, ...]) -> Column:
    return as_gaps(column, is_code(column.numbers, codes))


def as_gaps(column: Column, coded: Bools) -> Column:
    if not coded.any():
        return column
    codes = " or ".join(f"{code:g}" for code in np.unique(column.numbers[coded]))
    column.grid.note(f"{codes} is a code for a missing value, and is read as a gap")
    return replace(column, numbers=np.where(coded, np.nan, column.numbers))


def with_neighbours(column: Column, data: DataSpec) -> tuple[Floats, list[Fault]]:
    """The numbers with each faulty one replaced, so that the days stay as they are; and the faults.

    No forecast may use a replaced number: `make_plan` sees to that.
    """
    faulty = column.faulty
    sound = np.flatnonzero(~faulty & ~np.isnan(column.numbers))
    if not len(sound):
        refuse_any(_faults(column, column.dates, data))
        raise InputError(column.spoilt[int(column.rows[faulty.argmax()])])
    following = sound.searchsorted(np.arange(len(faulty)))
    numbers = np.where(faulty, column.numbers[sound[np.maximum(following - 1, 0)]], column.numbers)
    next_sound = np.append(column.dates[sound], column.dates[-1] + DAY)[following]
    return numbers, _faults(column, next_sound, data)


def _faults(column: Column, until: Dates, data: DataSpec) -> list[Fault]:
    """The faults in the sample, one for each run of cells. Each spoils the days `until` its own."""
    edges = np.diff(column.faulty, prepend=False, append=False).nonzero()[0].reshape(-1, 2)
    faults = [
        Fault(column.dates[first], until[stop - 1], column.spoilt[int(column.rows[first])])
        for first, stop in edges.tolist()
    ]
    faults += [one for one in column.undated if one.last >= column.dates[0]]
    # A row after the last sound day may be the newest one, so it spoils that day too.
    return [
        fault._replace(first=min(fault.first, column.dates[-1]))
        for fault in faults
        if data.end is None or fault.first <= np.datetime64(data.end)
    ]


def _on_own_days(name: str, column: Column, data: DataSpec) -> Column:
    """Without the rows that are there only for another asset, which trades on more days a week."""
    blank = np.isnan(column.numbers)
    if not blank.any():
        return column
    blank &= ~column.faulty
    listed = np.logical_or.accumulate(~blank) & np.logical_or.accumulate(~blank[::-1])[::-1]
    closed = closed_days(column.dates[listed], blank[listed])
    if not closed.any():
        return column
    column.grid.note(f"{name} has no values on some days of the week, so it keeps its own calendar")
    if data.missing == "error":
        blank[listed] &= closed
    return column.only(~blank)


def closed_days(dates: Dates, absent: Bools) -> Bools:
    """Which of the dates fall on a day of the week on which an asset is nearly always absent."""
    weekdays = (dates.astype(np.int64) + 3) % 7  # Monday is 0
    counts, absences = (np.bincount(weekdays, weights, 7) for weights in (None, absent))
    enough = counts >= np.where(np.arange(7) < 5, _WEEKS_TO_JUDGE, 1)
    return np.asarray((enough & (absences >= _CLOSED_SHARE * counts))[weekdays])


def _span(name: str, column: Column, data: DataSpec, noun: str) -> slice:
    """From the last number up to `start` to the first after `end`, where there are such.

    The first can be carried in. The second shows that a gap at the end is not a delisting.
    """
    known = np.flatnonzero(~np.isnan(column.numbers) | column.faulty)
    if not len(known):
        refuse_any(column.undated)
        raise InputError(
            f"{column.grid.file}: {name} has no {noun} at all; leave it out with `assets`"
        )
    days = column.dates if len(known) == len(column.dates) else column.dates[known]
    first = 0 if data.start is None else int(days.searchsorted(np.datetime64(data.start)))
    stop = len(days)
    if data.end is not None:
        stop = int(days.searchsorted(np.datetime64(data.end), side="right"))
    if first >= stop:
        raise InputError(
            f"{name} has no {noun} in the sample: {column.grid.file} covers it from {days[0]} to "
            f"{days[-1]}; change `start` or `end`, or leave it out with `assets`",
            key=("data", "end" if stop == 0 else "start"),
        )
    if first > 0 and days[first] != np.datetime64(data.start):
        first -= 1
    return slice(int(known[first]), int(known[min(stop, len(days) - 1)]) + 1)
