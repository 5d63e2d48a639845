"""Pareto tails that lean on what daily returns are usually like, and so need few residuals.

The residuals are joined by 40 quantiles of a unit-variance t(6). The worst tenth of each side then
gets a generalised Pareto tail by probability-weighted moments (Hosking and Wallis, 1987), whose
shape is averaged with a usual one. There is no search, so the fit cannot fail.
"""

import numpy as np
from scipy import special

from varcli.arrays import Floats
from varcli.models.tails.evt import ParetoTail, Spliced
from varcli.models.tails.fitted import FittedTail

TAIL_SHARE = 0.1
USUAL_SHAPE, USUAL_SHAPE_WEIGHT = 0.05, 100  # it counts as much as this many excesses
_USUAL_RESIDUALS = special.stdtrit(6, (np.arange(40) + 0.5) / 40) * np.sqrt(4 / 6)


def fit_shrunk_evt(z: Floats, previous: object = None) -> FittedTail:
    ordered = np.sort(np.concatenate([z, _USUAL_RESIDUALS * min(np.sqrt(np.mean(z * z)), 1.0)]))
    ends = {"long": _pareto_end(-ordered), "short": _pareto_end(ordered[::-1])}
    values = {
        f"{side}_{name}": getattr(end, name)
        for side, end in ends.items()
        for name in ("xi", "scale", "threshold")
    }
    return FittedTail(Spliced(ordered, *ends.values()), values)


def _pareto_end(losses: Floats) -> ParetoTail:
    """From all the losses, the largest first."""
    threshold = float(losses[int(TAIL_SHARE * len(losses))])
    count = int(np.count_nonzero(losses > threshold))
    if count < 2:  # the worst tenth are ties, as on a price grid
        return ParetoTail(USUAL_SHAPE, 1e-9, float(losses[0]), 1 / len(losses))
    excesses = losses[:count] - threshold
    mean = float(excesses.mean())
    spread = float(excesses @ (count - 1 - 2 * np.arange(count))) / (count * (count - 1))
    own_shape = 2 - mean / max(spread, mean / 3)  # no lower than a uniform distribution's -1
    xi = (count * own_shape + USUAL_SHAPE_WEIGHT * USUAL_SHAPE) / (count + USUAL_SHAPE_WEIGHT)
    return ParetoTail(xi, mean * (1 - xi), threshold, count / len(losses))
