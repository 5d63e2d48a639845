"""Why VaR changed: each part alone, against plain NumPy, and for every model."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import varcli
from tests.books import plain
from tests.experiments import cheap, frame, garch_returns, prices_of, with_bars
from varcli.backtest import work
from varcli.models.registry import MODELS
from varcli.tables import KEY

PRICES = frame(prices_of(garch_returns(330, assets=3, seed=6)))
KEYS = {"window": 300, "levels": 0.05, "models": "hs", "jobs": 1, "report": False}
KEYS |= {"first_origin": PRICES.index[320]}


def two_nights(folder, first, second, days=(325, 326), prices=PRICES, **keys):
    """The second's parts, by forecast, which must add up."""
    for own, day in zip((first, second), days, strict=True):
        night = varcli.forecast(**KEYS | {"prices": prices[: day + 1]} | keys | own, out=folder)
    parts = night.change.pivot_table("var_money", KEY, "part", "sum")
    rows = night.forecast.set_index(KEY)
    assert_allclose(
        parts.sum(axis=1)[rows.index], rows["var_money"] - rows["previous_var_money"], atol=1e-8
    )
    return parts, night


def hs(exposures, day):
    return -np.quantile(PRICES.pct_change()[day - 299 : day + 1].to_numpy() @ exposures, 0.05)


@pytest.mark.parametrize("measure", ["return", "pnl", "log_return"])
@pytest.mark.parametrize("today", [326, 329])
def test_each_part_is_a_step_of_historical_simulation(tmp_path, measure, today):
    before, after = {"A": 30, "B": 10, "cash": 500}, {"A": 20, "C": 15, "cash": 100}
    books = {"units": before}, {"units": after}
    parts, night = two_nights(tmp_path, *books, (325, today), measure=measure)
    then, now = PRICES.iloc[325].to_numpy(), PRICES.iloc[today].to_numpy()
    steps = [hs([30, 10, 0] * then, 325), hs([30, 10, 0] * then, today)]
    steps += [hs([30, 10, 0] * now, today), hs([20, 0, 15] * now, today)]
    assert_allclose(parts[["model", "prices", "positions"]], [np.diff(steps)], atol=1e-4)
    assert {*night.change.loc[night.change["traded"], "asset"]} == {"A", "B", "C"}
    assert night.change["asset"].notna().all()


def test_currencies_differences_and_a_missed_night(tmp_path):
    keys = plain.experiment(measure="pnl", report=False, out=tmp_path)
    for day in (170, 174):
        night = varcli.forecast(**keys, end=plain.DAYS[day])
    prices, rates = plain.market()

    def var(snapshot, priced, day):
        firsts = np.arange(day - 100, day)
        gains = plain.gain(prices, rates, plain.SNAPSHOTS[snapshot], priced, firsts, firsts + 1)
        return -np.quantile(gains, 0.05)

    steps = [var(150, 170, 170), var(150, 170, 174), var(150, 174, 174), var(172, 174, 174)]
    parts = night.change.groupby("part")["var_money"].sum()
    assert_allclose(parts[["model", "prices", "positions"]], np.diff(steps), atol=1e-6)


def test_every_model_has_no_part_from_positions_without_a_trade(tmp_path):
    models = [cheap(name) for name in MODELS if name != "ews"] + [lambda returns: 2 * returns]
    keys = {"models": models, "prices": with_bars(PRICES), "first_origin": PRICES.index[325]}
    book = {"units": {"A": 30, "B": 10}}
    parts, night = two_nights(tmp_path, book, book, **keys)
    assert (parts["positions"] == 0).all()
    assert not night.change["traded"].any()
    # Both shares moved by under 2%, and so did the exposures.
    assert (
        (parts["prices"].abs() / night.forecast.set_index(KEY)["var_money"])
        .between(1e-6, 0.05)
        .all()
    )


def test_a_trade_alone_has_no_other_part(tmp_path):
    """Nothing moves, and the day that leaves the window had no move either."""
    prices = PRICES.copy()
    prices.iloc[25], prices.iloc[326] = prices.iloc[26], prices.iloc[325]
    books = {"units": {"A": 30, "B": 10}}, {"units": {"A": 30, "B": -25}}
    parts, night = two_nights(tmp_path, *books, prices=prices, models=["hs", "vcv"], measure="pnl")
    assert_allclose(parts[["prices", "model"]], 0, atol=1e-9)
    assert (parts["positions"] < -1).all()
    assert {*night.change.loc[night.change["traded"], "asset"]} == {"B"}


def test_the_trades_are_what_the_forecast_without_them_leaves(tmp_path):
    models = ["hs", cheap("auto"), cheap("dcc")]
    keys = {"models": models, "horizons": [1, 5], "sides": ["long", "short"], "refit_every": 4}
    old, new = {"units": {"A": 30, "B": 10}}, {"units": {"A": 10, "C": 5}}
    parts, night = two_nights(tmp_path, old, new, **keys)
    kept = varcli.forecast(**KEYS | keys | old, prices=PRICES[:327]).forecast
    expected = night.forecast.set_index(KEY)["var_money"] - kept.set_index(KEY)["var_money"]
    assert_allclose(parts["positions"][expected.index], expected)


@pytest.mark.parametrize("weights", [{"A": 0.5, "B": 0.5}, {"A": 0.9, "C": 0.1}])
def test_no_price_changes_the_exposures_of_weights(tmp_path, weights):
    first = {"weights": {"A": 0.5, "B": 0.5}}
    parts, _ = two_nights(tmp_path, first, {"weights": weights}, value=1000)
    now = 1000 * np.array([weights.get(name, 0) for name in "ABC"])
    steps = hs([500, 500, 0], 325), hs([500, 500, 0], 326), hs(now, 326)
    assert_allclose(parts[["model", "positions", "prices"]], [[*np.diff(steps), 0]], atol=1e-9)


