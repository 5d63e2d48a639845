"""The `file` entry's options. `external.grid_files` reads its forecasts."""

import os
from pathlib import PurePath
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from varcli.models.core.contract import Forecaster, Model, Needs, Request
from varcli.options import as_level

PORTFOLIO = "{portfolio}"


def _as_text(given: object) -> object:
    """YAML reads a name such as 7203 as a number."""
    return str(given) if isinstance(given, os.PathLike | int) else given


Name = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]


class FromFile(Model):
    """Forecasts that were made elsewhere, such as in R or MATLAB."""

    path: Name = Field(
        description="The file, relative to the experiment file. `{portfolio}` in it stands for "
        "each portfolio's name."
    )
    of: Name | None = Field(None, description="The model to take, if the file has several.")
    portfolio: Name | None = Field(
        None, description="The portfolio that it is of, if there are several and it names none."
    )
    unit: Literal["measure", "percent"] = Field(
        "measure", description="Its figures are in the experiment's `measure`, or in `percent`."
    )
    level: Annotated[float, BeforeValidator(as_level)] | None = Field(
        None, description="The level, if the file states none and the experiment has several."
    )
    horizon: int = Field(
        1, ge=1, description="The days that a row covers, if the file does not say."
    )
    var: Name | None = Field(None, description="The column of VaR, if it is not recognised.")
    es: Name | None = Field(None, description="Likewise of ES.")
    date: Name | None = Field(None, description="Likewise of the day of each outcome.")
    desk: Name | None = Field(None, description="Likewise of each row's portfolio.")
    pnl: Name | None = Field(None, description="Likewise of the outcomes, which are only checked.")
    var_sign: Literal["positive", "negative"] | None = Field(
        None, description="Whether a loss is `positive` or `negative`, if the file has both signs."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="As in `data`.")
    decimal: Literal["point", "comma"] | None = Field(None, description="As in `data`.")
    encoding: Name | None = Field(None, description="As in `data`.")
    sheet: Name | None = Field(None, description="As in `data`.")

    @property
    def label(self) -> str:
        """Its name in the results, unless the entry gives one."""
        stem = PurePath(self.path.replace(PORTFOLIO, "")).name.partition(".")[0].strip("-_ ")
        return "-".join(filter(None, [stem or "file", self.of or self.var]))

    def forecaster(self, request: Request) -> Forecaster:
        raise TypeError("a file's forecasts are read before the run, in `external.grid_files`")

    def needs(self) -> Needs:
        return Needs(latest_days=True)

    def named_portfolios(self) -> list[tuple[str, ...]]:
        return [("portfolio", self.portfolio)] if self.portfolio else []
