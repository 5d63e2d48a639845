"""Exports as files of their own, which no manifest lists."""

import filecmp
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from varcli.errors import InputError
from varcli.storage.disk import rename


def write_copies(folder: Path, write: Callable[[Path], None], flag: str = "--out") -> None:
    """Add the files that `write` makes. Nothing says whose an older one is, so none is replaced."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".varcli-") as staging:
            write(Path(staging))
            moves = {made: folder / made.name for made in sorted(Path(staging).iterdir())}
            for made, path in moves.items():
                same = path.is_file() and filecmp.cmp(made, path, shallow=False)
                if os.path.lexists(path) and not same:
                    raise InputError(
                        f"{path}: a different file is there already, and will not be replaced; "
                        f"move it away, or choose another folder with {flag}"
                    )
            for made, path in moves.items():
                if not path.exists():
                    rename(made, path)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write here ({error.strerror}); choose another folder with {flag}"
        ) from error
