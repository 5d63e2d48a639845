"""Positions beside the file's own figures, across splits, and on closed days."""

import numpy as np
import pandas as pd
import pytest

import varcli
from tests.holdings.books import DAYS, FX, PRICES, RATES, advice, read
from varcli import InputError

HEAD, USD = "date,asset,units,price,value\n", RATES["USD"].iloc[-1]


def exposure(book, day=-1):
    return book.market.books[0].sizes(np.array([day]))[0, 0]


@pytest.mark.parametrize(
    ("row", "right", "note"),
    [
        ("10,120,1200", 1200, ""),
        ("10,121,1210", 1200, ""),
        ("1000,120,1200", 1200, "for 100 units, or in pence"),
        ("1000,1.2,1200", 1200, "for 100 units, or in pence"),
        ("1000,,1200", 1200, "for 100 units, or in pence"),
        ("1000,1.2,", 1200, "for 100 units, or in pence"),
        ("10,12000,1200", 1200, ""),
        ("10,120,60000", 60_000, "the contract size is 50"),
        ("1,120,7500000", 7_500_000, "the contract size is 62500"),
        ("10000,,1200", 1_200_000, "the values are in thousands"),
    ],
)
@pytest.mark.parametrize("dated", [True, False])
def test_a_plain_ratio_is_used_and_said(file, row, right, note, dated):
    content = f"{HEAD}2024-08-12,AAA,{row}\n" if dated else f"{HEAD[5:]}AAA,{row}\n"
    book = read(units=file(content))
    assert exposure(book) == pytest.approx(right)
    assert note in book.notes
    assert bool(note) == ("by its own figures" in book.notes)
    assert not book.warnings


def test_a_second_currency_in_the_row_explains_a_gap(file):
    content = file(f"date,asset,units,value,A,B\n2024-08-12,AAA,10,{1200 / USD:.2f},EUR,USD\n")
    book = read(units=content, currency="EUR", fx=FX, columns={"value_currency": "A"})
    assert exposure(book) == pytest.approx(1200 / USD)


def test_values_in_the_reports_currency_do_not_contradict_the_prices(file):
    content = file(f"date,asset,units,value,currency\n2024-08-12,AAA,10,{1200 / USD:.2f},EUR\n")
    book = read(units=content, currency="EUR", fx=FX, currencies={"AAA": "USD"})
    assert exposure(book) == pytest.approx(1200 / USD)
    assert "the data's prices are in USD: AAA" in book.notes


@pytest.mark.parametrize(
    ("row", "key", "right"),
    [
        (f"10,,{1200 / RATES['JPY'].iloc[-1]:.3f}", "currencies", 1200 / RATES["JPY"].iloc[-1]),
        ("10,,30000", "multiplier", 30_000),
    ],
)
def test_any_other_ratio_stops_and_its_cure_gives_the_files_value(file, row, key, right):
    keys = {"units": file(f"{HEAD}2024-08-12,AAA,{row}\n"), "currency": "EUR", "fx": FX}
    with pytest.raises(InputError, match=r"row 2: the value of one unit of AAA .* a ratio") as stop:
        read(**keys)
    assert exposure(read(**keys, **advice(stop.value, key))) == pytest.approx(right)


def test_a_small_gap_is_a_warning_and_the_experiment_outranks_a_large_one(file):
    [warning] = read(units=file(f"{HEAD}2024-08-12,AAA,10,,1290\n")).warnings
    assert "a ratio of 1.075" in warning
    book = read(units=file(f"{HEAD}2024-08-12,AAA,10,120,60000\n"), multiplier={"AAA": 20})
    assert exposure(book) == 24_000
    assert "that the experiment gives it to 50" in book.warnings[0]
    book = read(units=file(f"{HEAD}2024-08-12,AAA,1000,120,1200\n"), multiplier={"AAA": 1})
    assert exposure(book) == 120_000
    assert "shows a multiplier of 0.01, and the experiment's 1 is used" in book.warnings[0]


def test_a_futures_value_is_only_its_gain(file):
    content = file("asset,units,multiplier,price,value\nAAA,2,50,120,-125\n")
    assert exposure(read(units=content)) == 12_000


def test_a_file_without_a_date_is_checked_on_the_day_of_its_prices(file):
    rows = "asset,units,price\nAAA,1,110\nBBB,1,42\nCCC,1,{}\n"
    assert not read(units=file(rows.format(19))).warnings
    assert "on 2024-07-15, a ratio of 1.0" in read(units=file(rows.format(20.5))).warnings[0]


