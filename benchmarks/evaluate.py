"""`varcli evaluate` on a CSV file of 500 desks by 2,500 days, beside the second release.

Each side is the whole process, with its report. Only ours screens for the faults in `findings`.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks import process
from benchmarks.findings import as_file, sound_desks
from benchmarks.measurement import Measurement

DESKS, DAYS, RELEASE = 500, 2500, "8e43361"


def measure() -> Iterator[Measurement]:
    usage, tables = [], []
    with tempfile.TemporaryDirectory() as name:
        file = Path(name, "desks.csv")
        as_file(sound_desks("ewma", DAYS, DESKS)).to_csv(file, index=False)
        earlier = {"PYTHONPATH": str(process.release(Path(name), RELEASE))}
        for side, variables in (("ours", {}), ("theirs", earlier)):
            words = "evaluate", file, "--level", "0.01", "--out", Path(name, side)
            usage.append(min(process.python("-m", "varcli", *words, **variables) for _ in range(2)))
            tables.append(pd.read_parquet(Path(name, side, "coverage.parquet")))
    same = tables[0][["hits", "verdict"]].equals(tables[1][["hits", "verdict"]])
    case = f"`evaluate`, {DESKS} desks by {DAYS:,} days"
    limit = {"accuracy": "the same hits and verdicts", "at_most": True, "sound": same}
    yield Measurement(case, RELEASE, usage[0].cpu, usage[1].cpu, target=1.5, **limit)
    yield Measurement(case, RELEASE, usage[0].megabytes, usage[1].megabytes, unit="MB", **limit)
