"""The console's main tables: each model's failure rate, tests, loss and verdict."""

from collections.abc import Iterator, Sequence

import pandas as pd

from varcli.reporting import cells
from varcli.reporting.sections import CASE, abreast, groups, subject
from varcli.reporting.text import Columns, TextTable, fits
from varcli.reporting.views import View


def full_tables(view: View, shown: pd.DataFrame, *, complete: bool = False) -> list[TextTable]:
    """A table for each portfolio, side, horizon and level, best model first.

    Columns that do not fit follow in a second table, if `complete` or if a test is among them.
    """
    sections = []
    for case in groups(shown, CASE):
        case = case.sort_values(["rank", "score"], kind="stable")
        level = cells.level(case["level"].iloc[0])
        title = f"{subject(case, f'{level} VaR')}{_expectation(case)}"
        names: Columns = {"rank": cells.ranks(case["rank"]), "model": list(case["model"])}
        names |= {"days": cells.fixed(case["n"], ",d")} if _has_other_spans(case) else {}
        sections.append(TextTable(title, names | view.detail(case) | _gap_columns(case)))
    # A column goes from every table or from none, so that they read alike.
    moved: list[Columns] = [{} for _ in sections]
    for header in view.spare:
        if all(fits(section.columns) for section in sections):
            break
        for section, rest in zip(sections, moved, strict=True):
            for spelling in {header, f"{header} %"} & section.columns.keys():
                rest[spelling] = section.columns.pop(spelling)
    tables = []
    for section, rest in zip(sections, moved, strict=True):
        tables.append(section)
        if any(complete or header.endswith("\np") for header in rest):
            names = {"model": section.columns["model"]}
            tables.append(TextTable(f"{section.title}, continued", names | rest))
    return tables


def levels_abreast(view: View, shown: pd.DataFrame) -> Iterator[TextTable]:
    """A table for each portfolio, side and horizon, with as many levels abreast as fit."""
    for rows in groups(shown, CASE[:-1]):
        title = subject(rows, "VaR")
        gaps = rows.groupby("model", sort=False)[["n_stale", "n_failed"]].max()
        names: Columns = {"model": list(gaps.index)}
        counts = _gap_columns(gaps)
        levels = (_level_columns(view, case, names["model"]) for case in groups(rows, ["level"]))
        *earlier, last = abreast(names, levels)
        yield from (TextTable(title, table) for table in earlier)
        if not counts or fits(last | counts):
            yield TextTable(title, last | counts)
        else:
            yield TextTable(title, last)
            gaps = gaps[gaps.any(axis=1)]
            names = {"model": list(gaps.index)}
            yield TextTable(f"{title}: stale and missing forecasts", names | _gap_columns(gaps))


def _level_columns(view: View, case: pd.DataFrame, models: Sequence[object]) -> Columns:
    level = cells.level(case["level"].iloc[0])
    columns: Columns = {}
    for header, values in view.brief(case).items():
        by_model = dict(zip(case["model"], values, strict=True))
        columns[f"{level}\n{header}"] = [by_model.get(model, cells.ABSENT) for model in models]
    return columns


def _expectation(case: pd.DataFrame) -> str:
    if "mean_expected_hits" in case:
        expected = case["mean_expected_hits"].max()
        return f" ({expected:.1f} hits expected on each)" if expected > 0 else ""
    if _has_other_spans(case):
        return f" ({cells.level(case['level'].iloc[0])} of each model's days should be hits)"
    return f" ({case['expected_hits'].max():.1f} hits expected in {case['n'].max():,})"


def _has_other_spans(case: pd.DataFrame) -> bool:
    """Whether the models cover different days, beyond those that they failed on."""
    return "hits" in case and case["n"].max() > (case["n"] + case["n_failed"]).min()


def _gap_columns(rows: pd.DataFrame) -> Columns:
    counts = {"stale": rows["n_stale"], "missing": rows["n_failed"]}
    return {header: cells.fixed(count, ",d") for header, count in counts.items() if count.any()}
