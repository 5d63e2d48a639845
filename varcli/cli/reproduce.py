"""`varcli reproduce`: a paper's tables, published beside computed."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from varcli.cli.messages import say
from varcli.cli.options import Jobs, folder_option
from varcli.cli.progress import ProgressBar

if TYPE_CHECKING:
    from varcli.backtest.plan import Plan
    from varcli.results import Results

WORSE_THAN_RECORDED, DATA_MISSING = 3, 4
STUDY_HELP = (
    "The paper: osiewalski-pajor, bubak, zikovic, chlebus, iorgulescu, patton-ziegel-chen, or all."
)


def reproduce(
    study: Annotated[str, typer.Argument(metavar="STUDY", help=STUDY_HELP)],
    out: Annotated[Path, folder_option("The result folder. Each run has a folder inside.")] = Path(
        "results/reproduction"
    ),
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="EXPERIMENT", help="Run only this experiment, such as wse34."),
    ] = None,
    jobs: Jobs = None,
    brief: Annotated[bool, typer.Option("--brief", help="Leave out the papers' tables.")] = False,
) -> None:
    """Recompute a paper's tables, and set them beside the published ones."""
    from varcli.papers.console import print_reproduction
    from varcli.papers.reproduction import TABLES, reproduce_studies
    from varcli.papers.study import study_names
    from varcli.running import execute
    from varcli.storage.folder import claim_for, write_results

    def run(plan: "Plan") -> "Results":
        say(f"Running {plan.experiment.name}: {plan.forecasts:,} forecasts")
        with ProgressBar(sys.stderr) as bar:
            return execute(plan, out=out / plan.experiment.name, jobs=jobs, progress=bar)

    studies = study_names(study)
    with claim_for("reproduction", out, TABLES):
        results = reproduce_studies(studies, run, only or ())
        write_results(results, out)
    print_reproduction(results, tables=not brief)
    sys.stdout.flush()
    say(f"The results are in {out}")
    for command in results.manifest["fetch"]:
        say(f"Figures are marked no_data because prices are missing; to get them run: {command}")
    if worse := int(results["reproduction"]["worse"].sum()):
        say(f"{worse:,} figures are worse than their recorded verdicts")
        raise typer.Exit(WORSE_THAN_RECORDED)
    if results.manifest["fetch"]:
        raise typer.Exit(DATA_MISSING)
