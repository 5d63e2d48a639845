"""The latest days' P&L against their VaR, and charts of that which need no script or image."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from varcli.nightly.contributions import in_money
from varcli.nightly.ledger import as_issued, standing
from varcli.reporting import cells
from varcli.reporting.text import Columns, TextTable
from varcli.results import Results

DAYS_ON_PAGE, DAYS_IN_CONSOLE = 30, 10
_PIXELS, _MARK, _LETTERS = 100, 2, 50


def recent_outcomes(
    ledger: pd.DataFrame, tonight: pd.DataFrame, row: Mapping[Any, Any]
) -> pd.DataFrame:
    """In money, by the one-day forecast that is most like that `row` of `tonight`'s."""
    daily = tonight[(tonight["horizon"] == 1) & (tonight["model"] == row["model"])]
    levels = daily["level"]
    level = row["level"] if row["level"] in levels.to_numpy() else levels.min()
    rows = ledger[(ledger["portfolio"] == row["portfolio"]) & (ledger["horizon"] == 1)]
    alike = {"level": level} | {name: row[name] for name in ("model", "side", "measure")}
    rows = as_issued(standing(rows[(rows[[*alike]] == [*alike.values()]).all(axis=1)]))
    rows = rows[rows["realized"].notna() & (rows["target"] <= row["origin"])].tail(DAYS_ON_PAGE)
    figures = {"pnl": -in_money(-rows["realized"], rows), "var": rows["var_money"]}
    figures["hit"] = rows["hit"].fillna(False)
    return pd.DataFrame({name: rows[name] for name in ("target", "level", "losers")} | figures)


def beyond_var(results: Results) -> list[str]:
    """The portfolios whose newest outcome was a hit at tonight's lowest level."""
    ledger, tonight = results["ledger"], results["forecast"]
    rows = ledger[ledger["target"].isin(tonight["origin"].unique()) & (ledger["horizon"] == 1)]
    rows = rows[rows["level"] == tonight["level"].min()]
    if not rows["hit"].any():
        return []
    rows = as_issued(standing(rows))
    newest = tonight[["portfolio", "model", "side", "origin"]].rename(columns={"origin": "target"})
    return [*rows[rows["hit"].fillna(False)].merge(newest)["portfolio"].unique()]


class Bar(NamedTuple):
    label: str
    gain: int  # in pixels
    below: list[tuple[int, str]]  # from the axis down: pixels, and `loss`, `hit`, `var` or `gap`


class Chart(NamedTuple):
    title: str
    bars: list[Bar]
    top: str
    bottom: str
    first: str
    last: str
    spare: int  # the percent of the width that a short record leaves empty


def chart(recent: pd.DataFrame, name: str, digits: str) -> Chart:
    highest, lowest = _range(recent)
    scale, bars = _PIXELS / (highest - lowest), []
    for day in recent.to_dict("records"):
        size, kind = max(round(scale * abs(day["pnl"])), 1), "hit" if day["hit"] else "loss"
        loss = size if day["pnl"] < 0 else 0
        below = [(loss, kind)]
        if day["var"] > 0:
            mark = round(scale * day["var"])
            below = [(min(loss, mark), kind), (mark - loss, "gap"), (_MARK, "var")]
            below.append((max(loss - mark - _MARK, 1) if day["hit"] else 0, kind))
        pnl, var = cells.fixed([day["pnl"], day["var"]], digits)
        label = f"{day['target']:%Y-%m-%d}: P&L {pnl}, VaR {var}"
        bars.append(Bar(label, size if day["pnl"] > 0 else 0, [one for one in below if one[0] > 0]))
    days = cells.fixed(recent["target"].iloc[[0, -1]], "%Y-%m-%d")
    top = f"{highest:+{digits}}" if scale * highest > 10 else ""
    spare = round(75 * (1 - len(bars) / DAYS_ON_PAGE))
    return Chart(_title(recent, name), bars, top, f"{lowest:{digits}}", days[0], days[-1], spare)


def text_chart(recent: pd.DataFrame, name: str, digits: str) -> TextTable:
    recent, lines = recent.tail(DAYS_IN_CONSOLE), []
    highest, lowest = _range(recent)

    def place(amount: float) -> int:
        return round(_LETTERS * (amount - lowest) / (highest - lowest))

    for day in recent.to_dict("records"):
        line = ["."] * place(0) + [":"] + [" "] * (_LETTERS - place(0))
        for at in {*range(place(day["pnl"]), place(0)), *range(place(day["pnl"]), place(0), -1)}:
            line[at] = "#"
        if day["var"] > 0:
            line[place(-day["var"])] = "|"
        lines.append("".join(line))
    columns: Columns = {
        "day": cells.fixed(recent["target"], "%Y-%m-%d"),
        "P&L": cells.fixed(recent["pnl"], digits),
        "VaR": cells.fixed(recent["var"], digits),
        "# is the P&L, : is zero and | is minus VaR": lines,
        "hit": ["yes" if hit else "" for hit in recent["hit"]],
    }
    return TextTable(_title(recent, name), columns)


def _range(recent: pd.DataFrame) -> tuple[float, float]:
    highest = max(recent["pnl"].max(), 0.0)
    lowest = min(recent["pnl"].min(), -recent["var"].fillna(0).max(), 0.0)
    return highest, lowest if lowest < highest else -1.0


def _title(recent: pd.DataFrame, name: str) -> str:
    return f"{name}: daily P&L against the 1-day {cells.level(recent['level'].iloc[0])} VaR"
