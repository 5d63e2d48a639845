"""The forecasts that lie between the last one and tonight's. Any model can make them.

    after_model   the last forecast's exposures, on tonight's history
    after_prices  the same units, at tonight's prices and rates and on tonight's date

Each carries on from the last night's stored blocks, so it costs one origin.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varcli.arrays import Floats
from varcli.backtest.cache.blocks import BlockCache
from varcli.backtest.combining import with_combinations
from varcli.backtest.executors.execution import Execution
from varcli.backtest.plan import Plan, market_of, plan_forecasts
from varcli.backtest.progress import Silence
from varcli.backtest.task import Finished
from varcli.errors import InputError
from varcli.nightly.contributions import as_money
from varcli.nightly.earlier import AsRecorded, Recorded, differing, positions_of, untraded
from varcli.nightly.plan import NightPlan
from varcli.nightly.terms import instruments_of
from varcli.portfolio.amending import Amender
from varcli.portfolio.timeline import Timeline, build_timeline
from varcli.risk.instrument import Contract
from varcli.tables import KEY

Case = tuple[Any, ...]  # the values of `KEY`


class Breakdown(NamedTuple):
    """A VaR in money."""

    total: float
    by_asset: Mapping[str, float] | None


@dataclass
class Steps:
    """A step that would change nothing is not taken, and has no entry."""

    previous: pd.DataFrame  # the ledger's rows that they start from
    after_model: dict[Case, Breakdown] = field(default_factory=dict)
    after_prices: dict[Case, Breakdown] = field(default_factory=dict)
    traded: dict[str, list[str]] = field(default_factory=dict)  # by portfolio that is explained
    warnings: list[str] = field(default_factory=list)


def take_steps(plan: Plan, execution: Execution, previous: pd.DataFrame) -> Steps:
    """Call it before tonight's forecast, which replaces the blocks that these carry on from."""
    steps = Steps(_on_last_positions(previous))
    rows = steps.previous.drop_duplicates("portfolio").to_dict("records")
    records = {row["portfolio"]: Recorded.of(row) for row in rows}
    amender = _amender(plan, records)
    plans: list[tuple[Plan, dict[Case, Breakdown]]] = []
    for timeline in (one for one in plan.timelines if one.name in records):
        try:
            plans += [*_plans(plan, timeline, records[timeline.name], amender, steps)]
        except InputError as error:
            steps.traded.pop(timeline.name, None)
            steps.warnings.append(
                f"{timeline.name}: the change in VaR is not explained, as {error}"
            )
    cache = execution.cache and BlockCache(
        execution.cache.folder, fresh=execution.cache.fresh, read_only=True
    )
    quietly = replace(execution, cache=cache, progress=Silence(), warnings=[])
    finished: dict[Timeline, list[Finished]] = defaultdict(list)
    for task, blocks in (
        quietly.blocks([task for own, _ in plans for task in own.tasks]) if plans else ()
    ):
        finished[task.timeline].append((task, blocks))
    for own, found in plans:
        found.update(_breakdowns(own, finished[own.timelines[0]]))
    return steps


def _on_last_positions(previous: pd.DataFrame) -> pd.DataFrame:
    """The rows of each portfolio's last forecast, if they have its units, as older ones do not."""
    book = ["portfolio", "origin", "weights"]
    rows = previous.reindex(columns=[*{*previous.columns, "marks", "terms", "nav"}])
    last = rows.sort_values("origin", kind="stable").drop_duplicates("portfolio", keep="last")
    return rows.merge(last[book], on=book).dropna(subset="marks")


def _amender(plan: Plan, records: Mapping[str, Recorded]) -> Amender:
    """The price files are read again only if something was sold that no book holds any more."""
    market, assets = plan.market, plan.market.builder.assets
    known = {*assets.source.readers, *(name for book in market.books for name in book.assets)}
    currencies, further = dict[str, str](), dict[str, Contract | None]()
    for then in records.values():
        currencies |= then.terms.get("currencies", {})
        if gone := [name for name in then.sizes if name not in known and not assets.cash_in(name)]:
            further |= dict.fromkeys(gone)
            with contextlib.suppress(InputError):  # its own portfolio will say what is lacking
                terms = then.terms.get("instruments", {})
                further |= instruments_of(
                    {n: terms[n] for n in gone if n in terms}, plan.experiment.instruments
                )
    if further:
        with contextlib.suppress(InputError):
            market = market_of(plan.experiment, further)
    return Amender(market.builder, currencies)


def _plans(
    plan: Plan, timeline: Timeline, then: Recorded, amender: Amender, steps: Steps
) -> Iterator[tuple[Plan, dict[Case, Breakdown]]]:
    """The steps of one portfolio that need a forecast, each with the place for its figures."""
    experiment, book = plan.experiment, timeline.book
    if not any(then.sizes.values()):
        nothing = dict.fromkeys(_last_figures(steps, book.name), Breakdown(0.0, {}))
        steps.after_prices |= nothing
        steps.traded[book.name] = differing({}, positions_of(book))
        return
    kept = untraded(book, then, amender)
    if kept is not book:
        timeline = build_timeline(kept, experiment.backtest.measure, experiment.seed)
    steps.traded[book.name] = differing(positions_of(kept), positions_of(book))
    if steps.traded[book.name]:
        yield plan_forecasts(experiment, plan.market, [timeline], NightPlan), steps.after_prices
    if kept.empty[-1]:  # all that it held has expired
        steps.after_model |= _last_figures(steps, book.name)
    elif not then.rebalanced:
        earlier = AsRecorded.of(timeline, then)
        yield plan_forecasts(experiment, plan.market, [earlier], NightPlan), steps.after_model


def _last_figures(steps: Steps, portfolio: str) -> dict[Case, Breakdown]:
    rows = steps.previous.loc[steps.previous["portfolio"] == portfolio, [*KEY, "var_money"]]
    return {row[:-1]: Breakdown(row[-1], None) for row in rows.itertuples(index=False, name=None)}


def _breakdowns(plan: Plan, finished: list[Finished]) -> Iterator[tuple[Case, Breakdown]]:
    [timeline] = plan.timelines
    day, base = len(timeline.dates) - 1, timeline.bases[-1]
    if isinstance(timeline, AsRecorded):
        day, base = timeline.earlier, timeline.base
    assets = [timeline.book.assets[at] for at in timeline.book.held(day).positions]
    request, logarithmic = plan.tasks[0].request, timeline.portfolio.logarithmic
    cases = [*product(request.sides, request.horizons, request.levels)]
    tonights = (own for task, own in with_combinations(plan, finished) if task.is_tonights)
    for model, block in (item for blocks in tonights for item in blocks.items()):
        losses, parts = -block.tails[-1, ..., 0].ravel(), np.zeros((len(cases), len(assets)))
        if block.contributions:
            parts = block.contributions.component_var.reshape(len(cases), -1)[:, : len(assets)]
        for (side, horizon, level), loss, own in zip(cases, losses, parts, strict=True):
            var = float(as_money(loss, logarithmic, side, base))
            yield (timeline.name, model, side, level, horizon), _in_shares(var, assets, own)


def _in_shares(var: float, assets: list[str], parts: Floats) -> Breakdown:
    if not (total := np.nan_to_num(parts.sum())):
        return Breakdown(var, None if var else {})
    return Breakdown(var, dict(zip(assets, (var * parts / total).tolist(), strict=True)))
