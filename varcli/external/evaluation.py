"""Forecasts that were read from a file, to the results of a backtest."""

import hashlib
from collections.abc import Mapping

import numpy as np

from varcli import __version__
from varcli.errors import InputError, Key
from varcli.evaluation.findings.table import Sources, as_warnings
from varcli.evaluation.periods import Period, spans_of
from varcli.evaluation.tables import score
from varcli.experiment.gate_spec import Gate
from varcli.external.challengers import Challenge
from varcli.external.choices import Choices
from varcli.external.forecasts import Reading
from varcli.external.sources import read_external as read_external
from varcli.gates.checks import Check, check_gates
from varcli.gates.limit_use import Record
from varcli.gates.rules import apply_rules
from varcli.gates.validity import require_comparable, require_known, require_unit
from varcli.results import Results
from varcli.tables import FORMAT_VERSION, KEY, with_caveats


def require_gates_apply(gates: Mapping[Key, Gate], reading: Reading) -> None:
    forecasts = reading.forecasts
    for key, gate in gates.items():
        require_unit(gate, reading.measure, key)
        if gate.checks_data:
            raise InputError(
                "`max_late_share` and `max_implausible_share` check prices and positions, which "
                "`evaluate` does not read; give it gates without them",
                key,
            )
        if gate.rule and not reading.record and reading.measure == "pnl":
            raise InputError(
                "a rule needs each day's VaR as a share of net assets; evaluate a ledger, or P&L "
                "and VaR as shares with --measure return",
                (*key, "rule"),
            )
    require_known(gates, {f"{name}s": forecasts[name].unique().tolist() for name in KEY})
    cure = "evaluate P&L and VaR as shares of value, with --measure return"
    require_comparable(_as_applied(gates, reading), _values(reading), cure)


def _as_applied(gates: Mapping[Key, Gate], reading: Reading) -> Mapping[Key, Gate]:
    """Small figures of an unknown measure may be returns, so a percentage is compared with them."""
    if reading.measure_is_known or reading.forecasts["var"].median() >= 1:
        return gates
    return {
        key: gate.model_copy(update={"max_var": gate.max_var and float(gate.max_var)})
        for key, gate in gates.items()
    }


def _values(reading: Reading) -> dict[str, float]:
    """What 100% of each portfolio is, in the unit of its VaR; NaN where the file does not say."""
    names = reading.forecasts["portfolio"].unique()
    if reading.measure != "pnl":
        return dict.fromkeys(names, 1.0)
    return {name: reading.values.get(name, np.nan) for name in names}


def evaluate_reading(
    reading: Reading,
    name: str,
    inputs: Mapping[str, bytes],
    gates: Mapping[Key, Gate],
    choices: Choices,
    period: Period,
    reference: str | None,
    challenge: Challenge,
) -> Results:
    """The gates judge the file's own forecasts, and no challenger's."""
    forecasts, as_of = period.cut(reading.forecasts), choices.as_of or reading.as_of
    every = challenge.beside(forecasts, period)
    if reading.measure_is_known:
        every.attrs["measure"] = reading.measure
    outside = [*forecasts["model"].unique()] if reading.is_outside else []
    found = [(key, one) for key, one in reading.found if period.overlaps(one.first, one.last)]
    sources = Sources(outside, challenge.names, found)
    scored = score(
        every, verdict=choices.verdict, as_of=as_of, reference=reference, sources=sources
    )
    tables = {"forecasts": every, **scored}
    by_portfolio = forecasts.groupby("portfolio", sort=False, observed=True)
    if gates:
        known = forecasts[forecasts["realized"].notna()].groupby("portfolio", observed=True)
        newest = known["target"].max().reindex(list(by_portfolio.groups))
        newest = newest.fillna(by_portfolio["origin"].max())
        quotes = {
            str(name): {"the P&L": day.to_datetime64().astype("M8[D]")}
            for name, day in newest.items()
        }
        applied = _as_applied(gates, reading).values()
        further = list[Check]()
        if any(gate.rule for gate in applied):
            record = reading.record or Record(forecasts, forecasts, reading.measure)
            record = _within(record, period)
            further += apply_rules(tables, applied, record._replace(measure=reading.measure))
        tables["gates"] = check_gates(applied, forecasts, quotes, _values(reading), as_of, further)
    manifest = {
        "format_version": FORMAT_VERSION,
        "kind": "evaluation",
        "name": name,
        "measure": reading.measure,
        "verdict": choices.verdict,
        "as_of": as_of,
        "caveats": reading.caveats,
        "warnings": [*reading.warnings, *as_warnings(tables["findings"]), *challenge.warnings],
        "notes": [*period.notes(), *reading.notes, *challenge.notes],
        "portfolios": spans_of(forecasts),
        "outside_models": outside,
        "challengers": challenge.names,
        "reference": reference,
        "period_scored": str(period),
        "inputs": {file: hashlib.sha256(content).hexdigest() for file, content in inputs.items()},
        "versions": {"varcli": __version__},
    }
    return Results(with_caveats(tables, reading.caveats), manifest)


def _within(record: Record, period: Period) -> Record:
    """The days that are not in the period do not count as missed either."""
    if not period:
        return record
    entries, scored = period.rows_of(record.entries), period.rows_of(record.scored)
    first, last = (
        day.to_datetime64() for day in (entries["origin"].min(), entries["origin"].max())
    )
    calendars = {
        name: days[(days >= first) & (days <= last)] for name, days in record.calendars.items()
    }
    return Record(entries, scored, record.measure, calendars)
