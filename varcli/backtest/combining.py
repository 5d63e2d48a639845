"""Combinations, made from their members' finished blocks.

A member runs as any entry does, so it shares fits, resumes, and gives the same figures on any
worker. Only its blocks are held back, until a portfolio has them all.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

from varcli.arrays import Floats
from varcli.backtest.block import Block
from varcli.backtest.estimates import FitLog, fit_log
from varcli.backtest.fits import WITHOUT
from varcli.backtest.plan import Plan
from varcli.backtest.task import Finished, Task
from varcli.experiment.spec import Entry
from varcli.models.combination.mixing import Mix, by_median, by_weights, weighted_sum
from varcli.models.combination.model import Combine
from varcli.models.combination.weights import LEAST_PAST, Past, minimum_score, relative_score
from varcli.models.core.attribution import Contributions, SplitBy


def with_combinations(plan: Plan, finished: Iterable[Finished]) -> Iterator[Finished]:
    """The blocks of the experiment's own entries, with one for each combination and portfolio."""
    entries = plan.experiment.entries
    combinations, shown = [one for one in entries if one.members], {one.name for one in entries}
    tasks = [*plan.tasks, *(task for task, _ in plan.given.blocks)]
    awaited = Counter(task.timeline for task in tasks if task.models.keys() - shown)
    held: dict[object, dict[str, dict[int, Block]]] = defaultdict(lambda: defaultdict(dict))
    for task, blocks in finished:
        if own := {name: block for name, block in blocks.items() if name in shown}:
            yield task, own
        for name in blocks.keys() - shown:
            held[task.timeline][name][task.days.start] = blocks[name]
        if blocks.keys() - shown:
            awaited[task.timeline] -= 1
            if not awaited[task.timeline]:
                wanted, members = plan.origins[task.request.portfolio.name], held.pop(task.timeline)
                for entry in combinations:
                    back = entry.days_back(max(task.request.horizons))
                    days = range(max(wanted.start - back, task.first_origin), wanted.stop)
                    whole = replace(task, models={entry.name: entry.model}, days=days)
                    # One thread, as in a worker: more would change the weights' last digits.
                    with threadpool_limits(1), np.errstate(all="ignore"):
                        block = _block_of(entry, whole, members)
                    yield whole, {entry.name: block}


def _block_of(entry: Entry, task: Task, held: dict[str, dict[int, Block]]) -> Block:
    """An entry's forecasts on the task's days."""
    if isinstance(entry.model, Combine):
        members = [_block_of(member, task, held) for member in entry.members]
        return _Combination(entry, entry.model, task, members).block()
    pieces = held[entry.name]
    whole = reduce(Block.followed_by, (pieces[start] for start in sorted(pieces)))
    return whole.last(len(task.days))


