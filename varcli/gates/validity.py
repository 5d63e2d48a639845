"""Gates that are refused before any work, since they could never pass, or never fail."""

from collections.abc import Iterator, Mapping, Sequence

from varcli.errors import InputError, Key, suggest
from varcli.experiment.fund_rules import HORIZON, RULES
from varcli.experiment.gate_spec import Gate
from varcli.experiment.spec import Experiment
from varcli.gates.checks import figure
from varcli.options import Percentage

_OF_ONE_DAY = {"worst_zone": "zones", "max_e_value": "e-values", "max_es_e_value": "e-values"}


def require_known_subjects(experiment: Experiment, portfolios: Sequence[str]) -> None:
    backtest = experiment.backtest
    known = {"portfolios": portfolios, "models": [entry.name for entry in experiment.entries]}
    cases = {"sides": backtest.sides, "levels": backtest.levels, "horizons": backtest.horizons}
    require_known(experiment.gates, known | cases)
    for key, gate in experiment.gates.items():
        require_unit(gate, backtest.measure, key)
        entries = [e for e in experiment.entries if e.name in (gate.models or [e.name])]
        horizons = gate.ruled_horizons if gate.rule else gate.horizons or backtest.horizons
        if not any(e.model.supports_horizon(days) for e in entries for days in horizons):
            raise InputError(
                "none of this gate's models forecasts these horizons, so it would check nothing; "
                "change `models` or `horizons`",
                (*key, "horizons"),
            )


def require_unit(gate: Gate, measure: str, key: Key) -> None:
    """Refuse a limit in the wrong unit, which would always fail, or never."""
    if measure != "pnl" and gate.max_var is not None and gate.max_var >= 1:
        raise InputError(
            f"`max_var` is {figure(gate.max_var)}, and under `measure: {measure}` VaR is a share "
            "of the value; write it like 4% or 0.04, or use `measure: pnl` for a limit in money",
            (*key, "max_var"),
        )


def require_known(gates: Mapping[Key, Gate], subjects: Mapping[str, Sequence[object]]) -> None:
    """Refuse a gate on a misspelt name, which would pass for ever."""
    for key, gate in gates.items():
        for name, valid in subjects.items():
            for chosen in getattr(gate, name) or ():
                if chosen not in valid:
                    cure = suggest(chosen, map(str, valid))
                    raise InputError(f"'{chosen}' is not among the {name}; {cure}", (*key, name))
        if gate.rule:
            _require_cases(gate, subjects, (*key, "rule"))
        if gate.benchmark:
            _require_benchmark(gate, [*map(str, subjects["portfolios"])], (*key, "benchmark"))
        for limit, what in _OF_ONE_DAY.items():
            if getattr(gate, limit) and 1 not in (gate.horizons or subjects["horizons"]):
                raise InputError(f"{what} exist only for a horizon of 1 day", (*key, limit))


def _require_cases(gate: Gate, subjects: Mapping[str, Sequence[object]], key: Key) -> None:
    needed = {"levels": gate.ruled_levels, "horizons": gate.ruled_horizons}
    for name, cases in (needed | {"sides": ["long"]}).items():
        if not {*cases} <= {*subjects[name]}:
            raise InputError(
                f"the rule limits the long side's {HORIZON}-day VaR at 1%, and these forecasts "
                f"have other {name}; give the gate their `{name}`, or evaluate others",
                key,
            )


def short_histories(experiment: Experiment, history: int) -> Iterator[str]:
    """Warnings of the models that see fewer days than a rule asks. The data has `history`."""
    for gate in experiment.gates.values():
        if rule := RULES.get(gate.rule or ""):
            for entry in (e for e in experiment.entries if e.name in (gate.models or [e.name])):
                windows = (one.window or history for one in entry.family() if not one.members)
                if (days := min(history, *windows)) < rule.least_history:
                    yield (
                        f"{entry.name} rests on {days} days, and {rule.title} asks for "
                        f"{rule.least_history}; lengthen its `window`, and its history if need be"
                    )


def _require_benchmark(gate: Gate, portfolios: Sequence[str], key: Key) -> None:
    if gate.benchmark not in portfolios:
        cure = suggest(gate.benchmark, portfolios)
        raise InputError(f"'{gate.benchmark}' is not among the portfolios; {cure}", key)
    if {*(gate.portfolios or portfolios)} == {gate.benchmark}:
        raise InputError("the benchmark would be compared with itself; name another portfolio", key)


def require_comparable(
    gates: Mapping[Key, Gate],
    values: Mapping[str, float],
    cure: str = "give it a `value` or a `nav`",
) -> None:
    """A relative limit, or one in percent, needs VaR as a share of each portfolio's net assets."""
    for key, gate in gates.items():
        is_share = gate.rule or isinstance(gate.max_var, Percentage)
        names = [*(gate.portfolios or values)] if is_share else []
        if gate.benchmark:
            names = [gate.benchmark, *(gate.portfolios or values)]
        for name in names:
            if not values[name] > 0:
                limit = "rule" if gate.rule else "max_relative_var" if gate.benchmark else "max_var"
                raise InputError(
                    f"{name} has no value of which its VaR could be a share; {cure}, or "
                    "leave it out with the gate's `portfolios`",
                    (*key, limit),
                )
