"""A what-if is the forecast that the same trades would give, and leaves no trace."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import varcli
from tests.books import plain
from tests.experiments import cheap, frame, garch_returns, prices_of
from varcli.cli.app import app
from varcli.errors import InputError
from varcli.storage.folder import claim

PRICES = frame(prices_of(garch_returns(330, assets=4, seed=2)))
MODELS = ["hs", cheap("garch"), cheap("auto"), cheap("fhs"), cheap("combine")]
KEYS = {"prices": PRICES, "window": 300, "refit_every": 7, "levels": 0.05, "jobs": 1}
PUT = {"type": "option", "right": "put", "underlying": "D", "strike": 100, "rate": 0}
PUT |= {"expiry": "1991-09-20", "volatility": "20%", "multiplier": 10}


def assert_as_after(night, after):
    for name in ("var_money", "es_money"):
        assert_allclose(night.forecast[f"what_if_{name}"], after.forecast[name], rtol=1e-7)
    assert (night.forecast["what_if_var_money"] != night.forecast["var_money"]).any()


def test_a_book_without_dates_buys_closes_and_goes_short():
    keys = KEYS | {"models": MODELS, "horizons": [1, 5]}
    night = varcli.forecast(**keys, units={"A": 9, "B": 4}, what_if={"B": -4, "C": 2, "D": -1})
    assert_as_after(night, varcli.forecast(**keys, units={"A": 9, "C": 2, "D": -1}))
    before = varcli.forecast(**keys, units={"A": 9, "B": 4}).forecast
    assert_allclose(night.forecast["var_money"], before["var_money"], rtol=0)
    assert_allclose(
        night.forecast["what_if_var_of_nav"], night.forecast["what_if_var_money"] / before["nav"]
    )


def test_a_dated_book_keeps_its_currencies_and_contract_sizes():
    trades = pd.DataFrame(
        {"asset": ["OIL", "BP", "SAP"], "side": ["sell", "buy", "buy"], "quantity": [2, 500, 30]}
    ).assign(currency=["", "", "EUR"])
    keys = {"models": MODELS, "horizons": [1, 5], "measure": "pnl"}
    after = plain.SNAPSHOTS | {199: {"KGHM": 300, "BP": 4500, "OIL": 3, "SAP": 30}}
    night = varcli.forecast(**plain.experiment(**keys), what_if=trades)
    assert_as_after(night, varcli.forecast(**plain.experiment(after, **keys)))


def test_weights_stay_weights():
    keys = KEYS | {"models": MODELS, "horizons": [1, 5], "value": 1e4}
    night = varcli.forecast(**keys, weights={"A": 0.5, "B": 0.5}, what_if={"C": 10})
    bought = 10 * PRICES["C"].iloc[-1] / 1e4
    assert_as_after(
        night, varcli.forecast(**keys, weights={"A": 0.5, "B": 0.5, "C": bought}, cash=-bought)
    )


@pytest.mark.parametrize("book", [{"weights": {"A": 1}, "value": 1e4}, {"values": {"A": 1e4}}])
def test_any_book_can_buy_an_option_that_it_did_not_hold(book):
    keys = KEYS | {"models": ["hs", "fhs"], "instruments": {"P": PUT}, "measure": "pnl"}
    night = varcli.forecast(**keys, **book, what_if={"P": 5})
    assert_as_after(night, varcli.forecast(**keys, units={"A": 1e4 / PRICES["A"].iloc[-1], "P": 5}))


def desks(**units):
    own = {"one": {"A": 5}, "two": {"B": 3, "C": -1}, "idle": {"C": 1}} | units
    sums = {"floor": {"sum": ["one", "two"]}, "firm": {"sum": ["floor", "idle"]}}
    return KEYS | {"models": "hs", "portfolios": {k: {"units": v} for k, v in own.items()} | sums}


def test_a_desks_trades_reach_its_sums():
    trades = pd.DataFrame({"portfolio": ["ONE", "two"], "asset": ["D", "C"], "units": [2, 1]})
    night = varcli.forecast(**desks(), what_if=trades)
    assert_as_after(night, varcli.forecast(**desks(one={"A": 5, "D": 2}, two={"B": 3})))
    assert night.manifest["what_if"] == ["one", "two", "floor", "firm"]


def test_selling_everything_leaves_no_risk():
    night = varcli.forecast(**KEYS, models="hs", units={"A": 9}, what_if={"A": -9})
    assert night.forecast["what_if_var_money"].tolist() == [0]


def test_the_prices_of_a_new_asset_are_screened():
    split = PRICES.assign(D=PRICES["D"] / np.where(np.arange(331) > 200, 4, 1))
    night = varcli.forecast(
        **KEYS | {"prices": split}, models="hs", units={"A": 9}, what_if={"D": 1}
    )
    [warning] = night.manifest["warnings"]
    assert "looks like an unadjusted split" in warning


@pytest.mark.parametrize(
    ("trades", "message"),
    [
        (
            {"asset": ["A"], "units": [1]},
            "not clear whose trades.*`portfolio` with one of one, two",
        ),
        (
            {"portfolio": ["one", "firm"], "asset": "A", "units": 1},
            "no portfolio 'firm' has positions",
        ),
        ({"portfolio": ["one"], "asset": "AA", "units": 1}, "what_if, row 0: unknown asset 'AA'"),
        (
            {"portfolio": ["one"], "asset": "A", "units": -9},
            "after the trades, the value of one is",
        ),
        ({"x": ["A"], "y": [1], "z": [2]}, "^[^`]*Trades need columns titled `asset` and `units`"),
    ],
)
def test_trades_that_cannot_be_meant_are_refused(trades, message):
    with pytest.raises(InputError, match=message):
        varcli.forecast(**desks(), what_if=pd.DataFrame(trades))


def cli(*words):
    return CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False)


def test_the_command_writes_nothing_and_needs_no_lock(tmp_path):
    PRICES.to_csv(tmp_path / "prices.csv")
    (tmp_path / "trades.csv").write_text("asset,units\nB,-4\n")
    (tmp_path / "e.yaml").write_text(
        "data: {prices: prices.csv}\nportfolios: {fund: {units: {A: 9, B: 4}}}\n"
        "backtest: {window: 300, levels: 0.05}\nmodels: [hs, garch]\ngates: {max_var: 0.01%}\n"
    )
    command = "forecast", tmp_path / "e.yaml", "--out", tmp_path / "out"
    assert cli(*command).exit_code == 3

    def contents():
        return {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}

    with claim(tmp_path / "out", ()):
        before = contents()
        shown = cli(*command, "--what-if", tmp_path / "trades.csv")
        answer = cli(*command, "--what-if", tmp_path / "trades.csv", "--json")
        assert cli(*command, "--what-if", tmp_path / "absent.csv").exit_code == 2
        assert contents() == before
    after = varcli.forecast(tmp_path / "e.yaml", units={"A": 9}, gates=[], jobs=1).forecast
    figures = [row["what_if_var_money"] for row in json.loads(answer.stdout)["forecasts"]]
    assert_allclose(figures, after["var_money"])
    assert (shown.exit_code, f"{figures[0]:,.2f}" in shown.stdout) == (0, True)
