"""Backtests of many models on many books, and each model's losses beside a baseline's."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import varcli
from varcli.api import prepare
from varcli.models.registry import MODELS

PATHS = 2000
BACKTEST = {
    "window": 1000,
    "min_window": 1000,
    "refit_every": 20,
    "levels": [0.01, 0.025],
    "sides": ["long", "short"],
}
HORIZONS = (1, 10, 20)
LEAST_FORECASTS = 250
_KEYS = ["horizon", "side", "level", "model"]


class Case(NamedTuple):
    """One series or book, and the models that are tried on it. The first is the baseline."""

    group: str
    name: str
    data: dict
    weights: dict[str, float]
    at_any_horizon: Mapping[str, dict]
    at_one_day: Mapping[str, dict] = {}
    split: float = np.inf  # a price that moves by this factor in a day has an unadjusted split

    def settings(self, models: Mapping[str, dict]) -> dict:
        """A lone series is modelled in log returns, and a book is rebalanced daily."""
        entries = [_entry(name, options) for name, options in models.items()]
        cash = round(1 - sum(self.weights.values()), 9)
        book = {"weights": self.weights, "cash": cash, "rebalance": "daily"}
        held = book if len(self.weights) > 1 else {"measure": "log_return"}
        return self.data | BACKTEST | held | {"assets": [*self.weights], "models": entries}


def score(case: Case, folder: Path) -> pd.DataFrame:
    """A row for each horizon, side, level and model; none if the series is too short."""
    baseline = next(iter(case.at_any_horizon))
    with threadpool_limits(1):
        try:
            forecasts, tests = backtests(case, folder)
        except varcli.InputError as error:
            print(f"left out: {error}", file=sys.stderr)
            return pd.DataFrame()
        if (
            tests.loc[(tests["model"] == baseline) & (tests["horizon"] == 1), "n"].min()
            < LEAST_FORECASTS
        ):
            print(f"left out: {case.name} has too few forecasts", file=sys.stderr)
            return pd.DataFrame()
        found = {}
        for (horizon, side, level), rows in forecasts.groupby(_KEYS[:3], observed=True):
            rows = rows[~rows["origin"].isin(_spoilt_origins(case, horizon))]
            found[horizon, side, level] = _losses(rows, level, horizon, baseline)
    scores = pd.concat(found, names=_KEYS).join(tests.set_index(_KEYS))
    return scores.reset_index().assign(group=case.group, book=case.name)


def backtests(case: Case, folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The forecasts and their tests. Each model's are kept in the folder, and not made again."""

    def files(name: str) -> list[Path]:
        own = folder / name / f"{case.group} {case.name}"
        return [Path(f"{own} {table}.parquet") for table in ("forecasts", "tests")]

    for models, horizons in ((case.at_any_horizon, HORIZONS), (case.at_one_day, (1,))):
        if wanted := {name: own for name, own in models.items() if not files(name)[-1].exists()}:
            tables = _tables(varcli.run(**case.settings(wanted), horizons=horizons, jobs=1))
            for name in wanted:
                (folder / name).mkdir(parents=True, exist_ok=True)
                for table, file in zip(tables, files(name), strict=True):
                    table[table["model"] == name].to_parquet(file, index=False)
    each = zip(*map(files, {**case.at_any_horizon, **case.at_one_day}), strict=True)
    forecasts, tests = (pd.concat(map(pd.read_parquet, own), ignore_index=True) for own in each)
    return forecasts, tests


def _entry(name: str, options: dict) -> dict:
    simulates = "paths" in MODELS[options["model"]].model_fields
    return options | {"name": name} | ({"paths": PATHS} if simulates else {})


def _tables(results: varcli.Results) -> list[pd.DataFrame]:
    dq = results["var_tests"].query("test == 'dynamic_quantile'").set_index(_KEYS)
    tests = results.coverage.set_index(_KEYS)[["n", "n_failed", "failure_rate", "overlap_p"]]
    tests = tests.assign(dq_p=dq["p_value"], dq_exact_p=dq["exact_p"]).reset_index()
    forecasts = results.forecasts[[*_KEYS, "origin", "var", "es", "realized"]]
    return [table.astype({"model": str, "side": str}) for table in (forecasts, tests)]


def _spoilt_origins(case: Case, horizon: int) -> np.ndarray:
    """Those whose outcome holds a split, which is no outcome to forecast."""
    if case.split == np.inf:
        return np.array([], "datetime64[D]")
    data = {key: value for key, value in case.data.items() if key != "first_origin"}
    [book] = prepare({"data": data | {"assets": [case.name]}, "models": "hs"}).market.books
    days = np.flatnonzero(np.abs(np.log1p(book.table.moves[:, 0])) > np.log(case.split))
    return book.dates[np.maximum(days[:, None] - np.arange(horizon), 0).ravel()]


def _losses(rows: pd.DataFrame, level: float, horizon: int, baseline: str) -> pd.DataFrame:
    """By model, on the baseline's days. Where a model has no forecast, it gets the baseline's."""
    var, es, gains = (
        rows.pivot(index="origin", columns="model", values=name)
        for name in ("var", "es", "realized")
    )
    es, gain = es.where(es > 0), gains[baseline]
    days = es[baseline].notna() & gain.notna()
    var, es, gain = var[days], es[days], gain[days]
    tick = pd.DataFrame({m: varcli.stats.daily_tick(gain, var[m], level) for m in var})
    with_es = es.dropna(axis=1, how="all")
    fz0 = pd.DataFrame({m: varcli.stats.daily_fz0(gain, var[m], es[m], level) for m in with_es})
    tick, fz0 = (daily.apply(lambda own, d=daily: own.fillna(d[baseline])) for daily in (tick, fz0))
    kept = varcli.stats.model_confidence_set(fz0, horizon=horizon).included
    return pd.DataFrame(
        {
            "fz0": 100 * (fz0.mean() - fz0[baseline].mean()),
            "tick_skill": 100 * (1 - tick.mean() / tick[baseline].mean()),
            "in_set": pd.Series({name: float(name in kept) for name in fz0}),
            "mean_var": 100 * var.mean(),
        }
    )
