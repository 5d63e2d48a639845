"""The `models` section to its entries: a list as a value spans a grid."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

from pydantic import PydanticUndefinedAnnotation, PydanticUserError
from pydantic_core import PydanticSerializationError

from varcli.errors import InputError, Key, suggest
from varcli.experiment.backtest_spec import Schedule, TimeLimit
from varcli.experiment.naming import default_name, fill_template
from varcli.experiment.spec import Entry
from varcli.models.catalogue import find_entry
from varcli.models.combination.model import Combine
from varcli.models.core.contract import Model
from varcli.models.custom.model import RiskModel
from varcli.models.from_file import FromFile
from varcli.models.historical.stressed import Stressed
from varcli.models.registry import MODELS
from varcli.validation import quoted, validate

MOST_ENTRIES, MOST_MEMBERS = 10_000, 100
_PLAIN_OPTIONS = "an option must be a number, a text or a list of them; build other things in `fit`"


class Choice(NamedTuple):
    """One value of an option, and where it was written."""

    value: Any
    key: Key


class ModelGrid(NamedTuple):
    """One item of `models`, for one of the models that it names."""

    kind: str
    model: type[Model]
    axes: dict[str, list[Choice]]
    name: object
    timeout: float | None
    key: Key


def expand_models(models: object, schedule: Schedule, key: Key = ("models",)) -> tuple[Entry, ...]:
    """Every entry, in written order. `schedule` serves those that set none of their own."""
    if not models:
        raise InputError(f"there are no models; list some, as in `{key[-1]}: [hs, garch]`", key)
    grids = _all_grids(models, key)
    if (size := sum(map(_size, grids))) > MOST_ENTRIES:
        combines = any(grid.model is Combine for grid in grids)
        counted = "entries and members of combinations" if combines else "entries"
        raise InputError(
            f"the grid has {size:,} {counted}, over the limit of {MOST_ENTRIES:,}; "
            "shorten its lists",
            key,
        )
    entries = [
        (_entry(grid, dict(zip(grid.axes, point, strict=True)), schedule), grid.name is not None)
        for grid in grids
        for point in itertools.product(*grid.axes.values())
    ]
    return tuple(_told_apart(entries))


def _all_grids(models: object, key: Key) -> list[ModelGrid]:
    return [grid for item in _axis(models, key) for grid in _grids(*item)]


def _size(grid: ModelGrid) -> int:
    """How many entries it has, with the members of each combination, before any is made."""
    entries = math.prod(map(len, grid.axes.values()))
    choices = grid.axes.get("of", []) if grid.model is Combine else []
    members = sum(_size(part) for choice in choices if choice.value for part in _all_grids(*choice))
    return entries + members * entries // max(len(choices), 1)


def _find(given: object, key: Key) -> tuple[str, type[Model]]:
    if not (isinstance(given, str) or callable(given)):
        raise InputError(f"`model` is {quoted(given)}; {suggest(given, MODELS)}", key)
    try:
        name, model = find_entry(given)
        model.model_rebuild()
    except InputError as error:
        raise InputError(str(error), key) from None
    except (PydanticUserError, PydanticUndefinedAnnotation) as error:
        cause = error.message.partition(". ")[0]
        raise InputError(f"{_PLAIN_OPTIONS} ({cause})", key) from None
    return name, model


def _grids(item: object, key: Key) -> Iterator[ModelGrid]:
    options = dict(item) if isinstance(item, dict) else {"model": item}
    if isinstance(instance := options.get("model"), Model):
        chosen = instance.model_dump(exclude_unset=True)
        options = {name: _alone(value) for name, value in chosen.items()} | options
        options["model"] = type(instance)
    if "model" not in options:
        for option in options:
            if suggest(option, ["model"]).endswith("?"):
                raise InputError(f"unknown key '{option}'; did you mean 'model'?", (*key, option))
        raise InputError("`model` is missing; write an entry as {model: hs, window: 250}", key)
    name = options.pop("name", None)
    for choice in _axis(options.pop("model"), (*key, "model")):
        kind, model = _find(*choice)
        fields = {**model.model_fields, **Schedule.model_fields}
        axes, timeout = {}, None
        for option, value in options.items():
            if option == "timeout" and option not in fields:
                timeout = validate(TimeLimit, {option: value}, key).timeout
                continue
            if issubclass(model, RiskModel) and option in model.shadowed:
                cause = f"`{option}` has a meaning for every model, so {kind} would not be given it"
                raise InputError(f"{cause}; rename the function's argument", (*key, option))
            if option not in fields:
                raise InputError(
                    _unknown(option, kind, [*fields, "name", "timeout"]), (*key, option)
                )
            axes[option] = _axis(value, (*key, option), _is_tuple(fields[option].annotation))
        yield ModelGrid(kind, model, axes, name, timeout, key)


def _alone(value: object) -> object:
    """An option's value, written so that a list does not span a grid."""
    return [value] if isinstance(value, list) else value


