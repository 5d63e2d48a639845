"""The cost of a whole process, from its start to its exit."""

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
ROOT = Path(__file__).parents[2]
FINISHED = (0, 3, 4)  # 3: a gate or a reproduction failed. 4: some forecasts are missing
ONE_CORE = ("--fresh", "--jobs", "1", "--no-report")


class Usage(NamedTuple):
    cpu: float  # with that of its workers
    megabytes: float  # the peak of its largest process
    wall: float
    code: int
    output: str


class Revision(NamedTuple):
    name: str
    source: Path


def python(*arguments: str | Path, revision: Revision | None = None) -> Usage:
    """This interpreter, with this clone's varcli or that of a revision."""
    # Without -P the working folder's varcli would be run, whatever PYTHONPATH names.
    command = [sys.executable, "-P", LAUNCHER, sys.executable, "-P", *arguments]
    variables = os.environ | {"PYTHONPATH": str(revision.source if revision else ROOT)}
    done = subprocess.run(command, capture_output=True, text=True, env=variables, check=True)
    code, cpu, wall, megabytes = map(float, done.stdout.split())
    return Usage(cpu, megabytes, wall, int(code), done.stderr)


def varcli(*words: str | Path, revision: Revision | None = None) -> Usage:
    """A command that must reach its end: the time of one that stops early means nothing."""
    usage = python("-m", "varcli", *words, revision=revision)
    if usage.code not in FINISHED:
        raise RuntimeError(f"varcli {words} exited with {usage.code}:\n{usage.output}")
    return usage


def run(
    experiment: Mapping[str, Any], out: Path, *flags: str, revision: Revision | None = None
) -> Usage:
    """`varcli run` on the experiment, which is first written to a file beside `out`."""
    file = out.with_suffix(".yaml")
    file.write_text(yaml.safe_dump(experiment), encoding="utf-8")
    return varcli("run", file, "--out", out, *flags, revision=revision)


def run_compiled(
    experiment: Mapping[str, Any], out: Path, revision: Revision | None = None
) -> Usage:
    """A run on one core without its report, after a short one that compiles its code."""
    short = {**experiment, "backtest": experiment["backtest"] | {"forecasts": 2}}
    run(short, out, *ONE_CORE, revision=revision)
    return run(experiment, out, *ONE_CORE, revision=revision)


def check_out(name: str, folder: Path) -> Revision:
    """Take a revision's source from git into the folder."""
    archive, revision = folder / "source.zip", Revision(name, folder / "source")
    git = subprocess.run(["git", "archive", "-o", archive, name], cwd=ROOT, capture_output=True)
    if git.returncode:
        raise LookupError(f"git knows no revision '{name}' in {ROOT}; see `git log`")
    shutil.unpack_archive(archive, revision.source)
    found = python("-c", "import varcli; print(varcli.__file__)", revision=revision).output
    if str(revision.source) not in found:
        raise LookupError(f"{found.strip()} would be run in place of {name}")
    return revision


def forecasts(out: Path) -> pd.DataFrame:
    return pd.read_parquet(out / "forecasts.parquet")
