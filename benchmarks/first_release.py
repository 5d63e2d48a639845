"""Whole runs beside the same runs of the first release, whose source is taken from git.

Each side is `varcli run --jobs 1 --no-report --fresh`, after a short run that compiles its code.
"""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml

from benchmarks import peer, prices, process
from benchmarks.measurement import Measurement
from benchmarks.peer import TOLERANCE, WINDOW
from benchmarks.timing import timed
from varcli.models.core.simulated import PATHS

REFITS, DCC_ORIGINS, SIMPLE_ORIGINS = 2000, 250, 5000
BOTH_HORIZONS = {"horizons": [1, 10]}
TEN_DAY_MODELS = {
    "GJR-t": {"model": "gjr", "dist": "t"},
    "GJR-skewt": {"model": "gjr", "dist": "skewt"},
    "GJR-t, empirical tail": {"model": "gjr", "dist": "t", "tail": "empirical"},
}
PEER = "the first release"
# The second run in a process has its compiled code loaded. Neither keeps its blocks on disk.
FORECASTING_ALONE = """
import sys
from varcli import api
plan = api.prepare(sys.argv[1])
print([api.execute(plan, jobs=1) for _ in range(2)][-1].manifest["timings"]["forecast_seconds"])
"""


class Pair(NamedTuple):
    """The result folders of one experiment, and what each side spent on it."""

    ours: Path
    theirs: Path
    now: process.Usage
    before: process.Usage


Check = Callable[[Pair], tuple[str, bool]]


def both(experiment: Mapping[str, Any], folder: Path, release: Path) -> Pair:
    ours, theirs, flags = folder / "ours", folder / "theirs", ("--fresh", *process.ONE_CORE)
    short = {**experiment, "backtest": experiment["backtest"] | {"forecasts": 2}}
    for one in (short, experiment):
        now = process.run(one, ours, *flags)
        before = process.run(one, theirs, *flags, PYTHONPATH=str(release))
    return Pair(ours, theirs, now, before)


def compared(case: str, pair: Pair, check: Check, target: float) -> Measurement:
    accuracy, sound = check(pair)
    return Measurement(case, PEER, pair.now.cpu, pair.before.cpu, accuracy, target, sound=sound)


def same_forecasts(pair: Pair) -> tuple[str, bool]:
    """Exact figures agree. Simulated ones differ by their errors, of which ours are no larger."""
    key = ["portfolio", "model", "side", "horizon", "level", "origin"]
    ours, theirs = (process.forecasts(out).astype(dict.fromkeys(key[:3], str)) for out in pair[:2])
    rows = ours.merge(theirs, on=key, suffixes=("", "_before"), validate="1:1")
    exact, drawn = rows[rows["var_se"].isna()], rows[rows["var_se"].notna()]
    gap = max((exact[name] / exact[f"{name}_before"] - 1).abs().max() for name in ("var", "es"))
    accuracy, sound = f"exact VaR and ES within {gap:.0e}", len(rows) == len(theirs) and gap < 1e-3
    if len(drawn):
        errors = np.hypot(drawn["var_se"], drawn["var_se_before"])
        spread = np.sqrt((((drawn["var"] - drawn["var_before"]) / errors) ** 2).mean())
        share = (drawn["var_se"] / drawn["var_se_before"]).mean()
        accuracy += f"; simulated VaR {spread:.2f} errors apart, var_se {share:.2f} of before"
        sound = sound and spread < 1.25 and share < 1.05
    return accuracy, bool(sound)


def as_likely(pair: Pair) -> tuple[str, bool]:
    def logliks(out: Path) -> pd.Series:
        fits = pd.read_parquet(out / "fits.parquet")
        return fits[fits["parameter"] == "loglik"].set_index("origin")["value"]

    gaps = (logliks(pair.ours) - logliks(pair.theirs)).dropna()
    as_high = int((gaps >= -TOLERANCE).sum())
    return (
        f"log-likelihood no more than {TOLERANCE} below in {as_high}/{REFITS}, "
        f"more than that above in {(gaps > TOLERANCE).sum()}"
    ), as_high >= 0.99 * REFITS


def on_sp500(model: Any, **backtest: Any) -> dict[str, Any]:
    return {
        "data": {"dataset": "arch-sample", "assets": ["SP500"]},
        "backtest": {"window": WINDOW, "forecasts": REFITS} | backtest,
        "models": [model],
    }


