"""Results as tables of text, in the scenario's own units."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gputorsion.files.archive import Archive
from gputorsion.files.text import printable
from gputorsion.model import handbook
from gputorsion.model.distributions import Distribution
from gputorsion.model.geometry import Shaft
from gputorsion.model.laws import ROOT3, Chaboche, Law, RambergOsgood, Tabulated
from gputorsion.model.results import ANGLE, LENGTH, QUANTITIES, STRESS, TORQUE, Status
from gputorsion.model.units import Dimension, parse_unit
from gputorsion.model.values import Array, Input, Value, evaluate
from gputorsion.study.plan import Study

_MOST_STEPS = 24


class Table(NamedTuple):
    title: str
    heading: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        rows = [[printable(cell) for cell in row] for row in [[self.title, *self.heading], *self.rows]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        aligned = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
        return "\n".join("  ".join(row).rstrip() for row in aligned)


def _number(value: float, digits: int = 5) -> str:
    return f"{value + 0.0:.{digits}g}" if math.isfinite(value) else "-"


def _in_units(study: Study, values: Any, dimension: Dimension) -> list[str]:
    return [_number(value / study.units[dimension].factor) for value in np.ravel(values)]


def probability_table(study: Study, probabilities: dict[str, dict[str, float]]) -> Table:
    meanings = {
        limit.name: f" ({f'|{limit.quantity}|' if limit.absolute else limit.quantity} {'>' if limit.above else '<'} "
        f"{study.units.text(limit.threshold, QUANTITIES[limit.quantity])})"
        for limit in study.limits
    }
    rows = [
        [name + meanings.get(name, ""), *(_number(p, 4) for p in found.values())]
        for name, found in probabilities.items()
    ]
    return Table("Probability", ["estimate", "95 % low", "95 % high"], rows)


def _study_tables(study: Study, summary: dict[str, Any]) -> Iterator[Table]:
    rows = []
    for name, q in summary["quantities"].items():
        figures = [q["mean"], q["std"], q["min"], *(q["quantiles"][p] for p in ("0.01", "0.5", "0.99")), q["max"]]
        rows.append([study.units.label(name, QUANTITIES[name]), *_in_units(study, figures, QUANTITIES[name])])
    yield Table("Shafts with status ok", ["mean", "std", "min", "1 %", "median", "99 %", "max"], rows)
    yield probability_table(study, summary["probabilities"])
    counts = summary["counts"]
    yield Table(
        "Status", ["shafts"], [[s.name.lower().replace("_", " "), f"{counts[s.name.lower()]:,}"] for s in Status]
    )


def _modulus_and_yield(law: Law, value: Any) -> tuple[float, float]:
    if isinstance(law, Tabulated):
        return value(law.stress[0]) / value(law.strain[0]), value(law.stress[0])
    modulus = value(vars(law)["shear_modulus"])
    if isinstance(law, RambergOsgood):
        return modulus, value(law.K) * value(law.offset) ** value(law.n)
    if isinstance(law, Chaboche):
        return modulus, value(law.yield_strength) / ROOT3
    return modulus, value(vars(law).get("shear_yield", math.inf))


def _section_table(study: Study, shaft: Shaft, found: dict[str, Array]) -> Table:
    """The figures of a hand calculation."""

    def value(number: Value) -> float:
        return float(evaluate(number, lambda column: found[column.key] if isinstance(column, Input) else column))

    radii = np.array([value(ends[0]) for ends in (shaft.inner_radii, *(layer.outer_radii for layer in shaft.layers))])
    moduli, strengths = np.transpose([_modulus_and_yield(layer.material, value) for layer in shaft.layers])
    walls, length = {"outer_radius": radii[1:], "inner_radius": radii[:-1]}, value(shaft.length)
    rigidity = handbook.rigidity(shear_modulus=moduli, **walls).sum()
    yield_rate, peak = (strengths / moduli / radii[1:]).min(), float(found["peak_torque"])
    size, torque = study.units[LENGTH], study.units[TORQUE]
    arm = parse_unit("", torque.symbol.partition("·")[2], [LENGTH])
    rows = [
        [f"polar moment J [{size.symbol}⁴]", _number(handbook.polar_moment(**walls).sum() / size.factor**4)],
        [f"rigidity GJ [{torque.symbol}²]", _number(rigidity / torque.factor / arm.factor)],
        [f"stiffness GJ/L [{torque.symbol}/rad]", _number(rigidity / length / torque.factor)],
    ]
    figures = {
        "yield torque": (rigidity * yield_rate, TORQUE),
        "twist at yield": (yield_rate * length, ANGLE),
        "plastic torque, without hardening": (handbook.plastic_torque(shear_yield=strengths, **walls).sum(), TORQUE),
        "elastic surface stress at the peak torque": (peak / rigidity * moduli[-1] * radii[-1], STRESS),
        "elastic twist at the peak torque": (peak / rigidity * length, ANGLE),
    }
    rows += [
        [study.units.label(name, d), *_in_units(study, x, d)] for name, (x, d) in figures.items() if math.isfinite(x)
    ]
    return Table("Section", ["value"], rows)


def _columns(study: Study, title: str, names: Any, columns: dict[str, tuple[Any, Dimension]]) -> Table:
    cells = [_in_units(study, values, dimension) for values, dimension in columns.values()]
    heading = [study.units.label(name, dimension) for name, (_, dimension) in columns.items()]
    return Table(title, heading, [[str(name), *row] for name, *row in zip(names, *cells, strict=False)])


def shaft_tables(study: Study, found: dict[str, Array], stresses: bool = False) -> Iterator[Table]:
    """One shaft, as Archive.inspect gives it."""
    shaft, status, label = study.problem.shaft, Status(int(found["status"])), study.units.label
    if study.inputs:
        rows = [
            [label(key, x.dimension), *_in_units(study, found[key], x.dimension)] for key, x in study.inputs.items()
        ]
        yield Table("Input", ["value"], rows)
    if isinstance(shaft, Shaft) and status is not Status.INVALID:
        yield _section_table(study, shaft, found)
    at = f" at step {found['failed_step']}" if found["failed_step"] >= 0 else ""
    rows = [["status", status.name.lower().replace("_", " ") + at]]
    rows += [
        [label(name, d), *_in_units(study, found[name], d)]
        for name, d in QUANTITIES.items()
        if np.isfinite(found[name])
    ]
    yield Table("Result", ["value"], rows)
    steps = {"torque": (found["torque"], TORQUE), "twist": (found["twist"], ANGLE)}
    if study.problem.is_line:
        steps |= {f"{end} reaction": (found["reaction"][:, k], TORQUE) for k, end in enumerate(("first", "far"))}
    shown = {name: (values[:_MOST_STEPS], dimension) for name, (values, dimension) in steps.items()}
    more = f" (the first {_MOST_STEPS} of {len(found['torque']):,})" if len(found["torque"]) > _MOST_STEPS else ""
    yield _columns(study, f"Step{more}", range(_MOST_STEPS), shown)
    if status is not Status.OK:
        return
    if study.problem.is_line:
        loaded, left = found["station_twist"][int(found["loaded_step"])], found["residual_station_twist"]
        yield _columns(
            study, "Station", range(len(left)), {"loaded twist": (loaded, ANGLE), "residual twist": (left, ANGLE)}
        )
        torques = {"residual reaction": (found["residual_reaction"], TORQUE)}
        yield _columns(study, "End", ("first", "far"), torques)
    layers = int(np.isfinite(found["layer_radius"][:, 0]).sum())
    faces = [f"{k} {face}" for k in range(layers) for face in ("inner", "outer")]
    states = ("loaded", "residual")
    place = f" at {study.units.text(float(found['critical_position']), LENGTH)}" if study.problem.is_line else ""
    columns = {f"{state} stress": (found[f"layer_{state}_stress"], STRESS) for state in states}
    yield _columns(study, f"Layer face{place}", faces, {"radius": (found["layer_radius"], LENGTH)} | columns)
    if layers > 1:
        columns = {f"{state} torque": (found[f"layer_{state}_torque"], TORQUE) for state in states}
        yield _columns(study, "Layer", range(layers), columns)
    if stresses:
        columns = {f"{state} stress": (found[f"{state}_stress"], STRESS) for state in states}
        yield _columns(study, "Point", range(len(found["radius"])), {"radius": (found["radius"], LENGTH)} | columns)


def result_tables(archive: Archive) -> list[Table]:
    study, summary = archive.study, archive.summary()
    if study.shafts > 1:
        return list(_study_tables(study, summary))
    broken = [[x.name, "yes" if summary["probabilities"][x.name]["estimate"] else "no"] for x in study.limits]
    return [*shaft_tables(study, archive.inspect(0)), *[Table("Limit", ["broken"], broken)] * bool(broken)]


def input_table(study: Study) -> Table:
    rows = []
    for key, column in study.inputs.items():
        source = column.source
        kind = (
            source.family.name.lower().replace("_", " ") if isinstance(source, Distribution) else "one for each shaft"
        )
        centre = source.centre if isinstance(source, Distribution) else np.median(source)
        rows.append([study.units.label(key, column.dimension), kind, *_in_units(study, centre, column.dimension)])
    return Table("Input", ["distribution", "typical value"], rows)


def provenance(archive: Archive) -> list[str]:
    facts, study, error = archive.attributes, archive.study, archive.summary()["discretisation_error"]
    drawn = f", {study.sampling} sampling, seed {study.seed}" if study.inputs or study.problem.history.cycles else ""
    accuracy = f"; discretisation error about {error:.0e} of the peak" if study.problem.is_discretised else ""
    shafts = f"{study.shafts:,} shaft{'s' * (study.shafts > 1)}"
    return [
        f"{shafts}{drawn}; {facts['method']} method in {facts['precision']}{accuracy}",
        f"Back end {facts['backend']} on {facts['device']} ({facts.get('backend_reason')})",
    ]


def reliability_tables(study: Study, found: dict[str, Any]) -> Iterator[Table]:
    yield probability_table(study, found["probabilities"])
    if (points := found["most_likely"]) and (keys := next(iter(points.values()))["inputs"]):
        cycles = study.problem.history.cycles
        dimensions = dict.fromkeys(keys, cycles.dimension if cycles else TORQUE)
        dimensions |= {key: column.dimension for key, column in study.inputs.items()}
        rows = [
            ["standard deviations from the median shaft", *(_number(point["distance"], 3) for point in points.values())]
        ]
        for key, dimension in dimensions.items():
            values = [point["inputs"][key] for point in points.values()]
            rows.append([study.units.label(key, dimension), *_in_units(study, values, dimension)])
        yield Table("Most likely failing shaft", list(points), rows)


def sensitivity_tables(found: dict[str, Any]) -> Iterator[Table]:
    for name, indices in found.items():
        rows = []
        for key in sorted(indices["total"], key=lambda key: -indices["total"][key]):
            pairs = ((indices[order][key], indices[f"{order}_interval"][key][1]) for order in ("first", "total"))
            rows.append([key, *(f"{round(value, 3) + 0.0:.3f} ± {high - value:.3f}" for value, high in pairs)])
        yield Table(name, ["first order", "total"], rows)
