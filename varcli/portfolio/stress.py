"""What each book's positions on its last day would gain in a named scenario."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varcli.arrays import Floats
from varcli.errors import InputError, Key, suggest
from varcli.market.reading.currencies import major_unit
from varcli.market.reading.faults import refuse_any
from varcli.market.subsections import CurveSpec
from varcli.options import Percentage
from varcli.portfolio.book import Book
from varcli.portfolio.load import Market
from varcli.portfolio.pricing import Selection
from varcli.portfolio.spreading import Spread, spread
from varcli.portfolio.stress_spec import Scenario
from varcli.risk.history import Runs
from varcli.risk.scenarios import Scenarios, Shocks
from varcli.risk.snapshot import Snapshot
from varcli.tables import DAY

_COLUMNS = {
    "portfolio": "str",
    "scenario": "str",
    **dict.fromkeys(("origin", "from", "to"), DAY),
    "currency": "str",
    "pnl": "float64",
    "pnl_percent": "float64",
    "worst_asset": "string",
    "worst_pnl": "float64",
    "propagated_pnl": "float64",
}
_LONGEST_CLOSURE = 5  # weekdays


class Stresses(NamedTuple):
    table: pd.DataFrame  # a row for each book and scenario; a loss is negative
    warnings: list[str]


def drivers_of(scenarios: Iterable[Scenario], curves: Mapping[str, CurveSpec]) -> list[str]:
    """The names whose history a stress needs, whether or not they are held."""
    spreading = (_with_curves_spelt_out(one, curves) for one in scenarios if one.propagate)
    return [name for scenario in spreading for name in scenario.moves]


def stress_books(scenarios: Mapping[Key, Scenario], market: Market, window: int | None) -> Stresses:
    """A stress spreads as it would have in the last `window` days."""
    rows, warnings = dict[tuple[int, int], dict[str, Any]](), list[str]()
    for number, (key, written) in enumerate(scenarios.items()):
        _require_sound_moves(written, market, key)
        scenario = _with_curves_spelt_out(written, market.builder.data.curves)
        spreads = [_spread(scenario, book, market, window, key) for book in market.books]
        for place, (book, own) in enumerate(zip(market.books, spreads, strict=True)):
            rows[place, number] = _row(book, scenario, own.moves, key)
        warnings += _doubts(scenario, market.books, spreads)
    table = pd.DataFrame([rows[at] for at in sorted(rows)], columns=list(_COLUMNS))
    return Stresses(table.astype(_COLUMNS), warnings)


def _spread(scenario: Scenario, book: Book, market: Market, window: int | None, key: Key) -> Spread:
    if not scenario.propagate or book.empty[-1]:
        return Spread(scenario.moves, at_odds=False)
    try:
        return spread(scenario.moves, book, market.builder.assets, window)
    except InputError as error:
        raise InputError(str(error), error.key or (*key, "propagate")) from None


def _doubts(scenario: Scenario, books: list[Book], spreads: list[Spread]) -> Iterator[str]:
    each = zip(books, spreads, strict=True)
    if scenario.moves and not any(_hand_set(book, own.moves).any() for book, own in each):
        cure = "" if scenario.propagate else ", or let it spread with `propagate: true`"
        yield (
            f"the stress '{scenario.name}' moves nothing that is held, so its P&L of zero says "
            f"nothing; name what is held{cure}"
        )
    if any(own.at_odds for own in spreads):
        yield (
            f"the moves of the stress '{scenario.name}' contradict how those series have moved "
            "together, so what spreads from them is a guess; name fewer of them, or remove "
            "`propagate`"
        )


def _with_curves_spelt_out(scenario: Scenario, curves: Mapping[str, CurveSpec]) -> Scenario:
    """A curve's move is that of each of its series which is not named itself."""
    named = (name for name in scenario.moves if name in curves)
    moves = {one: scenario.moves[name] for name in named for one in curves[name].curve().series}
    return scenario.model_copy(update={"moves": moves | scenario.moves})


