"""This checkout against release 1, which git unpacks into a temporary folder."""

import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.measure import figure
from benchmarks.workloads import WORKLOADS

HERE, RELEASE_1 = Path(__file__).parent, "f7633cf"
JOBS = ("sums_only", "long_sums", "presetting", "elastic_log", "three_tubes", "export", *WORKLOADS)


def _seconds(checkout: Path, job: str) -> float:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return float(subprocess.check_output([sys.executable, HERE / "released_jobs.py", job], env=environment))


def race(jobs: Sequence[str] = JOBS) -> Iterator[list[object]]:
    """Rows of (job, release 1's seconds, today's, the first over the second)."""
    with tempfile.TemporaryDirectory() as name:
        if subprocess.run(["git", "archive", RELEASE_1, "-o", Path(name, "old.zip")], cwd=HERE.parent).returncode:
            print("Release 1 is left out; it needs a clone with the project's history.")
            return
        with zipfile.ZipFile(Path(name, "old.zip")) as packed:
            packed.extractall(name)
        for job in jobs:
            then, now = map(
                min, zip(*([_seconds(x, job) for x in (Path(name), HERE.parent)] for _ in range(2)), strict=True)
            )
            yield [job, figure(then), figure(now), figure(then / now)]
