"""FIGARCH's compiled likelihood and paths, against arch and against finite differences."""

import itertools

import numpy as np
import pytest

from benchmarks import peer
from tests.models.volatility.test_likelihood import assert_gradient_is_the_slope
from varcli.models.distributions import ERRORS
from varcli.models.volatility.arma import Arma
from varcli.models.volatility.estimation import Fitter
from varcli.models.volatility.fallback import arch_equivalent
from varcli.models.volatility.figarch import Figarch
from varcli.models.volatility.inference import standard_errors
from varcli.models.volatility.likelihood import likelihood, sample
from varcli.models.volatility.process import Start

# The weights end before, at and after the start of a window of 120 or 123 days.
every_process = pytest.mark.parametrize(
    "process",
    [
        Figarch(1, 1, 1000),
        Figarch(1, 1, 120),
        Figarch(0, 1, 10),
        Figarch(1, 0, 37),
        Figarch(0, 0, 121),
    ],
    ids=str,
)


@every_process
def test_gradient_is_the_slope_of_the_value(process):
    rng, errors = np.random.default_rng(1), ERRORS["skewt"]
    evaluate = likelihood(process).evaluate
    for ar, days in itertools.product([0, 2], [120, 123]):
        data = sample(Arma(ar, 0), process, errors, rng.standard_t(6, days), 1.3)
        x = np.array(
            [*[0.0] * (1 + ar), *process.start(Start(0.1, 0.9, 1.4), 1.0), *errors.start()]
        )
        x += rng.uniform(0.005, 0.03, len(x))
        assert_gradient_is_the_slope(evaluate, data, x)


@every_process
def test_value_and_paths_are_archs_at_the_same_parameters(process, sp500):
    """With a mean, arch's forecast takes another pre-sample variance than its fit did."""
    returns = 100 * sp500[2400:2523]
    fitter = Fitter(Arma(0, 0), process, ERRORS["normal"], constant=False)
    fit = fitter.fit(returns, None)
    *parameters, loglik = fit.parameters().values()
    reference = arch_equivalent(fitter.specification, returns).fix(parameters)
    assert loglik == pytest.approx(reference.loglikelihood, abs=1e-6)
    shocks = np.random.default_rng(1).standard_normal((15, 20))
    theirs = reference.forecast(
        horizon=15, method="simulation", simulations=20, rng=lambda _: shocks.T
    )
    np.testing.assert_allclose(fit.simulate(shocks), theirs.simulations.values[-1].T, atol=1e-6)
    assert fit.simulate(shocks[:1]) == pytest.approx(fit.mean + fit.sigma * shocks[:1])


@pytest.mark.parametrize("first", [0, 1300, 3900])
def test_warm_refits_are_as_likely_as_archs_cold_fits(first, sp500):
    fitter = Fitter(Arma(0, 0), Figarch(1, 1, 1000), ERRORS["normal"])
    windows = peer.windows(sp500, first, 61)
    ours = list(peer.our_logliks(fitter, windows))[::30]
    theirs = [peer.arch_loglik(fitter, window) for window in windows[::30]]
    assert np.subtract(ours, theirs).min() > -1e-3


def test_standard_errors_are_archs(sp500):
    fitter, window = Fitter(Arma(0, 0), Figarch(1, 1, 1000), ERRORS["normal"]), sp500[4000:5000]
    errors = standard_errors(fitter.fit(100 * window, None))
    theirs = peer.arch_fit(fitter, window).std_err
    np.testing.assert_allclose([*errors.robust.values()], theirs, rtol=0.02)
