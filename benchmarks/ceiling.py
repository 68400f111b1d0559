"""The host's ceiling for a sums-only study: its rate on an infinitely fast GPU, which tests/gpusim stands in for.

This is a figure of the host, which no card can beat. It says nothing of any GPU's speed.
"""

import os
import subprocess
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

from benchmarks.measure import figure, print_table
from benchmarks.processes import COMMAND, HERE

SIMULATOR = HERE.parent / "tests/gpusim"
SUMS_ONLY = "\n[output]\nper_shaft = false\ndetailed_shafts = 0\n"


def _run(folder: Path, shafts: int, options: list[str], **switches: str) -> tuple[float, int, int]:
    """The seconds of the whole process, its waits on a stream, and the bytes that it fetched."""
    traffic = folder / "traffic"
    traffic.write_text("")
    switches |= {"PYTHONPATH": str(SIMULATOR), "GPUSIM_DEVICES": "2", "GPUSIM_TRAFFIC": str(traffic)}
    words = [
        "run",
        folder / "study.toml",
        "-o",
        folder / "out.h5",
        "--force",
        "--backend",
        "cuda",
        "--shafts",
        str(shafts),
    ]
    start = time.perf_counter()
    subprocess.run([*COMMAND, *words, *options], env=os.environ | switches, check=True, stdout=subprocess.DEVNULL)
    seconds, lines = time.perf_counter() - start, [line.split() for line in traffic.read_text().splitlines()]
    return (
        seconds,
        sum(kind == "wait" for kind, _ in lines),
        sum(int(size) for kind, size in lines if kind == "to_host"),
    )


def main() -> None:
    if not (find_spec("cuda") and find_spec("distributed")):
        print("The host's ceiling is left out; it needs the dev extra.")
        return
    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        (folder / "study.toml").write_text((HERE / "study.toml").read_text() + SUMS_ONLY)
        _run(folder, 100, [])  # compiles, and passes the device's self-check
        for label, options in (("one process", []), ("`--workers 2`", ["--workers", "2"])):
            for power in (10, 12):
                seconds, waits, fetched = min(_run(folder, 10**power, options, GPUSIM_IDLE="1") for _ in range(3))
                rows.append(
                    [label, f"1e{power}", figure(seconds), f"{10**power / seconds:.1e}", waits, figure(fetched / 1e3)]
                )
    print_table(
        [
            "The host's ceiling, not a GPU's",
            "Shafts",
            "Seconds, with start-up",
            "Shafts a second",
            "Waits",
            "kB fetched",
        ],
        rows,
    )
