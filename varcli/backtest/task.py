"""The unit of work: consecutive origins of one portfolio, for the models that share a fit."""

from collections.abc import Mapping
from dataclasses import dataclass

from varcli.backtest.block import Block, TaskResult
from varcli.backtest.estimates import RefitDays
from varcli.models.core.contract import Model, OfEachAsset, Request
from varcli.portfolio.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Task:
    timeline: Timeline
    request: Request
    models: Mapping[str, Model]
    days: range
    first_origin: int
    window: int | None
    refit_every: int | None
    in_sample: bool
    on_own_days: bool  # its models read the book's own past, so they keep to the book's days
    family: str  # the key of the fit that the models share
    growing: bool  # more days will join this block as the data grows
    timeout: float | None = None  # seconds for each origin
    used_from: int = 0  # the forecasts of earlier days only lead up to this one's
    cached: TaskResult | None = None  # from an earlier run
    resumable: bool = False  # its result will be cached, and so needs a checkpoint

    @property
    def schedule(self) -> RefitDays:
        return RefitDays(
            self.first_origin, self.window, self.refit_every, self.in_sample, self.on_own_days
        )

    @property
    def is_tonights(self) -> bool:
        """Whether it reaches the last day, which has no outcome and whose risk is broken down."""
        return self.days.stop == len(self.timeline.dates)

    @property
    def used_days(self) -> range:
        return self.days[max(self.used_from - self.days.start, 0) :]

    @property
    def companions(self) -> object:
        """Equal for tasks that should run together, because their portfolios share estimates."""
        book = self.timeline.book
        if not next(iter(self.models.values())).asset_level or book.is_traded:
            return self
        market = frozenset(book.table.factors), book.currency, book.dates[0]
        return market, self.days, self.cacheable, *self.models

    @property
    def cacheable(self) -> bool:
        """Whether it runs only varcli's own code."""
        models = self.models.values()
        return not self.timeline.book.users_instruments and all(one.cacheable() for one in models)

    @property
    def remaining(self) -> range:
        """The days to compute, for one model at least, if the cached checkpoint can be read."""
        if (
            self.cached
            and {m.identity() for m in self.models.values()} <= self.cached.blocks.keys()
        ):
            return range(self.cached.stop, self.days.stop)
        return self.days

    @property
    def effort(self) -> int:
        """A guess at the cost, for the progress bar: a costly model has short blocks."""
        return len(self.remaining) * (Model.block // next(iter(self.models.values())).block) ** 2

    @property
    def refits(self) -> int:
        forecaster = next(iter(self.models.values())).forecaster(self.request)
        trades, due = self.timeline.book.trades, self.schedule.due
        if not all(isinstance(one, OfEachAsset) for one in forecaster.estimators):
            return sum(due(day) or bool(trades[day]) for day in self.days)
        return sum(map(due, self.days)) if forecaster.estimators else 0


Finished = tuple[Task, dict[str, Block]]  # the blocks by model
