"""A file of dates, P&L and VaR to a forecasts table like a run's."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from varcli.arrays import Floats
from varcli.errors import InputError
from varcli.evaluation.hits import hit_column
from varcli.evaluation.series import FURTHER, KINDS
from varcli.external.columns import LOSSES, RETURNS, Choices, Measure, Roles, find_roles
from varcli.external.screening import doubts, holes, sign_of
from varcli.gates.limit_use import Record
from varcli.market.reading.cells import tidy
from varcli.market.reading.date_columns import date_column
from varcli.market.reading.dates import read_dates
from varcli.market.reading.grid import Grid
from varcli.market.reading.naming import name_of_file
from varcli.market.reading.numbers import read_numbers
from varcli.market.reading.table import FIRST_MADE_UP_DAY
from varcli.options import as_level
from varcli.tables import DAY, KEY


@dataclass
class Reading:
    forecasts: pd.DataFrame
    measure: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    as_of: str | None = None  # every P&L up to this day should be known
    measure_is_known: bool = False  # it was recorded or stated, and not taken from a title
    values: dict[str, float] = field(default_factory=dict)  # the newest net assets, by portfolio
    record: Record | None = None  # varcli's own rows, if they have each day's net assets


def yesterday() -> str:
    return str(date.today() - timedelta(days=1))


def read_forecasts(grid: Grid, choices: Choices) -> Reading:
    """A row is a day: its P&L, and the VaR that was forecast for it."""
    if grid.header is None:
        raise InputError(f"{grid.file}: the columns have no titles; add a row like Date,PnL,VaR")
    roles = find_roles(grid.file, grid.header, choices)
    shared, title = _shared_columns(grid, roles, choices), grid.header[roles.single["pnl"]]
    notes = [f"P&L is the column {title}"]
    if title.casefold() in LOSSES:
        shared["realized"] *= -1
        notes = [f"P&L is minus the column {title}"]
    if "actual" in roles.single:
        actual, hypothetical = (grid.header[roles.single[kind]] for kind in KINDS)
        notes.append(
            f"{actual} is the actual P&L and {hypothetical} the hypothetical; "
            "the greater count of exceptions decides the supervisory zone"
        )
    for_frtb = {roles.frtb_es.get(measure.name) for measure in roles.measures}
    warnings = [
        f"{grid.file}: the column {grid.header[at]} is not tested, as no VaR column has its model "
        "and level; add that VaR, or pair the two with --es if their level is the same"
        + (". It is used for the FRTB figure alone" if at in for_frtb else "")
        for at in roles.unpaired_es
    ]
    if not (dated := "date" in roles.single or date_column(grid) is not None):
        warnings.append(f"{grid.file} has no dates: its rows are taken as weekdays, oldest first")
    found: dict[str, dict[str, None]] = defaultdict(dict)
    series = []
    for measure in roles.measures:
        grid.spelt(grid.header[measure.var])
        rows = _with_measure(grid, shared, measure)
        if (frtb_es := roles.frtb_es.get(measure.name)) is not None:
            rows["frtb_es"] = _numbers(grid, frtb_es)
        for _, own in rows.groupby(KEY, sort=False):
            one = _in_order(grid, own)
            for name, at in (("var", measure.var), ("es", measure.es), ("frtb_es", frtb_es)):
                if at is not None:
                    sign = _sign(grid, at, one[name].to_numpy(), choices.var_sign)
                    one[name] *= sign
                    word = "positive" if sign > 0 else "negative"
                    found[f"a loss is a {word} number in"][grid.header[at]] = None
            portfolio, model, _, level, horizon = one[KEY].iloc[0]
            pnl, var, es = one[["realized", "var", "es"]].to_numpy().T
            for doubt in doubts(pnl, var, es, level, horizon):
                warnings.append(f"{portfolio}, {model}, {100 * level:g}%: {doubt}")
            if horizon == 1 and (hole := holes(one["target"].to_numpy("datetime64[D]"))):
                warnings.append(f"{portfolio}: {hole}")
            series.append(one)
    notes += [f"{what} {', '.join(titles)}" for what, titles in found.items()]
    notes, warnings = notes + grid.notes, [*dict.fromkeys(grid.warnings + warnings)]
    table = pd.concat(series, ignore_index=True)
    if choices.levels and not table["level"].isin(choices.levels).any():
        raise InputError(
            f"{grid.file}: no row has the level of --level; correct it, or leave it out"
        )
    order = table.groupby("portfolio", sort=False).ngroup().to_numpy().argsort(kind="stable")
    is_return = title.casefold() in RETURNS and table["var"].median() < 0.5
    table, unit = _completed(table.iloc[order]), "return" if is_return else "pnl"
    return Reading(table, unit, notes, warnings, as_of=yesterday() if dated else None)


def _numbers(grid: Grid, at: int | None) -> Floats:
    if at is None:
        return np.full(len(grid.columns[0]), np.nan)
    return read_numbers(grid, at).copy()


def _shared_columns(grid: Grid, roles: Roles, choices: Choices) -> pd.DataFrame:
    single = roles.single
    rows = pd.DataFrame({"realized": _numbers(grid, single["pnl"])})
    if rows["realized"].isna().all():
        raise InputError(f"{grid.place(0, single['pnl'])}: the P&L is blank on every row; fill it")
    defaults: dict[str, Any] = {
        "desk": name_of_file(grid.file),
        "model": "",
        "side": "long",
        "level": np.nan,
    }
    for role, default in (defaults | {"horizon": choices.horizon}).items():
        rows[role] = _labels(grid, single[role], role) if role in single else default
    at = single.get("date", date_column(grid))
    if at is None:
        counts = rows.groupby([*defaults, "horizon"], dropna=False).cumcount().to_numpy()
        rows["target"] = np.busday_offset(FIRST_MADE_UP_DAY, counts).astype(DAY)
    else:
        rows["target"] = read_dates(grid, at).astype(DAY)
    rows["pit"] = pit = _numbers(grid, single.get("pit"))
    if (outside := (pit < 0) | (pit > 1)).any():
        place = grid.place(int(outside.argmax()), single["pit"])
        raise InputError(f"{place}: a probability transform lies between 0 and 1; correct it")
    for role in (*KINDS, "rtpl"):
        if role in single:
            rows[role] = _numbers(grid, single[role])
    return rows.rename(columns={"desk": "portfolio", "rtpl": "theoretical"})


def _labels(grid: Grid, at: int, role: str) -> list[Any]:
    texts = grid.text(at).to_pylist()
    parsers: dict[str, Callable[[str], Any]] = {
        "level": _level,
        "horizon": _horizon,
        "side": _side,
    }
    parse, parsed = parsers.get(role, tidy), {}
    spellings: dict[str, Any] = {}
    for text in dict.fromkeys(texts):
        try:
            if not text:
                raise ValueError("fill it in on every row")
            parsed[text] = parse(grid.spelt(text))
            # Two spellings would silently make two shorter series.
            first = spellings.setdefault(tidy(text).casefold().rstrip("."), parsed[text])
            if first != parsed[text]:
                raise ValueError(f"it is also written '{first}': spell it in one way")
        except ValueError as error:
            place = grid.place(texts.index(text), at)
            raise InputError(f"{place}: the {role} is '{text[:40]}'; {error}") from None
    return [parsed[text] for text in texts]


def _level(text: str) -> float:
    return as_level("".join(text.replace(",", ".").split()))


def _horizon(text: str) -> int:
    if not (whole := re.sub(r"[.,]0+$", "", text)).isdecimal() or not 0 < float(whole) < 10_000:
        raise ValueError("it must be a whole number of days, from 1")
    return int(whole)


def _side(text: str) -> str:
    if text.casefold() not in ("long", "short"):
        raise ValueError("it must be long or short")
    return text.casefold()


def _with_measure(grid: Grid, shared: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    rows = shared.assign(var=_numbers(grid, measure.var), es=_numbers(grid, measure.es))
    if rows["var"].isna().all():
        raise InputError(f"{grid.place(0, measure.var)}: VaR is blank on every row; fill it")
    names = {m: "-".join(filter(None, [m, measure.name])) or "VaR" for m in rows["model"].unique()}
    return rows.assign(model=rows["model"].map(names), level=measure.level or rows["level"])


def _in_order(grid: Grid, rows: pd.DataFrame) -> pd.DataFrame:
    """By date, with origins, and from the first forecast: the days before it are its warm-up."""
    rows = rows.sort_values("target", kind="stable").drop_duplicates()
    if (repeated := rows["target"].duplicated().to_numpy()).any():
        second = int(repeated.argmax())
        lines = [grid.row_number(int(row)) for row in rows.index[second - 1 : second + 1]]
        raise InputError(
            f"{grid.file}, row {lines[1]}: {rows['target'].iloc[second]:%Y-%m-%d} has other "
            f"figures in row {lines[0]}; keep one, or name the column that tells them apart with "
            "--model or --desk"
        )
    days, horizon = rows["target"].to_numpy("datetime64[D]"), int(rows["horizon"].iloc[0])
    before = np.busday_offset(days[0], np.arange(-horizon, 0), roll="forward")
    rows = rows.assign(origin=np.append(before, days)[: len(days)].astype(DAY))
    stated = np.flatnonzero(rows["var"].notna())
    return rows.iloc[stated[0] :].copy() if len(stated) else rows


def _sign(grid: Grid, at: int, values: Floats, stated: str | None) -> int:
    found = sign_of(values)
    if stated:
        if found and np.any(values != 0) and (found > 0) != (stated == "positive"):
            raise InputError(
                f"{grid.place(0, at)}: nearly all the figures have the other sign than "
                f"--var-sign {stated}; correct it, or leave it out"
            )
        return 1 if stated == "positive" else -1
    if not found:
        raise InputError(
            f"{grid.place(0, at)}: the figures have both signs; say which a loss has with "
            "--var-sign positive or --var-sign negative"
        )
    return found


def _completed(table: pd.DataFrame) -> pd.DataFrame:
    var, realized = table["var"].to_numpy(), table["realized"].to_numpy()
    table = table.assign(
        hit=hit_column(realized, var),
        status=np.where(np.isnan(var), "failed", "ok"),
    )
    figures = ["origin", "target", "var", "es", "realized", "hit", "status", "pit"]
    further = [name for name in FURTHER if name in table]
    return table[[*KEY, *figures, *further]].reset_index(drop=True)
