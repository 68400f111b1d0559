"""Pictures of a whole study. They read its tally and its first shafts, so their cost does not grow with its size."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from gputorsion.errors import choose
from gputorsion.files.archive import Archive
from gputorsion.model.results import LENGTH, QUANTITIES, STRESS, Status
from gputorsion.plots.specimen import specimens
from gputorsion.plots.style import BLUE, GREEN, GREY, VERMILION, axes_or_new, finish, nothing_to_show, words

_NONE_SURVIVED = "No shaft has a value"


def _mark_limits(archive: Archive, ax: Axes, quantity: str) -> None:
    limits = [limit for limit in archive.study.limits if limit.quantity == quantity]
    for limit, colour, dashes in zip(limits, cycle([VERMILION, GREEN, "black"]), cycle(["--", "-.", ":"])):
        at = limit.threshold / archive.study.units[QUANTITIES[quantity]].factor
        ax.axvline(at, color=colour, linestyle=dashes, label=f"limit: {limit.name[:40]}")
        if limit.absolute and archive.tally.sketch(quantity).least < 0:
            ax.axvline(-at, color=colour, linestyle=dashes)


def residual_stress(archive: Archive, ax: Axes | None = None) -> Axes:
    """Residual stress against radius, with percentile bands."""
    ax, units = axes_or_new(ax), archive.study.units
    radii, stresses = specimens(archive).fields
    if not len(radii):
        return nothing_to_show(ax, "Residual stress", _NONE_SURVIVED)
    radius = np.median(radii, axis=0) / units[LENGTH].factor
    bands = np.percentile(stresses, [1, 99, 10, 90, 50], axis=0) / units[STRESS].factor
    ax.fill_between(radius, bands[0], bands[1], color=BLUE, alpha=0.15, linewidth=0, label="1 to 99 %")
    ax.fill_between(radius, bands[2], bands[3], color=BLUE, alpha=0.35, linewidth=0, label="10 to 90 %")
    ax.plot(radius, bands[4], color=BLUE, label="median")
    ax.axhline(0, color=GREY, linewidth=0.6)
    title = f"Residual stress of {len(radii):,} shafts"
    return finish(ax, title, units.label("Radius", LENGTH), units.label("Shear stress", STRESS))


def histogram(archive: Archive, quantity: str = "residual_twist", ax: Axes | None = None) -> Axes:
    """All shafts that have a value, with the limits on it."""
    quantity = choose("quantity", quantity, archive.tally.quantities)
    ax, units, sketch = axes_or_new(ax), archive.study.units, archive.tally.sketch(quantity)
    if not sketch.count:
        return nothing_to_show(ax, words(quantity), _NONE_SURVIVED)
    # Shafts near collapse twist without bound, and would squeeze all the others into one bar.
    low, high = sketch.quantiles([0.0005, 0.9995] if sketch.count > 4000 else [0, 1])
    pad = 1e-9 * (high - low) if high > low else 0.01 * abs(high) or 1e-3
    edges = np.linspace(low - pad, high + pad, min(60, 5 + int(np.sqrt(sketch.count))) + 1)
    counts = np.diff(sketch.count_up_to(edges))
    ax.stairs(counts, edges / units[QUANTITIES[quantity]].factor, fill=True, color=BLUE, alpha=0.8)
    if counts.max() > 5 * np.sort(counts)[-2] > 0:
        ax.set_yscale("log")
    _mark_limits(archive, ax, quantity)
    title = f"{words(quantity)}{', central 99.9 %' * (sketch.count > 4000)} of {sketch.count:,} shafts"
    return finish(ax, title, units.label(words(quantity), QUANTITIES[quantity]), "Shafts")


def exceedance(archive: Archive, quantity: str = "residual_twist", ax: Axes | None = None) -> Axes:
    """The probability of a larger value; for a limit from below, of a smaller one. Collapse counts as exceeding."""
    quantity = choose("quantity", quantity, archive.tally.quantities)
    ax, units, sketch = axes_or_new(ax), archive.study.units, archive.tally.sketch(quantity)
    if not sketch.count:
        return nothing_to_show(ax, words(quantity), _NONE_SURVIVED)
    limits = [limit.above for limit in archive.study.limits if limit.quantity == quantity]
    above, collapsed = limits[0] if limits else quantity != "core_radius", archive.summary()["counts"]["collapsed"]
    beyond = np.unique(np.append(np.geomspace(1, sketch.count, 200), np.linspace(1, sketch.count, 200)).round())
    level = (beyond - 1) / max(sketch.count - 1, 1)
    values = sketch.quantiles(1 - level if above else level) / units[QUANTITIES[quantity]].factor
    ax.semilogy(values, (beyond + collapsed) / (sketch.count + collapsed), color=BLUE)
    if collapsed:
        ax.axhline(collapsed / (sketch.count + collapsed), color=GREY, linestyle=":", label="collapse")
    if above and values.min() >= 0 and values.max() > 20 * (knee := values[len(values) // 2]) > 0:
        width = 10 ** np.floor(np.log10(knee))
        ax.set_xscale("asinh", linear_width=width)
        ax.set_xlim(left=-0.1 * width)
        ticks = [0, *width * 10 ** np.arange(np.log10(values.max() / width))]
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    _mark_limits(archive, ax, quantity)
    chance = f"Probability of this or {'more' if above else 'less'}"
    return finish(
        ax, f"Exceedance of {words(quantity).lower()}", units.label(words(quantity), QUANTITIES[quantity]), chance
    )


def scatter(archive: Archive, key: str, quantity: str = "residual_twist", ax: Axes | None = None) -> Axes:
    """A result against the input with that dotted key."""
    key, quantity = choose("key", key, archive.plan.inputs), choose("quantity", quantity, archive.tally.quantities)
    ax, units, sample = axes_or_new(ax), archive.study.units, specimens(archive).sample
    dimension = archive.plan.inputs[key].dimension
    x, y = sample[key] / units[dimension].factor, sample[quantity] / units[QUANTITIES[quantity]].factor
    ax.plot(x, y, ".", color=BLUE, markersize=3, alpha=0.4, rasterized=True)
    if (collapsed := sample["status"] == Status.COLLAPSED).any():
        top = np.full(collapsed.sum(), 0.98)
        ax.plot(x[collapsed], top, "x", color=VERMILION, transform=ax.get_xaxis_transform(), label="collapsed")
    return finish(
        ax, f"First {len(x):,} shafts", units.label(key, dimension), units.label(words(quantity), QUANTITIES[quantity])
    )
