"""`varcli models`: the model catalogue."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, get_args

import typer

from varcli.cli.messages import warn
from varcli.cli.options import Plugins

if TYPE_CHECKING:
    from pydantic.fields import FieldInfo

    from varcli.options import Options

NO_DEFAULT, REQUIRED = "-", "required"
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


class Row(NamedTuple):
    """One key or option, as the console and the manual's tables show it."""

    name: str
    default: str
    meaning: str
    bounds: str = ""  # the manual leaves them to the error that a user gets


def models(
    name: Annotated[str | None, typer.Argument(help="The model whose options to show.")] = None,
    plugin: Plugins = None,
) -> None:
    """List the models, or show one model's options."""
    from varcli.models.catalogue import find_entry, load_installed
    from varcli.models.registry import kinds_of_entry
    from varcli.reporting.text import print_paragraph, print_table

    if name is None:
        warn(load_installed())
        rows = [[kind, summary(model)] for kind, model in kinds_of_entry().items()]
        print_table("", ["model", "what it is"], rows)
        print_paragraph("`varcli models NAME` shows a model's options.")
        return
    kind, model = find_entry(name)
    rows = [
        [row.name, row.default, f"{row.meaning}\n{row.bounds}".strip()]
        for row in option_rows(model)
    ]
    print_table(f"{kind}: {summary(model)}", ["option", "default", "meaning"], rows)
    print_paragraph("Every model also takes `name`, `window` and `refit_every`.")


def summary(model: type) -> str:
    """The first line of a model's docstring."""
    return (model.__doc__ or "").strip().partition("\n")[0]


def option_rows(options: type["Options"]) -> list[Row]:
    """A row for each option of a model, or for each key of a section of the experiment file."""
    return [
        Row(field.alias or name, _default(field), _meaning(field), _bounds(field))
        for name, field in options.model_fields.items()
    ]


def _default(field: "FieldInfo") -> str:
    if field.is_required():
        return REQUIRED
    return _as_yaml(field.get_default(call_default_factory=True))


def _meaning(field: "FieldInfo") -> str:
    """The description, and on a line of their own the choices, unless it names them all."""
    from varcli.validation import choices

    lines = [description := field.description or ""]
    words = [str(word) for word in choices(field.annotation)]
    if not all(re.search(rf"\b{re.escape(word)}`", description) for word in words):
        lines.append(f"Choices: {', '.join(f'`{word}`' for word in words)}.")
    return "\n".join(filter(None, lines))


def _bounds(field: "FieldInfo") -> str:
    bounds = [
        f"{phrase} {getattr(part, bound)}"
        for part in parts_of(field)
        for bound, phrase in _BOUNDS.items()
        if isinstance(getattr(part, bound, None), int | float)
    ]
    return f"A value must be {' and '.join(bounds)}." if bounds else ""


def parts_of(given: Any) -> Iterator[Any]:
    """A field or a type, then the types and constraints within it, to any depth."""
    from pydantic.fields import FieldInfo

    yield given
    inner = [given.annotation, *given.metadata] if isinstance(given, FieldInfo) else get_args(given)
    for part in inner:
        yield from parts_of(part)


def _as_yaml(default: object) -> str:
    if default is None or (isinstance(default, tuple | dict) and not default):
        return NO_DEFAULT
    if isinstance(default, tuple):
        return f"[{', '.join(map(_as_yaml, default))}]"
    return str(default).lower() if isinstance(default, bool) else str(default)
