"""Load histories."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, Self

import numpy as np

from gputorsion.errors import InputError
from gputorsion.model.distributions import Distribution
from gputorsion.model.geometry import torque_of_power
from gputorsion.model.units import SI, Dimension
from gputorsion.model.values import Array, Given, Value, is_on_device, positive_value, to_array, to_value

MOST_STEPS, MOST_LINE_STEPS = 5_000_000, 100_000


class Kind(IntEnum):
    """What a step imposes."""

    TORQUE = 0
    TWIST = 1
    CORE_RADIUS = 2
    FACTOR = 3


KIND_OF = {Dimension.TORQUE: Kind.TORQUE, Dimension.ANGLE: Kind.TWIST, Dimension.NUMBER: Kind.FACTOR}


@dataclass(eq=False)
class Step:
    kind: ClassVar[Kind]
    value: Value


class Torque(Step):
    """Loads or unloads to a torque."""

    kind = Kind.TORQUE

    def __init__(self, torque: Given) -> None:
        self.value = to_value("torque", torque, Dimension.TORQUE)


class Twist(Step):
    """Twists to an angle in radians, measured from the virgin state."""

    kind = Kind.TWIST

    def __init__(self, angle: Given) -> None:
        self.value = to_value("twist", angle, Dimension.ANGLE)


class Power(Step):
    """Loads to the torque that transmits a power at a speed in rad/s."""

    kind = Kind.TORQUE

    def __init__(self, power: Given, speed: Given) -> None:
        self.value = torque_of_power(power, speed)


class CoreRadius(Step):
    """Twists forwards to the least angle that brings the elastic core down to a radius."""

    kind = Kind.CORE_RADIUS

    def __init__(self, radius: Given) -> None:
        self.value = positive_value("core_radius", radius, Dimension.LENGTH)


class LoadFactor(Step):
    """Multiplies every load on a line."""

    kind = Kind.FACTOR

    def __init__(self, factor: Given) -> None:
        self.value = to_value("factor", factor, Dimension.NUMBER)


@dataclass(frozen=True, eq=False)
class RandomCycles:
    """Cycles from mean + amplitude to mean − amplitude, each shaft drawing its own amplitude for each."""

    count: int
    dimension: Dimension
    amplitude: Distribution
    mean: Value = 0.0

    @property
    def kind(self) -> Kind:
        return KIND_OF[self.dimension]


class History:
    """Steps taken in order. `scale` multiplies every torque, angle and load factor.

    The load is always released after the last step; residual results refer to that state.
    """

    def __init__(self, steps: Sequence[Step], *, scale: Given = 1.0) -> None:
        _check_length(len(steps))
        if not all(isinstance(step, Step) for step in steps):
            raise InputError("history", "give steps such as Torque(...), or use History.torques(array)")
        self.kinds = np.array([step.kind for step in steps], np.int8)
        self.values = np.array([step.value if isinstance(step.value, float) else 0.0 for step in steps])
        self.varying = {k: step.value for k, step in enumerate(steps) if not isinstance(step.value, float)}
        self.scale = to_value("scale", scale, Dimension.NUMBER)
        self.cycles: RandomCycles | None = None

    @classmethod
    def torques(cls, torques: Given, *, scale: Given = 1.0) -> Self:
        """From an array of shape (step,), shared by all shafts, or (shaft, step)."""
        return cls.from_array(Dimension.TORQUE, torques, scale)

    @classmethod
    def twists(cls, angles: Given, *, scale: Given = 1.0) -> Self:
        """Like `torques`, for imposed angles in radians."""
        return cls.from_array(Dimension.ANGLE, angles, scale)

    @classmethod
    def factors(cls, factors: Given, *, scale: Given = 1.0) -> Self:
        """Like `torques`, for the load factors of a line."""
        return cls.from_array(Dimension.NUMBER, factors, scale)

    @classmethod
    def from_array(cls, dimension: Dimension, given: Given, scale: Given) -> Self:
        array, history = to_array("history", given, SI[dimension]), cls([], scale=scale)
        if array.ndim not in (1, 2):
            raise InputError("history", "give an array of shape (step,) or (shaft, step)")
        _check_length(array.shape[-1])
        history.kinds = np.full(array.shape[-1], KIND_OF[dimension], np.int8)
        if array.ndim == 2:
            history.values, history.varying = np.zeros(array.shape[1]), {k: array[:, k] for k in range(array.shape[1])}
            return history
        # Steps that all shafts share are planned on the host.
        array = array.get() if is_on_device(array) else array  # type: ignore[attr-defined]
        if np.isfinite(array).all():
            history.values = array.astype(float)
        else:
            raise InputError(f"history[{np.argmin(np.isfinite(array))}]", "is not a finite number")
        return history

    def add_cycles(self, cycles: RandomCycles) -> None:
        """Cycles that do not scatter become listed steps."""
        if cycles.amplitude.scale or not isinstance(cycles.mean, float):
            self.cycles = cycles
            return
        turns = cycles.mean + np.tile([1.0, -1.0], cycles.count) * cycles.amplitude.location
        self.kinds = np.append(self.kinds, np.full(len(turns), cycles.kind, np.int8))
        self.values = np.append(self.values, turns)

    def __len__(self) -> int:
        return len(self.kinds) + (2 * self.cycles.count if self.cycles else 0)

    @property
    def kinds_used(self) -> set[Kind]:
        listed = np.flatnonzero(np.bincount(self.kinds)).tolist()
        return set(map(Kind, listed)) | ({self.cycles.kind} if self.cycles else set())


def _check_length(steps: int) -> None:
    if steps > MOST_STEPS:
        raise InputError("history", f"has {steps:,} steps and the limit is {MOST_STEPS:,}; keep only turning points")


def turning_points(values: Array) -> Array:
    """The indices that matter to a rate-independent law, for a load that starts from zero."""
    moved = np.flatnonzero(np.diff(values, prepend=0.0))
    if not len(moved):
        return np.arange(len(values))[-1:]
    rising = np.diff(values[moved], prepend=0.0) > 0
    return np.compress(np.append(rising[:-1] != rising[1:], True), moved)
