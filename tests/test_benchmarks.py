"""The benchmarks' command: only a wrong result fails it."""

import pytest

from benchmarks.__main__ import main
from benchmarks.speed import hs
from benchmarks.speed.measurement import Measurement


@pytest.mark.parametrize(("sound", "code"), [(True, 0), (False, 1)])
def test_only_a_wrong_result_fails(monkeypatch, capsys, sound, code):
    slow = Measurement("a case", "a peer", 2.0, 0.5, "within 1e-3", sound)
    monkeypatch.setattr(hs, "measure", lambda: [slow])
    assert main(["hs"]) == code
    out = capsys.readouterr().out
    assert "0.25" in out
    assert ("WRONG: within 1e-3" in out) != sound


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["nothing"], "no benchmark 'nothing'"),
        (["refit", "--against", "HEAD"], "--against is for the whole jobs"),
        (["wse34", "--against", "no-such-revision"], "no revision 'no-such-revision'"),
    ],
)
def test_what_cannot_be_measured_is_refused(capsys, words, said):
    with pytest.raises(SystemExit):
        main(words)
    assert said in capsys.readouterr().err
