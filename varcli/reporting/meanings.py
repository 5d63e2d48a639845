"""What a verdict means, and what it does not show: the same words on every kind of report."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr

from varcli.evaluation.backtests import SIGNIFICANCE
from varcli.evaluation.verdicts import REJECTIONS, Verdict, is_too_short
from varcli.reporting import cells
from varcli.reporting.sections import supervised
from varcli.results import Results
from varcli.tables import KEY
from varcli.wording import first_few

# From this many backtests on, chance alone rejects one.
_MANY = round(1 / SIGNIFICANCE)
_CLOSE = 0.01  # about two standard errors of a simulated p-value near 5%
_SHARED = {
    Verdict.TOO_MANY: "the failure rate is rejected, VaR is too low",
    Verdict.TOO_FEW: "the failure rate is rejected, VaR is too high",
    Verdict.INCOMPLETE: "no test rejects it, but forecasts are missing; it is ranked only if "
    "they are few, and no other model had a hit on those days",
    Verdict.UNSCORED: "no day has both a forecast and an outcome",
}


class Meanings(NamedTuple):
    rejected: str  # completes "A model holds unless"
    es: Mapping[Verdict, str]
    words: Mapping[Verdict, str]


OVERALL = Meanings(
    f"one overall test, of the failure rate and of dependence on the past, rejects it at "
    f"{SIGNIFICANCE:.0%}",
    {
        Verdict.TOO_LOW: "losses beyond VaR are too many or too deep",
        Verdict.CLUSTERED: "losses beyond VaR bunch",
    },
    _SHARED | {Verdict.CLUSTERED: "hits bunch, or can be foreseen from recent hits or the VaR"},
)
CLASSIC = Meanings(
    f"the Kupiec, independence or joint test rejects it at {SIGNIFICANCE:.0%}",
    {Verdict.TOO_LOW: "Acerbi and Szekely's Z1 or Z2 rejects it"},
    _SHARED
    | {
        Verdict.CLUSTERED: "a hit depends on the day before",
        Verdict.REJECTED: "by the joint test alone",
    },
)


def meanings_of(results: Results) -> Meanings:
    """Results that do not name their rule were stored when the classic one was the only one."""
    return OVERALL if results.manifest.get("verdict") == "overall" else CLASSIC


def words_seen(results: Results) -> dict[Verdict, str]:
    seen, words = {*results["coverage"]["verdict"]}, meanings_of(results).words
    return {word: words[word] for word in Verdict if word in seen and word in words}


def cautions(results: Results) -> list[str]:
    """What a reader must know before trusting the verdicts."""
    coverage = results["coverage"]
    chance = [*_close(coverage), *_chance(coverage)] if meanings_of(results) is OVERALL else []
    return [
        *_too_short(coverage),
        *_without_es(coverage),
        *chance,
        *_common_days(results),
        *_red(results),
    ]


def _too_short(coverage: pd.DataFrame) -> Iterator[str]:
    if "detectable_rate" not in coverage:
        if coverage["expected_hits"].between(0, 1, inclusive="neither").any():
            yield "Where less than one hit is expected, that a model holds says almost nothing."
        return
    short = coverage[is_too_short(coverage)]
    if short.empty:
        return
    # The example is the mildest case, so that it is true of them all.
    ratios = (short["detectable_rate"] / short["level"]).fillna(np.inf)
    days, horizon, level, rate = (
        short[name].iloc[ratios.argmin()] for name in ("n", "horizon", "level", "detectable_rate")
    )
    holding = coverage["verdict"].eq(Verdict.HOLDS).sum()
    which = f" for {len(short):,} of the {holding:,} backtests that hold" if holding > 1 else ""
    var = f"{horizon}-day {cells.level(level)} VaR" if horizon > 1 else f"{cells.level(level)} VaR"
    caught = (
        f"no {var} could be rejected, however often it failed"
        if np.isnan(rate)
        else f"a {var} is reliably rejected only if it fails {rate:.1%} of the time or more"
    )
    yield f"The sample is too short to show much{which}: with {days:,} days scored, {caught}."


def _without_es(coverage: pd.DataFrame) -> Iterator[str]:
    if "n_without_es" in coverage:
        lacking = coverage["n_without_es"][coverage["es_verdict"].notna()]
        if lacking.any():
            yield (
                f"Forecasts with a VaR but no ES: {lacking.sum():,}. The verdict on ES leaves "
                "those days out."
            )


def _close(coverage: pd.DataFrame) -> Iterator[str]:
    """Among many portfolios some verdicts are always close, and no single one matters."""
    close = coverage[(coverage["overall_p"] - SIGNIFICANCE).abs() <= _CLOSE].query("horizon == 1")
    if len(close) and coverage["portfolio"].nunique() <= cells.MOST_PORTFOLIOS:
        yield (
            f"Too close to call, as the overall p-value is within its simulation's error of "
            f"{SIGNIFICANCE:.0%}: {_named(close)}."
        )


def _chance(coverage: pd.DataFrame) -> Iterator[str]:
    tested = coverage[coverage["n"] > 0]
    portfolios = tested["portfolio"].nunique()
    if portfolios > cells.MOST_PORTFOLIOS:
        seldom = np.argmax(bdtr(np.arange(portfolios + 1), portfolios, SIGNIFICANCE) >= 0.95)
        yield (
            f"Chance alone rejects a correct model on about {SIGNIFICANCE * portfolios:.1f} of "
            f"these {portfolios:,} portfolios, and seldom on more than {seldom:,} unless they move "
            "together."
        )
    elif len(tested) >= _MANY:
        yield (
            f"{tested['verdict'].isin(REJECTIONS).sum():,} of the {len(tested):,} backtests are "
            f"rejected. If every model were right, chance alone would reject about "
            f"{SIGNIFICANCE * len(tested):.1f}."
        )


def _common_days(results: Results) -> Iterator[str]:
    if (compared := results.get("comparison")) is None:
        return
    common = compared.loc[compared["loss"] == "tick", [*KEY, "n"]].dropna()
    rows = common.merge(results["coverage"][[*KEY, "n"]], on=KEY, suffixes=("", "_own"))
    if len(rows := rows[rows["n"] < rows["n_own"]]):
        worst = rows.iloc[int((rows["n"] / rows["n_own"]).argmin())]
        least = "as few as " if rows["n"].nunique() > 1 else ""
        yield (
            f"Models are compared and ranked on the days that they all have: {least}{worst['n']:,} "
            f"of {worst['n_own']:,} on {worst['portfolio']}. Each one's own tests use all its days."
        )


def _red(results: Results) -> Iterator[str]:
    if (rows := supervised(results)).empty:
        return
    rows = rows[rows["zone"] == "red"].merge(results["coverage"][[*KEY, "verdict"]], on=KEY)
    if len(rows := rows[rows["verdict"] == Verdict.HOLDS]):
        yield (
            f"In the supervisor's red zone, though the verdict is that it holds: {_named(rows)}. "
            "That zone counts only the latest 250 days, with missing figures as exceptions, on the "
            "worse kind of P&L."
        )


def _named(rows: pd.DataFrame) -> str:
    names = (
        f"{row['model']} on {row['portfolio']}{', short,' if row['side'] == 'short' else ''} at "
        f"{cells.level(row['level'])}"
        for row in rows.to_dict("records")
    )
    return first_few([*dict.fromkeys(names)], 4)
