"""The names, dimensions and shapes of everything a solver reports, in the order of the enums in kernels/job.cuh."""

from enum import IntEnum
from typing import NamedTuple

from gputorsion.model.units import Dimension

LENGTH, STRESS, TORQUE, ANGLE = Dimension.LENGTH, Dimension.STRESS, Dimension.TORQUE, Dimension.ANGLE
SMALL_STRAIN_LIMIT = 0.1


class Status(IntEnum):
    OK = 0
    COLLAPSED = 1
    INVALID = 2
    NOT_CONVERGED = 3


FLAGS = ("status", "yielded", "large_strain")
RESULTS = {
    "core_radius": LENGTH,
    "residual_twist": ANGLE,
    "surface_residual_stress": STRESS,
    "peak_twist": ANGLE,
    "peak_torque": TORQUE,
}
PRESETTING = {
    "reyield_torque_forward": TORQUE,
    "reyield_torque_reverse": TORQUE,
    "largest_residual_stress": STRESS,
    "largest_residual_stress_radius": LENGTH,
    "plastic_work": Dimension.ENERGY,
}
QUANTITIES = RESULTS | PRESETTING


class Field(NamedTuple):
    dimension: Dimension
    axes: tuple[str, ...]  # after that of the shaft


SECTION_FIELDS = {
    "torque": Field(TORQUE, ("step",)),
    "twist": Field(ANGLE, ("step",)),
    "radius": Field(LENGTH, ("point",)),
    "loaded_stress": Field(STRESS, ("point",)),
    "residual_stress": Field(STRESS, ("point",)),
    "loaded_step": Field(Dimension.NUMBER, ()),
    "layer_radius": Field(LENGTH, ("layer", "face")),
    "layer_loaded_stress": Field(STRESS, ("layer", "face")),
    "layer_residual_stress": Field(STRESS, ("layer", "face")),
    "layer_loaded_torque": Field(TORQUE, ("layer",)),
    "layer_residual_torque": Field(TORQUE, ("layer",)),
}
LINE_FIELDS = {
    "station_twist": Field(ANGLE, ("step", "station")),
    "reaction": Field(TORQUE, ("step", "end")),
    "residual_station_twist": Field(ANGLE, ("station",)),
    "residual_reaction": Field(TORQUE, ("end",)),
    "position": Field(LENGTH, ("place",)),
    "internal_torque": Field(TORQUE, ("step", "place")),
    "line_twist": Field(ANGLE, ("step", "place")),
    "residual_internal_torque": Field(TORQUE, ("place",)),
    "residual_line_twist": Field(ANGLE, ("place",)),
    "critical_position": Field(LENGTH, ()),
}
FIELDS = SECTION_FIELDS | LINE_FIELDS


def dimension_of(name: str) -> Dimension:
    return FIELDS[name].dimension if name in FIELDS else QUANTITIES.get(name, Dimension.NUMBER)
