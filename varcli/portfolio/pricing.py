"""How a book's positions rest on risk factors."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.market.alignment import Panel
from varcli.market.exchange import Rates
from varcli.market.series import Series
from varcli.portfolio.tracks import OwnPrices, Track
from varcli.risk.batch import Batch, Input, Marked, Priced, in_batches
from varcli.risk.factors import Factor, FactorTable, Indices
from varcli.risk.snapshot import Instruments

NO_FACTOR = -1
_MOST_KEPT = 256
T = TypeVar("T")


class Selection(NamedTuple):
    """Some of a book's positions and their factors, in the order of a `Snapshot`."""

    positions: Ints
    columns: Indices
    instruments: Sequence[Priced] = ()
    batches: Sequence[Batch] = ()
    factors: dict[Factor, int] | None = None  # their numbers, if there are instruments


@dataclass(frozen=True, eq=False)
class Pricing:
    table: FactorTable
    factor_of: Ints  # by position: its column in the table, or NO_FACTOR for an instrument
    instruments: Mapping[int, Priced]  # by position
    tracks: Mapping[Input, Track]
    own_prices: Mapping[str, OwnPrices]  # by the name of an instrument, or of a future behind one
    time_decay: bool
    # The latest selections and fits, which the next days mostly share.
    _kept: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}

    @property
    def curved(self) -> list[str]:
        """The names of the instruments, such as options, whose daily gains do not add up."""
        return [one.name for one in self.instruments.values() if not one.instrument.linear]

    def select(self, positions: Ints) -> Selection:
        if self.instruments and (self.factor_of[positions] == NO_FACTOR).any():
            return self._keeping(positions.tobytes(), partial(self._with_instruments, positions))
        return Selection(positions, _as_indices(self.factor_of[positions]))

    def in_market(self, chosen: Selection, row: int) -> Instruments | None:
        """The instruments among them, at the levels of that row of the table."""
        if chosen.factors is None:
            return None
        batches = [self._marked(batch, row, self._fits(batch, row)) for batch in chosen.batches]
        date = self.table.dates[row]
        return Instruments(chosen.instruments, batches, chosen.factors, date, self.time_decay)

    def outcomes(self, instruments: Instruments, rows: Ints) -> Floats:
        """What one unit of each really gained, from their own row over the following `rows`."""
        return instruments.each(partial(self._outcome, instruments, rows))

    def misses(self, marked: Marked, row: int, levels: Floats | None = None) -> Floats:
        """By how much each one's own price on that row is above the model, in its currency.

        The model is at these levels, by default the row's.
        """
        batch, there = marked.batch, self._marked(marked.batch, row, marked.fits)
        there = there if levels is None else replace(there, levels=levels)
        if np.isnan(worth := self._worth(batch, row)).all():
            return np.zeros(len(worth))
        # What expires is settled at its payoff, whatever its last price.
        gaps = np.where(batch.ends > self.table.dates[row], worth - there.own_values[:, 0], 0.0)
        return np.nan_to_num(gaps)

    def quoted_rows(self, batch: Batch, row: int) -> Ints:
        """The row of the price to which each is fitted on that row; -1 if it has none."""
        each = (own.latest[row] if own else -1 for own in self._fitted_to(batch))
        return np.fromiter(each, np.int64)

    def prices_behind(self, instruments: Iterable[Priced]) -> dict[str, OwnPrices]:
        """Their own, and those of the futures that they are on."""
        if not self.own_prices:
            return {}
        names = (
            name for one in instruments for name in (one.name, *(i.contract for i in one.inputs))
        )
        return {name: self.own_prices[name] for name in names if name in self.own_prices}

    def as_quoted_then(self, scales: Mapping[Input, float], unquoted: Iterable[str]) -> "Pricing":
        """With the levels of these inputs scaled, and without those instruments' own prices."""
        tracks = {one: Track(*np.multiply(self.tracks[one], by)) for one, by in scales.items()}
        own = {name: self.own_prices[name] for name in self.own_prices.keys() - {*unquoted}}
        return replace(self, tracks={**self.tracks, **tracks}, own_prices=own)

    def unit_sizes(self, rows: Indices) -> Floats:
        """(rows, positions): the size of one unit. That is its exposure, or 1 for an instrument."""
        if not self.instruments:
            return self.table.unit_exposures(rows, slice(None))
        return np.where(
            self.factor_of == NO_FACTOR, 1.0, self.table.unit_exposures(rows, self.factor_of)
        )

    def _with_instruments(self, positions: Ints) -> Selection:
        is_linear = self.factor_of[positions] != NO_FACTOR
        instruments = [self.instruments[at] for at in positions[~is_linear].tolist()]
        linear = (self.table.factors[at] for at in self.factor_of[positions[is_linear]].tolist())
        further = (factor for one in instruments for factor in one.all_factors)
        factors = {factor: at for at, factor in enumerate(dict.fromkeys([*linear, *further]))}
        places = {factor: at for at, factor in enumerate(self.table.factors)}
        return Selection(
            np.append(positions[is_linear], positions[~is_linear]),
            _as_indices(np.array([places[factor] for factor in factors])),
            instruments,
            in_batches(instruments),
            factors,
        )

    def _outcome(self, instruments: Instruments, rows: Ints, marked: Marked) -> Floats:
        """The model's gain in the moves that followed, and what its own price did besides."""
        batch, horizon = marked.batch, len(rows) - 1
        dates = instruments.dates_of(self.table.dates[rows[1:]])
        indices = np.array([self.tracks[one].indices[rows] for one in batch.inputs])
        with np.errstate(all="ignore"):  # a level that moves by differences may be zero
            firsts = indices[:, :1]
            moves = np.where(batch.by_difference, indices - firsts, indices / firsts - 1)
        levels = marked.moved(moves)
        needed = {day: levels[:, day, None] for day in batch.days_needed([horizon], dates)}
        gains = marked.gains(needed, dates)[:, 0]
        if np.isnan(marked.fits).all():
            return gains
        before = self.misses(marked, rows.item(0))
        after = self.misses(marked, rows.item(-1), levels[:, -1:])
        return np.asarray(gains + after * levels[-1, -1] - before * levels[-1, 0])

    def _marked(self, batch: Batch, row: int, fits: Floats) -> Marked:
        return Marked(batch, self.table.dates[row].item(), self.levels_of(batch, row), fits)

    def levels_of(self, batch: Batch, row: int) -> Floats:
        return np.array([[self.tracks[one].levels[row]] for one in batch.inputs])

    def _fitted_to(self, batch: Batch) -> list[OwnPrices | None]:
        """A future's own prices are its input instead."""
        names = (one.name for one in batch.members)
        return [None if n == batch.inputs[0].name else self.own_prices.get(n) for n in names]

    def _fits(self, batch: Batch, row: int) -> Floats:
        fits = np.full(len(batch.members), np.nan)
        if self.own_prices:
            rows = self.quoted_rows(batch, row)
            for quoted in np.unique(rows[rows >= 0]).tolist():
                fitted = self._keeping((batch, quoted), partial(self._fit, batch, quoted))
                fits = np.where(rows == quoted, fitted, fits)
        return fits

    def _fit(self, batch: Batch, row: int) -> Floats:
        seen, worth = batch.seen(self.levels_of(batch, row)), self._worth(batch, row)
        fits = batch.pricer.fit(batch.terms, seen, self.table.dates[row].item(), worth)
        return np.where(np.isnan(worth), np.nan, fits)

    def _worth(self, batch: Batch, row: int) -> Floats:
        """What their own prices on that row stand for."""
        prices = np.array([own.prices[row] if own else np.nan for own in self._fitted_to(batch)])
        seen = batch.seen(self.levels_of(batch, row))
        return batch.pricer.worth(batch.terms, seen, self.table.dates[row].item(), prices)

    def _keeping(self, key: Hashable, make: Callable[[], T]) -> T:
        kept: T = self._kept.pop(key) if key in self._kept else make()
        self._kept[key] = kept
        if len(self._kept) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        return kept


