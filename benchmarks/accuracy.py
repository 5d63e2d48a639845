"""Our log-likelihood beside arch's on rolling windows of Warsaw stocks.

    VARCLI_DATA_DIR=FOLDER python -m benchmarks.accuracy [--stocks NAME ...] [--every N]

Exit 1 when a model is more than 0.01 below arch in over 1% of the windows. Those in which arch's
APARCH is explosive are counted apart, as varcli admits no such estimate.
"""

import argparse
import itertools
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import peer
from varcli.arrays import Floats
from varcli.models.distributions import ERRORS
from varcli.models.volatility.aparch import Aparch
from varcli.models.volatility.estimation import Fitter
from varcli.models.volatility.likelihood import sample
from varcli.models.volatility.stationarity import persistence

STOCKS = ("KGHM", "PEKAO", "PKNORLEN", "BUDIMEX", "AGORA")


def stock_returns(folder: Path, stock: str) -> Floats:
    closes = pd.read_csv(folder / "bossa" / f"{stock}.mst")["<CLOSE>"].to_numpy()
    return np.diff(np.log(closes))


def blocks(folder: Path, stocks: list[str], days: int) -> list[list[Floats]]:
    """One block a stock, staggered from the start of its history to the end."""
    result = []
    for stock, place in zip(stocks, np.linspace(0, 1, len(stocks)), strict=True):
        returns = stock_returns(folder, stock)
        result.append(peer.windows(returns, int(place * (len(returns) - peer.WINDOW - days)), days))
    return result


def arch_loglik(model: Fitter, window: Floats) -> float:
    """NaN for an explosive APARCH."""
    fit, specification = peer.arch_fit(model, window), model.specification
    if isinstance(specification.process, Aparch):
        x = np.array(
            [
                p.convert(value)
                for p, value in zip(specification.parameters, fit.params, strict=True)
            ]
        )
        data = sample(specification.mean, specification.process, specification.errors, window, 1.0)
        if persistence(specification, data, x) >= 1:
            return np.nan
    return float(fit.loglikelihood + fit.nobs * np.log(100))


def gaps(process: str, dist: str, block: list[Floats], every: int) -> Floats:
    """Our log-likelihood minus arch's. We refit every day, whichever days are compared."""
    model = peer.fitter(process, dist)
    ours = list(peer.our_logliks(model, block))
    return np.subtract(ours[::every], [arch_loglik(model, w) for w in block[::every]])


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy")
    parser.add_argument("--stocks", nargs="+", default=list(STOCKS))
    parser.add_argument("--days", type=int, default=200, help="rolling windows a stock")
    parser.add_argument("--every", type=int, default=1, help="compare every Nth window")
    options = parser.parse_args()
    if "VARCLI_DATA_DIR" not in os.environ:
        parser.error("set VARCLI_DATA_DIR to the folder that holds bossa/")
    samples = blocks(Path(os.environ["VARCLI_DATA_DIR"]), options.stocks, options.days)
    print(f"{'model':14} windows  within 0.01  refused  worst gap  above by 0.01  arch explosive")
    missed = False
    for process, dist in itertools.product(peer.PROCESSES, ERRORS):
        gap = np.concatenate([gaps(process, dist, block, options.every) for block in samples])
        explosive, gap = np.isnan(gap).sum(), gap[~np.isnan(gap)]
        within, refused = np.mean(gap >= -peer.TOLERANCE), np.isneginf(gap)
        missed |= bool(within < 0.99)
        print(
            f"{process + '-' + dist:14} {len(gap):7} {within:12.1%} {refused.sum():8}"
            f" {gap[~refused].min():10.4f} {np.mean(gap > peer.TOLERANCE):14.1%} {explosive:15}",
            flush=True,
        )
    return int(missed)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
