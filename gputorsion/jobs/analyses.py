"""The jobs that explore a scenario without writing an archive."""

from typing import Any

from gputorsion.backends import choose_backend
from gputorsion.files.scenario import load_scenario
from gputorsion.files.text import PathLike


def reliability(scenario: PathLike, *, backend: str = "auto", evaluations: int = 5_000_000) -> dict[str, Any]:
    """Small probabilities of yield, collapse and each limit, from at most so many shafts."""
    from gputorsion.study.reliability import estimate_probabilities

    return estimate_probabilities(load_scenario(scenario).plan, choose_backend(backend).backend, evaluations)


def sensitivity(scenario: PathLike, *, backend: str = "auto", samples: int | None = None) -> dict[str, Any]:
    """First-order and total Sobol indices of each result."""
    from gputorsion.study.sensitivity import sobol_indices

    return sobol_indices(load_scenario(scenario).plan, choose_backend(backend).backend, samples)
