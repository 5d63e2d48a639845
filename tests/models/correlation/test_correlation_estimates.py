"""The second step against plain NumPy, SciPy's optimiser and known parameters."""

import itertools

import numpy as np
import pytest
from scipy import optimize

from tests.models.correlation import plain
from varcli.models.correlation.dynamics import Dynamics
from varcli.models.correlation.estimation import MOST_PAIRS, Summit, neighbours, search
from varcli.models.correlation.likelihood import Pairs, ResidualPanel, composite, full
from varcli.models.correlation.paths import JointShocks
from varcli.models.distributions.inversion import NormalStream


def residuals(days, assets, a=0.04, b=0.92, seed=0):
    target = 0.4 + 0.6 * np.eye(assets)
    z = plain.shocks(np.random.default_rng(seed), days, 1, target, a, b)[:, 0].copy()
    return z, z.T @ z / days


@pytest.mark.parametrize("x", [(0.03, 0.9), (0.2, 0.0), (0.0, 0.5)])
@pytest.mark.parametrize("by_pairs", [False, True])
def test_the_likelihood_and_its_gradient_equal_plain_numpy(x, by_pairs):
    z, target = residuals(150, 4)
    groups = list(itertools.combinations(range(4), 2)) if by_pairs else [range(4)]

    def expected(x):
        return -np.mean([plain.loglik(z[:, list(group)], *x) for group in groups])

    x, gradient = np.array(x), np.empty(2)
    if by_pairs:
        value = composite(Pairs(z, target, *neighbours(4)), x, gradient)
    else:
        value = full(ResidualPanel(z, target), x, gradient)
    assert value == pytest.approx(expected(x), rel=1e-11)
    slopes = [(expected(x + step) - expected(x - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-6, atol=1e-6)


def test_the_search_reaches_scipys_optimum_even_from_a_dead_end():
    z, target = residuals(400, 3)
    best = optimize.minimize(lambda x: -plain.loglik(z, *x), [0.04, 0.9], method="Nelder-Mead")
    for previous in (None, Summit(0.0, np.zeros(2), np.eye(2), 0.0)):
        assert search(ResidualPanel(z, target), previous, 1).value <= best.fun + 1e-6


@pytest.mark.parametrize(("assets", "by_pairs"), [(5, False), (5, True), (80, True)])
def test_known_parameters_are_recovered(assets, by_pairs):
    z, target = residuals(5000, assets)
    sample = Pairs(z, target, *neighbours(assets)) if by_pairs else ResidualPanel(z, target)
    a, b = search(sample, None, 0).x
    assert a == pytest.approx(0.04, abs=0.007)
    assert b == pytest.approx(0.92, abs=0.017)


@pytest.mark.parametrize("assets", [2, 63, 64, 500])
def test_pairs_are_distinct_bounded_and_weigh_each_asset_alike(assets):
    left, right = neighbours(assets)
    assert len({frozenset(pair) for pair in zip(left, right, strict=True)}) == len(left)
    assert len(left) <= MOST_PAIRS
    assert np.ptp(np.bincount([*left, *right], minlength=assets)) == 0


def test_simulated_shocks_follow_the_recursion():
    rng = np.random.default_rng(1)
    z, target = residuals(100, 3)
    dynamics, paths = Dynamics(target, 0.25, 0.7), 100_000
    ahead = dynamics.ahead(z)
    joint = JointShocks(dynamics, ahead, np.array([1.0, -0.5, 0.2]), 4)
    # Not [1]: with day 0 appended, that is the very stream of `rng`.
    streams = [NormalStream(rng) for _ in range(4)]
    ours = joint.draw(rng.standard_normal((4, paths)), streams).transpose(1, 2, 0)
    theirs = plain.shocks(rng, 4, paths, *dynamics, start=ahead)

    def moments(z):
        products = z[..., 0] * z[..., 1]
        return [*(z[-1].T @ z[-1] / paths).ravel(), *(products[:-1] @ products[-1] / paths)]

    np.testing.assert_allclose(moments(ours), moments(theirs), atol=0.035)
