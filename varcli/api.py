"""varcli from Python."""

import contextlib
import datetime
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

import pandas as pd

from varcli.backtest.executors.execution import Execution
from varcli.backtest.progress import Progress
from varcli.errors import InputError
from varcli.evaluation.periods import Period
from varcli.experiment.keywords import Settings
from varcli.experiment.load import load_experiment, load_gates, require_reference
from varcli.external.challengers import Challenge, plan_challengers
from varcli.external.choices import Choices
from varcli.external.evaluation import evaluate_reading, require_gates_apply
from varcli.external.sources import contents, read_external
from varcli.locations import user_path
from varcli.market.reading.dialect import Dialect
from varcli.nightly.files import read_folder
from varcli.nightly.outdated import page_marked_on_failure
from varcli.nightly.what_if import plan_what_if
from varcli.nightly.withdrawal import Withdrawal
from varcli.reporting.rescoring import rescored
from varcli.results import Results
from varcli.running import Folder, Given, describe_experiment, execute, execute_what_if, prepare
from varcli.storage.folder import TABLES, claim_for, write_results


def run(
    experiment: Given | None = None,
    *,
    out: Folder = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
    report: bool | None = None,
    **settings: Unpack[Settings],
) -> Results:
    """Backtest VaR and ES models: forecast each day from the days before it, and test the record.

    Args:
        experiment: The path of a YAML file, or a mapping with the same keys. A DataFrame or a
            Series can stand wherever a file can, and a function or a class wherever a model can.
        out: A folder to write the results to. Its cached forecasts are reused. Without one,
            nothing is written.
        jobs: The number of worker processes; by default one for each core, if the job is large.
        progress: An object that is told how the work advances.
        fresh: Whether to compute everything again, whatever `out` holds.
        scheduler: The address of a Dask cluster, to use in place of local workers.
        report: Whether `out` gets a report.html; by default the experiment says.
        **settings: Any key of the experiment, or of its `data` or `backtest`, such as `prices`,
            `models`, `window` or `levels`. `weights` or `units` make one portfolio. They take the
            place of the same keys in `experiment`. A level is a tail probability, such as 0.01.

    Returns:
        The tables, among them `forecasts`, `coverage` and `losses`. VaR and ES are positive for a
        loss: decimals of the portfolio's value, or money under `measure="pnl"`.

    Raises:
        InputError: The experiment or its data cannot be used. Nothing has been written.

    Example:
        >>> import numpy as np, pandas as pd, varcli
        >>> moves = np.random.default_rng(1).normal(0, 0.01, (751, 2))
        >>> prices = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), columns=["A", "B"],
        ...                       index=pd.bdate_range("2020-01-01", periods=751))
        >>> results = varcli.run(prices=prices, weights={"A": 0.6, "B": 0.4}, models=["hs", "vcv"],
        ...                      window=500, levels=0.05)
        >>> results.coverage["n"].tolist()
        [250, 250]
    """
    plan = prepare(experiment, **settings)
    return execute(
        plan, out=out, jobs=jobs, progress=progress, fresh=fresh, scheduler=scheduler, report=report
    )


def forecast(
    experiment: Given | None = None,
    *,
    out: Folder = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    fresh: bool = False,
    scheduler: str | None = None,
    report: bool | None = None,
    what_if: str | os.PathLike[str] | pd.DataFrame | Mapping[str, float] | None = None,
    withdraw: str | datetime.date | None = None,
    reason: str | None = None,
    withdraw_from: str | Sequence[str] = (),
    **settings: Unpack[Settings],
) -> Results:
    """Forecast VaR and ES from the newest date. The other arguments are those of `run`.

    Args:
        what_if: Trades, as a file, a table, or the change in each asset's units. `forecast` then
            also has the figures after them. Nothing is written, and no gate is checked.
        withdraw, reason: The origin of entries that were made from bad data, and what was wrong.
            Their rows stay in the ledger, and no longer count.
        withdraw_from: The portfolios to withdraw them from; by default those that have a
            corrected entry, or else all.

    Returns:
        The tables `forecast`, `ledger`, and `coverage` for the ledger's record; `contributions`,
        also by currency, desk, tag and factor; `change` and `data_checks`; and any `stress`,
        `gates` and `limit_use`.
        `var` and `es` are in the experiment's `measure`, and are also given in money and percent.
        The ledger is kept from one call to the next only if `out` names a folder.

    Example:
        >>> import varcli
        >>> night = varcli.forecast(dataset="arch-sample", assets="SP500", models="hs", levels=0.01)
        >>> night["forecast"]["var_percent"].round(2).tolist()
        [2.71]
    """
    withdrawal = Withdrawal.of(withdraw, reason, withdraw_from, what_if)
    if what_if is not None:
        plans = plan_what_if(load_experiment(experiment, settings), what_if)
        return execute_what_if(
            plans, out=out, jobs=jobs, progress=progress, fresh=fresh, scheduler=scheduler
        )
    with page_marked_on_failure(lambda: None if out is None else user_path(out)):
        plan = prepare(experiment, newest=True, **settings)
        return execute(
            plan,
            out=out,
            jobs=jobs,
            progress=progress,
            fresh=fresh,
            scheduler=scheduler,
            report=report,
            withdrawal=withdrawal,
        )


