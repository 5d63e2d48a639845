"""`varcli describe`: sample statistics and diagnostics."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from varcli.cli.messages import say, warn
from varcli.cli.options import Config, Plugins, folder_option


def describe(
    config: Config,
    out: Annotated[
        Path | None,
        folder_option("The result folder. Default: `describe` inside `output`."),
    ] = None,
    lags: Annotated[
        int, typer.Option(min=1, metavar="N", help="Lags of the Ljung-Box and ARCH-LM tests.")
    ] = 10,
    plugin: Plugins = None,
) -> None:
    """Describe the returns, and each volatility model's residuals."""
    from varcli.experiment.load import load_experiment
    from varcli.reporting.description import print_description
    from varcli.running import describe_experiment
    from varcli.storage.replacement import INDEX

    experiment = load_experiment(config)
    folder = out or experiment.output / "describe"
    results = describe_experiment(experiment, out=folder, lags=lags)
    warn(results.manifest["warnings"], kept_in=str(folder / INDEX))
    print_description(results)
    sys.stdout.flush()
    say(f"The tables are in {folder}")
