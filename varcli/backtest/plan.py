"""An experiment and its market, cut into tasks that do not depend on each other."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varcli.backtest.limits import require_suitable, require_within_limits
from varcli.backtest.origins import choose_origins
from varcli.backtest.reach import require_sound_days
from varcli.backtest.task import Finished, Task
from varcli.errors import InputError
from varcli.evaluation.findings.kinds import Finding
from varcli.evaluation.findings.table import Key
from varcli.experiment.backtest_spec import BacktestSpec
from varcli.experiment.spec import Entry, Experiment
from varcli.gates.validity import require_comparable, require_known_subjects, short_histories
from varcli.models.core.contract import Request
from varcli.portfolio.book import Book
from varcli.portfolio.load import Market, load_market
from varcli.portfolio.own_prices import require_priced
from varcli.portfolio.stress import drivers_of, stress_books
from varcli.portfolio.timeline import Timeline, build_timeline
from varcli.risk.instrument import Contract
from varcli.wording import first_few

IN_SAMPLE = "IN-SAMPLE: the parameters were estimated on all the data, so these are no forecasts"


class Given(NamedTuple):
    """The forecasts of the `file` entries, which are read and not computed."""

    blocks: Sequence[Finished] = ()
    inputs: Mapping[str, str] = MappingProxyType({})  # file to its SHA-256
    found: Sequence[tuple[Key, Finding]] = ()


@dataclass(frozen=True, eq=False)
class Plan:
    """That of a backtest."""

    experiment: Experiment
    market: Market
    timelines: list[Timeline]
    origins: dict[str, range]  # by portfolio
    tasks: list[Task]
    warnings: list[str]
    notes: list[str]
    caveats: list[str]
    stress: pd.DataFrame | None = None
    given: Given = field(default_factory=Given)

    @classmethod
    def schedule(cls, timeline: Timeline, experiment: Experiment) -> tuple[range, list[str]]:
        """The days from which refits and blocks are counted, and warnings."""
        return choose_origins(timeline, experiment.forecasting, experiment.backtest)

    def require_periods(self) -> None:
        """Each named period must have an outcome in it."""
        spans = zip(self.timelines, self.origins.values(), strict=True)
        days = np.concatenate([one.dates[own.start + 1 : own.stop + 1] for one, own in spans])
        for name, (first, last) in self.experiment.backtest.periods.items():
            if not ((days >= np.datetime64(first)) & (days <= np.datetime64(last))).any():
                raise InputError(
                    f"no forecast has an outcome from {first} to {last}; they run from "
                    f"{days.min()} to {days.max()}, so move the period, or forecast more days",
                    ("backtest", "periods", name),
                )

    @classmethod
    def wanted(cls, days: range) -> range:
        """Those of the schedule's days whose forecasts are the result."""
        return days

    @classmethod
    def needed(cls, experiment: Experiment, tasks: list[Task]) -> list[Task]:
        """The work that those days need."""
        return tasks

    @property
    def last_quotes(self) -> dict[str, dict[str, Any]]:
        """For each portfolio, the date of each asset's newest price."""
        return {book.name: book.last_quotes for book in self.market.books}

    @property
    def last_values(self) -> dict[str, float]:
        """What 100% of each portfolio is on its last origin, in the unit of its VaR."""
        return {
            name: timeline.book.values[days[-1]]
            if self.experiment.backtest.measure == "pnl"
            else 1.0
            for timeline, (name, days) in zip(self.timelines, self.origins.items(), strict=True)
        }

    @property
    def spans(self) -> dict[str, dict[str, Any]]:
        spans = {}
        for timeline, (name, days) in zip(self.timelines, self.origins.items(), strict=True):
            first, last = str(timeline.dates[days[0]]), str(timeline.dates[days[-1]])
            spans[name] = {"first_origin": first, "last_origin": last, "origins": len(days)}
        return spans

    @property
    def forecasts(self) -> int:
        backtest = self.experiment.backtest
        reached = sum(
            e.model.supports_horizon(h) for e in self.experiment.entries for h in backtest.horizons
        )
        cases = len(backtest.sides) * len(backtest.levels) * reached
        absent = (
            int(block.absent.sum())
            for _, blocks in self.given.blocks
            for name, block in blocks.items()
            if block.absent is not None and any(e.name == name for e in self.experiment.entries)
        )
        return cases * sum(map(len, self.origins.values())) - sum(absent)

    @property
    def refits(self) -> int:
        return sum(task.refits for task in self.tasks)


