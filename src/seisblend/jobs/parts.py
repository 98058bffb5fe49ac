"""What a worker writes in place of the output, and how the command joins it.

An NFS client writes back whole pages, so two hosts that share a file can undo each other's bytes. Each
attempt at a task therefore has a file of its own, which nothing reads until it is whole.
"""

import struct
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import SeisblendError
from seisblend.formats.output import open_in_place, sync
from seisblend.formats.protocol import FileWriter

_SHAPE = struct.Struct("<3q")  # traces, samples in each, bytes in each header
_TYPES = ("<i8", "<f4", "u1")  # of the places in the output, the samples and the headers


@dataclass(frozen=True)
class Part(FileWriter):
    """A list of the writes that are meant for an output, whatever its format. It lasts only for one run."""

    @classmethod
    def new(cls, folder: Path) -> "Part":
        part = cls(folder / uuid.uuid4().hex)
        part.create()
        return part

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    def create(self) -> None:
        self.path.touch()

    def write(self, indices: Array, samples: Array, headers: Array) -> None:
        with open_in_place(self.path) as file:
            file.seek(self.size)
            file.write(_SHAPE.pack(*samples.shape, headers.shape[1]))
            for values, kind in zip((indices, samples, headers), _TYPES, strict=True):
                file.write(np.ascontiguousarray(values, kind).data)

    def join(self, size: int, output: FileWriter) -> None:
        """Do the writes on `output` and remove the part. Its writer saw it to have `size` bytes."""
        with self.path.open("rb") as file:
            while file.tell() < size:
                n, n_samples, n_bytes = _SHAPE.unpack(self._read(file, (_SHAPE.size,), "u1").data)
                shapes = (n,), (n, n_samples), (n, n_bytes)
                output.write(*(self._read(file, *form) for form in zip(shapes, _TYPES, strict=True)))
        sync(output.path)
        self.path.unlink()

    def _read(self, file: BinaryIO, shape: tuple[int, ...], kind: str) -> Array:
        values = np.empty(shape, kind)
        if file.readinto(values.data) != values.nbytes:  # type: ignore[attr-defined]
            raise SeisblendError(
                f"{self.path} is shorter here than on the worker that wrote it. Check the shared file "
                "system, and run again."
            )
        return values