def _unknown(option: str, kind: str, valid: list[str]) -> str:
    owners = [name for name, model in MODELS.items() if option in model.model_fields]
    if owners and kind in MODELS:
        return f"{kind} has no option '{option}'; it belongs to {', '.join(owners)}"
    meant = "decay" if option == "lambda" and "decay" in valid else option
    return f"unknown key '{option}' for {kind}; {suggest(meant, valid)}"


def _axis(value: object, key: Key, takes_list: bool = False) -> list[Choice]:
    if not isinstance(value, list):
        return [Choice(value, key)]
    if takes_list and not (value and all(isinstance(item, list) for item in value)):
        return [Choice(value, key)]
    if not value:
        raise InputError(f"`{key[-1]}` is an empty list; give it a value, or remove it", key)
    return [Choice(item, (*key, number)) for number, item in enumerate(value)]


def _is_tuple(annotation: Any) -> bool:
    origin = get_origin(annotation)
    if origin in (Union, UnionType, Annotated):
        return any(map(_is_tuple, get_args(annotation)))
    return bool({tuple, list} & {origin, annotation})


def _entry(grid: ModelGrid, point: dict[str, Choice], defaults: Schedule) -> Entry:
    options = {option: choice.value for option, choice in point.items()}
    timing = {name: options.pop(name, getattr(defaults, name)) for name in Schedule.model_fields}
    members: tuple[Entry, ...] = ()
    try:
        schedule = validate(Schedule, timing, grid.key)
        if grid.model is Combine:
            members = _members(options.get("of"), schedule, (*grid.key, "of"))
            options["of"] = [member.model for member in members]
        model = validate(grid.model, options, grid.key)
    except InputError as error:
        # The options were lifted out of their lists: point back at the item.
        option, *rest = error.key[len(grid.key) :] or ("",)
        if isinstance(option, str) and option in point:
            error.key = (*point[option].key, *rest)
        raise
    try:
        values = {"model": grid.kind, **schedule.model_dump(), **model.model_dump(mode="json")}
    except PydanticSerializationError as error:
        raise InputError(f"{_PLAIN_OPTIONS} ({error})", grid.key) from None
    if members:
        values["of"] = "+".join(member.name for member in members)
    if grid.name is None and isinstance(model, FromFile):
        name = model.label
    elif grid.name is None:
        name = default_name(values, point, type(model))
    else:
        name = fill_template(grid.name, values, (*grid.key, "name"))
    window = schedule.window if isinstance(schedule.window, int) else None
    if schedule.window == "stressed" and not members:  # a combination's is its members'
        if model.needs().latest_days:
            raise InputError(
                f"{name} forecasts from the latest days of its window, so a stressed one would "
                "mean nothing; use hs, or vcv without a `lookback`",
                point["window"].key if "window" in point else ("backtest", "window"),
            )
        model = Stressed(ordinary=model)
    if grid.timeout and model.cacheable():
        whom = "the member that is yours" if members else "a model of your own"
        raise InputError(
            f"{name} is one of varcli's own models, and takes no `timeout`; give it to {whom}",
            (*grid.key, "timeout"),
        )
    refit_every = None if schedule.refit_every == "never" else schedule.refit_every
    members = tuple(member.named(f"{name}/{member.name}") for member in members)
    return Entry(name, grid.kind, model, window, refit_every, grid.key, members, grid.timeout)


def _members(given: object, schedule: Schedule, key: Key) -> tuple[Entry, ...]:
    members = expand_models(given, schedule, key) if given else ()
    if not 2 <= len(members) <= MOST_MEMBERS:
        raise InputError(
            f"a combination needs 2 to {MOST_MEMBERS} members, and this has {len(members)}; list "
            "them as in {model: combine, of: [hs, {model: gjr, dist: skewt}]}",
            key,
        )
    return members


def _told_apart(entries: Sequence[tuple[Entry, bool]]) -> Iterator[Entry]:
    """Number the repeats of an unnamed entry, so that they are reported as tied."""
    repeats: Counter[str] = Counter()
    owners: dict[str, Key] = {}
    ours = {entry.name for entry, _ in entries if entry.model.is_built_in()}
    for entry, named in entries:
        name = entry.name
        if name in ours and not entry.model.is_built_in():
            cause = f"a model of yours and one of varcli's are both named '{name}'"
            raise InputError(f"{cause}; give yours another `name`", entry.key)
        if not named:
            repeats[name] += 1
            name += f"#{repeats[name]}" if repeats[name] > 1 else ""
        entry = entry.named(name)
        for name in (one.name for one in entry.family()):
            if name in owners:
                cure = "give each its own `name`"
                if owners[name] == entry.key:
                    cure = 'put the keys that vary in the name, as in "garch-{dist}"'
                raise InputError(f"two models are named '{name}'; {cure}", (*entry.key, "name"))
            owners[name] = entry.key
        yield entry
