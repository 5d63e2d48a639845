"""Risk by tag, by kind of factor, and against a benchmark, beside closed forms in NumPy."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import varcli
from tests.experiments import cheap, frame, garch_returns, prices_of, with_bars
from varcli.models.registry import MODELS

PRICES = frame(prices_of(garch_returns(330, assets=3, seed=6)))
RETURNS = PRICES.pct_change()[-300:].to_numpy()
LAST = PRICES.iloc[-1].to_numpy()
KEYS = {"prices": PRICES, "window": 300, "levels": 0.05, "models": "hs", "jobs": 1}
UNITS = {"A": 30, "B": 10, "C": -15}


def by(table, column):
    return table.set_index(column)["var_money"]


def test_a_tag_from_the_file_splits_an_asset_between_its_rows(desk):
    rows = "asset,units,Strategy,sector\nA,300,value,banks\nA,-100,hedge,banks\nB,100,value,\n"
    Path("book.csv").write_text(rows)
    desk.experiment["portfolios"]["book"] = {
        "units": "book.csv",
        "group_by": ["strategy", "sector"],
    }
    [night, _] = json.loads(desk.night(300, "--json").stdout)["forecasts"]
    a, b = (night["contributions"][asset]["var_money"] for asset in "AB")
    tags = {
        tag: {group: figures["var_money"] for group, figures in groups.items()}
        for tag, groups in night["tag_contributions"].items()
    }
    assert tags["strategy"] == pytest.approx({"value": 1.5 * a + b, "hedge": -0.5 * a})
    assert tags["sector"] == pytest.approx({"banks": a, "(none)": b})
    assert "strategy" in desk.night(300).stdout


def test_tags_of_the_experiment_and_of_instruments_reach_a_sum():
    night = varcli.forecast(
        **KEYS,
        instruments={"F": {"type": "future", "underlying": "C", "sector": "index"}},
        portfolios={
            "cash": {"units": {"A": 30, "B": 10}, "tags": {"sector": {"A": "oil", "B*": "gas"}}},
            "hedge": {"units": {"F": -15, "A": 10}},
            "firm": {"sum": ["cash", "hedge"], "group_by": ["sector", "type"]},
        },
    )
    assets = by(night.contributions.query("portfolio == 'firm'"), "asset")
    groups = by(night.tag_contributions, ["tag", "group"]).to_dict()
    assert groups == pytest.approx(
        {
            ("sector", "oil"): 0.75 * assets["A"],
            ("sector", "(none)"): 0.25 * assets["A"],
            ("sector", "gas"): assets["B"],
            ("sector", "index"): assets["F"],
            ("type", "share"): assets["A"] + assets["B"],
            ("type", "future"): assets["F"],
        }
    )


def test_a_tag_that_nothing_has_is_refused():
    with pytest.raises(varcli.InputError, match="has a sector; add a column"):
        varcli.forecast(**KEYS, units=UNITS, group_by="sector")


@pytest.mark.parametrize("model", ["vcv", "hs"])
def test_currency_risk_apart_from_price_risk_is_eulers(model):
    days = pd.bdate_range("2000", periods=4001)
    covariance = np.array([[1.0, 0.3, -0.2], [0.3, 1.0, 0.1], [-0.2, 0.1, 0.8]]) * 2.5e-5
    moves = np.random.default_rng(3).multivariate_normal(np.zeros(3), covariance, len(days))
    levels = pd.DataFrame(np.exp(moves.cumsum(axis=0)), days, ["HOME", "ABROAD", "XXX"])
    night = varcli.forecast(
        **KEYS | {"prices": levels[["HOME", "ABROAD"]], "window": 4000, "models": model},
        currencies={"ABROAD": "XTS"},
        fx={"rates": (1 / levels[["XXX"]]).set_axis(["XTS"], axis=1), "per": "EUR"},
        portfolios={"book": {"values": {"HOME": 100, "ABROAD": 200}, "currency": "EUR"}},
    )
    home, abroad = night.contributions["exposure"]
    exposures = np.array([home, abroad, abroad])
    euler = exposures * (covariance @ exposures) / (exposures @ covariance @ exposures)
    kinds = night.factor_contributions.set_index("factor")
    assert_allclose(
        kinds.loc["currency", ["var_share", "share"]].astype(float), euler[2], atol=0.03
    )
    assert_allclose(kinds["var_money"].sum(), night.forecast["var_money"])
    assert {*kinds.index} == {"currency", "price"}


def test_an_option_has_price_volatility_and_time():
    put = {"type": "option", "right": "put", "underlying": "A", "strike": LAST[0]}
    put |= {"expiry": PRICES.index[-1] + pd.Timedelta(days=60), "volatility": "VOL"}
    night = varcli.forecast(
        **KEYS | {"prices": PRICES.assign(VOL=20 * PRICES["B"] / LAST[1])},
        instruments={"PUT": put},
        units={"PUT": 100},
    )
    kinds = by(night.factor_contributions, "factor")
    assert {*kinds.index} == {"price", "volatility", "time"}
    assert kinds["price"] > kinds["time"] > 0
    assert_allclose(kinds.sum(), night.forecast["var_money"])


@pytest.mark.parametrize("measure", ["return", "log_return", "pnl"])
@pytest.mark.parametrize("rebalance", ["daily", "monthly"])
def test_active_var_and_tracking_error(measure, rebalance):
    index = {"weights": {"A": 0.5, "C": 0.5}, "value": 7, "rebalance": rebalance}
    fund = {"units": {"A": 30, "B": 10, "cash": 500}, "benchmark": "index"}
    night = varcli.forecast(
        **KEYS | {"models": ["hs", {"model": "vcv", "mean": "zero", "name": "vcv"}]},
        portfolios={"fund": fund, "index": index},
        measure=measure,
    )
    rows = night.forecast.set_index(["portfolio", "model"])
    held = night.contributions.query("portfolio == 'index' and model == 'hs'")["exposure"]
    nav = [30, 10, 0] @ LAST + 500
    active = [30, 10, 0] * LAST - nav * np.insert(held / held.sum(), 1, 0)
    gains = RETURNS @ active
    assert_allclose(rows.loc[("fund", "hs"), "active_var_money"], -np.quantile(gains, 0.05))
    normal = rows.loc[("fund", "vcv")]
    assert_allclose(normal["active_var_of_nav"], norm.isf(0.05) * gains.std() / nav, rtol=0.01)
    assert_allclose(normal["tracking_error"], gains.std(ddof=1) / nav * 252**0.5)
    assert rows.loc["index", "active_var_money"].isna().all()


def test_a_fund_that_holds_its_benchmark_has_no_active_risk():
    books = {"fund": {"units": {"A": 30, "B": 10}, "benchmark": "index"}}
    night = varcli.forecast(**KEYS, portfolios=books | {"index": {"units": {"A": 3, "B": 1}}})
    assert night.forecast.loc[0, ["active_var_money", "tracking_error"]].tolist() == [0, 0]


def test_a_benchmark_in_another_currency_brings_its_currency_risk():
    rates = PRICES[["C"]].set_axis(["XTS"], axis=1)
    night = varcli.forecast(
        **KEYS | {"prices": PRICES[["A", "B"]]},
        fx={"rates": rates, "per": "EUR"},
        portfolios={
            "fund": {"units": {"A": 30}, "currency": "EUR", "benchmark": "index"},
            "index": {"units": {"B": 1, "cash": LAST[1]}, "currency": "XTS"},
        },
    )
    in_euros = pd.concat([PRICES["A"], PRICES["B"] / PRICES["C"], 1 / PRICES["C"]], axis=1)
    gains = in_euros.pct_change()[-300:] @ (30 * LAST[0] * np.array([1, -0.5, -0.5]))
    assert_allclose(night.forecast["active_var_money"][0], -np.quantile(gains, 0.05))


def test_every_model_has_an_active_var():
    models = [cheap(name) for name in MODELS if name != "ews"] + [lambda returns: returns]
    fund = {"units": {"A": 30, "B": 10}, "benchmark": "index"}
    night = varcli.forecast(
        **KEYS | {"prices": with_bars(PRICES), "models": models},
        first_origin=PRICES.index[-1],
        portfolios={"fund": fund, "index": {"units": {"A": 1}}},
    )
    rows = night.forecast.query("portfolio == 'fund'")
    daily = rows["tracking_error"] / 252**0.5
    assert (rows["active_var_of_nav"] / daily).between(0.7, 4).all()


def test_a_benchmark_must_be_another_portfolio_with_net_assets():
    books = {"fund": {"units": {"A": -1}, "benchmark": "indx"}, "index": {"units": {"B": 1}}}
    with pytest.raises(varcli.InputError, match="no other portfolio 'indx'; did you mean 'index'"):
        varcli.forecast(**KEYS, portfolios=books)
    books["fund"]["benchmark"] = "index"
    night = varcli.forecast(**KEYS, portfolios=books, measure="pnl")
    assert "fund has no net assets; give it a `value`" in night.manifest["warnings"][-1]
