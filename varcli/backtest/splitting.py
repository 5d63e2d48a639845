"""Tonight's forecasts of any model, broken down by position and by groups of them."""

import contextlib
from collections.abc import Sequence

import numpy as np

from varcli.arrays import Floats
from varcli.backtest.estimates import FAILURES
from varcli.models.core.attribution import (
    ContributionRequest,
    Contributions,
    Group,
    SplitBy,
    attribute,
)
from varcli.models.core.contract import Forecaster, Request
from varcli.models.core.origin import Origin

_DECAY, _PATHS = 0.97, 10_000  # slower than `fhs` is by default, so that the shares are steadier


def split_forecasts(
    forecaster: Forecaster, origin: Origin, request: Request, groups: Sequence[Group], tails: Floats
) -> Contributions | None:
    """With axes for side and horizon. `tails` are the forecasts, as a `Block` has one day's."""
    parts, found = len(origin.weights) + len(groups), None
    figures = np.full((4, *tails.shape[:-1], parts), np.nan)
    for s, h in np.argwhere(np.isfinite(tails[..., 0]).any(axis=-1)).tolist():
        case = request.sides[s], request.horizons[h], request.levels
        asked = ContributionRequest(*case, origin.weights, groups, request.smoothed)
        with contextlib.suppress(*FAILURES):
            found = attribute(forecaster, origin, asked) or _as_fhs(origin, asked, tails[s, h])
            figures[:, s, h] = found.figures
    return found and found.with_figures(figures)


def _as_fhs(origin: Origin, request: ContributionRequest, tails: Floats) -> Contributions:
    """For a model that sees only the whole book: its VaR and ES in the shares that `fhs` finds."""
    if (key := (_as_fhs, request.side, request.horizon)) not in origin.memo:
        origin.memo[key] = _shares(origin, request)
    totals = -tails.T[[0, 1, 0, 1], :, None]
    return Contributions._make([*origin.memo[key] * totals, SplitBy.FHS])


def _shares(origin: Origin, request: ContributionRequest) -> Floats:
    """The four figures of `Contributions`, as shares of the VaR or the ES."""
    positions = len(request.weights)
    if positions == 1 and all(np.array_equal(g.weights, request.weights) for g in request.groups):
        return np.array([1.0, 1.0, -1.0, -1.0])[:, None, None]
    from varcli.models.fhs.model import Replay  # it is slow to import, and few runs need it

    replay = Replay((), _PATHS, (request.horizon,), decay=_DECAY)
    figures = replay.attribution(origin, request._replace(smoothed=True)).figures
    totals = figures[:2, :, :positions].sum(axis=-1, keepdims=True)
    return np.asarray(figures / totals[[0, 1, 0, 1]])
