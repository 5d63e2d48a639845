"""Every row and column is used, or named. Each refusal's advice is followed, to the right book."""

import pandas as pd
import pytest

from tests.holdings.books import FX, PRICES, advice, read
from varcli import InputError
from varcli.portfolio.reading import files

BOOK = {"AAA": 100, "BBB": -400}


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("account,asset,units\nX,AAA,60\nY,AAA,40\nY,BBB,-400\n", "added up as lots or accounts"),
        ("asset,units,cost\nAAA,60,91.5\nAAA,40,97.1\nBBB,-400,40.2\n", "added up as lots"),
        ("asset,units,L/S\nAAA,100,L\nBBB,400,S\n", "negative, as L/S says: row 3"),
        ("asset,units,Type\nAAA,100,Margin\nBBB,400,Short\n", "negative, as Type says"),
        ("asset,units,side\nAAA,100,Buy\nBBB,400,Sell\n", "negative, as side says"),
        ("asset,units,Term\nAAA,100,Short\nBBB,-400,Long\n", "not used: Term"),
        ("asset,units,Type\nAAA,100,S\nBBB,-400,B\n", ""),
        ("asset,units\nAAA,100\nBBB,-400\nTotal,-300\n", "read as totals: row 4"),
        (
            "asset,units,value\nTotal,,-6000\nAAA,100,12000\nAAA total,100,12000\n"
            "BBB,-400,-18000\n",
            "read as totals: rows 2, 4",
        ),
        ("asset,units,value\nAAA,100,12000\nBBB,-400,-18000\n,,-6000\n", "read as totals: row 4"),
        ("lot,asset,units,price\n1,AAA,100,120\n2,BBB,-400,45\nTotal,,-300,165\n", "as totals"),
        ("asset,units\nAAA,100\nasset,units\nBBB,-400\n", "the header comes again"),
        ("date,AAA,BBB,Total\n2024-08-12,100,-400,-300\n", "read as a total: Total"),
        ("asset,units\nAAA,100\nBBB,-400\nWATCHED,0\n", ""),
        ("asset,units,Side\nAAA,100,1\nBBB,400,-1\n", "negative, as Side says"),
        ("asset,units,Side\nAAA,100,Equity Long\nBBB,400,Equity Short\n", "negative, as Side"),
        ("asset,units,side\nAAA,100,Asset\nBBB,-400,Liability\n", ""),
        ("asset,units,action\nAAA,100,Sell\nBBB,-400,Hold\n", "not used: action"),
        ("account,asset,units\nX,AAA,60\nY,AAA,40\nAll,AAA,100\nX,BBB,-400\n", "totals: row 4"),
        ("asset,lot,units\nAAA,,100\nAAA,1,70\nAAA,2,30\nBBB,,-400\n", "totals: row 2"),
        ("asset,units,price,value,exposure\nAAA,100,120,12000,36000\nBBB,-400,,,\n", ""),
        ("asset,units,price,Value (USD m)\nAAA,100,120,0.012\nBBB,-400,45,-0.018\n", ""),
    ],
)
def test_it_is_read_and_said(file, content, note):
    book = read(units=file(content))
    assert (book.units(), book.warnings) == (BOOK, [])
    assert note in book.notes


