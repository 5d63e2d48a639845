"""A file of dates, P&L and VaR to a forecasts table like a run's."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from varcli.arrays import Floats
from varcli.errors import InputError
from varcli.evaluation.findings.kinds import Finding, Kind, span
from varcli.evaluation.findings.of_pnl import are_daily, overlap_of
from varcli.evaluation.findings.table import Key
from varcli.evaluation.hits import hit_column
from varcli.evaluation.series import FURTHER, KINDS
from varcli.external.choices import Choices
from varcli.external.columns import Roles, find_roles
from varcli.external.flags import disagreement, read_flags
from varcli.external.labels import read_labels
from varcli.external.measures import Measure
from varcli.external.titles import RETURNS
from varcli.gates.limit_use import Record
from varcli.market.reading.cells import is_gap
from varcli.market.reading.dates import read_dates
from varcli.market.reading.grid import Grid
from varcli.market.reading.naming import name_of_file
from varcli.market.reading.numbers import read_numbers
from varcli.market.reading.table import FIRST_MADE_UP_DAY
from varcli.tables import DAY, KEY
from varcli.wording import counted, first_few

_MIXED = 0.2  # the share of figures that may have the other sign


@dataclass
class Reading:
    forecasts: pd.DataFrame
    measure: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    as_of: str | None = None  # every P&L up to this day should be known; None without dates
    measure_is_known: bool = False  # it was recorded or stated, and not taken from a title
    values: dict[str, float] = field(default_factory=dict)  # the newest net assets, by portfolio
    record: Record | None = None  # varcli's own rows, if they have each day's net assets
    is_outside: bool = False  # another system made it, so its data is screened
    found: list[tuple[Key, Finding]] = field(default_factory=list)
    warm_up: pd.DataFrame | None = None  # the rows before each series' first forecast
    has_desks: bool = True  # else its one portfolio is named after the file


def yesterday() -> str:
    return str(date.today() - timedelta(days=1))


def read_forecasts(grid: Grid, choices: Choices) -> Reading:
    """A row is a day: its P&L, and the VaR that was forecast for it."""
    return _Reader(grid, choices, find_roles(grid, choices)).reading()


class _Reader:
    def __init__(self, grid: Grid, choices: Choices, roles: Roles) -> None:
        self.grid, self.choices, self.roles = grid, choices, roles
        self.titles, self.single = roles.titles, roles.single
        self.notes: dict[str, dict[str, None]] = defaultdict(dict)  # each ends in some titles
        self.found: list[tuple[Key, Finding]] = []
        self.repeated: set[int] = set()

    def reading(self) -> Reading:
        grid, choices, shared = self.grid, self.choices, self._shared_columns()
        series, warm_up = [], []
        for measure in self.roles.measures:
            for _, rows in self._with_measure(shared, measure).groupby(KEY, sort=False):
                rows = self._series(rows, measure)
                first = int(rows["var"].notna().to_numpy().argmax())
                series.append(rows.iloc[first:] if first else rows)
                warm_up += [rows.iloc[:first]] if first else []
        table = pd.concat(series, ignore_index=True)
        if choices.levels and not table["level"].isin(choices.levels).any():
            raise InputError(
                f"{grid.file}: no row has the level of {choices.named('level')}; correct it, or "
                "leave it out"
            )
        order = table.groupby("portfolio", sort=False).ngroup().to_numpy().argsort(kind="stable")
        skipped = pd.concat(warm_up) if warm_up else None
        return Reading(
            _completed(table.iloc[order]),
            self._measure(table),
            self._notes(skipped),
            [*dict.fromkeys(grid.warnings + self._warnings())],
            as_of=yesterday() if "date" in self.single else None,
            is_outside=True,
            found=self.found,
            warm_up=None if skipped is None else _completed(skipped),
            has_desks="desk" in self.single or bool(self.roles.measures[0].desk),
        )

    def _measure(self, table: pd.DataFrame) -> str:
        title = self.titles[self.single["pnl"]] if "pnl" in self.single else None
        if title is None or not title.has(RETURNS) or table["var"].median() >= 0.5:
            return "pnl"
        return "log_return" if "log" in title.words else "return"

    def _notes(self, skipped: pd.DataFrame | None) -> list[str]:
        notes = []
        if self.roles.measures[0].desk:
            own = dict.fromkeys(self.titles[one.pnl or 0].text for one in self.roles.measures)
            notes.append(f"each desk has its own column of P&L: {first_few([*own], 5)}")
        elif "pnl" in self.single:
            title = self.titles[self.single["pnl"]]
            notes.append(f"P&L is {'minus ' if title.is_loss else ''}the column {title.text}")
        if "actual" in self.single:
            actual, hypothetical = (self.titles[self.single[kind]] for kind in KINDS)
            notes.append(
                f"{'minus ' if actual.is_loss else ''}{actual.text} is the actual P&L and "
                f"{'minus ' if hypothetical.is_loss else ''}{hypothetical.text} the hypothetical; "
                "the greater count of exceptions decides the supervisory zone"
            )
        notes += [f"{what} {', '.join(titles)}" for what, titles in self.notes.items()]
        if unused := self.roles.unused:
            notes.append(f"columns that are not used: {first_few(unused, 20)}")
        if self.repeated:
            notes.append(
                f"repeats are read once: {self.grid.named(np.array(sorted(self.repeated)))}"
            )
        if skipped is not None:
            rows = counted(skipped.index.nunique(), "row")
            notes.append(f"not scored, as they come before a series' first forecast: {rows}")
        return notes + self.grid.notes

    def _warnings(self) -> list[str]:
        file, for_frtb = self.grid.file, {measure.frtb_es for measure in self.roles.measures}
        warnings = [
            f"{file}: the column {self.titles[at].text} is not tested, as no VaR column has its "
            f"model and level; add that VaR, or pair the two with {self.choices.named('es')} if "
            "their level is the same"
            + (". It is used for the FRTB figure alone" if at in for_frtb else "")
            for at in self.roles.unpaired_es
        ]
        if "date" not in self.single:
            warnings.append(f"{file} has no dates: its rows are taken as weekdays, oldest first")
        return warnings

    def _numbers(self, at: int | None) -> Floats:
        if at is None:
            return np.full(len(self.grid.lines), np.nan)
        return read_numbers(self.grid, at).copy()

    def _gains(self, at: int | None) -> Floats:
        figures = self._numbers(at)
        return 0.0 - figures if at is not None and self.titles[at].is_loss else figures

    def _shared_columns(self) -> pd.DataFrame:
        grid, single = self.grid, self.single
        if "date" in single and self.titles[single["date"]].spelt == "target":
            pending = grid.where(single["date"], is_gap)
            if pending.any() and not pending.all():
                grid.note(
                    f"left out, as their day has not come: {grid.named(np.flatnonzero(pending))}"
                )
                grid.keep_rows(~pending)
        rows = pd.DataFrame({"realized": self._gains(single.get("pnl"))})
        if rows["realized"].isna().all() and not self.choices.in_grid:
            raise InputError(
                f"{grid.place(0, single['pnl'])}: the P&L is blank on every row; fill it"
            )
        defaults: dict[str, Any] = {
            "desk": name_of_file(grid.file),
            "model": "",
            "side": "long",
            "level": np.nan,
            "horizon": self._horizon_of_pnl() or 1,
        }
        for role, default in defaults.items():
            rows[role] = read_labels(grid, single[role], role) if role in single else default
        if "date" in single:
            rows["target"] = read_dates(grid, single["date"]).astype(DAY)
        else:
            counts = rows.groupby([*defaults], dropna=False).cumcount().to_numpy()
            rows["target"] = np.busday_offset(FIRST_MADE_UP_DAY, counts).astype(DAY)
        rows["pit"] = pit = self._numbers(single.get("pit"))
        if (outside := (pit < 0) | (pit > 1)).any():
            place = grid.place(int(outside.argmax()), single["pit"])
            raise InputError(f"{place}: a probability transform lies between 0 and 1; correct it")
        for role in (*KINDS, "rtpl"):
            if role in single:
                rows[role] = self._gains(single[role])
        return rows.rename(columns={"desk": "portfolio", "rtpl": "theoretical"})

    def _horizon_of_pnl(self) -> int | None:
        """What the P&L's title or the user says, if either does."""
        titled = self.titles[self.single["pnl"]].horizon if "pnl" in self.single else None
        given = self.choices.horizon if self.choices.horizon > 1 else None
        if titled and given and titled != given:
            raise InputError(
                f"{self.grid.file}: {self.choices.named('horizon')} is {given}, but the P&L's "
                f"title says {titled}; correct the one that is wrong"
            )
        return titled or given

    def _with_measure(self, shared: pd.DataFrame, measure: Measure) -> pd.DataFrame:
        grid = self.grid
        grid.spelt(self.titles[measure.var].text)
        rows = shared.assign(var=self._numbers(measure.var), es=self._numbers(measure.es))
        if rows["var"].isna().all():
            raise InputError(f"{grid.place(0, measure.var)}: VaR is blank on every row; fill it")
        if measure.frtb_es is not None:
            rows["frtb_es"] = self._numbers(measure.frtb_es)
        if measure.pnl is not None:
            outcomes = [name for name in ("realized", *KINDS) if name in rows]
            rows = rows.assign(**dict.fromkeys(outcomes, self._gains(measure.pnl)))
            rows["horizon"] = self.titles[measure.pnl].horizon or rows["horizon"]
            rows["portfolio"] = measure.desk or rows["portfolio"]
        if measure.is_short:
            gains = [name for name in ("realized", *KINDS, "theoretical") if name in rows]
            rows[gains], rows["side"], rows["pit"] = 0.0 - rows[gains], "short", 1 - rows["pit"]
            what = "the short side is tested on minus the P&L, with"
            self.notes[what][self.titles[measure.var].text] = None
        for flag in measure.flags:
            rows[f"flag {flag.column}"] = read_flags(grid, flag.column)
        names = {
            one: "-".join(filter(None, [one, measure.name])) or "VaR"
            for one in rows["model"].unique()
        }
        return rows.assign(model=rows["model"].map(names), level=measure.level or rows["level"])

    def _series(self, rows: pd.DataFrame, measure: Measure) -> pd.DataFrame:
        """One key's rows by date, with origins, and its forecasts positive for a loss."""
        rows = self._in_order(rows)
        key, days = tuple(rows[name].iloc[0] for name in KEY), rows["target"].to_numpy()
        if self._covers_horizon_of_var(rows, measure):
            key, rows["horizon"] = (*key[:-1], measure.horizon), measure.horizon
            what = f"P&L is taken to cover {measure.horizon} days, like"
            self.notes[what][self.titles[measure.var].text] = None
        horizon = int(key[-1])
        for name, at in (("var", measure.var), ("es", measure.es), ("frtb_es", measure.frtb_es)):
            if at is not None:
                sign = self._sign(at, rows[name].to_numpy())
                titled = self.titles[at].horizon or measure.horizon or horizon
                if sign < 0 or titled != horizon:
                    rows[name] *= sign * math.sqrt(horizon / titled)
        if measure.horizon not in (None, horizon):
            message = (
                f"{self.titles[measure.var].text} covers {counted(measure.horizon or 1, 'day')} "
                f"and the P&L {horizon}, so it is scaled by the root of time {span(days)}; unless "
                "it was made in that way, give a VaR and a P&L of one horizon, or another title"
            )
            self.found.append((key, Finding.over(Kind.SCALED, days, message)))
        for column, of in measure.flags:
            title = self.titles[column].text
            if finding := disagreement(rows, rows[f"flag {column}"].to_numpy(), of, title):
                self.found.append((key, finding))
            self.notes["the exceptions are checked against"][title] = None
        dates = days.astype("M8[D]")
        before = np.busday_offset(dates[0], np.arange(-horizon, 0), roll="forward")
        rows["origin"] = np.append(before, dates)[: len(dates)].astype(DAY)
        return rows

    def _covers_horizon_of_var(self, rows: pd.DataFrame, measure: Measure) -> bool:
        """Whether a P&L of which nothing is said is plainly not daily, beside a longer VaR."""
        is_said = "horizon" in self.single or measure.pnl is not None or self._horizon_of_pnl()
        if is_said or (measure.horizon or 1) == 1:
            return False
        pnl, days = rows["realized"].to_numpy(), rows["target"].to_numpy()
        return bool(np.isnan(pnl).all()) or not are_daily(days) or overlap_of(pnl) > 0.3

    def _in_order(self, rows: pd.DataFrame) -> pd.DataFrame:
        days = rows["target"].to_numpy()
        if (days[1:] > days[:-1]).all():
            return rows.copy()
        rows = rows.sort_values("target", kind="stable")
        self.repeated.update(rows.index[rows.duplicated()])
        rows = rows.drop_duplicates()
        if (repeated := rows["target"].duplicated().to_numpy()).any():
            second = int(repeated.argmax())
            lines = [self.grid.row_number(int(row)) for row in rows.index[second - 1 : second + 1]]
            keys = ["desk"] if self.choices.in_grid else ["model", "desk"]
            raise InputError(
                f"{self.grid.file}, row {lines[1]}: {rows['target'].iloc[second]:%Y-%m-%d} has "
                f"other figures in row {lines[0]}; keep one, or name the column that tells them "
                f"apart with {' or '.join(map(self.choices.named, keys))}"
            )
        return rows.copy()

    def _sign(self, at: int, values: Floats) -> int:
        """1 if the column writes a loss as a positive number, and -1 if as a negative one."""
        above, below = np.count_nonzero(values > 0), np.count_nonzero(values < 0)
        is_mixed, stated = min(above, below) > _MIXED * (above + below), self.choices.var_sign
        word, named = "positive" if above >= below else "negative", self.choices.named
        if stated and stated != word and not is_mixed and above + below:
            raise InputError(
                f"{self.grid.place(0, at)}: nearly all the figures have the other sign than "
                f"{named('var_sign', stated)}; correct it, or leave it out"
            )
        if is_mixed and not stated:
            raise InputError(
                f"{self.grid.place(0, at)}: the figures have both signs; say which a loss has "
                f"with {named('var_sign', 'positive')} or {named('var_sign', 'negative')}"
            )
        self.notes[f"a loss is a {stated or word} number in"][self.titles[at].text] = None
        return 1 if (stated or word) == "positive" else -1


def _completed(table: pd.DataFrame) -> pd.DataFrame:
    var, realized = table["var"].to_numpy(), table["realized"].to_numpy()
    table = table.assign(
        hit=hit_column(realized, var),
        status=np.where(np.isnan(var), "failed", "ok"),
    )
    figures = ["origin", "target", "var", "es", "realized", "hit", "status", "pit"]
    further = [name for name in FURTHER if name in table]
    return table[[*KEY, *figures, *further]].reset_index(drop=True)
