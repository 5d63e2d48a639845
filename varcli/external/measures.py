"""A VaR column, and what belongs to it: its ES, its flags and its side."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from varcli.external.flags import Flag
from varcli.external.titles import ES, EXCEPTIONS, LOSSES, RETURNS, VAR, Title
from varcli.market.reading.grid import Grid
from varcli.market.reading.numbers import read_numbers

_KIND_WORDS = {"apl", "actual", "dirty", "hpl", "hypothetical", "hypo", "clean"}
_SIDE = re.compile(r"(?:(.*)-)?(long|short|lower|upper)(?:-(?:side|position|tail))?")


class Measure(NamedTuple):
    """One VaR column, with what belongs to it."""

    var: int
    name: str
    level: float | None  # None: each row gives its own
    horizon: int | None  # as its title says
    es: int | None = None
    frtb_es: int | None = None  # an ES of its model at the FRTB's level, which has no VaR
    pnl: int | None = None  # that of its horizon, if the file's main P&L is of another
    flags: tuple[Flag, ...] = ()
    desk: str | None = None  # if it has a P&L of its own name, which is then its `pnl`
    is_short: bool = False  # it is of the upper tail of the P&L

    @property
    def columns(self) -> list[int | None]:
        return [self.var, self.es, self.frtb_es, self.pnl, *(flag.column for flag in self.flags)]


def with_es(measure: Measure, every: Sequence[Measure], titles: Mapping[int, Title]) -> Measure:
    levels = [measure.level, None] if len({one.level for one in every}) == 1 else [measure.level]
    horizons = {measure.horizon or 1}
    fitting = (
        at
        for level in levels
        for at, title in titles.items()
        if title.described(ES) == (measure.name, level)
        and (title.horizon in horizons or (not title.horizon and _is_shortest(measure, every)))
    )
    return measure._replace(es=next(fitting, measure.es))


def _is_shortest(measure: Measure, every: Sequence[Measure]) -> bool:
    return all((measure.horizon or 1) <= (other.horizon or 1) for other in every)


def flags_of(
    measure: Measure, every: Sequence[Measure], titles: Mapping[int, Title]
) -> Iterator[Flag]:
    """Those that mark exceptions, and whose titles fit this forecast and no other."""
    for at, title in titles.items():
        name, level = title.described(VAR | ES | EXCEPTIONS | _KIND_WORDS | LOSSES | {"is"})
        fitting = [
            one
            for one in every
            if name in ("", one.name)
            and level in (None, one.level)
            and title.horizon in (None, one.horizon or 1)
        ]
        of_es = title.has(ES)
        marks_exceptions = title.has(EXCEPTIONS) or (title.has(LOSSES) and ">" in title.text)
        if marks_exceptions and fitting == [measure] and (measure.es is not None or not of_es):
            yield Flag(at, "es" if of_es else "var")


def told_apart(measures: list[Measure], titles: Sequence[Title]) -> list[Measure]:
    cases = {(one.name, one.level, one.pnl, one.is_short) for one in measures}
    if len(cases) == len(measures):
        return measures
    return [one._replace(name=titles[one.var].text) for one in measures]


def with_sides(
    grid: Grid, measures: list[Measure], titles: Sequence[Title], pnl: int | None
) -> list[Measure]:
    """The short side's VaR says so, or is positive beside a negative one of its name and level.

    Beside P&L in money, a lone `short` is rather the name of a book that is short.
    """
    said = [_SIDE.fullmatch(one.name) for one in measures]
    words = {found[2] in ("short", "upper") for found in said if found}
    is_of_market = pnl is None or titles[pnl].has(RETURNS | {"realized", "realised"})
    if True in words and (False in words or is_of_market):
        return [
            one._replace(name=found[1] or "", is_short=found[2] in ("short", "upper"))
            if found
            else one
            for one, found in zip(measures, said, strict=True)
        ]

    def is_negative(measure: Measure) -> bool:
        figures = read_numbers(grid, measure.var)
        return bool(np.count_nonzero(figures < 0) > np.count_nonzero(figures > 0))

    def case(one: Measure) -> tuple[object, ...]:
        return one.name, one.level, one.horizon, one.pnl

    def is_upper(one: Measure) -> bool:
        twins = [other for other in measures if case(other) == case(one)]
        return len(twins) == 2 and not is_negative(one) and any(map(is_negative, twins))

    return [one._replace(is_short=is_upper(one)) for one in measures]
