"""Screens of another system's VaR: signs that it does not belong beside its P&L.

Each takes the days that have both figures. benchmarks/findings.py measures how often they find a
planted fault, and how often they accuse a sound desk.
"""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from varcli.arrays import Dates, Floats, Ints
from varcli.evaluation.findings.breaks import LEAST_DAYS, frozen_days, runs_of, unit_breaks
from varcli.evaluation.findings.kinds import Finding, Kind, listed, span
from varcli.evaluation.hits import is_hit
from varcli.evaluation.series import ForecastSeries

_WEEKDAYS = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")
_LONGEST_WINDOW = 1000
_WEEKDAY_DIP, _WEEKDAY_P = 0.8, 0.005


class Record(NamedTuple):
    days: Dates
    pnl: Floats
    var: Floats
    level: float


def screen_var(series: ForecastSeries) -> Iterator[Finding]:
    if (below := series.es < series.var * (1 - 1e-9)).any():
        days = series.days[below]
        message = f"ES is below VaR {listed(days)}; check that they are of the same level"
        yield Finding.over(Kind.ES_BELOW, days, message, len(days))
    known = series.scored
    record = Record(series.days[known], series.realized[known], series.var[known], series.level)
    if len(record.days) < LEAST_DAYS:
        return
    breaks = [*unit_breaks(record.days, record.pnl, record.var)]
    yield from breaks or _size(record, series.horizon)
    yield from _frozen(record, series.horizon)
    if series.horizon == 1:
        yield from _shifted(record)
        yield from _weekday(record)


def _size(record: Record, horizon: int) -> Iterator[Finding]:
    """Historical simulation can be twice too high for a year after a crisis, but not for long."""
    days, pnl, var, level = record
    at_risk = var > 0
    if (n := int(at_risk.sum())) < LEAST_DAYS or not pnl[at_risk].any():
        return
    normal, shares = -NormalDist().inv_cdf(level), pnl[at_risk] / var[at_risk]
    ratio = 1 / (normal * math.sqrt(float(shares @ shares) / n))
    is_rarely_hit = np.count_nonzero(shares < -1) <= n * level / 4
    if ratio > 1.7 + 0.7 * math.sqrt(250 * horizon / n) and is_rarely_hit:
        cause = "check their units"
        if ratio < 10:
            cause = (
                "check their units and horizons, as a VaR of 10 days is 3.2 times one day's, and "
                "one of 20 days 4.5 times"
            )
        message = f"VaR is {_times(ratio)} times what the P&L {span(days)} suggests; {cause}"
        yield Finding.over(Kind.TOO_HIGH, days, message, ratio)
    # One wild day can set the spread too, but then there are few hits.
    elif ratio < 0.1 and np.mean(shares < -1) > min(3 * level, 0.25):
        message = f"VaR is {ratio:.3g} times what the P&L {span(days)} suggests; check their units"
        yield Finding.over(Kind.TOO_LOW, days, message, 1 / ratio)


def _times(ratio: float) -> str:
    return f"{ratio:.1f}" if ratio < 100 else f"{ratio:,.0f}"


def _frozen(record: Record, horizon: int) -> Iterator[Finding]:
    days, _, var, _ = record
    spells, sign = frozen_days(var), "though it otherwise changes every few days"
    if not spells and horizon == 1:
        spells, sign = _ignoring_hits(record), "though losses beyond it otherwise move it"
    if not spells and horizon == 1 and _never_moves(record) and _has_moods(record.pnl):
        spells, sign = [slice(0, len(var))], "though the P&L has calm and wild periods"
    if spells:
        longest = max(spells, key=lambda spell: spell.stop - spell.start)
        others = f" (the longest of {len(spells)} such spells)" if len(spells) > 1 else ""
        message = (
            f"VaR is frozen at {var[longest.start]:,.10g} on the {len(days[longest])} days "
            f"{span(days[longest])}{others}, {sign}; check that it was computed on those days"
        )
        yield Finding.over(Kind.FROZEN_VAR, days[longest], message, len(days[longest]))


def _ignoring_hits(record: Record) -> list[slice]:
    """Historical simulation stands still for months, but nearly every hit moves it."""
    edges, hit = runs_of(record.var), is_hit(record.pnl, record.var)
    moved = np.count_nonzero(hit[edges[1:-1] - 1])
    hit[edges[1:] - 1] = False
    ignored = np.add.reduceat(hit, edges[:-1], dtype=np.int64)
    at = int(ignored.argmax())
    # A hit moves nothing if as large a loss leaves the window that day, or if rounding hides it.
    others = int(ignored.sum() - ignored[at])
    if moved < max(1, 4 * others):
        return []
    is_fine = record.var[edges[at]] != float(f"{record.var[edges[at]]:.2g}")
    return (
        [slice(edges[at], edges[at + 1])]
        if ignored[at] >= (2 + 2 * others if is_fine else 9)
        else []
    )


