"""The screened rank. tests/papers/test_zikovic.py checks it against published ranks."""

import numpy as np

from tests.evaluation.samples import failing_on, forecasts, stack
from varcli.evaluation.tables import score

DAYS = 500


def failing(model, days, var=0.02, **key):
    """Every day is a loss of 5%, and the VaR is below that on these days alone."""
    limits = np.where(failing_on(days, DAYS) < -0.04, var, 0.06 + 0 * var)
    return forecasts(np.full(DAYS, -0.05), limits, model=model, **key)


def ranks(*frames):
    return score(stack(*frames))["losses"]["screened_rank"].tolist()


def test_the_tests_come_before_the_losses():
    assert ranks(
        failing("twelve", range(0, 480, 40), var=0.049),
        failing("ten in a row", range(10), var=0.049),
        failing("ten", range(0, 500, 50)),
        failing("three in a row", range(3), var=0.049),
        failing("far beyond", [100, 200, 300]),
        failing("just beyond", [100, 200, 300], var=0.049),
    ) == [6, 5, 4, 3, 2, 1]


def test_ties_share_the_mean_place_and_gaps_come_last():
    gaps = np.where(np.arange(DAYS) == 7, np.nan, 0.049)
    assert ranks(
        failing("gaps", [9], var=gaps),
        failing("none", [9], var=np.nan),
        failing("one", range(20)),
        failing("its twin", range(20), var=0.02 * (1 + 1e-15)),
    ) == [3.5, 3.5, 1.5, 1.5]


def test_the_summary_adds_ranks_over_portfolios_at_one_day_only():
    frames = [
        failing(model, [9], var=var, portfolio=portfolio, horizon=horizon)
        for horizon in (1, 10)
        for portfolio, both in {"a": (0.02, 0.03), "b": (0.02, 0.03), "c": (0.03, 0.02)}.items()
        for model, var in zip("xy", both, strict=True)
    ]
    summary = score(stack(*frames))["summary"].set_index("horizon")
    found = summary[["screened_score", "screened_place"]]
    assert found.loc[1].to_numpy().tolist() == [[5, 2], [4, 1]]
    assert found.loc[10].isna().all(axis=None)
