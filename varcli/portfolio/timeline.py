"""A book's whole history in the terms of the measure. Models get only views of it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple
from uuid import UUID, uuid4

import numpy as np

from varcli.arrays import Dates, Floats, Ints
from varcli.errors import InputError
from varcli.market.turnover import BOOKS_OWN
from varcli.models.core.attribution import Group
from varcli.models.core.origin import Origin
from varcli.models.core.portfolio import Measure, Portfolio, Style
from varcli.portfolio.book import Book, RebalancedBook
from varcli.portfolio.parts import groups_of
from varcli.portfolio.pricing import Selection
from varcli.risk.factors import FactorTable
from varcli.risk.history import History

_DAYS_AT_ONCE = 50


class _OnCalendar(NamedTuple):
    number: int
    table: FactorTable
    regressors: Floats  # (days, regressors): as known at each close


@dataclass(frozen=True, eq=False)
class Timeline:
    """Return `t` runs from the book's day `t` to the next."""

    book: Book
    portfolio: Portfolio
    seed: int
    bases: Floats  # by day: the money on which a return is measured
    identity: UUID = field(default_factory=uuid4, init=False, repr=False)  # its copies share it
    # The latest calendar and positions, which the next origin mostly shares.
    _kept: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}

    @property
    def name(self) -> str:
        return self.book.name

    @property
    def dates(self) -> Dates:
        return self.book.dates

    @cached_property
    def own_returns(self) -> Floats:
        """What each day's positions made by the book's next day."""
        rows = self.book.calendars.rows
        return self._returns(np.arange(len(rows) - 1), np.array([rows[:-1], rows[1:]]))

    @cached_property
    def next_returns(self) -> Floats:
        """What they made by their own next trading day; NaN where that has not come."""
        if len(self.book.calendars.counted) == 1:
            return np.append(self.own_returns, np.nan)
        return self.returns(np.arange(len(self.dates)), 1)

    @cached_property
    def groups(self) -> dict[tuple[str, str], Group]:
        """The currencies and desks by which the last day's risk is broken down."""
        return groups_of(self.book, self.bases[-1])

    def at(self, day: int, window: int | None, on_own_days: bool = False) -> Origin:
        """On the calendar of what is held that day, or else on the book's own days."""
        book = self.book
        number = BOOKS_OWN if on_own_days else book.calendars.of_day.item(day)
        calendar, held = self._calendar(number), self._held(day)
        today = day if number == BOOKS_OWN else book.calendars.places.item(day)
        # The book's own past has no place on another calendar, and no model asks for it there.
        own = self.own_returns[:day] if number == BOOKS_OWN else np.full(today, np.nan)
        return Origin(
            self.portfolio,
            History(calendar.table, today, held.columns),
            book.snapshot(day, held, self._weights(day)),
            own,
            self.bases[: day + 1],
            max(today - window, 0) if window else 0,
            (self.seed, self.dates.view(np.int64).item(day)),
            calendar.regressors[: today + 1],
        )

    def measure_scale(self, days: Ints) -> Floats:
        """What turns a return on each of these days into the measure: money, or 1."""
        return self.bases[days] if self.portfolio.measure is Measure.PNL else np.ones(len(days))

    def returns(self, days: Ints, horizon: int) -> Floats:
        """The long side's over the horizon from each day; NaN where it is not yet known.

        It is that of the day's own positions, so a later trade is never a gain.
        """
        return self._returns(days, self.book.rows_ahead(days, horizon))

    def outcomes(self, days: Ints, horizon: int) -> Floats:
        """The same in the measure."""
        returns = self.next_returns[days] if horizon == 1 else self.returns(days, horizon)
        return returns * self.measure_scale(days)

    def targets(self, days: Ints, horizon: int) -> Dates:
        """The day of each outcome, or NaT."""
        dates = np.append(self.book.table.dates, np.datetime64("NaT", "D"))
        return dates[self.book.calendars.shifted(days, horizon)]

    def _returns(self, days: Ints, rows: Ints) -> Floats:
        gains = np.full(len(days), np.nan)
        for part in self.book.in_parts(np.flatnonzero(rows[-1] >= 0)):
            weights = self.book.sizes(days[part]) / self.bases[days[part], None]
            gains[part] = self.book.gains(rows[:, part], weights)
        with np.errstate(divide="ignore"):
            return self.portfolio.measure.expressed(gains)

    def _calendar(self, number: int) -> _OnCalendar:
        kept: _OnCalendar | None = self._kept.get("calendar")
        if kept is None or kept.number != number:
            table = self.book.table.on(np.flatnonzero(self.book.calendars.counted[number]))
            known = [one.known_on(table.dates) for one in self.book.regressors.values()]
            regressors = np.reshape(known, (-1, len(table.dates))).T.copy()
            kept = self._kept["calendar"] = _OnCalendar(number, table, regressors)
        return kept

    def _held(self, day: int) -> Selection:
        row, held = self._kept.get("held", (None, None))
        if row != self.book.holding_rows.item(day):
            _, held = self._kept["held"] = self.book.holding_rows.item(day), self.book.held(day)
        return held  # type: ignore[no-any-return]

    def _weights(self, day: int) -> Floats:
        """Some days' are made at once, since one day's cost more than a simple forecast."""
        first, weights = self._kept.get("weights", (0, ()))
        if not 0 <= day - first < len(weights):
            days = np.arange(day, min(day + _DAYS_AT_ONCE, len(self.dates)))
            first, weights = day, self.book.sizes(days) / self.bases[days, None]
            self._kept["weights"] = first, weights
        return weights[day - first]  # type: ignore[no-any-return]


