"""Pilot sweeps, from a NumPy, SEG-Y or SU file."""

import math
from pathlib import Path

import numpy as np

from seisblend.arrays import real_array
from seisblend.errors import InputError
from seisblend.formats.sections import Section, read_section


def read_sweeps(path: Path, dt: float) -> Section:
    """The sweeps for data sampled at `dt` seconds. A file that states no interval is taken to share it."""
    section = read_section(path)
    samples, own_dt = real_array(section.samples, str(path)), section.dt
    if samples.ndim == 2 and samples.shape[1] == 1 and section.shots is None:  # a column
        samples = samples.T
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
    return section._replace(samples=samples)
