"""A night's figures as tables of text, for the console and for the page."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varcli.evaluation.verdicts import is_too_short
from varcli.experiment.fund_rules import RULES
from varcli.gates.checks import COLUMNS as CHECKS
from varcli.gates.limit_use import LIMIT_USE
from varcli.nightly.change import CHANGE
from varcli.nightly.contributions import TABLES
from varcli.nightly.record import COUNTS
from varcli.reporting import cells
from varcli.reporting.text import Columns, TextTable
from varcli.results import Results
from varcli.tables import KEY, KEY_TYPES
from varcli.wording import counted

MOST_MODELS, _MOST_BEHIND = 6, 3
LIMITS = ("max_var", "max_relative_var", *RULES)
_CAUSES = {"positions": "trades", "prices": "prices and rates", "model": "the model's view of risk"}
_MONEY = ["exposure", "var_money", "es_money", "closing_var", "closing_es"]
_SPLITS = {
    "smoothed": "split by the scenarios near each",
    "scenario": "split by the scenarios at each",
    "covariance": "split by covariance",
    "fhs": "split in the shares of fhs",
    "members": "split as its members are",
    "own": "split by its own rule",
}
_NO_CHECKS = pd.DataFrame(columns=[*CHECKS]).astype(CHECKS)
Row = Mapping[Any, Any]


class PortfoliosNight(NamedTuple):
    name: str
    rows: pd.DataFrame  # its forecasts, with the ledger's record
    parts: dict[str, pd.DataFrame]  # its contributions, by the column that names them
    change: pd.DataFrame


class Cause(NamedTuple):
    """Of a change in VaR."""

    name: str
    change: float
    behind: dict[str, float]  # by asset, the largest first


def by_portfolio(results: Results) -> Iterator[PortfoliosNight]:
    coverage = results["coverage"]
    record = coverage[[*KEY, "n", "hits", "missing", "expected_hits", "verdict", *COUNTS]]
    ruled = results.get(LIMIT_USE, pd.DataFrame(columns=["portfolio", "benchmark"]))
    funds = {*ruled["portfolio"].unique(), *ruled["benchmark"].unique()}
    zones = coverage["supervisory_zone"].mask(coverage["portfolio"].isin(funds))
    record = record.assign(too_short=is_too_short(coverage), zone=zones)
    rows = results["forecast"].merge(record.astype(dict.fromkeys(KEY[:3], str)), on=KEY)
    places = {table: results[table].groupby("portfolio").indices for table in (*TABLES, CHANGE)}
    for name, own in rows.groupby("portfolio", sort=False):
        found = {table: results[table].iloc[at.get(name, [])] for table, at in places.items()}
        parts = {by: found[table] for table, by in TABLES.items()}
        yield PortfoliosNight(str(name), own, parts, found[CHANGE])


def tonight(rows: pd.DataFrame) -> TextTable:
    """One portfolio's VaR and ES. The columns that would say nothing are left out."""
    first, digits = rows.iloc[0], digits_of(rows)
    columns: Columns = {
        **{name: column for name, column in key_columns(rows).items() if name != "portfolio"},
        "VaR": cells.fixed(rows["var_money"], digits),
        "ES": cells.fixed(rows["es_money"], digits),
    }
    shares = in_percent(rows)
    if shares["whole"].notna().any():
        columns["VaR %"] = cells.fixed(shares["var"], ".2f")
        columns["ES %"] = cells.fixed(shares["es"], ".2f")
    columns["status"] = list(rows["status"])
    if rows["previous_var_money"].notna().any():
        change = rows["var_money"] / rows["previous_var_money"].where(lambda var: var > 0) - 1
        columns[f"VaR since\n{rows['previous_origin'].max():%Y-%m-%d}"] = cells.fixed(
            change, "+.1%"
        )
    if rows["n"].any() or rows["missing"].any():
        columns["hits\nso far"] = list(rows["hits"].astype(str) + " in " + rows["n"].astype(str))
        if rows["missing"].any():
            columns["no VaR\nor P&L"] = cells.fixed(rows["missing"], ",.0f")
        if rows["zone"].notna().any():
            columns["zone"] = list(rows["zone"].fillna(""))
    title = f"{first['portfolio']}: from {first['origin']:%Y-%m-%d}"
    if pd.notna(whole := shares["whole"].iloc[0]):
        amount = f"{whole:{digits}} {first['currency']}".rstrip()
        title += f"; 100% is {amount}, its {shares['of'].iloc[0]}"
    else:
        title += f"; in {first['currency'] or 'money'}"
    if missed := first["missed_nights"]:
        title += f"; {counted(missed, 'missed night')}"
    if withdrawn := rows["withdrawn"].sum():
        hits = rows["withdrawn_hits"].sum()
        title += f"; {withdrawn:,} withdrawn" + (f", with {counted(hits, 'hit')}" if hits else "")
    return TextTable(title, columns)


