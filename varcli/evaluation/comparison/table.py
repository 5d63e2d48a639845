"""The `comparison` table: which models' losses cannot be told apart from the lowest."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from varcli.arrays import Floats, Ints
from varcli.evaluation.backtests import SIGNIFICANCE
from varcli.evaluation.comparison.confidence_set import block_starts, confidence_p
from varcli.evaluation.comparison.contests import Contest
from varcli.evaluation.comparison.diebold_mariano import diebold_mariano, memory
from varcli.evaluation.comparison.ranking import TIE, places
from varcli.evaluation.losses import daily_fz0, daily_tick
from varcli.evaluation.series import ForecastSeries

Row = dict[str, object]

LOSSES = ("tick", "fz0")
FEWEST_DAYS = 30
FEWEST_HORIZONS = 10
COLUMNS = {
    "loss": "str",
    "n": "Int64",
    "mean_loss": "float64",
    "best": "boolean",
    "dm_statistic": "float64",
    "dm_p": "float64",
    "mcs_p": "float64",
    "in_mcs": "boolean",
    "reason": "str",
    "reference": "string",
}


def comparison(
    keys: pd.DataFrame,
    series: Sequence[ForecastSeries],
    cases: Sequence[Contest],
    reference: str | None = None,
) -> pd.DataFrame:
    """A row for each key and loss. Each model is tested against `reference`, or else the best."""
    names = keys["model"].tolist()
    found: dict[tuple[int, str], Row] = {}
    for contest, loss in product(cases, LOSSES):
        losses, reasons = _daily_losses(contest, series, loss)
        rows: dict[int, Row] = {row: {"reason": reason} for row, reason in reasons.items()}
        if losses:
            own = [names[row] for row in losses]
            horizon = series[contest.rows[0]].horizon
            compared = compare(np.array([*losses.values()]), horizon, own, reference)
            rows |= dict(zip(losses, compared, strict=True))
        found |= {(row, loss): one for row, one in rows.items()}
    records = [{"loss": loss} | found[row, loss] for row in range(len(keys)) for loss in LOSSES]
    table = pd.DataFrame(records, columns=list(COLUMNS)).astype(COLUMNS)
    return keys.loc[keys.index.repeat(len(LOSSES))].reset_index(drop=True).join(table)


def _daily_losses(
    contest: Contest, series: Sequence[ForecastSeries], loss: str
) -> tuple[dict[int, Floats], dict[int, str]]:
    """Those of the models that have them on the common days, and why each other has none."""
    losses, reasons = {}, dict(contest.left_out)
    for row, days in contest.days.items():
        one = series[row]
        realized, var, es = one.realized[days], one.var[days], one.es[days]
        if loss == "fz0" and not (es > 0).all():
            reasons[row] = (
                "no ES" if np.isnan(es).all() else "ES is missing or not positive on a day"
            )
            continue
        with np.errstate(invalid="ignore", over="ignore"):
            if loss == "fz0":
                daily = daily_fz0(realized, var, es, one.level)
            else:
                daily = daily_tick(realized, var, one.level)
            finite = np.isfinite((daily * daily).sum())
        if finite:
            losses[row] = daily
        else:
            reasons[row] = "the loss is not finite"
    return losses, reasons


def compare(
    losses: Floats, horizon: int, names: Sequence[str] = (), reference: str | None = None
) -> list[Row]:
    """The table's figures for each row of finite daily losses. `reference` is one of `names`."""
    (count, n), means = losses.shape, losses.mean(axis=1)
    distinct, twin = np.unique(_first_twins(losses), return_inverse=True)
    best = (places(means[distinct]).best == 1)[twin]
    rows: list[Row] = [
        {"n": n, "mean_loss": mean, "best": first} for mean, first in zip(means, best, strict=True)
    ]
    fewest = max(FEWEST_DAYS, FEWEST_HORIZONS * horizon)
    if count == 1 or n < fewest:
        reason = "no other model to compare" if count == 1 else f"fewer than {fewest} common days"
        return [row | {"reason": reason} for row in rows]

    block = memory(n, horizon)
    mcs_p = confidence_p(losses[distinct], block_starts(n, block), block)[twin]
    for row, p in zip(rows, mcs_p, strict=True):
        row |= {"mcs_p": p, "in_mcs": p >= SIGNIFICANCE, "reason": ""}
    if reference is None:
        base, untested = int(distinct[means[distinct].argmin()]), best
        why, whose = (
            "tied for the lowest loss" if best.sum() > 1 else "the lowest loss",
            "the lowest",
        )
    elif reference in names:
        base = names.index(reference)
        untested, why, whose = twin == twin[base], "the reference's own loss", "the reference's"
    else:
        return [row | {"reason": "the reference is not among those compared"} for row in rows]
    differences = losses[distinct] - losses[base]
    constant = np.ptp(differences, axis=1) <= TIE * np.abs(losses[distinct]).mean(axis=1)
    statistic, dm_p = diebold_mariano(differences, block)
    for row, is_untested, index in zip(rows, untested, twin, strict=True):
        row |= {"reference": names[base]} if names else {}
        if is_untested:
            row["reason"] = why
        elif constant[index]:
            row["reason"] = f"the loss differs from {whose} by a constant"
        else:
            row |= {"dm_statistic": statistic[index], "dm_p": dm_p[index]}
    return rows


def _first_twins(losses: Floats) -> Ints:
    """For each model, the first whose daily losses are the same but for rounding."""
    means, slack = losses.mean(axis=1), TIE * np.abs(losses).mean(axis=1)
    first = np.arange(len(losses))
    for model in range(len(losses)):
        for other in np.flatnonzero(np.abs(means[:model] - means[model]) <= slack[model]):
            if np.abs(losses[model] - losses[other]).mean() <= slack[model]:
                first[model] = first[other]
                break
    return first
