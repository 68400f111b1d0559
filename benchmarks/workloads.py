"""The jobs that are timed, as plain arrays in SI units with one entry per shaft. Shafts are 1 m long."""

from dataclasses import dataclass, replace

import numpy as np

import gputorsion as gt
from gputorsion.model.values import Array

TANGENT = 4e9
BACKSTRESSES, VOCE = [(60e9, 400.0), (5e9, 25.0)], [(90e6, 10.0)]
FAR_LENGTH = 2.5  # of the second segment of a line; the torque acts between the two


@dataclass(frozen=True)
class Workload:
    """The torques are `history`, of shape (step,) or (shaft, step), times `scale`; then the load is released."""

    law: str  # "plastic", "bilinear" or "chaboche"
    bore: Array
    radius: Array
    modulus: Array
    strength: Array  # in shear, but in tension for Chaboche's law
    scale: Array
    history: Array
    rings: int = 64  # Gauss rings with which a rival keeps to about 1e-4 of the peak twist
    isotropic: float = 0.0
    is_line: bool = False

    def __len__(self) -> int:
        return len(self.radius)

    def head(self, shafts: int) -> "Workload":
        cut = {name: getattr(self, name)[:shafts] for name in ("bore", "radius", "modulus", "strength", "scale")}
        return replace(self, **cut, history=self.history[:shafts] if self.history.ndim == 2 else self.history)

    def fibres(self) -> tuple[Array, Array, Array]:
        """Positions and weights across the wall, and each fibre's κ as a multiple of the first segment's."""
        points, weights = np.polynomial.legendre.leggauss(self.rings)
        ratios = [1.0, 1 / FAR_LENGTH] if self.is_line else [1.0]
        return np.tile((points + 1) / 2, len(ratios)), np.tile(weights / 2, len(ratios)), np.repeat(ratios, self.rings)

    def simulate(self, **options: object) -> gt.Result:
        """All that a user of gputorsion does, the model's checks included."""
        elastic = {"shear_modulus": self.modulus}
        if self.law == "plastic":
            shaft = gt.Shaft(
                length=1, outer_radius=self.radius, material=gt.PerfectlyPlastic(**elastic, shear_yield=self.strength)
            )
            return gt.simulate(shaft, gt.History.torques(self.history, scale=self.scale), **options)
        if self.law == "chaboche":
            law = gt.Chaboche(**elastic, yield_strength=self.strength, backstresses=BACKSTRESSES, voce=VOCE)
        else:
            hardening = {"tangent_modulus": TANGENT, "isotropic_fraction": self.isotropic}
            law = gt.Bilinear(**elastic, shear_yield=self.strength, **hardening)
        tube = {"inner_radius": self.bore, "outer_radius": self.radius, "material": law}
        if not self.is_line:
            return gt.simulate(
                gt.Shaft(length=1, **tube), gt.History.torques(self.history, scale=self.scale), **options
            )
        segments = [gt.Segment(length=1, torque=1, **tube), gt.Segment(length=FAR_LENGTH, **tube)]
        line = gt.Line(segments, supports="fixed-fixed")
        return gt.simulate(line, gt.History.factors(self.history, scale=self.scale), **options)


def _scattered(shafts: int, **means_and_covs: tuple[float, float]) -> dict[str, Array]:
    scores = np.random.default_rng(7).standard_normal((len(means_and_covs), shafts)).clip(-4, 4)
    return {name: mean + mean * cov * z for (name, (mean, cov)), z in zip(means_and_covs.items(), scores, strict=True)}


def tubes(shafts: int, strength: float) -> dict[str, Array]:
    sizes = {"bore": (0.008, 0.004), "radius": (0.02, 0.002)}
    return _scattered(shafts, **sizes, modulus=(79e9, 0.02), strength=(strength, 0.05), scale=(1, 0.04))


def _rayleigh_turns(*shape: int) -> Array:
    return np.random.default_rng(0).rayleigh(1400.0, shape) * (-1.0) ** np.arange(shape[-1])


def load_unload(shafts: int = 4_000_000) -> Workload:
    """Solid and perfectly plastic, under one torque of 0.9 to 1.32 times that of first yield."""
    x = _scattered(shafts, bore=(0, 0), radius=(0.025, 0.002), modulus=(77e9, 0.02), strength=(150e6, 0.06))
    torque = np.random.default_rng(8).uniform(0.9, 1.32, shafts) * x["strength"] * np.pi / 2 * x["radius"] ** 3
    return Workload("plastic", **x, scale=torque, history=np.ones(1))


def cyclic(shafts: int = 6000) -> Workload:
    """Ten ratcheting cycles."""
    return Workload("chaboche", **tubes(shafts, 350e6), history=np.tile([4600.0, -3800.0], 10), rings=48)


def long_history(shafts: int = 20_000) -> Workload:
    """2000 turning points, the same for all shafts."""
    return Workload("bilinear", **tubes(shafts, 300e6), history=_rayleigh_turns(2000))


def own_histories(shafts: int = 50_000) -> Workload:
    """200 turning points, different for each shaft."""
    return Workload("bilinear", **tubes(shafts, 300e6), history=_rayleigh_turns(shafts, 200))


def isotropic(shafts: int = 100_000) -> Workload:
    return Workload(
        "bilinear", **tubes(shafts, 300e6), history=np.tile([5600.0, -5000.0], 10), rings=128, isotropic=0.5
    )


def fixed_line(shafts: int = 100_000) -> Workload:
    """Two segments between fixed ends, both yielding."""
    return Workload("bilinear", **tubes(shafts, 300e6), history=np.tile([9500.0, -8000.0], 2), is_line=True)


WORKLOADS = {f.__name__: f for f in (load_unload, cyclic, long_history, own_histories, isotropic, fixed_line)}
