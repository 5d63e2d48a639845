"""What every origin of history offers: files, a dataset or its stand-in."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from varcli.market.key_types import EVERY
from varcli.market.plausibility import why_no_levels
from varcli.market.price_field import with_price_field
from varcli.market.reading.assets import Asset
from varcli.market.reading.grid import Grid
from varcli.market.reading.numbers import Percent
from varcli.market.reading.table import Column, Table
from varcli.market.reading.titles import RANGE, Role
from varcli.market.series import Series, from_levels, from_pnl, from_prices, from_returns
from varcli.market.spec import DataSpec, Unit

T = TypeVar("T")


@dataclass
class Source:
    """Assets by name, and a record of what was read to get them."""

    readers: dict[str, Callable[[], Series]] = field(default_factory=dict)
    columns: dict[str, Callable[[], Column]] = field(default_factory=dict)  # as written
    default_assets: tuple[str, ...] = ()
    known: list[str] = field(default_factory=list)  # further assets, to suggest for a misspelt one
    inputs: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    caveat: str = ""
    grids: list[Grid] = field(default_factory=list)  # read so far; each keeps its own remarks
    identities: dict[str, Hashable] = field(default_factory=dict)  # equal for one asset's names
    used: dict[str, Column] = field(default_factory=dict)  # by the series' name

    def is_same(self, name: str, other: str) -> bool:
        return self.identities.get(name, name) == self.identities.get(other, other)

    def said_of(self, name: str, by_asset: Mapping[str, T]) -> T | None:
        """What a mapping such as `currencies` says of an asset, by any of its names."""
        if name in by_asset:
            return by_asset[name]
        same = (said for other, said in by_asset.items() if self.is_same(name, other))
        return next(same, by_asset.get(EVERY))

    def is_absolute(self, name: str, data: DataSpec) -> bool:
        return bool(data.pnl) or self.said_of(name, data.changes) == "absolute"

    def read(
        self, name: str, table: Table, asset: Asset, data: DataSpec, unit: Unit | None
    ) -> Series:
        """One asset of a file, as prices, as P&L, or as returns in `unit`."""
        if data.pnl:
            return from_pnl(name, self.column(name, table, asset, "refused"), data)
        if unit is None:
            absolute = self.is_absolute(name, data)
            column = self.column(name, table, asset, "written" if absolute else "refused")
            for choice in data.price_field:
                if any(self.is_same(name, other) for other in choice.assets or [name]):
                    column = self.used[name] = with_price_field(name, column, choice)
            if absolute and (doubt := why_no_levels(column.numbers)):
                table.grid.warn(f"{name} {doubt}")
            return (from_levels if absolute else from_prices)(name, column, data)
        percent: Percent = "written" if unit.endswith("percent") else "fraction"
        column = self.column(name, table, asset, percent)
        if column.field.role is Role.LOG_RETURN and not unit.startswith("log"):
            cure = "log_percent" if unit == "percent" else "log"
            table.grid.warn(f"the titles say that the returns are logarithmic; use `unit: {cure}`")
        return from_returns(name, column, data, unit)

    def column(self, name: str, table: Table, asset: Asset, percent: Percent = "written") -> Column:
        """One column of a file, which is recorded as an input."""
        file = table.grid.file
        column = self.used[name] = table.read(asset, percent)
        if file not in self.inputs:
            self.inputs[file] = table.sha256
            self.grids.append(table.grid)
            if table.layout.dates is None:
                self.warnings.append(
                    f"{file} has no dates: its rows are taken as oldest first and numbered with "
                    f"the weekdays from {column.dates[0]} to {column.dates[-1]}"
                )
        return column

    def adjusted_notes(self) -> list[str]:
        """For each file, the assets whose prices are the vendor's adjusted closes."""
        names: dict[str, list[str]] = {}
        for name, column in self.used.items():
            if (
                column.field.meaning.adjusted
                and column.field.role not in RANGE
                and not column.joined
            ):
                names.setdefault(column.grid.file, []).append(name)
        return [
            f"{', '.join(sorted(own))}: prices are the Adj Close column of {file}"
            for file, own in names.items()
        ]
