"""Plots of gathers. Each draws on the axes it is given, or on new ones, and returns them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import fft

from seisblend.arrays import Array, positive
from seisblend.errors import InputError
from seisblend.qc import style
from seisblend.qc.attributes import (
    as_gather,
    as_pair,
    clip_level,
    fk_power,
    local_similarity,
    power_spectrum,
)

_SPECTRUM_RANGE = 60  # dB


def plot_gather(
    gather: ArrayLike,
    dt: float,
    *,
    spacing: float | None = None,
    delay: float = 0.0,
    clip: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A (traces, samples) gather with time running down.

    Args:
        gather: (traces, samples).
        dt: Sample interval in seconds.
        spacing: Metres between traces. Without it the traces are counted.
        delay: Time of the first sample in seconds.
        clip: The amplitude at which the colours saturate. Default: the 98th percentile.
        ax: The axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The gather is not (traces, samples) of finite values.
    """
    gather = as_gather(gather, "gather")
    clip = clip_level(gather) if clip is None else positive(clip, "clip")
    return _image(gather, dt, spacing, delay, ax, clip)


def plot_comparison(
    combed: ArrayLike,
    deblended: ArrayLike,
    dt: float,
    *,
    spacing: float | None = None,
    delay: float = 0.0,
    clip: float | None = None,
    axes: Sequence[Axes] | None = None,
) -> Sequence[Axes]:
    """The pseudo-deblended gather, the deblended one and what was removed, at one gain on three axes.

    Args:
        combed: The pseudo-deblended gather, (traces, samples).
        deblended: The deblended gather, (traces, samples).
        dt: Sample interval in seconds.
        spacing: Metres between traces. Without it the traces are counted.
        delay: Time of the first sample in seconds.
        clip: The amplitude at which the colours saturate. Default: the deblended gather's 98th percentile.
        axes: Three axes to draw on. Default: those of a new figure.

    Returns:
        The three axes.

    Raises:
        InputError: A gather is not (traces, samples) of finite values, or the shapes differ.
    """
    combed, deblended = as_pair(combed, deblended, ("combed", "deblended"))
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(1, 3, sharex=True, sharey=True, figsize=(12, 6), layout="constrained")[1]
    if len(axes) != 3:
        raise InputError(f"axes holds {len(axes)} axes. Give three: pseudo-deblended, deblended and removed.")
    clip = clip_level(deblended if deblended.any() else combed) if clip is None else clip
    panels = {"Pseudo-deblended": combed, "Deblended": deblended, "Removed": combed - deblended}
    for ax, (title, gather) in zip(axes, panels.items(), strict=True):
        plot_gather(gather, dt, spacing=spacing, delay=delay, clip=clip, ax=ax).set_title(title)
    for ax in axes[1:]:
        ax.set_ylabel("")
    return axes


def plot_similarity(
    combed: ArrayLike,
    deblended: ArrayLike,
    dt: float,
    *,
    spacing: float | None = None,
    delay: float = 0.0,
    ax: Axes | None = None,
) -> Axes:
    """The local similarity of the deblended gather and what was removed. Strong colours mark leakage.

    Args:
        combed: The pseudo-deblended gather, (traces, samples).
        deblended: The deblended gather, (traces, samples).
        dt: Sample interval in seconds.
        spacing: Metres between traces. Without it the traces are counted.
        delay: Time of the first sample in seconds.
        ax: The axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A gather is not (traces, samples) of finite values, or the shapes differ.
    """
    combed, deblended = as_pair(combed, deblended, ("combed", "deblended"))
    ax = _image(local_similarity(deblended, combed - deblended), dt, spacing, delay, ax, 1.0)
    ax.figure.colorbar(ax.images[-1], ax=ax, label="Local similarity")
    return ax


def plot_spectra(combed: ArrayLike, deblended: ArrayLike, dt: float, *, ax: Axes | None = None) -> Axes:
    """Mean amplitude spectra of the input, the output and what was removed, in dB below the input's peak.

    Args:
        combed: The pseudo-deblended gather, (traces, samples).
        deblended: The deblended gather, (traces, samples).
        dt: Sample interval in seconds.
        ax: The axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A gather is not (traces, samples) of finite values, or the shapes differ.
    """
    combed, deblended = as_pair(combed, deblended, ("combed", "deblended"))
    frequency = fft.rfftfreq(combed.shape[1], positive(dt, "dt"))
    spectra = [power_spectrum(gather) for gather in (combed, deblended, combed - deblended)]
    ax = style.chart(ax, "Frequency (Hz)", "Amplitude (dB)")
    colours = {"Input": style.INPUT, "Output": style.OUTPUT, "Removed": style.REMOVED}
    for power, (label, colour) in zip(spectra, colours.items(), strict=True):
        level, layer = _decibels(power, spectra[0].max()), 3 if label == "Output" else 2
        ax.plot(frequency, level, color=colour, label=label, linewidth=1.2, zorder=layer)
    ax.set(xlim=(0, 0.5 / dt), ylim=(-_SPECTRUM_RANGE, 12))
    ax.legend(loc="upper right", ncols=3)
    return ax


def plot_fk(
    gather: ArrayLike,
    dt: float,
    *,
    spacing: float | None = None,
    reference: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The f-k amplitude spectrum, over 60 dB.

    Args:
        gather: (traces, samples).
        dt: Sample interval in seconds.
        spacing: Metres between traces. Without it wavenumbers are in cycles a trace.
        reference: The gather whose peak is 0 dB. Default: `gather` itself.
        ax: The axes to draw on. Default: those of a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A gather is not (traces, samples) of finite values.
    """
    gather = as_gather(gather, "gather")
    power = fk_power(gather)
    top = (power if reference is None else fk_power(as_gather(reference, "reference"))).max()
    step = 1.0 if spacing is None else positive(spacing, "spacing") / 1000
    dk, df = 1 / (len(gather) * step), 1 / (gather.shape[1] * positive(dt, "dt"))
    left = -(len(gather) // 2 + 0.5) * dk
    ax = style.axes(ax, f"Wavenumber (cycles/{'trace' if spacing is None else 'km'})", "Frequency (Hz)")
    ax.imshow(
        _decibels(power, top).T,
        extent=(left, left + len(gather) * dk, -df / 2, (power.shape[1] - 0.5) * df),
        origin="lower",
        aspect="auto",
        cmap="magma",
        vmin=-_SPECTRUM_RANGE,
        vmax=0,
    )
    return ax


def _image(
    values: Array, dt: float, spacing: float | None, delay: float, ax: Axes | None, clip: float
) -> Axes:
    dt, (n_traces, n_samples) = positive(dt, "dt"), values.shape
    step = 1.0 if spacing is None else positive(spacing, "spacing")
    ax = style.axes(ax, "Trace" if spacing is None else "Distance (m)", "Time (s)")
    extent = (-step / 2, (n_traces - 0.5) * step, delay + (n_samples - 0.5) * dt, delay - dt / 2)
    ax.imshow(
        values.T,
        extent=extent,
        aspect="auto",
        cmap=style.SEISMIC,
        vmin=-clip,
        vmax=clip,
        interpolation="hanning",
        interpolation_stage="data",
    )
    return ax


def _decibels(power: Array, top: float) -> Array:
    return 10 * np.log10(np.maximum(power / (top or 1), 1e-12))
