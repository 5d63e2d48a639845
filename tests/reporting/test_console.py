import io
import re

import numpy as np
import pytest

from tests.evaluation.samples import failing_on, forecasts, stack
from varcli.evaluation.tables import score
from varcli.reporting.console import print_results
from varcli.reporting.text import print_table
from varcli.results import Results

FIVE = failing_on([50, 150, 250, 350, 450], 500)
GAPPY = np.where(np.arange(500) == 50, np.nan, 0.02)


def report(*frames, encoding="ascii", details=False, **manifest):
    file = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    print_results(
        Results(score(stack(*frames)), {"name": "desk", **manifest}), file, details=details
    )
    file.seek(0)
    return file.read()


def grid(portfolios, levels, sides, scale=1.0, name="ar2-aparch-skewt-empirical"):
    limits = {name: GAPPY} | {f"m{i}": 0.02 + i / 1000 for i in range(11)}
    return [
        forecasts(
            scale * FIVE, scale * var, stale=[1], portfolio=f"P{p}", model=m, level=level, side=side
        )
        for p in range(portfolios)
        for m, var in limits.items()
        for side in sides
        for level in levels
    ]


def test_verdicts_ranks_ties_and_gaps():
    limits = {"wide": 0.03, "one": 0.02, "twin": 0.02, "never": 0.06, "skips": GAPPY}
    four = failing_on([50, 150, 250, 350], 500)
    text = report(*(forecasts(four, var, model=m, stale=[1, 2]) for m, var in limits.items()))
    assert re.search(r"=1 +one +holds +4 .*\n +=1 +twin +holds .*\n +3 +wide +holds", text)
    assert re.search(r"- +never +too few", text)
    assert re.search(r"- +skips +incomplete .* 2 +1\n", text)
    assert re.search(r"3 of 5 +tied: one, twin", text)


@pytest.mark.parametrize("var", [0.06, np.nan])
def test_no_winner_when_nothing_holds(var):
    text = report(*(forecasts(FIVE, var, model=name) for name in "ab"))
    assert re.search(r"0 of 2 +\(none\)", text)
    assert "nan" not in text


@pytest.mark.parametrize("portfolios", [1, 6])
@pytest.mark.parametrize("levels", [[0.01], [0.005, 0.01, 0.025, 0.05]])
def test_large_grids_stay_narrow_short_and_labelled(portfolios, levels, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "40")
    caveats = ["SIMULATED: not market prices", "IN-SAMPLE: fitted on the days scored"]
    text = report(*grid(portfolios, levels, ["long", "short"]), caveats=caveats, notes=["mind"])
    lines = text.strip().splitlines()
    assert max(map(len, lines)) <= 100
    assert len(lines) < 125
    assert "\x1b" not in text
    assert "ar2-aparch-skewt-empirical" in text
    assert "Note: mind" in lines
    assert lines[:2] == lines[-2:] == caveats
    assert text.count("[SIMULATED] [IN-SAMPLE]") == sum(set(line) == {"-"} for line in lines)
    assert ("6 portfolios: " in text) == (portfolios == 6) == ("P0: " not in text)


def test_large_amounts_are_whole_beside_a_long_name():
    text = report(*grid(1, [0.01], ["long"], scale=1e12, name="x" * 90), measure="pnl")
    assert max(map(len, text.splitlines())) <= 100
    assert "446,392,786" in text
    assert text.count("x") >= 90


def test_names_are_never_markup_or_control_codes():
    frame = forecasts(FIVE, 0.02, model="[/b]:smile:\x1b[2J", portfolio="[red]Żywiec")
    assert "[/b]:smile:\\x1b[2J" in report(frame)
    assert "[red]\\u017bywiec: 1% VaR" in report(frame)
    assert "[red]Żywiec: 1% VaR" in report(frame, encoding="utf-8")


def test_a_plain_table_goes_to_stdout_with_figures_on_the_right(capsys):
    print_table("Models", ["name", "fits"], [["hs", 5], ["garch", 1200]])
    assert (
        capsys.readouterr().out == "Models\nname   fits\n-----------\nhs        5\ngarch  1200\n\n"
    )


def study(horizons, portfolios=1):
    """Six models at four levels; the first forecasts one day only, and the last is far too low."""
    rng = np.random.default_rng(0)
    totals = rng.normal(0, 40, 260).cumsum()
    sizes = {"caviar": 1, "msf_sbekk": 1, "sv_garch": 1.1, "garch-t-empirical": 0.9, "hs": 1.2}
    return [
        forecasts(
            totals[days : days + 200] - totals[:200],
            40 * size * z * np.sqrt(days) * rng.uniform(0.9, 1.1, 200),
            **{"portfolio": f"P{p}", "model": model, "level": level, "horizon": days},
        )
        for p in range(portfolios)
        for model, size in (sizes | {"low": 0.1}).items()
        for level, z in {0.01: 2.33, 0.025: 1.96, 0.05: 1.64, 0.1: 1.28}.items()
        for days in ([1] if model == "caviar" else horizons)
    ]


