"""Pilot sweeps, from a NumPy, SEG-Y or SU file."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, real_array
from seisblend.errors import InputError
from seisblend.formats.npy import is_array_file, read_arrays
from seisblend.formats.traces import open_traces


class Pilots(NamedTuple):
    """What a file of sweeps holds."""

    samples: Array  # (sweeps, samples)
    shots: Array | None  # their field record numbers, if the file has headers


def read_sweeps(path: Path, dt: float) -> Pilots:
    """The sweeps for data sampled at `dt` seconds. A file that states no interval is taken to share it."""
    if is_array_file(path):
        arrays = read_arrays(path)
        samples, own_dt, shots = real_array(arrays.data, str(path)), arrays.dt, None
        if samples.ndim == 2 and samples.shape[1] == 1:  # a column
            samples = samples.T
    else:
        file = open_traces(path)
        samples, own_dt, shots = file.read(np.arange(file.n_traces)), file.dt, file.scan({0: "shot"})[0]
    if own_dt and not math.isnan(own_dt) and not math.isclose(own_dt, dt, rel_tol=1e-6):
        raise InputError(
            f"The sweep in {path} is sampled at {own_dt * 1e3:g} ms and the data at {dt * 1e3:g} ms. "
            "Resample the sweep to the data's sample interval."
        )
    samples = samples.reshape(-1, samples.shape[-1])
    for fault, bad in (
        ("NaN or infinite samples", ~np.isfinite(samples).all(1)),
        ("only zeros", ~samples.any(1)),
    ):
        if bad.any():
            raise InputError(f"Sweep {bad.argmax() + 1} of {path} has {fault}. Give the pilot sweep.")
    return Pilots(samples, shots)
