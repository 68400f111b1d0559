"""The [load] table of a scenario."""

from gputorsion.files.keys import Keys, peek
from gputorsion.files.quantities import TABLE_KEYS, Quantities
from gputorsion.model import distributions
from gputorsion.model.history import (
    MOST_STEPS,
    CoreRadius,
    History,
    LoadFactor,
    Power,
    RandomCycles,
    Step,
    Torque,
    Twist,
    turning_points,
)
from gputorsion.model.results import LENGTH, NUMBER, TORQUE
from gputorsion.model.units import Dimension

_STEPS: dict[Dimension, type[Torque | Twist | LoadFactor]] = {
    TORQUE: Torque,
    Dimension.ANGLE: Twist,
    NUMBER: LoadFactor,
}


def _step(key: str, typed: object, dimensions: list[Dimension], read: Quantities) -> Step:
    names = ("power", "speed", "core_radius")
    if not isinstance(typed, dict) or any(peek(typed, name) is not None for name in ("distribution", "file", "mean")):
        value, dimension = read.any_value(key, typed, dimensions)
        return _STEPS[dimension](value)
    keys = Keys(typed, key, names)
    if keys.one_of("power", "core_radius") == "power":
        power, speed = read.value(keys, "power", Dimension.POWER), read.value(keys, "speed", Dimension.SPEED)
        with keys.blamed():
            return Power(power, speed)
    keys.forbid(["speed"], "goes with power")
    radius = read.value(keys, "core_radius", LENGTH)
    with keys.blamed():
        return CoreRadius(radius)


def read_history(top: Keys, read: Quantities, for_line: bool) -> History:
    keys = top.table("load", ("history", "scale", "cycles", "amplitude", "mean", *TABLE_KEYS), required=True)
    dimensions = [NUMBER] if for_line else [TORQUE, Dimension.ANGLE]
    source = keys.one_of("history", "file", required="cycles" not in keys)
    scale = read.value(keys, "scale", NUMBER, 1.0)
    if source == "file":
        [(values, unit)] = read.columns(keys, {"": dimensions}, lambda values: values[turning_points(values)])
        with keys.blamed(history="file"):
            history = History.from_array(unit.dimension, values, scale)
    else:
        keys.forbid(TABLE_KEYS, "goes with file")
        steps = [_step(*entry, dimensions, read) for entry in keys.entries("history", [], MOST_STEPS)]
        history = History(steps, scale=scale)
    if "cycles" not in keys:
        keys.forbid(["amplitude", "mean"], "goes with cycles")
        return history
    count = keys.whole("cycles", 1, 1, (MOST_STEPS - len(history)) // 2)
    if isinstance(keys["amplitude"], dict):
        amplitude, dimension = read.distribution("load.amplitude", keys["amplitude"], dimensions)
    else:
        size, dimension = read.number("load.amplitude", keys["amplitude"], dimensions)
        amplitude = distributions.normal(size, 0.0)
    history.add_cycles(RandomCycles(count, dimension, amplitude, read.value(keys, "mean", dimension, 0.0)))
    return history
