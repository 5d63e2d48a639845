"""A portfolio's units, money or weights, as the experiment or a file gives them."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from varcli.arrays import Dates, Floats, Ints
from varcli.market.reading.faults import EVER
from varcli.portfolio.spec import PortfolioSpec

UNDATED = np.array([EVER])


@dataclass(frozen=True, eq=False)
class Positions:
    """One snapshot for all time, or one from each of several dates."""

    assets: tuple[str, ...]
    amounts: Floats  # (dates, assets)
    dates: Dates = field(default_factory=lambda: UNDATED)
    places: dict[str, str] = field(default_factory=dict)  # where each asset first is in the file
    currencies: dict[str, str] = field(default_factory=dict)  # of the assets that state one
    multipliers: dict[str, float] = field(default_factory=dict)  # likewise
    value_currencies: dict[str, str] = field(default_factory=dict)  # of their values, likewise
    taken_on: np.datetime64 | None = None  # the date of a single snapshot
    as_written: Floats | None = None  # the amounts, if splits have changed them
    # By tag that its file has: the `date`, `asset`, `group` and `amount` of each row.
    tags: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def dated(self) -> bool:
        return bool(self.dates[0] > EVER)

    def only(self, columns: Ints) -> "Positions":
        written = None if self.as_written is None else self.as_written[:, columns]
        assets = tuple(self.assets[column] for column in columns.tolist())
        return replace(self, assets=assets, amounts=self.amounts[:, columns], as_written=written)

    def checksums(self) -> Floats:
        """A number for each date that moves with any of its amounts, whatever their order."""
        amounts = self.amounts if self.as_written is None else self.as_written
        return amounts @ [1 + zlib.crc32(asset.encode()) / 2**32 for asset in self.assets]


def inline_positions(spec: PortfolioSpec, assets: Sequence[str]) -> Positions:
    """Those that the experiment spells out, or that span all these assets."""
    if spec.holdings is not None:
        return Positions(tuple(spec.holdings), np.array([[*spec.holdings.values()]]))
    each = spec.units if isinstance(spec.units, float) else spec.invested / max(len(assets), 1)
    return Positions(tuple(assets), np.full((1, len(assets)), each))
