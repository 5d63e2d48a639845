"""McNeil and Frey's (2000) test of the losses beyond VaR."""

import math

import numpy as np
from scipy.special import ndtr

from varcli.evaluation.backtests import BacktestResult, sampled_p
from varcli.evaluation.es.samples import (
    FEWEST_HITS,
    NO_GAP,
    ROUNDING,
    TOO_FEW_HITS,
    ScaledLosses,
    of_shortfall,
)


def mcneil_frey(tail: ScaledLosses) -> BacktestResult:
    """The t statistic of the exceedance residuals, against a positive mean (McNeil and Frey)."""
    if tail.hits < FEWEST_HITS:
        return TOO_FEW_HITS
    if np.count_nonzero(tail.hit_gap) < FEWEST_HITS:
        return NO_GAP
    if np.ptp(tail.residual) < ROUNDING:
        return BacktestResult(reason="every hit has the same residual")
    t = float(tail.residual.mean() / tail.residual.std(ddof=1)) * math.sqrt(tail.hits)
    means, squares = tail.simulated_moments
    # Two simulated failures can fall in one slice of the tail, and then t is infinite.
    with np.errstate(divide="ignore"):
        drawn = means / np.sqrt(np.maximum(squares - means**2, 0.0) / (tail.hits - 1))
    return BacktestResult(t, float(ndtr(-t)), sampled_p(t, drawn))


TESTS = [of_shortfall("mcneil_frey", mcneil_frey)]
