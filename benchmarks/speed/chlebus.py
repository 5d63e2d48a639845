"""The 102 models of configs/chlebus.yaml on its first eight stocks, beside a loop.

The loop, over arch and statsmodels, is timed on one day of each stock, and extrapolated. It is
charged only for each distinct fit: not for the turbulent tails, the forecasts or the scores.
"""

import itertools
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import statsmodels.api as sm
import yaml
from arch import arch_model

from benchmarks.speed import process
from benchmarks.speed.measurement import Measurement, timed
from varcli.api import prepare
from varcli.arrays import Floats
from varcli.backtest.plan import Plan
from varcli.locations import bundled
from varcli.market.datasets.catalogue import find_dataset

CONFIG = bundled("configs") / "chlebus.yaml"
FILTERS = (("GARCH", "normal"), ("EGARCH", "normal"), ("GARCH", "t"))
STOCKS = 8
SHARES, SIGNIFICANCE = (0.05, 0.1), 0.05


def _peer_day(window: Floats, returns: Floats, regressors: Floats) -> None:
    for volatility, dist in FILTERS:
        fit = arch_model(100 * window, vol=volatility, dist=dist).fit(
            disp="off", show_warning=False
        )
        if fit.pvalues["mu"] > SIGNIFICANCE:
            centred = arch_model(100 * window, mean="Zero", vol=volatility, dist=dist)
            centred.fit(disp="off", show_warning=False)
    links = sm.families.links
    design = np.insert(regressors, 0, 1.0, axis=1)
    for share, link in itertools.product(SHARES, (links.Logit, links.Probit, links.CLogLog)):
        states, family = (
            1.0 * (returns <= np.quantile(returns, share)),
            sm.families.Binomial(link()),
        )
        # Every regressor, then the intercept alone: the least that a stepwise search must fit.
        for columns in (design, design[:, :1]):
            sm.GLM(states, columns, family).fit()


def peer_seconds(plan: Plan) -> float:
    rng, samples = np.random.default_rng(1), []
    for timeline, days in zip(plan.timelines, plan.origins.values(), strict=True):
        origin = timeline.at(int(rng.choice(days)), plan.tasks[0].window)
        returns = origin.own_returns
        samples.append((len(days), (returns[origin.start :], returns[1:], origin.regressors[1:-1])))
    seconds = 0.0
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        _peer_day(*samples[0][1])  # importing is not charged
        for origins, sample in samples:
            seconds += origins * timed(lambda sample=sample: _peer_day(*sample))[0]
    return seconds


def measure() -> Iterator[Measurement]:
    dataset = find_dataset("ews79")
    if any(file.find() is None for file in dataset.files):
        print(f"chlebus: skipped; to get the prices run: {dataset.fetch_command}", file=sys.stderr)
        return
    experiment = yaml.safe_load(CONFIG.read_bytes())
    experiment["data"]["assets"] = [*prepare(CONFIG).origins][:STOCKS]
    plan = prepare(experiment)
    with tempfile.TemporaryDirectory() as folder:
        usage = process.run_compiled(experiment, Path(folder, "out"))
        missing = process.forecasts(Path(folder, "out"))["var"].isna().sum()
    yield Measurement(
        f"chlebus, {len(plan.origins)} stocks, {len(plan.experiment.entries)} models",
        "arch + statsmodels, extrapolated",
        usage.cpu,
        peer_seconds(plan),
        f"{missing:,} of {plan.forecasts:,} missing, peak {usage.megabytes:.0f} MB",
    )
