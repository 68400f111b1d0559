"""Fitting from a file with a torsion test."""

from pathlib import Path

from gputorsion.backends import choose_backend
from gputorsion.errors import InputError, choose
from gputorsion.files.tables import Wanted, read_columns
from gputorsion.files.text import PathLike
from gputorsion.model.units import Dimension, parse_quantity
from gputorsion.model.values import Given, to_value
from gputorsion.study.fit import MODELS, Fit, fit_record
from gputorsion.study.record import clean_record


def _length(key: str, given: Given) -> float:
    value = (
        parse_quantity(key, given, [Dimension.LENGTH])[0]
        if isinstance(given, str)
        else to_value(key, given, Dimension.LENGTH)
    )
    if not isinstance(value, float) or value < 0 or (value == 0 and key != "inner_diameter"):
        raise InputError(key, "must be one length greater than zero")
    return value


def fit(
    record: PathLike,
    *,
    model: str,
    length: Given,
    outer_diameter: Given,
    inner_diameter: Given = 0.0,
    torque_column: str | int | None = None,
    angle_column: str | int | None = None,
    torque_unit: str | None = None,
    angle_unit: str | None = None,
    sheet: str | None = None,
    backend: str = "auto",
) -> Fit:
    """Fits a law to a table of torque against angle. Sizes are metres, pint quantities or text such as "10 mm"."""
    model = choose("model", model, MODELS)
    size = {
        "length": _length("length", length),
        "outer_radius": _length("outer_diameter", outer_diameter) / 2,
        "inner_radius": _length("inner_diameter", inner_diameter) / 2,
    }
    if size["inner_radius"] >= size["outer_radius"]:
        raise InputError("inner_diameter", "must be smaller than the outer diameter")
    wanted = [
        Wanted("--angle-column", (Dimension.ANGLE,), angle_column, angle_unit),
        Wanted("--torque-column", (Dimension.TORQUE,), torque_column, torque_unit),
    ]
    angle, torque = read_columns(Path(record), wanted, sheet)
    cleaned = clean_record(angle.values, torque.values, str(record))
    return fit_record(cleaned, model, size, choose_backend(backend).backend)
