"""What the user has said of a file of forecasts, by flags or in an entry of `models`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast, get_args

from varcli.errors import InputError
from varcli.evaluation.periods import day_of_flag
from varcli.evaluation.verdicts import Rule
from varcli.experiment.backtest_spec import MOST_HORIZON
from varcli.options import as_level


@dataclass(frozen=True)
class Choices:
    """Anything left out is found from the file's titles."""

    levels: Sequence[float] = ()
    var: Sequence[str] = ()
    es: Sequence[str] = ()
    others: dict[str, str] = field(default_factory=dict)  # by role: a flag's name
    horizon: int = 1
    var_sign: str | None = None
    verdict: Rule = "overall"
    as_of: str | None = None
    measure: str | None = None
    in_grid: bool = False  # the experiment then has the outcomes, and keys stand for flags
    usual_level: float | None = None  # of a VaR whose level nothing states

    def named(self, key: str, value: object = "") -> str:
        """A flag or a key, as a message writes it."""
        if self.in_grid:
            return f"`{key}: {value}`" if value else f"`{key}`"
        return f"--{key.replace('_', '-')} {value}".rstrip()

    @classmethod
    def of(
        cls,
        level: float | str | Sequence[float | str],
        var: str | Sequence[str],
        es: str | Sequence[str],
        others: Mapping[str, str | None],
        horizon: int,
        var_sign: str | None,
        verdict: str = "overall",
        as_of: object = None,
        measure: str | None = None,
    ) -> "Choices":
        levels = levels_of_flag(level)
        if var_sign not in (None, "positive", "negative"):
            raise InputError(f"--var-sign is '{var_sign}'; it must be positive or negative")
        if not 1 <= horizon <= MOST_HORIZON:
            raise InputError(f"--horizon is {horizon}; it must be from 1 to {MOST_HORIZON}")
        if verdict not in get_args(Rule):
            raise InputError(f"--verdict is '{verdict}'; it must be overall or classic")
        if measure not in (None, "pnl", "return", "log_return"):
            raise InputError(f"--measure is '{measure}'; it must be pnl, return or log_return")
        day = None if as_of is None else str(day_of_flag("as-of", as_of))
        var, es = ([titles] if isinstance(titles, str) else titles for titles in (var, es))
        named = {role: title for role, title in others.items() if title}
        return cls(levels, var, es, named, horizon, var_sign, cast(Rule, verdict), day, measure)


def levels_of_flag(given: float | str | Sequence[float | str]) -> list[float]:
    levels = []
    for one in [given] if isinstance(given, float | int | str) else given:
        try:
            levels.append(as_level(one))
        except ValueError as error:
            raise InputError(f"--level is '{one}'; {error}") from None
    return levels
