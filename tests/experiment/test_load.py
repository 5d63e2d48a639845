import datetime as dt
import json
from pathlib import Path

import numpy as np
import pytest

from varcli.errors import InputError
from varcli.experiment.load import load_experiment
from varcli.locations import bundled

SMALL = "data: {prices: p.csv}\nmodels: [hs]\n"


def test_defaults(load):
    experiment = load(SMALL)
    assert (experiment.name, experiment.seed) == ("desk", 1)
    assert experiment.output == Path("results/desk")
    backtest = experiment.backtest
    assert (backtest.levels, backtest.horizons, backtest.sides) == ((0.01, 0.05), (1,), ("long",))
    (entry,) = experiment.entries
    assert (entry.name, entry.window, entry.refit_every, entry.key) == ("hs", 500, 1, ("models", 0))


@pytest.mark.parametrize("level", ["0.01", "0.99", "99%", "'1 %'", "1e-2", "[1%, 0.99]"])
def test_every_spelling_of_a_level(load, level):
    assert load(f"{SMALL}backtest:\n  levels: {level}").backtest.levels == (0.01,)


def test_words_in_any_case(load):
    experiment = load(
        "data: {prices: p.csv, missing: Drop}\nportfolios: {a: {weights: Equal}}\n"
        "backtest: {window: Expanding, refit_every: NEVER, sides: [Short], measure: PnL}\n"
        "models: {model: GARCH, dist: SkewT}"
    )
    (entry,) = experiment.entries
    assert (entry.name, entry.window, entry.refit_every) == ("garch-skewt", None, None)
    assert (experiment.backtest.sides, experiment.backtest.measure) == (("short",), "pnl")
    assert experiment.data.missing == "drop"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("windw: 5", "unknown key 'windw'; did you mean 'window'?"),
        ("window: expandng", "`window` is 'expandng'; did you mean 'expanding'?"),
        ("window: 0", "`window` is '0'; it must be a whole number of days, from 1, or `expanding`"),
        ("window: [5, 6]", "`window` is a list; it must be a whole number"),
        ("refit_every:", "`refit_every` is empty; it must be a whole number"),
        ("sides: [long, shrot]", "`sides` is 'shrot'; did you mean 'short'?"),
        ("sides: []", "at least one"),
        ("measure: xyz", "choose from return, log_return, pnl"),
        ("levels: 99", "`levels` is '99'; a level is a tail probability"),
        ("levels: [0.5]", "below one half"),
        ("levels: nan", "a level is"),
        ("horizons: 1.5", "`horizons` is '1.5'; it must be a whole number"),
        ("forecasts: -1", "it must be greater than or equal to 1"),
        ("first_origin: 31.12.2020", "write it as YYYY-MM-DD"),
        ("in_sample: maybe", "true or false"),
        ("cost_of_capital: inf", "a finite number"),
    ],
)
def test_a_bad_backtest_key(refusal, line, message):
    found = refusal(f"{SMALL}backtest:\n  min_window: 5\n  {line}\n")
    assert found.startswith("desk.yaml, line 5: ")
    assert message in found


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("# about\nmodels: hs", 2, "`data` is missing"),
        ("data: {prices: p.csv}\nmodels: []", 2, "there are no models"),
        ("models: hs\ndata:", 2, "no source"),
        ("models: hs\ndata: p.csv", 2, "`data` is 'p.csv'; it must be a mapping"),
        (f"{SMALL}portfolio: {{}}", 3, "did you mean 'portfolios'?"),
        (f"{SMALL}portfolios: [a]", 3, "`portfolios` is a list; it must be a mapping"),
        (f"{SMALL}portfolios:\n a:\n  units:\n   X: 1\n   Y: ten", 7, "`Y` is 'ten'"),
        (f"{SMALL}portfolios:\n a:\n  value: 5\n  weights: {{X: 0.5}}", 6, "sum to 0.5"),
        ("models: hs\ndata:\n prices: p\n adjust:\n - {asset: X, divide: 2}", 5, "`before` is"),
        ("models: hs\ndata:\n prices: p\n adjust:\n  asset: X\n  befor: 2", 6, "'before'?"),
    ],
)
def test_a_bad_section(refusal, text, line, words):
    message = refusal(text)
    assert message.startswith(f"desk.yaml, line {line}: ")
    assert words in message


@pytest.mark.parametrize("name", ["../../up", "/etc/x", "..", r"C:\x", "a/b", "x" * 500])
def test_a_name_cannot_steer_the_output(load, name):
    output = load(f"{SMALL}name: {name}").output
    assert output.resolve().parent == Path("results").resolve()
    assert len(output.name) < 100


def test_later_errors_are_located(load):
    experiment = load(f"{SMALL}backtest:\n  window: 5\n")
    for key, start in [
        (("backtest", "window"), "desk.yaml, line 4: bad"),
        (("backtest", "forecasts"), "desk.yaml, line 3: bad"),
        ((), "bad"),
    ]:
        with pytest.raises(InputError, match=f"^{start}$"), experiment.locating():
            raise InputError("bad", key)


def test_a_python_mapping():
    given = {
        "data": {"prices": Path("p.csv"), "assets": (7203,), "start": dt.date(2020, 1, 2)},
        "backtest": {"levels": np.array([1 - 0.99, 0.975]), "window": np.int64(50)},
        "models": [{"model": "hs", "window": range(100, 300, 100)}],
    }
    experiment = load_experiment(given)
    assert experiment.backtest.levels == (0.01, 0.025)
    assert [entry.name for entry in experiment.entries] == ["hs-100", "hs-200"]
    with pytest.raises(InputError, match=r"^models\[1\]\.decay: `decay` is 2; it must be less"):
        load_experiment(given | {"models": ["hs", {"model": "brw", "decay": 2}]})


@pytest.mark.parametrize("path", sorted(bundled("configs").glob("*.yaml")), ids=lambda p: p.name)
def test_a_resolved_experiment_loads_again(path):
    resolved = json.loads(json.dumps(load_experiment(path).resolved()))
    assert load_experiment(resolved).resolved() == resolved


def test_garch_orders_are_read_as_numbers(load):
    (entry,) = load("data: {prices: p.csv}\nmodels: {model: garch, ar: 2, q: 0}").entries
    assert (entry.model.ar, entry.model.q) == (2, 0)
