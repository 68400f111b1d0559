"""A prismatic shaft through its history. See kernels/shaft.cuh."""

import numpy as np

from gputorsion.backends.reference.job import Job
from gputorsion.backends.reference.laws import CurveLaw, positive
from gputorsion.backends.reference.section import Section, Shape
from gputorsion.backends.reference.survey import survey
from gputorsion.model.history import Kind
from gputorsion.model.results import Status
from gputorsion.model.values import Array


def _report(job: Job, shape: Shape, length: Array, kappa: Array, stress: Array, peak: Array, torque: Array) -> None:
    elastic = peak <= shape.elastic_kappa
    job.put(
        {
            "core_radius": shape.core_radius(peak),
            "residual_twist": np.where(elastic, 0, kappa * length),
            "surface_residual_stress": np.where(elastic, 0, stress),
            "peak_twist": peak * length,
            "peak_torque": torque,
        }
    )


def follow_history(job: Job) -> None:
    """Takes every step in turn, then releases the load."""
    problem, values = job.problem, job.values(2)
    length = next(values)
    section = Section(problem, problem.section_kinds[0], values, np.zeros(1), job.count)
    job.require(section.valid & positive(length))
    peak_torque = peak_demand = loaded = np.zeros(section.shape)
    for step in range(len(problem.history) + 1):
        kind, value, _ = job.step(problem.steps, step)
        if kind != Kind.TORQUE:
            value = value / length if kind == Kind.TWIST else section.kappa_for_core(value)
        job.require_bounded(value)
        if kind == Kind.TORQUE:
            move = section.at_torque(value, job.alive, section.kappa)
            peak_demand = np.maximum(peak_demand, abs(value))
        else:
            move = section.at_kappa(np.where(job.alive, value, section.kappa))
        job.fail(move.status, step)
        section.accept(move, job.alive)
        loaded = np.where(abs(section.torque) > peak_torque, step, loaded)
        peak_torque = np.maximum(peak_torque, abs(section.torque))
        if job.depth:
            section.path.append(section.kappa)
            if step < len(problem.history):
                job.put({"torque": section.torque, "twist": section.kappa * length}, step)

    peak = section.peak_kappa
    _report(job, section, length, section.kappa, section.surface_stress(), peak, peak_torque)
    job.verdict(peak / section.yield_kappa, peak_demand / section.capacity, peak * section.outer)
    if job.depth.surveys:
        found = {name: rows[:, 0] for name, rows in survey(section, problem, job.depth, loaded).items()}
        job.put(found | {"plastic_work": found["plastic_work"] * length, "loaded_step": loaded})


def scan_history(job: Job) -> None:
    """Reads a history of torques backwards, and solves only the branches that no later loop erases."""
    problem, values = job.problem, job.values(2)
    length = next(values)
    shape = Shape(problem, problem.section_kinds[0], values, np.zeros(1), job.count)
    surface = shape.layers[-1].law
    assert isinstance(surface, CurveLaw)
    job.require(shape.valid & positive(length))
    high = low = side = kappa = stress = np.array(0.0)
    collapse_step, stuck = np.array(-1), np.array(False)

    def add_branch(torque: Array, weight: Array) -> Array:
        nonlocal kappa, stress, stuck
        reached, _, unsolved = shape.invert(torque, job.alive & (collapse_step < 0) & (weight != 0))
        kappa, stuck = kappa + weight * reached, stuck | unsolved
        stress = stress + weight * surface.stress(reached * shape.outer)[0]
        return reached

    steps = problem.records
    for index in reversed(range(len(steps) + len(problem.history) - len(problem.steps))):
        _, torque, number = job.step(steps, index)
        job.require_bounded(torque)
        if (collapses := abs(torque) >= shape.capacity).any():
            collapse_step = np.where(collapses, number, collapse_step)
        record = (torque > high) * 1.0 - (torque < low)
        if (turns := record * side < 0).any():
            add_branch((high - low) / 2, -2 * side * turns)
        side, high, low = np.where(record, record, side), np.maximum(torque, high), np.minimum(torque, low)
    peak_torque, peak_side = np.maximum(high, -low), np.where(high == -low, side, np.sign(high + low))
    add_branch((high - low) / 2, -2 * side * (side == peak_side))
    peak = add_branch(peak_torque, peak_side)

    job.fail(np.where(collapse_step >= 0, Status.COLLAPSED, stuck * int(Status.NOT_CONVERGED)), collapse_step.ravel())
    _report(job, shape, length, kappa, stress, peak, peak_torque)
    job.verdict(peak / shape.yield_kappa, peak_torque / shape.capacity, peak * shape.outer)
