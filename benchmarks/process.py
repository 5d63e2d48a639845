"""The cost of a whole process, from its start to its exit."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml

LAUNCHER = Path(__file__).with_name("launcher.py")
ROOT, FIRST_RELEASE = Path(__file__).parent.parent, "5408a9d"
FINISHED = (0, 4)  # 4: the run ended, and some forecasts are missing
ONE_CORE = ("--jobs", "1", "--no-report")


class Usage(NamedTuple):
    cpu: float  # with that of its workers
    megabytes: float  # the peak of its largest process
    wall: float
    output: str


def python(*arguments: str | Path, **variables: str) -> Usage:
    """This interpreter, with these variables added to the environment."""
    # Without -P the working folder's varcli would be run, whatever PYTHONPATH names.
    command = [sys.executable, "-P", LAUNCHER, sys.executable, "-P", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)
    done.check_returncode()
    code, cpu, wall, megabytes = map(float, done.stdout.split())
    if code not in FINISHED:
        raise RuntimeError(f"python {arguments} exited with {code:.0f}:\n{done.stderr}")
    return Usage(cpu, megabytes, wall, done.stderr)


def run(experiment: Path | Mapping[str, Any], out: Path, *flags: str, **variables: str) -> Usage:
    """`varcli run`. A mapping is first written to a file beside `out`."""
    if not isinstance(experiment, Path):
        text, experiment = yaml.safe_dump(experiment), out.with_suffix(".yaml")
        experiment.write_text(text, encoding="utf-8")
    return python("-m", "varcli", "run", experiment, "--out", out, *flags, **variables)


def release(folder: Path, commit: str = FIRST_RELEASE) -> Path:
    """Its source, taken from git into `folder`. Put the result on `PYTHONPATH` to run it."""
    archive = folder / "release.zip"
    subprocess.run(["git", "archive", "-o", archive, commit], cwd=ROOT, check=True)
    source = folder / "release"
    shutil.unpack_archive(archive, source)
    found = python("-c", "import varcli; print(varcli.__file__)", PYTHONPATH=str(source)).output
    if str(source) not in found:
        raise RuntimeError(f"{found.strip()} would be run in place of {commit}")
    return source


def forecasts(out: Path) -> pd.DataFrame:
    return pd.read_parquet(out / "forecasts.parquet")


def timings(out: Path) -> dict[str, Any]:
    return json.loads((out / "manifest.json").read_bytes())["timings"]
