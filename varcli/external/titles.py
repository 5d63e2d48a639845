"""What a column's title says: what it holds, of which model, level and horizon."""

import re
from collections.abc import Set
from typing import NamedTuple

from varcli.market.reading.currencies import is_currency
from varcli.market.reading.titles import is_loss
from varcli.options import as_level

VAR, ES = frozenset({"var"}), frozenset({"es", "cvar", "etl", "tvar", "shortfall"})
RETURNS, LOSSES = frozenset({"return", "returns", "ret"}), frozenset({"loss", "losses"})
EXCEPTIONS = frozenset(
    word + ending
    for word in (
        *("exception", "exc", "hit", "breach", "violation", "exceedance", "exceed", "overshoot"),
        *("overshooting", "failure", "flag", "outlier"),
    )
    for ending in ("", "s", "es", "ed")
)
# With one of these, a title that has the word VaR is of no forecast.
_ABOUT_FORECASTS = EXCEPTIONS | {
    *("limit", "utilisation", "utilization", "usage", "change", "diff", "ratio", "excess"),
    *("date", "se", "stderr", "nav"),
}
_UNITS = {"in", "k", "m", "mm", "mn", "000", "thousands", "millions"}

# A bare number may be a window or a decay, so beside other words only these are levels.
_USUAL = (0.1, 0.05, 0.025, 0.01, 0.005, 0.001)
_WITHOUT_POINT = {"975": 0.025, "995": 0.005, "999": 0.001, "990": 0.01, "950": 0.05}
_WITHOUT_POINT |= {"01": 0.01, "05": 0.05, "025": 0.025, "005": 0.005}
_LEVEL_WORDS = {"pct", "percent", "pc"}
_LONGEST_HORIZON = 30  # more days than this are a window
_NUMBERS = {"one": "1", "two": "2", "five": "5", "ten": "10", "twenty": "20"}
_HORIZON = re.compile(
    rf"(?:(?<![\d.,])(\d\d?)|(?<![a-z])({'|'.join(_NUMBERS)}))[\s_.-]*(d|days?|w|weeks?)(?![a-z])"
    r"|(?<![a-z])h(?:orizon)?[\s=_]*(\d\d?)(?![\d.%])"
)


class Title(NamedTuple):
    text: str
    words: tuple[str, ...]  # without those of its horizon
    horizon: int | None

    @classmethod
    def of(cls, text: str) -> "Title":
        said, horizon = text.casefold(), None
        for found in _HORIZON.finditer(said):
            days = int(found[1] or found[4] or _NUMBERS[found[2]])
            days *= 5 if (found[3] or "").startswith("w") else 1
            if 0 < days <= _LONGEST_HORIZON:
                said, horizon = f"{said[: found.start()]} {said[found.end() :]}", days
                break
        said = re.sub(r"value[\W_]*at[\W_]*risk", " var ", said)
        said = re.sub(r"^alpha(?=\W*\d)", " var ", said)  # as rugarch titles it: alpha(1%)
        said = re.sub(r"expected[\W_]*shortfall|conditional[\W_]*var", " es ", said)
        said = re.sub(r"(?<=9\d)[_,](?=[059]0?(?!\d))|(?<=(?<![\d.])0)[_,](?=\d)", ".", said)
        said = re.sub(r"(?<=\d),(?=\d+\s*%)", ".", said)
        said = re.sub(rf"(?<=\d)[\s_]*(%|{'|'.join(sorted(_LEVEL_WORDS))})(?![a-z])", "% ", said)
        return cls(text, tuple(re.findall(r"\d+(?:\.\d+)?%?|[^\W\d_]+", said)), horizon)

    def has(self, words: Set[str]) -> bool:
        return not words.isdisjoint(self.words)

    @property
    def spelt(self) -> str:
        return " ".join(self.words)

    @property
    def without_units(self) -> tuple[str, ...]:
        return tuple(word for word in self.words if word not in _UNITS and not is_currency(word))

    @property
    def is_about_forecasts(self) -> bool:
        return self.has(_ABOUT_FORECASTS)

    @property
    def is_loss(self) -> bool:
        return is_loss(self.text)

    def described(self, marks: Set[str]) -> tuple[str, float | None]:
        """What it says beside these words, such as VaR: the model, and the level."""
        words = [word for word in self.words if word not in marks]
        levels = [(word, level) for word in reversed(words) if (level := _level(word))]
        is_alone = len(words) == 1
        usual = [(word, level) for word, level in levels if level in _USUAL]
        stated = [(word, level) for word, level in levels if word.endswith("%") or is_alone]
        spelling, level = next(iter(usual or stated), ("", None))
        return "-".join(word for word in words if word != spelling), level


def _level(word: str) -> float | None:
    """The level that a word may be. A bare 1 or 5 is more often a model's number."""
    if word in _WITHOUT_POINT:
        return _WITHOUT_POINT[word]
    if not word[0].isdecimal():
        return None
    number = float(word.removesuffix("%"))
    is_percent = word.endswith("%") or 80 <= number < 100 or number == 2.5
    try:
        return as_level(f"{number}%" if is_percent else number)
    except ValueError:
        return None