def build_timeline(book: Book, measure: str, seed: int) -> Timeline:
    """Returns are measured on the portfolio's value, or on what `_bases` puts in its place."""
    unit = Measure(measure)
    _require_measurable(book, unit)
    bases = _bases(book, unit)
    _require_positive(book, bases, unit)
    series = tuple(factor.series for factor in book.table.factors)
    portfolio = Portfolio(book.name, series, unit, _style(book), tuple(book.regressors))
    timeline = Timeline(book, portfolio, seed, bases)
    returns = timeline.own_returns  # a worker is then sent them
    if unit is Measure.LOG_RETURN:
        _require_positive(book, np.append(1.0, np.exp(returns)), unit)
    return timeline


def _style(book: Book) -> Style:
    if isinstance(book, RebalancedBook):
        return Style.REBALANCED
    unlike_its_past = book.table.by_difference.any() or book.pricing.instruments
    if book.is_traded or unlike_its_past or book.has_stated_value:
        return Style.CHANGING
    if len(book.assets) == 1 and book.values[0] == book.worth.net[0]:
        return Style.ONE_ASSET
    return Style.CHANGING if book.worth.has_shorts[0] else Style.DRIFTING


def _bases(book: Book, measure: Measure) -> Floats:
    """The value of a held book with short positions or debt may pass through zero, and one with
    an absolute series has none. Its profit and loss is modelled as a return on its gross exposure.
    """
    bases = book.values
    if measure is Measure.PNL and not isinstance(book, RebalancedBook):
        borrows = bases < book.worth.net * (1 - 1e-9)
        unsteady = (book.worth.has_shorts | borrows) & (not book.has_stated_value)
        bases = np.where(unsteady | ~(bases > 0), book.worth.gross, bases)
        return np.where(bases > 0, bases, 1.0)
    return np.where(book.empty & ~(bases > 0), 1.0, bases)


def _require_measurable(book: Book, measure: Measure) -> None:
    factors, columns = book.table.factors, book.pricing.factor_of.tolist()
    in_points = [factors[at].series for at in columns if at >= 0 and factors[at].by_difference]
    if not in_points or measure is Measure.PNL:
        return
    cause = f"{book.name} holds {in_points[0]}, which moves by differences"
    if measure is Measure.LOG_RETURN:
        raise InputError(
            f"{cause}, so it has no log return; use `measure: pnl`", ("backtest", "measure")
        )
    if np.isnan(book.values).any():
        raise InputError(
            f"{cause}, so it has no value to measure a return on; use `measure: pnl`, or give the "
            "portfolio its `value`",
            key=("portfolios", book.name),
        )


def _require_positive(book: Book, amounts: Floats, measure: Measure) -> None:
    if amounts.min() <= 0:
        cure = "use `measure: pnl`"
        if book.checksums:
            cure += ". If its file lists trades, list the whole book on each date"
        raise InputError(
            f"the value of {book.name} is zero or less on {book.dates[np.argmax(amounts <= 0)]}, "
            f"so it has no {measure.replace('_', ' ')}; {cure}",
            key=("portfolios", book.name),
        )
