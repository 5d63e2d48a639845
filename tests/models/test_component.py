"""The component filter and `auto`, against a plain NumPy filter, SciPy and simulated truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import varcli
from tests.experiments import column, frame, garch_returns, parameters, run, with_bars
from varcli.models.component import estimation, recursion
from varcli.models.tails.shrunk_evt import fit_shrunk_evt

SIGN = {"fast_decay": 0.8, "slow_decay": 0.98, "fast_weight": 0.5, "slow_weight": 0.35}
SIGN |= {"fast_sign": 0.6, "slow_sign": 0.2}


class PlainFilter:
    """The manual's formulas, for any number of paths."""

    def __init__(self, named, opening=1.0):
        self.c = dict.fromkeys(recursion.COEFFICIENTS, 0.0) | named
        self.fast = self.slow = opening
        self.trend = self.long_trend = 0.0

    @property
    def variance(self):
        fast, slow = self.c["fast_weight"], self.c["slow_weight"]
        return 1 - fast - slow + fast * self.fast + slow * self.slow

    @property
    def sigma(self):
        c, h = self.c, self.variance
        lean = c["trend"] * self.trend + c["long_trend"] * self.long_trend
        size = np.sqrt(h + c["trend_size"] * self.trend**2)
        return size * np.exp(c["level"] - lean / np.sqrt(h + lean**2))

    def step(self, y, squared_range):
        c = self.c
        news = c["range_share"] * squared_range + (1 - c["range_share"]) * y**2
        damping = (1 + news / (30 * self.variance)) ** -0.5
        for name in ("fast", "slow"):
            decay, own = c[f"{name}_decay"], damping * news * (1 - c[f"{name}_sign"] * np.sign(y))
            setattr(self, name, decay * getattr(self, name) + (1 - decay) * own)
        self.trend = c["trend_decay"] * self.trend + (1 - c["trend_decay"]) * y * damping**0.5
        self.long_trend = 0.975 * self.long_trend + 0.05 * y * damping**0.5


def named(asymmetry, x):
    values = estimation.coefficients(asymmetry, x[:, None])[:, 0]
    return dict(zip(recursion.COEFFICIENTS, values, strict=True))


def simulated(days, seed=0):
    """Returns, and their true sigma."""
    truth, returns, sigmas = PlainFilter(SIGN), [], []
    for shock in np.random.default_rng(seed).standard_t(8, days) * np.sqrt(6 / 8):
        sigmas.append(truth.sigma)
        returns.append(sigmas[-1] * shock)
        truth.step(returns[-1], 0.0)
    return np.array(returns), np.array(sigmas)


@pytest.mark.parametrize("asymmetry", ["sign", "trend"])
def test_the_estimate_is_the_mode_that_scipy_finds_for_a_plain_filter(asymmetry):
    returns, sigmas = simulated(150)
    ranges = sigmas**2 * np.random.default_rng(1).chisquare(5, 150) / 5
    mean, deviation = belief = estimation.prior(asymmetry, several_assets=False)

    def minus_posterior(x):
        """`x` has a point in each column."""
        values = estimation.coefficients(asymmetry, x)
        plain, path = PlainFilter(dict(zip(recursion.COEFFICIENTS, values, strict=True))), []
        for day in zip(returns, ranges, strict=True):
            path.append(plain.sigma)
            plain.step(*day)
        loglik = stats.t.logpdf(returns[:, None], 10, scale=np.array(path) * 0.8**0.5).sum(axis=0)
        return -loglik - stats.norm.logpdf(x.T, mean, deviation).sum(axis=1)

    def with_gradient(x):
        values = minus_posterior(x[:, None] + 1e-6 * np.eye(len(x), len(x) + 1, 1))
        return values[0], (values[1:] - values[0]) / 1e-6

    ours = estimation.estimate(asymmetry, belief, estimation.Sample(returns, ranges, 1.0), None)
    theirs = optimize.minimize(with_gradient, mean, jac=True, tol=1e-3)
    assert minus_posterior(ours.x[:, None])[0] == pytest.approx(theirs.fun, abs=0.01)
    assert minus_posterior(mean[:, None])[0] > theirs.fun + 0.2  # so the search had to move


