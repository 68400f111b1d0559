"""A law that softens can take the torque over a summit in the middle of a step. See kernels/section/softening.cuh."""

from functools import reduce

import numpy as np

from gputorsion.backends.reference.laws.law import direction
from gputorsion.backends.reference.section import Section
from gputorsion.model.values import Array

_SCAN, _HALVINGS = 16, 14


def summit_on_the_way(section: Section, kappa: Array, peak: Array, active: Array) -> Array:
    """The largest torque on the way to a κ, counted in the direction of the move, if that may exceed `peak`; else
    `peak`."""
    way, high = direction(kappa - section.kappa), abs(kappa - section.kappa)
    active = active & reduce(np.logical_or, (layer.law.softens for layer in section.layers))
    active = active & (way * section.torque + section.rigidity * high > peak)
    active = active & (np.maximum(section.peak_kappa, abs(kappa)) > section.yield_kappa)
    low = np.maximum((peak - way * section.torque) / section.rigidity, np.minimum(section.yield_kappa, high / 2) / 16)
    ratio, step, best, rose = np.maximum(high / low, 1) ** (1 / _SCAN), low, np.array(-np.inf), np.array(True)
    for k in range(_SCAN + _HALVINGS + 1):
        if not active.any():
            break
        at = section.at_kappa(section.kappa + np.where(active, way * step, 0))
        rises = at.slope > 0
        peak = np.where(active & ((k > _SCAN) | ~rises), np.maximum(peak, way * at.torque), peak)
        if k <= _SCAN:
            turned = rose & ~rises & (way * at.torque > best)
            low, high = np.where(turned, step / ratio, low), np.where(turned, step, high)
            best, rose = np.where(turned, way * at.torque, best), rises
        else:
            low, high = np.where(rises, step, low), np.where(rises, high, step)
        active = active & ((k < _SCAN) | (best > -np.inf))
        step = step * ratio if k < _SCAN else (low + high) / 2
    return peak