def _as_indices(columns: Ints) -> Indices:
    return slice(len(columns)) if np.array_equal(columns, np.arange(len(columns))) else columns


class Sources(NamedTuple):
    """The series behind a book's factors, which say what is wrong with them."""

    panel: Panel
    rates: Sequence[Sequence[Series]]  # by factor: those that its conversion rests on

    def of(self, column: int) -> list[Series]:
        return [self.panel.members[column], *self.rates[column]]

    def first_days(self, without_proxies: bool = False) -> Ints:
        """The day from which each factor's moves are known."""
        firsts = [
            max(
                one.listed if without_proxies and one.listed else one.dates[0]
                for one in self.of(at)
            )
            for at in range(len(self.rates))
        ]
        return np.asarray(self.panel.dates.searchsorted(firsts))


def factor_table(
    factors: Sequence[Factor], sources: Sources, currency: str, rates: Rates
) -> FactorTable:
    """The panel in the book's currency. Books that convert nothing share its arrays."""
    panel, days = sources.panel, sources.panel.dates
    ends = days.searchsorted([member.dates[-1] for member in panel.members], side="right") - 1
    codes = [*dict.fromkeys(["", *(factor.currency for factor in factors)])]
    table = FactorTable(
        tuple(factors),
        days,
        panel.levels,
        panel.prices,
        panel.returns,
        np.column_stack([rates.between(code or currency, currency, days) for code in codes]),
        np.array([codes.index(factor.currency) for factor in factors]),
        sources.first_days(),
        ends,
        of_returns=panel.of_returns,
    )
    moves = table.converted(table.moves, slice(-1), slice(1, None), slice(None))
    return replace(table, moves=np.ascontiguousarray(moves))
