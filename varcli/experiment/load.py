"""An experiment file, or a mapping like one, to an `Experiment`."""

import contextlib
import os
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from varcli.errors import InputError, Key, suggest
from varcli.experiment.backtest_spec import BacktestSpec
from varcli.experiment.document import MOST_BYTES, KeyPlaces, read_document
from varcli.experiment.fund_rules import LEVEL
from varcli.experiment.gate_spec import Gate
from varcli.experiment.grid import expand_models
from varcli.experiment.instruments import read_instruments
from varcli.experiment.keywords import with_settings
from varcli.experiment.spec import Experiment
from varcli.locations import user_path
from varcli.market.key_types import Text
from varcli.market.spec import DataSpec
from varcli.options import Options
from varcli.portfolio.spec import PortfolioSpec
from varcli.portfolio.stress_spec import Scenario
from varcli.portfolio.tags import tags_wanted
from varcli.validation import Section, quoted, validate

UNNAMED = "experiment"
LONGEST_FOLDER = 60
_TOP_LINE = re.compile(r"""^(output|name): +(["']?)(.+?)\2(?: +#.*| *)$""", re.MULTILINE)


class Outline(Options):
    """The top-level keys. Each section is validated by itself."""

    name: Text | None = Field(
        default=None,
        description="The title of the run. By default it is the name of the experiment file, "
        "without its suffix.",
    )
    data: Any = Field(
        description="The prices, returns or dataset to use. Relative paths in this section start "
        "at the folder of the experiment file."
    )
    instruments: Any = Field(
        default=None,
        description="A mapping from the name under which portfolios hold each instrument to its "
        "`type` and its terms; a file with those columns; or a list of these. A name may be a "
        "pattern, such as `ES*`. Anything else that they hold is a share or cash.",
    )
    portfolios: dict[Text, Any] | None = Field(
        default=None,
        description="A mapping from each portfolio's name to what it holds: units, values, "
        "trades, weights or a sum of other portfolios. By default each asset is a portfolio of one "
        "unit.",
    )
    backtest: Any = Field(
        default=None, description="Which forecasts are made, and how they are scored."
    )
    models: Any = Field(
        default="auto",
        description="The models to run, as one entry or a list. An entry is a model's name, or a "
        "mapping of `model` and that model's options.",
    )
    gates: Any = Field(
        default=None,
        description="Limits that make varcli exit with code 3 when they are broken, as one gate "
        "or a list of gates.",
    )
    stress: Any = Field(
        default=None,
        description="Stress scenarios to apply to the newest positions, as one scenario or a "
        "list. A scenario is a past period or a set of moves that you choose.",
    )
    seed: Annotated[int, Field(ge=0)] = Field(
        default=1, description="The seed from which every model's random numbers are derived."
    )
    output: Text | None = Field(
        default=None,
        description="The result folder, relative to the working directory. `--out` overrides it. "
        "By default it is `results/NAME`, where NAME is `name` with anything but letters, digits, "
        "`.`, `_` and `-` replaced by `-`.",
    )
    report: bool = Field(
        default=True,
        description="Whether to write an HTML page to the result folder: `report.html` for a "
        "backtest, or `forecast.html` for `varcli forecast`.",
    )


def load_experiment(
    given: str | os.PathLike[str] | Mapping[str, Any] | None, settings: Mapping[str, Any] = {}
) -> Experiment:
    """Validate an experiment, with `settings` in place of its own keys. Its data is not opened."""
    if given is None or isinstance(given, Mapping):
        content, source = _plain(given or {}), KeyPlaces()
    elif isinstance(given, str | os.PathLike):
        content, source = read_document(user_path(given))
    else:
        raise InputError(
            "the first argument is an experiment's file or mapping; give data by a keyword, as in "
            "`varcli.run(prices=frame, models=[...])`"
        )
    if not isinstance(content, dict):
        raise InputError(
            f"{source.place(())}: an experiment is a mapping with the keys `data` and `models`; "
            "`varcli init` writes a starter"
        )
    if settings:
        content = with_settings(content, {key: _plain(one, key) for key, one in settings.items()})
    with source.locating():
        outline = validate(Outline, content, ())
        data = validate(DataSpec, outline.data or {}, ("data",))
        portfolios = {
            name: validate(PortfolioSpec, spec or {}, ("portfolios", name))
            for name, spec in (outline.portfolios or {}).items()
        }
        gates = _gates(outline.gates)
        backtest = validate(BacktestSpec, outline.backtest or {}, ("backtest",))
        backtest = _with_rules(backtest, gates.values())
        base = source.path.parent if source.path else Path()
        instruments, tags = read_instruments(
            outline.instruments, data, base, tags_wanted(portfolios)
        )
        portfolios = {name: _tagged(spec, tags) for name, spec in portfolios.items()}
        _require_benchmarks(portfolios)
        derivatives = bool(instruments or data.pnl) or "absolute" in data.changes.values()
        if "measure" not in backtest.model_fields_set and derivatives and _unvalued(portfolios):
            backtest = backtest.model_copy(update={"measure": "pnl"})
        name = outline.name or (source.path.stem if source.path else UNNAMED)
        entries = expand_models(outline.models, backtest)
        require_reference(
            backtest.reference, [one.name for one in entries], ("backtest", "reference")
        )
        return Experiment(
            name=name,
            data=data,
            portfolios=portfolios,
            instruments=instruments,
            backtest=backtest,
            entries=entries,
            seed=outline.seed,
            output=_output(outline.output, name),
            base=base,
            source=source,
            gates=gates,
            report=outline.report,
            stress=_scenarios(outline.stress),
        )


