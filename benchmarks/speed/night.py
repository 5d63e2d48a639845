"""One night of 50 desks and their sum, with ten years of ledger.

Every desk trades that night, so each needs both of the further forecasts that explain its change.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from benchmarks.speed import process

DESKS, HELD, ASSETS, NIGHTS, WINDOW = 50, 10, 100, 2500, 500


def _prices() -> pd.DataFrame:
    days = pd.bdate_range(end="2024-12-31", periods=WINDOW + NIGHTS + 3, name="date")
    moves = np.random.default_rng(1).normal(0, 0.01, (len(days), ASSETS))
    names = [f"A{number}" for number in range(ASSETS)]
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), days, names).round(4)


def _night(
    folder: Path, prices: pd.DataFrame, bought: int, revision: process.Revision | None
) -> process.Usage:
    rng, desks = np.random.default_rng(2), {}
    for desk in range(DESKS):
        units = rng.integers(100, 10_000, HELD) + bought * (np.arange(HELD) == 0)
        names = rng.choice(prices.columns, HELD, replace=False).tolist()
        desks[f"d{desk}"] = {"units": dict(zip(names, units.tolist(), strict=True))}
    experiment = {
        "data": {"prices": "prices.csv"},
        "portfolios": desks | {"firm": {"sum": [*desks]}},
        "backtest": {"window": WINDOW, "first_origin": prices.index[WINDOW].date()},
        "models": ["fhs", "hs"],
        "gates": {"max_var": "10%", "levels": 0.01},
    }
    prices.to_csv(folder / "prices.csv")
    (folder / "e.yaml").write_text(yaml.safe_dump(experiment, sort_keys=False), encoding="utf-8")
    words = "forecast", folder / "e.yaml", "--out", folder / "out", "--jobs", "1"
    return process.varcli(*words, revision=revision)


def _lengthen(path: Path, prices: pd.DataFrame) -> None:
    """Put ten years before a ledger's only night: the same units and VaR, with true outcomes."""
    stored = pq.read_table(path)
    last, past = stored.to_pandas(), []
    days = np.arange(len(prices) - 1 - NIGHTS, len(prices) - 1)
    for _, rows in last.groupby("portfolio", sort=False):
        weights = pd.Series(json.loads(rows["weights"].iloc[0]))
        own = prices[weights.index].to_numpy()
        units = weights.to_numpy() * rows["base"].iloc[0] / own[-1]
        values = own @ units
        nights = {
            "origin": prices.index[days],
            "target": prices.index[days + 1],
            "realized": values[days + 1] / values[days] - 1,
            "base": values[days],
            "nav": values[days],
            "weights": [
                json.dumps(dict(zip(weights.index, own[day] * units / values[day], strict=True)))
                for day in days
            ],
            "marks": [_marks(units, own, prices.index, day) for day in days],
        }
        nights = {name: column for name, column in nights.items() if name in rows}
        past.append(pd.DataFrame(nights).merge(rows.drop(columns=[*nights]), "cross"))
    earlier = pd.concat(past).sort_values("origin", kind="stable")
    earlier["hit"] = earlier["realized"] < -earlier["var"]
    rows = pa.Table.from_pandas(earlier, stored.schema, preserve_index=False)
    pq.write_table(pa.concat_tables([stored[:0], rows, stored]), path)


def _marks(units: np.ndarray, prices: np.ndarray, dates: pd.Index, day: int) -> str:
    marks = {"units": units.tolist(), "prices": prices[day].tolist(), "stated_value": False}
    earlier = {"earlier_day": f"{dates[day - 100]:%Y-%m-%d}"}
    return json.dumps(marks | earlier | {"earlier_prices": prices[day - 100].tolist()})


def night(folder: Path, revision: process.Revision | None) -> process.Usage:
    prices = _prices()
    _night(folder, prices[:-2], 0, revision)
    _lengthen(folder / "out" / "ledger.parquet", prices[:-2])
    _night(folder, prices[:-1], 0, revision)
    return _night(folder, prices, 500, revision)
