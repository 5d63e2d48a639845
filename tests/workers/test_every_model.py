"""Each model alone in a process that has met no other, against the figures of one process.

In a worker that another model has warmed, a missing import goes unnoticed.
"""

import pandas as pd
import pytest

import varcli
from tests.experiments import cheap, frame, garch_returns, prices_of, run, with_bars
from varcli.backtest.executors.execution import Execution
from varcli.models.registry import MODELS

NESTED = [
    {"model": "ccc", "margin": "ewma", "tail": "evt"},
    {"model": "dcc", "margin": {"model": "gjr", "dist": "t"}, "margins": {"B": "egarch"}},
    {"model": "fhs", "margin": "garch"},
    {"model": "fhs", "margin": {"model": "aparch", "dist": "t"}},
    {"model": "ews", "calm": {"model": "gjr", "dist": "t"}},
    {"model": "ews", "calm": "dcc"},
    {"model": "combine", "of": ["ccc", {"model": "combine", "of": ["hs", "auto"]}]},
    {"model": "hs", "window": "stressed"},
    {"model": "garch", "tail": "gh"},
]
WRITTEN = [{"model": name} for name in MODELS] + NESTED
every_model = pytest.mark.parametrize(
    "entry",
    [cheap(entry["model"]) | entry for entry in WRITTEN],
    ids=["-".join(map(str, entry.values())) for entry in WRITTEN],
)
BOOK = {
    "prices": with_bars(frame(prices_of(garch_returns(504, assets=2, seed=4)))),
    "units": {"A": 3, "B": 1},
    "forecasts": 4,
    "horizons": [1, 3],
}


def assert_as_in_one_process(entry, book=BOOK, **where):
    there, here = run(**book, models=entry, **where), run(**book, models=entry, jobs=1)
    assert (here.forecasts["status"] == "ok").all()
    assert there.manifest["warnings"] == here.manifest["warnings"]
    for table in ("forecasts", "fits"):
        pd.testing.assert_frame_equal(there[table], here[table], check_exact=True)


@every_model
def test_on_a_fresh_worker(entry, monkeypatch):
    # A second worker would only double the wait, and one job runs here unless it must not.
    monkeypatch.setattr(Execution, "_needs_worker", lambda self, _: self.jobs is None)
    assert_as_in_one_process(entry)


@pytest.fixture
def scheduler():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, **local) as cluster:
        yield cluster.scheduler_address


@every_model
def test_on_a_fresh_dask_worker(entry, scheduler):
    assert_as_in_one_process(entry, scheduler=scheduler)


def test_auto_prices_options_again_on_either(scheduler, monkeypatch):
    put = {"type": "option", "right": "put", "underlying": "A", "strike": 100, "rate": 0}
    put |= {"expiry": "1992-06-19", "volatility": "20%"}
    book = BOOK | {"instruments": {"P": put}, "units": {"B": 1, "P": -1}, "measure": "pnl"}
    assert_as_in_one_process(cheap("auto"), book, scheduler=scheduler)
    monkeypatch.setattr(Execution, "_needs_worker", lambda self, _: self.jobs is None)
    assert_as_in_one_process(cheap("auto"), book)


def test_a_nights_change_and_a_what_if_are_the_same_on_workers(scheduler, tmp_path):
    keys = {name: BOOK[name] for name in ("prices", "horizons")}
    keys |= {"models": ["hs", cheap("garch"), lambda returns: returns], "report": False}
    found = []
    for number, where in enumerate([{"jobs": 1}, {"jobs": 2}, {"scheduler": scheduler}]):
        own = keys | where | {"out": tmp_path / str(number)}
        varcli.forecast(**own, units={"A": 3, "B": 1}, end=BOOK["prices"].index[-2])
        change = varcli.forecast(**own, units={"A": 2}).change
        trial = varcli.forecast(**own, units={"A": 2}, what_if={"B": 1}).forecast
        found.append([*change["var_money"], *trial["what_if_var_money"]])
    assert len(change.groupby(["model", "part"])) == 9
    assert found[0] == found[1] == found[2]


def test_a_model_with_a_timeout_stays_off_the_cluster(scheduler):
    models = ["hs", {"model": lambda returns: returns, "name": "mine", "timeout": 60}]
    keys = BOOK | {"horizons": 1}
    results = varcli.run(**keys, models=models, scheduler=scheduler)
    assert results.missing == 0
    assert "mine runs on this machine, as its `timeout`" in results.manifest["warnings"][-1]
