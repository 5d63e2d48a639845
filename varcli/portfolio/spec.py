"""The `portfolios` section of an experiment file."""

import math
import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, FiniteFloat, TypeAdapter, model_validator

from varcli.market.key_types import Currency, Positive, Text, Texts, by_asset
from varcli.market.memory import InMemory, MemoryTable, dimensions
from varcli.options import Day, Options, from_percent, invalid, refuse
from varcli.portfolio.columns_spec import ColumnsSpec

HOLDS_NOTHING = "the portfolio holds nothing; give it a position other than zero"
Period = Literal["daily", "weekly", "monthly", "quarterly", "yearly"]
# The keys that have no meaning for each kind of portfolio.
_OF_WEIGHTS = ("as_of", "cash", "leverage", "rebalance")
_FOREIGN_KEYS = {
    "units": _OF_WEIGHTS,
    "trades": _OF_WEIGHTS,
    "values": ("cash", "leverage", "multiplier", "units_adjusted"),
    "weights": ("multiplier", "nav", "units_adjusted"),
    "sum": (*_OF_WEIGHTS, "multiplier", "units_adjusted"),
}
_KINDS = ("sum", "units", "trades", "values", "weights")


def _is_file(given: object) -> bool:
    """A file has a suffix or a folder, which tells it from a number or a misspelt `equal`."""
    named = isinstance(given, str) and re.search(r"\.[A-Za-z][A-Za-z0-9]*[A-Za-z]$|[/\\]", given)
    return bool(named) or isinstance(given, os.PathLike)


def _in_memory(given: Any, kind: str) -> MemoryTable:
    if dimensions(given) == 1 and getattr(given.index, "nlevels", 1) > 1:
        given = given.rename(kind)  # by date and asset
    elif dimensions(given) == 1 and given.index.dtype.kind != "M":
        given = {"asset": [*map(str, given.index)], kind: given.array}
    return MemoryTable.of(given, kind)


# A union reports one error for each of its branches, so these pick the branch first.
def _as_units(given: object) -> object:
    if dimensions(given):
        return _in_memory(given, "units")
    if isinstance(given, os.PathLike | str) and _is_file(given):
        return os.fspath(given)
    kind = dict[Text, FiniteFloat] if isinstance(given, Mapping) else FiniteFloat
    return TypeAdapter(kind).validate_python(given)


def _as_values(given: object) -> object:
    if dimensions(given):
        return _in_memory(given, "values")
    if not (isinstance(given, Mapping) or _is_file(given)):
        raise invalid("`values` are a file, or a mapping such as {KGHM: 60000, PEKAO: 40000}")
    return _as_units(given)


def _as_trades(given: object) -> object:
    if not (dimensions(given) or _is_file(given)):
        raise invalid("`trades` are a file, with a date, an asset and its units in each row")
    return _as_units(given)


def _as_weights(given: object) -> object:
    if dimensions(given):
        return _in_memory(given, "weights")
    if isinstance(given, Mapping):
        return _as_units({asset: from_percent(weight) for asset, weight in given.items()})
    if _is_file(given):
        return _as_units(given)
    if str(given).casefold() != "equal":
        raise invalid("weights are `equal`, a file, or a mapping such as {KGHM: 0.6, PEKAO: 0.4}")
    return "equal"


def _as_net_assets(given: object) -> object:
    if dimensions(given):
        return MemoryTable.of(given, "nav")
    if isinstance(given, os.PathLike | str) and _is_file(given):
        return os.fspath(given)
    raise invalid("`nav` is a file of net assets by date; give a constant amount as `value`")


