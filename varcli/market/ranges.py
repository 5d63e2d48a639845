"""Each day's true range, from highs and lows that are screened by what was known that day."""

from collections.abc import Iterable, Iterator

import numpy as np

from varcli.arrays import Floats
from varcli.market.alignment import Panel, rows_on
from varcli.market.series import Series
from varcli.wording import first_few

_ROUNDING = 1e-4  # the share of the close by which it may lie outside the day's high and low
_MOST_USUAL_MOVES = 20  # a random walk's mean range is twice its mean move
_USUAL_DAYS, _FEWEST_USUAL_DAYS = 20, 5


def true_ranges(series: Series) -> Floats | None:
    """From min(low, last close) to max(high, last close), for each move of a series without blanks.

    It is in logarithms, or in points for an absolute series. It is NaN where the high is not above
    the low, where the close lies outside them, and where the range far exceeds the day's move, as
    after a mistyped high or low. That is judged by closes alone, so one fault cannot hide the next.
    """
    bars = series.bars()
    if bars is None:
        return None
    high, low, close = bars.high[1:], bars.low[1:], series.prices[1:]
    slack = _ROUNDING * np.abs(close)
    sound = (high > low) & (close <= high + slack) & (close >= low - slack)
    high, low, closes = (
        one if series.absolute else np.log(one) for one in (high, low, series.prices)
    )
    ranges = np.maximum(high, closes[:-1]) - np.minimum(low, closes[:-1])
    moves = np.abs(np.diff(closes))
    days = np.minimum(np.arange(1, len(moves) + 1), _USUAL_DAYS)
    sums = np.append(0.0, moves.cumsum())
    usual = (sums[1:] - sums[np.arange(1, len(sums)) - days]) / days
    sound &= (days < _FEWEST_USUAL_DAYS) | (ranges - moves <= _MOST_USUAL_MOVES * usual)
    return np.where(sound, ranges, np.nan)


def panel_ranges(panel: Panel) -> Floats | None:
    """The ranges that go with a panel's returns; NaN where a return is not one day of the asset."""
    found = None
    for column, member in enumerate(panel.members):
        quoted = member.without_blanks()
        if (own := true_ranges(quoted)) is not None:
            found = np.full(panel.returns.shape, np.nan) if found is None else found
            rows = rows_on(quoted.dates, panel.dates)
            days = np.flatnonzero(np.diff(rows) == 1)
            found[days, column] = own[rows[days]]
    return found


def range_notes(series: Iterable[Series]) -> Iterator[str]:
    """Which assets have ranges, and on how many days; those with the fewest first."""
    screened = ((one.name, true_ranges(one.without_blanks())) for one in series)
    sound = {name: ~np.isnan(own) for name, own in screened if own is not None and len(own)}
    counts = [
        f"{name} ({days.sum():,} of {len(days):,})"
        for name, days in sorted(sound.items(), key=lambda item: item[1].mean())
    ]
    if counts:
        yield f"days with a sound high and low, which give a range: {first_few(counts, 9)}"
    else:
        yield "no asset has a high and a low beside its close, so there are no daily ranges"