def causes(change: pd.DataFrame) -> Iterator[Cause]:
    """From one forecast's rows."""
    parts, assets, traded = (change[name].to_numpy() for name in ("part", "asset", "traded"))
    money = change["var_money"].to_numpy()
    for part in dict.fromkeys(parts):
        own = parts == part
        # A trade also changes what the other positions contribute.
        named = np.flatnonzero(
            own & (money != 0) & (traded if part == "positions" else pd.notna(assets))
        )
        largest = named[np.argsort(-np.abs(money[named]), kind="stable")[:_MOST_BEHIND]]
        yield Cause(
            _CAUSES[part], money[own].sum(), dict(zip(assets[largest], money[largest], strict=True))
        )


def why_it_changed(change: pd.DataFrame, key: Row, digits: str) -> Iterator[TextTable]:
    rows, signed, lines = _rows_of(change, key), f"+{digits}", []
    if rows.empty:
        return
    for cause in causes(rows):
        each = zip(cause.behind, cells.fixed(cause.behind.values(), signed), strict=True)
        behind = ", ".join(f"{asset} {money}" for asset, money in each if money.strip("+-0.,"))
        lines.append([cause.name, *cells.fixed([cause.change], signed), behind])
    lines.append(["in all", *cells.fixed([rows["var_money"].sum()], signed), ""])
    since = f"{rows['previous_origin'].iloc[0]:%Y-%m-%d}"
    title = _title(rows, f"why the {{level}} VaR by {{model}} has changed since {since}")
    yield TextTable.of_rows(title, ["cause", "change", "most of all"], lines)


def what_if(rows: pd.DataFrame) -> TextTable:
    digits = digits_of(rows)
    columns: Columns = {**key_columns(rows)}
    for name, label in (("var_money", "VaR"), ("es_money", "ES")):
        now, after = rows[name], rows[f"what_if_{name}"]
        columns[f"{label}\nnow"] = cells.fixed(now, digits)
        columns[f"{label}\nafter"] = cells.fixed(after, digits)
        columns[f"{label}\nchange"] = cells.fixed(after - now, f"+{digits}")
    if rows["currency"].any():
        columns["in"] = list(rows["currency"])
    if rows["var_of_nav"].notna().any():
        columns["VaR % of net\nassets, now"] = cells.fixed(100 * rows["var_of_nav"], ".2f")
        columns["VaR %\nafter"] = cells.fixed(100 * rows["what_if_var_of_nav"], ".2f")
    return TextTable(f"After the trades, at the close of {rows['origin'].max():%Y-%m-%d}", columns)


def in_percent(rows: pd.DataFrame) -> pd.DataFrame:
    """VaR and ES in percent of the net assets or, where there are none, of the gross exposure."""
    has_assets = rows["nav"] > 0
    whole = rows["nav"].where(has_assets, rows["base"])
    figures = {name: 100 * rows[f"{name}_money"] / whole for name in ("var", "es")}
    of = has_assets.map({True: "net assets", False: "gross exposure"}).where(whole.notna(), "")
    return pd.DataFrame(figures | {"whole": whole, "of": of})


def diversification(rows: pd.DataFrame) -> Iterator[TextTable]:
    if rows["diversification_var"].notna().any():
        rows, digits = rows[_first_case(rows)], digits_of(rows)
        columns: Columns = {"model": list(rows["model"])}
        for name, label in (("var", "VaR"), ("es", "ES")):
            together, benefit = rows[f"{name}_money"], rows[f"diversification_{name}"]
            columns[f"desks' {label},\nadded up"] = cells.fixed(together + benefit, digits)
            columns[f"{label} of\nthe sum"] = cells.fixed(together, digits)
            columns[f"{label}\nbenefit"] = cells.fixed(benefit, digits)
        yield TextTable(_title(rows, "diversification of the {level} VaR and ES"), columns)


def where_the_risk_is(
    parts: dict[str, pd.DataFrame], key: Row, digits: str, most: int
) -> Iterator[TextTable]:
    if parts["asset"].empty or not any(own[by].nunique() > 1 for by, own in parts.items()):
        return
    first, lines = _rows_of(parts["asset"], key).iloc[:1], []
    [key] = first.to_dict("records")
    for by, table in ((by, table) for by, table in parts.items() if len(table)):
        rows = of_forecast(table, key)
        rows = _labelled(rows).assign(tag="position") if by == "asset" else rows
        for kind, own in (rows if "tag" in rows else rows.assign(tag=by)).groupby(
            "tag", sort=False
        ):
            own = _largest_first(own.set_index(by)[_MONEY], most)
            for name, row in own[:most].iterrows():
                lines.append([kind, str(name), *cells.fixed(row, digits)])
            if len(rest := own.iloc[most:]):  # the changes from closing each do not add up
                sums = cells.fixed(rest[["var_money", "es_money"]].sum(), digits)
                lines.append([kind, f"({len(rest):,} others)", "", *sums, "", ""])
    title = _title(first, "contributions to the {level} VaR and ES by {model}")
    title += f"; {_SPLITS[first['split'].iloc[0]]}"
    headers = [
        "by",
        "name",
        "exposure",
        "VaR",
        "ES",
        "VaR change\nif closed",
        "ES change\nif closed",
    ]
    yield TextTable.of_rows(title, headers, lines)


