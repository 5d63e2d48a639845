"""Plan an experiment, do the work and write its folder, for a command or a Python function."""

import contextlib
import os
from collections.abc import Mapping
from typing import Any, Unpack

from varcli.backtest.cache.blocks import BlockCache
from varcli.backtest.executors.execution import Execution
from varcli.backtest.plan import Plan, load_and_plan
from varcli.backtest.progress import Progress, Silence
from varcli.backtest.runner import run_plan
from varcli.errors import InputError
from varcli.experiment.keywords import Settings
from varcli.experiment.load import load_experiment
from varcli.experiment.spec import Experiment
from varcli.external.grid_files import with_files
from varcli.gates.limit_use import LIMIT_USE
from varcli.locations import user_path
from varcli.nightly.files import write_night
from varcli.nightly.plan import NightPlan
from varcli.nightly.runner import run_forecast
from varcli.nightly.what_if import WhatIf, run_what_if
from varcli.nightly.withdrawal import Withdrawal
from varcli.portfolio.load import load_market
from varcli.results import Results
from varcli.storage.folder import TABLES, claim, claim_for, write_results
from varcli.storage.replacement import PRIVATE

Given = str | os.PathLike[str] | Mapping[str, Any]
Folder = str | os.PathLike[str] | None
_NIGHTS_BLOCKS = "forecast-blocks"


def prepare(
    given: Given | None = None, *, newest: bool = False, **settings: Unpack[Settings]
) -> Plan:
    """Validate an experiment against its data and plan the work, without doing any."""
    return with_files(
        load_and_plan(load_experiment(given, settings), NightPlan if newest else Plan)
    )


def execute(
    plan: Plan,
    *,
    out: Folder = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
    report: bool | None = None,
    isolates: bool = False,
    withdrawal: Withdrawal | None = None,
) -> Results:
    """Do the planned work. The folder is claimed first, so that a long run is not made in vain.

    With `isolates`, a user's model runs in a worker however small the job, unless `jobs` is 1.
    """
    execution = Execution(jobs, scheduler, progress=progress or Silence(), isolates=isolates)
    is_night = isinstance(plan, NightPlan)
    if out is None:
        return (
            run_forecast(plan, execution, None, withdrawal)
            if is_night
            else run_plan(plan, execution)
        )
    folder = user_path(out)
    tables = () if is_night else (*TABLES, "gates", LIMIT_USE) if plan.experiment.gates else TABLES
    report = plan.experiment.report if report is None else report
    with claim(folder, tables, report=report and not is_night):
        kept = folder / PRIVATE / (_NIGHTS_BLOCKS if is_night else "blocks")
        execution.cache = BlockCache(kept, fresh=fresh)
        if is_night:
            results = run_forecast(plan, execution, folder, withdrawal)
            write_night(results, folder, report=report)
        else:
            results = run_plan(plan, execution)
            write_results(results, folder, report=report)
        execution.cache.prune()
    return results


def execute_what_if(
    plans: WhatIf,
    *,
    out: Folder = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
    isolates: bool = False,
) -> Results:
    """As `execute`. It only reads the blocks in `out`, so a night may be at work there."""
    execution = Execution(jobs, scheduler, progress=progress or Silence(), isolates=isolates)
    if out is not None:
        kept = user_path(out) / PRIVATE / _NIGHTS_BLOCKS
        execution.cache = BlockCache(kept, fresh=fresh, read_only=True)
    return run_what_if(plans, execution)


def describe_experiment(experiment: Experiment, *, out: Folder, lags: int) -> Results:
    # arch and statsmodels take seconds to import, which a run must not wait for.
    from varcli.diagnostics.tables import TABLES as DESCRIBED
    from varcli.diagnostics.tables import describe_market

    if lags < 1:
        raise InputError(f"`lags` is {lags}; it must be 1 or more")
    with experiment.locating():
        market = load_market(
            experiment.data,
            experiment.portfolios,
            experiment.base,
            instruments=experiment.instruments,
            time_decay=experiment.backtest.time_decay,
            ranges=experiment.reads_ranges,
        )
    with (
        contextlib.nullcontext()
        if out is None
        else claim_for("description", user_path(out), DESCRIBED)
    ):
        with experiment.locating():
            results = describe_market(experiment, market, lags)
        if out is not None:
            write_results(results, user_path(out))
    return results
