"""Component filters as an estimator: their inputs, their blend, and the mean of the return."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats
from varcli.models.component import recursion
from varcli.models.component.estimation import Asymmetry, Run, Sample, estimate, prior, run
from varcli.models.core.carry_over import usual_trust
from varcli.models.core.origin import FitError, Origin
from varcli.models.core.portfolio import Past
from varcli.models.core.ranges import RANGE_PER_MOVE, portfolio_ranges
from varcli.models.distributions.student import Student

LEAST_WINDOW = 10
_WILDEST = 10  # times the mean move, or sigma: larger returns count as this in sums and tails
_MOST_UNCHANGED = 3  # days in a row; any more are a suspension, and say nothing of a trading day
_FEWEST_RANGES, _OPENING_DAYS = 20, 20
_MOST_SIGMA = 20  # times the usual move, or tomorrow's sigma, on a simulated path
_UNUSED = {"sign": recursion.COEFFICIENTS[8:], "trend": recursion.COEFFICIENTS[6:8]}


class Units(NamedTuple):
    """What a refit takes from its window, and holds until the next."""

    first_day: int
    days: int
    move: float  # the root mean square of the returns that are not zero, with the wildest cut down
    range: float  # the range that says as much as that move; NaN if ranges are not used
    sound_ranges: float  # their share of the days with a move


@dataclass(frozen=True, eq=False)
class Components:
    """The filters at one origin. With several, sigma is the geometric mean of theirs."""

    mean: float
    sigma: float
    standardised: Floats  # for the tail: without suspensions, and with the wildest cut down
    runs: dict[Asymmetry, Run]
    units: Units
    autocorrelation: float
    z: Floats  # the returns over their sigma
    deviations: Floats  # those sigmas
    scaled_ranges: Floats  # the squared ranges over sigma squared

    @property
    def law(self) -> Student:
        return Student(recursion.NU)

    @property
    def bounded_z(self) -> Floats:
        return self.z.clip(-_WILDEST, _WILDEST)

    @property
    def last_z(self) -> float:
        """What tomorrow's mean follows."""
        return _lags(self.z[-1:]).item(-1)

    def parameters(self) -> dict[str, float]:
        named = {"usual_move": self.units.move, "autocorrelation": self.autocorrelation}
        named["sound_ranges"] = self.units.sound_ranges
        for asymmetry, own in self.runs.items():
            prefix = f"{asymmetry}_filter_" if len(self.runs) > 1 else ""
            values = dict(zip(recursion.COEFFICIENTS, own.coefficients.tolist(), strict=True))
            if math.isnan(self.units.range):
                values["range_share"] = 0.0
            named |= {prefix + k: v for k, v in values.items() if k not in _UNUSED[asymmetry]}
        return named

    def simulate(self, shocks: Floats) -> Floats:
        """A simulated day's squared range is its regression on the squared return."""
        moved = self.z != 0
        squares = np.minimum(self.z[moved] ** 2, _WILDEST**2)
        ranges = np.minimum(self.scaled_ranges[moved], _WILDEST**2)
        centred = squares - squares.mean()
        slope = min(max(centred @ ranges / max(centred @ centred, 1e-12), 0.0), 1.0)
        base = max(ranges.mean() - slope * squares.mean(), 0.0)
        ceiling = math.log(_MOST_SIGMA * max(self.sigma / self.units.move, 1.0))
        terms = np.array([self.autocorrelation, self.last_z, base, slope, ceiling])
        rows = np.array([one.coefficients for one in self.runs.values()])
        states = np.array([one.state for one in self.runs.values()])
        future = np.empty_like(shocks)
        recursion.simulate(rows, states, terms, shocks, future)
        future *= self.units.move
        return future