def test_a_rebalancing_is_a_trade(tmp_path):
    book = {"weights": {"A": 0.5, "B": 0.5}, "rebalance": "weekly", "value": 1000}
    monday = PRICES.index.get_loc("1991-04-01")
    assert two_nights(tmp_path / "a", book, book, (monday - 1, monday))[1].change["traded"].all()
    assert (
        not two_nights(tmp_path / "b", book, book, (monday, monday + 1))[1].change["traded"].any()
    )


@pytest.mark.parametrize(("units", "factor"), [(60, 0.5), (30, 0.995)])
def test_a_split_or_a_dividend_in_the_history_is_no_trade(tmp_path, units, factor):
    adjusted = {"units": {"A": units, "B": 10}, "prices": (PRICES * [factor, 1, 1])[:327]}
    parts, night = two_nights(tmp_path, {"units": {"A": 30, "B": 10}}, adjusted)
    assert (parts["positions"].item(), night.change["traded"].any()) == (0, False)
    assert abs(parts["prices"].item()) < 0.03 * night.forecast["var_money"].item()


def test_a_wrong_price_that_is_corrected_shows_under_prices(tmp_path):
    wrong = PRICES[:326].copy()
    wrong.iloc[-1, 0] *= 1.3
    book = {"units": {"A": 30, "B": 10}}
    parts, night = two_nights(tmp_path, book | {"prices": wrong}, book)
    worst = night.change.loc[night.change["var_money"].idxmin()]
    assert (worst["part"], worst["asset"], parts["positions"].item()) == ("prices", "A", 0)


PUT = {"type": "option", "right": "put", "underlying": "C", "volatility": "20%", "rate": 0}
PUT |= {"strike": round(PRICES["C"].iloc[325]), "expiry": "1991-09-20"}


def test_an_option_that_is_sold_and_no_longer_declared(tmp_path):
    first = {"units": {"A": 3, "P": -20}, "instruments": {"P": PUT}}
    parts, night = two_nights(tmp_path, first, {"units": {"A": 3}}, measure="pnl")
    kept = varcli.forecast(**KEYS | first, prices=PRICES[:327]).forecast["var_money"].item()
    assert parts["positions"].item() == pytest.approx(night.forecast["var_money"].item() - kept)
    assert abs(parts["model"].item()) < 0.02 * kept
    assert not night.manifest["warnings"]


@pytest.mark.parametrize("others", [{"A": 3}, {}])
def test_an_expiry_is_no_trade(tmp_path, others):
    book = {"units": {"P": -20} | others, "instruments": {"P": PUT | {"expiry": PRICES.index[327]}}}
    parts, _ = two_nights(tmp_path, book, book, (325, 328), measure="pnl")
    assert parts["positions"].item() == 0
    assert parts["prices"].item() < -5 * abs(parts["model"].item())


def test_a_book_that_held_nothing(tmp_path):
    rows = [(PRICES.index[day], "A", units) for day, units in ((320, 5), (325, 0), (326, 9))]
    book = {"units": pd.DataFrame(rows, columns=["date", "asset", "units"])}
    parts, night = two_nights(tmp_path, book, book)
    assert parts["positions"].item() == pytest.approx(night.forecast["var_money"].item())


def test_what_was_sold_has_left_the_prices(tmp_path):
    varcli.forecast(**KEYS, prices=PRICES[:326], units={"A": 3, "B": 1}, out=tmp_path)
    night = varcli.forecast(**KEYS, prices=PRICES[["A"]][:327], units={"A": 3}, out=tmp_path)
    assert night.change.empty
    assert "the change in VaR is not explained, as the data no longer has B" in str(
        night.manifest["warnings"]
    )


def test_each_step_costs_one_origin_and_a_second_run_says_the_same(desk, monkeypatch):
    desk.experiment["models"] = ["garch", "hs"]
    desk.experiment["portfolios"] |= {
        "hedge": {"units": {"C": 50}},
        "firm": {"sum": ["book", "hedge"]},
    }
    assert json.loads(desk.night(300, "--json").stdout)["forecasts"][0]["change"] is None
    desk.experiment["portfolios"]["book"]["units"]["B"] = 400
    lengths, run = [], work._run

    def counting(task, models, days, *rest):
        if models and task.timeline.name != "firm":
            lengths.append(len(days))
        return run(task, models, days, *rest)

    monkeypatch.setattr(work, "_run", counting)
    printed = desk.night(301, "--jobs", "1").stdout
    # Only the new book starts afresh, for each of its two models.
    assert sorted(lengths) == [1] * 8 + [52] * 2
    first = pd.read_parquet("out/change.parquet")
    answer = json.loads(desk.night(301, "--json").stdout)["forecasts"][0]
    pd.testing.assert_frame_equal(pd.read_parquet("out/change.parquet"), first)
    change = answer["change"]
    parts = change["positions"] + change["prices"] + change["model"]
    assert parts == pytest.approx(answer["var_money"] - answer["previous_var_money"])
    assert [own["traded"] for own in change["by_position"].values()] == [False, True]
    line = next(line for line in printed.splitlines() if line.startswith("trades"))
    behind = change["by_position"]["B"]["positions"]
    assert line.split() == ["trades", f"{change['positions']:+,.2f}", "B", f"{behind:+,.2f}"]
    assert (
        "why the 5% VaR by garch has changed"
        in desk.ledger_path.with_name("forecast.html").read_text()
    )
