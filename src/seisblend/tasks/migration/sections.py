"""Velocity models, wavelets and images as NumPy or SEG-Y files."""

from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.npy import is_array_file, read_arrays, write_array
from seisblend.formats.traces import open_traces
from seisblend.formats.writer import write_segy
from seisblend.imaging.scene import checked_velocity
from seisblend.imaging.wavelet import Wavelet
from seisblend.tasks.migration.positions import Placement

IMAGE_SUFFIXES = (".npy", ".sgy", ".segy", ".su")


def read_velocity(path: Path) -> Array:
    """(x, z) in m/s. SEG-Y and SU hold a trace for each x."""
    values = read_arrays(path).data if is_array_file(path) else open_traces(path).read()
    return checked_velocity(values, f"The velocity in {path}")


def read_wavelet(path: Path, dt: float, start: float) -> Wavelet:
    """One trace. Its sample interval is `dt` seconds unless the file states one."""
    if is_array_file(path):
        arrays = read_arrays(path)
        samples, dt = arrays.data, arrays.dt or dt
    else:
        file = open_traces(path)
        samples, dt, start = file.read(), file.require_dt(), start + file.delay
    try:
        return Wavelet(np.squeeze(samples), dt, start=start)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_image(
    path: Path, image: Array, spacing: tuple[float, float], placement: Placement, note: str
) -> None:
    """An (x, z) image. SEG-Y and SU get a trace for each x, and Δz in millimetres as the sample interval."""
    if path.suffix.lower() == ".npy":
        return write_array(path, image)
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
    write_segy(path, image, dz / 1000, fields, text=text)
