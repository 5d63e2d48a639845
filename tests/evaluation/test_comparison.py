import io
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS, CircularBlockBootstrap
from scipy import optimize, stats

from benchmarks.es_tests import comparison_rejections
from tests.evaluation.samples import failing_on, forecasts, stack
from varcli.evaluation.comparison.confidence_set import confidence_p
from varcli.evaluation.comparison.diebold_mariano import diebold_mariano
from varcli.evaluation.losses import fz0
from varcli.evaluation.tables import score
from varcli.reporting.console import print_results
from varcli.results import Results

# Shuffled quantiles, so that the true VaR has exactly the expected number of hits.
GAINS = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(1000) + 0.5) / 1000))
VAR = stats.norm.isf(0.05)
ES = stats.norm.pdf(VAR) / 0.05


def model(name, size=1.0, **options):
    return forecasts(GAINS, size * VAR, **{"es": size * ES, "level": 0.05, "model": name} | options)


def rival(name, seed):
    return model(name, np.random.default_rng(seed).uniform(0.97, 1.03, len(GAINS)))


def compared(*frames, loss="tick"):
    table = score(stack(*frames))["comparison"]
    return table[table["loss"] == loss].set_index("model")


def test_the_true_var_and_es_minimise_fz0():
    gains = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    best = optimize.minimize(
        lambda x: fz0(gains, np.array([x[0]]), np.array([x[1]]), 0.05), [1, 3], method="Nelder-Mead"
    )
    assert best.x == pytest.approx([VAR, ES], abs=2e-3)
    assert best.fun == pytest.approx(np.log(ES), abs=1e-3)


@pytest.mark.parametrize("bandwidth", [1, 7, 25])
def test_diebold_mariano_against_statsmodels(bandwidth):
    differences = np.convolve(GAINS, np.ones(5), "valid") + 0.2
    fit = sm.OLS(differences, np.ones(len(differences))).fit(
        cov_type="HAC", cov_kwds={"maxlags": bandwidth - 1, "use_correction": False}
    )
    statistic, p = diebold_mariano(differences[None], bandwidth)
    assert statistic == pytest.approx(fit.tvalues)
    assert fit.pvalues[0] < p[0] < fit.pvalues[0] + 0.02


@pytest.mark.parametrize(("n", "block", "count"), [(200, 10, 2), (203, 6, 12), (90, 25, 30)])
def test_the_confidence_set_is_archs_on_the_same_resamples(n, block, count):
    rng = np.random.default_rng(n)
    losses = rng.exponential(np.linspace(1, 1.6, count), (n, count))
    theirs = MCS(losses, 0.05, reps=300, block_size=block, bootstrap="circular", seed=3)
    theirs.compute()
    bootstrap = CircularBlockBootstrap(block, np.arange(n), seed=3)
    starts = np.array([days[0][::block] for days, _ in bootstrap.bootstrap(300)])
    expected = theirs.pvalues["Pvalue"].sort_index().to_numpy()
    assert confidence_p(losses.T, starts, block) == pytest.approx(expected)


@pytest.mark.parametrize("loss", ["tick", "fz0"])
def test_identical_models_are_both_reported_as_tied(loss):
    table = compared(model("a"), model("b", 1 + 1e-14), model("c", 2), model("d", 2), loss=loss)
    assert table["best"].tolist() == table["in_mcs"].tolist() == [True, True, False, False]
    assert table["mcs_p"].tolist()[:2] == [1, 1]
    assert table["reason"].tolist() == ["tied for the lowest loss"] * 2 + [""] * 2
    assert table.loc["c", "dm_statistic"] == table.loc["d", "dm_statistic"] > 2


def test_the_order_of_the_models_does_not_matter():
    frames = [rival(f"m{seed}", seed % 5) for seed in range(6)]
    pd.testing.assert_frame_equal(
        compared(*frames), compared(*frames[::-1])[::-1], check_exact=True
    )


