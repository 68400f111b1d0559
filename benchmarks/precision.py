"""The error of float32 against float64, as a share of the peak twist: python -m benchmarks.precision [back end]"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.measure import print_table
from benchmarks.workloads import WORKLOADS, Workload


def cases() -> Iterator[tuple[str, Workload]]:
    yield from ((name, make(2000)) for name, make in WORKLOADS.items())
    solid = WORKLOADS["load_unload"](2000)
    for reserve in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
        torque = (1 - reserve) * 2 * np.pi / 3 * solid.strength * solid.radius**3
        yield f"perfectly plastic, {reserve:.0e} short of collapse", replace(solid, scale=torque)


def row(name: str, workload: Workload, backend: str) -> list[object]:
    single, double = (workload.simulate(backend=backend, precision=f"float{bits}") for bits in (32, 64))
    errors = abs(single.residual_twist - double.residual_twist) / double.peak_twist
    return [name, f"{np.nanmedian(errors):.0e}", f"{np.nanmax(errors):.0e}", (single.status != double.status).sum()]


if __name__ == "__main__":
    rows = (row(*case, sys.argv[1] if sys.argv[1:] else "auto") for case in cases())
    print_table(["2000 shafts of", "Median error", "Largest", "Statuses that differ"], rows)
