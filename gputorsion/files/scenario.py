"""A scenario file as a Study. docs/scenario.md lists the keys."""

import hashlib
import json
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gputorsion.backends.problem import METHODS, SLICES, Problem, Settings
from gputorsion.backends.sampler import AMPLITUDE_KEY, DESIGNS, stream_of
from gputorsion.errors import InputError, choose, quoted
from gputorsion.files.keys import Keys
from gputorsion.files.quantities import Quantities
from gputorsion.files.scenario_model import ShaftReader, read_history
from gputorsion.files.tables import Column
from gputorsion.files.text import PathLike, decode, read_bytes
from gputorsion.model.distributions import Distribution
from gputorsion.model.geometry import Line, Shaft
from gputorsion.model.history import History, Kind
from gputorsion.model.results import QUANTITIES
from gputorsion.model.values import typical, whole_number
from gputorsion.study.plan import MOST_SHAFTS, MOST_SOBOL_SHAFTS, Correlation, Limit, Study

MOST_MEGABYTES = 16
MOST_INPUTS = 1000
MOST_LIMITS = 100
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
    study: Study

    @property
    def fingerprint(self) -> str:
        """Changes with anything that changes the archive, but not with comments or layout."""
        problem = self.study.problem
        facts = [tomllib.loads(self.text), self.study.shafts, problem.method, problem.dtype.name]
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


def _problem(top: Keys, output: Keys, shaft: Shaft | Line, history: History, overrides: Overrides) -> Problem:
    solver = top.table("solver", ("method", "rings", "slices"))
    method = overrides.method or solver.choice("method", METHODS, "auto")
    sizes = solver.get("rings"), solver.get("slices", SLICES), output.get("radial_points", 65)
    keys = {"rings": "solver.rings", "slices": "solver.slices", "radial_points": "output.radial_points"}
    with top.blamed(history="load.history", **keys):
        problem = Problem(shaft, history, Settings(method, overrides.precision, *sizes).checked())
    for step in np.flatnonzero(history.kinds == Kind.CORE_RADIUS).tolist():
        core = typical(history.varying.get(step, float(history.values[step])))
        if isinstance(shaft, Shaft) and not shaft.can_reach_core(core):
            problem_text = "no material that can yield lies at that radius; give one from the bore to the surface"
            raise InputError(f"load.history[{step}].core_radius", problem_text)
    keys_drawn = [column.key for column in problem.inputs] + [AMPLITUDE_KEY]
    if len(problem.inputs) > MOST_INPUTS:
        raise InputError("scenario", f"has {len(problem.inputs)} random inputs; the limit is {MOST_INPUTS}")
    if len(set(map(stream_of, keys_drawn))) < len(keys_drawn):
        raise InputError("scenario", "two random inputs would share their random numbers; rename a material")
    return problem


def _shaft_count(keys: Keys, problem: Problem, override: int | None) -> int:
    rows = {column.key: len(column.source) for column in problem.inputs if not isinstance(column.source, Distribution)}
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


def _limits(top: Keys, read: Quantities) -> list[Limit]:
    limits: list[Limit] = []
    for keys in top.tables("limit", ("name", "quantity", "above", "below", "absolute")):
        quantity, side = keys.choice("quantity", list(QUANTITIES)), keys.one_of("above", "below")
        name = keys.text("name", quantity)
        if name in ("", "yield", "collapse", *(limit.name for limit in limits)) or not name.isprintable():
            raise InputError(keys.key("name"), f"{quoted(name)} is taken or not printable; choose another")
        threshold = read.number(keys.key(side), keys[side], [QUANTITIES[quantity]])[0]
        limits.append(Limit(name, quantity, threshold, side == "above", keys.flag("absolute", False)))
    if len(limits) > MOST_LIMITS:
        raise InputError("limit", f"there are {len(limits)}; keep at most {MOST_LIMITS}")
    return limits


def _correlations(top: Keys, problem: Problem, read: Quantities) -> list[Correlation]:
    random = [column.key for column in problem.inputs if isinstance(column.source, Distribution)]
    found: list[Correlation] = []
    for keys in top.tables("correlation", ("between", "spearman")):
        pair = [choose(key, name, random) for key, name in keys.entries("between")]
        if len(pair) != 2 or pair[0] == pair[1] or any(set(pair) == set(other.between) for other in found):
            raise InputError(keys.key("between"), "name two different random inputs, and each pair only once")
        if abs(spearman := read.plain(keys, "spearman")) > 1:
            raise InputError(keys.key("spearman"), "must lie from -1 to 1")
        found.append(Correlation((pair[0], pair[1]), spearman))
    return found


def parse_scenario(
    text: str, name: str, overrides: Overrides, folder: Path | None, tables: dict[str, Column] | None = None
) -> Scenario:
    """Tables are read from `folder` or, if there is none, taken from `tables`."""
    top, read = Keys(_parse_toml(text, name), "", _TOP), Quantities(folder, tables or {})
    keys = top.table("study", ("shafts", "seed", "sampling"))
    output = top.table("output", ("per_shaft", "detailed_shafts", "radial_points", "presetting"))
    shaft = ShaftReader(top, read).shaft()
    problem = _problem(top, output, shaft, read_history(top, read, isinstance(shaft, Line)), overrides)
    shafts = _shaft_count(keys, problem, overrides.shafts)
    detailed = output.get("detailed_shafts")
    if isinstance(detailed, str) and detailed.strip().casefold() == "all":
        detailed = shafts
    study = Study(
        title=top.text("title", ""),
        problem=problem,
        units=read.units,
        shafts=shafts,
        seed=keys.whole("seed", 0, 0, 2**64 - 1),
        sampling=keys.choice("sampling", DESIGNS, "random"),
        correlations=_correlations(top, problem, read),
        limits=_limits(top, read),
        per_shaft=output.flag("per_shaft", True),
        presetting=output.flag("presetting", shafts == 1),
        detailed_shafts=None if detailed is None else whole_number("output.detailed_shafts", detailed, 0, MOST_SHAFTS),
    )
    if study.sampling == "sobol" and shafts > MOST_SOBOL_SHAFTS:
        raise InputError("study.shafts", f"Sobol sampling takes at most {MOST_SOBOL_SHAFTS:,}; use random")
    _ = study.task  # refuses an impossible correlation matrix
    return Scenario(text, read.tables, study)


def load_scenario(path: PathLike, overrides: Overrides | None = None) -> Scenario:
    path = Path(path)
    text = decode(read_bytes(path, MOST_MEGABYTES), str(path))
    return parse_scenario(text, str(path), overrides or Overrides(), path.parent)
