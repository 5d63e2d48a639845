"""Outside series that a model may read, as they were known on each of a book's days."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from varcli.arrays import Dates, Floats
from varcli.errors import InputError
from varcli.market.reading.faults import Fault
from varcli.market.reading.gap_codes import is_stray_code
from varcli.market.series import Series, as_gaps, with_neighbours
from varcli.market.source import Source
from varcli.market.spec import DataSpec
from varcli.market.summary import SeriesRead, of_values, summarise

_STALE_WEEKDAYS = 10


@dataclass(frozen=True, eq=False)
class Regressor:
    dates: Dates
    values: Floats
    faults: Sequence[Fault]
    summary: SeriesRead
    lag: int = 0  # in the days of the book that reads it

    def known_on(self, days: Dates) -> Floats:
        """The last value up to `lag` days before each of a book's days; NaN before the first."""
        before = np.busday_offset(days[0], np.arange(-self.lag, 0), roll="forward")
        seen = np.append(before, days)[: len(days)]
        return np.append(np.nan, self.values)[self.dates.searchsorted(seen, side="right")]

    def longest_silence(self, days: Dates) -> int:
        """The most weekdays by which a value used on these days is old, beyond its lag."""
        days = days[: len(days) - self.lag]
        latest = self.dates.searchsorted(days, side="right") - 1
        return int(np.busday_count(self.dates[latest], days)[latest >= 0].max(initial=0))


def read_regressors(
    source: Source, data: DataSpec, read_series: Callable[[str], Series]
) -> dict[str, Regressor]:
    def read(name: str, transform: str) -> Regressor:
        if transform == "return":
            return _returns(read_series(name), data)
        return _as_written(name, transform, source, data)

    return {
        name: replace(read(name, one.transform), lag=one.lag)
        for name, one in data.regressors.items()
    }


def silences(regressors: Mapping[str, Regressor], days: Dates) -> list[str]:
    """A warning for the regressors that go without a value for long."""
    ages = {name: regressor.longest_silence(days) for name, regressor in regressors.items()}
    old = [f"{name} ({age} weekdays)" for name, age in ages.items() if age > _STALE_WEEKDAYS]
    return [f"a regressor's last value is carried for long: {', '.join(old)}"] if old else []


def _returns(series: Series, data: DataSpec) -> Regressor:
    quoted, [summary] = series.without_blanks(), summarise([series], [], data)
    levels = quoted.prices if series.absolute else np.log(quoted.prices)
    return Regressor(quoted.dates[1:], np.diff(levels), series.faults, summary)


def _as_written(name: str, transform: str, source: Source, data: DataSpec) -> Regressor:
    if name not in source.columns:
        raise InputError(
            f"a stand-in has no {transform} of {name}; fetch the dataset",
            ("data", "regressors", name),
        )
    column = source.columns[name]()  # as written, since a rate may be zero or negative
    column = as_gaps(column, is_stray_code(column.numbers))
    known = ~np.isnan(column.numbers) | column.faulty
    if known.sum() < 2:
        raise InputError(
            f"{column.grid.file}: {name} has no values; fill it, or remove the regressor"
        )
    gaps = int(np.ptp(np.flatnonzero(known)) + 1 - known.sum())
    column = column.only(known)
    values, faults = with_neighbours(column, data)
    summary = of_values(name, column.grid.file, column, column.dates, gaps)
    if transform == "level":
        return Regressor(column.dates, values, faults, summary)
    return Regressor(column.dates[1:], np.diff(values), faults, summary)
