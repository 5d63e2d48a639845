"""Tonight's data: what is late or implausible, what is new, and entries that are withdrawn."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import varcli
from tests.experiments import frame, garch_returns, prices_of
from varcli.api import prepare
from varcli.market import files
from varcli.portfolio.data_checks import data_checks

PRICES = frame(prices_of(garch_returns(330, assets=3, seed=6)))
DAYS, UNITS = PRICES.index, {"A": 30, "B": -10, "C": 20}
KEYS = {"window": 200, "levels": 0.05, "models": "hs", "jobs": 1, "measure": "pnl"}
RATES = frame(prices_of(garch_returns(330, assets=1, seed=2) / 3)).set_axis(["XTS"], axis=1)
FOREIGN = {"currency": "EUR", "currencies": {"B": "XTS", "C": "XTS"}}


def night(prices=PRICES, rates=None, **keys):
    keys = ({"units": UNITS} if "portfolios" not in keys else {}) | keys
    if rates is not None:
        keys |= FOREIGN | {"fx": {"rates": rates, "per": "EUR"}}
    return varcli.forecast(**KEYS | keys, prices=prices)


def found(results):
    return results.data_checks[["problem", "kind", "name"]].to_numpy().tolist()


def gross_share(results, assets):
    sizes = results.contributions.set_index("asset")["exposure"].abs()
    return sizes[[*assets]].sum() / sizes.sum()


def changed(table, rows, columns, values):
    table = table.copy()
    table.loc[table.index[rows], [*columns]] = values
    return table


def test_sound_nights_have_no_finding():
    assert not any(found(night(PRICES[:day], RATES[:day])) for day in range(300, 330, 3))


def test_late_prices_with_their_share_and_a_gate():
    gates = [{"max_late_share": "10%"}, {"max_late_share": 1}, {"max_implausible_share": 0}]
    results = night(changed(PRICES, [-1], "BC", np.nan), gates=gates)
    assert found(results) == [["late", "price", "B"], ["late", "price", "C"]]
    share = gross_share(results, "BC")
    assert results.gates["value"].tolist() == pytest.approx([share, share, 0])
    assert results.gates["passed"].tolist() == [False, True, True]
    assert f"(last on {DAYS[-2]:%Y-%m-%d}): {share:.0%} of " in results.manifest["warnings"][0]


def test_a_backtest_checks_its_last_day_and_evaluate_refuses():
    gate = {"max_late_share": 0}
    results = varcli.run(**KEYS, prices=changed(PRICES, [-1], "B", np.nan), units=UNITS, gates=gate)
    assert "rests on late data: B" in results.failed_gates[0]
    with pytest.raises(varcli.InputError, match="which `evaluate` does not read"):
        varcli.evaluate(results.forecasts, gates=gate)


def test_a_portfolio_is_late_by_the_others_prices():
    books = {"home": {"units": {"A": 1}}, "abroad": {"units": {"B": 1}}}
    results = night(changed(PRICES, [-1], "B", np.nan), portfolios=books)
    assert results.data_checks[["portfolio", "share"]].to_numpy().tolist() == [["abroad", 1.0]]


def test_one_price_may_repeat_but_not_a_whole_market_or_for_days():
    last = PRICES.iloc[-2]
    assert not found(night(changed(PRICES, [-1], "B", last["B"]), RATES))
    assert len(found(night(changed(PRICES, [-1], "BC", last[["B", "C"]].tolist()), RATES))) == 2
    assert found(night(changed(PRICES, [-2, -1], "A", PRICES["A"].iloc[-3]))) == [
        ["late", "price", "A"]
    ]


def test_a_wrong_rate_and_a_late_one_touch_the_foreign_positions():
    wrong = night(rates=changed(RATES, [-1], ["XTS"], 1.1 * RATES["XTS"].iloc[-1]))
    late = night(rates=RATES[:-1])
    for results, problem in ((wrong, "implausible"), (late, "late")):
        assert found(results) == [[problem, "exchange rate", "EUR/XTS"]]
        assert results.data_checks["share"][0] == pytest.approx(gross_share(results, "BC"))


def test_a_wrong_price_and_the_night_after():
    prices = changed(PRICES, [-2], "A", 10 * PRICES["A"].iloc[-2])
    assert "times its usual move" in night(prices[:-1]).data_checks["finding"][0]
    assert "which may be wrong" in night(prices).data_checks["finding"][0]


@pytest.mark.parametrize(
    ("rows", "is_late"),
    [
        (range(310, 331), False),
        (range(310, 330), True),
        (range(302, 331, 5), False),
        (range(300, 326, 5), True),
        ([210, 215, 260, 262, 300], False),
        ([329], True),
    ],
)
def test_positions_are_late_by_their_own_pace_and_reach_a_sum(rows, is_late):
    held = pd.DataFrame({"date": DAYS[[*rows]], "asset": "A", "units": 30})
    books = {"desk": {"units": held}, "other": {"units": {"A": -10}}}
    results = night(portfolios=books | {"firm": {"sum": [*books]}})
    shares = results.data_checks.set_index("portfolio")["share"].to_dict()
    assert shares == pytest.approx({"desk": 1, "firm": 0.75} if is_late else {})


def test_late_positions_reach_sums_that_nest_beyond_the_depth_of_recursion():
    books = {"s0": {"units": pd.DataFrame({"date": DAYS[[-2]], "asset": "A", "units": 30})}}
    books |= {f"s{depth}": {"sum": [f"s{depth - 1}"]} for depth in range(1, 1100)}
    market = prepare(prices=PRICES, portfolios=books, models="hs", window=200, newest=True).market
    assert data_checks(market)["share"].tolist() == [1.0] * 1100


def test_net_assets_that_are_late_or_jump():
    nav = pd.DataFrame({"nav": np.linspace(9000, 9500, len(DAYS))}, DAYS)
    assert not found(night(nav=nav[:-1]))
    assert [row[:2] for row in found(night(nav=nav[:-2]))] == [["late", "net assets"]]
    assert found(night(nav=changed(nav, [-1], ["nav"], 950)))[0][0] == "implausible"


def test_a_position_with_a_zero_too_many(tmp_path):
    night(PRICES[:-1], out=tmp_path)
    assert not found(night(units=UNITS | {"C": 60}, out=tmp_path))
    assert found(night(units=UNITS | {"C": 200}, out=tmp_path)) == [
        ["implausible", "position", "C"]
    ]


def test_an_old_warning_is_counted_and_a_new_one_is_shown(desk):
    desk.prices.iloc[100, 0] = np.nan
    assert "A (1 day)" in desk.night(300).stderr
    assert "A (1 day)" in desk.night(300).stderr
    desk.prices.iloc[301, 0] = np.nan
    said = desk.night(301)
    assert "carry the last one" not in said.stderr + Path("out/forecast.html").read_text()
    assert "As on earlier nights: 1 warning" in said.stderr
    assert said.stdout.startswith("Late price: A (last on")
    content = json.loads(desk.night(301, "--json").stdout)
    assert content["repeated_warnings"] == content["warnings"][1:] != []
    assert content["data_checks"][0]["name"] == "A"


def test_missed_nights_are_counted(desk):
    desk.night(300)
    assert f"Missed nights: {desk.days[301]:%Y-%m-%d}, " in desk.night(303).stdout
    said = desk.night(304).stdout
    assert "Missed" not in said
    assert "2 missed nights" in said
    assert "no forecast for 2 nights" in varcli.evaluate(desk.ledger_path).manifest["notes"][0]
    desk.night(301)
    desk.night(304)
    assert varcli.load("out").coverage["missed_nights"].tolist() == [1, 1]


def test_a_withdrawn_entry_stays_and_its_correction_is_scored(desk):
    desk.experiment["portfolios"]["other"] = {"units": {"C": 1}}
    right, day = desk.prices.iloc[301, 0], f"{desk.days[301]:%Y-%m-%d}"
    desk.night(300)
    desk.prices.iloc[301, 0] *= 10
    desk.night(301)
    issued = desk.ledger
    desk.prices.iloc[301, 0] = right
    for _ in range(2):
        desk.night(301, "--withdraw", day, "--reason", "A was mistyped")
        assert desk.ledger["withdrawn"].notna().tolist() == [0] * 4 + [1, 1, 0, 0] + [0, 0]
    assert desk.ledger["var"][:8].equals(issued["var"])
    assert "2 withdrawn" in desk.night(302).stdout
    scored = varcli.evaluate(desk.ledger_path)
    rows = scored.forecasts.query("portfolio == 'book'")
    rows = rows[rows["origin"] == day]
    assert rows["var"].tolist() == desk.ledger["var"][8:10].tolist()
    assert any("withdrawn and not scored: A was mistyped" in n for n in scored.manifest["notes"])


def test_a_withdrawn_hit_is_not_scored_and_the_record_says_so(desk):
    desk.prices.iloc[301:] *= 0.93
    desk.night(300)
    said = " ".join(desk.night(301).stdout.split())
    losses = -desk.prices.diff().iloc[301][["A", "B"]] * [300, 100]
    assert f"it lost {losses.sum():,.2f}, which EXCEEDED its 1-day 5% VaR" in said
    assert json.loads(desk.ledger["losers"][0]) == pytest.approx(losses.to_dict())
    words = "--withdraw", f"{desk.days[300]:%Y-%m-%d}", "--reason", "wrong positions"
    assert "2 withdrawn, with 2 hits" in " ".join(desk.night(301, *words).stdout.split())
    record = varcli.load("out").coverage
    assert record[["n", "hits", "withdrawn_hits"]].to_numpy().tolist() == [[0, 0, 1]] * 2


def test_the_only_entry_can_be_withdrawn(desk):
    desk.night(300)
    said = desk.night(300, "--withdraw", f"{desk.days[300]:%Y-%m-%d}", "--reason", "a test").stdout
    assert "That night has none now" in " ".join(said.split())
    assert len(desk.ledger) == desk.ledger["withdrawn"].count() == 2
    desk.night(301)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--withdraw", "2001-01-01"], "add --reason"),
        (["--reason", "why"], "add --withdraw"),
        (["--withdraw", "1990-01-01", "--reason", "why"], "the nearest is from"),
        (["--withdraw", "yesterday", "--reason", "why"], "is not a date"),
    ],
)
def test_a_withdrawal_that_cannot_be_made_changes_nothing(desk, words, message):
    desk.night(300)
    before = desk.ledger_path.read_bytes()
    assert message in desk.night(301, *words, exits=2).stderr
    assert desk.ledger_path.read_bytes() == before


def test_a_restated_price_reads_the_files_once_for_all_former_books(tmp_path, monkeypatch):
    prices = frame(prices_of(garch_returns(330, assets=7, seed=6)))
    for night_number, asset in enumerate(prices.columns[1:]):
        night(prices[: 320 + night_number], units={"A": 1, asset: 2}, out=tmp_path)
    opened, open_files = [], files.open_files
    monkeypatch.setattr(
        "varcli.portfolio.load.open_files", lambda *given: opened.append(1) or open_files(*given)
    )
    prices.iloc[320:323, 0] *= 1.01
    ledger = night(prices[:326], units={"A": 1, prices.columns[-1]: 2}, out=tmp_path).ledger
    assert len(opened) == 2
    moves = prices.diff().to_numpy()
    assert ledger["realized"][:6].tolist() == pytest.approx(
        [moves[320 + at, 0] + 2 * moves[320 + at, 1 + at] for at in range(6)]
    )
