"""What the user says of a file that cannot say it itself."""

import codecs
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from varcli.errors import InputError

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMALS = ("point", "comma")


@dataclass(frozen=True)
class Dialect:
    """None leaves a question to the file."""

    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: bool | None = None  # whether a first row of whole numbers names the columns
    # Where an experiment gives these: empty for beside the file's name, and None for flags.
    section: str | None = "data"
    borrowed: bool = False  # said of other files, so what this one shows comes first
    # Whether some cells are the titles of a list, such as of positions, whose totals are data.
    is_header: Callable[[Sequence[str]], bool] | None = None

    def setting(self, key: str, *values: str) -> str:
        """How to give `key`, for the cure in an error."""
        if self.section is None:
            return "give " + " or ".join(f"--{key.replace('_', '-')} {value}" for value in values)
        place = f"{self.section if key == 'sheet' else 'data'}." if self.section else ""
        return "set " + " or ".join(f"`{place}{key}: {value}`" for value in values)

    @classmethod
    def of_flags(
        cls,
        date_order: str | None,
        decimal: str | None,
        encoding: str | None,
        sheet: str | None,
    ) -> "Dialect":
        date_order = date_order and date_order.lower()
        decimal = decimal and as_decimal(decimal)
        for flag, given, valid in (
            ("date-order", date_order, DATE_ORDERS),
            ("decimal", decimal, DECIMALS),
        ):
            if given is not None and given not in valid:
                raise InputError(f"--{flag} is '{given}'; it must be {' or '.join(valid)}")
        try:
            encoding = encoding and as_encoding(encoding)
        except ValueError as error:
            raise InputError(f"--encoding: {error}") from None
        return cls(date_order, decimal, encoding, sheet, header=False, section=None)


UNSTATED = Dialect()


def as_decimal(given: str) -> str:
    return {".": "point", "dot": "point", ",": "comma"}.get(given.lower(), given.lower())


def as_encoding(given: str) -> str:
    """Python's name for a character set. Its other codecs, such as `zlib`, are no answer."""
    try:
        name = codecs.lookup(given).name
    except (LookupError, ValueError):
        name = ""
    if not name.startswith(("cp", "iso8859", "utf-8", "utf-16", "utf-32", "mac", "ascii", "koi")):
        raise ValueError(f"'{given}' is not a known encoding; try windows-1250 or windows-1252")
    return name
