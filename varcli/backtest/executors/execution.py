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
from varcli.errors import InputError

# Days of a cheap model, in `Task.effort`, that take about as long as starting the workers.
_WORTH_A_POOL = 5000


@dataclass
class Execution:
    """How to get the work done, and afterwards how that went. No choice here changes a table."""

    jobs: int | None = None  # by default the usable cores
    scheduler: str | None = None
    cache: BlockCache | None = None
    progress: Progress = field(default_factory=Silence)
    isolates: bool = False  # a user's model runs in a worker however small the job, unless 1 job
    workers: int = 0
    computed: int = 0  # origins of tasks
    reused: int = 0
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"`jobs` is {self.jobs}; it must be 1 or more")

    def blocks(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, dict[str, Block]]]:
        """Each task with its blocks by model, in no fixed order."""
        batches: dict[object, list[Task]] = {}
        for task in tasks:
            if self.cache and task.cacheable:
                task = replace(task, cached=self.cache.take(task), resumable=True)
            if task.remaining or task.cached is None:
                batches.setdefault(task.companions, []).append(task)
            else:
                self.reused += len(task.days)
                yield task, _by_name(task, task.cached)
        effort = sum(task.effort for batch in batches.values() for task in batch)
        self.progress.start(effort)
        with closing(self._run(list(batches.values()), effort)) as finished:
            for batch, results in finished:
                for place, task in enumerate(batch):
                    if isinstance(results, str):
                        lost = failed_block(len(task.days), task.request, results)
                        yield task, dict.fromkeys(task.models, lost)
                    else:
                        self._accept(task, results[place])
                        yield task, _by_name(task, results[place])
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
        jobs = self.jobs or (usable_cores() if effort >= _WORTH_A_POOL else 1)
        spread = bool(self.scheduler) or min(jobs, len(batches)) > 1
        sent = [batch for batch in batches if spread or self._needs_worker(batch[0])]
        sent = self._sendable(sent)
        places = set(map(id, sent))
        yield from run_here((batch for batch in batches if id(batch) not in places), self.progress)
        self.workers = min(jobs, len(batches)) if spread else min(1, len(batches))
        if self.scheduler:
            from varcli.backtest.executors.cluster import join  # Dask is optional

            with join(self.scheduler, self.warnings) as cluster:
                self.workers = cluster.workers
                yield from cluster.run([batch for batch in sent if not batch[0].timeout])
            sent = [batch for batch in sent if batch[0].timeout]
            self.warnings += [
                f"{name} runs on this machine, as its `timeout` would end a worker of the cluster"
                for batch in sent
                for name in batch[0].models
            ]
        workers = min(jobs, len(sent))
        yield from run_on_pool(_varied_first(sent), workers, self.progress, self.warnings)

    def _needs_worker(self, task: Task) -> bool:
        return bool(task.timeout) or (self.isolates and self.jobs != 1 and not task.cacheable)

    def _sendable(self, batches: list[list[Task]]) -> list[list[Task]]:
        stuck = unsendable(task for batch in batches for task in batch)
        timed = {name for batch in batches if batch[0].timeout for name in batch[0].models}
        if name := min(timed & stuck.keys(), default=None):
            raise InputError(
                f"{name} has a `timeout`, which needs a worker, and it cannot be sent to one "
                f"({stuck[name]}); define it in a module, or remove `timeout`"
            )
        self.warnings += [
            f"{name} runs in this process, as it cannot be sent: {cause}"
            for name, cause in stuck.items()
        ]
        return [batch for batch in batches if stuck.keys().isdisjoint(batch[0].models)]


def _varied_first(batches: list[list[Task]]) -> list[list[Task]]:
    """One batch of each family leads, so that workers compile different models side by side.

    Users' models come last, so that a crash interrupts few of ours.
    """
    leaders = {id(one) for one in {one[0].family: one for one in reversed(batches)}.values()}
    return sorted(batches, key=lambda batch: (not batch[0].cacheable, id(batch) not in leaders))


def _by_name(task: Task, result: TaskResult) -> dict[str, Block]:
    return {name: result.blocks[model.identity()] for name, model in task.models.items()}
