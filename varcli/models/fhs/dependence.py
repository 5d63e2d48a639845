"""Standardised moves whose sums over independent draws vary as those of consecutive days do.

A few portfolios of the factors hold most of what carries over from day to day: the book itself, and
the first principal components of its exposures. Mixtures of them are found that are uncorrelated
both within a day and across one night (Switzer and Green's maximum autocorrelation factors). Each
mixture is then stretched or shrunk, by its own autocorrelations, and the factors move with it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from varcli.arrays import Floats
from varcli.models.core.carry_over import added_variances, autocorrelations

_COMPONENTS = 3
MOST_MIXTURES = _COMPONENTS + 1
_NEGLIGIBLE = 1e-6  # of a portfolio's deviation, once the others have explained the rest

# What each of so many days adds to the variance of a standardised series' sum.
AddedVariances = Callable[[Floats, int], Floats]


def carried_over(z: Floats, days: int) -> Floats:
    return added_variances(autocorrelations(z), days)


class Mixtures(NamedTuple):
    moves: Floats  # (mixtures, days of the window), with a mean of 0 and a variance of 1
    stretches: Floats  # (days of the horizon, mixtures), less 1

    @classmethod
    def none(cls, window: int, days: int) -> "Mixtures":
        """Nothing carries over from day to day."""
        return cls(np.empty((0, window)), np.empty((days, 0)))

    def loadings(self, z: Floats) -> Floats:
        """(mixtures, factors): a factor's z gains these times the mixtures' stretched moves."""
        return np.asarray(self.moves @ z.T / z.shape[1])

    def sizes(self, z: Floats) -> Floats:
        """(days of the horizon, factors): the size of those moves beside that of `z`.

        A filter sees them divided by it: the stretch stands for what other days add, and so it is
        no news of volatility.
        """
        added = ((1 + self.stretches) ** 2 - 1) @ self.loadings(z) ** 2
        return np.asarray(np.sqrt(1 + added / (np.mean(z * z, axis=1) + 1e-300)).clip(1e-150))

    def applied(self, z: Floats) -> tuple[Floats, Floats]:
        """One factor's moves for each day of the horizon, divided by their size; and that size."""
        sizes = self.sizes(z[None])
        return (z + (self.stretches * self.loadings(z[None]).T) @ self.moves) / sizes, sizes


def mixtures(z: Floats, exposures: Floats, days: int, variances: AddedVariances) -> Mixtures:
    """`z` has a factor to a row, and `exposures` are the book's gains for a z of 1 in each."""
    gains = (z - z.mean(axis=1, keepdims=True))[exposures != 0] * exposures[exposures != 0, None]
    basis = _uncorrelated(np.vstack([gains.sum(axis=0), _principal(gains)]))
    overnight = basis[:, 1:] @ basis[:, :-1].T
    moves = np.linalg.eigh(overnight + overnight.T)[1].T @ basis
    added = np.reshape([variances(own, days) for own in moves], (-1, days))
    return Mixtures(moves, np.sqrt(added.T) - 1)


def _principal(gains: Floats) -> Floats:
    """The first principal components of the rows, or the rows if they are few."""
    factors, days = gains.shape
    if factors <= _COMPONENTS + 1:
        return gains
    size = min(factors, days)
    products = gains @ gains.T if factors <= days else gains.T @ gains
    vectors = eigh(products, subset_by_index=[max(size - _COMPONENTS, 0), size - 1])[1].T
    return np.asarray(vectors @ gains if factors <= days else vectors)


def _uncorrelated(rows: Floats) -> Floats:
    """Rows with a variance of 1 that span the same."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    _, sizes, basis = np.linalg.svd(rows / np.maximum(lengths, 1e-300), full_matrices=False)
    return np.asarray(basis[sizes > _NEGLIGIBLE] * np.sqrt(rows.shape[1]))
