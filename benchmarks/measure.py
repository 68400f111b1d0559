"""Timing, and tables ready for the docs."""

import time
from collections.abc import Callable, Iterable, Sequence


def best_seconds(*jobs: Callable[[], object], rounds: int = 5) -> list[float]:
    """The least time of each. They take turns, so that a busy spell on the machine hits them all."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for k, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def print_table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print()
    for row in (heading, ["---"] * len(heading)):
        print("|", " | ".join(row), "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
