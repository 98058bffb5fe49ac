"""Plots of a run and of a survey. Each draws on the axes it is given, or on new ones, and returns them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from seisblend.arrays import Array, real_array
from seisblend.errors import InputError
from seisblend.operators.blending import Blending
from seisblend.qc import style
from seisblend.qc.attributes import fold_shares
from seisblend.qc.levels import Levels, Window

_LEAST_RESIDUAL = 1e-8  # below the rounding of float32
_WIDEST_LEVELS = 100.0  # dB


def plot_convergence(misfit: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """The misfit after each iteration, such as `Result.misfit`; several rows give several curves.

    Args:
        misfit: (iterations,) or (curves, iterations).
        ax: The axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: `misfit` does not hold real numbers.
    """
    curves = np.atleast_2d(real_array(misfit, "misfit"))
    ax = style.chart(ax, "Iteration", "Misfit (share of the record)")
    iterations = np.arange(1, curves.shape[-1] + 1)
    alpha = max(0.25, max(len(curves), 1) ** -0.5)
    ax.semilogy(iterations, np.maximum(curves, _LEAST_RESIDUAL).T, color=style.OUTPUT, alpha=alpha)
    _plain_decades(ax)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return ax


def plot_residual(residual: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Each gather's re-blending residual, |record − blend(output)| / |record|.

    Args:
        residual: (gathers,).
        ax: The axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: `residual` is not one row of numbers.
    """
    values = np.maximum(_series(residual, "residual"), _LEAST_RESIDUAL)
    ax = style.chart(ax, "Gather", "Residual (share of the record)")
    ax.set(yscale="log", ylim=(_LEAST_RESIDUAL / 2, np.nan_to_num(values).max(initial=1)))
    _plain_decades(ax)
    _points(ax, np.arange(len(values)), values, style.OUTPUT)
    return ax


def plot_snr(scores: Array, *, ax: Axes | None = None) -> Axes:
    """Each gather's overall and late SNR, from (gathers, 3) scores."""
    ax = style.chart(ax, "Gather", "SNR (dB)")
    ax.axhline(0, color=style.REMOVED, linestyle="--", linewidth=1)
    _points(ax, np.arange(len(scores)), scores[:, 0], style.INPUT, "Overall")
    _points(ax, np.arange(len(scores)), scores[:, 2], style.OUTPUT, "Late half")
    ax.margins(y=0.25)
    ax.legend(loc="upper right", ncols=2)
    return ax


def plot_levels(levels: Levels, target: Window | None = None, *, ax: Axes | None = None) -> Axes:
    """Signal, error and ambient noise, with time running down as in a gather."""
    ax = style.chart(ax, "Level (dB below the signal's peak)", "Time (s)")
    curves, middles = levels.decibels(), (levels.times[1:] + levels.times[:-1]) / 2
    looks = {
        "signal": ("Signal", style.OUTPUT, "-"),
        "error": ("Error", style.REMOVED, "-"),
        "noise": ("Ambient noise", style.INPUT, "--"),
    }
    # A curve that is off the scale runs along its edge.
    lowest = max(min(np.quantile(curve, 0.1) for curve in curves.values()) - 8, -_WIDEST_LEVELS)
    for name, (label, colour, line) in looks.items():
        ax.plot(np.maximum(curves[name], lowest + 1), middles, line, color=colour, label=label)
    if target is not None:
        ax.axhspan(*target, color=style.TARGET, zorder=0, label="Target")
    if levels.times[0] < levels.usable_until < levels.times[-1]:
        ax.axhline(levels.usable_until, color=style.INK, linewidth=1, linestyle=":", label="Clean to here")
    ax.set(xlim=(lowest, max(map(np.max, curves.values())) + 4), ylim=levels.times[[-1, 0]])
    ax.legend(loc="best", fontsize=8, framealpha=0.9, edgecolor="none", labelspacing=0.25)
    return ax


def plot_clean_time(times: Array, *, ax: Axes | None = None) -> Axes:
    """Each gather's clean time, and that of unblended shots, from (gathers, 2) seconds."""
    ax = style.chart(ax, "Gather", "Clean to (s)")
    _points(ax, np.arange(len(times)), times[:, 1], style.MUTED, "Unblended shots")
    _points(ax, np.arange(len(times)), times[:, 0], style.OUTPUT, "Output")
    ax.set_ylim(min(np.nanmin(times), 0), 1.25 * np.nanmax(times) or 1)
    ax.legend(loc="upper right", ncols=2)
    return ax


