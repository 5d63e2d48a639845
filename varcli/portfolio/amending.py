"""A book with other positions on its last days: before a trade that was made, or after one to come.

It is built as a portfolio with those positions would be, so its forecast is that portfolio's.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from varcli.market.alignment import align, rows_on
from varcli.market.reading.currencies import major_unit
from varcli.market.reading.faults import EVER
from varcli.market.screening import screen
from varcli.portfolio.aligning import Aligner
from varcli.portfolio.assets import Assets
from varcli.portfolio.book import Book, RebalancedBook
from varcli.portfolio.building import Builder
from varcli.portfolio.holdings import Holdings, summed
from varcli.portfolio.positions import Positions
from varcli.portfolio.spec import PortfolioSpec

CASH = "cash"  # in the book's own currency


def units_of(book: Book, day: int) -> dict[str, float]:
    """What it holds at that close, with its cash. Units are times their multiplier."""
    return book.units(day) | {CASH: book.holdings.cash.item(book.holding_rows[day])}


def as_held_by(
    book: Book, other: Book, units: Mapping[str, float], assets: Assets
) -> dict[str, float]:
    """Units of the `other` book. Its own cash is a position to a book in another currency."""
    held = dict(units)
    if CASH in held and other.currency not in ("", book.currency):
        code, minor = major_unit(other.currency)
        name = assets.cash_name(code)
        held[name] = held.get(name, 0.0) + held.pop(CASH) / minor
    return held


class Amender:
    """It reads no file again, so the market must know every asset that it is given."""

    def __init__(self, builder: Builder, currencies: Mapping[str, str]) -> None:
        """`currencies` are of assets that the books do not hold, where the data does not say."""
        self.known, self.currencies = builder.aligner, currencies
        self._aligners: list[Aligner] = []

    def knows(self, asset: str) -> bool:
        assets = self.known.assets
        return bool(assets.instrument(asset)) or not assets.unknown(asset)

    def warnings(self) -> list[str]:
        """Of the series that only the amended books hold, which nothing else has screened."""
        held = {name for panel in self.known.panels.values() for name in panel.assets}
        assets = self.known.assets
        each = (one for own in self._aligners for p in own.panels.values() for one in p.members)
        new = {one.name: one for one in each if one.name not in held and not one.cash}
        panels = [align([series], None, assets.data) for series in new.values()]
        of_rates = (line for own in self._aligners for line in own.warnings)
        return [*(screen(panels, [], assets.data, assets.uses) if panels else ()), *of_rates]

    def holding(self, book: Book, units: Mapping[str, float], since: np.datetime64) -> Book:
        """With these units from that close on. A book without dates has them on all its days."""
        positions = Positions(tuple(units), np.array([[*units.values()]]))
        if not isinstance(book, RebalancedBook) and book.holdings.dates[0] > EVER:
            positions = _followed_by(summed({book.name: book.holdings}), units, since)
        spec = PortfolioSpec.model_construct(units=dict(units), currency=book.currency or None)
        other = self._built(book, spec, _without_idle(positions))
        if not book.has_stated_value and not isinstance(book, RebalancedBook):
            return other
        values = book.values[rows_on(book.dates, other.dates)]
        return replace(other, given_values=values, has_stated_value=True)

    def rebalanced(self, book: Book, exposures: Mapping[str, float], value: float) -> Book:
        """With these exposures, restored every day."""
        weights = {asset: money / value for asset, money in exposures.items()}
        spec = PortfolioSpec.model_construct(
            weights=weights,
            value=value,
            cash=1 - sum(weights.values()),
            currency=book.currency or None,
        )
        positions = Positions(tuple(weights), np.array([[*weights.values()]]))
        return self._built(book, spec, _without_idle(positions))

    def after(self, book: Book, trades: Mapping[str, float]) -> Book:
        """After these changes in its units at the last close."""
        units = units_of(book, -1)
        for asset, change in trades.items():
            left = units.get(asset, 0.0) + change
            units[asset] = left if abs(left) > 1e-9 * abs(change) else 0.0
        other = self.holding(book, units, book.dates[-1])
        can_be_weights = not other.pricing.instruments and not other.table.by_difference.any()
        if not isinstance(book, RebalancedBook) or not can_be_weights or other.empty[-1]:
            return other
        names = (other.assets[at] for at in other.held(-1).positions)
        exposures = dict(zip(names, other.tonight().sizes.tolist(), strict=True))
        return self.rebalanced(book, exposures, book.values[-1])

    def _built(self, book: Book, spec: PortfolioSpec, positions: Positions) -> Book:
        own = dict(zip(book.assets, book.currencies, strict=True))
        positions = replace(positions, currencies={**self.currencies, **own})
        aligner = Aligner(self.known.assets, self.known.ranges, self.known.time_decay)
        self._aligners.append(aligner)
        other = Builder({book.name: spec}, {book.name: positions}, {}, aligner).book(book.name)
        if other.dates[-1] > book.dates[-1]:  # a new asset has newer prices
            other = other.until(book.dates[-1])
        return replace(other, regressors=book.regressors, calendar_faults=book.calendar_faults)


def _followed_by(past: Holdings, units: Mapping[str, float], since: np.datetime64) -> Positions:
    """Its snapshots up to that day, and one of these units on it if they differ from the last."""
    assets = {name: at for at, name in enumerate(dict.fromkeys([*past.assets, CASH, *units]))}
    kept = int(past.dates.searchsorted(since, side="right"))
    amounts = np.zeros((kept + 1, len(assets)))
    amounts[:kept, : len(past.assets) + 1] = np.column_stack([past.amounts, past.cash])[:kept]
    amounts[-1, [assets[name] for name in units]] = [*units.values()]
    dates, rows = np.append(past.dates[:kept], since), np.ones(kept + 1, bool)
    if kept and np.array_equal(*amounts[-2:]):
        rows[-1] = False
    elif kept and dates[-2] == since:
        rows[-2] = False
    return Positions(tuple(assets), amounts[rows], dates[rows])


def _without_idle(positions: Positions) -> Positions:
    """What is never held must not set the calendar. A book that holds nothing still needs one."""
    is_held = np.asarray(positions.amounts.any(axis=0))
    others = [name != CASH for name in positions.assets]
    return positions.only(np.flatnonzero(is_held)) if is_held[others].any() else positions
