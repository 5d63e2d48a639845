"""Tonight's figures: they are the backtest's, in the right units, and a program can read them."""

import json

import numpy as np
import pandas as pd
import pytest

import varcli
from tests.experiments import frame, garch_returns, prices_of, run
from tests.models.test_registry import BOOKS, every_model
from varcli.models.registry import MODELS
from varcli.results import KEY

FIGURES = ["var", "es", "var_se", "es_se", "state_probability", "status"]


@every_model
@pytest.mark.parametrize(("refit_every", "nights"), [(1, [2, 3, 4]), (2, [3, 4, 5])])
def test_a_forecast_is_what_a_later_backtest_gives(
    tmp_path, monkeypatch, entry, refit_every, nights
):
    """On a block's last day, and the next block's first two. Each night builds on the last."""
    monkeypatch.setattr(MODELS[entry["model"]], "block", 3)
    # Only the ledger is compared.
    monkeypatch.setattr("varcli.nightly.runner.judge", lambda *_: {})
    monkeypatch.setattr("varcli.running.write_night", lambda *_, report: None)
    prices, file = frame(prices_of(garch_returns(307, assets=2, seed=1))), tmp_path / "p.parquet"
    backtest = {"window": 300, "refit_every": refit_every, "first_origin": prices.index[300].date()}
    backtest |= {"sides": ["long", "short"], "horizons": [1, 3], "measure": "pnl"}
    experiment = {"data": {"prices": file}, "portfolios": {"hedged": BOOKS["hedged"]}}
    experiment |= {"backtest": backtest, "models": [entry]}
    for night in nights:
        prices.iloc[: 301 + night].to_parquet(file)
        issued = varcli.forecast(experiment, out=tmp_path / "out", jobs=1).ledger
    prices.to_parquet(file)
    later = run(experiment, jobs=1).forecasts
    later = later.astype(dict.fromkeys([*KEY[:3], "status"], str))
    later = issued[[*KEY, "origin"]].merge(later)
    assert list(issued["origin"].unique()) == list(prices.index[300:][nights])
    # EGARCH's filter breaks down on one of these nights, which must then fail in both.
    assert (issued["status"] == "ok").mean() > 0.6
    pd.testing.assert_frame_equal(issued[FIGURES], later[FIGURES], check_exact=True)


@pytest.mark.parametrize(
    "schedule",
    [{}, {"refit_every": "never"}, {"window": "expanding", "min_window": 30, "refit_every": 7}],
)
def test_they_agree_on_real_blocks_without_a_first_origin(desk, schedule):
    experiment = desk.experiment | {"backtest": {"window": 40} | schedule}
    issued = varcli.forecast(experiment, jobs=1).forecast
    desk.deliver(320)
    later = varcli.run(experiment, jobs=1).forecasts
    assert list(issued["es"]) == list(later.loc[later["origin"] == desk.days[300], "es"])


def test_a_schedule_that_shifts_is_warned_of_where_it_matters(desk):
    desk.experiment["backtest"] = {"window": 200, "forecasts": 20, "refit_every": 7, "levels": 0.05}
    assert "set `first_origin`" in desk.night(300).stderr
    desk.deliver(303)
    later = varcli.run(desk.experiment, jobs=1).forecasts
    agree = desk.ledger["var"] == later.loc[later["origin"] == desk.days[300], "var"].to_numpy()
    assert list(agree) == [True, False]
    desk.experiment["models"] = ["hs"]
    assert "Warning" not in desk.night(303).stderr


@pytest.mark.parametrize("measure", ["return", "log_return", "pnl"])
@pytest.mark.parametrize("kind", ["held", "hedged", "rebalanced"])
def test_money_and_percent_are_those_of_the_worst_scenarios(desk, measure, kind):
    prices = desk.prices.iloc[100:301, :2].to_numpy()
    units = np.array([300, 100 if kind == "held" else -100])
    book, exposures = {"units": dict(zip("AB", units.tolist(), strict=True))}, units * prices[-1]
    if kind == "rebalanced":
        book, exposures = {"weights": {"A": 0.7, "B": 0.3}, "value": 1e6}, np.array([7e5, 3e5])
    desk.experiment["portfolios"] = {"book": book}
    desk.experiment["models"] = [{"model": "hs", "quantile": "inverted_cdf"}]
    desk.experiment["backtest"] |= {"measure": measure, "sides": ["long", "short"]}
    rows = varcli.forecast(desk.experiment).forecast

    gains = np.sort((prices[1:] / prices[:-1] - 1) @ exposures)
    worst = np.array([-gains[:10], gains[:-11:-1]])
    base = np.abs(exposures).sum() if measure == "pnl" else exposures.sum()
    np.testing.assert_allclose(rows["var_money"], worst[:, -1])
    np.testing.assert_allclose(rows["var_percent"], 100 * worst[:, -1] / base)
    # A mean of logarithms is not quite the logarithm of the mean.
    tolerance = 1e-3 if measure == "log_return" else 1e-9
    np.testing.assert_allclose(rows["es_money"], worst.mean(axis=1), rtol=tolerance)
    np.testing.assert_allclose(rows["es_percent"], 100 * rows["es_money"] / base)


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_json_is_strict_and_alone_on_stdout_whatever_goes_wrong(desk):
    desk.prices["C"] = 5.0
    desk.experiment["portfolios"]["płaski"] = {"units": {"C": 1}}
    desk.experiment["gates"] = {"max_var": 0.001, "portfolios": "book"}
    result = desk.night(300, "--json", exits=3)
    content = strict(result.stdout)
    hs, _, _, failed = content["forecasts"]
    assert (hs["origin"], hs["var"]) == (f"{desk.days[300]:%F}", desk.ledger["var"][0])
    parts = [part["es_money"] for part in hs["contributions"].values()]
    assert sum(parts) == pytest.approx(hs["es_money"])
    assert (failed["status"], failed["var"], failed["contributions"]) == ("failed", None, None)
    assert len(content["failed_gates"]) == 2
    assert all(warning in result.stderr for warning in content["warnings"])


def test_the_table_shows_figures_positions_and_the_record(desk):
    desk.night(300)
    result = desk.night(301)
    for text in (f"{desk.ledger['var_money'].iloc[-1]:,.2f}", "contributions", " in 1"):
        assert text in result.stdout
    assert "Added 2 forecasts" in result.stderr


def test_a_night_with_no_forecast_at_all_exits_4_and_says_why(desk):
    desk.prices[["A", "B"]] = 5.0
    desk.experiment["models"] = ["vcv"]
    assert "failed" in desk.night(300, exits=4).stdout
    assert "do not vary" in desk.night(301, "--quiet", exits=4).stderr


@pytest.mark.parametrize(
    ("change", "said"), [({"in_sample": True}, "in-sample"), ({"window": 301}, "has 300 returns")]
)
def test_what_cannot_be_forecast_is_refused(desk, change, said):
    desk.experiment["backtest"] |= change
    assert said in desk("forecast", exits=2).stderr
    assert not desk.ledger_path.parent.exists()
