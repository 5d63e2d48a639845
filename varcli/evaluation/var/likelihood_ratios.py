"""Kupiec's and Christoffersen's tests, with their finite-sample p-values."""

import functools
from collections.abc import Iterable

import numpy as np
from scipy.special import gammaln

from varcli.arrays import Floats
from varcli.evaluation.backtests import Alike, Backtest, BacktestResult, chi_square
from varcli.evaluation.hits import HitSequences
from varcli.evaluation.series import ForecastSeries
from varcli.evaluation.var import coverage
from varcli.evaluation.var.correct_model import NullDistribution, observed, shuffled, simulated
from varcli.evaluation.var.coverage import deviances

_NO_PAIR = "no two consecutive days are scored"


def _kupiec(alike: Alike) -> Iterable[BacktestResult]:
    seen, level = observed(alike), alike[0].level
    n, counts = seen.n, np.arange(seen.n + 1.0)
    ways = gammaln(n + 1) - gammaln(counts + 1) - gammaln(n - counts + 1)
    binomial = np.exp(ways + counts * np.log(level) + (n - counts) * np.log1p(-level))
    rate = deviances(seen.hits, n, level)
    return chi_square(
        rate, 1, NullDistribution.exact(deviances(counts, n, level), binomial).p(rate)
    )


def _independence(alike: Alike) -> Iterable[BacktestResult]:
    ratios, counts = _clustering(alike), observed(alike).hits.tolist()
    nulls = [_shuffled_null(hits, _adjacent(one)) for one, hits in zip(alike, counts, strict=True)]
    return chi_square(ratios, 1, map(NullDistribution.p_of, nulls, ratios), _NO_PAIR)


def _christoffersen(alike: Alike) -> Iterable[BacktestResult]:
    seen, level = observed(alike), alike[0].level
    ratios = deviances(seen.hits, seen.n, level) + _clustering(alike)
    nulls = [_joint_null(level, _adjacent(one)) for one in alike]
    return chi_square(ratios, 2, map(NullDistribution.p_of, nulls, ratios), _NO_PAIR)


def _clustering(alike: Alike) -> Floats:
    counts = (coverage.transitions(one.hit, one.scored) for one in alike)
    return np.array([coverage.independence(one).value for one in counts])


def _adjacent(series: ForecastSeries) -> bytes:
    """For each scored day but the last, whether the next follows it at once. Bytes are hashable."""
    return bytes(np.diff(np.flatnonzero(series.scored)) == 1)


@functools.lru_cache(maxsize=256)
def _shuffled_null(hits: int, adjacent: bytes) -> NullDistribution:
    return NullDistribution.sampled(_markov_ratios(shuffled(len(adjacent) + 1, hits), adjacent))


@functools.lru_cache(maxsize=2)
def _joint_null(level: float, adjacent: bytes) -> NullDistribution:
    draws = simulated(len(adjacent) + 1, level)
    rate = deviances(draws.hits, draws.n, level)
    return NullDistribution.sampled(rate + _markov_ratios(draws, adjacent))


def _markov_ratios(records: HitSequences, gapless: bytes) -> Floats:
    """`coverage.independence` of each record."""
    adjacent = np.frombuffer(gapless, np.bool_)
    pairs = int(np.count_nonzero(adjacent))
    if pairs == 0:
        return np.full(records.size, np.nan)
    leads, follows = np.append(adjacent, False), np.append(False, adjacent)
    after_hit, arrivals = records.total(leads[records.day]), records.total(follows[records.day])
    repeats = records.total(follows[records.day] & (records.wait == 1))
    pooled = arrivals / pairs
    calm = deviances(arrivals - repeats, pairs - after_hit, pooled)
    return calm + deviances(repeats, after_hit, pooled)


TESTS = [
    Backtest("kupiec", _kupiec),
    Backtest("independence", _independence),
    Backtest("christoffersen", _christoffersen),
]
