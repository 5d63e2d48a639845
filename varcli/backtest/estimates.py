"""The states of a task's estimators from one origin to the next: refit, advance, or fall back."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Floats
from varcli.models.core.contract import Estimator, FitError, OfEachAsset, State
from varcli.models.core.origin import Origin
from varcli.portfolio.timeline import Timeline
from varcli.risk.instrument import PricingError

# How many earlier refits a block tries, when its own first one fails.
MOST_RECALLS = 25
# One degenerate window must not end a night's run, whichever way the arithmetic gives out.
FAILURES = (FitError, PricingError, ArithmeticError, np.linalg.LinAlgError)


class RefitDays(NamedTuple):
    first_origin: int
    window: int | None
    refit_every: int | None
    in_sample: bool
    on_own_days: bool = False

    def due(self, day: int) -> bool:
        elapsed = day - self.first_origin
        return elapsed % self.refit_every == 0 if self.refit_every else elapsed == 0

    def log_key(self, estimator: str) -> str:
        return f"{estimator} {self}"

    def earlier_refits(self, day: int) -> range:
        """The days of the refits before this day, the latest first."""
        if self.refit_every:
            return range(day - self.refit_every, self.first_origin - 1, -self.refit_every)
        return range(self.first_origin, min(day, self.first_origin + 1))


class FitLog(NamedTuple):
    """The parameters of an estimator's refits, one to a row."""

    key: str  # equal for logs of one portfolio and block that are the same
    names: list[str]
    days: NDArray[np.int32]
    codes: NDArray[np.int32]  # into `names`
    values: Floats

    def followed_by(self, later: "FitLog") -> "FitLog":
        names = list(dict.fromkeys(self.names + later.names))
        codes = np.array([names.index(name) for name in later.names], np.int32)[later.codes]
        days, values = np.append(self.days, later.days), np.append(self.values, later.values)
        return FitLog(self.key, names, days, np.append(self.codes, codes), values)


def fit_log(key: str, refits: Sequence[tuple[int, Mapping[str, float]]]) -> FitLog:
    """From each refit's day and parameters."""
    names: dict[str, int] = {}
    codes = [names.setdefault(name, len(names)) for _, fit in refits for name in fit]
    values = [value for _, fit in refits for value in fit.values()]
    days = np.repeat([day for day, _ in refits], [len(fit) for _, fit in refits]).astype(np.int32)
    return FitLog(key, list(names), days, np.array(codes, np.int32), np.array(values, float))


class Checkpoint(NamedTuple):
    """All that the next origin needs from those before it."""

    states: dict[str, State]
    stale: set[str]

    def joined(self, other: "Checkpoint") -> "Checkpoint":
        """With that of other models, at the same origin."""
        return Checkpoint(self.states | other.states, self.stale | other.stale)


class Shared:
    """An estimator that reuses what it found for another portfolio on the same assets and days."""

    def __init__(self, estimator: Estimator[Any], found: dict[Any, State]) -> None:
        self.estimator, self.found, self.key = estimator, found, estimator.key

    def fit(self, origin: Origin, previous: State | None) -> State:
        return self._once(self.estimator.fit, origin, previous)

    def advance(self, origin: Origin, state: State) -> State:
        return self._once(self.estimator.advance, origin, state)

    def _once(self, step: Callable[..., State], origin: Origin, state: State | None) -> State:
        call = (self.key, step.__name__, origin.day, state is None)
        if call not in self.found:
            self.found[call] = step(origin, state)
        return self.found[call]


@functools.lru_cache(maxsize=2)
def _first_fits(timeline: UUID, schedule: RefitDays) -> dict[str, State]:
    """By estimator, for the latest portfolios."""
    return {}


