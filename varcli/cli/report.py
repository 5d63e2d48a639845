"""`varcli report`: the tables and report.html again, from stored results."""

import enum
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from varcli.cli.messages import other_warnings, say, warn
from varcli.cli.options import (
    Capital,
    Details,
    From,
    NoReport,
    Quiet,
    Reference,
    To,
    folder_option,
    from_home,
)
from varcli.errors import InputError, suggest

if TYPE_CHECKING:
    from varcli.evaluation.periods import Period
    from varcli.results import Results


class FormatName(enum.StrEnum):
    CSV = "csv"
    MARKDOWN = "markdown"
    LATEX = "latex"


def _only(metavar: str, name: str) -> Any:
    return typer.Option(
        metavar=metavar, help=f"Export or chart only this {name}. It may be repeated."
    )


def report(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", callback=from_home, help="The result folder of a command."),
    ],
    period: Annotated[
        str | None,
        typer.Option(
            metavar="WHEN",
            help="Score only one of `backtest.periods`; or report on a fund's rule for a year, "
            "quarter or month: 2024, 2024Q1 or 2024-03.",
        ),
    ] = None,
    start: From = None,
    end: To = None,
    reference: Reference = None,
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
    portfolio: Annotated[list[str] | None, _only("NAME", "portfolio")] = None,
    model: Annotated[list[str] | None, _only("NAME", "model")] = None,
    level: Annotated[list[str] | None, _only("P", "level")] = None,
    side: Annotated[list[str] | None, _only("SIDE", "side")] = None,
    horizon: Annotated[list[int] | None, _only("N", "horizon")] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="COL=VALUE", help="Export only the rows that have this value."),
    ] = None,
    paper: Annotated[
        bool,
        typer.Option(
            "--paper", help="Export with plain headings, even decimals and the best in bold."
        ),
    ] = False,
    across: Annotated[
        str | None,
        typer.Option(
            metavar="COL",
            help="As --paper, with portfolio, period, level or horizon across the top.",
        ),
    ] = None,
    chart: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", callback=from_home, help="Save outcomes against VaR as PDF, SVG or PNG."
        ),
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
    """Print stored results again and rewrite report.html, or export their tables and charts."""
    from varcli.cli.export import Export, export, export_chart
    from varcli.evaluation.periods import Period
    from varcli.reporting.console import print_results
    from varcli.reporting.fund_report import print_fund_report
    from varcli.reporting.text import print_paragraph
    from varcli.storage.folder import REPORT, require_backtest, rewrite_report
    from varcli.storage.replacement import INDEX

    rows = _rows(
        where or [], level or [], portfolio=portfolio, model=model, side=side, horizon=horizon
    )
    if not form and (table or column):
        raise InputError("--table and --column choose what to export; add --format")
    if not form and (where or paper or across or (rows and not chart)):
        raise InputError("rows are chosen and laid out only for an export; add --format")
    days = Period.of_flags(start, end)
    results, is_of_fund = _stored(folder, period, days, reference)
    if chart:
        export_chart(results, rows, chart)
        if not quiet:
            say(f"The chart is {chart}")
    if form:
        export(results, Export(form, table or [], column or [], rows, across, paper), out)
        if out and not quiet:
            say(f"The tables are in {out}")
    if form or chart:
        return
    if is_of_fund:
        if out:
            raise InputError("a fund's report is printed; add --format to write its tables")
        for caveat in results.manifest["caveats"]:
            print_paragraph(caveat, style="bold yellow")
        print_fund_report(results)
        return
    require_backtest(folder)
    if out and out.resolve() == folder.resolve():
        out = None
    # The folder's own report is of the tables beside it.
    no_report = no_report or (bool(period or days or reference) and not out)
    if out and not no_report:
        _copy_report(results, out / REPORT)
    elif not no_report:
        results = rewrite_report(folder)
    if not quiet:
        warn(other_warnings(results), kept_in=str(folder / INDEX))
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


def _rows(where: list[str], levels: list[str], **named: list[Any] | None) -> dict[str, list[Any]]:
    from varcli.external.choices import levels_of_flag

    rows = {name: [*values] for name, values in named.items() if values}
    rows |= {"level": levels_of_flag(levels)} if levels else {}
    for condition in where:
        column, is_equation, value = condition.partition("=")
        if not is_equation:
            raise InputError(f"--where is '{condition}'; write it as COLUMN=VALUE, as in loss=fz0")
        rows.setdefault(column.strip(), []).append(value.strip())
    return rows


def _stored(
    folder: Path, period: str | None, days: "Period", reference: str | None
) -> tuple["Results", bool]:
    """What was asked for, and whether that is a fund's report."""
    from varcli.nightly.files import read_folder
    from varcli.nightly.ledger import LEDGER
    from varcli.reporting.fund_report import fund_report
    from varcli.reporting.rescoring import named_periods, rescored
    from varcli.storage.folder import read_results
    from varcli.storage.replacement import INDEX

    if period and days:
        raise InputError("--period is a period too; give it, or --from and --to")
    if not period and ((folder / INDEX).exists() or not (folder / LEDGER).exists()):
        return rescored(read_results(folder), days, reference), False
    results = read_folder(folder)
    if period in (named := named_periods(results)):
        return rescored(read_results(folder), named[period], reference), False
    if (
        period
        and "forecasts" in results
        and not any(name.endswith("limit_use") for name in results)
    ):
        cure = suggest(period, named) if named else "give its days with --from and --to"
        raise InputError(
            f"--period: the results have no fund's rule, and no period named '{period}'; {cure}"
        )
    return fund_report(rescored(results, days, reference), period, folder), True
