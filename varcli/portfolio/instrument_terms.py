"""An instrument from its written terms, and back."""

import inspect
from collections.abc import Sequence
from typing import Any

from varcli.errors import InputError, Key, suggest
from varcli.instruments.forward import FxForward
from varcli.instruments.registry import INSTRUMENTS, type_of
from varcli.market.key_types import as_code
from varcli.market.reading.cells import title_of
from varcli.models.catalogue import load_installed
from varcli.models.custom.blame import explain
from varcli.risk.instrument import Contract, Instrument
from varcli.validation import validate


def written(instrument: Contract) -> dict[str, Any]:
    """As JSON-ready values that load again."""
    terms = instrument.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
    return {"type": type_of(instrument), **terms}


def instrument_of(given: object, key: Key) -> Contract:
    if isinstance(given, Contract):
        instrument = given
    elif isinstance(given, dict) and "type" in given:
        terms = {name: value for name, value in given.items() if name != "type"}
        instrument = validate(_kind(given["type"], (*key, "type")), terms, key)
    else:
        raise InputError("an instrument is a mapping of its `type` and its terms; add `type`", key)
    if isinstance(instrument, Instrument):
        _require_factors(instrument, key)
    return instrument.model_copy(update=_currencies(instrument, key))


def without_tags(given: object, tags: Sequence[str], key: Key) -> tuple[object, dict[str, str]]:
    """Its terms, and its tags: those under `tags`, and any key of these that its type lacks."""
    if not (isinstance(given, dict) and "type" in given):
        return given, {}
    fields = _kind(given["type"], (*key, "type")).model_fields
    own = {"type", *fields, *(field.alias for field in fields.values())}
    titles = {title_of(tag).replace(" ", "_"): tag for tag in tags} | {tag: tag for tag in tags}
    terms, found = dict[str, object](), dict[str, str]()
    for name, value in given.items():
        if name == "tags" and name not in own and isinstance(value, dict):
            found |= {tag: str(group) for tag, group in value.items()}
        elif name in titles and name not in own:
            found[titles[name]] = str(value)
        else:
            terms[name] = value
    return terms, found


def _currencies(instrument: Contract, key: Key) -> dict[str, str]:
    """Its terms that are currencies, as their codes."""
    codes = {}
    for term in ("buy", "sell", "currency") if isinstance(instrument, FxForward) else ("currency",):
        try:
            if given := getattr(instrument, term):
                codes[term] = as_code(given)
        except ValueError as error:
            raise InputError(str(error), (*key, term)) from None
    if "sell" in codes and codes.setdefault("currency", codes["sell"]) != codes["sell"]:
        raise InputError("a forward is valued in `sell`; remove `currency`", (*key, "currency"))
    return codes


def _require_factors(instrument: Instrument, key: Key) -> None:
    try:
        factors = instrument.factors()
    except Exception as error:  # it is the user's code
        raise InputError(f"it cannot be used: {explain(error, {})}", key) from None
    if isinstance(factors, str) or not factors:
        raise InputError("`factors` must return a list of one name or more", key)


def _kind(given: object, key: Key) -> type[Contract]:
    if not (inspect.isclass(given) and issubclass(given, Contract)):
        name = str(given).casefold().replace(" ", "_")
        if name not in INSTRUMENTS:
            load_installed()
        if name not in INSTRUMENTS:
            own = "One of your own needs `@varcli.register` and --plugin FILE.py"
            cure = f"{suggest(given, INSTRUMENTS).rstrip('.')}. {own}".replace("?.", "?")
            raise InputError(f"unknown type of instrument '{given}'; {cure}", key)
        given = INSTRUMENTS[name]
    if lacking := sorted(given.__abstractmethods__):
        raise InputError(f"{given.__name__} needs a method `{lacking[0]}`", key)
    return given
