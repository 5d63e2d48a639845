"""One-day forecasts from many windows in one call, for a model that costs less than its calls.

A sweep is only a shortcut. It must give, bit for bit, what the model's estimators and `predict`
give origin by origin, and where it cannot be sure of that it declines.
"""

from collections.abc import Mapping
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from varcli.arrays import Floats, Ints
from varcli.models.core.contract import Request
from varcli.models.core.distribution import TwoSidedDistribution


class Windows(NamedTuple):
    """Consecutive origins of one series. Window `i` is `returns[starts[i] : stops[i]]`."""

    returns: Floats
    starts: Ints
    stops: Ints
    outcomes: Floats  # each origin's next return, which serves only for its probability


class Sweep(NamedTuple):
    tails: Floats  # (windows, sides, levels, quantile and mean)
    pits: Floats  # (windows, sides): the probability of a smaller gain than the outcome
    parameters: Mapping[str, Floats]  # of the model's one estimator, refitted on each window


@runtime_checkable
class Sweeps(Protocol):
    def sweep(self, windows: Windows, request: Request) -> Sweep | None:
        """A forecaster's or a filter's figures, or None to be asked origin by origin."""
        ...


def scaled_sweep(
    law: TwoSidedDistribution,
    means: Floats,
    sigmas: Floats,
    parameters: Mapping[str, Floats],
    windows: Windows,
    request: Request,
) -> Sweep:
    """For returns that are `mean + sigma * Z`, with one distribution of Z for all windows."""
    tails = np.empty((len(sigmas), len(request.sides), len(request.levels), 2))
    pits = np.empty(tails.shape[:2])
    for place, side in enumerate(request.sides):
        own, sign = (law, 1.0) if side == "long" else (law.mirrored(), -1.0)
        standard = np.array([own.tail(level) for level in request.levels])
        tails[:, place] = sign * means[:, None, None] + sigmas[:, None, None] * standard
        pits[:, place] = [*map(own.cdf, (sign * (windows.outcomes - means) / sigmas).tolist())]
    return Sweep(tails, pits, parameters)
