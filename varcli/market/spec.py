"""The `data` section of an experiment file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from varcli.market.key_types import (
    Currency,
    Tables,
    Text,
    Texts,
    as_list,
    by_asset,
)
from varcli.market.memory import MemoryTable, as_tables
from varcli.market.reading.dialect import Dialect, as_decimal, as_encoding
from varcli.market.subsections import (
    Adjustment,
    CurveSpec,
    Fx,
    PriceField,
    RegressorSpec,
    Roll,
    SplitSpec,
    StandIn,
)
from varcli.options import Day, Options, invalid, refuse

Unit = Literal["log", "log_percent", "simple", "percent"]
_FILES = ("prices", "returns", "pnl")
Missing = Literal["carry", "drop", "error"]


Changes = Annotated[Literal["absolute", "relative"], BeforeValidator(lambda x: str(x).casefold())]


def _as_decimal(given: object) -> object:
    return as_decimal(given) if isinstance(given, str) else given


def _as_encoding(given: object) -> object:
    try:
        return as_encoding(str(given))
    except ValueError as error:
        raise invalid(str(error)) from None


def _as_regressors(given: object) -> object:
    names = as_list(given)
    if isinstance(given, Mapping) or not isinstance(names, list | tuple):
        return given
    return dict.fromkeys(map(str, names), "return")


def _as_fields(given: object) -> object:
    return [{"field": given}] if isinstance(given, str) else as_list(given)


class DataSpec(Options):
    """Where the history comes from, and how it is put on a calendar."""

    prices: Tables | None = Field(
        default=None,
        description="The price files: a file, a folder, a glob pattern or a list of these, "
        "relative to the experiment file. Give only one of `prices`, `returns`, `pnl` and "
        "`dataset`.",
    )
    returns: Tables | None = Field(
        default=None,
        description="Files of returns to use in place of prices, named in the same ways as "
        "`prices`. They need a `unit`.",
    )
    unit: Unit | None = Field(
        default=None,
        description="How the numbers in `returns` are written. `log` and `simple` are log and "
        "simple returns in decimals. `log_percent` and `percent` are the same two in percent.",
    )
    pnl: Tables | None = Field(
        default=None,
        description="Files of daily profit and loss in money, with a column for each desk, to use "
        "in place of prices. A gain is positive.",
    )
    dataset: Text | None = Field(
        default=None,
        description="The name of a dataset to use in place of your own files. `varcli data list` "
        "shows the names.",
    )
    assets: Texts | None = Field(
        default=None,
        description="The assets to use, as one name or a list. By default they are all the assets "
        "in the files, or the dataset's own selection.",
    )
    start: Day | None = Field(
        default=None,
        description="The first day of the sample, as `YYYY-MM-DD`. The first return from prices "
        "falls on the day after it, whereas a file of returns keeps its return for this day. By "
        "default the sample starts with the data.",
    )
    end: Day | None = Field(
        default=None,
        description="The last day of the sample, which is included. By default the sample ends "
        "with the data.",
    )
    missing: Missing = Field(
        default="carry",
        description="What to do on a day when an asset has no price: `carry` its last price "
        "forward, `drop` the day, or stop with an `error`. For `pnl`, the default is `drop`.",
    )
    adjust: Annotated[tuple[Adjustment, ...], BeforeValidator(as_list)] = Field(
        default=(),
        description="Corrections that divide or multiply one asset's prices before a date, as for "
        "a split. Give one mapping or a list. Several corrections to the same asset compound.",
    )
    splits: Annotated[tuple[SplitSpec, ...], BeforeValidator(as_list)] = Field(
        default=(),
        description="Share splits that the price files do not list, so that units as they were "
        "traded can be put on the basis of the prices. Give one mapping or a list.",
    )
    price_field: Annotated[tuple[PriceField, ...], BeforeValidator(_as_fields)] = Field(
        default=(),
        description="A column to use in place of the close. Give the name of the column, a "
        "mapping of `field`, `assets` and `before`, or a list of such mappings.",
    )
    changes: Annotated[dict[Text, Changes], BeforeValidator(by_asset)] = Field(
        default={},
        description="How each series moves: by `relative` changes, which is the default, or by "
        "`absolute` differences, as for a future, a yield or a spread. An absolute series may be "
        "zero or negative. Give a mapping by asset, or one value for every asset.",
    )
    currencies: Annotated[dict[Text, Currency], BeforeValidator(by_asset)] = Field(
        default={},
        description="The currency of each asset, as a code such as `PLN` or `GBp`. Give a mapping "
        "by asset, or one code for every asset. By default it is read from the price file or the "
        "positions file. An asset with no currency is taken to be in its portfolio's.",
    )
    fx: Fx | None = Field(
        default=None,
        description="The exchange rates, as in `{rates: rates.csv, per: EUR}`. A portfolio that "
        "holds only cash needs no other data.",
    )
    curves: dict[Text, CurveSpec] = Field(
        default={},
        description="Interest rates by term, for bonds, forwards and options. Give a mapping from "
        "each curve's name to its `currency`, and its `par` yields or `zero` rates.",
    )
    rolls: dict[Text, Roll] = Field(
        default={},
        description="A mapping from each series of front contracts to its `next` series and its "
        "`dates`, so that no move spans two contracts.",
    )
    dividends: Literal["add", "ignore"] = Field(
        default="ignore",
        description="With `add`, a dividend in a price file is a gain on its ex-date. Use it for "
        "raw closes. It is never added to a column that is titled as adjusted.",
    )
    proxy: dict[Text, Text] = Field(
        default={},
        description="A mapping from an asset with a short history to a series whose moves stand "
        "in for it before its first price, as in `{NEWCO: WIG}`. Every output is then labelled "
        "PROXY.",
    )
    calendar: Text | None = Field(
        default=None,
        description="An asset whose trading days serve as the calendar. It need not be in "
        "`assets`. By default a portfolio uses every day on which any of its assets trades.",
    )
    regressors: Annotated[dict[Text, RegressorSpec], BeforeValidator(_as_regressors)] = Field(
        default={},
        description="Other series in the same files or dataset, for `ews`, `realized_garch` and "
        "your own models to read. Map each name to its `transform`, or to that and a `lag`, as in "
        "`{VIX: {transform: level, lag: 1}}`. A plain list of names means `return` for each.",
    )
    stand_in: StandIn | None = Field(
        default=None,
        description="Simulated prices to use if `dataset` has not been fetched to this machine. "
        "It needs `start` and `end`, and the results are labelled SIMULATED.",
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None,
        description="The order of day, month and year in dates: `dmy`, `mdy` or `ymd`. It is "
        "needed only if no date has a part above 12, or if a two-digit year could be at either "
        "end.",
    )
    decimal: Annotated[Literal["point", "comma"], BeforeValidator(_as_decimal)] | None = Field(
        default=None,
        description="The decimal mark: `point` or `comma`. It is needed only if a number such as "
        "`1,234` or `1.234` could be read both ways and the rest of the file does not settle "
        "which.",
    )
    encoding: Annotated[str, BeforeValidator(_as_encoding)] | None = Field(
        default=None,
        description="The text encoding of the files, such as `windows-1250`, `windows-1252` or "
        "`iso-8859-2`. It is needed only if a file is not Unicode and varcli cannot tell its code "
        "page.",
    )
    sheet: Text | None = Field(
        default=None,
        description="The name of the sheet to read from a workbook. It is needed only if several "
        "visible sheets hold tables.",
    )
    header: bool | None = Field(
        default=None,
        description="Whether the first row names the columns: `true` or `false`. It is needed "
        "only if an undated file begins with whole numbers, which could be tickers such as "
        "`7203`.",
    )

    @property
    def files_key(self) -> str | None:
        """The key that names the user's own files, if any does."""
        return next((key for key in _FILES if getattr(self, key)), None)

    @property
    def dialect(self) -> Dialect:
        """The answers to what the files may leave open."""
        return Dialect(self.date_order, self.decimal, self.encoding, self.sheet, self.header)

    @model_validator(mode="before")
    @classmethod
    def _with_tables_in_memory(cls, given: Any) -> Any:
        """A table of regressors joins the prices or returns, and its columns are named."""
        if not isinstance(given, dict):
            return given
        kinds = [kind for kind in _FILES if given.get(kind) is not None]
        given = {"missing": "drop", **given} if "pnl" in kinds else given
        if given.get("unit") == "pnl":
            raise refuse(
                "unit", "profit and loss is no return; give the file as `pnl`, with no `unit`"
            )
        given = given | {kind: as_tables(given[kind], kind) for kind in kinds}
        outside = as_tables(given.get("regressors"), "regressors")
        if outside and all(isinstance(one, MemoryTable) for one in outside):
            if not kinds:
                raise refuse("regressors", "a table of regressors goes with `prices` or `returns`")
            tables = [one for one in outside if isinstance(one, MemoryTable)]
            given[kinds[0]] += tables
            given["regressors"] = [title for one in tables for title in one.titles()]
        return given

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [key for key in (*_FILES, "dataset") if getattr(self, key) is not None]
        if not given and self.fx is None:
            raise invalid("the data has no source; give `prices`, `returns`, `pnl` or `dataset`")
        if len(given) > 1:
            raise refuse(given[1], f"`{given[0]}` and `{given[1]}` are both given; keep one")
        if self.returns is not None and self.unit is None:
            raise refuse("returns", "returns need a `unit`: log, log_percent, simple or percent")
        if self.returns is None and self.unit is not None:
            raise refuse("unit", "`unit` describes a `returns` file; remove it")
        changes = "P&L" if self.pnl else "returns" if self.returns else ""
        if changes and self.price_field:
            raise refuse(
                "price_field", f"`price_field` chooses among prices; remove it for {changes}"
            )
        if self.returns is not None and "absolute" in self.changes.values():
            raise refuse(
                "changes",
                "an absolute series is given by its levels, as `prices`, or by its daily "
                "changes, as `pnl`",
            )
        if self.pnl and self.changes:
            raise refuse(
                "changes", "`changes` says how prices move, and this data is P&L; remove it"
            )
        if changes and (self.rolls or self.dividends == "add"):
            key = "rolls" if self.rolls else "dividends"
            raise refuse(key, f"`{key}` mends prices, and this data is {changes}; remove it")
        if self.stand_in and not self.dataset:
            raise refuse("stand_in", "`stand_in` replaces a `dataset`, and none is given")
        if self.stand_in and not (self.start and self.end):
            raise refuse("stand_in", "`stand_in` needs `start` and `end`, the days to simulate")
        return self

    @model_validator(mode="after")
    def _a_sample(self) -> Self:
        for key in (*_FILES, "assets"):
            if getattr(self, key) == ():
                raise refuse(key, f"`{key}` is empty; name at least one")
        seen = set()
        for asset in self.assets or ():
            if asset in seen:
                raise refuse("assets", f"{asset} is listed twice; keep one")
            seen.add(asset)
        if self.start and self.end and self.end <= self.start:
            raise refuse("end", f"`end` is {self.end}; it must be after `start`, {self.start}")
        return self
