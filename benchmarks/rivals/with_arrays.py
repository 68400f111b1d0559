"""The ring method on whole arrays: plain NumPy over all shafts, or JAX with one shaft's loop under `vmap`."""

from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from benchmarks.workloads import BACKSTRESSES, TANGENT, VOCE, Workload
from gputorsion.model.values import Array

ROOT3 = np.sqrt(3)
Loop = Callable[[Callable[[Any], Any], Callable[[Any], Any], Any], Any]


def _overload(xp: ModuleType, radius: Array, modulus: Array, strength: Array, torque: Array) -> tuple[Array, ...]:
    elastic = torque / (np.pi / 2 * radius * radius * radius)
    share = xp.minimum(xp.cbrt(4 - 3 * elastic / strength), 1)
    stress = xp.minimum(strength - elastic, 0)
    return xp.where(share < 1, strength / share - elastic, 0) / (modulus * radius), share * radius, stress


def _bilinear(xp: ModuleType, g: Array, isotropic: float, state: Any, way: Array, trial: Array) -> Any:
    stress, centre, reach = state
    excess = xp.maximum(way * (stress - centre) + trial - reach, 0)
    gain = TANGENT / g * excess
    moved = stress + way * (trial - excess + gain), centre + way * (1 - isotropic) * gain, reach + isotropic * gain
    return moved, xp.where(excess > 0, TANGENT, g)


def _chaboche(xp: ModuleType, loop: Loop, g: Array, strength: Array, state: Any, way: Array, trial: Array) -> Any:
    stress, *terms = state
    rates, signs = [rate / ROOT3 for _, rate in BACKSTRESSES + VOCE], [way, way, 1]
    fulls = [size / rate / ROOT3 for size, rate in BACKSTRESSES] + [VOCE[0][0] / ROOT3]
    now = [sign * term for sign, term in zip(signs, terms, strict=True)]
    excess = xp.maximum(way * stress + trial - strength / ROOT3 - sum(now), 0)

    def improve(carry: Any) -> Any:
        rooms = [(full - x) * xp.exp(-rate * carry[0]) for full, x, rate in zip(fulls, now, rates, strict=True)]
        hardening = sum(rate * room for rate, room in zip(rates, rooms, strict=True))
        miss = excess - g * carry[0] - (sum(fulls) - sum(rooms) - sum(now))
        return carry[0] + miss / (g + hardening), miss, hardening, rooms

    flow, _, hardening, rooms = loop(lambda x: (abs(x[1]) > 1e-8 * strength).any(), improve, improve([0 * excess]))
    terms = [sign * (full - room) for sign, full, room in zip(signs, fulls, rooms, strict=True)]
    return (stress + way * (trial - g * flow), *terms), xp.where(excess > 0, g * hardening / (g + hardening), g)


def _stepper(xp: ModuleType, loop: Loop, w: Workload, bore: Array, radius: Array, g: Array, strength: Array) -> Any:
    """The virgin (κ, torque, rings), and the function that takes them to a torque. The last axis is the ring."""
    positions, shares, ratios = w.fibres()
    radii = bore + (radius - bore) * positions
    lever, weight = radii * ratios, 2 * np.pi * (radius - bore) * shares * radii**2

    def total(values: Array) -> Array:
        return (weight * values).sum(-1, keepdims=True)

    def advance(past: Any, target: Array) -> Any:
        kappa, torque, rings = past
        way, rise = xp.sign(target - torque), abs(target - torque)

        def improve(carry: Any) -> Any:
            given = rings, way, g * lever * carry[0]
            chaboche = w.law == "chaboche"
            moved, slope = (
                _chaboche(xp, loop, g, strength, *given) if chaboche else _bilinear(xp, g, w.isotropic, *given)
            )
            miss = way * (target - total(moved[0]))
            return carry[0] + miss / total(lever * slope), miss, moved

        step, _, moved = loop(lambda x: (abs(x[1]) > 1e-6 * rise).any(), improve, improve([rise / rigidity]))
        return kappa + way * step, target + 0 * torque, moved

    zero, rigidity = 0 * radii, total(g * lever)
    return (total(zero), total(zero), (zero,) * 4 if w.law == "chaboche" else (zero, zero, zero + strength)), advance


def _plain_loop(unsolved: Callable[[Any], Any], improve: Callable[[Any], Any], carry: Any) -> Any:
    while unsolved(carry):
        carry = improve(carry)
    return carry


def _torques(w: Workload) -> Array:
    return np.pad(w.scale[:, None] * w.history, ((0, 0), (0, 1)))


def with_numpy(w: Workload) -> Array:
    if w.law == "plastic":
        return _overload(np, w.radius, w.modulus, w.strength, w.scale)[0]
    state, advance = _stepper(np, _plain_loop, w, *(x[:, None] for x in (w.bore, w.radius, w.modulus, w.strength)))
    for target in _torques(w).T:
        state = advance(state, target[:, None])
    return state[0][:, 0]


@cache
def _compiled(law: str, rings: int, isotropic: float, is_line: bool) -> Callable[..., Any]:
    import jax

    jax.config.update("jax_enable_x64", True)
    kind = Workload(law, *[np.empty(0)] * 6, rings, isotropic, is_line)

    def one_shaft(torques: Array, *shaft: Array) -> Array:
        state, advance = _stepper(jax.numpy, jax.lax.while_loop, kind, *shaft)
        return jax.lax.scan(lambda past, target: (advance(past, target), None), state, torques)[0][0][0]

    return jax.jit(jax.vmap((lambda *shaft: _overload(jax.numpy, *shaft)) if law == "plastic" else one_shaft))


def with_jax(w: Workload) -> Array:
    compiled = _compiled(w.law, w.rings, w.isotropic, w.is_line)
    if w.law == "plastic":
        return np.asarray(compiled(w.radius, w.modulus, w.strength, w.scale)[0])
    return np.asarray(compiled(_torques(w), w.bore, w.radius, w.modulus, w.strength))