@pytest.mark.parametrize("portfolios", [1, 6])
def test_ten_horizons_stand_abreast_in_the_details(portfolios):
    text = report(*study(range(1, 11), portfolios), measure="pnl", details=True)
    assert max(map(len, text.splitlines())) <= 100
    assert len(re.findall(r"model +1d +2d .* 10d\n", text)) == 2
    assert len(re.findall(r"% VaR]\ncaviar +\S+\n", text)) == 8
    assert "nan" not in text
    if portfolios == 1:
        assert len(re.findall(r"low( +>\d+\.\d){10}\n", text)) == 4


@pytest.mark.parametrize("portfolios", [1, 6])
def test_by_default_a_study_is_short_and_has_its_tests_and_losses(portfolios):
    text = report(*study(range(1, 11), portfolios), measure="pnl")
    assert len(text.splitlines()) < (100 if portfolios == 1 else 115)
    assert "--details adds: " in text
    assert not re.search("above the diagonal| 5d ", text)
    assert "VaR, long, 10 days" in text
    if portfolios == 1:
        assert len(re.findall(r"Kupiec +indep +joint .*tick.*\n.* rate ", text)) == 4


@pytest.mark.parametrize(("details", "rows"), [(False, 8), (True, 40)])
def test_the_answer_and_its_cautions_come_last(details, rows):
    text = report(*study(range(1, 11)), measure="pnl", details=details, notes=["mind"])
    *_, legend, answer, cautions = text.strip().split("\n\n")
    assert "Note: mind" in legend
    assert answer.startswith("Best model")
    assert len(re.findall(r"(?m)^P0 +long", answer)) == rows
    assert cautions.startswith("The sample is too short")
    assert ("--details" in text) != details


def test_the_answer_for_one_model_is_its_verdict():
    answer = report(forecasts(FIVE, 0.06, model="wide")).split("Verdict on model wide\n")[1]
    assert re.search(r"hits +expected +VaR.*250 days\n-+\n.* 1% +0 +5\.0 +too few.* green", answer)


def test_the_legend_explains_only_what_is_shown():
    explained = ["too many:", "too few:", "= marks a tie", "overlap test", "~ holds", "< too few"]

    def legend(*frames):
        text = " ".join(report(*frames).split())
        return [words for words in explained if words in text[text.index("A hit is") :]]

    assert legend(forecasts(FIVE, 0.02)) == []
    assert legend(forecasts(FIVE, 0.06)) == ["too few:"]
    assert legend(*(forecasts(FIVE, 0.02, model=name) for name in "ab")) == ["= marks a tie"]
    assert legend(forecasts(FIVE, 0.02, horizon=2)) == ["overlap test"]
    # Only the five-day forecast is rejected, and only the details show it.
    frames = [forecasts(FIVE, 0.02, horizon=days) for days in (1, 10)]
    frames.append(forecasts(failing_on(range(0, 500, 3), 500), 0.02, horizon=5))
    assert "> too many" not in report(*frames)
    assert "> too many hits" in report(*frames, details=True)


def test_a_long_name_pushes_no_test_out_of_the_default_output():
    text = report(*grid(1, [0.01], ["long"], scale=1e12, name="x" * 90), measure="pnl")
    for test in ("Kupiec", "indep", "joint"):
        assert re.search(rf"(?m)^ .* {test}\b", text)


def test_the_details_hold_the_columns_that_do_not_fit():
    frames = grid(1, [0.01], ["long"])
    assert "250d" not in report(*frames)
    assert re.search(r", continued\n +worst +mean.*\nmodel +250d", report(*frames, details=True))


def test_horizons_that_do_not_fit_go_to_another_table():
    text = report(*study(range(1, 31)), measure="pnl", details=True)
    assert max(map(len, text.splitlines())) <= 100
    assert text.count(" 30d\n") == 2


def test_a_longer_horizon_shows_the_overlap_test_and_none_that_needs_independence():
    tables = report(*study([1, 10]), measure="pnl").split("\n\n")
    longer = [table for table in tables if "VaR, long, 10 days" in table]
    assert len(longer) == 4
    for table in longer:
        assert re.search("Kupiec +overlap", table)
        assert not re.search("indep|joint|zone|caviar", table)


def test_correlations_have_a_level_in_each_triangle():
    frames = study([1])
    text = report(*frames, measure="pnl", details=True)
    above, below = (frames[level]["var"].corr(frames[4 + level]["var"]) for level in (0, 1))
    assert "at 1% above the diagonal and 2.5% below" in text
    assert re.search(rf"\(1\) caviar +{above:.2f} .*\n\(2\) msf_sbekk +{below:.2f} ", text)


@pytest.mark.parametrize(("portfolios", "subject"), [(1, "P0"), (6, "mean of 6 portfolios")])
def test_precision_and_capital_on_request(portfolios, subject):
    six = failing_on([50, 100, 150, 250, 350, 450], 500)
    frames = [forecasts(six, 0.02, portfolio=f"P{p}", model="m") for p in range(portfolios)]
    assert "capital" not in report(*frames)
    file = io.StringIO()
    print_results(Results(score(stack(*frames)), {}), file, capital=True)
    assert f"{subject}: precision and capital (%) at 1%, long, 1 day" in file.getvalue()
    assert re.search(r"m +>1\.20% +\S+ +2\.00 +2\.00 +2\.00 ", file.getvalue())
