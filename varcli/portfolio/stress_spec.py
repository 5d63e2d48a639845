"""The `stress` section of an experiment file."""

from typing import Annotated, Self

from pydantic import Field, PlainSerializer, WrapValidator, model_validator

from varcli.market.key_types import Text
from varcli.options import Day, Options, Percentage, keeping_percent, refuse


def _written(move: float) -> float | str:
    return f"{100 * move:.15g}%" if isinstance(move, Percentage) else move


Move = Annotated[float, WrapValidator(keeping_percent), PlainSerializer(_written)]


class Scenario(Options):
    """A historical period or hand-set moves, to be applied to today's positions."""

    name: Text = Field(
        description="The name of the scenario in the results. Each scenario needs a different one."
    )
    first: Day | None = Field(
        None,
        alias="from",
        description="A past period starts at the close of this date, written as `YYYY-MM-DD`. A "
        "scenario has either `from` and `to`, or `moves`.",
    )
    last: Day | None = Field(
        None, alias="to", description="The period ends at the close of this date."
    )
    moves: dict[Text, Move] = Field(
        {},
        description="The move of each asset or currency, as in `{KGHM: -20%}`. An absolute series "
        "moves in its own points, and a currency moves against all the currencies that are not "
        "named. Everything else stays unchanged, unless the scenario has `propagate`.",
    )
    propagate: bool = Field(
        False,
        description="Whether the series and currencies that `moves` does not name move too, by "
        "what is to be expected of them, given the named moves.",
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.moves and (self.first or self.last):
            raise refuse("moves", "a stress has `moves`, or `from` and `to`; keep one kind")
        if not self.moves and not (self.first and self.last):
            key = "to" if self.first else "from"
            raise refuse(key, "a stress needs `from` and `to`, or `moves` such as {SAP: -20%}")
        if self.propagate and not self.moves:
            raise refuse("propagate", "in a past period everything moved as it did; remove this")
        if self.first and self.last and self.last <= self.first:
            raise refuse("to", f"`to` is {self.last}; it must be after `from`, {self.first}")
        return self