def test_models_meet_on_their_common_days_and_one_with_many_gaps_stays_out():
    frames = [
        model("early", 1.1)[:700],
        model("late", es=np.nan)[200:],
        model("gaps", np.where(GAINS < -1, np.nan, 1)),
    ]
    table = compared(*frames)
    assert table["n"].tolist() == [500, 500, pd.NA]
    margin = GAINS[200:700] + VAR
    pinball = np.maximum(0.05 * margin, -0.95 * margin).mean()
    assert table.loc["late", "mean_loss"] == pytest.approx(pinball)
    assert compared(*frames, loss="fz0")["reason"].tolist() == [
        "no other model to compare",
        "no ES",
        "forecasts are missing",
    ]


CALM = np.zeros(100)


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        (forecasts(CALM, 0.0), forecasts(CALM, 0.0), "tied"),
        (forecasts(CALM, 0.0), forecasts(CALM, 0.1), "by a constant"),
        (forecasts(CALM, 0.1), forecasts(CALM, 0.3), "by a constant"),
        (forecasts(CALM, 0.1), forecasts(CALM, np.inf), "not finite"),
        (forecasts(CALM[:1], 0.1), forecasts(CALM, 0.2), "fewer than 30"),
        (forecasts(CALM, 0.1, horizon=20), forecasts(CALM, 0.2, horizon=20), "fewer than 200"),
        (forecasts(CALM, 0.1), forecasts(CALM, 0.2, start="2024-01-01"), "share no day"),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")  # from the other tables, for an infinite VaR
def test_degenerate_losses_get_a_reason(first, second, reason):
    table = compared(first, second.assign(model="other"))
    assert reason in table.loc["other", "reason"]
    assert table["dm_p"].isna().all()


@pytest.mark.parametrize("horizon", [1, 10])
def test_equal_models_are_seldom_told_apart_and_a_poor_one_often(horizon):
    size = comparison_rejections(1000, 0.025, horizon, runs=200)
    assert size.filter(regex="DM|any").between(0.004, 0.096).all(), size  # three standard errors
    power = comparison_rejections(1000, 0.025, horizon, runs=40, bias=0.6)
    assert (power > 0.25).all(), power


def test_counts_in_the_summary_leave_out_a_portfolio_with_missing_forecasts():
    five = failing_on([50, 150, 250, 350, 450], 500)
    gaps = forecasts(five, np.where(np.arange(500) < 100, 0.02, np.nan), portfolio="gaps")
    row = score(stack(forecasts(five, 0.02), gaps))["summary"].iloc[0]
    assert row[["portfolios", "complete", "mean_hits", "mean_expected_hits"]].tolist() == [
        2,
        1,
        5,
        5,
    ]
    assert row["abad_benito_sum"] == pytest.approx(5 * 0.03)


def console(tables):
    file = io.StringIO()
    print_results(Results(tables, {}), file)
    assert max(map(len, file.getvalue().splitlines())) <= 100
    return file.getvalue()


def test_the_console_shows_the_set_and_the_es_verdicts():
    tables = score(stack(rival("one", 1), rival("two", 2), model("wide", 2), model("thin", 0.5)))
    text = console(tables)
    assert re.search(r" 1 +(one|two) .* best +holds\n +2 +(one|two) .* yes +holds\n", text)
    assert re.search(r"thin .* no +too low\n", text)
    assert re.search(r"2 of 4 +(one +holds +two|two +holds +one)\n", text)
    del tables["es_tests"], tables["comparison"]
    assert "near" not in console(tables).lower()


def test_the_console_shows_shares_for_many_portfolios():
    sizes = {"right": 1, "thin": 0.5}
    frames = [model(m, size, portfolio=f"P{p}") for p in range(6) for m, size in sizes.items()]
    assert re.search(r"right .* 100% +0%\n.* thin .* 0% +100%\n", console(score(stack(*frames))))
