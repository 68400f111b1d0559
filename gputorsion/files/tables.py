"""The one reader of users' tables: finds the heading, the columns wanted and their units, and reads them in SI.

Lines above the heading are skipped. Below it, every line is data, blank or a comment; anything else is an error.
"""

import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gputorsion.errors import InputError, quoted, suggest
from gputorsion.files.grid import Grid, Row, is_comment, read_grids
from gputorsion.files.numerals import is_numeral, parse_numerals
from gputorsion.model.units import Dimension, Unit, find_unit, parse_unit
from gputorsion.model.values import Array

_PREAMBLE_ROWS = 2000
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_KEYWORDS = {
    Dimension.TORQUE: "torque|moment|tq",
    Dimension.ANGLE: "angle|twist|rotation|winkel",
    Dimension.STRESS: "stress|tau|τ",
    Dimension.NUMBER: "strain|gamma|γ|factor",
}


@dataclass(frozen=True)
class Wanted:
    """A column, by name, by number from 1, or else the only one of the first dimension that has any.

    `key` is how the user would choose it.
    """

    key: str
    dimensions: tuple[Dimension, ...]
    column: str | int | None = None
    unit: str | None = None


class Column(NamedTuple):
    values: Array
    unit: Unit


class Heading(NamedTuple):
    full: str
    name: str
    unit: str


class Block(NamedTuple):
    """A run of rows with numbers, and the rows of text just above it."""

    above: list[Row]
    rows: list[Row]


def _known(unit: str) -> bool:
    return any(find_unit(unit, dimension) for dimension in Dimension)


def _heading(cell: str, below: str) -> Heading:
    full = " ".join(cell.split())[:200]
    if match := _BRACKETED.fullmatch(full):
        name, unit = match[1], match[2] or match[3] or ""
    else:
        match = re.fullmatch(r"([^\W\d_]+)(?: in | ?[/_,] ?| )(\D.*)", full)  # Torque/Nm, torque_kNm, Torque in Nm
        name, unit = (match[1], match[2]) if match and _known(match[2]) else (full, "")
    return Heading(full, name, below.strip().strip("[]()").strip() or unit)


def _is_blank(cells: list[str]) -> bool:
    text = "".join(cells).strip()
    return not text or (len(text) > 2 * len(cells) and not text.strip("-=_ "))


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((k + 1 for k, cell in enumerate(cells) if cell.strip()), default=0)]


def _blocks(grid: Grid) -> list[Block]:
    blocks: list[Block] = []
    above: list[Row] = []
    for number, cells in islice((row for row in grid.rows() if not _is_blank(row[1])), _PREAMBLE_ROWS):
        if is_comment(cells):
            cells = [cells[0].lstrip("#/ "), *cells[1:]]
            above.append((number, cells[1:] if grid.delimiter == " " and not cells[0] else cells))
        elif not any(map(is_numeral, cells)) or _is_unit_row(cells, above):
            above.append((number, cells))
        elif above or not blocks:
            blocks.append(Block(above, [(number, cells)]))
            above = []
        else:
            blocks[-1].rows.append((number, cells))
    return blocks


