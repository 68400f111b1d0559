"""The [load] table of a scenario."""

import numpy as np

from gputorsion.errors import InputError
from gputorsion.files.keys import Keys, peek
from gputorsion.files.numerals import rough_value
from gputorsion.files.quantities import TABLE_KEYS, Quantities
from gputorsion.files.tables import Column, Lever
from gputorsion.model import distributions
from gputorsion.model.history import (
    MOST_LINE_STEPS,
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

_LOG_KEYS = (*TABLE_KEYS, "lever_arm")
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


def _read_log(keys: Keys, read: Quantities, dimensions: list[Dimension], most: int) -> Column:
    turns = 0

    def count_turns(cells: list[str]) -> None:
        nonlocal turns
        values = np.array([rough_value(cell) for cell in cells])
        turns += len(turning_points(values[np.isfinite(values)])) - 2
        if turns > most:
            raise InputError(keys.key("file"), f"has over {most:,} turning points; filter it, or choose some rows")

    arm = read.number(keys.key("lever_arm"), keys["lever_arm"], [LENGTH])[0] if "lever_arm" in keys else None
    if arm is not None and arm <= 0:
        raise InputError(keys.key("lever_arm"), "must be greater than zero")
    lever = Lever(keys.key("lever_arm"), arm)
    return read.columns(keys, {"": dimensions}, lambda values: values[turning_points(values)], count_turns, lever)[0]


def read_history(top: Keys, read: Quantities, for_line: bool) -> History:
    keys = top.table("load", ("history", "scale", "cycles", "amplitude", "mean", *_LOG_KEYS), required=True)
    dimensions = [NUMBER] if for_line else [TORQUE, Dimension.ANGLE]
    most = MOST_LINE_STEPS if for_line else MOST_STEPS
    source = keys.one_of("history", "file", required="cycles" not in keys)
    scale = read.value(keys, "scale", NUMBER, 1.0)
    if source == "file":
        values, unit = _read_log(keys, read, dimensions, most)
        with keys.blamed(history="file"):
            history = History.from_array(unit.dimension, values, scale)
    else:
        keys.forbid(_LOG_KEYS, "goes with file")
        steps = [_step(*entry, dimensions, read) for entry in keys.entries("history", [], most)]
        history = History(steps, scale=scale)
    if "cycles" not in keys:
        keys.forbid(["amplitude", "mean"], "goes with cycles")
        return history
    count = keys.whole("cycles", 1, 1, (most - len(history)) // 2)
    if isinstance(keys["amplitude"], dict):
        amplitude, dimension = read.distribution("load.amplitude", keys["amplitude"], dimensions)
    else:
        size, dimension = read.number("load.amplitude", keys["amplitude"], dimensions)
        amplitude = distributions.normal(size, 0.0)
    history.add_cycles(RandomCycles(count, dimension, amplitude, read.value(keys, "mean", dimension, 0.0)))
    return history
