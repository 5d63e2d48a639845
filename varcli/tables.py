"""The conventions of every stored table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

FORMAT_VERSION = 1
DAY = "datetime64[ms]"  # the coarsest unit that Parquet keeps
KEY = ["portfolio", "model", "side", "level", "horizon"]
KEY_TYPES = dict(zip(KEY, ("str", "str", "str", "float64", "int64"), strict=True))


def with_caveats(
    tables: dict[str, pd.DataFrame], caveats: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """Give each table its `caveat` column, in place."""
    label = pd.Index(["; ".join(caveats)], dtype=str)
    for table in tables.values():
        table["caveat"] = pd.Categorical.from_codes(np.zeros(len(table), np.int8), label)
    return tables


def labels(codes: Any, names: Sequence[str]) -> Any:
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype=str))
