"""Each origin has the trading days of what is held there."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import varcli
from tests.experiments import cheap, garch_returns, prices_of, run
from varcli.api import execute, prepare
from varcli.backtest.plan import make_plan
from varcli.nightly.plan import NightPlan
from varcli.portfolio.amending import Amender

EVERY_DAY = pd.date_range("2020-01-01", periods=460, name="date")
COIN, STOCK = (
    pd.Series(prices_of(garch_returns(459, seed=seed)), EVERY_DAY, name=name)
    for seed, name in ((1, "COIN"), (2, "STOCK"))
)
STOCK = STOCK[EVERY_DAY.day_of_week < 5]
SWITCH = pd.Timestamp("2021-03-10")
KEYS = {"prices": [COIN, STOCK], "window": 250, "levels": 0.05, "measure": "pnl", "jobs": 1}


def switching(sold, bought, day=SWITCH):
    dates = pd.DatetimeIndex(["2021-03-01", day, day])
    return pd.DataFrame({"date": dates, "asset": [sold, sold, bought], "units": [3, 0, 2]})


@pytest.mark.parametrize(("sold", "bought"), [("COIN", "STOCK"), ("STOCK", "COIN")])
@pytest.mark.parametrize(
    "entry", ["hs", "vcv", cheap("fhs", margin="garch"), cheap("auto"), cheap("dcc")], ids=str
)
def test_after_a_move_between_markets_the_book_is_its_new_asset(sold, bought, entry):
    keys = KEYS | {"models": entry, "horizons": [1, 3] if entry == "hs" else 1}
    book = run(**keys, units=switching(sold, bought))
    alone = run(**keys, units={bought: 2}, first_origin=SWITCH).forecasts
    later = book.forecasts[book.forecasts["origin"] >= SWITCH].reset_index(drop=True)
    figures = ["origin", "target", "var", "es", "realized", "pit"]
    pd.testing.assert_frame_equal(later[figures], alone[figures], rtol=1e-4)
    assert not book.manifest["warnings"]


def test_an_outcome_is_on_the_days_of_what_was_held():
    friday, saturday = pd.Timestamp("2021-03-12"), pd.Timestamp("2021-03-13")
    rows = run(**KEYS, models="hs", units=switching("STOCK", "COIN", saturday)).forecasts
    row = rows.set_index("origin").loc[friday]
    assert row["target"] == pd.Timestamp("2021-03-15")
    assert row["realized"] == pytest.approx(3 * STOCK.diff()["2021-03-15"])


def test_nights_across_the_move_equal_the_backtest_and_so_does_a_resume(tmp_path):
    keys = KEYS | {"units": switching("STOCK", "COIN"), "first_origin": "2021-03-01"}
    keys |= {"models": ["hs", cheap("garch"), cheap("ccc")], "refit_every": 4, "horizons": [1, 2]}
    for end in ("2021-03-05", "2021-03-09", "2021-03-10", "2021-03-13", "2021-03-17"):
        ledger = varcli.forecast(**keys, end=end, out=tmp_path)["ledger"]
    later = run(**keys).forecasts.astype({"model": str})
    both = ledger[:24].merge(later, on=["model", "horizon", "origin"], validate="1:1")
    assert both["var_x"].equals(both["var_y"])
    np.testing.assert_allclose(both["realized_x"], both["realized_y"], rtol=1e-12)


def test_a_books_own_past_keeps_its_own_days():
    entry = {"model": "hs", "holdings": "historical"}
    rows = run(**KEYS, models=entry, units=switching("COIN", "STOCK")).forecasts
    past = COIN[:SWITCH].pct_change()[-250:]
    var = rows.set_index("origin").loc[SWITCH, "var"]
    assert var == pytest.approx(-2 * STOCK[SWITCH] * past.quantile(0.05))


def test_a_market_with_too_few_days_for_the_window_is_refused():
    with pytest.raises(
        varcli.InputError, match="holds STOCK on 2021-03-10, when its prices give 310"
    ):
        run(**KEYS | {"window": 400}, models="hs", units=switching("COIN", "STOCK"))


def test_any_snapshot_can_be_forecast_on_any_days_market():
    keys = KEYS | {"models": ["hs", "fhs"]}
    plan = prepare(
        **{k: v for k, v in keys.items() if k != "jobs"}, units=switching("COIN", "STOCK")
    )
    units = {"COIN": -1.0, "STOCK": 4.0}
    day, [book] = np.datetime64("2021-02-17"), plan.market.books
    book = Amender(plan.market.builder, {}).holding(book, units, day).until(day)
    other = make_plan(plan.experiment, replace(plan.market, books=[book]), NightPlan)
    expected = varcli.forecast(**keys, units=units, end="2021-02-17")["forecast"]["var"]
    np.testing.assert_allclose(execute(other)["forecast"]["var"], expected, rtol=1e-12)