class Estimates:
    def __init__(
        self,
        timeline: Timeline,
        schedule: RefitDays,
        chains: Iterable[Sequence[Estimator[Any]]],
        cacheable: bool = False,
    ) -> None:
        self.timeline, self.schedule, self.cacheable = timeline, schedule, cacheable
        # Each estimator with those before it, which it may read.
        self.chains: dict[str, Sequence[Estimator[Any]]] = {}
        for chain in chains:
            for place, estimator in enumerate(chain):
                self.chains.setdefault(estimator.key, chain[: place + 1])
        self.stale: set[str] = set()
        self.faults: dict[str, dict[str, None]] = defaultdict(dict)
        self._last: dict[str, State] = {}
        self._refits: dict[str, list[tuple[int, Mapping[str, float]]]] = defaultdict(list)
        self._logs: dict[str, FitLog] = {}
        self._started = False
        self._trades = timeline.book.trades
        self._new_calendars = timeline.book.calendars.changes & (not schedule.on_own_days)
        # What was estimated on a portfolio's returns does not describe it after a trade.
        self._of_positions = {
            key for key, chain in self.chains.items() if not isinstance(chain[-1], OfEachAsset)
        }

    def move_to(self, day: int) -> Origin:
        """The origin, with the state of each estimator that has one. Call it day by day."""
        origin, due = self._at(day), self.schedule.due(day)
        sample = self._sample(day) if self.schedule.in_sample and due else origin
        traded = self._trades[day]
        if self._new_calendars[day]:
            self._last, due = {}, True  # the states count their days on the calendar before
        for key, chain in self.chains.items():
            estimator = chain[-1]
            outdated = traded and (key in self._of_positions or self._lacks(key))
            if (due or outdated) and self._refit(estimator, sample, day) and sample is origin:
                continue
            if not self._started and key not in self._last:
                self._recall(chain, day)
            if key in self._last:
                try:
                    state = estimator.advance(origin, self._last[key])
                    origin.states[key] = self._last[key] = state
                except FAILURES as error:
                    self._note(key, error)
        self._started = True
        return origin

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self._last, self.stale)

    def resume(self, checkpoint: Checkpoint) -> None:
        self._last = {key: state for key, state in checkpoint.states.items() if key in self.chains}
        self.stale, self._started = checkpoint.stale & self.chains.keys(), True

    def log(self, key: str) -> FitLog:
        """An estimator's parameters at each refit. Call it when the block is finished."""
        if key not in self._logs:
            self._logs[key] = fit_log(self.schedule.log_key(key), self._refits.pop(key, []))
        return self._logs[key]

    def _lacks(self, key: str) -> bool:
        return self._started and key not in self._last

    def _earlier_refits(self, key: str, day: int) -> list[int]:
        """The days on which the estimator could have got its last parameters, the latest first."""
        first, days = (
            self.schedule.first_origin,
            {*self.schedule.earlier_refits(day)[:MOST_RECALLS]},
        )
        if key in self._of_positions:
            days.update((first + np.flatnonzero(self._trades[first : day + 1])).tolist())
        if changes := np.flatnonzero(self._new_calendars[: day + 1]).tolist():
            days = {
                earlier for earlier in {*days, changes[-1]} if earlier >= max(changes[-1], first)
            }
        return sorted(days, reverse=True)[:MOST_RECALLS]

    def _at(self, day: int) -> Origin:
        return self.timeline.at(day, self.schedule.window, self.schedule.on_own_days)

    def _sample(self, day: int) -> Origin:
        """What a refit on this day is estimated from."""
        return (
            self.timeline.at(len(self.timeline.dates) - 1, None)
            if self.schedule.in_sample
            else self._at(day)
        )

    def _refit(self, estimator: Estimator[Any], sample: Origin, day: int) -> bool:
        key = estimator.key
        try:
            state = self._fit(estimator, sample, day, self._last.get(key))
        except FAILURES as error:
            self.stale.add(key)
            self._note(key, error)
            return False
        sample.states[key] = self._last[key] = state
        self.stale.discard(key)
        self._refits[key].append((day, state.parameters()))
        return True

    def _fit(
        self, estimator: Estimator[Any], sample: Origin, day: int, last: State | None
    ) -> State:
        """Without refits, every block needs the first origin's fit, so a process keeps that."""
        if self.schedule.refit_every or day != self.schedule.first_origin or not self.cacheable:
            state: State = estimator.fit(sample, last)
            return state
        kept = _first_fits(self.timeline.identity, self.schedule)
        if estimator.key not in kept:
            kept[estimator.key] = estimator.fit(sample, None)
        return kept[estimator.key]

    def _recall(self, chain: Sequence[Estimator[Any]], day: int) -> None:
        """Estimate again the last good parameters, which another block's process holds."""
        for earlier in self._earlier_refits(chain[-1].key, day):
            sample = self._sample(earlier)
            for estimator in chain:
                with contextlib.suppress(*FAILURES):
                    sample.states[estimator.key] = self._fit(estimator, sample, earlier, None)
            if chain[-1].key in sample.states:
                self._last[chain[-1].key] = sample.states[chain[-1].key]
                return

    def _note(self, key: str, error: Exception) -> None:
        if str(error):
            self.faults[key][str(error)] = None
