"""Forecasts that replay the window's returns, and so estimate nothing."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varcli.arrays import Floats
from varcli.models.core.attribution import Question, by_scenarios
from varcli.models.core.contract import Request, Side
from varcli.models.core.distribution import Distribution
from varcli.models.core.horizons import cumulate
from varcli.models.core.origin import Holdings, Origin
from varcli.models.core.samples import Interpolated, QuantileRule, Stepped
from varcli.models.core.sweep import Sweep, Windows
from varcli.models.historical.sliding import sweep_sorted


def overlapping_returns(origin: Origin, holdings: Holdings, horizon: int) -> Floats:
    """The return over each run of `horizon` days in the window, oldest first."""
    if horizon == 1:
        return origin.returns(holdings)
    # The daily returns of one short position do not compound to its gain; its asset's do.
    lone_short = origin.sold_short and not origin.position.drifting
    if holdings == "historical" and not lone_short:
        runs = sliding_window_view(origin.returns(holdings), horizon).T
        return np.asarray(cumulate(runs, origin.adds_up)[-1])
    return origin.expressed(_held_moves(origin, horizon) @ origin.weights)


def _held_moves(origin: Origin, horizon: int) -> Floats:
    """Each asset's move over each run. It is held through it, not rebalanced to today's weight."""
    if "growth" not in origin.memo:
        growth = np.cumprod(1 + origin.moves(origin.start), axis=0)
        origin.memo["growth"] = np.insert(growth, 0, 1.0, axis=0)
    growth, absolute = origin.memo["growth"], origin.absolute
    moves = growth[horizon:] / growth[:-horizon] - 1
    if len(absolute.columns):
        moves[:, absolute.columns] = absolute.runs(origin.asset_returns, origin.start, horizon)
    return np.asarray(moves)


def _moves(origin: Origin, horizon: int) -> Floats:
    """What a weight of 1 in each asset gains in each run: held, or rebalanced as gains compound."""
    daily = origin.moves(origin.start)
    if horizon == 1:
        return daily
    if not origin.position.rebalanced:
        return _held_moves(origin, horizon)
    grown = np.cumprod(1 + sliding_window_view(daily @ origin.weights, horizon), axis=1)
    stakes = np.insert(grown[:, :-1], 0, 1.0, axis=1)
    return np.asarray(np.einsum("sad,sd->sa", sliding_window_view(daily, horizon, axis=0), stakes))


@dataclass(frozen=True)
class HistoricalForecaster:
    holdings: Holdings
    law: Callable[[Floats], Interpolated | Stepped]  # of gains, oldest first
    rule: QuantileRule | None = None  # by which `law` reads them, if they are equally likely
    estimators = ()

    def predict(self, origin: Origin, side: Side, horizon: int) -> Distribution:
        returns = overlapping_returns(origin, self.holdings, horizon)
        return self.law(returns if side == "long" else -returns)

    def sweep(self, windows: Windows, request: Request) -> Sweep | None:
        if self.rule is None or self.holdings != "historical":
            return None
        return sweep_sorted(self.rule, windows, request)

    def attribution(self, origin: Origin, question: Question) -> Floats | None:
        if not origin.position.splits(self.holdings):
            return None
        moves = _moves(origin, question.horizon)
        totals = moves @ origin.weights
        return by_scenarios(
            origin, question, totals, lambda part: moves[:, part.columns] @ part.weights, self.law
        )
