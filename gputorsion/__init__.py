"""Elastic-plastic torsion of millions of circular shafts at once. docs/python.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gputorsion.version import __version__ as __version__

if TYPE_CHECKING:
    from gputorsion.errors import BackendError, GputorsionError, InputError
    from gputorsion.files.archive import Archive
    from gputorsion.files.archive import open_archive as open
    from gputorsion.jobs.analyses import reliability, sensitivity
    from gputorsion.jobs.fitting import fit
    from gputorsion.jobs.run import run
    from gputorsion.model import handbook
    from gputorsion.model.geometry import Layer, Line, Segment, Shaft, Taper
    from gputorsion.model.history import CoreRadius, History, LoadFactor, Power, Torque, Twist
    from gputorsion.model.laws import Bilinear, Chaboche, Elastic, PerfectlyPlastic, RambergOsgood, Tabulated
    from gputorsion.model.materials import material
    from gputorsion.model.results import Status
    from gputorsion.study.simulate import Result, simulate

    from . import plots

__all__ = [
    "Archive", "BackendError", "Bilinear", "Chaboche", "CoreRadius", "Elastic", "GputorsionError", "History",
    "InputError", "Layer", "Line", "LoadFactor", "PerfectlyPlastic", "Power", "RambergOsgood", "Result", "Segment",
    "Shaft", "Status", "Tabulated", "Taper", "Torque", "Twist", "fit", "handbook", "material", "open", "plots",
    "reliability", "run", "sensitivity", "simulate",
]  # fmt: skip

# Modules load on first use, so that `gputorsion --help` does not wait for NumPy.
_MODULES = {"handbook": "model.handbook", "plots": "plots"}
_HOMES = {
    "errors": "BackendError GputorsionError InputError",
    "files.archive": "Archive open",
    "jobs.analyses": "reliability sensitivity",
    "jobs.run": "run",
    "jobs.fitting": "fit",
    "model.geometry": "Layer Line Segment Shaft Taper",
    "model.history": "CoreRadius History LoadFactor Power Torque Twist",
    "model.laws": "Bilinear Chaboche Elastic PerfectlyPlastic RambergOsgood Tabulated",
    "model.materials": "material",
    "model.results": "Status",
    "study.simulate": "Result simulate",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{_MODULES[name]}")
    for home, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(import_module(f"{__name__}.{home}"), "open_archive" if name == "open" else name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
