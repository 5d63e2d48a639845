"""What a column's title says: what it holds, of which model, level and horizon."""

import re
from collections.abc import Collection, Sequence, Set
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
_LONGEST_HORIZON = 30
_NUMBERS = {"one": "1", "two": "2", "five": "5", "ten": "10", "twenty": "20"}
_HORIZON = re.compile(
    rf"(?:(?<![\d.,])(\d\d?)|(?<![a-z])({'|'.join(_NUMBERS)}))[\s_.-]*(d|days?|w|weeks?)(?![a-z])"
    r"|(?<![a-z])h(?:orizon)?[\s=_]*(\d\d?)(?![\d.%])"
)


class Title(NamedTuple):
    text: str
    words: tuple[str, ...]  # without those of its horizon
    horizon: int | None
    has_decay: bool = False  # its `decay` is known to be no level

    @classmethod
    def of(cls, text: str, longest: int = _LONGEST_HORIZON) -> "Title":
        """More days than `longest` are a window, and no horizon."""
        said, horizon = re.sub(r"(?<=\d)\.\.?$", "%", text.casefold()), None  # R's names: VaR.1..
        for found in _HORIZON.finditer(said):
            days = int(found[1] or found[4] or _NUMBERS[found[2]])
            days *= 5 if (found[3] or "").startswith("w") else 1
            if 0 < days <= longest:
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

    @property
    def has_window(self) -> bool:
        return self.horizon is None and bool(re.search(r"\d (d|days?)\b", self.spelt))

    @property
    def decay(self) -> str:
        """A number that may be the decay of a weighted model, though it could be a level too."""
        found = re.search(r"\b(?:ewma|brw|lambda|decay|riskmetrics) (0\.9\d+)(?![\d%])", self.spelt)
        return found[1] if found else ""

    def described(self, marks: Set[str]) -> tuple[str, float | None]:
        """What it says beside these words, such as VaR: the model, and the level."""
        words = [word for word in self.words if word not in marks]
        levels = [(word, level) for word in reversed(words) if (level := _level(word))]
        levels = [pair for pair in levels if not (self.has_decay and pair[0] == self.decay)]
        is_alone = len(words) == 1
        usual = [(word, level) for word, level in levels if level in _USUAL]
        stated = [(word, level) for word, level in levels if word.endswith("%") or is_alone]
        spelling, level = next(iter(usual or stated), ("", None))
        return "-".join(word for word in words if word != spelling), level


def read_titles(texts: Sequence[str], levels: Collection[float]) -> list[Title]:
    """A number is a window or a decay if its like in another title is, or `levels` lack it."""
    titles = [*map(Title.of, texts)]
    if any(one.has(VAR) and one.has_window for one in titles):
        titles = [
            Title.of(one.text, 1) if one.has(VAR | ES | EXCEPTIONS) else one for one in titles
        ]
    decays = {_level(one.decay) for one in titles if one.decay}
    are_decays = bool(decays - {*_USUAL}) or bool(levels and decays.isdisjoint(levels))
    return [one._replace(has_decay=are_decays) for one in titles]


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
