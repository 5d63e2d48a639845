"""What a ledger's record leaves out: the nights that were missed, and the entries withdrawn."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from varcli.arrays import Dates
from varcli.nightly.ledger import with_remarks
from varcli.tables import KEY
from varcli.wording import counted, first_few

COUNTS = ["missed_nights", "withdrawn", "withdrawn_hits"]


def missed_nights(ledger: pd.DataFrame, calendars: Mapping[str, Dates]) -> dict[str, Dates]:
    """By portfolio: its trading days, between its first entry and its last, that have none."""
    origins, missed = ledger["origin"].to_numpy("M8[D]"), {}
    for name, rows in ledger.groupby("portfolio", sort=False).indices.items():
        entered = pd.unique(origins[rows]).astype("M8[D]")
        days = calendars.get(str(name), entered)
        missed[str(name)] = np.setdiff1d(
            days[(days > entered.min()) & (days < entered.max())], entered
        )
    return missed


def likely_calendars(ledger: pd.DataFrame) -> dict[str, Dates]:
    """Where there are no prices to tell. A one-day outcome shows which day came next; if that has
    no entry, the weekdays up to the next entry are taken as trading days.
    """
    calendars = {}
    for name, rows in ledger[["portfolio", "horizon", "origin", "target"]].groupby("portfolio"):
        origins = np.unique(rows["origin"].to_numpy("M8[D]"))
        targets = rows.loc[rows["horizon"] == 1, "target"].dropna().to_numpy("M8[D]")
        days = [origins]
        for first in np.setdiff1d(targets[targets < origins[-1]], origins):
            gap = np.arange(first, origins[origins.searchsorted(first)])
            days.append(gap[np.is_busday(gap) | (gap == first)])
        calendars[str(name)] = np.unique(np.concatenate(days))
    return calendars


def gaps(ledger: pd.DataFrame, missed: Mapping[str, Dates], keys: pd.DataFrame) -> pd.DataFrame:
    """`COUNTS` for each of these keys."""
    hits: dict[tuple[object, ...], list[bool]] = defaultdict(list)
    rows = ledger.loc[ledger["withdrawn"].notna(), [*KEY, "hit"]].fillna({"hit": False})
    for *key, hit in rows.itertuples(index=False, name=None):
        hits[tuple(key)].append(hit)
    each = keys[KEY].itertuples(index=False, name=None)
    counts = [(len(missed[key[0]]), len(hits[key]), sum(hits[key])) for key in each]
    return pd.DataFrame(counts, columns=COUNTS, dtype="int64")


def gaps_in_words(ledger: pd.DataFrame, missed: Mapping[str, Dates]) -> list[str]:
    lines = [
        f"{name}: the ledger has no forecast for {counted(len(days), 'night')}: "
        f"{first_few([*map(str, days)], 5)}"
        for name, days in missed.items()
        if len(days)
    ]
    rows = with_remarks(ledger).dropna(subset="withdrawn")
    for (origin, reason), own in rows.groupby(["origin", "withdrawn"]):
        hits = f", with {counted(int(own['hit'].sum()), 'hit')}," if own["hit"].any() else ""
        lines.append(
            f"{first_few([*own['portfolio'].unique()], 5)}: {counted(len(own), 'forecast')} from "
            f"{origin:%Y-%m-%d}{hits} withdrawn and not scored: {reason}"
        )
    return lines
