"""The digital option of examples/, against a plain calculation."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.stats import norm
from typer.testing import CliRunner

import varcli
from tests.books import plain
from tests.experiments import cheap, column, run
from varcli.cli.app import app
from varcli.models.registry import MODELS

EXAMPLE = Path(__file__).parents[2] / "examples/digital.py"
DAYS, (PRICES, RATES) = plain.DAYS, plain.market()
SPOT, ZLOTYS = PRICES["SAP"].to_numpy(), plain.zlotys(RATES, "EUR")
STRIKE, EXPIRY = float(SPOT[150].round()), DAYS[190]
CALL = {"type": "digital", "underlying": "SAP", "strike": STRIKE, "volatility": "20%"}
CALL["expiry"] = str(EXPIRY.date())


@pytest.fixture
def fund():
    runpy.run_path(str(EXAMPLE))
    return {
        "prices": PRICES[["SAP", "KGHM"]],
        "fx": {"rates": RATES, "per": "EUR"},
        "currencies": {"SAP": "EUR"},
        "instruments": {"CALL": CALL},
        "portfolios": {"fund": {"units": {"CALL": 1000, "SAP": -10, "KGHM": 5}, "currency": "PLN"}},
        "window": 100,
        "levels": 0.05,
        "jobs": 1,
    }


def price(spot, date):
    if date >= EXPIRY:
        return 1.0 * (spot > STRIKE)
    deviation = 0.2 * np.sqrt((EXPIRY - date).days / 365)
    return norm.cdf(np.log(spot / STRIKE) / deviation - deviation / 2)


def gain(today, firsts, horizon):
    """Of the fund as it stands today, if the days from each of `firsts` recur."""

    def moved(levels, days=horizon):
        return levels[today] * levels[firsts + days] / levels[firsts]

    settled = min(horizon, 190 - today)
    call = price(moved(SPOT, settled), DAYS[today + settled]) * moved(ZLOTYS)
    call -= price(SPOT[today], DAYS[today]) * ZLOTYS[today]
    shares = -10 * (moved(SPOT) * moved(ZLOTYS) - SPOT[today] * ZLOTYS[today])
    kghm = PRICES["KGHM"].to_numpy()
    return (1000 * call if settled > 0 else 0) + shares + 5 * (moved(kghm) - kghm[today])


@pytest.mark.parametrize("horizon", [1, 5])
def test_hs_and_the_outcomes_price_it_again_up_to_its_expiry_and_beyond(fund, horizon):
    results = run(**fund, models="hs", horizons=horizon, first_origin=DAYS[180])
    days = range(180, 195)
    scenarios = (gain(day, np.arange(day - 100, day - horizon + 1), horizon) for day in days)
    var = [-np.quantile(gains, 0.05) for gains in scenarios]
    np.testing.assert_allclose(column(results, "var")[:15], var, rtol=1e-9)
    outcomes = [gain(day, day, horizon) for day in days]
    np.testing.assert_allclose(column(results, "realized")[:15], outcomes, rtol=1e-9)
    assert f"has expired: CALL on {EXPIRY:%F}" in results.manifest["notes"][0]


def test_fhs_prices_it_in_each_factors_rescaled_moves(fund):
    def rescaled(levels):
        moves = levels[51:151] / levels[50:150] - 1
        variances = [np.average(moves[:75] ** 2, weights=0.94 ** np.arange(75))]
        for move in moves:
            variances.append(0.94 * variances[-1] + 0.06 * move**2)
        return levels[150] * (1 + moves * np.sqrt(variances[-1] / np.array(variances[:-1])))

    def worth(spot, zlotys, kghm, day):
        return (1000 * price(spot, DAYS[day]) - 10 * spot) * zlotys + 5 * kghm

    factors = SPOT, ZLOTYS, PRICES["KGHM"].to_numpy()
    gains = worth(*map(rescaled, factors), 151) - worth(*(one[150] for one in factors), 150)
    night = varcli.forecast(**fund, models="fhs", end=DAYS[150])
    assert night["forecast"]["var"][0] == pytest.approx(-np.quantile(gains, 0.05))


@pytest.mark.parametrize("name", MODELS)
def test_every_model_forecasts_it_or_refuses_by_name(fund, name):
    keys = fund | {"end": DAYS[150], "window": 140, "levels": 0.1}
    entry = cheap(name, **({"holdings": "current"} if name == "sv_garch" else {}))
    night = varcli.forecast(**keys, models=["hs", entry])
    usual, var = night["forecast"]["var"]
    assert usual / 3 < var < 3 * usual
    if name in ("auto", "hs", "brw", "fhs", "ccc", "dcc", "msf_sbekk", "combine"):
        night = varcli.forecast(**keys, models=["hs", entry], horizons=5)
        usual, var = night["forecast"]["var"]
        assert 0.4 * usual < var < 2.5 * usual
        assert len(night["contributions"]) == 6
    elif MODELS[name]().supports_horizon(5):
        with pytest.raises(varcli.InputError, match="not what CALL gains over 5 days"):
            varcli.forecast(**keys, models=entry, horizons=5)


def test_stresses_contributions_and_a_ledger_from_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RATES.to_csv("rates.csv")
    data = {"prices": "p.csv", "fx": {"rates": "rates.csv", "per": "EUR"}}
    experiment = {
        "data": data | {"currencies": {"SAP": "EUR"}},
        "instruments": {"CALL": CALL},
        "backtest": {"window": 100, "levels": 0.05},
        "models": ["hs", "fhs"],
        "stress": {"name": "crash", "moves": {"SAP": "-10%"}},
    }
    for day, units in ((150, {"CALL": 1000, "SAP": -10, "KGHM": 5}), (151, {"CALL": 1000})):
        PRICES[: day + 1].to_csv("p.csv")
        experiment["portfolios"] = {"fund": {"units": units, "currency": "PLN"}}
        Path("e.yaml").write_text(yaml.safe_dump(experiment))
        done = CliRunner().invoke(app, ["forecast", "e.yaml", "--plugin", str(EXAMPLE)])
        assert (done.exit_code, "Warning" in done.stderr) == (0, False), done.output
        if day == 150:
            parts = pd.read_parquet("results/e/contributions.parquet").set_index(["model", "asset"])
    stored = varcli.load("results/e")
    assert stored["ledger"]["realized"][:2].tolist() == pytest.approx([gain(150, 150, 1)] * 2)
    loss = 1000 * (price(0.9 * SPOT[151], DAYS[151]) - price(SPOT[151], DAYS[151])) * ZLOTYS[151]
    assert stored["stress"]["pnl"][0] == pytest.approx(loss)
    call = parts.loc["hs", "CALL"]
    up, down = (price(SPOT[150] * (1 + step), DAYS[150]) for step in (1e-6, -1e-6))
    assert call["exposure"] == pytest.approx(1000 * (up - down) / 2e-6 * ZLOTYS[150])
    assert call["es_money"] > 0 > parts.loc[("hs", "SAP"), "es_money"]


def test_a_later_instrument_changes_no_earlier_forecast(fund):
    def var(snapshots):
        held = pd.DataFrame.from_dict(snapshots, orient="index").fillna(0)
        book = {"units": held.set_axis(DAYS[held.index]), "currency": "PLN"}
        return column(run(**fund | {"portfolios": {"fund": book}}, models="fhs"), "var")[:10]

    earlier = {140: {"SAP": 5}, 145: {"KGHM": 1, "SAP": 2}}
    assert var(earlier).tolist() == var(earlier | {150: {"CALL": 9, "SAP": 1}}).tolist()


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"type": "digitl"}, "unknown type of instrument 'digitl'; did you mean 'digital'"),
        ({"underlying": "SAPP"}, "CALL is priced from 'SAPP', which is not in the data"),
        ({"strike": "high"}, "instruments.CALL.strike"),
        ({"expiry": None}, r"CALL cannot be valued on 2020-01-01 \(TypeError"),
    ],
)
def test_a_mistake_names_the_instrument(fund, terms, words):
    with pytest.raises(varcli.InputError, match=words):
        varcli.run(**fund | {"instruments": {"CALL": CALL | terms}})
