"""Stored results scored again: for a part of their sample, or against another reference."""

from collections.abc import Iterator

import pandas as pd

from varcli.errors import InputError
from varcli.evaluation.findings.kinds import OF_READING, Finding, Kind
from varcli.evaluation.findings.table import Key, Sources, as_warnings
from varcli.evaluation.periods import Period, by_period, spans_of
from varcli.evaluation.tables import score
from varcli.experiment.load import require_reference
from varcli.gates.rules import NO_CHARGE, clear_bank_charges
from varcli.results import Results
from varcli.tables import KEY, with_caveats


def named_periods(results: Results) -> dict[str, Period]:
    written = results.manifest.get("experiment", {}).get("backtest", {}).get("periods", {})
    return {name: Period.of_flags(*days) for name, days in written.items()}


def rescored(results: Results, period: Period, reference: str | None) -> Results:
    """For a period, without the tables that are of the whole sample, such as the gates."""
    if not period and reference is None:
        return results
    if "forecasts" not in results:
        raise InputError(
            "only a backtest can be scored again; give a ledger to `varcli evaluate`, which has "
            "--from, --to and --reference too"
        )
    manifest, forecasts = dict(results.manifest), period.cut(results["forecasts"])
    require_reference(reference, [*results["coverage"]["model"].unique()])
    manifest["reference"] = reference = reference or manifest.get("reference")
    cost = manifest.get("experiment", {}).get("backtest", {}).get("cost_of_capital", 0.0)
    rule = manifest.get("verdict", "classic")
    charges = results.get("regulatory", pd.DataFrame()).reindex(
        columns=["portfolio", "model", "stressed_model", "reason"]
    )
    outside, challengers = (manifest.get(name, ()) for name in ("outside_models", "challengers"))
    tables = score(
        forecasts,
        cost_of_capital=cost,
        verdict=rule,
        as_of=manifest.get("as_of"),
        stressed=dict(charges[["model", "stressed_model"]].dropna().to_numpy()),
        reference=reference,
        sources=Sources(outside, challengers, [*_of_reading(results, period)]),
    )
    clear_bank_charges(tables, [*charges.loc[charges["reason"] == NO_CHARGE, "portfolio"]])
    tables = {"forecasts": forecasts.copy(), **tables}
    if period:
        for name, day in {"fits": "origin", "exception_positions": "date"}.items():
            if name in results:
                tables[name] = results[name][period.holds(results[name][day])].reset_index(
                    drop=True
                )
        earlier = {*as_warnings(results["findings"])} if "findings" in results else ()
        kept = [line for line in manifest.get("warnings", []) if line not in earlier]
        manifest["warnings"] = [*kept, *as_warnings(tables["findings"])]
        manifest["notes"] = [*period.notes(), *manifest.get("notes", [])]
        manifest |= {"portfolios": spans_of(forecasts), "period_scored": str(period)}
    elif "periods" in results:
        tables["periods"] = by_period(forecasts, named_periods(results), cost, rule, reference)
    with_caveats(tables, manifest.get("caveats", []))
    return Results(tables if period else {**results, **tables}, manifest)


def _of_reading(results: Results, period: Period) -> Iterator[tuple[Key, Finding]]:
    rows = results.get("findings", pd.DataFrame(columns=["finding"]))
    for row in rows[rows["finding"].isin(OF_READING)].to_dict("records"):
        days = row["from"].to_datetime64(), row["to"].to_datetime64()
        if period.overlaps(*days):
            key = tuple(None if pd.isna(row[name]) else row[name] for name in KEY)
            yield key, Finding(Kind(row["finding"]), *days, row["message"].removesuffix("."))
