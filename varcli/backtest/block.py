"""One model's forecasts over consecutive origins, and how they accumulate."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from varcli.arrays import Floats
from varcli.backtest.estimates import FAILURES, Estimates, FitLog
from varcli.backtest.explosions import require_no_explosion
from varcli.backtest.splitting import split_forecasts
from varcli.models.core.attribution import Contributions, Group
from varcli.models.core.contract import Forecaster, Model, Request
from varcli.models.core.distribution import HasDetails, implements
from varcli.models.core.origin import Origin


class Block(NamedTuple):
    """One model's forecasts over a task's days."""

    tails: Floats  # (days, sides, horizons, levels, quantile and mean), as returns
    details: dict[str, Floats]  # further columns, each (days, sides, horizons, levels)
    stale: NDArray[np.bool_]  # (days,)
    fits: list[FitLog]
    faults: list[str]  # why fits failed
    contributions: Contributions | None = None  # the last day's, with axes for side and horizon
    absent: NDArray[np.bool_] | None = None  # as `details`: what a file of forecasts does not cover

    def followed_by(self, later: "Block") -> "Block":
        def column(block: Block, name: str) -> Floats:
            return block.details.get(name, np.full(block.tails.shape[:-1], np.nan))

        names = self.details | later.details
        # A block that was lost with its worker has no logs.
        logs = [log.followed_by(more) for log, more in zip(self.fits, later.fits, strict=False)]
        return Block(
            np.concatenate([self.tails, later.tails]),
            {name: np.concatenate([column(self, name), column(later, name)]) for name in names},
            np.concatenate([self.stale, later.stale]),
            logs or self.fits or later.fits,
            list(dict.fromkeys(self.faults + later.faults)),
            later.contributions,
        )

    def last(self, days: int) -> "Block":
        details = {name: column[-days:] for name, column in self.details.items()}
        return self._replace(tails=self.tails[-days:], details=details, stale=self.stale[-days:])


class TaskResult(NamedTuple):
    """A task's blocks, for some of its models and for its days up to `stop`."""

    stop: int
    blocks: dict[str, Block]  # by the model's identity, since a name does not determine a forecast
    checkpoint: bytes  # serialised, for a task that is still growing
    computed: int  # how many of its days were computed, rather than taken from the cache


def failed_block(days: int, request: Request, cause: str) -> Block:
    shape = (days, len(request.sides), len(request.horizons), len(request.levels), 2)
    return Block(np.full(shape, np.nan), {}, np.zeros(days, bool), [], [cause])


class BlockBuilder:
    """A model's forecasts as they accumulate."""

    def __init__(self, model: Model, forecaster: Forecaster, request: Request) -> None:
        self.forecaster, self.request = forecaster, request
        self.keys = {estimator.key: None for estimator in forecaster.estimators}.keys()
        self.cases = [(side, horizon) for side in request.sides for horizon in request.horizons]
        self.reached = set(filter(model.supports_horizon, request.horizons))
        self.simulated = {days for days in self.reached - {1} if model.simulated_paths(days)}
        self.details: dict[int, dict[str, float]] = {}  # by the forecast's number
        self.pits: dict[int, float] = {}  # by the distribution's number
        self.blank = [np.nan] * (2 * len(request.levels))
        self.figures: list[float] = []
        self.stale: list[bool] = []
        self.contributions: Contributions | None = None
        self.faults: dict[str, None] = {}

    def extend(self, origin: Origin, stale: set[str], outcome: float) -> None:
        """Forecast from this origin. `outcome`, the next day's return, serves only for `pit`."""
        self.stale.append(not self.keys.isdisjoint(stale) if stale else False)
        figures = self.figures
        if not self.keys <= origin.states.keys():
            figures += self.blank * len(self.cases)
            return
        for side, horizon in self.cases:
            mark = len(figures)
            if horizon not in self.reached:
                figures += self.blank
                continue
            try:
                law = self.forecaster.predict(origin, side, horizon)
                if horizon == 1 and outcome == outcome:
                    pit = law.cdf(outcome if side == "long" else -outcome)
                    self.pits[mark // len(self.blank)] = pit
                details = (
                    cast(HasDetails, law).details if implements(type(law), HasDetails) else None
                )
                for level in self.request.levels:
                    if details:
                        self.details[len(figures) // 2] = details(level)
                    figures += law.tail(level)
                if horizon in self.simulated:
                    require_no_explosion(origin, horizon, figures[mark:])
            except FAILURES as error:
                figures[mark:] = self.blank
                self.faults[str(error)] = None

    def rest(self) -> None:
        """A day on which nothing is held, and so nothing can be lost."""
        self.stale.append(False)
        self.figures += [0.0] * (len(self.blank) * len(self.cases))

    def attribute(self, origin: Origin, groups: Sequence[Group]) -> None:
        """Break the forecasts just made down by position and by these groups."""
        request = self.request
        shape = len(request.sides), len(request.horizons), len(request.levels), 2
        tails = np.reshape(self.figures[-math.prod(shape) :], shape)
        self.contributions = split_forecasts(self.forecaster, origin, request, groups, tails)

    def finish(self, estimates: Estimates) -> Block:
        request = self.request
        shape = (len(self.stale), len(request.sides), len(request.horizons), len(request.levels))
        tails = np.array(self.figures).reshape(*shape, 2)
        tails[~np.isfinite(tails[..., 0])] = tails[np.isinf(tails)] = np.nan
        columns: dict[str, Floats] = defaultdict(lambda: np.full(tails.size // 2, np.nan))
        for number, named in self.details.items():
            for name, value in named.items():
                columns[name][number] = value
        columns["pit"].reshape(-1, shape[-1])[[*self.pits]] = np.c_[[*self.pits.values()]]
        details = {name: column.reshape(shape) for name, column in columns.items()}
        faults = [fault for key in self.keys for fault in estimates.faults[key]]
        fits = [estimates.log(key) for key in self.keys]
        return Block(
            tails, details, np.array(self.stale), fits, [*faults, *self.faults], self.contributions
        )
