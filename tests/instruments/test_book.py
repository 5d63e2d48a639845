"""A book of all four types in three currencies, beside a plain calculation."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.stats import norm
from typer.testing import CliRunner

import varcli
from tests.experiments import cheap, column
from tests.instruments import market
from tests.instruments.market import CURVES, DAYS, PRICES, RATES, backtest, tonight
from varcli.cli.app import app
from varcli.models.registry import MODELS

CALL_ENDS = pd.Timestamp("2023-08-26")  # a Saturday
INSTRUMENTS = {
    "Z*": {"type": "future", "underlying": "UKX", "multiplier": 10, "currency": "GBP"},
    "FWD": market.FORWARD,
    "T33": market.BOND,
    "NOTE": {
        "type": "bond",
        "coupon": "5%",
        "maturity": "2025-08-21",
        "frequency": 1,
        "curve": "UST",
    },
    "PUT": market.PUT | {"dividend_yield": "1%"},
    "CALL": {"type": "option", "right": "call", "underlying": "SAP", "strike": 110}
    | {"expiry": f"{CALL_ENDS:%F}", "volatility": "30%", "rate": "E1"},
}
UNITS = {"ZU23": -8, "FWD": 2e6, "T33": 3e6, "NOTE": 1e6, "PUT": 12, "CALL": -5000}
UNITS |= {"SPX": 300, "SAP": 4000, "GBP": 2e5}
LINEAR = {name: UNITS[name] for name in ("ZU23", "FWD", "T33", "NOTE", "SAP")}
DATA = {"curves": CURVES, "currencies": {"SAP": "EUR"}}
LEVELS = PRICES.join(1 / RATES)  # a currency's is its price in euros
RATES_OF_INTEREST = ["Y10", "Z1", "Z5", "E1"]


def years(end, date):
    return (pd.Timestamp(end) - date).days / 365


def black_scholes(sign, spot, strike, life, rate, income, volatility):
    if life <= 0:
        return max(sign * (spot - strike), 0)
    deviation, forward = volatility * life**0.5, spot * np.exp((rate - income) * life)
    d1 = np.log(forward / strike) / deviation + deviation / 2
    both = forward * norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - deviation))
    return sign * np.exp(-rate * life) * both


def worth(m, date, origin, at_expiry):
    """In euros, with the coupons that were paid since the origin."""

    def dollars_at(end):
        return np.exp(-np.interp(years(end, date), [1, 5], [m.Z1, m.Z5]) / 100 * years(end, date))

    coupons = pd.date_range("2023-02-15", "2033-02-15", freq=pd.DateOffset(months=6))
    last, due = coupons[coupons <= date][-1], coupons[coupons > date]
    discounts = (1 + m.Y10 / 200) ** -(np.arange(len(due)) + (due[0] - date) / (due[0] - last))
    t33 = 0.02 * discounts.sum() + discounts[-1] + 0.02 * (last > origin)
    flows = {pd.Timestamp(year, 8, 21): 0.05 + (year == 2025) for year in (2023, 2024, 2025)}
    note = sum(x * (dollars_at(day) if day > date else day > origin) for day, x in flows.items())
    euros = np.exp(-m.E1 / 100 * years("2024-06-28", date))
    forward = euros - 1.1 * dollars_at("2024-06-28") * m.USD
    put = black_scholes(-1, m.SPX, 4000, years("2024-06-21", date), 0.03, 0.01, m.VIX / 100)
    call = black_scholes(1, at_expiry.SAP, 110, years(CALL_ENDS, date), m.E1 / 100, 0, 0.3)
    dollars = 3e6 * t33 + 1e6 * note + 1200 * put + 300 * m.SPX
    others = 2e6 * forward - 5000 * call * (origin < CALL_ENDS) + 4000 * m.SAP + 2e5 * m.GBP
    return dollars * m.USD + others


def gain(today, first, dates):
    """If the days from `first` recur, and fall on these dates."""
    now, origin = LEVELS.iloc[today], DAYS[today]

    def moved(days):
        before, after = LEVELS.iloc[first], LEVELS.iloc[first + days]
        return (now * after / before).mask(now.index.isin(RATES_OF_INTEREST), now + after - before)

    end, at_expiry = moved(len(dates)), moved(int((dates <= CALL_ENDS).sum()))
    change = worth(end, dates[-1], origin, at_expiry) - worth(now, origin, origin, now)
    return change - 80 * (end.UKX - now.UKX) * end.GBP


@pytest.mark.parametrize("time_decay", [True, False])
@pytest.mark.parametrize("horizon", [1, 10])
def test_hs_and_the_outcomes_through_coupons_a_holiday_and_an_expiry(horizon, time_decay):
    keys = DATA | {"horizons": horizon, "time_decay": time_decay, "first_origin": DAYS[158]}
    results = backtest(INSTRUMENTS, UNITS, **keys, forecasts=12)
    for today in (158, 159, 162, 163, 167, 168):
        weekdays = pd.bdate_range(DAYS[today], periods=horizon + 1)[1:]
        real = DAYS[today + 1 : today + horizon + 1]
        if not time_decay:
            weekdays = real = DAYS[[today] * horizon]
        if not (time_decay or today == 158):
            continue
        gains = [gain(today, first, weekdays) for first in range(today - 100, today - horizon + 1)]
        [row] = results.forecasts[results.forecasts["origin"] == DAYS[today]].itertuples()
        assert row.var == pytest.approx(-np.quantile(gains, 0.05), rel=1e-9)
        assert row.realized == pytest.approx(gain(today, today, real), rel=1e-9)
        now = LEVELS.iloc[today]
        assert row.nav == pytest.approx(worth(now, DAYS[today], DAYS[today], now), rel=1e-11)
        assert row.var_of_nav == pytest.approx(row.var / row.nav)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_forecasts_it_or_refuses_by_name(name):
    keys = DATA | {"end": DAYS[160], "window": 150, "levels": 0.1}
    entry = cheap(name)
    if name in ("sv_garch", "msf_sbekk"):
        with pytest.raises(varcli.InputError, match=f"{name}.* models log returns"):
            tonight(INSTRUMENTS, UNITS, **keys, models=entry)
        return
    prices_again = name in ("auto", "hs", "brw", "fhs", "ccc", "dcc", "combine")
    horizons = [1, 10] if prices_again or MODELS[name]().supports_horizon(10) else [1]
    night = tonight(
        INSTRUMENTS,
        UNITS if prices_again else LINEAR,
        **keys,
        models=["hs", entry],
        horizons=horizons,
    )
    usual, var = night["forecast"]["var"].to_numpy().reshape(2, -1)
    assert (var / usual > 0.4).all()
    assert (var / usual < (4 if name == "ews" else 2.5)).all()  # its tail is meant to be wide
    totals = night["contributions"].groupby(["model", "horizon"])["es_money"].sum(min_count=1)
    own = night["forecast"].set_index(["model", "horizon"])["es_money"][totals.index]
    np.testing.assert_allclose(totals, own)
    if not prices_again:
        assert (tonight(INSTRUMENTS, UNITS, **keys, models=entry)["forecast"]["var"] > 0).all()
    if not prices_again and 10 in horizons:
        with pytest.raises(varcli.InputError, match=f"{name}.* adds up .* what PUT gains over 10"):
            tonight(INSTRUMENTS, UNITS, **keys, models=entry, horizons=10)


def test_a_series_model_sees_the_replayed_gains():
    seen = []

    def recording(returns):
        seen.append(np.array(returns))
        return returns

    night = tonight(INSTRUMENTS, UNITS, **DATA, end=DAYS[158], models=recording)
    gains = [gain(158, first, DAYS[159:160]) for first in range(58, 158)]
    drifts = gains - seen[-1] * night["forecast"]["base"][0]
    np.testing.assert_allclose(drifts, drifts[0], rtol=1e-6)
    assert night["forecast"]["var"][0] == pytest.approx(-np.quantile(gains, 0.05))


class TestKnownDrift:
    """A bill's interest is far above its risk, and a Friday's is three days'."""

    BILL = {"BILL": {"type": "bond", "coupon": 0, "maturity": "2024-03-01", "yield": "Z1"}}  # noqa: RUF012
    KEYS = {"currency": "USD", "fx": None, "end": "2023-12-22"}  # noqa: RUF012

    @pytest.mark.parametrize("model", ["auto", "garch", "ewma", "vcv"])
    @pytest.mark.parametrize("side", ["long", "short"])
    def test_a_series_model_has_it_in_full(self, model, side):
        keys = self.KEYS | {"horizons": [1, 10], "sides": side, "models": ["hs", model]}
        rows = tonight(self.BILL, {"BILL": 1e6}, **keys, window=250)["forecast"]
        own, priced = (rows.loc[rows["model"] == name, "var"] for name in (model, "hs"))
        assert (priced * (1 if side == "short" else -1) > 200).all()
        np.testing.assert_allclose(own, priced, rtol=0.1)

    def test_the_contributions_still_add_up_and_the_root_of_time_scales_it(self):
        models = ["vcv", {"model": "vcv", "scaling": "sqrt", "name": "root"}]
        night = tonight(
            self.BILL, {"BILL": 1e6, "SAP": 10}, **self.KEYS, models=models, horizons=[1, 4]
        )
        var = night["forecast"].set_index(["model", "horizon"])["var"]
        assert var["root", 4] == pytest.approx(2 * var["root", 1])
        parts = night["contributions"].groupby(["model", "horizon"], observed=True)["var"].sum()
        np.testing.assert_allclose(parts, var[parts.index])
        alone = tonight(self.BILL, {"SAP": 10}, **self.KEYS, models="vcv")["forecast"]["var"][0]
        closing = night["contributions"].query("asset == 'BILL'")["closing_var"].iloc[0]
        assert closing == pytest.approx(alone - var["vcv", 1])


