"""The generated reference pages are current, and leave nothing out or unexplained."""

import re

import pytest

from tools.write_reference import COMMAND, FOLDER, pages
from varcli.experiment.schema import experiment_schema
from varcli.models.registry import MODELS

BUILT_IN = {name: model for name, model in MODELS.items() if model.is_built_in()}


@pytest.fixture(scope="module")
def generated():
    return pages()


def sections(page):
    """The text under each heading."""
    return dict(re.findall(r"(?ms)^##+ ([^\n]+)\n(.*?)(?=^#|\Z)", page))


def keys_of(schema, path=()):
    """The path and the schema of each key of a JSON Schema, to any depth."""
    for key, inner in schema.get("properties", {}).items():
        yield (*path, key), inner
        if key != "models" or path:  # the keys of its entries are the models' options
            yield from keys_of(inner, (*path, key))
    for inner in [
        *schema.get("anyOf", []),
        schema.get("items"),
        schema.get("additionalProperties"),
    ]:
        if isinstance(inner, dict):
            yield from keys_of(inner, path)


def test_the_pages_are_current(generated):
    stale = [name for name, text in generated.items() if (FOLDER / name).read_text("utf-8") != text]
    assert not stale, f"docs/reference is behind the code; run `{COMMAND}`"


def test_every_key_is_listed_in_its_section_and_described_to_editors(generated):
    listed = sections(generated["keys.md"])
    keys = dict(keys_of(experiment_schema()))
    assert {("data", "fx", "per"), ("portfolios", "cash"), ("stress", "from")} <= keys.keys()
    for (*section, key), schema in keys.items():
        assert schema.get("description"), (*section, key)
        assert f"\n| `{key}` |" in listed[".".join(section) or "Top level"], (*section, key)


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_option_of_a_model_is_listed_and_described(generated, name):
    section = sections(generated["model-options.md"])[name]
    assert BUILT_IN[name].__doc__
    for option, field in BUILT_IN[name].model_fields.items():
        assert field.description, option
        assert f"`{option}`" in section


def test_every_command_and_flag_is_described(generated):
    commands = sections(generated["commands.md"])
    assert "| `NAME` | A name from `varcli data list`. Required. |" in commands["varcli data fetch"]
    assert [name for name, text in commands.items() if text.lstrip().startswith("See ")] == []
    assert re.findall(r"(?m)^.*\|  \|$", generated["commands.md"]) == []