def _ten_days(folder: Path, release: Path) -> Iterator[Measurement]:
    for name, model in TEN_DAY_MODELS.items():
        pair = both(on_sp500(model, **BOTH_HORIZONS), folder, release)
        yield compared(f"{name}, 1 and 10 days, {REFITS:,} refits", pair, same_forecasts, 10)
        if name == "GJR-t":
            yield _beside_arch(pair)


def _beside_arch(pair: Pair) -> Measurement:
    """arch gets the independent paths that match the figure whose error varcli has cut least."""
    ours, theirs = (process.forecasts(out).dropna(subset="var_se") for out in pair[:2])
    errors = [rows.groupby("level")[["var_se", "es_se"]].median() for rows in (ours, theirs)]
    paths = round(PATHS * float((errors[1] / errors[0]).min(axis=None)) ** 2)
    model, returns = peer.fitter("gjr", "t"), peer.sp500_returns()

    def forecast(first: int) -> object:
        fit = peer.arch_fit(model, returns[first : first + WINDOW])
        ahead = fit.forecast(horizon=10, method="simulation", simulations=paths)
        return np.quantile(np.prod(1 + ahead.simulations.values[-1] / 100, axis=1), [0.01, 0.05])

    sampled = range(0, REFITS, 100)
    forecast(0)
    seconds, _ = timed(lambda: [*map(forecast, sampled)])
    return Measurement(
        f"GJR-t, 1 and 10 days, {REFITS:,} refits",
        "arch loop, cold, extrapolated",
        pair.now.cpu,
        seconds / len(sampled) * REFITS,
        f"arch simulates {paths:,} paths",
        100,
    )


def _dcc(folder: Path, release: Path) -> Iterator[Measurement]:
    closes, kind = prices.stocks()
    options = BOTH_HORIZONS | {"forecasts": DCC_ORIGINS, "measure": "return"}
    experiment = prices.experiment(closes, folder / "prices.csv", ["dcc"], **options)
    pair = both(experiment | {"portfolios": {"book": {"units": 1}}}, folder, release)
    case = f"DCC, {prices.STOCKS} {kind} stocks, 1 and 10 days, {DCC_ORIGINS} refits"
    yield compared(case, pair, same_forecasts, 4)


def _simple_models(folder: Path, release: Path) -> Iterator[Measurement]:
    closes = prices.simulated_prices(WINDOW + SIMPLE_ORIGINS + 1, prices.STOCKS)
    models, file = ["hs", "ewma", "vcv"], folder / "prices.csv"
    pair = both(prices.experiment(closes, file, models, levels=[0.01, 0.05]), folder, release)
    case = f"hs, ewma and vcv, {prices.STOCKS} series x {SIMPLE_ORIGINS:,} origins"
    yield compared(case, pair, same_forecasts, 2.5)
    arguments = ("-c", FORECASTING_ALONE, pair.ours.with_suffix(".yaml"))
    now, before = (
        float(process.python(*arguments, **variables).output.split()[-1])
        for variables in ({}, {"PYTHONPATH": str(release)})
    )
    yield Measurement("the same, forecasting alone", PEER, now, before, "", 10, unit="wall")


def _figarch(folder: Path, release: Path) -> Iterator[Measurement]:
    pair = both(on_sp500("figarch"), folder, release)
    yield compared(f"FIGARCH, {REFITS:,} refits", pair, as_likely, 20)


def _warsaw(folder: Path, release: Path) -> Iterator[Measurement]:
    for name in ("wse34", "wse50"):
        experiment = yaml.safe_load((release / "configs" / f"{name}.yaml").read_bytes())
        yield compared(f"configs/{name}.yaml", both(experiment, folder, release), same_forecasts, 2)


def _first_run(folder: Path, release: Path) -> Iterator[Measurement]:
    """The first release's quickstart, on every core and with its report, with nothing compiled."""

    def wall(**variables: str) -> float:
        with tempfile.TemporaryDirectory(dir=folder) as empty:
            config, out = release / "configs" / "quickstart.yaml", Path(empty, "out")
            return process.run(config, out, NUMBA_CACHE_DIR=empty, **variables).wall

    now, before = np.median([(wall(), wall(PYTHONPATH=str(release))) for _ in range(3)], axis=0)
    yield Measurement("quickstart, first run", PEER, now, before, "median of 3", 2, unit="wall")


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release = process.release(folder)
        for case in (_ten_days, _dcc, _simple_models, _figarch, _warsaw, _first_run):
            yield from case(folder, release)
