"""`varcli check`: validation, what was read, and the size of the job."""

from varcli.cli.messages import warn
from varcli.cli.options import Config, Plugins

_MOST_NOTES = 10


def check(config: Config, plugin: Plugins = None) -> None:
    """Validate an experiment, show how its data was read, and count its forecasts."""
    from varcli.reporting.inputs import reading_tables
    from varcli.reporting.positions import positions_table
    from varcli.reporting.text import print_paragraph, print_table
    from varcli.running import prepare

    plan = prepare(config)
    experiment = plan.experiment
    warn(plan.warnings)
    for table in reading_tables(plan.market.series_read, plan.market.columns_left_out):
        table.print()
    print_table(
        "Portfolios",
        ["portfolio", "first origin", "last origin", "origins"],
        [
            [name, span["first_origin"], span["last_origin"], f"{span['origins']:,}"]
            for name, span in plan.spans.items()
        ],
    )
    if experiment.portfolios and (positions := positions_table(plan.market.books)).rows:
        positions.print()
    print_table(
        "Models",
        ["model", "window", "refit every"],
        [
            [entry.name, entry.written_window, entry.refit_every or "never"]
            for entry in experiment.entries
        ],
    )
    size = {"forecasts": plan.forecasts, "refits": plan.refits, "blocks of work": len(plan.tasks)}
    print_table("The job", list(size), [[f"{count:,}" for count in size.values()]])
    read, more = plan.market.notes[:_MOST_NOTES], len(plan.market.notes[_MOST_NOTES:])
    if more:
        read.append(f"the manifest of a run has {more:,} more on how the files were read")
    notes = [f"Note: {note}" for note in (*read, *plan.notes)]
    verdict = f"{config} is valid; `varcli run` will write to {experiment.output}"
    print_paragraph("\n".join([*notes, *plan.caveats, verdict]))
