"""The [material], [materials], [shaft] and [load] tables of a scenario."""

from typing import Any

from gputorsion.errors import InputError, choose, quoted
from gputorsion.files.keys import Keys, peek
from gputorsion.files.quantities import TABLE_KEYS, Quantities
from gputorsion.model import distributions, laws, materials
from gputorsion.model.geometry import Layer, Line, Segment, Shaft, Taper
from gputorsion.model.history import (
    MOST_STEPS,
    CoreRadius,
    History,
    LoadFactor,
    Power,
    RandomCycles,
    Step,
    Torque,
    Twist,
    turning_points,
)
from gputorsion.model.units import Dimension
from gputorsion.model.values import Value, ratio, scaled, typical

NUMBER, LENGTH, STRESS, TORQUE = Dimension.NUMBER, Dimension.LENGTH, Dimension.STRESS, Dimension.TORQUE
_ELASTIC = ("shear_modulus", "youngs_modulus", "poissons_ratio")
_YIELD = (*_ELASTIC, "shear_yield", "yield_strength", "criterion")
_MODELS = {
    "elastic": _ELASTIC,
    "perfectly-plastic": _YIELD,
    "bilinear": (*_YIELD, "tangent_modulus", "isotropic_fraction"),
    "chaboche": (*_ELASTIC, "yield_strength", "backstresses", "voce"),
    "tabulated": ("strain", "stress", "file", "sheet", "strain_column", "strain_unit", "stress_column", "stress_unit"),
    "ramberg-osgood": (*_ELASTIC, "K", "n", "offset"),
}
_CRITERIA = {"von-mises": 1 / laws.ROOT3, "tresca": 0.5}
_OUTER, _INNER = ("outer_diameter", "outer_radius"), ("inner_diameter", "inner_radius")
_BAR = ("length", *_OUTER, *_INNER, "material", "layers")
_STEPS: dict[Dimension, type[Torque | Twist | LoadFactor]] = {
    TORQUE: Torque,
    Dimension.ANGLE: Twist,
    NUMBER: LoadFactor,
}


def _shear_modulus(keys: Keys, read: Quantities) -> Value:
    if keys.one_of("shear_modulus", "youngs_modulus") == "shear_modulus":
        keys.forbid(["poissons_ratio"], "goes with youngs_modulus")
        return read.value(keys, "shear_modulus", STRESS)
    modulus, poisson = read.value(keys, "youngs_modulus", STRESS), read.value(keys, "poissons_ratio", NUMBER)
    if typical(poisson) <= -1 or typical(poisson) > 0.5:
        raise InputError(keys.key("poissons_ratio"), "must be greater than -1 and at most 0.5")
    return scaled(ratio(modulus, poisson, offset=1.0, largest=1.5), 0.5)


def _shear_yield(keys: Keys, read: Quantities) -> Value:
    if keys.one_of("shear_yield", "yield_strength") == "shear_yield":
        keys.forbid(["criterion"], "goes with yield_strength")
        return read.value(keys, "shear_yield", STRESS)
    share = _CRITERIA[keys.choice("criterion", list(_CRITERIA), "von-mises")]
    return scaled(read.value(keys, "yield_strength", STRESS), share)


def _diagram(keys: Keys, read: Quantities) -> dict[str, Any]:
    if keys.one_of("strain", "file") == "file":
        keys.forbid(["stress"], "cannot stand beside file")
        strain, stress = read.columns(keys, {"strain_": [NUMBER], "stress_": [STRESS]})
        return {"strain": strain.values, "stress": stress.values}
    keys.forbid(_MODELS["tabulated"][2:], "goes with file")
    pairs = (("strain", NUMBER), ("stress", STRESS))
    return {name: [read.any_value(*entry, [unit])[0] for entry in keys.entries(name)] for name, unit in pairs}


def read_law(path: str, typed: object, read: Quantities) -> laws.Law:
    if (named := peek(typed, "model")) is None:
        keys = Keys(typed, path, {"model", "name"}.union(*_MODELS.values()))
        if "name" not in keys:
            raise InputError(keys.key("model"), f"is missing; add one of {', '.join(_MODELS)}")
        return materials.material(Keys(typed, path, ["name"]).choice("name", materials.NAMES))
    model = choose(f"{path}.model", named, _MODELS)
    keys = Keys(typed, path, ("model", *_MODELS[model]))
    arguments: dict[str, Any]
    arguments = _diagram(keys, read) if model == "tabulated" else {"shear_modulus": _shear_modulus(keys, read)}
    if model in ("perfectly-plastic", "bilinear"):
        arguments["shear_yield"] = _shear_yield(keys, read)
    if model == "bilinear":
        arguments["tangent_modulus"] = read.value(keys, "tangent_modulus", STRESS)
        arguments["isotropic_fraction"] = read.value(keys, "isotropic_fraction", NUMBER, 0.0)
    if model == "ramberg-osgood":
        arguments["K"], arguments["n"] = read.value(keys, "K", STRESS), read.value(keys, "n", NUMBER)
        arguments["offset"] = read.value(keys, "offset", NUMBER, 0.002)
    if model == "chaboche":
        arguments["yield_strength"] = read.value(keys, "yield_strength", STRESS)
        for name, size, rate in (("backstresses", "C", "gamma"), ("voce", "Q", "b")):
            terms = keys.tables(name, (size, rate))
            arguments[name] = [(read.value(term, size, STRESS), read.value(term, rate, NUMBER)) for term in terms]
    typed_as = {
        "shear_modulus": keys.one_of("shear_modulus", "youngs_modulus", required=False),
        "shear_yield": keys.one_of("shear_yield", "yield_strength", required=False),
    }
    with keys.blamed(**typed_as):
        law: laws.Law = getattr(laws, model.title().replace("-", ""))(**arguments)
        return law