class PortfolioSpec(Options):
    """Units, money or weights in some assets, trades in them, or the sum of other portfolios."""

    units: (
        Annotated[dict[str, float] | float | str | InMemory, BeforeValidator(_as_units)] | None
    ) = Field(
        default=None,
        description="The units held of each asset, negative for a short position. Give a mapping "
        "by asset, a positions file, or one number for that many units of every asset. A "
        "portfolio needs exactly one of `units`, `values`, `trades`, `weights` and `sum`.",
    )
    values: Annotated[dict[str, float] | str | InMemory, BeforeValidator(_as_values)] | None = (
        Field(
            default=None,
            description="The money in each asset, as a mapping or a positions file. It buys units "
            "at the close of its date. Without a date it is restored every day, unless the "
            "portfolio has `as_of` or `rebalance`.",
        )
    )
    trades: Annotated[str | InMemory, BeforeValidator(_as_trades)] | None = Field(
        default=None,
        description="A file of changes in units, each with a sign or a side. The portfolio starts "
        "from nothing.",
    )
    weights: Annotated[dict[str, float] | str | InMemory, BeforeValidator(_as_weights)] | None = (
        Field(
            default=None,
            description="Each asset's share of `value`. Give a mapping by asset, a positions file "
            "or `equal`. The weights must sum to 1, unless `cash` or `leverage` is given. The "
            "portfolio returns to these weights and to `value` every day, unless it has "
            "`rebalance`, `as_of` or a file with several dates.",
        )
    )
    sum: Texts | None = Field(
        default=None,
        description="The names of other portfolios, whose positions are netted to make this one. "
        "They may be sums themselves.",
    )
    currency: Currency | None = Field(
        default=None,
        description="The currency in which the portfolio is valued, such as `EUR`. By default it "
        "is the currency of the assets, so it must be given if they have more than one.",
    )
    value: Positive = Field(
        default=1.0,
        description="The amount of money behind `weights`. For other portfolios, any value but "
        "1 is a constant amount on which returns are measured, such as a fund's net assets.",
    )
    nav: Annotated[str | InMemory, BeforeValidator(_as_net_assets)] | None = Field(
        default=None,
        description="A file of the net assets by date, for any portfolio but one of `weights`. It "
        "takes the place of a constant `value`. Without either, net assets are the sum of the "
        "positions' values.",
    )
    rebalance: Period | None = Field(
        default=None,
        description="How often `weights` and `value` are restored: `daily`, `weekly`, `monthly`, "
        "`quarterly` or `yearly`. This happens at the close of the first trading day of each "
        "period. Fixed weights without `as_of` are restored daily by default.",
    )
    multiplier: Annotated[dict[Text, Positive], BeforeValidator(by_asset)] = Field(
        default={},
        description="The contract size by which `units` are multiplied. Give a mapping by asset, "
        "or one number for every asset. By default it is 1, or what the positions file shows. One "
        "that names its asset outranks the file, and an instrument's own outranks both.",
    )
    as_of: Day | None = Field(
        default=None,
        description="A date on which `weights` are bought, at the last close up to that day. The "
        "portfolio then holds those units over the whole history. It cannot be combined with "
        "`rebalance`.",
    )
    cash: float | None = Field(
        default=None,
        description="The share of `value` that is held in cash, at no interest. The weights must "
        "then sum to `1 - cash`.",
    )
    leverage: Positive | None = Field(
        default=None,
        description="What the weights, or their absolute values, sum to. The balance is cash, "
        "borrowed at no interest. It cannot be combined with `cash`.",
    )
    benchmark: Text | None = Field(
        default=None,
        description="The name of another portfolio. `varcli forecast` then also gives the active "
        "VaR and the tracking error against it.",
    )
    group_by: Texts = Field(
        default=(),
        description="The tags, such as `sector`, by which `varcli forecast` splits VaR and ES. A "
        "tag is a column of the positions file, a key of an instrument, or one of `tags`.",
    )
    tags: dict[Text, dict[Text, Text]] = Field(
        default={},
        description="Each tag's value by asset, as in `{sector: {KGHM: mining, ES*: index}}`. It "
        "outranks the file's.",
    )
    sheet: Text | None = Field(
        default=None,
        description="The name of the sheet to read, if the positions file is a workbook.",
    )
    columns: ColumnsSpec | None = Field(
        default=None,
        description="Which column of the file holds what, as in `{asset: Security ID, units: "
        "Nominal}`. It is needed only where varcli asks, or has chosen wrongly.",
    )
    units_adjusted: bool | None = Field(
        default=None,
        description="Whether the file's units from before a split are already adjusted for it. By "
        "default varcli tells this from the file, and warns if it cannot.",
    )

    @property
    def kind(self) -> str:
        """The key that says what it holds."""
        return next((kind for kind in _KINDS if getattr(self, kind) is not None), "")

    @property
    def in_units(self) -> bool:
        return self.kind in ("units", "trades")

    @property
    def has_stated_value(self) -> bool:
        """Whether its value is `value` or `nav`, and not the worth of its positions."""
        return self.kind != "weights" and (self.value != 1 or self.nav is not None)

    @property
    def file(self) -> str | MemoryTable | None:
        """The file that holds its positions, unless they are inline."""
        given = getattr(self, self.kind)
        return given if isinstance(given, str | MemoryTable) and given != "equal" else None

    @property
    def holdings(self) -> dict[str, float] | None:
        """Amounts by asset; None when the portfolio spans all the data's assets."""
        given = getattr(self, self.kind)
        return given if isinstance(given, dict) else None

    @property
    def invested(self) -> float:
        """What the weights are declared to sum to."""
        return self.leverage or 1.0 - (self.cash or 0.0)

    def objection_to(self, net: float, gross: float, tolerance: float = 1e-6) -> str:
        """What is wrong with weights that have this sum, and this sum of sizes; else empty."""
        sums = [net, gross] if self.leverage else [net]
        if any(math.isclose(total, self.invested, abs_tol=tolerance) for total in sums):
            return ""
        cure = f"leverage: {net:.8g}" if net > 1 else f"cash: {1 - net:.8g}"
        return (
            f"the weights sum to {net:.8g}, not {self.invested:.8g}; "
            f"correct them, or declare `{cure}`"
        )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if not self.kind:
            raise invalid(
                "a portfolio needs `units` or `weights`, `values` or `trades`, or a `sum` of other "
                "portfolios"
            )
        for key in (*_KINDS[_KINDS.index(self.kind) + 1 :], *_FOREIGN_KEYS[self.kind]):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise refuse(key, f"`{key}` does not go with `{self.kind}`; remove one of them")
        if self.nav is not None and self.value != 1:
            raise refuse("nav", "`nav` and `value` are both given; keep one")
        if self.as_of and self.rebalance:
            raise refuse("rebalance", "`as_of` buys the weights once; remove it, or `rebalance`")
        if self.sheet is not None and self.file is None:
            raise refuse("sheet", "`sheet` belongs to a workbook of positions; remove it")
        for key in ("columns", "units_adjusted"):
            if getattr(self, key) is not None and self.file is None:
                raise refuse(key, f"`{key}` belongs to a file of positions; remove it")
        if self.cash is not None and self.leverage is not None:
            raise refuse("leverage", "`cash` and `leverage` are both given; keep one")
        if self.holdings is not None:
            empty = not any(self.holdings.values())
        else:
            empty = self.units == 0 or (self.invested == 0 and self.file is None)
        if empty or self.sum == ():
            raise refuse(self.kind, HOLDS_NOTHING)
        return self

    @model_validator(mode="after")
    def _weights_add_up(self) -> Self:
        if isinstance(self.weights, dict):
            weights = self.weights.values()
            if cause := self.objection_to(sum(weights), sum(map(abs, weights))):
                raise refuse("weights", cause)
        return self
