import itertools

import numpy as np
import pytest

from varcli.models.distributions import ERRORS
from varcli.models.volatility.aparch import Aparch
from varcli.models.volatility.arma import Arma
from varcli.models.volatility.egarch import Egarch
from varcli.models.volatility.estimation import Fitter
from varcli.models.volatility.fallback import arch_equivalent
from varcli.models.volatility.garch import Garch
from varcli.models.volatility.likelihood import likelihood, sample
from varcli.models.volatility.process import Start

FAMILIES = {
    "garch": lambda p, q: Garch(p, 0, q),
    "gjr": lambda p, q: Garch(p, p, q),
    "egarch": lambda p, q: Egarch(p, q, invertible=False),
    "invertible egarch": Egarch,
    "aparch": Aparch,
}
ORDERS = [(1, 1), (1, 0), (2, 1), (1, 2), (3, 3)]
MEANS = [Arma(0, 0), Arma(2, 0), Arma(0, 1), Arma(2, 2)]

pytestmark = [pytest.mark.parametrize("dist", ERRORS), pytest.mark.parametrize("family", FAMILIES)]


def assert_gradient_is_the_slope(evaluate, data, x):
    gradient, unused = np.empty_like(x), np.empty_like(x)
    evaluate(data, x, gradient)
    slopes = [
        (evaluate(data, x + step, unused) - evaluate(data, x - step, unused)) / 2e-7
        for step in 1e-7 * np.eye(len(x))
    ]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-4, err_msg=str(data[:2]))


def test_gradient_is_the_slope_of_the_value(family, dist):
    rng = np.random.default_rng(1)
    errors = ERRORS[dist]
    for orders, mean, backcast, n in itertools.product(ORDERS, MEANS, [1.3, np.nan], [120, 123]):
        process = FAMILIES[family](*orders)
        returns = rng.standard_t(6, n)
        returns[60] *= 1 + 50 * (family == "invertible egarch")  # a shock that it damps
        data = sample(mean, process, errors, returns, backcast)
        evaluate = likelihood(process).evaluate
        theta = process.start(Start(0.1, 0.7, 1.4), 1.0)
        x = np.array([*[0.0] * (1 + sum(mean)), *theta, *errors.start()])
        x += rng.uniform(0.005, 0.03, len(x))
        assert_gradient_is_the_slope(evaluate, data, x)


def test_value_and_forecast_are_archs_at_the_same_parameters(family, dist, sp500):
    returns = 100 * sp500[2000:3000]
    for orders, ar, constant in [((1, 1), 0, True), ((2, 2), 2, True), ((1, 1), 1, False)]:
        process = FAMILIES[family](*orders)
        fitter = Fitter(Arma(ar, 0), process, ERRORS[dist], constant=constant)
        fit = fitter.fit(returns, None)
        *parameters, loglik = fit.parameters().values()
        reference = arch_equivalent(fitter.specification, returns).fix(parameters)
        forecast = reference.forecast(horizon=1)
        assert loglik == pytest.approx(reference.loglikelihood, abs=1e-6)
        assert fit.standardised == pytest.approx(reference.std_resid[ar:], abs=1e-7)
        assert fit.mean == pytest.approx(forecast.mean.iloc[-1, 0])
        assert fit.sigma**2 == pytest.approx(forecast.variance.iloc[-1, 0])