def test_a_long_sample_gives_the_true_parameters_and_var():
    returns, sigmas = simulated(20_200)
    settings = {"window": 20_000, "refit_every": "never", "levels": 0.01, "measure": "log_return"}
    results = run(
        returns=frame(returns / 100), unit="log", models=["component", "auto"], **settings
    )
    found = parameters(results, model="component").iloc[0]
    assert_allclose(found[["fast_decay", "slow_decay"]], [0.8, 0.98], atol=0.04)
    # The two components share the asymmetry, and the sample tells only its total well.
    asymmetry = sum(found[f"{one}_weight"] * found[f"{one}_sign"] for one in ("fast", "slow"))
    assert asymmetry == pytest.approx(0.5 * 0.6 + 0.35 * 0.2, abs=0.05)
    truth = sigmas[20_000:] / 100 * stats.t.isf(0.01, 8) * np.sqrt(6 / 8)
    for model in ("component", "auto"):
        assert np.abs(column(results, "var", model=model) / truth - 1).mean() < 0.05


def test_paths_are_those_of_two_plain_filters_that_share_each_return():
    filters = [named(one, estimation.prior(one, False).sum(axis=0)) for one in ("sign", "trend")]
    plain = [PlainFilter(one, opening=2.0) for one in filters]
    start = np.array([[2, 2, 0, 0, one.variance, np.log(one.sigma)] for one in plain])
    shocks = np.random.default_rng(0).standard_t(5, (6, 300))
    rows, future = np.array([[*one.values()] for one in filters]), np.empty_like(shocks)
    recursion.simulate(rows, start, np.array([0.1, -1.0, 0.6, 0.4, 9.0]), shocks, future)
    last = -1.0
    for day, shock in enumerate(shocks):
        sigma, z = np.sqrt(plain[0].sigma * plain[1].sigma), shock + 0.1 * last
        assert_allclose(future[day], sigma * z, rtol=1e-10)
        for one in plain:
            one.step(sigma * z, sigma**2 * (0.6 + 0.4 * z**2))
        last = np.clip(z, -3, 3)


def test_the_shrunk_tail_finds_a_pareto_tail_and_leans_on_the_usual_one_when_short():
    truth = stats.genpareto(0.25)
    found = fit_shrunk_evt(-truth.rvs(400_000, random_state=0))
    assert found.values["long_xi"] == pytest.approx(0.25, abs=0.02)
    expected = truth.isf(0.01), truth.expect(lb=truth.isf(0.01), conditional=True)
    assert_allclose(np.negative(found.law.tail(0.01)), expected, rtol=0.02)
    few = fit_shrunk_evt(np.array([1.0, -1.0] * 5)).law.tail(0.01).quantile
    assert few == pytest.approx(stats.t.ppf(0.01, 6) * np.sqrt(4 / 6), rel=0.15)


def test_auto_is_the_default_and_its_recipes_are_frozen():
    """These figures are the recipes themselves. A change to them needs a new recipe."""
    keys = {"dataset": "arch-sample", "assets": "SP500", "forecasts": 1, "window": 1000}
    keys |= {"horizons": [1, 10], "levels": 0.01}
    default, first = run(**keys), run(**keys, models={"model": "auto", "recipe": "1"})
    [entry] = default.manifest["experiment"]["models"]
    assert (entry["name"], entry["recipe"]) == ("auto", 2)
    for results, ten_days in ((first, [0.187662, 0.252839]), (default, [0.196679, 0.263967])):
        figures = results.forecasts[["var", "es"]]
        assert_allclose(figures, [[0.05558905, 0.07245896], ten_days], rtol=1e-5)
    with pytest.raises(varcli.errors.InputError, match="`recipe` is 3; choose from 1 or 2"):
        varcli.run(dataset="arch-sample", models={"model": "auto", "recipe": 3})


