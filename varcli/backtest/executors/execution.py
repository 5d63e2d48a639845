"""A plan's tasks to their blocks: from the cache if they are in it, else computed."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

from varcli.backtest.block import Block, TaskResult, failed_block
from varcli.backtest.cache.blocks import BlockCache
from varcli.backtest.executors.local import Finished, run_here, run_on_pool, usable_cores
from varcli.backtest.executors.packing import unsendable
from varcli.backtest.progress import Progress, Silence
from varcli.backtest.task import Task

LOST = "its worker died each time it was tried, perhaps for lack of memory"
# Days of a cheap model, in `Task.effort`, that take about as long as starting the workers.
_WORTH_A_POOL = 5000


@dataclass
class Execution:
    """How to get the work done, and afterwards how that went. No choice here changes a table."""

    jobs: int | None = None  # by default the usable cores
    scheduler: str | None = None
    cache: BlockCache | None = None
    progress: Progress = field(default_factory=Silence)
    workers: int = 0
    computed: int = 0  # origins of tasks
    reused: int = 0
    warnings: list[str] = field(default_factory=list)

    def blocks(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, dict[str, Block]]]:
        """Each task with its blocks by model, in no fixed order."""
        batches: dict[object, list[Task]] = {}
        for task in tasks:
            if self.cache and task.cacheable:
                task = replace(task, cached=self.cache.take(task), resumable=True)
            if task.remaining:
                batches.setdefault(task.companions, []).append(task)
            else:
                self.reused += len(task.days)
                yield task, _by_name(task, task.cached)
        effort = sum(task.effort for batch in batches.values() for task in batch)
        self.progress.start(effort)
        with closing(self._run(list(batches.values()), effort)) as finished:
            for batch, results in finished:
                for place, task in enumerate(batch):
                    if results:
                        self._accept(task, results[place])
                    yield task, _by_name(task, results[place] if results else None)
                    self.progress.advance(task.effort)
        self.warnings = [
            *dict.fromkeys(self.warnings),
            *(self.cache.warnings if self.cache else ()),
        ]

    def _accept(self, task: Task, result: TaskResult) -> None:
        self.computed += result.computed
        self.reused += len(task.days) - result.computed
        if self.cache and task.resumable:
            self.cache.put(task, result)

    def _run(self, batches: list[list[Task]], effort: int) -> Generator[Finished, None, None]:
        usual = usable_cores() if effort >= _WORTH_A_POOL else 1
        if self.scheduler or (self.jobs or usual) > 1:
            stuck = unsendable(task for batch in batches for task in batch)
            self.warnings += [
                f"{name} runs in this process, as it cannot be sent: {stuck[name]}"
                for name in stuck
            ]
            here = (batch for batch in batches if stuck.keys() & batch[0].models.keys())
            yield from run_here(here, self.progress)
            batches = [batch for batch in batches if stuck.keys().isdisjoint(batch[0].models)]
        if self.scheduler:
            from varcli.backtest.executors.cluster import join  # Dask is optional

            with join(self.scheduler, self.warnings) as cluster:
                self.workers = cluster.workers
                yield from cluster.run(batches)
            return
        self.workers = min(self.jobs or usual, len(batches))
        if self.workers <= 1:
            yield from run_here(batches, self.progress)
        else:
            yield from run_on_pool(
                _varied_first(batches), self.workers, self.progress, self.warnings
            )


def _varied_first(batches: list[list[Task]]) -> list[list[Task]]:
    """One batch of each family leads, so that workers compile different models side by side."""
    leaders = {id(one) for one in {one[0].family: one for one in reversed(batches)}.values()}
    return sorted(batches, key=lambda batch: id(batch) not in leaders)


def _by_name(task: Task, result: TaskResult | None) -> dict[str, Block]:
    if result is None:
        return dict.fromkeys(task.models, failed_block(len(task.days), task.request, LOST))
    return {name: result.blocks[model.identity()] for name, model in task.models.items()}
