"""Results at Python's prompt and in a notebook: the verdict in a few lines."""

from html import escape

import pandas as pd

from varcli.reporting.html.verdict import conclude
from varcli.reporting.meanings import cautions
from varcli.results import Results
from varcli.wording import plural

_MOST_ROWS = 12
_MOST_WARNINGS = 3
_LONGEST_WARNING = 400


def as_text(results: Results) -> str:
    above, table, below = _summary(results)
    rows = [] if table is None else [table.to_string(index=False)]
    return "\n".join([*above, *rows, *below])


def as_html(results: Results) -> str:
    above, table, below = _summary(results)
    rows = "" if table is None else table.to_html(index=False, border=0)
    top = "".join(f"<p><strong>{escape(line)}</strong></p>" for line in above)
    return top + rows + "".join(f"<p>{escape(line)}</p>" for line in below)


def _summary(results: Results) -> tuple[list[str], pd.DataFrame | None, list[str]]:
    """The lines above a small table, that table, and the lines below it."""
    above, table, below = [*results.manifest.get("caveats", [])], None, []
    if "forecast" in results and "forecasts" not in results:
        rows = results["forecast"]
        table = _keyed(rows).assign(origin=rows["origin"].dt.date)
        table["VaR"] = rows["var"].map("{:.4g}".format)
        table["ES"] = rows["es"].map("{:.4g}".format)
    elif "coverage" in results and "losses" in results:
        verdict, rows = conclude(results), results["coverage"]
        above += [verdict.headline, *verdict.leaders]
        below += cautions(results)
        table = _keyed(rows).assign(verdict=rows["verdict"], hits=rows["hits"])
        table["expected"] = rows["expected_hits"].round(1)
        table["rank"] = results["losses"]["rank"].astype("string").fillna("")
        if len(table) > _MOST_ROWS:
            table = pd.DataFrame(verdict.lines).drop(columns="confidence_set")
    below += [f"Gate failed: {line}" for line in results.failed_gates[:_MOST_WARNINGS]]
    if table is not None and (more := len(table) - _MOST_ROWS) > 0:
        table, below = table[:_MOST_ROWS], [f"... and {more:,} more {plural('row', more)}", *below]
    if table is not None and results.missing:
        below.append(f"{results.missing:,} {plural('forecast', results.missing)} failed.")
    # A model's failure comes after the warnings about the data, and matters more.
    warnings = sorted(
        results.manifest.get("warnings", []), key=lambda line: " missing (" not in line
    )
    below += [f"Warning: {line[:_LONGEST_WARNING]}" for line in warnings[:_MOST_WARNINGS]]
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        below.append(f"... and {more:,} more in manifest['warnings']")
    return above, table, [*below, f"Tables: {', '.join(results)}"]


def _keyed(rows: pd.DataFrame) -> pd.DataFrame:
    varying = [name for name in ("side", "horizon") if rows[name].nunique() > 1]
    table = rows[["portfolio", "model", *varying]]
    return table.assign(level=[f"{100 * level:g}%" for level in rows["level"]])
