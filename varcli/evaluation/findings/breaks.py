"""Where a series stands still, and where it changes its units."""

import math
from collections.abc import Iterator

import numpy as np

from varcli.arrays import Dates, Floats, Ints
from varcli.evaluation.findings.kinds import Finding, Kind, day

LEAST_DAYS = 40  # with fewer, nothing is screened
_LEAST_FROZEN, _LEAST_RUNS = 10, 20
_LEAST_FACTOR = 30  # no market moves a VaR, or ten days' P&L, by so much
_SIDE = 10  # the days on each side of a break in P&L


def runs_of(values: Floats) -> Ints:
    """Where each run of equal values starts, and last where they all end."""
    return np.flatnonzero(np.r_[True, values[1:] != values[:-1], True])


def frozen_days(values: Floats) -> list[slice]:
    """The runs of one figure, not zero, that are far longer than the series' own rhythm explains.

    A series has a rhythm if it changes every few days, or regularly, such as every week.
    """
    edges = runs_of(values)
    lengths = np.diff(edges)
    if len(lengths) < _LEAST_RUNS or lengths.max() < _LEAST_FROZEN:
        return []
    usual, long = np.quantile(lengths, [0.5, 0.9], method="lower")
    if long > max(3, 1.3 * usual):
        return []
    frozen = (lengths >= max(_LEAST_FROZEN, 8 * long)) & (values[edges[:-1]] != 0)
    return [slice(edges[at], edges[at + 1]) for at in np.flatnonzero(frozen)]


def unit_breaks(days: Dates, pnl: Floats, var: Floats) -> Iterator[Finding]:
    """One finding, for the first break, which lasts until any next one."""
    in_var, in_pnl = _steps_of_var(var), _steps_of_pnl(pnl)
    # The day of a break in P&L is less sure, so one near a break in VaR is the same.
    alone = {at: x for at, x in in_pnl.items() if all(abs(at - one) > _SIDE for one in in_var)}
    if not (steps := dict(sorted((in_var | alone).items()))):
        return
    (first, step), *later = steps.items()
    if first in alone:
        subject, rest = "P&L, but not VaR,", "check its units"
    elif any(abs(first - at) <= _SIDE for at in in_pnl):
        subject, rest = "VaR, and P&L with it,", "losses and capital charges then mix two units"
    else:
        subject, rest = "VaR, but not P&L,", "check its units"
    factor = math.exp(abs(step))
    message = (
        f"{subject} {'rises' if step > 0 else 'falls'} by a factor of about "
        f"{float(f'{factor:.1g}'):,.0f} on {day(days[first])}"
        + (f", and breaks again on {day(days[later[0][0]])}" if later else "")
        + f"; unless the book changed by so much, {rest}"
    )
    last = later[0][0] - 1 if later else -1
    yield Finding(Kind.UNITS, days[first], days[last], message, factor)


def _steps_of_var(var: Floats) -> dict[int, float]:
    """The logarithm of each overnight change by a large factor, or by ten, by its first day."""
    rows = np.flatnonzero(var > 0)
    steps = np.diff(np.log(var[rows]))
    is_break = (np.abs(steps) > math.log(_LEAST_FACTOR)) | (
        np.abs(np.abs(steps) - math.log(10)) < 0.2
    )
    return dict(zip(rows[1:][is_break].tolist(), steps[is_break].tolist(), strict=True))


def _steps_of_pnl(pnl: Floats) -> dict[int, float]:
    """The same for the typical size of P&L, from the days before to those after."""
    rows = np.flatnonzero(pnl)
    if len(rows) < 2 * _SIDE:
        return {}
    logs = np.log(np.abs(pnl[rows]))
    means = np.convolve(logs, np.full(_SIDE, 1 / _SIDE), "valid")
    steps, found = means[_SIDE:] - means[:-_SIDE], {}
    while abs(steps[at := int(np.abs(steps).argmax())]) > math.log(_LEAST_FACTOR):
        before, after = logs[max(at - 2 * _SIDE, 0) : at + _SIDE], logs[at + _SIDE : at + 4 * _SIDE]
        # Over a longer stretch too, or a few days of all but no P&L would pass for a break.
        if abs(step := float(np.median(after) - np.median(before))) > math.log(_LEAST_FACTOR):
            found[int(rows[at + _SIDE])] = step
        steps[max(at - _SIDE, 0) : at + _SIDE] = 0
    return found
