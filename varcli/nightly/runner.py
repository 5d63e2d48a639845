"""One night: issue the forecasts, enter them in the ledger, score the old ones, check the gates."""

from pathlib import Path

import numpy as np
import pandas as pd

from varcli.backtest.executors.execution import Execution
from varcli.backtest.plan import Plan
from varcli.errors import InputError, VarcliError
from varcli.evaluation.regulatory.exceptions import supervisory_zones
from varcli.evaluation.series import split
from varcli.evaluation.tables import coverage_table
from varcli.gates.checks import check_gates
from varcli.nightly.change import CHANGE, change_table
from varcli.nightly.contributions import diversification
from varcli.nightly.issuing import issue
from varcli.nightly.ledger import (
    IDENTITY,
    LEDGER,
    SCORED,
    as_issued,
    at_risk,
    extended,
    no_rows,
    read_ledger,
    write_ledger,
)
from varcli.nightly.outcomes import settle_outcomes
from varcli.nightly.plan import SHIFTING, schedule_shifts
from varcli.nightly.restatements import (
    Restatement,
    Seen,
    find_restatements,
    recall,
    remember,
    rows_that_saw,
    seen_in,
)
from varcli.nightly.steps import take_steps
from varcli.results import Results
from varcli.tables import KEY, with_caveats


def run_forecast(plan: Plan, execution: Execution, folder: Path | None) -> Results:
    """Forecast, and update the ledger in `folder`, which the caller has locked, if there is one."""
    stored = read_ledger(folder / LEDGER) if folder else None
    labels = [] if stored is None else stored["caveat"].unique()
    simulated = any(label.startswith("SIMULATED") for label in labels)
    if folder and stored is not None and simulated != bool(plan.market.caveat):
        raise InputError(
            f"{folder / LEDGER}: forecasts from real and from simulated prices cannot share a "
            "ledger; choose another folder with --out"
        )
    previous = _previous(stored, plan)
    steps = take_steps(plan, execution, previous)
    issued = issue(plan, execution)
    issued.tables[CHANGE] = change_table(steps, issued, folder)
    tables, warnings = with_caveats(issued.tables, plan.caveats), issued.manifest["warnings"]
    today = tables["forecast"]
    scheduled = (task.family or task.used_from < task.days[-1] for task in plan.tasks)
    if schedule_shifts(plan.experiment.backtest) and any(scheduled):
        warnings.append(SHIFTING)
    ledger, added = extended(stored, today)
    seen, damage = recall(folder) if folder and stored is not None else ({}, [])
    restatements, corrections = find_restatements(plan.market.books, seen)
    earlier = rows_that_saw(seen, len(ledger) - len(added))
    warnings += damage + _mark(ledger, earlier, restatements) + corrections
    behind = _behind(ledger, today)
    warnings += behind
    if revised := int((added["revision"] > 0).sum()):
        warnings.append(
            f"{revised:,} forecasts differ from those issued before for the same origin; the "
            "ledger keeps both, and scores the first"
        )
    warnings += steps.warnings
    warnings += settle_outcomes(ledger, plan, {one.portfolio: one.since for one in restatements})
    if folder:
        # An old file that turns up for a night must not erase what is known of later prices.
        if restatements or not behind:
            seen = seen_in(plan.market.books)
        _keep(ledger, stored, seen, folder)

    scored = at_risk(ledger) & (ledger["measure"] == plan.experiment.backtest.measure)
    record = as_issued(ledger.loc[scored, SCORED])
    record = record.merge(today[KEY], on=KEY)  # models and portfolios that are gone do not count
    coverage = coverage_table(record, plan.experiment.backtest.verdict)
    found = {"coverage": coverage.join(supervisory_zones(split(record)[1]))}
    if gates := plan.experiment.gates:
        rows = _with_today(record, today)
        found["gates"] = check_gates(gates.values(), rows, plan.last_quotes, plan.last_values)
    last = today[KEY].merge(previous, "left", KEY)[["origin", "var_money", "es_money"]]
    tables["forecast"] = today.join(
        [last.add_prefix("previous_"), diversification(today, plan.market.books)]
    )
    issued.manifest["ledger"] = {"rows": len(ledger), "added": len(added)}
    return Results(tables | with_caveats(found, plan.caveats) | {"ledger": ledger}, issued.manifest)


