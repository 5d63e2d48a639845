"""Which column of a file of forecasts holds what."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from varcli.errors import InputError, suggest
from varcli.evaluation.regulatory.basel import ES_LEVEL
from varcli.external.choices import Choices as Choices
from varcli.external.flags import is_flag
from varcli.external.measures import Measure, flags_of, told_apart, with_es, with_sides
from varcli.external.titles import ES, EXCEPTIONS, LOSSES, RETURNS, VAR, Title, read_titles
from varcli.market.reading.date_columns import date_column
from varcli.market.reading.grid import Grid

# The titles that need no flag, as `Title.spelt` has them, the likeliest first.
TITLES = {
    "pnl": (
        *("pnl", "p l", "pl", "p and l", "profit and loss", "hpl", "hypothetical pnl"),
        *("hypothetical p l", "actual pnl", "actual p l", "daily pnl", "daily p l", "profit"),
        *("realized", "realised", "return", "returns", "ret", "loss", "losses"),
        *("profit loss", "gain loss", "realized loss", "realised loss"),
        *("realized return", "realised return"),
    ),
    "rtpl": (
        *("rtpl", "risk theoretical pnl", "risk theoretical p l", "theoretical pnl"),
        *("theoretical p l", "risk theoretical loss", "theoretical loss"),
    ),
    "model": ("model", "method", "var model", "var method"),
    "desk": ("desk", "portfolio", "book"),
    "level": ("level", "confidence", "confidence level", "alpha", "var level", "var confidence"),
    "pit": ("pit",),
    "side": ("side",),
    "horizon": ("horizon", "var horizon"),
}
_QUALIFIERS = {"daily", "net", "total", "portfolio", "desk", "trading", "log", "simple"}
# The two kinds of P&L that a supervisor backtests: the words before or after "P&L", or alone.
_KINDS = {"actual": ("apl", "actual|dirty"), "hypothetical": ("hpl", "hypothetical|hypo|clean")}
_PNL = "(daily)?(pnl|pl|pandl|profit(and)?loss|profit|loss|losses)"


class Roles(NamedTuple):
    titles: list[Title]
    single: dict[str, int]
    measures: list[Measure]
    unpaired_es: list[int]

    @property
    def unused(self) -> list[str]:
        used = {*self.single.values(), *self.unpaired_es}
        used |= {at for measure in self.measures for at in measure.columns if at is not None}
        return [one.text for at, one in enumerate(self.titles) if one.text and at not in used]


def find_roles(grid: Grid, choices: Choices) -> Roles:
    if grid.header is None:
        raise InputError(f"{grid.file}: the columns have no titles; add a row like Date,PnL,VaR")
    titles = read_titles(grid.header, choices.levels)
    single = {role: _place(grid, title, role, choices) for role, title in choices.others.items()}
    var = [_place(grid, title, "var", choices) for title in choices.var]
    es = [_place(grid, title, "es", choices) for title in choices.es]
    free = {at: one for at, one in enumerate(titles) if at not in {*single.values(), *var, *es}}
    flags = {at: free.pop(at) for at in [*free] if is_flag(grid, at, free[at])}
    for role in (role for role in TITLES if role not in single):
        candidates = _titled(role, free)
        # Beside no other VaR, a column titled `VaR level` is the forecast.
        if candidates and (var or _forecasts(free, VAR) != candidates[:1]):
            single[role] = candidates[0]
            del free[candidates[0]]
    _add_kinds(single, {at: one for at, one in enumerate(titles) if at not in flags})
    if "date" not in single and (dates := _dates(grid, titles)) is not None:
        single["date"] = dates

    var = var or _forecasts(free, VAR)
    desks = {} if "desk" in single or choices.var else _pnl_by_name(titles, var)
    if desks:
        single.setdefault("pnl", next(iter(desks.values())))
    for role, found in (("pnl", "pnl" in single or choices.in_grid), ("var", var)):
        if not found:
            known = ", ".join(filter(None, grid.header[:20]))
            raise InputError(
                f"{grid.file}: no column is recognised as {'P&L' if role == 'pnl' else 'VaR'}; "
                f"name one of {known} with {choices.named(role)}. Several desks can each have "
                "their own rows, with a column titled Desk"
            )
    if es and len(es) != len(var):
        raise InputError(f"{grid.file}: there are {len(var)} VaR columns; give --es once for each")
    described = [titles[at].described(VAR) for at in var]
    levels = _levels(grid.file, [level for _, level in described], choices, "level" in single)
    measures = [
        Measure(at, name, level, titles[at].horizon, es[number] if es else None)
        for number, (at, (name, _), level) in enumerate(zip(var, described, levels, strict=True))
    ]
    shortfalls = {} if es else {at: free[at] for at in _forecasts(free, ES) if at not in var}
    measures = [with_es(one, measures, shortfalls) for one in measures]
    # Whoever names the columns has left the others out on purpose.
    unpaired = (
        {}
        if choices.var
        else {
            at: title for at, title in shortfalls.items() if at not in {one.es for one in measures}
        }
    )
    gains = {free[at].horizon: at for at in _titled("pnl", free) if free[at].horizon}
    measures = [
        one._replace(
            frtb_es=next(
                (at for at, es in unpaired.items() if es.described(ES) == (one.name, ES_LEVEL)),
                None,
            ),
            pnl=gains.get(one.horizon),
            flags=tuple(flags_of(one, measures, flags)),
        )
        for one in measures
    ]
    if desks:
        measures = [_of_desk(one, titles, desks[one.name]) for one in measures]
    if "side" not in single:
        measures = with_sides(grid, measures, titles, single.get("pnl"))
    return Roles(titles, single, told_apart(measures, titles), [*unpaired])


def _pnl_by_name(titles: Sequence[Title], var: Sequence[int]) -> dict[str, int]:
    """As `Rates P&L` beside `Rates VaR`: the P&L of each VaR's name, if every one has its own."""
    found = {}
    for name in dict.fromkeys(titles[at].described(VAR)[0] for at in var):
        words = {*name.split("-")}
        own = {
            at: title._replace(words=tuple(word for word in title.words if word not in words))
            for at, title in enumerate(titles)
            if words <= {*title.words} and at not in var
        }
        if not (columns := _titled("pnl", own)):
            return {}
        found[name] = columns[0]
    return found if len(found) > 1 else {}


