"""Whether a series' newest figure is late, or is unlike its past."""

import numpy as np

from varcli.arrays import Dates, Floats, Ints

_RECENT, _PACE_FROM = 250, 20
_LEAST_STEPS, _LEAST_TO_JUDGE = 5, 20
_LEAST_MOVE = 0.02
# The times its median move that a day's must be, to be doubted. About 2 in 10,000 real ones are.
PRICE_JUMP, RATE_JUMP = 15, 10


def weekdays_since(day: np.datetime64, today: np.datetime64) -> int:
    return int(np.busday_count(day + 1, today + 1))


def _recent_steps(dates: Dates) -> Ints:
    return np.diff(np.busday_count(dates[0], dates[-_PACE_FROM:]))


def pace(dates: Dates) -> int | None:
    """The weekdays after which the next date is due; None if they come at no regular step."""
    steps = _recent_steps(dates)
    if len(steps) < _LEAST_STEPS:
        return None
    usual, longer = np.quantile(steps, [0.5, 0.75], method="higher")
    return max(int(longer), 1) if longer <= 1.25 * usual else None


def is_late(dates: Dates, today: np.datetime64) -> bool:
    """A series with no regular step is late once it has been silent for longer than of late."""
    if not (age := weekdays_since(dates[-1], today)):
        return False
    longest = _recent_steps(dates).max(initial=0)
    return bool(age >= (pace(dates) or longest + 1))


def times_usual(dates: Dates, levels: Floats, *, absolute: bool) -> float:
    """The last move over the median one: of a year, or of two weeks if they were rougher.

    It is 0 for a small move, and if there are too few to judge by.
    """
    levels = levels[-_RECENT - 2 :]
    if not absolute and levels.min() <= 0:
        return 0.0
    sizes = np.abs(np.diff(levels if absolute else np.log(levels)))
    earlier = sizes[:-1][sizes[:-1] > 0]
    if len(earlier) < _LEAST_TO_JUDGE or (not absolute and sizes[-1] < _LEAST_MOVE):
        return 0.0
    steps = weekdays_since(*dates[-2:]) / (pace(dates) or 1)
    return float(
        sizes[-1] / max(np.median(earlier), np.median(earlier[-10:])) / max(steps, 1) ** 0.5
    )


def standstill(levels: Floats) -> tuple[int, float]:
    """For how many days it has not moved, and the chance of that by its earlier days."""
    moves = np.diff(levels[-_RECENT - 1 :]) != 0
    if not moves.any():
        return len(moves), 1.0
    days = int(moves[::-1].argmax())
    earlier = moves[: len(moves) - days]
    return days, float(((~earlier).sum() + 1) / (len(earlier) + 2)) ** days