def _mark(ledger: pd.DataFrame, earlier: int, restatements: list[Restatement]) -> list[str]:
    """Flag those of the first `earlier` rows that saw a price since restated. Returns warnings."""
    places = ledger.iloc[:earlier].groupby("portfolio").indices if restatements else {}
    origins, flags = ledger["origin"].to_numpy(), ledger["restated"].to_numpy(copy=True)
    unitless = (
        ledger.reindex(columns=["marks"])["marks"].isna() & ~ledger["rebalanced"]
    ).to_numpy()
    warnings = []
    for restatement in restatements:
        rows = np.asarray(places.get(restatement.portfolio, []), int)
        rows = rows[origins[rows] >= restatement.since]
        flags[rows] = True
        warnings.append(restatement.warning(len(rows)))
        if unmarked := int(unitless[rows].sum()):
            warnings.append(
                f"{restatement.portfolio}: an earlier varcli entered {unmarked:,} of those without "
                "their units, so their outcomes rest on the exposures at the old prices"
            )
    ledger["restated"] = flags
    return warnings


def _previous(ledger: pd.DataFrame | None, plan: Plan) -> pd.DataFrame:
    """Each forecast's last row with a VaR from an earlier origin, in the same currency."""
    if ledger is None:
        return no_rows()
    books = plan.market.books
    rows = ledger.reindex(columns=[*KEY, "origin", "var_money", "currency"]).dropna(
        subset="var_money"
    )
    currency = rows["portfolio"].map({book.name: book.currency for book in books})
    tonight = pd.to_datetime(rows["portfolio"].map({book.name: book.dates[-1] for book in books}))
    alike = (rows["currency"] == currency) | rows["currency"].isna() | (rows["currency"] == "")
    rows = rows[alike & (rows["origin"] < tonight)].sort_values("origin", kind="stable")
    return ledger.loc[rows.drop_duplicates(KEY, keep="last").index]


def _behind(ledger: pd.DataFrame, today: pd.DataFrame) -> list[str]:
    newest = ledger.groupby("portfolio")["origin"].max()
    return [
        f"{name}: the data ends on {day:%Y-%m-%d}, and the ledger has a forecast from "
        f"{newest[str(name)]:%Y-%m-%d}; check that the price files are the newest"
        for name, day in today.groupby("portfolio", sort=False)["origin"].max().items()
        if day < newest[str(name)]
    ]


def _keep(ledger: pd.DataFrame, stored: pd.DataFrame | None, seen: Seen, folder: Path) -> None:
    changing = ["target", "realized", "restated"]
    try:
        if stored is None or not ledger[changing].equals(stored[changing]):
            write_ledger(ledger, folder / LEDGER)
        if seen:
            remember(seen, len(ledger), folder)
    except OSError as error:
        raise VarcliError(
            f"{folder / LEDGER}: cannot write ({error.strerror}); the ledger is whole. "
            "Mend that and run again"
        ) from error


def _with_today(record: pd.DataFrame, today: pd.DataFrame) -> pd.DataFrame:
    """A limit applies to the figure just given, also where that revises an earlier one."""
    newest = record[KEY].merge(today[[*KEY, "origin"]], on=KEY, how="left")["origin"]
    tonight = today[[*IDENTITY, "var", "es", "status", "nav"]]
    rows = pd.concat([record[record["origin"] < newest], tonight])
    order = rows.groupby(KEY, sort=False).ngroup().to_numpy().argsort(kind="stable")
    return rows.iloc[order].reset_index(drop=True)
