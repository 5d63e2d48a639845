"""Our models on a desk's own P&L, and that P&L as an experiment's data."""

import re

import numpy as np
import pytest
from typer.testing import CliRunner

import varcli
from benchmarks.findings import as_file, sound_desks
from tests.experiments import run
from varcli.cli.app import app
from varcli.errors import InputError

PNL = "Hypothetical P&L"


@pytest.fixture(scope="module")
def desks():
    """The second is named like a column of prices, and lacks a day's P&L."""
    table = as_file(sound_desks("garch", 620, 2)).replace({"Desk": {"D1": "Close"}})
    table.loc[620 + 540, PNL] = np.nan
    table.loc[:99, "VaR"] = np.nan
    return table


def pnl_of(desks, name):
    return desks[desks["Desk"] == name].set_index("Date")[PNL].rename("desk")


def test_a_challengers_figures_are_those_of_a_run(desks, tmp_path):
    desks.to_csv(tmp_path / "bank.csv", index=False)
    words = ["evaluate", tmp_path / "bank.csv", "--level", "0.01", "--challenger", "hs,auto"]
    done = CliRunner().invoke(app, [*map(str, words), "--out", str(tmp_path / "out")])
    assert done.exit_code == 0
    results = varcli.load(tmp_path / "out")
    for name in "D0", "Close":
        alone = run(pnl=pnl_of(desks, name), models=["hs", "auto"], levels=0.01).forecasts
        own = results.forecasts.query("portfolio == @name and model != 'VaR'")
        for column in "model", "target", "var", "es", "realized", "pit":
            assert own[column].tolist() == alone[column].tolist()
    assert {*results.findings["model"].dropna()} <= {"VaR"}
    assert "League of 2 portfolios" in done.stdout
    assert re.search(r"VaR +520 +holds", done.stdout)


def test_pnl_is_taken_as_it_is_and_never_differenced(desks):
    pnl = pnl_of(desks, "D0")
    table = run(
        pnl=pnl, models=["vcv", "garch"], window=250, refit_every=100, levels=0.01, horizons=[1, 5]
    ).forecasts
    scaled = run(
        returns=pnl / 1e6,
        unit="simple",
        models=["vcv", "garch"],
        window=250,
        refit_every=100,
        levels=0.01,
    )
    daily = table[table["horizon"] == 1]
    assert daily["var"].to_numpy() == pytest.approx(
        1e6 * scaled.forecasts["var"].to_numpy(), rel=1e-4
    )
    five = table.query("horizon == 5 and model == 'vcv'").dropna(subset="realized")
    assert five["realized"].to_numpy() == pytest.approx(
        pnl.rolling(5).sum()[five["target"]].to_numpy()
    )


def test_pnl_under_another_key_is_led_to_its_own(desks):
    pnl = pnl_of(desks, "D0")
    for data in (
        {"prices": pnl},
        {"returns": pnl, "unit": "simple"},
        {"returns": pnl, "unit": "pnl"},
    ):
        with pytest.raises(InputError, match="as `pnl`"):
            run(**data, models="hs")
    assert "as `pnl`" in run(prices=pnl, changes="absolute", models="hs").manifest["warnings"][0]
    with pytest.raises(InputError, match="running total as `prices`"):
        run(pnl=pnl.cumsum(), models="hs")


def test_a_night_on_pnl_is_scored_by_the_next_days(desks, tmp_path):
    pnl = pnl_of(desks, "D0")
    for days in slice(-2), slice(-1):
        night = varcli.forecast(pnl=pnl[days], models="hs", levels=0.01, out=tmp_path, report=False)
    assert night["ledger"]["realized"].iloc[0] == pytest.approx(pnl.iloc[-2])


def test_a_better_challenger_is_a_finding_and_fails_no_gate(desks):
    table = desks[desks["Desk"] == "D0"].rename(columns={"VaR": "hs VaR"})
    table["hs VaR"] *= 3
    gates = {"worst_zone": "green"}
    poor = {"model": "ewma", "decay": 0.01}
    results = varcli.evaluate(
        table, 0.01, challenger=["hs", poor], window=250, gates=gates, reference="hs"
    )
    assert results.coverage["model"].tolist()[:2] == ["hs", "hs (challenger)"]
    assert results.coverage["zone"].iloc[2] == "red"
    assert not results.failed_gates
    assert "The challenger hs (challenger) has a tick loss" in results.findings["message"].iloc[-1]
    assert results.comparison["dm_statistic"].iloc[2] < 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"challenger": "hz"}, "--challenger: unknown model 'hz'"),
        ({"challenger": "{model: "}, "write it as hs,auto"),
        ({"challenger": "hs", "window": 700}, "620 days, .* shorten --window"),
        ({"challenger": "hs", "horizon": 10}, "needs each day's own P&L"),
        ({"challenger": "msf_sbekk"}, "msf_sbekk models log returns"),
        ({"window": 100}, "add --challenger"),
        ({"reference": "hs"}, "the reference 'hs' is none of the models"),
    ],
)
def test_what_cannot_be_run_is_refused(desks, options, words):
    with pytest.raises(InputError, match=words):
        varcli.evaluate(desks, 0.01, **options)


def test_a_dropped_day_takes_every_desks_pnl_with_it(desks):
    table = desks.pivot(index="Date", columns="Desk", values=PNL).set_axis(["A", "B"], axis=1)
    portfolios = {"a": {"units": {"A": 1}}, "b": {"units": {"B": 1}}, "sum": {"sum": ["a", "b"]}}
    portfolios["both"] = {"units": {"A": 1, "B": 1}}
    rows = run(
        pnl=table, portfolios=portfolios, models="vcv", levels=0.01, horizons=[1, 3]
    ).forecasts
    for (_, horizon), own in (
        rows.query("portfolio in ('sum', 'both')")
        .dropna(subset="realized")
        .groupby(["portfolio", "horizon"])
    ):
        expected = table.dropna().sum(axis=1).rolling(horizon).sum()[own["target"]]
        assert own["realized"].to_numpy() == pytest.approx(expected.to_numpy())
