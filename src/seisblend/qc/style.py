"""The look that all plots share."""

from contextlib import AbstractContextManager

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

INK, INPUT, OUTPUT, REMOVED, MUTED = "#1b2430", "#55606e", "#1468b3", "#d1622b", "#aab2bd"
TARGET = "#fdf3d0"
_SEISMIC_COLOURS = ("#12305e", "#3573b1", "#a3c6e2", "#fbf9f4", "#f3bd8a", "#d65f2e", "#962118")
SEISMIC = LinearSegmentedColormap.from_list("seisblend", _SEISMIC_COLOURS, N=255)
# From −20 to 40 dB: red below 0 dB, and blue from where the signal is clear.
_SNR_COLOURS = ((0, "#6e120c"), (0.33, "#e5512f"), (0.34, "#f7c873"), (0.47, "#dcebf3"), (1, "#12508f"))
SNR = LinearSegmentedColormap.from_list("snr", _SNR_COLOURS)


def own_look() -> AbstractContextManager[None]:
    """For pictures that are saved: the same whatever the user's matplotlibrc says."""
    look = {"font.size": 9, "axes.titlesize": 10, "axes.titley": 1.0, "axes.edgecolor": "#8a939f"}
    return style.context(["default", look])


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
