"""The plan of a night: the backtest's own schedule, of which only the last day is wanted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from varcli.backtest.origins import least_history
from varcli.backtest.plan import Plan
from varcli.backtest.task import Task
from varcli.errors import InputError
from varcli.experiment.backtest_spec import BacktestSpec
from varcli.experiment.spec import Entry, Experiment
from varcli.portfolio.timeline import Timeline

SHIFTING = (
    "`forecasts` without `first_origin` moves the days of refits as the data grows, so a later "
    "backtest can differ from this forecast, and no night reuses the work of the one before; "
    "set `first_origin` in its place"
)


class NightPlan(Plan):
    @classmethod
    def schedule(cls, timeline: Timeline, experiment: Experiment) -> tuple[range, list[str]]:
        if entry := next((one for one in experiment.forecasting if one.is_read), None):
            raise InputError(
                f"{entry.name} is read from a file, so it makes no forecast tonight; remove it, or "
                "use `varcli run`",
                entry.key,
            )
        return _origins_to_newest(timeline, experiment.forecasting, experiment.backtest), []

    def require_periods(self) -> None:
        """Periods are a backtest's, and a night has no use for them."""

    @classmethod
    def wanted(cls, days: range) -> range:
        return days[-1:]

    @classmethod
    def needed(cls, experiment: Experiment, tasks: list[Task]) -> list[Task]:
        return [*_for_tonight(experiment, tasks)]


def _origins_to_newest(
    timeline: Timeline, entries: Sequence[Entry], backtest: BacktestSpec
) -> range:
    """The backtest's own schedule, carried on to the last day, so that the two agree."""
    name, dates, assets = timeline.name, timeline.dates, timeline.book.most_factors
    if backtest.in_sample:
        raise InputError("an in-sample fit is no forecast; remove it", ("backtest", "in_sample"))
    neediest = max(entries, key=lambda entry: least_history(entry, assets, backtest))
    earliest, newest = least_history(neediest, assets, backtest), len(dates) - 1
    if newest < earliest:
        raise InputError(
            f"{name} has {newest} returns, and {neediest.name} needs {earliest}; "
            "shorten the window, set `min_window`, or give it more history",
            key=("backtest", "window"),
        )
    first = newest - backtest.forecasts if backtest.forecasts else earliest
    if backtest.first_origin:
        first = int(dates.searchsorted(np.datetime64(backtest.first_origin)))
    return range(min(max(first, earliest, timeline.book.first_day), newest), newest + 1)


def schedule_shifts(backtest: BacktestSpec) -> bool:
    """Whether the first origin, from which refits and blocks are counted, moves every day."""
    return backtest.forecasts is not None and backtest.first_origin is None


def _for_tonight(experiment: Experiment, tasks: list[Task]) -> Iterator[Task]:
    """Those of the last day, and of the earlier ones that a combination's weights rest on."""
    horizon = max(experiment.backtest.horizons)
    back = {
        one.name: entry.days_back(horizon) for entry in experiment.entries for one in entry.family()
    }
    for task in tasks:
        last = len(task.timeline.dates) - 1
        models = {
            name: one for name, one in task.models.items() if last - back[name] < task.days.stop
        }
        if models:
            first = last - max(back[name] for name in models)
            task = replace(task, models=models, used_from=first)
            # Earlier days lead up to those only through a fit, or to fill the cache.
            yield task if task.family or task.cacheable else replace(task, days=task.used_days)
