"""What a night has found, in plain sentences, for the top of the page and of the console."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varcli.experiment.fund_rules import OVERSHOOTING_DAYS, RULES
from varcli.gates.limit_use import LIMIT_USE, SERIES, breaches
from varcli.gates.rules import limit_in_words, trigger
from varcli.nightly import views
from varcli.nightly.recent import beyond_var, recent_outcomes
from varcli.nightly.views import Row, of_forecast
from varcli.reporting import cells
from varcli.reporting.fund_report import losers_in_words
from varcli.results import Results
from varcli.tables import KEY
from varcli.wording import counted, first_few

MOST_ANSWERS, _MOST_NAMED = 3, 3


class Sentence(NamedTuple):
    text: str
    alarming: bool = False


class Answer(NamedTuple):
    """For one portfolio, by the forecast that is nearest to a limit, or else by its first."""

    night: views.PortfoliosNight
    key: Row
    sentences: list[Sentence]
    recent: pd.DataFrame


def answers(results: Results, nights: list[views.PortfoliosNight]) -> list[Answer]:
    """For the portfolios that are neither a benchmark nor a part of a sum, and for ruled funds."""
    experiment, limits = results.manifest["experiment"], views.limit_checks(results)
    minor = {desk for spec in experiment["portfolios"].values() for desk in spec["sum"] or ()}
    minor |= _benchmarks(results)
    minor -= {*limits.loc[limits["gate"].isin(RULES), "portfolio"]}
    sums = {name for name, spec in experiment["portfolios"].items() if spec["sum"]}
    over = {*limits.loc[~limits["passed"], "portfolio"]}
    leading = [night for night in nights if night.name not in minor] or nights
    leading.sort(key=lambda night: (night.name not in sums, night.name not in over))
    return [_answer(results, night, limits) for night in leading[:MOST_ANSWERS]]


def elsewhere(results: Results, answered: list[Answer]) -> list[Sentence]:
    """The alarms of the other portfolios and gates."""
    told, lines = {one.night.name for one in answered} | _benchmarks(results), []
    checks = [] if "gates" not in results else results["gates"].query("~passed").to_dict("records")
    keys = [[one.key[name] for name in KEY] for one in answered]
    failed = [
        check["message"]
        for check in checks
        if check["gate"] not in views.LIMITS or [check[name] for name in KEY] not in keys
    ]
    lines += [f"Gate failed: {message}." for message in failed[:_MOST_NAMED]]
    if len(failed) > _MOST_NAMED:
        lines.append(f"And {len(failed) - _MOST_NAMED:,} more gate checks failed.")
    if others := [name for name in beyond_var(results) if name not in told]:
        lines.append(f"The last day's loss exceeded a VaR of {first_few(others, 5)}.")
    return [Sentence(line, True) for line in lines]


def in_lines(results: Results) -> list[str]:
    found = answers(results, [*views.by_portfolio(results)])
    sentences = [one for answer in found for one in answer.sentences] + elsewhere(results, found)
    return [*results.manifest["alerts"], *(one.text for one in sentences)]


def _benchmarks(results: Results) -> set[str]:
    experiment = results.manifest["experiment"]
    return {one["benchmark"] for one in (*experiment["portfolios"].values(), *experiment["gates"])}


def _answer(results: Results, night: views.PortfoliosNight, limits: pd.DataFrame) -> Answer:
    rows, checks = night.rows, limits[limits["portfolio"] == night.name].to_dict("records")
    if checks:
        nearest = max(
            checks, key=lambda check: np.nan_to_num(check["value"] / check["limit"], nan=np.inf)
        )
        checks = [one for one in checks if all(one[name] == nearest[name] for name in KEY)]
    [row] = (of_forecast(rows, checks[0]) if checks else rows[:1]).to_dict("records")
    recent, digits = recent_outcomes(results["ledger"], rows, row), views.digits_of(rows)
    use = of_forecast(results[LIMIT_USE], row) if LIMIT_USE in results else None
    sentences = [
        _var(row, checks, use, digits),
        *_last_day(recent, row, digits),
        *_change(of_forecast(night.change, row), row, digits),
        *_drivers({by: of_forecast(night.parts[by], row) for by in ("asset", "factor")}),
        *_active(row, digits),
        *(_reports(use) if use is not None else ()),
    ]
    return Answer(night, row, sentences, recent)


def _money(amount: float, row: Row, digits: str) -> str:
    return f"{amount:{digits}} {row['currency']}".rstrip()


def _case(row: Row) -> str:
    side = " of the short side" if row["side"] == "short" else ""
    return f"{row['horizon']}-day {cells.level(row['level'])} VaR{side}"


def _var(row: Row, limits: list[Any], use: pd.DataFrame | None, digits: str) -> Sentence:
    subject = f"{row['portfolio']}: the {_case(row)} by {row['model']}"
    if pd.isna(row["var_money"]):
        return Sentence(f"{subject} is missing; the warnings give the cause.", True)
    text = f"{subject} is {_money(row['var_money'], row, digits)}"
    text += "." if pd.isna(row["var_of_nav"]) else f", or {row['var_of_nav']:.2%} of net assets."
    if row["status"] != "ok":
        text += " Its refit failed, so it rests on older parameters."
    for check in limits:
        whose, limit, lasted = "its", views.limit_of(check, row["measure"]), ""
        if check["gate"] == "max_relative_var":
            limit += " times the benchmark's"
        elif check["gate"] in RULES and use is not None:
            days = use[(use["rule"] == check["gate"]) & (use["limit"] == check["limit"])]
            whose, limit = (
                f"its {RULES[check['gate']].title}",
                limit_in_words(days.iloc[-1].to_dict()),
            )
            if len(spells := breaches(days)) and spells["goes_on"].iloc[-1]:
                lasted = f", on day {spells['days'].iloc[-1]} of the breach"
        used = check["value"] / check["limit"]
        if pd.isna(used):
            text += f" It cannot be held against {whose} limit of {limit}, for want of a figure."
        elif check["passed"]:
            text += f" It is within {whose} limit of {limit}, and uses {used:.1%} of it."
        else:
            text += f" It is OVER {whose} limit of {limit}, at {used:.1%} of it{lasted}."
    return Sentence(text, row["status"] != "ok" or not all(check["passed"] for check in limits))


def _last_day(recent: pd.DataFrame, row: Row, digits: str) -> Iterator[Sentence]:
    """If the night before was missed, the last outcome is of an earlier day."""
    if recent.empty or recent["target"].iloc[-1] <= row["previous_origin"]:
        if pd.notna(row["previous_origin"]) and len(recent):
            yield Sentence(f"The P&L since {row['previous_origin']:%Y-%m-%d} is not known.", True)
        return
    last = recent.iloc[-1]
    made = f"{'lost' if last['pnl'] < 0 else 'gained'} {_money(abs(last['pnl']), row, digits)}"
    text, var = f"On {last['target']:%Y-%m-%d} it {made}", f"{last['var']:{digits}}"
    case = f"1-day {cells.level(last['level'])} VaR"
    if pd.isna(last["var"]):
        yield Sentence(f"{text}, and had no VaR for that day.", True)
    elif last["hit"]:
        losers = losers_in_words(last["losers"])
        text += f", which EXCEEDED its {case} of {var}."
        yield Sentence(text + (f" The largest losses: {losers}." if losers else ""), True)
    else:
        yield Sentence(f"{text}{', within' if last['pnl'] < 0 else '. It had'} a {case} of {var}.")


def _change(parts: pd.DataFrame, row: Row, digits: str) -> Iterator[Sentence]:
    if pd.isna(change := row["var_money"] - row["previous_var_money"]):
        return
    since = f"since {row['previous_origin']:%Y-%m-%d}"
    text = f"VaR {'rose' if change > 0 else 'fell'} by {abs(change):{digits}}"
    if row["previous_var_money"] > 0:
        text += f", or {abs(change) / row['previous_var_money']:.1%},"
    text = f"{text} {since}" if change else f"VaR is unchanged {since}"
    causes = sorted(views.causes(parts), key=lambda cause: -abs(cause.change))
    causes = [cause for cause in causes if f"{cause.change:{digits}}".strip("-0.,")]
    said = [f"{cause.change:+{digits}} from {cause.name}" for cause in causes]
    for main in causes[:1]:
        if behind := [name for name, money in main.behind.items() if money * main.change > 0][:2]:
            said[0] += f" (most of all {' and '.join(behind)})"
    yield Sentence(f"{text}: {', '.join(said)}." if said else f"{text}.")


def _drivers(parts: Mapping[str, pd.DataFrame]) -> Iterator[Sentence]:
    def largest(by: str, most: int | None) -> str:
        rows = parts[by].loc[parts[by]["var_share"].abs().sort_values(ascending=False).index[:most]]
        each = rows.sort_values("var_share", ascending=False)[[by, "var_share"]].to_numpy()
        return ", ".join(f"{name} {share:.0%}" for name, share in each if abs(share) >= 0.005)

    groups = (("asset", "Its main drivers", _MOST_NAMED), ("factor", "By kind of risk", None))
    if said := [f"{lead}: {largest(by, most)}." for by, lead, most in groups if len(parts[by]) > 1]:
        yield Sentence(" ".join(said))


def _active(row: Row, digits: str) -> Iterator[Sentence]:
    if pd.notna(row["active_var_money"]):
        yield Sentence(
            f"Against {row['benchmark']}, the active VaR is {row['active_var_money']:{digits}} and "
            f"the tracking error {row['tracking_error']:.1%} a year."
        )


def _reports(use: pd.DataFrame) -> Iterator[Sentence]:
    for _, days in use.groupby(SERIES, sort=False):
        spells, rule = breaches(days), days["rule"].iloc[0]
        count = days["overshootings_in_250_days"].iloc[max(len(days) - 2, 0)]
        is_met, asked = trigger(rule, count, spells.loc[spells["goes_on"], "days"].sum())
        tally = f"{counted(count, 'overshooting')} in the last {OVERSHOOTING_DAYS} days"
        if is_met:
            yield Sentence(f"{asked}, and that has happened. It has {tally}.", True)
        elif count:
            yield Sentence(f"It has {tally}.")
