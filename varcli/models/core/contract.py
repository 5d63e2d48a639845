"""What the runner and a model promise each other.

A `Model` is a set of options. It builds a `Forecaster`, which names the `Estimator`s that it needs
and turns their states into a distribution. The runner keeps them, so equal estimators share a fit.
"""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, TypeVar, runtime_checkable

from varcli.arrays import Floats
from varcli.errors import Key
from varcli.models.core.distribution import Distribution
from varcli.models.core.origin import FitError as FitError
from varcli.models.core.origin import Origin, Position
from varcli.options import Options

Side = Literal["long", "short"]

SOUND_WINDOW = 250  # returns: the fewest that tell how long a shock to volatility lasts


class Request(NamedTuple):
    """What will be asked of a model at every origin."""

    position: Position
    levels: tuple[float, ...]
    sides: tuple[Side, ...]
    horizons: tuple[int, ...]


class State(Protocol):
    """An estimate, and what it implies at one origin. It is never changed once returned."""

    def parameters(self) -> Mapping[str, float]:
        """For the fits table. A name like `flag_poor_sample`, at 1, also raises a warning."""
        ...


S = TypeVar("S", bound=State)


class Estimator(Protocol[S]):
    """What a model estimates. It may raise `FitError`, and read earlier estimators' states."""

    @property
    def key(self) -> str:
        """Equal for estimators that would give the same states."""
        ...

    def fit(self, origin: Origin, previous: S | None) -> S:
        """Estimate on this origin's window, starting from the last state when there is one."""
        ...

    def advance(self, origin: Origin, state: S) -> S:
        """Keep the parameters, and bring the rest up to this origin."""
        ...


class Forecaster(Protocol):
    @property
    def estimators(self) -> Sequence[Estimator[Any]]:
        """In dependency order: an estimator comes after any whose state it uses."""
        ...

    def predict(self, origin: Origin, side: Side, horizon: int) -> Distribution:
        """The distribution of this side's return over the horizon. May raise `FitError`."""
        ...


@runtime_checkable
class HasContributions(Protocol):
    def contributions(
        self, origin: Origin, side: Side, horizon: int, levels: Sequence[float]
    ) -> Floats | None:
        """A forecaster's mean of each level's tail, by position; None where it cannot be split.

        `HasAttribution` says more, and is asked first.
        """
        ...


@runtime_checkable
class OfEachAsset(Protocol):
    """An estimator that knows each asset, so that a trade does not call for a refit.

    Its `advance` must cope with assets that have come or gone since the fit.
    """

    @property
    def of_each_asset(self) -> bool: ...


class Model(Options):
    """The options of one grid entry. The first line of a subclass's docstring describes it."""

    # Origins in a block of work. Each block starts cold, and runs on one core.
    block: ClassVar[int] = 250
    # Its estimators read only the assets' returns, so portfolios on the same assets share them.
    asset_level: ClassVar[bool] = False

    @abstractmethod
    def forecaster(self, request: Request) -> Forecaster: ...

    def identity(self) -> str:
        """Equal for models with the same forecasts. JSON would lose nested classes and infinity."""
        return repr(self) + "".join(model.identity() for model in self._nested())

    @classmethod
    def is_built_in(cls) -> bool:
        return cls.__module__.startswith("varcli.models.") and ".custom." not in cls.__module__

    def cacheable(self) -> bool:
        """Only varcli's own code is hashed. A user's may read anything, so it is always run."""
        return self.is_built_in() and all(model.cacheable() for model in self._nested())

    def modules(self) -> set[str]:
        """The names of the modules that define it, and the models among its options."""
        return {type(self).__module__}.union(*(model.modules() for model in self._nested()))

    def _nested(self) -> list["Model"]:
        return [value for value in vars(self).values() if isinstance(value, Model)]

    def least_window(self, assets: int) -> int:
        """The fewest returns on which the model can be estimated."""
        return 2

    def sound_window(self) -> int:
        """The fewest returns that identify its parameters. A shorter window gets a warning."""
        return max((model.sound_window() for model in self._nested()), default=0)

    def reads_before_window(self) -> bool:
        """Whether its forecasts depend on all the past, whatever the window."""
        return False

    def reads_own_past(self) -> bool:
        """Whether it is told to use the positions of earlier days, and not today's."""
        told = getattr(self, "holdings", None) == "historical"
        return told or any(model.reads_own_past() for model in self._nested())

    def reads_ranges(self) -> bool:
        """Whether it uses the assets' daily ranges, which are read only if a model does."""
        return any(model.reads_ranges() for model in self._nested())

    def takes_absolute(self) -> bool:
        """Whether it can forecast a book with a series that moves by differences."""
        return all(model.takes_absolute() for model in self._nested())

    def can_be_stressed(self) -> bool:
        """Whether its forecast is of its window as a whole, so that any past window will serve."""
        return False

    def reaches(self, horizon: int) -> bool:
        """Whether it forecasts this far. If not, there are no such rows, and `notes` says why."""
        return True

    def named_portfolios(self) -> Iterable[Key]:
        """Where its options name a portfolio. Each key ends in the name, which must exist."""
        return ()

    def notes(self, horizons: Sequence[int]) -> list[str]:
        """What a reader of its results must know, each a phrase that follows the model's name."""
        return []

    def simulated_paths(self, horizon: int) -> int:
        return 0

    def needs_positive_value(self) -> bool:
        """Whether it takes the logarithm of the portfolio's own value."""
        return False

    def sample_size(self, window: int, horizon: int) -> int | None:
        """How many observations the quantile is read from; None when it comes from a formula."""
        return None
