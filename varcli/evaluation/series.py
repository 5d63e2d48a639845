"""The table of forecasts, seen as one series of arrays for each key."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from varcli.arrays import Bools, Dates, Floats, Ints
from varcli.evaluation.hits import days_due, is_hit
from varcli.tables import DAY, KEY

NAMES = ["portfolio", "model", "side"]
KINDS = ("actual", "hypothetical")  # of P&L, both of which a supervisor backtests
# Columns that only another system's forecasts have: other kinds of P&L, and a 2.5% ES with no VaR.
FURTHER = (*KINDS, "theoretical", "frtb_es")


@dataclass(frozen=True, eq=False)
class ForecastSeries:
    """One key's forecasts in origin order. The arrays are views of the table's columns."""

    level: float
    horizon: int
    origin: Dates
    var: Floats
    es: Floats
    realized: Floats
    pit: Floats
    n_failed: int
    n_stale: int
    target: Dates | None = None  # the day of each outcome
    as_of: np.datetime64 | None = None  # every outcome up to this day should be known
    further: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def days(self) -> Dates:
        return self.origin if self.target is None else self.target

    @cached_property
    def day_keys(self) -> Ints:
        """The days as numbers that all differ, though two origins may have one day of outcome."""
        repeats = np.arange(len(self.days)) - self.days.searchsorted(self.days)
        return np.asarray(self.days.astype(DAY).view(np.int64) + repeats)

    @property
    def outcomes(self) -> dict[str, Floats]:
        """The actual and the hypothetical P&L if there are both; else the one, with no name."""
        if all(kind in self.further for kind in KINDS):
            return {kind: self.further[kind] for kind in KINDS}
        return {"": self.realized}

    @cached_property
    def due(self) -> int:
        """How many of the first days should have an outcome by now. The others are pending."""
        past = 0 if self.as_of is None else days_due(np.where(self.days <= self.as_of, 0.0, np.nan))
        return max(past, *map(days_due, [self.realized, *self.outcomes.values()]))

    @cached_property
    def scored(self) -> Bools:
        """The days that have both a VaR and an outcome."""
        scored: Bools = ~(np.isnan(self.var) | np.isnan(self.realized))
        return scored

    @cached_property
    def with_es(self) -> Bools:
        """The scored days that also have an ES."""
        days: Bools = self.scored & ~np.isnan(self.es)
        return days

    @cached_property
    def hit(self) -> Bools:
        return is_hit(self.realized, self.var)

    @cached_property
    def zone_hit(self) -> Bools:
        """The scored days' hits for the kind of P&L that has more of them, which decides a zone."""
        each = (is_hit(pnl, self.var)[self.scored] for pnl in self.outcomes.values())
        return max(each, key=np.count_nonzero)


def split(
    forecasts: pd.DataFrame, as_of: str | None = None
) -> tuple[pd.DataFrame, list[ForecastSeries]]:
    """The keys in their order of appearance, and the series of each.

    Outcomes are due up to the day `as_of`, and in any case up to a series' last known one.
    """
    first = np.zeros(len(forecasts), dtype=np.bool_)
    first[:1] = True
    for name in KEY:
        values = forecasts[name].array
        first[1:] |= np.asarray(values[1:] != values[:-1], dtype=np.bool_)
    starts = np.flatnonzero(first)
    keys = forecasts.iloc[starts][KEY].reset_index(drop=True).astype(dict.fromkeys(NAMES, str))
    if keys.duplicated().any():
        raise ValueError("the forecasts of each key must be in consecutive rows")

    origin = forecasts["origin"].to_numpy()
    var, es, realized = (forecasts[name].to_numpy(np.float64) for name in ("var", "es", "realized"))
    # Older results have no such column.
    absent = np.broadcast_to(np.nan, len(forecasts))
    pit = forecasts["pit"].to_numpy(np.float64) if "pit" in forecasts else absent
    failed, stale = (forecasts["status"].eq(name).to_numpy(bool) for name in ("failed", "stale"))
    target = forecasts["target"].to_numpy() if "target" in forecasts else origin
    further = {name: forecasts[name].to_numpy(np.float64) for name in FURTHER if name in forecasts}
    spans = map(slice, starts, [*starts[1:], len(forecasts)])
    return keys, [
        ForecastSeries(
            level=level,
            horizon=horizon,
            origin=origin[rows],
            var=var[rows],
            es=es[rows],
            realized=realized[rows],
            pit=pit[rows],
            n_failed=int(np.count_nonzero(failed[rows])),
            n_stale=int(np.count_nonzero(stale[rows])),
            target=target[rows],
            as_of=np.datetime64(as_of) if as_of else None,
            further={name: column[rows] for name, column in further.items()},
        )
        for level, horizon, rows in zip(keys["level"], keys["horizon"], spans, strict=False)
    ]
