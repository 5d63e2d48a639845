"""How much of one day's move carries over to the next days, and what that does to their sum.

Markets that close at different hours follow each other by a day, and so do stale prices. With
autocorrelations r, day d of a horizon adds 1 + 2 (r_1 + ... + r_(d-1)) times one day's variance.
"""

import math

import numpy as np

from varcli.arrays import Floats

LAGS = 5
WILDEST = 4.0  # a larger standardised move counts as this, so that no one day decides
_TRUST = 0.5  # the share of a small autocorrelation that is expected to last
_STEADYING_DAYS = 100  # of none, which steady a short window's
_EVEN_ODDS = 3.0  # standard errors, at which a first autocorrelation is as likely real as not
_LEAST_VARIANCE = 0.05  # of one day's, however well a hedge seems to come right


def usual_trust(days: int) -> float:
    """The share that is kept of an estimate from so many days, if it could well be chance."""
    return _TRUST * days / (days + _STEADYING_DAYS)


def belief(errors: float, even_odds: float) -> float:
    """From 0 to 1: how far an estimate that is so many standard errors from zero is believed."""
    odds = (errors / even_odds) ** 4
    return odds / (1 + odds)


def autocorrelations(z: Floats) -> Floats:
    """At lags 1 to `LAGS`: about half of those measured, and all if the first is beyond doubt."""
    moves, bounded = int(np.count_nonzero(z)), z.clip(-WILDEST, WILDEST)
    centred = np.where(z != 0, bounded - bounded.sum() / max(moves, 1), 0.0)
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, LAGS + 1)])
    measured = products / max(float(centred @ centred), 1e-12)
    usual, real = usual_trust(moves), belief(measured.item(0) * math.sqrt(moves), _EVEN_ODDS)
    return np.asarray((usual + (1 - usual) * real) * measured)


def added_variances(correlations: Floats, days: int) -> Floats:
    """What each of so many days adds to the variance of their sum, in days' variances."""
    sums = np.append(0.0, correlations.cumsum())[np.minimum(np.arange(days), len(correlations))]
    return np.asarray(np.maximum(1 + 2 * sums, _LEAST_VARIANCE))
