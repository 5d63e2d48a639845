"""What became of the ledger's forecasts, for the positions that each was issued on."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.backtest.plan import Plan
from varcli.errors import InputError
from varcli.evaluation.hits import hit_column
from varcli.instruments.future import Future
from varcli.instruments.option import Option
from varcli.nightly.marks import repricing
from varcli.nightly.terms import PLAIN, instruments_of, terms_of
from varcli.portfolio.book import Book
from varcli.portfolio.declared import Declared
from varcli.portfolio.load import load_market
from varcli.portfolio.spec import PortfolioSpec
from varcli.risk.instrument import Contract, Need
from varcli.risk.snapshot import RebalancedSnapshot, Snapshot

# Forecasts that agree in these have the same return to come, whatever their model, side and level.
_POSITION = ["portfolio", "origin", "horizon", "rebalanced", "weights", "base", "terms", "marks"]
# A change in a return that is no more than rounding, as after a history is adjusted for a split.
ROUNDING = 1e-9


class _Outcomes(NamedTuple):
    """For each forecast. A gain is a share of the `base` that it was issued with."""

    as_recorded: Floats  # the gain of the exposures that were recorded
    repriced: Floats  # that of the units, at the best prices known for the origin
    growth: Floats  # the base at those prices, over the recorded one
    target: Dates
    lost: Bools  # the data no longer has its origin or its assets
    doubtful: Bools  # as in `Repricing`
    unknown: Bools


def settle_outcomes(
    ledger: pd.DataFrame, plan: Plan, restated: Mapping[str, np.datetime64]
) -> list[str]:
    """Enter, in place, the outcomes that the prices now show. Returns warnings.

    Known outcomes are measured again, so that a wrong price does not count against a model for
    ever. `restated` has the first day that changed, by portfolio.
    """
    known = ledger["realized"].to_numpy()
    pending = np.isnan(known)
    # Earlier releases kept no marks, and the first no terms, as it knew only plain ones.
    positions = ledger.reindex(columns=[*_POSITION, "target"])
    positions = positions.fillna({"base": 1.0}).assign(
        **{name: positions[name].astype("string").fillna(PLAIN) for name in ("terms", "marks")}
    )
    group = positions.groupby(_POSITION, sort=False).ngroup().to_numpy()
    positions = positions.iloc[np.unique(group, return_index=True)[1]]
    since = pd.to_datetime(positions["portfolio"].map(dict(restated)))
    due = (np.bincount(group, pending) > 0) | (positions["target"] >= since)
    outcomes = _measure(positions.assign(due=due).reset_index(drop=True), plan)
    outcomes = _Outcomes._make(part[group] for part in outcomes)

    as_recorded = _in_measure(ledger, outcomes.as_recorded, 1.0)
    measured = _in_measure(ledger, outcomes.repriced, outcomes.growth)
    # A late adjustment for a dividend, followed by another, looks like a corrected price.
    stands = np.abs(known - as_recorded) < np.abs(measured - as_recorded) / 10
    measured = np.where(outcomes.doubtful & stands, as_recorded, measured)
    units = np.where(ledger["measure"] == "pnl", ledger["base"].fillna(1.0), 1.0)
    var = ledger["var"].to_numpy()
    corrected = (
        np.abs(measured - known) > ROUNDING * np.fmax(units, np.abs(var))
    ) & ~outcomes.unknown
    realized = np.where(pending | corrected, measured, known)
    ledger["realized"] = realized
    ledger["target"] = np.where(np.isnan(measured), ledger["target"], outcomes.target)
    ledger["hit"] = hit_column(realized, var)
    counts = ledger.loc[corrected, "portfolio"].value_counts(sort=False)
    return [
        f"{name}: the prices now give other outcomes for {count:,} of the ledger's forecasts, "
        "which are scored on those"
        for name, count in counts.items()
    ] + [
        f"{name}: some forecasts in the ledger cannot be scored, as the data no longer has their "
        "assets, their own prices or their dates"
        for name in ledger.loc[pending & outcomes.lost, "portfolio"].unique()
    ]


def _in_measure(ledger: pd.DataFrame, gain: Floats, growth: Floats | float) -> Floats:
    """From a share of each row's `base`, which corrected prices have multiplied by `growth`."""
    measure = ledger["measure"].to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        simple = gain / np.where(growth > 0, growth, np.nan)
        returns = np.where(measure == "log_return", np.log1p(np.maximum(simple, -1.0)), simple)
    outcome = np.where(measure == "pnl", gain * ledger["base"].fillna(1.0).to_numpy(), returns)
    return np.where(ledger["side"] == "long", outcome, -outcome) + 0.0


