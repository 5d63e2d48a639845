"""Tables as CSV, Markdown and LaTeX. A name from a user's file stays text in each."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TextIO

import pandas as pd

ROWS_AT_ONCE = 100_000
# Where a cell starts, for a spreadsheet that splits at commas or, as in Poland, at semicolons.
FORMULA = re.compile(r"""(^|;)(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])""")
NUMBER_OR_DATE = re.compile(r"\s*\.?\d[-+\d\s.,:/%eE]*")
# An underscore inside a word is no markup; a dot or colon after `www` or a scheme makes a link.
MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$#!@{}^]|(?<![^\W_])_|_(?![^\W_])|:|(?<=www)\.", re.I)
LATEX = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*`"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
}


def printable(value: object) -> str:
    """With control characters spelt out, so that none breaks a row or turns the text around."""
    text = str(value)
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def significant(value: float) -> float:
    """Four digits; but whole units from 1,000 up, where padding zeros would pass for digits."""
    return round(value) if 1000 <= abs(value) < 1e15 else float(f"{value:.4g}")


def write_csv(name: str, table: pd.DataFrame, caveats: Sequence[str], file: TextIO) -> None:
    """Every digit. The labels are in the `caveat` column."""
    csv.writer(file, lineterminator="\n").writerow(table.columns)
    texts = [column for column in table.columns if is_text(table[column])]
    for start in range(0, len(table), ROWS_AT_ONCE):
        rows = table.iloc[start : start + ROWS_AT_ONCE]
        safe = {
            column: rows[column].map({x: _inert(x) for x in rows[column].dropna().unique()})
            for column in texts
        }
        rows.assign(**safe).to_csv(file, header=False, index=False, lineterminator="\n")


def write_markdown(name: str, table: pd.DataFrame, caveats: Sequence[str], file: TextIO) -> None:
    table = table.drop(columns="caveat", errors="ignore")
    file.write(f"## {in_markdown(name)}\n\n")
    file.writelines(f"**{in_markdown(caveat)}**\n\n" for caveat in caveats)
    file.write(f"| {' | '.join(map(in_markdown, table.columns))} |\n")
    file.write(f"|{'|'.join('---' if is_text(table[c]) else '--:' for c in table.columns)}|\n")
    file.writelines(f"| {' | '.join(row)} |\n" for row in _rows(table, in_markdown, str))
    file.write("\n")


def write_latex(name: str, table: pd.DataFrame, caveats: Sequence[str], file: TextIO) -> None:
    table = table.drop(columns="caveat", errors="ignore")
    alignment = "".join("l" if is_text(table[column]) else "r" for column in table.columns)
    file.write("% Needs \\usepackage{longtable} and \\usepackage[T1]{fontenc}\n")
    file.write(f"\\begin{{longtable}}{{{alignment}}}\n")
    file.write(f"\\caption{{{in_latex('. '.join([name, *caveats]))}}} \\\\\n\\hline\n")
    file.write(f"{' & '.join(map(in_latex, table.columns))} \\\\\n\\hline\n\\endhead\n")
    file.writelines(f"{' & '.join(row)} \\\\\n" for row in _rows(table, in_latex, _latex_figure))
    file.write("\\hline\n\\end{longtable}\n\n")


class Format(NamedTuple):
    suffix: str
    write: Callable[[str, pd.DataFrame, Sequence[str], TextIO], None]


FORMATS = {
    "csv": Format(".csv", write_csv),
    "markdown": Format(".md", write_markdown),
    "latex": Format(".tex", write_latex),
}


def is_text(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind not in "biufM"


def _rows(
    table: pd.DataFrame, escape: Callable[[object], str], figure: Callable[[str], str]
) -> Iterator[list[str]]:
    def shown(value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, float):
            rounded = significant(value) if math.isfinite(value) else value
            return figure(str(rounded).removesuffix(".0"))
        return f"{value:%Y-%m-%d}" if isinstance(value, pd.Timestamp) else escape(value)

    return ([*map(shown, row)] for row in table.itertuples(index=False))


def _inert(value: object) -> str:
    """An apostrophe keeps a spreadsheet from running a name, or making 700 of the ticker 0700."""
    text = printable(value)
    return "'" + text if NUMBER_OR_DATE.fullmatch(text) else FORMULA.sub(r"\1'", text)


def in_markdown(value: object) -> str:
    return MARKDOWN.sub(lambda found: "\\" + found[0], printable(value))


def in_latex(value: object) -> str:
    text = "".join(LATEX.get(letter, letter) for letter in printable(value))
    # TeX would join two hyphens into a dash.
    return re.sub(r"-(?=-)", "-{}", text)


def _latex_figure(text: str) -> str:
    if "inf" in text:
        return f"${text.removesuffix('inf')}\\infty$"
    digits, _, power = text.partition("e")
    return f"${digits} \\times 10^{{{int(power)}}}$" if power else f"${digits}$"
