"""Our own models on a desk's P&L, beside the forecasts that are under review."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import yaml

from varcli.backtest.executors.execution import Execution
from varcli.backtest.plan import Plan, load_and_plan
from varcli.backtest.runner import collect
from varcli.errors import InputError
from varcli.evaluation.hits import hit_column
from varcli.evaluation.periods import Period
from varcli.experiment.backtest_spec import Schedule
from varcli.experiment.grid import expand_models
from varcli.experiment.load import load_experiment
from varcli.experiment.spec import Entry
from varcli.external.forecasts import Reading
from varcli.models.from_file import FromFile
from varcli.tables import KEY
from varcli.validation import validate
from varcli.wording import first_few

_SHORT_WINDOW, _LEAST_TESTED = 250, 100
_BOOK = ["portfolio", "side"]
_DATA = {
    "pnl": ("pnl", {}),
    "return": ("returns", {"unit": "simple"}),
    "log_return": ("returns", {"unit": "log"}),
}


@dataclass(frozen=True)
class Challenge:
    """The challengers' forecasts, in the columns of the file's. By default there are none."""

    forecasts: pd.DataFrame | None = None
    names: Sequence[str] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def beside(self, forecasts: pd.DataFrame, period: Period) -> pd.DataFrame:
        """Each portfolio's own forecasts, and then its challengers'."""
        if self.forecasts is None:
            return forecasts
        own = period.rows_of(self.forecasts)
        own = own[own["portfolio"].isin(forecasts["portfolio"].unique())]
        rows = pd.concat([forecasts, own], ignore_index=True)
        order = rows.groupby("portfolio", sort=False, observed=True).ngroup().to_numpy()
        return rows.iloc[order.argsort(kind="stable")].reset_index(drop=True)


@dataclass(frozen=True)
class Challengers:
    """The work that was asked for, checked and planned."""

    plan: Plan
    days: pd.DataFrame  # each desk's daily rows that have a P&L, with its `book` in the plan
    cases: pd.DataFrame  # the portfolios, sides and levels that the file has
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [entry.name for entry in self.plan.experiment.entries]

    def run(self, execution: Execution) -> Challenge:
        collector = collect(self.plan, execution)
        figures = ["model", "level", "target", "var", "es", "status", "pit"]
        made = collector.forecasts().rename(columns={"portfolio": "book"})[["book", *figures]]
        made = made.astype({"book": str, "model": str, "status": str})
        others = self.days.drop(columns=[name for name in figures if name != "target"])
        rows = made.merge(others, on=["book", "target"]).merge(self.cases)
        rows["hit"] = hit_column(rows["realized"].to_numpy(), rows["var"].to_numpy())
        warnings = [*self.warnings, *self.plan.warnings, *collector.warnings(), *execution.warnings]
        return Challenge(
            rows[self.days.columns.drop("book")],
            self.names,
            self.notes + self.plan.notes,
            [f"challengers: {warning}" for warning in warnings],
        )


def plan_challengers(given: object, window: int | str | None, reading: Reading) -> Challengers:
    """`given` is as `models` in an experiment, or text such as `hs,auto`."""
    days, cases = _daily_rows(reading)
    lengths = days.groupby("book", sort=False).size()
    if window is None:
        usual = Schedule().window
        window = usual if lengths.max() >= int(usual) + _LEAST_TESTED else _SHORT_WINDOW
    models = _written(given)
    try:
        schedule = validate(Schedule, {"window": window}, ())
        entries = expand_models(models, schedule)
    except InputError as error:
        raise InputError(f"--challenger: {error}") from None
    if any(isinstance(one.model, FromFile) for entry in entries for one in entry.family()):
        raise InputError("--challenger runs a model, and `file` is none; add it as a VaR column")
    needed = max(one.window or _SHORT_WINDOW for entry in entries for one in entry.family())
    short = [str(book) for book in lengths.index[lengths <= needed]]
    if len(short) == len(lengths):
        raise InputError(
            f"--challenger: the longest P&L has {lengths.max():,} days, and a window of {needed:,} "
            "leaves none to forecast; shorten --window, or add earlier P&L with a blank VaR"
        )
    days = days[~days["book"].isin(short)]
    notes = [f"challengers see only the P&L of earlier days, by default in a window of {window}"]
    warnings = [f"too short for a window of {needed:,}: {first_few(short, 10)}"] if short else []
    taken = {*reading.forecasts["model"].unique()}
    try:
        experiment = load_experiment(_experiment(days, cases, reading.measure, models, schedule))
        entries = tuple(_told_apart(entry, taken) for entry in experiment.entries)
        plan = load_and_plan(replace(experiment, entries=entries))
    except InputError as error:
        raise InputError(f"--challenger: {error}") from None
    return Challengers(plan, days, cases, notes, warnings)


def _written(given: object) -> list[Any]:
    models: list[Any] = []
    for item in given if isinstance(given, list | tuple) else [given]:
        try:
            models += yaml.safe_load(f"[{item}]") if isinstance(item, str) else [item]
        except yaml.YAMLError:
            raise InputError(
                f"--challenger is '{item}'; write it as hs,auto or as '{{model: gjr, dist: t}}'"
            ) from None
    return models


def _daily_rows(reading: Reading) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = pd.concat([reading.forecasts, reading.warm_up], ignore_index=True)
    rows = rows[(rows["horizon"] == 1) & rows["realized"].notna()]
    if rows.empty:
        raise InputError(
            "--challenger needs each day's own P&L, and no row has a horizon of 1 day and a P&L"
        )
    rows = rows.astype(dict.fromkeys(KEY[:3], str))
    days = rows.drop_duplicates([*_BOOK, "target"]).sort_values("target", kind="stable")
    if "frtb_es" in days:
        days = days.assign(frtb_es=np.nan)
    books = days["portfolio"].where(days["side"] == "long", days["portfolio"] + " (short)")
    return days.assign(book=books), rows[[*_BOOK, "level"]].drop_duplicates()


def _experiment(
    days: pd.DataFrame, cases: pd.DataFrame, measure: str, models: list[Any], schedule: Schedule
) -> Mapping[str, Any]:
    """That which `varcli run` would be given for the same series."""
    series = {
        book: rows.set_index("target")["realized"]
        for book, rows in days.groupby("book", sort=False)
    }
    key, unit = _DATA[measure]
    # A desk may be called Close or Volume, which a table's title would give another meaning.
    assets = {book: f"P&L of {book!s}" for book in series}
    return {
        "data": {
            key: {assets[book]: pnl.rename_axis("Date") for book, pnl in series.items()},
            **unit,
        },
        "portfolios": {book: {"units": {asset: 1}} for book, asset in assets.items()},
        "backtest": {
            "window": schedule.window,
            "levels": sorted({*cases["level"]}),
            "measure": measure,
        },
        "models": models,
    }


def _told_apart(entry: Entry, taken: set[str]) -> Entry:
    return entry.named(f"{entry.name} (challenger)") if entry.name in taken else entry
