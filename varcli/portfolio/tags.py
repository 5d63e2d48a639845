"""A book's last positions in groups, by a tag such as `sector`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase

import numpy as np

from varcli.errors import InputError
from varcli.portfolio.assets import Assets
from varcli.portfolio.book import Book
from varcli.portfolio.instrument_terms import written
from varcli.portfolio.positions import Positions
from varcli.portfolio.spec import PortfolioSpec

UNTAGGED = "(none)"
Groups = dict[str, dict[str, float]]  # by asset: how much of it is in each group


def tags_wanted(portfolios: Mapping[str, PortfolioSpec]) -> list[str]:
    """A sum's are read from the files of its desks."""
    return [*dict.fromkeys(tag for spec in portfolios.values() for tag in spec.group_by)]


def in_file(tag: str, book: Book, spec: PortfolioSpec, positions: Positions) -> Groups:
    """As its rows have them at the last close. A weekend's rows belong to that close."""
    if (rows := positions.tags.get(tag)) is None:
        return {}
    if positions.dated:
        rows = rows[rows["date"] < np.busday_offset(book.dates[-1], 1, roll="backward")]
    if spec.kind != "trades":
        rows = rows[rows["date"] == rows.groupby("asset")["date"].transform("max")]
    groups: Groups = defaultdict(dict)
    sums = rows.groupby(["asset", "group"], sort=False, as_index=False)["amount"].sum()
    for asset, group, amount in sums.itertuples(index=False, name=None):
        if amount:
            groups[asset][group] = amount
    for asset in (name for name, own in groups.items() if len(own) > 1):
        if cause := _why_indivisible(asset, groups[asset], spec, positions):
            raise InputError(
                f"{asset} has more than one {tag}, {cause}; give each {tag} a portfolio of its own "
                "and add them up with `sum`, or tag all its rows alike",
                ("portfolios", book.name, spec.kind),
            )
    return groups


def _why_indivisible(
    asset: str, amounts: Mapping[str, float], spec: PortfolioSpec, positions: Positions
) -> str:
    if _nets_to_zero(amounts):
        return "and its rows cancel, so that the book does not hold it"
    at, before = positions.assets.index(asset), positions.as_written
    has_split = before is not None and not np.allclose(before[:, at], positions.amounts[:, at])
    return "and has split since it was traded" if has_split and spec.kind == "trades" else ""


def of_desks(desks: Iterable[Groups]) -> Groups:
    groups: Groups = defaultdict(dict)
    for desk in desks:
        for asset, own in desk.items():
            for group, units in own.items():
                groups[asset][group] = groups[asset].get(group, 0.0) + units
    return groups


def grouped(tag: str, book: Book, spec: PortfolioSpec, found: Groups, assets: Assets) -> Groups:
    """In units. The experiment outranks what was `found`, and that an instrument's own terms."""
    groups: Groups = {}
    currencies, said = dict(zip(book.assets, book.currencies, strict=True)), spec.tags.get(tag, {})
    for asset, units in book.units(-1).items():
        own, named = found.get(asset), _said_of(asset, said)
        if named or not own:
            own = {named or UNTAGGED: units}
        scale = 1.0 if _nets_to_zero(own) else units / sum(own.values())
        usual = _by_terms(tag, asset, currencies[asset], assets)
        groups[asset] = {usual if g == UNTAGGED else g: scale * part for g, part in own.items()}
    return groups


def require_tagged(tag: str, name: str, groups: Groups) -> None:
    if groups and all({*own} <= {UNTAGGED, "cash"} for own in groups.values()) and tag != "type":
        raise InputError(
            f"no position of {name} has a {tag}; add a column `{tag}` to its file, or give the "
            f"portfolio `tags: {{{tag}: {{{next(iter(groups))}: NAME}}}}`",
            ("portfolios", name, "group_by"),
        )


def _nets_to_zero(amounts: Mapping[str, float]) -> bool:
    return abs(sum(amounts.values())) <= 1e-9 * sum(map(abs, amounts.values()))


def _said_of(asset: str, said: Mapping[str, str]) -> str:
    """A name outranks a pattern, and a longer pattern a shorter one."""
    if asset in said:
        return said[asset]
    matches = [name for name in said if fnmatchcase(asset.casefold(), name.casefold())]
    return said[max(matches, key=len)] if matches else ""


def _by_terms(tag: str, asset: str, currency: str, assets: Assets) -> str:
    instrument, is_cash = assets.instrument(asset), assets.cash_in(asset) is not None
    terms = written(instrument) if instrument else {"type": "cash" if is_cash else "share"}
    return str((terms | {"currency": currency}).get(tag) or ("cash" if is_cash else UNTAGGED))
