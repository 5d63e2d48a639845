"""The columns that name a row's series: its desk, model, side, level and horizon."""

import re
from collections.abc import Callable
from typing import Any

from varcli.errors import InputError
from varcli.market.reading.cells import tidy
from varcli.market.reading.grid import Grid
from varcli.options import as_level


def read_labels(grid: Grid, at: int, role: str) -> list[Any]:
    texts = grid.text(at).to_pylist()
    parsers: dict[str, Callable[[str], Any]] = {
        "level": _level,
        "horizon": _horizon,
        "side": _side,
    }
    parse, parsed = parsers.get(role, tidy), {}
    spellings: dict[str, Any] = {}
    for text in dict.fromkeys(texts):
        try:
            if not text:
                raise ValueError("fill it in on every row")
            parsed[text] = parse(grid.spelt(text))
            # Two spellings would silently make two shorter series.
            first = spellings.setdefault(tidy(text).casefold().rstrip("."), parsed[text])
            if first != parsed[text]:
                raise ValueError(f"it is also written '{first}': spell it in one way")
        except ValueError as error:
            place = grid.place(texts.index(text), at)
            raise InputError(f"{place}: the {role} is '{text[:40]}'; {error}") from None
    return [parsed[text] for text in texts]


def _level(text: str) -> float:
    text = "".join(text.replace(",", ".").split())
    return as_level(f"{text}%" if re.fullmatch(r"[5-9]\d(\.\d+)?", text) else text)


def _horizon(text: str) -> int:
    if (
        not (whole := re.sub(r"(?i)[.,]0+$|[ -]?d(ays?)?$", "", text)).isdecimal()
        or not 0 < float(whole) < 10_000
    ):
        raise ValueError("it must be a whole number of days, from 1")
    return int(whole)


def _side(text: str) -> str:
    if text.casefold() not in ("long", "short"):
        raise ValueError("it must be long or short")
    return text.casefold()
