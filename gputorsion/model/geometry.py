"""Shafts: a prismatic one, or a line of segments. Either may be made of bonded layers."""

from collections.abc import Sequence
from dataclasses import dataclass

from gputorsion.errors import InputError, choose
from gputorsion.model.laws import Elastic, Law
from gputorsion.model.units import Dimension
from gputorsion.model.values import Given, Value, positive_value, ratio, require_positive, to_value, typical

MOST_LAYERS = 16
MOST_SEGMENTS = 1000
SUPPORTS = ("fixed-free", "fixed-fixed")


@dataclass(frozen=True, eq=False)
class Taper:
    """A radius or a distributed torque that varies linearly from the first end of a segment to its far end."""

    first: Given
    far: Given


def _ends(key: str, given: Given, dimension: Dimension) -> tuple[Value, Value]:
    if isinstance(given, Taper):
        return to_value(key, given.first, dimension), to_value(key, given.far, dimension)
    if isinstance(given, tuple):
        raise InputError(key, "a tuple is ambiguous; use Taper(first, far), or an array with one entry per shaft")
    value = to_value(key, given, dimension)
    return value, value


def varies(ends: tuple[Value, Value]) -> bool:
    first, far = ends
    return first != far if isinstance(first, float) and isinstance(far, float) else first is not far


@dataclass(init=False, eq=False)
class Layer:
    """A ring of one material, bonded to the one inside it."""

    outer_radii: tuple[Value, Value]
    material: Law

    def __init__(self, *, outer_radius: Given, material: Law) -> None:
        if not isinstance(material, Law):
            raise InputError("material", "give a law, such as PerfectlyPlastic(...) or material('S460NL')")
        self.outer_radii, self.material = _ends("outer_radius", outer_radius, Dimension.LENGTH), material
        for radius in self.outer_radii:
            require_positive("outer_radius", radius)


@dataclass(init=False, eq=False)
class Bar:
    """What a shaft and a segment share: a length, a bore, and layers listed from the inside out."""

    length: Value
    inner_radii: tuple[Value, Value]
    layers: list[Layer]

    def __init__(
        self, length: Given, outer_radius: Given, inner_radius: Given, material: Law | None, layers: Sequence[Layer]
    ) -> None:
        self.length = positive_value("length", length, Dimension.LENGTH)
        self.inner_radii = _ends("inner_radius", inner_radius, Dimension.LENGTH)
        if layers and (outer_radius is not None or material is not None):
            raise InputError("layers", "each layer has its own outer radius and material; remove those of the whole")
        if not layers and (outer_radius is None or material is None):
            raise InputError("outer_radius" if outer_radius is None else "material", "is missing; give it, or layers")
        if len(layers) > MOST_LAYERS or not all(isinstance(layer, Layer) for layer in layers):
            raise InputError("layers", f"give a list of at most {MOST_LAYERS} Layer objects")
        self.layers = list(layers) if material is None else [Layer(outer_radius=outer_radius, material=material)]
        for end, bore in enumerate(map(typical, self.inner_radii)):
            radii = [typical(layer.outer_radii[end]) for layer in self.layers]
            if bore < 0 or bore >= radii[0]:
                raise InputError("inner_radius", "the bore must be zero or more, and smaller than the outside")
            for k in range(1, len(radii)):
                if radii[k] <= radii[k - 1]:
                    raise InputError(
                        f"layers[{k}].outer_radius",
                        "is no larger than that of the layer before; list the layers in order from the inside out",
                    )

    @property
    def tapers(self) -> bool:
        return varies(self.inner_radii) or any(varies(layer.outer_radii) for layer in self.layers)


class Shaft(Bar):
    """A prismatic shaft, loaded at its ends."""

    def __init__(
        self,
        *,
        length: Given,
        outer_radius: Given = None,
        inner_radius: Given = 0.0,
        material: Law | None = None,
        layers: Sequence[Layer] = (),
    ) -> None:
        super().__init__(length, outer_radius, inner_radius, material, layers)
        if self.tapers:
            raise InputError("outer_radius", "only a segment can taper; describe the shaft as a line of one segment")

    def can_reach_core(self, radius: float) -> bool:
        """False if it is already clear that no twist brings the elastic core to that radius."""
        inner = [typical(radii[0]) for radii in (self.inner_radii, *(layer.outer_radii for layer in self.layers))]
        yields = (
            not isinstance(x.material, Elastic) and not radius < r for x, r in zip(self.layers, inner, strict=False)
        )
        return any(yields) and not radius > inner[-1]


class Segment(Bar):
    """A part of a line. `torque`, or `power` put in at `speed`, acts at its far end."""

    def __init__(
        self,
        *,
        length: Given,
        outer_radius: Given = None,
        inner_radius: Given = 0.0,
        material: Law | None = None,
        layers: Sequence[Layer] = (),
        torque: Given = None,
        power: Given = None,
        speed: Given = None,
        distributed_torque: Given = 0.0,
    ) -> None:
        super().__init__(length, outer_radius, inner_radius, material, layers)
        if power is None:
            self.torque = 0.0 if torque is None else to_value("torque", torque, Dimension.TORQUE)
        elif torque is None:
            self.torque = torque_of_power(power, speed)
        else:
            raise InputError("power", "give either torque or power")
        self.distributed_torque = _ends("distributed_torque", distributed_torque, Dimension.TORQUE_PER_LENGTH)

    @property
    def is_uniform(self) -> bool:
        """Whether all its sections are alike and carry the same torque."""
        return not self.tapers and all(isinstance(end, float) and end == 0 for end in self.distributed_torque)


@dataclass(init=False, eq=False)
class Line:
    """Segments from the first end on. That end is fixed; `supports` says whether the far end is."""

    segments: list[Segment]
    supports: str

    def __init__(self, segments: Sequence[Segment], *, supports: str) -> None:
        if not 1 <= len(segments) <= MOST_SEGMENTS or not all(isinstance(part, Segment) for part in segments):
            raise InputError("segments", f"give a list of 1 to {MOST_SEGMENTS} segments")
        if not isinstance(supports, str) or supports.strip().lower().startswith("free"):
            raise InputError("supports", 'a line needs a support at its first end; use "fixed-free" or "fixed-fixed"')
        self.segments, self.supports = list(segments), choose("supports", supports, SUPPORTS)


def bars(shaft: Shaft | Line) -> Sequence[Bar]:
    return shaft.segments if isinstance(shaft, Line) else [shaft]


def torque_of_power(power: Given, speed: Given) -> Value:
    if speed is None:
        raise InputError("speed", 'is missing; a power needs one, such as "120 rpm"')
    return ratio(to_value("power", power, Dimension.POWER), positive_value("speed", speed, Dimension.SPEED))
