"""Whether a table of forecasts is within its gates."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from varcli.evaluation.e_values import e_values
from varcli.evaluation.regulatory.basel import ZONES
from varcli.evaluation.regulatory.exceptions import Count, count_exceptions
from varcli.evaluation.series import split
from varcli.evaluation.tables import counts_table
from varcli.experiment.gate_spec import Gate
from varcli.market.newest import weekdays_since
from varcli.options import Percentage
from varcli.portfolio.data_checks import IMPLAUSIBLE, LATE
from varcli.tables import KEY
from varcli.wording import first_few, plural

COLUMNS: dict[str, Any] = {
    "gate": str,
    **dict.fromkeys(KEY[:3], "string"),
    "level": float,
    "horizon": "Int64",
    "limit": float,
    "value": float,
    "passed": bool,
    "message": str,
    "percentage": bool,  # the limit and the value are shares of net assets, whatever the measure
    "nav": float,
    "var_of_nav": float,
}
Check = dict[Any, Any]


def check_gates(
    gates: Iterable[Gate],
    record: pd.DataFrame,
    last_quotes: Mapping[str, Mapping[str, Any]],
    values: Mapping[str, float],
    as_of: str | None = None,
    further: Iterable[Check] = (),
) -> pd.DataFrame:
    """One row for each limit and each key that it applies to.

    `record` is a forecasts table, `last_quotes` has each portfolio's assets' last dates, and
    `values` what 100% of each is in the unit of its VaR. Every outcome up to `as_of` is due.
    The `further` checks, which need other facts, come first.
    """
    checks = [*further]
    for gate in gates:
        rows = record
        for name in KEY:
            if chosen := getattr(gate, f"{name}s"):
                rows = rows[rows[name].isin(chosen)]
        checks += [*_limits(gate, rows, values), *_stale(gate, rows), *_record(gate, rows, as_of)]
        checks += _evidence(gate, rows)
        checks += _relative(gate, rows, record, values)
        checks += _ages(gate, last_quotes)
    return pd.DataFrame(checks, columns=list(COLUMNS)).astype(COLUMNS)


def _limits(gate: Gate, rows: pd.DataFrame, values: Mapping[str, float]) -> Iterator[Check]:
    if (limit := gate.max_var) is None or gate.rule:
        return
    percentage = isinstance(limit, Percentage)
    for row in rows.groupby(KEY, sort=False, observed=True).tail(1).to_dict("records"):
        shares = _of_net_assets(row, values)
        var = row["var"] / values[row["portfolio"]] if percentage else row["var"]
        said = f"VaR from {row['origin']:%Y-%m-%d} is "
        said += "missing" if np.isnan(var) else figure(row["var"]) + _in_words(shares)
        shown = f"{100 * limit:g}%" if percentage else ""
        check = check_of("max_var", row, limit, var, var <= limit, said, shown)
        yield check | shares | {"percentage": percentage}


def _of_net_assets(row: Mapping[Any, Any], values: Mapping[str, float]) -> Check:
    """Nothing, if the row does not say what they are."""
    if not row.get("nav", np.nan) > 0:
        return {}
    return {"nav": row["nav"], "var_of_nav": row["var"] / values[row["portfolio"]]}


def _in_words(shares: Check) -> str:
    if not shares:
        return ""
    return f" ({shares['var_of_nav']:.2%} of net assets of {figure(shares['nav'])})"


def _relative(
    gate: Gate, rows: pd.DataFrame, record: pd.DataFrame, values: Mapping[str, float]
) -> Iterator[Check]:
    if gate.max_relative_var is None or gate.benchmark is None or gate.rule:
        return
    own, benchmark = (
        table.groupby(KEY, sort=False, observed=True).tail(1).to_dict("records")
        for table in (rows, record[record["portfolio"] == gate.benchmark])
    )
    benchmarks = {tuple(row[name] for name in KEY[1:]): row for row in benchmark}
    for row in (row for row in own if row["portfolio"] != gate.benchmark):
        other = benchmarks.get(tuple(row[name] for name in KEY[1:]), {"var": np.nan})
        theirs = other["var"] / values[gate.benchmark]
        ratio = row["var"] / values[row["portfolio"]] / theirs if theirs > 0 else np.nan
        said = f"VaR from {row['origin']:%Y-%m-%d} is {ratio:.3f} times that of {gate.benchmark}"
        if np.isnan(ratio):
            said = f"its VaR, or that of {gate.benchmark}, is missing"
        elif other["origin"] != row["origin"]:
            said += f" from {other['origin']:%Y-%m-%d}"
        limit, shares = gate.max_relative_var, _of_net_assets(row, values)
        if not np.isnan(ratio):
            said += _in_words(shares)
        yield check_of("max_relative_var", row, limit, ratio, ratio <= limit, said) | shares


def _stale(gate: Gate, rows: pd.DataFrame) -> Iterator[Check]:
    if gate.max_stale_share is not None:
        recent = rows.groupby(KEY, sort=False, observed=True).tail(gate.latest or len(rows))
        troubled = recent[KEY].assign(share=recent["status"] != "ok")
        shares = troubled.groupby(KEY, sort=False, observed=True, as_index=False).mean()
        for row in shares.to_dict("records"):
            share, limit = row["share"], gate.max_stale_share
            said = f"{share:.1%} of the forecasts are stale or missing"
            yield check_of("max_stale_share", row, limit, share, share <= limit, said)


def _record(gate: Gate, rows: pd.DataFrame, as_of: str | None) -> Iterator[Check]:
    """With no outcome due there is nothing against a model, so zone and p-value pass."""
    if gate.worst_zone:
        keys, series = split(rows[rows["horizon"] == 1], as_of)
        for row, one in zip(keys.to_dict("records"), series, strict=True):
            if (count := count_exceptions(one, gate.latest)).zone:
                worst, zone = ZONES.index(gate.worst_zone), ZONES.index(count.zone)
                said = f"the zone is {count.zone}, with {_exceptions(count)} in {count.days}"
                yield check_of("worst_zone", row, worst, zone, zone <= worst, said, gate.worst_zone)
    if gate.min_p_value is not None:
        known = rows[rows["realized"].notna()]
        known = known.groupby(KEY, sort=False, observed=True).tail(gate.latest or len(rows))
        for row in counts_table(*split(known)).query("n > 0").to_dict("records"):
            tests = ["kupiec_p", "independence_p", "christoffersen_p"]
            test = min(tests if row["horizon"] == 1 else ["overlap_p"], key=row.__getitem__)
            least, said = gate.min_p_value, f"{test} is {row[test]:.3g}"
            yield check_of("min_p_value", row, least, row[test], not row[test] < least, said)


def _exceptions(count: Count) -> str:
    hits = f"{count.exceptions - count.missing} hits"
    if not count.missing:
        return hits
    return f"{hits} and {count.missing} {plural('day', count.missing)} without a VaR or a P&L"


def _evidence(gate: Gate, rows: pd.DataFrame) -> Iterator[Check]:
    """The whole record counts, whatever `latest` says: starting afresh would void the level."""
    limits = {"e_value": gate.max_e_value, "es_e_value": gate.max_es_e_value}
    if not any(limits.values()):
        return
    keys, series = split(rows[rows["horizon"] == 1])
    for row, one in zip(keys.to_dict("records"), series, strict=True):
        found = e_values(one)._asdict()
        for name, limit in limits.items():
            if limit and one.scored.any():
                peak = found[f"peak_{name}"]
                said = f"the e-value has reached {peak:.3g}, and is now {found[name]:.3g}"
                said = "there is no ES to test" if np.isnan(peak) else said
                yield check_of(f"max_{name}", row, limit, peak, peak < limit, said)


def _ages(gate: Gate, last_quotes: Mapping[str, Mapping[str, Any]]) -> Iterator[Check]:
    if gate.max_price_age is None:
        return
    for portfolio in filter(last_quotes.get, gate.portfolios or last_quotes):
        quotes, today = last_quotes[portfolio], np.datetime64(dt.date.today())
        oldest, newest = (pick(quotes, key=quotes.__getitem__) for pick in (min, max))
        where, limit = {"portfolio": portfolio}, gate.max_price_age
        if quotes[newest] > today:
            said = f"the newest price of {newest} is dated {quotes[newest]}, which is in the future"
            yield check_of("max_price_age", where, limit, np.nan, False, said)
            continue
        age = weekdays_since(quotes[oldest], today)
        ago = f"{age} {plural('weekday', age)} ago"
        said = f"the newest price of {oldest} is from {quotes[oldest]}, {ago}"
        yield check_of("max_price_age", where, limit, age, age <= limit, said)


def data_shares(gates: Iterable[Gate], doubts: pd.DataFrame, names: Iterable[str]) -> list[Check]:
    """`doubts` is the table of the data's checks, and `names` has all the portfolios."""
    checks, places = [], doubts.groupby(["portfolio", "problem"]).indices
    for gate, name, problem in product(gates, names, (LATE, IMPLAUSIBLE)):
        limit = getattr(gate, key := f"max_{problem}_share")
        if limit is not None and name in (gate.portfolios or [name]):
            rows = doubts.iloc[places.get((name, problem), [])]
            share = rows["share_in_all"].max() if len(rows) else 0.0
            said = f"{share:.1%} of the gross exposure rests on {problem} data"
            said += f": {first_few([*rows['name']], 5)}" if len(rows) else ""
            where, passed = {"portfolio": name}, share <= limit + 1e-12
            checks.append(check_of(key, where, limit, share, passed, said, f"{100 * limit:g}%"))
    return checks


def figure(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00") if abs(value) >= 1000 else f"{value:.6g}"


def check_of(
    gate: str,
    row: Mapping[Any, Any],
    limit: float,
    value: float,
    passed: bool,
    said: str,
    shown: str = "",
) -> Check:
    subject = str(row["portfolio"])
    if "model" in row:
        days = f"{row['horizon']} {plural('day', row['horizon'])}"
        subject += f", {row['model']}, {row['side']}, {100 * row['level']:g}%, {days}"
    message = f"{gate} {shown or figure(limit)}: {subject}: {said}"
    key = {name: row.get(name) for name in KEY}
    return key | {
        "gate": gate,
        "limit": limit,
        "value": value,
        "passed": passed,
        "message": message,
        "percentage": False,
    }
