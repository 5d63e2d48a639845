"""Positions to the factors that they rest on."""

from collections.abc import Mapping

from varcli.instruments.option import Option
from varcli.market.reading.currencies import major_unit
from varcli.market.series import Series
from varcli.portfolio.assets import Assets
from varcli.risk.batch import Input, Priced
from varcli.risk.factors import Factor
from varcli.risk.instrument import Contract, Need, Use


class Linker:
    """For one book. It gathers the series of its factors, in the order in which they are needed."""

    def __init__(
        self, assets: Assets, currency: str, dated: bool, places: Mapping[str, str]
    ) -> None:
        self.assets, self.currency, self.dated, self.places = assets, currency, dated, places
        self.members: dict[Factor, Series] = {}
        self.own_prices: dict[
            str, Series
        ] = {}  # of its instruments, and of futures that they are on

    def factor(self, series: str, code: str, position: str) -> Factor:
        """That series, converted from the currency `code`."""
        place = self.places.get(position, "")
        member = self.assets.member(series, self.currency or code, self.dated, place)
        factor = Factor(series, member.absolute, "" if code == self.currency else code)
        self.members.setdefault(factor, member)
        return factor

    def priced(self, name: str, instrument: Contract, code: str) -> Priced:
        """`code` is the instrument's currency."""
        pricer = self.assets.declared.pricer(name, instrument, major_unit(code)[0])
        inputs = [self._input(name, need, code) for need in pricer.needs]
        if name not in (one.name for one in inputs):
            self._find_own_prices(name)
        if isinstance(instrument, Option) and not (
            instrument.volatility or name in self.own_prices
        ):
            raise self.assets.declared.error(
                name,
                f"{name} has no `volatility`, and no prices of its own that would imply one; give "
                "it a series such as VIX, or a number such as 20%. For a file of positions, set "
                f"`columns: {{volatilities: {{{instrument.underlying}: VIX}}}}` on its portfolio",
            )
        return Priced(name, instrument, pricer, (*inputs, self._currency(name, code, code)))

    def _input(self, name: str, need: Need, code: str) -> Input:
        *futures, series = self.assets.declared.behind(need)
        contract = next((future for future in futures if self._find_own_prices(future)), "")
        if money := self.assets.cash_in(series):
            if money == major_unit(code)[0] or not code:
                raise self.assets.declared.error(
                    name,
                    f"{name} is on {money}, whose price in its own currency never moves; give it "
                    "the other one as its `currency`",
                )
            if contract:
                raise self.assets.declared.error(
                    name,
                    f"{contract} has prices of its own, so its `underlying` must be a series in "
                    f"the price files, and {money} is a currency; add that exchange rate there",
                )
            return self._currency(name, money, need.series)
        factor = self.factor(series, self.currency, name)
        if self.members[factor].returns is not None:
            raise self.assets.declared.error(
                name,
                f"{name} is priced from the level of {series}, and the data has only its returns; "
                "give `prices`",
            )
        return Input(need.series, need.use, factor, contract=contract)

    def _currency(self, position: str, code: str, name: str) -> Input:
        (major, minor), (home, home_minor) = major_unit(code), major_unit(self.currency)
        if major == home:
            return Input(name, Use.PRICE, None, home_minor / minor, True)
        factor = self.factor(self.assets.cash_name(major), major, position)
        return Input(name, Use.PRICE, factor, 1 / minor, True)

    def _find_own_prices(self, name: str) -> bool:
        if series := self.assets.own_prices(name):
            self.own_prices[name] = series
        return series is not None
