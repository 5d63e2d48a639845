"""Compute what a task still lacks. It depends on nothing else, so it can run anywhere."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from varcli.backtest import watchdog
from varcli.backtest.block import Block, BlockBuilder, TaskResult
from varcli.backtest.cache.serialisation import UnreadableError, deserialise, serialise
from varcli.backtest.estimates import Checkpoint, Estimates, Shared
from varcli.backtest.forecasters import forecaster_for
from varcli.backtest.sweeping import swept_block
from varcli.backtest.task import Task
from varcli.models.core.contract import Model


def complete(companions: Sequence[Task]) -> list[TaskResult]:
    _keep_freed_memory()
    shared: dict[Any, Any] | None = {} if len(companions) > 1 else None
    # What is not a number is flagged in its block, so NumPy's warnings would add nothing.
    with np.errstate(all="ignore"):
        return [_complete(task, shared) for task in companions]


@functools.cache
def _keep_freed_memory() -> None:
    """Let each origin's paths reuse the memory of the last, which halves their cost on Linux.

    The GNU C library hands freed memory back to the system once it has twice its largest freed
    block, counting blocks up to 32 MB. This one is never touched, so it takes no memory itself.
    """
    np.empty(31 * 2**20, np.uint8)


def _complete(task: Task, shared: dict[Any, Any] | None) -> TaskResult:
    earlier = task.cached
    models = {model.identity(): model for model in task.models.values()}
    blocks: dict[str, Block] = {}
    checkpoint = Checkpoint({}, set())
    if earlier is not None:
        try:
            if earlier.checkpoint or earlier.stop < task.days.stop:
                checkpoint = deserialise(earlier.checkpoint)
            blocks = {name: block for name, block in earlier.blocks.items() if name in models}
        except UnreadableError:
            pass
        if days := range(earlier.stop, task.days.stop):
            begun = {name: models[name] for name in blocks}
            later, checkpoint = _run(task, begun, days, checkpoint, shared)
            blocks = {name: block.followed_by(later[name]) for name, block in blocks.items()}
    new = {name: model for name, model in models.items() if name not in blocks}
    fresh, reached = _run(task, new, task.days, None, shared)
    checkpoint = checkpoint.joined(reached)
    frozen = serialise(checkpoint) if task.resumable and task.growing else b""
    return TaskResult(
        task.days.stop, blocks | fresh, frozen, len(task.days if new else task.remaining)
    )


def _run(
    task: Task,
    models: Mapping[str, Model],
    days: range,
    start: Checkpoint | None,
    shared: dict[Any, Any] | None,
) -> tuple[dict[str, Block], Checkpoint]:
    # A checkpoint and a breakdown of the risk need the last origin's states.
    swept_days = days[:-1] if task.growing or task.is_tonights else days
    swept = {name: swept_block(task, model, swept_days) for name, model in models.items()}
    blocks = {name: block for name, block in swept.items() if block is not None}
    others = {name: model for name, model in models.items() if name not in blocks}
    rest, checkpoint = _by_origin(task, others, days, start, shared)
    if swept_days != days:
        last, reached = _by_origin(task, {n: models[n] for n in blocks}, days[-1:], None, shared)
        blocks = {name: block.followed_by(last[name]) for name, block in blocks.items()}
        checkpoint = checkpoint.joined(reached)
    return blocks | rest, checkpoint


def _by_origin(
    task: Task,
    models: Mapping[str, Model],
    days: range,
    start: Checkpoint | None,
    shared: dict[Any, Any] | None,
) -> tuple[dict[str, Block], Checkpoint]:
    if not models:
        return {}, Checkpoint({}, set())
    request, pricing = task.request, task.timeline.book.pricing
    builders = {
        name: BlockBuilder(model, forecaster_for(pricing, model, request), request)
        for name, model in models.items()
    }
    chains = [builder.forecaster.estimators for builder in builders.values()]
    if shared is not None:
        chains = [[Shared(estimator, shared) for estimator in chain] for chain in chains]
    estimates = Estimates(task.timeline, task.schedule, chains, task.cacheable)
    if start is not None:
        estimates.resume(start)
    timeline, last_day = task.timeline, len(task.timeline.dates) - 1
    for day in days:
        if timeline.book.empty[day]:
            for builder in builders.values():
                builder.rest()
            continue
        watchdog.allow(task.timeout)
        origin = estimates.move_to(day)
        outcome = timeline.next_returns.item(day)
        for builder in builders.values():
            builder.extend(origin, estimates.stale, outcome)
            if day == last_day:
                builder.attribute(origin, [*timeline.groups.values()])
    blocks = {name: builder.finish(estimates) for name, builder in builders.items()}
    return blocks, estimates.checkpoint()
