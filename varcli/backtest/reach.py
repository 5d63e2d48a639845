"""The days that a plan's forecasts depend on, in which no cell of the data may be faulty."""

from collections.abc import Iterator, Sequence

import numpy as np

from varcli.arrays import Dates
from varcli.backtest.estimates import MOST_RECALLS
from varcli.backtest.task import Task
from varcli.errors import InputError
from varcli.market.reading.faults import Fault, refuse_any
from varcli.portfolio.book import Book, Trading
from varcli.wording import first_few, plural

_MOST_SHOWN = 3
_MOST_ODD_DAYS = 0.01  # of a window


def require_sound_days(books: Sequence[Book], tasks: Sequence[Task]) -> list[str]:
    """Refuse a fault that any forecast or outcome depends on. Returns a warning of the others."""
    doubtful = {book.name: book for book in books if book.faults or book.trading}
    for task in tasks if doubtful else ():
        if book := doubtful.get(task.timeline.position.name):
            first, last = book.dates[[*days_used(task, book)]]
            refuse_any(fault for fault in book.faults if fault.touches(first, last))
            if book.trading:
                _require_held_assets(task, book, book.trading)
    every = (book.faults_of(np.arange(len(book.assets))) for book in doubtful.values())
    unused = sorted({fault for faults in every for fault in faults})
    horizon = max(tasks[0].request.horizons)
    cut_short = (line for book in doubtful.values() for line in _cut_short(book, horizon))
    return [*([_warning(unused)] if unused else []), *cut_short, *_other_calendars(tasks)]


def _other_calendars(tasks: Sequence[Task]) -> Iterator[str]:
    """A traded book has one calendar, on which the assets that it held at the time set each day."""
    found: dict[str, list[Dates]] = {}
    for task in tasks:
        timeline = task.timeline
        if timeline.trading and timeline.trading.odd_days:
            days = np.array(task.used_days)
            firsts = np.maximum(days - (task.window or len(timeline.dates)), 0)
            odd = timeline.trading.odd_days.between(firsts, days) > _MOST_ODD_DAYS * (days - firsts)
            if len(dates := timeline.dates[days[odd & ~timeline.empty[days]]]):
                found.setdefault(timeline.position.name, []).append(dates)
    for name, parts in found.items():
        dates = np.unique(np.concatenate(parts))
        yield (
            f"{name}: the windows of {len(dates):,} {plural('origin', len(dates))}, up to "
            f"{dates[-1]}, follow the trading days of assets that it held earlier. That merges "
            "some of its present assets' days, or adds days without a move, so the VaR is not that "
            "of the same positions held throughout; choose the days with `calendar` in `data`"
        )


def _cut_short(book: Book, horizon: int) -> list[str]:
    """An outcome freezes the positions, so an asset that is sold needs prices for some days on."""
    if book.trading is None or horizon == 1:
        return []
    held, ends, newest = book.trading.held, book.trading.known_to, len(book.dates) - 1
    last_held = newest - held[::-1].argmax(axis=0)
    early = np.flatnonzero((last_held < ends) & (ends < np.minimum(last_held + horizon, newest)))
    return [
        f"{book.name}: the prices of {first_few([book.assets[at] for at in early], 5)} end within "
        f"{horizon} days of a sale, so the longer outcomes carry the last one"
    ] * bool(len(early))


def _require_held_assets(task: Task, book: Book, trading: Trading) -> None:
    """An asset needs prices only for the windows and the outcomes of the days that it is held."""
    days = task.days if task.family else task.used_days
    whole_past = any(model.reads_before_window() for model in task.models.values())
    window = len(book.dates) if task.window is None or whole_past else task.window
    ahead, newest = max(task.request.horizons), len(book.dates) - 1
    since = days_used(task, book)[0]
    own_past = any(model.reads_own_past() for model in task.models.values())
    for column in sorted({*trading.faults, *np.flatnonzero(trading.known_from > since).tolist()}):
        held = trading.held[:, column]
        origins = days.start + np.flatnonzero(held[days.start : days.stop])
        # An earlier refit began before today's window, but not before the purchase's.
        bought = np.flatnonzero(~held[: days.start + 1]).max(initial=-1) + 1
        opening = np.where(origins == days.start, max(since, bought - window), origins - window)
        firsts, lasts = np.maximum(opening, 0), np.minimum(origins + ahead, newest)
        if own_past:
            earlier = since + np.flatnonzero(held[since : days.start])
            firsts, lasts = np.append(firsts, earlier), np.append(lasts, earlier + 1)
        starts, ends = book.dates[firsts], book.dates[lasts]
        faults = trading.faults.get(column, ())
        refuse_any(one for one in faults if ((one.last > starts) & (one.first <= ends)).any())
        for origin in origins[np.maximum(origins - window, 0) < trading.known_from[column]][:1]:
            raise _too_young(
                task, book, column, int(origin), int(trading.known_from[column]), window
            )


def _too_young(
    task: Task, book: Book, column: int, day: int, known: int, window: int
) -> InputError:
    asset, needed = book.assets[column], min(window, day)
    what = "prices" if book.currencies[column] == book.currency else "prices and exchange rates"
    later = "move `start` to its first day" if window >= day else "shorten the window"
    return InputError(
        f"{book.name} holds {asset} on {book.dates[day]}, when its {what} give "
        f"{max(day - known, 0):,} returns and {next(iter(task.models))} needs {needed:,}; name a "
        f"series to stand in for it in `data`, as in `proxy: {{{asset}: INDEX}}`, or {later}",
        key=("portfolios", book.name),
    )


def days_used(task: Task, book: Book) -> tuple[int, int]:
    """The first and the last day whose closes the task reads."""
    timeline, newest = task.timeline, len(book.dates) - 1
    if task.in_sample:
        return 0, newest
    last = min(task.days[-1] + max(task.request.horizons), newest)
    # Where prices are an index of returns, each return sets the size of the position ever after.
    sized = timeline.position.drifting or (timeline.in_money and not book.rebalanced)
    whole_past = any(model.reads_before_window() for model in task.models.values())
    if task.window is None or whole_past or (sized and book.of_returns):
        return 0, last
    if task.family:
        recalled = task.schedule.earlier_refits(task.days.start)[:MOST_RECALLS]
        origin = min(recalled, default=task.days.start)
    else:
        origin = task.used_days.start
    return max(origin - task.window, 0), last


def _warning(faults: Sequence[Fault]) -> str:
    places = [fault.message.split("; ")[0] for fault in faults[:_MOST_SHOWN]]
    more = len(faults) - len(places)
    return (
        f"the data has {len(faults):,} {plural('fault', len(faults))} on days that no forecast "
        f"uses: {'; '.join(places)}{f'; and {more:,} more' * bool(more)}"
    )
