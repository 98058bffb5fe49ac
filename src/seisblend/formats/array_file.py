"""NumPy files as inputs and outputs of traces."""

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from seisblend.arrays import Array, Shape, real_array
from seisblend.errors import InputError
from seisblend.formats.fields import FIELDS, HEADER_BYTES, put_values
from seisblend.formats.npy import Arrays, read_arrays
from seisblend.formats.output import create_in_place, open_in_place
from seisblend.formats.protocol import Axes, Contents, FileReader, FileWriter, Hints
from seisblend.formats.times import TimesTable

_BLOCK = 2**24
_ZIP_HEADER = 30


@dataclass(frozen=True, kw_only=True, eq=False)
class ArrayFile(FileReader):
    """(*receivers, *shots, samples), or a continuous (*receivers, samples), with made-up headers."""

    axes: Axes

    def own_times(self) -> TimesTable | None:
        times = _load(self.path).times
        return None if times is None else TimesTable(self.axes.numbers, times, origin=str(self.path))

    def extras(self) -> dict[str, Array]:
        """The small arrays that an .npz file holds beside the traces."""
        arrays = _load(self.path)
        return {name: value for name in ("times", "spacing") if (value := getattr(arrays, name)) is not None}

    def read(self, indices: Array, *, start: int = 0, stop: int | None = None) -> Array:
        data = np.atleast_2d(_load(self.path).data)
        return data[(*np.unravel_index(indices, data.shape[:-1]), slice(start, stop))].astype(np.float32)

    def read_headers(self, indices: Array) -> Array:
        axes = self.axes
        receiver, shot = np.divmod(indices, 1 if axes.is_record else len(axes.numbers))
        columns: dict[str, Any] = {
            "shot": axes.numbers[shot],
            "channel": receiver + 1,
            "kind": 1,
            "coordinate_scalar": -100,
        }
        columns["interval"] = round(self.dt * 1e6) if self.dt * 1e6 < 2**16 - 1 else 0
        if axes.spacing is not None and not axes.is_record:
            places = np.unravel_index(shot, axes.shots)[::-1]
            for name, place, step in zip(("source_x", "source_y"), places, axes.spacing[::-1], strict=False):
                columns[name] = np.round(100 * step * place)
        headers = np.zeros((len(indices), HEADER_BYTES), np.uint8)
        for name, values in columns.items():
            put_values(headers, FIELDS[name], self.byte_order, values)
        return headers


def array_reader(path: Path, hints: Hints, table: TimesTable | None) -> ArrayFile:
    """Tell the axes of receivers from those of shots, by the shape of the times."""
    arrays = _load(path)
    *leading, n_samples = arrays.data.shape
    dt = hints.dt or arrays.dt or math.nan
    is_record = hints.delivery == "continuous" or (not hints.delivery and (arrays.is_record or not leading))
    shots = _shot_shape(tuple(leading), arrays, table, hints.geometry)
    if tuple(leading[-len(shots) :]) != shots and not is_record:
        span = 0 if table is None else np.ptp(np.nan_to_num(table.time - np.fmin.reduce(table.time)))
        is_record = not hints.delivery and n_samples * dt > span > 0
        if not is_record:
            raise InputError(
                f"{path} has shape {arrays.data.shape}, and the firing times {shots}. Give (receivers, "
                "shots, samples) with a time for each shot, or --delivery continuous for a record."
            )
    numbers = np.arange(math.prod(shots)) + 1 if table is None else np.unique(table.shot)
    if table is not None and table.inline is not None and len(numbers) == math.prod(shots):
        numbers = table.as_grid(table.shot).ravel().astype(np.int64)
    spacing = None if arrays.spacing is None else np.resize(arrays.spacing, max(arrays.spacing.size, 2))
    metres = None if spacing is None else tuple(spacing[-len(shots) :].astype(float).tolist())
    receivers = tuple(leading if is_record else leading[: -len(shots)])
    return ArrayFile(
        path=path,
        kind="NumPy",
        sample_format=arrays.data.dtype.name,
        n_traces=math.prod(receivers) * (1 if is_record else len(numbers)),
        n_samples=n_samples,
        dt=dt,
        axes=Axes(receivers, shots, numbers, metres, is_record),
    )


