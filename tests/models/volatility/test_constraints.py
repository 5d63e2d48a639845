"""EGARCH stays invertible, APARCH stationary, and a window that is too short is called so."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special

import varcli
from benchmarks import egarch as markets
from varcli.models.distributions import ERRORS
from varcli.models.volatility.aparch import Aparch
from varcli.models.volatility.arma import Arma
from varcli.models.volatility.egarch import Egarch
from varcli.models.volatility.estimation import Fitter
from varcli.models.volatility.fallback import arch_distribution, arch_equivalent
from varcli.models.volatility.likelihood import sample
from varcli.models.volatility.stationarity import persistence

CASES = Path(__file__).parent / "cases"


def fitter(process, dist="normal", **options):
    return Fitter(Arma(0, 0), process, ERRORS[dist], **options)


def true_persistence(named, dist):
    """By SciPy's integration of arch's density."""
    law, shape = arch_distribution(ERRORS[dist]), [named[k] for k in ("nu", "skew") if k in named]

    def integrand(z):
        density = np.exp(law.loglikelihood(np.array(shape), np.array([z]), np.ones(1)))
        return (abs(z) - named["gamma1"] * z) ** named["delta"] * density

    moment = sum(integrate.quad(integrand, *side)[0] for side in ((-np.inf, 0), (0, np.inf)))
    return named["alpha1"] * moment + named["beta1"]


@pytest.fixture(scope="module")
def explosive():
    """GARCH with alpha + beta = 1.06, whose variance is infinite."""
    returns, variance = np.random.default_rng(5).standard_normal(800), 1.0
    for day in range(800):
        returns[day] *= np.sqrt(variance)
        variance = 0.05 + 0.46 * returns[day] ** 2 + 0.6 * variance
    return returns


def test_after_a_peg_breaks_egarch_is_near_one_percent_or_not_ok():
    models = [{"model": "egarch", "dist": ["normal", "t"], "name": "{dist}"}]
    results = varcli.run(CASES / "egarch-peg-break/e.yaml", models=models, jobs=1)
    usable = results.forecasts.query("status == 'ok'")
    assert usable["model"].tolist() == ["t"] * 30
    assert usable["var"].between(0.01, 0.015).all()
    assert "one return dominates the fit; use `dist: t`" in results.manifest["warnings"][0]


def test_the_unconstrained_fit_gives_no_absurd_forecast_as_ok():
    models = [{"model": "egarch", "invertible": False}]
    forecasts = varcli.run(CASES / "egarch-peg-break/e.yaml", models=models, jobs=1).forecasts
    assert (forecasts["status"] != "ok").any()
    assert forecasts.loc[forecasts["status"] == "ok", "var"].max() < 0.06


def test_the_swiss_franc_after_its_peg(vendor_data):
    rates = {"prices": next(vendor_data.glob("official/*.zip")), "assets": ["CHF"]}
    days = {"window": 1000, "first_origin": "2015-10-01", "forecasts": 40, "levels": 0.01}
    models = [{"model": "egarch", "dist": ["normal", "t"], "name": "{dist}"}]
    forecasts = varcli.run(**rates, **days, models=models, jobs=1).forecasts
    assert forecasts.query("model == 't'")["status"].tolist() == ["ok"] * 40
    assert forecasts["var"].dropna().between(0.005, 0.03).all()


def test_on_real_markets_egarch_forecasts_every_day_and_stays_near_garch(vendor_data):
    models = [markets.MODELS[0], {"model": "egarch", "dist": "t"}]
    for name in ("HYG", "ETHUSDT"):
        rows = markets.backtest(vendor_data / f"markets/{name}.csv", models, 50)
        egarch = rows.loc["egarch-t"]
        assert egarch["failed"] == egarch["stale"] == 0
        assert 0.25 < egarch["lowest ratio"] < egarch["highest ratio"] < 4


def test_the_invertible_filter_forgets_its_start_whatever_the_returns():
    returns = np.random.default_rng(2).standard_cauchy(600)
    pins = {"mu": 0.0, "omega": 0.02, "alpha": 0.3, "gamma": -0.3, "beta": 0.95}
    model = fitter(Egarch(1, 1), pinned=pins)
    whole, late = (model.fit(returns[first:], None) for first in (0, 300))
    assert late.sigma == pytest.approx(whole.sigma, rel=1e-6)


def test_a_simulated_day_follows_the_filter_after_a_shock_that_is_damped(sp500):
    model = fitter(Egarch(1, 1))
    fit = model.fit(sp500[:1000], None)
    first, second = fit.simulate(np.array([[-30.0], [1.0]]))[:, 0]
    moved = model.advance(np.append(sp500[:1000], first), fit)
    assert second == pytest.approx(moved.mean + moved.sigma)


def test_no_shock_lowers_the_volatility_unless_asked(sp500):
    free, held = (fitter(Egarch(1, 1, on)).fit(sp500[700:1700], None).parameters() for on in (0, 1))
    assert free["alpha1"] < abs(free["gamma1"])
    assert held["alpha1"] == pytest.approx(abs(held["gamma1"]))


@pytest.mark.parametrize("dist", ERRORS)
@pytest.mark.parametrize(("gamma", "delta"), [(0.0, 2.0), (0.9, 0.6), (-0.4, 3.2)])
def test_persistence_equals_scipys_integral(dist, gamma, delta):
    model = fitter(Aparch(1, 1), dist).specification
    given = {"mu": 0.0, "omega": 0.1, "alpha1": 0.2, "gamma1": gamma, "beta1": 0.7, "delta": delta}
    given |= {"nu": 1.3 if dist == "ged" else 4.5, "skew": -0.3}
    named = {p.name: given[p.name] for p in model.parameters}
    x = np.array([p.convert(named[p.name]) for p in model.parameters])
    data = sample(model.mean, model.process, model.errors, np.zeros(9), 1.0)
    assert persistence(model, data, x) == pytest.approx(true_persistence(named, dist), abs=2e-5)


def test_aparch_may_have_alpha_and_beta_above_one(sp500):
    named = fitter(Aparch(1, 1), "t").fit(sp500[400:1400], None).parameters()
    assert named["alpha1"] + named["beta1"] > 1.001
    assert true_persistence(named, "t") < 1


@pytest.mark.parametrize("pins", [{}, {"alpha": 0.5}, {"beta": 0.6}])
@pytest.mark.parametrize("dist", ["normal", "skewt"])
def test_aparch_is_never_explosive(explosive, dist, pins):
    named = fitter(Aparch(1, 1), dist, pinned=pins).fit(explosive, None).parameters()
    assert 0.99 < true_persistence(named, dist) < 1 + 1e-5
    assert all(named[f"{name}1"] == pin for name, pin in pins.items())


def test_scipy_finds_no_better_stationary_aparch(explosive):
    model = fitter(Aparch(1, 1))
    fit = model.fit(explosive, None)
    named = model.specification.named(fit.x, fit.window.scale)
    peer = arch_equivalent(model.specification, explosive)

    def cost(x):
        mu, omega, alpha, gamma, delta = x
        moment = 2 ** (delta / 2) * special.gamma((delta + 1) / 2) / np.sqrt(np.pi)
        beta = 1 - alpha * moment * ((1 + gamma) ** delta + (1 - gamma) ** delta) / 2
        return -peer.fix([mu, omega, alpha, gamma, beta, delta]).loglikelihood

    start = [value for name, value in named.items() if name != "beta1"]
    bounds = [(-1, 1), (0, 1), (0, 1), (-1, 1), (0.05, 4)]
    best = optimize.minimize(cost, start, method="Nelder-Mead", bounds=bounds)
    assert fit.loglik == pytest.approx(-best.fun, abs=0.01)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("garch-normal", {"model": "garch"}),
        ("gjr-t", {"model": "gjr", "dist": "t"}),
        ("egarch-skewt", {"model": "egarch", "dist": "skewt", "invertible": False}),
    ],
)
def test_rolling_var_is_near_rugarchs(vendor_data, sp500, name, model):
    theirs = pd.read_csv(vendor_data / f"peers/rugarch_roll_2018_{name}.csv")
    returns = pd.Series(sp500[-1100:], pd.bdate_range(end="2018-12-31", periods=1100))
    settings = {"unit": "log", "measure": "log_return", "window": 1000, "levels": 0.01, "jobs": 1}
    ours = varcli.run(returns=returns, models=[model | {"presample": "sample"}], **settings)
    assert_allclose(ours.forecasts["realized"], theirs["realized"], atol=1e-12)
    assert_allclose(ours.forecasts["var"], theirs["var01"], rtol=0.007)


def test_a_window_too_short_for_its_model_is_warned_of():
    case = CASES / "short-window-garch/e.yaml"
    [warning] = varcli.run(case, jobs=1).manifest["warnings"]
    assert "garch: a window of 38 returns is too short to identify the model" in warning
    pinned = {"model": "garch", "params": {"alpha": 0.05, "beta": 0.9}}
    assert not varcli.run(case, models=["vcv", pinned], jobs=1).manifest["warnings"]
