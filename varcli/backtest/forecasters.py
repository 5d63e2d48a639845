"""The forecaster of a model for one book, which depends on the instruments that it holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from varcli.backtest.drift import WithDrift
from varcli.models.core.attribution import ContributionRequest, Contributions, attribute
from varcli.models.core.contract import Estimator, Forecaster, Model, Request, Side
from varcli.models.core.distribution import Distribution
from varcli.models.core.origin import Origin
from varcli.portfolio.pricing import Pricing


def forecaster_for(pricing: Pricing, model: Model, request: Request) -> Forecaster:
    forecaster, needs = model.forecaster(request), model.needs()
    if not pricing.instruments or not needs.book_returns or needs.own_past:
        return forecaster
    forecaster = WithDrift(forecaster, needs.adds_days)
    if pricing.curved and request.longer and (by_factor := model.by_factor()):
        return _PricingOptions(forecaster, by_factor(request))
    return forecaster


@dataclass(frozen=True)
class _PricingOptions:
    """`by_factor` serves beyond one day, on the days when the book holds something curved."""

    usual: Forecaster
    by_factor: Forecaster

    @property
    def estimators(self) -> Sequence[Estimator[Any]]:
        return [*self.usual.estimators, *self.by_factor.estimators]

    def predict(self, origin: Origin, side: Side, horizon: int) -> Distribution:
        return self._chosen(origin, horizon).predict(origin, side, horizon)

    def attribution(self, origin: Origin, request: ContributionRequest) -> Contributions | None:
        return attribute(self._chosen(origin, request.horizon), origin, request)

    def _chosen(self, origin: Origin, horizon: int) -> Forecaster:
        held = origin.snapshot.instruments.held if origin.snapshot.instruments else ()
        adds_up = horizon == 1 or all(one.instrument.linear for one in held)
        return self.usual if adds_up else self.by_factor
