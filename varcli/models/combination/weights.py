"""Members' weights from their past forecasts and the outcomes (Taylor, 2020).

With the quantile v and the mean e below it, a combination is v = sum w v_i and
e = v + sum u (e_i - v_i). The score is FZ0; or the tick loss, if a member has no ES.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from varcli.arrays import Floats

LEAST_PAST = 50
_SHARPNESS = np.logspace(-4, 1, 51)  # the values of lambda that are tried


class Past(NamedTuple):
    """Members' forecasts with known outcomes, in units of their mean VaR. A day to a row."""

    quantiles: Floats
    gaps: Floats | None  # e - v
    gains: Floats
    level: float

    @classmethod
    def of(cls, tails: Floats, gains: Floats, level: float) -> "Past":
        """Each day has a forecast. A member that lacked it is given the mean of the others'."""
        quantiles, gaps = _filled(tails[..., 0]), tails[..., 1] - tails[..., 0]
        has_es = np.isfinite(gaps).any(axis=0).all() and np.isfinite(gaps).any(axis=1).all()
        unit = float(np.abs(quantiles).mean()) or 1.0
        usable = has_es and quantiles.max() < 0  # FZ0 takes the logarithm of ES
        return cls(quantiles / unit, _filled(gaps) / unit if usable else None, gains / unit, level)

    def score(self, weights: Floats, gap_weights: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean score of each column of weights, and its gradients in the two kinds."""
        v, gains, days = self.quantiles @ weights, self.gains[:, None], len(self.gains)
        by_v = (gains <= v) / self.level - 1
        if self.gaps is None:
            return (
                ((v - gains) * by_v).mean(axis=0),
                self.quantiles.T @ by_v / days,
                0 * gap_weights,
            )
        e = v + self.gaps @ gap_weights
        ratio = (v - np.maximum(v - gains, 0.0) / self.level) / e
        by_e = (1 - ratio) / e
        slopes = self.quantiles.T @ (by_e - by_v / e) / days, self.gaps.T @ by_e / days
        return (ratio + np.log(-e) - 1).mean(axis=0), *slopes


def relative_score(past: Past) -> Floats:
    """w = u, in proportion to exp(-lambda * the member's total score), for the best lambda."""
    alone = np.eye(past.quantiles.shape[1])
    totals = len(past.gains) * past.score(alone, alone)[0]
    tried = softmax(-np.outer(totals, _SHARPNESS), axis=0)
    best = tried[:, past.score(tried, tried)[0].argmin()]
    return np.array([best, best])


def minimum_score(past: Past) -> Floats:
    """The w and u, each of which is not negative and sums to 1, with the lowest score."""
    from scipy import optimize  # slow to import

    size = past.quantiles.shape[1]

    def objective(x: Floats) -> tuple[float, Floats]:
        value, *slopes = past.score(x[:size, None], x[size:, None])
        return value.item(), np.concatenate(slopes).ravel()

    equal, sums = np.full(2 * size, 1 / size), np.repeat(np.eye(2), size, axis=1)
    found = optimize.minimize(
        objective,
        equal,
        jac=True,
        method="SLSQP",
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(sums, 1, 1),
        tol=1e-8,
    )
    # The score has kinks, on which the optimiser may stop without reporting success.
    both = np.maximum(found.x if found.fun < objective(equal)[0] else equal, 0.0).reshape(2, size)
    both /= both.sum(axis=1, keepdims=True)
    return np.asarray(both if past.gaps is not None else both[[0, 0]])


def _filled(figures: Floats) -> Floats:
    known = np.isfinite(figures)
    means = np.where(known, figures, 0.0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    return np.where(known, figures, means[:, None])
