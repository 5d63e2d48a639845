"""The `component` model, and `auto`, a fixed recipe of two such filters and a tail."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from varcli.models.component.estimation import Asymmetry
from varcli.models.component.filter import LEAST_WINDOW, ComponentFilter
from varcli.models.component.outlook import WithOutlook
from varcli.models.core.contract import Forecaster, Needs, Request
from varcli.models.core.filtered import FilterTimesTail
from varcli.models.core.horizons import ScalableModel
from varcli.models.core.portfolio import HoldingsOption
from varcli.models.core.simulated import PATHS, Paths
from varcli.models.filtered import FilteredModel, TailName, fitted_tail

UsesRanges = Annotated[
    bool,
    Field(
        description="Whether to use each day's high and low as well as its close, where the price "
        "file has valid ones."
    ),
]


def _as_number(given: object) -> object:
    """From an experiment file, every value arrives as text."""
    return int(given) if isinstance(given, str) and given.isdecimal() else given


class Component(FilteredModel):
    """Volatility with a fast and a slow component, driven by returns and daily ranges."""

    tail: TailName = Field("shrunk_evt", description=FilteredModel.model_fields["tail"].description)
    asymmetry: Asymmetry = Field(
        "sign",
        description="How the model lets falls and rises affect volatility differently: through "
        "the `sign` of each day's return, or through the recent `trend`.",
    )
    ranges: UsesRanges = True
    holdings: HoldingsOption = None

    def filter(self, request: Request) -> ComponentFilter:
        holdings = request.portfolio.holdings(self.holdings, "current")
        return ComponentFilter((self.asymmetry,), self.ranges, holdings)

    def least_window(self, assets: int) -> int:
        return LEAST_WINDOW

    def needs(self) -> Needs:
        return super().needs() | Needs(ranges=self.ranges)


class Auto(ScalableModel):
    """The default model: two `component` volatilities with Pareto tails. It needs no options."""

    recipe: Annotated[Literal[1, 2], BeforeValidator(_as_number)] = Field(
        2,
        description="The version of the method. An improved method gets a new number, so state it "
        "to keep your figures as they are. Recipes 1 and 2 differ only beyond one day.",
    )
    ranges: UsesRanges = True
    paths: Paths = PATHS

    def filter(self, request: Request) -> ComponentFilter:
        holdings = request.portfolio.holdings(None, "current")
        return ComponentFilter(("sign", "trend"), self.ranges, holdings)

    def cumulative(self, request: Request) -> FilterTimesTail:
        filters = self.filter(request)
        estimators = (filters, fitted_tail(filters.key, "shrunk_evt"))
        forecaster = FilterTimesTail if self.recipe == 1 else WithOutlook
        return forecaster(estimators, self.paths, max(request.horizons))

    def by_factor(self) -> Callable[[Request], Forecaster] | None:
        if self.recipe == 1 or self.scaling == "sqrt":
            return None
        from varcli.models.component.by_factor import replay_of_factors  # it is slow to import

        return partial(replay_of_factors, paths=self.paths)

    def least_window(self, assets: int) -> int:
        return LEAST_WINDOW

    def needs(self) -> Needs:
        return super().needs() | Needs(ranges=self.ranges)

    def simulated_paths(self, horizon: int) -> int:
        return self.paths if horizon > 1 and self.scaling != "sqrt" else 0