def _shot_shape(leading: Shape, arrays: Arrays, table: TimesTable | None, geometry: str | None) -> Shape:
    if table is None and arrays.times is not None:
        if arrays.times.ndim not in (1, 2):
            raise InputError(f"times has shape {arrays.times.shape}. Give (shots,) or (inline, crossline).")
        return arrays.times.shape
    if table is None:
        return leading[-2 if geometry == "grid" else -1 :] or (1,)
    n_shots = len(np.unique(table.shot))
    if table.inline is not None and table.as_grid().size == n_shots and leading[-1:] != (n_shots,):
        return table.as_grid().shape
    is_grid = len(leading) > 1 and leading[-1] != n_shots == math.prod(leading[-2:])
    return leading[-2:] if is_grid else (n_shots,)


def _load(path: Path) -> Arrays:
    try:
        status = path.stat()
    except OSError:
        return read_arrays(path)  # which says what is wrong
    return _load_version(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=2)
def _load_version(path: Path, *version: int) -> Arrays:
    return read_arrays(path)


@dataclass(frozen=True)
class ArrayWriter(FileWriter):
    """A float32 .npy or .npz file."""

    shape: Shape
    leading: bytes
    trailing: bytes  # empty in an .npy file

    @property
    def size(self) -> int:
        return len(self.leading) + 4 * math.prod(self.shape) + len(self.trailing)

    def create(self) -> None:
        create_in_place(self.path, self.size, self.leading, self.trailing)

    def write(self, indices: Array, samples: Array, headers: Array) -> None:
        order = np.argsort(indices)
        runs = [0, *(np.flatnonzero(np.diff(indices[order]) != 1) + 1).tolist(), len(order)]
        with open_in_place(self.path) as file:
            for a, b in pairwise(runs if len(order) else []):
                file.seek(len(self.leading) + 4 * self.shape[-1] * int(indices[order[a]]))
                file.write(real_array(samples[order[a:b]], "samples").astype("<f4").data)

    def finish(self) -> None:
        """Give an .npz file the checksum of its traces, once they are all written."""
        if not self.trailing:
            return
        start, stop = (
            _ZIP_HEADER + struct.unpack_from("<H", self.leading, 26)[0],
            self.size - len(self.trailing),
        )
        directory = struct.unpack_from("<I", self.trailing, len(self.trailing) - 6)[0]
        checksum = 0
        with self.path.open("r+b") as file:
            file.seek(start)
            for position in range(start, stop, _BLOCK):
                checksum = zlib.crc32(file.read(min(_BLOCK, stop - position)), checksum)
            for place in (14, directory + 16):  # in the member's header, and in its directory entry
                file.seek(place)
                file.write(struct.pack("<I", checksum))


def array_writer(path: Path, contents: Contents) -> ArrayWriter:
    """Shaped like an input array, if the traces fill it. An .npz file also gets that one's small arrays."""
    like, n_traces = contents.like, contents.n_traces
    shape: Shape = (n_traces, contents.n_samples)
    extras: dict[str, Any] = {"dt": like.dt}
    if isinstance(like, ArrayFile):
        each = () if contents.key == "record" else like.axes.shots
        n_receivers, rest = divmod(n_traces, math.prod(each))
        if not rest:
            whole = n_receivers == math.prod(like.axes.receivers)
            shape = (*(like.axes.receivers if whole else (n_receivers,)), *each, contents.n_samples)
            extras |= like.extras()
    header = io.BytesIO()
    npy_format.write_array_header_1_0(header, {"descr": "<f4", "fortran_order": False, "shape": shape})
    if path.suffix.lower() != ".npz":
        return ArrayWriter(path, shape, header.getvalue(), b"")
    size = header.tell() + 4 * math.prod(shape)
    if size >= 2**31:
        raise InputError(f"{path} would hold {size / 1e9:.1f} GB, and .npz is for up to 2. Name it .npy.")
    leading, trailing = _zip_around(f"{contents.key}.npy", size, extras)
    return ArrayWriter(path, shape, leading + header.getvalue(), trailing)


def _zip_around(name: str, size: int, extras: Mapping[str, Any]) -> tuple[bytes, bytes]:
    """The bytes of an uncompressed archive before and after its first member's `size` bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), bytes(size))
        for key, value in extras.items():
            with archive.open(zipfile.ZipInfo(f"{key}.npy"), "w") as member:
                npy_format.write_array(member, np.asarray(value), allow_pickle=False)
    start, raw = _ZIP_HEADER + len(name), buffer.getbuffer()
    return bytes(raw[:start]), bytes(raw[start + size :])