def plot_rms(
    before: ArrayLike,
    after: ArrayLike,
    *,
    numbers: ArrayLike | None = None,
    label: str = "Shot",
    ax: Axes | None = None,
) -> Axes:
    """RMS amplitude before and after deblending, against the `numbers` of the shots or receivers.

    Args:
        before: The input's RMS, one for each shot or receiver.
        after: The output's, likewise.
        numbers: Their places on the x axis. Default: 0, 1, 2 and so on.
        label: The title of that axis.
        ax: The axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The lengths differ.
    """
    before, after = _series(before, "before"), _series(after, "after")
    x = np.arange(len(before)) if numbers is None else _series(numbers, "numbers")
    if not len(x) == len(before) == len(after):
        raise InputError(f"There are {len(x)} numbers for {len(before)} and {len(after)} values. Match them.")
    ax = style.chart(ax, label, "RMS amplitude")
    _points(ax, x, before, style.INPUT, "Input")
    _points(ax, x, after, style.OUTPUT, "Output")
    ax.set_ylim(0, 1.2 * np.nan_to_num([before, after]).max(initial=0) or 1)
    ax.legend(loc="upper right", ncols=2)
    return ax


def plot_shot_map(
    source_xy: ArrayLike,
    *,
    times: ArrayLike | None = None,
    receiver_xy: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Shots, coloured by firing time, and receivers.

    Args:
        source_xy: Metres, (..., 2).
        times: Seconds, one for each shot. Default: one colour.
        receiver_xy: Metres, (..., 2).
        ax: The axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: Positions are not (..., 2), or there is not one time for each shot.
    """
    sources = _positions(source_xy, "source_xy")
    seconds = None if times is None else real_array(times, "times").ravel()
    if seconds is not None and len(seconds) != len(sources):
        raise InputError(f"There are {len(seconds)} times for {len(sources)} shots. Give one for each.")
    ax = style.chart(ax, "x (m)", "y (m)")
    colours = style.OUTPUT if seconds is None else seconds - np.nanmin(seconds)
    x, y = sources.T
    shots = ax.scatter(x, y, c=colours, s=_marker_size(len(sources)) ** 2, linewidths=0, label="Shots")
    if seconds is not None:
        ax.figure.colorbar(shots, ax=ax, label="Firing time (s)")
    if receiver_xy is not None:
        receivers = _positions(receiver_xy, "receiver_xy")
        size = 1.3 * _marker_size(len(receivers))
        ax.plot(*receivers.T, "v", color=style.REMOVED, markersize=size, markeredgewidth=0, label="Receivers")
    ax.set_aspect("equal", adjustable="datalim")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(axis="x", nbins=5)
    ax.legend(loc="upper right", ncols=2)
    return ax


def plot_dither(blending: Blending, *, ax: Axes | None = None) -> Axes:
    """The time from each firing to the next. Its scatter is what lets the shots be separated.

    Args:
        blending: Holds the firing times.
        ax: The axes to draw on. Default: those of a new figure.

    Returns:
        The axes.
    """
    intervals, length = np.diff(blending.firings.position) * blending.dt, blending.n_samples * blending.dt
    ax = style.chart(ax, "Firing", "Time to the next firing (s)")
    _points(ax, np.arange(len(intervals)), intervals, style.OUTPUT)
    ax.axhline(length, color=style.REMOVED, linestyle="--", linewidth=1, label="Record length")
    top = 1.2 * float(np.clip(intervals.max(initial=0), length, 3 * length))  # line turns go off the scale
    ax.set_ylim(-0.02 * top, top)
    ax.legend(frameon=False, loc="upper right")
    return ax


def plot_fold(blending: Blending, *, ax: Axes | None = None) -> Axes:
    """For what share of the record 0, 1, 2, ... shots are live at once.

    Args:
        blending: Holds the firing times.
        ax: The axes to draw on. Default: those of a new figure.

    Returns:
        The axes.
    """
    shares = fold_shares(blending)
    ax = style.chart(ax, "Shots live at once", "Share of the record (%)")
    ax.bar(np.arange(len(shares)), 100 * shares, color=style.OUTPUT, width=0.7)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax


def _points(ax: Axes, x: Array, y: Array, colour: str, label: str | None = None) -> None:
    ax.plot(x, y, "o", color=colour, markersize=_marker_size(len(x)), markeredgewidth=0, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    ax.ticklabel_format(axis="x", useOffset=False, style="plain")


def _plain_decades(ax: Axes) -> None:
    """Label a logarithmic axis without minor ticks and mathtext, which take longer than all the rest."""
    low, high = np.log10(ax.get_ylim())
    ax.set_ylim(10 ** np.floor(low), 10 ** max(high, np.floor(low) + 1))
    ax.minorticks_off()
    ax.yaxis.set_major_formatter("{x:g}")


def _marker_size(n_points: int) -> float:
    return float(np.clip(50 / np.sqrt(n_points + 1), 1.5, 5))


def _series(values: ArrayLike, name: str) -> Array:
    series = np.atleast_1d(real_array(values, name))
    if series.ndim != 1:
        raise InputError(f"{name} has shape {series.shape}. Give a list of numbers.")
    return series


def _positions(values: ArrayLike, name: str) -> Array:
    positions = real_array(values, name)
    if positions.shape[-1:] != (2,):
        raise InputError(f"{name} has shape {positions.shape}. Give (..., 2): x and y in metres.")
    return positions.reshape(-1, 2)
