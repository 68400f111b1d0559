"""An archive's inputs and results as a table, a run of shafts at a time."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gputorsion.errors import InputError
from gputorsion.files.archive import Archive
from gputorsion.files.outputs import format_of, new_file
from gputorsion.model.results import RESULTS
from gputorsion.model.units import SI, Dimension
from gputorsion.model.values import Array

_ROWS = 1 << 15
_SHEET_ROWS = (1 << 20) - 1


def _heading(archive: Archive) -> dict[str, str]:
    """Users' text reaches it only inside a dotted key, after a fixed word, so no cell can start a formula."""
    inputs, heading = archive.plan.inputs, {"shaft": "shaft"}
    for name in archive.per_shaft(slice(0)):
        dimension = (inputs.get(name) or RESULTS[name]).dimension
        heading[name] = name if dimension is Dimension.NUMBER else f"{name} [{SI[dimension]}]"
    return heading


def _runs(archive: Archive) -> Iterator[list[Array]]:
    for first in range(0, archive.study.shafts, _ROWS):
        columns = list(archive.per_shaft(slice(first, first + _ROWS)).values())
        yield [np.arange(len(columns[0])) + first, *columns]


def _write_text(archive: Archive, heading: dict[str, str], path: Path, delimiter: str) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        # A spreadsheet set to semicolons would split an unquoted name there, and might find a formula after it.
        plain = all(name.replace(".", "_").replace("[", "").replace("]", "").isidentifier() for name in heading)
        quoting = csv.QUOTE_MINIMAL if plain else csv.QUOTE_ALL
        csv.writer(file, delimiter=delimiter, lineterminator="\n", quoting=quoting).writerow(heading.values())  # type: ignore[arg-type]
        for columns in _runs(archive):
            texts = [map(repr, column.tolist()) for column in columns]
            file.write("\n".join(map(delimiter.join, zip(*texts, strict=True))).replace("nan", "") + "\n")


def _write_workbook(archive: Archive, heading: dict[str, str], path: Path) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Shafts")
    sheet.freeze_panes = "B2"
    sheet.append(list(heading.values()))
    for columns in _runs(archive):
        for row in zip(*(np.where(np.isfinite(x), x.astype(object), None).tolist() for x in columns), strict=True):  # type: ignore[call-overload]
            sheet.append(row)
    book.save(path)


def export_table(archive: Archive, path: Path, force: bool) -> None:
    """In SI units. Text keeps every digit, and a workbook sixteen. A failed shaft's cells are empty."""
    kind, heading = format_of(path, ("csv", "tsv", "xlsx")), _heading(archive)
    if kind == "xlsx" and archive.study.shafts > _SHEET_ROWS:
        raise InputError(str(path), f"a sheet has room for {_SHEET_ROWS:,} shafts; export to a .csv file")
    with new_file(path, force) as draft:
        if kind == "xlsx":
            _write_workbook(archive, heading, draft)
        else:
            _write_text(archive, heading, draft, "\t" if kind == "tsv" else ",")
