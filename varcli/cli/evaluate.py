"""`varcli evaluate`: backtest forecasts that were made elsewhere."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from varcli.cli.messages import conclude, other_warnings, say, warn
from varcli.cli.options import (
    Details,
    From,
    Jobs,
    NoReport,
    Plugins,
    Quiet,
    Reference,
    Scheduler,
    To,
    folder_option,
)
from varcli.streams import prints_to_stderr


def _column(holds: str) -> Any:
    return typer.Option(metavar="COL", help=f"The column of {holds}.")


def _unclear(metavar: str, choices: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{choices}. Needed only if the file is unclear.")


def evaluate(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A table of dates, P&L and VaR, or a varcli ledger."),
    ],
    level: Annotated[
        list[str] | None,
        typer.Option(
            metavar="P", help="The VaR's level: 0.01, 0.99 or 99%. Give one, or one for each --var."
        ),
    ] = None,
    pnl: Annotated[str | None, _column("each day's P&L, with a gain positive")] = None,
    var: Annotated[list[str] | None, _column("the VaR for that day. Repeat it for several")] = None,
    es: Annotated[list[str] | None, _column("the ES, once for each --var")] = None,
    date: Annotated[str | None, _column("dates")] = None,
    model: Annotated[str | None, _column("each row's model")] = None,
    desk: Annotated[str | None, _column("each row's desk or portfolio")] = None,
    rtpl: Annotated[str | None, _column("risk-theoretical P&L, for the attribution test")] = None,
    pit: Annotated[str | None, _column("the forecast's probability of a lower P&L")] = None,
    actual: Annotated[str | None, _column("actual P&L, beside the hypothetical")] = None,
    hypothetical: Annotated[str | None, _column("hypothetical P&L, beside the actual")] = None,
    horizon: Annotated[
        int, typer.Option(min=1, metavar="N", help="The number of days that a row covers.")
    ] = 1,
    var_sign: Annotated[
        str | None,
        typer.Option(metavar="SIGN", help="Whether the file writes VaR as positive or negative."),
    ] = None,
    measure: Annotated[
        str | None, _unclear("UNIT", "The unit of P&L and VaR: pnl (money), return or log_return")
    ] = None,
    verdict: Annotated[
        str,
        typer.Option(
            metavar="RULE", help="The rule: overall, or classic (Kupiec and Christoffersen)."
        ),
    ] = "overall",
    as_of: Annotated[
        str | None,
        typer.Option(
            metavar="DAY", help="A blank P&L up to this day is an exception. Default: yesterday."
        ),
    ] = None,
    date_order: Annotated[
        str | None, _unclear("ORDER", "The order within dates: dmy, mdy or ymd")
    ] = None,
    decimal: Annotated[str | None, _unclear("MARK", "The decimal mark: point or comma")] = None,
    encoding: Annotated[
        str | None, _unclear("NAME", "The text encoding, such as windows-1250")
    ] = None,
    sheet: Annotated[str | None, _unclear("NAME", "The workbook's sheet")] = None,
    start: From = None,
    end: To = None,
    challenger: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MODELS", help="Models to run on each desk's own P&L, such as hs,auto."
        ),
    ] = None,
    window: Annotated[
        str | None,
        typer.Option(
            metavar="N",
            help="The challengers' window. Default: 500, or 250 if no desk has 600 days.",
        ),
    ] = None,
    reference: Reference = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plugin: Plugins = None,
    gates: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A YAML file with a `gates` section.")
    ] = None,
    out: Annotated[
        Path | None,
        folder_option("The result folder. Default: results/NAME-evaluation."),
    ] = None,
    quiet: Quiet = False,
    no_report: NoReport = False,
    details: Details = False,
) -> None:
    """Backtest forecasts made by another system. Columns are found by their titles."""
    from varcli import api
    from varcli.experiment.load import default_folder
    from varcli.reporting.console import print_results
    from varcli.storage.folder import REPORT
    from varcli.storage.replacement import INDEX

    folder = out or default_folder(f"{file.stem}-evaluation")
    with prints_to_stderr():
        results = api.evaluate(
            file,
            level or (),
            pnl=pnl,
            var=var or (),
            es=es or (),
            date=date,
            model=model,
            desk=desk,
            rtpl=rtpl,
            pit=pit,
            actual=actual,
            hypothetical=hypothetical,
            horizon=horizon,
            var_sign=var_sign,
            measure=measure,
            verdict=verdict,
            as_of=as_of,
            date_order=date_order,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            gates=gates,
            out=folder,
            report=not no_report,
            start=start,
            end=end,
            challenger=challenger,
            window=window,
            reference=reference,
            jobs=jobs,
            scheduler=scheduler,
        )
    if not quiet:
        warn(other_warnings(results), kept_in=str(folder / INDEX))
        print_results(results, details=details)
        sys.stdout.flush()
        if not no_report:
            say(f"The report is {folder / REPORT}")
        say(f"The results are in {folder}")
    conclude(
        results, f"{file} has no VaR for them" + (", or a challenger failed" if challenger else "")
    )
