"""Moves that carry over between days, and recipe 2's drift, on markets whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal, stats
from statsmodels.tsa.arima_process import arma_acf
from statsmodels.tsa.stattools import acf

import varcli
from benchmarks.lagged_markets import book, prices, true_var
from tests.experiments import column, frame, prices_of, run
from varcli.models.component.outlook import outlook
from varcli.models.core.carry_over import added_variances, autocorrelations
from varcli.models.fhs.dependence import carried_over, mixtures

# A slow decay, or else the noise of one day's volatility would hide what is tested.
MODELS = [
    {"model": "auto", "paths": 8000, "name": "auto"},
    {"model": "fhs", "decay": 0.99, "paths": 8000, "name": "fhs"},
]
TEN_DAYS = {"window": 1000, "horizons": 10, "levels": 0.01}


def test_a_clear_autocorrelation_is_kept_and_a_doubtful_one_is_halved():
    noise = np.random.default_rng(0).uniform(-1, 1, 2000)
    lagged = signal.lfilter([1, -0.5], 1, noise)
    assert_allclose(autocorrelations(lagged), acf(lagged, nlags=5)[1:], rtol=1e-3)
    kept = autocorrelations(noise) / acf(noise, nlags=5)[1:]
    assert_allclose(kept, 0.55, atol=0.08)
    assert_array_equal(autocorrelations(np.zeros(3)), 0)


def test_the_days_variances_add_up_to_that_of_a_moving_averages_sum():
    correlations = arma_acf([1], [1, 0.4, -0.2, 0.1, 0.1, 0.3], 12)
    sums = [linalg.toeplitz(correlations[:days]).sum() for days in range(1, 13)]
    assert_allclose(added_variances(correlations[1:6], 12).cumsum(), sums)
    assert (added_variances(np.array([-0.7]), 3) > 0).all()


@pytest.mark.parametrize("assets", [1, 4])
@pytest.mark.parametrize(("west", "tolerance"), [(1, 0.1), (-1, 0.15)])
def test_ten_days_of_markets_that_close_half_a_day_apart(west, tolerance, assets):
    keys = TEN_DAYS | book(west, assets) | {"models": MODELS, "forecasts": 1}
    each = [run(prices=prices(1011, True, seed, assets), **keys) for seed in range(6)]
    for model in ("auto", "fhs"):
        found = np.mean([column(results, "var", model=model) for results in each])
        assert found == pytest.approx(true_var(west, True, assets), rel=tolerance), model


def test_without_a_lag_they_are_what_independent_days_give():
    plain = [
        MODELS[0] | {"recipe": 1, "name": "a"},
        MODELS[1] | {"days": "independent", "name": "f"},
    ]
    keys = TEN_DAYS | book(-1) | {"models": MODELS + plain, "forecasts": 1}
    each = [run(prices=prices(1011, False, seed), **keys).forecasts["var"] for seed in range(8)]
    auto, fhs, first_recipe, independent = np.mean(each, axis=0)
    assert_allclose([auto, fhs], [first_recipe, independent], rtol=0.05)


def test_the_stretched_days_have_each_assets_own_variance_and_the_true_correlation():
    z = prices(20_001, True, 0).pct_change().dropna().to_numpy().T / 0.002
    found = mixtures(z, np.array([1.0, -0.2]), 3, carried_over)
    first, *later = np.stack([np.multiply(*found.applied(own)) for own in z], axis=1)
    assert_allclose(first, z)
    assert_allclose(np.cov(later[0]), [[1, 0.8], [0.8, 1]], atol=0.05)


@pytest.mark.parametrize(("factors", "days"), [(30, 4000), (900, 800)])
def test_a_large_books_main_portfolios_are_stretched_and_not_only_the_book(factors, days):
    z = prices(days + 1, True, 0, factors // 2).pct_change().dropna().to_numpy().T / 0.002
    found = mixtures(z, np.ones(factors), 2, carried_over)
    hedge = np.repeat([1, -1], factors // 2)
    second_day = hedge @ [np.multiply(*found.applied(own))[1] for own in z]
    assert second_day.var() < 0.2 * (hedge @ z).var()


def test_each_leg_of_a_lagged_hedge_contributes_half():
    keys = TEN_DAYS | book(-1) | {"models": MODELS, "jobs": 1}
    nights = [varcli.forecast(prices=prices(1001, True, seed), **keys) for seed in range(6)]
    shares = np.mean([night.contributions["share"] for night in nights], axis=0)
    assert_allclose(shares, [0.5] * 4, atol=0.15)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model["name"])
def test_a_horizons_figures_depend_on_no_other_horizon_and_no_idle_asset(model):
    table, keys = prices(400, True, 0, 3), {"window": 300, "forecasts": 2, "models": model}
    held = {"weights": dict.fromkeys(table.columns[1:], 0.2), "first_origin": table.index[330]}
    alone = run(prices=table.iloc[:, 1:], horizons=7, **held, **keys)
    held["weights"]["east0"] = 0.0
    among = run(prices=table, horizons=[1, 7, 40], **held, **keys)
    assert_allclose(column(among, "var", horizon=7), column(alone, "var"), rtol=1e-9)


def test_independent_days_are_the_figures_of_8e43361():
    model, weights = {"model": "fhs", "days": "independent"}, {"SP500": 0.6, "NASDAQ": 0.4}
    results = run(dataset="arch-sample", weights=weights, forecasts=1, models=model, **TEN_DAYS)
    assert_allclose(results.forecasts[["var", "es"]], [[0.179014684, 0.228722132]], rtol=1e-7)


def test_a_lucky_drift_is_dropped_and_a_years_trend_widens_the_forecast():
    noise = np.tile(np.random.default_rng(0).standard_normal(250), 4)
    noise -= noise.mean()
    early_boom, late_boom = (
        noise + np.repeat([0.2, 0, 0, 0], 250),
        noise + np.repeat([0, 0, 0, 0.2], 250),
    )
    plain, early, late = (outlook(z, 60) for z in (noise, early_boom, late_boom))
    assert early.drift == pytest.approx(0, abs=0.002)
    assert late.drift == pytest.approx(0.05, abs=0.002)
    # A drift of 0.2 or -0.2 adds 0.04 to the covariance of each of the 190 pairs of days.
    added = late.variances - added_variances(autocorrelations(late_boom), 60)
    assert added[:20].sum() == pytest.approx(2 * 190 * 0.04, rel=0.03)
    assert_allclose(added[20:], added[20])
    assert_allclose(plain.variances, added_variances(autocorrelations(noise), 60))


def test_a_money_market_fund_keeps_its_drift():
    table = frame(prices_of(np.random.default_rng(0).normal(1e-4, 3e-5, 1000)))
    keys = {"window": 1000, "horizons": [10, 120], "levels": 0.01, "sides": ["long", "short"]}
    rows = varcli.forecast(prices=table, models=MODELS, **keys, jobs=1).forecast
    assert (rows["status"] == "ok").all()
    ten = rows[rows["horizon"] == 10]
    drift = np.where(ten["side"] == "long", 1e-3, -1e-3)
    assert_allclose(ten["var"], stats.norm.isf(0.01) * 3e-5 * np.sqrt(10) - drift, rtol=0.2)


def with_a_put(days=2021):
    """A share of constant volatility, and a put at the money that expires in 40 days."""
    moves = 0.01 * np.random.default_rng(0).standard_normal(days - 1)
    table = frame(prices_of(moves - moves.mean())).assign(PEG=16.0)
    put = {"type": "option", "right": "put", "underlying": "A", "volatility": "PEG", "rate": 0}
    put |= {"strike": table["A"].iloc[-1], "expiry": table.index[-1] + np.timedelta64(40, "D")}
    return {"prices": table, "instruments": {"P": put}, "measure": "pnl", "levels": 0.01}


def black_put(spot, strike, days):
    spread = 0.16 * np.sqrt(days / 365)
    d = np.log(spot / strike) / spread + spread / 2
    return strike * stats.norm.cdf(spread - d) - spot * stats.norm.cdf(-d)


def test_auto_prices_an_option_again_beyond_one_day():
    keys = with_a_put() | {"units": {"P": -1}, "window": 2000, "sides": ["long", "short"]}
    night = varcli.forecast(**keys, models=MODELS[0], horizons=[1, 20], jobs=1)
    spot, rows = keys["prices"]["A"].iloc[-1], night.forecast.query("horizon == 20")
    ends = spot * np.exp(0.01 * np.sqrt(20) * stats.norm.ppf([0.01, 0.99]))
    losses = black_put(ends, spot, 12) - black_put(spot, spot, 40)
    assert_allclose(rows["var"], losses * [1, -1], rtol=0.15)
    assert rows["es"].iloc[1] <= black_put(spot, spot, 40)  # a buyer can lose only the premium
    assert not [text for text in night.manifest["warnings"] if "auto" in text]
    assert_allclose(night.contributions.query("horizon == 20")["var"], rows["var"])
    one_day = varcli.forecast(**keys, models=MODELS[0] | {"recipe": 1}, jobs=1).forecast
    assert_array_equal(night.forecast.query("horizon == 1")["var"], one_day["var"])
    with pytest.raises(varcli.InputError, match="prices it again, such as auto, hs or fhs"):
        varcli.forecast(**keys, models={"model": "auto", "recipe": 1}, horizons=20)


def test_buying_an_option_changes_no_forecast_before_that_day(tmp_path):
    keys = with_a_put(340) | {"window": 300, "horizons": 5, "refit_every": 7, "models": MODELS[0]}
    first, later = keys["prices"].index[[0, 320]]
    rows = [(first, "A", 1), (later, "A", 2), (later, "P", 2)]
    holdings = pd.DataFrame(rows, columns=["date", "asset", "units"])
    traded, before = run(**keys, units=holdings), run(**keys, units=holdings[:2])
    assert_allclose(column(traded, "var")[:20], column(before, "var")[:20], rtol=1e-9)
    assert (column(traded, "var")[20:] < column(before, "var")[20:]).all()
    for end in keys["prices"].index[[319, 320]]:
        night = varcli.forecast(**keys, units=holdings, end=end, out=tmp_path, report=False)
    assert night.forecast["var"].item() == column(traded, "var")[20]
