"""Stress fields and presetting results, from the path that a section's κ has taken. See kernels/section/survey.cuh.

Radii are (point, node, shaft) arrays.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from gputorsion.backends.problem import SURVEY_NODES, Depth, Problem, radau_nodes
from gputorsion.backends.reference.laws import TINY, CurveLaw, FlowLaw, direction
from gputorsion.backends.reference.memory import KAPPA, Memory
from gputorsion.backends.reference.section import EPSILON, Layer, Section
from gputorsion.model.values import Array

_POINTS, _ZOOMS = 16, 7


class Reading(NamedTuple):
    stress: Array
    work: Array  # for a curve law, only the stored energy, negated
    forward: Array  # the elastic strain left in each direction
    reverse: Array


def _pick(values: Array, index: Array) -> Array:
    return np.asarray(np.take_along_axis(values, index[None], axis=0)[0])


class Survey:
    def __init__(self, section: Section, last: Array | float) -> None:
        """`last` is the index in the section's path at which to stop."""
        self.section, self.memory = section, Memory(section.shape)
        self.changes, self.loop_work = [], np.zeros(section.shape)
        kappa = np.zeros(section.shape)
        for k, reached in enumerate(section.path):
            reached = np.where(k <= last, reached, kappa)
            if (reached != kappa).any():
                self.changes.append(reached - kappa)
                if section.memory:
                    depth = self.memory.branch(KAPPA, reached, self._close_loop).depth
                    self.memory.accept(depth, reached, reached, np.array(True))
            kappa = reached

    def _close_loop(self, amplitude: Array, share: Array) -> None:
        share = share * (amplitude > self.section.elastic_kappa)
        if share.any():
            area = 4 * (2 * self._energy(amplitude) - amplitude * self.section.backbone(amplitude)[0])
            self.loop_work = self.loop_work + np.where(share > 0, share * area, 0)

    def _energy(self, kappa: Array) -> Array:
        energy: Array = -kappa * self.section.backbone(kappa)[0] / 2
        for layer in self.section.layers:
            if isinstance(layer.law, CurveLaw):
                for sign, radius in ((1, layer.outer), (-1, layer.inner)):
                    energy = energy + sign * np.pi * radius**2 * layer.law.energy(radius * kappa)
        return energy

    def read(self, layer: Layer, radius: Array) -> Reading:
        law = layer.law
        if isinstance(law, FlowLaw):
            point = law.virgin(np.broadcast_shapes(radius.shape, self.section.shape))
            for change in self.changes:
                point = law.advance(point, direction(change), radius * abs(change))[0]
            return Reading(point.stress, point.work, *(law.reserve(point, way) / law.modulus for way in (1, -1)))
        stress = self.memory.superpose(lambda kappa: law.stress(radius * kappa)[0])
        held = self.memory.superpose(lambda kappa: np.minimum(radius * kappa, law.yield_strain))
        return Reading(stress, -(stress**2) / (2 * law.modulus), law.yield_strain - held, law.yield_strain + held)

    def _front(self, layer: Layer) -> Array:
        front: Array = layer.law.yield_strain / np.maximum(self.section.peak_kappa, TINY)
        return np.clip(front, layer.inner, layer.outer)

    def _quadrature(self, layer: Layer) -> tuple[Array, Array]:
        """Radii and weights for ∫ 2π r f dr, split at the edge of the core."""
        position, weight = radau_nodes(SURVEY_NODES).T[..., None, None]
        edge = self._front(layer)
        radius = np.concatenate([layer.inner + (edge - layer.inner) * position, edge + (layer.outer - edge) * position])
        return radius, 2 * np.pi * radius * np.concatenate(
            [(edge - layer.inner) * weight, (layer.outer - edge) * weight]
        )

    def plastic_work(self) -> Array:
        """Per unit length."""
        work, start_torque = self.loop_work, np.array(0.0)
        for way, kappa, stretch in self.memory.branches():
            work = work + stretch * (way * start_torque * kappa + stretch * self._energy(kappa))
            start_torque = start_torque + way * stretch * self.section.backbone(kappa)[0]
        for layer in self.section.layers:
            radius, weight = self._quadrature(layer)
            work = work + reduce(np.add, weight * self.read(layer, radius).work)
        return np.where(self.section.stayed_elastic, 0, np.maximum(work, 0))

    def _layer_torque(self, layer: Layer) -> Array:
        if isinstance(layer.law, CurveLaw):
            return self.memory.superpose(lambda kappa: layer.backbone(kappa)[0])
        radius, weight = self._quadrature(layer)
        return np.asarray(reduce(np.add, weight * radius * self.read(layer, radius).stress))

    def fields(self, state: str, points: int, layers: int) -> dict[str, Array]:
        """Each as (row, node, shaft). A point on a bond belongs to the layer inside it."""
        section = self.section
        radius = np.linspace(np.broadcast_to(section.bore, section.shape), section.outer, points)
        stress = np.zeros(radius.shape)
        faces, face_stress = np.full((2, 2 * layers, *section.shape), np.nan)
        torques = np.full((layers, *section.shape), np.nan)
        for k, layer in enumerate(section.layers):
            here = radius > layer.inner * (1 + 8 * EPSILON) if k else True
            stress = np.where(here, self.read(layer, radius).stress, stress)
            faces[2 * k], faces[2 * k + 1] = layer.inner, layer.outer
            face_stress[2 * k : 2 * k + 2] = self.read(layer, faces[2 * k : 2 * k + 2]).stress
            torques[k] = self._layer_torque(layer)
        return {
            "radius": radius,
            f"{state}_stress": stress,
            "layer_radius": faces,
            f"layer_{state}_stress": face_stress,
            f"layer_{state}_torque": torques,
        }

    def presetting(self) -> dict[str, Array]:
        section = self.section
        margins = np.full((2, *section.shape), np.inf)
        stress, where = np.zeros(section.shape), np.broadcast_to(section.outer, section.shape)
        for layer in section.layers:
            high = np.broadcast_to(layer.outer, section.shape)
            low = self._front(layer) if layer.law.has_elastic_range else np.broadcast_to(layer.inner, section.shape)
            for zoom in range(_ZOOMS + 1):
                points = _POINTS if zoom else 4 * _POINTS
                spacing = (high - low) / points
                radius = high - np.arange(points + 1)[:, None, None] * spacing
                found = self.read(layer, radius)
                for side, left in enumerate((found.forward, found.reverse)):
                    margins[side] = np.minimum(
                        margins[side], np.where(radius > TINY, left / radius, np.inf).min(axis=0)
                    )
                index = abs(found.stress).argmax(axis=0)
                largest, at = _pick(found.stress, index), _pick(radius, index)
                larger = (abs(largest) > abs(stress)) & ~section.stayed_elastic
                stress, where = np.where(larger, largest, stress), np.where(larger, at, where)
                low, high = np.maximum(low, at - spacing), np.minimum(high, at + spacing)
        results = {"largest_residual_stress": stress, "largest_residual_stress_radius": where}
        for name, way, margin in (("forward", 1, margins[0]), ("reverse", -1, margins[1])):
            move = section.at_kappa(section.kappa + np.where(section.can_yield, way * np.maximum(margin, 0), 0))
            results[f"reyield_torque_{name}"] = np.where(section.can_yield, move.torque, np.nan)
        return results


def survey(section: Section, problem: Problem, depth: Depth, loaded: Array) -> dict[str, Array]:
    """Everything asked for, each as (row, node, shaft); plastic work is per unit length."""
    released = Survey(section, np.inf)
    found = {name: x[None] for name, x in (released.presetting() | {"plastic_work": released.plastic_work()}).items()}
    if depth is Depth.FIELDS:
        for state, view in (("loaded", Survey(section, loaded)), ("residual", released)):
            found |= view.fields(state, problem.radial_points, problem.axes["layer"])
    return found
