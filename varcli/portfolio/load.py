"""An experiment's `data` and `portfolios` to its books."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

import numpy as np

from varcli.errors import InputError, Key, suggest
from varcli.market.alignment import align
from varcli.market.datasets.source import open_dataset
from varcli.market.dividends import dividend_warnings
from varcli.market.exchange import Rates
from varcli.market.files import open_files
from varcli.market.key_types import EVERY
from varcli.market.ranges import range_notes
from varcli.market.reading.faults import refuse_any
from varcli.market.regressors import read_regressors, silences
from varcli.market.screening import screen
from varcli.market.source import Source
from varcli.market.spec import DataSpec
from varcli.market.summary import LeftOut, SeriesRead, columns_left_out, summarise
from varcli.portfolio.aligning import Aligner
from varcli.portfolio.assets import Assets
from varcli.portfolio.book import Book
from varcli.portfolio.building import Builder
from varcli.portfolio.declared import Declared
from varcli.portfolio.net_assets import read_net_assets
from varcli.portfolio.positions import Positions, inline_positions
from varcli.portfolio.reading.files import described_in, read_files, require_none_left_out
from varcli.portfolio.settling import settled
from varcli.portfolio.spec import PortfolioSpec
from varcli.portfolio.staleness import late_positions
from varcli.risk.instrument import Contract, Use

_NO_RATES = DataSpec.model_construct()


@dataclass(frozen=True, eq=False)
class Market:
    """The books of an experiment, and what is known about the data behind them."""

    books: list[Book]
    builder: Builder
    warnings: list[str]
    inputs: dict[str, str]  # file to its SHA-256
    notes: list[str]  # how files were read, for the manifest
    caveat: str  # the SIMULATED label with the fetch command, when a stand-in was used
    series_read: list[SeriesRead]
    columns_left_out: list[LeftOut]
    proxies: str  # the PROXY label, when a series stands in for part of another
    names: dict[str, bool]  # known series: whether each moves by differences

    @property
    def caveats(self) -> list[str]:
        return [label for label in (self.caveat, self.proxies) if label]


def load_market(
    data: DataSpec,
    portfolios: Mapping[str, PortfolioSpec],
    base: Path,
    *,
    instruments: Mapping[str, Contract] = MappingProxyType({}),
    time_decay: bool = True,
    tolerant: bool = False,
    spellings: Collection[str] = (),
    also: Collection[str] = (),
    watched: Collection[str] = (),
    further: Mapping[str, Contract | None] = MappingProxyType({}),
    ranges: bool = False,
) -> Market:
    """One book for each portfolio, or for each asset when there is none.

    Relative paths start at `base`, the folder of the experiment file. A faulty cell in the sample
    is refused, unless `tolerant`: then the caller must keep off the days in each book's `faults`.
    `spellings` are names by which the rest of the experiment may know an asset's book, and `also`
    further names that it uses, which `Market.names` has if the data knows them. Those that are
    `watched` are screened as if they were held. `further` are assets that a book may be given
    later, with the terms of any instrument that nothing else describes. With `ranges`, the books
    have their assets' daily ranges.
    """
    record, in_experiment = Source(), Declared(instruments, data, Rates(_NO_RATES, base))
    files = read_files(portfolios, data, base, record, in_experiment.find)
    listed = {
        name: files[name].positions if spec.file else inline_positions(spec, ())
        for name, spec in portfolios.items()
        if spec.file or spec.holdings
    }
    net_assets = {
        name: read_net_assets(name, spec.nav, data, base, record)
        for name, spec in portfolios.items()
        if spec.nav is not None
    }
    mentions, rates = [*_mentions(data, portfolios)], Rates(data, base)
    described, places = described_in(files)
    others = {name: one for name, one in further.items() if one and not in_experiment.find(name)}
    declared = Declared({**others, **described, **instruments}, data, rates, places)
    every = not portfolios or any(n not in listed and not s.sum for n, s in portfolios.items())
    held = dict.fromkeys(asset for positions in listed.values() for asset in positions.assets)
    held |= dict.fromkeys(further)
    priced = [name for name in (*held, *(instruments if every else ())) if declared.find(name)]
    others_wanted = [*(name for name, _ in mentions), *also]
    assets = open_assets(data, base, rates, declared, held, priced, others_wanted, every, spellings)
    source, data, uses = assets.source, assets.data, assets.uses
    _require_factors(filter(assets.instrument, priced), assets)
    require_none_left_out(record, {*source.readers, *source.known})

    late, changes = late_positions(portfolios, files, data), list[str]()
    while files:  # each is let go, since they are large
        name = next(iter(files))
        listed[name], notes = settled(files.pop(name), portfolios[name], assets)
        changes += notes
    _require_known(mentions, portfolios, listed, assets)

    usual = data.assets or source.default_assets
    if not portfolios:
        portfolios = {asset: PortfolioSpec.model_construct(units={asset: 1.0}) for asset in usual}
    own = (name for name, spec in portfolios.items() if not spec.sum)
    positions = {
        name: listed.get(name) or inline_positions(portfolios[name], usual) for name in own
    }
    builder = Builder(portfolios, positions, net_assets, Aligner(assets, ranges, time_decay))
    builder.notes |= dict.fromkeys(changes)
    books = [builder.book(name) for name in portfolios]
    unheld = [name for name in watched if name in source.readers and name not in assets.series]
    panels = [*builder.aligner.panels.values()]
    panels += (align([assets.held(name, "")], None, data) for name in dict.fromkeys(unheld))
    series = [*assets.series.values()]
    regressors = read_regressors(source, data, assets.read)
    warnings = source.warnings + screen(panels, series, data, uses) + [*builder.aligner.warnings]
    warnings += [*rates.warnings(), *assets.warnings, *builder.warnings, *late]
    warnings += dividend_warnings(series, data.dividends == "add")
    for book in books if regressors else ():
        book.calendar_faults.extend(fault for one in regressors.values() for fault in one.faults)
        book.regressors.update(regressors)
    if regressors:
        warnings += silences(regressors, np.unique(np.concatenate([book.dates for book in books])))
    if not tolerant:
        refuse_any(fault for book in books for fault in book.all_faults)

    grids = record.grids + source.grids + rates.source.grids
    warnings = [*dict.fromkeys(line for grid in grids for line in grid.warnings), *warnings]
    notes = [*rates.notes(), *source.notes, *source.adjusted_notes()]
    notes += range_notes(series) if ranges else ()
    cash = (one for panel in panels for one in panel.members if one.cash)
    notes += dict.fromkeys(
        f"{one.name} is held as cash, at the rates of {one.source}" for one in cash
    )
    notes += dict.fromkeys(line for grid in grids for line in grid.notes)
    quotes = (one for name, one in assets.quotes.items() if name not in assets.series)
    quoted = [one for one in quotes if one.dates[0] <= np.datetime64(data.end or one.dates[0])]
    summaries = summarise([*series, *quoted, *rates.series.values()], panels, data)
    read = {one.name for one in series}
    summaries += [one.summary for name, one in regressors.items() if name not in read]
    proxied = (one for p in panels for one in p.members if one.listed and one.listed > p.dates[0])
    known = (name for name in also if not assets.unknown(name))
    ranged = (one.column for one in series if ranges and one.column and one.bars())
    return Market(
        books,
        builder,
        warnings,
        source.inputs | rates.source.inputs | record.inputs,
        notes,
        source.caveat,
        summaries,
        columns_left_out(source.used.values(), ranged),
        assets.proxy_label(proxied),
        {name: source.is_absolute(name, data) and name in source.readers for name in known},
    )


def open_assets(
    data: DataSpec,
    base: Path,
    rates: Rates,
    declared: Declared,
    held: Iterable[str],
    priced: Collection[str],
    also: Iterable[str] = (),
    every: bool = False,
    spellings: Collection[str] = (),
) -> Assets:
    """Read the files that those `held` need, and the instruments that are `priced`."""
    uses = declared.uses(priced)
    uses = {data.proxy[name]: uses[name] for name in uses.keys() & data.proxy} | uses
    data, mentions = _with_differences(data, uses), [*_mentions(data, {})]
    named = [name for name, key in mentions if key[1] in ("assets", "calendar", "regressors")]
    behind = [series for name in priced for series in declared.series_behind(name)]
    wanted = dict.fromkeys([*named, *held, *behind, *(name for name, _ in mentions), *also])
    return Assets(_open(data, base, wanted, every, spellings), rates, data, base, declared, uses)


def _open(
    data: DataSpec, base: Path, wanted: Collection[str], every: bool, spellings: Collection[str]
) -> Source:
    if data.dataset:
        return open_dataset(data.dataset, data, base)
    if data.files_key:
        return open_files(data, base, wanted, every and not data.assets, spellings)
    if every:
        raise InputError(
            "the data has only exchange rates; give `prices`, or a portfolio of cash such as "
            "{units: {CHF: 1000000}, currency: EUR}",
            key=("data",),
        )
    return Source()


def _with_differences(data: DataSpec, uses: Mapping[str, Use]) -> DataSpec:
    """Rates and yields move by differences, and volatilities by ratio unless they are named."""
    changes = dict(data.changes)
    for name, use in uses.items():
        own = changes.setdefault(name, "absolute" if use.by_difference else "relative")
        if use.by_difference and own == "relative":
            raise InputError(
                f"{name} serves as a rate or a yield, which moves by differences; remove it here",
                ("data", "changes", name),
            )
    return data.model_copy(update={"changes": changes})


def _mentions(data: DataSpec, portfolios: Mapping[str, PortfolioSpec]) -> Iterator[tuple[str, Key]]:
    """Every series that `data` or a portfolio names, but for positions, with the key that does."""
    for name, curve in data.curves.items():
        for term, series in (curve.par or curve.zero or {}).items():
            yield series, ("data", "curves", name, curve.kind, term)
    for name, roll in data.rolls.items():
        yield name, ("data", "rolls", name)
        yield roll.next, ("data", "rolls", name, "next")
    for number, asset in enumerate(data.assets or ()):
        yield asset, ("data", "assets", number)
    if data.calendar:
        yield data.calendar, ("data", "calendar")
    for number, entry in enumerate(data.adjust):
        yield entry.asset, ("data", "adjust", number, "asset")
    for number, split in enumerate(data.splits):
        yield split.asset, ("data", "splits", number, "asset")
    for number, choice in enumerate(data.price_field):
        for place, asset in enumerate(choice.assets or ()):
            yield asset, ("data", "price_field", number, "assets", place)
    by_asset: dict[Key, Mapping[str, object]] = {
        ("data", key): getattr(data, key)
        for key in ("regressors", "changes", "currencies", "proxy")
    }
    by_asset |= {("portfolios", n, "multiplier"): spec.multiplier for n, spec in portfolios.items()}
    for key, said in by_asset.items():
        yield from ((asset, (*key, asset)) for asset in said if asset != EVERY)
    yield from ((proxy, ("data", "proxy", asset)) for asset, proxy in data.proxy.items())


def _require_known(
    mentions: list[tuple[str, Key]],
    portfolios: Mapping[str, PortfolioSpec],
    listed: Mapping[str, Positions],
    assets: Assets,
) -> None:
    """An asset in dated positions needs prices only when it is held, which the plan checks."""
    source, data = assets.source, assets.data
    former = {asset for one in listed.values() if one.dated for asset in one.assets}
    for asset, key in mentions:
        describes = key[-2] in ("changes", "currencies", "multiplier")
        has_no_prices = describes and (asset in former or assets.instrument(asset))
        is_cash = key[-2] == "currencies" and assets.cash_in(asset) == data.currencies[asset]
        if asset not in source.readers and not is_cash and not has_no_prices:
            cure = suggest(asset, source.known or source.readers)
            raise InputError(f"unknown asset '{asset}'; {cure}", key)
    for name, positions in listed.items():
        spec = portfolios[name]
        for asset in positions.assets:
            key, place = ("portfolios", name, spec.kind, asset), positions.places.get(asset)
            if assets.instrument(asset):
                continue
            if asset in source.readers and data.assets and asset not in data.assets:
                raise InputError(f"{asset} is not in `data.assets`; add it there", key)
            needs_none = assets.cash_in(asset) in ("", spec.currency or "")
            if not (positions.dated or needs_none) and (cause := assets.unknown(asset)):
                if place:
                    raise InputError(f"{place}: {assets.unknown_in_file(asset)}", key[:3])
                raise InputError(cause, key)


def _require_factors(instruments: Iterable[str], assets: Assets) -> None:
    for name in instruments:
        for series, _ in assets.declared.needs(name):
            if not assets.unknown(series):
                continue
            cure = suggest(
                series, [*(assets.source.known or assets.source.readers), *assets.data.curves]
            )
            if series == name:
                cure = "name the series whose moves it has, as its `underlying`"
            elif assets.cash_in(series) and not cure.endswith("?"):
                cure = "add it to the prices, or if it is a currency, its rates to `data.fx`"
            if series != name and assets.declared.is_from_a_file(name):
                cure += f" (to rename it, set `columns: {{names: {{{series}: NAME}}}}`)"
            raise assets.declared.error(
                name,
                f"{name} is priced from '{series}', which is not in the data; {cure}",
            )
