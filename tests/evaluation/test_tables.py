import numpy as np
import pandas as pd
import pytest

from tests.evaluation.samples import failing_on, forecasts, stack
from varcli.evaluation.tables import score

pytestmark = pytest.mark.filterwarnings("error")
FIVE = failing_on([50, 150, 250, 350, 450], 500)


def coverage_of(table, **options):
    return score(table, **options)["coverage"].iloc[0]


def test_no_failures_in_100_days():
    row = coverage_of(forecasts(failing_on([], 100), 0.02, es=0.03))
    assert row["kupiec_lr"] == pytest.approx(2.01, abs=0.005)
    assert row.notna().all()
    assert row.filter(regex="_p$").min() > 0.05
    assert (row["zone"], row["verdict"]) == ("green", "holds")


@pytest.mark.parametrize(
    ("days", "n"), [(range(300), 300), (range(0, 300, 2), 300), (range(0, 4000, 20), 4000)]
)
def test_extreme_records_have_finite_statistics(days, n):
    tables = score(forecasts(failing_on(days, n), 0.02, es=0.03))
    assert np.isfinite(tables["coverage"].select_dtypes("number").to_numpy(float)).all()
    assert np.isfinite(tables["losses"].select_dtypes("float").to_numpy()).all()


@pytest.mark.parametrize(
    ("days", "verdict"),
    [
        (range(0, 500, 100), "holds"),
        (range(0, 500, 20), "too many"),
        ([], "too few"),
        (range(100, 105), "clustered"),
        ([10, 50, 90, 130, 170, 210, 250, 290, 330], "holds"),
    ],
)
def test_verdicts(days, verdict):
    assert coverage_of(forecasts(failing_on(days, 500), 0.02))["verdict"] == verdict


def test_by_the_classic_rule_the_joint_test_alone_can_reject():
    days = [*range(5, 470, 16), 6, 22, 38, 54, 70]
    row = coverage_of(forecasts(failing_on(days, 500), 0.02, level=0.0505), verdict="classic")
    assert min(row["kupiec_p"], row["independence_p"]) > 0.05 > row["christoffersen_p"]
    assert row["verdict"] == "rejected"


def test_a_loss_equal_to_var_is_no_failure():
    assert coverage_of(forecasts([-0.02, 0.0], [0.02, 0.0]))["hits"] == 0


def test_missing_forecasts_and_unknown_outcomes_are_not_scored():
    table = forecasts([0, -1, -1, 0, np.nan], [0.5, np.nan, 0.5, 0.5, 9], stale=[3])
    tables = score(table)
    assert list(tables["coverage"].loc[0, ["n", "n_failed", "n_stale", "hits"]]) == [3, 1, 1, 1]
    assert tables["losses"].loc[0, "max_var"] == 0.5
    assert np.isnan(tables["losses"].loc[0, "mean_es"])


def test_a_model_with_no_forecast_keeps_its_row_and_the_column_types():
    empty, full = score(forecasts(FIVE, np.nan)), score(forecasts(FIVE, 0.02))
    assert list(empty["coverage"].loc[0, ["n", "n_failed", "verdict"]]) == [0, 500, "unscored"]
    for name, table in empty.items():
        pd.testing.assert_series_equal(table.dtypes, full[name].dtypes)


def test_overlapping_horizons_get_nothing_that_assumes_independence():
    row = coverage_of(forecasts(failing_on(range(100, 105), 500), 0.02, horizon=10))
    assert row.filter(regex="independence|christoffersen|binomial|^z|zone").isna().all()
    assert row["verdict"] == "holds"


def test_keys_keep_their_order_with_strings_or_categoricals():
    table = stack(*(forecasts(FIVE, 0.02, model=name) for name in "zam"))
    coded = table.astype(dict.fromkeys(["portfolio", "model", "side", "status"], "category"))
    for name, result in score(coded).items():
        models = {"correlations": "za", "findings": ""}.get(name, "zam")
        assert list(result["model"].unique()) == list(models)
        pd.testing.assert_frame_equal(result, score(table)[name])


