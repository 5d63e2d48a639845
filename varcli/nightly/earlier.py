"""The last forecast's book, brought to tonight: as it was then, and as if it had not traded."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from varcli.arrays import Floats
from varcli.errors import InputError
from varcli.models.core.attribution import Group
from varcli.models.core.origin import Origin
from varcli.nightly.marks import splits_since
from varcli.portfolio.amending import CASH, Amender, units_of
from varcli.portfolio.book import Book, RebalancedBook
from varcli.portfolio.timeline import Timeline
from varcli.wording import first_few

_SAME = 1e-9


def sizes_of(row: Mapping[Any, Any]) -> dict[str, float]:
    base = 1.0 if math.isnan(row["base"]) else row["base"]
    return {name: base * weight for name, weight in json.loads(row["weights"]).items()}


class Recorded(NamedTuple):
    """The positions of a row of the ledger."""

    origin: np.datetime64
    base: float  # NaN if the book had no value
    nav: float
    rebalanced: bool
    sizes: dict[str, float]  # exposures in money, and instruments' quantities
    marks: dict[str, Any]
    terms: dict[str, Any]

    @classmethod
    def of(cls, row: Mapping[Any, Any]) -> Self:
        sizes, marks, terms = sizes_of(row), json.loads(row["marks"]), json.loads(row["terms"])
        origin = np.datetime64(row["origin"].date())
        return cls(origin, row["base"], row["nav"], row["rebalanced"], sizes, marks, terms)

    @property
    def units(self) -> dict[str, float]:
        """Those that weights bought that night are not in the marks, but follow from the price."""
        each = zip(self.sizes.items(), self.marks["units"], self.marks["prices"], strict=True)
        return {
            name: units
            if name in self.terms.get("instruments", ()) or math.isclose(units * price, size)
            else size / price
            for (name, size), units, price in each
        }


def are_same(units: Mapping[str, float], others: Mapping[str, float]) -> bool:
    """Apart from cash in the book's own currency, which bears no risk."""
    return not differing(units, others)


def differing(units: Mapping[str, float], others: Mapping[str, float]) -> list[str]:
    names = (name for name in {**units, **others} if name != CASH)
    return [n for n in names if not math.isclose(units.get(n, 0), others.get(n, 0), rel_tol=_SAME)]


def positions_of(book: Book) -> dict[str, float]:
    """What only a trade changes: tonight's units, or the exposures that are restored daily."""
    if isinstance(book, RebalancedBook):
        return dict(zip(book.assets, book.holdings.amounts[-1].tolist(), strict=True))
    return units_of(book, -1)


def untraded(book: Book, then: Recorded, amender: Amender) -> Book:
    """The recorded positions, held until tonight. It is `book` itself if that is what it did."""
    if lost := [name for name in then.sizes if not amender.knows(name)]:
        raise InputError(f"the data no longer has {first_few(lost, 5)}")
    if then.rebalanced:
        is_same = isinstance(book, RebalancedBook) and are_same(positions_of(book), then.sizes)
        return book if is_same else amender.rebalanced(book, then.sizes, then.nav)
    units, tonight = then.units, units_of(book, -1)
    if _has_kept(book, units, then):
        return book
    first = amender.holding(book, units, then.origin)
    day = _day_of(first, then.origin)
    for name, factor in splits_since(first, day, then.sizes, then.marks).items():
        if not math.isclose(units[name], tonight.get(name, 0.0), rel_tol=_SAME):
            units[name] /= factor
    if _has_kept(book, units, then):
        return book
    return amender.holding(book, units | {CASH: _cash(book, first, then)}, then.origin)


def _has_kept(book: Book, units: Mapping[str, float], then: Recorded) -> bool:
    days = (-1, _day_of(book, then.origin)) if then.origin in book.dates else ()
    is_held = bool(days) and not isinstance(book, RebalancedBook)
    return is_held and all(are_same(units_of(book, day), units) for day in days)


def _day_of(book: Book, origin: np.datetime64) -> int:
    if origin not in book.dates:
        raise InputError(f"the prices no longer have {origin}")
    return int(book.dates.searchsorted(origin))


def _cash(book: Book, without_cash: Book, then: Recorded) -> float:
    """What the recorded value leaves. If that is the book's own, stored blocks still serve."""
    day = _day_of(without_cash, then.origin)
    held, sizes = without_cash.held(day), without_cash.sizes(np.array([day]))[0]
    linear = held.positions[: len(held.positions) - len(held.instruments)].tolist()
    repriced = sum(sizes[at] - then.sizes.get(without_cash.assets[at], 0.0) for at in linear)
    left = then.nav - (without_cash.worth.net[day] - repriced)
    own = units_of(book, max(int(book.dates.searchsorted(then.origin, side="right")) - 1, 0))[CASH]
    is_known = not then.marks["stated_value"] and abs(left - own) > _SAME * abs(then.nav)
    return float(left if is_known else own)


@dataclass(frozen=True, eq=False, kw_only=True)
class AsRecorded(Timeline):
    """Tonight's history, with the positions as they were priced on an earlier day."""

    earlier: int
    base: float
    weights: Floats  # of all the book's positions

    @classmethod
    def of(cls, timeline: Timeline, then: Recorded) -> Self:
        """`timeline` is that of the untraded book."""
        book = timeline.book
        day = _day_of(book, then.origin)
        base = timeline.bases[day] if math.isnan(then.base) else then.base
        recorded = [then.sizes.get(name, 0.0) for name in book.assets]
        is_linear = [at not in book.pricing.instruments for at in range(len(book.assets))]
        sizes = np.where(is_linear, recorded, book.sizes(np.array([day]))[0])
        own = book, timeline.portfolio, timeline.seed, timeline.bases
        return cls(*own, earlier=day, base=base, weights=sizes / base)

    @cached_property
    def groups(self) -> dict[tuple[str, str], Group]:
        return {}

    def at(self, day: int, window: int | None, on_own_days: bool = False) -> Origin:
        origin = super().at(day, window, on_own_days)
        if day < len(self.dates) - 1:
            return origin
        held = self.book.held(self.earlier)
        snapshot = self.book.snapshot(self.earlier, held, self.weights)
        return replace(
            origin, history=replace(origin.history, columns=held.columns), snapshot=snapshot
        )
