"""A stress that spreads: what the series that it does not name would do, given those that it does.

That is their regression on the named ones. A market that closes earlier answers on the next day, so
the days before and after are regressors too (Dimson, 1979), where they clearly matter.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from varcli.arrays import Dates, Floats, Ints
from varcli.errors import InputError
from varcli.market.alignment import rows_on
from varcli.market.reading.currencies import major_unit
from varcli.market.reading.faults import refuse_any
from varcli.market.series import Series
from varcli.portfolio.assets import Assets
from varcli.portfolio.book import Book

_FEWEST_DAYS = 60
_CLEAR = 3.0  # standard errors
_AT_ODDS = 3.0  # times as far from the usual as the named moves would be if they were unrelated


class Spread(NamedTuple):
    moves: dict[str, float]  # the named ones, and those that follow
    at_odds: bool  # the named moves contradict how those series have moved together


class _Variable(NamedTuple):
    """A price as it is quoted, or a currency in the book's."""

    levels: Floats  # on the book's days
    by_difference: bool
    sources: list[Series]

    def moves(self, days: slice) -> Floats:
        levels = self.levels[days]
        return np.diff(levels) if self.by_difference else levels[1:] / levels[:-1] - 1


def spread(named: Mapping[str, float], book: Book, assets: Assets, window: int | None) -> Spread:
    """On the last `window` days that the named series share with what the book holds tonight."""
    rows = np.flatnonzero(book.calendars.counted[book.calendars.of_day[-1]])
    held, home = book.held(-1), major_unit(book.currency)[0]
    rows = rows[rows >= book.table.known_from[held.columns].max(initial=0)]
    dates, followers = book.table.dates[rows], _held(book, rows)
    if home in named:  # it moves against all the others, so none of them is left to follow
        codes = {*filter(assets.cash_in, [*named, *followers])} - {home}
        given = {code: (1 + named.get(code, 0.0)) / (1 + named[home]) - 1 for code in codes}
        given |= {name: move for name, move in named.items() if not assets.cash_in(name)}
    else:
        given = {name: move for name, move in named.items() if home or not assets.cash_in(name)}
    followers = {name: one for name, one in followers.items() if name not in given}
    if not given or not followers:
        return Spread(dict(named), at_odds=False)
    drivers = {name: _named(name, book, assets, dates) for name in sorted(given)}
    days = _shared_days(book.name, drivers, dates, window)
    refuse_any(fault for fault in book.faults_of(held) if fault.touches(*dates[days][[0, -1]]))
    x, y = (np.column_stack([v.moves(days) for v in own.values()]) for own in (drivers, followers))
    if still := [name for name, moves in zip(drivers, x.T, strict=True) if not np.ptp(moves)]:
        raise InputError(
            f"{still[0]} has not moved in the window, so nothing is known to follow it; remove "
            "`propagate`, and give the other moves"
        )
    sizes = x.std(axis=0)
    x, shock = (x - x.mean(axis=0)) / sizes, np.array([given[name] for name in drivers]) / sizes
    floors = [-np.inf if one.by_difference else -1.0 for one in followers.values()]
    expected = np.maximum(_expected(x, y - y.mean(axis=0), shock), floors)
    distance = shock @ np.linalg.solve(x.T @ x / len(x) + 1e-9 * np.eye(len(shock)), shock)
    moves = dict(zip(followers, expected.tolist(), strict=True)) | dict(named)
    return Spread(moves, bool(distance > _AT_ODDS**2 * (shock @ shock)))


def _expected(x: Floats, y: Floats, shock: Floats) -> Floats:
    """Each column of `y`, if those of `x` moved by `shock`. All have a mean of 0."""
    same_day = shock @ np.linalg.pinv(x) @ y
    around = np.hstack([x[1:-1], x[:-2], x[2:]])
    inverse, y = np.linalg.pinv(around), y[1:-1]
    coefficients = inverse @ y
    residuals = y - around @ coefficients
    late = np.concatenate([0 * shock, shock, shock]) @ inverse  # each day's weight in that part
    is_clear = (late @ y) ** 2 > _CLEAR**2 * (late**2 @ residuals**2)  # by White's errors
    return np.where(is_clear, np.tile(shock, 3) @ coefficients, same_day)


def _held(book: Book, rows: Ints) -> dict[str, _Variable]:
    """The series and the currencies behind tonight's positions."""
    table, found = book.table, {}
    for column in np.arange(len(table.factors))[book.held(-1).columns].tolist():
        series, by_difference, currency = table.factors[column]
        found[series] = _Variable(table.indices[rows, column], by_difference, [])
        if (code := major_unit(currency)[0]) not in ("", major_unit(book.currency)[0]):
            found[code] = _Variable(table.rates[rows, table.rate_of[column]], False, [])
    return found


def _named(name: str, book: Book, assets: Assets, dates: Dates) -> _Variable:
    if code := assets.cash_in(name):
        rates = assets.rates
        return _Variable(
            rates.between(code, book.currency, dates), False, rates.legs(code, book.currency)
        )
    series = assets.held(name, book.currency).without_blanks()
    return _Variable(series.prices[rows_on(series.dates, dates)], series.absolute, [series])


def _shared_days(
    book: str, drivers: Mapping[str, _Variable], dates: Dates, window: int | None
) -> slice:
    sources = [series for one in drivers.values() for series in one.sources]
    first = int(dates.searchsorted(max(series.dates[0] for series in sources)))
    stop = int(dates.searchsorted(min(series.dates[-1] for series in sources), side="right"))
    first = max(first, stop - window - 1) if window else first
    if stop - first <= (least := max(_FEWEST_DAYS, 10 * len(drivers))):
        raise InputError(
            f"to spread, this stress needs {least} days on which {book} and {', '.join(drivers)} "
            f"all have prices, and the window has {max(stop - first - 1, 0)}; give them more "
            "history, lengthen the `window`, or remove `propagate`"
        )
    faults = (fault for series in sources for fault in series.faults)
    refuse_any(fault for fault in faults if fault.touches(dates[first], dates[stop - 1]))
    return slice(first, stop)
