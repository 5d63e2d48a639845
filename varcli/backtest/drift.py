"""What a book of instruments gains without any trend in the market: interest, decay and gamma.

That drift is known. A model of the book's replayed returns would shrink it as a noisy mean, or take
it for volatility. So the model sees the returns without it, and the forecast gets it in full.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from varcli.arrays import Dates, Floats, Ints
from varcli.models.core.attribution import ContributionRequest, Contributions, attribute
from varcli.models.core.contract import Estimator, Forecaster, Side, State
from varcli.models.core.distribution import Distribution, HasDetails, Scaled
from varcli.models.core.origin import Origin
from varcli.risk.scenarios import Scenarios, Shocks, Still
from varcli.risk.snapshot import Snapshot


@dataclass(slots=True)
class _Centred(Snapshot):
    """Its P&L of one day is without the drift."""

    drifts: Floats = field(default_factory=lambda: np.zeros(1))  # of a size of 1 in each position

    def pnl(self, scenarios: Scenarios, dates: Dates | None = None) -> Floats:
        return np.asarray(Snapshot.pnl(self, scenarios, dates) - self.drifts @ self.sizes)

    def unit_pnl(self, scenarios: Scenarios, positions: Ints, dates: Dates | None = None) -> Floats:
        return Snapshot.unit_pnl(self, scenarios, positions, dates) - self.drifts[positions, None]


def _daily_drifts(origin: Origin) -> Floats:
    """By position: its mean gain in the window, less what the factors' mean moves account for."""
    if _daily_drifts not in origin.memo:
        gains, trend = origin.unit_returns(origin.start), origin.history.moves(origin.start).mean(0)
        both_ways = Shocks(np.column_stack([trend, -trend]))
        up, down = origin.snapshot.unit_pnl(both_ways, np.arange(len(origin.weights))).T
        origin.memo[_daily_drifts] = gains.mean(axis=0) - (up - down) / 2
    return origin.memo[_daily_drifts]  # type: ignore[no-any-return]


def _centred(origin: Origin) -> Origin:
    """It shares the estimators' states."""
    if origin.snapshot.instruments is None:
        return origin
    if _centred not in origin.memo:
        snapshot = _Centred(origin.weights, origin.snapshot.instruments, _daily_drifts(origin))
        origin.memo[_centred] = replace(origin, snapshot=snapshot, memo={})
    return origin.memo[_centred]  # type: ignore[no-any-return]


class _OnCentred:
    def __init__(self, estimator: Estimator[Any]) -> None:
        self.estimator, self.key = estimator, estimator.key

    def fit(self, origin: Origin, previous: State | None) -> Any:
        return self.estimator.fit(_centred(origin), previous)

    def advance(self, origin: Origin, state: State) -> Any:
        return self.estimator.advance(_centred(origin), state)


class _Shifted(Scaled):
    def details(self, level: float) -> dict[str, float]:
        return self.standard.details(level) if isinstance(self.standard, HasDetails) else {}


@dataclass(frozen=True)
class WithDrift:
    """A model of the replayed returns of a book that holds instruments."""

    forecaster: Forecaster
    adds_days: bool  # or else it scales one day's figures, drift and all, by the root of time

    @property
    def estimators(self) -> Sequence[Estimator[Any]]:
        return [*map(_OnCentred, self.forecaster.estimators)]

    def predict(self, origin: Origin, side: Side, horizon: int) -> Distribution:
        drift = float(self._drifts(origin, horizon) @ origin.weights)
        law = self.forecaster.predict(_centred(origin), side, horizon)
        return _Shifted(law, drift if side == "long" else -drift, 1.0)

    def attribution(self, origin: Origin, request: ContributionRequest) -> Contributions | None:
        if (found := attribute(self.forecaster, _centred(origin), request)) is None:
            return None
        drifts = request.sign * self._drifts(origin, request.horizon)
        gains = np.array([drifts[part.columns] @ part.weights for part in request.parts])
        return found.with_figures(found.figures + np.array([-gains, -gains, gains, gains])[:, None])

    def _drifts(self, origin: Origin, horizon: int) -> Floats:
        """Interest goes by the calendar, so a Friday's is not repeated on each day."""
        positions = np.arange(len(origin.weights))
        if origin.snapshot.instruments is None:
            return np.zeros(len(positions))
        if horizon == 1 or not self.adds_days:
            return math.sqrt(horizon) * _daily_drifts(origin)
        first, whole = (origin.snapshot.unit_pnl(Still(n), positions)[:, 0] for n in (1, horizon))
        return np.asarray(whole + horizon * (_daily_drifts(origin) - first))
