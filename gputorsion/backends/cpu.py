"""The kernels on the host's vector units. ctypes releases the interpreter lock, so threads use all cores."""

import ctypes
import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from gputorsion.backends.compiled import CompiledBackend, DeviceArray, Queue
from gputorsion.backends.compiler import Compiler, processor
from gputorsion.backends.host import VECTOR_BYTES, aligned
from gputorsion.backends.source import kernel_text
from gputorsion.model.values import Array, whole_number

_PROBE = 'extern "C" __attribute__((visibility("default"))) int lanes() { return LANES; }'


def core_count() -> int:
    if asked := os.environ.get("GPUTORSION_THREADS"):
        return whole_number("GPUTORSION_THREADS", int(asked) if asked.isdecimal() else asked, 1, 4096)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class CpuQueue(Queue):
    """The host is the device, so only columns of another precision or stride are copied."""

    def __init__(self, compiler: Compiler) -> None:
        super().__init__()
        self._compiler = compiler

    def active(self) -> AbstractContextManager[object]:
        return nullcontext()

    def allocate(self, size: int) -> Array:
        return aligned(np.empty(size + VECTOR_BYTES, np.uint8))[:size]

    def upload(self, host: Array) -> Array:
        return host

    def address(self, array: Array) -> int:
        return int(array.ctypes.data)

    def stage(self, columns: Sequence[Array], dtype: np.dtype[Any]) -> list[int]:
        if not all(column.dtype == dtype and column.flags.c_contiguous for column in columns):
            columns = list(np.stack(columns, out=self.buffer("staged", (len(columns), len(columns[0])), dtype)))
        return [self.address(column) for column in columns]

    def destination(self, name: str, host: Array) -> Array:
        return host

    def deliver(self, pairs: Sequence[tuple[DeviceArray, Array]]) -> None:
        """The kernels wrote them in place."""

    def fetch(self, arrays: dict[str, DeviceArray]) -> dict[str, Array]:
        return arrays

    def launch(self, text: str, entry: str, job: Array, width: float = 1, cost: float = 1) -> None:
        if entry == "solve":
            job["scratch"] = self.address(self.buffer("scratch", (int(job["cells_each"]), VECTOR_BYTES), np.uint8))
        getattr(self._compiler.load(text), entry)(ctypes.c_void_p(job.ctypes.data))


class CpuBackend(CompiledBackend):
    name = "cpu"
    on_gpu = False

    def __init__(self, threads: int | None = None) -> None:
        super().__init__()
        self._compiler = Compiler()
        probe = f"typedef double scalar;\n{kernel_text('number.cuh')}\n{_PROBE}"
        self.lanes = int(self._compiler.load(probe).lanes())
        self.queues = threads or core_count()
        self.chunk_bytes = min(self.chunk_bytes, (256 << 20) // self.queues)
        self.device = f"{processor()[0]}, {self.queues} threads, {64 * self.lanes}-bit vectors"
        self.tools = self._compiler.program

    def new_queue(self) -> Queue:
        return CpuQueue(self._compiler)
