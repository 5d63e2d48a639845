"""The books on which the ledger's forecasts are scored: today's, or those of former positions."""

import contextlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from varcli.arrays import Ints
from varcli.backtest.plan import Plan
from varcli.errors import InputError
from varcli.instruments.future import Future
from varcli.instruments.option import Option
from varcli.instruments.share import Points, Share
from varcli.nightly.terms import instruments_of, terms_of
from varcli.portfolio.aligning import Aligner
from varcli.portfolio.assets import Assets
from varcli.portfolio.book import Book
from varcli.portfolio.building import Builder
from varcli.portfolio.declared import Declared
from varcli.portfolio.load import open_assets
from varcli.portfolio.positions import Positions
from varcli.portfolio.spec import PortfolioSpec
from varcli.risk.instrument import Contract, Need

_PLAIN = {Share.__name__: "relative", Points.__name__: "absolute"}


class Entered(NamedTuple):
    """What a row of the ledger says that it held."""

    assets: tuple[str, ...]
    terms: str


@dataclass(eq=False)
class _Reading:
    """One reading of the price files. It serves all books that agree on what each name is."""

    kinds: dict[str, Any] = field(default_factory=dict)  # by name: its terms, or how it moves
    assets: Assets | None = None


class EnteredBooks:
    """A fixed book's calendar depends on its assets, so a forecast is scored on just its own."""

    def __init__(self, plan: Plan) -> None:
        self.experiment, self.assets = plan.experiment, plan.market.builder.assets
        self._current = {book.name: book for book in plan.market.books}
        self._readings: dict[Entered, _Reading] = {}
        self._columns: WeakKeyDictionary[Book, dict[tuple[str, bool], int]] = WeakKeyDictionary()
        self.former = lru_cache(8)(self._former)  # each night of a ledger may have its own

    def current(self, portfolio: str, entered: Entered) -> Book | None:
        book = self._current.get(portfolio)
        if book is None or not (book.is_traded or len(entered.assets) in (0, len(book.assets))):
            return None
        return book if self._has(book, entered) else None

    def read_former(self, wanted: Iterable[Entered]) -> None:
        """Read the price files for books that are no longer a portfolio: once, if they agree."""
        readings: list[_Reading] = []
        for entered in (one for one in wanted if one.assets and one not in self._readings):
            kinds = _kinds(entered)
            agreeing = (
                r for r in readings if all(r.kinds.get(k, v) == v for k, v in kinds.items())
            )
            if (reading := next(agreeing, None)) is None:
                readings.append(reading := _Reading())
            reading.kinds |= kinds
            self._readings[entered] = reading
        for reading in readings:
            with contextlib.suppress(InputError):
                reading.assets = self._opened(reading.kinds)

    def columns(self, book: Book, entered: Entered) -> Ints:
        """The book's positions of those names; -1 for one that it lacks."""
        if book not in self._columns:
            each = enumerate(book.assets)
            self._columns[book] = {(name, at in book.pricing.instruments): at for at, name in each}
        instruments = {*json.loads(entered.terms).get("instruments", ())}
        places = (
            self._columns[book].get((name, name in instruments), -1) for name in entered.assets
        )
        return np.fromiter(places, np.int64)

    def _former(self, entered: Entered) -> Book | None:
        reading, terms = self._readings.get(entered), json.loads(entered.terms)
        if reading is None or (assets := reading.assets) is None:
            return None
        units = dict.fromkeys(entered.assets, 1.0)
        spec = PortfolioSpec.model_construct(units=units, currency=terms.get("currency"))
        held = Positions(
            tuple(units), np.ones((1, len(units))), currencies=terms.get("currencies", {})
        )
        aligner = Aligner(assets, False, terms.get("time_decay", True))
        try:
            book = Builder({"former": spec}, {"former": held}, {}, aligner).book("former")
        except InputError:
            return None
        return book if self._has(book, entered) else None

    def _has(self, book: Book, entered: Entered) -> bool:
        columns = self.columns(book, entered)
        return bool((columns >= 0).all()) and terms_of(book, columns.tolist()) == entered.terms

    def _opened(self, kinds: Mapping[str, Any]) -> Assets:
        data, rates = self.experiment.data, self.assets.rates
        instruments = self._as_issued({n: k for n, k in kinds.items() if isinstance(k, dict)})
        declared = Declared(instruments, data, rates)
        priced = [name for name in kinds if declared.find(name)]
        behind = (series for name in priced for series, _ in declared.needs(name))
        changes = {name: self.assets.source.said_of(name, data.changes) for name in behind}
        changes = {name: kind for name, kind in changes.items() if kind}
        changes |= {name: kind for name, kind in kinds.items() if kind == "absolute"}
        data = data.model_copy(
            update={"changes": changes, "currencies": {}, "assets": None, "proxy": {}}
        )
        return open_assets(data, self.experiment.base, rates, declared, kinds, priced)

    def _as_issued(self, recorded: Mapping[str, dict[str, Any]]) -> dict[str, Contract]:
        """Those instruments on their terms of that night, and the futures that they may be on."""
        held: dict[str, Contract] = {}
        for name, terms in recorded.items():
            with contextlib.suppress(InputError):  # only the nights that held it are lost
                held |= instruments_of({name: terms}, self.experiment.instruments)
        declared, options = self.assets.declared, held.values()
        each = (declared.behind(Need(one.underlying)) for one in options if isinstance(one, Option))
        futures = {name: declared.find(name) for names in each for name in names}
        return {name: one for name, one in futures.items() if isinstance(one, Future)} | held


def _kinds(entered: Entered) -> dict[str, Any]:
    """A share beside an instrument on it has terms in the ledger, and is read as any other."""
    terms = json.loads(entered.terms)
    kinds = dict.fromkeys(entered.assets, "relative") | dict.fromkeys(
        terms.get("absolute", ()), "absolute"
    )
    return kinds | {
        name: _PLAIN.get(own["type"], own) for name, own in terms.get("instruments", {}).items()
    }
