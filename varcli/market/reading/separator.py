"""Which character separates the cells of a text file."""

import csv
import re

from varcli.errors import InputError
from varcli.market.reading.cells import MONTHS, is_date, is_number
from varcli.market.reading.dialect import Dialect

NONE = "\x1f"  # no text file has it, so each line is one cell
_NAMES = "|".join(name for name in MONTHS if len(name) > 2)
_BETWEEN_SPACES = re.compile(
    r'"[^"]*"|(?i:adj\.? close)(?![^ \t])'
    rf"|(?:(?i:\d\d? (?:{_NAMES})|(?:{_NAMES}) \d\d?,?) \d{{4}}(?![^ \t])|[^ \t]+)"
    r"(?: \d\d?:\d\d[^ \t]*(?: [AP]M\b)?)?"
)


def tabbed(line: str) -> str:
    """A line whose cells stand between spaces, with a tab between them instead."""
    return "\t".join(_BETWEEN_SPACES.findall(line))


def find_separator(lines: list[str], file: str, dialect: Dialect) -> str:
    """The one that leaves the most digits in cells that are whole dates or numbers."""
    lines = [line[:300] for line in lines]
    digits = [line for line in lines if re.search(r"\d", line)]
    sample = digits[:10] + digits[10:][-10:]
    scores = {mark: sum(_score(line, mark) for line in sample) for mark in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    # Titles, times and thousands hold spaces too, so spaces must win by far.
    could_win = sum(map(str.isdigit, "".join(sample))) > 2 * scores[best]
    could_win &= not _has_its_header(lines, sample, best)
    if could_win and (spaced := sum(_score(line, " ") for line in sample)) > 2 * scores[best]:
        best, scores[" "] = " ", spaced
    whole = sum(_score(line, NONE) for line in sample)
    if not whole and not scores[best]:
        return next((mark for mark in "\t;," if any(mark in line for line in lines)), NONE)
    if whole < scores[best] or (whole == scores[best] and best not in ", "):
        return best
    if not any(is_number(line) and len(_cells(line, best)) > 1 for line in sample):
        return NONE
    # A line such as 0,5 is one number or two, and only a header can tell.
    start = next(index for index, line in enumerate(lines) if is_number(line))
    if start:
        return best if len(_cells(lines[start - 1], best)) > 1 else NONE
    if best == "," and dialect.decimal is None and not dialect.borrowed:
        raise InputError(
            f"{file}: '{lines[start][:40]}' could be one number or two; "
            f"{dialect.setting('decimal', 'comma', 'point')}"
        )
    return NONE if dialect.decimal == "comma" and not dialect.borrowed else best


def _has_its_header(lines: list[str], sample: list[str], mark: str) -> bool:
    """Whether the line above the figures has as many cells as they, by this mark and not by spaces.

    An option's name, such as SPX 19DEC25 6400 P, can have more digits than the rest of its row.
    """
    if not sample or not (start := lines.index(sample[0])):
        return False
    by_mark, by_spaces = (
        {len(_cells(line, one)) for line in (lines[start - 1], *sample)} for one in (mark, " ")
    )
    return len(by_mark) == 1 and by_mark != {1} and len(by_spaces) > 1


def _cells(line: str, mark: str) -> list[str]:
    if mark == " ":
        line, mark = tabbed(line), "\t"
    return next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])


def _score(line: str, mark: str) -> int:
    if mark not in (" ", NONE) and mark not in line:
        return 0
    cells = _cells(line, mark)
    if len(cells) < 2 and mark != NONE:
        return 0
    values = [cell for cell in cells if is_number(cell) or is_date(cell)]
    if mark == " " and len(cells) - len(values) > max(len(values), 2):
        return 0  # a sentence
    return sum(map(str.isdigit, "".join(values)))
