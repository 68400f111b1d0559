"""Everything that a solver can report, each declared once.

The kernels, the archive, summaries and exports follow this.
"""

from enum import Enum, IntEnum, auto
from typing import NamedTuple

from gputorsion.model.units import Dimension

LENGTH, STRESS, TORQUE, ANGLE = Dimension.LENGTH, Dimension.STRESS, Dimension.TORQUE, Dimension.ANGLE
NUMBER, ENERGY = Dimension.NUMBER, Dimension.ENERGY
SMALL_STRAIN_LIMIT = 0.1
Wanted = frozenset[str]
"""The names of the results that a solve is asked for."""


class Status(IntEnum):
    OK = 0
    COLLAPSED = 1
    INVALID = 2
    NOT_CONVERGED = 3
    RATCHETING = 4

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


class Storage(IntEnum):
    NONE = 0
    REAL = 1  # in the precision of the solve; NaN for a failed shaft
    FLAG = 2  # a byte
    STEP = 3  # the number of a step, or -1


class Group(Enum):
    OUTCOME = auto()  # always reported
    BASIC = auto()
    PRESETTING = auto()
    DETAIL = auto()
    RATIO = auto()  # for rare-event searches
    FATIGUE = auto()  # if there is a service
    TRACE = auto()  # for pictures of the service


class Declared(NamedTuple):
    group: Group
    dimension: Dimension
    meaning: str
    axes: tuple[str, ...] = ()  # after that of the shaft
    storage: Storage = Storage.REAL
    lines_only: bool = False
    signed: bool = False  # it changes sign with the load
    logarithmic: bool = False  # it spans many decades, from zero or up to infinity


def _outcome(meaning: str, storage: Storage = Storage.FLAG) -> Declared:
    return Declared(Group.OUTCOME, NUMBER, meaning, storage=storage)


def _detail(dimension: Dimension, meaning: str, *axes: str) -> Declared:
    return Declared(Group.DETAIL, dimension, meaning, axes)


def _of_line(dimension: Dimension, meaning: str, *axes: str) -> Declared:
    return Declared(Group.DETAIL, dimension, meaning, axes, lines_only=True)


