"""The Bayesian VAR(1)-MSF-SBEKK type I model (Osiewalski and Pajor, 2010), and its one-asset case.

r_t = intercept + r_{t-1} slopes + e_t, where e_t is normal with covariance g_t H_t: ln g_t is a
latent AR(1) process and H_t a scalar BEKK one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from varcli.arrays import Floats, Ints
from varcli.models.core.attribution import ContributionRequest, Contributions, by_scenarios
from varcli.models.core.contract import FitError, Model, Needs, Request, Side
from varcli.models.core.origin import Origin
from varcli.models.core.portfolio import HoldingsOption, Past
from varcli.models.core.simulated import PATHS, Paths, Simulated
from varcli.models.msf.autoregression import least_squares
from varcli.models.msf.parameters import Variant
from varcli.models.msf.posterior import Posterior
from varcli.models.msf.predictive import Simulation
from varcli.models.msf.sampler import sample_posterior
from varcli.risk.scenarios import Scenarios

WILD_FACTOR = 2.0  # a sigma^2; Student's t with three degrees of freedom needs about 1
MANY_UNCHANGED = 0.05


@dataclass(frozen=True)
class Sampler:
    key: str
    variant: Variant
    draws: int
    holdings: Past | None  # None models the assets, rather than the portfolio

    def fit(self, origin: Origin, previous: Posterior | None) -> Posterior:
        names = sorted(factor.series for factor in origin.history.factors)
        rng = origin.random(self.key, origin.portfolio.name if self.holdings else names)
        returns = self._returns(origin)
        alike = previous and len(previous.last_returns) == returns.shape[1]
        earlier = previous.clouds if previous and alike else ()
        mean = least_squares(returns)
        posterior = sample_posterior(returns, mean, self.variant, self.draws, earlier, rng)
        # The factor can dive to meet each unchanged price, and its variance then inflates VaR.
        wild = posterior.weights @ posterior.draws.sigma**2 > WILD_FACTOR
        if wild and (returns == 0).all(axis=1).mean() > MANY_UNCHANGED:
            raise FitError("unchanged prices have collapsed the distribution")
        return posterior

    def advance(self, origin: Origin, state: Posterior) -> Posterior:
        return state.advanced(self._returns(origin))

    def _returns(self, origin: Origin) -> Floats:
        if self.holdings is None:
            return 100 * np.log1p(
                origin.history.moves(origin.since(origin.start))[:, _by_name(origin)]
            )
        returns = origin.returns(self.holdings)[:, None] / _exposure(origin)
        return 100 * (returns if origin.portfolio.logarithmic else np.log1p(returns))


def _exposure(origin: Origin) -> float:
    """To the one series that is modelled: for a book that is sold short, the basket sold."""
    sold = origin.sold_short and not origin.portfolio.logarithmic
    return float(origin.weights.sum()) if sold else 1.0


def _by_name(origin: Origin) -> Ints:
    """One order for all portfolios on these factors, so that they can share a posterior."""
    factors = origin.history.factors
    return np.array(sorted(range(len(factors)), key=factors.__getitem__))


@dataclass(frozen=True)
class Predictive:
    estimators: tuple[Sampler]
    paths: int
    horizons: tuple[int, ...]

    def predict(self, origin: Origin, side: Side, horizon: int) -> Simulated:
        if self not in origin.memo:
            simulation, seen, factors = (
                self._simulation(origin, max(self.horizons)),
                origin,
                _by_name(origin),
            )
            if self.estimators[0].holdings:  # the book is the one factor
                alone = type(origin.snapshot)(np.array([_exposure(origin)]))
                seen, factors = replace(origin, snapshot=alone), np.zeros(1, np.int64)
            gains = seen.priced(simulation.batches(factors, self.horizons))
            origin.memo[self] = gains, simulation.clusters
        gains, clusters = origin.memo[self]
        gains = gains[self.horizons.index(horizon)]
        return Simulated(gains if side == "long" else -gains, clusters)

    def attribution(self, origin: Origin, request: ContributionRequest) -> Contributions | None:
        def batches() -> Iterator[Scenarios]:
            simulation = self._simulation(origin, request.horizon)
            return simulation.batches(_by_name(origin), (request.horizon,))

        of_the_book = self.estimators[0].holdings
        return None if of_the_book else by_scenarios(origin, request, batches, Simulated)

    def _simulation(self, origin: Origin, days: int) -> Simulation:
        key = self.estimators[0].key
        streams = [origin.random(key, origin.portfolio.name, day) for day in range(days)]
        return Simulation(origin.states[key], self.paths, streams)


class _Bayesian(Model):
    block: ClassVar[int] = 40

    variant: Variant = Field(
        "hybrid",
        description="Which parts of the model are used. `hybrid` has both the latent volatility "
        "factor and the scalar BEKK (GARCH) recursion, `msf` has only the factor, and `sbekk` has "
        "only the recursion.",
    )
    draws: int = Field(
        300,
        ge=100,
        le=20_000,
        description="The effective size of the posterior sample. Sampling goes on until the "
        "weighted draws are worth this many independent ones.",
    )
    paths: Paths = PATHS

    def predictive(self, request: Request, holdings: Past | None) -> Predictive:
        key = f"msf_sbekk {self.variant} {self.draws} {holdings}"
        sampler = Sampler(key, self.variant, self.draws, holdings)
        return Predictive((sampler,), self.paths, request.horizons)

    def simulated_paths(self, horizon: int) -> int:
        return self.paths

    def needs(self) -> Needs:
        return super().needs() | Needs(ratios=True)


class MsfSbekk(_Bayesian):
    """Bayesian MSF-SBEKK: the assets' covariance is a latent factor times a scalar BEKK."""

    asset_level: ClassVar[bool] = True

    def forecaster(self, request: Request) -> Predictive:
        return self.predictive(request, None)

    def least_window(self, assets: int) -> int:
        return 30 + 3 * assets

    def needs(self) -> Needs:
        return super().needs()._replace(book_returns=False)


class SvGarch(_Bayesian):
    """Bayesian SV-GARCH: the portfolio's variance is a latent factor times a GARCH."""

    holdings: HoldingsOption = None

    def forecaster(self, request: Request) -> Predictive:
        return self.predictive(request, request.portfolio.holdings(self.holdings, "historical"))

    def least_window(self, assets: int) -> int:
        return 33

    def needs(self) -> Needs:
        return super().needs() | Needs(positive_value=self.holdings != "current")
