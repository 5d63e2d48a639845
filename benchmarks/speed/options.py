"""One repricing of a book of 1,000 European options.

Each side gives the book's gain in 1,000 scenarios of the price and the volatility. varcli is timed
on the call that its models make, from the factors' moves. QuantLib has its options built already,
and for each scenario moves two quotes and asks each for its value. NumPy evaluates the formula on
whole arrays, with SciPy's `ndtr`.
"""

import datetime as dt
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql
from scipy.special import ndtr

from benchmarks.speed.measurement import Measurement, timed
from varcli.api import prepare

OPTIONS, SCENARIOS, RATE, YIELD = 1000, 1000, 0.03, 0.01
LAST = dt.date(2024, 12, 31)


def option_book(folder: Path, options: int, origins: int) -> tuple[dict[str, Any], pd.DataFrame]:
    """The experiment, and its options. Nearly each has a strike and an expiry of its own."""
    rng, days = np.random.default_rng(1), pd.bdate_range(end=LAST, periods=SCENARIOS + origins + 1)
    walks = rng.normal(0, [0.01, 0.03], (len(days), 2))[::-1].cumsum(axis=0)[::-1]
    levels = pd.DataFrame([100, 20] * np.exp(walks), days.rename("date"), ["S", "V"])
    levels.to_csv(folder / "prices.csv")
    terms = {
        "name": [f"O{number}" for number in range(options)],
        "type": "option",
        "right": rng.choice(["call", "put"], options),
        "strike": rng.uniform(70, 130, options).round(2),
        "expiry": np.datetime64(LAST) + rng.integers(7, 730, options),
    }
    table = pd.DataFrame(terms).assign(
        underlying="S", volatility="V", rate=RATE, dividend_yield=YIELD
    )
    table.to_csv(folder / "terms.csv", index=False)
    table["units"] = rng.integers(1, 50, options) * rng.choice([-1, 1], options)
    table[["name", "units"]].to_csv(folder / "units.csv", index=False)
    experiment = {
        "data": {"prices": str(folder / "prices.csv")},
        "instruments": str(folder / "terms.csv"),
        "portfolios": {"book": {"units": str(folder / "units.csv")}},
        "backtest": {"window": SCENARIOS, "levels": 0.01},
        "models": "hs",
    }
    return experiment, table


def _numpy(table: pd.DataFrame, spots: np.ndarray, volatilities: np.ndarray, date: dt.date):
    signs, strikes = np.where(table[["right"]] == "call", 1.0, -1.0), table[["strike"]].to_numpy()
    years = (table["expiry"] - pd.Timestamp(date)).dt.days.to_numpy()[:, None] / 365
    units = table["units"].to_numpy(float)

    def values() -> np.ndarray:
        deviations = volatilities * np.sqrt(years)
        d1 = (
            np.log(spots) - np.log(strikes) + (RATE - YIELD) * years
        ) / deviations + deviations / 2
        asset = spots * np.exp(-YIELD * years) * ndtr(signs * d1)
        cash = strikes * np.exp(-RATE * years) * ndtr(signs * (d1 - deviations))
        return (units * signs[:, 0]) @ (asset - cash)

    return values


def _quantlib(table: pd.DataFrame, spots: np.ndarray, volatilities: np.ndarray, date: dt.date):
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(date)
    spot, volatility, count = ql.SimpleQuote(1), ql.SimpleQuote(1), ql.Actual365Fixed()
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, count)) for r in (YIELD, RATE))
    surface = ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(volatility), count)
    parts = ql.QuoteHandle(spot), *curves, ql.BlackVolTermStructureHandle(surface)
    engine, book = ql.AnalyticEuropeanEngine(ql.BlackScholesMertonProcess(*parts)), []
    for one in table.itertuples():
        payoff = ql.PlainVanillaPayoff(getattr(ql.Option, one.right.title()), one.strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(ql.Date.from_date(one.expiry)))
        option.setPricingEngine(engine)
        book.append((one.units, option))

    def value(level: float, deviation: float) -> float:
        spot.setValue(level)
        volatility.setValue(deviation)
        return sum(units * option.NPV() for units, option in book)

    return lambda: np.array([*map(value, spots, volatilities)])


def _repricing(folder: Path) -> Iterator[Measurement]:
    experiment, table = option_book(folder, OPTIONS, 1)
    [timeline] = prepare(experiment).timelines
    history, snapshot = (
        timeline.at(len(timeline.dates) - 1, SCENARIOS).history,
        timeline.book.tonight(),
    )
    scenarios = history.runs(history.day - SCENARIOS, 1)
    seconds, [gains] = timed(lambda: snapshot.pnl(scenarios), best_of=20)
    levels = pd.read_csv(folder / "prices.csv", index_col=0) / [1, 100]
    moved = (levels.iloc[-1] * (1 + levels.pct_change()))[-SCENARIOS:].to_numpy().T
    today = _numpy(table, *levels[-1:].to_numpy().T, LAST)()
    for name, peer, repeats in ("a QuantLib loop", _quantlib, 1), ("NumPy", _numpy, 20):
        theirs, values = timed(peer(table, *moved, LAST + dt.timedelta(1)), best_of=repeats)
        gap = np.abs(values - today - gains).max() / gains.std()
        case, accuracy = (
            f"{OPTIONS:,} options in {SCENARIOS:,} scenarios",
            f"gap {gap:.0e} of a deviation",
        )
        yield Measurement(case, name, seconds, theirs, accuracy, gap < 1e-9)


def measure() -> Iterator[Measurement]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _repricing(Path(folder))
