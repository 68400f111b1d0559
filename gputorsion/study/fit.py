"""Fits a material law to a torsion test, by least squares on the solver's torque at the measured twist."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from gputorsion.backends.base import Backend
from gputorsion.backends.problem import Problem
from gputorsion.errors import InputError
from gputorsion.model import handbook, laws
from gputorsion.model.geometry import Shaft
from gputorsion.model.history import History
from gputorsion.model.laws.law import ROOT3
from gputorsion.model.results import SMALL_STRAIN_LIMIT
from gputorsion.model.study import Settings
from gputorsion.model.values import Array
from gputorsion.study.record import Record

MODELS = ("perfectly-plastic", "bilinear", "ramberg-osgood", "chaboche", "tabulated")
_CORNERS = 12
_VAGUE = 0.25  # a standard error above this share of the value leaves a parameter undetermined
_MODULUS_DRIFT = 0.25  # of its logarithm
_NUDGE = 1e-4


@dataclass(eq=False)
class Fit:
    """`material` has the keys of a scenario's [material] table, in SI, and `uncertainty` their standard errors.

    `misfit` is the root-mean-square error in torque as a share of the peak. The arrays are the points that were fitted.
    """

    material: dict[str, Any]
    uncertainty: dict[str, Any]
    misfit: float
    notes: list[str]
    warnings: list[str]
    law: laws.Law
    angle: Array
    torque: Array
    fitted_torque: Array


class _Family(NamedTuple):
    """A law's arguments as a function of numbers of order one, with their (start, low, high)."""

    law: Callable[..., laws.Law]
    arguments: Callable[[Array], dict[str, Any]]
    ranges: list[tuple[float, float, float]]


def _family(model: str, modulus: float, strength: float, reach: float, cyclic: bool) -> _Family:
    """`modulus` and `strength` are rough values, and `reach` is the largest strain."""
    near, free = (0.0, -2.0, 2.0), (0.0, -6.0, 6.0)

    def elastic(p: Array) -> dict[str, Any]:
        return {"shear_modulus": modulus * np.exp(p[0])}

    def plastic(p: Array) -> dict[str, Any]:
        return elastic(p) | {"shear_yield": strength * np.exp(p[1])}

    def bilinear(p: Array) -> dict[str, Any]:
        hardening = {"tangent_modulus": modulus * np.exp(p[0]) * p[2]}
        return plastic(p) | hardening | ({"isotropic_fraction": p[3]} if cyclic else {})

    def ramberg_osgood(p: Array) -> dict[str, Any]:
        return elastic(p) | {"K": strength * np.exp(p[1]) / 0.002 ** p[2], "n": p[2]}

    def chaboche(p: Array) -> dict[str, Any]:
        rates = [20 / reach * np.exp(p[3]), 1 / reach * np.exp(p[5])]
        back = [(strength * 0.4 * np.exp(size) * rate, rate) for size, rate in zip(p[2:5:2], rates, strict=True)]
        stress = ROOT3 * strength * np.exp(p[1])
        voce = [(stress * p[6], 0.3 / reach * np.exp(p[7]))] if cyclic else []
        return elastic(p) | {"yield_strength": stress, "backstresses": back, "voce": voce}

    def tabulated(p: Array) -> dict[str, Any]:
        first = np.minimum(strength / modulus * np.exp(p[1]), 0.9 * reach)
        strain = np.geomspace(first, reach, _CORNERS)
        slopes = modulus * np.exp(p[0]) * np.cumprod([np.ones_like(p[0]), *p[2 : _CORNERS + 1]], axis=0)
        return {"strain": list(strain), "stress": list(np.cumsum(slopes * np.diff(strain, axis=0, prepend=0), axis=0))}

    return {
        "elastic": _Family(laws.Elastic, elastic, [near]),
        "perfectly-plastic": _Family(laws.PerfectlyPlastic, plastic, [near, near]),
        "bilinear": _Family(laws.Bilinear, bilinear, [near, near, (0.03, 0, 0.99), *[(0.3, 0, 0.9998)] * cyclic]),
        "ramberg-osgood": _Family(laws.RambergOsgood, ramberg_osgood, [near, near, (0.15, 0.005, 0.95)]),
        "chaboche": _Family(
            laws.Chaboche, chaboche, [near, (-0.3, -3, 2), *[free] * 4, *[(0.1, -0.8, 5), free] * cyclic]
        ),
        "tabulated": _Family(
            laws.Tabulated, tabulated, [near, near, (0.3, 0, 0.95), *[(0.7, 0, 0.999)] * (_CORNERS - 2)]
        ),
    }[model]


