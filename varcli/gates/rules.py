"""The checks of a fund's rule, and what it leaves out of a bank's tables."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import pandas as pd

from varcli.experiment.fund_rules import OVERSHOOTING_DAYS, RULES
from varcli.experiment.gate_spec import Gate
from varcli.gates.checks import Check, check_of
from varcli.gates.limit_use import (
    LIMIT_USE,
    NO_FIGURE,
    SERIES,
    Record,
    breaches,
    funds_of,
    limit_use,
)
from varcli.wording import counted

NO_CHARGE = "a fund's rule has no capital charge"
_OF_BANKS = "multiplier|capital|frtb|desk_|stressed_model"


def apply_rules(
    tables: dict[str, pd.DataFrame], gates: Collection[Gate], record: Record
) -> list[Check]:
    """Give a backtest's tables `limit_use`, and take the funds' charges out. Returns the checks."""
    tables[LIMIT_USE] = limit_use(gates, record)
    portfolios = tables["regulatory"]["portfolio"].unique()
    for gate in (gate for gate in gates if gate.rule):
        clear_bank_charges(tables, [*funds_of(gate, portfolios), gate.benchmark or ""])
    return [*rule_checks(tables[LIMIT_USE], tonight_only=False)]


def rule_checks(use: pd.DataFrame, *, tonight_only: bool) -> Iterator[Check]:
    """A backtest fails by any of its days. A night does not fail for a breach that has ended."""
    for _, days in use.groupby(SERIES, sort=False):
        spells, unknown = breaches(days), int((days["status"] == NO_FIGURE).sum())
        at = -1 if tonight_only or days["use"].isna().all() else int(days["use"].argmax())
        row = days.iloc[at].to_dict()
        passed = row["use"] <= 1 and (tonight_only or not unknown)
        said = f"VaR from {row['origin']:%Y-%m-%d} is {_value(row)}"
        if not tonight_only:
            said = f"the highest {said}; {_breaches(spells, len(days))}"
            said += f", and {counted(unknown, 'day')} without a figure" if unknown else ""
        elif len(spells) and spells["goes_on"].iloc[-1]:
            said += f"; the breach has lasted {counted(spells['days'].iloc[-1], 'business day')}"
        check = check_of(row["rule"], row, row["limit"], row["value"], passed, said, _limit(row))
        shares = {name: row[name] for name in ("nav", "var_of_nav")}
        yield check | shares | {"percentage": not row["benchmark"]}


def limit_in_words(row: Mapping[Any, Any]) -> str:
    whole = f"times that of {row['benchmark']}" if row["benchmark"] else "of net assets"
    return f"{_limit(row)} {whole}"


def _limit(row: Mapping[Any, Any]) -> str:
    return f"{row['limit']:g}" if row["benchmark"] else f"{100 * row['limit']:.3g}%"


def _value(row: Check) -> str:
    if pd.isna(row["value"]):
        return f"missing, or that of {row['benchmark']} is" if row["benchmark"] else "missing"
    if row["benchmark"]:
        return f"{row['value']:.3f} times that of {row['benchmark']}"
    return f"{row['value']:.2%} of net assets"


def _breaches(spells: pd.DataFrame, days: int) -> str:
    count = "no breach" if spells.empty else counted(len(spells), "breach")
    over = f", on {spells['days'].sum():,} of" if len(spells) else " in"
    return f"there {'were' if len(spells) > 1 else 'was'} {count}{over} {counted(days, 'day')}"


def trigger(rule: str, overshootings: int, longest_breach: int) -> tuple[bool, str]:
    """Whether the rule asks for a report, by the most in 250 days and the longest; and why."""
    terms = RULES[rule]
    if terms.most_overshootings is not None:
        is_met = overshootings > terms.most_overshootings
        cause = f"more than {terms.most_overshootings} overshootings in {OVERSHOOTING_DAYS} days"
    else:
        is_met = longest_breach >= (terms.reported_breach or 0)
        cause = f"a breach that lasts {terms.reported_breach} business days"
    return is_met, f"{terms.title} asks for a report to {terms.reported_to} after {cause}"


def clear_bank_charges(tables: Mapping[str, pd.DataFrame], funds: Collection[str]) -> None:
    """Clear, in place, the multipliers, charges and desk limits of funds and their benchmarks."""
    for table in (tables["regulatory"], tables["quarters"]):
        is_fund = table["portfolio"].isin(funds)
        for column in table.filter(regex=_OF_BANKS):
            table[column] = table[column].mask(is_fund)
        if "reason" in table:
            table.loc[is_fund, "reason"] = NO_CHARGE
