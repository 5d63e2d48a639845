"""What must hold for any terms: hedges, rolls, trades, own prices and later prices."""

import numpy as np
import pandas as pd
import pytest

import varcli
from tests.experiments import cheap, column, run
from tests.instruments.market import (
    BOND,
    CURVES,
    DAYS,
    FORWARD,
    FUTURE,
    PRICES,
    PUT,
    RATES,
    backtest,
    tonight,
)
from tests.instruments.test_book import black_scholes, years

FACTOR_MODELS = ["hs", "brw", cheap("fhs"), cheap("fhs", margin="garch")]
SPX = PRICES["SPX"]


def is_riskless(results):
    figures = results["forecast" if "forecast" in results else "forecasts"]
    return figures[["var", "es"]].abs().to_numpy().max() < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_put_call_parity_has_no_var(seed):
    rng = np.random.default_rng(seed)
    strike, expiry = rng.uniform(3000, 5000), DAYS[-1] + pd.Timedelta(days=[5, 40, 400][seed])
    put = PUT | {"strike": strike, "expiry": expiry, "rate": 0}
    both = {"PUT": put, "CALL": put | {"right": "call"}}
    units = {"CALL": 1, "PUT": -1, "SPX": -100, "USD": 100 * strike}
    horizons = [1, 10] if seed else [1, 3]  # the share is still held when the options have expired
    assert is_riskless(tonight(both, units, models=FACTOR_MODELS, horizons=horizons))
    assert not is_riskless(tonight(both, units | {"SPX": -99}))


def test_parity_holds_on_a_future_with_prices_of_its_own():
    prices = PRICES.assign(ESZ=(SPX * np.linspace(1.03, 1.01, len(DAYS)))[-30:])
    put = PUT | {"underlying": "ESZ", "rate": 0, "multiplier": 50}
    all_three = {"ES*": FUTURE, "PUT": put, "CALL": put | {"right": "C"}}
    keys = {"prices": prices, "currency": "USD", "models": FACTOR_MODELS[:3], "horizons": [1, 10]}
    results = backtest(all_three, {"CALL": 1, "PUT": -1, "ESZ": -1}, **keys)
    assert is_riskless(results)
    assert np.nanmax(np.abs(column(results, "realized"))) < 1e-6
    [nav] = tonight(all_three, {"PUT": 1}, prices=prices, currency="USD")["forecast"]["nav"]
    life, volatility = years("2024-06-21", DAYS[-1]), PRICES["VIX"].iloc[-1] / 100
    assert nav == pytest.approx(
        50 * black_scholes(-1, prices["ESZ"].iloc[-1], 4000, life, 0, 0, volatility)
    )


@pytest.mark.parametrize("changes", ["relative", "absolute"])
def test_a_perfect_futures_hedge_has_no_var_and_no_gain(changes):
    keys = {
        "models": FACTOR_MODELS,
        "horizons": [1, 10],
        "forecasts": 15,
        "changes": {"SPX": changes},
    }
    results = backtest({"ES": FUTURE}, {"ES": -2, "SPX": 100}, currency="USD", **keys)
    assert is_riskless(results)
    assert np.nanmax(np.abs(column(results, "realized"))) < 1e-6


def test_a_forward_hedges_foreign_cash_and_is_an_options_parity():
    forward = FORWARD | {"buy": "USD", "sell": "EUR", "rate": 0.9}
    assert is_riskless(tonight({"F": forward}, {"F": -1e6, "USD": 1e6}, models=FACTOR_MODELS))
    put = {"type": "option", "right": "put", "underlying": "GBP", "currency": "USD", "strike": 1.25}
    put |= {"expiry": FORWARD["expiry"], "volatility": "VIX"}
    terms = {"F": FORWARD | {"buy": "GBP", "rate": 1.25}, "P": put, "C": put | {"right": "call"}}
    assert is_riskless(tonight(terms, {"F": -1e6, "C": 1e6, "P": -1e6}, curves=CURVES, horizons=10))
    assert tonight(terms, {"C": 1e6}, curves=CURVES)["forecast"]["var"][0] > 1000


