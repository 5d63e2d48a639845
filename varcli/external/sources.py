"""A file or a DataFrame of forecasts to a reading: another system's, a ledger, or a run's."""

import contextlib
import hashlib
import os
from dataclasses import replace

import pandas as pd

from varcli.errors import InputError
from varcli.evaluation.series import FURTHER
from varcli.external.choices import Choices
from varcli.external.forecasts import Reading, read_forecasts, yesterday
from varcli.gates.limit_use import Record
from varcli.locations import user_path
from varcli.market.reading.dialect import Dialect
from varcli.market.reading.formats import read_grid
from varcli.market.reading.text import read_bytes
from varcli.nightly.ledger import as_issued, at_risk, is_ledger, standing
from varcli.nightly.record import gaps_in_words, likely_calendars, missed_nights
from varcli.storage.manifest import read_manifest
from varcli.storage.parquet import DamagedError, open_table, read_table
from varcli.tables import KEY

OWN_COLUMNS = [*KEY, "origin", "target", "var", "es", "realized", "hit", "status"]


def contents(given: str | os.PathLike[str] | pd.DataFrame) -> tuple[str, bytes]:
    """A name for messages, and the bytes. A DataFrame goes the way of a Parquet file."""
    if not isinstance(given, pd.DataFrame):
        return str(given), read_bytes(user_path(given))
    frame = given if pd.api.types.is_integer_dtype(given.index) else given.reset_index()
    try:
        return "forecasts", frame.rename(columns=str).to_parquet(index=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"the DataFrame cannot be read ({error}); give each column one type"
        ) from None


def read_external(content: bytes, file: str, choices: Choices, dialect: Dialect) -> Reading:
    try:
        if content.startswith(b"PAR1") and b"varcli.format_version" in content:
            open_table(content)  # a damaged title would make it another system's file
        grid = read_grid(content, file, dialect)
        if content.startswith(b"PAR1") and {*OWN_COLUMNS, "caveat"} <= {*(grid.header or ())}:
            table = read_table(content)
            reading = _own(
                table, file, choices, table.attrs.get("measure") or _beside(file, content)
            )
        else:
            reading = read_forecasts(grid, choices)
    except DamagedError as error:
        raise InputError(
            f"{file}: it cannot be read ({error}); restore it from a backup"
        ) from error
    if not choices.measure:
        return reading
    if reading.measure_is_known and choices.measure != reading.measure:
        raise InputError(
            f"{file}: its measure is {reading.measure}, and --measure says {choices.measure}; "
            "leave the flag out"
        )
    return replace(reading, measure=choices.measure, measure_is_known=True)


def _beside(file: str, content: bytes) -> str | None:
    """The measure of a stored table that does not carry its own, from its run's manifest."""
    path = user_path(file)
    with contextlib.suppress(OSError, InputError):
        manifest = read_manifest(path.parent) or {"files": {}}
        if manifest["files"].get(path.name) == hashlib.sha256(content).hexdigest():
            return str(manifest["measure"])
    return None


def _own(table: pd.DataFrame, file: str, choices: Choices, measure: str | None) -> Reading:
    """varcli's own columns need no guessing."""
    notes, warnings, as_of = [], [], yesterday()
    record = Record(table, table, measure or "pnl") if "nav" in table else None
    if is_ledger(table):
        as_of = f"{table['origin'].max():%Y-%m-%d}"  # no later outcome can have been entered
        ledger, measure, calendars = table, table["measure"].iloc[-1], likely_calendars(table)
        entries = standing(ledger[ledger["measure"] == measure])
        record = Record(entries, as_issued(entries), measure, calendars)
        table = as_issued(entries[at_risk(entries)])
        if table.empty:
            raise InputError(
                f"{file}: it has no forecast to score; evaluate it after a later night"
            )
        notes += gaps_in_words(ledger, missed_nights(ledger, calendars))
        notes.append("the ledger's forecasts are scored as they were first issued")
        if restated := int(table["restated"].sum()):
            notes.append(f"{restated:,} of them were made from prices that were later restated")
    if not (measure or choices.measure):
        warnings.append(
            f"{file}: the table does not record its measure, so its figures are shown as plain "
            "amounts; say which it is with --measure"
        )
    if choices.levels:
        table = table[table["level"].isin(choices.levels)]
    if table.empty:
        raise InputError(
            f"{file}: no forecast has the level of {choices.named('level')}; leave it out"
        )
    newest = table.sort_values("origin", kind="stable").drop_duplicates("portfolio", keep="last")
    values = dict(newest.reindex(columns=["portfolio", "nav"]).to_numpy())
    caveats = [caveat for caveat in table["caveat"].unique() if caveat]
    table = table.reindex(
        columns=[*OWN_COLUMNS, "pit", *(name for name in FURTHER if name in table)]
    )
    order = table.groupby(KEY, sort=False).ngroup()
    table = table.assign(order=order).sort_values(["order", "origin"]).drop(columns="order")
    table = table.reset_index(drop=True)
    known = bool(measure), values, record
    return Reading(table, measure or "pnl", notes, warnings, caveats, as_of, *known)
