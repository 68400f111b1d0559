"""benchmarks/study.toml in threaded Numba, keeping only sums: four moments and a histogram of each of six results."""

import numpy as np
from numba import njit, prange

from benchmarks.rivals.study_script import LENGTH, SHAFTS, TORQUE
from benchmarks.rivals.with_numba import FAST
from gputorsion.model.values import Array

NAMES = ("core_radius", "residual_twist", "surface_residual_stress", "peak_twist", "peak_torque", "peak_stress")
_PARTS, _BINS = 16, 4096
_LOW, _HIGH = np.array([0, 0, -7e7, 0, 3e3, 1e8]), np.array([0.026, 0.1, 0, 0.3, 5.5e3, 2.3e8])


@njit(parallel=True, **FAST)
def _sums(shafts: int) -> tuple[Array, Array]:
    powers, counts = np.zeros((_PARTS, 6, 4)), np.zeros((_PARTS, 6, _BINS), np.int64)
    spreads, widths = np.sqrt(np.log1p(np.array([0.03, 0.07]) ** 2)), _BINS / (_HIGH - _LOW)
    for part in prange(_PARTS):
        for _ in range(shafts // _PARTS):
            modulus = 77e9 * np.exp(spreads[0] * (np.random.standard_normal() - spreads[0] / 2))
            strength = 150e6 * np.exp(spreads[1] * (np.random.standard_normal() - spreads[1] / 2))
            diameter, torque = np.random.normal(0.05, 5e-5), TORQUE * np.random.normal(1, 0.04)
            elastic = 16 / np.pi * torque / diameter**3
            if 3 * elastic >= 4 * strength:
                continue
            share, surface = np.cbrt(min(4 - 3 * elastic / strength, 1)), min(elastic, strength)
            per_stress = 2 * LENGTH / (modulus * diameter)
            peak = surface / share * per_stress
            for k, x in enumerate(
                (share * diameter / 2, peak - elastic * per_stress, surface - elastic, peak, torque, surface)
            ):
                for power, term in enumerate((x, x * x, x**3, x**4)):
                    powers[part, k, power] += term
                counts[part, k, min(max(int((x - _LOW[k]) * widths[k]), 0), _BINS - 1)] += 1
    return powers.sum(axis=0), counts.sum(axis=0)


def study() -> dict[str, float]:
    """The probability of collapse, and each result's median."""
    below = _sums(SHAFTS)[1].cumsum(axis=1)
    medians = _LOW + ((below < below[:, -1:] / 2).sum(axis=1) + 0.5) * (_HIGH - _LOW) / _BINS
    return {"collapse": 1 - below[0, -1] / SHAFTS} | dict(zip(NAMES, medians, strict=True))