@dataclass(frozen=True)
class ComponentFilter:
    asymmetries: tuple[Asymmetry, ...]
    ranges: bool
    holdings: Past

    @property
    def key(self) -> str:
        return f"component {self.asymmetries} {self.ranges} {self.holdings}"

    def fit(self, origin: Origin, previous: Components | None) -> Components:
        returns, ranges = self._history(origin, origin.start)
        units = _units(origin.start, returns, ranges)
        sample, several = _sample(returns, ranges, units), int(np.count_nonzero(origin.weights)) > 1
        starts = {one: own.x for one, own in previous.runs.items()} if previous else {}
        runs = {
            one: estimate(one, prior(one, several), sample, starts.get(one))
            for one in self.asymmetries
        }
        return _blend(runs, sample, units)

    def advance(self, origin: Origin, state: Components) -> Components:
        sample = _sample(*self._history(origin, state.units.first_day), state.units)
        runs = {one: run(one, own.x, sample)[0] for one, own in state.runs.items()}
        return _blend(runs, sample, state.units, state.autocorrelation)

    def _history(self, origin: Origin, since: int) -> tuple[Floats, Floats]:
        returns = origin.returns(self.holdings, since)
        if not np.isfinite(returns).all():
            raise FitError("a return is not finite")
        ranges = portfolio_ranges(origin, since) if self.ranges else np.full(len(returns), np.nan)
        return returns, ranges


def _units(first_day: int, returns: Floats, ranges: Floats) -> Units:
    sizes, moved = np.abs(returns), returns != 0
    if not np.ptp(returns) > 1e-9 * sizes.max():
        raise FitError("the returns do not vary")
    squares = np.minimum(sizes, _WILDEST * sizes.sum() / moved.sum()) ** 2
    move, usual_range = math.sqrt(squares.sum() / moved.sum()), math.nan
    sound = moved & ~np.isnan(ranges)
    ranges, squares = ranges[sound], squares[sound]
    if len(ranges) >= _FEWEST_RANGES:
        ranges = np.minimum(ranges, _WILDEST / RANGE_PER_MOVE * ranges.mean())
        usual_range = move * math.sqrt(ranges @ ranges / squares.sum())
    return Units(first_day, len(returns), move, usual_range, float(len(ranges) / moved.sum()))


def _sample(returns: Floats, ranges: Floats, units: Units) -> Sample:
    scaled, squared_ranges = returns / units.move, (ranges / units.range) ** 2
    squares = scaled * scaled
    first_moves = squares[np.flatnonzero(scaled[: units.days])[:_OPENING_DAYS]]
    opening = 0.5 + 0.5 * float(np.minimum(first_moves, 25).mean())
    return Sample(scaled, np.where(np.isnan(squared_ranges), squares, squared_ranges), opening)


def _lags(z: Floats) -> Floats:
    """The z that each day's mean follows, and tomorrow's; an extreme one counts as 3."""
    return np.concatenate([[0.0], np.minimum(np.maximum(z, -3.0), 3.0)])


def _trading(returns: Floats) -> Bools:
    days = np.arange(len(returns))
    return days - np.maximum.accumulate(np.where(returns != 0, days, -1)) <= _MOST_UNCHANGED


def _blend(
    runs: dict[Asymmetry, Run], sample: Sample, units: Units, autocorrelation: float | None = None
) -> Components:
    sigma = np.exp(sum(one.log_sigma for one in runs.values()) / len(runs))
    z = sample.returns / sigma[:-1]
    moves = np.count_nonzero(z[: units.days])
    lags, trust = _lags(z), usual_trust(int(moves))
    if autocorrelation is None:
        autocorrelation = trust * float(lags[:-1] @ lags[1:] / (lags @ lags))
    residuals = z - autocorrelation * lags[:-1]
    bounded = np.minimum(np.maximum(residuals, -_WILDEST), _WILDEST)
    drift = bounded.sum() / max(np.count_nonzero(z), _OPENING_DAYS)  # a few moves are no drift
    tomorrow = units.move * sigma.item(-1)
    return Components(
        tomorrow * autocorrelation * lags.item(-1),
        tomorrow,
        np.where(z != 0, bounded - (1 - trust) * drift, 0.0)[_trading(z)],
        runs,
        units,
        autocorrelation,
        z,
        units.move * sigma[:-1],
        sample.squared_ranges / sigma[:-1] ** 2,
    )
