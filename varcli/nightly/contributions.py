"""Where tonight's risk is: by position and in groups; and what the desks' sum saves."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from varcli.backtest.block import Block
from varcli.backtest.plan import Plan
from varcli.backtest.task import Task
from varcli.nightly.factor_kinds import shares_by_kind
from varcli.portfolio.book import Book
from varcli.portfolio.parts import TAG
from varcli.portfolio.timeline import Timeline
from varcli.tables import KEY

# Each table, and the column that names its parts.
TABLES = {
    "contributions": "asset",
    "currency_contributions": "currency",
    "desk_contributions": "desk",
    "tag_contributions": "group",
    "factor_contributions": "factor",
}
_FIGURES = ["var_share", "share", "closing_var", "closing_es"]
_TOTALS = {
    "share": ["es", "es_money", "es_percent"],
    "var_share": ["var", "var_money", "var_percent"],
}


def as_money(loss: Any, logarithmic: bool, side: Any, base: Any) -> Any:
    """One loss or many, from a return on the `base`."""
    if logarithmic:
        sign = np.where(side == "long", -1.0, 1.0)
        loss = sign * np.expm1(sign * loss)
    return loss * base


def in_money(loss: "pd.Series[float]", rows: pd.DataFrame) -> "pd.Series[float]":
    """A loss in the `measure` of these rows as money, on their `base` and `side`."""
    measure = rows["measure"].iloc[0] if len(rows) else "pnl"
    if measure != "pnl":
        loss = as_money(loss, measure == "log_return", rows["side"], rows["base"])
    return loss


class Contributions:
    """Gathers the blocks' breakdowns, in whatever order they finish."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._parts = {
            book.name: _described(book, timeline)
            for book, timeline in zip(plan.market.books, plan.timelines, strict=True)
        }
        self._keys: list[tuple[object, ...]] = []
        self._figures: list[np.ndarray] = []

    def add(self, task: Task, blocks: dict[str, Block]) -> None:
        request, timeline = task.request, task.timeline
        positions = len(self._parts[timeline.name]) - len(timeline.groups)
        [scale] = timeline.measure_scale(np.array([-1]))
        for model, block in blocks.items():
            if block.contributions is None:
                continue
            cases = product(request.sides, request.horizons, request.levels)
            by_case = np.moveaxis(block.contributions.figures, 0, -1).reshape(
                -1, len(self._parts[timeline.name]), 4
            )
            for (side, horizon, level), figures in zip(cases, by_case, strict=True):
                components, increments = np.hsplit(figures, 2)
                totals = components[:positions].sum(axis=0)
                if np.nan_to_num(totals).any():
                    shares = np.divide(
                        components, totals, np.zeros_like(components), where=totals != 0
                    )
                    split = str(block.contributions.split)
                    self._keys.append((timeline.name, model, side, level, horizon, split))
                    self._figures.append(np.column_stack([shares, 0.0 + scale * increments]))

    def tables(self, forecast: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """Shares are of the forecast's own VaR and ES, so that each table sums to those."""
        keys = pd.DataFrame(self._keys, columns=[*KEY, "split"]).astype(forecast.dtypes[KEY])
        keys = keys.astype({"split": str})
        keys = keys.loc[keys.index.repeat([*map(len, self._figures)])].reset_index(drop=True)
        parts = [
            next(iter(self._parts.values()))[:0],
            *(self._parts[str(key[0])] for key in self._keys),
        ]
        figures = pd.DataFrame(np.vstack([np.empty((0, 4)), *self._figures]), columns=_FIGURES)
        found = keys.join([pd.concat(parts, ignore_index=True), figures])
        kinds = shares_by_kind(self._plan, forecast, found[found["by"] == "asset"])
        if len(kinds):
            kinds = kinds.assign(by="factor", split="regression", currency="", absolute=False)
            found = pd.concat([found, kinds], ignore_index=True)
        found["tag"] = found["by"].str.removeprefix(TAG)
        found["by"] = found["by"].mask(found["by"] != found["tag"], "group")
        totals = [name for names in _TOTALS.values() for name in names]
        rows = forecast[[*KEY, "origin", *totals, "measure", "base"]].merge(found, on=KEY)
        rows["exposure"] = np.where(rows["side"] == "long", 1, -1) * rows["exposure"]
        for name in ("var", "es"):
            without = in_money(rows[name] + rows[f"closing_{name}"], rows)
            rows[f"closing_{name}"] = without - rows[f"{name}_money"]
        for share, names in _TOTALS.items():
            rows[names] = rows[names].mul(rows[share], axis=0)
        tables = {}
        for table, by in TABLES.items():
            own = rows[rows["by"] == by].reset_index(drop=True)
            columns = [*KEY, "origin", *_TOTALS["share"], by, "exposure", "share"]
            columns += [*_TOTALS["var_share"], "var_share", "closing_var", "closing_es"]
            if by == "asset":
                columns += ["currency", "absolute"]
            elif by == "group":
                columns.insert(columns.index(by), "tag")
            tables[table] = own.assign(**{by: own["name"]})[[*columns, "split"]]
        return tables


def _described(book: Book, timeline: Timeline) -> pd.DataFrame:
    """A row for each part. A group's exposure leaves out its absolute series, which have none."""
    chosen, snapshot, groups = book.held(-1), book.tonight(), timeline.groups
    held, amounts = chosen.positions.tolist(), snapshot.unit_amounts()
    in_points = book.table.by_difference[book.pricing.factor_of[held]]
    in_points[len(snapshot.exposures) :] = False
    money = np.where(in_points, 0.0, amounts) * timeline.bases[-1]
    sizes = [
        np.nan if len(at) and in_points[at].all() else weights @ money[at]
        for at, weights in groups.values()
    ]
    columns = {
        "by": ["asset"] * len(held) + [by for by, _ in groups],
        "name": [book.assets[at] for at in held] + [name for _, name in groups],
        "currency": [book.currencies[at] for at in held] + [""] * len(groups),
    }
    exposures = np.append(snapshot.sizes * amounts, sizes)
    absolute = np.append(in_points, np.zeros(len(groups), bool))
    return pd.DataFrame(columns, dtype=str).assign(exposure=exposures, absolute=absolute)


def diversification(forecast: pd.DataFrame, books: list[Book]) -> pd.DataFrame:
    """For a sum: its desks' own VaR and ES at tonight's exchange rates, less its own. In money."""
    money, names = ["var_money", "es_money"], ["diversification_var", "diversification_es"]
    benefits = pd.DataFrame(np.nan, forecast.index, names)
    rows = forecast.groupby("portfolio", sort=False).indices
    figures = forecast[money].to_numpy()
    for book in (book for book in books if book.desks):
        alone = sum(figures[rows[name]] * desk.rate for name, desk in book.desks.items())
        benefits.iloc[rows[book.name]] = alone - figures[rows[book.name]]
    return benefits