@pytest.mark.parametrize(
    ("kind", "content", "cause"),
    [
        ("units", "asset,units,Seite\nAAA,100,Long\nBBB,400,Short\n", "may mark a short"),
        (
            "units",
            "asset,units,Stand\nAAA,70,2024-08-09\nAAA,100,2024-08-12\nBBB,-400,2024-08-12\n",
            "with another Stand",
        ),
        ("units", "asset,units,price\nAAA,100,61.3\nBBB,-400,20.9\n", "such as a cost"),
        (
            "units",
            "date,asset,units,side\n2024-08-09,CCC,5,Buy\n2024-08-12,AAA,100,Buy\n2024-08-12,BBB,400,Sell\n",
            "has purchases and sales",
        ),
        ("units", "book,asset,units\nX,AAA,100\nY,BBB,-400\n", "no row is of the portfolio"),
        ("trades", "asset,units,side\nAAA,100,Long\nBBB,400,Short\n", "side of a position"),
        (
            "trades",
            "asset,units,Settlement date\nAAA,100,2024-08-09\nBBB,-400,2024-08-12\n",
            "not clear that Settlement date",
        ),
    ],
)
def test_the_advice_gives_the_right_book(file, kind, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(**{kind: file(content)})
    assert read(**{kind: file(content)}, **advice(refusal.value, "columns")).units() == BOOK


@pytest.mark.parametrize(
    ("kind", "content", "cause", "columns"),
    [
        (
            "units",
            "Nr,Papier,Bestand,Einstand\n1,AAA,100,9\n2,BBB,-400,8\n",
            "one of Nr, Bestand, Einstand",
            {"units": "Bestand"},
        ),
        ("units", "AAA,9,100\nBBB,8,-400\n", "one of 2, 3", {"units": 3}),
        (
            "units",
            "asset,units,value\nAAA,100,12000\nBBB,-400,-18000\nTotal,,30000\n",
            "leave its row out with `skip`",
            {"skip": "Total"},
        ),
        (
            "trades",
            "date,asset,units,side\n2024-08-09,AAA,100,Buy\n2024-08-12,BBB,400,Transfer\n",
            "row 3, column side: 'Transfer' is no side",
            {"sell": "Transfer"},
        ),
        (
            "trades",
            "date,asset,units,Art\n2024-08-08,AAA,130,Ein\n2024-08-09,AAA,30,Aus\n2024-08-12,BBB,400,Aus\n",
            "no trade is a sale, unless Art says so",
            {"side": "Art", "buy": "Ein", "sell": "Aus"},
        ),
    ],
)
def test_columns_answer_what_is_asked(file, kind, content, cause, columns):
    with pytest.raises(InputError, match=cause):
        read(**{kind: file(content)})
    assert read(**{kind: file(content)}, columns=columns).units() == BOOK


@pytest.mark.parametrize(
    ("kind", "content", "cause"),
    [
        ("units", "asset,units,value\nAAA,100,12000\nTotal,,30000\n", "row 3: the total is 30,000"),
        ("units", "asset,units,value\nAAA,100,12000\nBBB,,18000\n", "row 3: a position needs"),
        ("units", "asset,units,value\nAAA,100,12000\nBBB,400,-18000\n", "value of BBB is negative"),
        ("units", "asset,units,multiplier\nAAA,100,#REF!\n", "multiplier: the cell is #REF!"),
        ("units", "asset,units,side\nAAA,-100,Long\n", "'Long' goes with a negative amount"),
        ("units", "asset,units,side\nAAA,100,Leerverkauf\n", "'Leerverkauf' is no side"),
        ("units", "asset,units,Short\nAAA,100,N\nBBB,400,Y\n", "'Y' marks a short position"),
        ("units", "asset,units\nAAA,100\nShort positions:,\nBBB,400\n", "heads some of the rows"),
        ("values", "asset,quantity,value\nBBB,-400,18000\n", "'-400' is negative, and no amount"),
        ("trades", "asset,units,value\nAAA,9,1080\nAAA,4,-480\n", "'-480' is negative, and no"),
        ("units", "asset,units,price,value\nAAA,100,120,93600\n", "a ratio of 7.8;"),
        ("units", "asset,name,units\nAAA,AAA 20DEC24 120 PUT,10000\n", "AAA is an option there"),
        ("units", "asset,units,Product Type\nAAA,10,OPTN\n", "AAA is an option there"),
        (
            "units",
            "date,asset,units,cost\n2024-08-12 10:00,AAA,100,1\n2024-08-12 16:00,AAA,120,2\n",
            "give only each day's closing one",
        ),
        (
            "units",
            "asset,units,price,value\nAAA,1000,120,120\nCash,,,5\n",
            "so perhaps is the cash",
        ),
        ("units", "asset,units,units\nAAA,100,5\n", "the column units appears twice"),
        ("units", "asset,units\nAAA,100\n\nname,nominal\nBBB,5\n", "row 4: a second table"),
        ("units", "asset,market value\nAAA,100\n", "give the file as `values`"),
        ("values", "asset,quantity\nAAA,100\n", "give the file as `units`"),
        ("trades", "date,asset,units,side\n2024-08-09,AAA,,Buy\n", "row 2: a position needs"),
        ("trades", "date,asset,units,status\n2024-08-09,AAA,9,Partial\n", "how much of an order"),
        (
            "units",
            "asset,units,Value in EUR\nAAA,100,12000\nCash (USD),,900\n",
            "the cash is in USD, and its value in EUR",
        ),
    ],
)
def test_it_is_refused_and_no_advice_deletes_a_row(file, kind, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(**{kind: file(content)})
    assert "keep one" not in str(refusal.value)


def test_a_misspelt_column_points_at_its_key(file):
    with pytest.raises(InputError, match=r"columns.units: .* did you mean 'Nominal'"):
        read(units=file("asset,Nominal\nAAA,1\n"), columns={"units": "Nominel"})


@pytest.mark.parametrize(
    ("kind", "content", "warning"),
    [
        ("units", "Run,asset,units\nbase,AAA,100\nhigh,AAA,100\n", "though they differ in Run"),
        ("units", "asset,units\nAAA,0.6\nBBB,0.4\n", "use `weights`"),
        ("trades", "date,AAA,BBB\n2024-08-09,10,5\n2024-08-12,10,5\n", "give the file as `units`"),
        ("values", (0 * PRICES + 7).to_csv(), "give the file as `units`"),
        ("units", "asset,type,units\nAAA,bond,50000\n", "a bond's price is for 100"),
        ("units", "asset,units,value\nAAA,100,12000\nTotal,,12100\n", "the total is 12,100"),
        ("units", "asset,Face Amount\nAAA,250500\n", "a bond's price is for 100"),
        ("units", "asset,units,Lot Size\nAAA,2,50\n", "Lot Size is not used"),
        (
            "units",
            "date,account,asset,units\n2024-08-09,X,AAA,100\n2024-08-12,Y,AAA,9\n",
            "no date has more than one account",
        ),
    ],
    ids=range(9),
)
def test_it_is_warned_of(file, kind, content, warning):
    [said] = read(**{kind: file(content)}).warnings
    assert warning in said


@pytest.mark.parametrize(
    ("row", "cash"),
    [
        ("Cash,Long,0,0,5000", 5000),
        ("Cash,Long,1,5000,5000", 5000),
        ("Cash,Short,5000,1,5000", -5000),
        ("Total Cash,,,,5000", 5000),
    ],
)
def test_cash_comes_from_its_value(file, row, cash):
    content = file(f"asset,side,units,price,value\nAAA,Long,100,120,12000\n{row}\n")
    assert read(units=content).units() == {"AAA": 100, "cash": cash}


def test_only_what_was_filled_is_a_trade(file):
    rows = "AAA,Buy,130,95,Filled\nAAA,Dividend Reinvested,5,5,\nBBB,Sell,400,400,Filled\n"
    content = f"asset,action,quantity,filled quantity,Phase\n{rows}CCC,Buy,9,9,Cancelled\n"
    assert read(trades=file(content)).units() == BOOK


@pytest.mark.parametrize("kind", ["units", "weights"])
def test_a_fund_whose_name_begins_with_total(file, kind):
    prices = PRICES.rename(columns={"BBB": "Total Bond Market"})
    book = read(prices=prices, **{kind: file(f"asset,{kind}\nAAA,0.5\nTotal Bond Market,0.5\n")})
    assert book.market.books[0].assets == ("AAA", "Total Bond Market")


def test_foreign_cash_keeps_its_currency(file):
    content = "asset,units,value,currency\nAAA,100,12000,EUR\nCash,,900,USD\nCash,,50,EUR\n"
    keys = {"units": file(content), "currency": "EUR", "fx": FX}
    with pytest.raises(InputError, match="the cash is in USD, and its value may be in another"):
        read(**keys)
    book = read(**keys, columns={"value_currency": "currency"})
    assert book.units() == {"AAA": 100, "USD": 900, "cash": 50}


def test_cash_in_the_currency_that_its_shares_are_valued_in(file):
    rows = "AAA,100,120,12000,EUR\nBBB,10,45,450,USD\nCash,,,900,USD\n"
    content = file(f"asset,units,price,value,currency\n{rows}")
    assert read(units=content, currency="EUR", fx=FX).units() == {"AAA": 100, "BBB": 10, "USD": 900}


def test_a_row_with_no_name_is_cash_only_if_it_says_so(file):
    content = "asset,description,units\nAAA,Alpha,100\n,{},500\n"
    assert read(units=file(content.format("Cash"))).units() == {"AAA": 100, "cash": 500}
    with pytest.raises(InputError, match="row 3"):
        read(units=file(content.format("Beta")))


def test_two_equal_lots_are_not_a_lot_and_its_total(file):
    assert read(units=file("asset,lot,units\nAAA,first,50\nAAA,,50\n")).units() == {"AAA": 100}


def test_weights_in_percent_by_their_title(file):
    [book] = read(weights=file("Ticker,Weight (%)\nAAA,60\nBBB,40\n")).market.books
    assert book.holdings.amounts.tolist() == [[0.6, 0.4]]


class TestDesks:
    def desks(self, given, **more):
        desks = {name: {"units": given} for name in ("equity", "hedge")}
        return read(portfolios=desks | {"firm": {"sum": [*desks]}} | more)

    @pytest.mark.parametrize("title", ["Mandate", "Account", "Name", "Strategy Type", ""])
    def test_a_column_names_them_whatever_its_title(self, file, title):
        book = self.desks(file(f"{title},ticker,units\nEquity,AAA,100\nhedge,BBB,-400\n"))
        assert [book.units(book=at) for at in range(3)] == [{"AAA": 100}, {"BBB": -400}, BOOK]

    def test_a_class_or_a_currency_that_shares_a_portfolios_name_divides_nothing(self, file):
        content = file("ticker,units,Asset Class,Ccy\nAAA,100,Equity,EUR\nBBB,-400,Fund,USD\n")
        for name in ("equity", "usd"):
            book = read(portfolios={name: {"units": content, "currency": "USD"}}, fx=FX)
            assert book.units() == BOOK

    def test_they_may_read_it_in_different_ways(self, file):
        path = file("desk,asset,units\nequity,AAA,100\nhedge,B,-400\nthird,CCC,1\n")
        hedge = {"units": path, "columns": {"names": {"B": "BBB"}}}
        book = self.desks(path, hedge=hedge, third={"units": path})
        assert (book.units(book=2), book.warnings) == (BOOK, [])

    def test_a_sum_that_would_count_a_file_twice(self, file):
        [warning] = self.desks(file("Fund,asset,units\nF1,AAA,100\nF2,BBB,-400\n")).warnings
        assert "equity and hedge each hold all its rows, so firm counts them twice" in warning

    def test_a_desk_in_a_file_of_its_own_is_late_only_by_its_own_pace(self, file):
        def warnings(last):
            daily = file("date,AAA\n2024-08-09,1\n2024-08-12,1\n", "daily.csv")
            monthly = file(f"date,BBB\n2024-05-31,1\n2024-06-28,1\n{last},1\n")
            desks = {"a": {"units": daily}, "b": {"units": monthly}, "firm": {"sum": ["a", "b"]}}
            return read(portfolios=desks).warnings

        assert not warnings("2024-07-31")
        assert "the positions of b are of 2024-07-01" in warnings("2024-07-01")[0]

    @pytest.mark.parametrize("in_memory", [False, True])
    def test_their_file_is_read_once(self, file, monkeypatch, in_memory):
        opened, real = [], files.open_cells
        monkeypatch.setattr(files, "open_cells", lambda *args: opened.append(1) or real(*args))
        path = file("desk,asset,units\nequity,AAA,100\nhedge,BBB,-400\n")
        assert self.desks(pd.read_csv(path) if in_memory else path).units(book=2) == BOOK
        assert opened == [1]
