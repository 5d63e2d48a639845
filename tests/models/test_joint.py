"""Recursions of VaR and ES: the papers' formulas, their published losses, and simulated truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import varcli
from tests.experiments import column, frame, garch_returns, parameters, run

LEVEL, WINDOW = 0.05, 600
RETURNS = garch_returns(WINDOW + 20, seed=8, nu=7)


def sample_tail(y):
    quantile = np.sort(y[:WINDOW])[int(LEVEL * WINDOW) - 1]
    return quantile, y[:WINDOW][y[:WINDOW] <= quantile].mean()


def one_factor(y, p):
    delta = p.get("delta", 0.0)
    k = delta * np.log(np.abs(y[:WINDOW])).mean() / (1 - p["beta"])
    for gain in y:
        v, e = p["a"] * np.exp(k), p["b"] * np.exp(k)
        yield v, e
        score = ((gain <= v) * gain / LEVEL - e) / e
        k = p["beta"] * k + p["gamma"] * score + delta * np.log(abs(gain))


def two_factors(y, p):
    v, e = sample_tail(y)
    for gain in y:
        yield v, e
        of_var, of_es = -v * ((gain <= v) - LEVEL), (gain <= v) * gain / LEVEL - e
        v, e = (
            p[f"{n}_w"] + p[f"{n}_b"] * last + p[f"{n}_on_var"] * of_var + p[f"{n}_on_es"] * of_es
            for n, last in (("var", v), ("es", e))
        )


def garch_fz(y, p):
    variance = y[:WINDOW].var()
    for gain in y:
        yield p["mu"] + p["a"] * variance**0.5, p["mu"] + p["b"] * variance**0.5
        variance = p["omega"] + p["beta"] * variance + p["gamma"] * (gain - p["mu"]) ** 2


def caviar(y, p):
    v, e = sample_tail(y)
    gap = v - e
    for gain in y:
        yield v, v - gap if "gamma1" in p else (1 + np.exp(p["gamma0"])) * v
        if "gamma1" in p and gain <= v:
            gap = p["gamma0"] + p["gamma1"] * (v - gain) + p["gamma2"] * gap
        news = p["beta3"] * max(gain, 0) + p.get("beta4", p["beta3"]) * max(-gain, 0)
        v = -(p["beta1"] - p["beta2"] * v + news)


def fitted(returns, model, window=WINDOW, **settings):
    settings |= {"window": window, "refit_every": "never", "levels": LEVEL, "measure": "log_return"}
    results = run(returns=frame(returns), unit="log", models=model, jobs=1, **settings)
    named = parameters(results).iloc[0]
    return results, named.rename(lambda name: name.removesuffix(f"_long_{LEVEL}"))


@pytest.mark.parametrize(
    ("model", "formula"),
    [
        ({"model": "gas"}, one_factor),
        ({"model": "gas", "spec": "hybrid"}, one_factor),
        ({"model": "gas", "spec": "two_factor"}, two_factors),
        ({"model": "garch_fz"}, garch_fz),
        ({"model": "caviar_es"}, caviar),
        ({"model": "caviar_es", "spec": "symmetric_absolute_value"}, caviar),
        ({"model": "caviar_es", "es": "autoregressive"}, caviar),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
def test_the_reported_parameters_give_the_forecasts_and_the_loss_by_the_formula(model, formula):
    results, named = fitted(RETURNS, model)
    v, e = np.array([*formula(RETURNS, named)]).T
    assert_allclose(column(results, "var"), -v[WINDOW:], rtol=1e-7)
    assert_allclose(column(results, "es"), -e[WINDOW:], rtol=1e-7)
    y, v, e = (one[:WINDOW] - named.get("mu", 0.0) for one in (RETURNS, v, e))
    loss = varcli.stats.fz0(y, -v, -e, LEVEL)
    if formula is caviar:
        loss = np.mean(-np.log((LEVEL - 1) / e) - (y - v) * (LEVEL - (y <= v)) / (LEVEL * e))
    else:
        assert loss < varcli.stats.fz0(y, *np.full((WINDOW, 2), sample_tail(y)).T * -1, LEVEL)
    assert named["loss"] == pytest.approx(loss, abs=1e-9)


def test_garch_fz_finds_a_simulated_garch():
    _, named = fitted(garch_returns(20_001, seed=1), "garch_fz", window=20_000)
    assert_allclose(named[["beta", "gamma"]], [0.89, 0.08], atol=0.025)
    quantile = stats.norm.ppf(LEVEL)
    assert_allclose(named[["a", "b"]], [quantile, -stats.norm.pdf(quantile) / LEVEL], rtol=0.03)


@pytest.mark.parametrize(
    ("model", "published"),
    [
        ({"model": "gas"}, 0.603),
        ({"model": "gas", "spec": "hybrid"}, 0.590),
        ({"model": "gas", "spec": "two_factor"}, 0.592),
        ({"model": "garch_fz"}, 0.637),
    ],
    ids=str,
)
def test_a_cold_search_meets_patton_ziegel_and_chens_table_8(vendor_data, model, published):
    days = {"window": "expanding", "first_origin": "1999-12-31", "forecasts": 1}
    results = run(dataset="pzc-sp500", models=model, levels=LEVEL, measure="log_return", **days)
    loss = parameters(results)[f"loss_long_{LEVEL}"].item() + np.log(100)
    assert loss == pytest.approx(published, abs=0.003)


def test_the_hybrid_takes_unchanged_prices():
    returns = np.where(np.arange(len(RETURNS)) % 7 == 0, 0.0, RETURNS)
    assert fitted(returns, {"model": "gas", "spec": "hybrid"})[0].missing == 0
