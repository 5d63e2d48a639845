"""The whole `varcli run` process on one core, beside loops that fit and forecast with arch.

varcli's refits start warm and the loops' cold. A loop is timed on a sample of the origins, and
extrapolated. It is not charged for importing, reading, scoring or writing.
"""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model
from arch.univariate import StudentsT
from scipy.special import ndtri

from benchmarks import peer, prices
from benchmarks.speed import process
from benchmarks.speed.measurement import Measurement, timed
from varcli.arrays import Floats
from varcli.models.core.simulated import PATHS

SAMPLED = range(100, prices.ORIGINS, 200)
DAYS = 10


def arch_var(window: Floats) -> float:
    fit = arch_model(100 * window).fit(disp="off", show_warning=False)
    ahead = fit.forecast(horizon=1)
    sigma = np.sqrt(ahead.variance.iloc[-1, 0])
    return float(-(ahead.mean.iloc[-1, 0] + sigma * ndtri(prices.LEVEL)) / 100)


def _one_day() -> Measurement:
    closes, kind = prices.stocks()
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "prices.csv"), Path(folder, "out")
        usage = process.run_compiled(prices.experiment(closes, file, ["garch"]), out)
        rows = process.forecasts(out)
    returns, ours, windows = np.log(closes).diff().iloc[1:], [], []
    for stock, own in rows.groupby("portfolio", observed=True):
        ours += list(own["var"].to_numpy()[SAMPLED])
        windows += [returns[stock].to_numpy()[day : day + peer.WINDOW] for day in SAMPLED]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        arch_var(windows[0])
        seconds, theirs = timed(lambda: [arch_var(window) for window in windows])
    gaps = np.abs(np.divide(ours, theirs) - 1)
    return Measurement(
        f"varcli run, {prices.STOCKS} {kind} stocks x {prices.ORIGINS:,} GARCH refits",
        "arch loop, cold, extrapolated",
        usage.cpu,
        seconds / len(windows) * len(rows),
        f"VaR within 0.1% of arch's in {(gaps < 1e-3).sum()}/{len(gaps)}",
        # In a few windows the two reach different optima; `refit` compares the likelihoods.
        np.median(gaps) < 1e-3,
    )


def _on_sp500(model: object, **backtest: object) -> tuple[process.Usage, pd.DataFrame]:
    experiment = {
        "data": {"dataset": "arch-sample", "assets": ["SP500"]},
        "backtest": {"window": peer.WINDOW, "levels": prices.LEVEL, "measure": "log_return"}
        | {"forecasts": prices.ORIGINS, **backtest},
        "models": [model],
    }
    with tempfile.TemporaryDirectory() as folder:
        usage = process.run_compiled(experiment, Path(folder, "out"))
        return usage, process.forecasts(Path(folder, "out"))


def _sp500_windows(origins: int) -> list[Floats]:
    returns = peer.sp500_returns()
    return peer.windows(returns, len(returns) - origins - peer.WINDOW, origins)


def _ten_days() -> Measurement:
    """arch gets as many paths as varcli, though its independent ones are the less precise."""
    usage, rows = _on_sp500({"model": "gjr", "dist": "t"}, horizons=DAYS)
    model, ours = peer.fitter("gjr", "t"), rows.iloc[SAMPLED]
    windows = _sp500_windows(len(rows))

    def forecast(origin: int) -> float:
        fit = peer.arch_fit(model, windows[origin])
        shocks = StudentsT(seed=origin).simulate([fit.params["nu"]])
        ahead = fit.forecast(horizon=DAYS, method="simulation", simulations=PATHS, rng=shocks)
        return float(-np.quantile(ahead.simulations.values[-1].sum(axis=1), prices.LEVEL) / 100)

    forecast(0)
    seconds, theirs = timed(lambda: [*map(forecast, SAMPLED)])
    gap = np.mean(ours["var"] / theirs - 1)
    return Measurement(
        f"varcli run, GJR-t at {DAYS} days, {len(rows):,} refits",
        "arch loop, cold, extrapolated",
        usage.cpu,
        seconds / len(SAMPLED) * len(rows),
        f"VaR {gap:+.1%} from arch's, on average",
        abs(gap) < 0.02,  # the mean of ten gaps has a standard error of about 0.5%
    )


def _auto() -> Measurement:
    usage, rows = _on_sp500("auto")
    model, windows = peer.fitter("gjr", "t"), _sp500_windows(len(rows))
    seconds, _ = timed(lambda: [peer.arch_fit(model, windows[origin]) for origin in SAMPLED])
    missing = rows["var"].isna().sum()
    return Measurement(
        f"varcli run, auto, {len(rows):,} refits",
        "arch's cold GJR-t fits, extrapolated",
        usage.cpu,
        seconds / len(SAMPLED) * len(rows),
        f"{missing} forecasts missing",
        not missing,
    )


def measure() -> Iterator[Measurement]:
    yield _one_day()
    yield _ten_days()
    yield _auto()