def _measure(positions: pd.DataFrame, plan: Plan) -> _Outcomes:
    books, origins, count = _Books(plan), positions["origin"].to_numpy(), len(positions)
    figures, flags = np.full((3, count), np.nan), np.zeros((3, count), bool)
    outcomes = _Outcomes._make([*figures, np.full(count, "NaT", origins.dtype), *flags])
    lost, bases, marks = outcomes.lost, positions["base"].to_numpy(), positions["marks"].to_numpy()
    holdings = [json.loads(text) for text in positions["weights"].tolist()]
    positions["assets"] = pd.factorize(pd.Series([tuple(held) for held in holdings]))[0]
    alike = positions.groupby(["portfolio", "assets", "terms", "horizon", "rebalanced"], sort=False)
    for rows in map(np.asarray, alike.indices.values()):
        first, assets = positions.iloc[rows[0]], tuple(holdings[rows[0]])
        book = books.current(first["portfolio"], assets, first["terms"])
        if book is None and positions["due"].iloc[rows].any():
            book = books.former(assets, first["terms"])
        lost[rows] = book is None or ~np.isin(origins[rows], book.dates.astype(origins.dtype))
        if book is None:
            continue
        columns, horizon = books.columns(book, assets, first["terms"]), first["horizon"]
        chosen, table = book.pricing.select(columns), book.table
        days = book.dates.searchsorted(origins[rows].astype(book.dates.dtype))
        ahead = book.rows_ahead(np.minimum(days, len(book.dates) - 1), horizon)
        lost[rows] |= ahead[0] < table.known_from[chosen.columns].max(initial=0)
        over = ~lost[rows] & (ahead[-1] >= 0)
        for fault in book.faults_of(chosen):  # such an outcome waits until the file is mended
            over &= (fault.last <= origins[rows]) | (fault.first > table.dates[ahead[-1]])
        rows, days, ahead = rows[over], days[over], ahead[:, over]
        weights = np.zeros((len(rows), len(book.assets)))
        weights[:, columns] = np.reshape(
            [[*holdings[row].values()] for row in rows], (len(rows), len(assets))
        )
        kind = RebalancedSnapshot if first["rebalanced"] else Snapshot
        outcomes.as_recorded[rows] = outcomes.repriced[rows] = book.gains(ahead, weights, kind)
        change, best = repricing(book, days, columns, marks[rows].tolist()), weights.copy()
        if change.exposures.any():
            best[:, columns] += change.exposures / bases[rows, None]
            outcomes.repriced[rows] = book.gains(ahead, best, kind)
        for night, (recorded, corrected) in change.books.items():
            [outcomes.as_recorded[rows[night]]] = recorded.gains(
                ahead[:, [night]], weights[[night]]
            )
            [outcomes.repriced[rows[night]]] = corrected.gains(ahead[:, [night]], best[[night]])
        lost[rows] = change.lost
        outcomes.as_recorded[rows[change.lost]] = outcomes.repriced[rows[change.lost]] = np.nan
        outcomes.growth[rows] = 1 + change.value / bases[rows]
        outcomes.doubtful[rows], outcomes.unknown[rows] = change.doubtful, change.unknown
        outcomes.target[rows] = table.dates[ahead[-1]]
    return outcomes


class _Books:
    """A fixed book's calendar depends on its assets, so a forecast is scored on just its own."""

    def __init__(self, plan: Plan) -> None:
        self.experiment, self.assets = plan.experiment, plan.market.builder.assets
        self._current = {book.name: book for book in plan.market.books}
        self._former: dict[tuple[tuple[str, ...], str], Book | None] = {}
        self._columns: dict[Book, dict[tuple[str, bool], int]] = {}

    def current(self, portfolio: str, assets: tuple[str, ...], terms: str) -> Book | None:
        book = self._current.get(portfolio)
        if book is None or not (book.is_traded or len(assets) in (0, len(book.assets))):
            return None
        return book if self._has(book, assets, terms) else None

    def former(self, assets: tuple[str, ...], terms: str) -> Book | None:
        """The book of assets that are no longer a portfolio. This reads the price files again."""
        if assets and (assets, terms) not in self._former:
            try:
                book: Book | None = self._load(assets, json.loads(terms))
            except InputError:
                book = None
            self._former[assets, terms] = book if book and self._has(book, assets, terms) else None
        return self._former.get((assets, terms))

    def columns(self, book: Book, assets: tuple[str, ...], terms: str) -> Ints:
        """The book's positions of those names; -1 for one that it lacks."""
        if book not in self._columns:
            each = enumerate(book.assets)
            self._columns[book] = {(name, at in book.pricing.instruments): at for at, name in each}
        instruments, places = {*json.loads(terms).get("instruments", ())}, self._columns[book]
        return np.array([places.get((name, name in instruments), -1) for name in assets], np.int64)

    def _has(self, book: Book, assets: tuple[str, ...], terms: str) -> bool:
        columns = self.columns(book, assets, terms)
        return bool((columns >= 0).all()) and terms_of(book, columns.tolist()) == terms

    def _load(self, assets: tuple[str, ...], terms: Mapping[str, Any]) -> Book:
        experiment, instruments = self.experiment, self._as_issued(terms.get("instruments", {}))
        declared = Declared(instruments, experiment.data, self.assets.rates)
        behind = (series for name in assets for series, _ in declared.needs(name))
        changes = {
            name: self.assets.source.said_of(name, experiment.data.changes) for name in behind
        }
        changes = {name: kind for name, kind in changes.items() if kind}
        changes |= dict.fromkeys(terms.get("absolute", ()), "absolute")
        own = {"changes": changes, "currencies": terms.get("currencies", {})}
        data = experiment.data.model_copy(update=own | {"assets": None, "proxy": {}})
        held = PortfolioSpec(units=dict.fromkeys(assets, 1.0), currency=terms.get("currency"))
        return load_market(
            data,
            {"former": held},
            experiment.base,
            instruments=instruments,
            time_decay=terms.get("time_decay", True),
            tolerant=True,
        ).books[0]

    def _as_issued(self, recorded: Mapping[str, dict[str, Any]]) -> dict[str, Contract]:
        """Those instruments on their terms of that night, and the futures that they may be on."""
        held = instruments_of(recorded, self.experiment.instruments)
        declared, options = self.assets.declared, held.values()
        each = (declared.behind(Need(one.underlying)) for one in options if isinstance(one, Option))
        futures = {name: declared.find(name) for names in each for name in names}
        return {name: one for name, one in futures.items() if isinstance(one, Future)} | held