def of_forecast(table: pd.DataFrame, key: Row) -> pd.DataFrame:
    if table.empty:
        return table
    return table[np.logical_and.reduce([table[name].array == key[name] for name in KEY])]


def _rows_of(table: pd.DataFrame, key: Row) -> pd.DataFrame:
    """Those of that forecast or, if it has none, of the first that has."""
    rows = of_forecast(table, key)
    return rows if len(rows) or table.empty else of_forecast(table, table.iloc[0].to_dict())


def _largest_first(parts: pd.DataFrame, most: int) -> pd.DataFrame:
    """By VaR. The first `most` also have the largest by ES, which may be far from that."""
    ranks = parts[["var_money", "es_money"]].abs().rank(ascending=False, method="first")
    chosen = (ranks - [0.5, 0]).min(axis=1).rank(method="first") <= most
    order = pd.DataFrame({"rest": ~chosen, "var": ranks["var_money"], "es": ranks["es_money"]})
    return parts.iloc[order.reset_index(drop=True).sort_values(["rest", "var", "es"]).index]


def shortfall_by_model(parts: pd.DataFrame, digits: str, most: int) -> Iterator[TextTable]:
    """Each position's part in ES, where several models have one."""
    parts = parts.dropna(subset="es_money")
    if parts["asset"].nunique() < 2 or parts["model"].nunique() < 2:
        return
    case = _labelled(parts[_first_case(parts)])
    models = list(case["model"].unique())[:MOST_MODELS]
    table = case.pivot(index=["asset", "exposure"], columns="model", values="es_money")[models]
    first = case[case["model"] == models[0]].set_index("asset")
    table = table.reset_index("exposure").loc[_largest_first(first, most).index]
    shown, rest = table.iloc[:most], table.iloc[most:]
    lines = [*shown.iterrows()]
    if len(rest):
        lines.append((f"({len(rest)} others)", rest.sum()))
    lines.append(("total", table.sum()))
    for _, sums in lines[len(shown) :] if case["absolute"].any() else ():
        sums["exposure"] = float("nan")  # points and money do not add up
    body = [[str(name), *cells.fixed(values, digits)] for name, values in lines]
    title = _title(case, "contributions to the {level} ES")
    yield TextTable.of_rows(title, ["position", "exposure", *models], body)


def limit_checks(results: Results) -> pd.DataFrame:
    """The rows of the gates table that limit tonight's VaR."""
    if (checks := results.get("gates")) is None:
        return _NO_CHECKS
    return checks[checks["gate"].isin(LIMITS)].astype(KEY_TYPES)


def limit_of(check: Row, measure: str, figure: str = "limit") -> str:
    """That figure of one of those rows, in the unit of its limit."""
    spec = ".2%"
    if _is_relative(check):
        spec = ".2f"
    elif measure == "pnl" and not check["percentage"]:
        spec = ",.0f" if check["limit"] >= 1000 else ".4g"
    return cells.fixed([check[figure]], spec)[0]


def _is_relative(check: Row) -> bool:
    return check["gate"] != "max_var" and not check["percentage"]


def limits(rows: pd.DataFrame, measure: str) -> Iterator[TextTable]:
    if checks := rows.to_dict("records"):
        columns: Columns = {
            **key_columns(rows),
            "limit on": ["VaR over the benchmark's" if _is_relative(c) else "VaR" for c in checks],
            "newest": [limit_of(check, measure, "value") for check in checks],
            "limit": [limit_of(check, measure) for check in checks],
            "used": cells.fixed(rows["value"] / rows["limit"], ".0%"),
            "result": ["passes" if passed else "fails" for passed in rows["passed"]],
        }
        if rows["nav"].notna().any():
            columns["VaR %"] = cells.fixed(100 * rows["var_of_nav"], ".2f")
            columns["100% is net\nassets of"] = cells.amounts(rows["nav"], 4)
        yield TextTable("VaR against its limits", columns)


def key_columns(rows: pd.DataFrame) -> dict[str, list[object]]:
    """With the column `from`, if the rows have it."""
    keys = {name: list(rows[name]) for name in (*KEY[:3], "from") if name in rows}
    return keys | {"days": list(rows["horizon"]), "level": [*map(cells.level, rows["level"])]}


def digits_of(rows: pd.DataFrame) -> str:
    typical = rows["var_money"].abs().median()
    return ",.0f" if typical >= 1000 else ",.2f" if typical >= 1 else ",.4f"


def _labelled(positions: pd.DataFrame) -> pd.DataFrame:
    """The exposure of an absolute series is what one point gains."""
    names = positions["asset"]
    return positions.assign(asset=names.mask(positions["absolute"], names + " (per point)"))


def _first_case(rows: pd.DataFrame) -> "pd.Series[bool]":
    return (rows[KEY[2:]] == rows.iloc[0][KEY[2:]]).all(axis=1)


def _title(rows: pd.DataFrame, subject: str) -> str:
    first = rows.iloc[0]
    subject = subject.format(level=cells.level(first["level"]), model=first["model"])
    return f"{first['portfolio']}: {subject}, {first['side']}, {cells.horizon(first['horizon'])}"
