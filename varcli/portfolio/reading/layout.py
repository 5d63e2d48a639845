"""Which column of a file of positions holds what."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from varcli.errors import InputError, suggest
from varcli.market.reading.cells import is_gap, title_of
from varcli.market.reading.currencies import is_currency
from varcli.market.reading.date_columns import date_column
from varcli.market.reading.formats import repeated_title
from varcli.market.reading.grid import Grid
from varcli.market.reading.numbers import holds_text
from varcli.market.reading.titles import Role, meaning_of
from varcli.portfolio.columns_spec import ColumnsSpec
from varcli.portfolio.reading import titles
from varcli.portfolio.reading.titles import AMOUNTS, TITLES, VAGUE, key_of
from varcli.wording import first_few

_MOST_WORDS = 1000  # different cells in a column that marks its rows
_OTHER_KEYS = {"units": "units", "value": "values", "weight": "weights"}


@dataclass(eq=False)
class Layout:
    """A long table has a row for each asset. A wide one has a column for each, and no `asset`."""

    grid: Grid
    kind: str  # the portfolio's key
    said: ColumnsSpec
    at: dict[str, int] = field(default_factory=dict)  # by role, as in `ColumnsSpec`
    free: list[int] = field(default_factory=list)  # those that have no role yet
    words: list[int] = field(default_factory=list)  # those of text, with a role or not
    amounts: dict[str, int] = field(default_factory=dict)  # by portfolio, in a long table
    lots: list[int] = field(default_factory=list)
    tags: dict[str, int] = field(default_factory=dict)  # they may have a role as well
    _cells: dict[int, list[str]] = field(default_factory=dict)

    @property
    def is_wide(self) -> bool:
        return "asset" not in self.at

    @property
    def free_words(self) -> list[int]:
        return [column for column in self.words if column in self.free]

    @property
    def free_numbers(self) -> list[int]:
        words = {*self.words}
        return [column for column in self.free if column not in words]

    def name(self, column: int) -> str:
        """As `columns` would give it."""
        return self.grid.title(column) or str(column + 1)

    def cells(self, column: int) -> list[str]:
        """Its different texts, if they are few enough to be words that mark the rows."""
        if column not in self._cells:
            distinct = self.grid.distinct(column)[0][: _MOST_WORDS + 1].to_pylist()
            self._cells[column] = [cell for cell in distinct if not is_gap(cell)]
        return self._cells[column]

    def titled(self, role: str, among: Iterable[int]) -> list[int]:
        """Those with a title of that role, the likeliest first."""
        keys, known = {at: key_of(self.grid.title(at)) for at in among}, TITLES.get(role, [role])
        return sorted(
            (at for at in keys if keys[at] in known), key=lambda at: known.index(keys[at])
        )

    def take(self, role: str, candidates: Sequence[int]) -> int | None:
        """Give the role to the first of them, unless it has a column already."""
        if role not in self.at and candidates:
            self.at[role] = candidates[0]
            self.use(candidates[:1])
        return self.at.get(role)

    def use(self, columns: Collection[int]) -> None:
        self.free = [column for column in self.free if column not in columns]


def find_layout(
    grid: Grid, kind: str, said: ColumnsSpec, portfolios: Sequence[str], tags: Sequence[str]
) -> Layout:
    """As far as the dates, the portfolios, the assets and the amounts. Those portfolios read it."""
    layout = Layout(grid, kind, said, free=[*range(len(grid.columns))])
    for role, title in said.titles().items():
        if role != "value_currency" or not is_currency(title):
            layout.take(role, [_column(grid, role, title)])
    layout.lots = [_column(grid, "lot", title) for title in said.lot]
    ignored = [_column(grid, "ignore", title) for title in said.ignore]
    layout.use([*layout.lots, *ignored])
    layout.words = [at for at in range(len(grid.columns)) if holds_text(grid, at)]
    layout.words = [at for at in layout.words if at not in ignored]
    dates = _date_candidate(layout)
    named = [at for at in layout.free if titles.rank_as_asset(grid.title(at))]
    named.sort(key=lambda at: titles.rank_as_asset(grid.title(at)) or ())
    layout.take("portfolio", _desk_columns(layout, portfolios, [*named[:1], dates]))
    labels = _labels(layout, named, dates)
    one_each = len(grid.lines) == 1 or dates is not None or "portfolio" in layout.at
    if "asset" in layout.at or labels or not grid.header or not one_each:
        layout.take("asset", labels or [at for at in layout.free if at != dates] or [0])
    _take_dates(layout, dates)
    if layout.is_wide:
        _require_assets_in_titles(layout)
    else:
        _take_amounts(layout, portfolios, is_named=bool(named or said.asset))
        header = [*map(title_of, grid.header or ())]
        layout.tags = {tag: header.index(title_of(tag)) for tag in tags if title_of(tag) in header}
    _require_distinct_titles(layout)
    return layout


def _column(grid: Grid, role: str, title: str) -> int:
    header = [*map(title_of, grid.header or ())]
    if title_of(title) in header:
        return header.index(title_of(title))
    if title.isdecimal() and 0 < int(title) <= len(grid.columns):
        return int(title) - 1
    cure = suggest(title, filter(None, grid.header)) if grid.header else "give its number"
    raise InputError(f"{grid.file}: there is no column '{title}'; {cure}", ("columns", role))


def _date_candidate(layout: Layout) -> int | None:
    grid = layout.grid
    if "date" in layout.at:
        return layout.at["date"]
    if found := layout.titled("trade date" if layout.kind == "trades" else "date", layout.free):
        return found[0]
    column = date_column(grid) if grid.header or len(grid.columns) > 2 else None
    return column if column in layout.free else None


def _take_dates(layout: Layout, column: int | None) -> None:
    """Dates of purchase or of maturity are not those of the positions."""
    title = "" if column is None else layout.grid.title(column)
    if column is not None and "date" not in layout.at:
        is_other = meaning_of(title).role is Role.OTHER_DATE
        is_only_kind = layout.is_wide or (layout.kind == "trades" and not titles.is_a_term(title))
        if not title or titles.is_date_title(title) or (is_only_kind and not is_other):
            layout.take("date", [column])
        elif layout.is_wide:
            layout.use([column])
        elif is_only_kind:
            raise InputError(
                f"{layout.grid.file}: it is not clear that {title} has the dates of the trades; "
                f"if it does, set `columns: {{date: {title}}}`"
            )
        elif len(layout.cells(column)) > 1 and not is_other:
            layout.grid.warn(
                f"the positions are taken as held together, though {title} has several dates; if "
                f"each is a snapshot, title the column `date`, or set `columns: {{date: {title}}}`"
            )


def _desk_columns(layout: Layout, portfolios: Sequence[str], taken: list[int | None]) -> list[int]:
    """One with a usual title, or else one whose cells name our portfolios."""
    grid, ours = layout.grid, {name.casefold() for name in portfolios}
    free = [at for at in layout.free if at in layout.words or grid.title(at).casefold() not in ours]
    titled, others = layout.titled("portfolio", free), [at for at in free if at not in taken]
    words = [at for at in others if at in layout.words or titles.is_of_accounts(grid.title(at))]
    if len(words) == len(others) - 1 == 1 and len(taken) == 1 and "asset" not in layout.at:
        return titled  # the one column of text names the assets
    found = []
    for column in words:
        cells, title = {cell.casefold() for cell in layout.cells(column)}, grid.title(column)
        is_plain = not titles.describes_assets(title) or len(cells & ours) > 1 or cells <= ours
        marks_otherwise = all(map(is_currency, cells)) or cells <= {"long", "short"}
        if cells & ours and is_plain and not marks_otherwise:
            found.append(column)
    return [*(at for at in titled if at in found), *found, *titled]


def _labels(layout: Layout, named: list[int], dates: int | None) -> list[int]:
    """Those that may name the assets, the likeliest first."""
    grid = layout.grid

    def rank(column: int) -> tuple[int, int]:
        title = grid.title(column)
        return titles.rank_as_asset(title) or (3, titles.is_currency_title(title))

    columns = sorted(at for at in {*named, *layout.words} if at != dates and at in layout.free)
    labels = sorted(columns, key=rank)
    # A vague title, such as Product, does not outrank a first column that is as varied.
    if labels and rank(labels[0])[0] == 2 and rank(first := columns[0])[0] == 3:
        is_varied = len(layout.cells(first)) >= len(layout.cells(labels[0]))
        if is_varied and not titles.describes_assets(grid.title(first)):
            return [first, *labels]
    return labels


def _require_assets_in_titles(layout: Layout) -> None:
    grid, found = layout.grid, layout.titled(AMOUNTS[layout.kind], layout.free)
    # Beside other series, Value may be one.
    if "date" in layout.at and found and (layout.kind != "values" or len(layout.free) == 1):
        raise InputError(
            f"{grid.file}: no column says of which asset the {grid.title(found[0])} are; add a "
            "column `asset`, or title each column with its asset"
        )


def _take_amounts(layout: Layout, portfolios: Sequence[str], is_named: bool) -> None:
    """A portfolio may have a column of its own."""
    grid, role = layout.grid, AMOUNTS[layout.kind]
    own = {title_of(grid.title(at)): at for at in reversed(layout.free_numbers)}
    if role not in layout.at:
        layout.amounts = {name: own[title_of(name)] for name in portfolios if title_of(name) in own}
        layout.use({*layout.amounts.values()})
    if rest := [name for name in portfolios if name not in layout.amounts]:
        titled = layout.titled(role, layout.free_numbers) or layout.titled(role, layout.free)
        if layout.kind == "trades":
            titled = layout.titled("filled", layout.free_numbers) or titled
        if role not in layout.at and not titled:
            titled = [_untitled_amounts(layout, is_named)]
        layout.take(role, titled)
        layout.amounts |= dict.fromkeys(rest, layout.at[role])
    sizes = layout.take("multiplier", layout.titled("multiplier", layout.free))
    if sizes is not None and titles.is_currency_title(grid.title(layout.at["asset"])):
        raise InputError(
            f"{grid.file}: no column names the assets, only their currency; add a column `asset`"
        )


def _untitled_amounts(layout: Layout, is_named: bool) -> int:
    grid, role = layout.grid, AMOUNTS[layout.kind]
    sizes = layout.titled("multiplier", layout.free)
    numbers = [at for at in layout.free_numbers if at not in sizes]
    amounts, sizes = (layout.titled(title, numbers) for title in VAGUE)
    if role == "value" and (found := [*layout.titled("notional", numbers), *amounts]):
        return found[0]
    if role == "units" and (found := [*sizes, *(at for at in amounts if _is_whole(layout, at))]):
        return found[0]
    for other, key in _OTHER_KEYS.items() if layout.kind != "trades" else ():
        if found := layout.titled(other, numbers):
            raise InputError(
                f"{grid.file}: the column '{grid.title(found[0])}' is given as `{layout.kind}`; "
                f"give the file as `{key}`, or say which column holds the {role}, as in `columns: "
                f"{{{role}: TITLE}}`"
            )
    if len(numbers) != 1 or any(layout.titled(one, numbers) for one in ("price", *_OTHER_KEYS)):
        choices = f", one of {first_few([*map(layout.name, numbers)], 8)}" if numbers else ""
        raise InputError(
            f"{grid.file}: it is not clear which column holds the {role}; set `columns: {{{role}: "
            f"TITLE}}`, with its title{choices}"
        )
    is_cash = all(map(is_currency, layout.cells(layout.at["asset"])))
    if role == "units" and layout.titled("notional", numbers) and not is_cash:
        grid.warn(
            f"{layout.name(numbers[0])} is read as units; for money, give the file as `values`"
        )
    elif grid.header and not is_named:
        grid.warn(
            f"'{grid.header[layout.at['asset']]}' and '{grid.header[numbers[0]]}' are taken as the "
            f"titles of the assets and their {layout.kind}"
        )
    return numbers[0]


def _is_whole(layout: Layout, column: int) -> bool:
    return all(cell.strip("-").removesuffix(".0").isdecimal() for cell in layout.cells(column))


def _require_distinct_titles(layout: Layout) -> None:
    used = [*layout.at.values(), *layout.amounts.values(), *(layout.free if layout.is_wide else ())]
    header = [title.casefold() for title in layout.grid.header or ()]
    if len({*header}) < len(header):
        for title in filter(None, map(layout.grid.title, used)):
            if header.count(title.casefold()) > 1:
                raise InputError(repeated_title(layout.grid.file, title))
