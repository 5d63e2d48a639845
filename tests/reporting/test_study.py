"""A study from its guide: periods, a reference, a league, and tables and charts for a paper."""

import re
import shlex
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import varcli
from benchmarks.prices import simulated
from tests.experiments import run
from tests.manual import STUDY, blocks
from varcli import stats
from varcli.cli.app import app
from varcli.errors import InputError

GUIDE = blocks(STUDY)
INDICES = ["SPX", "FTSE", "GDAXI", "N225", "HSI"]


def text_of(language):
    return "".join(block.text for block in GUIDE if block.language == language)


def command(*words, code=0):
    done = CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False)
    assert done.exit_code == code, done.stderr
    return done.stderr if code else done.stdout


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The guide's commands on simulated prices. R's part is played by a moving deviation."""
    folder = tmp_path_factory.mktemp("study")
    days = pd.bdate_range("2002-01-01", "2009-12-31", name="Date")
    returns = pd.DataFrame(simulated(len(days), 5), days, INDICES)
    (folder / "prices").mkdir()
    for index, own in returns.items():
        np.exp(own.cumsum()).rename("Close").to_csv(folder / "prices" / f"{index}.csv")
        deviation = own.rolling(100).std().shift()
        table = {"alpha(1%)": -2.4 * deviation, "alpha(5%)": -1.65 * deviation, "realized": own}
        pd.DataFrame(table)[1000:].rename_axis("").to_csv(folder / f"tgarch-{index}.csv")
    (folder / "study.yaml").write_text(text_of("yaml"))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        lines = [shlex.split(line)[1:] for line in text_of("sh").splitlines()]
        printed = command(*lines[0], "--jobs", "1") + "".join(command(*line) for line in lines[1:])
    return folder, printed


@pytest.fixture(scope="module")
def stored(study):
    return study[0] / "results" / "study"


def cells_of(markdown):
    return [
        [cell.strip() for cell in line.split("|")[1:-1]]
        for line in markdown.splitlines()
        if "|" in line
    ]


def test_the_console_has_the_periods_the_reference_and_the_league(study, stored):
    summary = varcli.load(stored).summary.query("level == 0.01")
    leader = summary.loc[summary["rank"] == 1, "model"].item()
    assert f"The leader across the 5 portfolios at 1% is {leader} " in study[1]
    assert re.search(r"HSI: 1% VaR by period.*\n +calm +calm +calm +crisis", study[1])
    assert "HSI: tick loss against tgarch" in study[1]


def test_the_latex_compiles_within_the_margins(study):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    (study[0] / "paper" / "section.tex").write_text(text_of("latex"))
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "section"]
    done = subprocess.run(words, cwd=study[0] / "paper", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


def test_a_period_has_the_figures_of_its_own_days_however_it_is_asked_for(stored):
    results, days = varcli.load(stored), {"start": "2007-08-01", "end": "2009-06-30"}
    rows = results.forecasts.query("portfolio == 'HSI' and model == 'hs' and level == 0.05")
    rows = rows[rows["target"].between(*days.values())]
    margin = rows["realized"] + rows["var"]
    expected = [len(rows), (margin < 0).sum(), np.maximum(0.05 * margin, -0.95 * margin).mean()]
    chosen = "portfolio == 'HSI' and model == 'hs' and level == 0.05"
    row = results.periods.query(f"period == 'crisis' and {chosen}")
    assert row[["n", "hits", "tick"]].to_numpy()[0] == pytest.approx(expected)
    for part in varcli.load(stored, **days), varcli.evaluate(stored / "forecasts.parquet", **days):
        assert part.coverage.query(chosen)["overall_p"].item() == row["overall_p"].item()
        assert part.losses.query(chosen)["tick"].item() == row["tick"].item()


def test_a_part_is_printed_and_leaves_the_stored_report_alone(stored):
    before = (stored / "report.html").stat().st_mtime_ns
    assert "only the outcomes from 2009-01-01 are scored" in command(
        "report", stored, "--from", "2009-01-01"
    )
    assert (stored / "report.html").stat().st_mtime_ns == before


def test_any_model_can_be_the_reference(stored):
    results = varcli.load(stored, reference="hs")
    rows = results.forecasts.query("portfolio == 'SPX' and level == 0.05").groupby("model")
    ewma, hs = (rows.get_group(name) for name in ("ewma", "hs"))
    margins = (one["realized"].to_numpy() + one["var"].to_numpy() for one in (ewma, hs))
    expected = stats.diebold_mariano(*(np.maximum(0.05 * one, -0.95 * one) for one in margins))
    row = results.comparison.query(
        "portfolio == 'SPX' and level == 0.05 and loss == 'tick'"
    ).set_index("model")
    assert list(row.loc["ewma", ["dm_statistic", "dm_p"]]) == pytest.approx([*expected[:2]])
    assert ({*row["reference"]}, row["dm_p"].isna().tolist()) == ({"hs"}, [True, *[False] * 4])


def test_a_table_has_chosen_rows_portfolios_across_and_the_best_in_bold(stored):
    rows = [
        "--model",
        "ewma",
        "--model",
        "hs",
        "--portfolio",
        "HSI",
        "--portfolio",
        "SPX",
        "--level",
        "99%",
    ]
    text = command(
        "report", stored, "--format", "markdown", "--across", "portfolio", "--column", "tick", *rows
    )
    ticks = (
        100
        * varcli.load(stored)
        .losses.query("level == 0.01")
        .set_index(["model", "portfolio"])["tick"]
    )

    def cell(model, index):
        is_best = ticks[model, index] == min(ticks["ewma", index], ticks["hs", index])
        return ("**{:.5f}**" if is_best else "{:.5f}").format(ticks[model, index])

    assert text.startswith("Tick loss (%), 1% VaR, long side, 1 day.")
    body = [[model, cell(model, "HSI"), cell(model, "SPX")] for model in ("ewma", "hs")]
    assert cells_of(text) == [["Model", "HSI", "SPX"], ["---", "--:", "--:"], *body]
    sheet = command(
        "report", stored, "--format", "csv", "--across", "portfolio", "--column", "tick", *rows
    )
    assert float(sheet.splitlines()[1].split(",")[-1]) == pytest.approx(ticks["hs", "HSI"] / 100)


def test_losses_of_different_days_get_no_bold(tmp_path):
    days = pd.bdate_range("2020", periods=100)
    table = pd.DataFrame({"P&L": np.sin(np.arange(100)), "A VaR 99": 2.0, "B VaR 99": 3.0}, days)
    table.iloc[:10, 1] = np.nan
    varcli.evaluate(table, out=tmp_path, report=False)
    text = command(
        "report",
        tmp_path,
        "--format",
        "markdown",
        "--paper",
        "--column",
        "tick",
        "--column",
        "tick_common",
    )
    assert ["*" in one for one in cells_of(text)[2]] == [False, False, True]


def test_a_chart_is_saved_and_is_the_same_file_again(study, stored):
    path = study[0] / "chart.svg"
    for _ in range(2):
        command(
            "report",
            stored,
            "--chart",
            path,
            "--portfolio",
            "HSI",
            "--model",
            "hs",
            "--level",
            "0.05",
        )
    hits = (
        varcli.load(stored).coverage.query("portfolio == 'HSI' and model == 'hs'")["hits"].iloc[1]
    )
    assert f"hs: {hits} hits" in path.read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--period crises", "did you mean 'crisis'"),
        ("--from 2020-01-01", "they run from 2006-06-02 to 2009-12-31"),
        ("--from 2008-01-01 --to 2007-01-01", "must not be before --from"),
        ("--reference tgarhc", "did you mean 'tgarch'"),
        ("--model hs", "add --format"),
        ("--format latex --model hz", "did you mean 'hs'"),
        ("--format latex --where loss", "COLUMN=VALUE"),
        ("--format latex --across hits", "names no row"),
        ("--format csv --paper", "LaTeX or Markdown"),
        ("--chart chart.gif", r"must end in \.pdf"),
    ],
)
def test_a_wrong_request_names_its_cure(stored, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    assert re.search(cause, " ".join(command("report", stored, *words.split(), code=2).split()))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (
            {"periods": {"war": ["1914-01-01", "1918-12-31"]}},
            "periods.war: no forecast has an outcome",
        ),
        ({"periods": {"war": "1914-01-01"}}, "periods.war"),
        ({"periods": {"war": ["2018-01-01", "2014-12-31"]}}, "its first day and then its last"),
        ({"reference": "hz"}, "backtest.reference: .*did you mean 'hs'"),
    ],
)
def test_a_wrong_period_or_reference_is_refused_before_the_run(settings, cause):
    with pytest.raises(InputError, match=cause):
        run(dataset="arch-sample", assets="SP500", models="hs", **settings)


def test_a_lagged_regressor_is_that_of_so_many_days_before():
    days, seen = pd.bdate_range("2020", periods=60).delete(40), []
    prices = pd.DataFrame({"A": 100 + np.sin(np.arange(59)), "X": np.arange(59.0)}, days)

    class Reader(varcli.RiskModel):
        def predict(self, history, fit):
            seen.append(history.regressors["X"][-1])
            return history.returns

    lagged = {"X": {"transform": "level", "lag": 2}}
    results = run(prices=prices, regressors=lagged, models=Reader, window=30, jobs=1)
    assert sorted({*seen}) == list(range(28, 56))
    assert results.manifest["experiment"]["data"]["regressors"] == lagged


def test_the_table_is_found_by_what_is_asked_of_it(stored):
    words = "report", stored, "--format", "markdown", "--level", "0.01", "--model", "hs"
    assert cells_of(command(*words, "--across", "period"))[0] == [
        "Model",
        "calm",
        "crisis",
        "after",
    ]
    assert "fz0 loss" in command(
        *words, "--across", "portfolio", "--where", "loss=fz0", "--column", "n"
    )
