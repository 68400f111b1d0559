"""Cleans a measured torque-twist record for fitting, and says what it did."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import isotonic_regression

from gputorsion.errors import InputError
from gputorsion.model.values import Array

_LEAST_ROWS = 8
_POINTS, _POINTS_PER_BRANCH, _MOST_BRANCHES = 500, 16, 2000


@dataclass
class Record:
    """Readings averaged into points that move one way within each branch. `rows` says how many each stands for."""

    angle: Array
    torque: Array
    rows: Array
    first_branch: int  # how many points it has
    first_torque: float  # the reading before the load rose: a preload, or the sensor's zero
    noise: float
    notes: list[str]

    @property
    def is_cyclic(self) -> bool:
        return self.first_branch < len(self.angle)


def _noise(values: Array) -> float:
    """From the median second difference, which a smooth signal and its few corners hardly touch."""
    return float(np.median(abs(np.diff(values, 2)))) / (0.6745 * math.sqrt(6))


def _branch_ends(angle: Array, gate: float) -> list[int]:
    """The rows at which the angle turns by more than `gate`, between the first and the last."""
    ends, way, extreme, values = [0], 0.0, 0, angle.tolist()
    for row, value in enumerate(values):
        moved = value - values[extreme]
        if way * moved > 0:
            extreme = row
        elif abs(moved) > gate:
            ends += [extreme] if way else []
            way, extreme = math.copysign(1, moved), row
    return [*ends, len(values) - 1]


def _spikes(angle: Array, torque: Array, noise: float) -> Array:
    """Single readings far from both neighbours, where the angle does not turn."""
    before, after = torque[1:-1] - torque[:-2], torque[1:-1] - torque[2:]
    far = np.minimum(abs(before), abs(after)) > 10 * noise + 0.02 * np.ptp(torque)
    return np.flatnonzero(far & (before * after > 0) & (np.diff(angle)[1:] * np.diff(angle)[:-1] >= 0)) + 1


def _intact_rows(angle: Array, torque: Array, ends: list[int], noise: float) -> int:
    """How many rows precede fracture: a torque that falls for good, in one jump or while the twist goes on."""
    peak = abs(torque).max()
    carried = np.maximum.accumulate(abs(torque[::-1]))[::-1]
    jumps = np.flatnonzero((abs(torque[:-1]) - carried[1:] > 0.4 * peak) & (carried[1:] < 0.25 * peak))
    rows = int(jumps[0]) + 1 if len(jumps) else len(torque)
    for start, end in pairwise(ends):
        rising = torque[start : min(end + 1, rows)] * np.sign(angle[end] - angle[start])
        drop = np.maximum.accumulate(rising) - rising
        if len(drop) and drop[-1] > 0.03 * peak + 8 * noise and (end + 1 >= rows or carried[end] < 0.5 * peak):
            return start + int(np.flatnonzero(drop <= 0.002 * peak + 4 * noise)[-1]) + 1
    return rows


def _condense(angle: Array, torque: Array, points: int) -> tuple[Array, Array, Array]:
    """One branch, in stretches of equal length along its curve; the turning point stays as it is."""
    x = isotonic_regression(angle, increasing=bool(angle[-1] >= angle[0])).x
    y = isotonic_regression(torque, increasing=bool(angle[-1] >= angle[0])).x
    along = abs(x - x[0]) / (np.ptp(x) or 1) + abs(y - y[0]) / (np.ptp(y) or 1)
    stretch = np.append(np.floor(along[:-1] / 2 * points), points + 1)
    _, group, rows = np.unique(stretch, return_inverse=True, return_counts=True)
    return np.bincount(group, x) / rows, np.bincount(group, torque) / rows, rows


def clean_record(angle: Array, torque: Array, name: str) -> Record:
    if len(angle) < _LEAST_ROWS or not np.ptp(angle) or not np.ptp(torque):
        raise InputError(name, f"a record needs {_LEAST_ROWS} rows or more in which angle and torque both change")
    notes, noise = [], _noise(torque)
    if len(spikes := _spikes(angle, torque, noise)):
        angle, torque = np.delete(angle, spikes), np.delete(torque, spikes)
        notes.append(f"{len(spikes)} spike(s) in the torque were dropped, the first at reading {spikes[0] + 1}.")
    # The first rise tells the sign; later on, yield and fracture blur it.
    risen = int(np.argmax(abs(torque - torque[0]) >= 0.4 * abs(torque - torque[0]).max()))
    if (angle[risen] - np.median(angle[:risen])) * (torque[risen] - torque[0]) < 0:
        torque = -torque
        notes.append("Angle and torque have opposite signs; the torque was negated.")
    gate = max(0.002 * np.ptp(angle), min(10 * _noise(angle), 0.1 * np.ptp(angle)))
    rows = _intact_rows(angle, torque - torque[0], _branch_ends(angle, gate), noise)
    if rows < len(angle):
        notes.append(f"The torque falls away, as at fracture, after reading {rows}; {len(angle) - rows} were dropped.")
    # Grips take up their slack at first.
    idle = abs(torque[:risen] - torque[0]) <= 0.02 * abs(torque[risen] - torque[0]) + 3 * noise
    start = int(np.flatnonzero(idle)[-1]) + 1
    first_torque = float(torque[0])
    if start > 1:
        notes.append(f"The first {start} readings, before the load takes hold, were not fitted.")
    angle, torque = angle[start:rows], torque[start:rows]
    if len(angle) < _LEAST_ROWS - 2:
        raise InputError(name, "too few rows lie between the start of loading and fracture; check the columns chosen")
    ends = _branch_ends(angle, gate)
    if len(ends) > _MOST_BRANCHES:
        raise InputError(name, f"the angle reverses over {_MOST_BRANCHES} times; keep the first cycles only")
    points = max(_POINTS // (len(ends) - 1), _POINTS_PER_BRANCH)
    parts = [
        _condense(angle[a + bool(a) : b + 1], torque[a + bool(a) : b + 1], points) for a, b in pairwise(ends) if b > a
    ]
    angles, torques, counts = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    notes.append(
        f"The torque's noise is about {noise / abs(torque).max():.2%} of its peak; {len(angle)} readings "
        f"in {len(parts)} branch(es) were averaged into {len(angles)} points."
    )
    return Record(angles, torques, counts, len(parts[0][0]), first_torque, noise, notes)
