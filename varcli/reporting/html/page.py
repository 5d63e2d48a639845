"""Results to the text of report.html."""

import base64
import functools
import hashlib
import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any
from urllib.parse import urlencode

import jinja2
import pandas as pd
from markupsafe import Markup

from varcli.evaluation.findings.table import subject_of
from varcli.reporting.console import MEASURES
from varcli.reporting.exports import printable
from varcli.reporting.findings import leading_findings, none_found
from varcli.reporting.html.contents import Contents
from varcli.reporting.html.verdict import conclude
from varcli.reporting.inputs import reading_tables
from varcli.reporting.meanings import cautions, meanings_of, words_seen
from varcli.reporting.stress import stress_view
from varcli.results import Results
from varcli.tables import KEY

ROOM_FOR_DATA = 8_000_000
SCRIPTS = (
    *("data.js", "drawing.js", "zoom.js", "charts.js", "tables.js", "sorting.js", "overview.js"),
    *("supervisory.js", "address.js", "printing.js", "page.js"),
)
# These bound the text around the data, which keeps the file under 10 MB.
MOST_ITEMS = 200
MOST_CHARACTERS = 100_000


def render(results: Results, *, room: int = ROOM_FOR_DATA) -> bytes:
    """The page, with at most `room` bytes of tables and charts."""
    manifest, coverage = results.manifest, results["coverage"]
    contents = Contents(results, room)
    conclusion, found = conclude(results), leading_findings(results)
    style = _asset("report.css")
    script = '"use strict";\n' + "\n".join(map(_asset, SCRIPTS))
    spans = list(manifest.get("portfolios", {}).values())
    page = template(_asset("report.html.j2")).render(
        name=manifest.get("name", "Backtest"),
        measure=MEASURES[manifest.get("measure", "return")],
        models=len(contents.models),
        portfolios=len(contents.portfolios),
        first=min((str(span["first_origin"]) for span in spans), default=""),
        last=max((str(span["last_origin"]) for span in spans), default=""),
        caveats=manifest.get("caveats", []),
        conclusion=conclusion,
        findings=[_finding(row) for row in found[:MOST_ITEMS].to_dict("records")],
        finding_count=len(found),
        none_found=none_found(results),
        has_league=conclusion.across or bool(conclusion.leaders),
        has_periods="periods" in results,
        overlapping=(coverage["horizon"] > 1).any(),
        further="var_tests" in results or "es_tests" in results,
        most_lines=MOST_ITEMS,
        rejected=meanings_of(results).rejected,
        meanings=words_seen(results),
        cautions=cautions(results),
        supervised="regulatory" in results and (coverage["horizon"] == 1).any(),
        stress=stress_view(results["stress"]) if "stress" in results else None,
        gates=len(results.get("gates", ())),
        failed_gates=len(results.failed_gates),
        gate_messages=_abridged(results.failed_gates, "the gates table"),
        stale=int(coverage["n_stale"].sum()),
        missing=results.missing,
        warning_count=len(manifest.get("warnings", [])),
        warnings=_abridged(manifest.get("warnings", [])),
        notes=_abridged([*manifest.get("notes", []), *manifest.get("input_notes", [])]),
        inputs=_abridged([f"{sha}  {file}" for file, sha in manifest.get("inputs", {}).items()]),
        reading=reading_tables(
            manifest.get("series_read", []), manifest.get("columns_left_out", [])
        ),
        versions=manifest.get("versions", {}),
        timings=manifest.get("timings", {}),
        experiment=_experiment(manifest.get("experiment")),
        left_out=contents.left_out,
        data={"index": contents.index(), "pieces": contents.pieces.packed},
        style=Markup(style),
        script=Markup(script),
        style_hash=_hash(style),
        script_hash=_hash(script),
    )
    return page.encode()


@functools.cache
def template(text: str) -> jinja2.Template:
    """One that shows every value as text."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, finalize=_shown, trim_blocks=True
    )
    return environment.from_string(text)


def _finding(row: Mapping[Any, Any]) -> dict[str, str]:
    """With a link to its series, as the script reads an address."""
    chosen = {
        name: f"{row[name]:g}" if name == "level" else printable(row[name])
        for name in KEY
        if pd.notna(row[name])
    }
    shown = {name: row[name] for name in ("severity", "finding", "message")}
    return shown | {"where": subject_of(row), "link": f"#{urlencode(chosen)}"}


def _asset(name: str) -> str:
    return files("varcli.reporting.html").joinpath(name).read_text(encoding="utf-8")


def _hash(text: str) -> Markup:
    """The policy admits only this very script and style, so no name could run even unescaped."""
    return Markup("sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode())


def _shown(value: object) -> object:
    return value if isinstance(value, Markup) else printable(value)


def _abridged(lines: Sequence[str], kept_in: str = "manifest.json") -> list[str]:
    shown, room = [], MOST_CHARACTERS
    for line in lines[:MOST_ITEMS]:
        if (room := room - len(line)) < 0:
            break
        shown.append(line)
    if more := len(lines) - len(shown):
        shown.append(f"... and {more:,} more, left out for size: see {kept_in}")
    return shown


def _experiment(resolved: dict[str, Any] | None) -> list[str]:
    """A line for each section, and for each model."""
    lines = []
    for key, section in (resolved or {}).items():
        if key == "models":
            lines += ["models:", *(f"- {json.dumps(one, ensure_ascii=False)}" for one in section)]
        else:
            lines.append(f"{key}: {json.dumps(section, ensure_ascii=False, default=str)}")
    return _abridged(lines)
