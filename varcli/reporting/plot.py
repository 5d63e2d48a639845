"""Outcomes against VaR, drawn with matplotlib."""

import importlib
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from varcli.errors import InputError, suggest
from varcli.evaluation.hits import is_hit
from varcli.evaluation.regulatory.exceptions import deciding_kind
from varcli.evaluation.series import split
from varcli.reporting.console import MEASURES
from varcli.results import Results
from varcli.wording import plural

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MODELS = _MOST_PANELS = 6
# Without a date in it, the same chart is the same file.
_UNDATED: dict[str, dict[str, None]] = {
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
    ".png": {},
}
_MARKERS = "osD^vP"


def plot_outcomes(
    results: Results,
    case: Mapping[str, Any],
    model: str | Sequence[str] | None,
    axes: "Axes | None",
) -> "Axes":
    """`case` has the portfolio, side, level and horizon; None stands for the first or lowest."""
    _require_plottable(results)
    from matplotlib import pyplot, ticker

    rows = results["forecasts"]
    for name, value in case.items():
        usual = rows[name].min() if name in ("level", "horizon") else rows[name].iloc[0]
        rows = _chosen(rows, name, usual if value is None else value)
    known = [*rows["model"].unique()]
    models = known[:_MOST_MODELS] if model is None else [model] if isinstance(model, str) else model
    series = [_chosen(rows, "model", name) for name in models]
    if axes is None:
        axes = pyplot.subplots(figsize=(10, 4.5), layout="constrained")[1]
    # Of actual and hypothetical P&L, the one that decides the zone.
    kind = deciding_kind(split(series[0], results.manifest.get("as_of"))[1][0])
    pnl, outcomes = kind or "realized", rows.drop_duplicates("origin").sort_values("origin")
    label = f"{kind} P&L" if kind else "outcome"
    axes.plot(outcomes["target"], outcomes[pnl], color="0.7", lw=0.6, label=label)
    for number, (name, own) in enumerate(zip(models, series, strict=True)):
        hits = own[is_hit(own[pnl].to_numpy(), own["var"].to_numpy())]
        label = f"{_literal(name)}: {len(hits)} {plural('hit', len(hits))}"
        [line] = axes.plot(own["target"], -own["var"], lw=1.1, label=label)
        style = {"marker": _MARKERS[number % len(_MARKERS)], "markersize": 4 + number}
        axes.plot(hits["target"], hits[pnl], ls="", mfc="none", c=line.get_color(), **style)  # type: ignore[arg-type]
    first, measure = rows.iloc[0], results.manifest.get("measure", "return")
    title = f"{first['portfolio']}, {first['side']}: {first['horizon']}-day VaR"
    title += f" at {100 * first['level']:g}%"
    title += (
        f" (the first {len(models)} of {len(known)} models)"
        if model is None and len(known) > len(models)
        else ""
    )
    labels = [
        f" [{line.split()[0].rstrip(':.,;')}]" for line in results.manifest.get("caveats", [])
    ]
    axes.set(title=_literal(title + "".join(labels)), ylabel=MEASURES[measure])
    if measure != "pnl":
        axes.yaxis.set_major_formatter(ticker.PercentFormatter(1.0))
    axes.legend(loc="upper left", ncols=2, fontsize="small")
    return axes


def _require_plottable(results: Results) -> None:
    try:
        importlib.import_module("matplotlib")
    except ImportError:
        raise InputError("plotting needs matplotlib; install varcli's `plot` extra") from None
    if "forecasts" not in results:
        raise InputError("only a backtest has outcomes to plot; use `run` or `evaluate`")


def save_chart(results: Results, wanted: Mapping[str, Sequence[Any]], path: Path) -> None:
    """A panel for each of the chosen portfolios, by default the first few, and each chosen case."""
    _require_plottable(results)
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    if (metadata := _UNDATED.get(path.suffix.lower())) is None:
        raise InputError(f"--chart: {path.name} must end in {' or '.join(_UNDATED)}")
    axes = {name: wanted.get(name) or [None] for name in ("portfolio", "side", "level", "horizon")}
    if not wanted.get("portfolio"):
        axes["portfolio"] = [*results["coverage"]["portfolio"].unique()][:_MOST_PANELS]
    cases = [dict(zip(axes, case, strict=True)) for case in product(*axes.values())]
    figure = Figure(figsize=(9, 1.2 + 2.3 * len(cases)), layout="constrained")
    for case, panel in zip(cases, figure.subplots(len(cases), squeeze=False).flat, strict=True):
        plot_outcomes(results, case, wanted.get("model") or None, panel)
    with rc_context({"svg.hashsalt": "varcli"}):
        figure.savefig(path, dpi=200, metadata=metadata)


def _chosen(rows: pd.DataFrame, name: str, value: object) -> pd.DataFrame:
    if not (kept := rows[name] == value).any():
        cure = suggest(value, map(str, rows[name].unique()))
        raise InputError(f"the results have no {name} '{value}'; {cure}")
    return rows[kept]


def _literal(text: str) -> str:
    """Between two dollar signs, matplotlib would read a formula."""
    return text.replace("$", r"\$")
