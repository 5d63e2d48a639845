"""Ten-day VaR beside the truth, on two simulated markets that close half a day apart or together.

python -m benchmarks.lagged_markets
"""

import numpy as np
import pandas as pd
from scipy import stats

import varcli

DAYS, LEVEL, WINDOW = 10, 0.01, 1000
SIGMA = 0.002  # so small that compounding leaves the truth normal
CORRELATION = 0.8  # of any two assets, if they closed together
SAMPLES, ORIGINS = 40, 25
MODELS = [
    {"model": "auto", "recipe": [1, 2], "paths": 4000, "name": "auto, recipe {recipe}"},
    {"model": "fhs", "days": ["independent", "dependent"], "paths": 4000, "name": "fhs, {days}"},
]


def prices(days: int, lagged: bool, seed: int, assets: int = 1) -> pd.DataFrame:
    """So many assets of the east and of the west, which hear the same news in each half day."""
    rng = np.random.default_rng(seed)
    news = np.sqrt(CORRELATION / 2) * rng.standard_normal((days + 1, 2))
    west = news[1:].sum(axis=1)
    east = news[:-1, 1] + news[1:, 0] if lagged else west
    moves = np.column_stack([east, west]).repeat(assets, axis=1)
    moves += np.sqrt(1 - CORRELATION) * rng.standard_normal(moves.shape)
    names = [f"{market}{number}" for market in ("east", "west") for number in range(assets)]
    dates = pd.bdate_range("2000-01-03", periods=days)
    return pd.DataFrame(100 * np.cumprod(1 + SIGMA * moves, axis=0), dates, names)


def book(west: int, assets: int = 1) -> dict:
    """Half in the east, and half bought (1) or sold (-1) in the west."""
    sizes = {"east": 0.5 / assets, "west": 0.5 * west / assets}
    weights = {f"{market}{n}": size for market, size in sizes.items() for n in range(assets)}
    return {"weights": weights, "cash": (1 - west) / 2, "rebalance": "daily"}


def true_var(west: int, lagged: bool, assets: int = 1) -> float:
    """The two markets' ten days share all of their news but half a day's."""
    own = DAYS * (CORRELATION + (1 - CORRELATION) / assets)
    shared = (DAYS - 0.5 * lagged) * CORRELATION
    return float(stats.norm.isf(LEVEL) * SIGMA * np.sqrt((own + west * shared) / 2))


def ratios(west: int, lagged: bool) -> pd.DataFrame:
    """Each model's VaR over the true one, by origin."""
    keys = {"window": WINDOW, "refit_every": 20, "horizons": DAYS, "levels": LEVEL, "jobs": 1}
    each = (prices(WINDOW + ORIGINS + DAYS, lagged, seed) for seed in range(SAMPLES))
    runs = (varcli.run(prices=own, models=MODELS, **book(west), **keys) for own in each)
    var = pd.concat(r.forecasts.pivot(index="origin", columns="model", values="var") for r in runs)
    return var / true_var(west, lagged)


def main() -> None:
    cases = {
        (lag, side): ratios(west, lag == "half a day")
        for lag in ("half a day", "none")
        for side, west in (("long", 1), ("hedged", -1))
    }
    for title, figure in (
        ("Mean error", lambda errors: errors.mean()),
        ("Root mean square error", lambda errors: (errors**2).mean() ** 0.5),
    ):
        table = pd.DataFrame({case: 100 * figure(found - 1) for case, found in cases.items()})
        print(f"{title} in percent, by lag and book\n{table.round(1).to_string()}\n")


if __name__ == "__main__":
    main()
