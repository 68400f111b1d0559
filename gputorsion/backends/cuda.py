"""The kernels on an NVIDIA GPU, through CuPy."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from gputorsion.backends.compiled import CompiledBackend, DeviceArray, Queue
from gputorsion.errors import BackendError
from gputorsion.model.values import Array

OPTIONS = ("--std=c++17",)
THREADS_PER_BLOCK = 128
_WARP = 32
_REGISTERS_PER_PROCESSOR = 65536
# A launch gets the work of a CPU core for this long, so even a slow card beats a display's two-second watchdog.
_LAUNCH_NANOSECONDS = 5e8
_REMEDY = "pip install 'gputorsion[cuda13]' for driver 580 or later, else 'gputorsion[cuda12]'"


class CudaQueue(Queue):
    """A stream with pinned buffers. While one queue copies or its thread writes the archive, the other computes."""

    def __init__(self, backend: "CudaBackend") -> None:
        super().__init__()
        self._backend, self._cupy = backend, backend.cupy
        self._pinned: dict[str, Array] = {}
        with backend.handle:
            self._stream = self._cupy.cuda.Stream(non_blocking=True)

    @contextmanager
    def active(self) -> Iterator[None]:
        cuda = self._cupy.cuda
        try:
            with cuda.Device(self._backend.handle.id), self._stream:
                yield
        except (cuda.driver.CUDADriverError, cuda.runtime.CUDARuntimeError, cuda.compiler.CompileException) as error:
            raise BackendError(f"CUDA failed on {self._backend.device}: {error}; try --backend cpu") from error

    def _host(self, name: str, shape: tuple[int, ...], dtype: Any) -> Array:
        import cupyx

        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        if name not in self._pinned or self._pinned[name].size < size:
            self._pinned[name] = cupyx.empty_pinned(max(size, 8), np.uint8)
        return np.reshape(self._pinned[name][:size].view(dtype), shape)

    def allocate(self, size: int) -> DeviceArray:
        return self._cupy.empty(size, np.uint8)

    def upload(self, host: Array) -> DeviceArray:
        table = self._cupy.asarray(np.frombuffer(host.tobytes(), np.uint8))
        self._stream.synchronize()
        return table

    def address(self, array: DeviceArray) -> int:
        return int(array.data.ptr)

    def stage(self, columns: Sequence[Array], dtype: np.dtype[Any]) -> list[int]:
        if not columns:
            return []
        shape = len(columns), len(columns[0])
        device = self.buffer("staged", shape, dtype)
        device.set(np.stack(columns, out=self._host("staged", shape, dtype)), stream=self._stream)
        return [self.address(device) + row * shape[1] * dtype.itemsize for row in range(shape[0])]

    def destination(self, name: str, host: Array) -> DeviceArray:
        return self.buffer(name, host.shape, host.dtype)

    def deliver(self, pairs: Sequence[tuple[DeviceArray, Array]]) -> None:
        fetched = self.fetch({str(k): device for k, (device, _) in enumerate(pairs)})
        for (_, host), values in zip(pairs, fetched.values(), strict=True):
            host[...] = values

    def fetch(self, arrays: dict[str, DeviceArray]) -> dict[str, Array]:
        hosts = {name: self._host(name, array.shape, array.dtype) for name, array in arrays.items()}
        for name, array in arrays.items():
            if array.size:
                array.get(stream=self._stream, out=hosts[name], blocking=False)
        self._stream.synchronize()
        return hosts

    def launch(self, text: str, entry: str, job: Array, width: float = 1, cost: float = 1) -> None:
        kernel, end = self._backend.kernel(text, entry), int(job["end"])
        attributes = self._backend.attributes
        resident = min(attributes["MaxThreadsPerMultiProcessor"], _REGISTERS_PER_PROCESSOR // max(kernel.num_regs, 1))
        threads = min(int(end * width) + _WARP - 1, resident * attributes["MultiProcessorCount"])
        if entry == "solve" and job["cells_each"]:
            threads = self._reserve_scratch(job, threads, 4 if text.startswith("typedef float") else 8)
        block = THREADS_PER_BLOCK if threads >= THREADS_PER_BLOCK else _WARP
        blocks = max(1, threads // block)
        # The reductions are too quick to need cutting, and their blocks must stay whole.
        step = max(int(blocks * block / width), int(_LAUNCH_NANOSECONDS / cost)) if width >= 1 else end
        for begin in range(0, end, step):
            piece = job.copy()
            piece["begin"], piece["end"] = begin, min(begin + step, end)
            kernel((blocks,), (block,), (piece.reshape(1),), stream=self._stream)

    def _reserve_scratch(self, job: Array, threads: int, cell_bytes: int) -> int:
        """Returns how many threads have working memory; fewer simply take more shafts each."""
        each = int(job["cells_each"]) * cell_bytes
        threads = max(_WARP, min(threads, self._backend.scratch_bytes // each))
        while True:
            try:
                job["scratch"] = self.address(self.buffer("scratch", (threads * each,), np.uint8))
                return threads
            except MemoryError:
                if threads == _WARP:
                    raise
                threads = max(_WARP, threads // 2)


class CudaBackend(CompiledBackend):
    name = "cuda"
    on_gpu = True
    queues = 2
    speed = 50.0

    def __init__(self) -> None:
        super().__init__()
        try:
            import cupy
        except ImportError as error:
            raise BackendError(f"CuPy cannot be imported ({error}); {_REMEDY}") from None
        self.cupy = cupy
        try:
            runtime = cupy.cuda.runtime
            runtime.getDeviceCount()  # is_available() would swallow the reason
            self.handle = cupy.cuda.Device()
            self.attributes = self.handle.attributes
            name = runtime.getDeviceProperties(self.handle.id)["name"].decode()
            free = self.handle.mem_info[0]
            nvrtc = ".".join(map(str, cupy.cuda.nvrtc.getVersion()))
            self.tools = f"CuPy {cupy.__version__}, NVRTC {nvrtc}, driver {runtime.driverGetVersion()}"
        except Exception as error:  # CuPy raises unrelated types for a missing driver, device or library
            raise BackendError(f"no CUDA device works ({error}); check the driver with nvidia-smi; {_REMEDY}") from None
        self.device = f"{name}, sm_{self.handle.compute_capability}"
        self.chunk_bytes, self.scratch_bytes = min(free // 8, 64 << 20), free // 4
        self._modules: dict[str, Any] = {}
        self._kernels: dict[tuple[str, str], Any] = {}
        self._compiling = threading.Lock()

    def kernel(self, text: str, entry: str) -> Any:
        with self._compiling:
            if (text, entry) not in self._kernels:
                if text not in self._modules:
                    self._modules[text] = self.cupy.RawModule(code=text, options=OPTIONS)
                self._kernels[text, entry] = self._modules[text].get_function(entry)
            return self._kernels[text, entry]

    def new_queue(self) -> Queue:
        return CudaQueue(self)
