"""The positions that lost most on the day of each exception."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from varcli.portfolio.timeline import Timeline
from varcli.tables import DAY

MOST_LISTED = 5
_COLUMNS = {
    **dict.fromkeys(("portfolio", "side"), "str"),
    "date": DAY,
    "rank": "int64",
    "asset": "str",
    **dict.fromkeys(("exposure", "loss", "share"), "float64"),
}


def exception_positions(exceptions: pd.DataFrame, timelines: list[Timeline]) -> pd.DataFrame:
    """A row for each of the largest losers, on each day that is an exception to any model.

    Losses are in money, and `share` is of the portfolio's net loss on that day.
    """
    several = {one.name: one for one in timelines if len(one.book.assets) > 1}
    days = exceptions.loc[exceptions["excess"] > 0, ["portfolio", "side", "date"]].drop_duplicates()
    rows = [
        row
        for (name, side), dates in days.groupby(["portfolio", "side"], sort=False, observed=True)[
            "date"
        ]
        if name in several
        for row in _losers(several[str(name)], str(side), np.sort(dates.to_numpy("datetime64[D]")))
    ]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def as_text(losses: Iterable[tuple[str, float]]) -> str:
    """A JSON object of the largest of these positions' losses, in money."""
    worst = sorted((one for one in losses if one[1] > 0), key=lambda one: -one[1])[:MOST_LISTED]
    return json.dumps(dict(worst), ensure_ascii=False, separators=(",", ":"))


def with_losers(forecasts: pd.DataFrame, positions: pd.DataFrame | None) -> pd.DataFrame:
    """The one-day forecasts, with the ledger's column of `losers` from `exception_positions`."""
    rows = forecasts[forecasts["horizon"] == 1].astype({"portfolio": str, "side": str})
    if positions is None or positions.empty:
        return rows
    by_day = positions.rename(columns={"date": "target"}).groupby(["portfolio", "side", "target"])
    texts = by_day[["asset", "loss"]].apply(lambda day: as_text(day.itertuples(index=False)))
    return rows.join(texts.rename("losers"), on=["portfolio", "side", "target"])


def _losers(timeline: Timeline, side: str, dates: np.ndarray) -> Iterator[tuple[Any, ...]]:
    book, sign = timeline.book, 1 if side == "long" else -1
    days = np.arange(len(book.dates))
    origins = dict(zip(timeline.targets(days, 1).tolist(), days.tolist(), strict=True))
    for date in dates:
        day = origins[date.item()]
        held, rows = book.held(day), book.rows_ahead(np.array([day]), 1)
        snapshot = book.snapshot(day, held, sign * book.sizes(np.array([day]))[0])
        losses = -snapshot.sizes * book.unit_gains(snapshot, held, rows[:, 0])
        exposures, net = snapshot.sizes * snapshot.unit_amounts(), losses.sum()
        worst = np.argsort(-losses, kind="stable")[:MOST_LISTED]
        for rank, at in enumerate(worst[losses[worst] > 0].tolist(), 1):
            asset, share = book.assets[held.positions[at]], losses[at] / net if net > 0 else np.nan
            yield book.name, side, date, rank, asset, exposures[at], losses[at], share
