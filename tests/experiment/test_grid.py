import pytest

from varcli.models.registry import MODELS


def experiment(*items):
    """The first item is on line 3."""
    return "data: {prices: p.csv}\nmodels:\n" + "".join(f"- {item}\n" for item in items)


@pytest.fixture
def names(load):
    return lambda *items: [entry.name for entry in load(experiment(*items)).entries]


def test_every_model_needs_no_options(names):
    plain = [name for name in MODELS if name != "combine"]
    assert names(*plain) == plain


@pytest.mark.parametrize(
    ("item", "expected"),
    [
        ("{model: hs, window: [250, expanding]}", "hs-250 hs-expanding"),
        ("{model: aparch, dist: skewt, ar: 2}", "aparch-skewt-ar2"),
        ("{ar: 2, dist: skewt, model: aparch}", "aparch-ar2-skewt"),
        ("{model: ewma, decay: 9.70e-1}", "ewma-decay0.97"),
        ("{model: vcv, refit_every: [20, never]}", "vcv-refit20 vcv-refit_never"),
        ("{model: [garch, gjr], dist: [t, ged]}", "garch-t garch-ged gjr-t gjr-ged"),
        ("{model: garch, params: [{beta1: 0.9}, {mu: 0}]}", "garch-beta1_0.9 garch-mu0"),
        ("{model: garch, tail: [dist, empirical], name: 'g-{tail}'}", "g-dist g-empirical"),
        ("{model: [brw, ewma], name: '{model} {decay} {window}'}", "brw 0.99 500 ewma 0.94 500"),
    ],
)
def test_names(names, item, expected):
    assert " ".join(names(item)) == expected
    assert " ".join(names("{model: hs, window: 7}", item)[1:]) == expected


def test_identical_entries_are_both_kept(names):
    assert names("hs", "vcv", "HS") == ["hs", "vcv", "hs#2"]


def test_an_entry_overrides_the_backtest(load):
    text = experiment("hs", "{model: hs, window: expanding, refit_every: never}")
    entries = load(text + "backtest: {window: 70, refit_every: 5}").entries
    assert [(entry.window, entry.refit_every) for entry in entries] == [(70, 5), (None, None)]


def test_an_option_that_is_a_list_spans_only_as_a_list_of_lists(names, monkeypatch):
    class Lagged(MODELS["hs"]):
        lags: tuple[int, ...] | None = None

    monkeypatch.setitem(MODELS, "lagged", Lagged)
    assert names("{model: lagged, lags: [1, 5]}") == ["lagged-lags1_5"]
    assert names("{model: lagged, lags: [[1], [2, 3]]}") == ["lagged-lags1", "lagged-lags2_3"]


@pytest.mark.parametrize(
    ("item", "line", "words"),
    [
        ("garhc", 4, "unknown model 'garhc'; did you mean 'garch'?"),
        ("modle: hs", 4, "did you mean 'model'?"),
        ("hs: {window: 5}", 4, "`model` is missing"),
        ("model: hs\n  windw: 5", 5, "unknown key 'windw' for hs; did you mean 'window'?"),
        ("model: [garch, hs]\n  dist: t", 5, "hs has no option 'dist'; it belongs to"),
        ("model: garch\n  dist:\n  - t\n  - normla", 7, "did you mean 'normal'?"),
        ("model: hs\n  window:\n  - 5\n  - -5", 7, "`window` is '-5'"),
        ("model: hs\n  window: []", 5, "empty list"),
        ("model: garch\n  params:\n    mu: 0\n    omega: x", 7, "`omega` is 'x'"),
        ("model: garch\n  params: {omeag: 1}", 5, "omega"),
        ("model: hs\n  name: first", 5, "two models are named 'first'"),
        ("model: hs\n  window: [5, 6]\n  name: x", 6, "put the keys that vary in the name"),
        ("model: hs\n  name: '{windw}'", 5, "did you mean 'window'?"),
        ("model: hs\n  name: '{model.__class__}'", 5, "unknown key"),
        ("model: hs\n  name: '{model'", 5, "unmatched brace"),
        ("model: hs\n  name: {window}", 5, "quoted if it has braces"),
    ],
)
def test_a_bad_entry(refusal, item, line, words):
    message = refusal(experiment("{model: vcv, name: first}", item))
    assert message.startswith(f"desk.yaml, line {line}: ")
    assert words in message


def test_no_models_and_too_many(refusal):
    assert "there are no models" in refusal(experiment())
    many = list(range(1, 1001))
    item = f"{{model: hs, window: {many}, refit_every: {many}}}"
    assert "1,000,000 entries" in refusal(experiment(item))
