"""A plan to its results."""

import datetime as dt
import importlib.metadata
import platform
import time
from itertools import chain
from typing import Any

import pandas as pd

from varcli import __version__
from varcli.backtest.combining import with_combinations
from varcli.backtest.executors.execution import Execution
from varcli.backtest.losers import exception_positions, with_losers
from varcli.backtest.plan import Plan
from varcli.backtest.tables import Collector
from varcli.evaluation.findings.table import Sources, as_warnings
from varcli.evaluation.periods import Period, by_period
from varcli.evaluation.tables import score
from varcli.gates.checks import Check, check_gates, data_shares
from varcli.gates.limit_use import Record
from varcli.gates.rules import apply_rules
from varcli.portfolio.data_checks import data_checks
from varcli.results import Results
from varcli.tables import FORMAT_VERSION, with_caveats

PACKAGES = ("numpy", "scipy", "pandas", "pyarrow", "numba", "arch")


def collect(plan: Plan, execution: Execution) -> Collector:
    collector = Collector(plan)
    finished = chain(plan.given.blocks, execution.blocks(plan.tasks))
    for task, blocks in with_combinations(plan, finished):
        collector.add(task, blocks)
    return collector


def run_plan(plan: Plan, execution: Execution) -> Results:
    began, start = dt.datetime.now(dt.UTC), time.perf_counter()
    collector = collect(plan, execution)
    forecasted = time.perf_counter()

    forecasts, backtest = collector.forecasts(), plan.experiment.backtest
    forecasts.attrs["measure"] = backtest.measure  # it goes with the table to `evaluate`
    outside = [entry.name for entry in plan.experiment.entries if entry.is_read]
    scored = score(
        forecasts,
        cost_of_capital=backtest.cost_of_capital,
        verdict=backtest.verdict,
        stressed=plan.experiment.stressed_models(),
        reference=backtest.reference,
        sources=Sources(outside, read=plan.given.found),
    )
    tables = {"forecasts": forecasts, **scored, "fits": collector.fits.table()}
    if periods := {name: Period(*days) for name, days in backtest.periods.items()}:
        settings = backtest.cost_of_capital, backtest.verdict, backtest.reference
        tables["periods"] = by_period(forecasts, periods, *settings)
    if any(len(book.assets) > 1 for book in plan.market.books):
        tables["exception_positions"] = exception_positions(tables["exceptions"], plan.timelines)
    if plan.stress is not None:
        tables["stress"] = plan.stress.copy()
    if plan.experiment.gates:
        _add_gates(plan, tables)
    manifest = describe_run(plan, collector, execution)
    manifest |= {"outside_models": outside, "reference": backtest.reference}
    if outside:
        manifest["warnings"] += as_warnings(tables["findings"])
    if any(spec.benchmark or spec.group_by for spec in plan.experiment.portfolios.values()):
        manifest["notes"].append(
            "`benchmark` and `group_by` give figures in `varcli forecast` alone"
        )
    manifest["timings"] |= {
        "started": began.isoformat(timespec="seconds"),
        "forecast_seconds": round(forecasted - start, 3),
        "score_seconds": round(time.perf_counter() - forecasted, 3),
    }
    return Results(with_caveats(tables, plan.caveats), manifest)


def _add_gates(plan: Plan, tables: dict[str, pd.DataFrame]) -> None:
    gates, forecasts, further = plan.experiment.gates.values(), tables["forecasts"], list[Check]()
    if plan.experiment.has_rule:
        daily = with_losers(forecasts, tables.get("exception_positions"))
        further += apply_rules(tables, gates, Record(forecasts, daily, forecasts.attrs["measure"]))
    if any(gate.checks_data for gate in gates):
        further += data_shares(gates, data_checks(plan.market), plan.origins)
    tables["gates"] = check_gates(
        gates, forecasts, plan.last_quotes, plan.last_values, further=further
    )


def describe_run(plan: Plan, collector: Collector, execution: Execution) -> dict[str, Any]:
    """The manifest."""
    versions = {name: importlib.metadata.version(name) for name in PACKAGES}
    return {
        "format_version": FORMAT_VERSION,
        "name": plan.experiment.name,
        "measure": plan.experiment.backtest.measure,
        "verdict": plan.experiment.backtest.verdict,
        "caveats": plan.caveats,
        "warnings": [*plan.warnings, *collector.warnings(), *execution.warnings],
        "notes": plan.notes + collector.fits.notes(),
        "shared_fits": collector.fits.borrowed(),
        "portfolios": plan.spans,
        "experiment": plan.experiment.resolved(),
        "inputs": plan.market.inputs | dict(plan.given.inputs),
        "input_notes": plan.market.notes,
        "series_read": plan.market.series_read,
        "columns_left_out": plan.market.columns_left_out,
        "versions": {"varcli": __version__, "python": platform.python_version(), **versions},
        "timings": {
            "workers": execution.workers,
            "origins_computed": execution.computed,
            "origins_reused": execution.reused,
        },
    }
