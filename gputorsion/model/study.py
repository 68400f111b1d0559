"""A Monte Carlo study: a shaft, its load, how many to draw, and what to watch and keep."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from gputorsion.errors import InputError, choose, one_of, quoted
from gputorsion.model.geometry import Line, Shaft
from gputorsion.model.history import History
from gputorsion.model.results import BASIC, PRESETTING, QUANTITIES, Wanted
from gputorsion.model.units import DisplayUnits
from gputorsion.model.values import Array, Given, to_value, whole_number

METHODS = ("auto", "exact", "radial")
PRECISIONS = ("float64", "float32")
SLICES = 64
MOST_SHAFTS = 10**13
MOST_SOBOL_SHAFTS = 2**35
MOST_LIMITS = 100


class Design(IntEnum):
    RANDOM = 0
    SOBOL = 1
    LATIN_HYPERCUBE = 2


DESIGNS = {design.name.lower().replace("_", "-"): design for design in Design}


@dataclass(frozen=True)
class Settings:
    """How to solve. `rings` is for each layer under the radial method, `slices` for each non-uniform segment."""

    method: str = "auto"
    precision: str = "float64"
    rings: int | None = None
    slices: int = SLICES
    radial_points: int = 65

    def checked(self) -> "Settings":
        return Settings(
            choose("method", self.method, METHODS),
            choose("precision", self.precision, PRECISIONS),
            None if self.rings is None else whole_number("rings", self.rings, 4, 1024),
            whole_number("slices", self.slices, 2, 4096),
            whole_number("radial_points", self.radial_points, 2, 10_000),
        )


class Limit:
    """Broken by a shaft whose quantity lies beyond the threshold, and by any that collapses."""

    def __init__(
        self,
        *,
        quantity: str,
        name: str | None = None,
        above: Given = None,
        below: Given = None,
        absolute: bool = False,
    ) -> None:
        self.quantity, side = choose("quantity", quantity, QUANTITIES), one_of(above=above, below=below)
        self.name = self.quantity if name is None else name
        if self.name in ("", "yield", "collapse") or not self.name.isprintable():
            raise InputError("name", f"{quoted(self.name)} is taken or not printable; choose another")
        self.above, self.absolute = side == "above", absolute
        threshold = to_value(side, above if self.above else below, QUANTITIES[self.quantity])
        assert isinstance(threshold, float)
        self.threshold = threshold

    def excess(self, values: Array) -> Array:
        """Positive where the limit is broken."""
        return ((abs(values) if self.absolute else values) - self.threshold) * (1 if self.above else -1)


@dataclass(frozen=True)
class Correlation:
    between: tuple[str, str]
    spearman: float


@dataclass(eq=False)
class Study:
    shaft: Shaft | Line
    history: History
    shafts: int = 1
    seed: int = 0
    sampling: str = "random"
    limits: Sequence[Limit] = ()
    correlations: Sequence[Correlation] = ()
    settings: Settings = field(default_factory=Settings)
    per_shaft: bool = True
    presetting: bool = False
    detailed_shafts: int | None = None
    title: str = ""
    units: DisplayUnits = field(default_factory=DisplayUnits)

    def __post_init__(self) -> None:
        if self.sampling == "sobol" and self.shafts > MOST_SOBOL_SHAFTS:
            raise InputError("study.shafts", f"Sobol sampling takes at most {MOST_SOBOL_SHAFTS:,}; use random")
        names = [limit.name for limit in self.limits]
        for k, name in enumerate(names):
            if name in names[:k]:
                raise InputError(f"limit[{k}].name", f"{quoted(name)} is taken; choose another")

    @property
    def wanted(self) -> Wanted:
        presetting = self.presetting or any(limit.quantity in PRESETTING for limit in self.limits)
        return BASIC | PRESETTING if presetting else BASIC
