"""What is wrong, and where: on files with a known fault, and in simulations."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import varcli
from benchmarks.findings import FAULTS, as_file, sound_desks, with_fault
from varcli.cli.app import app
from varcli.evaluation.findings.kinds import OF_DATA, Kind

CASES = Path(__file__).with_name("cases")


def printed(folder, name, *flags, code=0):
    done = CliRunner().invoke(app, ["evaluate", str(CASES / name), "--out", str(folder), *flags])
    assert done.exit_code == code
    return " ".join(done.stdout.split()), varcli.load(folder)


def of_data(table, level=0.01, **options):
    rows = varcli.evaluate(table, level, **options)["findings"]
    return rows[rows["finding"].isin(OF_DATA)]


@pytest.mark.parametrize(
    ("name", "kind", "first", "last", "words"),
    [
        ("units-break", Kind.UNITS, "2023-08-15", "2023-12-15", "about 1,000 on 2023-08-15"),
        ("stale", Kind.FROZEN_VAR, "2023-03-01", "2023-06-30", "88 days from 2023-03-01"),
        ("actual-flipped", Kind.SIGNS, "2023-01-02", "2023-12-15", "250 of the 250 days"),
        ("mondays", Kind.WEEKDAY, "2020-01-01", "2023-10-31", "10 of the 16 exceptions"),
        ("times5", Kind.TOO_HIGH, "2023-01-02", "2023-12-15", "VaR is 5.6 times"),
    ],
)
def test_a_fault_in_the_data_leads_the_console_and_the_page(
    tmp_path, name, kind, first, last, words
):
    text, results = printed(tmp_path, f"{name}.csv")
    row = results.findings.iloc[0]
    assert list(row[["finding", "severity"]]) == [kind, "high"]
    assert list(row[["from", "to"]]) == [pd.Timestamp(first), pd.Timestamp(last)]
    assert text.index(words) < text.index("hits expected")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index(words) < page.index("models that hold")
    assert [words in line for line in results.manifest["warnings"]] == [True]


def test_the_red_desk_comes_first_and_is_named_last_too(tmp_path):
    text, results = printed(tmp_path, "six-desks.csv")
    assert list(results.findings.iloc[0][["portfolio", "finding"]]) == ["D", "red zone"]
    assert re.search(r"high D The zone is red, with 28 exceptions.*Red zone for D: 28", text)


def test_a_ten_day_var_is_brought_to_the_one_day_of_its_pnl(tmp_path):
    text, results = printed(tmp_path, "ten-day-var.csv")
    assert list(results.coverage.iloc[0][["horizon", "hits", "zone"]]) == [1, 14, "red"]
    assert "covers 10 days and the P&L 1" in text


def test_flags_are_no_forecasts_and_agree_with_the_hits(tmp_path):
    text, results = printed(tmp_path, "exception-columns.csv")
    assert results.coverage[["level", "hits"]].to_numpy().tolist() == [[0.05, 23], [0.01, 14]]
    assert "checked against VaR(95.0) exception, ES(95.0) exception, VaR(99.0)" in text
    assert not results.manifest["warnings"]


@pytest.mark.parametrize(
    ("change", "cure"),
    [
        (lambda rows: rows.assign(**{"Daily PnL": -rows["Daily PnL"]}), "title that column Loss"),
        (lambda rows: rows.assign(**{"VaR(99.0)": 2 * rows["VaR(99.0)"]}), "that it was made from"),
    ],
)
def test_flags_that_disagree_are_a_finding_with_its_cure(change, cure):
    rows = of_data(change(pd.read_csv(CASES / "exception-columns.csv")), ())
    assert (
        cure
        in rows.query("finding == 'exception flags differ' and level == 0.01")["message"].iloc[0]
    )


def test_models_with_different_outcomes_are_not_ranked(tmp_path):
    text, results = printed(tmp_path, "mixed-outcomes.csv")
    assert results.losses[["rank", "tick_rank", "tick_common"]].isna().all(axis=None)
    assert results.comparison["best"].isna().all()
    assert "so it is not ranked with them" in text


def test_a_missing_day_leaves_a_model_in_the_comparison(tmp_path):
    text, results = printed(tmp_path, "one-blank.csv", code=4)
    assert results.comparison.query("loss == 'tick'")["n"].tolist() == [249, 249]
    assert results.losses["rank"].tolist() == [1, 2]
    assert "the days that they all have: 249 of 250" in text
    assert "good (incomplete)" in text


def test_models_meet_by_the_day_of_the_outcome_when_one_lacks_a_row():
    rows = pd.read_csv(CASES / "one-blank.csv").dropna()
    assert varcli.evaluate(rows).comparison.query("loss == 'tick'")["n"].tolist() == [249, 249]


def test_the_headline_names_the_pnl_that_decides_the_zone(tmp_path):
    text, results = printed(tmp_path, "apl_hpl.csv", "--level", "0.01")
    assert "holds red: 11 exceptions on actual P&L" in text
    assert repr(results).startswith("Red zone: 11 exceptions on actual P&L in the latest 250 days.")
    assert "VaR: 11 hits" in [text.get_text() for text in results.plot().get_legend().get_texts()]


def test_days_without_a_pnl_are_among_the_warnings(tmp_path):
    printed(tmp_path, "pnl_gap.csv", "--level", "0.01")
    warnings = (tmp_path / "report.html").read_text(encoding="utf-8").partition('id="warnings"')[2]
    assert "There is no P&amp;L on" in warnings.partition("</section>")[0]


def test_a_sound_file_says_that_nothing_was_found(tmp_path):
    assert "No findings" in printed(tmp_path, "no_hits.csv", "--level", "0.01")[0]


@pytest.mark.parametrize("method", ["garch", "hs 250"])
def test_planted_faults_are_found_and_sound_desks_are_left_alone(method):
    """Historical simulation may stand still for months, so a short freeze of it cannot be seen."""
    faults = [fault for fault in FAULTS if method == "garch" or "frozen" not in fault]
    sound = sound_desks(method, 500, 100)
    desks = [desk for fault in faults for desk in with_fault(sound[:20], fault)]
    rows = of_data(as_file(desks + sound))
    numbers = rows["portfolio"].str[1:].astype(int)
    for place, fault in enumerate(faults):
        found = numbers[(numbers // 20 == place) & (rows["finding"] == FAULTS[fault][0])]
        assert found.nunique() >= 18, fault
    assert numbers[numbers >= len(desks)].nunique() <= 5


@pytest.fixture(scope="module")
def desk():
    return as_file(sound_desks("garch", 500, 1)).drop(columns=["Actual P&L", "Desk"])


def test_a_weekly_var_is_frozen_only_when_it_misses_its_weeks(desk):
    weekly = desk["VaR"].where(np.arange(500) % 5 == 0)
    assert of_data(desk.assign(VaR=weekly.ffill())).empty
    weekly[101:160] = np.nan
    assert "on the 60 days" in of_data(desk.assign(VaR=weekly.ffill()))["message"].item()


def test_historical_simulation_is_frozen_when_hits_no_longer_move_it():
    table = as_file(sound_desks("hs 250", 1000, 1, 0.05))
    table.loc[400:600, "VaR"] = table.loc[400, "VaR"]
    row = of_data(table, 0.05).iloc[0]
    assert row["finding"] == Kind.FROZEN_VAR
    assert row["from"] <= table.loc[400, "Date"] < table.loc[600, "Date"] <= row["to"]


def test_other_faults_of_the_pnl(desk):
    pnl = desk["Hypothetical P&L"]
    stuck = desk.assign(**{"Hypothetical P&L": pnl.mask(pnl.index.isin(range(50, 70)), 5123)})
    assert of_data(stuck)["finding"].tolist() == [Kind.FROZEN_PNL]
    assert Kind.HORIZON in of_data(desk, horizon=10)["finding"].tolist()
    assert Kind.SIGNS in of_data(desk.assign(RTPL=-pnl))["finding"].tolist()


def test_hits_on_one_weekday_are_found_though_the_var_is_even(desk):
    fridays = np.isin(np.arange(500), range(4, 500, 35))
    pnl = desk["Hypothetical P&L"].mask(fridays, -1.1 * desk["VaR"])
    assert "fall on Fridays;" in of_data(desk.assign(**{"Hypothetical P&L": pnl}))["message"].item()


def test_an_earlier_red_zone_and_a_failed_attribution_have_their_dates(desk):
    pnl = desk["Hypothetical P&L"].mask(
        np.isin(np.arange(500), range(0, 228, 19)), -2 * desk["VaR"]
    )
    other = pnl.sample(frac=1, random_state=0).to_numpy()
    rows = varcli.evaluate(desk.assign(**{"Hypothetical P&L": pnl}, RTPL=other), 0.01).findings
    rows = rows.set_index("finding")
    assert rows.loc["earlier red zone", "from"] == desk["Date"][0]
    assert list(rows.loc["attribution red", ["from", "to"]]) == list(desk["Date"][[250, 499]])
    assert rows["severity"].iloc[[0, -1]].tolist() == ["high", "low"]


def test_a_series_too_short_to_screen_is_not_cleared(tmp_path):
    pd.read_csv(CASES / "times5.csv")[:30].to_csv(tmp_path / "short.csv")
    assert "is not screened" in printed(tmp_path / "out", tmp_path / "short.csv")[0]