def test_an_old_snapshot_is_checked_too(file):
    with pytest.raises(InputError, match=r"row 2: .* a ratio of 0\.1;"):
        read(units=file(f"{HEAD}2024-06-03,AAA,100,100,1000\n2024-08-12,AAA,10,120,1200\n"))


class TestSplits:
    """AAA splits four for one on 1 July, and its prices are adjusted for that."""

    SPLIT = {"asset": "AAA", "date": "2024-07-01", "ratio": 4}  # noqa: RUF012
    RAW = PRICES.assign(AAA=PRICES["AAA"] * np.where(DAYS < "2024-07-01", 4, 1))
    TRADED = "date,asset,units\n2024-06-03,AAA,25\n2024-07-15,AAA,100\n"

    @pytest.mark.parametrize(
        "data",
        [
            {"splits": SPLIT},
            {"splits": SPLIT, "prices": RAW},
            {"adjust": {"asset": "AAA", "before": "2024-07-01", "divide": 4}, "prices": RAW},
            {"splits": SPLIT, "end": "2024-06-20"},
            {"splits": SPLIT, "end": "2024-06-20", "prices": RAW},
        ],
    )
    @pytest.mark.parametrize(
        ("kind", "content"),
        [
            ("units", TRADED),
            ("units", TRADED.replace("25", "100")),
            ("units", f"{HEAD}2024-06-03,AAA,25,400,10000\n2024-06-04,AAA,25,,\n"),
            ("trades", "date,asset,units\n2024-06-03,AAA,25\n2024-07-15,AAA,10\n"),
        ],
        ids=range(4),
    )
    def test_a_position_is_worth_the_same_on_any_basis(self, file, data, kind, content):
        book = read(**{kind: file(content)}, **data)
        is_cut_off_raw = "end" in data and "prices" in data
        right = 40_000 if is_cut_off_raw and "03,AAA,100" in content else 10_000
        assert exposure(book, DAYS.get_loc("2024-06-03")) == pytest.approx(right)
        assert is_cut_off_raw or not book.warnings

    def test_a_jump_in_units_is_questioned(self, file):
        [warning] = read(units=file(self.TRADED)).warnings
        assert "the units of AAA are multiplied by 4 on 2024-07-15, as in a split" in warning
        book = read(units=file(self.TRADED), **advice(warning, "splits"))
        assert (book.units("2024-06-03"), book.warnings) == ({"AAA": 100}, [])
        assert not read(units=file(self.TRADED), **advice(warning, "units_adjusted")).warnings
        assert not read(units=file(self.TRADED.replace("25", "50"))).warnings

    def test_its_own_price_shows_one_that_is_not_known(self, file):
        content = file(f"{HEAD}2024-06-03,AAA,25,400,10000\n2024-07-15,AAA,100,110,11000\n")
        with pytest.raises(InputError, match=r"a ratio of 3\.9\d+; if it has been split") as stop:
            read(units=content)
        assert read(units=content, **advice(stop.value, "splits")).units("2024-06-03") == {
            "AAA": 100
        }

    def test_a_brokers_row_of_new_shares_does_not_count_again(self, file):
        content = file("date,asset,units\n2024-06-03,AAA,25\n2024-07-01,AAA,75\n")
        assert read(trades=content, splits=self.SPLIT).units() == {"AAA": 100}

    def test_one_after_the_last_snapshot_is_asked_about(self, file):
        keys = {"units": file("date,asset,units\n2024-06-03,AAA,25\n"), "splits": self.SPLIT}
        [warning] = read(**keys).warnings
        assert read(**keys, **advice(warning, "units_adjusted")).units() == {"AAA": 100}

    def test_one_between_two_nights_restates_nothing(self, file, tmp_path):
        keys = {
            "window": 50,
            "levels": 0.05,
            "models": "hs",
            "measure": "pnl",
            "out": tmp_path / "o",
        }
        keys["trades"] = file("date,asset,units\n2024-06-03,AAA,25\n2024-06-04,BBB,1\n")
        varcli.forecast(prices=self.RAW[:"2024-06-28"], **keys)
        night = varcli.forecast(prices=self.RAW[:"2024-07-02"], splits=self.SPLIT, **keys)
        assert not night.manifest["warnings"]
        gain = PRICES.diff().loc["2024-07-01"] @ [100, 1, 0]
        assert pd.read_parquet(tmp_path / "o/ledger.parquet")["realized"][0] == pytest.approx(gain)


