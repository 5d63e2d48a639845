"""The keys of `data` that have keys of their own."""

import os
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_serializer, model_validator

from varcli.market.key_types import (
    Currency,
    Positive,
    Tables,
    Text,
    Texts,
)
from varcli.market.memory import as_tables, dimensions
from varcli.market.pairs import written_pair
from varcli.options import Day, Options, invalid, refuse
from varcli.risk.curves import Curve, by_term


class Adjustment(Options):
    """A correction to one asset's prices before a date, as for a split."""

    asset: Text = Field(description="The asset whose prices are corrected.")
    before: Day = Field(
        description="Prices before this date, written as `YYYY-MM-DD`, are corrected."
    )
    divide: Positive | None = Field(
        default=None,
        description="The number to divide those prices by, such as 2 for a two-for-one split. "
        "Give either this key or `multiply`.",
    )
    multiply: Positive | None = Field(
        default=None,
        description="The number to multiply those prices by. Give either this key or `divide`.",
    )

    @model_validator(mode="after")
    def _one_factor(self) -> Self:
        if (self.divide is None) == (self.multiply is None):
            key = "asset" if self.divide is None else "multiply"
            raise refuse(key, "an adjustment needs either `divide` or `multiply`")
        return self


class SplitSpec(Options):
    """A share split. It is taken out of the prices if they show it."""

    asset: Text = Field(description="The asset that was split.")
    date: Day = Field(description="The first day on which it traded in new shares.")
    ratio: Positive = Field(
        description="The new shares for an old one: 10 for a ten-for-one split, 0.1 for the "
        "reverse."
    )


class PriceField(Options):
    """A column to use in place of the close, for some assets or all, and for early days or all."""

    field: Text = Field(
        description="The column to use. `open`, `high` and `low` are adjusted as the close is. "
        "`close` is the unadjusted close, where the file also has an adjusted one. Any other "
        "title, such as `VWAP`, takes that column as it is written."
    )
    assets: Texts | None = Field(
        default=None,
        description="The assets that use this column, as one name or a list. By default all of "
        "them do.",
    )
    before: Day | None = Field(
        default=None,
        description="The column is used only for days before this date. By default it is used for "
        "every day.",
    )


def _as_pair(given: object) -> str:
    if (pair := written_pair(str(given))) is None:
        raise invalid(f"'{given}' is no pair; write it as EUR/USD, for dollars per euro")
    return str(pair)


class Fx(Options):
    """Exchange rates: a column for each currency, with its units per one unit of `per`."""

    rates: Tables = Field(
        description="The exchange rates, in any file that `prices` accepts, such as the ECB's zip "
        "archive as it is published. A column holds a currency's units for one unit of `per`, "
        "unless a title such as `EUR/USD` or `USDEUR=X` says which way it is quoted."
    )
    per: Currency = Field(
        description="The code of the currency that the rates are quoted against, such as `EUR`."
    )
    pairs: dict[Text, Annotated[str, BeforeValidator(_as_pair)]] = Field(
        default={},
        description="A mapping from a column's title to the pair that it quotes. `EUR/USD` is "
        "dollars for one euro, and `100JPY/PLN` is zlotys for 100 yen.",
    )
    sheet: Text | None = Field(
        default=None, description="The name of the sheet to read, if the rates are in a workbook."
    )

    @model_validator(mode="before")
    @classmethod
    def _with_tables_in_memory(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            raise invalid("`fx` needs a file and its base, as in {rates: rates.csv, per: EUR}")
        return given | {"rates": as_tables(given["rates"], "rates")} if "rates" in given else given


class CurveSpec(Options):
    """Interest rates by term, each a series in percent."""

    currency: Currency = Field(
        description="Its currency. Forwards and options use the first curve of their currency."
    )
    par: dict[Text, Text] | None = Field(
        default=None,
        description="Par yields, as in `{3M: DGS3MO, 2Y: DGS2}`. A term is a number with `D`, `W`, "
        "`M` or `Y`. Give either this key or `zero`.",
    )
    zero: dict[Text, Text] | None = Field(
        default=None, description="Continuously compounded zero rates, by term in the same way."
    )
    frequency: Literal[1, 2, 4, 12] = Field(
        default=2, description="The coupons in a year that the `par` yields assume."
    )

    @property
    def kind(self) -> str:
        return "zero" if self.par is None else "par"

    def curve(self) -> Curve:
        terms, series = by_term(self.par or self.zero or {})
        return Curve(self.currency, terms, series, self.frequency if self.par else 0)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.par is None) == (self.zero is None):
            raise refuse("zero", "a curve has `par` yields or `zero` rates; give one of them")
        try:
            self.curve()
        except ValueError as error:
            raise refuse(self.kind, str(error)) from None
        return self


def _as_days(given: Any) -> object:
    """A file stays its name. A union would report an error for each of its branches."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and not given[-1:].isdigit()):
        return os.fspath(given)
    days = [*given] if isinstance(given, list | tuple) or dimensions(given) == 1 else [given]
    return TypeAdapter(tuple[Day, ...]).validate_python(days)


class Roll(Options):
    """How a series of front contracts passes from each to the next."""

    next: Text = Field(description="The series of the contract that comes after the front one.")
    dates: Annotated[tuple[Day, ...] | str, BeforeValidator(_as_days)] = Field(
        description="The last day on which the series shows each contract, as a list or a file. "
        "In a file with several columns, they are the one titled `last trade`, `expiry` or `date`, "
        "in the rows of the series' root, such as CL for CL01."
    )


class RegressorSpec(Options):
    """What a model sees of an outside series."""

    transform: Literal["return", "change", "level"] = Field(
        default="return",
        description="Its log `return`, its `level` as written, or the `change` in that level.",
    )
    lag: Annotated[int, Field(ge=0, le=1000)] = Field(
        default=0,
        description="The trading days by which each value is held back. Give 1 for a market that "
        "closes after the portfolio's, whose close is not yet known at the origin.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_a_word(cls, given: Any) -> Any:
        return given if isinstance(given, dict | cls) else {"transform": given}

    @model_serializer
    def _as_written(self) -> str | dict[str, object]:
        return {"transform": self.transform, "lag": self.lag} if self.lag else self.transform


class StandIn(Options):
    """Simulated prices for a machine that has not fetched the dataset."""

    seed: Annotated[int, Field(ge=0)] = Field(description="The seed of the simulated prices.")
    moments: Text | None = Field(
        default=None,
        description="The means and variances that the simulated returns match: `wse34`, `wse50`, "
        "or a CSV file with the columns `asset`, `mean` and `variance`, for daily log returns in "
        "percent. By default it is the name of the dataset.",
    )
