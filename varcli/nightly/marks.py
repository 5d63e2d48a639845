"""The prices at which a night's positions were valued, so that a correction reaches its outcome.

A wrong price and a later split both change the origin's price in the files. But a split changes
every earlier price with it, so an earlier day's prices are kept too, to tell them apart.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import from_json

from varcli.arrays import Bools, Floats, Ints
from varcli.instruments.share import Share
from varcli.portfolio.book import Book, RebalancedBook
from varcli.risk.batch import Input

# Long enough to precede a spell of wrong prices, and short enough to stay in a rolling file.
_DAYS_BACK = 100
_SAME = 1e-10


class Repricing(NamedTuple):
    """How some nights' positions differ at today's prices for those nights."""

    exposures: Floats  # (nights, assets): the change in money
    value: Floats  # (nights,): the change in the portfolio's value
    doubtful: Bools  # (nights,): earlier prices changed as well, and by another factor
    unknown: Bools  # (nights,): a price changed, and the earlier day has left the data
    lost: Bools  # (nights,): an instrument's own price has left the data
    # By night, where today's book would price its instruments otherwise than their terms meant:
    # the book at the recorded levels, and at the best ones known.
    books: dict[int, tuple[Book, Book]]


def marks_of(book: Book) -> dict[str, object]:
    """Of the last day's positions, in the order of the ledger's `weights`."""
    if isinstance(book, RebalancedBook):
        return {}
    held, last = book.held(-1), len(book.dates) - 1
    known_from = book.calendars.rows.searchsorted(
        book.table.known_from[held.columns].max(initial=0)
    )
    earlier = last - min(_DAYS_BACK, max(last - int(known_from), 0) // 2)
    prices, earlier_prices = _prices(book, np.array([last, earlier]), held.positions)
    units = book.holdings.amounts[book.holding_rows[last], held.positions]
    bought = np.array([book.just_bought.get(book.assets[at], 0.0) for at in held.positions])
    marks: dict[str, object] = {
        "units": (units - bought).tolist(),
        "prices": prices.tolist(),
        "earlier_day": str(book.dates[earlier]),
        "earlier_prices": earlier_prices.tolist(),
        "stated_value": book.has_stated_value,
    }
    quoted = [*book.pricing.prices_behind(held.instruments)]
    return marks | {"quoted": quoted} if quoted else marks


def _underlyings(book: Book, positions: Ints) -> dict[int, Input]:
    """By place among these positions: the instruments' main prices that a split could change."""
    found = {}
    for at, position in enumerate(positions.tolist() if book.pricing.instruments else ()):
        main = priced.inputs[0] if (priced := book.pricing.instruments.get(position)) else None
        by_ratio = main and main.factor and not main.factor.by_difference
        if main and by_ratio and not (main.is_currency or main.contract):
            found[at] = main
    return found


def _prices(book: Book, days: Ints, positions: Ints) -> Floats:
    """An instrument's is that of its underlying, or else 1."""
    rows, pricing = book.calendars.rows[days], book.pricing
    prices = pricing.unit_sizes(rows)[:, positions]
    for at, main in _underlyings(book, positions).items():
        prices[:, at] = pricing.tracks[main].levels[rows]
    return prices


def repricing(book: Book, days: Ints, columns: Ints, recorded: Sequence[str]) -> Repricing:
    """`recorded` has the ledger's `marks` for each of these days, whose assets are `columns`."""
    nights = len(days)
    flags = np.zeros((3, nights), bool)
    change = Repricing._make([np.zeros((nights, len(columns))), np.zeros(nights), *flags, {}])
    prices, underlyings = _prices(book, days, columns), _underlyings(book, columns)
    is_linear = np.array([at not in book.pricing.instruments for at in columns.tolist()], bool)
    own_prices = book.pricing.prices_behind(book.pricing.select(columns).instruments)
    for night, (marks, today) in enumerate(
        zip(map(from_json, recorded), prices.tolist(), strict=True)
    ):
        if not marks or (marks["prices"] == today and not own_prices and "quoted" not in marks):
            continue  # nearly every night of a long ledger
        row, quoted = book.calendars.rows[days[night]], {*marks.get("quoted", ())}
        begun = {name for name, own in own_prices.items() if own.first_row <= row}
        change.lost[night] = not quoted <= begun
        then, now = np.array(marks["prices"]), prices[night]
        best = then
        if (moved := _differ(now, then)).any():
            if (splits := _splits(book, columns, marks)) is None:
                change.unknown[night] = True
            else:
                corrected = moved & _differ(now / splits, then)
                best = np.where(corrected, now / splits, then)
                change.doubtful[night] = (corrected & _differ(splits, np.ones(1))).any()
        change.exposures[night] = np.where(is_linear, marks["units"] * (best - then), 0.0)
        change.value[night] = 0.0 if marks["stated_value"] else change.exposures[night].sum()
        if (later := own_prices.keys() - begun) or moved[~is_linear].any():
            first, second = (
                {main: levels[at] / now[at] for at, main in underlyings.items()}
                for levels in (then, best)
            )
            change.books[night] = (
                replace(book, pricing=book.pricing.as_quoted_then(first, later)),
                replace(book, pricing=book.pricing.as_quoted_then(second, later)),
            )
    return change


def splits_since(
    book: Book, day: int, recorded: Iterable[str], marks: Mapping[str, Any]
) -> dict[str, float]:
    """By share that the book holds on the day of those marks: the factor on its earlier prices."""
    held = {book.assets[at]: at for at in book.held(day).positions.tolist()}
    each = zip(recorded, marks["earlier_prices"], strict=True)
    priced = book.pricing.instruments
    shares = {
        name: price
        for name, price in each
        if name in held
        and (held[name] not in priced or isinstance(priced[held[name]].instrument, Share))
    }
    columns = np.array([held[name] for name in shares], np.int64)
    factors = _splits(book, columns, {**marks, "earlier_prices": [*shares.values()]})
    return {} if factors is None else dict(zip(shares, factors.tolist(), strict=True))


def _splits(book: Book, columns: Ints, marks: Mapping[str, Any]) -> Floats | None:
    """By what each price of the earlier day has been multiplied since, if the data has that day."""
    earlier_day = np.datetime64(marks["earlier_day"])
    if earlier_day not in book.dates:
        return None
    [prices] = _prices(book, book.dates.searchsorted([earlier_day]), columns)
    return np.asarray(prices / marks["earlier_prices"])


def _differ(prices: Floats, others: Floats) -> Bools:
    return np.asarray(np.abs(prices - others) > _SAME * np.abs(others))
