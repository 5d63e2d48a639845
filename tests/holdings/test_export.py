"""A broker's export with a future, an option and two currencies, left as it is."""

import numpy as np
import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

import varcli
from varcli.cli.app import app

PUT = "SPX 19DEC25 6400 P"
EXPORT = f"""Asset Category,Currency,Symbol,Quantity,Mult,Close Price,Value,Underlying,Expiry,Strike,Put/Call
Stocks,EUR,SAP,1000,1,200,200000,,,,
Futures,USD,ESZ5,-2,50,6500,-650000,ES,20251219,,
Equity and Index Options,USD,{PUT},2,100,100,20000,SPX,20251219,6400,P
Cash,USD,USD,900000,1,1,900000,,,,
Total in USD,,,,,,510000,,,,
"""  # noqa: E501
NAMES = {"SAP": "SAP.DE", "ES": "GSPC", "SPX": "GSPC"}
TERMS = {"type": "option", "right": "put", "strike": 6400, "expiry": "2025-12-19"}
TERMS |= {"underlying": "GSPC", "volatility": "VIX", "multiplier": 100}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = pd.bdate_range(end="2025-10-15", periods=300, name="date")
    walks = np.random.default_rng(1).normal(0, [0.015, 0.01, 0.04, 0.004], (300, 4)).cumsum(axis=0)
    levels = [200, 6500, 18, 1.2] * np.exp(walks - walks[-1])
    table = pd.DataFrame(levels, days, ["SAP.DE", "GSPC", "VIX", "USD"])
    table.drop(columns="USD").to_csv("prices.csv")
    table[["USD"]].to_csv("rates.csv")
    (tmp_path / "export.csv").write_text(EXPORT)
    return tmp_path


def experiment(declared=None, **columns):
    return {
        "data": {"prices": "prices.csv", "fx": {"rates": "rates.csv", "per": "EUR"}},
        "instruments": declared or {},
        "portfolios": {"book": {"units": "export.csv", "currency": "USD", "columns": columns}},
        "backtest": {"window": 250, "levels": 0.01, "measure": "pnl"},
        "models": "hs",
    }


def night(*arguments, what_if=None, **columns):
    return varcli.forecast(experiment(*arguments, **columns), what_if=what_if, jobs=1)


def test_the_messages_cures_give_the_var_of_the_declared_book(folder):
    def check(**columns):
        (folder / "e.yaml").write_text(yaml.safe_dump(experiment(**columns)))
        done = CliRunner().invoke(app, ["check", "e.yaml"])
        return done.exit_code, " ".join(done.output.split())

    assert "`columns: {names: {ES: NAME}}`" in check(names={"SAP": "SAP.DE"})[1]
    assert "`columns: {volatilities: {GSPC: VIX}}`" in check(names=NAMES)[1]
    code, said = check(names=NAMES, volatilities={"GSPC": "VIX"})
    assert code == 0
    assert "its total is not checked" in said
    future = {"type": "future", "underlying": "GSPC", "multiplier": 50}
    declared = night({PUT: TERMS, "ESZ5": future}, names=NAMES)
    assert not any("as it is declared" in line for line in declared.manifest["warnings"])
    for underlying in ("GSPC", "SPX"):
        read = night(names=NAMES, volatilities={underlying: "VIX"})
        assert read["forecast"]["var"].item() == pytest.approx(declared["forecast"]["var"].item())


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"strike": 6300}, "its strike is 6400 there and 6300.0 in `instruments`"),
        ({"right": "call"}, "its right is put there and call in"),
        ({"expiry": "2026-03-20"}, "its expiry is 2025-12-19 there and 2026-03-20 in"),
        ({"multiplier": 10}, "change the `multiplier` that the experiment gives it to 100"),
    ],
)
def test_a_declaration_that_the_file_contradicts_is_a_warning(wrong, said):
    warnings = night({"SPX *": TERMS | wrong}, names=NAMES).manifest["warnings"]
    assert any(said in line for line in warnings), warnings


@pytest.mark.parametrize(("row", "asset"), [(f"{PUT},-2", PUT), ("SAP,-1000", "SAP.DE")])
def test_a_what_if_takes_the_exports_names(folder, row, asset):
    (folder / "trades.csv").write_text(f"asset,units\n{row}\n")
    columns = {"names": NAMES, "volatilities": {"SPX": "VIX"}}
    closing = night(**columns)["contributions"].set_index("asset")["closing_var"]
    [after] = night(what_if="trades.csv", **columns)["forecast"].itertuples()
    assert after.what_if_var_money - after.var_money == pytest.approx(closing[asset])
