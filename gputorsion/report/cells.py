"""A table of text, and numbers for its cells in the scenario's own units."""

import math
from typing import Any, NamedTuple

import numpy as np

from gputorsion.errors import printable
from gputorsion.model.study import Study
from gputorsion.model.units import Dimension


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


def number(value: float, digits: int = 5) -> str:
    return f"{value + 0.0:.{digits}g}" if math.isfinite(value) else "-"


def in_units(study: Study, values: Any, dimension: Dimension) -> list[str]:
    return [number(value / study.units[dimension].factor) for value in np.ravel(values)]


def columns_table(study: Study, title: str, names: Any, columns: dict[str, tuple[Any, Dimension]]) -> Table:
    cells = [in_units(study, values, dimension) for values, dimension in columns.values()]
    heading = [study.units.label(name, dimension) for name, (_, dimension) in columns.items()]
    return Table(title, heading, [[str(name), *row] for name, *row in zip(names, *cells, strict=False)])
