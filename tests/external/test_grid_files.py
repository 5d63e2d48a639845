"""`model: file`: forecasts from elsewhere, as an entry of the grid."""

import numpy as np
import pandas as pd
import pytest

import varcli
from benchmarks.prices import simulated_prices
from tests.experiments import run
from varcli.errors import InputError
from varcli.reporting.exports import write_csv

PRICES = simulated_prices(400, 2)
STUDY = {"prices": PRICES, "window": 250, "levels": [0.01, 0.05], "measure": "log_return"}


@pytest.fixture(scope="module")
def own():
    return run(**STUDY, models="ewma").forecasts


@pytest.fixture
def as_in_r(own):
    """The first asset's forecasts, as rugarch writes them."""
    rows = own.query("portfolio == 'S0'").set_index("target")
    table = {
        f"alpha({level:.0%})": -rows.loc[rows["level"] == level, "var"] for level in (0.01, 0.05)
    }
    return (
        pd.DataFrame(table)
        .assign(realized=rows.loc[rows["level"] == 0.01, "realized"])
        .rename_axis("")
    )


def with_file(folder, table, entry=(), **settings):
    table.to_csv(folder / "r.csv")
    models = ["ewma", {"model": "file", "path": folder / "r.csv", **dict(entry)}]
    return varcli.run(**STUDY | {"assets": "S0", "models": models} | settings)


@pytest.mark.parametrize("form", ["parquet", "csv"])
def test_our_own_forecasts_tie_with_themselves(tmp_path, form):
    study = STUDY | {
        "measure": "pnl",
        "horizons": [1, 5],
        "sides": ["long", "short"],
        "levels": 0.05,
    }
    first = varcli.run(**study, models=["ewma", "hs"], out=tmp_path, report=False)
    with (tmp_path / "forecasts.csv").open("w", newline="") as file:
        write_csv("forecasts", first.forecasts, [], file)
    entry = {"model": "file", "path": tmp_path / f"forecasts.{form}", "of": "ewma"}
    mean = {"model": "combine", "of": [entry, "ewma"], "name": "mean"}
    results = varcli.run(**study, models=["ewma", entry, mean])
    assert {*results.coverage["model"]} == {"ewma", "forecasts-ewma", "mean"}
    assert results.comparison["best"].all()
    assert (results.losses["tick_rank"] == 2).all()
    assert results.coverage.groupby("model")["hits"].sum().nunique() == 1
    assert str(entry["path"]) in results.manifest["inputs"]


def test_a_file_covers_only_its_own_days_and_a_gap_in_them_is_missing(tmp_path, as_in_r):
    results = with_file(tmp_path, as_in_r[20:].drop(as_in_r.index[60]).drop(columns="alpha(5%)"))
    assert results.coverage[["n", "n_failed"]].values.tolist() == [[149, 0], [149, 0], [128, 1]]
    assert results.losses["tick_common"][0] == pytest.approx(results.losses["tick_common"][2])
    assert "r: the file has no long 5% VaR of 1 day" in results.manifest["notes"]


@pytest.mark.parametrize(
    ("change", "cure", "followed"),
    [
        (lambda table: 100 * table, "`unit: percent`", {"entry": {"unit": "percent"}}),
        (np.expm1, "`backtest.measure: return`", {"measure": "return"}),
        (lambda table: table.shift(-1), "dated a day early", None),
        (
            lambda table: table.assign(realized=table["realized"].to_numpy()[::-1]),
            "remove that",
            None,
        ),
    ],
)
def test_other_outcomes_are_refused_and_the_cure_gives_the_tie(
    tmp_path, as_in_r, change, cure, followed
):
    with pytest.raises(InputError, match=f"models.1.*its outcomes are not those of S0.*{cure}"):
        with_file(tmp_path, change(as_in_r))
    if followed:
        ticks = with_file(tmp_path, change(as_in_r), **followed).losses["tick"].to_numpy()
        assert ticks[2:] == pytest.approx(ticks[:2], rel=0.02 if "measure" in followed else 1e-9)


def test_without_outcomes_a_files_faults_are_still_found(tmp_path, as_in_r):
    results = with_file(tmp_path, 100 * as_in_r.drop(columns="realized"))
    assert results.findings[["model", "finding"]].values.tolist()[0] == ["r", "VaR far too high"]
    assert "check their units" in results.manifest["warnings"][-1]


def test_a_portfolio_is_named_by_a_title_or_by_the_entry(tmp_path, own, as_in_r):
    wide = own.query("level == 0.01").pivot(index="target", columns="portfolio", values="var")
    both = {"assets": ["S0", "S1"], "levels": 0.01}
    ticks = (
        with_file(tmp_path, wide.rename(columns="{} VaR".format), **both).losses["tick"].to_numpy()
    )
    assert ticks[1::2] == pytest.approx(ticks[::2])
    with pytest.raises(InputError, match="nothing says which of the 2 portfolios"):
        with_file(tmp_path, as_in_r, **both)
    results = with_file(tmp_path, as_in_r, entry={"portfolio": "S0"}, **both)
    assert results.manifest["warnings"] == ["r: the file has no forecasts for S1"]
    assert results.summary["rank"].isna().tolist()[1]


def test_what_a_file_cannot_do_is_refused_by_name(tmp_path, as_in_r):
    with pytest.raises(InputError, match=r"none of the forecasts .* set `levels`"):
        with_file(tmp_path, as_in_r, levels=0.1)
    with pytest.raises(InputError, match=r"as in `level: 0\.01`"):
        with_file(tmp_path, as_in_r[["alpha(1%)"]].set_axis(["VaR"], axis=1))
    with pytest.raises(InputError, match="r is read from a file, so it makes no forecast tonight"):
        varcli.forecast(**STUDY, models={"model": "file", "path": tmp_path / "r.csv"})
