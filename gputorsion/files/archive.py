"""Reads an archive, lazily."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from gputorsion.backends import choose_backend
from gputorsion.backends.base import Backend
from gputorsion.backends.problem import Depth
from gputorsion.errors import BackendError, GputorsionError, InputError, suggest
from gputorsion.files.layout import FORMAT_VERSION, SEAL, seal
from gputorsion.files.scenario import Overrides, parse_scenario
from gputorsion.files.tables import Column
from gputorsion.files.text import PathLike
from gputorsion.files.writer import beside
from gputorsion.model.results import QUANTITIES
from gputorsion.model.units import Dimension, Unit
from gputorsion.model.values import Array, whole_number
from gputorsion.study.plan import Study
from gputorsion.study.runner import replay
from gputorsion.study.summary import summarise
from gputorsion.study.tally import Tally

_UNFINISHED = "is unfinished; complete it with `gputorsion run SCENARIO -o OUT --resume`"
_ATTRIBUTES = ("scenario", "version", "backend", "device", "method", "precision", "seed", "shafts")


class Archive:
    """A finished study. `archive["residual_twist"]` is an h5py dataset, read only as it is sliced.

    Members whose names docs/python.md does not list serve the package's own plots and reports.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        if not self.path.is_file():
            unfinished = not self.path.is_dir() and beside(self.path, "partial").exists()
            raise InputError(str(path), _UNFINISHED if unfinished else "is not a file; check the path")
        with self._reading():
            if not h5py.is_hdf5(self.path):
                raise InputError(str(path), "is not an HDF5 archive; give the file that `gputorsion run` wrote")
            self._file = h5py.File(self.path, "r")
            try:
                self.attributes = {k: v.item() if isinstance(v, np.generic) else v for k, v in self._file.attrs.items()}
                self._state = self._verified_state()
            except BaseException:
                self.close()
                raise

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except GputorsionError:
            raise
        except (OSError, KeyError, RuntimeError, ValueError, TypeError, AttributeError) as error:
            problem = f"is damaged or cannot be read ({error}); restore it from a copy, or run its scenario again"
            raise InputError(str(self.path), problem) from None

    def _verified_state(self) -> dict[str, Array]:
        version = self.attributes.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            problem = f"has format version {version}, newer than this release's {FORMAT_VERSION}; upgrade gputorsion"
            raise InputError(str(self.path), problem)
        if version != FORMAT_VERSION or not self.attributes.keys() >= set(_ATTRIBUTES):
            raise InputError(str(self.path), "is not a gputorsion archive; give the file that `gputorsion run` wrote")
        if not self._file[SEAL][()]:
            raise InputError(str(self.path), _UNFINISHED)
        names = ("shafts", "moments", "counts", "discretisation_error")
        state = {name: np.asarray(self._file["state"][name][()]) for name in names}
        if seal(self.attributes["scenario"], state) != self._file[SEAL][()]:
            raise ValueError("its checksum is wrong")
        return state

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Archive {str(self.path)!r} of {self.attributes['shafts']:,} shafts>"

    def names(self, group: str) -> list[str]:
        """The datasets of "inputs", "results" or "detail"."""
        with self._reading():
            return [name for name, item in self._file.get(group, {}).items() if not item.is_scale]

    def __getitem__(self, name: str) -> h5py.Dataset:
        """By its path, or by its name alone in /results, /inputs or /detail."""
        for group in ("", "results/", "inputs/", "detail/"):
            if group + name in self._file:
                return self._file[group + name]
        known = [name for group in ("results", "inputs", "detail") for name in self.names(group)]
        raise KeyError(f"the archive holds no {name!r}; {suggest(name, known)}")

    def read(self, path: str, rows: slice | int) -> Array:
        with self._reading():
            return np.asarray(self._file[path][rows])

    @cached_property
    def study(self) -> Study:
        facts, tables = self.attributes, {}
        with self._reading():
            for key in self.names("tables"):
                stored = self._file["tables"][key]
                unit = Unit(
                    stored.attrs["unit_read"], stored.attrs["unit_factor"], Dimension(stored.attrs["dimension"])
                )
                tables[key] = Column(stored[()], unit)
            overrides = Overrides(facts["shafts"], facts["method"], facts["precision"])
            return parse_scenario(facts["scenario"], str(self.path), overrides, None, tables).study

    @cached_property
    def tally(self) -> Tally:
        tally = Tally(self.study.depth.quantities, len(self.study.limits))
        tally.restore(self._state)
        return tally

    def summary(self) -> dict[str, Any]:
        """What `gputorsion summary --json` prints, with NaN for null."""
        return summarise(self.study, self.tally, float(self._state["discretisation_error"]))

    def backend(self) -> Backend:
        try:
            return choose_backend(self.attributes["backend"]).backend
        except BackendError:
            return choose_backend("auto").backend

    def replay(self, first: int, count: int, depth: Depth) -> dict[str, Array]:
        """Inputs, results and any fields of a run of shafts, solved again from the archive alone."""
        problem = self.study.problem
        columns, solution = replay(self.backend(), self.study.task, first, count, depth)
        found = {column.key: values for column, values in zip(problem.inputs, columns, strict=True)} | solution.named()
        return found | (solution.named_fields(problem) if depth is Depth.FIELDS else {})

    def inspect(self, shaft: int) -> dict[str, Any]:
        """One shaft's inputs, results, fields and steps, whether or not they were stored."""
        shaft = whole_number("shaft", shaft, 0, self.study.shafts - 1)
        groups = ["inputs", "results", *["detail"] * (shaft < self.study.detail_count)]
        stored = {name: self.read(f"{group}/{name}", shaft)[()] for group in groups for name in self.names(group)}
        if stored.keys() >= {*QUANTITIES, *self.study.problem.field_shapes}:
            return stored
        # What is stored wins, as another machine's replay may differ from it in the last digits.
        return {name: values[0] for name, values in self.replay(shaft, 1, Depth.FIELDS).items()} | stored

    def per_shaft(self, rows: slice) -> dict[str, Array]:
        """The stored inputs and results of some shafts."""
        if not self.study.per_shaft:
            problem = "was run with per_shaft = false, so it has no rows; use summary or inspect, or run it again"
            raise InputError(str(self.path), problem)
        return {name: self.read(f"{g}/{name}", rows) for g in ("inputs", "results") for name in self.names(g)}

    def to_pandas(self, rows: slice = slice(None)) -> Any:
        """A DataFrame of inputs and results in SI units, for all shafts or a slice of them."""
        pandas = _optional("pandas")
        index = pandas.RangeIndex(*rows.indices(self.study.shafts), name="shaft")
        return pandas.DataFrame(self.per_shaft(rows), index=index)

    def to_xarray(self, group: str = "results") -> Any:
        """A lazy Dataset of "results", "inputs", "detail" or "summary"."""
        if group not in self._file:
            raise InputError("group", f"the archive has no {group!r}; {suggest(group, self._file)}")
        _optional("h5netcdf")
        return _optional("xarray").open_dataset(self.path, group=group, engine="h5netcdf")


def _optional(module: str) -> Any:
    try:
        return __import__(module)
    except ImportError:
        raise GputorsionError(f"this needs {module}; pip install 'gputorsion[frames]'") from None


def open_archive(path: PathLike) -> Archive:
    """Opens an archive that `run` wrote. Use it in a `with` block, or close it."""
    return Archive(path)
