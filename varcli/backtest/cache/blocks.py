"""Finished blocks on disk, so that a run computes only what is new."""

import contextlib
import re
from pathlib import Path

from varcli.backtest.block import TaskResult
from varcli.backtest.cache.keys import data_id, parts_id, slot_id
from varcli.backtest.cache.serialisation import UnreadableError, deserialise, serialise
from varcli.backtest.task import Task

_OWN = re.compile(r"[0-9a-f]{64}\.(block|part)")


class BlockCache:
    """A folder of task results, which a writer has locked. Losing a file only costs time."""

    def __init__(self, folder: Path, *, fresh: bool = False, read_only: bool = False) -> None:
        self.folder, self.fresh, self.read_only = folder, fresh, read_only
        self.warnings: list[str] = []
        self._used: set[str] = set()

    def take(self, task: Task) -> TaskResult | None:
        """What was computed before for this task, if the data that it saw is unchanged."""
        path = self._path(task)
        if self.fresh:
            return None
        try:
            seen, parts, result = deserialise(path.read_bytes())
        except (OSError, UnreadableError, TypeError, ValueError):
            return None
        usable = result.stop <= task.days.stop and seen == data_id(task, result.stop)
        # A later night breaks its own last day down anew.
        return (
            result if usable and (result.stop < task.days.stop or parts == parts_id(task)) else None
        )

    def put(self, task: Task, result: TaskResult) -> None:
        if self.read_only:
            return
        path = self._path(task)
        part = path.with_suffix(".part")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            content = data_id(task, result.stop), parts_id(task), result
            part.write_bytes(serialise(content))
            part.replace(path)
        except OSError as error:
            with contextlib.suppress(OSError):
                part.unlink()
            self.warnings = [
                f"{self.folder}: finished blocks cannot be kept ({error.strerror}), "
                "so the next run will compute them again"
            ]

    def prune(self) -> None:
        """Remove the blocks that this run had no use for."""
        with contextlib.suppress(OSError):
            for path in list(self.folder.iterdir()):
                if _OWN.fullmatch(path.name) and path.name not in self._used:
                    path.unlink()

    def _path(self, task: Task) -> Path:
        name = f"{slot_id(task)}.block"
        self._used.add(name)
        return self.folder / name
