"""The few shafts of an archive that pictures show one by one, whatever its size."""

from functools import cached_property, lru_cache
from weakref import WeakKeyDictionary, proxy

import numpy as np

from gputorsion.backends.problem import Problem
from gputorsion.files.archive import Archive
from gputorsion.model.history import History
from gputorsion.model.results import EVERYTHING, Status
from gputorsion.model.values import Array, Input, evaluate

_SHAFTS, _FIELDS = 3000, 1000
_CURVE_POINTS, MOST_STEPS_SHOWN = 4000, 5000
_LOOP = frozenset({"torque", "twist", "reaction"})


class Specimens:
    def __init__(self, archive: Archive) -> None:
        self.archive, self.study, self.plan = proxy(archive), archive.study, archive.plan
        self.shaft = lru_cache(maxsize=1)(lambda number: self.archive.inspect(number))

    @cached_property
    def sample(self) -> dict[str, Array]:
        """Inputs and results of the first shafts."""
        if self.study.per_shaft:
            return dict(self.archive.per_shaft(slice(_SHAFTS)))
        affordable = max(20, int(3e9 / self.plan.problem.cost))
        return dict(self.archive.replay(0, min(self.study.shafts, _SHAFTS, affordable), self.study.wanted))

    @cached_property
    def fields(self) -> tuple[Array, Array]:
        """Radius and residual stress, (shaft, point), of the first shafts that survived."""
        if stored := min(self.archive.detail_count, _FIELDS):
            radius, stress = (
                self.archive.read(f"detail/{name}", slice(stored)) for name in ("radius", "residual_stress")
            )
        else:
            found = self.archive.replay(0, min(self.study.shafts, self.plan.affordable_details), EVERYTHING)
            radius, stress = found["radius"], found["residual_stress"]
        return radius[np.isfinite(stress[:, 0])], stress[np.isfinite(stress[:, 0])]

    @cached_property
    def typical(self) -> int:
        """The shaft of median residual twist among those that yielded and survived; failing that, any that survived."""
        survived = self.sample["status"] == Status.OK
        for chosen in (survived & (self.sample["yielded"] > 0), survived):
            if len(shafts := np.flatnonzero(chosen)):
                return int(
                    shafts[np.argsort(abs(self.sample["residual_twist"][shafts]), kind="stable")[len(shafts) // 2]]
                )
        return 0

    def _torque(self, found: dict[str, Array]) -> Array:
        """Between two supports the largest torque jumps from one to the other, so that at the first end is shown."""
        return -found["reaction"][..., 0] if self.plan.problem.both_ends_fixed else found["torque"]

    def loop(self, shaft: dict[str, Array]) -> tuple[Array, Array]:
        """Twist and torque along the history, with the curve between the steps filled in by the solver."""
        problem, history = self.plan.problem, self.plan.problem.history
        steps = min(int(np.isfinite(shaft["twist"]).sum()), MOST_STEPS_SHOWN)
        released = steps == len(history) and int(shaft["status"]) == Status.OK
        twist, torque = np.append(0, shaft["twist"][:steps]), np.append(0, self._torque(shaft)[:steps])
        if not steps or (problem.is_line and history.cycles):
            return twist, torque

        def lookup(column: Input | Array) -> Array:
            return shaft[column.key] if isinstance(column, Input) else column

        if problem.is_line:
            factors = [evaluate(history.varying.get(k, float(history.values[k])), lookup) for k in range(steps)]
            corners = np.array([0, *factors, *[0] * released]) * evaluate(history.scale, lookup)
        else:
            corners = np.append(twist, [shaft["residual_twist"]] * released)
        parts = min(40, max(1, _CURVE_POINTS // steps))
        fine = np.interp(np.arange((len(corners) - 1) * parts + 1) / parts, np.arange(len(corners)), corners)
        traced = Problem(
            problem.shaft, (History.factors if problem.is_line else History.twists)(fine), problem.settings, _LOOP
        )
        columns = [np.array([shaft[column.key]]) for column in traced.inputs]
        found = self.archive.backend().solve(traced, columns, 1)
        return found["twist"][0], self._torque(found)[0]


_KNOWN: WeakKeyDictionary[Archive, Specimens] = WeakKeyDictionary()


def specimens(archive: Archive) -> Specimens:
    if archive not in _KNOWN:
        _KNOWN[archive] = Specimens(archive)
    return _KNOWN[archive]
