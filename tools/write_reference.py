"""Write the manual's tables of keys, options and commands: python tools/write_reference.py"""

import textwrap
from collections.abc import Iterable, Iterator
from enum import EnumType
from pathlib import Path, PurePath
from typing import Any, get_type_hints

from typer.main import get_command

from varcli.cli.app import app
from varcli.cli.models import NO_DEFAULT, REQUIRED, Row, option_rows, parts_of, summary
from varcli.experiment.backtest_spec import BacktestSpec
from varcli.experiment.gate_spec import Gate
from varcli.experiment.load import Outline
from varcli.experiment.schema import TYPE_OF_INSTRUMENT
from varcli.instruments.registry import INSTRUMENTS
from varcli.market.spec import DataSpec
from varcli.models.registry import MODELS, kinds_of_entry
from varcli.options import Options
from varcli.portfolio.spec import PortfolioSpec
from varcli.portfolio.stress_spec import Scenario

FOLDER = Path(__file__).parent.parent / "docs" / "reference"
COMMAND = "python tools/write_reference.py"
GENERATED = f"`{COMMAND}` generates this page from the code."

# Each section of the experiment file, and the page that explains it.
SECTIONS: dict[str, tuple[type[Options], str]] = {
    "Top level": (Outline, "[The experiment file](experiment-file.md)"),
    "data": (DataSpec, "[Input files](input-files.md)"),
    "portfolios": (PortfolioSpec, "[Portfolios and books](books.md)"),
    "backtest": (BacktestSpec, "[The experiment file](experiment-file.md#backtest)"),
    "gates": (Gate, "[Gates](nightly.md#gates)"),
    "stress": (Scenario, "[Stress](books.md#stress)"),
}
# Options that are printed once, under these headings, for all the models that have them.
SHARED = {
    "Common options": (("scaling", "paths", "holdings"), "[Models](models/models.md)"),
    "Tail options": (
        ("tail", "quantile", "threshold", "residuals", "kernel"),
        "[Tails](models/tails.md)",
    ),
}
# The pages that explain the models and the commands. Any other model is in models/models.md.
MODEL_PAGES = {
    "[The default model](models/auto.md)": ("auto", "component"),
    "[CCC and DCC](models/correlation.md)": ("ccc", "dcc"),
    "[CAViaR](models/caviar.md)": ("caviar",),
    "[Models of VaR and ES together](models/joint-models.md)": ("caviar_es", "gas", "garch_fz"),
    "[MSF-SBEKK and SV-GARCH](models/msf-sbekk.md)": ("sv_garch", "msf_sbekk"),
    "[EWS-GARCH](models/ews.md)": ("ews",),
    "[Combining models](models/combine.md)": ("combine",),
    "[A file in a grid](evaluate.md#a-file-in-a-grid)": ("file",),
}
COMMAND_PAGES = {
    "run": "[The experiment file](experiment-file.md) and [Results](results.md)",
    "forecast": "[Nightly forecasts](nightly.md)",
    "evaluate": "[Forecasts made elsewhere](evaluate.md)",
    "report": "[The report](report.md)",
    "check": "[Input files](input-files.md)",
    "describe": "[Describing the data](describe.md)",
    "reproduce": "[Reproduce a paper](../guides/reproduce.md)",
    "init": "[The experiment file](experiment-file.md)",
    "models": "[Model options](model-options.md)",
    "schema": "[The experiment file](experiment-file.md#in-an-editor)",
    "data": "[Datasets](datasets.md)",
}
# Typer adds these, in words that change with its version.
COMPLETION = ("install_completion", "show_completion")


def paragraph(text: str) -> str:
    return textwrap.fill(
        " ".join(text.split()), 105, break_long_words=False, break_on_hyphens=False
    )


def table(kind: str, rows: Iterable[Row]) -> str:
    lines = [(kind, "meaning"), ("---", "---")]
    for row in rows:
        default = {NO_DEFAULT: "", REQUIRED: "Required."}.get(
            row.default, f"Default: `{row.default}`."
        )
        lines.append((f"`{row.name}`", " ".join(f"{row.meaning} {default}".split())))
    escaped = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)


