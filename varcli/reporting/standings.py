"""Which models hold and which is best, for the console and the page alike."""

from typing import NamedTuple

import pandas as pd

from varcli.reporting.sections import CASE, groups, has


class Standing(NamedTuple):
    """Of the models of one portfolio, side, horizon and level."""

    rows: pd.DataFrame
    holding: int
    best: pd.DataFrame  # those that share the first rank
    confidence_set: pd.DataFrame | None  # the lowest loss first; None if there was no such test


def standings(rows: pd.DataFrame) -> list[Standing]:
    """From the rows of a `View`."""
    return [*map(_standing, groups(rows, CASE))]


def _standing(case: pd.DataFrame) -> Standing:
    kept = None
    if has(case, "in_mcs"):
        kept = case[case["in_mcs"].isin([True])].sort_values("score", kind="stable")
    return Standing(case, int(case["holds"].sum()), case[case["rank"].isin([1])], kept)


def names_of(rows: pd.DataFrame) -> list[str]:
    """The models. One that is ranked though it lacks some forecasts does not quite hold."""
    marks = ["" if holds else " (incomplete)" for holds in rows["holds"]]
    return [name + mark for name, mark in zip(rows["model"], marks, strict=True)]
