"""The `instruments` section, or the file that it names, to its instruments."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from varcli.errors import InputError
from varcli.market.memory import MemoryTable, dimensions
from varcli.market.spec import DataSpec
from varcli.portfolio.instrument_terms import instrument_of, without_tags
from varcli.risk.instrument import Contract
from varcli.validation import quoted

_KEY = ("instruments",)


def read_instruments(
    section: object, data: DataSpec, base: Path, tags: Sequence[str]
) -> tuple[dict[str, Contract], dict[str, dict[str, str]]]:
    """The section is a mapping by name, a file, or a list of either.

    Also, for each of these tags, its value for the instruments that have it beside their terms.
    """
    instruments: dict[str, Contract] = {}
    tagged: dict[str, dict[str, str]] = {tag: {} for tag in tags}
    for part in section if isinstance(section, list) else [section]:
        for name, given, place in _entries(part, data, base):
            try:
                if name in instruments:
                    raise InputError("it is declared twice; keep one", (*_KEY, name))
                terms, own = without_tags(given, tags, (*_KEY, name))
                instruments[name] = instrument_of(terms, (*_KEY, name))
            except InputError as error:
                raise InputError(f"{place}{name}: {error}", () if place else error.key) from None
            for tag in own.keys() & tags:
                tagged[tag][name] = own[tag]
    return instruments, tagged


def _entries(part: object, data: DataSpec, base: Path) -> Iterator[tuple[str, object, str]]:
    """Each name with its terms, and where a file has them."""
    if isinstance(part, Mapping):
        yield from ((str(name), given, "") for name, given in part.items())
    elif isinstance(part, str | os.PathLike) or dimensions(part) == 2:
        from varcli.experiment.instrument_file import rows_of  # the readers are slow to import

        file = MemoryTable.of(part, "instruments") if dimensions(part) else str(part)
        yield from rows_of(file, base, replace(data.dialect, sheet=None, header=True))
    elif part is not None:
        raise InputError(
            f"`instruments` is {quoted(part)}; it must be a file, or a mapping such as "
            "{ES: {type: future, underlying: SPX, multiplier: 50}}",
            _KEY,
        )
