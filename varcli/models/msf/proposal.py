"""A normal mixture to draw parameters from, refitted to each weighted sample (Cappé et al., 2008).

It lives in coordinates in which the prior is standard normal. Part of the mixture is always the
prior, which bounds the importance weights and can find a mode that has been lost.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from varcli.arrays import Floats

_MOST_COMPONENTS, _DRAWS_TO_A_COMPONENT, _MOST_POINTS = 8, 30, 1500
_MARGIN = 1.2  # on each covariance, since a proposal should err on the wide side
_WIDE_SHARE, _WIDENING, _PRIOR_SHARE = 0.08, 1.7, 0.03


class Mixture(NamedTuple):
    shares: Floats
    means: Floats
    factors: Floats  # lower Cholesky factors

    def draw(self, rng: np.random.Generator, groups: int, members: int, common: int) -> Floats:
        """Groups of draws. The members of one share their first `common` values.

        They are a Latin hypercube, whose means vary less than those of independent draws.
        """
        size = self.means.shape[1]
        edges = self.shares.cumsum()[:-1]
        chosen = edges.searchsorted(_even(rng, groups, 1)[:, 0])
        normal = ndtri(_even(rng, groups * members, size)).reshape(groups, members, size)
        normal[:, :, :common] = ndtri(_even(rng, groups, common))[:, None]
        points = self.means[chosen, None] + normal @ self.factors[chosen].transpose(0, 2, 1)
        return np.asarray(points.reshape(groups * members, -1))

    def log_parts(self, points: Floats) -> Floats:
        """ln(share * density) by component and point, without the constant (2 pi)^(-d/2)."""
        inverses = np.linalg.inv(self.factors)
        whitened = inverses @ points.T - inverses @ self.means[..., None]
        volumes = np.log(self.factors.diagonal(axis1=1, axis2=2)).sum(axis=1)
        heights = np.log(self.shares) - volumes
        return np.asarray(heights[:, None] - 0.5 * np.square(whitened, out=whitened).sum(axis=1))

    def log_density(self, points: Floats) -> Floats:
        parts = self.log_parts(points)
        highest = parts.max(axis=0)
        return np.asarray(highest + np.log(np.exp(parts - highest).sum(axis=0)))


def _even(rng: np.random.Generator, count: int, columns: int) -> Floats:
    """Each column has a uniform number from each of `count` equal intervals, in a random order."""
    ordered = (np.arange(count)[:, None] + rng.random((count, columns))) / count
    return rng.permuted(ordered.clip(1e-300, 1 - 1e-16), axis=0)


def prior(size: int) -> Mixture:
    return Mixture(np.ones(1), np.zeros((1, size)), np.eye(size)[None])


class Cloud(NamedTuple):
    """Weighted points. The weights sum to the number of independent draws that they are worth."""

    points: Floats
    weights: Floats


def fit_mixture(clouds: Sequence[Cloud], rng: np.random.Generator) -> Mixture:
    """A few steps of weighted EM, with as many components as the sample can support."""
    points, weights = (np.concatenate(part) for part in zip(*clouds, strict=True))
    heaviest = np.argsort(weights, kind="stable")[-_MOST_POINTS:]
    points, weights = points[heaviest], weights[heaviest]
    size, shares = points.shape[1], weights / weights.sum()
    count = int(np.clip(weights.sum() // _DRAWS_TO_A_COMPONENT, 1, _MOST_COMPONENTS))
    mean = shares @ points
    overall = (points - mean).T * shares @ (points - mean) + 1e-8 * np.eye(size)
    factor = np.linalg.cholesky(overall)
    centres = points[rng.choice(len(points), count, p=np.sqrt(shares) / np.sqrt(shares).sum())]
    fitted = Mixture(np.full(count, 1 / count), centres, np.tile(0.5 * factor, (count, 1, 1)))
    centred = points - mean
    squares = (centred[:, :, None] * centred[:, None]).reshape(len(points), -1)
    for _ in range(8):
        parts = fitted.log_parts(points)
        counts = np.exp(parts - parts.max(axis=0))
        counts *= weights / counts.sum(axis=0)
        totals = counts.sum(axis=1) + 1e-6
        offsets = counts @ centred / totals[:, None]
        # One draw's worth of the whole sample's spread keeps a small component from collapsing.
        scatter = (counts @ squares).reshape(-1, size, size) + overall
        scatter -= totals[:, None, None] * offsets[:, :, None] * offsets[:, None]
        covariances = _MARGIN * scatter / (totals + 1)[:, None, None]
        fitted = Mixture(totals / totals.sum(), mean + offsets, np.linalg.cholesky(covariances))
    # Too few draws from a minor component cost more than too many.
    flattened = fitted.shares**0.7 / (fitted.shares**0.7).sum()
    return Mixture(
        np.append(flattened * (1 - _WIDE_SHARE - _PRIOR_SHARE), [_WIDE_SHARE, _PRIOR_SHARE]),
        np.vstack([fitted.means, mean, np.zeros(size)]),
        np.concatenate([fitted.factors, [_WIDENING * factor, np.eye(size)]]),
    )
