"""Pictures of one shaft. Without a `shaft` they show a typical one that yielded."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from gputorsion.errors import InputError
from gputorsion.files.archive import Archive
from gputorsion.model.results import ANGLE, LENGTH, STRESS, TORQUE, Status
from gputorsion.model.units import Dimension, DisplayUnits
from gputorsion.model.values import Array
from gputorsion.plots.specimen import MOST_STEPS_SHOWN, specimens
from gputorsion.plots.style import BLUE, GREEN, GREY, ORANGE, VERMILION, axes_or_new, finish, nothing_to_show

if TYPE_CHECKING:
    from gputorsion.study.fitting.fit import Fit


def _chosen(archive: Archive, shaft: int | None, subject: str) -> tuple[dict[str, Array], str]:
    number = specimens(archive).typical if shaft is None else shaft
    return specimens(archive).shaft(number), subject + (f", shaft {number}" if archive.study.shafts > 1 else "")


def _failure(shaft: dict[str, Array]) -> str:
    return f"No results: the status is {Status(int(shaft['status'])).name.lower().replace('_', ' ')}"


def _profile(shaft: dict[str, Array], state: str) -> tuple[Array, Array]:
    """Stress against radius, with both sides of each bond."""
    radius, stress = [], []
    for (inner, outer), faces in zip(shaft["layer_radius"], shaft[f"layer_{state}_stress"], strict=True):
        if np.isfinite(outer):
            inside = (shaft["radius"] > inner * (1 + 1e-6)) & (shaft["radius"] < outer * (1 - 1e-6))
            radius += [inner, *shaft["radius"][inside], outer]
            stress += [faces[0], *shaft[f"{state}_stress"][inside], faces[1]]
    return np.array(radius), np.array(stress)


def stress(archive: Archive, ax: Axes | None = None, *, shaft: int | None = None) -> Axes:
    """Shear stress against radius, under the largest load and after release."""
    ax, units = axes_or_new(ax), archive.study.units
    found, title = _chosen(archive, shaft, "Critical section" if archive.plan.problem.is_line else "Shear stress")
    if found["status"]:
        return nothing_to_show(ax, title, _failure(found))
    for state, label, colour, dashes in (("loaded", "largest load", ORANGE, "--"), ("residual", "residual", BLUE, "-")):
        radius, values = _profile(found, state)
        ax.plot(radius / units[LENGTH].factor, values / units[STRESS].factor, dashes, color=colour, label=label)
    ax.axhline(0, color=GREY, linewidth=0.6)
    if found["yielded"]:
        ax.axvline(float(found["core_radius"]) / units[LENGTH].factor, color=GREY, linestyle=":", label="core radius")
    return finish(ax, title, units.label("Radius", LENGTH), units.label("Shear stress", STRESS))


def torque_twist(archive: Archive, ax: Axes | None = None, *, shaft: int | None = None) -> Axes:
    """The loops of the history, and the release."""
    ax, units = axes_or_new(ax), archive.study.units
    found, title = _chosen(archive, shaft, "Torque against twist")
    twist, torque = specimens(archive).loop(found)
    if len(twist) < 2:
        return nothing_to_show(ax, title, _failure(found))
    ax.plot(twist / units[ANGLE].factor, torque / units[TORQUE].factor, color=BLUE, linewidth=1.2)
    if found["status"]:
        title += ", until it failed"
    elif len(found["twist"]) > MOST_STEPS_SHOWN:
        title += f", first {MOST_STEPS_SHOWN} steps"
    else:
        ax.plot(
            twist[-1] / units[ANGLE].factor, torque[-1] / units[TORQUE].factor, "o", color=VERMILION, label="released"
        )
    names = (
        ("Largest twist", "Torque at the first end") if archive.plan.problem.both_ends_fixed else ("Twist", "Torque")
    )
    return finish(ax, title, units.label(names[0], ANGLE), units.label(names[1], TORQUE))


def cross_section(archive: Archive, ax: Axes | None = None, *, shaft: int | None = None) -> Axes:
    """The section coloured by its residual stress or, if it has none, by its stress under load."""
    ax, units = axes_or_new(ax), archive.study.units
    found, title = _chosen(archive, shaft, "Cross-section")
    if found["status"]:
        return nothing_to_show(ax, title, _failure(found))
    state = "residual" if found["largest_residual_stress"] else "loaded"
    radius, values = _profile(found, state)
    radius, values, turn = radius / units[LENGTH].factor, values / units[STRESS].factor, np.linspace(0, 2 * np.pi, 121)
    x, y, reach = np.outer(radius, np.cos(turn)), np.outer(radius, np.sin(turn)), abs(values).max() or 1.0
    colours = np.broadcast_to(values[:, None], x.shape)
    mesh = ax.pcolormesh(x, y, colours, shading="gouraud", cmap="RdBu_r", vmin=-reach, vmax=reach, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=units.label(f"{state.capitalize()} shear stress", STRESS))
    for face in np.unique(found["layer_radius"][np.isfinite(found["layer_radius"])]):
        ax.add_patch(Circle((0, 0), face / units[LENGTH].factor, fill=False, color=GREY, linewidth=0.8))
    if found["yielded"]:
        core = float(found["core_radius"]) / units[LENGTH].factor
        ax.add_patch(Circle((0, 0), core, fill=False, color="black", linestyle="--", label="elastic core"))
    ax.set(aspect="equal", xlim=(-1.15 * radius[-1], 1.15 * radius[-1]), ylim=(-1.05 * radius[-1], 1.25 * radius[-1]))
    return finish(ax, title, units.label("x", LENGTH), units.label("y", LENGTH), grid=False)


def _diagram(archive: Archive, ax: Axes | None, shaft: int | None, name: str, label: str, dimension: Dimension) -> Axes:
    if not archive.plan.problem.is_line:
        raise InputError(str(archive.path), "holds a plain shaft; torque and twist diagrams are for lines")
    ax, units = axes_or_new(ax), archive.study.units
    found, title = _chosen(archive, shaft, f"{label} along the line")
    if found["status"]:
        return nothing_to_show(ax, title, _failure(found))
    position, size = found["position"] / units[LENGTH].factor, units[dimension].factor
    ax.plot(position, found[name][int(found["loaded_step"])] / size, "--", color=ORANGE, label="largest load")
    ax.plot(position, found[f"residual_{name}"] / size, color=BLUE, label="residual")
    ax.axhline(0, color=GREY, linewidth=0.6)
    return finish(ax, title, units.label("Distance from the first end", LENGTH), units.label(label, dimension))


def torque_diagram(archive: Archive, ax: Axes | None = None, *, shaft: int | None = None) -> Axes:
    """Internal torque along a line."""
    return _diagram(archive, ax, shaft, "internal_torque", "Torque", TORQUE)


def twist_diagram(archive: Archive, ax: Axes | None = None, *, shaft: int | None = None) -> Axes:
    """Twist along a line."""
    return _diagram(archive, ax, shaft, "line_twist", "Twist", ANGLE)


def fit(result: "Fit", ax: Axes | None = None) -> Axes:
    """A torsion test against the law fitted to it."""
    ax, units = axes_or_new(ax), DisplayUnits()
    angle = result.angle / units[ANGLE].factor
    ax.plot(angle, result.torque, ".", color=GREEN, markersize=4, label="measured")
    ax.plot(angle, result.fitted_torque, color="black", linewidth=1, label=f"{result.material['model']} fit")
    return finish(
        ax, f"Misfit {result.misfit:.2%} of the peak", units.label("Twist", ANGLE), units.label("Torque", TORQUE)
    )
