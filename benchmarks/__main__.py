"""python -m benchmarks [workload | study | start-up | ceiling]...    With no name, all of them."""

import platform
import sys
from importlib.metadata import version

from benchmarks import ceiling, processes, solvers
from benchmarks.measure import print_table
from benchmarks.workloads import WORKLOADS
from gputorsion.backends import choose_backend
from gputorsion.errors import choose


def main(words: list[str]) -> None:
    parts = [*WORKLOADS, "study", "start-up", "ceiling"]
    wanted = [choose("benchmark", word, parts) for word in words] or parts
    backends = list(dict.fromkeys(["cpu", choose_backend("auto").backend.name]))
    for backend in (choose_backend(name).backend for name in backends):
        print(f"{backend.name}: {backend.device}; {backend.tools}")
    print(f"Python {platform.python_version()},", ", ".join(f"{x} {version(x)}" for x in ("numpy", "numba", "jax")))
    if names := [name for name in wanted if name in WORKLOADS]:
        contenders = solvers.contenders(gpu="cuda" in backends)
        rows = (row for name in names for row in solvers.race(name, WORKLOADS[name](), contenders))
        print_table(["Workload", "Solver", "Shafts", "ns a shaft", "Time over cpu's", "Error"], rows)
    if "study" in wanted:
        print_table(["Whole study", "Seconds", "Time over cpu's", "Peak MB"], processes.study(backends))
    if "start-up" in wanted:
        print_table(["Command", "Seconds, first time", "Seconds, cached"], processes.start_up())
    if "ceiling" in wanted:
        ceiling.main()


if __name__ == "__main__":
    main(sys.argv[1:])
