"""Warnings about data that can be used but may mislead: one line for each kind."""

import json
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from varcli.arrays import Dates, Floats
from varcli.market.alignment import Panel
from varcli.market.jumps import find_jumps
from varcli.market.plausibility import why_no_price
from varcli.market.reading.faults import NEVER
from varcli.market.reading.values import ENOUGH_TO_JUDGE, is_level
from varcli.market.series import Series, closed_days
from varcli.market.spec import DataSpec
from varcli.wording import first_few, plural

_STALE_DAYS = 20
_EARLY_WEEKDAYS = 10
_HOLE_WEEKDAYS = 10

_GAPS = {
    ("prices", "carry"): "days without a price carry the last one, a zero return: {}",
    ("prices", "drop"): "days without a price are dropped, so the next return spans them: {}",
    ("returns", "carry"): "blank returns count as zero, for VaR and ES alike: {}",
    ("returns", "drop"): "days with a blank return are dropped, for VaR and ES alike: {}",
}
_CLOSED = (
    "a portfolio mixes assets that trade on different days of the week, and the zero returns of "
    "the closed days understate risk; set `missing: drop`, or make one of these the `calendar`: {}"
)
_NO_PRICE = "a series does not move as a price does; if it is none, leave it out with `assets`: {}"
_NO_RETURN = "each return is near the last, so the column may hold a rate or a level: {}"
_CONSTANT = "the price never changes, so there is no risk to measure: {}"
_MOSTLY_ZERO = "most returns are zero, so fitted models may be unreliable: {}"
_FILLED = (
    "the price never moves on some days of the week, so the rows of closed days were probably "
    "filled in, which understates risk; remove them, or leave them blank: {}"
)
_STALE = "the price is stale for a long run: {}"
_STOPS = "the data stops early: {}"
_HOLES = "the calendar has holes, and one return spans each: {}"
_NOT_DAILY = "the rows are not daily, so a horizon counts rows: {}"
_TINY = "the returns are very small; if they are decimals, `unit` should not be a percent: {}"
_SPIKES = "the price jumps and comes back, which may be a wrong quote: {}"
_SPLITS = "a lasting jump looks like an unadjusted split; if it is one, add `adjust: [{}]`"


@dataclass(frozen=True)
class _Finding:
    kind: str
    subject: str
    text: str
    size: float = 0.0


def screen(
    panels: Sequence[Panel],
    series: Sequence[Series],
    data: DataSpec,
    no_prices: Collection[str] = (),
) -> list[str]:
    """The warnings for an experiment. An asset in several books is named once, at its worst.

    `no_prices` are series such as volatilities, which may jump as no price does.
    """
    findings = list(_early_stops(series, panels, data))
    for panel in (part for whole in panels for part in _parts(whole)):
        of_returns = panel.of_returns
        findings += _calendar(panel)
        findings += [_Finding(_CLOSED, asset, asset) for asset in panel.closed]
        idle = (panel.returns == 0).sum(axis=0)
        for column, asset in enumerate(panel.assets):
            if gaps := int(panel.gaps[column]):
                kind = _GAPS["returns" if of_returns else "prices", data.missing]
                text = f"{asset} ({gaps} {plural('day', gaps)})"
                findings.append(_Finding(kind, asset, text, gaps))
            if idle[column] >= min(_STALE_DAYS, len(panel.returns) / 2):
                findings += _inactivity(panel, column)
            if (member := panel.members[column]).absolute or (
                asset in no_prices and not of_returns
            ):
                continue  # the other checks are of returns
            if of_returns:
                findings += _odd_returns(asset, panel.returns[:, column], data)
            elif cause := why_no_price(member.without_blanks().prices):
                findings.append(_Finding(_NO_PRICE, asset, f"{asset} (it may be {cause})"))
            else:
                findings += _jumps(member, panel, column)
    worst: dict[str, dict[str, _Finding]] = {}
    for finding in findings:
        subjects = worst.setdefault(finding.kind, {})
        if finding.size > subjects.setdefault(finding.subject, finding).size:
            subjects[finding.subject] = finding
    return [
        kind.format(", ".join(finding.text for finding in subjects.values()))
        for kind, subjects in worst.items()
    ]


