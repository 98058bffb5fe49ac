"""Plots of schedules, predictions and studies."""

from itertools import cycle
from typing import Any, Protocol

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisblend.arrays import Array
from seisblend.design.measures import incoherency_by_diagonal, incoherency_by_frequency
from seisblend.design.prediction.result import Prediction
from seisblend.design.schedule import Schedule
from seisblend.measures import USABLE
from seisblend.qc import style
from seisblend.qc.charts import plot_dither, plot_fold
from seisblend.qc.sections import plot_gather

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


def prediction_figure(prediction: Prediction) -> Figure:
    """What a line of shots will look like under one gain, and the SNR down the same time axis."""
    figure = Figure(figsize=(11, 5), layout="constrained")
    *panels, curve = figure.subplots(1, 4, sharey=True)
    truth, length = prediction.sections.unblended, prediction.times[-1]
    dt, middles = length / truth.shape[-1], (prediction.times[1:] + prediction.times[:-1]) / 2
    level = np.sqrt(prediction.signal.sum(axis=0) / np.diff(prediction.times))
    level[: level.argmax()] = level.max()
    level = np.convolve(np.log(np.pad(level, 2, "edge") + 1e-5 * level.max()), np.ones(5) / 5, "valid")
    gain = np.exp(-np.interp(np.arange(truth.shape[-1]) * dt, middles, level))
    clip = 3 * float(np.std((truth * gain)[:, truth.shape[-1] // 2 :]) or np.std(truth * gain))
    titles = ("Unblended", "Pseudo-deblended", "Deblended")
    for ax, section, title in zip(panels, prediction.sections, titles, strict=True):
        plot_gather(section * gain, dt, clip=clip, ax=ax).set_title(title)
        ax.label_outer()
    style.chart(curve, "SNR (dB)", "").set_title(f"Clean to {prediction.usable_until.mean():.1f} s")
    snr = prediction.snr_by_time
    curve.fill_betweenx(middles, snr.min(axis=0), snr.max(axis=0), color=style.OUTPUT, alpha=0.2, lw=0)
    curve.plot(snr.mean(axis=0), middles, color=style.OUTPUT, label="deblended")
    curve.plot(prediction.unblended_snr, middles, color=style.INPUT, linewidth=1, label="unblended")
    curve.axvline(USABLE, color=style.MUTED, linestyle="--", linewidth=1)
    curve.set(xlim=(-10, None), ylim=(length, 0))
    curve.legend(frameon=False, loc="lower right")
    return figure


def paces_figure(study: Any) -> Figure:
    """The SNR by time at each pace of a `PaceStudy`, and the clean-to time against the pace."""
    figure = Figure(figsize=(9, 4), layout="constrained")
    by_time, by_pace = figure.subplots(1, 2)
    style.chart(by_time, "Time (s)", "SNR (dB)").axhline(
        USABLE, color=style.MUTED, linestyle="--", linewidth=1
    )
    shades = colormaps["viridis"](np.linspace(0.9, 0, len(study.paces)))
    for (value, _, found), shade in zip(study.paces, shades, strict=True):
        middles = (found.times[1:] + found.times[:-1]) / 2
        by_time.plot(middles, found.snr_by_time.mean(axis=0), color=shade, label=f"{value:g}")
    by_time.set_ylim(-10, None)
    by_time.legend(frameon=False, title=study.variable)
    values = [pace.value for pace in study.paces]
    until = np.array([pace.prediction.usable_until for pace in study.paces])
    style.chart(by_pace, study.variable, "Clean to (s)")
    by_pace.fill_between(values, until.min(axis=1), until.max(axis=1), color=style.OUTPUT, alpha=0.15, lw=0)
    by_pace.plot(values, until.mean(axis=1), color=style.OUTPUT, marker="o", markersize=4)
    by_pace.set_ylim(0, None)
    if study.target is not None and study.target.score is None:
        by_pace.axhline(study.target.value, color=style.MUTED, linestyle="--", linewidth=1)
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
