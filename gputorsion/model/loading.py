"""Which loads a shaft or a line can take, and in what company. The rest is refused with its reason."""

import numpy as np

from gputorsion.errors import InputError
from gputorsion.model.geometry import Shaft
from gputorsion.model.history import MOST_LINE_STEPS, History
from gputorsion.model.line import Line
from gputorsion.model.steps import Kind

BENDING_ALONE = (
    "bending cannot be combined with torque or force: a yielded section would warp, and plane fibres overrate its "
    "capacity; solve each load on its own"
)


def _check_on_line(key: str, line: Line, history: History) -> None:
    kinds = history.kinds_used
    if len(history) > MOST_LINE_STEPS:
        raise InputError(key, f"has {len(history):,} steps and the limit for a line is {MOST_LINE_STEPS:,}")
    if kinds == {Kind.FACTOR}:
        return
    if line.has_loads or not kinds <= {Kind.TORQUE, Kind.TWIST}:
        problem = "a line takes load factors, such as [1, 0] or History.factors([1, 0])"
        raise InputError(
            f"{key}[{np.argmax(np.append(history.kinds, 0) != Kind.FACTOR)}]",
            f"{problem}; or torques and angles at its far end, if no segment has a torque of its own",
        )
    if line.supports == "fixed-fixed":
        raise InputError(key, 'torques and angles act at the far end, which is fixed; use supports = "fixed-free"')


def check_history(key: str, shaft: Shaft | Line, history: History) -> None:
    if not history.kinds_used:
        raise InputError(key, "is empty; give at least one step")
    if isinstance(shaft, Line):
        _check_on_line(key, shaft, history)
    elif Kind.FACTOR in history.kinds_used:
        raise InputError(key, "load factors are for lines; a shaft takes torques and angles")
