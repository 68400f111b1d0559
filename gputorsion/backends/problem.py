"""A model laid out flat, as every back end reads it, with the results wanted of it.

kernels/job/job.cuh is the other side.
"""

import copy
import math
from typing import Any, NamedTuple, Self

import numpy as np

from gputorsion.backends.quadrature import simpson_nodes
from gputorsion.backends.structs import struct_type
from gputorsion.errors import InputError
from gputorsion.model.geometry import Bar, Bore, Line, Segment, Shaft, bars
from gputorsion.model.history import MOST_LINE_STEPS, History, Kind
from gputorsion.model.laws.law import LawKind
from gputorsion.model.results import (
    BASIC,
    DETAIL,
    FIELDS,
    OUTCOME,
    PRESETTING,
    QUANTITIES,
    RESULTS,
    Storage,
    Wanted,
    in_order,
)
from gputorsion.model.study import Settings
from gputorsion.model.values import Array, Input, Value, as_term


class SectionKind(NamedTuple):
    bore: Bore
    laws: tuple[LawKind, ...]

    @property
    def flows(self) -> bool:
        return any(law.ring_cells for law in self.laws)


class Problem:
    """Slots hold the load scale, the cycles' mean, then each bar: its length and loads, its bore, and each layer."""

    def __init__(self, shaft: Shaft | Line, history: History, settings: Settings, wanted: Wanted = BASIC) -> None:
        if not isinstance(shaft, Shaft | Line) or not isinstance(history, History):
            raise InputError(
                "shaft" if isinstance(history, History) else "history", "give a Shaft or Line, and a History"
            )
        self.shaft, self.history, self.settings = shaft, history, settings
        self.is_line = isinstance(shaft, Line)
        self.both_ends_fixed = isinstance(shaft, Line) and shaft.supports == "fixed-fixed"
        self.dtype = np.dtype(settings.precision)
        self.method = self._choose_method()
        self.radial_points = settings.radial_points
        self._kinds = history.kinds_used
        self._check_history()

        self.columns: list[Input | Array] = []
        self._column_numbers: dict[int, int] = {}
        self.steps = self._lay_out_steps()
        values: list[Value] = [history.scale, history.cycles.mean if history.cycles else 0.0]
        self.section_kinds: list[SectionKind] = []
        segments = []
        nodes: list[list[float]] = []
        for bar in bars(shaft):
            first_slot, kind = len(values), self._lay_out_bar(bar, values)
            if kind not in self.section_kinds:
                self.section_kinds.append(kind)
            own = self._nodes(bar)
            segments.append((self.section_kinds.index(kind), first_slot, len(nodes), len(own)))
            nodes += own.tolist()
        self.slots = np.array([self._slot(value) for value in values], struct_type("Slot"))
        self.segments, self.nodes = np.array(segments, struct_type("Segment")), np.array(nodes)
        self.ring_count = 0 if self.method == "exact" else settings.rings or self._usual_rings()
        self.axes = self._axes()
        self.wanted = self._applicable(wanted)
        self._records: list[Array] = []  # found when first needed, and shared with copies

    def _axes(self) -> dict[str, int]:
        layers = max(len(kind.laws) for kind in self.section_kinds)
        axes = {"step": len(self.history), "point": self.radial_points, "layer": layers, "face": 2}
        places = sum(max(2, (int(count) + 1) // 2) for count in self.segments["nodes"])
        return axes | ({"station": len(self.segments) + 1, "end": 2, "place": places} if self.is_line else {})

    def _usual_rings(self) -> int:
        """Enough for about 1e-4 of the peak. The error comes from kinks in the stress."""
        if not all(law.smooth for kind in self.section_kinds for law in kind.laws):
            return 128
        return 96 if any(kind.bore is Bore.NONE for kind in self.section_kinds) else 48

    def _choose_method(self) -> str:
        method = self.settings.method
        masing = all(layer.material.obeys_masing for bar in bars(self.shaft) for layer in bar.layers)
        if method == "exact" and not masing:
            raise InputError(
                "method", "exact needs Masing's rule, which isotropic and Chaboche hardening break; use radial"
            )
        return method if method != "auto" else "exact" if masing else "radial"

    def _check_history(self) -> None:
        kinds = self._kinds
        if not kinds:
            raise InputError("history", "is empty; give at least one step")
        if self.is_line and kinds != {Kind.FACTOR}:
            raise InputError("history", "a line takes load factors, such as [1, 0] or History.factors([1, 0])")
        if not self.is_line and Kind.FACTOR in kinds:
            raise InputError("history", "load factors are for lines; a shaft takes torques and angles")
        if self.is_line and len(self.history) > MOST_LINE_STEPS:
            raise InputError(
                "history", f"has {len(self.history):,} steps and the limit for a line is {MOST_LINE_STEPS:,}"
            )

    def _column(self, column: Input | Array | None) -> int:
        if column is None:
            return -1
        if id(column) not in self._column_numbers:
            self._column_numbers[id(column)] = len(self.columns)
            self.columns.append(column)
        return self._column_numbers[id(column)]

    def _slot(self, value: Value) -> tuple[float, float, float, int, int]:
        term = as_term(value)
        largest = min(term.largest_divisor, 1e30)
        return term.factor, term.offset, largest, self._column(term.column), self._column(term.divisor)

    def _lay_out_steps(self) -> Array:
        history = self.history
        steps = np.zeros(len(history.kinds), struct_type("Step"))
        slots = steps["value"]
        slots["factor"], slots["column"], slots["divisor"] = history.values, -1, -1
        steps["kind"], steps["number"] = history.kinds, np.arange(len(steps))
        for k, value in history.varying.items():
            slots[k] = self._slot(value)
        return steps

    def _lay_out_bar(self, bar: Bar, values: list[Value]) -> SectionKind:
        ends = 2 if self.is_line else 1
        values.append(bar.length)
        if isinstance(bar, Segment):
            values += [bar.torque, *bar.distributed_torque]
        values += bar.inner_sizes[:ends]
        kinds = []
        for layer in bar.layers:
            kind, parameters = layer.material.lowered(self.method == "exact")
            kinds.append(kind)
            values += [*layer.outer_radii[:ends], *parameters]
        return SectionKind(bar.bore, tuple(kinds))

    def _nodes(self, bar: Bar) -> Array:
        slices = self.settings.slices
        if isinstance(bar, Segment) and not bar.is_uniform:
            return simpson_nodes(slices + slices % 2)
        return np.array([[0.0, 1.0]])

    @property
    def inputs(self) -> list[Input]:
        return [column for column in self.columns if isinstance(column, Input)]

    @property
    def is_discretised(self) -> bool:
        return self.method == "radial" or len(self.nodes) > len(self.segments)

    def asking(self, wanted: Wanted) -> Self:
        """The same shafts, with other results wanted. Those that only a line has are left out for a plain shaft."""
        other = copy.copy(self)
        other.wanted = self._applicable(wanted)
        return other

    def _applicable(self, wanted: Wanted) -> Wanted:
        return OUTCOME | {name for name in wanted if self.is_line or not RESULTS[name].lines_only}

    @property
    def quantities(self) -> list[str]:
        return [name for name in QUANTITIES if name in self.wanted]

    @property
    def surveys(self) -> bool:
        """Whether the stress must be read across the section."""
        return bool(self.wanted & (PRESETTING | FIELDS))

    @property
    def scans(self) -> bool:
        """Whether the surviving reversals alone give all that is wanted."""
        plain = not self.wanted & (PRESETTING | DETAIL)
        return plain and self.method == "exact" and self._kinds == {Kind.TORQUE}

    @property
    def steps_needed(self) -> Array:
        if self.scans and not self._records:
            self._records.append(_records(self.steps, self.history))
        return self._records[0] if self.scans else self.steps

    @property
    def most_reversals(self) -> int:
        """That a section can have to remember. One of a line may turn twice within a step."""
        return (len(self.history) + 1) * (3 if self.is_line else 1)

    def shape_of(self, name: str) -> tuple[int, ...]:
        """Of one shaft's result."""
        return tuple(self.axes[axis] for axis in RESULTS[name].axes)

    def dtype_of(self, name: str) -> np.dtype[Any]:
        return np.dtype({Storage.FLAG: "uint8", Storage.STEP: "int32"}.get(RESULTS[name].storage, self.dtype.name))

    @property
    def rows(self) -> dict[str, int]:
        """How many numbers each wanted result has for one shaft."""
        return {name: math.prod(self.shape_of(name)) for name in in_order(self.wanted)}

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds that one shaft takes on one CPU core.

        It is a first guess at the size of pieces of work.
        """
        point = max(law.effort for kind in self.section_kinds for law in kind.laws)
        step = self.axes["layer"] * point * (self.ring_count + 20)
        if self.scans:
            draws = 6 * self.history.cycles.count if self.history.cycles else 0
            return len(self.steps_needed) + draws + step * math.log(len(self.history) + 1)
        steps = len(self.history) + 1
        readings = self.surveys * (300 + 2 * self.radial_points * bool(self.wanted & FIELDS))
        survey = readings * point * (steps if self.ring_count else 4)
        return float(len(self.nodes) * step * steps * (30 if self.both_ends_fixed else 1) + survey)


def _records(steps: Array, history: History) -> Array:
    """The steps that a scan needs: those beyond all later ones, and those that might be the first to collapse."""
    if history.cycles:
        return steps
    torque = steps["value"]["factor"]
    if history.varying:
        return steps if len(steps) - 1 in history.varying or torque[-1] != 0 else steps[:-1]

    def is_record(values: Array) -> Array:
        return values > np.maximum.accumulate(np.append(0.0, values[:-1]))

    needed = is_record(abs(torque)) | (is_record(torque[::-1]) | is_record(-torque[::-1]))[::-1]
    needed[0] |= not needed.any()
    return steps[needed]