def require_reference(reference: str | None, models: Collection[str], key: Key = ()) -> None:
    if reference is not None and reference not in models:
        raise InputError(
            f"the reference '{reference}' is none of the models; {suggest(reference, models)}", key
        )


def _with_rules(backtest: BacktestSpec, gates: Iterable[Gate]) -> BacktestSpec:
    """With the forecasts that each rule limits, and the one-day VaR that it backtests."""
    for gate in (gate for gate in gates if gate.rule):
        cases: dict[str, list[object]] = {
            "levels": [*backtest.levels, *gate.ruled_levels, LEVEL],
            "horizons": [*backtest.horizons, 1, *gate.ruled_horizons],
            "sides": [*backtest.sides, "long"],
        }
        distinct = {name: tuple(dict.fromkeys(own)) for name, own in cases.items()}
        backtest = backtest.model_copy(update=distinct)
    return backtest


def _tagged(spec: PortfolioSpec, tags: Mapping[str, dict[str, str]]) -> PortfolioSpec:
    """With the instruments' tags, which its own outrank. A sum gets them from its desks."""
    added = {tag: said | spec.tags.get(tag, {}) for tag, said in tags.items() if said}
    return spec.model_copy(update={"tags": spec.tags | added}) if added and not spec.sum else spec


def _require_benchmarks(portfolios: Mapping[str, PortfolioSpec]) -> None:
    for name, spec in portfolios.items():
        if spec.benchmark and (spec.benchmark == name or spec.benchmark not in portfolios):
            others = [other for other in portfolios if other != name]
            cure = suggest(spec.benchmark, others) if others else ""
            cure = cure if cure.endswith("?") else "add one, such as `{weights: {SPX: 1}}`"
            raise InputError(
                f"there is no other portfolio '{spec.benchmark}'; {cure}",
                ("portfolios", name, "benchmark"),
            )


def _unvalued(portfolios: Mapping[str, PortfolioSpec]) -> bool:
    """The experiment decides this, not a file of positions, so that no trade changes the unit."""
    in_units = [spec for spec in portfolios.values() if spec.in_units]
    return not portfolios or any(not spec.has_stated_value for spec in in_units)


def _items(section: type[Section], given: object, name: str) -> dict[Key, Section]:
    """A section that is one mapping, or a list of them."""
    written: dict[Key, object] = {(name,): given} if given else {}
    if isinstance(given, list):
        written = {(name, number): item for number, item in enumerate(given)}
    return {key: validate(section, item, key) for key, item in written.items()}


def _gates(given: object) -> dict[Key, Gate]:
    return _items(Gate, given, "gates")


def _scenarios(given: object) -> dict[Key, Scenario]:
    scenarios, names = _items(Scenario, given, "stress"), set()
    for key, scenario in scenarios.items():
        if scenario.name in names:
            raise InputError(
                f"two stresses are named '{scenario.name}'; rename one", (*key, "name")
            )
        names.add(scenario.name)
    return scenarios


def load_gates(given: object) -> tuple[dict[Key, Gate], KeyPlaces]:
    """The `gates` section of a YAML file, which may be an experiment; or that section itself."""
    section, source = _plain(given), KeyPlaces()
    if isinstance(given, str | os.PathLike):
        content, source = read_document(user_path(given))
        if not (section := content.get("gates") if isinstance(content, dict) else None):
            raise InputError(
                f"{given}: there is no `gates` section; add `gates: {{worst_zone: green}}`"
            )
    with source.locating():
        return _gates(section), source


def output_of(path: Path) -> Path:
    """An experiment's result folder, as far as a file that may be invalid tells it."""
    keys: dict[str, object] = {}
    try:
        content, _ = read_document(path)
        keys = content if isinstance(content, dict) else {}
    except InputError:
        with (
            contextlib.suppress(OSError),
            path.open(encoding="utf-8-sig", errors="replace") as file,
        ):
            keys = {key: value for key, _, value in _TOP_LINE.findall(file.read(MOST_BYTES))}
    output, name = (keys.get(key) for key in ("output", "name"))
    return _output(str(output) if output else None, str(name or path.stem))


def default_folder(name: str) -> Path:
    """Without separators or leading dots, a name cannot lead out of `results`."""
    return Path("results", re.sub(r"[^\w.-]+", "-", name)[:LONGEST_FOLDER].strip(".-") or UNNAMED)


def _output(given: str | None, name: str) -> Path:
    if given is None:
        return default_folder(name)
    if not given.isprintable():
        raise InputError(
            f"`output` has a control character: {quoted(given)!a}; "
            "put a Windows path in single quotes, or in none",
            ("output",),
        )
    return user_path(given, ("output",))


def _plain(given: object, key: str = "") -> object:
    """Python's many containers as the dicts and lists that a file gives. Data stays as it is."""
    if isinstance(given, Mapping):
        return {str(name): _plain(value, str(name)) for name, value in given.items()}
    if isinstance(given, list | tuple | range):
        return [_plain(item) for item in given]
    if isinstance(given, np.ndarray | np.number | pd.Index) and key not in (
        "prices",
        "returns",
        "pnl",
    ):
        return given.tolist()
    return given
