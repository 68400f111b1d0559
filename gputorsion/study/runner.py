"""Runs a study's chunks in this process. cluster.py does the same on Dask workers."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Concatenate, NamedTuple, ParamSpec, Protocol, TypeVar

from gputorsion.backends import choose_backend
from gputorsion.backends.base import BLOCK, Backend, Chunk, Reduction, Solution, Task
from gputorsion.backends.problem import Depth
from gputorsion.errors import BackendError
from gputorsion.model.values import Array
from gputorsion.study.accuracy import SAMPLE, discretisation_error

P = ParamSpec("P")
T = TypeVar("T")
Store = Callable[[Chunk], None]
Span = tuple[int, int]  # the first shaft, and how many
_CHUNK_NANOSECONDS = 3e8


class Engine(NamedTuple):
    """What solves the shafts."""

    backend: str
    reason: str
    device: str
    queues: int
    speed: float
    chunk_bytes: int


def describe(name: str) -> Engine:
    backend, reason = choose_backend(name)
    return Engine(backend.name, reason, backend.device, backend.queues, backend.speed, backend.chunk_bytes)


class Runner(Protocol):
    engine: Engine

    def call(self, work: Callable[Concatenate[Backend, Task, P], T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        """Runs work(backend, task, ...) wherever the back end is."""

    def chunks(self, spans: Iterable[Span], store: Store) -> Iterator[tuple[int, Reduction]]:
        """Stores each chunk, then yields its size and reduction, in order."""

    def close(self) -> None: ...


def spans(engine: Engine, task: Task, first: int, size: int | None) -> Iterator[Span]:
    """Whole blocks, few enough to fit the memory and to keep every queue busy and the progress bar moving."""
    total = task.sampler.shafts
    if size is None:
        row_bytes = task.problem.dtype.itemsize * (len(task.problem.columns) + len(task.depth.quantities) + 1)
        quick = _CHUNK_NANOSECONDS * engine.speed / task.problem.cost(task.depth)
        size = int(min(engine.chunk_bytes / row_bytes, quick, total / engine.queues))
    size = max(1, -(-size // BLOCK)) * BLOCK
    return ((begin, min(size, total - begin)) for begin in range(first, total, size))


def solve_span(backend: Backend, task: Task, span: Span, store: Store) -> list[tuple[int, Reduction]]:
    """If memory runs out, goes on in halves, and remembers the size that worked."""
    (first, count), done = span, []
    while count:
        size = min(count, backend.largest_chunk)
        try:
            with backend.chunk(task, first, size) as chunk:
                store(chunk)
        except MemoryError:
            if size <= BLOCK:
                raise BackendError(
                    f"{backend.device} is out of memory even for {size} shafts; free some, or use another back end"
                ) from None
            backend.largest_chunk = -(-size // (2 * BLOCK)) * BLOCK
            continue
        done.append((size, chunk.reduction))
        first, count = first + size, count - size
    return done


def replay(backend: Backend, task: Task, first: int, count: int, depth: Depth) -> tuple[list[Array], Solution]:
    """Any run of a study's shafts: the problem's columns, and their solution."""
    columns = task.columns(backend.draw(task.sampler, first, count, task.problem.dtype), first, count)
    return columns, backend.solve(task.problem, columns, count, depth, seed=task.sampler.seed, first=first)


def estimate_error(backend: Backend, task: Task) -> float:
    if not task.problem.is_discretised:
        return 0.0
    count = min(SAMPLE, task.sampler.shafts)
    columns = task.columns(backend.draw(task.sampler, 0, count, task.problem.dtype), 0, count)
    return discretisation_error(backend, task.problem, columns, count, task.sampler.seed)


def in_order(submit: Callable[[Span], Any], spans: Iterable[Span], in_flight: Callable[[], int]) -> Iterator[Any]:
    """The results of futures, with a bounded number of them unfinished or unread."""
    pending: deque[Any] = deque()
    for span in spans:
        pending.append(submit(span))
        while len(pending) >= in_flight():
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


class LocalRunner:
    """Each thread solves a chunk and then stores it, so one's writing overlaps another's solving."""

    def __init__(self, backend: str, task: Task) -> None:
        self.engine, self._task = describe(backend), task
        self._backend = choose_backend(backend).backend
        self._pool = ThreadPoolExecutor(self.engine.queues)

    def call(self, work: Callable[Concatenate[Backend, Task, P], T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        return work(self._backend, self._task, *args, **kwargs)

    def chunks(self, spans: Iterable[Span], store: Store) -> Iterator[tuple[int, Reduction]]:
        def submit(span: Span) -> Any:
            return self._pool.submit(solve_span, self._backend, self._task, span, store)

        for done in in_order(submit, spans, lambda: 2 * self.engine.queues + 1):
            yield from done

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
