"""The `findings` table: a sentence for each thing that is wrong, the worst first."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from varcli.evaluation.findings.kinds import OF_DATA, PLACES, Finding, Kind
from varcli.evaluation.findings.of_pnl import screen_pnl
from varcli.evaluation.findings.of_tests import Found, of_comparison, of_tests
from varcli.evaluation.findings.of_var import screen_var
from varcli.evaluation.series import ForecastSeries
from varcli.tables import DAY, KEY

Key = tuple[Any, ...]  # a value for each name in KEY
_OF_PORTFOLIOS = OF_DATA - {Kind.OTHER_OUTCOMES} | {Kind.RED_ATTRIBUTION, Kind.YELLOW_ATTRIBUTION}
COLUMNS = {
    "portfolio": "str",
    "model": "string",
    "finding": "str",
    "severity": "str",
    "from": DAY,
    "to": DAY,
    "message": "str",
    "side": "string",
    "level": "float64",
    "horizon": "Int64",
}


class Sources(NamedTuple):
    """Where the forecasts came from, which decides what is looked for."""

    outside: Collection[str] = ()  # the models of another system, whose data is screened
    challengers: Collection[str] = ()  # run beside those, and not under review themselves
    read: Sequence[tuple[Key, Finding]] = ()  # what the reading of their file found


def findings(
    keys: pd.DataFrame,
    series: Sequence[ForecastSeries],
    tables: Mapping[str, pd.DataFrame],
    sources: Sources,
) -> pd.DataFrame:
    """A finding that several of a portfolio's series share is listed once, with what they share."""
    named = list(keys[KEY].itertuples(index=False, name=None))
    found = [*of_tests(tables, series), *_of_data(named, series, sources.outside)]
    if "comparison" in tables:
        found += of_comparison(tables["comparison"], series, sources.challengers)
    own = ((named[at], one) for at, one in found if named[at][1] not in sources.challengers)
    merged: dict[tuple[str, Finding], Key] = {}
    for key, finding in (*sources.read, *own):
        # The same words about two models' tests are two findings.
        whose = key[0] if finding.kind in _OF_PORTFOLIOS else repr(key)
        earlier = merged.setdefault((whose, finding), key)
        shared = (one if one == other else None for one, other in zip(earlier, key, strict=True))
        merged[whose, finding] = tuple(shared)
    ranked = sorted(merged, key=lambda pair: (PLACES[pair[1].kind], -pair[1].size))
    return _table((merged[pair], pair[1]) for pair in ranked)


def _of_data(named: list[Key], series: Sequence[ForecastSeries], models: Collection[str]) -> Found:
    for at, one in enumerate(series):
        if named[at][1] in models:
            yield from ((at, finding) for finding in (*screen_pnl(one), *screen_var(one)))


def _table(found: Iterable[tuple[Key, Finding]]) -> pd.DataFrame:
    rows = [
        (*key[:2], str(kind), kind.severity, first, last, f"{message}.", *key[2:])
        for key, (kind, first, last, message, _) in found
    ]
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)


def subject_of(row: Mapping[Any, Any]) -> str:
    """The series that a row of the table is about, as far as it is about one."""
    level, horizon = row["level"], row["horizon"]
    parts = [
        row["portfolio"],
        row["model"],
        "short" if str(row["side"]) == "short" else None,
        None if pd.isna(level) else f"{100 * level:g}%",
        None if pd.isna(horizon) or horizon == 1 else f"{horizon} days",
    ]
    return ", ".join(part for part in parts if isinstance(part, str))


def as_warnings(table: pd.DataFrame) -> Iterator[str]:
    """The faults of the data."""
    for row in table[table["finding"].isin(OF_DATA)].to_dict("records"):
        yield f"{subject_of(row)}: {row['message'].removesuffix('.')}"
