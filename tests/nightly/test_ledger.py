"""Nights in a row, with the things that vendors and desks do in between."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import varcli
from varcli.nightly.ledger import as_issued, extended, is_ledger, read_ledger
from varcli.results import KEY
from varcli.storage.folder import read_results

LATER = ["target", "realized", "hit", "restated", "losers"]
FORMAT_1 = Path(__file__).parent / "format-1"


def assert_issued_rows_stand(before, after):
    issued = before.columns.difference(LATER)
    pd.testing.assert_frame_equal(before[issued], after[issued][: len(before)], check_exact=True)


def test_ten_nights_with_a_restated_price_and_a_late_file(desk):
    desk.experiment["backtest"] |= {"horizons": [1, 3], "refit_every": 4}
    desk.experiment["models"] = ["hs", {"model": "vcv", "paths": 1000}]
    desk.experiment["gates"] = {"max_price_age": 0}
    true = desk.prices.copy()
    desk.prices.iloc[302, 0] *= 0.9  # wrong when it is first delivered
    before = None
    for day in range(300, 310):
        if day == 304:
            assert before.query("horizon == 1 and target == @desk.days[302]")["hit"].all()
            desk.prices = true
        if day == 307:
            desk.today = desk.days[day].date()
            said = desk("forecast", "--quiet", exits=3).stderr
            assert f"from {desk.days[306]:%F}, 1 weekday ago" in said
            assert desk.ledger.equals(before)
            continue
        said = desk.night(day).stderr
        assert ("restated" in said) == (day == 304)
        assert (f"A from {desk.days[302]:%F}" in said) == (day == 304)
        if before is not None:
            assert_issued_rows_stand(before, desk.ledger)
        before = desk.ledger

    ledger = desk.ledger
    assert list(ledger["origin"]) == list(desk.days[300:310].delete(7).repeat(4))
    assert list(ledger.loc[ledger["restated"], "origin"]) == list(desk.days[302:304].repeat(4))
    assert ledger["data_hash"].nunique() == 9
    assert ledger["experiment_hash"].nunique() == 1
    assert ledger["issued_at"].is_monotonic_increasing

    desk("run", "--quiet")
    backtest = pd.read_parquet("out/forecasts.parquet")
    both = ledger.merge(backtest, on=[*KEY, "origin"], suffixes=("", "_later"))
    assert len(both) == 32
    differs = both["es"] != both["es_later"]
    assert differs.any()
    assert both.loc[differs, "restated"].all()
    np.testing.assert_allclose(both["realized"], both["realized_later"], atol=1e-14)
    assert both["target"].equals(both["target_later"])
    clean = both[~both["restated"]]
    assert clean["hit"].equals(clean["hit_later"])


@pytest.mark.parametrize("measure", ["return", "log_return", "pnl"])
def test_outcomes_are_the_backtests_for_every_kind_of_book(desk, measure):
    desk.experiment["models"] = ["hs"]
    desk.experiment["portfolios"] |= {
        "hedged": {"units": {"B": -1, "A": 3}},
        "mix": {"weights": {"A": 1.5, "C": -0.5}, "value": 1000},
        "geared": {"weights": "equal", "as_of": desk.days[100].date(), "leverage": 1.5},
    }
    desk.experiment["backtest"] |= {
        "measure": measure,
        "horizons": [1, 4],
        "sides": ["long", "short"],
    }
    desk.night(300, "--quiet")
    desk.night(305, "--quiet")
    later = varcli.run(desk.experiment, jobs=1).forecasts
    np.testing.assert_allclose(
        desk.ledger["realized"].dropna(), later.query("origin == @desk.days[300]")["realized"]
    )


def test_a_repeated_night_does_not_touch_the_file(desk):
    desk.night(300)
    desk.night(301)
    written = desk.ledger_path.stat()
    for words in ([], ["--fresh"]):
        assert "Added 0 forecasts" in desk.night(301, *words).stderr
        assert desk.ledger_path.stat().st_mtime_ns == written.st_mtime_ns
    desk.experiment["models"].append("brw")
    assert "Added 1 forecast " in desk.night(301).stderr


def test_a_price_corrected_on_the_night_adds_a_revision_and_the_first_is_scored(desk):
    desk.night(300)
    first = desk.ledger
    desk.prices.iloc[300, 0] *= 0.9
    assert "the ledger keeps both" in desk.night(300).stderr
    assert "the ledger keeps" not in desk.night(300).stderr
    assert list(desk.ledger["revision"]) == [0, 0, 1, 1]
    assert list(desk.ledger["restated"]) == [True, True, False, False]
    assert list(as_issued(desk.ledger)["var"]) == list(first["var"])


@pytest.mark.parametrize(("change", "revisions"), [(1e-12, 0), (1e-7, 2)])
def test_rounding_noise_adds_no_revision(desk, change, revisions):
    desk.night(300)
    again = desk.ledger.drop(columns=["revision", *LATER])
    again[["var", "es", "var_money"]] *= 1 + change
    assert len(extended(desk.ledger, again)[1]) == revisions


def test_a_failed_forecast_gives_way_to_its_revision(desk):
    good, desk.prices = desk.prices, desk.prices * 0 + 5
    desk.night(300, exits=4)
    desk.prices = good
    desk.night(300)
    assert list(as_issued(desk.ledger)["revision"]) == [0, 1]


@pytest.mark.parametrize(
    "portfolios",
    [
        {"book": {"units": {"A": -50, "B": 900}}},
        {"book": {"units": {"A": 300}}},
        {"book": {"units": {"A": 300, "B": 100, "C": 5}}},
        {"other": {"units": {"C": 1}}},
    ],
    ids=["traded", "sold", "bought", "closed"],
)
def test_a_forecast_is_scored_on_the_positions_that_it_was_issued_for(desk, portfolios):
    desk.experiment["backtest"]["measure"] = "pnl"
    desk.experiment["data"]["prices"] = ["ab.csv", "c.csv"]

    def night(day):
        # C also trades on days on which the others do not.
        prices = desk.prices.iloc[: day + 1]
        prices[["A", "B"]].drop(desk.days[[290, 301]], errors="ignore").to_csv("ab.csv")
        prices[["C"]].assign(D=1.0).to_csv("c.csv")
        return desk("forecast").stderr

    night(300)
    desk.experiment["portfolios"] = portfolios
    assert "restated" not in night(302)
    gain = (desk.prices.iloc[302] - desk.prices.iloc[300]) @ [300, 100, 0]
    np.testing.assert_allclose(desk.ledger["realized"][:2], gain)


def test_a_sold_asset_that_leaves_the_file_is_reported_and_not_guessed(desk):
    desk.night(299)
    desk.night(300)
    desk.experiment["portfolios"] = {"book": {"units": {"A": 300}}}
    del desk.prices["B"]
    assert "cannot be scored" in desk.night(301).stderr
    assert list(desk.ledger["realized"].notna()) == [True] * 2 + [False] * 4


def test_a_split_adjusted_or_shortened_history_is_no_restatement(desk):
    desk.night(300)
    desk.night(301)
    before = desk.ledger
    desk.prices["A"] /= 3
    desk.experiment["portfolios"]["book"]["units"]["A"] *= 3
    desk.experiment["data"]["start"] = desk.days[20].date()
    assert "Warning" not in desk.night(301).stderr
    assert desk.ledger.equals(before)


def test_an_old_file_is_reported_and_hides_no_later_restatement(desk):
    for day in (300, 301, 302):
        desk.night(day)
    before = desk.ledger
    assert "the ledger has a forecast from" in desk.night(300).stderr
    assert desk.ledger.equals(before)
    desk.prices.iloc[302, 1] *= 1.01
    assert f"B from {desk.days[302]:%F}" in desk.night(303).stderr


def test_a_removed_day_is_a_restatement(desk):
    desk.night(300)
    desk.prices = desk.prices.drop(desk.days[295])
    assert f"the day {desk.days[295]:%F} was removed" in desk.night(300).stderr


def test_outcomes_are_corrected_even_when_the_private_folder_is_lost(desk):
    desk.night(300)
    desk.night(301)
    shutil.rmtree("out/.varcli")
    desk.prices.iloc[301, 0] *= 0.8
    assert "other outcomes for 2 " in desk.night(302).stderr
    assert desk.ledger["hit"][:2].all()


def test_only_forecasts_in_tonights_measure_make_the_record(desk):
    desk.night(300)
    for measure, scored in (("return", 1), ("pnl", 0), ("return", 1)):
        desk.deliver(301)
        desk.experiment["backtest"]["measure"] = measure
        assert set(varcli.forecast(desk.experiment, out="out").coverage["n"]) == {scored}


def flip_a_figure(path):
    group = pq.ParquetFile(path).metadata.row_group(0)
    column = group.column(pq.read_schema(path).names.index("var"))
    content = bytearray(path.read_bytes())
    content[column.data_page_offset - 3] ^= 1
    path.write_bytes(content)


def make_newer(path):
    table = pq.read_table(path)
    labels = table.schema.metadata | {b"varcli.format_version": b"2"}
    pq.write_table(table.replace_schema_metadata(labels), path)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda path: path.write_bytes(b""), "cannot be read"),
        (lambda path: path.write_bytes(path.read_bytes()[:-50]), "cannot be read"),
        (flip_a_figure, "cannot be read"),
        (lambda path: pd.DataFrame({"debit": [1]}).to_parquet(path), "not a ledger"),
        (lambda path: pq.write_table(pq.read_table(path).drop(["base"]), path), "not a ledger"),
        pytest.param(
            lambda path: path.symlink_to(path.rename("elsewhere").resolve()),
            "is a link",
            marks=pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege"),
        ),
        (make_newer, "upgrade varcli"),
    ],
    ids=["empty", "cut", "one bit", "foreign", "edited", "link", "newer"],
)
def test_an_unsound_ledger_is_refused_and_left_alone(desk, spoil, said):
    desk.night(300)
    spoil(desk.ledger_path)
    content = desk.ledger_path.read_bytes()
    result = desk.night(301, "--json", exits=2)
    assert said in result.stderr
    assert result.stdout == ""
    assert desk.ledger_path.read_bytes() == content


def test_run_and_forecast_share_a_folder(desk):
    desk.night(300)
    ledger = desk.ledger_path.read_bytes()
    desk("run", "--quiet")
    assert desk.ledger_path.read_bytes() == ledger
    backtest = read_results(Path("out"))
    desk.deliver(301)
    night = varcli.forecast(desk.experiment, out="out")
    assert read_results(Path("out")).manifest == backtest.manifest
    # Neither has pruned the other's blocks: each computes one more day of its two fits.
    for results in (night, varcli.run(desk.experiment, out="out")):
        assert results.manifest["timings"]["origins_computed"] == 2


def test_a_folder_in_format_1_opens_and_its_ledger_grows(desk):
    """The files are as the first release wrote them, on `desk`. Never write them again."""
    shutil.copytree(FORMAT_1, "out")
    results = read_results(Path("out"))
    assert results.manifest["format_version"] == 1
    assert list(results.coverage["n"]) == [52, 52]
    assert not is_ledger(results.forecasts)
    before = read_ledger(desk.ledger_path)
    assert is_ledger(before)
    assert list(as_issued(before)["realized"].notna()) == [True, True, False] * 2

    assert "Warning" not in desk.night(303).stderr
    assert_issued_rows_stand(before, desk.ledger[before.columns])
    values = desk.prices.iloc[300:304] @ [300, 100, 0]
    np.testing.assert_allclose(desk.ledger["realized"][:6], values.pct_change()[1:].repeat(2))
    assert len(desk.ledger) == 8
    desk("run", "--quiet")
    assert list(read_results(Path("out")).coverage["n"]) == [53, 53]
