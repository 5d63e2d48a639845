"""Forecasts of several days that come from paths whose volatility has run away."""

import math
from collections.abc import Sequence

import numpy as np

from varcli.models.core.origin import FitError, Origin
from varcli.risk.scenarios import Shocks

# With the root of the horizon. If the largest move of the window were the usual one from now on,
# a normal ES at 0.1% would be 3.4 times it.
_TIMES_LARGEST = 5.0


def require_no_explosion(origin: Origin, horizon: int, figures: Sequence[float]) -> None:
    """`figures` are quantiles and tail means of the gain over that horizon."""
    if (key := (require_no_explosion, horizon)) not in origin.memo:
        origin.memo[key] = _most(origin, _TIMES_LARGEST * math.sqrt(horizon), horizon)
    if -np.nanmin([0.0, *figures]) > origin.memo[key]:
        raise FitError("the simulated paths explode, far beyond any move in the window")


def _most(origin: Origin, times: float, horizon: int) -> float:
    """The largest gain or loss of today's positions, in a day of the window so many times over.

    An option may lose little on any day of the past and much over the horizon, so it is priced.
    """
    since = max(origin.start, origin.history.known_from)
    if origin.snapshot.instruments is None:
        returns = (origin.returns("current", since), origin.returns("historical"))
        drift = horizon * abs(float(returns[0].mean()))  # all that a money market fund has
        return drift + times * float(np.nanmax(np.abs(np.concatenate(returns)), initial=0.0))
    moves = origin.history.moves(since).T
    ratios = np.clip(times * np.log1p(np.maximum(moves, -0.99)), -5, 5)
    shocks = np.where(
        origin.history.by_difference[:, None],
        [times * moves, -times * moves],
        np.expm1([ratios, -ratios]),
    )
    last_day = np.busday_offset(origin.history.dates[-1:], horizon, roll="backward")
    gains = origin.expressed(origin.snapshot.pnl(Shocks(np.hstack([*shocks])), last_day))
    return float(np.abs(gains).max())
