"""A title means what it says."""

import numpy as np
import pandas as pd
import pytest

from varcli.errors import InputError
from varcli.external.choices import Choices
from varcli.external.sources import contents, read_external
from varcli.external.titles import VAR, Title
from varcli.market.reading.dialect import UNSTATED

PNL = np.random.default_rng(0).normal(0, 100, 200).round()
TEN_DAYS = np.convolve(PNL, np.ones(10))[:200]


def read(columns, *levels, **choices):
    table = pd.DataFrame({"Date": pd.bdate_range("2020", periods=200), **columns})
    return read_external(contents(table)[1], "desk", Choices(levels, **choices), UNSTATED)


@pytest.mark.parametrize(
    ("title", "said"),
    [
        *(
            (title, ("", 0.01, None))
            for title in ("VaR(99.0)", "VaR 0.990", "VaR 1.0 %", "VaR_0_01")
        ),
        *((title, ("", 0.01, None)) for title in ("VaR01", "VaR 0,99", "var_1pct", "alpha(1%)")),
        *((title, ("", 0.025, None)) for title in ("VaR 97,5%", "VaR_97_5", "VaR975", "VaR 2,5 %")),
        ("VaR 98", ("", 0.02, None)),
        ("EWMA 0.94 VaR 99", ("ewma-0.94", 0.01, None)),
        ("EWMA 94 VaR", ("ewma-94", None, None)),
        ("VaR1", ("1", None, None)),
        ("HS 250d VaR 95", ("hs-250-d", 0.05, None)),
        *((title, ("", 0.01, 10)) for title in ("VaR 99% 10d", "10-day VaR 99", "var_99_10_days")),
        *((title, ("", 0.01, 10)) for title in ("Ten day VaR (99%)", "VaR 99 h=10", "VaR99 2w")),
        ("VaR_99_5d", ("", 0.01, 5)),
    ],
)
def test_levels_and_horizons_in_any_spelling(title, said):
    assert (*Title.of(title).described(VAR), Title.of(title).horizon) == said


@pytest.mark.parametrize(
    ("title", "sign"),
    [
        *((title, -1) for title in ("Daily loss", "Loss (EUR)", "Actual loss", "Losses in USD k")),
        *((title, 1) for title in ("Profit/Loss", "Gain/Loss", "Net P&L (EUR)", "PnL 1d")),
    ],
)
def test_a_loss_is_negated_and_nothing_else_is(title, sign):
    for named in {}, {"pnl": title}:
        table = read({title: PNL, "VaR 99": 250}, others=named).forecasts
        assert np.array_equal(table["realized"], sign * PNL)


def test_each_kind_of_pnl_has_its_own_sign():
    table = read({"Actual loss": -PNL, "Hypothetical P&L": PNL + 1, "VaR 99": 250}).forecasts
    assert np.array_equal(table[["actual", "hypothetical"]].T, [PNL, PNL + 1])


@pytest.mark.parametrize(
    ("pnl", "choices"),
    [({"P&L": TEN_DAYS}, {}), ({"P&L 10d": TEN_DAYS}, {}), ({"P&L": TEN_DAYS}, {"horizon": 10})],
)
def test_a_ten_day_var_stays_as_it_is_beside_ten_days_of_pnl(pnl, choices):
    reading = read(pnl | {"VaR 99 10d": 800}, **choices)
    assert reading.forecasts[["horizon", "var"]].drop_duplicates().values.tolist() == [[10, 800]]
    assert not reading.found


def test_each_var_takes_the_pnl_and_the_es_of_its_horizon():
    columns = {"P&L 10d": TEN_DAYS, "P&L 1d": PNL, "VaR 99 10d": 800, "VaR 99 1d": 250}
    table = read(columns | {"ES 99 1d": 300, "ES 99 10d": 900}).forecasts.set_index("horizon")
    assert np.array_equal(table["realized"], np.r_[TEN_DAYS, PNL])
    assert table["es"].groupby("horizon").max().to_dict() == {1: 300, 10: 900}
    assert {*table["model"]} == {"VaR"}