class TestClosedDays:
    def test_a_holidays_snapshot_applies_from_the_close_before_it(self, file):
        content = file("date,AAA\n2024-07-01,1\n2024-07-04,2\n2024-07-06,3\n2024-07-07,5\n")
        book = read(units=content, prices=PRICES.drop("2024-07-04"))
        days = ("2024-07-02", "2024-07-03", "2024-07-05")
        assert [book.units(day)["AAA"] for day in days] == [1, 2, 5]

    def test_after_the_last_price_only_a_weekend_is_closed(self, file):
        def last(day):
            book = read(units=file(f"date,AAA\n2024-08-01,1\n{day},2\n"), prices=PRICES[:-1])
            return book.units("2024-08-09")["AAA"], len(book.warnings)

        assert [last("2024-08-11"), last("2024-08-12")] == [(2, 0), (1, 1)]

    def test_weekly_prices_leave_out_days_that_were_open(self, file):
        content = file("date,AAA\n2024-07-01,1\n2024-07-10,2\n")
        assert read(units=content, prices=PRICES[::5]).units("2024-07-09") == {"AAA": 1}


class TestValues:
    def test_without_a_date_they_are_restored_each_day(self):
        [book] = read(values={"AAA": 1200, "BBB": -900, "cash": 50}).market.books
        np.testing.assert_allclose(book.sizes(np.array([0, 77, -1])), [[1200, -900]] * 3)
        np.testing.assert_allclose(book.values, 350)

    def test_with_one_date_they_buy_units_on_it(self, file):
        assert read(values=file("date,asset,value\n2024-07-15,AAA,1100\n")).units() == {"AAA": 10}

    def test_their_currency_is_asked_for_where_it_could_be_either(self, file):
        content = file("date,asset,value,Ccy\n2024-08-12,AAA,1200,USD\n")
        keys = {"values": content, "currency": "EUR", "fx": FX}
        with pytest.raises(InputError, match="may be in USD or in EUR"):
            read(**keys)
        for said, right in (("EUR", 1200), ("Ccy", 1200 / USD)):
            book = read(**keys, columns={"value_currency": said})
            assert exposure(book) == pytest.approx(right)
            assert book.market.books[0].currencies == ("USD",)

    def test_they_buy_no_instrument(self):
        with pytest.raises(InputError, match="F is an instrument, which a value cannot buy"):
            read(values={"F": 1}, instruments={"F": {"type": "future", "underlying": "AAA"}})


class TestInstrumentsInTheFile:
    TERMS = {  # noqa: RUF012
        "F": {"type": "future", "underlying": "AAA", "multiplier": 50},
        "P": {"type": "option", "right": "put", "underlying": "AAA", "multiplier": 100}
        | {"strike": 115, "expiry": "2024-12-20", "volatility": "25%"},
        "B": {"type": "bond", "coupon": "4%", "maturity": "2030-02-15", "yield": "Y"},
    }
    UNITS = {"F": -2, "P": 7, "B": 100_000, "BBB": 400}  # noqa: RUF012

    def var(self, **keys):
        prices = PRICES.assign(Y=PRICES["CCC"] / 5)
        night = varcli.forecast(prices=prices, window=100, models="hs", measure="pnl", **keys)
        return night["forecast"][["var", "nav"]].iloc[0].tolist()

    @pytest.fixture
    def table(self):
        return pd.DataFrame(self.TERMS).T.reindex(self.UNITS).assign(units=self.UNITS)

    def test_they_are_priced_as_if_they_were_declared(self, file, table):
        listed = self.var(units=file(table.rename_axis("asset").to_csv()))
        assert listed == pytest.approx(self.var(units=self.UNITS, instruments=self.TERMS))

    def test_the_experiment_outranks_them(self, file, table):
        other = {"P": self.TERMS["P"] | {"strike": 90}}
        listed = self.var(units=file(table.rename_axis("asset").to_csv()), instruments=other)
        assert listed == pytest.approx(self.var(units=self.UNITS, instruments=self.TERMS | other))

    @pytest.mark.parametrize(
        ("term", "cell", "cause"),
        [
            ("strike", -1, "row 3: P: `strike` is -1"),
            ("underlying", "AAB", "row 3: P is priced from"),
        ],
    )
    def test_a_wrong_term_names_its_row(self, file, table, term, cell, cause):
        table.loc["P", term] = cell
        with pytest.raises(InputError, match=cause):
            self.var(units=file(table.rename_axis("asset").to_csv()))
