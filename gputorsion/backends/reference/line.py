"""A line of segments through a history of load factors. See kernels/line.cuh. Arrays are (node, shaft)."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from gputorsion.backends.reference.job import Job
from gputorsion.backends.reference.laws import TINY, UNBOUNDED, direction, positive
from gputorsion.backends.reference.section import EPSILON, Section
from gputorsion.backends.reference.survey import survey
from gputorsion.model.results import Status
from gputorsion.model.values import Array

_OVERSHOOT = 1e-4


def _total(values: Array) -> Array:
    return np.asarray(reduce(np.add, values))


def _largest(values: Array) -> Array:
    return np.asarray(np.take_along_axis(values, abs(values).argmax(axis=0)[None], axis=0)[0])


class Trial(NamedTuple):
    kappa: Array
    compliance: Array
    status: Array


class Line:
    def __init__(self, job: Job) -> None:
        self.job, problem = job, job.problem
        self.fixed, exact = problem.both_ends_fixed, problem.method == "exact"
        self.plateau, self.misfit = (1e-9, 1e-8) if exact else (1e-7, 1e-6)
        self.sections: list[Section] = []
        self.spans: list[slice] = []
        self.unit, self.length, self.place = np.zeros((3, len(problem.nodes), job.count))
        start = self.applied = np.zeros(job.count)
        for section_type, first_slot, first, nodes in problem.segments.tolist():
            values, span = job.values(first_slot), slice(first, first + nodes)
            length, torque, near, far = (next(values) for _ in range(4))
            along, weight = problem.nodes[span].T[..., None]
            self.sections.append(Section(problem, problem.section_kinds[section_type], values, along[:, 0], job.count))
            self.spans.append(span)
            whole = torque + length * (near + far) / 2
            self.unit[:first] += whole
            self.unit[span] = torque + length * (1 - along) * (far + (1 - along) * (near - far) / 2)
            self.length[span], self.place[span] = length * weight, start + length * along
            start, self.applied = start + length, self.applied + whole
            job.require(self.sections[-1].valid & positive(length) & (abs(whole) < UNBOUNDED))
        self.capacity, self.rigidity = self.gather(lambda s: s.capacity), self.gather(lambda s: s.rigidity)
        self.largest_unit = abs(self.unit).max(axis=0)
        compliance = self.length / self.rigidity
        self.share = self.elastic_share = _total(compliance * self.unit) / _total(compliance)
        self.factor = self.reaction = self.way = np.zeros(job.count)

    def gather(self, read: Callable[[Section], Array]) -> Array:
        return np.concatenate([np.broadcast_to(read(section), section.shape) for section in self.sections])

    def bearable(self, load: Array) -> tuple[Array, Array]:
        """The least and greatest far reaction with which every section could carry a load factor."""
        limit = self.capacity * (1 - self.plateau)
        return (-limit - load * self.unit).max(axis=0), (limit - load * self.unit).min(axis=0)

    def collapse_ratio(self, load: Array) -> Array:
        if not self.fixed:
            return np.asarray((abs(load * self.unit) / self.capacity).max(axis=0))
        low, high = self.bearable(load)
        return np.asarray(1 - (high - low) / (2 * self.capacity.min(axis=0)))

    def try_reaction(self, load: Array, far: Array, active: Array, guess: Array) -> Trial:
        torque = load * self.unit + far
        moves = [
            s.at_torque(torque[span], active, guess[span]) for s, span in zip(self.sections, self.spans, strict=True)
        ]
        kappa, slope, status = (
            np.concatenate([np.broadcast_to(getattr(move, name), move.kappa.shape) for move in moves])
            for name in ("kappa", "slope", "status")
        )
        return Trial(kappa, self.length / np.maximum(slope, 1e-14 * self.rigidity), status)

    def close_far_end(self, load: Array, far: Array, active: Array) -> tuple[Trial, Array, Array]:
        """The state in which the far end has no twist, its reaction, and minus that reaction's rate with the load."""
        low, high = floor, ceiling = self.bearable(load)
        far, peak = np.clip(far, floor, ceiling), self.gather(lambda s: s.peak_kappa)
        unsolved, status = active, np.zeros(len(active), int)
        hinged = low_tried = high_tried = gave_way = np.zeros(len(active), bool)
        last_change = older_change = np.array(UNBOUNDED)
        guess = self.gather(lambda s: s.kappa)
        for _ in range(200):
            at = self.try_reaction(load, far, active, guess)
            twist, torque, gave = _total(self.length * at.kappa), load * self.unit + far, at.status == Status.COLLAPSED
            too_high, too_low, gave = (gave & (torque > 0)).any(0), (gave & (torque < 0)).any(0), gave.any(0)
            over = too_high | (~gave & (twist > 0))
            low, high = np.where(over, low, far), np.where(over, far, high)
            low_tried, high_tried, gave_way = low_tried | ~over, high_tried | over, gave_way | gave
            hinge = ~gave & (far == np.where(over, floor, ceiling))
            pinched = high - low <= 4 * EPSILON * np.maximum(abs(far), abs(load) * self.largest_unit)
            fits = ~gave & (abs(twist) <= self.misfit * _total(self.length * (abs(at.kappa) + peak)))
            failed = (at.status == Status.NOT_CONVERGED).any(0) | (too_high & too_low) | (pinched & gave_way & ~fits)
            hinged = hinged | (unsolved & hinge & ~fits)
            failure = np.where(too_high & too_low, Status.COLLAPSED, Status.NOT_CONVERGED)
            status = np.where(unsolved & failed, failure, status)
            unsolved = unsolved & ~(fits | hinge | pinched | failed)
            if not unsolved.any():
                break
            guess, change = np.where(unsolved, at.kappa, guess), twist / _total(at.compliance)
            slow = low_tried & high_tried & (2 * abs(change) > older_change)
            good = ~gave & (far - change > low) & (far - change < high) & ~slow
            bound = np.where(over & ~low_tried, low, np.where(~over & ~high_tried, high, (low + high) / 2))
            following = np.where(unsolved, np.where(good, far - change, bound), far)
            older_change, last_change, far = last_change, abs(following - far), following

        # The twist left over goes to the hinges if there are any, and otherwise to each section by its compliance.
        hinges = (abs(torque) >= self.capacity * (1 - 2 * self.plateau)) & (torque * twist < 0)
        taken_up = np.where(hinged, hinges * self.length, at.compliance)
        total = _total(taken_up)
        kappa, status = (
            at.kappa - twist * taken_up / (total * self.length),
            np.where(unsolved, Status.NOT_CONVERGED, status),
        )
        return Trial(kappa, at.compliance, status), far - ~hinged * twist / total, _total(taken_up * self.unit) / total

    def may_turn_while_yielding(self, kappa: Array, low: Array, high: Array) -> Array:
        near_yield = (
            np.maximum(self.gather(lambda s: s.peak_kappa), abs(kappa)) > self.gather(lambda s: s.elastic_kappa) / 2
        )
        passed = (self.unit > low - (high - low) / 2) & (self.unit < high + (high - low) / 2)
        return np.asarray((near_yield & passed).any(axis=0) & (len(self.unit) > 2))

    def accept(self, kappa: Array, active: Array) -> None:
        for section, span in zip(self.sections, self.spans, strict=True):
            before = section.kappa
            section.accept(section.at_kappa(np.where(active, kappa[span], before)), active)
            if self.job.depth:
                first, second, _ = section.path[-3:]
                turned = (section.kappa - before) * (before - second) < 0
                section.path[-3:] = np.where(turned, second, first), np.where(turned, before, second), section.kappa

    def load_to(self, target: Array, step: int) -> None:
        """One step of the history, in as many moves as it takes to catch sections that unload while the load rises."""
        job = self.job
        for section in self.sections if job.depth else ():
            section.path += [section.kappa] * 3
        if self.fixed:
            job.fail((self.collapse_ratio(target) >= 1) * int(Status.COLLAPSED), step)
        going, way = job.alive & (target != self.factor), direction(target - self.factor)
        self.share = np.where(going & (way != self.way), self.elastic_share, self.share)
        self.way = np.where(going, way, self.way)
        allowed = _OVERSHOOT * np.maximum(abs(target), abs(self.factor)) * self.largest_unit
        size = abs(target - self.factor)
        for _ in range(20_000):
            if not going.any():
                break
            load = np.where(size >= abs(target - self.factor), target, self.factor + way * size)
            rise, error = load - self.factor, np.zeros(job.count)
            if self.fixed:
                at, far, rate = self.close_far_end(load, self.reaction - self.share * rise, going)
                shares = np.array([self.share, rate, (self.reaction - far) / rise])
                low, high = shares.min(axis=0), shares.max(axis=0)
                error = np.where(
                    self.may_turn_while_yielding(at.kappa, low, high), abs(rise) * (high - low) / allowed, 0
                )
            else:
                far, rate = self.reaction, self.share
                at = self.try_reaction(load, far, going, self.gather(lambda s: s.kappa))
            job.fail(at.status, step)
            good = going & job.alive & (error <= 1)
            self.accept(at.kappa, good)
            self.factor, self.reaction = np.where(good, load, self.factor), np.where(good, far, self.reaction)
            self.share = np.where(good, rate, self.share)
            size = abs(rise) * np.clip(0.8 / np.sqrt(np.maximum(error, TINY)), 0.2, 4)
            going = going & job.alive & (self.factor != target)
        job.fail(going * int(Status.NOT_CONVERGED), step)

    def diagrams(self) -> dict[str, Array]:
        kappa, torque = self.gather(lambda s: s.kappa), self.factor * self.unit + self.reaction
        stations, places, torques, twists = [np.zeros(self.job.count)], [], [], []
        for span in self.spans:
            k, length, place = kappa[span], self.length[span], self.place[span]
            if len(k) == 1:
                gained, places_here, torques_here = length * k, [place[0], place[0] + length[0]], [torque[span][0]] * 2
            else:
                gained = length[1::2] * (k[1::2] + (k[:-1:2] + k[2::2]) / 4)
                places_here, torques_here = list(place[::2]), list(torque[span][::2])
            twists += [stations[-1], *(stations[-1] + np.cumsum(gained, axis=0))]
            places += places_here
            torques += torques_here
            stations.append(twists[-1])
        return {
            "station_twist": np.array(stations),
            "reaction": np.array([0 - (self.factor * self.applied + self.reaction), self.reaction]),
            "internal_torque": np.array(torques),
            "line_twist": np.array(twists),
            "position": np.array(places),
            "torque": _largest(torque),
            "twist": _largest(np.array(twists)) if self.fixed else stations[-1],
        }

    def report_sections(self, peak_load: Array, loaded: Array, elastic: Array) -> None:
        job = self.job
        ratio, rim = self.gather(lambda s: s.peak_kappa / s.yield_kappa), self.gather(lambda s: s.peak_kappa * s.outer)
        stressed = 1e-20 * rim * self.gather(lambda s: s.layers[-1].law.modulus)
        score = np.where(self.gather(lambda s: s.can_yield), ratio, stressed)
        critical = (score >= score.max(axis=0) * (1 - 64 * EPSILON)).argmax(axis=0)
        found = {
            "core_radius": self.gather(lambda s: s.core_radius(s.peak_kappa))[None],
            "surface_residual_stress": np.where(elastic, 0, self.gather(Section.surface_stress))[None],
            "critical_position": self.place[None],
        }
        if job.depth.surveys:
            surveys = [survey(section, job.problem, job.depth, 3 * loaded + 2) for section in self.sections]
            found |= {name: np.concatenate([one[name] for one in surveys], axis=1) for name in surveys[0]}
            job.put({"plastic_work": _total(self.length * found.pop("plastic_work")[0]), "loaded_step": loaded})
        job.put({name: rows[:, critical, np.arange(job.count)] for name, rows in found.items()})
        job.verdict(ratio.max(axis=0), self.collapse_ratio(peak_load), rim.max(axis=0))

    def follow_history(self) -> None:
        job = self.job
        peak_torque = peak_twist = peak_load = loaded = np.zeros(job.count)
        for step in range(len(job.problem.history) + 1):
            load = np.broadcast_to(job.step(job.problem.steps, step)[1], job.count)
            job.require_bounded(load)
            self.load_to(load, step)
            found = self.diagrams()
            position = found.pop("position")
            peak_torque = np.maximum(peak_torque, abs(found["torque"]))
            peak_twist = np.maximum(peak_twist, abs(found["line_twist"]).max(axis=0))
            loaded, peak_load = np.where(abs(load) > peak_load, step, loaded), np.maximum(peak_load, abs(load))
            if step < len(job.problem.history):
                job.put(found, step)
        del found["torque"]
        elastic = np.asarray(self.gather(lambda s: s.stayed_elastic).all(axis=0))
        job.put({f"residual_{name}": np.where(elastic, 0, values) for name, values in found.items()})
        job.put({"position": position, "peak_torque": peak_torque, "peak_twist": peak_twist})
        self.report_sections(peak_load, loaded, elastic)
