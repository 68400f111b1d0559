"""The Python that the two compiled back ends share. They differ only in their Queue."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

from gputorsion.backends import source
from gputorsion.backends.base import BLOCK, MOMENTS, SIDE, Backend, Chunk, Reduction, Solution, Task, smallest_bucket
from gputorsion.backends.host import share_out
from gputorsion.backends.problem import SURVEY_NODES, Depth, Problem, radau_nodes
from gputorsion.backends.sampler import AMPLITUDE_KEY, DESIGNS, Sampler, marginal_table
from gputorsion.model.history import Kind
from gputorsion.model.values import Array

DeviceArray = Any
_SHORTEST_PIECE, _LONGEST_PIECE = 1.5e6, 2e7  # nanoseconds: worth handing over, yet quick to answer Ctrl-C


class Queue(ABC):
    """One stream of work with buffers of its own, used by one thread at a time."""

    def __init__(self) -> None:
        self.buffers: dict[str, DeviceArray] = {}
        self.plans: dict[str, tuple[object, Any]] = {}

    @abstractmethod
    def active(self) -> AbstractContextManager[object]:
        """Makes this the calling thread's stream."""

    @abstractmethod
    def allocate(self, size: int) -> DeviceArray:
        """So many bytes, unset."""

    @abstractmethod
    def upload(self, host: Array) -> DeviceArray:
        """A constant table."""

    @abstractmethod
    def address(self, array: DeviceArray) -> int: ...

    @abstractmethod
    def stage(self, columns: Sequence[Array], dtype: np.dtype[Any]) -> list[int]:
        """The addresses at which the kernels find these host arrays, contiguous and in that precision."""

    @abstractmethod
    def destination(self, name: str, host: Array) -> DeviceArray:
        """Where the kernels write what `deliver` then puts in a host matrix."""

    @abstractmethod
    def deliver(self, pairs: Sequence[tuple[DeviceArray, Array]]) -> None: ...

    @abstractmethod
    def fetch(self, arrays: dict[str, DeviceArray]) -> dict[str, Array]:
        """Host views, good until the same names are fetched again."""

    @abstractmethod
    def launch(self, text: str, entry: str, job: Array, width: float = 1, cost: float = 1) -> None:
        """Runs job.begin to job.end, with `width` GPU threads and about `cost` nanoseconds of one core for each."""

    def buffer(self, name: str, shape: tuple[int, ...], dtype: Any) -> DeviceArray:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if name not in self.buffers or self.buffers[name].size < size:
            self.buffers.pop(name, None)
            self.buffers[name] = self.allocate(max(size, 8))
        return self.buffers[name][:size].view(dtype).reshape(shape)

    def plan(self, name: str, owner: object, make: Callable[[], Any]) -> Any:
        """Keeps what was made for the latest owner, since a study asks for the same again and again."""
        if name not in self.plans or self.plans[name][0] != owner:
            self.plans[name] = owner, make()
        return self.plans[name][1]

    def job(self, entry: str, **members: Any) -> Array:
        job = np.zeros((), source.job_type(entry))
        for name, value in members.items():
            job[name] = value if isinstance(value, int | np.integer) else self.address(value) if value.size else 0
        return job

    def tables(self, dtype: np.dtype[Any], **tables: Array) -> dict[str, DeviceArray]:
        return {name: self.upload(source.in_precision(table, dtype)) for name, table in tables.items()}