def _of_desk(measure: Measure, titles: Sequence[Title], pnl: int) -> Measure:
    spelling = re.search(
        r"[\W_]*".join(map(re.escape, measure.name.split("-"))), titles[pnl].text, re.I
    )
    return measure._replace(name="", pnl=pnl, desk=spelling[0] if spelling else measure.name)


def _place(grid: Grid, title: str, key: str, choices: Choices) -> int:
    titles = grid.header or ()
    folded = [other.casefold() for other in titles]
    if title.strip().casefold() not in folded:
        cure = suggest(title, titles)
        raise InputError(f"{grid.file}: {choices.named(key)} names no column: '{title}'; {cure}")
    return folded.index(title.strip().casefold())


def _titled(role: str, titles: Mapping[int, Title]) -> list[int]:
    """The columns that may have a role, the likeliest first. A P&L's title may add its unit."""
    known, ranks = TITLES[role], {}
    for at, title in titles.items():
        spellings = [title.spelt]
        if role in ("pnl", "rtpl"):
            spellings.append(" ".join(w for w in title.without_units if w not in _QUALIFIERS))
        for looseness, spelt in reversed([*enumerate(spellings)]):
            if spelt in known:
                ranks[at] = (title.horizon or 1, looseness, known.index(spelt))
    return sorted(ranks, key=ranks.__getitem__)


def _dates(grid: Grid, titles: Sequence[Title]) -> int | None:
    """A row is dated by its outcome, which varcli's own exports call the target."""
    spelt = [title.spelt for title in titles]
    return spelt.index("target") if {"origin", "target"} <= {*spelt} else date_column(grid)


def _forecasts(titles: Mapping[int, Title], marks: frozenset[str]) -> list[int]:
    """A title such as `VaR limit` is taken for the forecast only if there is no other."""
    found = [at for at, title in titles.items() if title.has(marks) and not title.has(EXCEPTIONS)]
    plain = [at for at in found if not titles[at].is_about_forecasts]
    return plain if plain or marks == ES else found


def _add_kinds(single: dict[str, int], titles: Mapping[int, Title]) -> None:
    """Give the roles `actual` and `hypothetical` both or neither. `pnl` is often one of them."""
    for kind, (short, words) in _KINDS.items():
        # After the name there may be a unit, such as "EUR m".
        named = rf"({short}|({words}){_PNL}|{_PNL}({words}))([a-z]{{3}})?(k|m|mm|mn)?|{words}"
        taken = {at for role, at in single.items() if role != "pnl"}
        for at, title in titles.items():
            before_brackets = Title.of(re.split(r"[(\[]", title.text)[0])
            fits = any(re.fullmatch(named, "".join(one.words)) for one in (title, before_brackets))
            if fits and at not in taken and not title.has(VAR | ES | EXCEPTIONS):
                single.setdefault(kind, at)
    found = {kind: single.pop(kind) for kind in reversed(_KINDS) if kind in single}
    if not found:
        return
    pnl = single.setdefault("pnl", next(iter(found.values())))
    if titles[pnl].spelt not in RETURNS | LOSSES:
        # Beside one that says its kind, a plain P&L is the other kind.
        both = dict.fromkeys(_KINDS, pnl) | found
        single |= both if len({*both.values()}) > 1 else {}


def _levels(
    file: str, titled: list[float | None], choices: Choices, by_row: bool
) -> list[float | None]:
    given, flag = choices.levels, choices.named("level")
    if by_row:
        return titled
    if len(given) > 1:
        if len(given) != len(titled):
            raise InputError(
                f"{file}: give {flag} once, or once for each of {len(titled)} VaR columns"
            )
        return list(given)
    if given and None not in titled and given[0] not in titled:
        raise InputError(
            f"{file}: {flag} is {given[0]:g}, but the VaR's title says {titled[0]:g}; "
            "correct the one that is wrong"
        )
    usual = given[0] if given else choices.usual_level
    if None in titled and usual is None:
        raise InputError(
            f"{file}: the VaR's level is not stated; give it, as in {choices.named('level', 0.01)}"
        )
    return [level or usual for level in titled]
