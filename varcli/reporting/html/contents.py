"""Which data goes into the page, the most needed first, and what is left out for size.

A **case** is a portfolio, side, level and horizon. Pieces are named by number, never by a user's
name: `verdicts`, `table/NAME/PORTFOLIO`, `failures/CASE`, `series/CASE/MODEL` and
`fits/PORTFOLIO/MODEL`.
"""

import hashlib
from collections.abc import Iterable
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from varcli.arrays import Ints
from varcli.evaluation.backtests import SIGNIFICANCE
from varcli.evaluation.regulatory.table import with_frtb_basis
from varcli.evaluation.series import split
from varcli.reporting.exports import printable
from varcli.reporting.findings import grave_faults
from varcli.reporting.html import plots
from varcli.reporting.html.packing import Pieces, columns
from varcli.reporting.sections import supervised
from varcli.results import Results
from varcli.tables import KEY

CASE = ["portfolio", "side", "level", "horizon"]
CHARTED = ("forecasts", "fits")
ESSENTIAL = ("coverage", "losses")
SHARE_FOR_CHARTS = 0.3
# With few series there is room for a point to a pixel; with many, room is better spent on more.
FEW_SERIES, FINE_PATH, COARSE_PATH = 500, 260, 60


class Contents:
    """`pieces` and `index` are for the script, and `left_out` for the reader."""

    def __init__(self, results: Results, room: int) -> None:
        self.results = results
        self.pieces = Pieces(room)
        self.left_out: list[str] = []
        forecasts = results["forecasts"]
        self.keys, self.series = split(forecasts, results.manifest.get("as_of"))
        self.portfolios, self.models = (_numbered(self.keys[name]) for name in KEY[:2])
        self.model_of = [self.models[name] for name in self.keys["model"]]
        self.cases = self._cases()
        summary = results["summary"]
        self.leaders = {self.models[name] for name in summary[summary["rank"].isin([1])]["model"]}
        self.lenders: dict[str, list[str]] = results.manifest.get("shared_fits", {})
        self.fits = results.get("fits", pd.DataFrame(columns=KEY[:2]))
        self.fit_rows = _rows_by(self.fits, KEY[:2])
        self.tables = [name for name in results if name not in CHARTED]
        self._fill(int(SHARE_FOR_CHARTS * room))

    def index(self) -> dict[str, Any]:
        fitted = {model for _, model in self.fit_rows}
        return {
            "portfolios": [*map(printable, self.portfolios)],
            "models": [*map(printable, self.models)],
            "cases": [[self.portfolios[name], *rest] for name, *rest in self.cases],
            "tables": self.tables,
            "zones": [[level, *plots.zone_edges(level)] for level in {c[2] for c in self.cases}],
            "owners": [
                [self.models[owner] for owner in self._owners(model) if owner in fitted]
                for model in self.models
            ],
            "challengers": [
                self.models[name]
                for name in self.results.manifest.get("challengers", [])
                if name in self.models
            ],
            "reference": printable(self.results.manifest.get("reference") or ""),
            "significance": SIGNIFICANCE,
            "hasPit": "pit" in self.results["forecasts"],
            "inMoney": self.results.manifest.get("measure") == "pnl",
        }

    def _cases(self) -> dict[tuple[str, str, float, int], list[int]]:
        """Each case's series, best model first."""
        losses = self.keys.merge(self.results["losses"], "left", KEY)
        losses["score"] = losses["tick_common"].fillna(losses["tick"])
        order = losses.sort_values(["rank", "score"], kind="stable").index
        named = list(zip(*(self.keys[name].tolist() for name in CASE), strict=True))
        cases: dict[tuple[str, str, float, int], list[int]] = {case: [] for case in named}
        for row in order:
            cases[named[row]].append(row)
        return cases

    def _fill(self, for_charts: int) -> None:
        others = [name for name in self.tables if name not in ESSENTIAL]
        others.sort(key=lambda name: (name == "correlations", self.results[name].size))
        if len(self.portfolios) > 1 and not self.pieces.add(
            {"verdicts": self._verdicts()}, sparing=for_charts
        ):
            self.left_out.append("The view of every portfolio and model.")
        if "summary" in others:
            others.remove("summary")
            self._add_table("summary", for_charts)
        self._add_essentials(for_charts)
        for name in others:
            self._add_table(name, for_charts)
        self._add_series()

    def _verdicts(self) -> list[list[list[Any]]]:
        """By case: each model's verdict, hits, expected hits, zone and fault in the data."""
        rows = self.keys.merge(self.results["coverage"], "left", KEY)
        latest = supervised(self.results).reindex(columns=[*KEY, "zone"])
        zones = self.keys.merge(latest.astype(self.keys.dtypes), "left", KEY)["zone"]
        figures = rows[["verdict", "hits", "expected_hits"]].assign(
            zone=zones, fault=grave_faults(self.results, self.keys)
        )
        cells = [*zip(self.model_of, *columns(figures).values(), strict=True)]
        return [[[*cells[row]] for row in own] for own in self.cases.values()]

    def _add_essentials(self, sparing: int) -> None:
        """Each portfolio's verdicts, losses and timelines."""
        tables = {name: self._by_portfolio(self.results[name]) for name in ESSENTIAL}
        cases: dict[str, dict[int, list[int]]] = {name: {} for name in self.portfolios}
        for number, (case, rows) in enumerate(self.cases.items()):
            cases[case[0]][number] = rows
        for portfolio, place in self.portfolios.items():
            pieces: dict[str, object] = {
                f"table/{name}/{place}": parts[place] for name, parts in tables.items()
            }
            for number, rows in cases[portfolio].items():
                pieces[f"failures/{number}"] = [
                    {"model": self.model_of[row]} | plots.failures(self.series[row]) for row in rows
                ]
            if not self.pieces.add(pieces, sparing=sparing):
                self.left_out.append(
                    f"The rankings and charts of the last {len(self.portfolios) - place:,} of "
                    f"{len(self.portfolios):,} portfolios. The verdict covers them all."
                )
                return

    def _by_portfolio(self, table: pd.DataFrame) -> dict[int, dict[str, list[Any]]]:
        cells = columns(table.drop(columns="portfolio"))
        return {
            self.portfolios[portfolio]: {
                title: [column[row] for row in rows.tolist()] for title, column in cells.items()
            }
            for portfolio, rows in _rows_by(table, "portfolio").items()
        }

    def _add_table(self, name: str, sparing: int) -> None:
        table = self.results[name]
        if name == "regulatory":
            table = with_frtb_basis(table)
        if "portfolio" in table and table["portfolio"].isin(list(self.portfolios)).all():
            parts = self._by_portfolio(table)
            pieces = {f"table/{name}/{n}": parts.get(n, {}) for n in self.portfolios.values()}
        else:
            pieces = {f"table/{name}": columns(table)}
        if not self.pieces.add(pieces, sparing=sparing):
            self.left_out.append(f"The {name} table, of {len(table):,} rows.")

    def _add_series(self) -> None:
        """Each case in turn adds a model, so that all get the same number."""
        queues = [
            [(number, row) for row in self._by_interest(rows)]
            for number, rows in enumerate(self.cases.values())
            if f"failures/{number}" in self.pieces
        ]
        portfolios = [case[0] for case in self.cases]
        turns = [turn for round_ in zip_longest(*queues) for turn in round_ if turn]
        for done, (number, row) in enumerate(turns):
            if not self.pieces.add(self._charts(number, portfolios[number], row)):
                self.left_out.append(
                    f"The charts of single models, for {len(self.series) - done:,} of "
                    f"{len(self.series):,} series. Each portfolio, side, level and horizon keeps "
                    "its best model, the one with the most hits, the best across the portfolios, "
                    "then the next best, as far as they fit. The model menu marks the others."
                )
                return

    def _by_interest(self, rows: list[int]) -> list[int]:
        challengers = self.results.manifest.get("challengers", [])
        first = next(
            (row for row in rows if self.keys["model"].iloc[row] not in challengers), rows[0]
        )
        worst = max(rows, key=lambda row: self.series[row].hit.sum())
        leading = [row for row in rows if self.model_of[row] in self.leaders]
        return list(dict.fromkeys([first, rows[0], worst, *leading, *rows]))

    def _charts(self, number: int, portfolio: str, row: int) -> dict[str, object]:
        series = self.series[row]
        # Models mostly share their outcomes, but in a file of outside forecasts they need not.
        kind, gains = plots.deciding(series)[0], (pnl.tobytes() for pnl in series.outcomes.values())
        days = series.days[: series.due].tobytes()
        digest = hashlib.sha256(b"".join([days, kind.encode(), *gains])).hexdigest()
        shared = f"outcomes/{digest[:16]}"
        scores = plots.normal_scores(series.pit)
        own = plots.forecasts(series) | {"outcomes": shared, "scores": scores}
        pieces: dict[str, object] = {f"series/{number}/{self.model_of[row]}": own}
        if shared not in self.pieces:
            pieces[shared] = plots.outcomes(series)
        if scores and (name := f"band/{scores['n']}") not in self.pieces:
            pieces[name] = plots.normal_band(scores["n"])
        points = FINE_PATH if len(self.fit_rows) <= FEW_SERIES else COARSE_PATH
        for owner in self._owners(self.keys["model"].iloc[row]):
            name = f"fits/{self.portfolios[portfolio]}/{self.models[owner]}"
            if (portfolio, owner) in self.fit_rows and name not in self.pieces:
                fits = self.fits.iloc[self.fit_rows[portfolio, owner]]
                pieces[name] = plots.parameter_paths(fits, points)
        return pieces

    def _owners(self, model: str) -> list[str]:
        """The models under whose names this one's estimates are listed."""
        return [model, *self.lenders.get(model, [])]


def _rows_by(table: pd.DataFrame, by: str | list[str]) -> dict[Any, Ints]:
    groups = table.groupby(by, sort=False, observed=True).indices
    return {key: np.asarray(rows) for key, rows in groups.items()}


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}
