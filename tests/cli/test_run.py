import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from varcli import run
from varcli.errors import InputError
from varcli.storage.folder import claim, read_results


def test_a_run_prints_and_stores_what_python_returns(varcli, desk):
    done = varcli("run", desk(), "--jobs", 1)
    assert done.exit_code == 0
    assert "Best model" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 100
    assert not {"\x1b", "\r"} & set(done.stdout + done.stderr)
    stored, returned = read_results(Path("results/desk")), run("desk.yaml", jobs=1)
    assert len(stored.forecasts) == 2 * 2 * 2 * 100
    for name, table in returned.items():
        pd.testing.assert_frame_equal(
            stored[name], table, check_dtype=False, check_categorical=False
        )


def test_python_writes_only_when_asked(desk):
    given = {"data": {"prices": "prices.csv"}, "backtest": {"window": 290}, "models": "hs"}
    assert run(given, jobs=1).missing == 0
    with pytest.raises(InputError, match="`jobs` is 0"):
        run(given, out="mine", jobs=0)
    assert [path.name for path in Path().iterdir()] == ["prices.csv"]
    run(given, out="mine", jobs=1)
    assert Path("mine/forecasts.parquet").exists()


def test_data_is_beside_the_file_and_output_in_the_working_folder(varcli, desk, monkeypatch):
    config = Path(desk()).resolve()
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert varcli("run", config, "--jobs", 1).exit_code == 0
    assert Path("results/desk/manifest.json").exists()


def test_quiet(varcli, desk):
    done = varcli("run", desk(backtest="{window: 50}"), "--quiet", "--out", "o", "--jobs", 1)
    assert (done.exit_code, done.stdout, done.stderr) == (0, "", "")
    assert json.loads(Path("o/manifest.json").read_text())["warnings"]


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("change", "start"),
    [
        ({"assets": "[KGMH]"}, "line 3: unknown asset 'KGMH'; did you mean 'KGHM'?"),
        ({"backtest": "{window: 400}"}, "line 4: KGHM has 300 returns"),
        ({"models": "[hs, vvc]"}, "line 5: unknown model 'vvc'"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(varcli, desk, command, change, start):
    done = varcli(command, desk(**change))
    assert (done.exit_code, done.stdout) == (2, "")
    (line,) = done.stderr.splitlines()
    assert line.startswith(f"Error: desk.yaml, {start}")
    assert not Path("results").exists()


def test_bad_usage(varcli, desk):
    assert varcli("run", desk(), "--jobs", 0).exit_code == 2
    assert varcli("run", "absent.yaml").exit_code == 2
    assert varcli("run", desk(), "--out", "prices.csv").exit_code == 2


def test_missing_forecasts(varcli, desk):
    done = varcli("run", desk(assets="[KGHM, FLAT]"), "--jobs", 1, "--quiet")
    assert done.exit_code == 4
    assert "200 forecasts are missing" in done.stderr
    assert read_results(Path("results/desk")).missing == 200


def test_a_busy_folder(varcli, desk):
    with claim(Path("results/desk")):
        done = varcli("run", desk())
    assert done.exit_code == 75
    assert "another varcli run" in done.stderr


def test_many_warnings_are_abridged(varcli, desk):
    config = desk(models=f"{{model: hs, window: {list(range(30, 50))}}}")
    done = varcli("run", config, "--jobs", 1)
    warnings = read_results(Path("results/desk")).manifest["warnings"]
    manifest = Path("results/desk/manifest.json")
    assert f"and {len(warnings) - 8} more; all are listed in {manifest}" in done.stderr
    assert all(warning in varcli("check", config).stderr for warning in warnings[-2:])


def test_in_sample_is_labelled(varcli, desk):
    done = varcli("run", desk(backtest="{window: 200, in_sample: true}"), "--jobs", 1)
    assert "IN-SAMPLE" in done.stdout


def test_ctrl_c_is_quiet_and_leaves_nothing(varcli, desk, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("varcli.running.run_plan", interrupt)
    done = varcli("run", desk())
    assert (done.exit_code, done.stdout, done.stderr) == (130, "", "")
    assert not Path("results").exists()


def test_a_closed_pipe_is_quiet_and_the_results_are_kept(desk):
    command = [sys.executable, "-m", "varcli", "run", desk(), "--jobs", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        errors = process.stderr.read().decode()
    assert process.returncode == 141
    assert [line for line in errors.splitlines() if not line.startswith("Compiling")] == []
    assert read_results(Path("results/desk")).missing == 0
