"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def from_home(path: Path | None) -> Path | None:
    from varcli.locations import user_path

    return path and user_path(path)


def folder_option(description: str) -> Any:
    return typer.Option(metavar="DIR", callback=from_home, help=description)


Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="The experiment's YAML file.")]
Out = Annotated[Path | None, folder_option("The result folder, in place of the file's `output`.")]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Worker processes. Default: one for each core."),
]


def load_plugins(files: list[Path] | None) -> list[Path] | None:
    if files:
        from varcli.models.custom.plugins import load_plugin

        for file in dict.fromkeys(files):
            load_plugin(file)
    return files


def _plugins(**settings: Any) -> Any:
    described = "Run a file that registers models of your own. It may be repeated."
    return typer.Option("--plugin", metavar="FILE.py", help=described, **settings)


# Parsing the option loads the files, so a command has only to declare it.
Plugins = Annotated[list[Path] | None, _plugins(callback=load_plugins)]
UnloadedPlugins = Annotated[list[Path] | None, _plugins()]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print nothing on success.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write the HTML report.")]
Capital = Annotated[
    bool,
    typer.Option(
        "--capital", help="Also print the capital table: the size of VaR and ES, and their hits."
    ),
]
Details = Annotated[
    bool,
    typer.Option(
        "--details",
        help="Also print every horizon, correlations, further tests and supervisory figures.",
    ),
]
Fresh = Annotated[
    bool, typer.Option("--fresh", help="Ignore cached forecasts, and compute them all again.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://HOST:8786."),
]
From = Annotated[
    str | None,
    typer.Option("--from", metavar="DAY", help="Score only the outcomes from this day on."),
]
To = Annotated[
    str | None, typer.Option("--to", metavar="DAY", help="Score only the outcomes up to this day.")
]
Reference = Annotated[
    str | None,
    typer.Option(
        metavar="MODEL", help="The reference of the Diebold-Mariano test. Default: the best model."
    ),
]