class TestTheLedger:
    TERMS = {"PUT": market.PUT, "ES": market.FUTURE}  # noqa: RUF012

    @pytest.fixture
    def night(self, tmp_path):
        def night(last, prices=PRICES):
            done = tonight(self.TERMS, {"PUT": 3, "ES": 1}, prices=prices[: last + 1], out=tmp_path)
            return pd.read_parquet(tmp_path / "ledger.parquet")["realized"], done.manifest[
                "warnings"
            ]

        return night

    def test_a_later_split_of_the_underlying_changes_no_outcome(self, night):
        night(200), night(201)
        outcomes, _ = night(203, PRICES.assign(SPX=PRICES["SPX"] / 4))
        right = backtest(self.TERMS, {"PUT": 3, "ES": 1}, first_origin=DAYS[200])
        np.testing.assert_allclose(outcomes[:2], column(right, "realized")[:2])

    def test_a_corrected_price_of_the_underlying_does(self, night):
        night(200, PRICES.assign(SPX=PRICES["SPX"].mask(DAYS[200] == DAYS, 3000)))
        right = backtest(self.TERMS, {"PUT": 3, "ES": 1}, first_origin=DAYS[200])
        assert night(201)[0][0] == pytest.approx(column(right, "realized")[0])

    def test_the_model_never_replaces_own_prices_that_have_left_the_data(self, night):
        quoted = PRICES.assign(PUT=pd.Series([600.0, 650.0, 590.0], DAYS[200:203]))
        night(200, quoted)
        [scored, _], _ = night(201, quoted)
        outcomes, warnings = night(202)
        assert outcomes[0] == scored
        assert np.isnan(outcomes[1])
        assert "no longer has their assets, their own prices" in warnings[-1]

    def test_own_prices_that_begin_later_change_no_outcome(self, night):
        night(200)
        [scored, _], _ = night(201)
        outcomes, warnings = night(203, PRICES.assign(PUT=pd.Series(650.0, DAYS[203:204])))
        assert outcomes[0] == scored
        assert not any("other outcomes" in line for line in warnings)


