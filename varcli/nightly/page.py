"""forecast.html: one night on one page, with no script, so that a mail client shows it."""

from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varcli.nightly import views
from varcli.nightly.answer import answers, elsewhere
from varcli.nightly.recent import chart
from varcli.nightly.repeats import new_warnings, old_warnings
from varcli.portfolio.data_checks import DATA_CHECKS, in_words
from varcli.reporting import cells
from varcli.reporting.html.page import template
from varcli.reporting.stress import stress_view
from varcli.reporting.text import FIGURE, TextTable
from varcli.results import Results
from varcli.storage.latest import MARK
from varcli.wording import counted

MOST_POSITIONS, MOST_ROWS, MOST_LINES = 5, 40, 20
# What is the same on every row is said once, above the table.
_SAID_ONCE = {"model": "by {}", "side": "{}", "days": "{}-day", "level": "at {}", "in": "in {}"}
_SAID_ONCE |= {"since": "changes since {}", "which is": "100% is {}", "status": "status {}"}
_SAID_ONCE |= {"missed nights": "missed nights: {}", "withdrawn": "withdrawn: {}"}
_NOT_ON_A_PHONE = {"VaR change if closed", "exposure", "period", "since", "in", "VaR %", "limit on"}
_NOT_ON_A_PHONE |= {"100% is", "which is", "100% is net assets of", "expected", "of which spread"}
_NOT_ON_A_PHONE |= {"ES of the sum", "desks' ES, added up"}
_NOT_ON_THE_PAGE = "ES change if closed"


class _Column(NamedTuple):
    header: str
    is_figure: bool
    is_minor: bool


class _Table(NamedTuple):
    title: str
    common: str
    columns: list[_Column]
    rows: list[list[str]]
    length: int  # before it was cut


def render_night(results: Results) -> bytes:
    manifest, nights = results.manifest, [*views.by_portfolio(results)]
    rows = pd.concat((one.rows for one in nights), ignore_index=True)
    found = answers(results, nights)
    origins = rows.groupby("portfolio", sort=False)["origin"].max().dt.strftime("%Y-%m-%d")
    behind, checks = origins[origins < origins.max()], views.limit_checks(results)
    if len(behind):
        rows["from"] = rows["portfolio"].map(origins)
        checks = checks.assign(**{"from": checks["portfolio"].map(origins)})
    sums = _sums(manifest["experiment"]["portfolios"])
    limits = views.limits(_cut(checks, sums, ~checks["passed"]), manifest["measure"])
    tables = [_laid_out(table, len(checks)) for table in limits]
    urgent = (rows["status"] != "ok") | rows["portfolio"].isin(behind.index)
    tables.append(_laid_out(_tonight(_cut(rows, sums, urgent)), len(rows)))
    for night, key, *_ in found:
        digits = views.digits_of(night.rows)
        tables += map(_laid_out, views.why_it_changed(night.change, key, digits))
        tables += map(_laid_out, views.diversification(night.rows))
        tables += map(_laid_out, views.where_the_risk_is(night.parts, key, digits, MOST_POSITIONS))
    if (stress := results.get("stress")) is not None:
        tables.append(_laid_out(stress_view(_cut(stress, sums)), len(stress)))
    scored = rows[rows[["n", "missing", "withdrawn"]].fillna(0).sum(axis=1) > 0]
    record = _record(_cut(scored, sums, scored["zone"].isin(["yellow", "red"])))
    tables.append(_laid_out(record, len(scored)))
    told = in_words(results[DATA_CHECKS])
    text = files("varcli.nightly").joinpath("forecast.html.j2").read_text(encoding="utf-8")
    page = template(text).render(
        mark=MARK,
        name=manifest["name"],
        origin=origins.max(),
        behind=[f"{name}: from {day}" for name, day in behind.items()],
        issued=f"{rows['issued_at'].max():%Y-%m-%d %H:%M} UTC",
        version=manifest["versions"]["varcli"],
        caveats=manifest["caveats"],
        alerts=manifest["alerts"],
        answers=[answer.sentences for answer in found],
        elsewhere=elsewhere(results, found),
        charts=[
            chart(recent, night.name, views.digits_of(night.rows))
            for night, _, _, recent in found
            if len(recent)
        ],
        gates=len(results.get("gates", ())),
        failed=results.failed_gates,
        missing=results.missing,
        tables=tables,
        left_out=len(nights) - len(found),
        warnings=[line for line in new_warnings(results) if line not in told],
        old_warnings=old_warnings(results),
        notes=manifest["notes"],
        most_rows=MOST_ROWS,
        most_lines=MOST_LINES,
    )
    return page.encode()