def _never_moves(record: Record) -> bool:
    """Whether it stays the same through more hits, or days, than historical simulation would."""
    hits = np.count_nonzero(is_hit(record.pnl, record.var))
    return bool(np.ptp(record.var) == 0 and (hits > 1 or len(record.var) > _LONGEST_WINDOW))


def _has_moods(pnl: Floats) -> bool:
    """Whether the size of the last ten days' P&L clearly foretells the next day's."""
    sizes = np.abs(pnl)
    recent = np.convolve(sizes[:-1], np.ones(10), "valid")
    return _correlation(recent, sizes[10:]) * math.sqrt(len(recent)) > 3.5


def _shifted(record: Record) -> Iterator[Finding]:
    lag = _response_lag(record.pnl, record.var)
    if lag is None or lag == 1:
        return
    cause = (
        "VaR moves with the P&L of its own row, which a forecast cannot know, so hits are "
        "undercounted; for the VaR made the day before, move that column down one row"
        if lag < 1
        else "VaR responds to a large P&L two rows later, not one; unless it is meant to lag, "
        "move that column up one row"
    )
    message = f"The forecasts look shifted by a day {span(record.days)}: {cause}"
    yield Finding.over(Kind.SHIFTED, record.days, message, -lag)


def _response_lag(pnl: Floats, var: Floats) -> int | None:
    """How many rows after a large P&L the VaR responds, if that is clear. A forecast takes one."""
    if not (var > 0).all():
        return None
    around = np.convolve(np.pad(var, 10, mode="edge"), np.full(21, 1 / 21), "valid")
    changes = np.diff(np.log(var), prepend=math.log(var[0]))
    days = np.arange(2, len(var) - 2)
    # A volatility model responds to the size of any move; historical simulation rises after a hit.
    sizes, hits = np.abs(pnl[days]) / around[days], is_hit(pnl[days], var[days - 2]).astype(float)
    responses = {
        lag: max(
            _correlation(sizes, changes[days + lag]),
            _correlation(hits, (changes[days + lag] > 0).astype(float)),
        )
        for lag in (-1, 0, 1, 2)
    }
    best, second = sorted(responses.values(), reverse=True)[:2]
    clear = best > max(0.25, 5 / math.sqrt(len(days)), 2 * second)
    return max(responses, key=responses.__getitem__) if clear else None


def _weekday(record: Record) -> Iterator[Finding]:
    """A year has too few hits to show a pattern, so the VaR itself is looked at too."""
    days, pnl, var, _ = record
    weekdays = (days.astype("M8[D]").astype(np.int64) + 3) % 7  # Monday is 0
    counts, hits = np.bincount(weekdays, minlength=7), np.bincount(weekdays, is_hit(pnl, var), 7)
    dips, total = _weekday_ratios(var, weekdays), int(hits.sum())
    chances = np.count_nonzero(counts) * bdtrc(hits.astype(int) - 1, total, counts / len(days))
    has_dip = bool(dips.min() < _WEEKDAY_DIP)
    if not has_dip and (total == 0 or chances.min() >= _WEEKDAY_P):
        return
    at = int(dips.argmin() if has_dip else chances.argmin())
    name = _WEEKDAYS[at]
    message = f"{hits[at]:.0f} of the {total:,} exceptions {span(days)} fall on {name}"
    if has_dip:
        message += f", when VaR is {1 - dips[at]:.0%} lower than on the days around"
    message += "; check how that day's VaR and P&L are made"
    yield Finding.over(Kind.WEEKDAY, days, message, -float(chances[at]))


def _weekday_ratios(var: Floats, weekdays: Ints) -> Floats:
    """By weekday: the typical VaR over the lower of those on the days before and after."""
    around = np.minimum(var[:-2], var[2:])
    ratios = np.divide(var[1:-1], around, out=np.ones(len(around)), where=around > 0)
    each = (ratios[weekdays[1:-1] == weekday] for weekday in range(7))
    return np.array([np.median(own) if len(own) >= LEAST_DAYS // 5 else 1.0 for own in each])


def _correlation(left: Floats, right: Floats) -> float:
    left, right = left - left.mean(), right - right.mean()
    size = math.sqrt(float(left @ left) * float(right @ right))
    return float(left @ right) / size if size else 0.0
