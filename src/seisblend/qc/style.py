"""The look that all plots share."""

from contextlib import AbstractContextManager

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

INK, INPUT, OUTPUT, REMOVED, MUTED = "#1b2430", "#55606e", "#1468b3", "#d1622b", "#aab2bd"
SEISMIC_COLOURS = ("#0b1f3f", "#2f6aa8", "#a9c8e0", "#fbf9f4", "#f0bf8c", "#c8502a", "#5a0f14")
SEISMIC = LinearSegmentedColormap.from_list("seisblend", SEISMIC_COLOURS, N=255)


def own_look() -> AbstractContextManager[None]:
    """For pictures that are saved: the same whatever the user's matplotlibrc says."""
    return style.context(["default", {"font.size": 9, "axes.titlesize": 10, "axes.edgecolor": "#8a939f"}])


def axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """`ax`, or the axes of a new pyplot figure, with its labels."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    return ax


def chart(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """As `axes`, for curves and points."""
    ax = axes(ax, xlabel, ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.grid(color="#e6e9ed", linewidth=0.8)
    return ax
