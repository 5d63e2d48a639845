"""The positions files of an experiment's portfolios."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from varcli.errors import InputError, Key, suggest
from varcli.market.listing import open_cells
from varcli.market.memory import MemoryTable
from varcli.market.paths import one_file
from varcli.market.reading.titles import IDENTIFIERS, Role, meaning_of
from varcli.market.source import Source
from varcli.market.spec import DataSpec
from varcli.portfolio.columns_spec import ColumnsSpec
from varcli.portfolio.positions import Positions
from varcli.portfolio.reading.file import PositionsFile
from varcli.portfolio.reading.listed import Listed
from varcli.portfolio.reading.titles import is_header
from varcli.portfolio.spec import HOLDS_NOTHING, PortfolioSpec
from varcli.portfolio.tags import tags_wanted
from varcli.risk.instrument import Contract
from varcli.wording import first_few

_ROUNDED_WEIGHTS = 1e-3  # how far from their sum a snapshot's weights may be; the rest is cash


def read_files(
    portfolios: Mapping[str, PortfolioSpec],
    data: DataSpec,
    base: Path,
    record: Source,
    declared: Callable[[str], Contract | None],
) -> dict[str, Listed]:
    """For each portfolio that has a file, which is entered in `record`."""
    readers: dict[Hashable, list[str]] = defaultdict(list)
    alike: dict[tuple[Hashable, ...], list[str]] = defaultdict(list)
    for name, spec in portfolios.items():
        if spec.file:
            readers[place := _place(name, spec, base)].append(name)
            alike[place, spec.kind, spec.columns and spec.columns.model_dump_json()].append(name)
    listed = {}
    for (place, *_), names in alike.items():
        specs, key = (
            {name: portfolios[name] for name in names},
            _key(names[0], portfolios[names[0]]),
        )
        file = _open(specs, data, base, record, declared, key, tags_wanted(portfolios))
        file.name_the_rest(readers[place])
        for name in names:
            listed[name] = file.listed(name, portfolios[name].currency)
            if cause := _objection(listed[name].positions, portfolios[name]):
                raise InputError(f"{file.grid.file}: {cause}", _key(name, portfolios[name]))
        if len(names) > 1:
            _warn_of_shared_rows(file, portfolios)
        file.grid.forget_cells()
    return listed


def read_trades(
    file: str | MemoryTable,
    portfolios: Mapping[str, PortfolioSpec],
    data: DataSpec,
    declared: Callable[[str], Contract | None],
) -> dict[str, Listed]:
    """The trades of each of these portfolios that has some, in a file that no experiment names."""
    said = [spec.columns for spec in portfolios.values() if spec.columns]
    columns = ColumnsSpec(
        names=_agreed([one.names for one in said]),
        volatilities=_agreed([one.volatilities for one in said]),
    )
    specs = {
        name: PortfolioSpec.model_construct(trades=file, currency=spec.currency, columns=columns)
        for name, spec in portfolios.items()
    }
    try:
        opened = _open(specs, data, Path(), Source(), declared, ("what_if",))
    except InputError as error:
        # Its key and any cure by `columns` would point into the experiment.
        cause = re.sub(r"[;.,] [^;.]*`columns[`:].*", "", str(error))
        titles = "`asset` and `units`, and `portfolio` if there are several"
        raise InputError(f"{cause}. Trades need columns titled {titles}") from None
    ours = {name.casefold(): name for name in portfolios}
    if unknown := [desk for desk in opened.desks if desk.casefold() not in ours]:
        cause = f"no portfolio '{unknown[0]}' has positions of its own"
        raise InputError(f"{opened.grid.file}: {cause}; {suggest(unknown[0], portfolios)}")
    if not opened.desks and len(portfolios) > 1:
        raise InputError(
            f"{opened.grid.file}: it is not clear whose trades these are; add a column "
            f"`portfolio` with one of {first_few([*portfolios], 5)}"
        )
    names = [ours[desk.casefold()] for desk in opened.desks] or [*portfolios]
    return {name: opened.listed(name, portfolios[name].currency) for name in names}


def _agreed(mappings: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """All their entries, but for those on which two disagree."""
    merged = {key: value for one in mappings for key, value in one.items()}
    return {k: v for k, v in merged.items() if all(one.get(k, v) == v for one in mappings)}


def described_in(listed: Mapping[str, Listed]) -> tuple[dict[str, Contract], dict[str, str]]:
    """The instruments of all the files, which must agree on them, and the place of each."""
    found, places = dict[str, Contract](), dict[str, str]()
    for one in listed.values():
        for name, instrument in one.instruments.items():
            place = one.positions.places[name]
            there = places.setdefault(name, place)
            if found.setdefault(name, instrument) != instrument:
                raise InputError(
                    f"{place}: {name} has other terms than at {there}; give each instrument a "
                    "name of its own, or declare it in `instruments`"
                )
    return found, places


def require_none_left_out(record: Source, assets: Collection[str]) -> None:
    """Refuse a title or a footer that names an asset: it is probably a damaged position."""
    for grid in record.grids:
        for label, row in grid.margins.items():
            if label in assets and meaning_of(label).role not in (*IDENTIFIERS, Role.DATE):
                raise InputError(
                    f"{grid.file}, row {row}: the row of {label} does not read as a position; give "
                    "it a number, and put a row of titles such as `asset,units` on top"
                )


def _key(name: str, spec: PortfolioSpec) -> Key:
    return "portfolios", name, spec.kind


def _place(name: str, spec: PortfolioSpec, base: Path) -> Hashable:
    if isinstance(spec.file, MemoryTable):
        return id(spec.file.origin)
    return one_file(str(spec.file), base, _key(name, spec)).resolve(), spec.sheet


def _open(
    readers: Mapping[str, PortfolioSpec],
    data: DataSpec,
    base: Path,
    record: Source,
    declared: Callable[[str], Contract | None],
    key: Key,
    tags: Sequence[str] = (),
) -> PositionsFile:
    """For portfolios that read the same file in the same way."""
    names, [spec, *others] = [*readers], readers.values()
    currency = spec.currency if all(one.currency == spec.currency for one in others) else None
    said = spec.columns or ColumnsSpec()
    dated = spec.kind == "trades" and not said.date
    dialect = replace(
        data.dialect,
        sheet=spec.sheet,
        header=False,
        section=f"portfolios.{names[0]}",
        borrowed=True,
        is_header=partial(is_header, said=[*said.titles().values()], dated=dated),
    )
    file = spec.file if isinstance(spec.file, MemoryTable) else str(spec.file)
    grid = open_cells(file, base, key, dialect, record)
    try:
        return PositionsFile(grid, spec.kind, said, names, declared, currency or "", tags)
    except InputError as error:
        raise InputError(str(error), error.key and (*key[:2], *error.key)) from None


def _warn_of_shared_rows(file: PositionsFile, portfolios: Mapping[str, PortfolioSpec]) -> None:
    readers = {*file.readers}
    for name, spec in portfolios.items():
        desks = [desk for desk in spec.sum or () if desk in readers]
        if len(desks) > 1 and file.shares_rows(*desks[:2]):
            file.grid.warn(
                f"{desks[0]} and {desks[1]} each hold all its rows, so {name} counts them twice; "
                "add a column `portfolio` with those names, or give it in `columns`"
            )


def _objection(positions: Positions, spec: PortfolioSpec) -> str:
    if not positions.amounts.any():
        return HOLDS_NOTHING
    if positions.dated and spec.as_of:
        return "each snapshot is bought on its own date; remove `as_of`"
    for day, weights in zip(positions.dates, positions.amounts, strict=True):
        if spec.kind == "weights" and weights.any():
            tolerance = {"tolerance": _ROUNDED_WEIGHTS} if positions.dated else {}
            if cause := spec.objection_to(weights.sum(), np.abs(weights).sum(), **tolerance):
                if abs(weights.sum() - 100) < 0.1:
                    cause = "the weights sum to 100, not 1; write them as 0.6 or as 60%"
                elif positions.dated:
                    cause += ", or put the rest in an asset named cash"
                return (f"on {day}, " if positions.dated else "") + cause
    return ""