class _Combination:
    def __init__(self, entry: Entry, model: Combine, task: Task, members: list[Block]) -> None:
        self.entry, self.model, self.task, self.members = entry, model, task, members
        self.names = [entry.short_name(member) for member in entry.members]
        self.tails = np.stack([member.tails for member in members], axis=-2)
        # By horizon and member.
        self.reach = np.array(
            [
                [one.model.supports_horizon(days) for one in entry.members]
                for days in task.request.horizons
            ]
        )
        self.logged: dict[int, dict[str, float]] = defaultdict(dict)  # by day

    def block(self) -> Block:
        weights = self._weights()
        mix = self._mix(self.tails, weights)
        tails = mix.applied(self.tails)
        tails[..., 1] = np.minimum(tails[..., 1], tails[..., 0])  # against rounding
        counted = (mix.of_var > 0).any(axis=(1, 2, 3))
        stale = (counted & np.column_stack([member.stale for member in self.members])).any(axis=1)
        self._flag_missing()
        own = fit_log(self.entry.name, sorted(self.logged.items()))
        faults = [fault for member in self.members for fault in member.faults]
        return Block(
            tails,
            self._errors(mix),
            np.asarray(stale),
            [own, *self._members_logs()],
            list(dict.fromkeys(faults)),
            self._contributions(weights[:, -1]),
        )

    def _mix(self, tails: Floats, weights: Floats) -> Mix:
        return by_median(tails) if self.model.method == "median" else by_weights(tails, *weights)

    def _weights(self) -> Floats:
        """Those of the VaRs and those of the gaps, by day, side, horizon, level and member."""
        weights = np.ones((2, *self.tails.shape[:-1]))
        if not self.model.is_scored:
            return weights
        task, model, days = self.task, self.model, np.array(self.task.days)
        request, timeline = task.request, task.timeline
        estimate = relative_score if model.method == "relative_score" else minimum_score
        due = np.flatnonzero((days - task.first_origin) % model.reweight_every == 0).tolist()
        cases = product(
            enumerate(request.sides), enumerate(request.horizons), enumerate(request.levels)
        )
        for (s, side), (h, horizon), (v, level) in cases:
            gains = timeline.returns(days, horizon)
            gains *= 1.0 if side == "long" else -1.0
            ends = timeline.targets(days, horizon)  # on another calendar, it may take longer
            taking = np.flatnonzero(self.reach[h])
            tails = self.tails[:, s, h, v][:, taking]
            usable = np.isfinite(tails[..., 0]).any(axis=1) & ~timeline.book.empty[days]
            for row in due if len(taking) else ():
                stop = max(row - horizon + 1, 0)  # the outcomes of later origins are not yet known
                rows = np.arange(max(stop - model.lookback, 0), stop)
                rows = rows[usable[rows] & (ends[rows] <= timeline.dates[days[row]])]
                found = np.full((2, len(taking)), 1 / len(taking))
                if len(rows) >= LEAST_PAST:
                    found = estimate(Past.of(tails[rows], gains[rows], level))
                weights[:, row : row + model.reweight_every, s, h, v][..., taking] = found[:, None]
                self._log_weights(task.days[row], f"{side}_{level:g}_{horizon}d", taking, found)
        return weights

    def _log_weights(self, day: int, case: str, members: Iterable[int], weights: Floats) -> None:
        for member, (weight, gap_weight) in zip(members, weights.T.tolist(), strict=True):
            self.logged[day][f"weight_{case}[{self.names[member]}]"] = weight
            if self.model.method == "minimum_score":
                self.logged[day][f"es_weight_{case}[{self.names[member]}]"] = gap_weight

    def _flag_missing(self) -> None:
        missing = (np.isnan(self.tails[..., 0]) & self.reach[:, None]).any(axis=(1, 2, 3))
        missing[: -1 if self.task.is_tonights else 0] = False  # those days only led up to tonight
        for row, member in np.argwhere(missing).tolist():
            self.logged[self.task.days[row]][f"{WITHOUT}[{self.names[member]}]"] = 1.0

    def _members_logs(self) -> Iterator[FitLog]:
        for name, member in zip(self.names, self.members, strict=True):
            for log in member.fits:
                names = [f"{parameter}[{name}]" for parameter in log.names]
                yield log._replace(key=f"{self.entry.name} {name} {log.key}", names=names)

    def _errors(self, mix: Mix) -> dict[str, Floats]:
        """Monte Carlo errors, taken to be independent from member to member."""
        errors, blank = {}, np.zeros(self.tails.shape[:-2])
        for column, weights in (("var_se", mix.of_var), ("es_se", mix.of_gap)):
            own = np.stack([one.details.get(column, blank) for one in self.members], axis=-1)
            total = np.sqrt(weighted_sum(weights**2, np.nan_to_num(own) ** 2))
            errors[column] = np.where(total > 0, total, np.nan)
        return errors

    def _contributions(self, weights: Floats) -> Contributions | None:
        """The last day's. A figure is unknown if that of a member which counts in it is."""
        own = [one.contributions for one in self.members]
        if (known := next(filter(None, own), None)) is None:
            return None
        each = [one.figures if one else np.nan * known.figures for one in own]
        var, es, var_change, es_change = -np.stack(each, axis=-1)  # as gains, with members last
        parts, changes = np.stack([var, es], axis=-1), np.stack([var_change, es_change], axis=-1)
        tails, weights = self.tails[-1][..., None, :, :], weights[..., None, :]
        mix, closed = self._mix(tails, weights), self._mix(tails + np.nan_to_num(changes), weights)
        changed = closed.applied(tails + changes) - mix.applied(tails)
        return Contributions.of_tails(mix.applied(parts), changed, SplitBy.MEMBERS)
