"""Why VaR changed since the last forecast: the trades, the prices, and the model's view of risk."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from varcli.errors import InputError
from varcli.nightly.steps import Breakdown, Case, Steps
from varcli.storage.latest import read_latest
from varcli.tables import DAY, KEY, KEY_TYPES

CHANGE = "change"
PARTS = ("positions", "prices", "model")
_COLUMNS = {
    **KEY_TYPES,
    **dict.fromkeys(("origin", "previous_origin"), DAY),
    "part": "str",
    "asset": "string",
    "traded": "bool",
    **dict.fromkeys(("previous_var_money", "var_money"), "float64"),
}


def change_table(
    steps: Steps, tonight: Mapping[str, pd.DataFrame], folder: Path | None
) -> pd.DataFrame:
    """A row for each part and position. Those of one forecast add up to the change in its VaR."""
    forecasts = tonight["forecast"].dropna(subset="var_money")
    both = forecasts[[*KEY, "origin", "var_money"]].merge(
        steps.previous[[*KEY, "origin", "var_money"]], on=KEY, suffixes=("", "_before")
    )
    now, last = _by_asset(tonight["contributions"]), _by_asset(_last_contributions(steps, folder))
    rows: list[tuple[Any, ...]] = []
    for *key, origin, var, since, previous_var in both.itertuples(index=False, name=None):
        if (traded := steps.traded.get(key[0])) is not None:
            case = tuple(key)
            before, after = _checked(previous_var, last.get(case)), _checked(var, now.get(case))
            after_prices = steps.after_prices.get(case, after)
            stages = after, after_prices, steps.after_model.get(case, after_prices), before
            rows += ((*case, origin, since, *own) for own in _parts(stages, {*traded}))
    return pd.DataFrame(rows, columns=[*_COLUMNS]).astype(_COLUMNS)


def _parts(stages: tuple[Breakdown, ...], traded: set[str]) -> Iterator[tuple[Any, ...]]:
    """From tonight's forecast back to the last. There are none if a step has failed."""
    if any(math.isnan(stage.total) for stage in stages):
        return
    last = stages[-1].by_asset
    for part, later, earlier in zip(PARTS, stages, stages[1:], strict=False):
        if (
            later.by_asset is None
            or earlier.by_asset is None
            or not {*later.by_asset, *earlier.by_asset}
        ):
            yield part, None, False, math.nan, later.total - earlier.total
            continue
        for asset in {**later.by_asset, **earlier.by_asset}:
            change = later.by_asset.get(asset, 0.0) - earlier.by_asset.get(asset, 0.0)
            previous = math.nan if last is None else last.get(asset, 0.0)
            yield part, asset, asset in traded, previous, change


def _checked(var: float, by_asset: dict[str, float] | None) -> Breakdown:
    """Contributions that do not add up to the VaR are absent, or of another revision."""
    adds_up = math.isclose(math.fsum((by_asset or {}).values()), var, rel_tol=1e-7)
    return Breakdown(var, by_asset or {} if adds_up else None)


def _by_asset(contributions: pd.DataFrame) -> dict[Case, dict[str, float]]:
    found: dict[Case, dict[str, float]] = defaultdict(dict)
    columns = (contributions[name].tolist() for name in (*KEY, "asset", "var_money"))
    for *key, asset, var in zip(*columns, strict=True):
        found[tuple(key)][asset] = var
    return found


def _last_contributions(steps: Steps, folder: Path | None) -> pd.DataFrame:
    """The last night left them. If that was tonight, its table of the change has them."""
    columns = [*KEY, "origin", "asset", "var_money"]
    found = []
    with contextlib.suppress(InputError):  # the model's part is then not split by position
        if folder and (table := read_latest(folder, "contributions")) is not None:
            found.append(table.reindex(columns=columns))
        if folder and (table := read_latest(folder, CHANGE)) is not None:
            own = table[table["part"] == "model"].dropna(subset="asset")
            earlier = {"origin": own["previous_origin"], "var_money": own["previous_var_money"]}
            found.append(own.assign(**earlier)[columns])
    if not found:
        return pd.DataFrame(columns=columns)
    return pd.concat(found).merge(steps.previous[[*KEY, "origin"]])
