"""Counts and lists of names, as messages write them."""

from collections.abc import Sequence


def plural(noun: str, number: int) -> str:
    """The noun as it follows that number."""
    return noun if number == 1 else noun + ("es" if noun.endswith("ch") else "s")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {plural(noun, number)}"


def first_few(names: Sequence[str], most: int) -> str:
    """Up to `most` of the names, and how many are left out."""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def sentence(message: str) -> str:
    """A message that begins with a word, and not with a name, as a sentence."""
    return f"{message[0].upper()}{message[1:]}."
