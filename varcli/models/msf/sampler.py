"""Adaptive multiple importance sampling (Cornuet et al., 2012) of the four parameters.

Every draw is weighted by its own likelihood, so the proposal affects only the efficiency. Unlike a
Markov chain, it cannot stick in one mode, and the one-asset posterior often has two: volatility may
persist through the latent factor or through the GARCH part.
"""

import math
from collections.abc import Sequence

import numpy as np

from varcli.arrays import Floats
from varcli.models.core.contract import FitError
from varcli.models.msf.autoregression import Autoregression
from varcli.models.msf.latent import Marginals
from varcli.models.msf.parameters import (
    Filtering,
    Variant,
    dimensions,
    from_normal,
    log_prior,
    run_filter,
)
from varcli.models.msf.posterior import Posterior
from varcli.models.msf.proposal import Cloud, Mixture, fit_mixture, prior
from varcli.numerics.simd import WIDTH

_ROUND = 256  # draws, at least
_SPARE = 1.15  # times the draws that would just do, so that one more round is seldom needed
_MOST_ROUNDS = 24
_TEMPERED = 0.3  # effective groups kept while the proposal is still poor, as a share of a round's
_MANY_ASSETS = 8  # from here on, a (beta, gamma) pair costs more than the latent path
_MEMBERS = 4
_REMEMBERED = 4  # earlier posteriors that shape the proposal


def sample_posterior(
    returns: Floats,
    autoregression: Autoregression,
    variant: Variant,
    wanted: int,
    earlier: Sequence[Cloud],
    rng: np.random.Generator,
) -> Posterior:
    """Draw in rounds until the sample is worth `wanted` independent draws.

    `returns` are log returns in percent, which the priors and H_0 = I assume. While the proposal
    is poor, it is refitted to weights flattened by a power, and so moves part of the way. Once it
    is good, a last round draws only what is lacking.
    """
    residuals = autoregression.residuals(returns)
    members = _MEMBERS if variant == "hybrid" and returns.shape[1] >= _MANY_ASSETS else 1
    full = groups = _whole_vectors(_SPARE * max(_ROUND, wanted) / members)
    proposal = fit_mixture(earlier, rng) if earlier else prior(dimensions(variant))
    proposals: list[tuple[float, Mixture]] = []  # each with the logarithm of its draws
    rounds: list[Filtering] = []
    points = np.empty((0, dimensions(variant)))
    for _ in range(_MOST_ROUNDS):
        fresh = proposal.draw(rng, groups, members, common=2)
        draws = from_normal(fresh, members, variant)
        rounds.append(run_filter(residuals, autoregression.covariance, draws, variant))
        proposals.append((math.log(groups), proposal))
        points = np.vstack([points, fresh])
        draws = from_normal(points, members, variant)
        log_weights = np.concatenate([one.loglik for one in rounds]) + log_prior(points, draws)
        # Each draw counts as coming from the average of all the proposals, which tames the weights.
        densities = [share + one.log_density(points) for share, one in proposals]
        log_weights -= np.logaddexp.reduce(densities, axis=0)
        if np.isinf(log_weights).all():
            raise FitError("the likelihood is not finite")
        cloud = Cloud(points, _effective(log_weights, members))
        if (lacking := wanted / members - (worth := cloud.weights.sum())) <= 0:
            break
        groups = min(_whole_vectors(_SPARE * lacking * len(draws.beta) / worth), full)
        if groups == full:
            proposal = fit_mixture([_tempered(points, log_weights, members, full)], rng)
    weights, clouds = cloud.weights / cloud.weights.sum(), (cloud, *earlier)[:_REMEMBERED]
    return Posterior(variant, autoregression, draws, weights, _joined(rounds), returns[-1], clouds)


def _whole_vectors(groups: float) -> int:
    return math.ceil(groups / WIDTH) * WIDTH


def _tempered(points: Floats, log_weights: Floats, members: int, groups: int) -> Cloud:
    power = 1.0
    while _effective(power * log_weights, members).sum() < _TEMPERED * groups and power > 1e-7:
        power *= 0.8
    return Cloud(points, _effective(power * log_weights, members))


def _effective(log_weights: Floats, members: int) -> Floats:
    """Weights that sum to the effective number of groups."""
    weights = np.exp(log_weights - log_weights.max())
    totals = weights.reshape(-1, members).sum(axis=1)
    return np.asarray(weights * totals.sum() / (totals @ totals))


def _joined(rounds: Sequence[Filtering]) -> Filtering:
    latents = [one.latent for one in rounds if one.latent]
    return Filtering(
        np.concatenate([one.loglik for one in rounds]),
        np.concatenate([one.ahead for one in rounds]),
        Marginals(*map(np.concatenate, zip(*latents, strict=True))) if latents else None,
    )