class ShaftReader:
    def __init__(self, top: Keys, read: Quantities) -> None:
        self._top, self._read = top, read
        self._default = read_law("material", top["material"], read) if "material" in top else None
        self._default_used = False
        if not isinstance(named := top.get("materials", {}), dict):
            raise InputError("materials", "write a [materials.NAME] table for each")
        for name in named:
            if "/" in name or not name.isprintable():
                raise InputError(
                    "materials", f"the name {quoted(name)} holds a slash or a control character; rename it"
                )
        self._named = {name: read_law(f"materials.{name}", typed, read) for name, typed in named.items()}

    def _material(self, keys: Keys) -> laws.Law:
        if "material" in keys:
            own = {name.casefold() for name in self._named}
            name = keys.choice("material", [*self._named, *(x for x in materials.NAMES if x.casefold() not in own)])
            return self._named.get(name) or materials.material(name)
        if self._default is None:
            raise InputError(keys.key("material"), "is missing; add a [material] table, or name one of [materials]")
        self._default_used = True
        return self._default

    def _along(self, keys: Keys, name: str, dimension: Dimension) -> Value | Taper:
        """One value, or a pair for the two ends of a segment; a diameter becomes a radius."""
        share = 0.5 if name.endswith("diameter") else 1.0
        if not isinstance(keys[name], list):
            return scaled(self._read.value(keys, name, dimension), share)
        if len(keys[name]) != 2 or ".segments[" not in keys.path:
            raise InputError(keys.key(name), "give one value or, in a segment of a line, two: one for each end")
        return Taper(*(scaled(self._read.any_value(*entry, [dimension])[0], share) for entry in keys.entries(name)))

    def _layer(self, keys: Keys) -> Layer:
        outer = keys.one_of(*_OUTER)
        radius, material = self._along(keys, outer, LENGTH), self._material(keys)
        with keys.blamed(outer_radius=outer):
            return Layer(outer_radius=radius, material=material)

    def _bar(self, keys: Keys, kind: type[Shaft | Segment], **loads: Any) -> Any:
        inner = keys.one_of(*_INNER, required=False)
        typed_as = {"inner_radius": inner}
        if keys.one_of(*_OUTER, "layers") == "layers":
            keys.forbid(["material"], "each layer names its own")
            tables = keys.tables("layers", (*_OUTER, "material"))
            layers = [self._layer(table) for table in tables]
            typed_as |= {f"layers[{k}].outer_radius": f"layers[{k}].{t.one_of(*_OUTER)}" for k, t in enumerate(tables)}
        else:
            layers = [self._layer(keys)]
        bore = self._along(keys, inner, LENGTH) if inner else 0.0
        length = self._read.value(keys, "length", LENGTH)
        with keys.blamed(**typed_as):
            return kind(length=length, inner_radius=bore, layers=layers, **loads)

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
            tables = keys.tables("segments", (*_BAR, "torque", "power", "speed", "distributed_torque"))
            segments = [self._segment(table, speed) for table in tables]
            with keys.blamed():
                shaft = Line(segments, supports=keys["supports"])
        else:
            keys.forbid(["supports", "speed"], "goes with [[shaft.segments]]")
            shaft = self._bar(keys, Shaft)
        if self._default and not self._default_used:
            raise InputError("material", "is not used, as every part names another; remove it")
        return shaft


def _step(key: str, typed: object, dimensions: list[Dimension], read: Quantities) -> Step:
    names = ("power", "speed", "core_radius")
    if not isinstance(typed, dict) or any(peek(typed, name) is not None for name in ("distribution", "file", "mean")):
        value, dimension = read.any_value(key, typed, dimensions)
        return _STEPS[dimension](value)
    keys = Keys(typed, key, names)
    if keys.one_of("power", "core_radius") == "power":
        power, speed = read.value(keys, "power", Dimension.POWER), read.value(keys, "speed", Dimension.SPEED)
        with keys.blamed():
            return Power(power, speed)
    keys.forbid(["speed"], "goes with power")
    radius = read.value(keys, "core_radius", LENGTH)
    with keys.blamed():
        return CoreRadius(radius)


def read_history(top: Keys, read: Quantities, for_line: bool) -> History:
    keys = top.table("load", ("history", "scale", "cycles", "amplitude", "mean", *TABLE_KEYS), required=True)
    dimensions = [NUMBER] if for_line else [TORQUE, Dimension.ANGLE]
    source = keys.one_of("history", "file", required="cycles" not in keys)
    scale = read.value(keys, "scale", NUMBER, 1.0)
    if source == "file":
        [(values, unit)] = read.columns(keys, {"": dimensions}, lambda values: values[turning_points(values)])
        with keys.blamed(history="file"):
            history = History.from_array(unit.dimension, values, scale)
    else:
        keys.forbid(TABLE_KEYS, "goes with file")
        steps = [_step(*entry, dimensions, read) for entry in keys.entries("history", [])]
        history = History(steps, scale=scale)
    if "cycles" not in keys:
        keys.forbid(["amplitude", "mean"], "goes with cycles")
        return history
    count = keys.whole("cycles", 1, 1, (MOST_STEPS - len(history)) // 2)
    if isinstance(keys["amplitude"], dict):
        amplitude, dimension = read.distribution("load.amplitude", keys["amplitude"], dimensions)
    else:
        size, dimension = read.number("load.amplitude", keys["amplitude"], dimensions)
        amplitude = distributions.normal(size, 0.0)
    history.add_cycles(RandomCycles(count, dimension, amplitude, read.value(keys, "mean", dimension, 0.0)))
    return history
