"""An experiment's keys as flat keyword arguments, each put back in its section."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from varcli.errors import InputError, suggest
from varcli.experiment.backtest_spec import BacktestSpec
from varcli.market.spec import DataSpec, Missing, Unit
from varcli.portfolio.spec import Period, PortfolioSpec

PORTFOLIO = "portfolio"
_SOURCES = ("prices", "returns", "pnl", "dataset")

Table = str | os.PathLike[str] | pd.DataFrame | pd.Series | NDArray[np.floating[Any]]
Tables = Table | Sequence[Table] | Mapping[str, pd.Series]
Day = str | dt.date


class Settings(TypedDict, total=False):
    """The keys of an experiment file, which `varcli.run` also takes as keywords."""

    name: str
    data: Mapping[str, Any]
    instruments: Mapping[str, Any] | Table | Sequence[Mapping[str, Any] | Table]
    portfolios: Mapping[str, Mapping[str, Any]]
    backtest: Mapping[str, Any]
    models: object
    gates: object
    stress: Mapping[str, Any] | Sequence[Mapping[str, Any]]
    seed: int

    prices: Tables
    returns: Tables
    unit: Unit
    pnl: Tables
    dataset: str
    assets: str | Sequence[str]
    start: Day
    end: Day
    missing: Missing
    adjust: Mapping[str, Any] | Sequence[Mapping[str, Any]]
    splits: Mapping[str, Any] | Sequence[Mapping[str, Any]]
    price_field: str | Mapping[str, Any] | Sequence[Mapping[str, Any]]
    changes: str | Mapping[str, str]
    currencies: str | Mapping[str, str]
    fx: Mapping[str, Any]
    curves: Mapping[str, Mapping[str, Any]]
    rolls: Mapping[str, Mapping[str, Any]]
    dividends: Literal["add", "ignore"]
    proxy: Mapping[str, str]
    calendar: str
    regressors: str | Sequence[str] | Mapping[str, Any] | pd.DataFrame | pd.Series
    stand_in: Mapping[str, Any]
    date_order: str
    decimal: str
    encoding: str
    sheet: str
    header: bool

    units: float | Mapping[str, float] | Table
    values: Mapping[str, float] | Table
    trades: Table
    columns: Mapping[str, Any]
    units_adjusted: bool
    weights: Mapping[str, float | str] | Table
    sum: Sequence[str]
    currency: str
    value: float
    nav: Table
    rebalance: Period
    multiplier: float | Mapping[str, float]
    as_of: Day
    cash: float
    leverage: float
    benchmark: str
    group_by: str | Sequence[str]
    tags: Mapping[str, Mapping[str, str]]

    window: int | Literal["expanding", "stressed"]
    refit_every: int | Literal["never"]
    min_window: int
    forecasts: int
    first_origin: Day
    levels: float | str | Sequence[float | str]
    horizons: int | Sequence[int]
    sides: str | Sequence[str]
    measure: Literal["return", "log_return", "pnl"]
    time_decay: bool
    var_contributions: Literal["smoothed", "scenario"]
    in_sample: bool
    cost_of_capital: float
    verdict: Literal["overall", "classic"]
    periods: Mapping[str, Sequence[Day]]
    reference: str


def with_settings(content: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The experiment with these keys in place of its own. Holdings make it one portfolio."""
    sections: dict[str, dict[str, Any]] = {"data": {}, "backtest": {}, PORTFOLIO: {}}
    fields = (DataSpec.model_fields, BacktestSpec.model_fields, PortfolioSpec.model_fields)
    content = dict(content)
    for key, value in settings.items():
        if key not in Settings.__annotations__:
            raise InputError(f"unknown keyword '{key}'; {suggest(key, Settings.__annotations__)}")
        homes = (own for own, keys in zip(sections.values(), fields, strict=True) if key in keys)
        next(homes, content)[key] = value
    if holdings := sections.pop(PORTFOLIO):
        if "portfolios" in settings:
            raise InputError(f"`portfolios` and `{next(iter(holdings))}` are both given; keep one")
        content["portfolios"] = {PORTFOLIO: holdings}
    for name, keys in sections.items():
        if keys and isinstance(own := content.get(name) or {}, dict):
            replaced = (*_SOURCES, "unit", "stand_in") if keys.keys() & {*_SOURCES} else ()
            content[name] = {key: own[key] for key in own if key not in replaced} | keys
    return content
