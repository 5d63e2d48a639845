"""What the rules for funds ask of VaR."""

import math
from statistics import NormalDist
from typing import NamedTuple

LEVEL, HORIZON = 0.01, 20
MOST_RELATIVE_VAR, _MOST_VAR = 2.0, 0.2
OVERSHOOTING_DAYS = 250


class Rule(NamedTuple):
    title: str
    least_history: int  # in trading days
    highest_level: float
    shortest_horizon: int
    # What must be reported, and to whom:
    most_overshootings: int | None  # more than these in `OVERSHOOTING_DAYS`
    reported_breach: int | None  # one that lasts so many business days
    reported_to: str


RULES = {
    "ucits": Rule("UCITS", 250, 0.05, 1, 4, None, "senior management"),
    "sec-18f-4": Rule("SEC 18f-4", 750, LEVEL, HORIZON, None, 5, "the board"),
}


def most_var(level: float, horizon: int) -> float:
    """As a share of net assets. At another level or horizon it is scaled as a normal VaR is."""
    quantile = NormalDist().inv_cdf
    return _MOST_VAR * (quantile(level) / quantile(LEVEL)) * math.sqrt(horizon / HORIZON)
