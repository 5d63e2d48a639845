"""A portfolio's positions checked against its file's own figures, and what is said of the gaps."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from varcli.arrays import Dates, Floats, Ints
from varcli.errors import InputError
from varcli.instruments.bond import Bond
from varcli.instruments.future import Future
from varcli.instruments.option import Option
from varcli.market.alignment import rows_on
from varcli.market.key_types import EVERY
from varcli.market.reading.currencies import codes_of, major_unit
from varcli.market.series import Series
from varcli.portfolio.as_traded import split_factors
from varcli.portfolio.assets import Assets
from varcli.portfolio.cures import gap_and_cures
from varcli.portfolio.reading.cells import OwnFigures
from varcli.portfolio.reading.listed import Checks, Listed
from varcli.portfolio.reconciling import NEWEST, PER_100, THOUSANDS, Position, Reading
from varcli.portfolio.sizes import stated_size
from varcli.portfolio.spec import PortfolioSpec
from varcli.risk.instrument import Contract
from varcli.wording import first_few

_SAME_DAY = 0.005
_MOST_FOR_THE_DAY = 50  # rows


class Checker:
    """It gathers, by asset, what the file's figures show."""

    def __init__(
        self,
        listed: Listed,
        checks: Checks,
        spec: PortfolioSpec,
        assets: Assets,
        series: Sequence[Series | None],
    ) -> None:
        self.listed, self.checks, self.spec, self.assets = listed, checks, spec, assets
        self.grid, self.series, self.names = listed.grid, series, listed.positions.assets
        self.multipliers: dict[str, float] = {}
        self.currencies: dict[str, str] = {}  # where the file's first is only that of its figures
        self.as_traded: dict[str, bool] = {}
        self.valued: set[str] = set()  # those whose value bears their size out
        self._readings: dict[str, list[str]] = defaultdict(list)
        self._doubts: list[str] = []
        self.day = self._day_of_prices() if checks.days is None else None
        days = checks.days if self.day is None else np.full(len(checks.rows), self.day)
        order = (
            checks.assets.argsort(kind="stable")
            if days is None
            else np.lexsort([days, checks.assets])
        )
        self._last = None if days is None else days.max()
        for own in np.split(order, np.flatnonzero(np.diff(checks.assets[order])) + 1):
            self._check(own, None if days is None else days[own])
        if self._doubts:
            more = len(self._doubts) - 1
            self.grid.warnings.append(self._doubts[0] + (f". {more:,} more differ" if more else ""))

    def notes(self) -> Iterator[str]:
        for reading, names in self._readings.items():
            yield f"{self.grid.file}: by its own figures, {reading}: {first_few(names, 5)}"

    def _day_of_prices(self) -> np.datetime64 | None:
        """Of a file without a date: the last day on which most of its prices were the data's."""
        checks = self.checks
        with np.errstate(all="ignore"):
            own = np.where(
                checks.own.prices > 0, checks.own.prices, checks.own.values / checks.units
            )
        firsts = np.unique(checks.assets, return_index=True)[1][:_MOST_FOR_THE_DAY].tolist()
        each = ((self.series[checks.assets[at]], own[at]) for at in firsts if own[at] > 0)
        priced = [(series.without_blanks(), price) for series, price in each if series]
        if len(priced) < 2:
            return None
        days = max((series.dates for series, _ in priced), key=lambda dates: dates[-1])
        ratios = np.array([one.levels[rows_on(one.dates, days)] / price for one, price in priced])
        gaps = np.minimum(np.abs(ratios - 1), _SAME_DAY)
        best = len(days) - 1 - int(gaps.sum(axis=0)[::-1].argmin())
        agreeing = (gaps[:, best] < _SAME_DAY).sum()
        return days[best] if agreeing > max(len(priced) / 2, 1) else None

    def _check(self, own: Ints, days: Dates | None) -> None:
        number = int(self.checks.assets[own[0]])
        name, series = self.names[number], self.series[number]
        if (found := self._position(name, series, own, days)) is None:
            return
        position, own = found
        splits = series.splits if series and position.days is not None else ()
        factors = split_factors(splits, position.days) if position.days is not None else np.ones(1)
        ways = [False]
        if (factors != 1).any():
            ways = (
                [True, False]
                if self.spec.units_adjusted is None
                else [not self.spec.units_adjusted]
            )
        tried = []
        for as_traded in ways:
            by = factors if as_traded else 1.0
            one = replace(position, prices=position.prices / by, values=position.values / by)
            tried.append((as_traded, one, self._read(name, one)))
        as_traded, position, reading = min(tried, key=lambda one: np.abs(one[2].gaps).sum())
        if len(ways) > 1 and series:
            self.as_traded[name] = as_traded
        self._judge(name, position, reading, self.checks.rows[own])
        self._adopt(name, position, reading)

    def _position(
        self, name: str, series: Series | None, own: Ints, days: Dates | None
    ) -> tuple[Position, Ints] | None:
        """With the rows that can be checked, if there are any."""
        instrument, figures = self.assets.instrument(name), self.checks.own.of(own)
        units, prices = self.checks.units[own], np.where(figures.prices > 0, figures.prices, np.nan)
        if not (series or isinstance(instrument, Future | Option | Bond)):
            return None
        size = self._said(name) or self.listed.positions.multipliers.get(name) or 1.0
        money = _money(figures, np.abs(units) * prices, size, instrument)
        if self.spec.kind == "units" and (short := (money < 0) & (units > 0)).any():
            place = self.grid.row_place(self.checks.rows[own[short.argmax()]])
            raise InputError(
                f"{place}: the value of {name} is negative, and its units are not; write a short "
                "position as a negative number, or give the column that marks it as `side` in "
                "`columns`"
            )
        with np.errstate(all="ignore"):
            values = np.where(money * units != 0, np.abs(money / units), np.nan)
        kept = (units != 0) & ~(np.isnan(prices) & np.isnan(values))
        if not kept.any():
            return None
        days = None if days is None else days[kept]
        is_newest = np.ones(kept.sum(), bool) if days is None else days == self._last
        is_bond = isinstance(instrument, Bond)
        return Position(
            prices[kept],
            values[kept],
            days,
            is_newest & (self.spec.kind == "units"),
            series,
            self.assets.rates,
            size * (PER_100 if is_bond else 1.0),
            isinstance(instrument, Future | Option),
            is_bond or name in self.listed.bonds,
        ), own[kept]

    def _said(self, name: str) -> float | None:
        """The experiment's size. One for every asset serves where the file states none."""
        usual = (
            None if name in self.listed.positions.multipliers else self.spec.multiplier.get(EVERY)
        )
        return stated_size(name, self.spec, self.assets) or usual

    def _read(self, name: str, position: Position) -> Reading:
        book, positions = self.spec.currency or "", self.listed.positions
        instrument = self.assets.instrument(name)
        fixed = self.assets.source.said_of(name, self.assets.data.currencies)
        fixed = fixed or (instrument.currency if instrument else None)
        fixed = fixed or (position.series.currency if position.series else "")
        signs = self.listed.currencies.get(name, [])
        known = [book, *(codes_of(sign)[0] for sign in (fixed, *signs) if len(codes_of(sign)) == 1)]

        def code(sign: str) -> str:
            return next(
                (one for one in known if one in codes_of(sign)), (codes_of(sign) or [""])[0]
            )

        shown = [*map(code, signs), *filter(None, [book])]
        shown += [major_unit(one)[0] for one in shown]
        own = [code(fixed)] if fixed else [*dict.fromkeys(shown)] or [""]
        return position.read(own, shown, code(positions.value_currencies.get(name, "")))

    def _judge(self, name: str, position: Position, reading: Reading, rows: Ints) -> None:
        """A file without a date is wrong only in what no day of the history explains."""
        doubtful, wrong = position.excess(reading.gaps)
        if doubtful.max() <= 1:
            return
        worst = len(rows) - 1 - int((wrong if wrong.max() > 1 else doubtful)[::-1].argmax())
        stops = wrong.max() > 1 and not self._said(name)
        if stops and self.day is not None and position.series:
            any_day = self._read(name, replace(position, days=None))
            is_plain = (any_day.price.times, any_day.value.times) == (1, position.size)
            stops = not is_plain or np.abs(any_day.gaps).max() > NEWEST[1]
        # Looking for a currency reads every rate, which a mere doubt should not.
        book = self.spec.currency if stops else None
        place = self.grid.row_place(rows[worst])
        is_sized = bool(stated_size(name, self.spec, self.assets))
        message = (
            f"{place}: {gap_and_cures(name, position, reading, worst, book, is_sized)}; "
            "and if the file means something else, such as a cost, set `columns: {ignore: "
            f"[{', '.join(self.checks.titles)}]}}`"
        )
        if stops:
            raise InputError(message)
        self._doubts.append(message)

    def _adopt(self, name: str, position: Position, reading: Reading) -> None:
        has_value = not np.isnan(position.values).all()
        thousands = has_value and reading.value.times == position.size * THOUSANDS
        size = position.size if thousands else reading.value.times
        size *= reading.price.times if has_value else min(reading.price.times, 1.0)
        change = float(f"{size / position.size:.12g}")
        if thousands and self.checks.cash_by_value:
            raise InputError(
                f"{self.grid.file}: the values are in thousands, and so perhaps is the cash; if it "
                "is, end their title with `(000s)`, and if not, give the cash its units"
            )
        if thousands:
            self._readings["the values are in thousands"].append(name)
        if has_value and (position.series or not np.isnan(position.prices).all()):
            self.valued.add(name)
        if change != 1 and (said := self._said(name)):
            if has_value:
                self._doubts.append(
                    f"{self.listed.positions.places[name]}: the value of {name} shows a multiplier "
                    f"of {said * change:g}, and the experiment's {said:g} is used; correct the one "
                    "that is wrong"
                )
        elif change != 1:
            stated = self.listed.positions.multipliers.get(name, 1.0)
            self.multipliers[name] = size = float(f"{stated * change:.12g}")
            what = "the prices are for 100 units, or in pence"
            self._readings[what if change == PER_100 else f"the contract size is {size:g}"].append(
                name
            )
        self._adopt_currency(name, reading)

    def _adopt_currency(self, name: str, reading: Reading) -> None:
        stated = codes_of(self.listed.positions.currencies.get(name, ""))
        if stated and reading.currency not in stated:
            converted = {reading.price.currency, reading.value.currency} & {*stated}
            if converted or major_unit(stated[0])[0] == reading.currency:
                self.currencies[name] = reading.currency
                self._readings[f"the data's prices are in {reading.currency}"].append(name)


def _money(
    figures: OwnFigures, at_price: Floats, size: float, instrument: Contract | None
) -> Floats:
    """By row: the whole amount behind the position, where the file shows it.

    A future's value is mostly its gain so far, and a geared fund's notional is not its value.
    """
    values, notionals = figures.values, np.where(figures.notionals != 0, figures.notionals, np.nan)
    if isinstance(instrument, Option):
        return values
    if isinstance(instrument, Future) or size > 1:
        in_full = np.where(np.abs(values) > 0.5 * size * at_price, values, np.nan)
        return np.where(np.isnan(notionals), in_full, notionals)
    is_partial = ~(np.abs(values) > 0) | (np.abs(values) < 0.5 * at_price)
    return np.where(is_partial & ~np.isnan(notionals), notionals, values)
