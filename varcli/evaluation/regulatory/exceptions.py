"""A supervisor's exceptions: counted for each kind of P&L, listed by date, and by quarter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from varcli.arrays import Bools, Floats
from varcli.evaluation.hits import rolling_hits
from varcli.evaluation.regulatory import basel
from varcli.evaluation.series import ForecastSeries
from varcli.tables import DAY

_LISTED = {"date": DAY, "pnl": "str", "cause": "str"} | dict.fromkeys(
    ("loss", "var", "excess", "ratio"), "float64"
)
_QUARTERS = {"date": DAY, "exceptions": "int64", "zone": "str", "multiplier": "float64"}


class Count(NamedTuple):
    """The exceptions of some days, for the kind of P&L that has more of them."""

    days: int
    exceptions: int
    missing: int  # those of the exceptions that lack a VaR or a P&L
    by_kind: dict[str, int]
    zone: str | None  # None without a day


def count_exceptions(series: ForecastSeries, latest: int | None = None) -> Count:
    """Of the `latest` days that are due, or of all. Tables, gates and pages all count here."""
    days = slice(max(series.due - latest, 0) if latest else 0, series.due)
    counts = {kind: int(each[days].sum()) for kind, each in by_kind(series).items()}
    worse, length = max(counts, key=counts.__getitem__), days.stop - days.start
    missing = int(np.isnan(series.var + series.outcomes[worse])[days].sum())
    zone = basel.zone(counts[worse], length, series.level) if length else None
    return Count(length, counts[worse], missing, counts, zone)


def deciding_kind(series: ForecastSeries) -> str:
    """The kind of P&L with the most exceptions in the latest year, and then in all the days.

    On a tie, it is that of the statistical tests.
    """

    def exceptions(kind: str) -> tuple[int, int, bool]:
        is_tested = np.array_equal(series.outcomes[kind], series.realized, equal_nan=True)
        return int(found[kind][-basel.YEAR :].sum()), int(found[kind].sum()), is_tested

    found = by_kind(series)
    return max(found, key=exceptions)


def supervisory_zones(series: Sequence[ForecastSeries]) -> pd.DataFrame:
    """A row for each series' whole record, which is null beyond one day."""
    counts = (count_exceptions(one) if one.horizon == 1 else None for one in series)
    rows = [(own.missing, own.zone) if own else (None, None) for own in counts]
    types = {"missing": "Int64", "supervisory_zone": "string"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def by_kind(series: ForecastSeries) -> dict[str, Bools]:
    """Whether each day that is due is an exception, for each kind of P&L."""
    kinds = series.outcomes.items()
    return {kind: basel.exceptions(series.var, pnl, series.due) for kind, pnl in kinds}


def rolling_counts(series: ForecastSeries) -> Floats:
    """For each day, the exceptions in the 250 days that end with it: the greater count of the two.

    NaN for the first 249 days, and for those that are not yet due.
    """
    counts = np.full(len(series.var), np.nan)
    if series.due >= basel.YEAR:
        each = [rolling_hits(found, basel.YEAR) for found in by_kind(series).values()]
        counts[basel.YEAR - 1 : series.due] = np.max(each, axis=0)
    return counts


def exception_list(keys: pd.DataFrame, series: Sequence[ForecastSeries]) -> pd.DataFrame:
    """A row for each exception of each one-day series and kind of P&L."""
    parts = []
    for row, one in _daily(series):
        for (kind, found), pnl in zip(by_kind(one).items(), one.outcomes.values(), strict=True):
            days = np.flatnonzero(found)
            rows, kinds = np.full(len(days), row), np.full(len(days), kind)
            parts.append((rows, one.days[days], kinds, -pnl[days], one.var[days]))
    table = _stacked(keys, parts, ["date", "pnl", "loss", "var"])
    loss, var = (table[name].to_numpy(np.float64) for name in ("loss", "var"))
    table = table.assign(
        cause=np.select([np.isnan(loss), np.isnan(var)], ["no P&L", "no VaR"], "loss beyond VaR"),
        excess=loss - var,
        ratio=loss / np.where(var > 0, var, np.nan),
    )
    return table[[*keys, *_LISTED]].astype(_LISTED)


def quarters(keys: pd.DataFrame, series: Sequence[ForecastSeries]) -> pd.DataFrame:
    """A row for each one-day series and each quarter's last day that has 250 days behind it."""
    parts = []
    for row, one in _daily(series):
        counts, days = rolling_counts(one)[: one.due], one.days[: one.due].astype("datetime64[D]")
        if one.due >= basel.YEAR:
            following = np.busday_offset(days[-1], 1, roll="backward")
            quarter = np.append(days, following).astype("datetime64[M]").astype(np.int64) // 3
            ends = np.flatnonzero((np.diff(quarter) > 0) & ~np.isnan(counts))
            parts.append((np.full(len(ends), row), days[ends], counts[ends].astype(np.int64)))
    table = _stacked(keys, parts, ["date", "exceptions"])
    cases = [*zip(table["exceptions"], table["level"], strict=True)]
    zones = {(count, level): basel.zone(count, basel.YEAR, level) for count, level in {*cases}}
    factors = [
        basel.multipliers(count).basel if basel.is_level(level, basel.VAR_LEVEL) else np.nan
        for count, level in cases
    ]
    return table.assign(zone=[zones[case] for case in cases], multiplier=factors).astype(_QUARTERS)


def _daily(series: Sequence[ForecastSeries]) -> list[tuple[int, ForecastSeries]]:
    return [(row, one) for row, one in enumerate(series) if one.horizon == 1]


def _stacked(
    keys: pd.DataFrame, parts: Sequence[tuple[np.ndarray, ...]], names: list[str]
) -> pd.DataFrame:
    """Each part has its rows' places in `keys`, and then a column for each of `names`."""
    if not parts:
        return keys[:0].reindex(columns=[*keys, *names])
    rows, *columns = map(np.concatenate, zip(*parts, strict=True))
    return keys.take(rows).reset_index(drop=True).assign(**dict(zip(names, columns, strict=True)))
