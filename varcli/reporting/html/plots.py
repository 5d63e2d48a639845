"""What each chart draws. Every statistic is computed here, from unrounded figures."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv, ndtri

from varcli.arrays import Floats, Ints
from varcli.evaluation.hits import is_hit
from varcli.evaluation.regulatory import basel
from varcli.evaluation.regulatory.exceptions import deciding_kind, rolling_counts
from varcli.evaluation.series import ForecastSeries
from varcli.reporting.exports import printable
from varcli.reporting.html.packing import day_numbers, path

FEWEST_SCORES = 20
WHOLE_TAIL = 15
QQ_POINTS = 50
WIDEST_SCORE = 5


def deciding(series: ForecastSeries) -> tuple[str, Floats]:
    """The kind of P&L that decides the zone, and its figures, which the charts draw."""
    kind = deciding_kind(series) if len(series.outcomes) > 1 else ""
    return kind, series.outcomes[kind]


def failures(series: ForecastSeries) -> dict[str, Any]:
    """One model's row of the timeline."""
    (kind, pnl), days = deciding(series), series.days[: series.due]
    return {
        "kind": kind,
        "span": day_numbers(days[[0, -1]] if len(days) else days),
        "hits": day_numbers(series.days[is_hit(pnl, series.var)]),
        "missing": day_numbers(days[np.isnan(pnl + series.var)[: series.due]]),
    }


def outcomes(series: ForecastSeries) -> dict[str, Any]:
    """Up to the last that is due. A gap stays, as the supervisor counts it."""
    due, (kind, pnl) = slice(series.due), deciding(series)
    others = [
        {"kind": name, "realized": path(own[due])}
        for name, own in series.outcomes.items()
        if name != kind
    ]
    drawn = {"days": day_numbers(series.days[due]), "realized": path(pnl[due]), "kind": kind}
    return drawn | {"other": others[0] if others else None}


def forecasts(series: ForecastSeries) -> dict[str, Any]:
    """VaR, ES and hits on the days of `outcomes`, and the counts of the full years among them."""
    due, counted = slice(series.due), series.horizon == 1 and series.due >= basel.YEAR
    years, kind = slice(basel.YEAR - 1, series.due), deciding(series)[0]
    hits = {
        name: np.flatnonzero(is_hit(pnl, series.var)).tolist()
        for name, pnl in series.outcomes.items()
    }
    return {
        "var": path(series.var[due]),
        "es": path(series.es[due]) if np.isfinite(series.es).any() else None,
        "hits": hits.pop(kind),
        "otherHits": next(iter(hits.values()), []),
        "rolling": path(rolling_counts(series)[years], unit=100) if counted else None,
    }


def zone_edges(level: float) -> list[int]:
    """The fewest exceptions in a year that are yellow, and that are red."""
    zones = [basel.zone(hits, basel.YEAR, level) for hits in range(basel.YEAR + 1)]
    green = zones.count("green")
    return [green, green + zones.count("yellow")]


def normal_scores(pit: Floats) -> dict[str, Any] | None:
    """The order statistics and the histogram of the transforms' normal scores.

    A transform of exactly 0 or 1 has an infinite score. It keeps its place in the order and is
    counted, since an outcome beyond a model's whole range is what a reader most needs to know.
    """
    scores = ndtri(np.sort(pit[~np.isnan(pit)]))
    if (n := len(scores)) < FEWEST_SCORES:
        return None
    width = 0.25 if n >= 1000 else 0.5
    counts, _ = np.histogram(scores, np.arange(-WIDEST_SCORE, WIDEST_SCORE + width, width))
    return {
        "n": n,
        "ordered": path(scores[_places(n) - 1], unit=1),
        "below": int(np.isneginf(scores).sum()),
        "above": int(np.isposinf(scores).sum()),
        "start": -WIDEST_SCORE,
        "width": width,
        "counts": counts.tolist(),
    }


def normal_band(n: int) -> dict[str, Any]:
    """The median and central 95% of each plotted order statistic, which is Beta(k, n + 1 - k)."""
    places = _places(n)
    return {
        name: path(ndtri(betaincinv(places, n + 1 - places, share)), unit=1)
        for name, share in {"low": 0.025, "middle": 0.5, "high": 0.975}.items()
    }


def _places(n: int) -> Ints:
    """Both tails whole, and the crowded middle thinned."""
    lower = np.r_[1 : min(WHOLE_TAIL, n) + 1, np.geomspace(1, (n + 1) / 2, QQ_POINTS).round()]
    return np.unique(np.r_[lower, n + 1 - lower]).astype(np.int64)


def parameter_paths(fits: pd.DataFrame, most_points: int) -> list[dict[str, Any]]:
    """One model's estimates. Neighbouring refits merge to their range, so a spike still shows."""
    codes, names = pd.factorize(fits["parameter"])
    origins, values = fits["origin"].to_numpy(), fits["value"].to_numpy(np.float64)
    paths = []
    for code, name in enumerate(names):
        rows = np.flatnonzero((codes == code) & np.isfinite(values))
        if not len(rows):
            continue
        rows = rows[np.argsort(origins[rows], kind="stable")]
        own, merged = values[rows], -(-len(rows) // most_points)
        starts = np.arange(0, len(rows), merged)
        # Steps follow the range: a persistence near 1 moves in its fourth digit.
        unit = float(np.ptp(own)) or float(abs(own[0])) * 10
        paths.append(
            {
                "name": printable(name),
                "merged": merged,
                "days": day_numbers(origins[rows][starts]),
                "low": path(np.minimum.reduceat(own, starts), unit),
                "high": path(np.maximum.reduceat(own, starts), unit) if merged > 1 else None,
            }
        )
    return paths
