"""NumPy files, made to look like files of traces, so that the rest of the package knows one kind."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.errors import InputError
from seisblend.formats.fields import FIELDS, HEADER_BYTES, FieldSpec, field, get_values, put_values
from seisblend.formats.npy import Arrays, read_arrays
from seisblend.formats.protocol import Hints
from seisblend.formats.times import TimesTable


@dataclass(frozen=True, eq=False)
class ArrayFile:
    """(*receivers, *shots, samples), or a continuous (*receivers, samples), with made-up headers."""

    path: Path
    receiver_shape: Shape
    shot_shape: Shape
    numbers: Array  # of the shots, in the array's order
    n_samples: int
    dt: float
    spacing: tuple[float, ...] | None
    is_record: bool
    sample_format: str

    kind = "NumPy"
    revision = 0
    byte_order = "big"
    header_bytes = HEADER_BYTES
    delay = 0.0

    @property
    def n_traces(self) -> int:
        return math.prod(self.receiver_shape) * (1 if self.is_record else len(self.numbers))

    def require_dt(self) -> float:
        if math.isnan(self.dt):
            raise InputError(f"{self.path} does not hold the sample interval. Give --dt in seconds.")
        return self.dt

    def own_times(self) -> TimesTable | None:
        """The firing times that an .npz file holds."""
        times = _load(self.path).times
        return (
            None
            if times is None
            else TimesTable(self.numbers, times.astype(float).ravel(), origin=str(self.path))
        )

    def extras(self) -> dict[str, Array]:
        """The small arrays that an .npz file holds beside the traces."""
        arrays = _load(self.path)
        return {name: value for name in ("times", "spacing") if (value := getattr(arrays, name)) is not None}

    def scan(self, fields: Mapping[Any, FieldSpec]) -> dict[Any, Array]:
        headers = self.read_headers(np.arange(self.n_traces))
        return {key: self.values(headers, spec) for key, spec in fields.items()}

    def values(self, headers: Array, spec: FieldSpec) -> Array:
        place = field(spec)
        if place.span.stop > HEADER_BYTES:
            return np.zeros(len(headers), place.dtype)
        return get_values(headers, place, self.byte_order).astype(place.dtype)

    def read(self, indices: Array, *, start: int = 0, stop: int | None = None) -> Array:
        data = np.atleast_2d(_load(self.path).data)
        return data[(*np.unravel_index(indices, data.shape[:-1]), slice(start, stop))].astype(np.float32)

    def read_headers(self, indices: Array) -> Array:
        receiver, shot = np.divmod(indices, 1 if self.is_record else len(self.numbers))
        columns: dict[str, Any] = {
            "shot": self.numbers[shot],
            "channel": receiver + 1,
            "kind": 1,
            "coordinate_scalar": -100,
        }
        columns["interval"] = round(self.dt * 1e6) if self.dt * 1e6 < 2**16 - 1 else 0
        if self.spacing is not None and not self.is_record:
            places = np.unravel_index(shot, self.shot_shape)[::-1]
            for name, place, step in zip(("source_x", "source_y"), places, self.spacing[::-1], strict=False):
                columns[name] = np.round(100 * step * place)
        headers = np.zeros((len(indices), HEADER_BYTES), np.uint8)
        for name, values in columns.items():
            put_values(headers, FIELDS[name], self.byte_order, values)
        return headers

    def read_both(self, indices: Array) -> tuple[Array, Array]:
        return self.read(indices), self.read_headers(indices)


def open_array(path: Path, options: Hints, table: TimesTable | None) -> ArrayFile:
    """Tell the axes of receivers from those of shots, by the shape of the times."""
    arrays = _load(path)
    *leading, n_samples = arrays.data.shape
    dt = options.dt or arrays.dt or math.nan
    is_record = options.delivery == "continuous" or (
        not options.delivery and (arrays.is_record or not leading)
    )
    shots = _shot_shape(tuple(leading), arrays, table, options.geometry)
    if tuple(leading[-len(shots) :]) != shots and not is_record:
        span = 0 if table is None else np.ptp(np.nan_to_num(table.time - np.fmin.reduce(table.time)))
        is_record = not options.delivery and n_samples * dt > span > 0
        if not is_record:
            raise InputError(
                f"{path} has shape {arrays.data.shape}, and the firing times {shots}. Give (receivers, "
                "shots, samples) with a time for each shot, or --delivery continuous for a record."
            )
    numbers = np.arange(math.prod(shots)) + 1 if table is None else np.unique(table.shot)
    if table is not None and table.inline is not None and len(numbers) == math.prod(shots):
        numbers = table.as_grid(table.shot).ravel().astype(np.int64)
    spacing = None if arrays.spacing is None else np.resize(arrays.spacing, max(arrays.spacing.size, 2))
    return ArrayFile(
        path=path,
        receiver_shape=tuple(leading if is_record else leading[: -len(shots)]),
        shot_shape=shots,
        numbers=numbers,
        n_samples=n_samples,
        dt=dt,
        spacing=None if spacing is None else tuple(spacing[-len(shots) :].astype(float).tolist()),
        is_record=is_record,
        sample_format=arrays.data.dtype.name,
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
