"""The first step: a filter for each asset, and what is done when one of them fails."""

import contextlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.models.core.contract import Estimator, FitError, State
from varcli.models.core.horizons import Simulates
from varcli.models.core.origin import Origin
from varcli.models.variance.ewma import Drifted
from varcli.models.volatility.estimation import Fit
from varcli.models.volatility.process import Path

# The share of gross exposure whose margins may fail before the whole estimate does.
MOST_FAILED = 0.1


@dataclass(frozen=True, eq=False)
class Steady:
    """The stand-in for a margin that has no usable estimate: the window's mean and deviation."""

    mean: float
    sigma: float
    standardised: Floats

    @classmethod
    def of(cls, returns: Floats) -> "Steady":
        mean, sigma = float(returns.mean()), float(returns.std())
        if sigma <= 1e-9 * abs(mean):
            return cls(mean, 0.0, np.zeros(len(returns)))
        return cls(mean, sigma, (returns - mean) / sigma)

    @property
    def deviations(self) -> Floats:
        return np.full(len(self.standardised), self.sigma)

    def simulate(self, shocks: Floats) -> Floats:
        return self.mean + self.sigma * shocks

    def parameters(self) -> dict[str, float]:
        return {}


class OtherMargin(State, Simulates, Protocol):
    """A filter's state that has its own record of past volatilities."""

    @property
    def mean(self) -> float: ...

    @property
    def sigma(self) -> float: ...

    @property
    def standardised(self) -> Floats: ...

    @property
    def deviations(self) -> Floats: ...


Margin = Fit | Drifted | OtherMargin


@dataclass(frozen=True, eq=False)
class Margins:
    """Matrices have a day to a row, over the days that every margin covers."""

    assets: tuple[str, ...]
    states: Sequence[Margin]
    estimates: Sequence[Fit | Drifted | None]  # each asset's last good one
    faults: Mapping[int, str]  # by asset: why its last refit failed
    first_day: int
    returns: Floats

    @cached_property
    def standardised(self) -> Floats:
        return np.array([state.standardised[-len(self.returns) :] for state in self.states]).T

    @property
    def deviations(self) -> Floats:
        return np.array([_deviations(state)[-len(self.returns) :] for state in self.states]).T

    @property
    def modelled(self) -> Ints:
        return np.flatnonzero([not isinstance(state, Steady) for state in self.states])


def _deviations(state: Margin) -> Floats:
    if not isinstance(state, Fit | Drifted):
        return state.deviations
    fit = state.fit if isinstance(state, Drifted) else state
    return fit.window.scale / Path(*fit.rows).inverse_sigma[:-1]


@dataclass(frozen=True)
class MarginFilters:
    usual: Estimator[Any]
    own: Mapping[str, Estimator[Any]]  # of the assets that have another

    def fit(self, origin: Origin, previous: Margins | None) -> Margins:
        return self._step(origin, previous, kept=())

    def advance(self, origin: Origin, last: Margins) -> Margins:
        """Only an asset that has joined the portfolio is estimated."""
        return self._step(origin, last, kept={*last.assets})

    def _step(self, origin: Origin, last: Margins | None, kept: Collection[str]) -> Margins:
        origin.since(origin.start)
        returns, assets = origin.expressed(origin.history.moves(0)), factor_names(origin)
        earlier = dict(zip(last.assets, last.estimates, strict=True)) if last else {}
        failed = {last.assets[at]: cause for at, cause in last.faults.items()} if last else {}
        first_day = last.first_day if last and kept else origin.start
        states, estimates, faults = list[Margin](), list[Fit | Drifted | None](), {}
        for column, asset in enumerate(assets):
            margin, estimate = self.own.get(asset, self.usual), earlier.get(asset)
            alone = replace(origin, own_returns=returns[:, column])
            try:
                if asset not in kept:
                    estimate = state = margin.fit(alone, estimate)
                elif asset in failed:
                    faults[column] = failed[asset]
                    since = max(first_day, origin.history.known_from)
                    state = _substitute(margin, alone, estimate, since)
                else:
                    state = margin.advance(alone, estimate)
            except FitError as error:
                # Only a refit can raise a flag, and nothing stands in without one.
                if kept or not np.isfinite(alone.own_returns[origin.start :]).all():
                    raise _fault(origin, column, error) from None
                faults[column] = str(error)
                state = _substitute(margin, alone, estimate, origin.start)
            states.append(state)
            estimates.append(estimate)
        if faults and not kept:
            _require_minor(origin, faults)
        return _gathered(origin, returns, states, estimates, faults, first_day)


def factor_names(origin: Origin) -> tuple[str, ...]:
    return tuple(factor.series for factor in origin.history.factors)


def _substitute(
    margin: Estimator[Any], alone: Origin, estimate: Fit | Drifted | None, first_day: int
) -> Margin:
    """The asset's last good parameters if they still serve, else the stand-in."""
    if estimate is not None:
        with contextlib.suppress(FitError):
            advanced: Margin = margin.advance(alone, estimate)
            return advanced
    return Steady.of(alone.own_returns[first_day:])


def _require_minor(origin: Origin, faults: Mapping[int, str]) -> None:
    sizes = np.abs(origin.snapshot.sensitivities())
    # The allowance keeps rounding from deciding the case of one asset in ten.
    if sizes[list(faults)].sum() > (MOST_FAILED + 1e-9) * sizes.sum():
        largest = max(faults, key=sizes.item)
        raise _fault(origin, largest, faults[largest])


def _fault(origin: Origin, asset: int, cause: object) -> FitError:
    return FitError(f"the margin of {factor_names(origin)[asset]}: {cause}")


def _gathered(
    origin: Origin,
    returns: Floats,
    states: Sequence[Margin],
    estimates: Sequence[Fit | Drifted | None],
    faults: Mapping[int, str],
    first_day: int,
) -> Margins:
    # An autoregressive mean uses up the first days, and an old estimate begins before the window.
    days = min(len(returns) - first_day, *(len(state.standardised) for state in states))
    return Margins(factor_names(origin), states, estimates, faults, first_day, returns[-days:])
