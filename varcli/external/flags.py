"""A file's own marks of its exceptions, which ours must agree with."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from varcli.arrays import Floats, Ints
from varcli.evaluation.findings.kinds import Finding, Kind, listed
from varcli.evaluation.hits import is_hit
from varcli.evaluation.series import KINDS
from varcli.external.titles import ES, EXCEPTIONS, VAR, Title
from varcli.market.reading.cells import is_gap
from varcli.market.reading.grid import Grid

_ONE, _ZERO = {"1", "1.0", "1,0"}, {"0", "0.0", "0,0"}
_YES, _NO = {"true", "t", "yes", "y", "x"} | _ONE, {"false", "f", "no", "n"} | _ZERO


class Flag(NamedTuple):
    column: int
    of: str  # the forecast that it marks losses beyond: "var" or "es"


def is_flag(grid: Grid, column: int, title: Title) -> bool:
    if not title.has(VAR | ES | EXCEPTIONS):
        return False
    first = {cell.casefold() for cell in grid.text(column)[:100].to_pylist() if not is_gap(cell)}
    if not first <= _YES | _NO:  # which spares a long column of figures a pass
        return False
    cells = {one.casefold() for one in grid.distinct(column)[0].to_pylist() if not is_gap(one)}
    could_be_var = cells <= _ONE or cells <= _ZERO
    return cells <= _YES | _NO and (title.has(EXCEPTIONS) or not could_be_var)


def read_flags(grid: Grid, column: int) -> Floats:
    """1, 0, or NaN for a blank. Where only exceptions are marked, a blank is 0."""
    yes = grid.where(column, lambda cell: cell.casefold() in _YES)
    no = grid.where(column, lambda cell: cell.casefold() in _NO)
    return np.where(yes | no | ~no.any(), yes, np.nan)


def disagreement(rows: pd.DataFrame, flags: Floats, of: str, title: str) -> Finding | None:
    """For one series. The flags may be of either kind of P&L, or of both."""
    limit = rows[of].to_numpy()
    kinds = [rows[name].to_numpy() for name in ("realized", *KINDS) if name in rows]
    kinds.append(np.fmin.reduce(kinds))

    def differing(pnl: Floats, limit: Floats) -> Ints:
        # A loss that rounds to the forecast may have been either side of it.
        judged = ~np.isnan(flags + pnl + limit) & (pnl != -limit)
        return np.flatnonzero(judged & (is_hit(pnl, limit) != flags))

    at = min((differing(pnl, limit) for pnl in kinds), key=len)
    if not len(at):
        return None
    cure = "check that P&L and the forecast are the columns that it was made from"
    if not len(differing(-kinds[0], limit)):
        cure = (
            "it agrees with the other sign of P&L, so title that column Loss if a loss is positive "
            "in it, and else P&L"
        )
    elif not len(differing(kinds[0], np.append(np.nan, limit[:-1]))):
        cure = "it agrees with the forecast of the row before, so move that column down one row"
    days = rows["target"].to_numpy()[at]
    message = f"The column {title} disagrees with the figures {listed(days)}; {cure}"
    return Finding.over(Kind.FLAGS, days, message, len(days))
