"""Which model leads across the portfolios, from two of them upward."""

from collections.abc import Iterator

import pandas as pd

from varcli.evaluation.comparison.ranking import TIE
from varcli.evaluation.summary import is_everywhere
from varcli.reporting import cells
from varcli.reporting.sections import abreast, groups, has
from varcli.reporting.text import Columns, TextTable
from varcli.results import Results
from varcli.wording import first_few

_CASE = ["side", "horizon", "level"]


def league_rows(results: Results) -> pd.DataFrame:
    """The summary's rows, in the cases where several models meet on several portfolios."""
    rows = results["summary"]
    rows = rows[is_everywhere(rows) & (rows["portfolios"] > 1) & rows["mean_rank"].notna()]
    return rows[rows.groupby(_CASE)["model"].transform("size") > 1]


def league_tables(rows: pd.DataFrame) -> Iterator[TextTable]:
    """A table for each side and horizon, with the levels abreast."""
    for own in groups(rows, _CASE[:2]):
        models = (
            own.groupby("model", sort=False)["mean_rank"].mean().sort_values(kind="stable").index
        )
        parts: list[Columns] = []
        for case in groups(own, ["level"]):
            level, case = (
                cells.level(case["level"].iloc[0]),
                case.set_index("model").reindex(models),
            )
            parts.append(
                {
                    f"{level}\nmean rank": cells.fixed(case["mean_rank"], ".2f"),
                    f"{level}\nholds on": cells.fixed(case["share_holds"], ".0%"),
                }
            )
        first = own.iloc[0]
        days = cells.horizon(first["horizon"])
        title = f"League of {first['portfolios']} portfolios: {first['side']}, {days}"
        yield from (TextTable(title, table) for table in abreast({"model": [*models]}, parts))


def leaders(rows: pd.DataFrame, *, unless_ranked: bool = False) -> list[str]:
    """A sentence for each side, horizon and level."""
    cases = groups(rows, _CASE)
    return [_leader(case, rows) for case in cases if not (unless_ranked and has(case, "rank"))]


def _leader(case: pd.DataFrame, every: pd.DataFrame) -> str:
    first, best = case.iloc[0], case[case["rank"].isin([1])]
    where = f"{first['portfolios']:,} portfolios at {cells.level(first['level'])}"
    where += f", {first['side']}" if every["side"].nunique() > 1 else ""
    where += f", {cells.horizon(first['horizon'])}" if every["horizon"].max() > 1 else ""
    if best.empty:
        best = case[case["mean_rank"] <= case["mean_rank"].min() + TIE]
        said = f"No model holds on most of the {where}; the lowest losses are those of"
    else:
        said = f"The leader across the {where} is"
    held = " or ".join(
        f"{count:.0f}" for count in (best["share_holds"] * best["portfolios"]).round().unique()
    )
    return (
        f"{said} {first_few([*best['model']], 4)} ({'tied at ' if len(best) > 1 else ''}mean rank "
        f"{best['mean_rank'].iloc[0]:.2f}; holds on {held})."
    )