def contracts(changes):
    """A price without rolls, and the front and next contracts that differ from it by wide gaps."""
    rolls = np.arange(15, len(DAYS), 21)
    gaps = np.random.default_rng(3).uniform(-0.1, 0.1, len(rolls) + 2)
    front = rolls.searchsorted(np.arange(len(DAYS)))
    each = (
        SPX + 4000 * gaps[at] if changes == "absolute" else SPX * (1 + gaps[at])
        for at in (front, front + 1)
    )
    return PRICES.assign(**dict(zip(["CL01", "CL02"], each, strict=True))), DAYS[rolls]


@pytest.mark.parametrize("changes", ["relative", "absolute"])
@pytest.mark.parametrize("as_future", [True, False])
def test_a_roll_is_no_move_and_no_gain(changes, as_future):
    prices, dates = contracts(changes)
    keys = {"prices": prices, "changes": changes, "horizons": [1, 10], "models": FACTOR_MODELS[:3]}
    keys |= {"currency": "USD", "rolls": {"CL01": {"next": "CL02", "dates": dates.tolist()}}}
    terms = {"CL01": {"type": "future"}} if as_future else {}
    rolled, plain = (backtest(terms, {name: 1}, **keys) for name in ("CL01", "SPX"))
    held = prices["CL01"].mask(DAYS.isin(dates), prices["CL02"])
    size = (held / SPX)[rolled.forecasts["origin"]] if changes == "relative" else 1
    np.testing.assert_allclose(
        column(rolled, "realized"), column(plain, "realized") * size, atol=1e-8
    )
    np.testing.assert_allclose(
        column(rolled, "var", model="hs"),
        (column(plain, "var") * np.array(size))[rolled.forecasts["model"] == "hs"],
    )
    assert not any("CL01" in line for line in rolled.manifest["warnings"])


def test_the_dates_of_rolls_come_from_an_exchanges_table_and_are_checked(tmp_path):
    prices, dates = contracts("absolute")
    table = pd.DataFrame(
        {"root": "CL", "First Notice": dates + pd.Timedelta(days=9), "Last.Trade": dates}
    )
    other = table.assign(**{"root": "NG", "Last.Trade": dates + pd.Timedelta(days=2)})
    pd.concat([other, table]).to_csv(tmp_path / "expiries.csv", index=False)

    def night(dates, units="CL01", prices=prices):
        rolls = {"CL01": {"next": "CL02", "dates": dates}}
        return tonight(
            {"CL*": {"type": "future"}},
            {units: 1},
            prices=prices,
            changes="absolute",
            rolls=rolls,
            fx=None,
        )

    listed, plain = night(tmp_path / "expiries.csv"), night([], "SPX")
    assert listed["forecast"]["var"][0] == pytest.approx(plain["forecast"]["var"][0])
    assert not listed.manifest["warnings"]
    late = DAYS[DAYS.get_indexer(dates) + 1].tolist()
    assert "a day before the dates" in night(late).manifest["warnings"][0]
    assert f"no roll between {dates[-3]:%F}" in night(dates[:-2].tolist()).manifest["warnings"][0]
    assert (
        "CL02 changes its contract when CL01"
        in night(dates.tolist(), "CL02").manifest["warnings"][-1]
    )
    with pytest.raises(varcli.InputError, match=f"CL01 rolls on {dates[-1]:%F}, when CL02 has no"):
        night(dates.tolist(), prices=prices.assign(CL02=prices["CL02"].drop(dates[-1])))


def test_an_option_on_a_later_contract_than_the_front_one_is_warned_of():
    prices, dates = contracts("relative")
    rolls = {"CL01": {"next": "CL02", "dates": [*dates.tolist(), "2024-01-15"]}}

    def warnings(expiry):
        put = PUT | {"underlying": "CL01", "expiry": expiry}
        return tonight({"P": put}, {"P": 1}, prices=prices, rolls=rolls).manifest["warnings"]

    assert not warnings("2024-01-10")
    assert warnings("2024-02-09")[0].startswith("P expires after CL01 rolls on 2024-01-15")


