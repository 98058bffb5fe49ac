"""Plots of studies and of schedules."""

from itertools import cycle
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisblend.arrays import Array
from seisblend.design.measures import incoherency_by_diagonal, incoherency_by_frequency
from seisblend.design.schedule import Schedule
from seisblend.qc import style
from seisblend.qc.charts import plot_dither, plot_fold

_LOOKS = ((style.OUTPUT, "o"), (style.REMOVED, "s"), (style.INPUT, "D"), ("#2e8b6b", "^"), ("#8e5bb0", "v"))


class Plotted(Protocol):
    """What the plots need of a `Study`, whose own `plot` calls them."""

    @property
    def variable(self) -> str: ...
    @property
    def values(self) -> Array: ...
    @property
    def series(self) -> tuple[str, ...]: ...
    @property
    def judged(self) -> Array: ...
    @property
    def label(self) -> str: ...
    @property
    def target(self) -> float | None: ...
    def success(self, target: float) -> Array: ...


def plot_study(study: Plotted, ax: Axes | None) -> Axes:
    """The curves of a study, or its map of success."""
    return _curves(study, ax) if study.target is None else _success(study, study.target, ax)


def study_figure(study: Plotted, target: float | None = None) -> Figure:
    """`plot_study` on a figure of its own, with a line at the `target` quality."""
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    ax = plot_study(study, figure.add_subplot())
    if target is not None:
        ax.axhline(target, color=style.MUTED, linestyle="--", linewidth=1)
    return figure


def schedule_figure(schedule: Schedule) -> Figure:
    """Intervals, fold, and incoherency by frequency and by sub-diagonal."""
    figure, blending = Figure(figsize=(9, 5.6), layout="constrained"), schedule.blending()
    (intervals, fold), (by_frequency, by_diagonal) = figure.subplots(2, 2)
    plot_dither(blending, ax=intervals)
    plot_fold(blending, ax=fold)
    style.chart(by_frequency, "Frequency (Hz)", "Incoherency").set_ylim(0, 1.02)
    by_frequency.plot(*incoherency_by_frequency(blending), color=style.OUTPUT)
    shares = incoherency_by_diagonal(blending)
    apart = np.flatnonzero(shares[1:]) + 1
    style.chart(by_diagonal, "Shots apart (sub-diagonal)", "Coherent share (%)")
    by_diagonal.vlines(apart, 0, 100 * shares[apart], color=style.OUTPUT, linewidth=3)
    by_diagonal.locator_params(axis="x", integer=True)
    by_diagonal.set(xlim=(0, apart.max(initial=0) + 1), ylim=(0, None))
    return figure


def _curves(study: Plotted, ax: Axes | None) -> Axes:
    """The mean of each series' draws, over a band from the worst to the best."""
    ax = style.chart(ax, study.variable, f"{study.label} (dB)")
    for name, curve, (colour, marker) in zip(study.series, study.judged, cycle(_LOOKS)):
        ax.fill_between(study.values, curve.min(axis=-1), curve.max(axis=-1), color=colour, alpha=0.15, lw=0)
        ax.plot(study.values, curve.mean(axis=-1), color=colour, marker=marker, markersize=4, label=name)
    ax.legend(frameon=False)
    return ax


def _success(study: Plotted, target: float, ax: Axes | None) -> Axes:
    """A cell for each series and value, darker where more draws reach `target`."""
    ax = style.axes(ax, study.variable, "")
    image = ax.imshow(100 * study.success(target), origin="lower", aspect="auto", cmap="Blues", clim=(0, 100))
    ax.set_xticks(range(len(study.values)), [f"{value:g}" for value in study.values])
    ax.set_yticks(range(len(study.series)), study.series)
    ax.figure.colorbar(image, ax=ax, label=f"Draws above {target:g} dB (%)")
    return ax
