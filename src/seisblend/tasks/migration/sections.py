"""Velocity models, wavelets and images as NumPy or SEG-Y files."""

from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.sections import read_section, write_section
from seisblend.imaging.scene import checked_velocity
from seisblend.imaging.wavelet import Wavelet
from seisblend.tasks.migration.positions import Placement


def read_velocity(path: Path) -> Array:
    """(x, z) in m/s. SEG-Y and SU hold a trace for each x."""
    return checked_velocity(read_section(path).samples, f"The velocity in {path}")


def read_wavelet(path: Path, dt: float, start: float) -> Wavelet:
    """One trace. Its sample interval is `dt` seconds unless the file states one."""
    section = read_section(path)
    if section.dt is not None and np.isnan(section.dt):
        raise InputError(
            f"{path} does not hold the sample interval. Put it in the headers, or give an .npy file."
        )
    try:
        return Wavelet(np.squeeze(section.samples), section.dt or dt, start=start + section.delay)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_image(
    path: Path, image: Array, spacing: tuple[float, float], placement: Placement, note: str
) -> None:
    """An (x, z) image. SEG-Y and SU get a trace for each x, and Δz in millimetres as the sample interval."""
    dx, dz = spacing
    points = complex(*placement.origin) + placement.direction * dx * np.arange(len(image))
    per_metre = 100 if np.abs(points).max() < 2e7 else 1
    fields = {
        "cdp": np.arange(1, len(image) + 1),
        "cdp_x": np.round(points.real * per_metre),
        "cdp_y": np.round(points.imag * per_metre),
        "coordinate_scalar": -per_metre,
    }
    text = f"{note}\nDepth section: traces {dx:g} m apart, samples {dz:g} m apart from z = 0."
    write_section(path, image, dz / 1000, fields, text)