def test_passing_to_the_next_contract_needs_no_proxy_and_makes_no_gain():
    prices = PRICES.assign(ESU=(SPX + 30)[150:181], ESZ=(SPX * 1.02)[180:])
    positions = pd.DataFrame(
        {"date": DAYS[[150, 160, 180]], "asset": ["ESU", "ESU", "ESZ"], "units": 3.5}
    )
    results = backtest({"ES*": FUTURE}, positions, prices=prices, currency="USD", fx=None)
    changes = np.append(prices["ESU"].diff().dropna(), prices["ESZ"].diff().dropna())
    np.testing.assert_allclose(column(results, "realized"), 175 * changes)
    var = -175 * prices["ESZ"].iloc[180] * np.quantile(SPX.pct_change()[81:181], 0.05)
    assert column(results, "var", origin=DAYS[180])[0] == pytest.approx(var)
    assert not results.manifest["warnings"]


def quoted():
    """Own prices for each type that is fitted, which follow no model exactly."""
    rng, days = np.random.default_rng(4), DAYS[150:]
    lives, volatilities = [years("2024-06-21", day) for day in days], PRICES["VIX"][days] / 80
    noisy = volatilities * rng.uniform(0.9, 1.1, len(days))
    puts = [
        black_scholes(-1, s, 4000, t, 0.03, 0, v)
        for s, t, v in zip(SPX[days], lives, noisy, strict=True)
    ]
    own = {
        "PUT": puts,
        "T33": rng.uniform(95, 96, len(days)),
        "FWD": RATES["USD"][days] * rng.uniform(1, 1.002, len(days)),
    }
    return PRICES.join(pd.DataFrame(own, days)), noisy


TERMS = {"PUT": PUT, "T33": BOND, "FWD": FORWARD, "ES": FUTURE}


def test_an_instrument_with_prices_of_its_own_is_valued_and_scored_at_them():
    prices, implied = quoted()
    accrued = pd.Series(
        0.02
        * np.interp(
            DAYS.asi8,
            pd.DatetimeIndex(["2023-02-15", "2023-08-15", "2024-02-15"]).as_unit(DAYS.unit).asi8,
            [0, 1, 2],
        ),
        DAYS,
    )
    wealth = {
        "PUT": 100 * prices["PUT"],
        "T33": prices["T33"] / 100 + accrued,
        "FWD": prices["FWD"] - 1.1,
    }
    for name, own in wealth.items():
        results = backtest(TERMS, {name: 1000}, prices=prices, currency="USD", horizons=[1, 10])
        for days in (1, 10):
            outcomes = 1000 * (own.shift(-days) - own)[150:-1]
            np.testing.assert_allclose(
                column(results, "realized", horizon=days), outcomes, atol=1e-6
            )
        assert column(results, "nav")[0] == pytest.approx(1000 * (own.iloc[150]))

    growth, life = (
        (1 + PRICES.pct_change())[-100:],
        years("2024-06-21", DAYS[-1] + pd.offsets.BDay()),
    )
    spots, volatilities = SPX.iloc[-1] * growth["SPX"], implied.iloc[-1] * growth["VIX"]
    gains = 100 * (
        black_scholes(-1, spots, 4000, life, 0.03, 0, volatilities) - prices["PUT"].iloc[-1]
    )
    [var] = tonight(TERMS, {"PUT": 1}, prices=prices, currency="USD")["forecast"]["var"]
    assert var == pytest.approx(-np.quantile(gains, 0.05))


def test_a_day_without_its_price_is_bridged_by_the_model_and_said():
    prices, _ = quoted()
    prices.loc[DAYS[200:202], "PUT"] = np.nan
    results = backtest(TERMS, {"PUT": 1}, prices=prices, currency="USD", fx=None)
    outcomes = column(results, "realized")[49:52]
    assert outcomes.sum() == pytest.approx(
        100 * (prices["PUT"].iloc[202] - prices["PUT"].iloc[199])
    )
    assert (np.sign(outcomes[:2]) != 0).all()
    assert results.manifest["warnings"][0].endswith("as fitted to its last one: PUT (2 days)")


