"""Experiments that are refused before any work or memory is spent on them."""

from collections.abc import Iterable, Sequence

import numpy as np

from varcli.errors import InputError
from varcli.experiment.spec import Experiment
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
    unfit = [entry for entry in experiment.forecasting if not entry.model.takes_absolute()]
    for timeline in timelines:
        position = timeline.position
        if unfit and position.absolute:
            raise InputError(
                f"{unfit[0].name} models log returns, and {position.name} holds "
                f"{position.absolute[0]}, which moves by differences; use another, such as fhs",
                key=unfit[0].key,
            )
        if timeline.trading and experiment.backtest.in_sample:
            raise InputError(
                f"the positions of {position.name} change, so no one fit describes it; remove "
                "`in_sample`",
                key=("backtest", "in_sample"),
            )
    _require_logarithms(experiment, timelines)


def _require_logarithms(experiment: Experiment, timelines: Sequence[Timeline]) -> None:
    entry = next((one for one in experiment.forecasting if one.model.needs_positive_value()), None)
    for timeline in timelines if entry else ():
        ruined = timeline.values <= 0
        if not timeline.position.logarithmic:
            ruined[1:] |= timeline.own_returns <= -1
        if entry and ruined.any():
            raise InputError(
                f"the value of {timeline.position.name} reaches zero on "
                f"{timeline.dates[np.argmax(ruined)]}, and {entry.name} needs its logarithm; "
                "give it `holdings: current`, or use a model of the assets, such as msf_sbekk",
                key=entry.key,
            )
