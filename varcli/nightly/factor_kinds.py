"""Where tonight's risk is by kind of factor, so that currency risk shows apart from price risk.

A model sees a foreign share as one factor, so its scenarios cannot be split. The past can: each
day's P&L of a position is a sum over the kinds. Each term is regressed on the position's P&L and
the book's, and the model's own figures for those two then give the term's contribution. For
elliptical moves with that covariance, this is Euler's allocation.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from varcli.arrays import Floats
from varcli.backtest.plan import Plan
from varcli.experiment.spec import Entry
from varcli.market.reading.currencies import major_unit
from varcli.models.core.origin import Origin
from varcli.portfolio.assets import Assets
from varcli.risk.factors import Factor
from varcli.risk.instrument import Use
from varcli.risk.scenarios import Shocks, Still
from varcli.risk.snapshot import Snapshot
from varcli.tables import KEY

# They move in this order, so what two do together counts for the later one.
KINDS = ("currency", "price", "interest rate", "volatility")
TIME = "time"
_BY_USE = {Use.YIELD: "interest rate", Use.RATE: "interest rate", Use.VOLATILITY: "volatility"}
_COUNT_DAYS_ALIKE = ("hs", "vcv")
_DECAY = 0.97  # for the other models, which follow the volatility of recent days


def shares_by_kind(plan: Plan, forecast: pd.DataFrame, positions: pd.DataFrame) -> pd.DataFrame:
    """A row for each forecast and kind, where a book has several, from its `positions`' shares."""
    entries, rows = {entry.name: entry for entry in plan.experiment.entries}, list[Any]()
    places, shares = positions.groupby(KEY).indices, positions[["var_share", "share"]].to_numpy()
    forecasts = forecast.groupby("portfolio").indices
    for timeline in plan.timelines:
        origin = timeline.at(len(timeline.dates) - 1, None)
        kinds = [_kind(factor, plan.market.builder.assets) for factor in origin.history.factors]
        if len({*kinds}) < 2 and not any(factor.currency for factor in origin.history.factors):
            continue
        past, base = _Past(origin, kinds), timeline.bases[-1]
        for row in forecast.iloc[forecasts[timeline.name]].to_dict("records"):
            if (key := tuple(row[name] for name in KEY)) in places:
                found = past.split(shares[places[key]], row, entries[row["model"]], base)
                rows += ((*key, *own) for own in found)
    return pd.DataFrame(rows, columns=[*KEY, "name", "var_share", "share"])


def _kind(factor: Factor, assets: Assets) -> str:
    if assets.cash_in(factor.series) == major_unit(factor.currency)[0] != "":
        return "currency"
    return _BY_USE.get(assets.uses.get(factor.series, Use.PRICE), "price")


class _Past:
    """What tonight's positions would have made on each past day."""

    def __init__(self, origin: Origin, kinds: list[str]) -> None:
        self.history, self.kinds = origin.history, kinds
        self.snapshot = Snapshot(origin.snapshot.sizes, origin.snapshot.instruments)
        self.positions = np.arange(len(self.snapshot.sizes))
        self._gains: dict[tuple[int, int], Floats] = {}

    def split(
        self, shares: Floats, row: Mapping[Any, Any], entry: Entry, base: float
    ) -> Iterator[tuple[str, float, float]]:
        """Each kind's share of VaR and of ES. `shares` are the positions'."""
        totals = np.array([row["var_money"], row["es_money"]]) / base
        ageing = self._pnl(Still(row["horizon"]))[:, 0] * (-1 if row["side"] == "long" else 1)
        by_time = np.divide(ageing[:, None], totals, np.zeros(shares.shape), where=totals != 0)
        gains = self._by_kind(*self._days(row, entry))
        if entry.kind not in _COUNT_DAYS_ALIKE:
            gains = gains * np.sqrt(_DECAY ** np.arange(gains.shape[-1])[::-1])
        found = _regressed(gains, shares - by_time)
        for kind, own, (var, es) in zip(KINDS, gains, found, strict=True):
            if own.any():
                yield kind, var, es
        if ageing.any():
            var, es = by_time.sum(axis=0)
            yield TIME, var, es

    def _days(self, row: Mapping[Any, Any], entry: Entry) -> tuple[int, int]:
        history = self.history
        if pd.notna(row.get("stress_to")):
            period = np.array([row["stress_from"], row["stress_to"]], "datetime64[D]")
            first, last = history.dates.searchsorted(period).tolist()
            return first, last
        return max(history.day - (entry.window or history.day), history.known_from), history.day

    def _by_kind(self, first: int, last: int) -> Floats:
        """(kinds, positions, days)"""
        if (first, last) not in self._gains:
            history, table = self.history, self.history.table
            moves = history.moves(first)[: last - first].T
            rates = table.rates[first : last + 1][:, table.rate_of[history.columns]].T
            # Only its gains bear currency risk if a series moves by differences.
            by_rates = (rates[:, 1:] / rates[:, :-1] - 1) * ~history.by_difference[:, None]
            turns = np.array([[KINDS.index(kind)] for kind in self.kinds])
            stages = (np.where(turns <= turn, moves, by_rates) for turn in range(len(KINDS)))
            so_far = [self._pnl(Shocks(own), history.dates[-1:]) for own in (0 * moves, *stages)]
            self._gains[first, last] = np.diff(so_far, axis=0)
        return self._gains[first, last]

    def _pnl(self, scenarios: Shocks | Still, dates: Any = None) -> Floats:
        if isinstance(scenarios, Still) and self.snapshot.instruments is None:
            return np.zeros((len(self.positions), 1))
        each = self.snapshot.unit_pnl(scenarios, self.positions, dates)
        return np.asarray(self.snapshot.sizes[:, None] * each)


def _regressed(gains: Floats, shares: Floats) -> Floats:
    """(kinds, 2), from `gains` by kind, position and day, and the positions' `shares`."""
    own = gains.sum(axis=0)
    regressors = np.stack([own, np.broadcast_to(own.sum(axis=0), own.shape)], axis=-1)
    slopes = np.linalg.pinv(regressors, rcond=1e-8) @ gains.transpose(1, 2, 0)
    known = np.stack([shares, np.broadcast_to(shares.sum(axis=0), shares.shape)], axis=1)
    found = np.einsum("prk,prf->kf", slopes, known)
    # A position that has not moved in these days has no slopes.
    sizes = (gains**2).sum(axis=(1, 2))
    left = shares.sum(axis=0) - found.sum(axis=0)
    return np.asarray(found + np.outer(sizes / (sizes.sum() or 1.0), left))
