"""A model laid out flat, as every back end reads it. kernels/job.cuh is the other side of this layout."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from gputorsion.errors import InputError, choose
from gputorsion.model import laws
from gputorsion.model.geometry import Bar, Line, Segment, Shaft, bars
from gputorsion.model.history import History, Kind
from gputorsion.model.results import LINE_FIELDS, QUANTITIES, RESULTS, SECTION_FIELDS
from gputorsion.model.values import Array, Input, Value, as_term, scaled, whole_number

METHODS = ("auto", "exact", "radial")
PRECISIONS = ("float64", "float32")
SLICES = 64
MOST_LINE_STEPS = 100_000
SURVEY_NODES = 64
_NEVER_YIELDS = 1e20

SLOT = [("factor", "f8"), ("offset", "f8"), ("largest_divisor", "f8"), ("column", "i4"), ("divisor", "i4")]
STEP = [*SLOT, ("kind", "i4"), ("number", "i4")]
SEGMENT = [("section_type", "i4"), ("first_slot", "i4"), ("first_node", "i4"), ("nodes", "i4")]


class Depth(IntEnum):
    """How much a solve reports."""

    RESULTS = 0
    PRESETTING = 1
    FIELDS = 2
    STEPS = 3  # of the fields, only what happens at each step; the rest is left unset

    @property
    def surveys(self) -> bool:
        return self in (Depth.PRESETTING, Depth.FIELDS)

    @property
    def quantities(self) -> list[str]:
        return list(QUANTITIES if self else RESULTS)


@dataclass(frozen=True)
class Settings:
    """How to solve. `rings` is for each layer under the radial method, `slices` for each non-uniform segment."""

    method: str = "auto"
    precision: str = "float64"
    rings: int | None = None
    slices: int = SLICES
    radial_points: int = 65

    def checked(self) -> "Settings":
        return Settings(
            choose("method", self.method, METHODS),
            choose("precision", self.precision, PRECISIONS),
            None if self.rings is None else whole_number("rings", self.rings, 4, 1024),
            whole_number("slices", self.slices, 2, 4096),
            whole_number("radial_points", self.radial_points, 2, 10_000),
        )


class LawKind(NamedTuple):
    name: str  # of the struct in kernels/laws and of the class in reference/laws.py
    sizes: tuple[int, ...] = ()
    ring_cells: int = 0  # not zero for a flow law
    corners: int = 0


class SectionKind(NamedTuple):
    solid: bool
    laws: tuple[LawKind, ...]


def _lower(law: laws.Law, exact: bool) -> tuple[LawKind, list[Value]]:
    """The kernel law that serves a model's law under a method, and its parameters in shear."""
    flow = LawKind("Bilinear", ring_cells=3)
    match law:
        case laws.Elastic(modulus):
            return (LawKind("Elastic"), [modulus]) if exact else (flow, [modulus, _NEVER_YIELDS, 0.0, 0.0])
        case laws.PerfectlyPlastic(modulus, stress):
            return (LawKind("PerfectlyPlastic"), [modulus, stress]) if exact else (flow, [modulus, stress, 0.0, 0.0])
        case laws.Bilinear(modulus, stress, tangent, isotropic):
            values = [modulus, stress, tangent]
            return (LawKind("KinematicBilinear"), values) if exact else (flow, [*values, isotropic])
        case laws.Tabulated(strain, stresses):
            points = [x for point in zip(strain, stresses, strict=True) for x in point]
            return LawKind("Tabulated", corners=len(strain)), [float(len(strain)), *points]
        case laws.RambergOsgood(modulus, strength, n, offset):
            return LawKind("RambergOsgood"), [modulus, strength, n, offset]
        case laws.Chaboche(modulus, strength, backstresses, voce):
            values = [modulus, scaled(strength, 1 / laws.ROOT3)]
            for terms, share in ((backstresses, 1 / 3), (voce, 1 / laws.ROOT3)):
                values += [x for size, rate in terms for x in (scaled(size, share), scaled(rate, 1 / laws.ROOT3))]
            return LawKind("Chaboche", (len(backstresses), len(voce)), 4 + len(backstresses) + len(voce)), values
    raise InputError("material", f"{type(law).__name__} is not one of the package's laws")


@cache
def radau_nodes(count: int) -> Array:
    """Gauss-Radau (position, weight) pairs on [0, 1], from the fixed point at 1 inwards: a ring lies on the surface."""
    k = np.arange(1, count)
    jacobi = np.diag(k / np.sqrt(4.0 * k * k - 1), -1)
    jacobi[-1, -1] = count / (2 * count - 1)
    points, vectors = np.linalg.eigh(jacobi)
    points[-1] = 1
    return np.stack([(points + 1) / 2, vectors[0] ** 2], axis=1)[::-1].copy()


