"""Every family of models on real series and books, at 1, 10 and 20 days.

    varcli data fetch markets; varcli data fetch wse50
    python -m benchmarks.league [--out FOLDER] [--jobs N]

It takes about 90 minutes of CPU time. Each model's forecasts are kept in a folder of its name, so
that a stopped run carries on; remove a model's folder to run it again.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

import varcli
from benchmarks.league_tables import BASELINE, print_tables
from benchmarks.scoring import Case, score
from varcli.market.datasets.catalogue import find_dataset

SKEWT = {"dist": "skewt"}
SELDOM = {"refit_every": 100}  # for those whose fit takes a tenth of a second
FIVE = [
    {"model": "gjr", **SKEWT},
    {"model": "gjr", "dist": "t", "tail": "evt"},
    {"model": "egarch", **SKEWT},
    {"model": "ewma", "tail": "evt"},
    "brw",
]
# `ccc` and `dcc` of one asset are its margin. `sv_garch` and `msf_sbekk` would take days.
AT_ANY_HORIZON = {
    BASELINE: {"model": "gjr", **SKEWT},
    "auto": {"model": "auto"},
    "egarch-skewt": {"model": "egarch", **SKEWT},
    "fhs": {"model": "fhs"},
    "ewma": {"model": "ewma"},
    "brw": {"model": "brw"},
    "hs-250": {"model": "hs", "window": 250},
    "vcv": {"model": "vcv"},
}
AT_ONE_DAY = {
    "garch-t": {"model": "garch", "dist": "t"},
    "aparch-skewt": {"model": "aparch", **SKEWT},
    "component": {"model": "component"},
    "realized_garch-evt": {"model": "realized_garch", "tail": "evt"},
    "figarch-skewt": {"model": "figarch", **SKEWT, **SELDOM},
    "harch-skewt": {"model": "harch", **SKEWT, **SELDOM},
    "auto-no_ranges": {"model": "auto", "ranges": False},
    "auto-500-refit1": {"model": "auto", "window": 500, "refit_every": 1},
    "gjr-skewt-refit1": {"model": "gjr", **SKEWT, "refit_every": 1},
    "gjr-t-evt": FIVE[1],
    "ewma-evt": FIVE[3],
    "combine-mean": {"model": "combine", "of": FIVE},
    "combine-minimum_score": {"model": "combine", "of": FIVE, "method": "minimum_score"},
    "garch_fz": {"model": "garch_fz"},
    "gas": {"model": "gas", **SELDOM},
    "caviar": {"model": "caviar"},
    "caviar_es": {"model": "caviar_es"},
    "ews": {"model": "ews"},
}
EVERY_MODEL = AT_ANY_HORIZON | AT_ONE_DAY
ON_BOOKS = (BASELINE, "auto", "egarch-skewt", "fhs", "ewma", "brw", "hs-250", "vcv")
ONLY_ON_BOOKS = {
    "auto-recipe1": {"model": "auto", "recipe": 1},
    "fhs-independent": {"model": "fhs", "days": "independent"},
    "dcc-gjr-t": {"model": "dcc", "margin": "gjr", "dist": "t", **SELDOM},
}
BOOKS = {
    "long books": {
        "world": {"SPX": 0.3, "N225": 0.2, "GDAXI": 0.2, "FTSE": 0.15, "HSI": 0.15},
        "mixed": {"SPY": 0.25, "TLT": 0.25, "HYG": 0.2, "N225": 0.1, "GDAXI": 0.1, "GC_F": 0.1},
        "emerging": dict.fromkeys(["BVSP", "MXX", "HSI", "NSEI"], 0.25),
        "60-40": {"SPY": 0.6, "TLT": 0.4},
        "commodities": dict.fromkeys(["GC_F", "HG_F", "SI_F", "ZC_F"], 0.25),
    },
    "hedged books": {
        f"{bought} less {sold}": {bought: 1.0, sold: -1.0}
        for bought, sold in [("N225", "SPX"), ("HYG", "LQD"), ("QQQ", "SPY")]
    },
}
SPLIT = 1.8  # Warsaw's prices have unadjusted splits


def market(asset: str) -> Case:
    # Crude oil's price turns negative on the next trading day, so there is no return.
    end = "2020-04-17" if asset == "CL_F" else "2024-12-31"
    data = {"dataset": "markets", "start": "2009-01-01", "first_origin": "2014-12-31", "end": end}
    return Case("markets", asset, data, {asset: 1}, AT_ANY_HORIZON, AT_ONE_DAY)


def cases() -> list[Case]:
    since_2001 = {"dataset": "markets", "start": "2001-01-01", "end": "2024-12-31"}
    warsaw = {"dataset": "wse50", "start": "2001-01-01", "first_origin": "2006-12-29"}
    on_books = {name: EVERY_MODEL[name] for name in ON_BOOKS} | ONLY_ON_BOOKS
    return [
        *(
            Case(group, name, since_2001, weights, on_books)
            for group, books in BOOKS.items()
            for name, weights in books.items()
        ),
        *map(market, (*find_dataset("markets").assets, "CL_F")),
        *(
            Case("Warsaw", name, warsaw, {name: 1}, AT_ANY_HORIZON, AT_ONE_DAY, SPLIT)
            for name in find_dataset("wse50").assets
        ),
    ]


def costs() -> pd.Series:
    """Milliseconds for an origin at one day, on the first 500 of the S&P 500's."""
    found = {}
    for name, options in EVERY_MODEL.items():
        for count in (2, 500):  # the first loads the compiled code
            results = varcli.run(**market("SPX").settings({name: options}), forecasts=count, jobs=1)
        found[name] = 1000 * results.manifest["timings"]["forecast_seconds"] / count
    return pd.Series(found)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.league")
    parser.add_argument("--out", type=Path, default=Path("results/league"))
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    for name in ("markets", "wse50"):
        if not all(file.find() for file in find_dataset(name).files):
            parser.error(f"the prices are missing; run `varcli data fetch {name}`")
    with ProcessPoolExecutor(options.jobs) as pool:
        scores = pd.concat(pool.map(partial(score, folder=options.out), cases()), ignore_index=True)
    print_tables(scores, costs())


if __name__ == "__main__":
    main()
