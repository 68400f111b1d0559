"""Turns a CSV, TSV, whitespace-separated or xlsx file into rows of text cells, without yet asking what they mean."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from gputorsion.errors import InputError, choose
from gputorsion.files.text import decode, read_bytes

MOST_MEGABYTES = 1000
Row = tuple[int, list[str]]  # the line's number, and its cells
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]{3,}[!?]?(?:$|[\s,;]))|//)")  # but not a spreadsheet's #N/A or #DIV/0!
_LONE_NUMBER = re.compile(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*")
_OPENS_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')
_READINGS = re.compile(r'(?:^|[,;\t])\s*"?[-+]?[.\d]')
_MOST_WRAPS = 100
_WORD = re.compile(r'"[^"]*"|\[[^\]]*\]|\([^)]*\)|(?:[^\s\[(]|\[[^\]]*\]|\([^)]*\))+|\S+')


class Grid(NamedTuple):
    name: str
    delimiter: str  # " " for any white space, "" for a workbook
    rows: Callable[[], Iterator[Row]]


def is_comment(cells: list[str]) -> bool:
    return bool(_COMMENT.match(cells[0]))


def _delimiter(lines: list[str]) -> str:
    """Judged from the last lines with digits, since titles and metadata come first."""
    sample = [line for line in lines[-400:] if re.search(r"\d", line) and not _COMMENT.match(line)]
    sample = [re.sub(r'"[^"]*"', "0", line) for line in sample[-max(1, len(sample) // 2) :]]
    numbers = [line for line in sample if not re.search(r"[A-CF-Za-cf-z]", line)] or sample
    for delimiter in ";\t|":
        if 2 * sum(delimiter in (line.strip() or line) for line in numbers) > len(numbers):
            return delimiter
    if not any("," in line for line in numbers) or all(
        re.fullmatch(r"[-+\d,eE\s]*\d\s+[-+]?\d[-+\d,eE\s]*", x) for x in numbers
    ):
        return " "
    # One column of decimal commas has a heading without a comma.
    heading = ""
    for line in lines[:1000]:
        if _LONE_NUMBER.fullmatch(line) and "," in line:
            break
        heading = line if line.strip() else heading
    single = all(map(_LONE_NUMBER.fullmatch, numbers))
    return " " if single and heading and "," not in heading else ","


def _unwrap(lines: list[str]) -> None:
    """Joins a row whose quoted cells hold line breaks. The lines it took are left blank, so later ones keep count."""
    for k, line in enumerate(lines):
        if line.count('"') % 2 and _OPENS_QUOTE.search(line):
            for end in range(k + 1, min(k + _MOST_WRAPS, len(lines))):
                if _READINGS.search(lines[end]):  # a stray quote must never swallow data
                    break
                if not (line := f"{line} {lines[end]}").count('"') % 2:
                    lines[k : end + 1] = [line, *[""] * (end - k)]
                    break


def _text_grid(name: str, text: str) -> Grid:
    lines = text.split("\n")
    if '"' in text:
        _unwrap(lines)
    if stated := re.fullmatch(r'"?sep=([,;\t|])"?', lines[0], re.IGNORECASE):
        lines[0] = ""
    delimiter = stated[1] if stated else _delimiter(lines)

    def rows() -> Iterator[Row]:
        for number, line in enumerate(lines, 1):
            if len(line) > 100_000:
                raise InputError(f"{name}, line {number}", "is over 100,000 characters long; give one row a line")
            if delimiter == " ":
                special = "[" in line or "(" in line or '"' in line
                yield number, [word.strip('"') for word in _WORD.findall(line)] if special else line.split()
            elif '"' in line:
                yield number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            else:
                yield number, line.split(delimiter)

    return Grid(name, delimiter, rows)


def _cell_text(cell: Any) -> str:
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return f"{cell.value * 100:.15e}%"  # as it is shown, whatever the heading says
        return f"{cell.value:.17e}"
    return "" if cell.value is None else " ".join(str(cell.value).split())


def _workbook_sheets(content: bytes, cached: bool) -> dict[str, list[list[str]]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
    return {sheet.title: [[_cell_text(cell) for cell in row] for row in sheet.iter_rows()] for sheet in book.worksheets}


def _workbook_grids(name: str, content: bytes, sheet: str | None) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(member.file_size for member in archive.infolist()) > MOST_MEGABYTES << 20:
                raise ValueError(f"it unpacks to over {MOST_MEGABYTES} MB")
            sheets = _workbook_sheets(content, cached=False)
            if any(cell.startswith("=") for rows in sheets.values() for row in rows for cell in row):
                # A formula that was never calculated stays as text, so that it is reported and not skipped.
                for title, rows in _workbook_sheets(content, cached=True).items():
                    for row, values in zip(sheets[title], rows, strict=True):
                        row[:] = [value or formula for formula, value in zip(row, values, strict=True)]
    except Exception as error:  # a damaged workbook fails anywhere in zipfile, the XML parser or openpyxl
        raise InputError(name, f"is not a readable xlsx workbook ({error}); save it again, or as CSV") from None

    def grid(title: str) -> Grid:
        width = max(map(len, sheets[title]), default=0)
        padded = [row + [""] * (width - len(row)) for row in sheets[title]]
        return Grid(f"{name}, sheet {title}", "", lambda: enumerate(padded, 1))

    return [grid(title) for title in ([choose("sheet", sheet, sheets)] if sheet else sheets)]


def read_grids(path: Path, sheet: str | None = None) -> list[Grid]:
    """One grid for a text file, and one for each sheet of a workbook."""
    content = read_bytes(path, MOST_MEGABYTES)
    if content.startswith(b"PK\x03\x04"):
        return _workbook_grids(str(path), content, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(str(path), "is an old or encrypted Excel file; save it as xlsx or CSV")
    if sheet:
        raise InputError("sheet", f"{path} is not a workbook; remove it")
    return [_text_grid(str(path), decode(content, str(path)))]