def test_a_key_in_two_pieces_is_refused():
    with pytest.raises(ValueError, match="consecutive"):
        score(stack(*(forecasts(FIVE, 0.02, model=name) for name in "aba")))


def test_identical_models_tie_and_a_rejected_one_is_not_ranked():
    limits = {"a": 0.02, "twin": 0.02 * (1 + 1e-15), "wide": 0.03, "never": 0.051}
    four = failing_on([50, 150, 250, 350], 500)
    losses = score(stack(*(forecasts(four, v, model=m) for m, v in limits.items())))["losses"]
    assert list(losses["rank"].fillna(0)) == [1, 1, 3, 0]
    assert list(losses["tick_rank"]) == [1.5, 1.5, 3, 4]


def test_skipping_a_bad_day_does_not_win():
    skipped = np.where(np.arange(500) == 50, np.nan, 0.02)
    tables = score(stack(forecasts(FIVE, skipped, model="skips"), forecasts(FIVE, 0.02)))
    assert tables["losses"]["tick"].idxmin() == 0
    assert list(tables["coverage"]["verdict"]) == ["incomplete", "holds"]
    assert list(tables["losses"]["rank"].fillna(0)) == [0, 1]
    assert list(tables["summary"]["mean_rank"]) == [1.5, 1.5]


@pytest.mark.parametrize(("missing", "ranks"), [(1, [1, 2]), (25, [1, 2]), (26, [0, 1])])
def test_a_model_that_lacks_a_few_calm_days_is_ranked(missing, ranks):
    four = failing_on([50, 150, 250, 350], 500)
    gaps = forecasts(four, np.where(np.arange(500) < missing, np.nan, 0.02), model="gaps")
    tables = score(stack(gaps, forecasts(four, 0.03)))
    assert list(tables["losses"]["rank"].fillna(0)) == ranks
    assert tables["comparison"]["n"].max() == 500 - missing * ranks[0]


def test_the_odd_one_out_is_not_ranked_with_models_of_other_outcomes():
    four = failing_on([50, 150, 250, 350], 500)
    small = forecasts(four / 1000, 0.00002, model="thousands")
    rounded = forecasts(four + 1e-6, 0.03, model="rounded")
    losses = score(stack(small, rounded, forecasts(four, 0.02)))["losses"]
    assert list(losses["rank"].fillna(0)) == [0, 2, 1]
    assert losses["screened_rank"].iloc[0] == 3


def test_starting_after_a_bad_day_does_not_win():
    late = forecasts(FIVE, 0.02, model="late").iloc[60:]
    losses = score(stack(late, forecasts(FIVE, 0.02)))["losses"]
    assert losses["tick"][0] < losses["tick"][1]
    assert list(losses["rank"]) == [1, 1]


def test_summary_across_portfolios():
    records = {"a": FIVE, "b": FIVE, "c": failing_on(range(0, 500, 25), 500), "d": FIVE * 0}
    parts = [forecasts(realized, 0.02, portfolio=name) for name, realized in records.items()]
    tables = score(stack(*parts, forecasts(FIVE, np.nan, portfolio="e")))
    expected = {
        "portfolios": 5,
        "n_failed": 500,
        "mean_hits": 7.5,
        "mean_failure_rate": 0.015,
        "mean_worst_250_hits": 4,
        "share_holds": 2 / 5,
        "share_green": 3 / 4,
        "share_red": 1 / 4,
        "share_worst_250_red": 1 / 4,
        "share_kupiec_rejects": 2 / 4,
        "share_z_too_few": 1 / 4,
        "share_z_too_many": 1 / 4,
        "abad_benito_sum": 7.5 * 0.03,
    }
    assert tables["summary"].loc[0, list(expected)].to_dict() == pytest.approx(expected)
    assert tables["summary"]["rank"].isna().all()
