"""What each dataset holds, and where its files are on this machine."""

import csv
import hashlib
import importlib.util
import os
import tomllib
from dataclasses import dataclass
from pathlib import Path

from varcli.errors import InputError, Key, suggest
from varcli.locations import bundled, user_cache
from varcli.market.spec import Unit


@dataclass(frozen=True)
class DataFile:
    """A pinned download, or a file inside an installed package."""

    path: str
    assets: tuple[str, ...]  # in the order of the file's columns
    url: str = ""
    sha256: str = ""
    package: str = ""

    def copies(self) -> list[Path]:
        """The files at this one's path, sound or not, in the order of preference."""
        if self.package:
            # Importing arch takes seconds.
            spec = importlib.util.find_spec(self.package)
            folders = [Path(spec.origin).parent] if spec and spec.origin else []
        else:
            own = os.environ.get("VARCLI_DATA_DIR")
            folders = [Path(own), download_folder()] if own else [download_folder()]
        return [folder / self.path for folder in folders if os.access(folder / self.path, os.R_OK)]

    def find(self) -> Path | None:
        """The first copy that has the pinned hash."""
        for path in self.copies():
            if path.is_file() and (self.package or _sha256(path) == self.sha256):
                return path
        return None


@dataclass(frozen=True)
class Dataset:
    """One entry of the catalogue."""

    name: str
    title: str
    origin: str
    licence: str
    assets: tuple[str, ...]  # the study's own; the files may hold more, such as a calendar
    files: tuple[DataFile, ...]
    unit: Unit | None  # of returns; None for prices
    blanks_are_holidays: bool
    zeros_are_holidays: bool  # as are the days with an unchanged price

    @property
    def fetch_command(self) -> str:
        """What to type to download the dataset."""
        return f"varcli data fetch {self.name}"


def download_folder() -> Path:
    """Where `varcli data fetch` keeps files."""
    return user_cache() / "data"


def catalogue() -> dict[str, Dataset]:
    """Every dataset, by name."""
    folder = bundled("data")
    files: dict[tuple[str, str], DataFile] = {}
    with (folder / "files.csv").open(encoding="utf-8", newline="") as lines:
        for row in csv.DictReader(lines):
            assets = tuple(row["assets"].split())
            file = DataFile(row["path"], assets, row["url"], row["sha256"], row["package"])
            files.update({(row["collection"], asset): file for asset in assets})
    datasets = {}
    for name, entry in tomllib.loads((folder / "datasets.toml").read_text("utf-8")).items():
        held = [*entry["assets"], *entry.get("extras", ())]
        datasets[name] = Dataset(
            name,
            entry["title"],
            entry["origin"],
            entry["licence"],
            tuple(entry["assets"]),
            tuple(dict.fromkeys(files[entry["collection"], asset] for asset in held)),
            entry.get("unit"),
            entry.get("blanks_are_holidays", False),
            entry.get("zeros_are_holidays", False),
        )
    return datasets


def find_dataset(name: str, key: Key = ()) -> Dataset:
    """The dataset of that name."""
    datasets = catalogue()
    if name not in datasets:
        raise InputError(f"unknown dataset '{name}'; {suggest(name, datasets)}", key)
    return datasets[name]


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
