"""What a command says on stderr, and how it ends."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from varcli.results import Results

GATE_FAILED, FORECASTS_MISSING = 3, 4
MOST_GATES = 20
MOST_WARNINGS = 8
LONGEST_WARNING = 600


def say(message: str) -> None:
    """One line. Names come from the user's files, so control characters are spelt out."""
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in message)
    print(shown, file=sys.stderr, flush=True)


def warn(warnings: Sequence[str], *, kept_in: str | None = None) -> None:
    """Show warnings, abridged if `kept_in` says where they stand in full."""
    shown = list(warnings)
    if kept_in:
        shown = [_shortened(warning) for warning in warnings[:MOST_WARNINGS]]
    for warning in shown:
        say(f"Warning: {warning}")
    if more := len(warnings) - len(shown):
        say(f"Warning: and {more:,} more; all are listed in {kept_in}")
    elif shown != list(warnings):
        say(f"The warnings are given in full in {kept_in}")


def other_warnings(results: "Results", skipped: int = 0) -> list[str]:
    """The results' warnings. The findings print the faults of the data, so one line names them."""
    from varcli.evaluation.findings.kinds import OF_DATA
    from varcli.evaluation.findings.table import as_warnings

    warnings = results.manifest.get("warnings", [])[skipped:]
    if "findings" not in results or not (faults := {*as_warnings(results["findings"])}):
        return list(warnings)
    kinds = [kind for kind in results["findings"]["finding"].unique() if kind in OF_DATA]
    summary = f"the findings show faults in the data: {', '.join(kinds)}"
    return [summary, *(line for line in warnings if line not in faults)]


def _shortened(warning: str) -> str:
    """The cause opens a warning and the cure ends it, so the cut is in the middle."""
    if len(warning) <= LONGEST_WARNING:
        return warning
    half = LONGEST_WARNING // 2
    return f"{warning[:half].rsplit(' ', 1)[0]} [...] {warning[-half:].split(' ', 1)[-1]}"


def conclude(results: "Results", causes: str) -> None:
    """Exit 3 for a failed gate, else 4 for missing forecasts, whose `causes` are somewhere."""
    failed = results.failed_gates
    for message in failed[:MOST_GATES]:
        say(f"Gate failed: {message}")
    if len(failed) > MOST_GATES:
        say(f"Gate failed: and {len(failed) - MOST_GATES:,} more")
    if results.missing:
        say(f"{results.missing:,} forecasts are missing: their status is `failed`, and {causes}")
    if failed or results.missing:
        raise typer.Exit(GATE_FAILED if failed else FORECASTS_MISSING)