RESULTS = {
    "status": _outcome("0 ok, 1 collapsed, 2 invalid input, 3 not converged, 4 ratcheting"),
    "yielded": _outcome("whether any point has yielded"),
    "large_strain": _outcome(f"whether the shear strain has passed {SMALL_STRAIN_LIMIT}"),
    "failed_step": _outcome("the step at which the shaft failed", Storage.STEP),
    "core_radius": Declared(Group.BASIC, LENGTH, "the smallest radius that has ever yielded"),
    "residual_twist": Declared(Group.BASIC, ANGLE, "twist after release", signed=True),
    "surface_residual_stress": Declared(Group.BASIC, STRESS, "shear stress at the surface after release", signed=True),
    "peak_twist": Declared(Group.BASIC, ANGLE, "the largest magnitude of twist"),
    "peak_torque": Declared(Group.BASIC, TORQUE, "the largest magnitude of torque"),
    "peak_stress": Declared(Group.BASIC, STRESS, "the largest magnitude of shear stress"),
    "reyield_torque_forward": Declared(Group.PRESETTING, TORQUE, "the positive torque at which yield starts again"),
    "reyield_torque_reverse": Declared(Group.PRESETTING, TORQUE, "the negative torque at which yield starts again"),
    "largest_residual_stress": Declared(
        Group.PRESETTING, STRESS, "the residual stress of largest magnitude", signed=True
    ),
    "largest_residual_stress_radius": Declared(Group.PRESETTING, LENGTH, "where the residual stress is largest"),
    "plastic_work": Declared(Group.PRESETTING, ENERGY, "the work spent in plastic flow"),
    "damage": Declared(Group.FATIGUE, NUMBER, "Miner's sum over one steady block of the service", logarithmic=True),
    "life": Declared(Group.FATIGUE, NUMBER, "blocks to a crack; infinite without damage", logarithmic=True),
    "crack_radius": Declared(Group.FATIGUE, LENGTH, "the outer face of the layer that cracks first"),
    "crack_position": Declared(Group.FATIGUE, LENGTH, "where along the line it cracks first", lines_only=True),
    "crack_segment": Declared(Group.FATIGUE, NUMBER, "the segment that cracks first, from 0", lines_only=True),
    "torque": _detail(TORQUE, "torque at each step", "step"),
    "twist": _detail(ANGLE, "twist at each step", "step"),
    "radius": _detail(LENGTH, "where stresses are given", "point"),
    "loaded_stress": _detail(STRESS, "shear stress at the loaded step", "point"),
    "residual_stress": _detail(STRESS, "shear stress after release", "point"),
    "loaded_step": Declared(Group.DETAIL, NUMBER, "the step of the largest load", storage=Storage.STEP),
    "layer_radius": _detail(LENGTH, "the inner and outer face of each layer", "layer", "face"),
    "layer_loaded_stress": _detail(STRESS, "shear stress on each face at the loaded step", "layer", "face"),
    "layer_residual_stress": _detail(STRESS, "shear stress on each face after release", "layer", "face"),
    "layer_loaded_torque": _detail(TORQUE, "what each layer carries at the loaded step", "layer"),
    "layer_residual_torque": _detail(TORQUE, "what each layer carries after release", "layer"),
    "station_twist": _of_line(ANGLE, "twist at the ends of the segments", "step", "station"),
    "reaction": _of_line(TORQUE, "the torques that the supports apply", "step", "end"),
    "residual_station_twist": _of_line(ANGLE, "twist at the ends of the segments after release", "station"),
    "residual_reaction": _of_line(TORQUE, "the torques that the supports apply after release", "end"),
    "position": _of_line(LENGTH, "where the diagrams are given", "place"),
    "internal_torque": _of_line(TORQUE, "the torque diagram", "step", "place"),
    "line_twist": _of_line(ANGLE, "the twist diagram", "step", "place"),
    "residual_internal_torque": _of_line(TORQUE, "the torque diagram after release", "place"),
    "residual_line_twist": _of_line(ANGLE, "the twist diagram after release", "place"),
    "segment_peak_stress": _of_line(STRESS, "the largest magnitude of shear stress in each segment", "segment"),
    "critical_position": _of_line(LENGTH, "where the critical section lies"),
    "yield_ratio": Declared(Group.RATIO, NUMBER, "passes 1 where the shaft first yields"),
    "collapse_ratio": Declared(Group.RATIO, NUMBER, "passes 1 where the shaft collapses"),
    "crack_site": Declared(Group.TRACE, NUMBER, "the node and layer that crack first"),
    "service_strain": Declared(Group.TRACE, NUMBER, "at the watched site, in the steady block", ("service_step",)),
    "service_stress": Declared(Group.TRACE, STRESS, "at the watched site, in the steady block", ("service_step",)),
}


def _of_group(group: Group) -> Wanted:
    return frozenset(name for name, result in RESULTS.items() if result.group is group)


OUTCOME, BASIC, PRESETTING, DETAIL, RATIOS, FATIGUE, TRACE = map(_of_group, Group)
EVERYTHING = BASIC | PRESETTING | DETAIL | FATIGUE
FLAGS = [name for name, result in RESULTS.items() if result.storage is Storage.FLAG]
# What a summary covers and a limit may name.
QUANTITIES = {name: result.dimension for name, result in RESULTS.items() if name in BASIC | PRESETTING | FATIGUE}
# What the solver finds by reading the stress across the section.
FIELDS = frozenset(name for name, result in RESULTS.items() if {"point", "layer"} & set(result.axes)) | {"loaded_step"}


def in_order(wanted: Wanted) -> list[str]:
    return [name for name in RESULTS if name in wanted]
