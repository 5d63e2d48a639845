"""A file's outcomes beside an experiment's: where they differ, and what would mend that."""

import numpy as np

from varcli.arrays import Bools, Floats

_ROUNDING = 0.02  # of the mean outcome's size
_MOST_DIFFERING = 0.05  # two vendors' prices differ on some days


def differing_days(theirs: Floats, ours: Floats, measure: str) -> tuple[Bools, str]:
    """The days, and the cure; which is empty if they are so few that the series is the same."""
    known = ~np.isnan(theirs + ours)
    if not known.any():
        return known, ""
    slack = _ROUNDING * np.abs(ours[known]).mean()

    def gaps(figures: Floats) -> Floats:
        return np.nan_to_num(np.abs(figures - ours))

    def fits(figures: Floats) -> bool:
        return bool((gaps(figures) > slack).sum() <= _MOST_DIFFERING * known.sum())

    # Log and simple returns differ little on most days, but most where VaR matters.
    other = {"return": "log_return", "log_return": "return"}.get(measure)
    with np.errstate(all="ignore"):
        converted = np.expm1(theirs) if measure == "return" else np.log1p(theirs)
    if other and fits(converted) and gaps(converted).sum() < 0.5 * gaps(theirs).sum():
        return gaps(theirs) > gaps(
            converted
        ), f"they are {other.replace('_', ' ')}s, so set `backtest.measure: {other}`"
    if fits(theirs):
        return gaps(theirs) > slack, ""
    cures = {
        "they are in percent, so give the entry `unit: percent`": theirs / 100,
        "they are not in percent, so remove `unit: percent`": theirs * 100,
        "they have the other sign, and a column is of losses only if it is titled Loss": -theirs,
        "each is dated a day early, so date each row by the day of its outcome": np.append(
            np.nan, theirs[:-1]
        ),
        "each is dated a day late, so date each row by the day of its outcome": np.append(
            theirs[1:], np.nan
        ),
    }
    unknown = (
        "models with different outcomes cannot be ranked together, so give both the same data, or "
        "remove that column to test the forecasts on the experiment's outcomes"
    )
    return gaps(theirs) > slack, next(
        (cure for cure, figures in cures.items() if fits(figures)), unknown
    )
