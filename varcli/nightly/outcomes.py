"""What became of the ledger's forecasts, for the positions that each was issued on."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
from pydantic_core import from_json

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.backtest.losers import as_text
from varcli.backtest.plan import Plan
from varcli.evaluation.hits import hit_column, is_hit
from varcli.nightly.entered_books import Entered, EnteredBooks
from varcli.nightly.marks import Repricing, repricing
from varcli.nightly.terms import PLAIN
from varcli.portfolio.book import Book
from varcli.risk.snapshot import RebalancedSnapshot, Snapshot
from varcli.tables import DAY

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
    positions, books = positions.assign(due=due).reset_index(drop=True), EnteredBooks(plan)
    outcomes = _measure(positions, books)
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
    is_exception = is_hit(realized, var) & (ledger["horizon"] == 1).to_numpy()
    ledger["losers"] = ledger["losers"].where(is_exception)
    if (fresh := is_exception & (corrected | ledger["losers"].isna()) & ~np.isnan(measured)).any():
        cases = pd.DataFrame({"group": group[fresh], "side": ledger.loc[fresh, "side"]})
        distinct = cases.drop_duplicates().join(positions, on="group")
        texts = distinct[["group", "side"]].assign(
            losers=pd.array(_losers(distinct, books), "string")
        )
        ledger.loc[fresh, "losers"] = cases.merge(texts, "left")["losers"].to_numpy()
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


class _Nights(NamedTuple):
    """Forecasts of the same assets and horizon, whose outcomes have arrived."""

    rows: Ints
    book: Book
    columns: Ints  # its positions that they held
    ahead: Ints  # (horizon + 1, rows): the book's rows that each covers
    weights: Floats  # (rows, positions), as they were recorded
    best: Floats  # the same at the best prices known
    change: Repricing
    kind: type[Snapshot]


def _measure(positions: pd.DataFrame, books: EnteredBooks) -> _Outcomes:
    count, bases = len(positions), positions["base"].to_numpy()
    figures, flags = np.full((3, count), np.nan), np.zeros((3, count), bool)
    outcomes = _Outcomes._make([*figures, np.full(count, "NaT", DAY), *flags])
    for rows, book, _, ahead, weights, best, change, kind in _nights(
        positions, books, outcomes.lost
    ):
        outcomes.as_recorded[rows] = outcomes.repriced[rows] = book.gains(ahead, weights, kind)
        if change.exposures.any():
            outcomes.repriced[rows] = book.gains(ahead, best, kind)
        for night, (recorded, corrected) in change.books.items():
            [outcomes.as_recorded[rows[night]]] = recorded.gains(
                ahead[:, [night]], weights[[night]]
            )
            [outcomes.repriced[rows[night]]] = corrected.gains(ahead[:, [night]], best[[night]])
        outcomes.as_recorded[rows[change.lost]] = outcomes.repriced[rows[change.lost]] = np.nan
        outcomes.growth[rows] = 1 + change.value / bases[rows]
        outcomes.doubtful[rows], outcomes.unknown[rows] = change.doubtful, change.unknown
        outcomes.target[rows] = book.table.dates[ahead[-1]]
    return outcomes


def _losers(positions: pd.DataFrame, books: EnteredBooks) -> list[str | None]:
    """For each of these, which has a `side`: the positions that lost most."""
    texts: list[str | None] = [None] * len(positions)
    scales = np.where(positions["side"] == "long", -1, 1) * positions["base"].to_numpy()
    for nights in _nights(positions, books, np.zeros(len(positions), bool)):
        chosen = nights.book.pricing.select(nights.columns)
        names = [nights.book.assets[at] for at in chosen.positions]
        for night, row in enumerate(nights.rows.tolist()):
            book, rows = nights.change.books.get(night, [nights.book])[-1], nights.ahead[:, night]
            sizes = nights.best[night, chosen.positions]
            snapshot = Snapshot(sizes, book.pricing.in_market(chosen, rows[0]))
            losses = scales[row] * sizes * book.unit_gains(snapshot, chosen, rows)
            texts[row] = as_text(zip(names, losses.tolist(), strict=True))
    return texts


def _nights(positions: pd.DataFrame, books: EnteredBooks, lost: Bools) -> Iterator[_Nights]:
    """It marks in `lost` those that can never be scored."""
    origins, bases = positions["origin"].to_numpy(), positions["base"].to_numpy()
    marks, due = positions["marks"].to_numpy(), positions["due"].to_numpy()
    holdings = [*map(from_json, positions["weights"].tolist())]  # several times faster than `json`
    positions = positions.assign(assets=pd.factorize(pd.Series([*map(tuple, holdings)]))[0])
    alike = positions.groupby(["portfolio", "assets", "terms", "horizon", "rebalanced"], sort=False)
    groups = []
    for key, places in alike.indices.items():
        portfolio, _, terms, horizon, rebalanced = cast(tuple[Any, ...], key)
        entered = Entered(tuple(holdings[places[0]]), terms)
        book = books.current(portfolio, entered)
        kind = RebalancedSnapshot if rebalanced else Snapshot
        groups.append((np.asarray(places), entered, book, int(horizon), kind))
    books.read_former(one for rows, one, book, *_ in groups if book is None and due[rows].any())
    for rows, entered, current, horizon, kind in groups:
        book = current or (books.former(entered) if due[rows].any() else None)
        lost[rows] = book is None or ~np.isin(origins[rows], book.dates.astype(origins.dtype))
        if book is None:
            continue
        columns, table = books.columns(book, entered), book.table
        chosen = book.pricing.select(columns)
        days = book.dates.searchsorted(origins[rows].astype("M8[D]"))
        ahead = book.rows_ahead(np.minimum(days, len(book.dates) - 1), horizon)
        lost[rows] |= ahead[0] < table.known_from[chosen.columns].max(initial=0)
        over = ~lost[rows] & (ahead[-1] >= 0)
        for fault in book.faults_of(chosen):  # such an outcome waits until the file is mended
            over &= (fault.last <= origins[rows]) | (fault.first > table.dates[ahead[-1]])
        known, days, ahead = rows[over], days[over], ahead[:, over]
        weights = np.zeros((len(known), len(book.assets)))
        weights[:, columns] = np.reshape(
            [[*holdings[row].values()] for row in known], (len(known), len(columns))
        )
        change, best = repricing(book, days, columns, marks[known].tolist()), weights.copy()
        best[:, columns] += change.exposures / bases[known, None]
        lost[known] = change.lost
        yield _Nights(known, book, columns, ahead, weights, best, change, kind)
