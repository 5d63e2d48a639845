"""`varcli run`: the backtest."""

import sys

from varcli.cli.messages import conclude, other_warnings, say, warn
from varcli.cli.options import (
    Capital,
    Config,
    Details,
    Fresh,
    Jobs,
    NoReport,
    Out,
    Plugins,
    Quiet,
    Scheduler,
)
from varcli.cli.progress import ProgressBar
from varcli.cli.startup import importing
from varcli.streams import prints_to_stderr


def run(
    config: Config,
    out: Out = None,
    jobs: Jobs = None,
    quiet: Quiet = False,
    fresh: Fresh = False,
    scheduler: Scheduler = None,
    capital: Capital = False,
    no_report: NoReport = False,
    plugin: Plugins = None,
    details: Details = False,
) -> None:
    """Backtest an experiment, and store and print the results."""
    with importing():
        from varcli.reporting.console import print_results
        from varcli.running import execute, prepare
        from varcli.storage.folder import REPORT
        from varcli.storage.replacement import INDEX

    plan = prepare(config)
    folder = out or plan.experiment.output
    report = plan.experiment.report and not no_report
    if not quiet:
        # Warnings about the data come first: they may be a reason to stop a long run.
        warn(plan.warnings, kept_in=str(folder / INDEX))
    with ProgressBar(sys.stderr) as bar, prints_to_stderr():
        progress = None if quiet else bar
        results = execute(
            plan,
            out=folder,
            jobs=jobs,
            progress=progress,
            fresh=fresh,
            scheduler=scheduler,
            report=report,
            isolates=True,
        )
    if not quiet:
        warn(other_warnings(results, len(plan.warnings)), kept_in=str(folder / INDEX))
        print_results(results, capital=capital, details=details)
        sys.stdout.flush()
        if report:
            say(f"The report is {folder / REPORT}")
        say(f"The results are in {folder}")
    conclude(results, f"the warnings in {folder / INDEX} give the causes")
