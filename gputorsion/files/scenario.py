"""A scenario file as a Study. docs/scenario.md lists the keys."""

import hashlib
import json
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gputorsion.errors import InputError, quoted
from gputorsion.files.keys import Keys
from gputorsion.files.quantities import Quantities
from gputorsion.files.scenario_load import read_history
from gputorsion.files.scenario_shaft import ShaftReader
from gputorsion.files.tables import Column
from gputorsion.files.text import PathLike, decode, read_bytes
from gputorsion.model.geometry import Line
from gputorsion.model.results import QUANTITIES
from gputorsion.model.study import (
    DESIGNS,
    METHODS,
    MOST_LIMITS,
    MOST_SHAFTS,
    SLICES,
    Correlation,
    Limit,
    Settings,
    Study,
)
from gputorsion.model.values import whole_number
from gputorsion.study.plan import Plan

MOST_MEGABYTES = 16
_TOP = ("title", "shaft", "material", "materials", "load", "study", "solver", "output", "limit", "correlation")


@dataclass(frozen=True)
class Overrides:
    """What the command line may set over the scenario's head."""

    shafts: int | None = None
    method: str | None = None
    precision: str = "float64"


@dataclass(eq=False)
class Scenario:
    """With `tables`, the text needs no other file."""

    text: str
    tables: dict[str, Column]
    plan: Plan

    @property
    def fingerprint(self) -> str:
        """Changes with anything that changes the archive, but not with comments or layout."""
        problem = self.plan.problem
        facts = [tomllib.loads(self.text), self.plan.study.shafts, problem.method, problem.dtype.name]
        digest = hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode())
        for _, column in sorted(self.tables.items()):
            digest.update(column.values.astype("<f8").tobytes())
        return digest.hexdigest()


def _parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        lines, at = text.split("\n"), re.search(r"line (\d+)", str(error))
        shown = f" in {quoted(lines[int(at[1]) - 1].strip())}" if at and int(at[1]) <= len(lines) else ""
        remedy = 'a quantity goes in straight quotes, as in length = "1.2 m"'
        raise InputError(name, f"is not valid TOML: {error}{shown}; {remedy}") from None


def _settings(top: Keys, output: Keys, overrides: Overrides) -> Settings:
    solver = top.table("solver", ("method", "rings", "slices"))
    method = overrides.method or solver.choice("method", METHODS, "auto")
    sizes = solver.get("rings"), solver.get("slices", SLICES), output.get("radial_points", 65)
    with top.blamed(rings="solver.rings", slices="solver.slices", radial_points="output.radial_points"):
        return Settings(method, overrides.precision, *sizes).checked()


def _shaft_count(keys: Keys, rows: dict[str, int], override: int | None) -> int:
    """`rows` are those of the tables that list a value for each shaft."""
    if len(set(rows.values())) > 1:
        raise InputError(
            min(rows, key=rows.__getitem__), f"the per-shaft tables differ in length ({rows}); even them up"
        )
    listed = next(iter(rows.values()), 0)
    stated = keys.whole("shafts", listed or 1, 1, MOST_SHAFTS)
    shafts = stated if override is None else whole_number("shafts", override, 1, MOST_SHAFTS)
    if listed and (shafts > listed or stated != listed):
        raise InputError("study.shafts", f"does not fit the {listed:,} rows of {next(iter(rows))}; remove it")
    return shafts


def _limit(keys: Keys, read: Quantities) -> Limit:
    quantity, side = keys.choice("quantity", list(QUANTITIES)), keys.one_of("above", "below")
    name, absolute = keys.text("name", quantity), keys.flag("absolute", False)
    threshold = read.number(keys.key(side), keys[side], [QUANTITIES[quantity]])[0]
    with keys.blamed():
        return Limit(name=name, quantity=quantity, absolute=absolute, **{side: threshold})


def _correlation(keys: Keys, read: Quantities) -> Correlation:
    pair = [name for _, name in keys.entries("between", most=2)]
    if len(pair) != 2 or not all(isinstance(name, str) for name in pair):
        raise InputError(keys.key("between"), "name two different random inputs, and each pair only once")
    if abs(spearman := read.plain(keys, "spearman")) > 1:
        raise InputError(keys.key("spearman"), "must lie from -1 to 1")
    return Correlation((pair[0], pair[1]), spearman)


def parse_scenario(
    text: str, name: str, overrides: Overrides, folder: Path | None, tables: dict[str, Column] | None = None
) -> Scenario:
    """Tables are read from `folder` or, if there is none, taken from `tables`."""
    top, read = Keys(_parse_toml(text, name), "", _TOP), Quantities(folder, tables or {})
    keys = top.table("study", ("shafts", "seed", "sampling"))
    output = top.table("output", ("per_shaft", "detailed_shafts", "radial_points", "presetting"))
    shaft = ShaftReader(top, read).shaft()
    history = read_history(top, read, isinstance(shaft, Line))
    settings, shafts = _settings(top, output, overrides), _shaft_count(keys, read.rows, overrides.shafts)
    limits = top.tables("limit", ("name", "quantity", "above", "below", "absolute"), MOST_LIMITS)
    detailed = output.get("detailed_shafts")
    if isinstance(detailed, str) and detailed.strip().casefold() == "all":
        detailed = shafts
    study = Study(
        title=top.text("title", ""),
        shaft=shaft,
        history=history,
        settings=settings,
        units=read.units,
        shafts=shafts,
        seed=keys.whole("seed", 0, 0, 2**64 - 1),
        sampling=keys.choice("sampling", list(DESIGNS), "random"),
        correlations=[_correlation(table, read) for table in top.tables("correlation", ("between", "spearman"))],
        limits=[_limit(table, read) for table in limits],
        per_shaft=output.flag("per_shaft", True),
        presetting=output.flag("presetting", shafts == 1),
        detailed_shafts=None if detailed is None else whole_number("output.detailed_shafts", detailed, 0, MOST_SHAFTS),
    )
    return Scenario(text, read.tables, Plan(study))


def load_scenario(path: PathLike, overrides: Overrides | None = None) -> Scenario:
    path = Path(path)
    text = decode(read_bytes(path, MOST_MEGABYTES), str(path))
    return parse_scenario(text, str(path), overrides or Overrides(), path.parent)
