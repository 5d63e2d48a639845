"""One table to one Parquet file that any reader takes as it is."""

import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from varcli.results import FORMAT_VERSION

# Spelling out the names of millions of forecasts at once would take several times their memory.
ROW_GROUP = 250_000


def write_table(frame: pd.DataFrame, path: Path, caveats: Sequence[str]) -> None:
    """Write with categoricals as plain strings, NaN as null, and the run's labels attached."""
    schema = _plain_schema(frame)
    labels = {
        b"varcli.format_version": str(FORMAT_VERSION),
        b"varcli.caveats": json.dumps(list(caveats)),
    }
    schema = schema.with_metadata(schema.metadata | labels)
    # Figures seldom repeat, and looking for repeats would take half the time.
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with (
        path.open("wb") as file,
        pq.ParquetWriter(
            file, schema, use_dictionary=[*repeating, "level"], write_page_checksum=True
        ) as writer,
    ):
        for start in range(0, len(frame), ROW_GROUP):
            rows = frame.iloc[start : start + ROW_GROUP]
            writer.write_table(pa.Table.from_pandas(rows, preserve_index=False).cast(schema))


def read_table(content: bytes) -> pd.DataFrame:
    """The table in a Parquet file's bytes."""
    frame: pd.DataFrame = pq.ParquetFile(pa.BufferReader(content)).read().to_pandas()
    return frame


def _plain_schema(frame: pd.DataFrame) -> pa.Schema:
    schema = pa.Schema.from_pandas(frame, preserve_index=False)
    # pandas' own notes keep nullable booleans and integers, but would bring categoricals back.
    notes = schema.pandas_metadata
    notes["columns"] = [note for note in notes["columns"] if note["pandas_type"] != "categorical"]
    fields = [field.with_type(_plain_type(field.type)) for field in schema]
    return pa.schema(fields, metadata={b"pandas": json.dumps(notes)})


def _plain_type(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return pa.string() if pa.types.is_null(kind) or pa.types.is_large_string(kind) else kind
