"""A slow, plain model that shares nothing with the package: thousands of midpoint fibres and Brent's method.

A material is a function (state or None, strain increments) -> (stresses, state).
"""

import numpy as np
from scipy.optimize import brentq


def bilinear(modulus, strength, tangent=0.0, isotropic=0.0):
    hardening = modulus * tangent / (modulus - tangent)

    def material(state, change):
        stress, centre, reach = state or (0.0, 0.0, strength)
        trial = stress + modulus * change
        way = np.sign(trial - centre)
        flow = np.maximum(abs(trial - centre) - reach, 0) / (modulus + hardening)
        stress = trial - way * modulus * flow
        return stress, (stress, centre + way * (1 - isotropic) * hardening * flow, reach + isotropic * hardening * flow)

    return material


def diagram(strains, stresses):
    """Iwan's parallel springs and sliders."""
    slopes = np.diff([0, *stresses]) / np.diff([0, *strains])
    springs, slips = -np.diff([*slopes, 0]), np.array(strains)[:, None]

    def material(state, change):
        held = np.clip((state[0] if state else 0) + change, -slips, slips)
        return springs @ held, (held,)

    return material


def chaboche(modulus, strength, backstresses, voce):
    """Works in tension, as the parameters do: σ = √3 τ and ε = γ/√3. The plastic strain is found by halving."""

    def material(state, change):
        stress, backs, total = state or (0.0, [0.0] * len(backstresses), 0.0)
        trial = stress + np.sqrt(3) * modulus * change
        way = np.sign(trial - sum(backs))
        low, high = np.zeros_like(change), abs(change)
        for _ in range(45):
            flow = (low + high) / 2
            moved = [
                way * c / g + (x - way * c / g) * np.exp(-g * flow)
                for x, (c, g) in zip(backs, backstresses, strict=True)
            ]
            stress = trial - way * 3 * modulus * flow
            over = way * (stress - sum(moved)) > strength + sum(-q * np.expm1(-b * (total + flow)) for q, b in voce)
            low, high = np.where(over, flow, low), np.where(over, high, flow)
        return stress / np.sqrt(3), (stress, moved, total + flow)

    return material


class Section:
    """`layers` are (inner radius, outer radius, material)."""

    def __init__(self, *layers, fibres=20_000):
        self.layers, self.kappa, self.torque = [], 0.0, 0.0
        for inner, outer, material in layers:
            radii = inner + (outer - inner) * (np.arange(fibres) + 0.5) / fibres
            weights = 2 * np.pi * radii**2 * (outer - inner) / fibres
            self.layers.append((np.append(radii, outer), np.append(weights, 0), material))
        self.states = [None] * len(layers)

    def attempt(self, kappa):
        pairs = zip(self.layers, self.states, strict=True)
        found = [material(state, radii * (kappa - self.kappa)) for (radii, _, material), state in pairs]
        return sum(layer[1] @ stress for layer, (stress, _) in zip(self.layers, found, strict=True)), found

    def twist_to(self, kappa):
        self.torque, found = self.attempt(kappa)
        self.kappa, (self.stresses, self.states) = kappa, zip(*found, strict=True)

    def kappa_at(self, torque):
        return brentq(lambda kappa: self.attempt(kappa)[0] - torque, self.kappa - 20, self.kappa + 20, xtol=1e-13)

    def load_to(self, torque):
        self.twist_to(self.kappa_at(torque))

    def stress(self, radii):
        return np.interp(radii, np.concatenate([layer[0] for layer in self.layers]), np.concatenate(self.stresses))