def load(
    folder: str | os.PathLike[str],
    *,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    reference: str | None = None,
) -> Results:
    """Read the results that a command, or a call with `out`, wrote to a folder.

    Each table is checked against its SHA-256 in the manifest. If `forecast` has written to the
    folder, its `ledger` and the last night's tables are among them. Beside a backtest, those that
    it has too are named `forecast_coverage`, `forecast_gates` and so on.

    Args:
        folder: The result folder, which is not changed.
        start, end, reference: As in `evaluate`. With any of them, the backtest's forecasts are
            scored again.

    Raises:
        InputError: The folder holds no results, or they have changed since they were written.

    Example:
        >>> import tempfile, varcli
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = varcli.run(dataset="arch-sample", models="hs", forecasts=10, out=folder)
        ...     len(varcli.load(folder).forecasts)
        60
    """
    period = Period.of_flags(start, end)
    return rescored(read_folder(user_path(folder)), period, reference)


def evaluate(
    forecasts: str | os.PathLike[str] | pd.DataFrame,
    level: float | str | Sequence[float | str] = (),
    *,
    pnl: str | None = None,
    var: str | Sequence[str] = (),
    es: str | Sequence[str] = (),
    date: str | None = None,
    model: str | None = None,
    desk: str | None = None,
    rtpl: str | None = None,
    pit: str | None = None,
    actual: str | None = None,
    hypothetical: str | None = None,
    horizon: int = 1,
    var_sign: str | None = None,
    measure: str | None = None,
    verdict: str = "overall",
    as_of: str | datetime.date | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    gates: object = None,
    out: Folder = None,
    report: bool = True,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    challenger: object = None,
    window: int | str | None = None,
    reference: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Results:
    """Backtest forecasts that were made elsewhere. The tables are those of `run`.

    Args:
        forecasts: A file, a ledger or a DataFrame, with a row for each day: its P&L, which is
            positive for a gain, and the VaR that was forecast for it, in the same unit.
        level: The tail probability of each VaR column, such as 0.01, unless its title says.
        pnl, var, es, date, model, desk, rtpl, pit: The titles of columns that are not recognised.
        actual, hypothetical: Likewise for the two kinds of P&L that a supervisor backtests.
        horizon: The days that each P&L covers.
        var_sign: `positive` or `negative`: how the file writes a loss. By default it is inferred.
        measure: `pnl` for money, or `return` or `log_return`, if the file does not show which.
        verdict: `overall`, or `classic` for the Kupiec and Christoffersen tests taken one by one.
        as_of: A blank P&L up to this day is an exception, and a later one pending. By default it
            is yesterday.
        date_order, decimal, encoding, sheet: For a file that does not show them.
        gates: A YAML file with a `gates` section, or that section as a mapping.
        out: A folder to write the results to.
        report: Whether that folder gets a report.html.
        start, end: The first and the last day whose P&L is scored.
        challenger: Models to run on each desk's own P&L, written as `models` is for `run`.
        window: Their window; by default 500 days, or 250 if no desk has 600.
        reference: The model that the Diebold-Mariano test sets each other against.
        jobs, scheduler: As in `run`, for the challengers.

    Example:
        >>> import numpy as np, pandas as pd, varcli
        >>> pnl = np.random.default_rng(1).normal(0, 1000, 500)
        >>> desk = pd.DataFrame({"pnl": pnl, "var": 2326.0}, pd.bdate_range("2020", periods=500))
        >>> int(varcli.evaluate(desk, 0.01).coverage["hits"][0]) == int((pnl < -2326).sum())
        True
    """
    named = {"pnl": pnl, "date": date, "model": model, "desk": desk, "rtpl": rtpl, "pit": pit}
    named |= {"actual": actual, "hypothetical": hypothetical}
    choices = Choices.of(level, var, es, named, horizon, var_sign, verdict, as_of, measure)
    dialect = Dialect.of_flags(date_order, decimal, encoding, sheet)
    period = Period.of_flags(start, end)
    if window is not None and not challenger:
        raise InputError("--window is that of the challengers; add --challenger, or leave it out")
    limits, source = load_gates(gates)
    file, content = contents(forecasts)
    reading = read_external(content, file, choices, dialect)
    with source.locating():
        require_gates_apply(limits, reading)
    period.cut(reading.forecasts)
    rivals = plan_challengers(challenger, window, reading) if challenger else None
    require_reference(
        reference, [*reading.forecasts["model"].unique(), *(rivals.names if rivals else ())]
    )
    with (
        contextlib.nullcontext()
        if out is None
        else claim_for("evaluation", user_path(out), TABLES, report=report)
    ):
        challenge = rivals.run(Execution(jobs, scheduler)) if rivals else Challenge()
        results = evaluate_reading(
            reading, Path(file).stem, {file: content}, limits, choices, period, reference, challenge
        )
        if out is not None:
            write_results(results, user_path(out), report=report)
    return results


def describe(
    experiment: Given | None = None,
    *,
    out: Folder = None,
    lags: int = 10,
    **settings: Unpack[Settings],
) -> Results:
    """Sample statistics of an experiment's returns, and of its filters' standardised residuals.

    Args:
        experiment, **settings: As for `run`.
        out: A folder to write the tables to, which must not hold a run.
        lags: The lags of the Ljung-Box and ARCH-LM tests, in days.

    Returns:
        The tables `moments`, `tests`, `return_correlations` and `estimates`.

    Example:
        >>> import varcli
        >>> described = varcli.describe(dataset="arch-sample", assets="SP500", models="hs")
        >>> described["moments"]["n"].tolist()
        [5030]
    """
    return describe_experiment(load_experiment(experiment, settings), out=out, lags=lags)
