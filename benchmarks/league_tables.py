"""The league's scores as tables, and `auto`'s targets."""

from collections.abc import Iterator

import pandas as pd

BASELINE = "gjr-skewt"
SIGNIFICANCE = 0.05
MAIN_GROUPS = ("markets", "Warsaw")
LEAST_LEAD, LEAST_RATE_PASSES, LEAST_DQ_PASSES = 1.0, 95, 75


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
    table = others.pivot_table("fz0", ["horizon", "group", "asset"], "model")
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


def targets(scores: pd.DataFrame) -> pd.DataFrame:
    """`auto` at one day, by level and side."""
    rows = {}
    for key, own in scores.groupby(["level", "side"]):
        table = own.groupby("model")[["fz0", "rate_passes", "dq_passes"]].mean()
        auto, rivals = table.loc["auto"], table["fz0"][~table.index.str.startswith("auto")]
        rows[key] = {
            **auto,
            "next best": f"{rivals.idxmin()} {rivals.min():.2f}",
            "met": auto["fz0"] < min(rivals.min(), -LEAST_LEAD)
            and auto["rate_passes"] >= LEAST_RATE_PASSES
            and auto["dq_passes"] >= LEAST_DQ_PASSES,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def print_tables(scores: pd.DataFrame, costs: pd.Series) -> int:
    """Returns 1 if `auto` misses a target."""
    scores = with_passes(scores.reset_index(drop=True))
    main = scores["group"].isin(MAIN_GROUPS)
    print(f"fz0 is 100 times the gap to {BASELINE}, and the other columns are in percent")
    for (is_main, horizon), own in scores.groupby([main, "horizon"], sort=False):
        table = league(own)
        if is_main and horizon == 1:
            table["ms"] = costs
        groups = own.groupby("group")["asset"].nunique().to_dict()
        print(f"\n{horizon} days; series: {groups}\n{table.round(2).to_string()}")
    print("", *defeats(scores), sep="\n")
    print(f"\n{by_level_and_side(scores[main]).round(2).to_string()}")
    found = targets(scores[main & (scores["horizon"] == 1)])
    print(f"\nauto's targets\n{found.round(2).to_string()}")
    return int(not found["met"].all())
