"""Entries that were made from bad data: their rows stay in the ledger, and no longer count."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple, Self

import pandas as pd

from varcli.errors import InputError, suggest
from varcli.nightly.ledger import IDENTITY, standing
from varcli.wording import counted, first_few


class Withdrawal(NamedTuple):
    origin: pd.Timestamp
    reason: str
    portfolios: Sequence[str]  # none: those that have been revised, or else all

    @classmethod
    def of(
        cls, day: object, reason: str | None, portfolios: str | Sequence[str], what_if: object
    ) -> Self | None:
        if day is None:
            if reason is not None or portfolios:
                raise InputError("nothing is withdrawn; add --withdraw with the entry's date")
            return None
        if what_if is not None:
            raise InputError("a what-if writes nothing; withdraw the entry in a run of its own")
        if not (reason := " ".join((reason or "").split())):
            raise InputError('an entry is withdrawn for a reason; add --reason "what was wrong"')
        try:
            origin = day if isinstance(day, dt.date) else dt.date.fromisoformat(str(day))
        except ValueError:
            raise InputError(f"--withdraw: '{day}' is not a date; write YYYY-MM-DD") from None
        names = [portfolios] if isinstance(portfolios, str) else portfolios
        return cls(pd.Timestamp(origin).normalize(), reason, names)

    def require_entries(self, ledger: pd.DataFrame | None) -> None:
        if ledger is None:
            raise InputError("there is no ledger to withdraw from; name its folder with --out")
        if not (known := [*ledger.loc[ledger["origin"] == self.origin, "portfolio"].unique()]):
            nearest = ledger["origin"].iloc[(ledger["origin"] - self.origin).abs().argmin()]
            raise InputError(
                f"--withdraw: the ledger has no forecast from {self.origin:%Y-%m-%d}; the nearest "
                f"is from {nearest:%Y-%m-%d}"
            )
        for name in self.portfolios:
            if name not in known:
                raise InputError(
                    f"--withdraw-from: '{name}' has no such entry; {suggest(name, known)}"
                )

    def applied(self, ledger: pd.DataFrame) -> tuple[pd.DataFrame, str]:
        """The ledger, and what was done. A second time changes nothing, so a rerun is safe.

        An entry that has been revised leaves its last revision standing.
        """
        day = f"{self.origin:%Y-%m-%d}"
        rows = ledger[ledger["origin"] == self.origin]
        done = rows.loc[rows["withdrawn"] == self.reason, "portfolio"]
        if len(done):
            rows = rows[~rows["portfolio"].isin(done) & bool(self.portfolios)]
        rows = standing(rows)
        revised = rows.duplicated(IDENTITY, keep="last")
        is_revised = rows["portfolio"].isin(rows.loc[revised, "portfolio"])
        if self.portfolios:
            rows = rows[rows["portfolio"].isin(self.portfolios) & (revised | ~is_revised)]
        elif revised.any():
            rows = rows[revised]
        if rows.empty:
            return ledger, f"The entries of {day} had been withdrawn already."
        marks = {"withdrawn": self.reason, "withdrawn_at": pd.Timestamp.now("UTC").as_unit("ms")}
        is_marked = ledger.index.isin(rows.index)
        ledger = ledger.assign(
            **{name: ledger[name].mask(is_marked, marks[name]) for name in marks}
        )
        names = first_few([*rows["portfolio"].unique()], 5)
        replaced = is_revised[rows.index].all()
        return ledger, (
            f"Withdrawn: {counted(len(rows), 'forecast')} of {names} from {day} ({self.reason}). "
            + ("The corrected ones count instead." if replaced else "That night has none now.")
        )
