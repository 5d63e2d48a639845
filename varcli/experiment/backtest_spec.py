"""The `backtest` section, and the keys of it that a model may set for itself."""

from datetime import date
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

from varcli.errors import suggest
from varcli.market.key_types import Text
from varcli.models.core.contract import Side
from varcli.options import Day, Options, as_level

MOST_HORIZON = 1000
T = TypeVar("T")


def _days_or(*words: str) -> BeforeValidator:
    # A union reports one error for each of its branches, so the branch is picked first.
    def parse(given: object) -> object:
        text = str(given)
        if text in words:
            return text
        if text.isdecimal() and int(text) > 0:
            return int(text)
        cure = f"it must be a whole number of days, from 1, or `{'` or `'.join(words)}`"
        if (nearest := suggest(text, words)).endswith("?"):
            cure = nearest
        raise ValueError(cure)

    return BeforeValidator(parse)


def _as_list(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


def _distinct(items: tuple[T, ...]) -> tuple[T, ...]:
    if not items:
        raise ValueError("it must have at least one item")
    return tuple(dict.fromkeys(items))


def _first_and_last(days: tuple[date, ...]) -> tuple[date, ...]:
    if len(days) != 2 or days[1] < days[0]:
        raise ValueError("a period is its first day and then its last, as [2008-01-01, 2008-12-31]")
    return days


Window = Annotated[int | Literal["expanding", "stressed"], _days_or("expanding", "stressed")]
Refit = Annotated[int | Literal["never"], _days_or("never")]
Level = Annotated[float, BeforeValidator(as_level)]
Count = Annotated[int, Field(ge=1)]
Several = Annotated[tuple[T, ...], BeforeValidator(_as_list), AfterValidator(_distinct)]


class Schedule(Options):
    """The keys of `backtest` that an entry of `models` may set for itself."""

    window: Window = Field(
        default=500,
        description="The number of daily returns that each fit uses. `expanding` uses all the "
        "returns up to the origin. `stressed` uses the 250 days so far in which the origin's "
        "positions had the highest VaR.",
    )
    refit_every: Refit = Field(
        default=1,
        description="The number of days between fits, or `never` for a single fit at the first "
        "origin. Between fits, a model keeps its parameters and updates its state, such as its "
        "volatility.",
    )


class TimeLimit(Options):
    """A key that an entry of `models` may have if it runs a user's code."""

    timeout: Annotated[float, Field(gt=0, le=1e6)] | None = Field(
        default=None,
        description="The seconds that a model of your own may take at one origin, for its fit and "
        "its forecasts. After that its worker is ended, and the forecasts of that block of origins "
        "fail. By default there is no limit.",
    )


class BacktestSpec(Schedule):
    """Which forecasts are made, and how they are scored."""

    min_window: Count | None = Field(
        default=None,
        description="The fewest returns that a model may have at the first origin. A rolling "
        "window may start this short and grow to its full length. By default it equals `window`, "
        "or 250 for an expanding window.",
    )
    forecasts: Count | None = Field(
        default=None,
        description="The number of origins, which are the days from which forecasts are made. "
        "They are the latest ones, unless `first_origin` is given. By default every possible "
        "origin is used.",
    )
    first_origin: Day | None = Field(
        default=None,
        description="The date of the first origin, as `YYYY-MM-DD`. If that is not a trading day, "
        "the next trading day is used.",
    )
    levels: Several[Level] = Field(
        default=(0.01, 0.05),
        description="The tail probabilities of VaR and ES, as one value or a list. `0.01`, "
        "`0.99`, `1%` and `99%` all mean the same level.",
    )
    horizons: Several[Annotated[int, Field(ge=1, le=MOST_HORIZON)]] = Field(
        default=(1,),
        description="The number of trading days that a forecast covers, as one value or a list. A "
        "forecast is of the cumulative gain over those days.",
    )
    sides: Several[Side] = Field(
        default=("long",),
        description="Which side of each portfolio to forecast: `long`, `short` or a list of both.",
    )
    measure: Literal["return", "log_return", "pnl"] = Field(
        default="return",
        description="The unit of VaR, ES and the outcomes. `return` and `log_return` are in "
        "decimals, and `pnl` is in money. The default becomes `pnl` if there are `instruments` or "
        "`absolute` changes, and a portfolio of units has no `value` or `nav`.",
    )
    time_decay: bool = Field(
        default=True,
        description="Whether time passes for instruments, so that options decay and bonds accrue. "
        "`false` freezes the date at the origin, in VaR and in the outcomes alike.",
    )
    var_contributions: Literal["smoothed", "scenario"] = Field(
        default="smoothed",
        description="How a model of scenarios splits tonight's VaR: `smoothed` over the scenarios "
        "near the quantile, or by the one or two at it, which can jump from night to night.",
    )
    in_sample: bool = Field(
        default=False,
        description="Whether to fit each model once, on the whole sample. The results are then "
        "not true forecasts, and every output is labelled IN-SAMPLE.",
    )
    cost_of_capital: Annotated[float, Field(ge=0)] = Field(
        default=0.0,
        description="The daily cost of holding one unit of VaR. The `firm` loss charges it on "
        "each day without an exception.",
    )
    verdict: Literal["overall", "classic"] = Field(
        default="overall",
        description="The rule that decides whether a model passes. `overall` is one test of size "
        "5%. `classic` applies Kupiec's test, the independence test and Christoffersen's test at "
        "5% each.",
    )
    periods: dict[Text, Annotated[tuple[Day, ...], AfterValidator(_first_and_last)]] = Field(
        default={},
        description="Parts of the sample to score by themselves too: a mapping from each name to "
        "the first and the last day of its outcomes, as in `{crisis: [2008-01-01, 2008-12-31]}`.",
    )
    reference: Text | None = Field(
        default=None,
        description="The model that the Diebold-Mariano test sets each other against. By default "
        "it is the one with the lowest loss.",
    )
