"""Parts of the sample: the forecasts whose outcomes fall in them, and their main figures."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from varcli.errors import InputError
from varcli.evaluation.tables import main_tables
from varcli.evaluation.verdicts import Rule
from varcli.tables import DAY, KEY

_COMPARED = ["dm_statistic", "dm_p", "mcs_p", "in_mcs"]


class Period(NamedTuple):
    """Both ends are in it. One that is None is open."""

    first: dt.date | None = None
    last: dt.date | None = None

    @classmethod
    def of_flags(cls, first: object, last: object) -> "Period":
        period = cls(day_of_flag("from", first), day_of_flag("to", last))
        if period.first and period.last and period.last < period.first:
            raise InputError(f"--to is {period.last}; it must not be before --from, {period.first}")
        return period

    def __bool__(self) -> bool:
        return bool(self.first or self.last)

    def __str__(self) -> str:
        ends = {"from": self.first, "to" if self.first else "up to": self.last}
        return " ".join(f"{word} {day}" for word, day in ends.items() if day)

    def holds(self, days: "pd.Series[pd.Timestamp]") -> "pd.Series[bool]":
        """A day that is still to come, and so has no date, is after every end."""
        early = days < pd.Timestamp(self.first or days.min())
        return ~early & (days <= pd.Timestamp(self.last)) if self.last else ~early

    def rows_of(self, forecasts: pd.DataFrame) -> pd.DataFrame:
        return (
            forecasts[self.holds(forecasts["target"])].reset_index(drop=True) if self else forecasts
        )

    def overlaps(self, first: np.datetime64, last: np.datetime64) -> bool:
        is_earlier = self.first is not None and last < np.datetime64(self.first)
        return not is_earlier and (self.last is None or bool(first <= np.datetime64(self.last)))

    def notes(self) -> list[str]:
        return [f"only the outcomes {self} are scored"] if self else []

    def cut(self, forecasts: pd.DataFrame) -> pd.DataFrame:
        """The rows of the period, which must have an outcome."""
        rows = self.rows_of(forecasts)
        if self and rows["realized"].isna().all():
            known = forecasts.loc[forecasts["realized"].notna(), "target"]
            cure = (
                f"they run from {known.min():%Y-%m-%d} to {known.max():%Y-%m-%d}"
                if len(known)
                else ""
            )
            raise InputError(f"no forecast has an outcome {self}; {cure or 'none has one yet'}")
        return rows


def day_of_flag(flag: str, given: object) -> dt.date | None:
    try:
        return None if given is None else dt.datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise InputError(f"--{flag} is '{given}'; it must be a day, as in 2024-03-29") from None


def spans_of(forecasts: pd.DataFrame) -> dict[str, dict[str, object]]:
    """Each portfolio's origins, as a manifest has them."""
    return {
        str(portfolio): {
            "first_origin": f"{origins.min():%Y-%m-%d}",
            "last_origin": f"{origins.max():%Y-%m-%d}",
            "origins": origins.nunique(),
        }
        for portfolio, origins in forecasts.groupby("portfolio", sort=False, observed=True)[
            "origin"
        ]
    }


def side_by_side(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each key: its tests, its losses, and the comparison by tick loss."""
    rows = tables["coverage"].merge(
        tables["losses"].drop(columns="caveat", errors="ignore"), on=KEY
    )
    if (compared := tables.get("comparison")) is not None:
        rows = rows.merge(compared.loc[compared["loss"] == "tick", [*KEY, *_COMPARED]], on=KEY)
    return rows


def by_period(
    forecasts: pd.DataFrame,
    periods: Mapping[str, Period],
    cost_of_capital: float,
    verdict: Rule,
    reference: str | None,
) -> pd.DataFrame:
    """The `periods` table. A series with no outcome in a period has no row for it."""
    parts = []
    for name, period in periods.items():
        rows = side_by_side(main_tables(period.cut(forecasts), cost_of_capital, verdict, reference))
        ends = np.array(period, DAY)
        parts.append(
            pd.DataFrame({"period": name, "from": ends[0], "to": ends[1]}, rows.index).join(rows)
        )
    return pd.concat(parts, ignore_index=True)
