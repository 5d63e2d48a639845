"""Hansen, Lunde and Nason's model confidence set, with the range statistic.

It gives the p-values of arch's `MCS`, which takes seconds to import and searches every pair of
models again after each elimination.
"""

import functools

import numpy as np

from varcli.arrays import Floats, Ints

RESAMPLES = 1000
SEED = 0
ROUNDING = 1e-12


@functools.lru_cache(maxsize=8)
def block_starts(n: int, block: int) -> Ints:
    """The first days of the blocks of a circular bootstrap, a row for each resample."""
    starts = np.random.default_rng(SEED).integers(n, size=(RESAMPLES, -(-n // block)))
    return np.asfortranarray(starts)  # they are read a column at a time


def resampled_errors(losses: Floats, starts: Ints, block: int) -> Floats:
    """Each model's (row's) mean loss in each resample, less its mean loss in the sample."""
    n = losses.shape[1]
    centred = (losses - losses.mean(axis=1, keepdims=True)).T
    running = np.cumsum(np.vstack([np.zeros(len(losses)), centred, centred[:block]]), axis=0)
    last = n - block * (starts.shape[1] - 1)
    total = running[starts[:, -1] + last] - running[starts[:, -1]]
    blocks = np.ascontiguousarray(running[block : block + n] - running[:n])
    for first in starts.T[:-1]:
        total += blocks.take(first, axis=0)
    errors: Floats = np.ascontiguousarray(total.T) / n
    return errors


def confidence_p(losses: Floats, starts: Ints, block: int) -> Floats:
    """The p-value of each row of daily losses, which must be finite and all different.

    Each step drops the model with the largest t statistic against any other still in the set. Its
    p-value is the share of resamples with a larger one, or an earlier step's if that is higher.
    """
    count, means = len(losses), losses.mean(axis=1)
    errors = resampled_errors(losses, starts, block)
    spread = np.zeros((count, count))
    for model in range(1, count):
        gaps = errors[:model] - errors[model]
        spread[model, :model] = np.sqrt(np.einsum("ij,ij->i", gaps, gaps) / gaps.shape[1])
    # Losses that differ by a constant have no spread; the floor makes their t huge, not infinite.
    size = np.abs(losses).mean(axis=1)
    floor = ROUNDING * np.maximum(size, size[:, None]) + np.finfo(np.float64).tiny
    spread = np.maximum(spread + spread.T, floor)
    order, statistics = _eliminate((means[:, None] - means) / spread)

    # The order does not depend on the resamples, so going through it backwards meets each pair
    # once: a set's largest statistic is the smaller set's, or one of the added model's.
    errors, spread = errors[order], spread[np.ix_(order, order)]
    steps, largest = np.ones(count), np.zeros(errors.shape[1])
    for step in range(count - 2, -1, -1):
        gaps = np.abs(errors[step + 1 :] - errors[step])
        gaps /= spread[step, step + 1 :, None]
        largest = np.maximum(largest, gaps.max(axis=0))
        steps[step] = np.mean(largest >= statistics[step])
    p = np.empty(count)
    p[order] = np.maximum.accumulate(steps)
    return p


def _eliminate(t: Floats) -> tuple[list[int], list[float]]:
    """The models from the first dropped to the last left, and the statistic that dropped each."""
    order, statistics = [], []
    for _ in range(len(t)):
        worst = int(t.argmax()) // len(t)
        order.append(worst)
        statistics.append(float(t[worst].max()))
        t[worst] = t[:, worst] = -np.inf
    return order, statistics
