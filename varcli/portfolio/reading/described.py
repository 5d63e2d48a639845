"""The instruments that a file of positions describes in its own rows."""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from varcli.arrays import Bools, Ints
from varcli.errors import InputError
from varcli.instruments.option import Option
from varcli.instruments.registry import INSTRUMENTS
from varcli.market.reading.cells import is_gap, tidy
from varcli.portfolio.instrument_terms import instrument_of
from varcli.portfolio.reading.cells import require_no_error
from varcli.portfolio.reading.layout import Layout
from varcli.portfolio.reading.term_cells import terms_in_rows
from varcli.portfolio.reading.titles import describes_assets
from varcli.portfolio.reading.words import kind_of, right_of, spells_out_an_option
from varcli.risk.instrument import Contract

_NAMED_TERMS = ("right", "strike", "expiry", "underlying", "volatility", "coupon", "maturity")
_TELLING_TERMS = ("right", "strike", "expiry")  # they tell one option on a share from another
_OPTION_SYMBOL = re.compile(r"-?([A-Za-z.]+)(?: +\d|\d{6})")


class Described(NamedTuple):
    rows: Ints
    name: str
    instrument: Contract | None  # none for a bond that is held by its own prices


def described(
    layout: Layout,
    live: Bools,
    declared: Callable[[str], Contract | None],
    renamed: Callable[[str], str],
) -> Iterator[Described]:
    """The experiment outranks the file, so what is `declared` there is only compared with it."""
    grid, label = layout.grid, layout.at["asset"]
    kinds = _kinds(layout)
    if not kinds:
        return
    undeclared = live & ~grid.where(label, lambda cell: bool(declared(renamed(cell))))
    for kind, marked in kinds.items():
        columns = _term_columns(layout, kind)
        for column in columns.values():
            require_no_error(grid, column, marked & undeclared)
        for rows, terms in _by_terms(layout, marked & undeclared, columns):
            yield Described(rows, *_instrument(layout, int(rows[0]), kind, terms, renamed))
        if kind == "option":
            telling = {term: columns[term] for term in _TELLING_TERMS if term in columns}
            with contextlib.suppress(InputError):  # a declaration is the cure for such a cell
                for rows, terms in _by_terms(layout, marked & live & ~undeclared, telling):
                    name = renamed(grid.cell(rows[0], label))
                    _compare(layout, int(rows[0]), name, terms, declared(name))


def _by_terms(
    layout: Layout, chosen: Bools, columns: dict[str, int]
) -> Iterator[tuple[Ints, dict[str, Any]]]:
    """The chosen rows in groups of the same name and terms, each with those terms."""
    grid, label = layout.grid, layout.at["asset"]
    if not len(rows := np.flatnonzero(chosen)):
        return
    codes = np.column_stack([grid.distinct(at)[1][rows] for at in (label, *columns.values())])
    _, firsts, groups = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    few = replace(grid)
    few.keep_rows(np.isin(np.arange(len(chosen)), rows[firsts]))
    for group, terms in zip(firsts.argsort(), terms_in_rows(few, columns), strict=True):
        yield rows[groups.ravel() == group], terms


def _compare(
    layout: Layout, row: int, name: str, terms: dict[str, Any], declared: Contract | None
) -> None:
    """Warn of a declaration that is another option's, as a pattern's is after a roll."""
    if not isinstance(declared, Option):
        return
    ours = {"right": declared.right, "strike": declared.strike, "expiry": str(declared.expiry)}
    theirs = terms | ({"right": right_of(str(terms["right"]))} if "right" in terms else {})
    gaps = [
        f"its {term} is {given} there and {ours[term]} in `instruments`"
        for term, given in theirs.items()
        if given and given != ours[term]
    ]
    if gaps:
        layout.grid.warnings.append(
            f"{layout.grid.row_place(row)}: {name} is priced as it is declared, but "
            f"{', and '.join(gaps)}; correct the one that is wrong, or remove the declaration to "
            "use the file's terms"
        )


