"""Small sets of traces that are read or written whole: sweeps, wavelets, velocity models and images."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from seisblend.arrays import Array
from seisblend.formats.npy import is_array_file, read_arrays, write_array
from seisblend.formats.traces import open_traces
from seisblend.formats.writer import write_segy

SECTION_SUFFIXES = (".npy", ".sgy", ".segy", ".su")  # of those that can be written


class Section(NamedTuple):
    """What such a file holds. Times are seconds."""

    samples: Array
    dt: float | None  # None if the format need not state one; NaN if it should, and does not
    delay: float = 0.0
    shots: Array | None = None  # the traces' field record numbers, if the file has headers


def read_section(path: Path) -> Section:
    if is_array_file(path):
        arrays = read_arrays(path)
        return Section(arrays.data, arrays.dt)
    file = open_traces(path)
    return Section(file.read(), file.dt, file.delay, file.scan(["shot"])["shot"])


def write_section(
    path: Path, samples: Array, dt: float, fields: Mapping[str, Array | int], text: str
) -> None:
    """Whole or not at all. An .npy file holds the samples alone."""
    if path.suffix.lower() == ".npy":
        write_array(path, samples)
    else:
        write_segy(path, samples, dt, fields, text=text)
