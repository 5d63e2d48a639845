"""Combinations, against their members' own rows and a plain search for the weights."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import varcli
from tests.experiments import column, frame, garch_returns, parameters, prices_of, run, unscored
from varcli.errors import InputError
from varcli.models.combination.weights import Past, minimum_score, relative_score
from varcli.models.historical.plain import Historical
from varcli.models.variance.vcv import VarianceCovariance

PRICES = frame(prices_of(garch_returns(230, assets=2, seed=3, nu=6)))
MEMBERS = [{"model": "hs", "window": 60, "name": "hs"}, "vcv", "brw"]
SCORED = {"model": "combine", "of": MEMBERS, "lookback": 60, "reweight_every": 10, "name": "mix"}
BOOK = {"prices": PRICES, "units": {"A": 3, "B": 1}, "measure": "pnl", "window": 100, "levels": 0.1}


def combined(entry, others=(), **settings):
    return run(**BOOK | {"jobs": 1} | settings, models=[entry | {"name": "mix"}, *others])


def members(results, name, names=("hs", "vcv", "brw"), **key):
    return np.column_stack([column(results, name, model=one, **key) for one in names])


@pytest.mark.parametrize("method", ["mean", "median"])
@pytest.mark.parametrize("count", [2, 3])
def test_the_mean_and_the_median_are_numpys_of_the_members_rows(method, count):
    entry = {"model": "combine", "of": MEMBERS[:count], "method": method}
    results = combined(entry, MEMBERS, sides=["long", "short"], forecasts=20)
    for name in ("var", "es"):
        expected = getattr(np, method)(members(results, name)[:, :count], axis=1)
        assert_allclose(column(results, name, model="mix"), expected, rtol=1e-12)


def test_members_share_their_work_with_the_grid_and_have_no_rows():
    alone = combined({"model": "combine", "of": MEMBERS}, forecasts=5)
    beside = combined({"model": "combine", "of": MEMBERS}, MEMBERS, forecasts=5)
    assert [*alone.forecasts["model"].unique()] == ["mix"]
    assert np.array_equal(column(alone, "var"), column(beside, "var", model="mix"))
    assert len({one.manifest["timings"]["origins_computed"] for one in (alone, beside)}) == 1
    own, listed = parameters(beside, model="vcv"), parameters(beside, model="mix")
    assert np.array_equal(own, listed[own.columns + "[vcv]"])


@pytest.mark.parametrize("method", ["relative_score", "minimum_score"])
def test_the_stored_weights_give_the_forecasts_and_rest_on_known_outcomes(method):
    settings = {"horizons": 5, "sides": "short"}
    entry = SCORED | {"method": method, "of": [*MEMBERS[::2], {"model": "vcv", "scaling": "sqrt"}]}
    names = ("hs", "brw", "vcv-sqrt")
    results = combined(entry, entry["of"], **settings)
    var, es, gains = (members(results, name, names) for name in ("var", "es", "realized"))
    stored = parameters(results, model="mix")
    weights, gap_weights = (
        stored[[f"{kind}_short_0.1_5d[{name}]" for name in names]].dropna().to_numpy()
        for kind in ("weight", "es_weight" if method == "minimum_score" else "weight")
    )
    assert_allclose(weights[:6], 1 / 3)  # 50 outcomes are known from the 54th origin on
    mixed = (weights.repeat(10, axis=0) * var).sum(axis=1)
    assert_allclose(column(results, "var", model="mix"), mixed)
    gaps = (gap_weights.repeat(10, axis=0) * (es - var)).sum(axis=1)
    assert_allclose(column(results, "es", model="mix"), mixed + gaps)

    known, value = slice(36, 96), (PRICES @ [3, 1]).to_numpy()[100:, None]
    tails = -np.stack([var[known] / value[known], es[known] / value[known]], axis=-1)
    estimate = relative_score if method == "relative_score" else minimum_score
    expected = estimate(Past.of(tails, (gains[known] / value[known])[:, 0], 0.1))
    assert_allclose([weights[10], gap_weights[10]], expected, atol=0.02)


def normal_tails(sigmas, level=0.05):
    quantile = stats.norm.ppf(level)
    return sigmas[..., None] * [quantile, -stats.norm.pdf(quantile) / level]


@pytest.mark.parametrize("with_es", [True, False])
def test_the_minimum_score_is_no_higher_than_any_on_a_grid(with_es):
    rng = np.random.default_rng(0)
    sigma = np.exp(rng.normal(0, 0.4, 500))
    tails = normal_tails(sigma[:, None] * np.exp(rng.normal([-0.3, 0.3, 0], 0.3, (500, 3))))
    gains = sigma * rng.standard_normal(500)

    def loss(weights, gap_weights):
        var, gap = -tails[..., 0] @ weights, (tails[..., 0] - tails[..., 1]) @ gap_weights
        if with_es:
            return varcli.stats.fz0(gains, var, var + gap, 0.05)
        return varcli.stats.tick(gains, var, 0.05)

    grid = [np.array([a, b, 8 - a - b]) / 8 for a in range(9) for b in range(9 - a)]
    given = tails if with_es else tails * [[1, 1], [1, np.nan], [1, 1]]
    found = minimum_score(Past.of(given, gains, 0.05))
    assert_allclose(found.sum(axis=1), 1)
    assert loss(*found) <= min(itertools.starmap(loss, itertools.product(grid, np.eye(3)))) + 1e-5


@pytest.mark.parametrize("estimate", [relative_score, minimum_score])
def test_the_true_model_gets_nearly_all_the_weight(estimate):
    rng = np.random.default_rng(1)
    sigma = np.exp(rng.normal(0, 0.5, 20_000))
    tails = normal_tails(np.column_stack([np.full(20_000, 1.2), sigma, rng.permutation(sigma)]))
    assert estimate(Past.of(tails, sigma * rng.standard_normal(20_000), 0.05))[0, 1] > 0.9


def sometimes(returns):
    if returns[-1] > 0:
        raise varcli.FitError("it rose")
    return stats.norm(0, 0.05)


def test_the_rest_carry_on_without_a_member_that_fails_and_a_flag_says_so():
    results = combined({"model": "combine", "of": ["vcv", sometimes]}, ["vcv", sometimes])
    rows = members(results, "var", ("vcv", "sometimes"))
    assert_allclose(column(results, "var", model="mix"), np.nanmean(rows, axis=1))
    assert {*column(results, "status", model="mix")} == {"ok"}
    count = np.isnan(rows).sum()
    assert parameters(results, model="mix")["flag_combined_without[sometimes]"].sum() == count > 20
    warning = f"combined without [sometimes]: portfolio, mix ({count} origins; it rose)"
    assert results.manifest["warnings"][-1].startswith(warning)


def test_with_no_member_left_the_rows_fail():
    results = combined({"model": "combine", "of": [sometimes] * 2}, forecasts=20)
    assert 0 < results.missing == results.forecasts["var"].isna().sum() < 20


def test_a_member_gives_what_it_has():
    """CAViaR has no ES and no longer horizon, and the simulated member has an error."""
    names, simulated = ("caviar", "vcv"), {"model": "vcv", "paths": 1000, "name": "vcv"}
    of = ["caviar", simulated]
    results = combined({"model": "combine", "of": of}, of, horizons=[1, 2], forecasts=3)
    var, es = (members(results, name, names, horizon=1) for name in ("var", "es"))
    expected = var.mean(axis=1) + (es - var)[:, 1]
    assert_allclose(column(results, "es", model="mix", horizon=1), expected)
    for name in ("var", "es", "var_se"):
        assert_allclose(*members(results, name, ("mix", "vcv"), horizon=2).T)
    assert not results.manifest["warnings"][1:]


def normal(returns):
    return stats.norm(0, returns[-30:].std())


NESTED = SCORED | {"method": "minimum_score", "of": [SCORED | {"method": "relative_score"}, normal]}


@pytest.fixture
def short_blocks(monkeypatch):
    monkeypatch.setattr(Historical, "block", 25)
    monkeypatch.setattr(VarianceCovariance, "block", 40)


def test_weights_do_not_look_ahead_or_depend_on_workers(short_blocks):
    entry, changed = SCORED | {"method": "minimum_score"}, PRICES.copy()
    changed.iloc[181:] *= 0.7
    settings = {"horizons": [1, 2], "refit_every": 5, "models": entry | {"of": MEMBERS[::2]}}
    before = run(**BOOK, **settings, jobs=2).forecasts
    after = run(**BOOK | {"prices": changed}, **settings, jobs=1).forecasts
    assert (before["var"] == after["var"]).equals(before["origin"] <= PRICES.index[180])


@unscored()
def test_a_night_and_a_resumed_run_give_the_backtests_figures(tmp_path, short_blocks):
    prices = frame(prices_of(garch_returns(330, assets=2, seed=3, nu=6)))
    settings = BOOK | {"models": NESTED, "jobs": 1, "out": tmp_path, "report": False}
    varcli.run(**settings | {"prices": prices[:-20]})
    resumed = varcli.run(**settings | {"prices": prices})
    assert resumed.manifest["timings"]["origins_reused"] == 3 * 210
    fresh = varcli.run(**BOOK | {"prices": prices}, models=NESTED, jobs=1)
    for table in ("forecasts", "fits"):
        pd.testing.assert_frame_equal(resumed[table], fresh[table], check_exact=True)
    night = varcli.forecast(**settings | {"prices": prices[:-1]})["forecast"]
    assert np.array_equal(night[["var", "es"]], fresh.forecasts[["var", "es"]][-1:])


def test_a_fault_behind_tonights_weights_is_refused():
    prices = PRICES.copy()
    prices.iloc[110, 0] = -1
    settings = BOOK | {"prices": prices, "jobs": 1}
    entry = SCORED | {"of": ["hs", "brw"]}
    assert varcli.forecast(**settings, models=entry).missing == 0
    with pytest.raises(InputError, match="prices must be positive"):
        varcli.forecast(**settings, models=entry | {"method": "relative_score"})


@pytest.mark.parametrize("method", ["mean", "median"])
def test_contributions_are_combined_as_the_forecasts_are(method):
    entry = {"model": "combine", "of": MEMBERS[:2], "method": method, "name": "mix"}
    night = varcli.forecast(**BOOK, models=[entry, *MEMBERS[:2]], jobs=1)
    table = night["contributions"].set_index(["model", "asset"])
    figures = table[["var", "es", "closing_var", "closing_es"]]
    assert_allclose(figures.loc["mix"], (figures.loc["hs"] + figures.loc["vcv"]) / 2)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("combine", r"models\[0\].*needs 2 to 100 members, and this has 0"),
        ({"model": "combine", "of": "hs"}, "this has 1"),
        ({"model": "combine", "of": ["hs", "gjrr"]}, r"of\[1\].*did you mean 'gjr'"),
        ({"model": "combine", "of": ["hs", {"model": "brw", "decay": 2}]}, r"of\[1\]\.decay"),
        ({"model": "combine", "of": ["hs", {"model": "gjr", "window": 5}]}, "`window` of 30"),
    ],
)
def test_a_mistake_is_named_where_it_is(entry, message):
    with pytest.raises(InputError, match=message):
        run(**BOOK, models=[entry])


def test_the_name_lists_the_members():
    entry = {"model": "combine", "of": {"model": "hs", "window": [50, 99]}, "method": ["median"]}
    results = run(**BOOK, models=entry, forecasts=1)
    assert results.forecasts["model"].item() == "combine-hs-50+hs-99-median"


def test_a_combination_of_stressed_members_is_stressed():
    prices = frame(prices_of(garch_returns(300, assets=2)))
    of = [{"model": name, "window": "stressed", "name": name} for name in ("hs", "vcv")]
    mix = {"model": "combine", "of": ["hs", "vcv"], "window": "stressed"}
    results = combined(mix, of, prices=prices, forecasts=3)
    expected = members(results, "var", ("hs", "vcv")).mean(axis=1)
    assert_allclose(column(results, "var", model="mix"), expected)
    assert results.manifest["experiment"]["models"][0]["window"] == "stressed"
