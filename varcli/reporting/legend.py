"""The console's legend. It explains a column or a word only if a table on the screen has it."""

import re
from collections.abc import Iterator, Sequence

from varcli.evaluation.backtests import SIGNIFICANCE
from varcli.evaluation.verdicts import Verdict
from varcli.reporting.meanings import Meanings
from varcli.reporting.text import TextTable

# A level or a period heads a column where several stand side by side.
_LEVEL = re.compile(r"^[\d.e-]+%\n|^.*\n(?=(verdict|holds on)$)")
_NEAR_BEST = (
    "near best: the tick loss cannot be told from the lowest of all "
    f"({1 - SIGNIFICANCE:.0%} model confidence set)."
)
_TESTS = {
    "Kupiec": "Kupiec: the test of the failure rate.",
    "indep": "indep: Christoffersen's test that hits are independent.",
    "joint": "joint: Christoffersen's test of the rate and independence together.",
}


def legend(sections: Sequence[TextTable], meanings: Meanings) -> list[str]:
    shown: dict[str, set[str]] = {}
    for section in sections:
        for header, column in section.columns.items():
            name = " ".join(_LEVEL.sub("", header).split()).removesuffix(" %")
            shown.setdefault(name, set()).update(map(str, column))
    remarks = dict.fromkeys(remark for section in sections for remark in section.remarks)
    return [*_verdicts(shown, meanings), *_figures(shown), *remarks]


def _verdicts(shown: dict[str, set[str]], meanings: Meanings) -> Iterator[str]:
    hit = "A hit is a loss beyond VaR."
    if "holds on" in shown and "verdict" not in shown:
        yield (
            f"{hit} A model holds on a portfolio unless {meanings.rejected}, or forecasts are "
            "missing. Percentages other than the mean rate are shares of the portfolios."
        )
    else:
        yield f"{hit} A model holds unless {meanings.rejected}."
    words = shown.get("verdict", set()) | shown.get("VaR", set())
    yield from (f"  {word}: {meanings.words[word]}" for word in meanings.words if word in words)
    es = shown.get("ES", set()) | shown.get("its ES", set())
    if Verdict.HOLDS in es:
        yield "  ES holds: it is not rejected as too low; it may be too high"
    if "ES too low" in shown:
        es |= {Verdict.TOO_LOW}
    yield from (f"  ES {word}: {meaning}" for word, meaning in meanings.es.items() if word in es)


def _figures(shown: dict[str, set[str]]) -> Iterator[str]:
    first_words = {name.partition(" ")[0] for name in shown}
    if tests := [meaning for word, meaning in _TESTS.items() if word in first_words]:
        yield " ".join(tests)
    if "overlap" in first_words:
        yield (
            "Beyond one day hits come in runs and Kupiec's test rejects too often, so the overlap "
            "test decides."
        )
    if "holds on" in shown:
        yield (
            "Those that hold on most portfolios are ranked by their mean rank in tick loss, where "
            "many missing forecasts put a model last."
        )
    if "tick loss" in shown:
        yield "tick loss: the score of a VaR forecast; lower is better."
    if any(rank.startswith("=") for rank in shown.get("rank", ())):
        yield "= marks a tie."
    if any(name.endswith("near best") for name in shown):
        yield _NEAR_BEST
    if "zone" in first_words:
        yield "zone: the Basel traffic light, of all the days scored unless it says otherwise."