class _Trial(NamedTuple):
    parameters: Array  # the last is the angle's zero, in yield angles
    covariance: Array
    torque: Array
    error: float
    torque_zero: float


def _first_line(angle: Array, torque: Array, rise: Array, noise: float) -> tuple[float, float]:
    """Slope and intercept of the longest start that is about as steep as any: hardening may dwarf the elastic part."""
    lines, surely = [], 0.0
    for share in (0.45, 0.3, 0.2, 0.1, 0.05):
        count = max(2, int(np.argmax(rise >= share * rise.max())))
        if np.ptp(angle[:count]):
            slope, intercept = np.polyfit(angle[:count], torque[:count], 1)
            lines.append((float(slope), float(intercept)))
            surely = max(surely, slope - 4 * noise / np.ptp(angle[:count]))
    return next((line for line in lines if line[0] >= 0.8 * surely), (0.0, 0.0))


class _Fitter:
    def __init__(self, record: Record, size: dict[str, float], backend: Backend) -> None:
        self.record, self.size, self.backend = record, size, backend
        angle, torque = record.angle[: record.first_branch], record.torque[: record.first_branch]
        rise = abs(torque - record.first_torque)
        self.slope, self.intercept = _first_line(angle, torque, rise, record.noise)
        if self.slope <= 0:
            raise InputError("record", "the torque does not rise with the angle at first; check the columns chosen")
        straight = abs(torque - self.slope * angle - self.intercept) < 0.07 * rise + 3 * record.noise
        knee = rise[straight].max(initial=rise[0])
        radii = {name: size[name] for name in ("outer_radius", "inner_radius")}
        self.modulus = handbook.shear_modulus_from_test(torque=self.slope, twist=1.0, **size)
        self.strength = 0.9 * handbook.shear_stress(torque=knee, **radii)
        self.yield_angle, self.peak = knee / self.slope, abs(record.torque).max()

    def angles(self, shift: Array, torque_zero: float) -> Array:
        zero = (self.intercept - torque_zero) / self.slope + shift * self.yield_angle
        return np.asarray(np.add.outer(zero, self.record.angle))

    def family(self, model: str) -> _Family:
        reach = abs(self.angles(np.zeros(1), 0.0)).max() * self.size["outer_radius"] / self.size["length"]
        return _family(model, self.modulus, self.strength, reach, self.record.is_cyclic)

    def torques(self, family: _Family, parameters: Array, torque_zero: float) -> Array:
        """Each column of `parameters` is solved as one shaft."""
        shaft = Shaft(material=family.law(**family.arguments(parameters)), **self.size)  # type: ignore[arg-type]
        problem = Problem(
            shaft, History.twists(self.angles(parameters[-1], torque_zero)), Settings(), frozenset({"torque"})
        )
        columns = [column for column in problem.columns if isinstance(column, np.ndarray)]
        solution = self.backend.solve(problem, columns, parameters.shape[1])
        return np.asarray(np.nan_to_num(solution["torque"]) + torque_zero)

    def fit(self, family: _Family, torque_zero: float) -> _Trial:
        start, low, high = np.transpose([*family.ranges, (0.0, -1.0, 1.0)])
        weight = np.sqrt(self.record.rows / self.record.rows.sum()) / self.peak

        def residuals(p: Array) -> Array:
            return np.asarray((self.torques(family, p[:, None], torque_zero)[0] - self.record.torque) * weight)

        def jacobian(p: Array) -> Array:
            torques = self.torques(family, p[:, None] + _NUDGE * np.eye(len(p), len(p) + 1), torque_zero)
            return np.asarray(((torques[:-1] - torques[-1]) * weight).T / _NUDGE)

        found = least_squares(residuals, start, jacobian, (low, high), ftol=1e-7, gtol=1e-14, max_nfev=100)
        # The sandwich form, since noise in the angle shows far more where the curve is steep.
        slopes = np.asarray(found.jac)
        inverse = np.linalg.inv(slopes.T @ slopes + 1e-16 * np.eye(len(start)))
        spread = inverse @ (slopes.T * found.fun)
        plain = inverse * 2 * found.cost / max(len(weight) - len(start), 1)
        covariance = spread @ spread.T
        covariance += np.diag(np.maximum(np.diag(plain) * (np.diag(inverse) > 1e12) - np.diag(covariance), 0))
        return _Trial(
            found.x, covariance, found.fun / weight + self.record.torque, np.sqrt(2 * found.cost), torque_zero
        )

    def best(self, family: _Family) -> _Trial:
        """A first reading that is not zero may be a real preload or the sensor's offset; the better fit decides."""
        first = self.record.first_torque
        zeros = [0.0, first] if abs(first) > 4 * self.record.noise + 1e-6 * self.peak else [0.0]
        return min((self.fit(family, zero) for zero in zeros), key=lambda trial: trial.error)


