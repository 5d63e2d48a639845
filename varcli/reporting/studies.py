"""The console's tables of named periods, and of the tests against a reference model."""

from collections.abc import Iterator

import pandas as pd

from varcli.evaluation.backtests import SIGNIFICANCE
from varcli.reporting import cells
from varcli.reporting.sections import CASE, abreast, groups, has, subject
from varcli.reporting.text import Columns, TextTable
from varcli.results import Results

_DM = (
    "DM: the Diebold-Mariano statistic of the tick loss, which is negative if the model's is lower "
    "than the reference's."
)
_COUNTED = (
    "better on, worse on: the portfolios on which the Diebold-Mariano test tells the model's tick "
    f"loss from the reference's, at {SIGNIFICANCE:.0%}."
)


def period_tables(results: Results, horizons: list[int], *, many: bool) -> Iterator[TextTable]:
    """For each case, or across `many` portfolios: the models, with the periods abreast."""
    if (rows := results.get("periods")) is None:
        return
    rows, count = rows[rows["horizon"].isin(horizons)], rows["portfolio"].nunique()
    scale, unit = (1, "") if results.manifest.get("measure") == "pnl" else (100, " %")
    if many:
        rows = rows.assign(portfolio=f"{count} portfolios", holds=rows["verdict"] == "holds")
        means = rows.groupby(["period", *CASE, "model"], sort=False)[["holds", "tick_rank"]].mean()
        rows = means.reset_index()
    for case in groups(rows, CASE):
        models, parts = [*case["model"].unique()], list[Columns]()
        for own in groups(case, ["period"]):
            name, own = own["period"].iloc[0], own.set_index("model").reindex(models)
            figures: Columns = (
                {
                    "holds on": cells.fixed(own["holds"], ".0%"),
                    "mean rank": cells.fixed(own["tick_rank"], ".2f"),
                }
                if many
                else {
                    "hits": cells.fixed(own["hits"], ".0f"),
                    "verdict": cells.words(own["verdict"]),
                    f"loss{unit}": cells.amounts(scale * own["tick_common"], 3),
                }
            )
            parts.append({f"{name}\n{header}": column for header, column in figures.items()})
        title = subject(case, f"{cells.level(case['level'].iloc[0])} VaR by period")
        remarks = [] if many else ["loss: the tick loss in that period."]
        yield from (TextTable(title, table, remarks) for table in abreast({"model": models}, parts))


def reference_tables(results: Results, horizons: list[int], *, many: bool) -> Iterator[TextTable]:
    """For each portfolio, side and horizon, or counted across `many`: the levels abreast."""
    if not (reference := results.manifest.get("reference")):
        return
    rows = results["comparison"]
    rows = rows[
        (rows["loss"] == "tick") & (rows["model"] != reference) & rows["horizon"].isin(horizons)
    ]
    if many:
        rows = rows.assign(portfolio=f"{rows['portfolio'].nunique()} portfolios")
    for own in (own for own in groups(rows, CASE[:3]) if has(own, "dm_p")):
        models = [*own["model"].unique()]
        parts = [_against(case, models, many=many) for case in groups(own, ["level"])]
        for table in abreast({"model": models}, parts):
            title = subject(own, f"tick loss against {reference}")
            yield TextTable(title, table, [_COUNTED] if many else [_DM])


def _against(case: pd.DataFrame, models: list[str], *, many: bool) -> Columns:
    level = cells.level(case["level"].iloc[0])
    if not many:
        case = case.set_index("model").reindex(models)
        return {
            f"{level}\nDM": cells.fixed(case["dm_statistic"], ".2f"),
            f"{level}\np": cells.p_values(case["dm_p"]),
        }
    differs = case["dm_p"] < SIGNIFICANCE
    sides = {"better on": case["dm_statistic"] < 0, "worse on": case["dm_statistic"] > 0}
    return {
        f"{level}\n{name}": cells.fixed(
            (differs & side).groupby(case["model"]).sum().reindex(models), ".0f"
        )
        for name, side in sides.items()
    }