def load_and_plan(
    experiment: Experiment,
    kind: type[Plan] = Plan,
    further: Mapping[str, Contract | None] = MappingProxyType({}),
) -> Plan:
    """Read the data and plan the work. A faulty cell stops it only if a forecast depends on it."""
    with experiment.locating():
        return make_plan(experiment, market_of(experiment, further), kind)


def market_of(experiment: Experiment, further: Mapping[str, Contract | None]) -> Market:
    """`further` is as in `load_market`."""
    return load_market(
        experiment.data,
        experiment.portfolios,
        experiment.base,
        instruments=experiment.instruments,
        time_decay=experiment.backtest.time_decay,
        tolerant=True,
        spellings=experiment.named_portfolios(),
        also=[name for scenario in experiment.stress.values() for name in scenario.moves],
        watched=drivers_of(experiment.stress.values(), experiment.data.curves),
        further=further,
        ranges=experiment.reads_ranges,
    )


def make_plan(experiment: Experiment, market: Market, kind: type[Plan] = Plan) -> Plan:
    experiment.check_portfolio_names([book.name for book in market.books])
    backtest = experiment.backtest
    market = _without_short_lived(experiment, market, kind)
    timelines = [build_timeline(book, backtest.measure, experiment.seed) for book in market.books]
    plan = plan_forecasts(experiment, market, timelines, kind)
    require_known_subjects(experiment, list(plan.origins))
    plan.require_periods()
    if experiment.stress:
        window = backtest.window if isinstance(backtest.window, int) else None
        stress, doubts = stress_books(experiment.stress, market, window)
        plan = replace(plan, stress=stress, warnings=plan.warnings + doubts)
    require_comparable(experiment.gates, plan.last_values)
    return plan


def plan_forecasts(
    experiment: Experiment, market: Market, timelines: list[Timeline], kind: type[Plan]
) -> Plan:
    """For these timelines, which need not be those of the market's own books."""
    backtest, market = experiment.backtest, replace(market, books=[one.book for one in timelines])
    require_suitable(experiment, timelines)
    schedules = {timeline: kind.schedule(timeline, experiment) for timeline in timelines}
    warnings = [*market.warnings, *(line for _, late in schedules.values() for line in late)]
    origins = {timeline.name: kind.wanted(days) for timeline, (days, _) in schedules.items()}
    require_within_limits(experiment, origins.values())
    blocks = (_tasks(experiment, timeline, days) for timeline, (days, _) in schedules.items())
    tasks = kind.needed(experiment, [*chain.from_iterable(blocks)])
    warnings += require_sound_days(market.books, tasks)
    for book, days in zip(market.books, origins.values(), strict=True):
        warnings += require_priced(book, days, max(backtest.horizons))
    warnings += _thin_tails(experiment, min(days.start for days in origins.values()))
    # An in-sample fit sees the whole sample.
    fitted_to = min(days.stop if backtest.in_sample else days.start for days in origins.values())
    warnings += _short_windows(experiment, fitted_to)
    warnings += short_histories(experiment, fitted_to)
    caveats = [*market.caveats, IN_SAMPLE] if backtest.in_sample else market.caveats
    notes = [*_notes(experiment), *market.builder.notes, *_empty_days(market.books, origins)]
    if experiment.data.pnl and any(task.family for task in tasks):
        scales = [f"{one.name} {one.bases[-1]:,.10g}" for one in timelines]
        notes.append(
            f"the estimates in `fits` are of P&L divided by a scale: {first_few(scales, 5)}"
        )
    return kind(experiment, market, timelines, origins, tasks, warnings, notes, caveats)


def _empty_days(books: list[Book], origins: dict[str, range]) -> Iterator[str]:
    for book, days in zip(books, origins.values(), strict=True):
        if empty := int(book.empty[:-1][days.start : days.stop].sum()):
            yield f"{book.name} holds nothing on {empty:,} origins, which have no rows"


def _without_short_lived(experiment: Experiment, market: Market, kind: type[Plan]) -> Market:
    """A file of many firms has some that were delisted too soon to be tested.

    They are left out only if nothing names them, and no gate would then pass for want of them.
    """
    if experiment.portfolios or experiment.data.assets or experiment.gates:
        return market
    backtest, named = experiment.backtest, experiment.named_portfolios()
    end, gone = max(book.dates[-1] for book in market.books), []
    for book in market.books:
        if book.dates[-1] < end and book.name not in named:
            timeline = build_timeline(book, backtest.measure, experiment.seed)
            try:
                kind.schedule(timeline, experiment)
            except InputError:
                gone.append(book.name)
    if not gone:
        return market
    warning = f"left out, as the data stops before there is enough to test: {first_few(gone, 50)}"
    books = [book for book in market.books if book.name not in gone]
    return replace(market, books=books, warnings=[*market.warnings, warning])


