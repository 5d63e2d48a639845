"""A JSON Schema of the experiment file, for an editor's completion and hints."""

from typing import Any

from varcli.experiment.backtest_spec import BacktestSpec, Schedule, TimeLimit
from varcli.experiment.gate_spec import Gate
from varcli.experiment.load import Outline
from varcli.instruments.registry import INSTRUMENTS
from varcli.market.spec import DataSpec
from varcli.models.catalogue import load_installed
from varcli.models.registry import kinds_of_entry
from varcli.options import Options
from varcli.portfolio.spec import PortfolioSpec
from varcli.portfolio.stress_spec import Scenario

Schema = dict[str, Any]
_PERCENT = {"type": "string", "pattern": r"^[-+.\deE]+ ?%?$"}  # YAML 1.1 reads 1e-2 as text too
_MODEL = "The model to run, or a list of models. `varcli models` shows their names."
TYPE_OF_INSTRUMENT = "`future`, `fx_forward`, `bond`, `option`, or an instrument of your own."
_NAME = "The entry's name in the results. In it, `{key}` stands for the value of any of its keys."


def experiment_schema() -> Schema:
    """It admits a little more than varcli does: `varcli check` has the last word."""
    load_installed()
    name = {"enum": list(kinds_of_entry())}
    entry = {
        "type": "object",
        "required": ["model"],
        "properties": {"model": _or_list(name) | {"description": _MODEL}},
        "allOf": [
            {"if": {"properties": {"model": {"const": kind}}}, "then": _entry(kind)}
            for kind in kinds_of_entry()
        ],
    }
    schema = _section(Outline)
    sections = {
        "data": _section(DataSpec),
        "portfolios": {"type": "object", "additionalProperties": _section(PortfolioSpec)},
        "instruments": _or_list({"anyOf": [{"type": "string"}, _instruments()]}),
        "backtest": _section(BacktestSpec),
        "models": _or_list({"anyOf": [name, entry]}),
        "gates": _or_list(_section(Gate)),
        "stress": _or_list(_section(Scenario)),
    }
    for key, section in sections.items():
        schema["properties"][key] = section | _about(schema["properties"][key])
    data, portfolio = (schema["properties"][name] for name in ("data", "portfolios"))
    regressors = data["properties"]["regressors"]
    each = regressors["additionalProperties"]
    regressors["additionalProperties"] = _either(each, each["properties"]["transform"])
    data["properties"]["regressors"] = _either(regressors, _or_list({"type": "string"}))
    by_asset = [
        (data, "changes"),
        (data, "currencies"),
        (portfolio["additionalProperties"], "multiplier"),
    ]
    for section, key in by_asset:  # one value stands for every asset
        own = section["properties"][key]
        section["properties"][key] = _either(own, own["additionalProperties"])
    dialect = "http://json-schema.org/draft-07/schema#"
    return {"$schema": dialect, **schema, "description": "A varcli experiment"}


def _instruments() -> Schema:
    """A type that is not listed may be a user's."""
    rules = []
    for name, kind in INSTRUMENTS.items():
        terms = _section(kind)
        terms["properties"]["type"] = {}
        rules.append({"if": {"properties": {"type": {"const": name}}}, "then": terms})
    names = [{"enum": list(INSTRUMENTS)}, {"type": "string"}]
    name_of_type = {"anyOf": names, "description": TYPE_OF_INSTRUMENT}
    one = {"required": ["type"], "properties": {"type": name_of_type}, "allOf": rules}
    return {"type": "object", "additionalProperties": one}


def _entry(kind: str) -> Schema:
    schema = _section(kinds_of_entry()[kind])
    options = schema["properties"] | _section(Schedule)["properties"]
    keys = {"model": {}, "name": {"type": "string", "description": _NAME}}
    keys |= _section(TimeLimit)["properties"]
    schema["properties"] = keys | {option: _or_list(value) for option, value in options.items()}
    return schema


def _section(options: type[Options]) -> Schema:
    schema = options.model_json_schema()
    loosened: Schema = _as_written(schema, schema.pop("$defs", {}))
    return loosened


def _as_written(schema: Any, definitions: Schema) -> Any:
    """From the types after validation to what a file may say: percents, and one item for a list."""
    if isinstance(schema, list):
        return [_as_written(item, definitions) for item in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        return _as_written(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    inner = {
        key: _as_written(value, definitions) for key, value in schema.items() if key != "title"
    }
    about = _about(inner)
    match inner.get("type"):
        case "array" if "items" in inner:
            return about | {"anyOf": [inner["items"], inner]}
        case "number":
            return about | {"anyOf": [inner, _PERCENT]}
        case "string" if "enum" not in inner and "const" not in inner:
            return about | {"type": ["string", "number"]}  # a ticker such as 7203
    return inner


def _or_list(schema: Schema) -> Schema:
    return _either(schema, {"type": "array", "items": schema})


def _either(schema: Schema, other: Schema) -> Schema:
    return _about(schema) | {"anyOf": [schema, other]}


def _about(schema: Schema) -> Schema:
    """What an editor shows for a key, which it looks for at the top of the key's schema."""
    return {key: schema[key] for key in ("description", "default") if key in schema}
