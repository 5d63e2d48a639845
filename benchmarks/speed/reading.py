"""A clean CSV of 2,000 assets over 20 years, against `pandas.read_csv`. Best of three."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.speed.measurement import Measurement, timed
from varcli.market.reading.table import read_table
from varcli.market.spec import DataSpec
from varcli.portfolio.load import load_market
from varcli.portfolio.spec import PortfolioSpec

ASSETS, DAYS = 2000, 5040


def measure() -> Iterator[Measurement]:
    moves = np.random.default_rng(1).normal(0, 0.01, (ASSETS, DAYS))
    prices = np.round(100 * np.exp(moves.cumsum(axis=1)), 4)
    days = np.busday_offset("2004-01-05", np.arange(DAYS))
    columns = {"date": days} | {f"A{number}": row for number, row in enumerate(prices)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices.csv")
        pyarrow.csv.write_csv(pa.table(columns), path)

        def numbers() -> list[np.ndarray]:
            table = read_table(path)
            return [table.column(asset).numbers for asset in table.layout.assets]

        def market() -> np.ndarray:
            portfolios = {"all": PortfolioSpec(units=1)}
            [book] = load_market(DataSpec(prices=path), portfolios, Path()).books
            return book.table.levels.T

        peer, _ = timed(lambda: pd.read_csv(path, index_col=0, parse_dates=True), best_of=3)
        # pandas only reads the file, in both cases.
        cases = {"read 2,000 x 5,040 CSV": numbers, "read, align, screen and value it": market}
        for case, work in cases.items():
            seconds, found = timed(work, best_of=3)
            wrong = np.count_nonzero(np.array(found) != prices)
            yield Measurement(case, "pandas", seconds, peer, f"{wrong} prices differ", not wrong)
