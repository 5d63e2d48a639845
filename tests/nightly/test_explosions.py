"""A jump must not make the paths of a long horizon run away, nor pass as `ok` if they do."""

from pathlib import Path

import numpy as np
import pytest

import varcli
from tests.experiments import cheap, frame, garch_returns, prices_of
from varcli.models.fhs import volatilities

CASE = Path(__file__).parent / "cases/fhs-20d-explodes/e.yaml"


def test_fhs_after_the_break_of_a_peg():
    night = varcli.forecast(CASE, jobs=1)
    rows = night.forecast.set_index(["model", "horizon"])
    assert (rows["status"] == "ok").all()
    for figure in ("var", "es"):
        assert (rows[figure]["fhs"] / rows[figure]["hs"]).between(1, 2).all()
    [warning] = night.manifest["warnings"]
    assert warning.startswith("hs: a window of 250 days has only 12 separate periods of 20 days")


def test_paths_that_do_explode_are_not_ok(monkeypatch):
    monkeypatch.setattr(volatilities, "_shocks", lambda z, _, s: volatilities.Shocks(z, 0 * z, s))
    night = varcli.forecast(CASE, models="fhs", jobs=1)
    assert night.forecast["status"].tolist() == ["ok", "failed"]
    assert "the simulated paths explode" in night.manifest["warnings"][0]


@pytest.mark.parametrize("margin", ["ewma", "garch"])
def test_an_old_jump_keeps_its_size_however_the_volatility_has_changed(margin):
    returns = garch_returns(400) / 10
    returns[100], returns[300:] = -0.2, 5 * returns[300:]
    model = cheap("fhs", margin=margin, quantile="inverted_cdf")
    keys = {"prices": frame(prices_of(returns)), "window": 400, "levels": 1 / 400, "jobs": 1}
    [var] = varcli.forecast(**keys, models=model).forecast["var"]
    assert var == pytest.approx(0.2, abs=2e-3)


def test_an_option_far_from_the_money_may_lose_more_than_on_any_one_day():
    prices = frame(prices_of(np.random.default_rng(0).normal(0, 0.01, 300)))
    expiry = prices.index[-1] + np.timedelta64(28, "D")
    put = {"type": "option", "right": "put", "underlying": "A", "volatility": "8%", "rate": 0}
    put |= {"strike": 0.92 * prices["A"].iloc[-1], "expiry": expiry}
    keys = {"instruments": {"P": put}, "units": {"P": -1}, "horizons": [1, 20], "window": 300}
    rows = varcli.forecast(prices=prices, **keys, models="fhs", levels=0.01, jobs=1).forecast
    assert rows["es"][1] > 100 * rows["es"][0]


@pytest.mark.parametrize(("times", "status"), [(5.0, "ok"), (0.2, "failed")])
def test_the_limit_is_a_multiple_of_a_yields_largest_move_too(monkeypatch, times, status):
    monkeypatch.setattr("varcli.backtest.explosions._TIMES_LARGEST", times)
    yields = frame(4 + np.random.default_rng(0).normal(0, 0.05, (300, 1)).cumsum(axis=0))
    bond = {"type": "bond", "coupon": "4%", "maturity": "2040-06-15", "yield": "A"}
    keys = {"prices": yields, "instruments": {"B": bond}, "units": {"B": 1e6}}
    rows = varcli.forecast(**keys, window=250, horizons=20, models="fhs", jobs=1).forecast
    assert {*rows["status"]} == {status}
