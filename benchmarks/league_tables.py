"""The league's scores as tables."""

from collections.abc import Iterator

import pandas as pd

BASELINE = "gjr-skewt"
SIGNIFICANCE = 0.05
SERIES = ("markets", "Warsaw")  # the other groups are of books


def with_passes(scores: pd.DataFrame) -> pd.DataFrame:
    """In percent. Beyond one day the rate's test allows for overlap, and there is no DQ test."""

    def passes(column: str) -> pd.Series:
        return (100.0 * (scores[column] >= SIGNIFICANCE)).where(scores[column].notna())

    return scores.astype({"model": str, "side": str}).assign(
        rate_passes=passes("overlap_p"),
        dq_passes=passes("dq_p"),
        exact_dq_passes=passes("dq_exact_p"),
        in_set=100 * scores["in_set"],
        missing=100 * scores["n_failed"] / (scores["n"] + scores["n_failed"]),
    )


def league(scores: pd.DataFrame) -> pd.DataFrame:
    """Means over series, levels and, unless a column names one, sides."""
    means = ["tick_skill", "rate_passes", "dq_passes", "exact_dq_passes", "in_set", "mean_var"]
    by_model = scores.groupby("model")
    table = by_model[["fz0", *means, "missing"]].mean().sort_values("fz0")
    for place, by in enumerate(("side", "group")):
        parts = scores.pivot_table("fz0", "model", by)
        for column in parts:
            table.insert(1 + 2 * place, f"fz0 {column}", parts[column])
    return table.dropna(axis=1, how="all")


def defeats(scores: pd.DataFrame) -> Iterator[str]:
    """Where a model that is not made of `auto`'s filters has the lower mean FZ0."""
    others = scores[~scores["model"].str.match("auto-|component")]
    table = others.pivot_table("fz0", ["horizon", "group", "book"], "model")
    for (horizon, group), rows in table.groupby(level=[0, 1]):
        behind = rows["auto"][rows["auto"] > 0].droplevel([0, 1]).sort_values(ascending=False)
        yield (
            f"{group}, {horizon} days, {len(rows)} series: auto is best on "
            f"{(rows.idxmin(axis=1) == 'auto').sum()}, has a median gap of "
            f"{rows['auto'].median():.1f}, and is behind {BASELINE} on {len(behind)}: "
            + ", ".join(f"{name} {gap:+.1f}" for name, gap in behind.items())
        )


def by_level_and_side(scores: pd.DataFrame) -> pd.DataFrame:
    """`auto` beside the baseline."""
    pair = scores[scores["model"].isin(["auto", BASELINE])]
    pair = pair.assign(failure_rate=100 * pair["failure_rate"])
    figures = ["fz0", "failure_rate", "rate_passes", "dq_passes"]
    return pair.pivot_table(figures, ["horizon", "level", "side"], "model")


def print_tables(scores: pd.DataFrame, costs: pd.Series) -> None:
    scores = with_passes(scores)
    is_series = scores["group"].isin(SERIES)
    print(f"fz0 is 100 times the gap to {BASELINE}, and the other columns are in percent")
    for horizon, own in scores[is_series].groupby("horizon"):
        table = league(own).assign(ms=costs) if horizon == 1 else league(own)
        groups = own.groupby("group")["book"].nunique().to_dict()
        print(f"\n{horizon} days; series: {groups}\n{table.round(2).to_string()}")
    print("", *defeats(scores[is_series]), sep="\n")
    print(f"\n{by_level_and_side(scores[is_series]).round(2).to_string()}")
    books = scores[~is_series]
    losses = books.pivot_table("fz0", "model", ["group", "horizon"])
    print(f"\nBooks: fz0\n{losses.round(1).to_string()}")
    at_1 = books[books["level"] == 0.01]
    for title, rows in (("by side", ["horizon", "side"]), ("by book", ["horizon", "side", "book"])):
        rates = 100 * at_1.pivot_table("failure_rate", rows, "model")
        print(f"\nBooks: failures of the 1% VaR, {title}\n{rates.round(2).to_string()}")