def _notes(experiment: Experiment) -> list[str]:
    horizons = experiment.backtest.horizons
    subjects = defaultdict(list)
    for entry in experiment.with_members:
        if not any(map(entry.model.supports_horizon, horizons)):
            raise InputError(
                f"{entry.name} forecasts none of these horizons; add 1 to them, or remove it",
                key=("backtest", "horizons"),
            )
        for note in entry.model.notes(horizons):
            subjects[note].append(entry.name)
    return [f"{', '.join(names)}: {note}" for note, names in subjects.items()]


def request_of(backtest: BacktestSpec, timeline: Timeline) -> Request:
    smoothed = backtest.var_contributions == "smoothed"
    return Request(timeline.portfolio, backtest.levels, backtest.sides, backtest.horizons, smoothed)


def _tasks(experiment: Experiment, timeline: Timeline, days: range) -> Iterator[Task]:
    """Blocks of origins, counted from the first, for each family of entries that share a fit."""
    backtest = experiment.backtest
    request = request_of(backtest, timeline)
    families: dict[tuple[str, int, int | None, int | None, bool, str], list[Entry]] = defaultdict(
        list
    )
    for entry in (entry for entry in experiment.forecasting if not entry.is_read):
        try:
            estimators = entry.model.forecaster(request).estimators
        except InputError as error:
            error.key = (*entry.key, *error.key)
            raise
        shared = estimators[0].key if estimators else ""
        refit_every = None if backtest.in_sample else entry.refit_every
        # A user's model has tasks of its own, so that even a crash takes no other with it.
        alone = "" if entry.model.cacheable() else entry.name
        own_days = len(timeline.book.calendars.counted) > 1 and entry.model.needs().own_past
        families[shared, entry.model.block, entry.window, refit_every, own_days, alone].append(
            entry
        )
    for (family, block, window, refit_every, own_days, _), entries in families.items():
        size = -(-block // refit_every) * refit_every if refit_every else block
        for start in range(0, len(days), size):
            yield Task(
                timeline,
                request,
                {entry.name: entry.model for entry in entries},
                days[start : start + size],
                days.start,
                window,
                refit_every,
                backtest.in_sample,
                own_days,
                family,
                growing=len(days) - start < size,
                timeout=entries[0].timeout,
            )


def _thin_tails(experiment: Experiment, shortest_history: int) -> Iterator[str]:
    horizon = max(experiment.backtest.horizons)
    for entry in experiment.forecasting:
        window = min(entry.window or shortest_history, shortest_history)
        size = entry.model.sample_size(window, horizon)
        if size is not None and size < 2:
            raise InputError(
                f"{entry.name} has a window of {window} days, too short to hold {horizon}-day "
                "returns; lengthen it, or give it `scaling: sqrt`",
                key=entry.key,
            )
        thin = [level for level in experiment.backtest.levels if size and size * level < 1]
        if thin:
            yield (
                f"{entry.name}: with {size} returns, the tail at "
                f"{', '.join(f'{100 * level:g}%' for level in thin)} is thinner than one "
                f"observation, so VaR and ES rest on the worst few; use {1 / min(thin):.0f} or more"
            )
        elif size == window - horizon + 1 < window and entry.window:
            yield from _few_periods(entry.name, window, horizon, min(experiment.backtest.levels))


def _few_periods(name: str, window: int, horizon: int, level: float) -> Iterator[str]:
    """Overlapping returns share their days, so the worst few of them are one episode."""
    if window * level < horizon - 1e-9:
        yield (
            f"{name}: a window of {window} days has only {window // horizon} separate periods of "
            f"{horizon} days, so its {100 * level:g}% VaR is exceeded too often; use fhs, or a "
            f"window of {horizon / level:,.0f} days"
        )


def _short_windows(experiment: Experiment, shortest_history: int) -> Iterator[str]:
    names = defaultdict(list)
    for entry in experiment.forecasting:
        rolling = entry.window and not experiment.backtest.in_sample
        window = min(entry.window or 0, shortest_history) if rolling else shortest_history
        if window < (sound := entry.model.needs().sound_window):
            names[window, sound].append(entry.name)
    for (window, sound), short in names.items():
        yield (
            f"{first_few(short, 5)}: a window of {window} returns is too short to identify the "
            f"model, so its parameters and VaR can jump from day to day; use {sound} or more"
        )
