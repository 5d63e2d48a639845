"""The result folder: claim it, write a run to it, read the run back."""

import contextlib
import errno
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from varcli.errors import FolderBusyError, InputError, VarcliError
from varcli.results import Results
from varcli.storage.disk import patiently
from varcli.storage.latest import STRESS, read_latest, require_free, write_latest
from varcli.storage.manifest import own_files, read_manifest, write_manifest
from varcli.storage.parquet import read_table, write_table
from varcli.storage.replacement import INDEX, PRIVATE, locate, replace_files, settle

TABLES = (
    "forecasts",
    "coverage",
    "losses",
    "es_tests",
    "comparison",
    "summary",
    "correlations",
    "var_tests",
    "regulatory",
    "exceptions",
    "exception_positions",
    "quarters",
    "attribution",
    "fits",
    "findings",
    "periods",
)
SUFFIX = ".parquet"
REPORT = "report.html"
LOCK = PRIVATE / "lock"


@contextlib.contextmanager
def claim(folder: Path, tables: Iterable[str] = TABLES, *, report: bool = False) -> Iterator[None]:
    """Hold the folder for one run, refusing now what `write_results` would refuse at its end.

    The lock is the operating system's, so it dies with the process.
    """
    lock = FileLock(folder / LOCK, timeout=0)
    with contextlib.ExitStack() as stack:
        try:
            private = folder / PRIVATE
            created = [path for path in (private, *private.parents) if not path.exists()]
            private.mkdir(parents=True, exist_ok=True)
            if not os.access(folder, os.W_OK | os.X_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            # The lock's file is removed while it is held, except on Windows, which forbids that.
            steps: list[contextlib.AbstractContextManager[Any]] = [
                lock,
                _withdrawing(folder, created),
            ]
            for step in reversed(steps) if sys.platform == "win32" else steps:
                stack.enter_context(step)
            _make_way(folder, tables, report=report)
        except Timeout:
            raise FolderBusyError(
                f"{folder}: another varcli run is using this folder; "
                "wait for it to end, or choose another with --out"
            ) from None
        except OSError as error:
            raise InputError(
                f"{folder}: cannot write results here ({_cause(error)}); "
                "mend that, or choose another folder with --out"
            ) from error
        yield


@contextlib.contextmanager
def claim_for(
    kind: str, folder: Path, tables: Iterable[str], *, report: bool = False
) -> Iterator[None]:
    """As `claim`, for another `kind` of result. It never replaces a run, which may take hours."""
    with claim(folder, tables, report=report):
        manifest = read_manifest(folder)
        if manifest is not None and manifest.get("kind") != kind:
            raise InputError(
                f"{folder}: this folder holds a run's results, which a {kind} would replace; "
                "choose another with --out"
            )
        yield


def write_results(results: Results, folder: Path, *, report: bool = False) -> None:
    """Replace the folder's previous run with this one, all or nothing. Call it within `claim`.

    The previous run's report goes with it, whether or not this one has a `report`. The stress
    table is apart from the rest, since `forecast` writes it while no run has one.
    """
    tables = {name: table for name, table in results.items() if name != STRESS}
    caveats = results.manifest.get("caveats", [])

    def write(staging: Path) -> None:
        for name, table in tables.items():
            write_table(table, staging / (name + SUFFIX), caveats)
        if report:
            _write_report(results, staging)
        write_manifest(results.manifest, staging, _file_names(tables, report=report))

    replaces_stress = STRESS in results or run_has_stress(folder)
    latest = {STRESS + SUFFIX: results.get(STRESS)} if replaces_stress else {}
    require_free(folder, latest)
    with _replacing(folder):
        replace_files(folder, _make_way(folder, tables, report=report), write)
    if latest:
        results.manifest["warnings"] += write_latest(folder, latest, caveats)


def run_has_stress(folder: Path) -> bool:
    """Whether the folder's stress table is that of a backtest."""
    return bool((read_manifest(folder) or {}).get("experiment", {}).get(STRESS))


def rewrite_report(folder: Path) -> Results:
    """Give a stored run a new report, and return the run. Its tables are not touched."""
    with claim(folder, (), report=True):
        results = read_results(folder)

        def write(staging: Path) -> None:
            _write_report(results, staging)
            write_manifest(results.manifest, staging, [REPORT], kept=results.manifest["files"])

        with _replacing(folder):
            replace_files(folder, _make_way(folder, (), report=True) & {INDEX, REPORT}, write)
    return results


def require_backtest(folder: Path) -> None:
    """Refuse a folder that does not hold the results of `run` or `evaluate`."""
    with _reading(folder):
        manifest = _stored_manifest(folder)
    if "coverage" + SUFFIX not in manifest["files"]:
        raise InputError(
            f"{folder}: this folder holds a {manifest.get('kind', 'result')}, not a backtest; "
            "name the output folder of a run, or export these tables with --format"
        )


def _write_report(results: Results, staging: Path) -> None:
    # The commands that write no report need not wait for Jinja.
    from varcli.reporting.html.page import render

    (staging / REPORT).write_bytes(render(results))


@contextlib.contextmanager
def _replacing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise VarcliError(
            f"{folder}: cannot write the results ({_cause(error)}); any previous results are "
            "whole. Mend that and run again, or choose another folder with --out"
        ) from error


def read_results(folder: Path) -> Results:
    """The run that a folder holds, checked against its manifest."""
    with _reading(folder):
        manifest = _stored_manifest(folder)
        tables = {
            name.removesuffix(SUFFIX): read_table(_verified(locate(folder, name), digest))
            for name, digest in manifest["files"].items()
            if name.endswith(SUFFIX)
        }
        if run_has_stress(folder) and (stress := read_latest(folder, STRESS)) is not None:
            tables[STRESS] = stress
    if "forecasts" in tables and "measure" in manifest:
        tables["forecasts"].attrs["measure"] = manifest["measure"]
    return Results(tables, manifest)


def _stored_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_manifest(folder)
    if manifest is None:
        raise InputError(
            f"{folder}: there is no {INDEX} written by varcli; name the output folder of a run"
        )
    return manifest


@contextlib.contextmanager
def _reading(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot read the results ({_cause(error)}); "
            "restore the file, or run the experiment again"
        ) from error


def _file_names(tables: Iterable[str], *, report: bool) -> list[str]:
    return [table + SUFFIX for table in tables] + ([REPORT] if report else [])


def _make_way(folder: Path, tables: Iterable[str], *, report: bool) -> set[str]:
    """Settle the folder and return varcli's files in it; refuse if another's is in the way."""
    settle(folder)
    own = own_files(folder)
    for name in [INDEX, *_file_names(tables, report=report)]:
        if name not in own and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name}: varcli did not write this file, or it has been changed since, "
                "so it will not be replaced; move it away, or choose another folder with --out"
                + (", or pass --no-report" if name == REPORT else "")
            )
    return own


@contextlib.contextmanager
def _withdrawing(folder: Path, created: list[Path]) -> Iterator[None]:
    """Remove the folders that a failed run made, as far as they hold nothing but its lock."""
    try:
        yield
    except BaseException:
        with contextlib.suppress(OSError):
            if created and [*(folder / PRIVATE).iterdir()] == [folder / LOCK]:
                (folder / LOCK).unlink()
            for path in created:
                path.rmdir()
        raise


def _verified(path: Path, digest: str) -> bytes:
    content = patiently(path.read_bytes, path)
    if hashlib.sha256(content).hexdigest() != digest:
        raise InputError(
            f"{path}: this is not the file that {INDEX} describes; if a run has just replaced it, "
            "try again, else delete it and run the experiment again"
        )
    return content


def _cause(error: OSError) -> str:
    return error.strerror or str(error)
