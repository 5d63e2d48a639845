"""A night's tables and page in a folder, which may also hold a backtest."""

from pathlib import Path

from varcli.errors import InputError
from varcli.gates.limit_use import LIMIT_USE
from varcli.nightly.change import CHANGE
from varcli.nightly.contributions import TABLES
from varcli.nightly.ledger import LEDGER, read_ledger
from varcli.portfolio.data_checks import DATA_CHECKS
from varcli.results import Results
from varcli.storage.folder import read_results, run_has_stress
from varcli.storage.latest import PAGE, STRESS, read_latest, require_free, write_latest
from varcli.storage.replacement import INDEX

# Each table's name in a folder. A backtest has tables named as the last four.
_STORED = {name: name for name in ("forecast", *TABLES, CHANGE, DATA_CHECKS)}
_STORED |= {name: f"forecast_{name}" for name in ("coverage", "gates", STRESS, LIMIT_USE)}


def write_night(results: Results, folder: Path, *, report: bool) -> None:
    """Tonight's tables and page, in place of last night's. The caller has locked the folder."""
    # The commands that write no page need not wait for Jinja.
    from varcli.nightly.page import render_night

    contents = {f"{stored}.parquet": results.get(name) for name, stored in _STORED.items()}
    if not run_has_stress(folder):
        contents[f"{STRESS}.parquet"] = results.get(STRESS)
    caveats, warnings = results.manifest["caveats"], results.manifest["warnings"]
    require_free(folder, [*contents, PAGE])
    warnings += write_latest(folder, contents, caveats)
    warnings += write_latest(folder, {PAGE: render_night(results) if report else None}, caveats)


def read_folder(folder: Path) -> Results:
    """The backtest's tables and the last night's, which take the names that it leaves free."""
    if (ledger := read_ledger(folder / LEDGER)) is None:
        return read_results(folder)
    if (folder / INDEX).exists():
        results, names = read_results(folder), {stored: stored for stored in _STORED.values()}
    else:
        caveats = [caveat for caveat in ledger["caveat"].unique() if caveat]
        results = Results({}, {"caveats": caveats, "warnings": []})
        names = {STRESS: STRESS} | {stored: name for name, stored in _STORED.items()}
    results.tables["ledger"] = ledger
    for stored, name in names.items():
        try:
            if (table := read_latest(folder, stored)) is not None:
                results.tables[name] = results.tables[stored] = table
        except InputError as error:  # the ledger matters more, and the next night mends it
            results.manifest.setdefault("warnings", []).append(str(error))
    return results