def _parts(panel: Panel) -> list[Panel]:
    """What there is to screen: no cash, and of an asset that comes and goes only its own days."""
    if panel.needed is None and not any(member.cash for member in panel.members):
        return [panel]
    parts = (panel.only(column) for column, one in enumerate(panel.members) if not one.cash)
    return [part for part in parts if len(part.dates) > 1]


def _early_stops(
    series: Sequence[Series], panels: Sequence[Panel], data: DataSpec
) -> Iterable[_Finding]:
    end = np.datetime64(data.end or max((one.dates[-1] for one in series), default=NEVER))
    needed: dict[str, np.datetime64] = {}
    for panel in panels:
        for asset, last in zip(panel.assets, panel.last_needed().tolist(), strict=True):
            until = panel.dates[last] if last + 1 < len(panel.dates) else end
            needed[asset] = max(until, needed.get(asset, until))
    for one in series:
        if np.busday_count(one.dates[-1], needed.get(one.name, end)) > _EARLY_WEEKDAYS:
            yield _Finding(_STOPS, one.name, f"{one.name} (on {one.dates[-1]})")


def _calendar(panel: Panel) -> Iterable[_Finding]:
    steps = np.busday_count(panel.dates[:-1], panel.dates[1:])
    longest, typical = int(steps.argmax()), np.median(steps)
    for asset in panel.assets:
        if typical > 3:
            yield _Finding(_NOT_DAILY, asset, asset)
        elif steps[longest] > _HOLE_WEEKDAYS:
            text = f"{asset} ({panel.dates[longest]} to {panel.dates[longest + 1]})"
            yield _Finding(_HOLES, asset, text, steps[longest])


def _inactivity(panel: Panel, column: int) -> Iterable[_Finding]:
    asset, returns = panel.assets[column], panel.returns[:, column]
    moves = np.flatnonzero(returns)
    if not len(moves):
        yield _Finding(_CONSTANT, asset, asset)
        return
    share = 1 - len(moves) / len(returns)
    if share > 0.5:
        yield _Finding(_MOSTLY_ZERO, asset, f"{asset} ({share:.0%})", share)
    elif asset not in panel.closed and share > 0.1:
        closed = closed_days(panel.dates[1:], returns == 0)
        if closed.sum() >= ENOUGH_TO_JUDGE:
            yield _Finding(_FILLED, asset, asset)
    edges = np.concatenate([[-1], moves, [len(returns)]])
    runs = np.diff(edges) - 1
    if (days := int(runs.max())) >= _STALE_DAYS:
        since = panel.dates[edges[runs.argmax()] + 1]
        yield _Finding(_STALE, asset, f"{asset} ({days} days from {since})", days)


def _odd_returns(asset: str, returns: Floats, data: DataSpec) -> Iterable[_Finding]:
    if len(returns) < ENOUGH_TO_JUDGE or not (spread := float(returns.std())):
        return
    if data.unit in ("percent", "log_percent") and spread < 5e-4:
        yield _Finding(_TINY, asset, asset)
    if is_level(returns):
        yield _Finding(_NO_RETURN, asset, asset)


def _jumps(series: Series, panel: Panel, column: int) -> Iterable[_Finding]:
    asset = series.name
    in_yaml = asset if re.fullmatch(r"\w[\w .-]*", asset) else json.dumps(asset)
    spikes = []
    for jump in find_jumps(panel.prices[:, column], cache(partial(_ranges, series, panel.dates))):
        eve, day = panel.dates[jump.day - 1 : jump.day + 1]
        if any(fault.touches(eve, day) for fault in series.faults):
            continue
        if jump.lasts:
            entry = f"{{asset: {in_yaml}, before: {day}, {jump.remedy}}}"
            yield _Finding(_SPLITS, f"{asset} {day}", entry)
        else:
            spikes.append(f"{jump.ratio - 1:+.0%} on {day}")
    if spikes:
        yield _Finding(_SPIKES, asset, f"{asset} ({first_few(spikes, 5)})", len(spikes))


def _ranges(series: Series, days: Dates) -> Floats:
    """The logarithm of each day's high over its low; NaN where they are not known."""
    bars = series.bars()
    if bars is None:
        return np.full(len(days), np.nan)
    rows = series.dates.searchsorted(days, side="right") - 1
    return np.where(series.dates[rows] == days, np.log(bars.high / bars.low)[rows], np.nan)
