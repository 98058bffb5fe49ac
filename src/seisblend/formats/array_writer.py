"""NumPy files as outputs that are written a few traces at a time."""

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from seisblend.arrays import Array, Shape, real_array
from seisblend.errors import InputError
from seisblend.formats.writer import create_in_place, open_in_place

_BLOCK = 2**24
_ZIP_HEADER = 30


@dataclass(frozen=True)
class ArrayWriter:
    """A float32 .npy or .npz file whose traces can be written in any order, like a `TraceWriter`'s."""

    path: Path
    shape: Shape
    leading: bytes
    trailing: bytes  # empty in an .npy file

    @classmethod
    def new(cls, path: Path, shape: Shape, key: str, extras: Mapping[str, Any]) -> "ArrayWriter":
        """An .npz file holds the traces as `key`, and the small `extras` beside them."""
        header = io.BytesIO()
        npy_format.write_array_header_1_0(header, {"descr": "<f4", "fortran_order": False, "shape": shape})
        if path.suffix.lower() != ".npz":
            return cls(path, shape, header.getvalue(), b"")
        size = header.tell() + 4 * math.prod(shape)
        if size >= 2**31:
            raise InputError(f"{path} would hold {size / 1e9:.1f} GB, and .npz is for up to 2. Name it .npy.")
        leading, trailing = _zip_around(f"{key}.npy", size, extras)
        return cls(path, shape, leading + header.getvalue(), trailing)

    @property
    def size(self) -> int:
        return len(self.leading) + 4 * math.prod(self.shape) + len(self.trailing)

    def create(self) -> None:
        create_in_place(self.path, self.size, self.leading, self.trailing)

    def write(self, indices: Array, samples: Array, headers: Array | None = None) -> None:
        order = np.argsort(indices)
        runs = [0, *(np.flatnonzero(np.diff(indices[order]) != 1) + 1).tolist(), len(order)]
        with open_in_place(self.path) as file:
            for a, b in pairwise(runs if len(order) else []):
                file.seek(len(self.leading) + 4 * self.shape[-1] * int(indices[order[a]]))
                file.write(real_array(samples[order[a:b]], "samples").astype("<f4").data)

    def seal(self) -> None:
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
