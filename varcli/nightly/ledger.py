"""ledger.parquet: every forecast as it was issued. Rows are added, and never taken back."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from varcli.errors import InputError
from varcli.storage.disk import patiently
from varcli.storage.parquet import DamagedError, open_table, table_of, write_table
from varcli.storage.replacement import replace_file
from varcli.tables import DAY, FORMAT_VERSION, KEY, KEY_TYPES

LEDGER = "ledger.parquet"
IDENTITY = [*KEY, "measure", "origin"]
_MARKS = {"issued_at", "data_hash", "experiment_hash", "revision"}
SCORED = [*IDENTITY, "revision", "var", "es", "status", "realized"]
# Null in most rows, and absent from the ledgers of earlier releases.
_REMARKS = {"losers": "string", "withdrawn": "string", "withdrawn_at": "datetime64[ms, UTC]"}
_NEEDED = {*SCORED, *_MARKS, "base", "weights", "rebalanced", "var_money"}
_NEEDED |= {"target", "hit", "restated", "caveat"}


def is_ledger(table: pd.DataFrame) -> bool:
    return {*table.columns} >= _MARKS


def no_rows() -> pd.DataFrame:
    """The columns by which a night is compared with the last, before there is one."""
    types = KEY_TYPES | {
        "origin": DAY,
        "weights": "str",
        "var_money": "float64",
        "es_money": "float64",
    }
    return pd.DataFrame(columns=[*types]).astype(types)


def read_ledger(path: Path) -> pd.DataFrame | None:
    """The ledger, or None if there is none yet. A damaged one is refused, never replaced."""
    if path.is_symlink():
        raise InputError(
            f"{path}: this is a link, which writing the ledger would replace; "
            "put the file itself here, or name its folder with --out"
        )
    if not path.exists():
        return None
    cure = "restore it from a backup, or move it away to start a new one"
    try:
        content = patiently(path.read_bytes, path)
    except OSError as error:
        raise InputError(
            f"{path}: the ledger cannot be read ({error.strerror}); mend that and run again"
        ) from error
    try:
        file = open_table(content)
        version = int((file.schema_arrow.metadata or {}).get(b"varcli.format_version", 0))
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path}: the ledger is in format {version}, and this varcli knows formats up to "
                f"{FORMAT_VERSION}; upgrade varcli"
            )
        if not version or not {*file.schema_arrow.names} >= _NEEDED:
            raise InputError(f"{path}: this is not a ledger that varcli wrote; {cure}")
        return table_of(file)
    except (DamagedError, ValueError) as error:
        raise InputError(f"{path}: the ledger cannot be read ({error}); {cure}") from error


def write_ledger(ledger: pd.DataFrame, path: Path) -> None:
    caveats = [caveat for caveat in ledger["caveat"].unique() if caveat]
    replace_file(path, lambda staged: write_table(ledger, staged, caveats))


def extended(
    ledger: pd.DataFrame | None, forecast: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The ledger with what is new in `forecast`, and those new rows.

    Other figures for an origin that already has some are a further `revision` beside them.
    """
    new = forecast.astype({"caveat": str}).assign(
        revision=0,
        target=pd.Series(pd.NaT, forecast.index, forecast["origin"].dtype),
        realized=np.nan,
        hit=pd.array([None] * len(forecast), dtype="boolean"),
        restated=False,
    )
    new = with_remarks(new)
    if ledger is None:
        return new, new
    ledger = with_remarks(ledger)
    latest = ledger[ledger["origin"].isin(new["origin"])].drop_duplicates(IDENTITY, keep="last")
    before = new[IDENTITY].merge(latest, on=IDENTITY, how="left")
    figures = ["var", "es", "var_money"]
    same = np.isclose(before[figures], new[figures], rtol=1e-9, atol=0, equal_nan=True).all(axis=1)
    new["revision"] = before["revision"].fillna(-1).to_numpy(int) + 1
    new = new[~same | before["revision"].isna().to_numpy()]
    return (
        pd.concat([ledger, new], ignore_index=True) if len(new) else ledger.copy(deep=False)
    ), new


def with_remarks(rows: pd.DataFrame) -> pd.DataFrame:
    lacking = {name: kind for name, kind in _REMARKS.items() if name not in rows}
    return rows.assign(
        **{name: pd.Series(None, rows.index, kind) for name, kind in lacking.items()}
    )


def standing(ledger: pd.DataFrame) -> pd.DataFrame:
    """The rows that have not been withdrawn."""
    if "withdrawn" in ledger and ledger["withdrawn"].count():
        return ledger[ledger["withdrawn"].isna()]
    return ledger


def as_issued(ledger: pd.DataFrame) -> pd.DataFrame:
    """The record to score, as a forecasts table: each origin's first forecast that has a VaR.

    Of a key that has changed its measure, only the rows in the present one are comparable.
    """
    keys = ledger.groupby(KEY, sort=False).ngroup().to_numpy()
    measures = pd.Series(pd.factorize(ledger["measure"])[0])
    present = (measures == measures.groupby(keys).transform("last")).to_numpy()
    origins = ledger["origin"].to_numpy()
    rows = np.lexsort((ledger["revision"], ledger["var"].isna(), origins, keys))
    rows = rows[present[rows]]
    repeated = pd.DataFrame({"key": keys[rows], "origin": origins[rows]}).duplicated()
    return ledger.iloc[rows[~repeated.to_numpy()]].reset_index(drop=True)


def at_risk(ledger: pd.DataFrame) -> "pd.Series[bool]":
    """All rows but the past nights without a position, which could have had no hit."""
    doubtful = (ledger["var"] == 0) & (ledger["realized"] == 0)
    weights = ledger.loc[doubtful, "weights"]
    flat = [text for text in weights.unique() if not any(json.loads(text).values())]
    return ~(doubtful & ledger["weights"].isin(flat))
