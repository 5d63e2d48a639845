"""How often the screens find a planted fault, and how often they accuse a sound desk.

`python -m benchmarks.findings [DESKS]`. Simulated P&L is GARCH with Student's t. The sound desks
also include one-year and four-year stretches of the real markets in VARCLI_DATA_DIR, if it is set.
"""

import contextlib
import functools
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import varcli
from varcli.api import prepare
from varcli.arrays import Floats
from varcli.evaluation.findings.kinds import OF_DATA, Kind

WARM_UP, NU = 500, 6
METHODS = ("garch", "ewma", "hs 250", "hs 500")
Desk = dict[str, Floats]  # by the column's title


def simulated(days: int, desks: int, seed: int) -> tuple[Floats, Floats]:
    """P&L and its true deviation, by desk and day, with the warm-up."""
    rng, variance = np.random.default_rng(seed), np.ones(desks)
    pnl, deviation = np.empty((2, WARM_UP + days, desks))
    for day in range(len(pnl)):
        deviation[day] = np.sqrt(variance)
        pnl[day] = deviation[day] * rng.standard_t(NU, desks) * np.sqrt(1 - 2 / NU)
        variance = 0.02 + 0.08 * pnl[day] ** 2 + 0.9 * variance
    return 1e4 * pnl.T, 1e4 * deviation.T


def sound_desk(pnl: Floats, deviation: Floats | None, method: str, level: float, seed: int) -> Desk:
    """In whole units. Actual P&L is the hypothetical, with some noise."""
    past = pd.Series(pnl).shift()
    if method == "garch" and deviation is not None:
        var = -stats.t.ppf(level, NU) * np.sqrt(1 - 2 / NU) * deviation
    elif method == "ewma":
        var = -stats.norm.ppf(level) * np.sqrt((past**2).ewm(alpha=0.06).mean()).to_numpy()
    else:
        var = -past.rolling(int(method.split()[1])).quantile(level).to_numpy()
    actual = pnl + np.random.default_rng(seed).normal(0, 0.3 * np.median(np.abs(pnl)), len(pnl))
    columns = {"Hypothetical P&L": pnl, "Actual P&L": actual, "VaR": var}
    return {title: column[WARM_UP:].round() for title, column in columns.items()}


def _frozen(days: int) -> Callable[[Desk, int], Desk]:
    def spoilt(desk: Desk, at: int) -> Desk:
        var = desk["VaR"].copy()
        var[at : at + days] = var[at]
        return {"VaR": var}

    return spoilt


def _scaled(*titles: str) -> Callable[[Desk, int], Desk]:
    return lambda desk, at: {t: np.append(desk[t][:at], desk[t][at:] / 1000) for t in titles}


def _flipped(desk: Desk, at: int) -> Desk:
    return {"Actual P&L": np.append(desk["Actual P&L"][:at], -desk["Actual P&L"][at:])}


def _mondays(desk: Desk, at: int) -> Desk:
    return {"VaR": desk["VaR"] / np.where(np.arange(len(desk["VaR"])) % 5 == 0, 2, 1)}


def _summed(desk: Desk, at: int) -> Desk:
    return {t: np.convolve(desk[t], np.ones(10))[: len(desk[t])] for t in desk if t != "VaR"}


# Each takes a sound desk and a day in its middle third, and gives the columns that it spoils.
FAULTS: dict[str, tuple[Kind, Callable[[Desk, int], Desk]]] = {
    "VaR frozen for 20 days": (Kind.FROZEN_VAR, _frozen(20)),
    "VaR frozen for 120 days": (Kind.FROZEN_VAR, _frozen(120)),
    "VaR five times too high": (Kind.TOO_HIGH, lambda desk, _: {"VaR": 5 * desk["VaR"]}),
    "VaR of ten days": (Kind.TOO_HIGH, lambda desk, _: {"VaR": 10**0.5 * desk["VaR"]}),
    "P&L of ten days": (Kind.HORIZON, _summed),
    "VaR turns to thousands": (Kind.UNITS, _scaled("VaR")),
    "P&L turns to thousands": (Kind.UNITS, _scaled("Hypothetical P&L", "Actual P&L")),
    "both turn to thousands": (Kind.UNITS, _scaled("Hypothetical P&L", "Actual P&L", "VaR")),
    "actual P&L changes sign": (Kind.SIGNS, _flipped),
    "VaR halved on Mondays": (Kind.WEEKDAY, _mondays),
    "VaR a day early": (
        Kind.SHIFTED,
        lambda desk, _: {"VaR": np.append(desk["VaR"][1:], desk["VaR"][-1])},
    ),
}


def with_fault(desks: list[Desk], fault: str) -> list[Desk]:
    days = len(desks[0]["VaR"])
    starts = np.random.default_rng(0).integers(days // 3, 2 * days // 3, len(desks)).tolist()
    return [desk | FAULTS[fault][1](desk, at) for desk, at in zip(desks, starts, strict=True)]


def sound_desks(method: str, days: int, count: int, level: float = 0.01) -> list[Desk]:
    each = enumerate(zip(*simulated(days, count, seed=days), strict=True))
    return [sound_desk(pnl, deviation, method, level, seed) for seed, (pnl, deviation) in each]


def as_file(desks: list[Desk]) -> pd.DataFrame:
    """Its first day is a Monday."""
    days = pd.bdate_range("2001-01-01", periods=len(desks[0]["VaR"]))
    each = (pd.DataFrame({"Date": days, "Desk": f"D{n}", **one}) for n, one in enumerate(desks))
    return pd.concat(each, ignore_index=True)


def share_found(
    desks: list[Desk], kinds: set[Kind] | frozenset[Kind], level: float = 0.01
) -> float:
    findings = varcli.evaluate(as_file(desks), level)["findings"]
    return findings.loc[findings["finding"].isin(kinds), "portfolio"].nunique() / len(desks)


@functools.cache
def real_pnl() -> list[Floats]:
    """That of a million in each market whose price stays above zero."""
    series = []
    for file in sorted(Path(os.environ["VARCLI_DATA_DIR"], "markets").glob("*.csv")):
        with contextlib.suppress(varcli.InputError):
            [timeline] = prepare(prices=file, models="hs").timelines
            series.append(1e6 * timeline.own_returns)
    return series


def real_desks(method: str, days: int, level: float) -> Iterator[Desk]:
    """Over stretches that do not overlap."""
    for pnl in real_pnl():
        for start in range(0, len(pnl) - WARM_UP - days, days):
            yield sound_desk(pnl[start : start + WARM_UP + days], None, method, level, start)


def main(count: int) -> None:
    rates: dict[str, dict[str, float]] = {}
    for method, days in ((method, days) for method in METHODS for days in (250, 1000)):
        desks, column = sound_desks(method, days, count), {}
        for fault, (kind, _) in FAULTS.items():
            column[fault] = share_found(with_fault(desks, fault), {kind})
        for level in 0.01, 0.05:
            column[f"sound at {level:.0%}"] = share_found(
                sound_desks(method, days, count, level), OF_DATA, level
            )
            if method != "garch" and "VARCLI_DATA_DIR" in os.environ:
                column[f"real at {level:.0%}"] = share_found(
                    [*real_desks(method, days, level)], OF_DATA, level
                )
        rates[f"{method}, {days}"] = column
    print((100 * pd.DataFrame(rates)).to_string(float_format="%.1f", na_rep=""))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
