"""Puts a kernel's source together: a preamble that specialises it, then its files as one text.

Only names and whole numbers chosen by the package reach the preamble; nothing that a user typed does.
"""

import re
from functools import cache
from typing import Any

import numpy as np

from gputorsion.backends.problem import Depth, LawKind, Problem
from gputorsion.resources import data_folder

GPU_TEAM = 16  # threads that share the rings of one shaft
_SCALARS = {"float64": "double", "float32": "float"}


@cache
def kernel_text(name: str) -> str:
    """A file with its includes pasted in: NVRTC has no include path, and CuPy's cache would miss an edited header."""
    text = (data_folder("kernels") / name).read_text(encoding="utf-8")
    text = re.sub(r'^#include "(.+)"$', lambda match: kernel_text(match[1]), text, flags=re.MULTILINE)
    return text.encode("ascii", "replace").decode()  # only comments hold other characters


@cache
def job_type(entry: str) -> np.dtype[np.void]:
    """The argument struct of an entry point, read from its source. Every member is eight bytes wide."""
    text = "".join(kernel_text(f"{name}.cu") for name in ("solve", "sample", "reduce"))
    body = text.partition(f"struct {entry.capitalize()}Job {{")[2].partition("}")[0]
    return np.dtype([(member, np.uint64) for member in re.findall(r"(\w+)[,;]", body)])


def in_precision(table: Any, dtype: np.dtype[Any]) -> Any:
    """An array, or an array of structs, with its floats in the kernels' precision."""
    if table.dtype.names is None:
        return np.ascontiguousarray(table, dtype if table.dtype.kind == "f" else table.dtype)
    members = [(name, table.dtype[name]) for name in table.dtype.names]
    return table.astype(
        np.dtype([(n, dtype if t.base.kind == "f" else t.base, t.shape) for n, t in members], align=True)
    )


def _source(file: str, dtype: np.dtype[Any], extra: str = "", **switches: object) -> str:
    lines = [f"#define {name} {value}" for name, value in ({"TEAM": 1} | switches).items()]
    return "\n".join([f"typedef {_SCALARS[dtype.name]} scalar;", extra, *lines, kernel_text(file)])


def _law_type(law: LawKind) -> str:
    return f"{law.name}<{', '.join(map(str, law.sizes))}>" if law.sizes else law.name


def team_size(problem: Problem, depth: Depth, gpu: bool) -> int:
    return GPU_TEAM if gpu and problem.ring_count and not problem.is_line and not depth else 1


def solve_source(problem: Problem, depth: Depth, gpu: bool) -> str:
    sections = ", ".join(
        f"As<{str(kind.solid).lower()}, {', '.join(map(_law_type, kind.laws))}>" for kind in problem.section_kinds
    )
    return _source(
        "solve.cu",
        problem.dtype,
        f"#define SECTIONS(As) {sections}",
        TEAM=team_size(problem, depth, gpu),
        EXACT=int(problem.method == "exact"),
        LINE=int(problem.is_line),
        SCAN=int(problem.can_scan(depth)),
        SURVEY=int(depth > Depth.RESULTS),
        DIVISORS=int(any((table["divisor"] >= 0).any() for table in (problem.slots, problem.steps))),
        RANDOM_CYCLES=int(problem.history.cycles is not None),
    )


def sample_source(dtype: np.dtype[Any]) -> str:
    return _source("sample.cu", dtype)


def reduce_source(dtype: np.dtype[Any]) -> str:
    return _source("reduce.cu", np.dtype(np.float64), f"typedef {_SCALARS[dtype.name]} stored;")


def scratch_cells(problem: Problem, depth: Depth, team: int) -> int:
    """The working memory of one thread: what the constructors and place() in kernels/section take."""
    memory, cells = 6 + 2 * problem.path_length, 0
    for section_type, _, _, nodes in problem.segments.tolist():
        laws = problem.section_kinds[section_type].laws
        cells += sum(2 * (law.corners + sum(law.sizes)) for law in laws)
        if not problem.can_scan(depth):
            rings = -(-problem.ring_count // team) * sum(law.ring_cells for law in laws)
            remembers = any(not law.ring_cells for law in laws)
            cells += nodes * (9 + 7 * problem.is_line + bool(depth) * problem.path_length + remembers * memory + rings)
    widest = max(law.ring_cells for kind in problem.section_kinds for law in kind.laws)
    return cells + (memory + widest if depth else 0)