def _as_table(arguments: dict[str, Any], reduce: Callable[[Array], float]) -> dict[str, Any]:
    """A law's arguments in the shape of a [material] table."""
    names = {"backstresses": ("C", "gamma"), "voce": ("Q", "b")}

    def entry(key: str, value: Any) -> Any:
        if key in names:
            return [dict(zip(names[key], map(reduce, term), strict=True)) for term in value]
        return list(map(reduce, value)) if isinstance(value, list) else reduce(value)

    return {key: entry(key, value) for key, value in arguments.items()}


def _undetermined(key: str, value: Any, error: Any) -> list[str]:
    if isinstance(value, dict):
        return [x for name in value for x in _undetermined(f"{key}.{name}".lstrip("."), value[name], error[name])]
    if isinstance(value, list):
        return [x for k, pair in enumerate(zip(value, error, strict=True)) for x in _undetermined(f"{key}[{k}]", *pair)]
    return [key] if error > _VAGUE * (1 if key == "isotropic_fraction" else abs(value)) else []


def fit_record(record: Record, model: str, size: dict[str, float], backend: Backend) -> Fit:
    fitter, notes, warnings = _Fitter(record, size, backend), list(record.notes), []
    trial, line = fitter.best(fitter.family(model)), fitter.fit(fitter.family("elastic"), 0.0)
    if line.error < max(1.5 * trial.error, 1e-4) and line.error < 0.02 + 2 * record.noise / fitter.peak:
        stress = handbook.shear_stress(
            torque=fitter.peak, outer_radius=size["outer_radius"], inner_radius=size["inner_radius"]
        )
        warnings.append(f"The record never yields, up to {stress / 1e6:.4g} MPa; only the modulus is determined.")
        model, trial = "elastic", line
    family, zero = fitter.family(model), trial.torque_zero
    angle = fitter.angles(trial.parameters[-1], zero)
    notes.append(
        f"The angle's zero was fitted: it lies at a reading of {np.degrees(record.angle[0] - angle[0]):.4g} deg."
    )
    if abs(record.first_torque) > 4 * record.noise + 1e-6 * fitter.peak:
        meaning = "the sensor's zero, and was subtracted" if zero else "a real preload, and was kept"
        notes.append(f"The first torque, {record.first_torque:.4g} N·m, fits best as {meaning}.")
    if model in ("bilinear", "chaboche") and not record.is_cyclic:
        warnings.append("A record without reversals cannot determine isotropic hardening; all is taken as kinematic.")

    if (strain := abs(angle).max() * size["outer_radius"] / size["length"]) > SMALL_STRAIN_LIMIT:
        warnings.append(f"The shear strain reaches {strain:.2g}, beyond the small-strain theory; cut the record short.")

    nudged = trial.parameters[:, None] + _NUDGE * np.eye(len(trial.parameters), len(trial.parameters) + 1)

    def standard_error(values: Array) -> float:
        gradient = (values[:-1] - values[-1]) / _NUDGE
        return float(np.sqrt(max(gradient @ trial.covariance @ gradient, 0)))

    arguments = family.arguments(trial.parameters)
    material, uncertainty = _as_table(arguments, float), _as_table(family.arguments(nudged), standard_error)
    if vague := _undetermined("", material, uncertainty):
        warnings.append(f"The record cannot determine {', '.join(vague)}; a simpler model or a longer test may do.")
    if abs(trial.parameters[0]) > _MODULUS_DRIFT:
        warnings.append(
            f"The fit gives up the record's first slope, a modulus of {fitter.modulus / 1e9:.3g} GPa, to follow its "
            "later part; try another model, or cut the record to the strains that matter."
        )
    if trial.error > max(0.01, 3 * record.noise / fitter.peak):
        warnings.append(
            "The misfit is well above the noise, so the standard errors flatter the fit; try another model."
        )
    points = angle, record.torque - zero, trial.torque - zero
    return Fit(
        {"model": model} | material, uncertainty, float(trial.error), notes, warnings, family.law(**arguments), *points
    )
