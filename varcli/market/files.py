"""The user's own price or return files as a source."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from varcli.errors import InputError, Key
from varcli.market.memory import MemoryTable
from varcli.market.paths import expand, spare_files
from varcli.market.reading.assets import Asset
from varcli.market.reading.dataframe import grid_of, sha256_of
from varcli.market.reading.dialect import Dialect
from varcli.market.reading.naming import name_of_file
from varcli.market.reading.table import Table, read_table, table_of
from varcli.market.source import Source
from varcli.market.spec import DataSpec
from varcli.wording import first_few

File = Path | MemoryTable


class _Match(NamedTuple):
    table: Table
    name: str  # as the file has it
    is_default: bool


class _Files:
    """The files opened so far, and every name that they answer to."""

    def __init__(self, data: DataSpec, dialect: Dialect) -> None:
        self._data, self._dialect = data, dialect
        self.tables: dict[File, Table] = {}
        self.failures: dict[File, InputError] = {}
        self._matches: dict[str, list[_Match]] = defaultdict(list)

    def open(self, paths: Iterable[File]) -> None:
        data = self._data
        for path in paths:
            try:
                table = _read(path, data, self._dialect)
                if data.prices and table.layout.dates is None:
                    raise InputError(
                        f"{path}: no column holds dates; prices need a column named Date, as "
                        "YYYY-MM-DD. If these are returns, give the file as `returns`, with a "
                        "`unit`"
                    )
            except InputError as error:
                self.failures[path] = error
                continue
            self.tables[path] = table
            layout = table.layout
            for name in layout.assets | layout.others | layout.refusals:
                self._matches[name.casefold()].append(_Match(table, name, name in layout.assets))

    def has_asset(self, name: str) -> bool:
        return any(match.is_default for match in self._matches.get(name.casefold(), ()))

    def has_name(self, name: str) -> bool:
        return name.casefold() in self._matches

    def find(self, name: str) -> tuple[Table, Asset]:
        """An asset's own name outranks an alias or a title, and the same letter case another."""
        matches = self._matches[name.casefold()]
        best = max((match.is_default, match.name == name) for match in matches)
        first, *others = (m for m in matches if (m.is_default, m.name == name) == best)
        asset = first.table.layout.find(first.name)
        for other in others:
            if other.table.layout.find(other.name) is not asset:
                files = other.table.grid.file, first.table.grid.file
                cure = "keep it in one file"
                if all(len(match.table.layout.assets) == 1 for match in (first, other)):
                    stems = ", ".join(map(name_of_file, files[::-1]))
                    cure += f"; or, if these are two assets, name the files: `assets: [{stems}]`"
                raise InputError(f"{files[0]}: {name} is also in {files[1]}; {cure}")
        return first.table, asset

    def refuse_any_fault(self) -> None:
        if self.failures:
            raise next(iter(self.failures.values()))
        for table in self.tables.values():
            if table.layout.obstacles:
                raise InputError(table.layout.obstacles[0])


def open_files(
    data: DataSpec,
    base: Path,
    wanted: Collection[str],
    every: bool,
    spellings: Collection[str] = (),
    dialect: Dialect | None = None,
) -> Source:
    """The assets of as few files as hold those `wanted`, or of `every` file.

    An asset is called what the experiment calls it: in `wanted`, or else in `spellings`.
    """
    paths, spares = _paths(data, base)
    stems = set() if every else {name.casefold() for name in wanted}
    named = [path for path in paths if name_of_file(path.name).casefold() in stems]
    files, source = _Files(data, dialect or data.dialect), Source()
    files.open(named)
    if every or not all(map(files.has_asset, wanted)):
        files.open(path for path in paths if path not in named)
    if not all(map(files.has_name, wanted)):
        files.open(spares)
    elif every and spares:
        left_out = first_few([str(path) for path in spares], 5)
        source.warnings.append(f"left out of their folder, unless listed by name: {left_out}")
    # A file that cannot be read could be the true home of any name but an asset's own.
    unsure = {name.casefold() for name in wanted if not files.has_asset(name)}
    for path, error in files.failures.items():
        if name_of_file(path.name).casefold() in unsure:
            raise error
    if every or not all(map(files.has_name, wanted)):
        files.refuse_any_fault()
    source.warnings += [
        f"a file that is not needed is left out: {e}" for e in files.failures.values()
    ]

    def offer(name: str) -> Asset:
        table, asset = files.find(name)
        source.readers[name] = partial(source.read, name, table, asset, data, data.unit)
        source.columns[name] = partial(source.column, name, table, asset)
        source.identities[name] = asset
        return asset

    defaults = [name for table in files.tables.values() for name in table.layout.assets]
    names = [name for name in (*wanted, *(spellings if every else ())) if files.has_name(name)]
    called = {offer(name): name for name in reversed(names)}
    if every:
        source.warnings += [line for table in files.tables.values() for line in table.layout.doubts]
        assets = {called.get(asset, name): asset for name in defaults for asset in [offer(name)]}
        outside = {source.identities.get(name) for name in data.regressors}
        source.default_assets = tuple(n for n in assets if assets[n] not in outside) or (*assets,)
    source.known = defaults
    return source


def _read(file: File, data: DataSpec, dialect: Dialect) -> Table:
    kind = (not data.prices, "log" in (data.unit or ""))
    if isinstance(file, Path):
        return read_table(file, dialect, *kind)
    grid = grid_of(file, dialect)
    return table_of(grid, sha256_of(grid), *kind)


def _paths(data: DataSpec, base: Path) -> tuple[list[File], list[Path]]:
    """The experiment's files, and the spare ones in its folders."""
    kind = data.files_key or "prices"
    patterns = getattr(data, kind) or ()
    paths: dict[File, None] = {}
    for number, pattern in enumerate(patterns):
        key: Key = ("data", kind, number) if len(patterns) > 1 else ("data", kind)
        found: Sequence[File] = (
            expand(pattern, base, key) if isinstance(pattern, str) else [pattern]
        )
        paths.update(dict.fromkeys(found))
    folders = [pattern for pattern in patterns if isinstance(pattern, str)]
    spares = dict.fromkeys(path for pattern in folders for path in spare_files(pattern, base))
    return [*paths], [path for path in spares if path not in paths]
