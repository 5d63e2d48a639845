"""The `component` model, and `auto`, a fixed recipe of two such filters and a tail."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from varcli.models.component.estimation import Asymmetry
from varcli.models.component.filter import LEAST_WINDOW, ComponentFilter
from varcli.models.core.contract import Request
from varcli.models.core.filtered import FilteredModel, FilterTimesTail, TailName, fitted_tail
from varcli.models.core.horizons import ScalableModel
from varcli.models.core.origin import HoldingsOption
from varcli.models.core.simulated import PATHS, Paths

UsesRanges = Annotated[
    bool, Field(description="Use each day's high and low, where the file has sound ones")
]


class Component(FilteredModel):
    """Volatility with a fast and a slow component, driven by returns and daily ranges."""

    tail: TailName = Field("shrunk_evt", description=FilteredModel.model_fields["tail"].description)
    asymmetry: Asymmetry = Field(
        "sign", description="What tells falls from rises: each day's sign, or the recent trend"
    )
    ranges: UsesRanges = True
    holdings: HoldingsOption = None

    def filter(self, request: Request) -> ComponentFilter:
        holdings = request.position.holdings(self.holdings, "current")
        return ComponentFilter((self.asymmetry,), self.ranges, holdings)

    def least_window(self, assets: int) -> int:
        return LEAST_WINDOW

    def reads_ranges(self) -> bool:
        return self.ranges


class Auto(ScalableModel):
    """The default: a fixed recipe that was chosen by its forecasts, and needs no options."""

    recipe: Annotated[Literal[1], BeforeValidator(lambda given: 1 if given == "1" else given)] = (
        Field(
            1, description="Which recipe. Its figures stay as they are when a better one is added"
        )
    )
    ranges: UsesRanges = True
    paths: Paths = PATHS

    def filter(self, request: Request) -> ComponentFilter:
        holdings = request.position.holdings(None, "current")
        return ComponentFilter(("sign", "trend"), self.ranges, holdings)

    def cumulative(self, request: Request) -> FilterTimesTail:
        filters = self.filter(request)
        estimators = (filters, fitted_tail(filters.key, "shrunk_evt"))
        return FilterTimesTail(estimators, self.paths, max(request.horizons))

    def least_window(self, assets: int) -> int:
        return LEAST_WINDOW

    def reads_ranges(self) -> bool:
        return self.ranges

    def simulated_paths(self, horizon: int) -> int:
        return self.paths if horizon > 1 and self.scaling != "sqrt" else 0
