"""Numbers that are not the prices or the returns that they are given as, and what they may be."""

import numpy as np

from varcli.arrays import Floats
from varcli.errors import InputError
from varcli.market.reading.table import Column
from varcli.market.reading.values import (
    ENOUGH_TO_JUDGE,
    has_both_signs,
    is_erratic,
    is_level,
    is_whole,
    persistence,
)
from varcli.market.spec import Unit

_AS_CHANGES = (
    "A spread, rate or future that can reach zero moves by differences: give its levels as "
    "`prices`, and declare it in `data`, as in `changes: {NAME: absolute}`"
)
_LARGEST_TYPICAL = 0.15
_LARGEST_PRICE = 1e8
_RECENT = 500  # days, which are enough to tell a price from anything else
_LONG_ENOUGH = 60


def require_no_returns(column: Column) -> None:
    """Refuse prices that are returns. A level that goes below zero is another matter."""
    values = column.numbers[~np.isnan(column.numbers)]
    if not len(values) or (values < 0).mean() <= 0.2:
        return
    if len(values) >= ENOUGH_TO_JUDGE and persistence(values) > 0.4:
        return
    if _has_marked_signs(values):
        return
    index = int((column.numbers <= 0).argmax())
    raise InputError(
        f"{column.place(index)}: the price is {column.numbers[index]:g}; prices must be positive. "
        "These look like returns: give the file as `returns`, with a `unit`, or as `pnl` if they "
        "are money; or, if its other columns are prices, leave this one out with `assets`"
    )


def cure_for_sign(prices: Floats) -> str:
    """What to do about those of these prices that are zero or less."""
    if _has_marked_signs(prices[~np.isnan(prices)]):
        return "If a minus sign only marks a quote, such as the mean of bid and ask, remove it"
    return f"If it is wrong, correct it, or set `start` after it. {_AS_CHANGES}"


def _has_marked_signs(values: Floats) -> bool:
    """Whether the sign flips while the size stays, which no level that crosses zero does."""
    sizes, flips = np.abs(values), np.flatnonzero(values[1:] * values[:-1] < 0)
    steady = np.abs(np.diff(sizes)[flips]) < 0.2 * sizes[flips]
    return bool(len(flips)) and bool(steady.mean() > 0.9) and is_level(sizes)


def require_returns(column: Column, unit: Unit) -> None:
    """Refuse returns that are prices, levels, or in another unit."""
    written, in_percent = column.numbers[~np.isnan(column.numbers)], unit.endswith("percent")
    decimals = written / (100 if in_percent else 1)
    typical, enough = float(np.median(np.abs(decimals))), len(decimals) >= ENOUGH_TO_JUDGE
    cause = ""
    # A deposit also gains every day, but far less than a price read as a return does.
    if (decimals > 0).all() and typical > (0.002 if enough else 0.5):
        cause = (
            "every number in the column is positive, so these look like prices; "
            "give the file as `prices`, or leave the column out with `assets`"
        )
        if _are_gross_returns(written):
            cause = "the numbers look like 1 plus the return; subtract 1, and use `unit: simple`"
    elif (decimals < 0).mean() > 0.1 and is_level(decimals) and decimals.std() > 2e-4:
        cause = f"each number is near the last, so these are levels and not returns. {_AS_CHANGES}"
    elif enough and typical > _LARGEST_TYPICAL:
        cure = "correct the numbers, or leave the column out with `assets`"
        if has_both_signs(decimals):
            cure = f"if they are daily P&L, give the file as `pnl`, with no `unit`; else {cure}"
        if not in_percent and typical < 100 * _LARGEST_TYPICAL and has_both_signs(decimals):
            cure = f"for percentages use `unit: {'log_percent' if unit == 'log' else 'percent'}`"
        cause = f"with `unit: {unit}` the typical daily move is {typical:.0%}; {cure}"
    elif in_percent and column.grid.shows_percent and decimals.std() < 1e-3:
        cause = (
            "Excel stores a cell that shows 1.5% as 0.015, and these are that small; "
            f"use `unit: {'log' if unit == 'log_percent' else 'simple'}`"
        )
    if cause:
        raise InputError(f"{column.place(0)}: {cause}")


def require_pnl(column: Column) -> None:
    """Refuse daily P&L that is a running total, or a level such as a value or a VaR."""
    values = column.numbers[~np.isnan(column.numbers)]
    if len(values) >= _LONG_ENOUGH and persistence(values) > 0.9 and np.ptp(values) > 0:
        raise InputError(
            f"{column.place(0)}: each number is near the last, so these are no daily P&L; give a "
            "running total as `prices`, with `changes: absolute`, or leave the column out with "
            "`assets`"
        )


def why_no_levels(numbers: Floats) -> str:
    """What a series that is said to move by differences probably is, if it keeps no level."""
    values = numbers[~np.isnan(numbers)]
    if len(values) < _LONG_ENOUGH or not has_both_signs(values) or persistence(values) > 0.4:
        return ""
    return (
        "keeps no level, so it looks like daily P&L, of which `changes: absolute` takes "
        "differences; if it is, give the file as `pnl`, in place of `prices` and `changes`"
    )


def why_no_price(prices: Floats) -> str:
    """What a positive series probably is, if it does not move as a price does; else empty."""
    prices = prices[-_RECENT:]
    if len(prices) < ENOUGH_TO_JUDGE:
        return ""
    # Nearly every series passes this one test: its moves are small, and do not foretell the next.
    moves = prices[1:] / prices[:-1] - 1
    size, echo = float(moves @ moves), float(moves[1:] @ moves[:-1])
    if size < 0.01 * len(moves) and abs(echo) < 0.2 * size and prices[0] < _LARGEST_PRICE:
        return ""
    if is_erratic(prices):
        if _are_gross_returns(prices):
            return "1 plus a return"
        return "a volume or a count" if is_whole(prices) else "a turnover, a ratio or a return"
    steps = np.diff(prices)
    moving = steps[steps != 0]
    if len(moving) >= _LONG_ENOUGH:
        if (moving > 0).all() or (moving < 0).all():
            return "a counter, a date or a running total"
        if len(moving) > 0.9 * len(steps) and persistence(steps / prices[1:]) > 0.7:
            return "a moving average, or interpolated"
    return "a market value or a turnover" if prices.min() > _LARGEST_PRICE else ""


def _are_gross_returns(values: Floats) -> bool:
    enough = len(values) >= ENOUGH_TO_JUDGE
    return enough and abs(values.mean() - 1) < 0.02 and persistence(values) < 0.4
