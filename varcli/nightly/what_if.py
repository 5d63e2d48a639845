"""Tonight's VaR and ES beside those after some trades. Nothing is stored."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from varcli.backtest.executors.execution import Execution
from varcli.backtest.plan import Plan, load_and_plan, plan_forecasts
from varcli.errors import InputError
from varcli.experiment.spec import Experiment
from varcli.market.exchange import Rates
from varcli.market.memory import MemoryTable
from varcli.market.spec import DataSpec
from varcli.nightly.issuing import issue
from varcli.nightly.plan import NightPlan
from varcli.nightly.runner import run_forecast
from varcli.portfolio.amending import CASH, Amender, as_held_by
from varcli.portfolio.book import Book
from varcli.portfolio.declared import Declared
from varcli.portfolio.load import Market
from varcli.portfolio.reading.files import described_in, read_trades
from varcli.portfolio.reading.listed import Listed
from varcli.portfolio.settling import settled
from varcli.portfolio.sizes import multipliers
from varcli.portfolio.spec import PortfolioSpec
from varcli.portfolio.timeline import build_timeline
from varcli.results import Results
from varcli.tables import KEY

COLUMNS = ["what_if_var_money", "what_if_es_money", "what_if_var_of_nav"]


class WhatIf(NamedTuple):
    tonight: Plan
    after: Plan  # of the portfolios that trade, and the sums of which they are a part


def plan_what_if(experiment: Experiment, given: object) -> WhatIf:
    """Without the gates, which judge the book as it is and the ledger's record."""
    benchmarks = experiment.benchmarks
    own = {name: spec for name, spec in experiment.portfolios.items() if not spec.sum}
    if not own:
        raise InputError("a what-if trades in a portfolio; give the experiment `portfolios`")
    traders = {name: spec for name, spec in own.items() if name not in benchmarks} or own
    no_rates = Rates(DataSpec.model_construct(), experiment.base)
    declared = Declared(experiment.instruments, experiment.data, no_rates)
    files = read_trades(_as_file(given), traders, experiment.data, declared.find)
    described, _ = described_in(files)
    further = {name: described.get(name) for one in files.values() for name in one.positions.assets}
    tonight = load_and_plan(replace(experiment, gates={}), NightPlan, further)
    books, market = {book.name: book for book in tonight.market.books}, tonight.market
    changes = {name: _changes(books[name], listed, market) for name, listed in files.items()}
    codes = {k: code for one in files.values() for k, code in one.positions.currencies.items()}
    for name in files:  # a sum must see an asset in the currency that its desk does
        codes |= zip(books[name].assets, books[name].currencies, strict=True)
    amender, backtest = Amender(market.builder, codes), experiment.backtest
    each = ((book, _netted(book, changes, books, market)) for book in books.values())
    try:
        amended = [amender.after(book, own) for book, own in each if own]
        timelines = [build_timeline(book, backtest.measure, experiment.seed) for book in amended]
        after = plan_forecasts(tonight.experiment, market, timelines, NightPlan)
    except InputError as error:
        raise InputError(f"after the trades, {error}") from None
    warnings = [line for listed in files.values() for line in listed.grid.warnings]
    warnings += amender.warnings()
    return WhatIf(replace(tonight, warnings=[*dict.fromkeys(tonight.warnings + warnings)]), after)


def run_what_if(plans: WhatIf, execution: Execution) -> Results:
    """A trade at the market's price changes no net assets, so the share is of tonight's."""
    results = run_forecast(plans.tonight, execution, None)
    after, rows = issue(plans.after, execution), results["forecast"]
    figures = rows[KEY].merge(after["forecast"], "left", KEY)
    trades = rows["portfolio"].isin(plans.after.origins)
    for name in ("var_money", "es_money"):
        rows[f"what_if_{name}"] = figures[name].where(trades, rows[name])
    rows["what_if_var_of_nav"] = rows["what_if_var_money"] / rows["nav"].where(rows["nav"] > 0)
    rows["status"] = rows["status"].mask(figures["status"] == "failed", "failed")
    known = {*results.manifest["warnings"], *plans.after.market.warnings}
    results.manifest["warnings"] += (
        f"after the trades, {line}" for line in after.manifest["warnings"] if line not in known
    )
    results.manifest["what_if"] = [*plans.after.origins]
    return results


def _as_file(given: object) -> str | MemoryTable:
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    if isinstance(given, Mapping | pd.Series):
        given = pd.DataFrame(given.items(), columns=["asset", "units"])
    return MemoryTable.of(given, "what_if")


def _changes(book: Book, listed: Listed, market: Market) -> dict[str, float]:
    """In units times their multiplier, which is the portfolio's unless the file has one."""
    builder, assets = market.builder, market.builder.assets
    for name in listed.positions.assets:
        place, terms = listed.positions.places[name], listed.instruments.get(name)
        if terms and terms != assets.instrument(name) and name in book.assets:
            raise InputError(
                f"{place}: {name} has other terms than in {book.name}; correct them, or give it "
                "a name of its own"
            )
        is_cash = assets.cash_in(name) in ("", book.currency)
        if not is_cash and not assets.instrument(name) and (cause := assets.unknown(name)):
            raise InputError(f"{place}: {cause}")
    own, held = builder.specs[book.name], builder.positions[book.name]
    spec = PortfolioSpec.model_construct(
        trades="", currency=own.currency, multiplier=own.multiplier
    )
    sized = replace(listed.positions, multipliers=held.multipliers | listed.positions.multipliers)
    trades, _ = settled(replace(listed, positions=sized), spec, assets)
    sizes, _ = multipliers(book.name, spec, trades, assets)
    return {
        CASH if assets.cash_in(name) in ("", book.currency) else name: units * sizes.get(name, 1.0)
        for name, units in zip(trades.assets, trades.amounts[-1].tolist(), strict=True)
    }


def _netted(
    book: Book, changes: Mapping[str, dict[str, float]], books: Mapping[str, Book], market: Market
) -> dict[str, float]:
    """Its own trades, or those of its desks to any depth."""
    netted, waiting = dict[str, float](), [book]
    while waiting:
        desk = waiting.pop()
        waiting += map(books.__getitem__, desk.desks)
        traded = as_held_by(book, desk, changes.get(desk.name, {}), market.builder.assets)
        for asset, units in traded.items():
            netted[asset] = netted.get(asset, 0.0) + units
    return netted
