"""A validated, frozen experiment."""

import contextlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from varcli.errors import InputError, Key, suggest
from varcli.experiment.backtest_spec import BacktestSpec
from varcli.experiment.document import KeyPlaces
from varcli.experiment.gate_spec import Gate
from varcli.market.spec import DataSpec
from varcli.models.combination.model import Combine
from varcli.models.core.contract import Model
from varcli.models.from_file import FromFile
from varcli.models.historical.stressed import Stressed
from varcli.portfolio.instrument_terms import written
from varcli.portfolio.spec import PortfolioSpec
from varcli.portfolio.stress_spec import Scenario
from varcli.risk.instrument import Contract


@dataclass(frozen=True)
class Entry:
    """One point of the model grid."""

    name: str
    kind: str  # its name in the registry
    model: Model
    window: int | None  # None: expanding
    refit_every: int | None  # None: never
    key: Key  # the item of `models` that it came from
    members: tuple["Entry", ...] = ()  # of a combination, each named `its name/their own`
    timeout: float | None = None  # seconds for each origin

    def family(self) -> list["Entry"]:
        """Itself, and its members to any depth."""
        return [self, *(one for member in self.members for one in member.family())]

    def short_name(self, member: "Entry") -> str:
        return member.name.removeprefix(f"{self.name}/")

    def named(self, name: str) -> "Entry":
        members = tuple(one.named(f"{name}/{self.short_name(one)}") for one in self.members)
        return replace(self, name=name, members=members)

    def days_back(self, horizon: int) -> int:
        """How many earlier origins' forecasts by its members its own may rest on."""
        if not isinstance(self.model, Combine):
            return 0
        return self.model.days_back(horizon) + max(one.days_back(horizon) for one in self.members)

    @property
    def is_read(self) -> bool:
        """Whether its forecasts come from a file."""
        return isinstance(self.model, FromFile)

    @property
    def stressed(self) -> bool:
        if self.members:
            return all(member.stressed for member in self.members)
        return isinstance(self.model, Stressed)

    @property
    def written_window(self) -> int | str:
        return self.window or ("stressed" if self.stressed else "expanding")

    def resolved(self) -> dict[str, Any]:
        options = self.model.ordinary if isinstance(self.model, Stressed) else self.model
        members = [one.resolved() | {"name": self.short_name(one)} for one in self.members]
        return {
            "name": self.name,
            "model": self.kind,
            "window": self.written_window,
            "refit_every": self.refit_every or "never",
            **({"of": members} if members else {}),
            **({"timeout": self.timeout} if self.timeout else {}),
            **options.model_dump(mode="json"),
        }


@dataclass(frozen=True)
class Experiment:
    """Everything that an experiment file says, with its defaults filled in."""

    name: str
    data: DataSpec
    portfolios: Mapping[str, PortfolioSpec]
    backtest: BacktestSpec
    entries: tuple[Entry, ...]
    seed: int
    output: Path
    base: Path  # where the relative paths of `data` start
    source: KeyPlaces = field(default_factory=KeyPlaces, compare=False, repr=False)
    gates: Mapping[Key, Gate] = field(default_factory=dict)  # by where each is written
    report: bool = True
    stress: Mapping[Key, Scenario] = field(default_factory=dict)  # likewise
    instruments: Mapping[str, Contract] = field(default_factory=dict)

    @property
    def with_members(self) -> list[Entry]:
        return [one for entry in self.entries for one in entry.family()]

    @property
    def forecasting(self) -> list[Entry]:
        """The entries that are run: in place of each combination, its members."""
        return [entry for entry in self.with_members if not entry.members]

    @property
    def reads_ranges(self) -> bool:
        return any(entry.model.needs().ranges for entry in self.entries)

    @property
    def has_rule(self) -> bool:
        return any(gate.rule for gate in self.gates.values())

    @property
    def benchmarks(self) -> list[str]:
        """The portfolios that others are compared with."""
        named = [gate.benchmark for gate in self.gates.values()]
        named += [spec.benchmark for spec in self.portfolios.values()]
        return [*dict.fromkeys(filter(None, named))]

    def resolved(self) -> dict[str, Any]:
        """The experiment as JSON-ready values, with the grid expanded. It loads again as it is."""
        instruments = {name: written(terms) for name, terms in self.instruments.items()}
        return {
            "name": self.name,
            "data": self.data.model_dump(mode="json"),
            **({"instruments": instruments} if instruments else {}),
            "portfolios": {
                name: spec.model_dump(mode="json") for name, spec in self.portfolios.items()
            },
            "backtest": self.backtest.model_dump(mode="json"),
            "models": [entry.resolved() for entry in self.entries],
            "gates": [gate.written(self.backtest.measure) for gate in self.gates.values()],
            "stress": [one.model_dump(mode="json", by_alias=True) for one in self.stress.values()],
            "seed": self.seed,
            "output": str(self.output),
            "report": self.report,
        }

    def named_portfolios(self) -> list[str]:
        """The portfolios that its gates and its models' options name."""
        options = [str(key[-1]) for one in self.forecasting for key in one.model.named_portfolios()]
        gated = (name for gate in self.gates.values() for name in gate.portfolios or ())
        return [*options, *self.benchmarks, *gated]

    def stressed_models(self) -> dict[str, str]:
        """For each model, the first stressed entry of its own kind, or else of any."""
        stressed = [entry for entry in self.entries if entry.stressed]
        return {
            entry.name: min(stressed, key=lambda other: other.kind != entry.kind).name
            for entry in self.entries
            if stressed and not entry.stressed
        }

    def check_portfolio_names(self, known: Collection[str]) -> None:
        """Refuse a model's option for a portfolio that is not there. Only the data can tell."""
        for entry in self.forecasting:
            for key in entry.model.named_portfolios():
                if key[-1] not in known:
                    message = f"there is no portfolio '{key[-1]}'; {suggest(key[-1], known)}"
                    raise InputError(message, (*entry.key, *key))

    def locating(self) -> contextlib.AbstractContextManager[None]:
        """Within this, an `InputError` with a key gets the file and the line in front."""
        return self.source.locating()