class CompiledBackend(Backend):
    on_gpu: bool

    def __init__(self) -> None:
        self._idle: list[Queue] = []
        self._lock = threading.Lock()

    @abstractmethod
    def new_queue(self) -> Queue: ...

    @contextmanager
    def _queue(self) -> Iterator[Queue]:
        """A queue that failed is dropped, and its memory with it."""
        with self._lock:
            queue = self._idle.pop() if self._idle else self.new_queue()
        try:
            with queue.active():
                yield queue
        except MemoryError:
            queue.buffers.clear()
            self._idle.clear()
            raise
        self._idle.append(queue)

    def solve(
        self,
        problem: Problem,
        columns: Sequence[Array],
        count: int,
        depth: Depth = Depth.RESULTS,
        *,
        ratios: bool = False,
        seed: int = 0,
        first: int = 0,
    ) -> Solution:
        solution = Solution.empty(problem, depth, count, ratios)

        def solve_piece(begin: int, end: int) -> None:
            size = end - begin
            while begin < end:
                stop = min(begin + size, end)
                try:
                    with self._queue() as queue:
                        hosts = vars(solution.part(begin, stop))
                        outputs = {name: queue.destination(name, host) for name, host in hosts.items()}
                        addresses = queue.stage([column[begin:stop] for column in columns], problem.dtype)
                        self._launch_solve(queue, problem, depth, addresses, outputs, seed, first + begin)
                        queue.deliver([(outputs[name], host) for name, host in hosts.items()])
                    begin = stop
                except MemoryError:
                    if not (size := size // 2):
                        raise

        step = self._piece_size(problem.cost(depth), count, len(columns), solution)
        share_out(lambda begin: solve_piece(begin, min(begin + step, count)), range(0, count, step), self.queues)
        return solution

    def _piece_size(self, cost: float, count: int, columns: int, solution: Solution) -> int:
        """How many shafts a thread takes at a time: whole vectors, whose copies fit a chunk's memory."""
        # Threads finish together if each gets as many pieces, and several, since cores are seldom equally free.
        nanoseconds = count * cost / self.speed / self.queues
        pieces = max(nanoseconds / _LONGEST_PIECE, min(nanoseconds / _SHORTEST_PIECE, 4))
        size = count / (self.queues * math.ceil(pieces)) if pieces > 0.2 else count
        copied_rows = columns
        if self.on_gpu:
            size = max(size, 1 << 16)
            copied_rows += sum(len(matrix) for matrix in vars(solution).values())
        affordable = max(256, self.chunk_bytes / (8 * max(copied_rows, 1)))
        return max(16, math.ceil(min(size, affordable) / 16) * 16)

    def draw(self, sampler: Sampler, first: int, count: int, dtype: np.dtype[np.generic]) -> Array:
        with self._queue() as queue:
            return queue.fetch({"drawn": self._launch_sample(queue, sampler, first, count, dtype)})["drawn"].copy()

    @contextmanager
    def chunk(self, task: Task, first: int, count: int) -> Iterator[Chunk]:
        problem = task.problem
        with self._queue() as queue:
            drawn = self._launch_sample(queue, task.sampler, first, count, problem.dtype)
            columns = task.columns(list(drawn), first, count)
            listed = [k for k, column in enumerate(problem.inputs) if isinstance(column.source, np.ndarray)]
            found = dict(zip(listed, queue.stage([columns[k] for k in listed], problem.dtype), strict=True))
            addresses = [found[k] if k in found else queue.address(column) for k, column in enumerate(columns)]
            layout = Solution.layout(problem, task.depth)
            outputs = {name: queue.buffer(name, (rows, count), dtype) for name, (rows, dtype) in layout.items()}
            self._launch_solve(queue, problem, task.depth, addresses, outputs, task.sampler.seed, first)
            reduction = self._reduce(queue, task, outputs, count)
            if task.per_shaft:
                kept = queue.fetch(outputs | {"drawn": drawn})
                yield Chunk(first, count, reduction, kept.pop("drawn"), Solution(**kept))
            else:
                yield Chunk(first, count, reduction)

    def _launch_sample(self, queue: Queue, sampler: Sampler, first: int, count: int, dtype: Any) -> DeviceArray:
        def prepare() -> tuple[str, dict[str, DeviceArray]]:
            marginals, samples = marginal_table(sampler.distributions)
            return source.sample_source(dtype), queue.tables(
                dtype,
                marginals=marginals,
                samples=samples,
                directions=sampler.directions,
                mixing=sampler.mixing,
                correlated=sampler.correlated,
            )

        values = queue.buffer("drawn", (len(sampler.keys), count), dtype)
        if values.size:
            text, tables = queue.plan("sample", (sampler, dtype), prepare)
            job = queue.job(
                "sample",
                end=count,
                stride=count,
                first_shaft=first,
                shafts=sampler.shafts,
                design=DESIGNS.index(sampler.design),
                design_bits=sampler.design_bits,
                seed=sampler.seed,
                inputs=len(sampler.keys),
                values=values,
                **tables,
            )
            queue.launch(text, "sample", job, cost=10 * len(sampler.keys))
        return values

    def _prepare_solve(self, queue: Queue, problem: Problem, depth: Depth) -> tuple[str, Array, float, object]:
        cycles = problem.history.cycles
        steps = problem.records if problem.can_scan(depth) else problem.steps
        amplitude, samples = marginal_table({AMPLITUDE_KEY: cycles.amplitude} if cycles else {})
        tables = queue.tables(
            problem.dtype,
            slots=problem.slots,
            steps=steps,
            amplitude=amplitude,
            samples=samples,
            rings=radau_nodes(problem.ring_count) if problem.ring_count else np.empty(0),
            survey_nodes=radau_nodes(SURVEY_NODES) if depth else np.empty(0),
            segments=problem.segments,
            nodes=problem.nodes,
            field_rows=problem.field_rows,
        )
        job = queue.job(
            "solve",
            listed_steps=len(steps),
            cycles=cycles.count if cycles else 0,
            cycle_kind=cycles.kind % Kind.FACTOR if cycles else 0,
            ring_count=problem.ring_count,
            survey_count=SURVEY_NODES * depth.surveys,
            segment_count=len(problem.segments),
            node_count=len(problem.nodes),
            diagram_points=problem.axes.get("place", 0),
            layer_count=problem.axes["layer"],
            both_ends_fixed=problem.both_ends_fixed,
            cells_each=source.scratch_cells(problem, depth, source.team_size(problem, depth, self.on_gpu)),
            path_length=problem.path_length,
            radial_points=problem.radial_points,
            **tables,
        )
        return source.solve_source(problem, depth, self.on_gpu), job, problem.cost(depth), tables

    def _launch_solve(
        self,
        queue: Queue,
        problem: Problem,
        depth: Depth,
        columns: list[int],
        outputs: dict[str, DeviceArray],
        seed: int,
        first: int,
    ) -> None:
        text, fixed, cost, _ = queue.plan("solve", (problem, depth), lambda: self._prepare_solve(queue, problem, depth))
        table = queue.plan("columns", columns, lambda: queue.upload(np.array(columns, np.uint64)))
        results, job = outputs["results"], fixed.copy()
        job["end"], job["stride"] = results.shape[1], results.strides[0] // results.dtype.itemsize
        job["seed"], job["first_shaft"] = seed, first
        for name, array in (outputs | {"columns": table}).items():
            job[name] = queue.address(array) if array.size else 0
        queue.launch(text, "solve", job, source.team_size(problem, depth, self.on_gpu), cost)

    def _reduce(self, queue: Queue, task: Task, outputs: dict[str, DeviceArray], count: int) -> Reduction:
        quantities = task.depth.quantities

        def prepare() -> tuple[str, dict[str, DeviceArray]]:
            counts = queue.buffer("counts", (task.count_size,), np.uint32)
            counts.fill(0)
            smallest = np.array([smallest_bucket(name) for name in quantities])
            tables = queue.tables(smallest.dtype, limits=task.limits, smallest=smallest)
            return source.reduce_source(task.problem.dtype), tables | {"counts": counts}

        text, tables = queue.plan("reduce", task, prepare)
        moments = queue.buffer("moments", (-(-count // BLOCK), len(quantities), len(MOMENTS)), np.float64)
        most_pairs = task.count_size - len(quantities) * max(0, 2 * SIDE - count - 2)
        pairs, length = queue.buffer("pairs", (most_pairs, 2), np.uint32), queue.buffer("length", (1,), np.uint32)
        length.fill(0)
        job = queue.job(
            "reduce",
            end=count,
            stride=count,
            quantities=len(quantities),
            limit_count=len(task.limits),
            results=outputs["results"],
            flags=outputs["flags"],
            moments=moments,
            **tables,
        )
        queue.launch(text, "reduce", job, 32 / BLOCK)
        job = queue.job("compact", end=task.count_size, counts=tables["counts"], pairs=pairs, length=length)
        queue.launch(text, "compact", job, 1 / 64)
        host = queue.fetch({"moments": moments, "length": length})
        found = queue.fetch({"pairs": pairs[: int(host["length"][0])]})["pairs"]
        return Reduction(host["moments"].copy(), found[:, 0].copy(), found[:, 1].copy())
