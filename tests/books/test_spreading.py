"""A stress that spreads, against the conditional mean of a normal distribution."""

import numpy as np
import pandas as pd
import pytest

import varcli
from benchmarks import lagged_markets
from tests.books import plain
from tests.experiments import frame, prices_of
from varcli.api import prepare
from varcli.errors import InputError

COVARIANCE = 1e-5 * np.array([[9, 6, 3, -2], [6, 16, 4, 0], [3, 4, 9, 1], [-2, 0, 1, 4]])
MOVES = np.random.default_rng(0).multivariate_normal(np.zeros(4), COVARIANCE, 3000)
PRICES = frame(prices_of(MOVES))
BOOK = {"prices": PRICES, "values": {"B": 2e6, "C": 1e6, "D": -5e5}, "window": 3000, "models": "hs"}


def stressed(moves, propagate=True, **keys):
    scenario = {"name": "crash", "moves": moves, "propagate": propagate}
    plan = prepare(**keys, stress=scenario, newest=True)
    return plan.stress.iloc[0], plan.warnings


def conditional_pnl(covariance, named):
    given = ["ABCD".index(name) for name in named]
    moves = covariance[:, given] @ np.linalg.solve(
        covariance[np.ix_(given, given)], [*named.values()]
    )
    return moves @ [0, 2e6, 1e6, -5e5]


@pytest.mark.parametrize("named", [{"A": -0.2}, {"A": -0.2, "C": -0.1}])
def test_it_is_the_closed_form_of_a_normal_book(named):
    row, warnings = stressed(named, **BOOK)
    assert row["pnl"] == pytest.approx(conditional_pnl(np.cov(MOVES.T), named), rel=1e-9)
    assert row["pnl"] == pytest.approx(conditional_pnl(COVARIANCE, named), rel=0.05)
    assert row["pnl"] - row["propagated_pnl"] == pytest.approx(1e6 * named.get("C", 0), abs=1e-6)
    assert not warnings


def test_only_the_window_counts():
    row, _ = stressed({"A": -0.2}, **BOOK | {"window": 300})
    assert row["pnl"] == pytest.approx(conditional_pnl(np.cov(MOVES[-300:].T), {"A": -0.2}))


@pytest.mark.parametrize(("named", "held"), [("west0", "east0"), ("east0", "west0")])
def test_a_market_that_closes_at_another_hour_follows_in_full(named, held):
    keys = {"prices": lagged_markets.prices(3001, True, 0), "values": {held: 100}}
    row, _ = stressed({named: -0.1}, **BOOK | keys)
    assert row["pnl"] == pytest.approx(-10 * lagged_markets.CORRELATION, rel=0.1)


@pytest.mark.parametrize("named", [{"SAP": -0.2}, {"USD": 0.1, "OIL": -4}, {"PLN": -0.1}])
def test_currencies_and_differences_follow_and_lead(named):
    prices, rates = plain.market()
    in_zlotys = {code: plain.zlotys(rates, code) for code in ("GBP", "USD")}
    levels = prices.assign(**in_zlotys)[-101:]
    moves = levels.pct_change().assign(OIL=levels["OIL"].diff())[1:]
    given = pd.Series(dict.fromkeys(in_zlotys, 1 / 0.9 - 1) if "PLN" in named else named)
    covariance = moves.cov()[given.index]
    expected = covariance @ np.linalg.solve(covariance.loc[given.index], given)
    keys = {key: value for key, value in plain.experiment().items() if key != "jobs"}
    spelt_out, _ = stressed(expected.drop("SAP").to_dict(), propagate=False, **keys)
    assert stressed(named, **keys)[0]["pnl"] == pytest.approx(spelt_out["pnl"])


def test_an_option_is_priced_on_the_volatility_that_follows():
    prices = pd.DataFrame({"A": PRICES["A"], "VIX": prices_of(-3 * MOVES[:, 0]) / 5})
    put = {"type": "option", "right": "put", "underlying": "A", "volatility": "VIX", "rate": 0}
    put |= {"strike": prices["A"].iloc[-1], "expiry": "2002-06-21"}
    keys = {"prices": prices, "instruments": {"P": put}, "units": {"P": -1}, "models": "hs"}
    spelt_out, _ = stressed({"A": -0.2, "VIX": 0.6}, propagate=False, **keys)
    assert stressed({"A": -0.2}, **keys)[0]["pnl"] == pytest.approx(spelt_out["pnl"])


def test_no_price_falls_below_zero():
    row, _ = stressed(
        {"D": -0.9},
        **BOOK | {"prices": PRICES.assign(B=prices_of(2 * MOVES[:, 3])), "values": {"B": 1}},
    )
    assert row["pnl"] == pytest.approx(-1)


def test_a_stress_that_moves_nothing_held_is_warned_of():
    row, [warning] = stressed({"A": -0.2}, propagate=False, **BOOK)
    assert (row["pnl"], np.isnan(row["propagated_pnl"])) == (0, True)
    assert warning.startswith("the stress 'crash' moves nothing that is held")
    desks = {"portfolios": {"one": {"units": {"A": 1}}, "other": {"units": {"B": 1}}}}
    assert not stressed({"A": -0.2}, propagate=False, prices=PRICES, models="hs", **desks)[1]


def test_moves_that_contradict_each_other_are_warned_of():
    twins = {"prices": PRICES.assign(E=prices_of(MOVES[:, 0] + MOVES[::-1, 1] / 10))}
    [warning] = stressed({"A": -0.2, "E": 0.0}, **BOOK | twins)[1]
    assert "contradict how those series have moved together" in warning
    assert not stressed({"A": -0.2, "E": -0.19}, **BOOK | twins)[1]


def test_a_named_series_is_screened_though_it_is_not_held():
    split = PRICES.assign(A=PRICES["A"] / np.where(np.arange(3001) > 2000, 4, 1))
    [warning] = stressed({"A": -0.2}, **BOOK | {"prices": split})[1]
    assert "looks like an unadjusted split" in warning


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (PRICES["A"][-40:], "needs 60 days on which portfolio and A all have prices.* has 39"),
        (100.0, "A has not moved in the window"),
        (PRICES["A"].where(PRICES.index != PRICES.index[-9], -1), "-1"),
    ],
)
def test_too_little_is_known_of_a_named_series(prices, message):
    with pytest.raises(InputError, match=message):
        stressed({"A": -0.2}, **BOOK | {"prices": PRICES.assign(A=prices)})


def test_a_past_period_does_not_spread():
    scenario = {"name": "old", "from": "1991-01-01", "to": "1991-02-01", "propagate": True}
    with pytest.raises(InputError, match="in a past period everything moved as it did"):
        varcli.run(**BOOK, stress=scenario)
