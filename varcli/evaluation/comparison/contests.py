"""Which models can be compared with each other, and on which days."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from varcli.arrays import Bools, Ints
from varcli.evaluation.series import ForecastSeries

CASE = ["side", "level", "horizon"]
OTHER_OUTCOMES = "its outcomes are not those of the other models"
# Fits fail on wild days, so one model's gaps may not take many days from all the others.
MOST_LOST = 0.05
_ROUNDING = 0.02  # of the mean outcome's size


class Contest(NamedTuple):
    """The models of one portfolio, side, level and horizon, each by its place among the keys."""

    rows: list[int]
    days: dict[int, Bools]  # for each that is compared: its rows on the days that they all have
    left_out: dict[int, str]  # for each other: why


def contests(keys: pd.DataFrame, series: Sequence[ForecastSeries]) -> list[Contest]:
    names = keys["model"].tolist()
    cases = keys.groupby(["portfolio", *CASE], sort=False).indices.values()
    # By name, so that not even a rounding error depends on the experiment's order.
    in_order = (sorted(map(int, case), key=names.__getitem__) for case in cases)
    return [contest({row: series[row] for row in rows}) for rows in in_order]


def contest(rivals: Mapping[int, ForecastSeries]) -> Contest:
    left_out = {
        row: "forecasts are missing" if one.n_failed else "no forecast is scored"
        for row, one in rivals.items()
        if not one.scored.any()
    }
    scored = {row: one for row, one in rivals.items() if row not in left_out}
    left_out |= dict.fromkeys(_with_other_outcomes(scored), OTHER_OUTCOMES)
    complete = [row for row in scored if row not in left_out and not scored[row].n_failed]
    gappy = [row for row in scored if row not in left_out and scored[row].n_failed]
    own_days = {row: scored[row].day_keys[scored[row].scored] for row in (*complete, *gappy)}

    shared = reduce(_both, map(own_days.__getitem__, complete)) if complete else None
    lost = 0
    for row in sorted(gappy, key=lambda row: scored[row].n_failed):
        asked = scored[row].day_keys[~np.isnan(scored[row].realized)]
        asked = asked if shared is None else _both(shared, asked)
        kept = _both(asked, own_days[row])
        if (missed := lost + len(asked) - len(kept)) > MOST_LOST * (lost + len(asked)):
            left_out[row] = "forecasts are missing"
        else:
            shared, lost = kept, missed
    taking = [row for row in rivals if row not in left_out]
    if shared is None or len(shared) == 0:
        return Contest([*rivals], {}, left_out | dict.fromkeys(taking, "the models share no day"))
    days = {
        row: scored[row].scored
        if len(own_days[row]) == len(shared)
        else np.isin(scored[row].day_keys, shared)
        for row in taking
    }
    return Contest([*rivals], days, left_out)


def _both(days: Ints, others: Ints) -> Ints:
    return days if np.array_equal(days, others) else np.intersect1d(days, others)


def _with_other_outcomes(rivals: Mapping[int, ForecastSeries]) -> list[int]:
    """All but the largest set that agree on the outcomes; or all, if no one set is the largest."""
    sets: list[list[int]] = []
    for row, one in rivals.items():
        if own := next((rows for rows in sets if _agree(rivals[rows[0]], one)), None):
            own.append(row)
        else:
            sets.append([row])
    if len(sets) < 2:
        return []
    largest, second = sorted(sets, key=len, reverse=True)[:2]
    return [row for row in rivals if len(largest) == len(second) or row not in largest]


def _agree(one: ForecastSeries, other: ForecastSeries) -> bool:
    """Whether the outcomes are the same, but for rounding, on the days on which both are known."""
    first, second = one.realized, other.realized
    if not np.array_equal(one.day_keys, other.day_keys):
        _, rows, others = np.intersect1d(one.day_keys, other.day_keys, return_indices=True)
        first, second = first[rows], second[others]
    known = ~np.isnan(gaps := np.abs(first - second))
    if not gaps[known].any():
        return True
    return bool(gaps[known].max() <= _ROUNDING * np.abs(first[known]).mean())
