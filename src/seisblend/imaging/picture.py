"""A picture of an image beside one of its gathers."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisblend.arrays import Array
from seisblend.imaging.scene import Scene
from seisblend.qc.style import MUTED, SEISMIC

_CLIP_PERCENTILE = 99.5


def image_figure(partial: Array, scene: Scene, title: str) -> Figure:
    """The stack of (shots, x, z) partial images, and the gather beneath the middle source."""
    dx, dz = scene.spacing
    cell = round(float(np.median(scene.sources[:, 0])) / dx)
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(3, 1))
    draw_section(left, partial.sum(axis=0), dx, dz)
    left.axvline(cell * dx, color=MUTED, linestyle="--", linewidth=1)
    left.set(title=title, xlabel="x (m)", ylabel="z (m)")
    draw_section(right, partial[np.argsort(scene.sources[:, 0], kind="stable"), cell], 1, dz)
    right.set(title=f"Gather at x = {cell * dx:g} m", xlabel="Shot, in order of x")
    return figure


def draw_section(ax: Axes, traces: Array, across: float, down: float, clip: float | None = None) -> float:
    """Draw (traces, samples) with these intervals. Returns the amplitude at which the colours end."""
    clip = clip or float(np.percentile(np.abs(traces), _CLIP_PERCENTILE)) or 1.0
    extent = (-across / 2, (len(traces) - 0.5) * across, (traces.shape[1] - 0.5) * down, -down / 2)
    ax.imshow(
        traces.T, cmap=SEISMIC, vmin=-clip, vmax=clip, extent=extent, aspect="auto", interpolation="hanning"
    )
    return clip
