"""`varcli forecast`: the nightly job."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from varcli.cli.messages import conclude, say, warn
from varcli.cli.options import (
    Config,
    Fresh,
    Jobs,
    NoReport,
    Out,
    Quiet,
    Scheduler,
    UnloadedPlugins,
    load_plugins,
)
from varcli.cli.progress import ProgressBar
from varcli.cli.startup import importing
from varcli.streams import prints_to_stderr
from varcli.wording import plural


def forecast(
    config: Config,
    out: Out = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")] = False,
    what_if: Annotated[
        Path | None,
        typer.Option(
            metavar="TRADES",
            help="A file of trades: also give VaR and ES after them, and write nothing.",
            show_default=False,
        ),
    ] = None,
    withdraw: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="Withdraw that origin's entries, as made from bad data. Their rows stay.",
            show_default=False,
        ),
    ] = None,
    reason: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Why they are withdrawn.", show_default=False),
    ] = None,
    withdraw_from: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A portfolio to withdraw from. Default: those with a corrected entry, or all.",
            show_default=False,
        ),
    ] = None,
    jobs: Jobs = None,
    quiet: Quiet = False,
    fresh: Fresh = False,
    scheduler: Scheduler = None,
    no_report: NoReport = False,
    plugin: UnloadedPlugins = None,
) -> None:
    """Give VaR and ES from the newest date, and enter them in the ledger."""
    with importing():
        from varcli.backtest.plan import load_and_plan
        from varcli.experiment.load import load_experiment, output_of
        from varcli.locations import user_path
        from varcli.nightly.console import as_json, print_forecast
        from varcli.nightly.ledger import LEDGER
        from varcli.nightly.outdated import page_marked_on_failure
        from varcli.nightly.plan import NightPlan
        from varcli.nightly.repeats import new_warnings, old_warnings
        from varcli.nightly.what_if import plan_what_if
        from varcli.nightly.withdrawal import Withdrawal
        from varcli.running import execute, execute_what_if
        from varcli.storage.latest import PAGE

    def page_folder() -> Path | None:
        return None if what_if else out or output_of(user_path(config))

    withdrawal = Withdrawal.of(withdraw, reason, withdraw_from or (), what_if)
    with page_marked_on_failure(page_folder):
        load_plugins(plugin)
        experiment = load_experiment(config, {})
        folder, report = out or experiment.output, experiment.report and not no_report
        if what_if:
            work = partial(execute_what_if, plan_what_if(experiment, what_if))
        else:
            plan = load_and_plan(experiment, NightPlan)
            work = partial(execute, plan, report=report, withdrawal=withdrawal)
        with ProgressBar(sys.stderr) as bar, prints_to_stderr():
            results = work(
                out=folder,
                jobs=jobs,
                progress=None if quiet else bar,
                fresh=fresh,
                scheduler=scheduler,
                isolates=True,
            )
    if json:
        print(as_json(results))
    elif not quiet:
        print_forecast(results)
    sys.stdout.flush()
    if not quiet or results.missing or results.failed_gates:
        warn(new_warnings(results))
        if line := old_warnings(results):
            say(line)
    if not quiet and not json:
        if what_if:
            say("Nothing was written, and no gate was checked")
        else:
            if report:
                say(f"The report is {folder / PAGE}")
            added = results.manifest["ledger"]["added"]
            say(f"Added {added:,} {plural('forecast', added)} to {folder / LEDGER}")
    conclude(results, "the warnings above give the causes")
