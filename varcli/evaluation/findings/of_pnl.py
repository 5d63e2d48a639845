"""Screens of the P&L that another system's forecasts are tested on."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from varcli.arrays import Dates, Floats
from varcli.evaluation.findings.breaks import LEAST_DAYS, frozen_days
from varcli.evaluation.findings.kinds import Finding, Kind, listed, span
from varcli.evaluation.series import ForecastSeries
from varcli.wording import first_few

# Holidays seldom close a market for a week, or on more than one weekday in fifteen.
_LEAST_HOLE, _MOST_HOLIDAYS = 5, 0.1
_CLEAR = 4.5  # standard deviations, as the best of all stretches of days is taken


def screen_pnl(series: ForecastSeries) -> Iterator[Finding]:
    days = series.days[: series.due]
    kinds = {f"{kind} P&L".strip(): pnl[: series.due] for kind, pnl in series.outcomes.items()}
    for name, pnl in kinds.items():
        known = ~np.isnan(pnl)
        if len(blank := days[~known]):
            message = f"There is no {name} {listed(blank)}"
            message += (
                ", which a supervisor counts against the model" if series.horizon == 1 else ""
            )
            yield Finding.over(Kind.NO_PNL, blank, message, len(blank))
        if spells := frozen_days(pnl[known]):
            own = days[known][max(spells, key=lambda spell: spell.stop - spell.start)]
            message = f"The {name} is the same on the {len(own)} days {span(own)}; check its source"
            yield Finding.over(Kind.FROZEN_PNL, own, message, len(own))
    if "theoretical" in series.further:
        kinds["risk-theoretical P&L"] = series.further["theoretical"][: series.due]
    yield from _opposite_signs(days, kinds)
    yield from _other_horizon(series)
    if series.horizon == 1:
        yield from _holes(series.days.astype("M8[D]"))


def _opposite_signs(days: Dates, kinds: Mapping[str, Floats]) -> Iterator[Finding]:
    """For each two kinds of P&L, the stretch in which their signs differ most."""
    for (name, one), (other_name, other) in combinations(kinds.items(), 2):
        rows = np.flatnonzero(np.nan_to_num(one * other))
        differs = np.sign(one[rows]) != np.sign(other[rows])
        total = np.append(0, np.where(differs, 1, -1).cumsum())
        stop = int((total - np.minimum.accumulate(total)).argmax())
        start = stop - int(total[stop::-1].argmin())
        if total[stop] - total[start] > _CLEAR * math.sqrt(stop - start):
            own, count = days[rows[start:stop]], int(differs[start:stop].sum())
            message = (
                f"The {name} and the {other_name} have opposite signs on {count:,} of the "
                f"{len(own):,} days {span(own)}; write a gain as a positive number in both"
            )
            yield Finding.over(Kind.SIGNS, own, message, count)


def overlap_of(pnl: Floats) -> float:
    """The correlation of each P&L's rank with the last's: about 1 - 1/h if each covers h days."""
    ranks = pnl[~np.isnan(pnl)].argsort(kind="stable").argsort() - 0.0
    if len(ranks) < LEAST_DAYS or len(np.unique(pnl)) < len(ranks) / 4:
        return math.nan
    ranks -= ranks.mean()
    return float(ranks[1:] @ ranks[:-1] / (ranks @ ranks))


def are_daily(days: Dates) -> bool:
    return len(days) > 1 and bool(np.median(np.diff(days)) < np.timedelta64(2, "D"))


def _other_horizon(series: ForecastSeries) -> Iterator[Finding]:
    days, overlap = series.days[~np.isnan(series.realized)], overlap_of(series.realized)
    if series.horizon == 1 and overlap > 0.7:
        message = (
            f"Each P&L {span(days)} is near the last (correlation {overlap:.2f}), so it looks like "
            "a running total or that of several days; give each day's own P&L, or its horizon"
        )
        yield Finding.over(Kind.HORIZON, days, message, overlap)
    elif overlap < 0.4 * (1 - 1 / series.horizon) and series.horizon > 1 and are_daily(days):
        message = (
            f"The P&L {span(days)} looks like that of single days, not of {series.horizon}; give "
            f"each row the P&L of the {series.horizon} days that end on it, or a one-day VaR"
        )
        yield Finding.over(Kind.HORIZON, days, message, -overlap)


def _holes(days: Dates) -> Iterator[Finding]:
    """The weekdays that have no row, if holidays do not explain them."""
    days = days[~np.isnat(days)]
    absent = np.busday_count(days[:-1] + 1, days[1:]).clip(0)
    holes = np.flatnonzero(absent >= _LEAST_HOLE)
    named = [f"{absent[at]:,} between {days[at]} and {days[at + 1]}" for at in holes]
    if named:
        days = days[holes[0] : holes[-1] + 2]
    elif absent.sum() > _MOST_HOLIDAYS * max(len(days) + absent.sum(), LEAST_DAYS):
        named = [f"{absent.sum():,} between {days[0]} and {days[-1]}"]
    if named:
        message = (
            f"Some weekdays have no row: {first_few(named, 3)}; a supervisor counts a trading day "
            "without figures as an exception, so unless the market was closed, add their rows, "
            "blank if need be"
        )
        yield Finding.over(Kind.NO_ROWS, days, message, float(absent.sum()))
