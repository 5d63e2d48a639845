"""What the ledger keeps of a book, so that a forecast can be scored after the book has changed."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from varcli.instruments.registry import type_of
from varcli.instruments.share import Points, Share
from varcli.nightly.marks import marks_of
from varcli.portfolio.book import Book, RebalancedBook
from varcli.portfolio.instrument_terms import instrument_of, written
from varcli.portfolio.timeline import Timeline
from varcli.risk.instrument import Contract

PLAIN = "{}"


def issued_on(book: Book, timeline: Timeline) -> dict[str, Any]:
    """The ledger's columns on the last day's positions.

    They are JSON, since a million rows of lists would take gigabytes to load. A book that has no
    value has no `base`, and its weights are money.
    """
    held, has_base = book.held(-1).positions, not np.isnan(book.values[-1])
    base = timeline.bases[-1] if has_base else np.nan
    weights = book.sizes(np.array([-1]))[0, held] / (base if has_base else 1.0)
    assets = [book.assets[position] for position in held.tolist()]
    return {
        "base": base,
        "weights": _json(dict(zip(assets, weights.tolist(), strict=True))),
        "rebalanced": isinstance(book, RebalancedBook),
        "currency": book.currency,
        "terms": terms_of(book, held.tolist()),
        "marks": _json(marks_of(book)),
        "nav": book.values[-1],
    }


def terms_of(book: Book, positions: Sequence[int]) -> str:
    """Which of these are foreign, which move by differences, and the instruments' terms."""
    codes, pricing = book.currencies, book.pricing
    foreign = {book.assets[at]: codes[at] for at in positions if codes[at] != book.currency}
    terms: dict[str, Any] = {"currency": book.currency, "currencies": foreign} if foreign else {}
    linear = (at for at in positions if at not in pricing.instruments)
    if absolute := [at for at in linear if book.table.by_difference[pricing.factor_of[at]]]:
        terms["absolute"] = [book.assets[at] for at in absolute]
    if instruments := [pricing.instruments[at] for at in positions if at in pricing.instruments]:
        terms["instruments"] = {one.name: written(one.instrument) for one in instruments}
        if not pricing.time_decay:
            terms["time_decay"] = False
    return _json(terms)


def instruments_of(
    recorded: Mapping[str, dict[str, Any]], declared: Mapping[str, Contract]
) -> dict[str, Contract]:
    """From their terms in the ledger. `declared` are today's, whose class may be unregistered."""
    kinds = {type_of(one): type(one) for one in declared.values()}
    return {
        name: instrument_of(terms | {"type": kinds.get(terms["type"], terms["type"])}, ())
        for name, terms in recorded.items()
        if terms["type"] not in (Share.__name__, Points.__name__)
    }


def _json(content: dict[str, Any]) -> str:
    return json.dumps(content, ensure_ascii=False, separators=(",", ":"))