def test_the_contributions_are_each_positions_own_gain_in_the_tail():
    parts = tonight(INSTRUMENTS, UNITS, **DATA, end=DAYS[158])
    closing = parts["contributions"].set_index("asset")["closing_var"]
    for name in ("PUT", "ZU23", "NOTE"):
        rest = {other: units for other, units in UNITS.items() if other != name}
        without = tonight(
            INSTRUMENTS, rest, curves=CURVES, currencies={"SPX": "USD"}, end=DAYS[158]
        )
        change = without["forecast"]["var"][0] - parts["forecast"]["var"][0]
        assert closing[name] == pytest.approx(change)


class TestFromTheCommandLine:
    @pytest.fixture
    def command(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        PRICES.to_csv("p.csv"), RATES.to_csv("rates.csv")
        pd.DataFrame(INSTRUMENTS).T.rename_axis("name").to_csv("terms.csv")

        def command(*words, end=158, units=UNITS, exits=0, **more):
            data = DATA | {"prices": "p.csv", "fx": {"rates": "rates.csv", "per": "EUR"}}
            experiment = {
                "data": data | {"end": f"{DAYS[end]:%F}"},
                "instruments": "terms.csv",
                "portfolios": {"fund": {"units": units, "currency": "EUR"}},
                "backtest": {"window": 100, "levels": 0.05, "horizons": [1, 10]},
                "models": ["hs", {"model": "fhs", "paths": 1000}],
            }
            Path("e.yaml").write_text(yaml.safe_dump(experiment | more, sort_keys=False))
            done = CliRunner().invoke(app, [words[0], "e.yaml", *words[1:]], catch_exceptions=False)
            assert done.exit_code == exits, done.output
            return done

        return command

    def test_a_file_of_terms_on_workers_gives_the_same_and_loads_again(self, command):
        command("run", "--jobs", "2")
        stored = varcli.load("results/e")
        again = varcli.run(stored.manifest["experiment"], jobs=1)
        inline = backtest(INSTRUMENTS, UNITS, **DATA, end=DAYS[158], horizons=[1, 10])
        np.testing.assert_array_equal(column(stored, "var"), column(again, "var"))
        np.testing.assert_array_equal(column(stored, "var", model="hs"), column(inline, "var"))
        assert (
            "CALL: `volatility` is no series, so there is no volatility risk"
            in stored.manifest["notes"]
        )
        worst = stored["exception_positions"].query("asset == 'ZU23'").iloc[0]
        loss = 80 * PRICES["UKX"].diff() * LEVELS["GBP"]
        assert worst["loss"] == pytest.approx(loss[worst["date"]])

    def test_check_lists_each_with_its_value_exposure_and_sensitivity(self, command):
        now, origin = LEVELS.iloc[158], DAYS[158]
        lines = [line.split() for line in command("check").stdout.splitlines()]
        rows = {line[1]: line[2:] for line in lines if line[:1] == ["fund"]}
        notional = -80 * now.UKX * now.GBP
        assert rows["ZU23"][:8] == [
            "future",
            "-8",
            "GBP",
            "0",
            f"{notional:,.0f}",
            f"{notional / 100:,.0f}",
            "UKX",
            "+1%",
        ]
        higher = now.mask(now.index == "Y10", now + 0.01)
        basis_point = worth(higher, origin, origin, now) - worth(now, origin, origin, now)
        assert rows["T33"][5:8] == [f"{basis_point:,.0f}", "Y10", "+1bp"]
        assert {row[0] for name, row in rows.items() if name in UNITS} == {
            "future",
            "fx_forward",
            "bond",
            "option",
            "share",
            "cash",
        }

    def test_a_stress_moves_volatilities_curves_and_currencies_at_once(self, command):
        moves = {"SPX": "-10%", "VIX": "+150%", "UST": 1, "Z5": 0.5, "USD": "-5%"}
        said = command("forecast", "--json", stress={"name": "all", "moves": moves}).stdout
        now, origin = LEVELS.iloc[158], DAYS[158]
        then = now.mul(pd.Series({"SPX": 0.9, "VIX": 2.5, "USD": 0.95}), fill_value=1)
        then = then.add(pd.Series({"Z1": 1, "Z5": 0.5}), fill_value=0)
        change = worth(then, origin, origin, then) - worth(now, origin, origin, now)
        assert json.loads(said)["stress"][0]["pnl"] == pytest.approx(change)
        refused = command("check", stress={"name": "it", "moves": {"PUT": "-10%"}}, exits=2)
        assert "PUT is an instrument, which moves only with its factors; move SPX" in refused.stderr

    def test_a_night_is_scored_on_its_own_terms_when_they_have_changed_or_gone(self, command):
        command("forecast")
        later = {"PUT": market.PUT | {"strike": 3000}}
        done = command("forecast", end=170, units={"PUT": 1}, instruments=later)
        assert "cannot be scored" not in done.stderr
        ledger = pd.read_parquet("results/e/ledger.parquet").query("model == 'hs'")
        outcomes = [gain(158, 158, DAYS[159 : 159 + days]) for days in (1, 10)]
        np.testing.assert_allclose(ledger["realized"][:2], outcomes)

    def test_a_changed_term_is_not_taken_from_the_stored_blocks(self, command):
        def var(strike):
            command(
                "run",
                "--jobs",
                "1",
                units={"PUT": 1},
                instruments={"PUT": market.PUT | {"strike": strike}},
            )
            results = varcli.load("results/e")
            return column(results, "var")[0], results.manifest["timings"]["origins_computed"]

        (first, computed), again, other = var(4000), var(4000), var(4100)
        assert again == (first, 0)
        assert other[0] != first
        assert other[1] == computed
