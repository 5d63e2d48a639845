"""Tests of the waits between failures, which are geometric under a correct model."""

import functools
from collections.abc import Iterable

import numpy as np
from scipy.special import chdtrc

from varcli.arrays import Floats, Ints
from varcli.evaluation.backtests import Alike, Backtest, BacktestResult, chi_square
from varcli.evaluation.hits import HitSequences
from varcli.evaluation.var.correct_model import NullDistribution, observed, shuffled, simulated
from varcli.evaluation.var.coverage import deviances

# When the waits are all equal the likelihood grows with the shape for ever.
LARGEST_SHAPE = 10.0
_STEPS = 50


def wait_ratios(n: int, level: float) -> Floats:
    """Kupiec's (1995) ratio for a wait of v = 1..n days: that of one failure in v; chi-square(1).

    -2 ln[level (1 - level)^(v - 1) / ((1 / v) (1 - 1 / v)^(v - 1))]
    """
    return deviances(1.0, np.arange(1.0, n + 1), level)


def first_failure(records: HitSequences, level: float) -> Floats:
    """The ratio of each record's wait for its first failure; NaN without one."""
    ratios = np.full(records.size, np.nan)
    first = records.first
    ratios[records.record[first]] = wait_ratios(records.n, level)[records.day[first]]
    return ratios


def between_failures(records: HitSequences, level: float) -> Floats:
    """Haas's (2001) mixed test: the ratio of every wait, plus Kupiec's; chi-square(hits + 1)."""
    waits = records.total(wait_ratios(records.n, level)[records.wait - 1])
    return np.where(records.hits > 0, waits + deviances(records.hits, records.n, level), np.nan)


def weibull(records: HitSequences) -> Floats:
    """Christoffersen and Pelletier's (2004) ratio of Weibull to exponential waits; chi-square(1).

    The spells before the first failure and after the last are censored. With k whole waits, and
    the scale at its maximum, the log-likelihood of the shape b is, but for a constant,
    k ln b - k ln(sum over all spells of D^b) + b (sum over whole waits of ln D).
    NaN with fewer than two failures.
    """
    ratios, usable = np.full(records.size, np.nan), records.hits >= 2
    whole = records.hits[usable] - 1
    mean_log = records.total(np.log(records.wait) * ~records.first)[usable] / whole
    counts, logs = _spells(records)
    starts = counts.cumsum() - counts

    def sums(values: Floats) -> Floats:
        return np.add.reduceat(values, starts)

    # The score is nearly linear in 1 / b, so Newton's method needs no safeguard there.
    inverse, moving = np.ones(len(whole)), np.ones(len(whole), np.bool_)
    for _ in range(_STEPS):
        powers = np.exp(logs * (1 / inverse).repeat(counts))
        total, weighted = sums(powers), powers * logs
        mean = sums(weighted) / total
        variance = sums(weighted * logs) / total - mean**2
        step = (mean - mean_log - inverse) / (1 + variance / inverse**2)
        moved = np.where(moving, np.maximum(inverse + step, 1 / LARGEST_SHAPE), inverse)
        # Each record stops by itself, so that its figure does not depend on the others.
        moving, inverse = np.abs(moved - inverse) > 1e-4 * inverse, moved
        if not moving.any():
            break
    growth = sums(np.exp(logs * (1 / inverse).repeat(counts))) / sums(np.exp(logs))
    ratios[usable] = 2 * whole * ((1 / inverse - 1) * mean_log - np.log(inverse * growth))
    return np.asarray(np.maximum(ratios, 0.0))


def _spells(records: HitSequences) -> tuple[Ints, Floats]:
    """Of the records with two failures or more: how many spells each has, and their log lengths."""
    usable = records.hits >= 2
    kept = usable[records.record]
    before = kept & (records.day > 0)
    after = kept & records.last & (records.day < records.n - 1)
    places = before.cumsum()[after]
    lengths = np.insert(records.wait[before], places, records.n - 1 - records.day[after])
    counts = (records.total(before) + records.total(after))[usable].astype(np.int64)
    return counts, np.log(lengths)


def _duration(alike: Alike) -> Iterable[BacktestResult]:
    seen = observed(alike)
    ratios, nulls = weibull(seen), [_weibull_null(seen.n, hits) for hits in seen.hits.tolist()]
    return chi_square(
        ratios, 1, map(NullDistribution.p_of, nulls, ratios), "fewer than two failures"
    )


@functools.lru_cache(maxsize=256)
def _weibull_null(n: int, hits: int) -> NullDistribution:
    return NullDistribution.sampled(weibull(shuffled(n, hits)))


def _first_failure(alike: Alike) -> Iterable[BacktestResult]:
    seen, level = observed(alike), alike[0].level
    null = NullDistribution.exact(wait_ratios(seen.n, level), (1 - level) ** np.arange(0.0, seen.n))
    ratios = first_failure(seen, level)
    return chi_square(ratios, 1, null.p(ratios), "no failure")


def _between_failures(alike: Alike) -> Iterable[BacktestResult]:
    seen, level = observed(alike), alike[0].level

    def surprise(records: HitSequences) -> Floats:
        """Haas's statistic has a term for each failure, so only its p-value can order records."""
        p = chdtrc(records.hits + 1, between_failures(records, level))
        return np.asarray(-np.log(np.maximum(p, 1e-300)))

    exact_p = NullDistribution.sampled(surprise(simulated(seen.n, level))).p(surprise(seen))
    return chi_square(between_failures(seen, level), seen.hits + 1, exact_p, "no failure")


TESTS = [
    Backtest("duration", _duration, "duration"),
    Backtest("first_failure", _first_failure, "first hit"),
    Backtest("between_failures", _between_failures, "between hits"),
]
