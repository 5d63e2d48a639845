"""A fund's record under its rule, for a period: the use of the limit, breaches, overshootings."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from varcli.errors import InputError
from varcli.experiment.fund_rules import OVERSHOOTING_DAYS, RULES
from varcli.gates.limit_use import LIMIT_USE, NO_FIGURE, NO_FORECAST, SERIES, breaches
from varcli.gates.rules import limit_in_words, trigger
from varcli.reporting import cells
from varcli.reporting.text import Columns, TextTable, print_paragraph
from varcli.results import Results
from varcli.tables import with_caveats
from varcli.wording import counted

_PERIOD = re.compile(r"(19|20|21)\d\d(-?Q[1-4]|-0[1-9]|-1[0-2])?", re.IGNORECASE)
_OVERSHOOTING = ["target", "loss_of_nav", "one_day_var_of_nav", "overshootings_in_250_days"]
_MOST_LOSERS = 3


def fund_report(results: Results, period: str | None, folder: Path = Path()) -> Results:
    """The tables `limits`, `breaches` and `overshootings`. A ledger outranks a backtest."""
    if (use := results.get(f"forecast_{LIMIT_USE}", results.get(LIMIT_USE))) is None:
        raise InputError(
            f"{folder}: the results have no fund's rule to report on; add a gate such as "
            "`{rule: ucits}`, and run again. To backtest a ledger, give it to `varcli evaluate`"
        )
    first, last = _bounds(period, use)
    limits, spells, overshootings = [], [], []
    for key, days in use.groupby(SERIES, sort=False):
        named: dict[str, Any] = dict(zip(SERIES, key, strict=True))
        within, tested = (days[days[name].between(first, last)] for name in ("origin", "target"))
        own = breaches(days)
        own = own[(own["first"] <= last) & (own["last"] >= first)]
        spells.append(own.assign(**named)[[*SERIES, *own]])
        overshootings.append(
            tested.loc[tested["overshooting"], [*SERIES, *_OVERSHOOTING, "losers"]]
        )
        if len(within):
            limits.append(named | _summary(within, tested, own, named["rule"]))
    if not limits:
        raise InputError(
            f"--period: the record runs from {use['origin'].min():%Y-%m-%d} to "
            f"{use['origin'].max():%Y-%m-%d}, and has no day in {period}"
        )
    tables = {
        "limits": pd.DataFrame(limits),
        "breaches": pd.concat(spells, ignore_index=True),
        "overshootings": pd.concat(overshootings, ignore_index=True),
    }
    caveats = [caveat for caveat in use["caveat"].unique() if caveat]
    source = "the evaluation" if results.manifest.get("kind") == "evaluation" else "the backtest"
    source = "the ledger" if f"forecast_{LIMIT_USE}" in results else source
    manifest = {"caveats": caveats, "period": period or "the whole record", "source": source}
    if "ledger" in results and "withdrawn" in results["ledger"]:
        rows = results["ledger"].dropna(subset="withdrawn")
        rows = rows[rows["origin"].between(first, last) & rows["portfolio"].isin(use["portfolio"])]
        tables["withdrawn"] = rows.reset_index(drop=True)
    return Results(with_caveats(tables, caveats), manifest)


def _bounds(period: str | None, use: pd.DataFrame) -> tuple[pd.Timestamp, pd.Timestamp]:
    if period is None:
        return use["origin"].min(), use[["origin", "target"]].max().max()
    if not _PERIOD.fullmatch(period):
        raise InputError(f"--period: '{period}' is no period; write 2024, 2024Q1 or 2024-03")
    span = pd.Period(period.upper())
    return span.start_time, span.end_time.normalize()


def _summary(
    days: pd.DataFrame, tested: pd.DataFrame, spells: pd.DataFrame, rule: str
) -> dict[str, Any]:
    most = int(max(tested["overshootings_in_250_days"], default=0))
    longest = int(max(spells["days"], default=0))
    return {
        "first": days["origin"].min(),
        "last": days["origin"].max(),
        "days": len(days),
        "days_without_forecast": int((days["status"] == NO_FORECAST).sum()),
        "days_without_figure": int((days["status"] == NO_FIGURE).sum()),
        "lowest_use": days["use"].min(),
        "mean_use": days["use"].mean(),
        "highest_use": days["use"].max(),
        "median_var_of_nav": days["var_of_nav"].dropna().quantile(0.5),
        "breaches": len(spells),
        "longest_breach": longest,
        "days_backtested": int(tested["one_day_var_of_nav"].add(tested["loss_of_nav"]).count()),
        "overshootings": int(tested["overshooting"].sum()),
        "most_overshootings_in_250_days": most,
        "must_be_reported": trigger(rule, most, longest)[0],
    }


def print_fund_report(report: Results, file: TextIO | None = None, *, details: bool = True) -> None:
    """Without the `details`, only each fund's sentences."""
    for row in report["limits"].to_dict("records"):
        title = (
            f"{row['portfolio']} under {RULES[row['rule']].title}, by {row['model']}: "
            f"{report.manifest['period']}, from {report.manifest['source']}"
        )
        print_paragraph(title, file, style="bold")
        print_paragraph("\n".join(_sentences(row)), file)
        print(file=file)
        if details:
            own = {name: _rows_of(table, row) for name, table in report.items() if name != "limits"}
            for table in _tables(own):
                table.print(file)