def _row(book: Book, scenario: Scenario, moves: Mapping[str, float], key: Key) -> dict[str, Any]:
    """`moves` are the scenario's, with what spreads from them."""
    row: dict[str, Any] = {"portfolio": book.name, "scenario": scenario.name}
    row |= {"origin": book.dates[-1], "currency": book.currency}
    held = book.held(-1)
    if not len(held.positions):
        return row | {"pnl": 0.0, "pnl_percent": 0.0 if book.values[-1] > 0 else np.nan}
    if moves:
        gains = _gains(book, Shocks(_hand_set(book, moves)[:, None]))
    else:
        first, last = _period(book, held, scenario, key)
        gains = _gains(book, Runs(book.table, held.columns, [np.array([first]), np.array([last])]))
        row |= {"from": book.table.dates[first], "to": book.table.dates[last]}
    row["pnl"] = total = gains.sum() + 0.0
    row["pnl_percent"] = 100 * total / book.values[-1] if book.values[-1] > 0 else np.nan
    if scenario.propagate:
        named = _gains(book, Shocks(_hand_set(book, scenario.moves)[:, None]))
        row["propagated_pnl"] = total - named.sum()
    if gains.min() < 0:
        worst = book.assets[held.positions[gains.argmin()]]
        row |= {"worst_asset": worst, "worst_pnl": gains.min()}
    return row


def _gains(book: Book, moves: Scenarios) -> Floats:
    """By position. A stress strikes at once: no time passes, and nothing is rebalanced."""
    tonight = book.tonight()
    snapshot, positions = Snapshot(tonight.sizes, tonight.instruments), range(len(tonight.sizes))
    return snapshot.sizes * snapshot.unit_pnl(moves, np.array(positions), book.dates[-1:])[:, 0]


def _hand_set(book: Book, moves: Mapping[str, float]) -> Floats:
    """By factor of what is held. A currency's move is against all those that are not named."""
    home, by_factor = 1 + moves.get(major_unit(book.currency)[0], 0.0), []
    for series, by_difference, currency in book.table.factors:
        code = major_unit(currency)[0]
        growth = (1 + moves.get(code, 0.0)) / home if code else 1.0
        # Cash goes by its currency's name, and has no price of its own to move.
        move = 0.0 if series == code else moves.get(series, 0.0)
        by_factor.append(move * growth + (0.0 if by_difference else growth - 1))
    return np.array(by_factor)[book.held(-1).columns]


def _period(book: Book, held: Selection, scenario: Scenario, key: Key) -> tuple[int, int]:
    """The rows of the last days up to `from` and up to `to`, on the calendar of what is held."""
    asked, table = np.array([scenario.first, scenario.last], "datetime64[D]"), book.table
    rows = np.flatnonzero(book.calendars.counted[book.calendars.of_day[-1]])
    dates = table.dates[rows]
    first, last = (dates.searchsorted(asked, side="right") - 1).tolist()
    if first < 0 or first == last or np.busday_count(dates[last], asked[1]) > _LONGEST_CLOSURE:
        raise InputError(
            f"{book.name} has prices from {dates[0]} to {dates[-1]}, and not for this period; give "
            "it more history, a `proxy` in `data` for an asset that is too young, or other dates",
            (*key, "from" if first < 0 else "to"),
        )
    refuse_any(fault for fault in book.faults_of(held) if fault.touches(dates[first], dates[last]))
    columns = np.arange(len(table.factors))[held.columns]
    if len(young := columns[table.known_from[columns] > rows[first]]):
        asset = table.factors[young[0]].series
        raise InputError(
            f"{book.name} holds {asset}, which has no price or no exchange rate on {dates[first]}; "
            f"name a series to stand in for it in `data`, as in `proxy: {{{asset}: INDEX}}`",
            (*key, "from"),
        )
    return rows[first], rows[last]


def _require_sound_moves(scenario: Scenario, market: Market, key: Key) -> None:
    codes = {
        major_unit(code)[0] for book in market.books for code in (book.currency, *book.currencies)
    }
    assets = {factor.series for book in market.books for factor in book.table.factors}
    codes |= {factor.currency for book in market.books for factor in book.table.factors}
    for name, move in scenario.moves.items():
        cause, in_percent = "", isinstance(move, Percentage)
        is_curve = name in market.builder.data.curves
        if name not in assets and market.builder.assets.instrument(name):
            main = market.builder.assets.declared.needs(name)[0].series
            cause = f"{name} is an instrument, which moves only with its factors; move {main}"
        elif name not in market.names and name not in codes and not is_curve:
            cure = suggest(name, sorted(assets | codes - {""}))
            cause = f"unknown asset or currency '{name}'; {cure}"
        elif name not in assets and name.casefold() in map(str.casefold, assets):
            cause = f"the portfolios spell '{name}' otherwise; {suggest(name, assets)}"
        elif market.names.get(name) or is_curve:
            if in_percent:
                cause = f"{name} moves by differences; give its move in its own points, without %"
        elif move < -1 or (move == -1 and name in codes) or (move >= 1 and not in_percent):
            cause = f"{name} would move by {move:.0%}; write a move such as -20% or -0.2"
        if cause:
            raise InputError(cause, (*key, "moves", name))
