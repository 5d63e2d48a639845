"""A portfolio's positions on each of its days, and what they went on to gain."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.instruments.forward import FxForward
from varcli.instruments.registry import is_built_in
from varcli.market.alignment import rows_on
from varcli.market.reading.faults import Fault
from varcli.market.regressors import Regressor
from varcli.market.turnover import Calendars
from varcli.portfolio.holdings import Holdings
from varcli.portfolio.pricing import NO_FACTOR, Pricing, Selection
from varcli.risk.batch import Marked
from varcli.risk.factors import FactorTable
from varcli.risk.history import Runs, total_in_order
from varcli.risk.instrument import Contract
from varcli.risk.snapshot import RebalancedSnapshot, Snapshot

_CELLS_AT_ONCE = 500_000  # days times positions


class Desk(NamedTuple):
    """One of the portfolios in a sum, on the last day."""

    units: Mapping[str, float]
    # What one unit of the desk's own currency is worth in the sum's. NaN if the desk has traded
    # since its own last price, so that its own forecast is of other positions.
    rate: float


class Worth(NamedTuple):
    """By day, in the book's currency."""

    net: Floats  # its positions' values, without cash; NaN while one of them has no value
    gross: Floats  # their sizes, whether long or short
    has_shorts: Bools


@dataclass(frozen=True, eq=False)
class Book:
    """One portfolio, or one asset by itself, over days 0 to n, in its own currency.

    Its positions are in the order in which they were first held, so that a new one comes last.
    """

    snapshot_type: ClassVar[type[Snapshot]] = Snapshot

    name: str
    currency: str
    holdings: Holdings
    currencies: tuple[str, ...]  # by position
    pricing: Pricing
    calendars: Calendars
    faults: dict[int, list[Fault]]  # by factor: they matter only while it is needed
    calendar_faults: list[Fault]  # of the calendar and the regressors, which matter on any day
    last_quotes: dict[str, np.datetime64]  # the newest date of each series that the last day needs
    first_day: int = 0  # no forecast comes before it
    given_values: Floats | None = None  # by day, in place of the worth of its positions and cash
    has_stated_value: bool = False  # those do not move with its prices
    regressors: dict[str, Regressor] = field(default_factory=dict)
    checksums: tuple[Dates, Floats] | None = None  # of the snapshots of dated positions
    desks: dict[str, Desk] = field(default_factory=dict)
    # The units that weights bought at the last close, whose exposure no price of that day changes.
    just_bought: dict[str, float] = field(default_factory=dict)
    # By tag of `group_by` and by asset: the units in each group on the last day.
    tags: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)

    @property
    def assets(self) -> tuple[str, ...]:
        return self.holdings.assets

    @property
    def table(self) -> FactorTable:
        return self.pricing.table

    @property
    def is_traded(self) -> bool:
        return not self.holdings.fixed

    @cached_property
    def dates(self) -> Dates:
        return self.table.dates[self.calendars.rows]

    @cached_property
    def users_instruments(self) -> list[Contract]:
        each = (priced.instrument for priced in self.pricing.instruments.values())
        return [instrument for instrument in each if not is_built_in(type(instrument))]

    @cached_property
    def holding_rows(self) -> Ints:
        """By day: the row of `holdings` that stands at its close."""
        return rows_on(self.holdings.dates, self.dates)

    @cached_property
    def trades(self) -> Bools:
        """By day: whether the units at its close are not those of the last."""
        rows, amounts = self.holding_rows, self.holdings.amounts
        trades = np.append(False, np.diff(rows) > 0)
        for day in np.flatnonzero(trades).tolist():
            trades[day] = not np.array_equal(amounts[rows[day - 1]], amounts[rows[day]])
        return trades

    @cached_property
    def empty(self) -> Bools:
        """The days on which it holds nothing, and so has no risk to forecast."""
        return ~np.asarray(self.holdings.amounts.any(axis=1))[self.holding_rows]

    @cached_property
    def values(self) -> Floats:
        """By day. It may reach zero, and is NaN while the book holds something without one."""
        if self.given_values is not None:
            return self.given_values
        return self.worth.net + self.holdings.cash[self.holding_rows]

    @property
    def net_assets(self) -> Floats:
        """By day: its value where a VaR can be a share of that, and else NaN."""
        return np.where(self.values > 0, self.values, np.nan)

    @cached_property
    def worth(self) -> Worth:
        parts = [self._worth(days) for days in self.in_parts(np.arange(len(self.dates)))]
        return Worth._make(map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def most_factors(self) -> int:
        """The most that it needs on any day, or a few more if it has instruments."""
        linear = self.pricing.factor_of != NO_FACTOR
        further = {
            factor for one in self.pricing.instruments.values() for factor in one.all_factors
        }
        most = self.holdings.held[np.unique(self.holding_rows)][:, linear].sum(axis=1).max()
        return min(int(most) + len(further), len(self.table.factors))

    def held(self, day: int) -> Selection:
        return self.pricing.select(np.flatnonzero(self.holdings.held[self.holding_rows[day]]))

    def days_needing(self, column: int) -> Bools:
        """The days on which something that it holds depends on that factor."""
        users, factor = self.pricing.factor_of == column, self.table.factors[column]
        for position, priced in self.pricing.instruments.items():
            users[position] = factor in priced.all_factors
        return np.asarray(self.holdings.held[:, users].any(axis=1))[self.holding_rows]

    def sizes(self, days: Ints) -> Floats:
        """(days, positions): the exposure of each linear position, and each other's quantity."""
        units = self.holdings.amounts[self.holding_rows[days]]
        return units * self.pricing.unit_sizes(self.calendars.rows[days])

    def units(self, day: int) -> dict[str, float]:
        """What it holds at that close, times the multipliers."""
        held = self.held(day).positions
        units = self.holdings.amounts[self.holding_rows[day], held]
        return dict(zip((self.assets[at] for at in held), units.tolist(), strict=True))

    def snapshot(self, day: int, chosen: Selection, sizes: Floats) -> Snapshot:
        """Any of its positions on any of its days. `sizes` are those of all its positions."""
        instruments = self.pricing.in_market(chosen, self.calendars.rows.item(day))
        return self.snapshot_type(sizes.take(chosen.positions), instruments)

    def tonight(self) -> Snapshot:
        """The last day's positions, in money."""
        return self.snapshot(-1, self.held(-1), self.sizes(np.array([-1]))[0])

    def gains(self, rows: Ints, sizes: Floats, kind: type[Snapshot] | None = None) -> Floats:
        """What each row of `sizes` really gained, over that column of the table's `rows`."""
        pricing, linear = self.pricing, self.pricing.factor_of != NO_FACTOR
        columns = pricing.factor_of[linear] if pricing.instruments else slice(None)
        exposures = sizes[:, linear] if pricing.instruments else sizes
        [gains] = (kind or self.snapshot_type)(exposures).pnl(Runs(self.table, columns, [*rows]))
        for path in np.flatnonzero(sizes[:, ~linear].any(axis=1)).tolist():
            chosen = pricing.select(np.flatnonzero(sizes[path] * ~linear))
            if instruments := pricing.in_market(chosen, rows[0, path]):
                each = pricing.outcomes(instruments, rows[:, path])
                gains[path] += sizes[path, chosen.positions] @ each
        return np.asarray(gains)

    def unit_gains(self, snapshot: Snapshot, chosen: Selection, rows: Ints) -> Floats:
        """What a size of 1 in each of its positions really gained over these rows of the table."""
        run, linear = Runs(self.table, chosen.columns, [*rows[:, None]]), len(snapshot.exposures)
        gains = snapshot.unit_pnl(run, np.arange(linear))[:, 0] if linear else np.empty(0)
        instruments = snapshot.instruments
        return np.append(gains, self.pricing.outcomes(instruments, rows) if instruments else ())

    def rows_ahead(self, days: Ints, horizon: int) -> Ints:
        """(horizon + 1, days): the rows of each day and the next on its calendar, or else -1."""
        return self.calendars.shifted(days, np.arange(horizon + 1)[:, None])

    def faults_of(self, chosen: Selection) -> list[Fault]:
        """The faults that spoil the moves of these positions."""
        columns = np.arange(len(self.table.factors))[chosen.columns]
        spoilt = np.intersect1d(columns, [*self.faults]).tolist()
        return [*self.calendar_faults, *(fault for at in spoilt for fault in self.faults[at])]

    @property
    def all_faults(self) -> list[Fault]:
        return [*self.calendar_faults, *(fault for own in self.faults.values() for fault in own)]

    def until(self, date: np.datetime64) -> Self:
        """Without the later days."""
        day = int(self.dates.searchsorted(date, side="right")) - 1
        table = self.table.on(np.arange(self.calendars.rows[day] + 1))
        stated = None if self.given_values is None else self.given_values[: day + 1]
        pricing, calendars = replace(self.pricing, table=table), self.calendars.until(day)
        return replace(self, pricing=pricing, calendars=calendars, given_values=stated)

    def in_parts(self, days: Ints) -> Iterator[Ints]:
        """A few of the days at a time, so that a large book needs little memory."""
        size = max(_CELLS_AT_ONCE // len(self.assets), 1)
        return (days[first : first + size] for first in range(0, max(len(days), 1), size))

    def notionals(self, day: int) -> Floats:
        """By position: its part in the gross exposure."""
        days = np.array([day])
        return np.asarray(self._valued(days, self.sizes(days))[1][0])

    def _worth(self, days: Ints) -> Worth:
        sizes = self.sizes(days)
        values, notionals = self._valued(days, sizes)
        # A forward is always short of one of its currencies.
        each = self.pricing.instruments.items()
        forwards = [at for at, one in each if type(one.instrument) is FxForward]
        has_shorts = (sizes < 0).any(axis=1) | sizes[:, forwards].any(axis=1)
        return Worth(total_in_order(values), total_in_order(notionals), np.asarray(has_shorts))

    def _valued(self, days: Ints, sizes: Floats) -> tuple[Floats, Floats]:
        """(days, positions): the values, NaN for what has none, and the notional amounts."""
        pricing, table = self.pricing, self.table
        is_linear = pricing.factor_of != NO_FACTOR
        in_points = table.by_difference[pricing.factor_of] & is_linear
        values, notionals = sizes, np.abs(sizes)
        if pricing.instruments or in_points.any():
            values = np.where(in_points & (sizes != 0), np.nan, np.where(is_linear, sizes, 0.0))
        for at in np.flatnonzero(sizes[:, ~is_linear].any(axis=1)).tolist():
            chosen = pricing.select(np.flatnonzero(sizes[at] * ~is_linear))
            if instruments := pricing.in_market(chosen, self.calendars.rows[days[at]]):
                own = sizes[at, chosen.positions]
                values[at, chosen.positions] = worth = own * instruments.each(Marked.values)
                exposures = own * instruments.each(Marked.exposures)
                notionals[at, chosen.positions] = np.maximum(np.abs(worth), np.abs(exposures))
        notionals[:, in_points] *= [
            _notional(table.moves[:, at]) for at in pricing.factor_of[in_points]
        ]
        return values, notionals


class RebalancedBook(Book):
    """It goes back to fixed weights of a constant value daily. Its holdings are those exposures."""

    snapshot_type = RebalancedSnapshot

    def sizes(self, days: Ints) -> Floats:
        return self.holdings.amounts[self.holding_rows[days]]

    def units(self, day: int) -> dict[str, float]:
        [prices] = self.pricing.unit_sizes(self.calendars.rows[[day]])
        each = zip(super().units(day).items(), prices[self.held(day).positions], strict=True)
        return {asset: float(exposure / price) for (asset, exposure), price in each}


def _notional(moves: Floats) -> float:
    """For a series that moves by differences, a price of which its moves would be about 1%.

    No figure depends on it: being a power of two, it does not even change their rounding.
    """
    firsts = np.abs(moves[moves != 0][:20])
    return float(2.0 ** round(np.log2(100 * firsts.mean()))) if len(firsts) else 1.0
