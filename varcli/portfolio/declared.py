"""The experiment's instruments by the names that portfolios hold, and the series behind them."""

import re
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase

from varcli.errors import InputError
from varcli.instruments.future import Future
from varcli.market.exchange import Rates
from varcli.market.spec import DataSpec
from varcli.risk.instrument import Contract, Need, Pricer, Setting, Use

_WILD = re.compile(r"[*?\[]")


class Declared:
    """A name outranks a pattern, and a longer pattern a shorter one. Letter case does not count."""

    def __init__(
        self,
        instruments: Mapping[str, Contract],
        data: DataSpec,
        rates: Rates,
        places: Mapping[str, str] = {},
    ) -> None:
        """`places` has the rows of those that a file of positions describes."""
        self.instruments, self._rates, self._places = dict(instruments), rates, places
        self._curves = {name: spec.curve() for name, spec in data.curves.items()}
        self._rolled = {name.casefold() for name in data.rolls}
        self._names = {name.casefold(): name for name in instruments}
        self._patterns = [one for one in instruments if _WILD.search(one) and one not in places]
        self._patterns.sort(key=len, reverse=True)

    def entry(self, name: str) -> str | None:
        """The name or the pattern under which it is declared. No pattern takes in cash."""
        if name in self.instruments:
            return name
        if (folded := name.casefold()) in self._names:
            return self._names[folded]
        if folded == "cash" or self._rates.knows(name.removesuffix(" cash")):
            return None
        return next((one for one in self._patterns if fnmatchcase(folded, one.casefold())), None)

    def is_from_a_file(self, name: str) -> bool:
        return name in self._places

    def error(self, name: str, message: str) -> InputError:
        """One that points at where the instrument's terms are."""
        if self.is_from_a_file(name):
            return InputError(f"{self._places[name]}: {message}")
        return InputError(message, ("instruments", self.entry(name) or name))

    def find(self, name: str) -> Contract | None:
        entry = self.entry(name) if self.instruments else None
        return None if entry is None else self.instruments[entry]

    def pricer(self, name: str, instrument: Contract, currency: str) -> Pricer:
        try:
            return instrument.pricer(Setting(name, currency, self._curves, self._is_future))
        except InputError as error:
            raise self.error(name, f"{name}: {error}") from None

    def behind(self, need: Need) -> list[str]:
        """Its name, and while that is a future's, the underlying. The last is a series."""
        names = [need.series]
        while need.use is Use.PRICE and isinstance(future := self.find(names[-1]), Future):
            if not future.underlying or future.underlying.casefold() in map(str.casefold, names):
                break
            names.append(future.underlying)
        return names

    def needs(self, name: str) -> list[Need]:
        """Of the instrument with that name, with each future among them as its underlying.

        The curve of a currency that it does not state itself is not among them.
        """
        if (instrument := self.find(name)) is None:
            return []
        needs = self.pricer(name, instrument, instrument.currency or "").needs
        return [Need(self.behind(need)[-1], need.use) for need in needs]

    def series_behind(self, name: str) -> list[str]:
        """All that it may read, with the futures that it is on."""
        instrument = self.find(name)
        needs = self.pricer(name, instrument, "").needs if instrument else ()
        return [series for need in needs for series in self.behind(need)]

    def uses(self, held: Iterable[str]) -> dict[str, Use]:
        """The series that serve as rates, yields or volatilities to a curve or to those held."""
        uses = {series: Use.RATE for curve in self._curves.values() for series in curve.series}
        needs = (need for name in held for need in self.needs(name))
        return uses | {series: use for series, use in needs if use is not Use.PRICE}

    def _is_future(self, name: str) -> bool:
        return name.casefold() in self._rolled or isinstance(self.find(name), Future)