def hostile(kind, days, rng):
    returns = np.clip(0.01 * rng.standard_t(rng.choice([1.5, 4]), days), -0.95, 20)
    if kind == "rarely traded":
        returns *= np.arange(days) % 8 == 3
    elif kind == "suspended":
        returns[-15:] = 0
    elif kind == "on a price grid":
        returns = 0.01 * np.sign(returns) * (rng.random(days) > 0.5)
    elif kind == "a broken peg":
        returns *= np.where(np.arange(days) == days - 9, 0, 1e-3)
        returns[-9] = -0.3
    elif kind == "always rising":
        returns = 2e-4 + np.abs(returns) / 100
    return returns


@pytest.mark.parametrize(
    "kind",
    ["wild", "rarely traded", "suspended", "on a price grid", "a broken peg", "always rising"],
)
@pytest.mark.parametrize(("window", "refit_every"), [(10, 1), (60, 7)])
def test_auto_has_a_forecast_wherever_ewma_has(kind, window, refit_every):
    rng = np.random.default_rng(window)
    results = run(
        returns=frame(hostile(kind, window + 12, rng)),
        unit="simple",
        models={"model": ["auto", "ewma"], "paths": 1000, "name": "{model}"},
        window=window,
        refit_every=refit_every,
        levels=[0.001, 0.45],
        sides=["long", "short"],
        horizons=[1, 10],
    )
    var, es = (column(results, name, model="auto") for name in ("var", "es"))
    needed = np.isfinite(column(results, "var", model="ewma"))
    assert needed.any()
    assert (es >= var)[needed].all()


@pytest.mark.parametrize("place", [0, 200], ids=["filled backwards", "suspended"])
def test_a_long_run_of_unchanged_prices_does_not_lower_the_var(place):
    returns = garch_returns(200, seed=3)
    alone, padded = (
        column(run(returns=frame([*one, 0.0]), unit="simple", window=len(one)), "var")
        for one in (returns, np.insert(returns, place, np.zeros(400)))
    )
    assert_allclose(padded, alone, rtol=0.05)


def test_after_a_peg_breaks_the_var_is_of_the_size_of_the_new_moves():
    rng = np.random.default_rng(0)
    returns = np.concatenate([rng.normal(0, 1e-4, 300), [-0.18], rng.normal(0, 0.02, 40)])
    var = column(run(returns=frame(returns), unit="simple", window=300, levels=0.01), "var")
    ratios = var[6:] / stats.norm.isf(0.01, scale=0.02)
    assert 1 / 3 < ratios.min() <= ratios.max() < 3


def test_ranges_bring_the_var_nearer_to_the_truth():
    """Volatility is drawn apart from the returns, and each day is a random walk of 40 steps."""
    rng, days = np.random.default_rng(0), 1400
    log_sigma = np.zeros(days)
    for day, shock in enumerate(rng.normal(0, 0.12, days - 1), 1):
        log_sigma[day] = 0.97 * log_sigma[day - 1] + shock
    sigma = 0.01 * np.exp(log_sigma)
    walk = (sigma[:, None] * rng.standard_normal((days, 40)) / 40**0.5).cumsum().reshape(days, 40)
    bars = with_bars(frame(np.exp(walk[:, -1])))
    bars["A High"], bars["A Low"] = np.exp(walk.max(axis=1)), np.exp(walk.min(axis=1))
    models = {"model": "auto", "ranges": [True, False], "name": "{ranges}"}
    results = run(prices=bars, models=models, window=1000, refit_every=100, levels=0.01, jobs=1)
    with_ranges, without = (
        np.std(np.log(column(results, "var", model=name) / sigma[1001:]))
        for name in ("true", "false")
    )
    assert with_ranges < 0.85 * without
