"""Risk against a benchmark: that of the portfolio less the same money invested in the benchmark."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from varcli.backtest.executors.execution import Execution
from varcli.backtest.plan import Plan, plan_forecasts
from varcli.backtest.progress import Silence
from varcli.errors import InputError
from varcli.market.alignment import rows_on
from varcli.nightly.issuing import issue
from varcli.nightly.plan import NightPlan
from varcli.portfolio.amending import Amender, as_held_by, units_of
from varcli.portfolio.book import Book
from varcli.portfolio.timeline import Timeline, build_timeline
from varcli.tables import KEY

_FIGURES = ["active_var_money", "active_es_money", "active_var_of_nav", "tracking_error"]
COLUMNS = ["benchmark", *_FIGURES]
_DAYS_A_YEAR = 252


def active_risk(
    plan: Plan, execution: Execution, tonight: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """`COLUMNS` for each of tonight's forecasts, and warnings."""
    specs, books = plan.experiment.portfolios, {book.name: book for book in plan.market.books}
    benchmarks = {name: spec.benchmark for name, spec in specs.items() if spec.benchmark}
    found = pd.DataFrame(np.nan, tonight.index, _FIGURES)
    found.insert(0, "benchmark", tonight["portfolio"].map(benchmarks).astype("string"))
    quietly, warnings = replace(execution, cache=None, progress=Silence(), warnings=[]), []
    for name, benchmark in benchmarks.items():
        rows = tonight[tonight["portfolio"] == name]
        try:
            active = _less_benchmark(books[name], books[benchmark], plan)
            figures = _figures(active, plan, quietly, rows[KEY])
        except InputError as error:
            warnings.append(f"{name} has no active VaR against {benchmark}: {error}")
            continue
        found.loc[rows.index, _FIGURES] = figures
        if failed := [*rows.loc[np.isnan(figures[:, 0]), "model"].unique()]:
            warnings.append(f"{name}: {', '.join(failed)} failed to forecast its active VaR")
    return found, warnings


def _less_benchmark(book: Book, benchmark: Book, plan: Plan) -> Book:
    """It has no past of its own, so models are fitted tonight, on tonight's net assets."""
    builder, [day] = plan.market.builder, rows_on(benchmark.dates, book.dates[-1:])
    [rate] = builder.rates.between(
        benchmark.currency or book.currency, book.currency or benchmark.currency, book.dates[-1:]
    )
    for one, value in ((book, book.values[-1]), (benchmark, benchmark.values[day])):
        if not value > 0:
            raise InputError(f"{one.name} has no net assets; give it a `value` or a `nav`")
    scale = book.values[-1] / (benchmark.values[day] * rate)
    units = as_held_by(book, benchmark, units_of(benchmark, day), builder.assets)
    amender = Amender(builder, dict(zip(benchmark.assets, benchmark.currencies, strict=True)))
    active = amender.after(book, {asset: -scale * held for asset, held in units.items()})
    values = np.full(len(active.dates), book.values[-1])
    return replace(active, given_values=values, has_stated_value=True, first_day=len(values) - 1)


def _figures(active: Book, plan: Plan, execution: Execution, keys: pd.DataFrame) -> np.ndarray:
    """(keys, figures)"""
    if active.empty[-1]:
        return np.zeros((len(keys), len(_FIGURES)))
    in_money = plan.experiment.backtest.model_copy(update={"measure": "pnl"})
    experiment = replace(plan.experiment, backtest=in_money)
    timeline = build_timeline(active, in_money.measure, experiment.seed)
    own = plan_forecasts(experiment, plan.market, [timeline], NightPlan)
    rows = keys.merge(issue(own, execution)["forecast"], "left", KEY)
    errors = {entry.name: _tracking_error(timeline, entry.window) for entry in experiment.entries}
    rows["tracking_error"] = rows["model"].map(errors)
    return rows[["var_money", "es_money", "var_of_nav", "tracking_error"]].to_numpy()


def _tracking_error(timeline: Timeline, window: int | None) -> float:
    """The yearly deviation of what tonight's active positions would have made in the window."""
    origin = timeline.at(len(timeline.dates) - 1, window)
    returns = origin.returns("current", max(origin.start, origin.history.known_from))
    if len(returns) < 2:
        return math.nan
    dates = origin.history.dates[-len(returns) - 1 :]
    a_year = 365.25 * len(returns) / (dates[-1] - dates[0]).astype(int)
    is_daily = abs(a_year / _DAYS_A_YEAR - 1) < 0.15
    return float(returns.std(ddof=1) * math.sqrt(_DAYS_A_YEAR if is_daily else a_year))