def test_a_ten_day_es_is_not_scaled_to_ten_days_again_for_the_frtb():
    table = read({"P&L": PNL, "VaR 99": 250, "ES 97.5 10d": 900}).forecasts
    assert table["frtb_es"].iloc[0] * 10**0.5 == pytest.approx(900)


def test_two_horizons_for_one_pnl_are_refused():
    with pytest.raises(InputError, match="--horizon is 5, but the P&L's title says 10"):
        read({"P&L 10d": TEN_DAYS, "VaR 99": 800}, horizon=5)


@pytest.mark.parametrize("marks", [(True, False), (1, 0), ("Y", "N"), ("x", None)])
def test_a_flag_in_any_spelling_is_checked_and_every_other_column_is_named(marks):
    hits = PNL < -150
    flags = [marks[0] if hit else marks[1] for hit in hits]
    columns = {"P&L": PNL, "VaR 95": 150, "VaR limit": 500, "VaR breach": flags, "Trader": "A"}
    reading = read(columns)
    assert (reading.forecasts["hit"].tolist(), reading.found) == (hits.tolist(), [])
    assert "columns that are not used: VaR limit, Trader" in reading.notes
    [(_, finding)] = read(columns | {"VaR 95": 100}).found
    assert f"on {((PNL < -100) & ~hits).sum()} days" in finding.message


def test_rows_that_are_not_scored_are_named():
    table = pd.DataFrame(
        {"Date": pd.bdate_range("2020", periods=4), "P&L": 1, "VaR 99": [None, 2, 2, 2]}
    )
    reading = read_external(contents(table.iloc[[0, 1, 2, 2, 3]])[1], "desk", Choices(), UNSTATED)
    assert "repeats are read once: row 4" in reading.notes
    assert reading.notes[-1].endswith("first forecast: 1 row")


def keys(reading, *names):
    return reading.forecasts[list(names)].drop_duplicates().values.tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"alpha(1%)": -200, "alpha(99%)": 150},
        {"alpha.1..": -200, "alpha.99..": 150},
        {"VaR99 long": 200, "VaR99 short": 150},
    ],
)
def test_the_upper_tail_is_the_short_side(columns):
    table = read({"P&L": PNL} | columns).forecasts
    hits = table.groupby(["model", "level", "side"])["hit"].sum().to_dict()
    assert hits == {
        ("VaR", 0.01, "long"): (PNL < -200).sum(),
        ("VaR", 0.01, "short"): (PNL > 150).sum(),
    }


def test_a_short_book_and_a_short_window_are_no_sides():
    assert keys(read({"P&L": PNL, "Short VaR 99": 200}), "side") == [["long"]]
    windows = {"VaR 99 short window": 200, "VaR 99 long window": 200}
    assert keys(read({"Return": PNL} | windows), "side") == [["long"]]


def test_a_decay_or_a_window_is_told_by_its_like():
    decays = {"VaR EWMA(0.94)": 200, "VaR EWMA(0.99)": 200}
    assert keys(read({"P&L": PNL} | decays, 0.05), "model", "level") == [
        ["ewma-0.94", 0.05],
        ["ewma-0.99", 0.05],
    ]
    assert keys(read({"P&L": PNL, "VaR EWMA 0.99": 200}), "level") == [[0.01]]
    assert keys(read({"P&L": PNL, "HS 20d VaR 99": 200, "HS 250d VaR 99": 200}), "var") == [[200]]


def test_each_desk_in_a_wide_file_has_its_own_pnl():
    columns = {
        "FX Spot P&L": PNL,
        "FX Spot VaR 99": 200,
        "Credit VaR 99": 20,
        "Credit loss": PNL / 10,
    }
    for named in {}, {"pnl": "FX Spot P&L"}:
        table = read(columns, others=named).forecasts.set_index("portfolio")
        assert np.array_equal(table.loc[["FX Spot", "Credit"], "realized"], np.r_[PNL, -PNL / 10])
