"""The ways in which a book's risk on its last day is broken down."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from varcli.market.reading.currencies import major_unit
from varcli.models.core.attribution import Group
from varcli.portfolio.book import Book

TAG = "tag "


def groups_of(book: Book, base: float) -> dict[tuple[str, str], Group]:
    """By `currency`, `desk` or `tag NAME`, and the group's name. Each kind sums to the whole.

    Sizes are shares of `base`. A book in one currency is not broken down by it.
    """
    held, last = book.held(-1).positions, np.array([-1])
    weights, groups = book.sizes(last)[0, held] / base, {}
    codes = [major_unit(book.currencies[at])[0] for at in held]
    for code in dict.fromkeys(codes) if len({*codes}) > 1 else ():
        own = np.flatnonzero(np.equal(codes, code))
        groups["currency", code] = Group(own, weights[own])
    unit_sizes = book.pricing.unit_sizes(book.calendars.rows[last])[0, held]
    parts: dict[tuple[str, str], Mapping[str, float]] = {
        ("desk", name): desk.units for name, desk in book.desks.items()
    }
    for tag, by_asset in book.tags.items():
        by_group: dict[str, dict[str, float]] = defaultdict(dict)
        for asset, shares in by_asset.items():
            for name, amount in shares.items():
                by_group[name][asset] = amount
        parts |= {(TAG + tag, name): units for name, units in by_group.items()}
    for key, units in parts.items():
        own = np.flatnonzero([book.assets[at] in units for at in held])
        amounts = np.array([units[book.assets[at]] for at in held[own]])
        groups[key] = Group(own, amounts * unit_sizes[own] / base)
    return groups
