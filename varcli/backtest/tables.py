"""Finished blocks to the forecasts table."""

from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from varcli.arrays import Floats
from varcli.backtest.block import Block
from varcli.backtest.fits import WITHOUT, Fits, flag_in_words
from varcli.backtest.plan import Plan
from varcli.backtest.task import Task
from varcli.evaluation.hits import hit_column
from varcli.tables import DAY, labels
from varcli.wording import plural

STATUSES = ("ok", "stale", "failed")
ABSENT, OK, STALE, FAILED = range(-1, 3)
NEGATIVE = "the VaR is mostly negative; a model must describe returns, in which a loss is below 0"
DETAILS = ("pit", "var_se", "es_se", "state_probability")
STRESS_PERIOD = ("stress_from", "stress_to")  # days, which a stressed entry gives as numbers


class Collector:
    """Puts each block in its place, so the order in which they finish leaves no trace."""

    def __init__(self, plan: Plan) -> None:
        self.plan, backtest = plan, plan.experiment.backtest
        self.models = [entry.name for entry in plan.experiment.entries]
        self.cases = (len(backtest.sides), len(backtest.levels), len(backtest.horizons))
        self.rows: dict[str, slice] = {}
        row = 0
        for name, days in plan.origins.items():
            size = len(self.models) * int(np.prod(self.cases)) * len(days)
            self.rows[name], row = slice(row, row + size), row + size
        self.var, self.es = np.empty(row), np.empty(row)
        stressed = any(entry.stressed for entry in plan.experiment.entries)
        self.details = {
            name: np.full(row, np.nan) for name in DETAILS + (STRESS_PERIOD if stressed else ())
        }
        self.fits = Fits(plan)
        self.status = np.empty(row, np.int8)
        self._places = {name: place for place, name in enumerate(self.models)}
        self._faults: dict[tuple[str, str], dict[int, list[str]]] = defaultdict(dict)  # by day

    def add(self, task: Task, blocks: dict[str, Block]) -> None:
        portfolio = task.timeline.name
        wanted = self.plan.origins[portfolio]
        skipped = max(wanted.start - task.days.start, 0)  # they only lead up to the wanted days
        days = slice(task.days[skipped] - wanted.start, task.days.stop - wanted.start)
        scale = task.timeline.measure_scale(np.array(task.days[skipped:]))
        for model, block in blocks.items():
            place = (self._places[model], ..., days)
            var, es = 0.0 - block.tails[skipped:].transpose(4, 1, 3, 2, 0) * scale
            self._grid(self.var, portfolio)[place] = var
            self._grid(self.es, portfolio)[place] = es
            for name, values in block.details.items():
                factor = scale if name.endswith("_se") else 1.0
                self._grid(self.details[name], portfolio)[place] = (
                    values[skipped:].transpose(1, 3, 2, 0) * factor
                )
            status = np.where(np.isnan(var), FAILED, np.where(block.stale[skipped:], STALE, OK))
            beyond = [
                not task.models[model].supports_horizon(days) for days in task.request.horizons
            ]
            status[:, :, beyond] = ABSENT
            if block.absent is not None:
                status[block.absent.transpose(1, 3, 2, 0)] = ABSENT
            if not task.is_tonights:  # a day that cannot have a hit would flatter the model
                status[..., task.timeline.book.empty[task.days.start : task.days.stop]] = ABSENT
            self._grid(self.status, portfolio)[place] = status
            self.fits.add(portfolio, model, task.days.start, block.fits)
            self._faults[portfolio, model][task.days.start] = block.faults

    def forecasts(self) -> pd.DataFrame:
        backtest, count = self.plan.experiment.backtest, len(self.var)
        origin, target, realized = np.empty(count, DAY), np.empty(count, DAY), np.empty(count)
        signs = np.array([1.0 if side == "long" else -1.0 for side in backtest.sides])
        for timeline, (name, span) in zip(
            self.plan.timelines, self.plan.origins.items(), strict=True
        ):
            days = np.array(span)
            gains = np.array([timeline.outcomes(days, horizon) for horizon in backtest.horizons])
            self._grid(origin, name)[:] = timeline.dates[days]
            self._grid(target, name)[:] = [timeline.targets(days, h) for h in backtest.horizons]
            self._grid(realized, name)[:] = signs[:, None, None, None] * gains + 0.0
        columns = self._keys() | {
            "origin": origin,
            "target": target,
            "var": self.var,
            "es": self.es,
            "realized": realized,
            "hit": hit_column(realized, self.var),
            "status": labels(self.status, STATUSES),
            **self.details,
        }
        if self.plan.experiment.portfolios or self.plan.experiment.has_rule:
            columns |= self._net_assets(signs)
        for name in filter(self.details.__contains__, STRESS_PERIOD):
            columns[name] = self.details[name].astype("timedelta64[D]") + np.datetime64(0, "ms")
        table, present = pd.DataFrame(columns, copy=False), self.status != ABSENT
        return table if present.all() else table[present].reset_index(drop=True)

    def warnings(self) -> list[str]:
        """What went wrong and why, the gravest first: missing forecasts, stale ones, then flags."""
        troubles: dict[int, list[str]] = {FAILED: [], STALE: []}
        flagged: dict[str, list[str]] = defaultdict(list)
        for portfolio, (place, model) in product(self.rows, enumerate(self.models)):
            worst = self._grid(self.status, portfolio)[place].max(axis=(0, 1, 2))
            blocks = sorted(self._faults[portfolio, model].items())
            causes = [*dict.fromkeys(fault for _, faults in blocks for fault in faults)]
            if not self.plan.experiment.entries[place].model.cacheable():
                causes = causes[:1]  # a user's errors often differ only in their figures
            for flag, count in self.fits.flags(portfolio, model).items():
                days = f"{count} {plural('refit', count)}"
                if flag.startswith(WITHOUT):
                    days = "; ".join([f"{count} {plural('origin', count)}", *causes[:3]])
                flagged[flag].append(f"{portfolio}, {model} ({days})")
            if not self.plan.experiment.entries[place].model.cacheable():
                var = self._grid(self.var, portfolio)[place][
                    self._grid(self.status, portfolio)[place] == OK
                ]
                if 2 * np.count_nonzero(var < 0) > var.size:
                    troubles[FAILED].append(f"{portfolio}, {model}: {NEGATIVE}")
            if worst.max() > OK:
                counts = {"stale": np.sum(worst == STALE), "missing": np.sum(worst == FAILED)}
                troubles[worst.max()].append(
                    f"{portfolio}, {model}: of {len(worst)} origins, "
                    + " and ".join(f"{count} {kind}" for kind, count in counts.items() if count)
                    + f" ({'; '.join(causes[:3]) or 'the VaR is not a number'})"
                )
        flags = [
            f"{flag_in_words(flag)}: {'; '.join(subjects)}. See `{flag}` in the fits"
            for flag, subjects in flagged.items()
        ]
        return troubles[FAILED] + troubles[STALE] + flags

    def _net_assets(self, signs: Floats) -> dict[str, Floats]:
        navs, shares = np.empty((2, len(self.var)))
        for timeline, (name, span) in zip(
            self.plan.timelines, self.plan.origins.items(), strict=True
        ):
            days, var = np.array(span), self._grid(self.var, name)
            if timeline.portfolio.logarithmic:
                var = -signs[:, None, None, None] * np.expm1(-signs[:, None, None, None] * var)
            money = var * (timeline.bases[days] / timeline.measure_scale(days))
            self._grid(navs, name)[:] = timeline.book.values[days]
            self._grid(shares, name)[:] = money / timeline.book.net_assets[days]
        return {"nav": navs, "var_of_nav": shares}

    def _grid(self, column: NDArray[Any], portfolio: str) -> NDArray[Any]:
        """A portfolio's part of a column, by model, side, level, horizon and origin."""
        return column[self.rows[portfolio]].reshape(len(self.models), *self.cases, -1)

    def _keys(self) -> dict[str, Any]:
        backtest = self.plan.experiment.backtest
        portfolio, model, side, level, horizon = np.indices(
            (len(self.rows), len(self.models), *self.cases)
        ).reshape(5, -1)
        sizes = np.array([len(days) for days in self.plan.origins.values()])[portfolio]
        return {
            "portfolio": labels(portfolio, list(self.rows)).repeat(sizes),
            "model": labels(model, self.models).repeat(sizes),
            "side": labels(side, backtest.sides).repeat(sizes),
            "level": np.array(backtest.levels)[level].repeat(sizes),
            "horizon": np.array(backtest.horizons)[horizon].repeat(sizes),
        }
