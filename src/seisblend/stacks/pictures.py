"""The maps of RMS."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from seisblend.arrays import Array
from seisblend.qc import style
from seisblend.stacks.results import RmsMap

_PANELS = ("Input", "Output", "Removed")
_MOST_CELLS = 100  # along a side; more points than fit are averaged
_NARROWEST_RANGE, _WIDEST_RANGE = 2.0, 1e4  # of a colour scale


def draw_maps(found: RmsMap, source_xy: Array) -> Figure | None:
    """A row by shot and a row by receiver; None without positions."""
    rows = {"shot": (source_xy, found.by_shot), "receiver": (found.receiver_xy, found.by_receiver)}
    rows = {name: shown for name, row in rows.items() if (shown := _placed(*row))}
    if not rows:
        return None
    height = 3.1 * len(rows)
    figure = Figure(figsize=(11, height))
    grid = figure.subplots(len(rows), 3, squeeze=False, sharex="row", sharey="row")
    margins = {"top": 1 - 0.3 / height, "bottom": 0.5 / height, "hspace": 0.4, "wspace": 0.42}
    figure.subplots_adjust(left=0.085, right=0.92, **margins)
    for axes, (name, (xy, rms)) in zip(grid, rows.items(), strict=True):
        for ax, title, values in zip(axes, _PANELS, rms, strict=True):
            style.axes(ax, "x (m)", "y (m)" * (title == "Input")).set_title(f"{title} RMS, by {name}")
            _frame(ax, xy)
            if values.any():
                _dots(figure, ax, xy, values)
    return figure


def _dots(figure: Figure, ax: Axes, xy: Array, rms: Array) -> None:
    """On a scale of its own: late in the traces, the output may be 40 dB below the input."""
    low, high = np.quantile(rms[rms > 0], [0.002, 0.998])
    widening = math.sqrt(max(_NARROWEST_RANGE * low / high, 1))
    low, high = max(low / widening, high / _WIDEST_RANGE), high * widening
    dots = ax.scatter(
        xy[:, 0], xy[:, 1], c=rms.clip(low, high), norm=LogNorm(low, high), cmap="viridis", **_marker(xy)
    )
    bar = figure.colorbar(dots, cax=ax.inset_axes((1.03, 0, 0.05, 1)), format="%.3g")
    bar.set_ticks([float(f"{tick:.2g}") for tick in np.geomspace(low, high, 9)[1::2]])
    bar.minorticks_off()


def _placed(xy: Array, rms: Array) -> tuple[Array, Array] | None:
    known = np.isfinite(xy).all(axis=1) & np.isfinite(rms[0])
    xy, rms = xy[known], rms[:, known]
    if not (xy.any() and rms.any()):
        return None
    if len(xy) <= _MOST_CELLS**2:
        return xy, rms
    cells = np.floor((xy - xy.min(axis=0)) / (np.ptp(xy, axis=0) + 1e-6) * _MOST_CELLS) @ [_MOST_CELLS, 1]
    _, cell, counts = np.unique(cells, return_inverse=True, return_counts=True)
    means = np.array([np.bincount(cell, values) / counts for values in (*xy.T, *rms**2)])
    return means[:2].T, np.sqrt(means[2:])


def _marker(xy: Array) -> dict[str, Any]:
    """Squares that about fill the panel, or strokes across a line that runs along an axis."""
    width, height = np.ptp(xy, axis=0)
    if len(xy) > 20 and min(width, height) < 0.01 * max(width, height):
        return {"marker": "|" if width > height else "_", "s": 1600, "linewidths": max(170 / len(xy), 0.7)}
    return {"marker": "s", "s": np.clip(11_000 / len(xy), 3, 90), "linewidths": 0}


def _frame(ax: Axes, xy: Array) -> None:
    """Each axis fills the panel, so that a narrow swath shows its lines."""
    middle, span = (xy.min(axis=0) + xy.max(axis=0)) / 2, np.ptp(xy, axis=0)
    x, y = middle[:, None] + np.outer(np.maximum(span, max(0.05 * span.max(), 10)), [-0.56, 0.56])
    ax.set(xlim=x, ylim=y)
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=3)
