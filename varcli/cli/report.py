"""`varcli report`: the tables and report.html again, from stored results."""

import enum
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from varcli.cli.messages import say, warn
from varcli.cli.options import Capital, Details, NoReport, Quiet, folder_option, from_home
from varcli.errors import InputError

if TYPE_CHECKING:
    from varcli.results import Results


class FormatName(enum.StrEnum):
    CSV = "csv"
    MARKDOWN = "markdown"
    LATEX = "latex"


def report(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", callback=from_home, help="The result folder of a command."),
    ],
    period: Annotated[
        str | None,
        typer.Option(
            metavar="WHEN",
            help="Report on a fund's rule for a year, quarter or month: 2024, 2024Q1 or 2024-03.",
        ),
    ] = None,
    form: Annotated[
        FormatName | None, typer.Option("--format", help="Export tables, and do nothing else.")
    ] = None,
    table: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A table to export. Default: all the summary tables."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A column to export, beside those that name the row."),
    ] = None,
    out: Annotated[
        Path | None,
        folder_option("Write the report, or a file for each table, here."),
    ] = None,
    capital: Capital = False,
    no_report: NoReport = False,
    quiet: Quiet = False,
    details: Details = False,
) -> None:
    """Print stored results again and rewrite report.html, or export their tables."""
    from varcli.nightly.files import read_folder
    from varcli.nightly.ledger import LEDGER
    from varcli.reporting.console import print_results
    from varcli.reporting.fund_report import fund_report, print_fund_report
    from varcli.reporting.text import print_paragraph
    from varcli.storage.folder import REPORT, read_results, require_backtest, rewrite_report
    from varcli.storage.replacement import INDEX

    if not form and (table or column):
        raise InputError("--table and --column choose what to export; add --format")
    of_fund = None
    if period or ((folder / LEDGER).exists() and not (folder / INDEX).exists()):
        if out and not form:
            raise InputError("a fund's report is printed; add --format to write its tables")
        of_fund = fund_report(read_folder(folder), period, folder)
    if form:
        _export(of_fund or read_results(folder), form, table or [], column or [], out)
        if out and not quiet:
            say(f"The tables are in {out}")
        return
    if of_fund:
        for caveat in of_fund.manifest["caveats"]:
            print_paragraph(caveat, style="bold yellow")
        print_fund_report(of_fund)
        return
    require_backtest(folder)
    if out and out.resolve() == folder.resolve():
        out = None
    results = read_results(folder) if out or no_report else rewrite_report(folder)
    if out and not no_report:
        _copy_report(results, out / REPORT)
    if not quiet:
        warn(results.manifest.get("warnings", []), kept_in=str(folder / INDEX))
        print_results(results, capital=capital, details=details)
        sys.stdout.flush()
        if failed := results.failed_gates:
            say(f"Gate checks that failed in this run: {len(failed):,}; the gates table has them")
        if not no_report:
            say(f"The report is {(out or folder) / REPORT}")


def _copy_report(results: "Results", path: Path) -> None:
    from varcli.reporting.html.page import render
    from varcli.storage.copies import write_copies

    def write(staging: Path) -> None:
        (staging / path.name).write_bytes(render(results))

    write_copies(path.parent, write)


def _export(
    results: "Results", form: FormatName, names: list[str], columns: list[str], out: Path | None
) -> None:
    from varcli.reporting.exports import FORMATS, select
    from varcli.storage.copies import write_copies

    suffix, write_table = FORMATS[form]
    tables, caveats = select(results, names, columns), results.manifest.get("caveats", [])

    def write(staging: Path) -> None:
        # Without the byte order mark, Excel misreads names that are not ASCII.
        encoding = "utf-8-sig" if form is FormatName.CSV else "utf-8"
        for name, rows in tables.items():
            with (staging / (name + suffix)).open("w", encoding=encoding, newline="") as file:
                write_table(name, rows, caveats, file)

    if out:
        write_copies(out, write)
    elif form is FormatName.CSV and len(tables) > 1:
        raise InputError(
            f"a CSV file holds one table; choose one of {', '.join(results)} with --table, "
            "or write a file for each with --out DIR"
        )
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")  # as in a file, on any system
        for name, rows in tables.items():
            write_table(name, rows, caveats, sys.stdout)
