"""One shaft as tables of text."""

import math
from collections.abc import Iterator

import numpy as np

from gputorsion.model import handbook
from gputorsion.model.geometry import Shaft
from gputorsion.model.results import ANGLE, LENGTH, QUANTITIES, STRESS, TORQUE, Status
from gputorsion.model.study import Study
from gputorsion.model.units import parse_unit
from gputorsion.model.values import Array, Input, Value, evaluate
from gputorsion.report.cells import Table, columns_table, in_units, number
from gputorsion.study.plan import Plan

_MOST_STEPS = 24


def _section_table(study: Study, shaft: Shaft, found: dict[str, Array]) -> Table:
    """The figures of a hand calculation."""

    def value(given: Value) -> float:
        return float(evaluate(given, lambda column: found[column.key] if isinstance(column, Input) else column))

    radii = np.array(shaft.radii(value))
    moduli, strengths = np.transpose([layer.material.modulus_and_yield(value) for layer in shaft.layers])
    walls, length = {"outer_radius": radii[1:], "inner_radius": radii[:-1]}, value(shaft.length)
    rigidity = handbook.rigidity(shear_modulus=moduli, **walls).sum()
    yield_rate, peak = (strengths / moduli / radii[1:]).min(), float(found["peak_torque"])
    size, torque = study.units[LENGTH], study.units[TORQUE]
    arm = parse_unit("", torque.symbol.partition("·")[2], [LENGTH])
    rows = [
        [f"polar moment J [{size.symbol}⁴]", number(handbook.polar_moment(**walls).sum() / size.factor**4)],
        [f"rigidity GJ [{torque.symbol}²]", number(rigidity / torque.factor / arm.factor)],
        [f"stiffness GJ/L [{torque.symbol}/rad]", number(rigidity / length / torque.factor)],
    ]
    figures = {
        "yield torque": (rigidity * yield_rate, TORQUE),
        "twist at yield": (yield_rate * length, ANGLE),
        "plastic torque, without hardening": (handbook.plastic_torque(shear_yield=strengths, **walls).sum(), TORQUE),
        "elastic surface stress at the peak torque": (peak / rigidity * moduli[-1] * radii[-1], STRESS),
        "elastic twist at the peak torque": (peak / rigidity * length, ANGLE),
    }
    rows += [
        [study.units.label(name, d), *in_units(study, x, d)] for name, (x, d) in figures.items() if math.isfinite(x)
    ]
    return Table("Section", ["value"], rows)


def shaft_tables(plan: Plan, found: dict[str, Array], stresses: bool = False) -> Iterator[Table]:
    """One shaft, as Archive.inspect gives it."""
    study = plan.study
    shaft, status, label = study.shaft, Status(int(found["status"])), study.units.label
    if plan.inputs:
        rows = [[label(key, x.dimension), *in_units(study, found[key], x.dimension)] for key, x in plan.inputs.items()]
        yield Table("Input", ["value"], rows)
    if isinstance(shaft, Shaft) and status is not Status.INVALID:
        yield _section_table(study, shaft, found)
    at = f" at step {found['failed_step']}" if found["failed_step"] >= 0 else ""
    rows = [["status", status.name.lower().replace("_", " ") + at]]
    rows += [
        [label(name, d), *in_units(study, found[name], d)] for name, d in QUANTITIES.items() if np.isfinite(found[name])
    ]
    yield Table("Result", ["value"], rows)
    steps = {"torque": (found["torque"], TORQUE), "twist": (found["twist"], ANGLE)}
    if plan.problem.is_line:
        steps |= {f"{end} reaction": (found["reaction"][:, k], TORQUE) for k, end in enumerate(("first", "far"))}
    shown = {name: (values[:_MOST_STEPS], dimension) for name, (values, dimension) in steps.items()}
    more = f" (the first {_MOST_STEPS} of {len(found['torque']):,})" if len(found["torque"]) > _MOST_STEPS else ""
    yield columns_table(study, f"Step{more}", range(_MOST_STEPS), shown)
    if status is not Status.OK:
        return
    if plan.problem.is_line:
        loaded, left = found["station_twist"][int(found["loaded_step"])], found["residual_station_twist"]
        yield columns_table(
            study, "Station", range(len(left)), {"loaded twist": (loaded, ANGLE), "residual twist": (left, ANGLE)}
        )
        torques = {"residual reaction": (found["residual_reaction"], TORQUE)}
        yield columns_table(study, "End", ("first", "far"), torques)
    layers = int(np.isfinite(found["layer_radius"][:, 0]).sum())
    faces = [f"{k} {face}" for k in range(layers) for face in ("inner", "outer")]
    states = ("loaded", "residual")
    place = f" at {study.units.text(float(found['critical_position']), LENGTH)}" if plan.problem.is_line else ""
    columns = {f"{state} stress": (found[f"layer_{state}_stress"], STRESS) for state in states}
    yield columns_table(study, f"Layer face{place}", faces, {"radius": (found["layer_radius"], LENGTH)} | columns)
    if layers > 1:
        columns = {f"{state} torque": (found[f"layer_{state}_torque"], TORQUE) for state in states}
        yield columns_table(study, "Layer", range(layers), columns)
    if stresses:
        columns = {f"{state} stress": (found[f"{state}_stress"], STRESS) for state in states}
        yield columns_table(
            study, "Point", range(len(found["radius"])), {"radius": (found["radius"], LENGTH)} | columns
        )
