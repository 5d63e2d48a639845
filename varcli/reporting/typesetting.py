"""A paper's table in LaTeX and in Markdown."""

import re
from collections.abc import Sequence

from varcli.reporting.exports import in_latex, in_markdown
from varcli.reporting.paper import Cell, PaperTable

_UNBROKEN_ROWS = 20  # a panel of so many stays on one page
_WIDEST_HEADING = 12  # letters, beyond which LaTeX's is set on two lines


def latex_table(table: PaperTable, caveats: Sequence[str]) -> str:
    alignment = "".join("r" if is_figure else "l" for is_figure in _figure_columns(table))
    head = " & ".join(map(_latex_heading, table.headings, alignment))
    head = f"\\toprule\n{head} \\\\\n\\midrule"
    lines = [
        r"% Needs \usepackage{booktabs, longtable} and \usepackage[T1]{fontenc}",
        rf"\begin{{longtable}}{{{alignment}}}",
        rf"\caption{{{in_latex(' '.join([table.caption, *caveats]))}}} \\",
        *(head, r"\endfirsthead", head, r"\endhead", r"\bottomrule", r"\endlastfoot"),
    ]
    for number, panel in enumerate(table.panels):
        if panel.title:
            lines += [r"\addlinespace"] if number else []
            lines.append(
                rf"\multicolumn{{{len(alignment)}}}{{l}}{{\emph{{{in_latex(panel.title)}}}}} \\*"
            )
        end = r" \\*" if len(panel.rows) <= _UNBROKEN_ROWS else r" \\"
        lines += [" & ".join(map(_latex_cell, row)) + end for row in panel.rows]
        lines[-1] = lines[-1].removesuffix("*")
    return "\n".join([*lines, r"\end{longtable}", "", ""])


def markdown_table(table: PaperTable, caveats: Sequence[str]) -> str:
    rows = [
        [*map(in_markdown, table.headings)],
        ["--:" if is_figure else "---" for is_figure in _figure_columns(table)],
    ]
    for panel in table.panels:
        if panel.title:
            rows.append([f"*{in_markdown(panel.title)}*", *[""] * (len(table.headings) - 1)])
        rows += [[*map(_markdown_cell, row)] for row in panel.rows]
    above = [in_markdown(table.caption), *(f"**{in_markdown(caveat)}**" for caveat in caveats)]
    body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join([*filter(None, above), body, ""])


def _figure_columns(table: PaperTable) -> list[bool]:
    rows = (row for panel in table.panels for row in panel.rows)
    return [any(cell.is_figure for cell in column) for column in zip(*rows, strict=True)]


def _latex_heading(words: str, alignment: str) -> str:
    spaces = [at for at, letter in enumerate(words) if letter == " "]
    if len(words) <= _WIDEST_HEADING or not spaces:
        return in_latex(words)
    middle = min(spaces, key=lambda at: abs(2 * at - len(words)))
    upper, lower = in_latex(words[:middle]), in_latex(words[middle + 1 :])
    return rf"\begin{{tabular}}[b]{{@{{}}{alignment}@{{}}}}{upper} \\ {lower}\end{{tabular}}"


def _latex_cell(cell: Cell) -> str:
    if not cell.is_figure or not cell.text:
        return in_latex(cell.text)
    text = cell.text.replace(",", "{,}").replace("inf", r"\infty").replace("<", "{<}")
    text = re.sub(r"e(-?)\+?0*(\d+)$", r" \\times 10^{\1\2}", text)
    return rf"$\mathbf{{{text}}}$" if cell.is_best else f"${text}$"


def _markdown_cell(cell: Cell) -> str:
    return f"**{in_markdown(cell.text)}**" if cell.is_best else in_markdown(cell.text)
