"""How each kind of figure is shown."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd
from rich.text import Text

from varcli.evaluation.verdicts import Verdict
from varcli.wording import plural

ABSENT = "-"
MOST_PORTFOLIOS = 5  # beyond this many, a report sums them up
COLOURS = {
    "green": "green",
    "yellow": "yellow",
    "red": "red",
    Verdict.HOLDS: "green",
    Verdict.TOO_MANY: "red",
    Verdict.TOO_LOW: "red",
    "passes": "green",
    "fails": "red",
    "high": "red",
    "medium": "yellow",
}


def fixed(values: Iterable[Any], spec: str) -> list[str]:
    """The values in one format, with a dash for an absent one."""
    return [ABSENT if pd.isna(value) else format(value, spec) for value in values]


def p_values(values: Iterable[float]) -> list[str]:
    return ["<.001" if shown == "0.000" else shown for shown in fixed(values, ".3f")]


def amounts(values: "pd.Series[float]", digits: int) -> list[str]:
    """The values with common decimals, enough to give a typical one `digits` digits."""
    sizes = values[values != 0].abs().dropna()
    typical = float(sizes.median()) if len(sizes) else 1.0
    decimals = max(0, digits - 1 - math.floor(math.log10(typical))) if typical < math.inf else 0
    return fixed(values, f",.{decimals}f")


def ranks(values: "pd.Series[int]") -> list[str]:
    """Places, with = before one that is shared."""
    tied = values.duplicated(keep=False) & values.notna()
    return [
        ("=" if tie else "") + place for tie, place in zip(tied, fixed(values, ".0f"), strict=True)
    ]


def words(values: Iterable[Any]) -> list[Text]:
    """Verdicts or zones, coloured on a terminal."""
    return [Text(word, style=COLOURS.get(word, "")) for word in fixed(values, "")]


def level(value: float) -> str:
    return f"{100 * value:g}%"


def horizon(days: int) -> str:
    return f"{days} {plural('day', days)}"
