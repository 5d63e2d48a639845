"""The ledger's record of tonight's models, and the gates on it."""

from collections.abc import Mapping

import pandas as pd

from varcli.arrays import Dates
from varcli.backtest.plan import Plan
from varcli.evaluation.regulatory.exceptions import supervisory_zones
from varcli.evaluation.series import split
from varcli.evaluation.tables import coverage_table
from varcli.gates.checks import check_gates, data_shares
from varcli.gates.limit_use import LIMIT_USE, Record, funds_of, limit_use
from varcli.gates.rules import rule_checks
from varcli.nightly.ledger import IDENTITY, SCORED, as_issued, at_risk, standing
from varcli.nightly.record import gaps
from varcli.tables import KEY


def judge(
    plan: Plan,
    ledger: pd.DataFrame,
    today: pd.DataFrame,
    doubts: pd.DataFrame,
    missed: Mapping[str, Dates],
) -> dict[str, pd.DataFrame]:
    """The table `coverage`, and `gates` and `limit_use` if the experiment has what they need."""
    experiment, gates = plan.experiment, plan.experiment.gates.values()
    entries = standing(ledger)
    in_measure = entries["measure"] == experiment.backtest.measure
    record = as_issued(entries.loc[at_risk(entries) & in_measure, SCORED])
    record = record.merge(today[KEY], on=KEY)  # models and portfolios that are gone do not count
    # A forecast whose only entry is withdrawn still has a row, with nothing scored.
    unscored = today[KEY].merge(record[KEY].drop_duplicates(), "left", indicator=True)["_merge"]
    if len(pending := today[(unscored == "left_only").to_numpy()]):
        record = pd.concat([record, pending.reindex(columns=SCORED)], ignore_index=True)
    coverage = coverage_table(record, experiment.backtest.verdict)
    zones = supervisory_zones(split(record)[1])
    found = {"coverage": coverage.join([zones, gaps(ledger, missed, coverage)])}
    further = data_shares(gates, doubts, plan.origins)
    if experiment.has_rule:
        found[LIMIT_USE] = limit_use(gates, _of_funds(plan, entries[in_measure], today))
        further += rule_checks(found[LIMIT_USE], tonight_only=True)
    if gates:
        rows = _with_today(record, today)
        found["gates"] = check_gates(gates, rows, plan.last_quotes, plan.last_values, None, further)
    return found


def _of_funds(plan: Plan, entries: pd.DataFrame, today: pd.DataFrame) -> Record:
    ruled = [gate for gate in plan.experiment.gates.values() if gate.rule]
    names = {name for gate in ruled for name in (*funds_of(gate, plan.origins), gate.benchmark)}
    entries = entries[entries["portfolio"].isin(names)].merge(today[KEY], on=KEY)
    tonight = entries["portfolio"].map(today.groupby("portfolio")["origin"].max())
    so_far = pd.concat([entries[entries["origin"] < tonight], today], ignore_index=True)
    calendars = {book.name: book.dates for book in plan.market.books}
    return Record(so_far, as_issued(entries), plan.experiment.backtest.measure, calendars)


def _with_today(record: pd.DataFrame, today: pd.DataFrame) -> pd.DataFrame:
    """A limit applies to the figure just given, also where that revises an earlier one."""
    newest = record[KEY].merge(today[[*KEY, "origin"]], on=KEY, how="left")["origin"]
    tonight = today[[*IDENTITY, "var", "es", "status", "nav"]]
    rows = pd.concat([record[record["origin"] < newest], tonight])
    order = rows.groupby(KEY, sort=False).ngroup().to_numpy().argsort(kind="stable")
    return rows.iloc[order].reset_index(drop=True)
