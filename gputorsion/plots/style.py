"""What all pictures share."""

from matplotlib.axes import Axes

# From Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, VERMILION, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#555555"


def words(name: str) -> str:
    return name if "." in name else name.replace("_", " ").capitalize()


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def finish(ax: Axes, title: str, x_label: str, y_label: str, grid: bool = True) -> Axes:
    """Labels may hold users' text, so none is read as mathematics."""
    texts = [ax.set_title(title, fontsize="medium", loc="left"), ax.set_xlabel(x_label), ax.set_ylabel(y_label)]
    if ax.get_legend_handles_labels()[0]:
        texts += ax.legend(fontsize="small", framealpha=0.85).get_texts()
    for text in texts:
        text.set_parse_math(False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(color="#e6e6e6")
    return ax


def nothing_to_show(ax: Axes, title: str, reason: str) -> Axes:
    ax.text(0.5, 0.5, reason, ha="center", va="center", transform=ax.transAxes, color=GREY)
    ax.set(xticks=[], yticks=[])
    return finish(ax, title, "", "", grid=False)
