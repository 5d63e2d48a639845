"""Which warnings about the data are new tonight, so that the old ones do not drown them."""

import contextlib
import hashlib
import json
import re
from collections.abc import Sequence
from pathlib import Path

from varcli.results import Results
from varcli.storage.replacement import PRIVATE, replace_file
from varcli.wording import counted

_FIRST_SEEN = PRIVATE / "warnings.json"
# These grow as the history does, while the fault stays the same.
_COUNTS = re.compile(r"\b\d[\d,]* (week)?days?\b|\(\d+%\)")


def repeated(warnings: Sequence[str], tonight: str, folder: Path) -> list[str]:
    """Those that an earlier night gave too. It notes the others, which stay new on a rerun."""
    path, known = folder / _FIRST_SEEN, dict[str, str]()
    with contextlib.suppress(OSError, ValueError, TypeError):  # all are then shown once more
        known = {mark: str(day) for mark, day in dict(json.loads(path.read_bytes())).items()}
    marks = {line: _mark(line) for line in warnings}
    first_seen = {mark: known.get(mark, tonight) for mark in marks.values()}

    def write(staged: Path) -> None:
        staged.write_text(json.dumps(first_seen), "utf-8")

    if first_seen != known:
        with contextlib.suppress(OSError):
            replace_file(path, write)
    return [line for line, mark in marks.items() if first_seen[mark] < tonight]


def new_warnings(results: Results) -> list[str]:
    old = {*results.manifest["repeated_warnings"]}
    return [line for line in results.manifest["warnings"] if line not in old]


def old_warnings(results: Results) -> str:
    if count := len(results.manifest["repeated_warnings"]):
        return f"As on earlier nights: {counted(count, 'warning')}, which --json lists"
    return ""


def _mark(warning: str) -> str:
    return hashlib.sha256(_COUNTS.sub("", warning).encode(errors="replace")).hexdigest()[:16]
