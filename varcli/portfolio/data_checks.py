"""The prices, rates and positions that are late or implausible on the newest day."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varcli.market import newest
from varcli.market.series import Series
from varcli.portfolio.book import Book
from varcli.portfolio.load import Market
from varcli.tables import DAY
from varcli.wording import first_few, plural

DATA_CHECKS = "data_checks"
LATE, IMPLAUSIBLE = "late", "implausible"
_COLUMNS = {
    **dict.fromkeys(("portfolio", "problem", "kind", "name"), "str"),
    "date": DAY,  # of the newest figure
    "finding": "str",
    # Of the gross exposure: what rests on this one, on all that are alike, and on the problem.
    **dict.fromkeys(("share", "share_alike", "share_in_all"), "float64"),
}
_IMPROBABLE = 1e-4
_GROWN, _OF_THE_BOOK = 9, 0.2  # a position that is a zero too large, and matters
_FEW_POSITIONS = 3
_NAV_JUMP = 1.5
_MOST_NAMED = 3


class Doubt(NamedTuple):
    problem: str
    kind: str
    name: str
    date: np.datetime64
    finding: str


def data_checks(market: Market, before: Mapping[str, Mapping[str, float]] = {}) -> pd.DataFrame:
    """A row for each doubt and each portfolio that rests on it.

    `before` has the portfolios' sizes at their last forecast. A figure is late by the newest
    price of any portfolio, so nothing is if the whole delivery is missing.
    """
    today, books = max(book.dates[-1] for book in market.books), {b.name: b for b in market.books}
    of_series = _doubted_series(market, today)
    touched: dict[str, dict[Doubt, dict[str, float]]] = {}
    for name in TopologicalSorter({b.name: b.desks for b in market.books}).static_order():
        book = books[name]
        own = [*_doubted_positions(market, book, before.get(name, {})), *_net_assets(market, book)]
        touched[name] = _with_desks(book, own, touched)
    rows = [
        (book.name, *row)
        for book in market.books
        for row in _with_shares(book, market, of_series, touched[book.name])
    ]
    return pd.DataFrame(rows, columns=[*_COLUMNS]).astype(_COLUMNS)


def in_words(checks: pd.DataFrame) -> list[str]:
    """A sentence for each kind of doubt, with the share of each portfolio that rests on it."""
    lines = []
    for (problem, kind), rows in checks.groupby(["problem", "kind"], sort=False):
        largest = rows.sort_values("share", ascending=False, kind="stable").drop_duplicates("name")
        findings = [
            f"{first_few([*same['name']], _MOST_NAMED)} ({finding})"
            for finding, same in largest.groupby("finding", sort=False)
        ]
        books = rows.drop_duplicates("portfolio").nlargest(len(rows), "share_alike")
        each = zip(books["share_alike"], books["portfolio"], strict=True)
        shares = first_few([f"{share:.0%} of {name}" for share, name in each], _MOST_NAMED)
        subject, cure = str(kind), "Check the file"
        if kind in ("price", "exchange rate", "position"):
            subject = plural(subject, len(largest))
            cure = "Unless it was a holiday, get the new figures" if problem == LATE else cure
        lines.append(f"{problem} {subject}: {first_few(findings, _MOST_NAMED)}: {shares}. {cure}")
    return lines


def _doubted_series(market: Market, today: np.datetime64) -> dict[str, Doubt]:
    assets = market.builder.assets
    rates = {one.name: one for one in assets.rates.series.values()}
    known = assets.quotes | assets.series | rates
    options = {name for book in market.books for name in book.pricing.curved}
    each = (zip(book.assets, book.currencies, strict=True) for book in market.books)
    currencies = {asset: code for pairs in each for asset, code in pairs}
    doubts, unmoved = {}, dict[object, dict[Doubt, float]]()
    for name in {name: None for book in market.books for name in book.last_quotes if name in known}:
        series = _until(known[name], today)
        kind, last = "exchange rate" if name in rates else "price", series.dates[-1]
        days, chance = newest.standstill(series.prices)
        since = series.dates[-1 - days]
        stale = Doubt(LATE, kind, name, since, f"unchanged since {since}")
        if newest.is_late(series.dates, today):
            doubts[name] = Doubt(LATE, kind, name, last, f"last on {last}")
        elif chance < _IMPROBABLE:
            doubts[name] = stale
        elif last == today and name not in options:
            is_own_price = name in assets.quotes and series.prices.min() > 0
            series = replace(series, absolute=False) if is_own_price else series
            if finding := _jump(series, newest.RATE_JUMP if name in rates else newest.PRICE_JUMP):
                doubts[name] = Doubt(IMPLAUSIBLE, kind, name, last, finding)
        if last == today:
            unmoved.setdefault((kind, currencies.get(name)), {})[stale] = chance if days else 0.0
    # One price may well repeat, but not all of a market's.
    for chances in unmoved.values():
        if all(chances.values()) and np.prod([*chances.values()]) < _IMPROBABLE:
            doubts |= {doubt.name: doubt for doubt in chances}
    return doubts


def _until(series: Series, today: np.datetime64) -> Series:
    quoted = series.without_blanks()
    count = max(int(quoted.dates.searchsorted(today, side="right")), 1)
    return replace(quoted, dates=quoted.dates[:count], prices=quoted.prices[:count])


def _jump(series: Series, limit: float) -> str:
    times = newest.times_usual(series.dates, series.prices, absolute=series.absolute)
    if times <= limit:
        return ""
    earlier, last, now = series.prices[-3:]
    move = f"{now - last:+.4g}" if series.absolute else f"{now / last - 1:+.1%}"
    if abs(now - earlier) < abs(now - last) / 4:
        return f"{move}, back from the figure of {series.dates[-2]}, which may be wrong"
    return f"{move}, {times:,.0f} times its usual move"


def _doubted_positions(market: Market, book: Book, before: Mapping[str, float]) -> Iterator[Doubt]:
    if (spec := market.builder.specs[book.name]).sum:
        return
    positions, today = market.builder.positions[book.name], book.dates[-1]
    dates, due = positions.dates[positions.dates <= today], None
    if positions.dated and len(dates) and spec.kind != "trades":
        due = newest.pace(dates)
    elif positions.taken_on is not None and spec.in_units:
        dates, due = np.array([positions.taken_on]), 1
    if due and newest.weekdays_since(dates[-1], today) >= due:
        yield Doubt(LATE, "positions", book.name, dates[-1], f"last on {dates[-1]}")
    before = {asset: size for asset, size in before.items() if size}
    if not before:
        return
    sizes, notionals = book.sizes(np.array([-1]))[0], book.notionals(-1)
    if 0 < 2 * (count := np.count_nonzero(sizes)) < len(before) > _FEW_POSITIONS:
        finding = f"{count:,} positions, after {len(before):,} at the last forecast"
        yield Doubt(IMPLAUSIBLE, "positions", book.name, today, finding)
    for at in np.flatnonzero(notionals > _OF_THE_BOOK * notionals.sum()).tolist():
        if (times := abs(sizes[at] / before.get(book.assets[at], np.inf))) > _GROWN:
            finding = f"{times:,.0f} times its size at the last forecast"
            yield Doubt(IMPLAUSIBLE, "position", book.assets[at], today, finding)


def _net_assets(market: Market, book: Book) -> Iterator[Doubt]:
    """They are commonly struck a day after the prices, so that is not yet late."""
    if series := market.builder.net_assets.get(book.name):
        series, eve = _until(series, book.dates[-1]), book.dates[-2]
        last, ratio = series.dates[-1], series.prices[-1] / series.prices[-2:][0]
        if last < eve and newest.is_late(series.dates, eve):
            yield Doubt(LATE, "net assets", book.name, last, f"last on {last}")
        elif last >= eve and max(ratio, 1 / ratio) > _NAV_JUMP:
            yield Doubt(IMPLAUSIBLE, "net assets", book.name, last, f"{ratio - 1:+.0%} on {last}")


def _with_desks(
    book: Book, own: list[Doubt], of_desks: Mapping[str, dict[Doubt, dict[str, float]]]
) -> dict[Doubt, dict[str, float]]:
    """The doubts of a book and of its desks, each with the part of each asset that it touches."""
    touched = {
        doubt: dict.fromkeys([doubt.name] if doubt.kind == "position" else book.assets, 1.0)
        for doubt in own
    }
    in_all: dict[str, float] = defaultdict(float)
    for asset, units in (item for desk in book.desks.values() for item in desk.units.items()):
        in_all[asset] += abs(units)
    for name, desk in book.desks.items():
        for doubt, parts in of_desks[name].items():
            touched[doubt] = {
                asset: parts[asset] * abs(units) / in_all[asset]
                for asset, units in desk.units.items()
                if asset in parts and units
            }
    return touched


def _with_shares(
    book: Book,
    market: Market,
    of_series: Mapping[str, Doubt],
    touched: Mapping[Doubt, Mapping[str, float]],
) -> Iterator[tuple[Any, ...]]:
    parts = {
        doubt: [own.get(asset, 0.0) for asset in book.assets] for doubt, own in touched.items()
    }
    if not parts and of_series.keys().isdisjoint(book.last_quotes):
        return
    for at in book.held(-1).positions.tolist():
        for name in _series_behind(book, at, market):
            if name in of_series:
                parts.setdefault(of_series[name], [0.0] * len(book.assets))[at] = 1.0
    notionals = book.notionals(-1)
    weights, totals = notionals / (notionals.sum() or 1.0), dict[object, Any]()
    for doubt, own in parts.items():
        for group in (doubt[:2], doubt.problem):
            totals[group] = np.minimum(np.add(totals.get(group, 0.0), own), 1.0)
    for doubt, own in parts.items():
        yield *doubt, *(weights @ one for one in (own, totals[doubt[:2]], totals[doubt.problem]))


def _series_behind(book: Book, position: int, market: Market) -> Iterator[str]:
    priced = book.pricing.instruments.get(position)
    yield from book.pricing.prices_behind([priced] if priced else [])
    for factor in (
        priced.all_factors if priced else [book.table.factors[book.pricing.factor_of[position]]]
    ):
        yield factor.series
        legs = market.builder.rates.legs(factor.currency or book.currency, book.currency)
        yield from (leg.name for leg in legs)
