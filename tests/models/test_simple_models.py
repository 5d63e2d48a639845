"""Each model from an experiment, against NumPy, pandas, SciPy and arch."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from tests.experiments import column, garch_returns, parameters, prices_of, run_prices, run_returns
from varcli.errors import InputError
from varcli.models.core.samples import QuantileRule, sample_law

RETURNS = garch_returns(540, seed=7, nu=6)


@pytest.mark.parametrize(
    "rule", sorted({*get_args(QuantileRule)} - {"level_times_n", "whole_observations"})
)
@pytest.mark.parametrize("size", [7, 50, 250])
def test_quantile_rules_are_numpys_and_es_is_their_integral(rule, size):
    sample = RETURNS[:size]
    for level in (0.01, 0.05, 0.1, 0.33):
        quantile, mean = sample_law(sample, rule).tail(level)
        grid = (np.arange(20_000) + 0.5) / 20_000 * level
        assert quantile == pytest.approx(np.quantile(sample, level, method=rule), rel=1e-12)
        assert mean == pytest.approx(np.quantile(sample, grid, method=rule).mean(), rel=2e-4)


@pytest.mark.parametrize(("size", "count"), [(125, 7), (100, 5), (7, 1)])
def test_whole_observations_give_an_order_statistic_and_a_plain_mean(size, count):
    worst = np.sort(RETURNS[:size])[:count]
    tail = sample_law(RETURNS[:size], "whole_observations").tail(0.05)
    assert tail == pytest.approx((worst[-1], worst.mean()))


def test_hs_is_a_rolling_quantile(tmp_path):
    results = run_returns(tmp_path, RETURNS, ["hs"], window=250, levels=0.05)
    expected = -pd.Series(RETURNS).rolling(250).quantile(0.05).dropna()[:-1]
    np.testing.assert_allclose(column(results, "var"), expected, rtol=1e-10)
    np.testing.assert_allclose(column(results, "realized"), RETURNS[250:], rtol=1e-10)


def test_a_thin_tail_is_warned_of(tmp_path):
    results = run_returns(tmp_path, RETURNS, ["hs"], window=50, levels=[0.01, 0.05])
    [warning] = results.manifest["warnings"]
    assert "at 1% is thinner than one observation" in warning
    assert (column(results, "es") >= column(results, "var")).all()


def test_brw_interpolates_the_age_weighted_distribution(tmp_path):
    entry = {"model": "brw", "decay": 0.97}
    results = run_returns(tmp_path, RETURNS, [entry], window=100, forecasts=1, levels=0.05)
    window = RETURNS[-101:-1]
    weights = 0.03 * 0.97 ** np.arange(100)[::-1] / (1 - 0.97**100)
    order = window.argsort()
    expected = np.interp(0.05, weights[order].cumsum(), window[order])
    assert column(results, "var") == pytest.approx(-expected)


def test_vcv_is_the_normal_law_of_the_window(tmp_path):
    results = run_returns(tmp_path, RETURNS, ["vcv"], window=250, forecasts=1, levels=0.01)
    law = stats.norm(RETURNS[-251:-1].mean(), RETURNS[-251:-1].std(ddof=1))
    assert column(results, "var") == pytest.approx(-law.ppf(0.01))
    assert column(results, "es") == pytest.approx(-law.expect(ub=law.ppf(0.01), conditional=True))
    assert parameters(results)["loglik"].item() == pytest.approx(law.logpdf(RETURNS[-251:-1]).sum())


def test_vcv_estimates_the_degrees_of_freedom(tmp_path):
    results = run_returns(tmp_path, RETURNS, [{"model": "vcv", "dist": "t"}], forecasts=1)
    window = RETURNS[-501:-1]
    nus = np.linspace(3, 15, 2401)[:, None]
    scale = window.std(ddof=1) * np.sqrt(1 - 2 / nus)
    loglik = stats.t.logpdf(window, nus, window.mean(), scale).sum(axis=1)
    assert parameters(results)["nu"].item() == pytest.approx(nus[loglik.argmax(), 0], abs=0.01)


@pytest.mark.parametrize("mean", ["zero", "window"])
def test_ewma_is_pandas_ewm(tmp_path, mean):
    results = run_returns(tmp_path, RETURNS, [{"model": "ewma", "mean": mean}], levels=0.01)
    sigma = np.sqrt(pd.Series(RETURNS**2).ewm(alpha=0.06, adjust=False).mean())
    drift = pd.Series(RETURNS).rolling(500).mean() * (mean == "window")
    expected = -(drift + sigma * stats.norm.ppf(0.01))[499:-1]
    np.testing.assert_allclose(column(results, "var"), expected, rtol=1e-9)


def test_garch_and_its_empirical_tail_are_archs(tmp_path):
    entry = {"model": "garch", "ar": 1, "tail": ["dist", "empirical"], "name": "{tail}"}
    results = run_returns(tmp_path, RETURNS, [entry], forecasts=1, levels=0.05)
    fit = arch_model(100 * RETURNS[-501:-1], mean="AR", lags=1).fit(disp="off", tol=1e-10)
    ahead = fit.forecast(horizon=1)
    mean, sigma = ahead.mean.iloc[-1, 0], np.sqrt(ahead.variance.iloc[-1, 0])
    quantiles = {"dist": stats.norm.ppf(0.05), "empirical": np.nanquantile(fit.std_resid, 0.05)}
    for name, quantile in quantiles.items():
        expected = -(mean + sigma * quantile) / 100
        assert column(results, "var", model=name) == pytest.approx(expected, rel=1e-3)


def test_pinned_parameters_are_used_as_given(tmp_path):
    pins = {"mu": 0.001, "omega": 2e-6, "alpha": 0.1, "beta": 0.85}
    results = run_returns(tmp_path, RETURNS, [{"model": "garch", "params": pins}], levels=0.01)
    variance, expected = 1e-4, []
    for value in RETURNS:
        variance = 2e-6 + 0.1 * (value - 0.001) ** 2 + 0.85 * variance
        expected.append(-0.001 - np.sqrt(variance) * stats.norm.ppf(0.01))
    np.testing.assert_allclose(column(results, "var"), expected[499:-1], rtol=1e-9)


def test_an_unknown_pin_is_refused(tmp_path):
    with pytest.raises(InputError, match="omega"):
        run_returns(tmp_path, RETURNS, [{"model": "garch", "params": {"omgea": 1e-6}}])


def test_hs_revalues_todays_positions(tmp_path):
    prices = prices_of(garch_returns(300, assets=2, seed=8))
    book = {"book": {"units": {"A": 2, "B": -2}}}
    options = {"portfolios": book, "measure": "pnl", "window": 250, "forecasts": 1, "levels": 0.05}
    results = run_prices(tmp_path, prices, ["hs"], **options)
    scenarios = (prices[-251:-1] / prices[-252:-2] - 1) @ (prices[-2] * [2, -2])
    assert column(results, "var") == pytest.approx(-np.quantile(scenarios, 0.05))
    assert column(results, "realized") == pytest.approx((prices[-1] - prices[-2]) @ [2, -2])
