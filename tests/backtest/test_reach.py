"""A faulty cell stops a run if a forecast depends on it, and otherwise changes no figure."""

import numpy as np
import pandas as pd
import pytest

import varcli
from tests.experiments import cheap, frame, garch_returns, prices_of, unscored
from varcli.api import prepare
from varcli.errors import InputError
from varcli.models.registry import MODELS

RETURNS = garch_returns(420, assets=2, seed=3)
PRICES = frame(prices_of(RETURNS))
DAYS = PRICES.index
# The window and the outcomes of these forecasts run from day 100 to day 404.
BACKTEST = {"window": 300, "first_origin": DAYS[400].date(), "forecasts": 3, "horizons": [1, 2]}
HELD = {"book": {"units": {"A": 2, "B": 1}}}


@pytest.fixture
def experiment(tmp_path):
    def experiment(day=None, cell="-1", table=PRICES, column=1, **sections):
        rows = [line.split(",") for line in table.to_csv().splitlines()]
        if day is not None:
            rows[day + 1][column] = cell
        (tmp_path / "p.csv").write_text("".join(",".join(row) + "\n" for row in rows))
        data = {"prices" if table is PRICES else "returns": tmp_path / "p.csv"}
        data |= sections.pop("data", {})
        usual = {"data": data, "portfolios": HELD, "backtest": BACKTEST, "models": ["vcv"]}
        return usual | sections

    return experiment


def figures(given, run=varcli.run, table="forecasts"):
    return run(given, jobs=1)[table].filter(["origin", "var", "es", "realized"])


@pytest.mark.parametrize("name", MODELS)
@unscored()
def test_no_model_reads_outside_the_days_that_are_guarded(experiment, name):
    models = [cheap(name) | ({"state_window": "same"} if name == "ews" else {})]
    clean = figures(experiment(models=models))
    for day in (99, 405):
        pd.testing.assert_frame_equal(figures(experiment(day, models=models)), clean, rtol=1e-9)


@pytest.mark.parametrize(
    ("cell", "column"), [("0", 1), ("oops", 2), ("1,2", 1), ("1990-13-45", 0), ("", 0)]
)
def test_each_kind_of_fault_stops_just_the_forecasts_that_use_its_day(experiment, cell, column):
    clean = figures(experiment())
    for day in (101, 250, 404):
        with pytest.raises(InputError, match=f"row {day + 2}"):
            prepare(experiment(day, cell, column=column))
    for day in (0, 98, 406, 420):
        given = experiment(day, cell, column=column)
        pd.testing.assert_frame_equal(figures(given), clean)
        assert (
            f"no forecast uses: {given['data']['prices']}, row {day + 2}"
            in prepare(given).warnings[-1]
        )


@pytest.mark.parametrize(
    ("day", "sections"),
    [
        (100, {}),
        (5, {"backtest": BACKTEST | {"window": "expanding"}}),
        (419, {"backtest": BACKTEST | {"in_sample": True}}),
        (5, {"models": ["ews"]}),
        (0, {"backtest": {"window": 300}}),
        (5, {"portfolios": {"p": {"weights": "equal", "as_of": DAYS[5].date()}}}),
        (250, {"portfolios": {"p": {"units": {"B": 1}}}, "data": {"regressors": {"A": "return"}}}),
    ],
)
def test_days_that_are_used_in_other_ways(experiment, day, sections):
    with pytest.raises(InputError, match=f"row {day + 2}"):
        prepare(experiment(day, **sections))


def test_a_former_currency_matters_only_on_days_that_are_used(experiment, tmp_path):
    def changed_on(day):
        currency = np.where(np.arange(len(DAYS)) < day, "HRK", "EUR")
        PRICES.assign(Currency=currency).to_csv(tmp_path / "euro.csv")
        return experiment(data={"prices": tmp_path / "euro.csv"})

    assert figures(changed_on(90)).equals(figures(experiment()))
    with pytest.raises(InputError, match="mixes HRK and EUR"):
        prepare(changed_on(110))


def test_an_old_return_matters_only_where_it_sets_the_size_of_a_position(experiment):
    given = {"table": frame(RETURNS), "data": {"unit": "simple"}}
    with pytest.raises(InputError, match="row 7"):
        prepare(experiment(5, "-2", **given))
    given["portfolios"] = {"mix": {"weights": "equal"}}
    pd.testing.assert_frame_equal(
        figures(experiment(5, "-2", **given)), figures(experiment(**given))
    )


@pytest.mark.parametrize(("cell", "column"), [("0", 1), ("1991-", 0)])
def test_tonights_forecast_needs_its_window_and_the_newest_row(experiment, cell, column):
    night = {"backtest": {"window": 100}, "models": ["hs"], "column": column}
    clean = figures(experiment(**night), varcli.forecast, "forecast")
    assert figures(experiment(300, cell, **night), varcli.forecast, "forecast").equals(clean)
    for day in (330, 420):
        with pytest.raises(InputError, match=f"row {day + 2}"):
            prepare(experiment(day, cell, **night), newest=True)


def test_the_ledger_is_never_scored_on_a_faulty_day(experiment, tmp_path):
    def night(end, *fault):
        data = {"end": DAYS[end].date()}
        given = experiment(*fault, backtest={"window": 100}, models=["hs"], data=data)
        return varcli.forecast(given, out=tmp_path / "out", jobs=1)["ledger"]["realized"][0]

    night(200)
    assert np.isnan(night(400, 201))
    value = PRICES @ [2, 1]
    assert night(400) == pytest.approx(value.iloc[201] / value.iloc[200] - 1)


@pytest.mark.parametrize(
    "other", ["", "date,C,C\n2020-01-06,1,2\n", "date,C,\n2020-01-06,1,2\n", "date,C\nx,y\n"]
)
def test_a_fault_in_a_file_that_is_not_needed_stops_nothing(experiment, tmp_path, other):
    (tmp_path / "other.csv").write_text(other)
    assert prepare(experiment(data={"prices": tmp_path})).forecasts
    with pytest.raises(InputError, match=r"other\.csv"):
        prepare(experiment(data={"prices": tmp_path}, portfolios=None))


def test_a_row_without_a_ticker_matters_only_to_an_asset_that_lacks_its_day(experiment, tmp_path):
    long = PRICES.melt(ignore_index=False, var_name="ticker")
    long.iloc[250, 0] = ""
    long.to_csv(tmp_path / "long.csv")
    data = {"prices": tmp_path / "long.csv"}
    assert prepare(experiment(data=data, portfolios={"p": {"units": {"B": 1}}})).forecasts
    with pytest.raises(InputError, match="row 252, column ticker: the ticker is blank"):
        prepare(experiment(data=data))