def rows_once(kind: str, heading: str, rows: list[Row], printed: dict[Row, str]) -> Iterator[str]:
    """A table of the rows that are new, and links to the headings under which the rest stand."""
    above: dict[str, list[str]] = {}
    for row in rows:
        if row in printed:
            above.setdefault(printed[row], []).append(f"`{row.name}`")
    if new := [row for row in rows if row not in printed]:
        printed.update(dict.fromkeys(new, heading))
        yield table(kind, new)
    if above:
        links = (
            f"{', '.join(names)} ([{place}](#{place.lower().replace(' ', '-')}))"
            for place, names in above.items()
        )
        yield f"As above: {'; '.join(links)}."


def keys_page() -> Iterator[str]:
    yield "# Keys of the experiment file"
    yield f"{GENERATED}\nThe keys of an entry in `models` are in [Model options](model-options.md)."
    for heading, (section, page) in SECTIONS.items():
        yield from (f"## {heading}", f"See {page}.", table("key", option_rows(section)))
        for key, field in section.model_fields.items():
            for part in parts_of(field):
                if type(part) is type(Options) and issubclass(part, Options):
                    yield from (f"### {heading}.{key}", table("key", option_rows(part)))
    yield from ("## instruments", "See [Instruments](instruments.md).")
    yield table("key", [Row("type", REQUIRED, TYPE_OF_INSTRUMENT)])
    for name, kind in INSTRUMENTS.items():
        yield from (f"### {name}", table("key", option_rows(kind)))


def models_page() -> Iterator[str]:
    yield "# Model options"
    yield paragraph(
        f"{GENERATED} `varcli models NAME` prints the same for one model, with the bounds of each "
        "value. Every [entry](experiment-file.md#models) may also set `name`, `window` and "
        "`refit_every`."
    )
    printed: dict[Row, str] = {}
    for heading, (names, page) in SHARED.items():
        rows = [row for row in option_rows(MODELS["garch"]) if row.name in names]
        yield from (f"## {heading}", f"See {page}.", *rows_once("option", heading, rows, printed))
    for name, model in kinds_of_entry().items():
        if model.is_built_in():
            pages = (page for page, names in MODEL_PAGES.items() if name in names)
            yield f"## {name}"
            yield f"{summary(model)}\nSee {next(pages, '[Models](models/models.md)')}."
            yield from rows_once("option", name, option_rows(model), printed)


def commands_page() -> Iterator[str]:
    root: Any = get_command(app)
    yield "# Commands"
    yield paragraph(
        f"{GENERATED} `--help` prints the same in the terminal, and `varcli --install-completion` "
        "sets up tab completion."
    )
    yield table("flag", parameter_rows(root))
    printed: dict[Row, str] = {}
    for name, command in root.commands.items():
        yield from command_sections(f"varcli {name}", command, COMMAND_PAGES[name], printed)


def command_sections(name: str, command: Any, page: str, printed: dict[Row, str]) -> Iterator[str]:
    """Click's classes differ between versions of Typer, so only their attributes are relied on."""
    yield from (f"## {name}", f"{paragraph(command.help or '')}\nSee {page}.")
    yield from rows_once("argument or flag", name, parameter_rows(command), printed)
    for word, inner in getattr(command, "commands", {}).items():
        yield from command_sections(f"{name} {word}", inner, page, printed)


def parameter_rows(command: Any) -> list[Row]:
    shown = (one for one in command.params if one.name not in COMPLETION and not one.hidden)
    types = get_type_hints(command.callback) if command.callback else {}
    return [parameter_row(one, types[one.name]) for one in shown]


def parameter_row(parameter: Any, annotation: Any) -> Row:
    name, meaning = parameter.metavar or parameter.name.upper(), parameter.help or ""
    for part in parts_of(annotation):
        if isinstance(part, EnumType):
            name = "|".join(map(str, part.__members__.values()))
    if parameter.param_type_name == "option":
        flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
        name = flags if parameter.is_flag else f"{flags} {name}"
    if meaning and parameter.multiple and "repeat" not in meaning.lower():
        meaning += " It may be repeated."
    default = parameter.default
    if parameter.required:
        return Row(name, REQUIRED, meaning)
    if default is None or default is False:
        return Row(name, NO_DEFAULT, meaning)
    return Row(name, default.as_posix() if isinstance(default, PurePath) else str(default), meaning)


def pages() -> dict[str, str]:
    """The text of each page, by its file name."""
    made = {"keys": keys_page(), "model-options": models_page(), "commands": commands_page()}
    return {f"{name}.md": "\n\n".join(blocks) + "\n" for name, blocks in made.items()}


if __name__ == "__main__":
    for file, content in pages().items():
        (FOLDER / file).write_text(content, encoding="utf-8", newline="\n")
