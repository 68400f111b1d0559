"""Threaded Numba for fatigue. The block is counted once, and each branch is solved in closed form by Masing's rule."""

import numpy as np
from numba import njit, prange

from benchmarks.rivals.jobs import BLOCK, LOG, OVERLOAD, STRAIN_LIFE, STRESS_LIFE
from benchmarks.rivals.with_numba import FAST
from benchmarks.workloads import TANGENT
from gputorsion.model.values import Array

STRENGTH, B, DUCTILITY, C = STRAIN_LIFE.values()
KNEE_CYCLES, SLOPE, SENSITIVITY = STRESS_LIFE.values()


@njit
def _count(block: Array) -> tuple[Array, Array, Array]:
    """From the largest value on: the reversals, the one that each comes from, and whether the two are a loop."""
    values = np.roll(block, -block.argmax())
    values = np.append(values, values[0])
    values = values[np.append(True, np.diff(values) != 0)]
    rises = np.diff(values)
    peaks = values[np.append(np.append(True, rises[1:] * rises[:-1] < 0), True)]
    origin, closes, stack = np.zeros(len(peaks), np.int64), np.zeros(len(peaks), np.bool_), [0]
    for k in range(1, len(peaks)):
        while len(stack) > 1 and (peaks[k] - peaks[stack[-2]]) * (peaks[k] - peaks[stack[-1]]) >= 0:
            closes[stack.pop()] = True
            stack.pop()
        origin[k] = stack[-1] if stack else 0
        stack.append(k)
    return peaks, origin, closes


@njit(**FAST)
def _surface(bore: float, radius: float, g: float, strength: float, torque: float) -> tuple[float, float]:
    """Strain and stress on first loading to a positive torque."""
    moment, slip = np.pi / 2 * (radius**4 - bore**4), strength / g
    kappa = torque / (g * moment)
    if kappa * radius <= slip:
        return kappa * radius, g * kappa * radius
    for _ in range(50):
        front = max(slip / kappa, bore)
        slope = TANGENT * moment + (g - TANGENT) * np.pi / 2 * (front**4 - bore**4)
        change = (torque - (g - TANGENT) * slip * 2 * np.pi / 3 * (radius**3 - front**3)) / slope - kappa
        kappa += change
        if change < 1e-7 * kappa:
            break
    return kappa * radius, strength + TANGENT * (kappa * radius - slip)


@njit(parallel=True, **FAST)
def _strain_life(shafts: tuple[Array, ...], peaks: Array, origin: Array, closes: Array) -> Array:
    bore, radius, modulus, strength, scale = shafts
    damage = np.zeros(len(bore))
    for i in prange(len(bore)):
        tube, stress = (bore[i], radius[i], modulus[i], strength[i]), np.empty(len(peaks))
        stress[0] = (
            _surface(*tube, scale[i] * OVERLOAD)[1] - 2 * _surface(*tube, scale[i] * (OVERLOAD - peaks.min()) / 2)[1]
        )
        stress[0] += 2 * _surface(*tube, scale[i] * (peaks[0] - peaks.min()) / 2)[1]
        for k in range(1, len(peaks) - 1):
            rise = peaks[k] - peaks[origin[k]]
            strain, amplitude = _surface(*tube, scale[i] * abs(rise) / 2)
            mean = stress[origin[k]] + np.sign(rise) * amplitude
            stress[k] = mean + np.sign(rise) * amplitude
            if closes[k]:
                target = (abs(mean) + amplitude) * strain / STRENGTH
                a, b = np.log(STRENGTH / modulus[i] / target), np.log(DUCTILITY / target)
                x = -min(a / (2 * B), b / (B + C))
                for _ in range(50):
                    elastic, plastic = np.exp(a + 2 * B * x), np.exp(b + (B + C) * x)
                    change = (1 - elastic - plastic) / (2 * B * elastic + (B + C) * plastic)
                    x += change
                    if abs(change) < 1e-4:
                        break
                damage[i] += 2 * np.exp(-x)
    return damage


@njit(parallel=True, **FAST)
def _stress_life(shafts: tuple[Array, ...], amplitudes: Array, means: Array) -> Array:
    bore, radius, modulus, strength, scale = shafts
    damage = np.zeros(len(bore))
    for i in prange(len(bore)):
        per_torque = scale[i] * radius[i] / (np.pi / 2 * (radius[i] ** 4 - bore[i] ** 4))
        residual = _surface(bore[i], radius[i], modulus[i], strength[i], scale[i] * OVERLOAD)[1] - per_torque * OVERLOAD
        total = 0.0
        for k in range(len(amplitudes)):
            amplitude = per_torque * amplitudes[k]
            mean = min(abs(residual + per_torque * means[k]), 3 * amplitude)
            beyond = (1 + SENSITIVITY) * (3 * amplitude + SENSITIVITY * mean) / (3 + SENSITIVITY)
            ratio = (amplitude + SENSITIVITY * mean if mean <= amplitude else beyond) * 2 / strength[i]
            total += ratio ** (SLOPE if ratio >= 1 else 2 * SLOPE - 1)
        damage[i] = total / KNEE_CYCLES
    return damage


def strain_life(x: dict[str, Array]) -> Array:
    return _strain_life(tuple(x.values()), *_count(BLOCK))


def shared_log(x: dict[str, Array]) -> Array:
    peaks, origin, closes = _count(LOG)
    one, other = peaks[closes], peaks[origin[closes]]
    return _stress_life(tuple(x.values()), abs(one - other) / 2, (one + other) / 2)