def _laid_out(table: TextTable, length: int = 0) -> _Table:
    columns, common = {}, []
    for header, column in table.columns.items():
        header, texts = " ".join(header.split()), [*map(str, column)]
        if header in _SAID_ONCE and len({*texts}) == 1 and texts[0] not in ("failed", "stale"):
            common.append(_SAID_ONCE[header].format(texts[0]))
        elif header != _NOT_ON_THE_PAGE:
            columns[header] = texts
    described = [
        _Column(header, all(map(FIGURE.fullmatch, texts)), header in _NOT_ON_A_PHONE)
        for header, texts in columns.items()
    ]
    rows = [[*row] for row in zip(*columns.values(), strict=True)]
    return _Table(table.title, ", ".join(common), described, rows, length or len(rows))


def _cut(
    rows: pd.DataFrame, sums: Sequence[str], urgent: "pd.Series[bool] | bool" = False
) -> pd.DataFrame:
    """The rows that a page has room for, in their order.

    Each sum's first row is kept before all others, the widest sum first. Then come the urgent rows,
    and then each portfolio's in turn.
    """
    turn = rows.groupby("portfolio", sort=False).cumcount()
    is_sum = rows["portfolio"].isin(sums)
    place = rows["portfolio"].map({name: place for place, name in enumerate(sums)})
    order = np.lexsort((place, turn, ~(is_sum | urgent), ~(is_sum & (turn == 0))))
    return rows.iloc[np.sort(order[:MOST_ROWS])]


def _sums(portfolios: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """The sums, beginning with those that are no part of another."""
    desks = {desk for spec in portfolios.values() for desk in spec["sum"] or ()}
    return sorted(
        (name for name, spec in portfolios.items() if spec["sum"]), key=desks.__contains__
    )


def _tonight(rows: pd.DataFrame) -> TextTable:
    digits, before = views.digits_of(rows), rows["previous_var_money"]
    shares = views.in_percent(rows)
    columns = {
        "VaR": cells.fixed(rows["var_money"], digits),
        "ES": cells.fixed(rows["es_money"], digits),
        "in": list(rows["currency"]),
        "VaR %": cells.fixed(shares["var"], ".2f"),
        "100% is": cells.fixed(shares["whole"], digits),
        "which is": list(shares["of"]),
        "change in VaR": cells.fixed(rows["var_money"] - before, f"+{digits}"),
        "since": cells.fixed(rows["previous_origin"], "%Y-%m-%d"),
        "status": list(rows["status"]),
    }
    shown = {
        name: own for name, own in columns.items() if {*own} - {"", cells.ABSENT} or name == "VaR"
    }
    return TextTable("Tonight's VaR and ES", {**views.key_columns(rows), **shown})


def _record(rows: pd.DataFrame) -> TextTable:
    columns = {
        "scored": cells.fixed(rows["n"], ",.0f"),
        "hits": cells.fixed(rows["hits"], ",.0f"),
        "no VaR or P&L": cells.fixed(rows["missing"], ",.0f"),
        "expected": cells.fixed(rows["expected_hits"], ".1f"),
        "missed nights": cells.fixed(rows["missed_nights"], ",.0f"),
        "withdrawn": [
            f"{count:,} ({counted(hits, 'hit')})" if hits else f"{count:,}"
            for count, hits in zip(rows["withdrawn"], rows["withdrawn_hits"], strict=True)
        ],
        "zone": cells.fixed(rows["zone"], ""),
        "verdict": list(rows["verdict"].mask(rows["too_short"], "too short to say")),
    }
    for header in ("no VaR or P&L", "missed nights", "withdrawn", "zone"):
        if {*columns[header]} <= {"0", cells.ABSENT}:
            del columns[header]
    title = "The ledger's record"
    if rows.empty:
        title += ": no forecast has an outcome yet"
    return TextTable(title, {**views.key_columns(rows), **columns})