def test_a_trade_makes_no_gain_and_a_later_price_or_purchase_changes_no_earlier_forecast():
    prices, _ = quoted()
    rows = [
        (150, "ES", 2),
        (150, "T33", 1e6),
        (170, "T33", -1e6),
        (170, "PUT", 5),
        (200, "FWD", 1e6),
    ]
    positions = pd.DataFrame(
        [(DAYS[day], *rest) for day, *rest in rows], columns=["date", "asset", "units"]
    )
    keys = {"curves": CURVES, "models": ["hs", cheap("fhs"), "garch"], "levels": 0.05}
    whole = backtest(TERMS, positions, prices=prices, **keys).forecasts
    early = backtest(
        TERMS,
        positions[:4],
        prices=prices[:186] * np.where(np.arange(186) == 185, 1.01, 1)[:, None],
        **keys,
    ).forecasts
    np.testing.assert_array_equal(early["var"], whole.loc[whole["origin"] < DAYS[185], "var"])
    kept = backtest(TERMS, {"ES": 2, "T33": 1e6}, prices=prices, **keys | {"models": "hs"})
    np.testing.assert_allclose(whole["realized"][:20], column(kept, "realized")[:20])


def test_a_volatility_on_a_holiday_adds_no_day():
    extra = pd.concat([PRICES["VIX"], pd.Series({pd.Timestamp("2023-08-17"): 30.0})]).sort_index()
    assert len(extra[~extra.index.duplicated()]) == len(DAYS) + 1
    apart = [PRICES.drop(columns="VIX"), extra.rename("VIX").rename_axis("date")]
    for units in (
        {"PUT": 1},
        pd.DataFrame({"date": DAYS[[120, 130]], "asset": "PUT", "units": [1, 2]}),
    ):
        with_it, without = (backtest(TERMS, units, prices=prices) for prices in (apart, PRICES))
        pd.testing.assert_frame_equal(with_it.forecasts, without.forecasts)


class TestDividends:
    @pytest.fixture
    def closes(self):
        """Raw closes and dividends of a share whose total return is SPX's."""
        shares = np.where(np.arange(len(DAYS)) % 60 == 5, 0.05, 0.0)
        raw = SPX / np.cumprod(1 + shares)
        return pd.DataFrame({"Close": raw, "Dividends": raw * shares})

    def said(self, tmp_path, table, terms=None, units=None, **keys):
        table.to_csv(tmp_path / "X.csv")
        book = {"prices": tmp_path / "X.csv", "units": units or {"X": 1}, "instruments": terms}
        return run(**book, window=100, levels=0.05, models="hs", measure="pnl", **keys)

    def test_they_are_gains_to_the_share_and_no_loss_to_what_is_on_it(self, tmp_path, closes):
        results = self.said(tmp_path, closes, dividends="add")
        total = (closes["Close"].diff() + closes["Dividends"])[101:]
        np.testing.assert_allclose(column(results, "realized"), total)
        assert column(results, "var")[0] == pytest.approx(
            -closes["Close"].iloc[100] * np.quantile(SPX.pct_change()[1:101], 0.05)
        )
        assert not results.manifest["warnings"]
        future = self.said(
            tmp_path,
            closes,
            {"F": {"type": "future", "underlying": "X"}},
            {"F": 1},
            dividends="add",
        )
        np.testing.assert_allclose(column(future, "realized"), total)
        life = [years("2024-06-21", day) for day in DAYS]
        puts = [black_scholes(-1, s, 4000, t, 0, 0, 0.2) for s, t in zip(SPX, life, strict=True)]
        pd.Series(puts, DAYS, name="Close").add(900).to_csv(tmp_path / "P.csv")
        put = {"type": "option", "right": "put", "underlying": "X", "strike": 4000}
        keys = {"prices": [tmp_path / "X.csv", tmp_path / "P.csv"], "dividends": "add"}
        quoted = run(
            **keys,
            instruments={"P": put | {"expiry": "2024-06-21"}},
            units={"P": 1},
            window=100,
            models="hs",
            levels=0.05,
        )
        np.testing.assert_allclose(column(quoted, "realized"), np.diff(puts)[100:], atol=1e-6)

    def test_the_prices_show_a_wrong_setting_either_way(self, tmp_path, closes):
        assert "`dividends: add`" in self.said(tmp_path, closes).manifest["warnings"][0]
        adjusted = closes.assign(Close=SPX)
        assert not self.said(tmp_path, adjusted).manifest["warnings"]
        assert (
            "counts each twice"
            in self.said(tmp_path, adjusted, dividends="add").manifest["warnings"][0]
        )

    def test_they_are_never_added_to_an_adjusted_close(self, tmp_path, closes):
        both = closes.assign(**{"Adj Close": SPX})
        results = self.said(tmp_path, both, dividends="add")
        np.testing.assert_allclose(column(results, "realized"), SPX.diff()[101:])
        assert "finds no dividend to add" in results.manifest["warnings"][0]
        option = {"P": PUT | {"underlying": "X", "volatility": "20%"}}
        assert (
            "adjusted closes of X"
            in self.said(tmp_path, both, option, {"P": 1}).manifest["warnings"][0]
        )
        cured = self.said(tmp_path, both, option, {"P": 1}, price_field="close", dividends="add")
        assert not cured.manifest["warnings"]