def simpson_nodes(slices: int) -> Array:
    """Simpson's rule on [0, 1]. Its panels narrow towards the ends, where yield starts and hinges form."""
    even = np.linspace(0, 1, slices // 2 + 1)
    edges = even - 0.9 * np.sin(2 * np.pi * even) / (2 * np.pi)
    edges[-1], widths = 1, np.diff(edges)
    nodes = np.zeros((slices + 1, 2))
    nodes[::2, 0], nodes[1::2, 0], nodes[1::2, 1] = edges, edges[:-1] + widths / 2, widths * 2 / 3
    nodes[:-1:2, 1] += widths / 6
    nodes[2::2, 1] += widths / 6
    return nodes


class Problem:
    """Slots hold the load scale, the cycles' mean, then each bar: its length and loads, its bore, and each layer."""

    def __init__(self, shaft: Shaft | Line, history: History, settings: Settings) -> None:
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
        self.slots = np.array([self._slot(value) for value in values], SLOT)
        self.segments, self.nodes = np.array(segments, SEGMENT), np.array(nodes)
        self.ring_count = 0 if self.method == "exact" else settings.rings or self._usual_rings()

    def _usual_rings(self) -> int:
        """Enough for about 1e-4 of the peak. The error comes from kinks in the stress, which Chaboche's law rounds."""
        if any(law.name != "Chaboche" for kind in self.section_kinds for law in kind.laws):
            return 128
        return 96 if any(kind.solid for kind in self.section_kinds) else 48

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
        steps = np.zeros(len(history.kinds), STEP)
        steps["factor"], steps["column"], steps["divisor"] = history.values, -1, -1
        steps["kind"], steps["number"] = history.kinds % Kind.FACTOR, np.arange(len(steps))
        for k, value in history.varying.items():
            steps[k] = (*self._slot(value), steps["kind"][k], k)
        return steps

    def _lay_out_bar(self, bar: Bar, values: list[Value]) -> SectionKind:
        ends = 2 if self.is_line else 1
        values.append(bar.length)
        if isinstance(bar, Segment):
            values += [bar.torque, *bar.distributed_torque]
        values += bar.inner_radii[:ends]
        kinds = []
        for layer in bar.layers:
            kind, parameters = _lower(layer.material, self.method == "exact")
            kinds.append(kind)
            values += [*layer.outer_radii[:ends], *parameters]
        return SectionKind(all(isinstance(r, float) and r == 0 for r in bar.inner_radii), tuple(kinds))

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

    def can_scan(self, depth: Depth) -> bool:
        """Whether the surviving reversals alone give all that is asked for."""
        return not depth and self.method == "exact" and self._kinds == {Kind.TORQUE}

    @cached_property
    def records(self) -> Array:
        """The steps that a scan needs: those beyond all later ones, and those that might be the first to collapse."""
        if self.history.cycles:
            return self.steps
        if self.history.varying:
            needed = np.ones(len(self.steps), bool)
            needed[-1] = len(self.steps) - 1 in self.history.varying or self.steps["factor"][-1] != 0
            return self.steps[needed]

        def is_record(values: Array) -> Array:
            return values > np.maximum.accumulate(np.append(0.0, values[:-1]))

        torque = self.steps["factor"]
        needed = is_record(abs(torque)) | (is_record(torque[::-1]) | is_record(-torque[::-1]))[::-1]
        needed[0] |= not needed.any()
        return self.steps[needed]

    @property
    def path_length(self) -> int:
        """How many values of κ describe a section's past, and so the most reversals that it can have to remember."""
        return (len(self.history) + 1) * (3 if self.is_line else 1)

    @cached_property
    def axes(self) -> dict[str, int]:
        layers = max(len(kind.laws) for kind in self.section_kinds)
        axes = {"step": len(self.history), "point": self.radial_points, "layer": layers, "face": 2}
        places = sum(max(2, (int(count) + 1) // 2) for count in self.segments["nodes"])
        return axes | ({"station": len(self.segments) + 1, "end": 2, "place": places} if self.is_line else {})

    @cached_property
    def field_shapes(self) -> dict[str, tuple[int, ...]]:
        fields = SECTION_FIELDS | (LINE_FIELDS if self.is_line else {})
        return {name: tuple(self.axes[axis] for axis in field.axes) for name, field in fields.items()}

    @cached_property
    def field_rows(self) -> Array:
        """The first row of each field in one matrix of them all, and then its height."""
        return np.cumsum([0, *map(math.prod, self.field_shapes.values())], dtype=np.int64)

    def cost(self, depth: Depth) -> float:
        """Roughly the nanoseconds that one shaft takes on one CPU core; it only sizes pieces of work."""
        kinds = [law for kind in self.section_kinds for law in kind.laws]
        point = max(1 + law.ring_cells / 2 + law.corners + 20 * (law.name == "RambergOsgood") for law in kinds)
        step = self.axes["layer"] * point * (self.ring_count + 20)
        if self.can_scan(depth):
            draws = 6 * self.history.cycles.count if self.history.cycles else 0
            return len(self.records) + draws + step * math.log(len(self.history) + 1)
        steps = len(self.history) + 1
        survey = 300 * point * (steps if self.ring_count else 4) if depth.surveys else 0
        return float(len(self.nodes) * (step * steps * (30 if self.both_ends_fixed else 1) + survey))
