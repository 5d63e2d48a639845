"""Experiments that are refused before any work or memory is spent on them."""

from collections.abc import Iterable, Sequence

import numpy as np

from varcli.errors import InputError
from varcli.experiment.spec import Entry, Experiment
from varcli.portfolio.timeline import Timeline

MOST_FORECASTS = 50_000_000
MOST_PATH_DAYS = 20_000_000


def forecasts_per_origin(experiment: Experiment) -> int:
    backtest = experiment.backtest
    return (
        len(experiment.with_members)
        * len(backtest.sides)
        * len(backtest.levels)
        * len(backtest.horizons)
    )


def require_within_limits(experiment: Experiment, origins: Iterable[range]) -> None:
    days, each = sum(map(len, origins)), forecasts_per_origin(experiment)
    if days * each > MOST_FORECASTS:
        raise InputError(
            f"{days:,} origins times {each:,} models, sides, levels and horizons are "
            f"{days * each:,} forecasts, over the limit of {MOST_FORECASTS:,}; ask for fewer, or "
            "split the experiment",
            key=("backtest",),
        )
    horizon = max(experiment.backtest.horizons)
    for entry in experiment.forecasting:
        if entry.model.simulated_paths(horizon) * horizon > MOST_PATH_DAYS:
            raise InputError(
                f"{entry.name} would simulate over {MOST_PATH_DAYS:,} days at each origin; for a "
                f"horizon of {horizon}, set `paths` to {MOST_PATH_DAYS // horizon:,} or fewer",
                key=(*entry.key, "paths"),
            )


def require_suitable(experiment: Experiment, timelines: Sequence[Timeline]) -> None:
    """Refuse a model, or an in-sample fit, that cannot describe one of the books."""
    horizon = max(experiment.backtest.horizons)
    needs = [(entry, entry.model.needs()) for entry in experiment.forecasting]
    of_ratios = next((entry for entry, own in needs if own.ratios), None)
    for book in (timeline.book for timeline in timelines):
        in_points = [factor.series for factor in book.table.factors if factor.by_difference]
        if of_ratios and in_points:
            raise InputError(
                f"{of_ratios.name} models log returns, and {book.name} holds {in_points[0]}, which "
                "moves by differences; use another, such as fhs",
                key=of_ratios.key,
            )
        if (curved := book.pricing.curved) and (of_linear_books := _adding_up_days(experiment)):
            raise InputError(
                f"{of_linear_books.name} adds up the daily P&L of {book.name}, which is not what "
                f"{curved[0]} gains over {horizon} days; use a model that prices it again, such as "
                "auto, hs or fhs, or a horizon of 1",
                key=of_linear_books.key,
            )
        if book.is_traded and experiment.backtest.in_sample:
            raise InputError(
                f"the positions of {book.name} change, so no one fit describes it; remove "
                "`in_sample`",
                key=("backtest", "in_sample"),
            )
    _require_logarithms(
        next((entry for entry, own in needs if own.positive_value), None), timelines
    )


def _adding_up_days(experiment: Experiment) -> Entry | None:
    """An entry that makes a longer horizon of the book's daily P&L."""
    horizon = max(experiment.backtest.horizons)
    for entry in experiment.forecasting if horizon > 1 else ():
        model, needs = entry.model, entry.model.needs()
        adds_up = needs.book_returns and needs.adds_days and model.supports_horizon(horizon)
        if adds_up and not model.by_factor():
            return entry
    return None


def _require_logarithms(entry: Entry | None, timelines: Sequence[Timeline]) -> None:
    for timeline in timelines if entry else ():
        ruined = timeline.book.values <= 0
        if not timeline.portfolio.logarithmic:
            ruined[1:] |= timeline.own_returns <= -1
        if entry and ruined.any():
            raise InputError(
                f"the value of {timeline.name} reaches zero on "
                f"{timeline.dates[np.argmax(ruined)]}, and {entry.name} needs its logarithm; "
                "give it `holdings: current`, or use a model of the assets, such as msf_sbekk",
                key=entry.key,
            )
