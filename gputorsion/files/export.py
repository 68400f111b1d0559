"""An archive's inputs and results as CSV, a run of shafts at a time."""

import csv
from pathlib import Path

import numpy as np

from gputorsion.files.archive import Archive
from gputorsion.files.text import new_file
from gputorsion.model.results import dimension_of
from gputorsion.model.units import SI, Dimension

_ROWS = 1 << 15


def export_csv(archive: Archive, path: Path, force: bool) -> None:
    """In SI units, with every digit. A failed shaft's cells are empty.

    Users' text reaches the file only inside a dotted key, after a fixed word, so no cell can start a formula.
    """
    study = archive.study
    names = list(archive.per_shaft(slice(0)))
    dimensions = [study.inputs[name].dimension if name in study.inputs else dimension_of(name) for name in names]
    heading = [
        name if d is Dimension.NUMBER else f"{name} [{SI[d]}]" for name, d in zip(names, dimensions, strict=True)
    ]
    with new_file(path, force) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        # A spreadsheet set to semicolons would split an unquoted name there, and might find a formula after it.
        plain = all(name.replace(".", "_").replace("[", "").replace("]", "").isidentifier() for name in names)
        csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_MINIMAL if plain else csv.QUOTE_ALL).writerow(
            ["shaft", *heading]
        )
        for first in range(0, study.shafts, _ROWS):
            columns = list(archive.per_shaft(slice(first, first + _ROWS)).values())
            texts = [map(repr, column.tolist()) for column in (np.arange(len(columns[0])) + first, *columns)]
            file.write("\n".join(map(",".join, zip(*texts, strict=True))).replace("nan", "") + "\n")
