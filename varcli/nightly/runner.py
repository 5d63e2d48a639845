"""One night: issue the forecasts, enter them in the ledger, score the old ones, check the gates."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from varcli.arrays import Dates
from varcli.backtest.executors.execution import Execution
from varcli.backtest.plan import Plan
from varcli.errors import InputError, VarcliError
from varcli.nightly.active import active_risk
from varcli.nightly.change import CHANGE, change_table
from varcli.nightly.contributions import diversification
from varcli.nightly.earlier import sizes_of
from varcli.nightly.issuing import issue
from varcli.nightly.judging import judge
from varcli.nightly.ledger import (
    IDENTITY,
    LEDGER,
    extended,
    no_rows,
    read_ledger,
    standing,
    with_remarks,
    write_ledger,
)
from varcli.nightly.outcomes import settle_outcomes
from varcli.nightly.plan import SHIFTING, schedule_shifts
from varcli.nightly.record import missed_nights
from varcli.nightly.repeats import repeated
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
from varcli.nightly.withdrawal import Withdrawal
from varcli.portfolio.data_checks import DATA_CHECKS, data_checks, in_words
from varcli.results import Results
from varcli.tables import KEY, with_caveats
from varcli.wording import first_few, plural, sentence


def run_forecast(
    plan: Plan, execution: Execution, folder: Path | None, withdrawal: Withdrawal | None = None
) -> Results:
    """Forecast, and update the ledger in `folder`, which the caller has locked, if there is one."""
    stored = _stored(plan, folder)
    if withdrawal:
        withdrawal.require_entries(stored)
    previous = _previous(stored, plan, withdrawal)
    lasts = previous.sort_values("origin").drop_duplicates("portfolio", keep="last")
    doubts = data_checks(
        plan.market, {r["portfolio"]: sizes_of(r) for r in lasts.to_dict("records")}
    )
    steps = take_steps(plan, execution, previous)
    issued = issue(plan, execution)
    issued.tables[CHANGE] = change_table(steps, issued, folder)
    tables, manifest = with_caveats(issued.tables, plan.caveats), issued.manifest
    today, of_data = tables["forecast"], in_words(doubts)
    active, unmeasured = active_risk(plan, execution, today)
    scheduled = (task.family or task.used_from < task.days[-1] for task in plan.tasks)
    shifting = [SHIFTING] if schedule_shifts(plan.experiment.backtest) and any(scheduled) else []
    warnings = [*of_data, *manifest["warnings"], *unmeasured, *shifting]

    ledger, added = extended(stored, today)
    news = [*map(sentence, of_data)]
    if withdrawal:
        ledger, said = withdrawal.applied(ledger)
        news.append(said)
    seen, damage = recall(folder) if folder and stored is not None else ({}, [])
    restatements, corrections = find_restatements(plan.market.books, seen)
    earlier = rows_that_saw(seen, len(ledger) - len(added))
    warnings += damage + _mark(ledger, earlier, restatements) + corrections
    behind = _behind(ledger, today)
    warnings += behind
    if revised := _revised(ledger, added):
        cure = f'run again with --withdraw {added["origin"].max():%Y-%m-%d} --reason "..."'
        warnings.append(
            f"{revised:,} forecasts differ from those issued before for the same origin; the "
            f"ledger keeps both, and scores the first. If that was made from bad data, {cure}"
        )
        news.append("These figures replace earlier ones, which are scored unless withdrawn.")
    warnings += steps.warnings
    warnings += settle_outcomes(ledger, plan, {one.portfolio: one.since for one in restatements})
    old = []
    if folder:
        # An old file that turns up for a night must not erase what is known of later prices.
        if restatements or not behind:
            seen = seen_in(plan.market.books)
        _keep(ledger, stored, seen, folder)
        old = repeated(plan.warnings + shifting, f"{today['origin'].max():%Y-%m-%d}", folder)

    missed = missed_nights(ledger, {book.name: book.dates for book in plan.market.books})
    news += _news(ledger, today, missed, restatements, is_repeat=added.empty and not withdrawal)
    found = judge(plan, ledger, today, doubts, missed) | {DATA_CHECKS: doubts}
    last = today[KEY].merge(previous, "left", KEY)[["origin", "var_money", "es_money"]]
    tables["forecast"] = today.join(
        [last.add_prefix("previous_"), diversification(today, plan.market.books), active]
    )
    manifest |= {"warnings": warnings, "repeated_warnings": old, "alerts": news}
    manifest["ledger"] = {"rows": len(ledger), "added": len(added)}
    return Results(tables | with_caveats(found, plan.caveats) | {"ledger": ledger}, manifest)


def _stored(plan: Plan, folder: Path | None) -> pd.DataFrame | None:
    if not folder or (stored := read_ledger(folder / LEDGER)) is None:
        return None
    simulated = any(label.startswith("SIMULATED") for label in stored["caveat"].unique())
    if simulated != bool(plan.market.caveat):
        raise InputError(
            f"{folder / LEDGER}: forecasts from real and from simulated prices cannot share a "
            "ledger; choose another folder with --out"
        )
    return with_remarks(stored)


def _revised(ledger: pd.DataFrame, added: pd.DataFrame) -> int:
    """How many of the added rows come after one that stands."""
    rows = standing(ledger[ledger["origin"].isin(added["origin"])])
    return int(rows.duplicated(IDENTITY)[rows.index >= len(ledger) - len(added)].sum())


def _news(
    ledger: pd.DataFrame,
    today: pd.DataFrame,
    missed: Mapping[str, Dates],
    restatements: list[Restatement],
    *,
    is_repeat: bool,
) -> Iterator[str]:
    """What has happened to the data and the ledger since the last forecast."""
    tonight = today["origin"].max()
    if is_repeat:
        issued = ledger.loc[ledger["origin"] == tonight, "issued_at"].max()
        yield (
            f"There is no new data: the forecast from {tonight:%Y-%m-%d} was issued before, on "
            f"{issued:%Y-%m-%d at %H:%M} UTC."
        )
    before = ledger.loc[ledger["origin"] < tonight, "origin"].max()
    if days := sorted(
        {str(day) for own in missed.values() for day in own if before < day < tonight}
    ):
        yield (
            f"Missed {plural('night', len(days))}: {first_few(days, 3)}. The P&L of "
            f"{tonight:%Y-%m-%d} had no VaR, and is not scored."
        )
    if changes := [*dict.fromkeys(change for one in restatements for change in one.changes)]:
        yield f"Prices or exchange rates have been restated, for {first_few(changes, 3)}."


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


def _previous(
    ledger: pd.DataFrame | None, plan: Plan, withdrawal: Withdrawal | None
) -> pd.DataFrame:
    """Each forecast's last row with a VaR from an earlier origin, in the same currency."""
    if ledger is None:
        return no_rows()
    books = plan.market.books
    ledger = standing(withdrawal.applied(ledger)[0] if withdrawal else ledger)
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
    changing = ["target", "realized", "restated", "losers", "withdrawn"]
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
