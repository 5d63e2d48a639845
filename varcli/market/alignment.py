"""Several assets' prices on one calendar."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.errors import InputError
from varcli.market.reading.faults import EVER, refuse_any
from varcli.market.series import Series, closed_days
from varcli.market.spec import DataSpec

_BLOCK = 32
_LEAST_CLOSED_DAYS = 4


@dataclass(frozen=True, eq=False)
class Panel:
    """Prices on days 0 to n with no gap left, and the n moves between them.

    A move is a simple return, or the difference of an absolute series.
    """

    assets: tuple[str, ...]
    dates: Dates
    prices: Floats  # each asset's are contiguous
    returns: Floats
    gaps: Ints  # for each asset, the days that were carried or dropped
    closed: tuple[str, ...]  # the assets that are carried on the same day of nearly every week
    of_returns: bool
    members: Sequence[Series]
    # (days, assets), where assets come and go: the days on which each has data and is used. Its
    # price is constant before its first.
    needed: Bools | None = None

    @property
    def levels(self) -> Floats:
        """The prices as they are quoted, without dividends and with the gaps of rolls."""
        levels = self.prices
        for column, member in enumerate(self.members):
            if member.quotes is not None:
                levels = levels.copy(order="F") if levels is self.prices else levels
                quoted = member.without_blanks()
                levels[:, column] = quoted.levels[rows_on(quoted.dates, self.dates)]
        return levels

    def only(self, column: int) -> "Panel":
        """One asset, on the days that it is needed for."""
        own, asset = slice(column, column + 1), self.assets[column]
        dates, prices, returns = self.dates, self.prices[:, own], self.returns[:, own]
        if self.needed is not None:
            rows = np.flatnonzero(self.needed[:, column])
            dates, prices = dates[rows], prices[rows]
            merged = np.diff(prices, axis=0)
            merged /= 1.0 if self.members[column].absolute else prices[:-1]
            returns = np.where(np.diff(rows)[:, None] == 1, returns[rows[:-1]], merged)
        closed = (asset,) if asset in self.closed else ()
        history = dates, prices, returns, self.gaps[own]
        return Panel((asset,), *history, closed, self.of_returns, self.members[own])

    def last_needed(self) -> Ints:
        """By asset: the last day on which it is used."""
        if self.needed is None:
            return np.full(len(self.assets), len(self.dates) - 1)
        return np.asarray(len(self.dates) - 1 - self.needed[::-1].argmax(axis=0))


def rows_on(dates: Dates, days: Dates) -> Ints:
    """The last of `dates` up to each day. The first also serves for the days before it."""
    return np.asarray(np.maximum(dates.searchsorted(days, side="right") - 1, 0))


def align(
    members: Sequence[Series],
    calendar: Series | None,
    data: DataSpec,
    since: np.datetime64 = EVER,
    leading: Sequence[Series] = (),
) -> Panel:
    """Put assets on `calendar`, from the day that all have.

    Without one, it is the union of their days, or of those of the `leading` ones.
    """
    days = _days(leading or members, calendar, data)
    since = max([since, *(member.dates[0] for member in members)])
    return on_days(members, days[days >= since], data)


def on_days(
    members: Sequence[Series], days: Dates, data: DataSpec, needed: Bools | None = None
) -> Panel:
    """Treat each day that an asset lacks as `data.missing` says; if given, only those `needed`."""
    of_returns = any(member.returns is not None for member in members)
    quoted = [member.without_blanks() for member in members]
    if data.pnl and data.missing == "drop" and needed is None and len(members) > 1:
        members = quoted = _on_common_days(quoted)
    # The assets of one file mostly share their days, so each set of days is matched once.
    matches: dict[bytes, tuple[Ints, Bools]] = {}
    matched = []
    for series in quoted:
        if (key := series.dates.tobytes()) not in matches:
            rows = rows_on(series.dates, days)
            matches[key] = rows, series.dates[rows] != days
        matched.append(matches[key])
    latest = [rows for rows, _ in matched]
    absent = np.array([gaps for _, gaps in matched]).T
    absent[:, [member.cash for member in members]] = False
    if needed is not None:
        absent &= needed
    if of_returns:
        absent[:1] = False  # day 0 only anchors the index
    if data.missing == "error":
        _refuse_gaps(members, days, absent)
    gaps, closed = absent.sum(axis=0), []
    if data.missing == "carry":
        often = np.flatnonzero((gaps > len(days) / 10) & (gaps >= _LEAST_CLOSED_DAYS)).tolist()
        closed = [members[at].name for at in often if _is_closed(members[at], days, absent[:, at])]
    if data.missing == "drop" and needed is None:
        complete = ~absent.any(axis=1)
        days, latest = days[complete], [rows[complete] for rows in latest]
    assets = tuple(member.name for member in members)
    if len(days) < 2:
        refuse_any(fault for one in members for fault in one.faults)
        lives = "; ".join(f"{s.name} has {s.dates[0]} to {s.dates[-1]}" for s in members[:10])
        raise InputError(
            f"the sample has {len(days)} day(s) with every price, and a return needs two "
            f"({lives}); widen `start` and `end`, or check `calendar` and `missing`",
            key=("data",),
        )
    prices = np.empty((len(days), len(quoted)), order="F")
    for column, (series, rows) in enumerate(zip(quoted, latest, strict=True)):
        series.prices.take(rows, out=prices[:, column], mode="clip")
    with np.errstate(all="ignore"):  # an absolute series may be zero
        returns = _returns(prices)
    absolute = [member.absolute for member in members]
    returns[:, absolute] = np.diff(prices[:, absolute], axis=0)
    if of_returns:
        for column, (series, rows) in enumerate(zip(quoted, latest, strict=True)):
            _keep_as_given(returns[:, column], series, rows)
        prices /= np.where(absolute, 1.0, prices[0])
    return Panel(assets, days, prices, returns, gaps, tuple(closed), of_returns, members, needed)


def _on_common_days(desks: Sequence[Series]) -> list[Series]:
    """A dropped day's P&L goes with it, whereas a price's move would pass to the next day."""
    with_pnl = [desk for desk in desks if desk.returns is not None]
    common = reduce(np.intersect1d, (desk.dates for desk in with_pnl))

    def cut(desk: Series) -> Series:
        if desk.returns is None:
            return desk
        pnl = np.where(np.isin(desk.dates, common), desk.returns, 0.0)
        return replace(desk, prices=pnl.cumsum(), returns=pnl)

    return [*map(cut, desks)]


def _is_closed(series: Series, days: Dates, absent: Bools) -> bool:
    listed = days <= series.dates[-1]
    return bool(closed_days(days[listed], absent[listed]).any())


def _days(members: Sequence[Series], calendar: Series | None, data: DataSpec) -> Dates:
    traded = [member for member in members if not member.cash] or members
    if calendar is None:
        distinct = {member.dates.tobytes(): member.dates for member in traded}
        days, *others = distinct.values()
        if others:
            days = np.unique(np.concatenate([days, *others]))
    else:
        days = calendar.without_blanks().dates
    first = max(member.dates[0] for member in members)
    last = max(member.dates[-1] for member in traded)
    return in_sample(days[(days >= first) & (days <= last)], traded, data)


def in_sample(days: Dates, members: Sequence[Series], data: DataSpec) -> Dates:
    """The days from `start` to `end`."""
    if data.end is not None:
        days = days[days <= np.datetime64(data.end)]
    if data.start is None:
        return days
    begin = int(days.searchsorted(np.datetime64(data.start)))
    # A return dated `start` is in the sample, so its day 0 lies before.
    of_returns = any(member.returns is not None for member in members)
    return days[max(begin - of_returns, 0) :]


def _returns(prices: Floats) -> Floats:
    """Returns in C order. A few columns at a time fit the cache; one large transpose does not."""
    returns = np.empty((len(prices) - 1, prices.shape[1]))
    for first in range(0, prices.shape[1], _BLOCK):
        block = prices[:, first : first + _BLOCK]
        returns[:, first : first + _BLOCK] = block[1:] / block[:-1] - 1
    return returns


def _keep_as_given(returns: Floats, series: Series, rows: Ints) -> None:
    """A file's own return is kept to the bit, unless several are compounded into one."""
    if series.returns is not None:
        np.copyto(returns, series.returns[rows[1:]], where=np.diff(rows) == 1)


def _refuse_gaps(members: Sequence[Series], days: Dates, absent: Bools) -> None:
    if absent.any():
        day, column = np.argwhere(absent)[0]
        member = members[int(column)]
        noun = "price" if member.returns is None else "return"
        raise InputError(
            f"{member.source}: {member.name} has no {noun} on {days[day]} "
            f"({absent[:, column].sum()} such day(s) in all); fill the gaps, "
            "or set `missing` to carry or drop",
            key=("data", "missing"),
        )
