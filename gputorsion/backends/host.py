"""The host's memory and threads, kept from one solve to the next: fresh ones cost more than a quick kernel."""

import os
import weakref
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

import numpy as np

from gputorsion.model.values import Array

T = TypeVar("T")
VECTOR_BYTES = 64  # the widest that kernels/number.cuh uses
_KEPT_BYTES = range(1 << 20, 1 << 30)
_spare: deque[Array] = deque(maxlen=1)


def aligned(block: Array) -> Array:
    """Its bytes from the first vector boundary on."""
    return block[-block.ctypes.data % VECTOR_BYTES :]


def unset_bytes(size: int) -> Array:
    """Once nothing views them any more, they are kept for the next call; only the latest block is."""
    if size not in _KEPT_BYTES:
        return np.empty(size, np.uint8)
    try:
        block = _spare.pop()
    except IndexError:
        block = np.empty(0, np.uint8)
    if not size <= len(block) <= 2 * size:
        block = np.empty(size, np.uint8)
    # Views of an array over a foreign buffer refer to that array, so it outlives them all.
    lent = np.frombuffer(block.data, np.uint8, size)
    weakref.finalize(lent, _spare.append, block).atexit = False
    return lent


@cache
def _helpers(count: int, process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, so each has a pool of its own."""
    return ThreadPoolExecutor(count, "gputorsion")


def share_out(work: Callable[[T], None], items: Iterable[T], threads: int) -> None:
    """Calls work(item) for each, on this thread and its helpers. An error, Ctrl-C too, stops them all."""
    waiting = deque(items)

    def drain() -> None:
        try:
            while True:
                try:
                    item = waiting.popleft()
                except IndexError:
                    return
                work(item)
        finally:
            waiting.clear()

    helping = [_helpers(threads - 1, os.getpid()).submit(drain) for _ in range(min(threads, len(waiting)) - 1)]
    try:
        drain()
    finally:
        started = [future for future in helping if not future.cancel()]
        wait(started)
    for future in started:
        future.result()