def _is_unit_row(cells: list[str], above: Sequence[Row]) -> bool:
    """Units, bracketed or bare, and nothing else that looks like a name or a reading."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if not above or not filled or any(is_numeral(cell) and cell != "1" for cell in filled):
        return False
    if all(cell[0] in "[(" for cell in filled[1:] or filled):
        return True
    bare = [cell.strip("[]()") for cell in filled]
    return any(_known(cell) and cell not in "1-" for cell in bare) and all(len(cell) <= 12 for cell in bare)


def _join_words(words: list[str], width: int) -> list[str]:
    """Headings that white space has split, such as `Torque [N m]`, put together again."""
    if width == 1:
        return [" ".join(words)]
    joined: list[str] = []
    for word in words:
        if joined and word[:1] in ("[", "(") and len(words) > width:
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    if len(joined) > width == sum(word[-1:] in ("]", ")") for word in joined):
        return [name.strip() for name in re.findall(r".*?[\])]", " ".join(joined))]
    return joined


def _headings(grid: Grid, block: Block) -> tuple[list[Heading], int]:
    """The headings of a block, or nameless ones, and the line that they are on."""
    width, above = len(_trimmed(block.rows[0][1])), block.above
    if grid.delimiter == " ":
        above = [(number, _join_words(cells, width)) for number, cells in above]
    units = above[-1][1] if above and _is_unit_row(above[-1][1], above[:-1]) else []
    above = above[:-1] if units else above
    if not above or (grid.delimiter == " " and len(above[-1][1]) != width):
        return [Heading("", "", "")] * width, 0
    number, names = above[-1]
    if grid.delimiter == " " and units and len(units) != width:
        raise InputError(f"{grid.name}, line {block.above[-1][0]}", "has not one unit for each column; bracket each")
    names = _trimmed(names)
    return [_heading(name, unit) for name, unit in zip(names, [*units, *[""] * len(names)], strict=False)], number


def _matches(headings: Sequence[Heading], wanted: Wanted) -> list[int]:
    if isinstance(wanted.column, int):
        return [wanted.column - 1] * (wanted.column <= len(headings))
    if wanted.column is not None:
        asked = " ".join(wanted.column.split()).casefold()
        spellings = [(h.full, h.name, f"{h.name} [{h.unit}]", f"{h.name} ({h.unit})") for h in headings]
        return [k for k, names in enumerate(spellings) if asked in map(str.casefold, names)]
    for dimension in wanted.dimensions:
        named = [bool(re.search(_KEYWORDS.get(dimension, "$^"), h.name, re.IGNORECASE)) for h in headings]
        found = [
            k
            for k, h in enumerate(headings)
            if (find_unit(h.unit, dimension) and h.unit not in ("-", "1"))
            or (named[k] and not _known(h.unit.strip("-1")))
        ]
        if found:
            return found
    return [0] * (
        len(headings) == 1 and (bool(wanted.unit) or Dimension.NUMBER in wanted.dimensions or not headings[0].unit)
    )


def _offers(grid: Grid, block: Block, wanted: Sequence[Wanted]) -> bool:
    headings = _headings(grid, block)[0]
    return all(
        any(is_numeral(cells[k]) for k in _matches(headings, one) for _, cells in block.rows[:50] if k < len(cells))
        for one in wanted
    )


def _find_block(grid: Grid, wanted: Sequence[Wanted]) -> Block | None:
    offering = [block for block in _blocks(grid) if _offers(grid, block, wanted)]

    def is_metadata(block: Block) -> bool:
        """A row or two of figures about the test, above a table with a heading of its own."""
        later, own = _headings(grid, offering[-1])[0], _headings(grid, block)[0]
        labelled = not is_numeral(block.rows[0][1][0]) and is_numeral(offering[-1].rows[0][1][0])
        return later != own and any(_known(h.unit) for h in later) and (len(block.rows) <= 2 or labelled)

    return next((block for block in offering if not is_metadata(block)), None)


def _listing(headings: Sequence[Heading]) -> str:
    return ", ".join(quoted(h.full) if h.full else str(k + 1) for k, h in islice(enumerate(headings), 40))


def _explain_absence(grid: Grid, wanted: Sequence[Wanted]) -> InputError:
    blocks = _blocks(grid)
    if not blocks:
        return InputError(grid.name, "has no rows of plain numbers; give a heading and then one reading on each line")
    block = max(reversed(blocks), key=lambda block: len(block.rows))
    headings, line = _headings(grid, block)
    missing = next(one for one in wanted if not _offers(grid, block, [one]))
    if _matches(headings, missing):
        return InputError(f"{grid.name}, line {block.rows[0][0]}", "the column holds no number here; correct the row")
    for number, cells in block.above[:-1]:
        if len(cells) >= len(headings) and _matches([_heading(cell, "") for cell in cells], missing) and line > number:
            return InputError(
                f"{grid.name}, line {line}", f"is neither units nor numbers under line {number}; remove it"
            )
    where = f"{grid.name}, line {line or block.rows[0][0]}"
    if isinstance(missing.column, str) and line:
        remedy = suggest(missing.column, [h.name for h in headings if h.name])
        return InputError(where, f"has no column {quoted(missing.column)}; {remedy}")
    remedy = f"set {missing.key} to one of {_listing(headings)}"
    return InputError(where, f"no heading shows which column holds the {missing.dimensions[0]}; {remedy}")


def _unit(heading: Heading, wanted: Wanted, where: str) -> Unit:
    unit_key = wanted.key.replace("column", "unit")
    given = parse_unit(unit_key, wanted.unit, wanted.dimensions) if wanted.unit is not None else None
    if given and not _known(heading.unit.strip("-")):
        return given
    if not heading.unit and Dimension.NUMBER not in wanted.dimensions:
        raise InputError(
            where, f"the column {quoted(heading.full)} has no unit; put one in its heading, or set {unit_key}"
        )
    stated = parse_unit(where, heading.unit, wanted.dimensions)
    if given and (given.dimension, given.factor) != (stated.dimension, stated.factor):
        raise InputError(unit_key, f"is {given.symbol}, but {where} says {stated.symbol}; remove or correct it")
    return stated


def _data_rows(grid: Grid, first_line: int, width: int) -> Iterator[Row]:
    for number, cells in grid.rows():
        if number < first_line or not cells:
            continue
        if not cells[0].lstrip()[:1].isdigit() and (_is_blank(cells) or is_comment(cells)):
            continue
        if len(cells) < width or (len(cells) > width and "".join(cells[width:]).strip()):
            problem = f"has {len(_trimmed(cells))} cells where the table has {width} columns"
            raise InputError(f"{grid.name}, line {number}", f"{problem}; check its separators, or remove it")
        yield number, cells


def _read_block(grid: Grid, block: Block, wanted: Sequence[Wanted]) -> list[Column]:
    headings, line = _headings(grid, block)
    where, chosen = f"{grid.name}, line {line or block.rows[0][0]}", []
    for one in wanted:
        found = _matches(headings, one)
        if len(found) > 1:
            listed = ", ".join(f"{quoted(headings[k].name)} (column {k + 1})" for k in found[:40])
            raise InputError(where, f"several columns would do: {listed}; set {one.key} to a name or a number")
        chosen.append(found[0])
    lines = array("q")
    picked: list[list[str]] = [[] for _ in chosen]
    appends = [(k, texts.append) for k, texts in zip(chosen, picked, strict=True)]
    for number, cells in _data_rows(grid, block.rows[0][0], len(headings)):
        lines.append(number)
        for k, append in appends:
            append(cells[k].strip())
    others = [cell.strip() for _, cells in block.rows[:500] for cell in cells]
    columns = []
    for one, k, texts in zip(wanted, chosen, picked, strict=True):
        heading = headings[k]
        if all(text.endswith("%") for text in texts):
            heading, texts = heading._replace(unit="%"), [text[:-1].rstrip() for text in texts]
        unit = _unit(heading, one, where)
        columns.append(Column(parse_numerals(texts, lines, grid.name, grid.delimiter, others) * unit.factor, unit))
    return columns


def read_columns(path: Path, wanted: Sequence[Wanted], sheet: str | None = None) -> list[Column]:
    grids = read_grids(path, sheet)
    found = [(grid, block) for grid in grids if (block := _find_block(grid, wanted))]
    if len(found) > 1:
        raise InputError(str(path), f"several sheets would do: {'; '.join(g.name for g, _ in found)}; set sheet")
    if not found:
        if not grids:
            raise InputError(str(path), "has no worksheet; save the table in one")
        raise _explain_absence(max(grids, key=lambda grid: sum(len(b.rows) for b in _blocks(grid))), wanted)
    return _read_block(*found[0], wanted)
