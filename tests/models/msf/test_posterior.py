import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

from tests.models.msf import plain
from varcli.models.core.simulated import Simulated
from varcli.models.msf.autoregression import Autoregression, least_squares
from varcli.models.msf.covariance import summarise
from varcli.models.msf.latent import integrate
from varcli.models.msf.predictive import Simulation
from varcli.models.msf.sampler import sample_posterior
from varcli.risk.snapshot import RebalancedSnapshot, Snapshot


def correlated(n):
    return 1.5 * (0.3 + 0.7 * np.eye(n))


def test_the_mean_is_statsmodels_var():
    returns = plain.simulate(200, correlated(3), 0.5, 0.2, 0.05, 0.8, np.random.default_rng(0))
    ours, theirs = least_squares(returns), VAR(returns).fit(1)
    np.testing.assert_allclose(np.vstack([ours.intercept, ours.slopes]), theirs.params)
    np.testing.assert_allclose(ours.covariance, theirs.sigma_u_mle)
    np.testing.assert_allclose(ours.expected(returns[-1], 3), theirs.forecast(returns[-1:], 3))


@pytest.mark.parametrize("n", [1, 2, 3, 4, 9])
def test_the_covariance_summaries_are_numpys(n):
    rng = np.random.default_rng(n)
    residuals = plain.simulate(43, correlated(n), 0.5, 0.2, 0.05, 0.8, rng)
    beta, gamma, _ = rng.dirichlet([1, 1, 1], 11).T
    ours = summarise(residuals, correlated(n), beta, gamma)
    logdet, distances, ahead = plain.summaries(residuals, correlated(n), beta, gamma)
    np.testing.assert_allclose(ours.log_determinant, logdet)
    np.testing.assert_allclose(ours.distances, distances)
    np.testing.assert_allclose(np.tril(ours.ahead), np.tril(ahead))


@pytest.mark.parametrize("n", [1, 5, 33])
@pytest.mark.parametrize(("phi", "sigma"), [(0.98, 0.1), (0.5, 0.45), (-0.4, 0.3), (0.8, 1.0)])
def test_the_lattice_agrees_with_a_fine_grid_despite_outliers(n, phi, sigma):
    rng = np.random.default_rng(1)
    distances = rng.chisquare(n, 300) * np.exp(0.5 * np.sin(np.arange(300) / 20))
    distances[[100, 200]] = 25 * n, 1e-3 * n
    ours = integrate(distances[None], np.zeros(1, int), n, np.array([phi]), np.array([sigma]))
    expected = plain.log_integral(distances, n, phi, sigma, np.arange(-12, 9, 0.04))
    assert ours.log_integral[0] == pytest.approx(expected, abs=0.005)


def test_each_of_many_draws_has_its_own_integral_beside_one_that_no_lattice_holds():
    rng = np.random.default_rng(3)
    distances, rows = rng.chisquare(1, (2, 2000)), np.arange(11) % 2
    phi, sigma = rng.uniform(-0.95, 0.95, 11), rng.uniform(0.1, 0.6, 11)
    phi[4], sigma[4] = 0.999999, 1e-5
    found = integrate(distances, rows, 1, phi, sigma)
    assert found.log_integral[4] == -np.inf
    assert found.probabilities.sum(axis=1) == pytest.approx(1.0 * (np.arange(11) != 4))
    for draw in 0, 3, 10:
        grid = np.arange(-9, 9, 0.08)
        expected = plain.log_integral(distances[rows[draw]], 1, phi[draw], sigma[draw], grid)
        assert found.log_integral[draw] == pytest.approx(expected, abs=0.005)


@pytest.fixture(scope="module")
def small_case():
    rng = np.random.default_rng(2)
    returns = plain.simulate(60, correlated(2), 0.6, 1.2, 0.1, 0.6, rng) + 0.3
    mean = least_squares(returns)
    slow = plain.gibbs(mean.residuals(returns), mean.covariance, chains=400, sweeps=300, rng=rng)
    return returns, mean, sample_posterior(returns, mean, "hybrid", 4000, (), rng), slow


def test_the_posterior_is_that_of_a_plain_gibbs_sampler(small_case):
    *_, posterior, (drawn, last_factor, _) = small_case
    ours = posterior.parameters()
    for name, values in (drawn | {"log_factor": last_factor}).items():
        assert ours[name] == pytest.approx(values.mean(), abs=4 * stats.sem(values)), name
        assert ours[f"{name}_sd"] == pytest.approx(values.std(), rel=0.2), name


