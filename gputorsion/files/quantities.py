"""The physical numbers of a scenario: typed, drawn from a distribution, or read from a table."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from gputorsion.errors import InputError, choose
from gputorsion.files.columns import Wanted
from gputorsion.files.keys import Keys, peek
from gputorsion.files.readings import Choice
from gputorsion.files.tables import Column, Lever, read_columns
from gputorsion.model import distributions
from gputorsion.model.distributions import Distribution
from gputorsion.model.units import Dimension, DisplayUnits, Unit, parse_quantity, parse_unit
from gputorsion.model.values import Array, Input, Term, Value, whole_number
from gputorsion.study.plan import MOST_INPUTS

TABLE_KEYS = ("file", "column", "unit", "sheet", "rows")
_SPREAD = ("mean", "std", "cov")
_DISTRIBUTIONS = {
    "normal": _SPREAD,
    "lognormal": _SPREAD,
    "uniform": ("low", "high"),
    "truncated-normal": (*_SPREAD, "low", "high"),
    "weibull": (*_SPREAD, "shape", "scale"),
    "gumbel": _SPREAD,
    "triangular": ("low", "mode", "high"),
    "empirical": ("values", *TABLE_KEYS),
}


class Quantities:
    """Reads numbers, noting the first unit used for each dimension and every table column read.

    Columns already in `tables`, as an archive keeps them, are not read again.
    """

    def __init__(self, folder: Path | None, tables: dict[str, Column]) -> None:
        self.folder, self.tables, self.units = folder, tables, DisplayUnits()
        self.rows: dict[str, int] = {}  # of each table that lists a value for each shaft
        self._inputs = 0

    def number(self, key: str, typed: object, dimensions: Sequence[Dimension]) -> tuple[float, Dimension]:
        value, unit = parse_quantity(key, typed, dimensions)
        self._note(unit)
        return value, unit.dimension

    def _note(self, unit: Unit) -> None:
        if unit.dimension is Dimension.STRESS and unit.factor >= 1e9:  # a modulus's unit is too coarse for results
            unit = parse_unit("", "ksi" if unit.symbol == "Msi" else "MPa", [Dimension.STRESS])
        if unit.dimension is not Dimension.NUMBER:
            self.units.setdefault(unit.dimension, unit)

    def plain(self, keys: Keys, name: str) -> float:
        return self.number(keys.key(name), keys[name], [Dimension.NUMBER])[0]

    def value(self, keys: Keys, name: str, dimension: Dimension, default: float | None = None) -> Value:
        if default is not None and name not in keys:
            return default
        return self.any_value(keys.key(name), keys[name], [dimension])[0]

    def any_value(self, key: str, typed: object, dimensions: Sequence[Dimension]) -> tuple[Value, Dimension]:
        if not isinstance(typed, dict):
            return self.number(key, typed, dimensions)
        # Unused materials do not count towards the limit of a study, so this one only stops the absurd.
        self._inputs += 1
        if self._inputs > 10 * MOST_INPUTS:
            raise InputError("scenario", f"has over {10 * MOST_INPUTS:,} random inputs; the limit is {MOST_INPUTS}")
        source: Distribution | Array
        if peek(typed, "distribution") is None and peek(typed, "file") is not None:
            source, dimension = self.column(Keys(typed, key, TABLE_KEYS), dimensions)
            self.rows[key] = len(source)
        else:
            source, dimension = self.distribution(key, typed, dimensions)
        return Term(column=Input(key, dimension, source)), dimension

    def columns(
        self,
        keys: Keys,
        wanted: dict[str, Sequence[Dimension]],
        keep: Callable[[Array], Array] = lambda values: values,
        watch: Callable[[list[str]], None] | None = None,
        lever: Lever | None = None,
    ) -> list[Column]:
        """`wanted` maps the prefix of each `column` and `unit` key to its dimensions; `keep` cuts what is stored."""
        names = [keys.key(f"{prefix}column") for prefix in wanted]
        if self.folder is not None:
            requests = []
            for name, (prefix, dimensions) in zip(names, wanted.items(), strict=True):
                column = keys.get(f"{prefix}column")
                if column is not None and not isinstance(column, str):
                    column = whole_number(name, column, 1, 100_000)
                requests.append(Wanted(name, tuple(dimensions), column, keys.optional_text(f"{prefix}unit")))
            path, sheet = self.folder / keys.text("file").replace("\\", "/"), keys.optional_text("sheet")
            choice = Choice(keys.key("rows"), keys.optional_text("rows"), watch)
            try:
                found = read_columns(path, requests, sheet, choice, lever)
            except InputError as error:
                raise (
                    error if error.key.startswith(keys.path + ".") else InputError(keys.key("file"), str(error))
                ) from None
            self.tables |= {name: Column(keep(one.values), one.unit) for name, one in zip(names, found, strict=True)}
        for name in names:
            self._note(self.tables[name].unit)
        return [self.tables[name] for name in names]

    def column(self, keys: Keys, dimensions: Sequence[Dimension]) -> tuple[Array, Dimension]:
        [(values, unit)] = self.columns(keys, {"": dimensions})
        return values, unit.dimension

    def distribution(self, key: str, typed: object, dimensions: Sequence[Dimension]) -> tuple[Distribution, Dimension]:
        if (named := peek(typed, "distribution")) is None:
            Keys(typed, key, {"distribution"}.union(*_DISTRIBUTIONS.values()))
            raise InputError(f"{key}.distribution", f"is missing; add one of {', '.join(_DISTRIBUTIONS)}")
        family = choose(f"{key}.distribution", "lognormal" if named == "log-normal" else named, _DISTRIBUTIONS)
        keys = Keys(typed, key, ("distribution", *_DISTRIBUTIONS[family]))
        allowed = list(dimensions)

        def read(name: str, typed: object) -> float:
            value, allowed[0] = self.number(name, typed, allowed)
            del allowed[1:]  # the first parameter settles whether a step is a torque or an angle
            return value

        def get(name: str) -> float:
            return read(keys.key(name), keys[name])

        def moments() -> tuple[float, float]:
            mean, spread = get("mean"), keys.one_of("std", "cov")
            size = get("std") if spread == "std" else self.plain(keys, "cov")
            if size < 0 or (spread == "cov" and mean == 0):
                raise InputError(keys.key(spread), "must not be negative" if size < 0 else "needs a mean; give std")
            return mean, size if spread == "std" else size * abs(mean)

        make: Callable[..., Distribution] = getattr(distributions, family.replace("-", "_"))
        arguments: tuple[object, ...]
        if family == "empirical" and keys.one_of("values", "file") == "file":
            samples, allowed[0] = self.column(keys, allowed)
            arguments = (samples,)
        elif family == "empirical":
            keys.forbid(TABLE_KEYS, "goes with file")
            arguments = (np.array([read(*entry) for entry in keys.entries("values")]),)
        elif family == "weibull" and keys.one_of("mean", "scale") == "scale":
            keys.forbid(_SPREAD, "cannot stand beside shape and scale")
            arguments = self.plain(keys, "shape"), get("scale")
        elif family == "weibull":
            keys.forbid(["shape"], "goes with scale, not with mean")
            make, arguments = distributions.weibull_from_moments, moments()
        elif family == "truncated-normal":
            if "low" not in keys and "high" not in keys:
                raise InputError(keys.key("low"), "is missing; add low, high or both")
            arguments = (
                *moments(),
                get("low") if "low" in keys else -math.inf,
                get("high") if "high" in keys else math.inf,
            )
        else:
            arguments = moments() if "mean" in _DISTRIBUTIONS[family] else tuple(map(get, _DISTRIBUTIONS[family]))
        with keys.blamed():
            return make(*arguments), allowed[0]
