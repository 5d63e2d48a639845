"""Each day's true range, from highs and lows that are screened by what was known that day."""

from collections.abc import Iterable, Iterator

import numpy as np

from varcli.arrays import Floats
from varcli.market.alignment import Panel, rows_on
from varcli.market.series import Series
from varcli.wording import first_few

_ROUNDING = 1e-4  # the share of the close by which it may lie outside the day's high and low
_MOST_TIMES_USUAL = 10
_USUAL_DAYS, _FEWEST_USUAL_DAYS = 20, 5


def true_ranges(series: Series) -> Floats | None:
    """ln(max(high, last close) / min(low, last close)), for each move of a series without blanks.

    It is NaN where the high is not above the low, where the close lies outside them, and where the
    range exceeds the day's move by ten times the usual range, as a mistyped high or low would.
    """
    bars = series.bars()
    if bars is None:
        return None
    high, low, close, last = bars.high[1:], bars.low[1:], series.prices[1:], series.prices[:-1]
    sound = (high > low) & (close <= high * (1 + _ROUNDING)) & (close >= low * (1 - _ROUNDING))
    ranges = np.where(sound, np.log(np.maximum(high, last) / np.minimum(low, last)), np.nan)
    days = np.flatnonzero(sound)
    earlier = np.minimum(np.arange(len(days)), _USUAL_DAYS)
    sums = np.append(0.0, ranges[days].cumsum())[:-1]
    usual = (sums - sums[np.arange(len(days)) - earlier]) / np.maximum(earlier, 1)
    beyond = ranges[days] - np.abs(np.log(close / last))[days]
    ranges[days[(earlier >= _FEWEST_USUAL_DAYS) & (beyond > _MOST_TIMES_USUAL * usual)]] = np.nan
    return ranges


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
    """How many of each asset's ranges the screen leaves out."""
    screened = ((one.name, true_ranges(one.without_blanks())) for one in series)
    counts = [
        f"{name} ({count:,} of {len(ranges):,})"
        for name, ranges in screened
        if ranges is not None and (count := int(np.isnan(ranges).sum()))
    ]
    if counts:
        yield f"days without a sound high and low, which count by the close: {first_few(counts, 9)}"
