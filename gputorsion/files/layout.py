"""The datasets of an archive, and the creation of an empty one. docs/archive.md describes the format."""

import math
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from gputorsion.backends.base import Solution
from gputorsion.files.scenario import Scenario
from gputorsion.model.results import FIELDS, dimension_of
from gputorsion.model.units import SI
from gputorsion.model.values import Array
from gputorsion.study.plan import Study
from gputorsion.study.summary import LEVELS, summarise
from gputorsion.study.tally import Tally

FORMAT_VERSION = 1
SEAL = "state/seal"
_BINS = 100
_STATISTICS = ("mean", "std", "skewness", "kurtosis", "min", "max")
# How netCDF marks an axis that has no coordinate values, so that a billion shafts need no billion labels.
_BARE_AXIS = "This is a netCDF dimension but not a netCDF variable."


class Entry(NamedTuple):
    dtype: np.dtype[Any]
    axes: dict[str, int]
    units: str = "1"
    labels: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return math.prod(self.axes.values()) * self.dtype.itemsize


def state_arrays(study: Study, tally: Tally, error: float) -> dict[str, Array]:
    """All that a summary is made from."""
    arrays = tally.arrays(study.shafts) | {"discretisation_error": np.array(error)}
    return {f"state/{name}": array for name, array in arrays.items()}


def seal(scenario_text: str, state: Mapping[str, Array]) -> int:
    """Never zero, which is what an unfinished archive holds. It is written last, and doubles as a checksum."""
    checksum = zlib.crc32(scenario_text.encode())
    for name in sorted(state):
        checksum = zlib.crc32(state[name].tobytes(), checksum)
    return 1 << 32 | checksum


def summary_arrays(study: Study, tally: Tally, error: float) -> dict[str, tuple[Entry, Array]]:
    """The summary again as plain datasets, for readers without this package."""
    summary = summarise(study, tally, error)
    found: dict[str, tuple[Entry, Array]] = {}

    def add(name: str, values: Any, axes: list[str], units: str = "1", labels: Any = ()) -> None:
        array = np.array(values)
        found[f"summary/{name}"] = (
            Entry(array.dtype, dict(zip(axes, array.shape, strict=True)), units, tuple(labels)),
            array,
        )

    for name, figures in summary["quantities"].items():
        units, (counts, edges) = SI[dimension_of(name)], tally.sketch(name).histogram(_BINS)
        add(name, [figures[statistic] for statistic in _STATISTICS], ["statistic"], units, _STATISTICS)
        add(f"{name}_quantiles", list(figures["quantiles"].values()), ["level"], units, map(str, LEVELS))
        add(f"{name}_histogram", counts, ["bin"])
        add(f"{name}_edges", edges, ["edge"], units)
    probabilities = summary["probabilities"]
    for bound in ("estimate", "low", "high"):
        add(f"probability_{bound}", [p[bound] for p in probabilities.values()], ["event"], "1", probabilities)
    add("counts", list(summary["counts"].values()), ["outcome"], "1", summary["counts"])
    return found


def entries(study: Study) -> dict[str, Entry]:
    problem = study.problem
    found: dict[str, Entry] = {}
    if study.per_shaft:
        shafts = {"shaft": study.shafts}
        found |= {f"inputs/{key}": Entry(problem.dtype, shafts, SI[x.dimension]) for key, x in study.inputs.items()}
        for name, row in Solution.empty(problem, study.depth, 0).named().items():
            found[f"results/{name}"] = Entry(row.dtype, shafts, SI[dimension_of(name)])
    for name in problem.field_shapes if study.detail_count else ():
        axes = {"shaft": study.detail_count} | {axis: problem.axes[axis] for axis in FIELDS[name].axes}
        found[f"detail/{name}"] = Entry(problem.dtype, axes, SI[dimension_of(name)])
    tally = Tally(study.depth.quantities, len(study.limits))
    found |= {name: entry for name, (entry, _) in summary_arrays(study, tally, 0.0).items()}
    for name, array in (state_arrays(study, tally, 0.0) | {SEAL: np.array(0)}).items():
        found[name] = Entry(array.dtype, {f"{name[6:]}_{k}": size for k, size in enumerate(array.shape)})
    return found


def _attach_axes(dataset: h5py.Dataset, entry: Entry) -> None:
    group = dataset.parent
    for k, (axis, size) in enumerate(entry.axes.items()):
        if axis not in group and entry.labels:
            group.create_dataset(axis, data=list(entry.labels), dtype=h5py.string_dtype()).make_scale(axis)
        elif axis not in group:
            group.create_dataset(axis, (size,), "i8").make_scale(f"{_BARE_AXIS}{size:10}")
        dataset.dims[k].attach_scale(group[axis])
    dataset.attrs["units"] = entry.units


def create_skeleton(path: Path, scenario: Scenario, layout: dict[str, Entry], attributes: dict[str, Any]) -> None:
    """Every dataset gets its place in the file now. From here on only numbers are written, never HDF5's own structures,
    so a process killed at any moment leaves those intact."""
    with h5py.File(path, "w", track_order=True, alignment_threshold=1 << 16, alignment_interval=4096) as file:
        file.attrs.update({"format_version": FORMAT_VERSION, "scenario": scenario.text} | attributes)
        for name in dict.fromkeys(name.partition("/")[0] for name in layout):
            file.create_group(name, track_order=True)
        for key, (values, unit) in scenario.tables.items():
            dataset = file.create_dataset(f"tables/{key}", data=values)
            _attach_axes(dataset, Entry(values.dtype, {f"{key}.row": len(values)}, SI[unit.dimension]))
            dataset.attrs.update(unit_read=unit.symbol, unit_factor=unit.factor, dimension=str(unit.dimension))
        for name, entry in layout.items():
            properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            shape = tuple(entry.axes.values())
            _attach_axes(file.create_dataset(name, shape, entry.dtype, dcpl=properties, fill_time="never"), entry)
            if not shape:  # h5py gives a scalar its place only when it is written
                file[name][()] = 0
