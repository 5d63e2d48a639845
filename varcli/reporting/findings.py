"""The findings that lead the console and the page."""

import numpy as np
import pandas as pd

from varcli.evaluation.findings.breaks import LEAST_DAYS
from varcli.evaluation.findings.kinds import OF_DATA
from varcli.evaluation.findings.table import Sources, findings, subject_of
from varcli.evaluation.series import split
from varcli.reporting import cells
from varcli.reporting.text import Columns, TextTable
from varcli.results import Results
from varcli.tables import KEY
from varcli.wording import counted, first_few

MOST_OF_A_FILE, MOST_OF_A_RUN = 25, 5


def leads_with_findings(results: Results) -> bool:
    """A run of a few portfolios compares models, and each verdict is in plain sight."""
    is_many = results["coverage"]["portfolio"].nunique() > cells.MOST_PORTFOLIOS
    return is_many or results.manifest.get("kind") == "evaluation"


def leading_findings(results: Results) -> pd.DataFrame:
    """All of them, or only the faults of the data. Earlier releases stored none."""
    rows = results.get("findings")
    if rows is None:
        keys, series = split(results["forecasts"], results.manifest.get("as_of"))
        rows = findings(keys, series, results, Sources())
    return rows if leads_with_findings(results) else rows[rows["finding"].isin(OF_DATA)]


def grave_faults(results: Results, keys: pd.DataFrame) -> "pd.Series[str]":
    """For each key, the kind of any fault in its data that makes its verdict meaningless."""
    rows = results.get("findings", pd.DataFrame(columns=["finding", "severity"]))
    rows = rows[rows["finding"].isin(OF_DATA) & (rows["severity"] == "high")]
    faults, named = np.full(len(keys), None), {name: keys[name].to_numpy() for name in KEY}
    for row in reversed(rows.to_dict("records")):
        fits = [named[name] == row[name] for name in KEY if pd.notna(row[name])]
        faults[np.all(fits, axis=0)] = row["finding"]
    return pd.Series(faults, dtype="string")


def none_found(results: Results) -> str:
    """What to say if there are no findings. Only forecasts that were screened can be cleared."""
    manifest = results.manifest
    if manifest.get("kind") != "evaluation" or not manifest.get("outside_models"):
        return ""
    said = "No findings: no verdict fails, and every zone is green."
    if results["coverage"]["n"].min() < LEAST_DAYS:
        return f"{said} A series of under {LEAST_DAYS} days is not screened for faults in its data."
    return f"{said} The data passes its screens."


def findings_table(results: Results) -> tuple[TextTable | None, list[str]]:
    """The console's table, and the lines under it. Every portfolio's worst is shown first."""
    rows, is_file = leading_findings(results), results.manifest.get("kind") == "evaluation"
    if rows.empty:
        return None, [*filter(None, [none_found(results)])]
    turn = rows.groupby("portfolio", sort=False).cumcount()
    shown = rows.loc[
        turn.sort_values(kind="stable").index[: MOST_OF_A_FILE if is_file else MOST_OF_A_RUN]
    ]
    shown = shown.sort_index()
    # What every series has in common need not be said on each line.
    alike = [name for name in ("model", "level") if results["coverage"][name].nunique() == 1]
    columns: Columns = {
        "severity": cells.words(shown["severity"]),
        "where": [subject_of(row | dict.fromkeys(alike)) for row in shown.to_dict("records")],
        "finding": list(shown["message"]),
    }
    title, lines = "Findings, the worst first", []
    if len(shown) < len(rows):
        title += f": {len(shown)} of {len(rows):,}"
        unseen = [*rows.loc[~rows["portfolio"].isin(shown["portfolio"]), "portfolio"].unique()]
        where = f", also on {counted(len(unseen), 'other portfolio')}: {first_few(unseen, 8)}"
        lines.append(f"The findings table has the rest{where if unseen else ''}.")
    return TextTable(title, columns), lines
