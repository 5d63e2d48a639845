"""The `file` entries of a grid: their forecasts, put on the experiment's own days."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from varcli.arrays import Bools, Floats
from varcli.backtest.block import Block, failed_block
from varcli.backtest.plan import Given, Plan, request_of
from varcli.backtest.task import Finished, Task
from varcli.errors import InputError, suggest
from varcli.evaluation.findings.kinds import Finding, listed
from varcli.evaluation.findings.table import Key
from varcli.experiment.spec import Entry
from varcli.external.choices import Choices
from varcli.external.forecasts import Reading
from varcli.external.outcomes import differing_days
from varcli.external.sources import read_external
from varcli.external.titles import Title
from varcli.locations import user_path
from varcli.market.reading.dialect import Dialect, as_encoding
from varcli.market.reading.text import read_bytes
from varcli.models.from_file import PORTFOLIO, FromFile
from varcli.portfolio.timeline import Timeline
from varcli.tables import DAY
from varcli.wording import counted, first_few

_CASE = ["side", "horizon", "level"]


def with_files(plan: Plan) -> Plan:
    """The plan with those forecasts, and with what their reading has to say."""
    entries = [
        _FileEntry(plan, one, one.model)
        for one in plan.experiment.forecasting
        if isinstance(one.model, FromFile)
    ]
    blocks = []
    with plan.experiment.locating():
        for entry in entries:
            try:
                blocks += entry.blocks()
            except InputError as error:
                raise InputError(str(error), entry.entry.key) from None
    inputs = {file: digest for entry in entries for file, digest in entry.inputs.items()}
    return replace(
        plan,
        given=Given(blocks, inputs, [found for entry in entries for found in entry.found]),
        notes=plan.notes + [f"{e.entry.name}: {note}" for e in entries for note in e.notes],
        warnings=plan.warnings
        + [f"{e.entry.name}: {line}" for e in entries for line in e.warnings],
        caveats=[*dict.fromkeys(plan.caveats + [one for e in entries for one in e.caveats])],
    )


class _FileEntry:
    def __init__(self, plan: Plan, entry: Entry, options: FromFile) -> None:
        self.plan, self.entry, self.options = plan, entry, options
        self.backtest = plan.experiment.backtest
        self.inputs: dict[str, str] = {}
        self.found: list[tuple[Key, Finding]] = []
        self.notes: dict[str, None] = {}
        self.warnings: dict[str, None] = {}
        self.caveats: list[str] = []

    def blocks(self) -> list[Finished]:
        path, portfolios = self.options.path, list(self.plan.origins)
        if PORTFOLIO in path:
            parts = [self._read(path.replace(PORTFOLIO, name), [name]) for name in portfolios]
        else:
            parts = [
                self._read(path, [self.options.portfolio] if self.options.portfolio else portfolios)
            ]
        rows = pd.concat(parts)
        finished = [
            self._block(one, rows[rows["portfolio"] == one.name]) for one in self.plan.timelines
        ]
        absent = {task.timeline.name: np.asarray(block.absent) for task, block in finished}
        if all(one.all() for one in absent.values()):
            raise InputError(self._nothing_fits(rows))
        self._say_what_is_absent(absent)
        return [(task, {self.entry.name: block}) for task, block in finished]

    def _read(self, name: str, portfolios: list[str]) -> pd.DataFrame:
        """One model's rows of a file, under the experiment's names for their portfolios."""
        options, levels = self.options, self.backtest.levels
        path: Path = self.plan.experiment.base / user_path(name)
        content, file = read_bytes(path), str(path)
        self.inputs[file] = hashlib.sha256(content).hexdigest()
        named = {role: getattr(options, role) for role in ("pnl", "date", "desk")}
        choices = replace(
            Choices.of(
                options.level or (),
                options.var or (),
                options.es or (),
                named,
                options.horizon,
                options.var_sign,
            ),
            in_grid=True,
            usual_level=levels[0] if len(levels) == 1 else None,
        )
        try:
            encoding = options.encoding and as_encoding(options.encoding)
        except ValueError as error:
            raise InputError(str(error)) from None
        dialect = Dialect(options.date_order, options.decimal, encoding, options.sheet, False, "")
        reading = read_external(content, file, choices, dialect)
        self._require_usable(reading, file)
        self.notes |= dict.fromkeys(reading.notes)
        self.warnings |= dict.fromkeys(reading.warnings)
        self.caveats += reading.caveats
        rows = reading.forecasts.astype(dict.fromkeys(["portfolio", "model", "side"], str))
        names = self._names(reading, rows, portfolios, file)
        for (desk, model, *case), finding in reading.found:
            if (desk, model) in names:
                self.found.append(((names[desk, model], self.entry.name, *case), finding))
        own = [
            names.get(pair, np.nan) for pair in zip(rows["portfolio"], rows["model"], strict=True)
        ]
        rows = rows.assign(portfolio=own, file=file).dropna(subset=["portfolio", "target"])
        if options.unit == "percent":
            rows[["var", "es", "realized"]] /= 100
        return rows

    def _require_usable(self, reading: Reading, file: str) -> None:
        measure = self.backtest.measure
        if reading.as_of is None:
            raise InputError(f"{file}: no column holds dates; add the day of each outcome, as Date")
        is_titled_log = reading.measure == "log_return"
        if (reading.measure_is_known or is_titled_log) and reading.measure != measure:
            raise InputError(
                f"{file}: its measure is {reading.measure}, and the experiment's is {measure}; set "
                f"`backtest.measure: {reading.measure}`"
            )
        if self.options.unit == "percent" and measure == "pnl":
            raise InputError("the experiment's measure is money; remove `unit: percent`")

    def _names(
        self, reading: Reading, rows: pd.DataFrame, portfolios: list[str], file: str
    ) -> dict[tuple[str, str], str]:
        """For each desk and model of the file that the entry takes: its portfolio."""
        known = {name.casefold(): name for name in portfolios}
        desks, models = ([*rows[name].unique()] for name in ("portfolio", "model"))
        # A title such as `SPX VaR 99` names a portfolio where a model could stand.
        titled = {"-".join(Title.of(name).words): name for name in portfolios}
        if (
            not reading.has_desks
            and not self.options.of
            and len(models) > 1
            and titled.keys() & {*models}
        ):
            if others := [one for one in models if one not in titled]:
                self.notes[f"left out, as they name no portfolio: {first_few(others, 10)}"] = None
            return {(desks[0], one): titled[one] for one in models if one in titled}
        model = self._model(models, file)
        if len(desks) == 1 and len(portfolios) == 1 and (not reading.has_desks or self._is_placed):
            return {(desks[0], model): portfolios[0]}
        if not reading.has_desks:
            raise InputError(
                f"{file}: nothing says which of the {len(portfolios)} portfolios it is of; add a "
                f"column titled Portfolio, or give the entry a `portfolio`, or {PORTFOLIO} in its "
                "`path`"
            )
        if others := [desk for desk in desks if desk.casefold() not in known]:
            if others == desks:
                cure = suggest(desks[0], portfolios) + (
                    " Or give the entry a `portfolio`" if len(desks) == 1 else ""
                )
                raise InputError(f"{file}: the experiment has no portfolio '{desks[0]}'; {cure}")
            self.notes[f"left out, as they are no portfolios here: {first_few(others, 10)}"] = None
        return {(desk, model): known[desk.casefold()] for desk in desks if desk not in others}

    @property
    def _is_placed(self) -> bool:
        return bool(self.options.portfolio) or PORTFOLIO in self.options.path

    def _model(self, models: list[str], file: str) -> str:
        wanted = self.options.of
        if wanted is None and len(models) > 1:
            raise InputError(
                f"{file}: it has {len(models)} models; choose among them, as in "
                f"`of: [{', '.join(models[:5])}]`"
            )
        spelt = (wanted, "-".join(Title.of(wanted).words)) if wanted else models
        if (found := next((one for one in spelt if one in models), None)) is None:
            raise InputError(f"{file}: it has no model '{wanted}'; {suggest(wanted, models)}")
        return found

    def _block(self, timeline: Timeline, rows: pd.DataFrame) -> tuple[Task, Block]:
        origins, request = self.plan.origins[timeline.name], request_of(self.backtest, timeline)
        days = np.array(origins)
        block = failed_block(len(days), request, "the file has no VaR for them")
        absent, pit = np.ones(block.tails.shape[:-1], bool), np.full(block.tails.shape[:-1], np.nan)
        series = dict(iter(rows.groupby(_CASE, sort=False)))
        cases = product(
            enumerate(request.sides), enumerate(request.horizons), enumerate(request.levels)
        )
        for (s, side), (h, horizon), (v, level) in cases:
            if (own := series.get((side, horizon, level))) is None:
                continue
            targets = timeline.targets(days, horizon).astype(DAY)
            covered = (targets >= own["target"].min()) & (targets <= own["target"].max())
            matched = (
                own.drop_duplicates("target", keep="last").set_index("target").reindex(targets)
            )
            outcomes = (1.0 if side == "long" else -1.0) * timeline.outcomes(days, horizon)
            self._reconcile(own["file"].iloc[0], timeline.name, matched, outcomes)
            within = own["target"].between(np.nanmin(targets), np.nanmax(targets))
            if len(strays := own["target"][within & ~own["target"].isin(targets)].to_numpy()):
                cause = f"as {timeline.name} has no outcome then"
                self.warnings[f"its forecasts {listed(strays)} are left out, {cause}"] = None
            figures = matched[["var", "es"]].to_numpy()
            block.tails[:, s, h, v] = -figures / timeline.measure_scale(days)[:, None]
            absent[:, s, h, v], pit[:, s, h, v] = ~covered, matched["pit"]
        models = {self.entry.name: self.entry.model}
        task = Task(
            timeline, request, models, origins, origins.start, None, None, False, False, "", False
        )
        return task, block._replace(details={"pit": pit}, absent=absent)

    def _reconcile(self, file: str, portfolio: str, matched: pd.DataFrame, ours: Floats) -> None:
        """The file's outcomes, if it has any, must be those that the other models are tested on."""
        theirs = matched["realized"].to_numpy(np.float64)
        differs, cure = differing_days(theirs, ours, self.backtest.measure)
        if not differs.any():
            return
        at, days = int(differs.argmax()), matched.index.to_numpy()[differs]
        cause = (
            f"{file}: its outcomes are not those of {portfolio} {listed(days)}, "
            f"such as {theirs[at]:.6g} for {ours[at]:.6g}"
        )
        if cure:
            raise InputError(f"{cause}; {cure}")
        self.warnings[f"{cause}; the experiment's are used"] = None

    def _nothing_fits(self, rows: pd.DataFrame) -> str:
        cases = rows[_CASE].drop_duplicates().itertuples(index=False)
        has = first_few([_in_words(*case) for case in cases], 4)
        return (
            f"{self.options.path} has none of the forecasts that the experiment asks for: it has "
            f"{has}, from {rows['target'].min():%Y-%m-%d} to {rows['target'].max():%Y-%m-%d}; "
            "set `levels`, `horizons` and `first_origin` to suit it"
        )

    def _say_what_is_absent(self, absent: dict[str, Bools]) -> None:
        if lacking := [name for name, own in absent.items() if own.all()]:
            self.warnings[f"the file has no forecasts for {first_few(lacking, 10)}"] = None
        if cases := [*self._absent_cases([own for own in absent.values() if not own.all()])]:
            self.notes[f"the file has no {first_few(cases, 4)}"] = None

    def _absent_cases(self, absent: list[Bools]) -> Iterator[str]:
        never = np.all([own.all(axis=0) for own in absent], axis=0)
        for s, h, v in np.argwhere(never).tolist():
            yield _in_words(
                self.backtest.sides[s], self.backtest.horizons[h], self.backtest.levels[v]
            )


def _in_words(side: str, horizon: int, level: float) -> str:
    return f"{side} {100 * level:g}% VaR of {counted(horizon, 'day')}"
