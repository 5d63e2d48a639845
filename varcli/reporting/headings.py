"""The stored columns as a paper prints them: a plain heading, a unit, and which value is best."""

from typing import Literal, NamedTuple


class Heading(NamedTuple):
    words: str
    # A `share` is printed in percent, and so is an `amount` unless it is money.
    kind: Literal["number", "p", "share", "amount"] = "number"
    best: Literal["lowest", "highest", "nearest the level"] | None = None
    on_common_days: bool = False  # it can be compared although the models have different days


_TESTS = {
    "overall": "Overall",
    "kupiec": "Kupiec",
    "independence": "Independence",
    "christoffersen": "Christoffersen",
    "binomial": "Binomial",
    "overlap": "Overlap",
    "dm": "Diebold-Mariano",
    "mcs": "Confidence set",
    "es_overall": "ES overall",
}
_HEADINGS = {
    **{f"{name}_p": Heading(f"{words} p-value", "p") for name, words in _TESTS.items()},
    **{f"{name}_lr": Heading(f"{words} statistic") for name, words in _TESTS.items()},
    "n": Heading("Days"),
    "n_failed": Heading("Missing forecasts"),
    "n_stale": Heading("Stale forecasts"),
    "failure_rate": Heading("Failure rate", "share", "nearest the level"),
    "mean_failure_rate": Heading("Mean failure rate", "share", "nearest the level"),
    "p_value": Heading("Asymptotic p-value", "p"),
    "exact_p": Heading("Exact p-value", "p"),
    "tick": Heading("Tick loss", "amount", "lowest"),
    "tick_common": Heading("Tick loss", "amount", "lowest", on_common_days=True),
    "fz0": Heading("FZ0 loss", best="lowest"),
    "mean_loss": Heading("Mean loss", best="lowest", on_common_days=True),
    "rmse": Heading("RMSE", "amount", "lowest"),
    "mape": Heading("MAPE", best="lowest"),
    "dm_statistic": Heading("Diebold-Mariano statistic"),
    "in_mcs": Heading("In the confidence set"),
    "rank": Heading("Rank", best="lowest", on_common_days=True),
    "tick_rank": Heading("Rank by tick loss", best="lowest", on_common_days=True),
    "mean_rank": Heading("Mean rank", best="lowest", on_common_days=True),
    "share_holds": Heading("Portfolios on which it holds", "share", "highest", on_common_days=True),
    "share_in_mcs": Heading("In the confidence set", "share", "highest", on_common_days=True),
    **{
        f"{figure}_{name}": Heading(f"{figure.capitalize()} {words}", "amount")
        for figure in ("mean", "min", "max")
        for name, words in {"var": "VaR", "es": "ES"}.items()
    },
}
_SPELLINGS = {"var": "VaR", "es": "ES", "frtb": "FRTB", "pnl": "P&L", "p": "p-value", "ks": "KS"}


def heading_of(column: str) -> Heading:
    if column in _HEADINGS:
        return _HEADINGS[column]
    parts = column.split("_")
    words = " ".join(_SPELLINGS.get(part, _TESTS.get(part, part)) for part in parts)
    kind: Literal["number", "p", "share"] = (
        "p" if parts[-1] == "p" else "share" if {"share", "rate"} & {*parts} else "number"
    )
    return Heading(words[0].upper() + words[1:], kind)
