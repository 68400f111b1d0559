"""The [shaft] table of a scenario, with the materials that it names."""

from typing import Any

from gputorsion.errors import InputError, quoted
from gputorsion.files.keys import Keys
from gputorsion.files.quantities import Quantities
from gputorsion.files.scenario_law import read_law
from gputorsion.model import materials
from gputorsion.model.geometry import MOST_LAYERS, MOST_SEGMENTS, Layer, Line, Segment, Shaft, Taper
from gputorsion.model.laws import Law
from gputorsion.model.results import LENGTH, TORQUE
from gputorsion.model.units import Dimension
from gputorsion.model.values import Value, typical

_OUTER, _INNER = ("outer_diameter", "outer_radius"), ("inner_diameter", "inner_radius", "wall_thickness")
_BAR = ("length", *_OUTER, *_INNER, "material", "layers")
_MOST_MATERIALS = MOST_SEGMENTS * MOST_LAYERS


class ShaftReader:
    def __init__(self, top: Keys, read: Quantities) -> None:
        self._top, self._read = top, read
        self._default = read_law("material", top["material"], read) if "material" in top else None
        self._default_used = False
        if not isinstance(named := top.get("materials", {}), dict):
            raise InputError("materials", "write a [materials.NAME] table for each")
        if len(named) > _MOST_MATERIALS:
            raise InputError("materials", f"there are {len(named):,}; keep at most {_MOST_MATERIALS:,}")
        for name in named:
            if "/" in name or not name.isprintable():
                raise InputError(
                    "materials", f"the name {quoted(name)} holds a slash or a control character; rename it"
                )
        self._named = {name: read_law(f"materials.{name}", typed, read) for name, typed in named.items()}

    def _material(self, keys: Keys) -> Law:
        if "material" in keys:
            own = {name.casefold() for name in self._named}
            name = keys.choice("material", [*self._named, *(x for x in materials.NAMES if x.casefold() not in own)])
            return self._named.get(name) or materials.material(name)
        if self._default is None:
            raise InputError(keys.key("material"), "is missing; add a [material] table, or name one of [materials]")
        self._default_used = True
        return self._default

    def _along(self, keys: Keys, name: str, dimension: Dimension) -> Value | Taper:
        """One value, or a pair for the two ends of a segment."""
        if not isinstance(keys[name], list):
            return self._read.value(keys, name, dimension)
        if len(keys[name]) != 2 or ".segments[" not in keys.path:
            raise InputError(keys.key(name), "give one value or, in a segment of a line, two: one for each end")
        return Taper(*(self._read.any_value(*entry, [dimension])[0] for entry in keys.entries(name)))

    def _layer(self, keys: Keys) -> Layer:
        outer = keys.one_of(*_OUTER)
        radius, material = self._along(keys, outer, LENGTH), self._material(keys)
        with keys.blamed():
            return Layer(material=material, **{outer: radius})

    def _bar(self, keys: Keys, kind: type[Shaft | Segment], **loads: Any) -> Any:
        inner = keys.one_of(*_INNER, required=False)
        if keys.one_of(*_OUTER, "layers") == "layers":
            keys.forbid(["material"], "each layer names its own")
            layers = [self._layer(table) for table in keys.tables("layers", (*_OUTER, "material"), MOST_LAYERS)]
        else:
            layers = [self._layer(keys)]
        bore: dict[str, Any] = {inner: self._along(keys, inner, LENGTH)} if inner else {}
        length = self._read.value(keys, "length", LENGTH)
        with keys.blamed():
            return kind(length=length, layers=layers, **bore, **loads)

    def _segment(self, keys: Keys, speed: Value | None) -> Segment:
        loads: dict[str, Any] = {}
        if keys.one_of("torque", "power", required=False) == "power":
            if speed is None and "speed" not in keys:
                raise InputError("shaft.speed", f'is missing; {keys.key("power")} needs one, such as "1450 rpm"')
            loads["power"] = self._read.value(keys, "power", Dimension.POWER)
            loads["speed"] = self._read.value(keys, "speed", Dimension.SPEED) if "speed" in keys else speed
        else:
            keys.forbid(["speed"], "goes with power")
            loads["torque"] = self._read.value(keys, "torque", TORQUE, 0.0)
        if "distributed_torque" in keys:
            loads["distributed_torque"] = self._along(keys, "distributed_torque", Dimension.TORQUE_PER_LENGTH)
        segment: Segment = self._bar(keys, Segment, **loads)
        return segment

    def shaft(self) -> Shaft | Line:
        keys = self._top.table("shaft", (*_BAR, "supports", "segments", "speed"), required=True)
        shaft: Shaft | Line
        if "segments" in keys:
            keys.forbid(_BAR, "on a line each segment has its own")
            if "supports" not in keys:
                raise InputError("shaft.supports", 'is missing; a line needs a support: "fixed-free" or "fixed-fixed"')
            speed = self._read.value(keys, "speed", Dimension.SPEED) if "speed" in keys else None
            if speed is not None and typical(speed) <= 0:
                raise InputError("shaft.speed", "must be greater than zero")
            tables = keys.tables("segments", (*_BAR, "torque", "power", "speed", "distributed_torque"), MOST_SEGMENTS)
            segments = [self._segment(table, speed) for table in tables]
            with keys.blamed():
                shaft = Line(segments, supports=keys["supports"])
        else:
            keys.forbid(["supports", "speed"], "goes with [[shaft.segments]]")
            shaft = self._bar(keys, Shaft)
        if self._default and not self._default_used:
            raise InputError("material", "is not used, as every part names another; remove it")
        return shaft
