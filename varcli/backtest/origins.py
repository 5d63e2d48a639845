"""Which days of a portfolio are forecast from."""

from collections.abc import Sequence

import numpy as np

from varcli.arrays import Dates
from varcli.errors import InputError
from varcli.experiment.backtest_spec import BacktestSpec
from varcli.experiment.spec import Entry
from varcli.portfolio.timeline import Timeline

LEAST_EXPANDING = 250


def least_history(entry: Entry, assets: int, backtest: BacktestSpec) -> int:
    """The returns that an entry needs before its first origin."""
    least = entry.model.least_window(assets)
    if entry.is_read:
        return least
    if entry.window is not None and entry.window < least:
        raise InputError(
            f"{entry.name} cannot be estimated on {entry.window} returns; "
            f"give it a `window` of {least} or more",
            key=(*entry.key, "window"),
        )
    asked = backtest.min_window or entry.window or LEAST_EXPANDING
    return max(min(asked, entry.window or asked), least)


def choose_origins(
    timeline: Timeline, entries: Sequence[Entry], backtest: BacktestSpec
) -> tuple[range, list[str]]:
    """The days that every model forecasts from, and warnings. The last has a known outcome."""
    name, dates, assets = timeline.name, timeline.dates, timeline.book.most_factors
    neediest = max(entries, key=lambda entry: least_history(entry, assets, backtest))
    earliest, end = least_history(neediest, assets, backtest), len(dates) - 1
    count = backtest.forecasts
    if backtest.first_origin is None:
        first = end - count if count else earliest
    else:
        first = int(dates.searchsorted(np.datetime64(backtest.first_origin)))
        if first >= end:
            raise InputError(
                f"{name} has no day with a known outcome from {backtest.first_origin} on; "
                f"choose a `first_origin` up to {dates[end - 1]}",
                key=("backtest", "first_origin"),
            )
    stop = min(first + count, end) if count else end
    if timeline.book.first_day > max(first, 0):
        if backtest.first_origin is None:
            stop = end
        first = timeline.book.first_day
    if timeline.book.first_day and (first >= stop or timeline.book.empty[first:stop].all()):
        raise InputError(
            f"{name} has positions from {dates[min(timeline.book.first_day, end)]}, and none on a "
            "day that is asked for and has a known outcome; give it earlier positions, or use "
            "`varcli forecast`",
            key=("portfolios", name),
        )
    if earliest >= stop or (first < earliest and backtest.min_window is None):
        raise _too_short(name, dates, first, earliest, neediest, backtest)

    days, warnings = range(max(first, earliest), stop), []
    if first < earliest:
        warnings.append(
            f"{name}: forecasts start late, on {dates[earliest]}, when it has {earliest} returns"
        )
    elif count and len(days) < count:
        warnings.append(f"{name}: the data allows {len(days)} of the {count} forecasts asked for")
    return days, warnings


def _too_short(
    name: str, dates: Dates, first: int, earliest: int, entry: Entry, backtest: BacktestSpec
) -> InputError:
    have = len(dates) - 1
    admit = "lower `min_window`" if backtest.min_window else "shorten the window, set `min_window`"
    if backtest.first_origin and earliest < have:
        return InputError(
            f"{name} has {first} returns up to {dates[first]}, and {entry.name} needs {earliest}; "
            f"{admit}, or move `first_origin` to {dates[earliest]} or later",
            key=("backtest", "first_origin"),
        )
    count = backtest.forecasts or 1
    fewer = earliest < have
    return InputError(
        f"{name} has {have} returns, and needs {earliest + count}: {earliest} to estimate "
        f"{entry.name} and {count} to forecast; {admit}, or "
        + (f"lower `forecasts` to {have - earliest}" if fewer else "give it more history"),
        key=("backtest", "forecasts" if fewer else "window"),
    )
