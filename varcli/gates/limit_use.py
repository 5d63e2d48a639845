"""A fund's VaR against its rule's limit on every day, with the one-day backtest beside it."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varcli.arrays import Dates
from varcli.errors import InputError
from varcli.evaluation.hits import is_hit
from varcli.experiment import fund_rules
from varcli.experiment.gate_spec import Gate
from varcli.tables import DAY, KEY, KEY_TYPES

LIMIT_USE = "limit_use"
WITHIN, BREACH, NO_FIGURE, NO_FORECAST = "within", "breach", "no figure", "no forecast"
SERIES = ["rule", "benchmark", "limit", *KEY]
_OF_THE_NEXT_DAY = {
    "target": DAY,
    **dict.fromkeys(("one_day_var_of_nav", "loss_of_nav"), "float64"),
    "overshooting": "bool",
    "overshootings_in_250_days": "int64",
    "losers": "str",
}
_COLUMNS: dict[str, Any] = {
    "rule": "str",
    **KEY_TYPES,
    "origin": DAY,
    "benchmark": "str",  # empty for an absolute limit
    **dict.fromkeys(("nav", "var_of_nav", "benchmark_var_of_nav", "value", "limit"), "float64"),
    "use": "float64",
    "status": "str",
    **_OF_THE_NEXT_DAY,
}
_A_DAY = 10**13  # more milliseconds than there have been since 1970
_BENCHMARK_CARRIED = 7  # days


class Record(NamedTuple):
    """Forecasts to hold against the limits."""

    # With a ledger's `issued_at`, a day may have several. The highest then counts, so that a
    # rerun cannot undo a breach.
    entries: pd.DataFrame
    scored: pd.DataFrame  # one for each day, with its outcome
    measure: str
    # By portfolio: the days that should have a forecast, if some may lack one.
    calendars: Mapping[str, Dates] = {}


def funds_of(gate: Gate, portfolios: Iterable[str]) -> list[str]:
    return [name for name in gate.portfolios or portfolios if name != gate.benchmark]


def limit_use(gates: Iterable[Gate], record: Record) -> pd.DataFrame:
    """A row for each rule, limited forecast and day."""
    series = []
    for gate in (gate for gate in gates if gate.rule):
        if not (own := [*_series(gate, record)]):
            raise InputError(
                f"the rule {gate.rule} would check nothing, as its portfolios and models have no "
                "forecast at its level and horizon; change the gate's `portfolios` or `models`"
            )
        series += own
    rows = pd.concat(series)[[*_COLUMNS]].astype(_COLUMNS)
    return rows.drop_duplicates([*SERIES, "origin"], ignore_index=True)  # gates may overlap


def _series(gate: Gate, record: Record) -> Iterable[pd.DataFrame]:
    funds = funds_of(gate, record.entries["portfolio"].unique())
    levels, horizons = gate.ruled_levels, gate.ruled_horizons
    rows = _in_shares(record.entries, [*funds, gate.benchmark], levels, horizons, record.measure)
    daily = _in_shares(record.scored, funds, [fund_rules.LEVEL], [1], record.measure)
    by_key, backtests = dict([*rows.groupby(KEY, sort=False)]), daily.groupby(KEY[:2]).indices
    for key, own in by_key.items():
        name, model, _, level, horizon = key
        if name == gate.benchmark or model not in (gate.models or [model]):
            continue
        if gate.benchmark:
            limit = gate.max_relative_var or fund_rules.MOST_RELATIVE_VAR
            theirs = _in_force(own, by_key.get((gate.benchmark, *key[1:]), own[:0]))
            value = own["var_of_nav"] / theirs.where(theirs > 0)
        else:
            limit = gate.max_var or fund_rules.most_var(level, horizon)
            value, theirs = own["var_of_nav"], pd.Series(np.nan, own.index)
        own = own.assign(value=value, benchmark_var_of_nav=theirs, use=value / limit)
        days = _by_day(own, record.calendars.get(name, ()))
        days = _with_backtest(days, daily.iloc[backtests.get((name, model), [])])
        named = dict(zip(KEY, key, strict=True))
        yield days.assign(rule=gate.rule, benchmark=gate.benchmark or "", limit=limit, **named)


def _in_shares(
    rows: pd.DataFrame, names: Iterable[Any], levels: Any, horizons: Any, measure: str
) -> pd.DataFrame:
    """The long side of those forecasts, with VaR and the loss as shares of net assets."""
    rows = rows[rows["portfolio"].isin([*names]) & rows["horizon"].isin(horizons)]
    rows = rows[rows["level"].isin(levels) & (rows["side"] == "long")]
    further = ["target", "realized", "nav", "issued_at", "losers"]
    rows = rows.reindex(columns=[*KEY, "origin", "var", *further]).astype(KEY_TYPES)
    for name, loss in (("var_of_nav", rows["var"]), ("loss_of_nav", -rows["realized"])):
        if measure == "pnl":
            loss = loss / rows["nav"].where(rows["nav"] > 0)
        rows[name] = -np.expm1(-loss) if measure == "log_return" else loss
    return rows


def _in_force(own: pd.DataFrame, benchmark: pd.DataFrame) -> "pd.Series[float]":
    """The benchmark's figure when each of the fund's was issued. Its holidays have the last one."""

    def moments(rows: pd.DataFrame) -> pd.DataFrame:
        days = rows["origin"].to_numpy("M8[D]").astype(np.int64)
        issued = pd.to_datetime(rows["issued_at"], utc=True).to_numpy("M8[ms]").astype(np.int64)
        timed = rows.assign(moment=days * _A_DAY + np.maximum(issued, 0), midnight=days * _A_DAY)
        return timed.sort_values("moment", kind="stable")

    own, benchmark = moments(own), moments(benchmark)
    # A day's first figure also serves an entry of the fund's that was made before it.
    is_later = benchmark["origin"].duplicated()
    benchmark["moment"] = benchmark["moment"].where(is_later, benchmark["midnight"])
    found = pd.merge_asof(
        own[["moment"]],
        benchmark[["moment", "var_of_nav"]],
        on="moment",
        tolerance=_BENCHMARK_CARRIED * _A_DAY,
    )
    return found["var_of_nav"].set_axis(own.index)


def _by_day(rows: pd.DataFrame, calendar: Any) -> pd.DataFrame:
    rows = rows.sort_values(["origin", "use"], na_position="first")
    rows = rows.drop_duplicates("origin", keep="last").set_index("origin")
    rows["status"] = np.select([rows["use"] > 1, rows["use"].isna()], [BREACH, NO_FIGURE], WITHIN)
    days = pd.DatetimeIndex(calendar).astype(DAY)
    rows = rows.reindex(rows.index.union(days[days > rows.index[0]]).rename("origin"))
    figures = ["nav", "var_of_nav", "benchmark_var_of_nav", "value", "use"]
    return rows[figures].assign(status=rows["status"].fillna(NO_FORECAST))


def _with_backtest(days: pd.DataFrame, daily: pd.DataFrame) -> pd.DataFrame:
    """Each origin's one-day VaR and the loss that followed. The count may reach further back."""
    daily = daily.set_index("origin")
    daily = daily.reindex(daily.index.union(days.index))
    beyond = pd.Series(is_hit(daily["realized"].to_numpy(), daily["var"].to_numpy()), daily.index)
    counts = beyond.rolling(fund_rules.OVERSHOOTING_DAYS, min_periods=1).sum()
    daily = daily.assign(
        one_day_var_of_nav=daily["var_of_nav"],
        overshooting=beyond,
        overshootings_in_250_days=counts,
        losers=daily["losers"].astype("string").where(beyond).fillna(""),
    )
    return days.join(daily[[*_OF_THE_NEXT_DAY]]).reset_index()


def breaches(days: pd.DataFrame) -> pd.DataFrame:
    """Of one series. A breach lasts until a day is known to be within the limit."""
    spells = (days["status"] == WITHIN).cumsum()
    over = days.assign(place=np.arange(len(days)))[days["status"] == BREACH].groupby(spells)
    found = over.agg(first=("origin", "min"), last=("origin", "max"), highest_use=("use", "max"))
    found.insert(2, "days", over["place"].max() - over["place"].min() + 1)
    return found.assign(goes_on=found.index == spells.iloc[-1]).reset_index(drop=True)
