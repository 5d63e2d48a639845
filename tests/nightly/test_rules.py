"""A fund's rule on every day of a backtest or a ledger, and the report on a period."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import varcli
from tests.experiments import frame, garch_returns, prices_of
from varcli.cli.app import app

PRICES = frame(prices_of(garch_returns(700, assets=3, seed=6)))
BOOKS = {"fund": {"units": {"A": 30, "B": 10}}, "index": {"weights": {"C": 1}, "value": 5}}
KEYS = {"prices": PRICES, "portfolios": BOOKS, "window": 250, "levels": 0.05, "jobs": 1}
KEYS |= {"models": {"model": "ewma", "scaling": "sqrt", "name": "ewma"}}


def report(folder, *words, exits=0):
    result = CliRunner().invoke(app, ["report", str(folder), *words], catch_exceptions=False)
    assert result.exit_code == exits, result.output
    return result


def exported(folder, period, table):
    text = report(folder, "--period", period, "--format", "csv", "--table", table).stdout
    return pd.read_csv(io.StringIO(text))


def var_of(results, portfolio, horizon):
    rows = results.forecasts.query("portfolio == @portfolio and horizon == @horizon")
    return rows[rows["level"] == 0.01].set_index("origin")


@pytest.mark.parametrize("measure", ["return", "log_return", "pnl"])
def test_the_relative_limit_is_tested_on_every_day(measure):
    gate = {"rule": "ucits", "benchmark": "index"}
    books = BOOKS | {"fund": {"weights": {"A": 1.5, "B": 0.5}, "leverage": 2}}
    results = varcli.run(**KEYS | {"portfolios": books}, gates=gate, measure=measure)
    fund, index = (var_of(results, name, 20)["var_of_nav"] for name in BOOKS)
    assert_allclose(results.limit_use["use"], fund / index / 2)
    [check] = results.gates.to_dict("records")
    assert (fund / index).iloc[-1] < 2 < check["value"] == pytest.approx((fund / index).max())
    assert not check["passed"]
    assert f"on {(fund / index > 2).sum()} of {len(fund)} days" in check["message"]


def test_the_absolute_limit_and_its_rescaling():
    gates = [{"rule": "ucits", "portfolios": "fund"}, {"rule": "sec-18f-4", "max_var": "25%"}]
    gates += [gates[0] | {"horizons": 1}, gates[0] | {"horizons": 5, "levels": "95%"}]
    results = varcli.run(**KEYS, gates=gates)
    # CESR's factors: 1.645 over 2.326, and the root of the horizons' ratio.
    assert_allclose(results.gates["limit"], [0.2, 0.25, 0.25, 0.0447, 0.0707], atol=5e-5)
    assert "ewma rests on 250 days, and SEC 18f-4 asks for 750" in results.manifest["warnings"][0]
    again = varcli.run(results.manifest["experiment"], prices=PRICES, jobs=1)
    assert again.gates["message"].equals(results.gates["message"])


def test_two_gates_with_the_same_limit_count_each_day_once():
    gate = {"rule": "ucits", "max_var": "11%"}
    use = varcli.run(**KEYS, gates=[gate, gate | {"portfolios": "fund"}]).limit_use
    assert not use.duplicated(["portfolio", "origin"]).any()
    assert {*use["portfolio"]} == {*BOOKS}


def test_a_period_of_a_backtest(tmp_path):
    gate = {"rule": "ucits", "portfolios": "fund", "max_var": "11%"}
    results = varcli.run(**KEYS, gates=gate, out=tmp_path)
    year = str(PRICES.index[500].year)
    use, daily = var_of(results, "fund", 20)["var_of_nav"] / 0.11, var_of(results, "fund", 1)
    [row] = exported(tmp_path, year, "limits").to_dict("records")
    expected = use[year].agg(["min", "mean", "max"])
    assert_allclose([row[f"{name}_use"] for name in ("lowest", "mean", "highest")], expected, 1e-5)

    edges = np.flatnonzero(np.diff(use > 1, prepend=False, append=False)).reshape(-1, 2)
    spells = [b - a for a, b in edges if use.index[a].year <= int(year) <= use.index[b - 1].year]
    assert len(spells) > 1
    assert exported(tmp_path, year, "breaches")["days"].tolist() == spells

    hits = daily[daily["hit"].fillna(False) & (daily["target"].dt.year == int(year))]
    listed = exported(tmp_path, year, "overshootings")
    assert pd.to_datetime(listed["target"]).tolist() == hits["target"].tolist() != []
    losses = -PRICES[["A", "B"]].diff().loc[hits["target"].iloc[0]] * [30, 10]
    assert json.loads(listed["losers"][0]) == pytest.approx(losses[losses > 0].to_dict())
    counts = daily.set_index("target")["hit"].astype(float).rolling(250, 1).sum()
    assert row["most_overshootings_in_250_days"] == counts[year].max()
    assert row["must_be_reported"] == (counts[year].max() > 4)
    assert "largest losses" in report(tmp_path, "--period", year).stdout
    assert "has no day in 1990Q1" in report(tmp_path, "--period", "1990Q1", exits=2).stderr
    assert "write 2024, 2024Q1" in report(tmp_path, "--period", "spring", exits=2).stderr


def test_a_fund_has_no_basel_charge(tmp_path):
    books = BOOKS | {"bank": {"units": {"A": 1}}}
    gate = {"rule": "ucits", "portfolios": "fund", "benchmark": "index"}
    results = varcli.run(**KEYS | {"portfolios": books}, gates=gate, out=tmp_path)
    for table, column in (("regulatory", "capital"), ("quarters", "multiplier")):
        assert {*results[table].dropna(subset=column)["portfolio"]} == {"bank"}
    assert "fund under UCITS, by ewma: the whole record" in report(tmp_path).stdout


def test_a_breach_in_the_ledger_with_a_missed_night_and_a_rerun(desk):
    desk.experiment |= {"models": KEYS["models"], "gates": {"rule": "sec-18f-4"}}

    def night(day, borrowed, exits):
        desk.experiment["portfolios"]["book"] = {"weights": {"A": borrowed}, "leverage": borrowed}
        return " ".join(desk.night(day, exits=exits).stdout.split())

    assert "It is within its SEC 18f-4 limit of 20% of net assets" in night(300, 0.5, 0)
    assert "on day 1 of the breach" in night(301, 5, 3)
    assert "report to the board" not in night(304, 5, 3)
    said = night(305, 5, 3)
    assert "on day 5 of the breach" in said
    assert "a breach that lasts 5 business days, and that has happened" in said
    night(305, 0.5, 0)  # the fund has sold, which does not undo that day's breach
    night(306, 0.5, 0)
    assert "zone" not in Path("out/forecast.html").read_text()

    year = str(desk.days[303].year)
    varcli.evaluate(desk.ledger_path, gates=desk.experiment["gates"], out="evaluated", report=False)
    for folder in ("out", "evaluated"):
        [row] = exported(folder, year, "limits").to_dict("records")
        assert (row["days"], row["days_without_forecast"], row["longest_breach"]) == (7, 2, 5)
        assert row["must_be_reported"]
    assert not varcli.load("evaluated").gates["passed"].any()
    assert "Breaches: 1; the longest lasted 5 business days" in report("out").stdout


def test_a_benchmarks_holiday_has_its_last_figure():
    prices = {"A": PRICES["A"], "C": PRICES["C"].drop(PRICES.index[400])}
    results = varcli.run(
        **KEYS | {"prices": [one.to_frame() for one in prices.values()], "portfolios": None},
        gates={"rule": "ucits", "benchmark": "C"},
    )
    theirs = results.limit_use.set_index("origin")["benchmark_var_of_nav"]
    assert theirs[PRICES.index[400]] == var_of(results, "C", 20)["var"][PRICES.index[399]]


@pytest.mark.parametrize(
    ("gate", "message"),
    [
        ({"rule": "sec-18f-4", "horizons": 1}, "SEC 18f-4 allows 20 days"),
        ({"rule": "ucits", "levels": 0.1}, "UCITS allows a level of 1% to 5%"),
        ({"rule": "ucits", "max_var": 20}, "write it like 20%"),
        ({"rule": "ucits", "max_var": "9%", "benchmark": "index"}, "a rule has one limit"),
        ({"rule": "ucits", "max_relative_var": 2}, "needs both keys"),
    ],
)
def test_what_a_rule_does_not_allow(gate, message):
    with pytest.raises(varcli.InputError, match=message):
        varcli.run(**KEYS, gates=gate)


def test_evaluate_needs_shares_of_net_assets_at_the_rules_horizon():
    desk = pd.DataFrame({"pnl": 0.001, "var": 0.05}, PRICES.index[:30])
    with pytest.raises(varcli.InputError, match="share of net assets"):
        varcli.evaluate(desk, 0.01, gates={"rule": "ucits"})
    with pytest.raises(varcli.InputError, match="give the gate their `horizons`"):
        varcli.evaluate(desk, 0.01, gates={"rule": "ucits"}, measure="return")
    results = varcli.evaluate(desk, 0.01, gates={"rule": "ucits", "horizons": 1}, measure="return")
    assert_allclose(results.limit_use["use"], 0.05 / 0.04472, rtol=1e-4)
