import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from tests.experiments import column, garch_returns, prices_of, run_prices, run_returns
from varcli.errors import InputError
from varcli.models.core.simulated import Simulated
from varcli.models.distributions import ERRORS
from varcli.models.volatility.aparch import Aparch
from varcli.models.volatility.arma import Arma
from varcli.models.volatility.egarch import Egarch
from varcli.models.volatility.estimation import Fitter
from varcli.models.volatility.garch import Garch

RETURNS = garch_returns(520, seed=11, nu=7)
LOGS = {"unit": "log", "measure": "log_return"}


@pytest.mark.parametrize("process", [Garch(2, 0, 2), Garch(1, 1, 1), Egarch(2, 1), Aparch(1, 2)])
def test_filtering_a_simulated_path_gives_back_its_shocks(process):
    fitter = Fitter(Arma(2, 1), process, ERRORS["normal"])
    fit = fitter.fit(garch_returns(1000, seed=12), None)
    shocks = np.random.default_rng(0).standard_normal((6, 2))
    path = fit.simulate(shocks)[:, 1]
    again = fitter.advance(np.append(garch_returns(1000, seed=12), path), fit)
    np.testing.assert_allclose(again.standardised[-6:], shocks[:, 1], rtol=1e-8)


@pytest.mark.parametrize(
    ("dist", "shape"), [("normal", []), ("t", [0.2]), ("skewt", [0.2, -0.3]), ("ged", [1.3])]
)
def test_draws_follow_their_law(dist, shape):
    law = ERRORS[dist].law(np.array(shape))
    sample = Simulated(law.draw(np.random.default_rng(1), 200_000))
    for level in (0.01, 0.3, 0.95):
        gaps = np.abs(np.subtract(sample.tail(level), law.tail(level)))
        assert (gaps < 4 * np.array(sample.error(level))).all()


@pytest.mark.parametrize("step", [1, 2, 37])
def test_the_tail_is_numpys_wherever_the_worst_paths_stand(step):
    gains = np.random.default_rng(step).standard_normal(4000).round(2)
    gains[::step] -= 9
    law = Simulated(gains)
    for level in (0.01, 0.1, 0.4, 0.9):
        worst = np.sort(gains)[: round(4000 * level)]
        expected = np.quantile(gains, level, method="hazen"), worst.mean()
        assert law.tail(level) == pytest.approx(expected)


def test_the_standard_error_is_the_spread_between_samples():
    rng = np.random.default_rng(2)
    clusters = np.arange(4000) // 20
    for grouping, common in ((None, 0.0), (clusters, 0.7)):
        laws = [
            Simulated(rng.standard_normal(4000) + common * rng.normal(size=200)[clusters], grouping)
            for _ in range(400)
        ]
        spread = np.std([law.tail(0.05) for law in laws], axis=0)
        assert np.mean([law.error(0.05) for law in laws], axis=0) == pytest.approx(spread, rel=0.12)


def test_ten_days_of_garch_are_archs_simulation(tmp_path):
    entry = {"model": "garch", "dist": "t", "ar": 1}
    results = run_returns(tmp_path, RETURNS, [entry], forecasts=1, horizons=10, **LOGS)
    model = arch_model(100 * RETURNS[-501:-1], mean="AR", lags=1, dist="t")
    model.distribution = type(model.distribution)(seed=3)
    paths = model.fit(disp="off").forecast(horizon=10, method="simulation", simulations=50_000)
    expected = -np.quantile(paths.simulations.values[-1].sum(axis=1), [0.01, 0.05]) / 100
    assert (abs(column(results, "var") - expected) < 5 * column(results, "var_se")).all()


def test_independent_normal_days_add_up(tmp_path):
    results = run_returns(tmp_path, RETURNS, ["vcv"], forecasts=1, horizons=9, levels=0.01, **LOGS)
    window = RETURNS[-501:-1]
    expected = -stats.norm.ppf(0.01, 9 * window.mean(), 3 * window.std(ddof=1))
    assert column(results, "var") == pytest.approx(expected, abs=4 * column(results, "var_se")[0])


def test_an_empirical_tail_bootstraps_the_residuals(tmp_path):
    returns = np.tile([0.01, 0.01, 0.01, -0.03], 130)
    entry = {"model": "vcv", "tail": "empirical"}
    results = run_returns(tmp_path, returns, [entry], forecasts=1, horizons=3, levels=[0.01, 0.05])
    assert column(results, "var") == pytest.approx([1 - 0.97**3, 1 - 0.97**2 * 1.01])


@pytest.mark.parametrize("holdings", ["current", "historical"])
def test_hs_uses_overlapping_returns(tmp_path, holdings):
    prices = prices_of(garch_returns(262, assets=2))
    options = {"portfolios": {"book": {"units": {"A": 3, "B": 1}}}, "measure": "pnl", "window": 250}
    entry = {"model": "hs", "holdings": holdings}
    results = run_prices(tmp_path, prices, [entry], horizons=5, levels=0.05, **options)
    values = prices @ [3, 1]
    scenarios = {
        "current": (prices[5:251] / prices[:246] - 1) @ (prices[250] * [3, 1]),
        "historical": (values[5:251] / values[:246] - 1) * values[250],
    }
    assert column(results, "var")[0] == pytest.approx(-np.quantile(scenarios[holdings], 0.05))
    expected = pd.Series(values).diff(5).shift(-5)[250:-1]
    np.testing.assert_allclose(column(results, "realized"), expected)
    assert results.coverage["n"].item() == 8
    assert results.forecasts["target"].isna().sum() == 4


def test_a_rebalanced_portfolio_compounds(tmp_path):
    returns = garch_returns(60, assets=2)
    options = {"portfolios": {"mix": {"weights": "equal"}}, "window": 50, "horizons": 4}
    results = run_prices(tmp_path, prices_of(returns), ["hs"], levels=0.1, **options)
    expected = np.prod(1 + returns[50:54].mean(axis=1)) - 1
    assert column(results, "realized")[0] == pytest.approx(expected)


def test_the_square_root_rule_is_explicit(tmp_path):
    entry = {"model": ["hs", "garch"], "scaling": "sqrt"}
    results = run_returns(tmp_path, RETURNS, [entry], horizons=[1, 4])
    for name in ("var", "es"):
        assert column(results, name, horizon=4) == pytest.approx(
            2 * column(results, name, horizon=1)
        )


def test_a_horizon_does_not_depend_on_the_others_but_on_the_seed(tmp_path):
    def var(horizons, seed):
        models = ["garch", "sv_garch", "dcc"]
        results = run_returns(tmp_path, RETURNS, models, forecasts=2, horizons=horizons, seed=seed)
        return column(results, "var", horizon=2)

    assert (var([2], 1) == var([1, 2, 10], 1)).all()
    assert (var([2], 1) != var([2], 2)).all()


def test_caviar_has_no_longer_horizon_and_says_so(tmp_path):
    results = run_returns(tmp_path, RETURNS, ["hs", "caviar"], horizons=[1, 5])
    assert set(column(results, "horizon", model="caviar")) == {1}
    assert results.missing == 0
    assert any(note.startswith("caviar: ") for note in results.manifest["notes"])
    with pytest.raises(InputError, match="caviar forecasts none of these horizons"):
        run_returns(tmp_path, RETURNS, ["caviar"], horizons=5)


def test_a_window_must_hold_the_horizon(tmp_path):
    with pytest.raises(InputError, match="too short to hold 20-day returns"):
        run_returns(tmp_path, RETURNS, ["hs"], window=15, horizons=20)
