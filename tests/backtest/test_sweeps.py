"""A block that is forecast in one call is the same, bit for bit, as origin by origin."""

import numpy as np
import pandas as pd
import pytest

from tests.experiments import garch_returns, run_returns
from varcli.backtest import work

SWEPT = [
    {"model": "hs", "quantile": ["linear", "weibull", "level_times_n"]},
    {"model": "ewma", "presample": ["backcast", "sample"]},
    {"model": "vcv", "mean": ["constant", "zero"]},
]
RETURNS = garch_returns(700, seed=3, nu=5)
SERIES = {
    "ordinary": RETURNS,
    "ties": RETURNS.round(2),
    "suspended": np.where(np.arange(700) // 130 == 3, 0.0, RETURNS),
    "crash": np.where(np.arange(700) == 450, -0.6, RETURNS),
}


def both_ways(tmp_path, monkeypatch, returns, models, **options):
    """The results, after checking them; and for each block whether it was swept."""
    options |= {"sides": ["long", "short"], "levels": [0.001, 0.05]}
    swept, sweep = [], work.swept_block

    def spy(*arguments):
        block = sweep(*arguments)
        swept.append(block is not None)
        return block

    monkeypatch.setattr(work, "swept_block", spy)
    fast = run_returns(tmp_path, returns, models, **options)
    monkeypatch.setattr(work, "swept_block", lambda *arguments: None)
    slow = run_returns(tmp_path, returns, models, **options)
    for table in ("forecasts", "fits"):
        pd.testing.assert_frame_equal(getattr(fast, table), getattr(slow, table), check_exact=True)
    assert fast.manifest["warnings"] == slow.manifest["warnings"]
    return fast, swept


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize("window", [100, "expanding"])
def test_a_sweep_changes_no_digit(tmp_path, monkeypatch, series, window):
    options = {"window": window, "forecasts": 600 if window == 100 else 450}
    results, swept = both_ways(tmp_path, monkeypatch, SERIES[series], SWEPT, **options)
    sound = (results.forecasts["status"] == "ok").all()
    assert any(swept)
    assert all(swept) == sound


def test_models_that_share_a_task_go_their_own_ways(tmp_path, monkeypatch):
    models = ["hs", "brw", {"model": "ewma", "tail": ["dist", "t"]}]
    _, swept = both_ways(tmp_path, monkeypatch, RETURNS[:130], models, window=100)
    assert sorted(swept) == [False, False, True, True]


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ({"model": "hs", "quantile": "lower"}, {}),
        ({"model": ["ewma", "vcv"], "dist": "t"}, {}),
        ({"model": ["ewma", "vcv"], "tail": "empirical"}, {}),
        ({"model": "ewma", "mean": ["window", "constant"]}, {}),
        ({"model": "vcv", "lookback": 20}, {}),
        ({"model": ["ewma", "vcv"]}, {"refit_every": 5}),
        ({"model": ["ewma", "vcv"]}, {"in_sample": True}),
        ("hs", {"horizons": [1, 2]}),
    ],
)
def test_other_forecasts_are_made_origin_by_origin(tmp_path, monkeypatch, model, options):
    _, swept = both_ways(tmp_path, monkeypatch, RETURNS[:130], [model], window=100, **options)
    assert swept
    assert not any(swept)
