"""The jobs that start from a scenario file."""

from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from gputorsion.backends import choose_backend
from gputorsion.backends.base import Chunk
from gputorsion.backends.problem import Depth
from gputorsion.errors import InputError
from gputorsion.files import layout
from gputorsion.files.archive import Archive
from gputorsion.files.scenario import Overrides, Scenario, load_scenario
from gputorsion.files.text import PathLike, check_target
from gputorsion.files.writer import Writer, exclusive, is_unfinished
from gputorsion.model.values import Array, whole_number
from gputorsion.study.runner import LocalRunner, Runner, estimate_error, replay, spans
from gputorsion.study.tally import Tally
from gputorsion.version import __version__

Progress = Callable[[int, int], None]
_DETAIL_CELLS = 2 << 20  # in one piece of /detail


def _check_same(path: Path, found: Mapping[str, Any], expected: Mapping[str, Any]) -> None:
    for name, value in expected.items():
        if found.get(name) != value:
            change = "a different scenario, table or option" if name == "fingerprint" else f"{name} {found.get(name)}"
            raise InputError(str(path), f"was started with {change}; resume with that, or start again with --force")


class _Run:
    """One attempt at filling an archive, from its beginning or from a checkpoint."""

    def __init__(self, scenario: Scenario, runner: Runner, writer: Writer) -> None:
        self.study, self.runner, self.writer = scenario.study, runner, writer
        self.tally = Tally(self.study.depth.quantities, len(self.study.limits))
        self.detailed = 0
        engine, problem = runner.engine, self.study.problem
        # Back ends differ in their last digits, so a resumed run must keep to one.
        self.identity = {"fingerprint": scenario.fingerprint, "version": __version__, "backend": engine.backend}
        self.attributes = self.identity | {
            "backend_reason": engine.reason,
            "device": engine.device,
            "method": problem.method,
            "precision": problem.dtype.name,
            "seed": np.uint64(self.study.seed),
            "shafts": self.study.shafts,
        }

    def state(self) -> dict[str, Array]:
        return self.tally.arrays() | {"detailed": np.array(self.detailed)}

    def start(self) -> None:
        self.writer.start(self.attributes, self.state())

    def resume(self, path: Path) -> None:
        attributes, state = self.writer.reopen()
        _check_same(path, attributes, self.identity)
        self.tally.restore(state)
        self.detailed = int(state["detailed"])

    def store(self, chunk: Chunk) -> None:
        if chunk.drawn is None or chunk.solution is None:
            return
        columns = self.study.task.columns(chunk.drawn, chunk.first, chunk.size)
        for column, values in zip(self.study.problem.inputs, columns, strict=True):
            self.writer.write(f"inputs/{column.key}", chunk.first, values)
        for name, values in chunk.solution.named().items():
            self.writer.write(f"results/{name}", chunk.first, values)

    def fill(self, chunk: int | None, progress: Progress) -> None:
        study, problem, writer = self.study, self.study.problem, self.writer
        progress(self.tally.shafts, study.shafts)
        todo = spans(self.runner.engine, study.task, self.tally.shafts, chunk)
        for size, reduction in self.runner.chunks(todo, self.store):
            self.tally.add(size, reduction)
            progress(self.tally.shafts, study.shafts)
            if writer.wants_checkpoint:
                writer.checkpoint(self.state())
        while self.detailed < study.detail_count:
            count = min(study.detail_count - self.detailed, max(1, _DETAIL_CELLS // int(problem.field_rows[-1])))
            solution = self.runner.call(replay, self.detailed, count, Depth.FIELDS)[1]
            for name, values in solution.named_fields(problem).items():
                writer.write(f"detail/{name}", self.detailed, values)
            self.detailed += count
            if writer.wants_checkpoint:
                writer.checkpoint(self.state())
        error = self.runner.call(estimate_error)
        summary = {name: array for name, (_, array) in layout.summary_arrays(study, self.tally, error).items()}
        writer.finish(layout.state_arrays(study, self.tally, error), summary)


def _runner(scenario: Scenario, backend: str, workers: int | None, scheduler: str | None) -> Runner:
    if workers is None and scheduler is None:
        return LocalRunner(backend, scenario.study.task)
    from gputorsion.study.cluster import ClusterRunner

    return ClusterRunner(backend, scenario.study.task, workers, scheduler)


def run(
    scenario: PathLike,
    output: PathLike,
    *,
    backend: str = "auto",
    method: str | None = None,
    precision: str = "float64",
    shafts: int | None = None,
    chunk: int | None = None,
    resume: bool = False,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Archive:
    """Runs a scenario into an archive, as `gputorsion run` does. `progress` is given (shafts done, all shafts)."""
    chunk = None if chunk is None else whole_number("chunk", chunk, 1, 1 << 40)
    workers = None if workers is None else whole_number("workers", workers, 1, 1024)
    if workers and scheduler is not None:
        raise InputError("workers", "cannot stand beside scheduler; keep one")
    if resume and force:
        raise InputError("force", "starts again and resume goes on; keep one")
    loaded, path = load_scenario(scenario, Overrides(shafts, method, precision)), Path(output).resolve()
    if path == Path(scenario).resolve() or path.is_dir():
        raise InputError(str(output), "is a folder or the scenario itself; name a new file, such as out.h5")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with exclusive(path):
            resuming = resume and is_unfinished(path)
            if resume and not resuming and path.exists():
                finished = Archive(path)
                _check_same(path, finished.attributes, {"fingerprint": loaded.fingerprint})
                return finished
            check_target(path, force or resuming)
            if is_unfinished(path) and not (resume or force):
                raise InputError(str(path), "has an unfinished run; go on with --resume, or start again with --force")
            with (
                closing(Writer(path, loaded)) as writer,
                closing(_runner(loaded, backend, workers, scheduler)) as runner,
            ):
                attempt = _Run(loaded, runner, writer)
                attempt.resume(path) if resuming else attempt.start()
                attempt.fill(chunk, progress or (lambda done, total: None))
    except OSError as error:
        remedy = "put that right and run again with --resume"
        raise InputError(str(path), f"cannot be written ({error.strerror or error}); {remedy}") from None
    return Archive(path)


def reliability(scenario: PathLike, *, backend: str = "auto", evaluations: int = 5_000_000) -> dict[str, Any]:
    """Small probabilities of yield, collapse and each limit, from at most so many shafts."""
    from gputorsion.study.reliability import estimate_probabilities

    return estimate_probabilities(load_scenario(scenario).study, choose_backend(backend).backend, evaluations)


def sensitivity(scenario: PathLike, *, backend: str = "auto", samples: int | None = None) -> dict[str, Any]:
    """First-order and total Sobol indices of each result."""
    from gputorsion.study.sensitivity import sobol_indices

    return sobol_indices(load_scenario(scenario).study, choose_backend(backend).backend, samples)