class TestNetAssets:
    NAV = pd.Series([1e6, 2e6, 4e6], DAYS[[120, 190, 250]], name="NAV")

    @pytest.mark.parametrize("measure", ["pnl", "return", "log_return"])
    def test_each_day_has_the_last_figure_and_none_comes_before_the_first(self, measure):
        rows = backtest(
            TERMS, {"ES": 2, "SPX": 10}, nav=self.NAV, measure=measure, sides=["long", "short"]
        ).forecasts
        money = backtest(
            TERMS, {"ES": 2, "SPX": 10}, first_origin=DAYS[120], sides=["long", "short"]
        ).forecasts
        np.testing.assert_array_equal(rows["nav"], self.NAV.asof(rows["origin"]))
        np.testing.assert_allclose(rows["var_of_nav"], money["var"] / rows["nav"], rtol=1e-4)

    def test_a_percentage_limit_is_a_share_of_them_under_pnl(self, tmp_path):
        self.NAV.to_frame("fund").assign(other=5.0).to_csv(tmp_path / "nav.csv")
        gates = [{"max_var": "1%"}, {"max_var": "0.1%"}, {"max_var": 1e6}]
        night = tonight(
            TERMS, {"ES": 2}, nav=tmp_path / "nav.csv", gates=gates, out=tmp_path / "out"
        )
        share = night["forecast"]["var"][0] / 4e6
        assert night["gates"]["passed"].tolist() == [True, False, True]
        assert night["gates"]["value"].tolist() == pytest.approx([share, share, share * 4e6])
        assert f"({share:.2%} of net assets of 4,000,000)" in night.failed_gates[0]
        assert night.manifest["experiment"]["gates"][1]["max_var"] == "0.1%"
        page = (tmp_path / "out/forecast.html").read_text("utf-8")
        assert page.count("4,000,000") >= 4
        assert "0.10%" in page
        with pytest.raises(varcli.InputError, match=r"fund has no value .* a `value` or a `nav`"):
            tonight(TERMS, {"ES": 2}, gates=gates)

    def test_old_figures_and_those_of_one_share_are_warned_of(self):
        [late, old] = tonight(TERMS, {"ES": 2}, nav=self.NAV[:1]).manifest["warnings"]
        assert late.startswith("late net assets")
        assert f"on {DAYS[120]:%F} are carried" in old
        [small] = tonight(TERMS, {"ES": 2}, nav=self.NAV / 1e5).manifest["warnings"]
        assert "not those of one share" in small
