"""The set of figures that suits an archive, for the `plot` and `report` commands."""

import textwrap
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gputorsion.errors import choose, printable
from gputorsion.files.archive import Archive
from gputorsion.files.outputs import check_target, format_of, new_file
from gputorsion.plots import shafts, statistics

if TYPE_CHECKING:
    from gputorsion.study.fitting.fit import Fit

FORMATS = ("png", "svg", "pdf")
_MOST_SCATTERS = 8
Draw = Callable[..., Axes]


def pictures(archive: Archive) -> Iterator[tuple[str, Draw]]:
    """File names, and functions that draw on the axes given as `ax`."""
    study = archive.study
    single: list[Draw] = [shafts.stress, shafts.torque_twist, shafts.cross_section]
    for draw in single + ([shafts.torque_diagram, shafts.twist_diagram] if archive.plan.problem.is_line else []):
        yield draw.__name__, partial(draw, archive)
    if study.shafts == 1:
        return
    yield "residual_stress", partial(statistics.residual_stress, archive)
    limited = [limit.quantity for limit in study.limits]
    for name in dict.fromkeys(["core_radius", "residual_twist", "surface_residual_stress", *limited]):
        yield f"histogram_{name}", partial(statistics.histogram, archive, name)
    for name in dict.fromkeys(["residual_twist", *limited]):
        yield f"exceedance_{name}", partial(statistics.exceedance, archive, name)
    for k, key in enumerate(
        list(archive.plan.inputs)[:_MOST_SCATTERS]
    ):  # numbered, since a key may not suit a file name
        yield f"scatter_{k + 1}", partial(statistics.scatter, archive, key)


def render(draw: Draw, target: Path | IO[bytes], kind: str, title: str = "") -> None:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    draw(ax=figure.add_subplot())
    if title:
        figure.suptitle("\n".join(textwrap.wrap(printable(title), 70, max_lines=2)), parse_math=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(target, format=kind, dpi=140)


def save_pictures(archive: Archive, folder: Path, kind: str, force: bool) -> list[Path]:
    kind = choose("format", kind, FORMATS)
    format_of(folder, ())
    planned = {folder / f"{name}.{kind}": draw for name, draw in pictures(archive)}
    for path in planned:
        check_target(path, force)
    for path, draw in planned.items():
        with new_file(path, force) as draft:
            render(draw, draft, kind, archive.study.title)
    return list(planned)


def save_fit(fit: "Fit", path: Path, force: bool) -> None:
    kind = choose(f"the suffix of {path}", path.suffix.lstrip("."), FORMATS)
    with new_file(path, force) as draft:
        render(partial(shafts.fit, fit), draft, kind)
