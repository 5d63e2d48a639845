"""A gap between a file's figure and ours, in words, with its likely cures."""

import contextlib
from collections.abc import Iterator

import numpy as np

from varcli.arrays import Floats
from varcli.errors import InputError
from varcli.market.jumps import usual_split
from varcli.market.reading.faults import NEVER
from varcli.portfolio.reconciling import NEWEST, USUAL_SIZES, Position, Reading


def gap_and_cures(
    name: str, position: Position, reading: Reading, row: int, book: str | None, is_sized: bool
) -> str:
    """Given the `book`'s currency, it looks for another whose rate would explain the gap.

    `is_sized` says that the experiment gives the position a contract size already.
    """
    of_price = abs(reading.price.gaps[row]) >= abs(reading.value.gaps[row])
    fit, by_price = reading.price if of_price else reading.value, position.prices[row] > 0
    ratio, theirs = np.exp(fit.gaps[row]), (position.prices if of_price else position.values)[row]
    day = "at the nearest" if position.days is None else f"on {position.days[row]}"
    ours, cures = f"its own price gives {theirs / ratio:.6g}", list[str]()
    if of_price or not by_price:
        ours = f"the data has {theirs / ratio:.6g} {day}"
        cures += _of_past_prices(name, position, fit.gaps, row)
    size = min(USUAL_SIZES, key=lambda size: abs(np.log(size / ratio / fit.times)))
    if not of_price and abs(np.log(size / ratio / fit.times)) < 2 * NEWEST[0]:
        cure = f"set `multiplier: {{{name}: {size}}}`"
        if is_sized:
            cure = f"change the `multiplier` that the experiment gives it to {size}"
        cures.append(f"if that is its contract size, {cure}")
    code = _currency_with(position, ratio, row, book) if book else ""
    cures.append(
        f"if the data's prices are in {code or 'another currency'}, set `currencies: {{{name}: "
        f"{code or 'CODE'}}}` in `data`, and the portfolio's `currency`"
    )
    return (
        f"{'the price' if of_price else 'the value of one unit'} of {name} is {theirs:.6g}, and "
        f"{ours}, a ratio of {ratio:.4g}; {'; '.join(cures)}"
    )


def _of_past_prices(name: str, position: Position, gaps: Floats, row: int) -> Iterator[str]:
    ratio = float(np.exp(gaps[row]))
    if position.days is None and position.series and position.series.splits:
        yield "if the file is from before its split, give it a column `date`"
    elif (split := usual_split(ratio, 0.1)) and abs(np.log(split)) > 0.4:
        later = () if position.days is None else position.days[row + 1 :]
        agreeing = (day for day, gap in zip(later, gaps[row + 1 :], strict=False) if abs(gap) < 0.2)
        entry = f"{{asset: {name}, date: {next(agreeing, 'YYYY-MM-DD')}, ratio: {split:.6g}}}"
        yield f"if it has been split since, add `splits: [{entry}]` to `data`"
    elif not position.is_newest[row] and 1 < ratio < 3:
        yield "if the data is adjusted for dividends, use raw closes"


def _currency_with(position: Position, ratio: float, row: int, book: str) -> str:
    """The currency whose rate into the book's is nearest to that ratio, if one is near."""
    rates, gaps = position.rates, {"": NEWEST[0]}
    day = np.array([NEVER]) if position.days is None else position.days[[row]]
    for code in rates.currencies() if rates.knows(book) else ():
        with contextlib.suppress(InputError):
            gaps[code] = abs(np.log(ratio / rates.between(code, book, day)).item())
    return min(gaps, key=gaps.__getitem__)
