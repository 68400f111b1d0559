"""How the commands talk to the terminal."""

import json
import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

_GRACE_SECONDS = 5


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: dict[str, Any]) -> None:
    """JSON has no NaN, so a missing number is null."""
    print(json.dumps(_plain(value), indent=2))


def print_blocks(blocks: Iterable[object], warnings: Iterable[str] = ()) -> None:
    print(*filter(None, [*map(str, blocks), "\n".join(f"Warning: {text}" for text in warnings)]), sep="\n\n")


def stop_on_signals(advice: str) -> None:
    """Ctrl-C and SIGTERM unwind, but do not wait long for a chunk in hand: a run survives any sudden end."""

    def stop(number: int, frame: object) -> None:
        print(advice, file=sys.stderr, flush=True)
        timer = threading.Timer(_GRACE_SECONDS, os._exit, [128 + number])
        timer.daemon = True
        timer.start()
        sys.exit(128 + number)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None] | None]:
    """On a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Solving", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, description=f"{done:,} shafts")
