"""Realized GARCH against its published estimates, and a simulation with known parameters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.experiments import column, frame, garch_returns, parameters, run
from varcli.errors import InputError

TRUE = {"omega": -0.5, "beta": 0.55, "gamma1": 0.4, "xi": -0.2, "phi": 1.0, "tau1": -0.07}
TRUE |= {"tau2": 0.07, "noise_variance": 0.15}


def simulate(log_variance, days, paths, rng):
    """Returns and measures, a day to a row, and the next ln h."""
    p, rows = TRUE, []
    for z, u in rng.standard_normal((days, 2, paths)):
        leverage = p["tau1"] * z + p["tau2"] * (z * z - 1)
        measure = p["xi"] + p["phi"] * log_variance + leverage + p["noise_variance"] ** 0.5 * u
        rows.append((np.exp(log_variance / 2) * z, np.exp(measure)))
        log_variance = p["omega"] + p["beta"] * log_variance + p["gamma1"] * measure
    return *np.moveaxis(rows, 1, 0), log_variance


def on_measure(table, name, **settings):
    model = {"model": "realized_garch", "realized": name, **settings.pop("options", {})}
    data = {"returns": table, "unit": "log", "assets": table.columns[0]}
    data["regressors"] = {table.columns[1]: "level"}
    return run(
        **data, models=model, window="expanding", forecasts=1, measure="log_return", **settings
    )


def test_hansen_huang_and_sheks_estimates_from_a_cold_start(vendor_data):
    """As rugarch quotes them, for percent returns. Their sum leaves out the first three days."""
    table = pd.read_csv(vendor_data / "benchmarks/hhs_spyreal.csv", index_col=0)[1:] * [1, 100]
    table = table[: (table.index <= "2007-12-31").sum() + 1]
    fit, shift = parameters(on_measure(table, "SPY_RK", options={"p": 2})).iloc[0], np.log(1e4)
    fit[["omega", "xi"]] += [(1 - fit["beta"]) * shift, -fit["phi"] * shift]
    published = {"omega": 0.041246, "beta": 0.701210, "gamma1": 0.450677, "gamma2": -0.176043}
    published |= {"xi": -0.179995, "phi": 1.037492, "tau1": -0.067810, "tau2": 0.070158}
    assert_allclose(fit[[*published, "noise_variance"]], [*published.values(), 0.145370], atol=5e-5)
    logliks = fit[["loglik", "returns_loglik"]] - (len(table) - 3) * shift / 2
    assert_allclose(logliks, [-2388.75, -1710.34], atol=0.005)


def test_a_simulation_gives_back_its_parameters_and_its_var_at_one_and_ten_days():
    rng = np.random.default_rng(0)
    returns, measures, next_log_variance = simulate(np.array([-11.0]), 20_000, 1, rng)
    table = frame(np.vstack([np.hstack([returns, measures]), [0.0, 1.0]])).rename(
        columns={"B": "A_rv"}
    )
    results = on_measure(table, "{portfolio}_rv", horizons=[1, 10], levels=0.01)
    fit = parameters(results).iloc[0]
    slopes = [name for name in TRUE if name not in ("omega", "xi")]
    assert_allclose(fit[slopes], [TRUE[name] for name in slopes], atol=0.03)
    gains = simulate(np.full(100_000, next_log_variance[0]), 10, 100_000, rng)[0].cumsum(axis=0)
    assert_allclose(column(results, "var"), -np.quantile(gains[[0, 9]], 0.01, axis=1), rtol=0.03)


def test_closes_alone_are_flagged():
    results = run(returns=frame(garch_returns(501)), unit="log", models="realized_garch")
    assert results.missing == 0
    assert results.manifest["warnings"][0].startswith("few ranges: A, realized_garch")


def test_an_unknown_measure_is_refused():
    model = {"model": "realized_garch", "realized": "rv5"}
    with pytest.raises(InputError, match=r"realized: 'rv5' is not in `data.regressors`; add it"):
        run(returns=frame(garch_returns(501)), unit="log", models=model)


def test_a_blank_measure_gets_a_stand_in_and_one_that_is_often_negative_is_refused():
    returns, measures, _ = simulate(np.array([-11.0]), 400, 1, np.random.default_rng(1))
    table = frame(np.hstack([returns, measures]))

    def with_last(days, measure):
        return on_measure(table.assign(B=[*table["B"][:-days], *[measure] * days]), "B")

    assert_allclose(*(column(with_last(6, one), "var") for one in (np.nan, 0.0)))
    assert "read it as a `level`" in with_last(200, -1.0).manifest["warnings"][0]