def _kinds(layout: Layout) -> dict[str, Bools]:
    """The rows of each type of instrument that the file has."""
    grid, words = layout.grid, [at for at in layout.words if at != layout.at["asset"]]
    spelt_out = (
        at for at in layout.free_words if {*map(str.lower, layout.cells(at))} <= {"put", "call"}
    )
    layout.take("right", [*layout.titled("right", layout.free), *spelt_out])
    for term in _NAMED_TERMS[1:]:
        layout.take(term, layout.titled(term, layout.free))
    classes = [layout.at["type"]] if "type" in layout.at else layout.titled("type", words)
    layout.use(classes)
    kinds: dict[str, Bools] = {}
    for column in classes:
        if any(len(cell) > 1 and right_of(cell) for cell in layout.cells(column)):
            layout.at.setdefault("right", column)
        for kind in {*map(kind_of, layout.cells(column))} & INSTRUMENTS.keys():
            own = grid.where(column, lambda cell, kind=kind: kind_of(cell) == kind)  # type: ignore[misc]
            kinds[kind] = kinds.get(kind, False) | own
    marks: dict[str, tuple[str, Callable[[str], object]]] = {
        "right": ("option", right_of),
        "strike": ("option", lambda cell: not is_gap(cell) and cell.strip("0.,")),
        "coupon": ("bond", lambda cell: not is_gap(cell) and cell.strip("0.,")),
    }
    for term, (kind, test) in marks.items():
        if term in layout.at and (own := grid.where(layout.at[term], test)).any():
            kinds[kind] = kinds.get(kind, False) | own
    for column in (at for at in words if describes_assets(grid.title(at))):
        if any(map(spells_out_an_option, layout.cells(column))):
            kinds["option"] = kinds.get("option", False) | grid.where(column, spells_out_an_option)
    if layout.kind not in ("units", "trades"):  # its value or its weight is then its exposure
        kinds.pop("future", None)
    options = kinds.get("option", np.False_)
    return {
        kind: own if kind == "option" else own & ~options for kind, own in sorted(kinds.items())
    }


def _term_columns(layout: Layout, kind: str) -> dict[str, int]:
    """A contract's size and its currency are read as those of any position are."""
    columns: dict[str, int] = {}
    for name, field in INSTRUMENTS[kind].model_fields.items():
        term = field.alias or name
        if term not in ("multiplier", "currency"):
            found = layout.take(term, layout.titled(term.replace("_", ""), layout.free))
            columns |= {} if found is None else {term: found}
    # A report's yield is a figure, where an instrument's is the name of a series.
    if kind == "bond" and not {columns.get("yield"), columns.get("curve")} & {*layout.words}:
        return {}
    return columns


def _instrument(
    layout: Layout, row: int, kind: str, terms: dict[str, Any], renamed: Callable[[str], str]
) -> tuple[str, Contract | None]:
    grid = layout.grid
    name, place = (
        tidy(grid.cell(row, layout.at["asset"])),
        grid.row_place(row),
    )
    if kind == "bond" and not terms.keys() & {"yield", "curve"}:
        return name, None
    if kind == "option":
        if lacking := [term for term in _TELLING_TERMS if term not in terms]:
            raise InputError(
                f"{place}: {name} is an option there, and the file lacks its "
                f"{', '.join(lacking)}; add its terms, as the columns `right`, `strike`, "
                "`expiry` and `volatility`, or give it a name of its own and declare that in "
                "`instruments`. To hold it by its own prices, `ignore` the column that says so"
            )
        symbol = _OPTION_SYMBOL.match(name)
        terms.setdefault("underlying", symbol[1] if symbol else name)
    in_data = {"underlying": renamed(terms["underlying"])} if "underlying" in terms else {}
    if kind == "option":
        said = {renamed(one).casefold(): given for one, given in layout.said.volatilities.items()}
        if volatility := said.get(in_data["underlying"].casefold()):
            in_data["volatility"] = volatility
    try:
        instrument = instrument_of(terms | in_data | {"type": kind}, ())
    except InputError as error:
        raise InputError(f"{place}: {name}: {error}") from None
    if kind == "option" and terms["underlying"] == name:  # as a filing lists it
        name = f"{name} {terms['expiry']} {right_of(terms['right'])} {terms['strike']}"
    return name, instrument
