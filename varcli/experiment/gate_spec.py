"""An entry of `gates`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WrapValidator, model_validator

from varcli.experiment.backtest_spec import Count, Level, Several
from varcli.experiment.fund_rules import HORIZON, LEVEL, RULES
from varcli.market.key_types import Text
from varcli.models.core.contract import Side
from varcli.options import Options, Percentage, from_percent, keeping_percent, refuse

LIMITS = (
    "rule",
    "max_var",
    "max_relative_var",
    "worst_zone",
    "min_p_value",
    "max_e_value",
    "max_es_e_value",
    "max_stale_share",
    "max_price_age",
    "max_late_share",
    "max_implausible_share",
)
Share = Annotated[float, BeforeValidator(from_percent), Field(ge=0, le=1)]


class Gate(Options):
    """Limits that make a run exit 3, and the forecasts that they apply to: by default all."""

    rule: Literal["ucits", "sec-18f-4"] | None = Field(
        default=None,
        description="A fund's rule. The 20-day 1% VaR is limited to twice that of `benchmark`, or "
        "without one to 20% of net assets, on every day. `max_relative_var` or `max_var` sets "
        "another limit. The experiment gets the levels and horizons that the rule needs.",
    )
    max_var: Annotated[float, Field(gt=0), WrapValidator(keeping_percent)] | None = Field(
        default=None,
        description="The gate fails if the VaR at the newest origin is above this limit, or is "
        "missing. A percentage, such as `4%`, is a share of net assets under any measure. A plain "
        "number is an amount of money under `measure: pnl`, and otherwise a share below 1.",
    )
    max_relative_var: Annotated[float, BeforeValidator(from_percent), Field(gt=0)] | None = Field(
        default=None,
        description="The gate fails if the newest VaR, as a share of the portfolio's value, is "
        "more than this multiple of the same share for `benchmark`, or if either VaR is missing.",
    )
    benchmark: Text | None = Field(
        default=None,
        description="The portfolio that `max_relative_var` or `rule` compares with.",
    )
    worst_zone: Literal["green", "yellow"] | None = Field(
        default=None,
        description="The gate fails if the Basel traffic-light zone of the one-day forecasts is "
        "worse than this zone: `green` or `yellow`. A past day without a VaR or a P&L counts as "
        "an exception.",
    )
    min_p_value: Share | None = Field(
        default=None,
        description="The gate fails if the p-value of Kupiec's test, the independence test or "
        "Christoffersen's test is below this limit. Beyond one day it checks `overlap_p`. Checked "
        "every night, it fails a correct model far more often than the limit suggests, so prefer "
        "`max_e_value` there.",
    )
    max_e_value: Annotated[float, Field(gt=1)] | None = Field(
        default=None,
        description="The gate fails if the e-value of a one-day VaR has ever reached this limit. "
        "At 20, a correct model has at most a 5% chance of ever failing. The whole record counts, "
        "so a gate that has failed stays failed.",
    )
    max_es_e_value: Annotated[float, Field(gt=1)] | None = Field(
        default=None,
        description="The same as `max_e_value`, for the e-value of a one-day ES. The gate also "
        "fails if there is no ES to test.",
    )
    max_stale_share: Share | None = Field(
        default=None,
        description="The gate fails if more than this share of the forecasts have the status "
        "`stale` or `failed`.",
    )
    max_price_age: Annotated[int, Field(ge=0)] | None = Field(
        default=None,
        description="The gate fails if the newest price of a held asset, or the newest exchange "
        "rate, is more than this many weekdays old by the machine's local date, or is dated after "
        "today. A carried price does not count as new. varcli does not know holidays, so allow 1 "
        "or 2 days for them.",
    )
    max_late_share: Share | None = Field(
        default=None,
        description="The gate fails if more than this share of a portfolio's gross exposure rests "
        "on prices, rates, positions or net assets that are late on the newest day.",
    )
    max_implausible_share: Share | None = Field(
        default=None,
        description="The same as `max_late_share`, for those that are implausible.",
    )
    portfolios: Several[Text] | None = Field(
        default=None,
        description="The portfolios that the gate applies to, as one name or a list. By default "
        "it applies to all.",
    )
    models: Several[Text] | None = Field(
        default=None,
        description="The models that the gate applies to, by their names in the results, as one "
        "name or a list. By default it applies to all.",
    )
    sides: Several[Side] | None = Field(
        default=None,
        description="The sides that the gate applies to: `long`, `short` or, by default, both.",
    )
    levels: Several[Level] | None = Field(
        default=None,
        description="The levels that the gate applies to, as one value or a list. By default it "
        "applies to all.",
    )
    horizons: Several[Count] | None = Field(
        default=None,
        description="The horizons that the gate applies to, as one value or a list. By default it "
        "applies to all.",
    )
    latest: Count | None = Field(
        default=None,
        description="How many of the latest forecasts `worst_zone`, `min_p_value` and "
        "`max_stale_share` judge. By default they judge the whole record.",
    )

    @property
    def ruled_levels(self) -> tuple[float, ...]:
        """Those at which its `rule` limits VaR."""
        return self.levels or (LEVEL,)

    @property
    def ruled_horizons(self) -> tuple[int, ...]:
        return self.horizons or (HORIZON,)

    @property
    def checks_data(self) -> bool:
        return self.max_late_share is not None or self.max_implausible_share is not None

    def written(self, measure: str) -> dict[str, Any]:
        """As JSON-ready values. A percentage keeps its sign where a plain number is money."""
        keys = self.model_dump(mode="json")
        if measure == "pnl" and isinstance(self.max_var, Percentage):
            keys["max_var"] = f"{100 * self.max_var:.15g}%"
        return keys

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if bool(self.max_relative_var or (self.rule and self.benchmark)) != bool(self.benchmark):
            raise refuse(
                "benchmark" if self.benchmark else "max_relative_var",
                "a relative limit needs both keys, as in {max_relative_var: 2, benchmark: index}",
            )
        if all(getattr(self, name) is None for name in LIMITS):
            raise refuse("max_var", f"this gate has no limit; give one of {', '.join(LIMITS)}")
        return self

    @model_validator(mode="after")
    def _suits_its_rule(self) -> Self:
        if not self.rule:
            return self
        if self.benchmark and self.max_var:
            raise refuse("max_var", "a rule has one limit; remove this one, or `benchmark`")
        if self.max_var and self.max_var >= 1 and not isinstance(self.max_var, Percentage):
            raise refuse("max_var", "a rule limits a share of net assets; write it like 20%")
        if "short" in (self.sides or ()):
            raise refuse("sides", "a rule applies to the fund as it is held; remove `sides`")
        rule = RULES[self.rule]
        if not all(LEVEL <= level <= rule.highest_level for level in self.levels or ()):
            allowed = f"1% to {rule.highest_level:.0%}" if rule.highest_level > LEVEL else "1%"
            raise refuse("levels", f"{rule.title} allows a level of {allowed}; remove `levels`")
        if not all(rule.shortest_horizon <= days <= HORIZON for days in self.horizons or ()):
            allowed = f"{'up to ' if rule.shortest_horizon < HORIZON else ''}{HORIZON} days"
            raise refuse("horizons", f"{rule.title} allows {allowed}; remove `horizons`")
        return self