@pytest.mark.parametrize("rebalanced", [False, True])
def test_predictive_paths_are_those_of_a_plain_simulation(rebalanced):
    rng = np.random.default_rng(3)
    returns = plain.simulate(400, correlated(5), 0.6, 0.3, 0.15, 0.6, rng)
    returns[1:] += 0.4 * np.roll(returns[:-1], 1, axis=1) + 0.2
    returns[-1] -= 5
    mean, weights = least_squares(returns), np.array([0.5, 0.4, -0.3, 0.2, 0.1])
    posterior = sample_posterior(returns, mean, "hybrid", 300, (), rng)
    batches = Simulation(posterior, 200_000, rng.spawn(5)).batches(np.arange(5), (1, 2, 3, 4, 5))
    ours = np.hstack([*map((RebalancedSnapshot if rebalanced else Snapshot)(weights).pnl, batches)])

    chosen = rng.choice(len(posterior.weights), 100_000, p=posterior.weights)
    drawn = {name: values[chosen] for name, values in posterior.draws.named("hybrid").items()}
    latent = posterior.filtering.latent
    steps = (latent.probabilities.cumsum(1)[chosen, :40] < rng.random((len(chosen), 1))).sum(1)
    h = latent.lowest[chosen] + latent.spacing[chosen] * steps
    ahead = plain.summaries(mean.residuals(returns), mean.covariance, *posterior.draws[:2])[2]
    future = plain.future_returns(5, returns[-1], mean, drawn, h, ahead[chosen], rng) / 100
    if rebalanced:
        expected = np.cumprod(1 + np.expm1(future) @ weights, axis=0) - 1
    else:
        expected = np.expm1(future.cumsum(axis=0)) @ weights
    for day in (0, 1, 4):
        for level in (0.01, 0.1, 0.9):
            mine, theirs = Simulated(ours[day]), Simulated(expected[day])
            error = 5 * np.array(theirs.error(level))
            assert (np.abs(np.subtract(mine.tail(level), theirs.tail(level))) < error).all()


@pytest.mark.parametrize("n", [1, 5])
def test_intervals_cover_the_truth_at_their_nominal_rate(n):
    """With the truth drawn from the prior, its posterior rank is uniform (Talts et al., 2018)."""
    rng = np.random.default_rng(n)
    known = Autoregression(np.zeros(n), np.zeros((n, n)), correlated(n))
    ranks = []
    for _ in range(120):
        beta, gamma, _ = rng.dirichlet([1, 1, 1])
        phi = stats.truncnorm.rvs(-0.1, 0.1, scale=10, random_state=rng)
        truth = {"phi": phi, "sigma2": 1 / rng.exponential(200), "beta": beta, "gamma": gamma}
        returns = plain.simulate(150, correlated(n), **truth, rng=rng)
        posterior = sample_posterior(returns, known, "hybrid", 200, (), rng)
        drawn = posterior.draws.named("hybrid")
        ranks.append([posterior.weights @ (drawn[name] < truth[name]) for name in truth])
    for rank in np.transpose(ranks):
        assert stats.kstest(rank, "uniform").pvalue > 0.001
        assert 0.81 <= np.mean((rank > 0.05) & (rank < 0.95)) <= 0.98


@pytest.mark.parametrize(
    ("variant", "truth"),
    [
        ("msf", {"phi": 0.8, "sigma2": 0.2, "beta": 0, "gamma": 0}),
        ("sbekk", {"phi": 0, "sigma2": 0, "beta": 0.06, "gamma": 0.85}),
    ],
)
def test_the_pure_cases_recover_their_parameters(variant, truth):
    rng = np.random.default_rng(4)
    returns = plain.simulate(1000, correlated(4), **truth, rng=rng)
    known = Autoregression(np.zeros(4), np.zeros((4, 4)), correlated(4))
    ours = sample_posterior(returns, known, variant, 300, (), rng).parameters()
    for name, value in truth.items():
        if value:
            assert ours[name] == pytest.approx(value, abs=3.5 * ours[f"{name}_sd"])
        else:
            assert name not in ours
