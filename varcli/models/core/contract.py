"""What the runner and a model promise each other.

A `Model` is a set of options. It builds a `Forecaster`, which names the `Estimator`s that it needs
and turns their states into a distribution. The runner keeps them, so equal estimators share a fit.
"""

import functools
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, TypeVar, runtime_checkable

from varcli.errors import Key
from varcli.models.core.distribution import Distribution
from varcli.models.core.origin import FitError as FitError
from varcli.models.core.origin import Origin
from varcli.models.core.portfolio import Portfolio
from varcli.models.core.released import adopt_released_hooks
from varcli.options import Options

Side = Literal["long", "short"]

SOUND_WINDOW = 250  # returns: the fewest that tell how long a shock to volatility lasts


class Request(NamedTuple):
    """What will be asked of a model at every origin."""

    portfolio: Portfolio
    levels: tuple[float, ...]
    sides: tuple[Side, ...]
    horizons: tuple[int, ...]
    smoothed: bool = True  # as in `ContributionRequest`

    @property
    def longer(self) -> tuple[int, ...]:
        """The horizons beyond one day."""
        return tuple(horizon for horizon in self.horizons if horizon > 1)

    @property
    def position(self) -> Portfolio:
        """The released name of `portfolio`."""
        return self.portfolio


class Needs(NamedTuple):
    """What a model asks of the data and of the book. `|` joins those of a model's parts."""

    sound_window: int = 0  # returns that identify its parameters; fewer get a warning
    whole_past: bool = False  # it reads days before its window
    own_past: bool = False  # it is told to use the positions of earlier days, and not today's
    ranges: bool = False  # it uses daily ranges, which are read only if a model does
    ratios: bool = False  # it models log returns, so no factor may move by differences
    positive_value: bool = False  # it takes the logarithm of the portfolio's own value
    latest_days: bool = False  # a window of the past, such as a stressed one, will not do
    book_returns: bool = False  # it models the book's daily returns, and prices no scenarios
    adds_days: bool = False  # beyond one day, rather than scale by the root of time

    def __or__(self, other: "Needs") -> "Needs":
        return Needs._make(map(max, self, other))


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

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        adopt_released_hooks(cls)

    @abstractmethod
    def forecaster(self, request: Request) -> Forecaster: ...

    def by_factor(self) -> Callable[[Request], Forecaster] | None:
        """For a model of the book's daily returns: its `forecaster` for options beyond one day.

        What an option gains over several days is no sum of days' gains, so it must be priced again.
        """
        return None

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

    def needs(self) -> Needs:
        own_past = getattr(self, "holdings", None) == "historical"
        needs = Needs(own_past=own_past, latest_days=True, book_returns=True, adds_days=True)
        return functools.reduce(Needs.__or__, (model.needs() for model in self._nested()), needs)

    def supports_horizon(self, horizon: int) -> bool:
        """Whether it forecasts this far. If not, there are no such rows, and `notes` says why."""
        return True

    reaches = supports_horizon

    def named_portfolios(self) -> Iterable[Key]:
        """Where its options name a portfolio. Each key ends in the name, which must exist."""
        return ()

    def notes(self, horizons: Sequence[int]) -> list[str]:
        """What a reader of its results must know, each a phrase that follows the model's name."""
        return []

    def simulated_paths(self, horizon: int) -> int:
        return 0

    def sample_size(self, window: int, horizon: int) -> int | None:
        """How many observations the quantile is read from; None when it comes from a formula."""
        return None
