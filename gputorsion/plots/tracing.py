"""Fills in the curve between the steps of a history, by taking one shaft through it again in small steps."""

import numpy as np

from gputorsion.backends.problem import Problem
from gputorsion.model.history import History
from gputorsion.model.results import Status
from gputorsion.model.values import Array, evaluate
from gputorsion.plots.specimen import Specimens

_CURVE_POINTS, MOST_STEPS_SHOWN = 4000, 5000
_LOOP = frozenset({"torque", "twist", "reaction"})


def finer(corners: Array) -> Array:
    parts = min(40, max(1, _CURVE_POINTS // max(len(corners) - 1, 1)))
    return np.asarray(np.interp(np.arange((len(corners) - 1) * parts + 1) / parts, np.arange(len(corners)), corners))


def _torque(problem: Problem, found: dict[str, Array]) -> Array:
    """Between two supports the largest torque jumps from one to the other, so that at the first end is shown."""
    if problem.end_loaded:
        return found["internal_torque"][..., -1]
    return -found["reaction"][..., 0] if problem.both_ends_fixed else found["torque"]


def torsion_loop(shafts: Specimens, number: int) -> tuple[Array, Array]:
    """Twist and torque."""
    problem, history, shaft = shafts.problem, shafts.problem.history, shafts.shaft(number)
    steps = min(int(np.isfinite(shaft["twist"]).sum()), MOST_STEPS_SHOWN)
    released = steps == len(history) and int(shaft["status"]) == Status.OK
    twist, torque = np.append(0, shaft["twist"][:steps]), np.append(0, _torque(problem, shaft)[:steps])
    by_factor = problem.is_line and not problem.end_loaded
    if not steps or (by_factor and history.cycles):
        return twist, torque
    if by_factor:
        lookup = shafts.lookup(number, 1)
        factors = np.hstack([0, *(evaluate(history.value_of(k), lookup) for k in range(steps)), *[0] * released])
        fine = History.factors(finer(factors * evaluate(history.scale, lookup)))
    else:
        fine = History.twists(finer(np.append(twist, [shaft["residual_twist"]] * released)))
    found = shafts.solve(Problem(problem.shaft, fine, problem.settings, _LOOP | {"internal_torque"}), number)
    return found["twist"][0], _torque(problem, found)[0]
