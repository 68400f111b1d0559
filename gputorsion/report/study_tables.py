"""A whole study as tables of text."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gputorsion.files.archive import Archive
from gputorsion.model.distributions import Distribution
from gputorsion.model.results import QUANTITIES, TORQUE, Status
from gputorsion.model.study import Study
from gputorsion.report.cells import Table, in_units, number
from gputorsion.report.shaft_tables import shaft_tables
from gputorsion.study.plan import Plan


def probability_table(study: Study, probabilities: dict[str, dict[str, float]]) -> Table:
    meanings = {
        limit.name: f" ({f'|{limit.quantity}|' if limit.absolute else limit.quantity} {'>' if limit.above else '<'} "
        f"{study.units.text(limit.threshold, QUANTITIES[limit.quantity])})"
        for limit in study.limits
    }
    rows = [
        [name + meanings.get(name, ""), *(number(p, 4) for p in found.values())]
        for name, found in probabilities.items()
    ]
    return Table("Probability", ["estimate", "95 % low", "95 % high"], rows)


def _study_tables(study: Study, summary: dict[str, Any]) -> Iterator[Table]:
    rows = []
    for name, q in summary["quantities"].items():
        figures = [q["mean"], q["std"], q["min"], *(q["quantiles"][p] for p in ("0.01", "0.5", "0.99")), q["max"]]
        rows.append([study.units.label(name, QUANTITIES[name]), *in_units(study, figures, QUANTITIES[name])])
    yield Table("Shafts with status ok", ["mean", "std", "min", "1 %", "median", "99 %", "max"], rows)
    yield probability_table(study, summary["probabilities"])
    counts = summary["counts"]
    yield Table(
        "Status", ["shafts"], [[s.name.lower().replace("_", " "), f"{counts[s.name.lower()]:,}"] for s in Status]
    )


def result_tables(archive: Archive) -> list[Table]:
    study, summary = archive.study, archive.summary()
    if study.shafts > 1:
        return list(_study_tables(study, summary))
    broken = [[x.name, "yes" if summary["probabilities"][x.name]["estimate"] else "no"] for x in study.limits]
    return [*shaft_tables(archive.plan, archive.inspect(0)), *[Table("Limit", ["broken"], broken)] * bool(broken)]


def input_table(plan: Plan) -> Table:
    study, rows = plan.study, []
    for key, column in plan.inputs.items():
        source = column.source
        kind = (
            source.family.name.lower().replace("_", " ") if isinstance(source, Distribution) else "one for each shaft"
        )
        centre = source.centre if isinstance(source, Distribution) else np.median(source)
        rows.append([study.units.label(key, column.dimension), kind, *in_units(study, centre, column.dimension)])
    return Table("Input", ["distribution", "typical value"], rows)


def provenance(archive: Archive) -> list[str]:
    facts, study, error = archive.attributes, archive.study, archive.summary()["discretisation_error"]
    drawn = f", {study.sampling} sampling, seed {study.seed}" if archive.plan.inputs or study.history.cycles else ""
    accuracy = f"; discretisation error about {error:.0e} of the peak" if archive.plan.problem.is_discretised else ""
    shafts = f"{study.shafts:,} shaft{'s' * (study.shafts > 1)}"
    return [
        f"{shafts}{drawn}; {facts['method']} method in {facts['precision']}{accuracy}",
        f"Back end {facts['backend']} on {facts['device']} ({facts.get('backend_reason')})",
    ]


def reliability_tables(plan: Plan, found: dict[str, Any]) -> Iterator[Table]:
    study = plan.study
    table = probability_table(study, found["probabilities"])
    for name, row in zip(found["probabilities"], table.rows, strict=True):
        row[1] = "not reached" if name in found["unresolved"] else row[1]
    yield table
    if (points := found["most_likely"]) and (keys := next(iter(points.values()))["inputs"]):
        cycles = study.history.cycles
        dimensions = dict.fromkeys(keys, cycles.dimension if cycles else TORQUE)
        dimensions |= {key: column.dimension for key, column in plan.inputs.items()}
        rows = [
            ["standard deviations from the median shaft", *(number(point["distance"], 3) for point in points.values())]
        ]
        for key, dimension in dimensions.items():
            values = [point["inputs"][key] for point in points.values()]
            rows.append([study.units.label(key, dimension), *in_units(study, values, dimension)])
        yield Table("Most likely failing shaft", list(points), rows)


def sensitivity_tables(found: dict[str, Any]) -> Iterator[Table]:
    for name, indices in found.items():
        rows = []
        for key in sorted(indices["total"], key=lambda key: -indices["total"][key]):
            pairs = ((indices[order][key], indices[f"{order}_interval"][key][1]) for order in ("first", "total"))
            rows.append([key, *(f"{round(value, 3) + 0.0:.3f} ± {high - value:.3f}" for value, high in pairs)])
        yield Table(name, ["first order", "total"], rows)
