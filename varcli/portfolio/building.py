"""Portfolios to books: what each holds, in which currency, and what that is worth each day."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from varcli.errors import InputError, suggest
from varcli.market.alignment import rows_on
from varcli.market.reading.currencies import major_unit
from varcli.market.reading.faults import EVER, NEVER
from varcli.market.series import Series
from varcli.portfolio import doubts, tags
from varcli.portfolio.aligning import Aligner
from varcli.portfolio.book import Book, Desk
from varcli.portfolio.currencies import (
    Statement,
    agreed,
    code_in,
    only_currency,
    statements_of,
)
from varcli.portfolio.holdings import Holdings, summed
from varcli.portfolio.net_assets import with_net_assets
from varcli.portfolio.positions import Positions
from varcli.portfolio.sizes import multipliers
from varcli.portfolio.spec import PortfolioSpec
from varcli.portfolio.weights import in_own_currency, invested
from varcli.wording import first_few

MOST_POSITION_DAYS = 200_000_000


class _Built(NamedTuple):
    """A book, and what a sum needs of it."""

    book: Book
    holdings: Holdings
    said: dict[str, Statement]  # of the assets whose currency is known
    since: np.datetime64  # where its history begins, unless its assets come and go
    parts: tuple[str, ...]  # itself, and its desks to any depth
    tagged: dict[str, tags.Groups]  # by each tag of the experiment


class Builder:
    """Builds each book once."""

    def __init__(
        self,
        specs: Mapping[str, PortfolioSpec],
        positions: Mapping[str, Positions],
        net_assets: Mapping[str, Series],
        aligner: Aligner,
    ) -> None:
        self.specs, self.positions, self.net_assets = specs, positions, net_assets
        self.aligner, self.assets = aligner, aligner.assets
        self.data, self.rates = aligner.data, aligner.rates
        self._require_room()
        self.notes: dict[str, None] = {}
        self.warnings: dict[str, None] = {}
        self._in_sums = {desk for spec in specs.values() for desk in spec.sum or ()}
        self._tags = tags.tags_wanted(specs)
        self._built: dict[str, _Built] = {}

    def book(self, name: str) -> Book:
        """Desks are built before their sum, and not by recursion, since sums nest to any depth."""
        path = [name]
        while name not in self._built:
            if (desk := self._unbuilt_desk(path)) is not None:
                path.append(desk)
            else:
                last = path.pop()
                self._built[last] = self._sum(last) if self.specs[last].sum else self._own(last)
        return self._built[name].book

    def _unbuilt_desk(self, path: list[str]) -> str | None:
        """A desk of the last portfolio in `path`, in which each is a desk of the one before."""
        name = path[-1]
        for number, desk in enumerate(self.specs[name].sum or ()):
            key = ("portfolios", name, "sum", number)
            if desk not in self.specs:
                others = (other for other in self.specs if other != name)
                raise InputError(f"there is no portfolio '{desk}'; {suggest(desk, others)}", key)
            if desk not in self._built:
                if desk in path:
                    raise InputError(
                        f"{desk} would be a part of itself; take it out of this sum", key
                    )
                return desk
        return None

    def _own(self, name: str) -> _Built:
        spec, positions = self.specs[name], self.positions[name]
        holdings = Holdings.of(positions, self.data)
        sizable = (
            asset for at, asset in enumerate(holdings.assets) if holdings.amounts[:, at].any()
        )
        said = statements_of([*sizable], positions, self.assets)
        currency = spec.currency or only_currency(name, said)
        sizes: dict[str, float] = {}
        if spec.in_units:
            sizes, notes = multipliers(name, spec, positions, self.assets)
            self.notes |= dict.fromkeys(notes)
        if sizes:
            factors = [sizes.get(asset, 1.0) for asset in holdings.assets]
            holdings = replace(holdings, amounts=holdings.amounts * factors)
        if spec.kind == "values":
            holdings = in_own_currency(name, holdings, positions, currency, self.rates)
        holdings = self._without_cash(name, holdings, currency)
        book = self._aligned(name, holdings, currency, said, EVER)
        if holdings.dated:
            book, holdings = self._from_last_close(name, holdings, book, said)
        if not spec.in_units:
            book, holdings = invested(book, spec, positions.taken_on)
        elif expiries := self._expiries(book):
            holdings = holdings.expiring(expiries)
            book = self._aligned(name, holdings, currency, said, EVER)
        if positions.dated:
            book = replace(book, checksums=(positions.dates, positions.checksums()))
        since = EVER if holdings.dated else book.dates[0]
        built = self._finished(book, holdings, said, since, ())
        self.notes |= dict.fromkeys(doubts.remarks(book))
        self.warnings |= dict.fromkeys(doubts.about(built.book, sizes, self.assets))
        return built

    def _from_last_close(
        self, name: str, holdings: Holdings, book: Book, said: Mapping[str, Statement]
    ) -> tuple[Book, Holdings]:
        """With each snapshot of a closed day at the close before it."""
        if (moved := holdings.at_closes(book.dates)) is not holdings:
            book = self._aligned(name, moved, book.currency, said, EVER)
        last = moved.dates[-1]
        if last > book.dates[-1] and last <= np.datetime64(self.data.end or last):
            warning = (
                f"{name}: the positions go on to {last}, and the prices end on {book.dates[-1]}, "
                "so the later positions are not used"
            )
            self.warnings[warning] = None
        return book, moved

    def _expiries(self, book: Book) -> dict[str, np.datetime64]:
        """Those of its instruments that would still be held when they have expired."""
        expiries, holdings = {}, book.holdings
        for position, (name, instrument, *_) in book.pricing.instruments.items():
            expiry = np.datetime64(instrument.ends) if instrument.ends else NEVER
            if holdings.held[book.holding_rows[book.dates >= expiry], position].any():
                expiries[name] = expiry
                first = max(holdings.dates[holdings.held[:, position].argmax()], book.dates[0])
                if expiry < first:
                    warning = (
                        f"{name} ends on {expiry}, and {book.name} first has it on {first}, so it "
                        "is never held; correct that date, or take it out of the positions"
                    )
                    self.warnings[warning] = None
        if expiries:
            gone = first_few([f"{name} on {day}" for name, day in expiries.items()], 5)
            self.notes[f"{book.name} no longer holds what has expired: {gone}"] = None
        return expiries

    def _sum(self, name: str) -> _Built:
        spec, desks = self.specs[name], self._desks(name)
        own = {one: Statement(desk.book.currency, "portfolio") for one, desk in desks.items()}
        currency = spec.currency or only_currency(name, {k: s for k, s in own.items() if s.shown})
        parts, statements = {}, dict[str, list[Statement]]()
        for one, desk in desks.items():
            parts[one], usual = desk.holdings, Statement(currency, f"portfolio {one}")
            if desk.book.currency not in ("", currency):
                code, minor = major_unit(desk.book.currency)
                in_major = replace(desk.holdings, cash=desk.holdings.cash / minor)
                parts[one] = in_major.with_cash_as(self.assets.cash_name(code))
            for asset in parts[one].assets:
                cash = Statement(self.assets.cash_in(asset) or "", "cash")
                statements.setdefault(asset, []).append(
                    desk.said.get(asset, cash if cash.shown else usual)
                )
        found = ((asset, agreed(asset, own)) for asset, own in statements.items())
        said = {asset: statement for asset, statement in found if statement}
        since = max(desk.since for desk in desks.values())
        holdings = self._without_cash(name, summed(parts), currency)
        book = self._aligned(name, holdings, currency, said, since)
        values, shares, just_bought = np.zeros(len(book.dates)), {}, dict[str, float]()
        for one, desk in desks.items():
            for asset, units in desk.book.just_bought.items():
                just_bought[asset] = just_bought.get(asset, 0.0) + units
            rate = self.rates.between(desk.book.currency or currency, currency, book.dates)
            values += desk.book.values[rows_on(desk.book.dates, book.dates)] * rate
            then, now = desk.holdings.on(np.array([desk.book.dates[-1], book.dates[-1]])).amounts
            last_rate = float(rate[-1]) if np.array_equal(then, now) else np.nan
            shares[one] = Desk(parts[one].units_on(book.dates[-1]), last_rate)
        opens = max(
            desk.book.dates[min(desk.book.first_day, len(desk.book.dates) - 1)]
            for desk in desks.values()
        )
        book = replace(
            book,
            given_values=values,
            has_stated_value=any(desk.book.has_stated_value for desk in desks.values()),
            first_day=max(book.first_day, int(book.dates.searchsorted(opens))),
            desks=shares,
            just_bought=just_bought,
        )
        below = tuple(part for desk in desks.values() for part in desk.parts)
        return self._finished(book, holdings, said, since, below)

    def _desks(self, name: str) -> dict[str, _Built]:
        desks, counted = {}, set[str]()
        for number, desk in enumerate(self.specs[name].sum or ()):
            desks[desk] = self._built[desk]
            if twice := counted.intersection(desks[desk].parts):
                raise InputError(
                    f"{min(twice)} would count twice in {name}; list it once",
                    ("portfolios", name, "sum", number),
                )
            counted.update(desks[desk].parts)
        return desks

    def _finished(
        self,
        book: Book,
        holdings: Holdings,
        said: dict[str, Statement],
        since: np.datetime64,
        below: tuple[str, ...],
    ) -> _Built:
        if series := self.net_assets.get(book.name):
            book, warnings = with_net_assets(book, series)
            self.warnings |= dict.fromkeys(warnings)
        elif (spec := self.specs[book.name]).has_stated_value:
            values = np.full(len(book.dates), spec.value)
            book = replace(book, given_values=values, has_stated_value=True)
        if book.currency:
            said = {
                asset: Statement(
                    code, said[asset].place if asset in said else f"portfolio {book.name}"
                )
                for asset, code in zip(book.assets, book.currencies, strict=True)
            }
        if book.name not in self._in_sums:
            holdings = holdings.on(holdings.dates[:1])  # only a sum has a use for the rest
        tagged = {tag: self._grouped(tag, book) for tag in self._tags}
        for tag in self.specs[book.name].group_by:
            tags.require_tagged(tag, book.name, tagged[tag])
            book = replace(book, tags=book.tags | {tag: tagged[tag]})
        return _Built(book, holdings, said, since, (book.name, *below), tagged)

    def _grouped(self, tag: str, book: Book) -> tags.Groups:
        if (spec := self.specs[book.name]).sum:
            found = tags.of_desks(self._built[desk].tagged[tag] for desk in spec.sum)
        else:
            found = tags.in_file(tag, book, spec, self.positions[book.name])
        return tags.grouped(tag, book, spec, found, self.assets)

    def _without_cash(self, name: str, holdings: Holdings, currency: str) -> Holdings:
        """With its own currency set aside as cash."""
        own = [asset for asset in holdings.assets if self.assets.cash_in(asset) in ("", currency)]
        if not (holdings := holdings.with_cash(own)).assets:
            raise InputError(
                f"{name} holds no asset in the sample, or only cash in its own currency, which "
                "bears no risk; give it a position, or the `currency` that it is valued in",
                ("portfolios", name),
            )
        return holdings

    def _aligned(
        self,
        name: str,
        holdings: Holdings,
        currency: str,
        said: Mapping[str, Statement],
        since: np.datetime64,
    ) -> Book:
        codes = {
            asset: code_in(name, currency, asset, said.get(asset)) for asset in holdings.assets
        }
        for asset, code in codes.items():
            if not self.data.fx and major_unit(code)[0] != major_unit(currency)[0]:
                raise InputError(
                    f"{asset} is in {code} and {name} in {currency}; give the exchange rates in "
                    "`data`, as in `fx: {rates: eurofxref-hist.zip, per: EUR}`",
                    ("portfolios", name, "currency"),
                )
        places = self.positions[name].places if name in self.positions else {}
        book = self.aligner.book(name, currency, holdings, codes, places, since)
        if holdings.at_closes(book.dates).dates[0] > book.dates[-1]:
            raise InputError(
                f"the first positions are of {holdings.dates[0]}, and the prices end on "
                f"{book.dates[-1]}; give it later prices",
                key=("portfolios", name, self.specs[name].kind),
            )
        return book

    def _require_room(self) -> None:
        size, priced = 0, self.assets.source.readers
        for own in self.positions.values():
            members = (
                self.assets.member(one, "", own.dated, "")
                for one in own.assets
                if one in priced and not self.assets.instrument(one)
            )
            days = [len(member.dates) for member in members]
            size += len(days) * (max if own.dated else min)(days or [0])
        if size > MOST_POSITION_DAYS:
            raise InputError(
                f"the portfolios' assets times their days are {size:,}, over the limit of "
                f"{MOST_POSITION_DAYS:,}; split the experiment",
                key=("portfolios",),
            )
