"""Members' forecasts and their weights to one forecast, without those that are missing."""

from typing import NamedTuple

import numpy as np

from varcli.arrays import Bools, Floats


class Mix(NamedTuple):
    """How much each member counts in each forecast. Members run along the last axis.

    The quantile is sum(of_var v), and the mean below it sum(under_es v) + sum(of_gap (e - v)).
    A row of weights is NaN if no member has that figure.
    """

    of_var: Floats
    under_es: Floats
    of_gap: Floats

    def applied(self, tails: Floats) -> Floats:
        """To the members' tails, or to anything that is linear in them: (..., members, 2)."""
        quantiles, gaps = tails[..., 0], tails[..., 1] - tails[..., 0]
        es = weighted_sum(self.under_es, quantiles) + weighted_sum(self.of_gap, gaps)
        return np.stack([weighted_sum(self.of_var, quantiles), es], axis=-1)


def weighted_sum(weights: Floats, figures: Floats) -> Floats:
    """A figure that has no weight may be missing."""
    return np.asarray(np.where(weights == 0, 0.0, weights * figures).sum(axis=-1))


def by_weights(tails: Floats, weights: Floats, gap_weights: Floats) -> Mix:
    of_var = _among(weights, np.isfinite(tails[..., 0]))
    return Mix(of_var, of_var, _among(gap_weights, np.isfinite(tails.sum(axis=-1))))


def by_median(tails: Floats) -> Mix:
    """The median VaR and the median ES; if a member lacks ES, that VaR and the median gap."""
    quantiles, means = tails[..., 0], tails[..., 1]
    of_var, of_es = _middle(quantiles), _middle(means)
    whole = (np.isfinite(quantiles) == np.isfinite(means)).all(axis=-1, keepdims=True)
    of_gap = np.where(whole, of_es, _middle(means - quantiles))
    return Mix(of_var, np.where(whole, of_es, of_var), of_gap)


def _among(weights: Floats, present: Bools) -> Floats:
    """The weights of those present, summing to 1; equal, if the absent ones had them all."""
    kept = np.where(present, weights, 0.0)
    kept = np.where(kept.sum(axis=-1, keepdims=True) > 1e-9, kept, present)
    return np.asarray(kept / kept.sum(axis=-1, keepdims=True))


def _middle(figures: Floats) -> Floats:
    """Weights that pick the median of the figures that are known."""
    known = np.isfinite(figures)
    ranks = figures.argsort(axis=-1, kind="stable").argsort(axis=-1)
    central = np.abs(2 * ranks + 1 - known.sum(axis=-1, keepdims=True)) <= 1
    return _among(central.astype(float), known)
