"""The kinds of finding, from the gravest, and the record of one."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from varcli.arrays import Dates
from varcli.wording import first_few


class Kind(StrEnum):
    RED_ZONE = "red zone"
    UNITS = "break in units"
    SIGNS = "opposite signs"
    SHIFTED = "shifted by a day"
    FROZEN_VAR = "frozen VaR"
    FROZEN_PNL = "frozen P&L"
    TOO_HIGH = "VaR far too high"
    TOO_LOW = "VaR far too low"
    HORIZON = "P&L of another horizon"
    WEEKDAY = "weekday pattern"
    OTHER_OUTCOMES = "other outcomes"
    RED_ATTRIBUTION = "attribution red"
    TOO_MANY = "too many hits"

    SCALED = "VaR of another horizon"
    FLAGS = "exception flags differ"
    NO_PNL = "missing P&L"
    NO_VAR = "missing VaR"
    NO_ROWS = "missing rows"
    ES_BELOW = "ES below VaR"
    YELLOW_ZONE = "yellow zone"
    YELLOW_ATTRIBUTION = "attribution yellow"
    ES_FAILS = "ES fails"
    DEPENDENT = "dependent hits"

    EARLIER_RED = "earlier red zone"
    TOO_FEW = "too few hits"
    BEATEN = "beaten by a challenger"

    @property
    def severity(self) -> str:
        if PLACES[self] < PLACES[Kind.SCALED]:
            return "high"
        return "medium" if PLACES[self] < PLACES[Kind.EARLIER_RED] else "low"


PLACES = {kind: place for place, kind in enumerate(Kind)}
# Only the reader of a file can find these, so they cannot be found again from its forecasts.
OF_READING = frozenset({Kind.SCALED, Kind.FLAGS})
# Faults of the data, as against the results of a test. They are also warnings.
OF_DATA = OF_READING | {
    *(Kind.UNITS, Kind.SIGNS, Kind.SHIFTED, Kind.FROZEN_VAR, Kind.FROZEN_PNL, Kind.TOO_HIGH),
    *(Kind.TOO_LOW, Kind.HORIZON, Kind.WEEKDAY, Kind.OTHER_OUTCOMES, Kind.NO_PNL, Kind.NO_ROWS),
    Kind.ES_BELOW,
}


class Finding(NamedTuple):
    kind: Kind
    first: np.datetime64
    last: np.datetime64
    message: str  # one sentence, with its dates, and without the names of its series
    size: float = 0.0  # of two findings of one kind, the larger is the worse

    @classmethod
    def over(cls, kind: Kind, days: Dates, message: str, size: float = 0.0) -> "Finding":
        return cls(kind, days[0], days[-1], message, size)


def day(date: np.datetime64) -> str:
    return str(date.astype("M8[D]"))


def span(days: Dates) -> str:
    """The first and the last of some days, as a message says them."""
    return f"on {day(days[0])}" if len(days) == 1 else f"from {day(days[0])} to {day(days[-1])}"


def listed(days: Dates) -> str:
    """A few days by name, or else their number and span."""
    if len(days) > 3:
        return f"on {len(days):,} days {span(days)}"
    return f"on {first_few([*map(day, days)], 3)}"
