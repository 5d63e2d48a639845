"""A dataset of the catalogue as a source."""

from functools import cache, partial
from pathlib import Path

from varcli.errors import InputError
from varcli.market.datasets.catalogue import DataFile, Dataset, find_dataset
from varcli.market.datasets.stand_in import open_stand_in
from varcli.market.reading.assets import Asset
from varcli.market.reading.table import Column, Table, read_table
from varcli.market.series import Series
from varcli.market.source import Source
from varcli.market.spec import DataSpec

_KEY = ("data", "dataset")


def open_dataset(name: str, data: DataSpec, base: Path) -> Source:
    """The real files, or the declared stand-in when a file that is needed is absent."""
    dataset = find_dataset(name, _KEY)
    needed = {*(data.assets or dataset.assets), data.calendar, *data.regressors}
    absent = [file for file in dataset.files if needed & {*file.assets} and not file.copies()]
    if absent and data.stand_in:
        return open_stand_in(dataset, data.stand_in, data, base)

    source = Source(default_assets=dataset.assets)
    source.notes.append(f"dataset {name}: {dataset.origin}")
    tables = cache(partial(_read, dataset))

    def place(file: DataFile, number: int) -> tuple[str, Table, Asset]:
        return file.assets[number], tables(file), [*tables(file).layout.assets.values()][number]

    def column(file: DataFile, number: int) -> Column:
        return source.column(*place(file, number))

    def read(file: DataFile, number: int) -> Series:
        series = source.read(*place(file, number), data, dataset.unit)
        if dataset.zeros_are_holidays:
            return series.without_unchanged()
        return series.without_blanks() if dataset.blanks_are_holidays else series

    for file in dataset.files:
        for number, asset in enumerate(file.assets):
            source.readers[asset] = partial(read, file, number)
            source.columns[asset] = partial(column, file, number)
    return source


def _read(dataset: Dataset, file: DataFile) -> Table:
    if path := file.find():
        return read_table(path)
    if file.package:
        raise InputError(f"{file.path} is not in the {file.package} package; reinstall it", _KEY)
    if damaged := file.copies():
        cause = f"{damaged[0]} does not have the SHA-256 pinned for dataset {dataset.name}"
    else:
        cause = f"dataset {dataset.name} is not on this machine ({file.path} is missing)"
    raise InputError(f"{cause}; run `{dataset.fetch_command}`", _KEY)
