"""Hashes of all that determines a block: the code, the options and the data up to its end."""

import functools
import hashlib
import importlib.metadata
import sys
from pathlib import Path

import numpy as np
from llvmlite import binding

import varcli
from varcli.backtest.task import Task
from varcli.portfolio.book import Book
from varcli.portfolio.timeline import Timeline

_PACKAGE = Path(varcli.__file__).parent
_LIBRARIES = ("numpy", "scipy", "numba", "arch")


def digest(*parts: object) -> str:
    """Hash arrays by their bytes, and anything else by its `repr`."""
    hashed = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            hashed.update(repr(part.shape).encode())
            hashed.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
        else:
            hashed.update(repr(part).encode())
    return hashed.hexdigest()


@functools.cache
def code_versions() -> dict[str, str]:
    """What must be equal on two machines for them to share the work."""
    files = sorted(
        path
        for part in ("numerics", "risk", "instruments", "models", "portfolio", "backtest")
        for path in (_PACKAGE / part).rglob("*.py")
    )
    return {
        "varcli's source": digest(*(path.read_text(encoding="utf-8") for path in files))[:12],
        "python": "{}.{}".format(*sys.version_info),
        **{name: importlib.metadata.version(name) for name in _LIBRARIES},
    }


@functools.cache
def processor() -> str:
    return str(binding.get_host_cpu_name())


def slot_id(task: Task) -> str:
    """Hash a task's settings, the code and the processor, which sets the order of sums."""
    timeline, size = task.timeline, next(iter(task.models.values())).block
    # An asset that comes later is no part of this block, and `data_id` has the others.
    request = task.request._replace(portfolio=timeline.portfolio._replace(assets=()))
    setting = (request, task.family, task.schedule, task.days.start, size, task.is_tonights)
    # A first option brings estimators that the stored checkpoint lacks.
    has_options = bool(timeline.book.pricing.curved)
    return digest(code_versions(), processor(), timeline.seed, setting, has_options)


def data_id(task: Task, stop: int) -> str:
    """Hash the prices and positions that forecasts before `stop` and their outcomes depend on."""
    timeline, book, days = task.timeline, task.timeline.book, np.arange(task.days.start, stop)
    (positions, factors), table = _arrived(book, stop - 1), book.table
    rows, last = np.unique(book.holding_rows[days]), book.calendars.rows[stop - 1]
    parts: list[object] = [book.assets[:positions], book.holdings.dates[rows], book.trades[:stop]]
    parts += [book.holdings.amounts[rows, :positions], book.holdings.held[rows, :positions]]
    parts += [np.minimum(table.known_from[:factors], last + 1), book.calendars.places[:stop]]
    parts += [book.calendars.counted[np.unique(book.calendars.of_day[days]), : last + 1]]
    if not task.is_tonights:  # `pit` rests on the outcomes
        parts += [timeline.targets(days, 1), timeline.next_returns[days]]
    seen = len(book.dates) if task.in_sample else stop
    if table.ranges is not None and any(model.needs().ranges for model in task.models.values()):
        ranges = table.ranges[: book.calendars.rows[seen - 1], :factors]
        parts += [] if np.isnan(ranges).all() else [ranges]
    return digest(history_id(timeline, seen), *parts)


@functools.lru_cache(maxsize=64)
def history_id(timeline: Timeline, days: int) -> str:
    """Hash the first `days` days of a portfolio's history, on the positions that it had by then."""
    book, table = timeline.book, timeline.book.table
    (positions, factors), rows = _arrived(book, days - 1), book.calendars.rows[days - 1] + 1
    instruments = [priced for at, priced in book.pricing.instruments.items() if at < positions]
    indices = table.indices[:rows, :factors]
    return digest(
        table.factors[:factors],
        table.dates[:rows],
        table.levels[:rows, :factors].T,
        table.moves[: rows - 1, :factors] if table.of_returns else (),
        *(() if np.array_equal(indices, table.levels[:rows, :factors]) else [indices]),
        table.rates[:rows, : table.rate_of[:factors].max() + 1],
        instruments,
        *([book.pricing.time_decay] if instruments else []),
        *(own.prices[:rows] for own in book.pricing.prices_behind(instruments).values()),
        timeline.own_returns[: days - 1],
        timeline.bases[:days],
        *(regressor.known_on(table.dates[:rows]) for regressor in book.regressors.values()),
    )


def parts_id(task: Task) -> str:
    """Hash what is asked of the last day, beyond its positions, such as how to break it down."""
    groups = task.timeline.groups.items() if task.is_tonights else ()
    pieces = (piece for name, group in groups for piece in (name, *group))
    return digest(type(task.timeline).__name__, *pieces)


def _arrived(book: Book, day: int) -> tuple[int, int]:
    """How many positions it has held up to that day, and how many factors those need."""
    ever = np.flatnonzero(book.holdings.held[: book.holding_rows[day] + 1].any(axis=0))
    columns = np.arange(len(book.table.factors))[book.pricing.select(ever).columns]
    return int(ever.max(initial=0)) + 1, int(columns.max(initial=0)) + 1
