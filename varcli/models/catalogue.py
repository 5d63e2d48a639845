"""The models by name: ours, those that users register, and those of installed packages."""

import difflib
import importlib.metadata
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar, overload

from pydantic import PlainSerializer, PlainValidator

from varcli.errors import InputError, suggest
from varcli.instruments.registry import register_instrument
from varcli.models.core.contract import Model
from varcli.models.custom.blame import explain
from varcli.models.custom.function import model_of_function
from varcli.models.custom.model import RiskModel
from varcli.models.from_file import FromFile
from varcli.options import invalid
from varcli.risk.instrument import Instrument
from varcli.streams import prints_to_stderr

_MISSPELT = 0.75  # a name at least this like a built-in one is taken for a slip
ENTRY_POINTS = "varcli.models"
# The textbooks' names, which are spelt nothing like ours.
_KNOWN_AS = {"historical": "hs", "riskmetrics": "ewma", "parametric": "vcv"}
_SPELLINGS: dict[str, str] = {}

Registered = TypeVar("Registered", bound=Callable[..., Any])


def _models() -> dict[str, type[Model]]:
    """The registry, in whichever process asks for it first.

    It cannot be imported above: it imports every model, and some have a model as an option.
    """
    from varcli.models.registry import MODELS

    return MODELS


@overload
def register(model: Registered, /, *, name: str | None = None) -> Registered: ...
@overload
def register(*, name: str) -> Callable[[Registered], Registered]: ...
def register(model: Any = None, /, *, name: str | None = None) -> Any:
    """Make a function, a `RiskModel` or an `Instrument` known by name, for a YAML file to use.

    In Python this is not needed: put the function or the class itself in `models`.

    Args:
        model: The function or class, which is returned unchanged.
        name: Its name in `models`; by default its own. Registering a name again replaces the
            earlier model, but the names of varcli's own models are refused.

    Example:
        >>> import varcli
        >>> @varcli.register
        ... def last_year(returns):
        ...     return returns[-250:]
        >>> results = varcli.run(dataset="arch-sample", models=["last_year"], forecasts=5)
        >>> results.coverage["model"][0]
        'last_year'
    """
    if model is None:
        return lambda model: register(model, name=name)
    if inspect.isclass(model) and issubclass(model, Instrument):
        return register_instrument(model, name or model.__name__)
    kind = _class_of(model)
    name = name or kind.__name__
    if (taken := _models().get(name.casefold())) and taken.is_built_in():
        raise InputError(
            f"'{name}' is one of varcli's own models; choose another name, "
            f'as in `@varcli.register(name="my_{name}")`'
        )
    _models()[name.casefold()], _SPELLINGS[name.casefold()] = kind, name
    return model


def find_entry(given: object) -> tuple[str, type[Model]]:
    """As `find_model`, for an entry of the grid, which may also be a file."""
    is_file = str(given).casefold() == "file" and "file" not in _models()
    return ("file", FromFile) if is_file else find_model(given)


def find_model(given: object) -> tuple[str, type[Model]]:
    """The name and the class of what an experiment gives as `model`: a name, function or class."""
    models = _models()
    if callable(given):
        kind = _class_of(given)
        names = (name for name, one in models.items() if one is kind)
        name = next(names, kind.__name__)
        return _SPELLINGS.get(name, name), kind
    name = str(given).casefold()
    faults = [] if name in models else load_installed(name)
    if name == "file" and name not in models:
        raise InputError("`file` has only finished forecasts, so no other model can build on it")
    if name not in models:
        meant = _KNOWN_AS.get(name, name)
        cure = suggest(meant, models)
        if not difflib.get_close_matches(meant, models, cutoff=_MISSPELT):
            cure += "" if cure.endswith(("?", ".")) else "."
            cure += " A model of your own needs `@varcli.register` and --plugin FILE.py"
        raise InputError("; ".join([f"unknown model '{given}'", *faults, cure]))
    return _SPELLINGS.get(name, name), models[name]


def load_installed(wanted: str | None = None) -> list[str]:
    """Register the models of installed packages, until one is `wanted`. Returns what went wrong."""
    points, faults = importlib.metadata.entry_points(group=ENTRY_POINTS), []
    for point in sorted(points, key=lambda point: point.name.casefold() != wanted):
        if wanted in _models():
            break
        try:
            with prints_to_stderr():
                loaded = point.load()
            if not inspect.ismodule(loaded):  # a module registers its own
                register(loaded, name=point.name)
        except Exception as error:  # it is another package's code
            faults.append(f"the entry point {point.value} cannot be loaded ({explain(error, {})})")
    return faults


def _class_of(model: Any) -> type[Model]:
    if not inspect.isclass(model):
        if not callable(model):
            raise InputError("only a function or a class can be registered")
        return model_of_function(model)
    if not issubclass(model, Model):
        raise InputError(f"the class {model.__name__} must be a subclass of `varcli.RiskModel`")
    if issubclass(model, RiskModel) and model.predict is RiskModel.predict:
        raise InputError(f"{model.__name__} needs a method `predict(self, history, fit)`")
    return model


def parse_model(given: object) -> Model:
    """A model that is an option of another: its name, or a mapping like a grid entry's."""
    if isinstance(given, Model):
        return given
    options = dict(given) if isinstance(given, Mapping) else {"model": given}
    if "model" not in options:
        raise invalid("`model` is missing; write it as {model: garch, dist: t}")
    try:
        _, kind = find_model(options.pop("model"))
    except InputError as error:
        raise invalid(str(error)) from None
    return kind.model_validate(options)


def _written(model: Model) -> str | dict[str, Any]:
    name, _ = find_model(type(model))
    options = model.model_dump(mode="json", exclude_unset=True)
    return {"model": name, **options} if options else name


Nested = Annotated[Model, PlainValidator(parse_model), PlainSerializer(_written)]