def _rows_of(table: pd.DataFrame, row: Mapping[Any, Any]) -> pd.DataFrame:
    naming = SERIES if "rule" in table else ["portfolio", "model"]
    return table[(table[naming] == [row[name] for name in naming]).all(axis=1)]


def _sentences(row: Mapping[Any, Any]) -> Iterator[str]:
    case = f"{row['horizon']}-day {cells.level(row['level'])} VaR"
    uses = cells.fixed([row[f"{name}_use"] for name in ("lowest", "mean", "highest")], ".1%")
    yield (
        f"The {case} is limited to {limit_in_words(row)}. On {counted(row['days'], 'day')} from "
        f"{row['first']:%Y-%m-%d} to {row['last']:%Y-%m-%d}, the use of that limit was {uses[0]} "
        f"at its lowest, {uses[1]} on average and {uses[2]} at its highest. The median VaR was "
        f"{cells.fixed([row['median_var_of_nav']], '.2%')[0]} of net assets."
    )
    if untested := row["days_without_forecast"] + row["days_without_figure"]:
        yield (
            f"The limit was not tested on {counted(untested, 'day')}: "
            f"{row['days_without_forecast']:,} missed or withdrawn, and "
            f"{row['days_without_figure']:,} without a figure."
        )
    longest = f"; the longest lasted {counted(row['longest_breach'], 'business day')}"
    yield f"Breaches: {row['breaches']:,}{longest if row['breaches'] else ''}."
    most = row["most_overshootings_in_250_days"]
    yield (
        f"Overshootings of the one-day 1% VaR: {row['overshootings']:,} in "
        f"{counted(row['days_backtested'], 'day')}. The most in {OVERSHOOTING_DAYS} days: {most}."
    )
    is_met, asked = trigger(row["rule"], most, row["longest_breach"])
    yield f"{asked}: that {'HAS HAPPENED' if is_met else 'has not happened'} in this record."


def _tables(own: Mapping[str, pd.DataFrame]) -> Iterator[TextTable]:
    if len(rows := own["breaches"]):
        columns: Columns = {
            "from": cells.fixed(rows["first"], "%Y-%m-%d"),
            "to": cells.fixed(rows["last"], "%Y-%m-%d"),
            "business days": list(rows["days"]),
            "highest use": cells.fixed(rows["highest_use"], ".1%"),
            "ended": ["not yet" if goes_on else "yes" for goes_on in rows["goes_on"]],
        }
        yield TextTable("Breaches", columns)
    if len(rows := own["overshootings"]):
        columns = {
            "date": cells.fixed(rows["target"], "%Y-%m-%d"),
            "loss": cells.fixed(rows["loss_of_nav"], ".2%"),
            "VaR": cells.fixed(rows["one_day_var_of_nav"], ".2%"),
            f"in {OVERSHOOTING_DAYS} days": list(rows["overshootings_in_250_days"]),
            "largest losses": [*map(losers_in_words, rows["losers"])],
        }
        yield TextTable("Overshootings, as shares of net assets", columns)
    if len(rows := own.get("withdrawn", pd.DataFrame())):
        entries = rows.groupby(["origin", "withdrawn"], as_index=False)["hit"].sum()
        columns = {
            "origin": cells.fixed(entries["origin"], "%Y-%m-%d"),
            "hits among them": list(entries["hit"]),
            "reason": list(entries["withdrawn"]),
        }
        yield TextTable("Withdrawn forecasts, which do not count above", columns)


def losers_in_words(text: object) -> str:
    """From the JSON of a column of `losers`, which may be empty."""
    losses = [*json.loads(text).items()] if isinstance(text, str) and text else []
    amounts = cells.amounts(pd.Series([loss for _, loss in losses[:_MOST_LOSERS]], dtype=float), 3)
    return ", ".join(f"{asset} {loss}" for (asset, _), loss in zip(losses, amounts, strict=False))
