"""The twins of kernels/laws, file for file."""

from collections.abc import Iterator
from importlib import import_module

from gputorsion.backends.reference.laws.law import CurveLaw, FlowLaw
from gputorsion.model.laws.law import LawKind
from gputorsion.model.values import Array


def read_law(kind: LawKind, values: Iterator[Array]) -> CurveLaw | FlowLaw:
    law: CurveLaw | FlowLaw = getattr(import_module(f"{__name__}.{kind.file}"), kind.name)(values, *kind.sizes)
    return law
