"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

import math
import tokenize
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import ArrayLike

from seisblend.arrays import Array, positive
from seisblend.errors import InputError
from seisblend.formats.inputs import PathLike, open_input, read_at
from seisblend.formats.output import whole_file

_MAIN_NAMES = ("combed", "record", "shots", "data")
_SIDE_NAMES = ("times", "dt", "spacing")
_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"
_DAMAGE = (
    *(ValueError, EOFError, OSError, SyntaxError, TypeError, OverflowError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError),
)


class Arrays(NamedTuple):
    """What an array file holds. Time is the last axis of `data`."""

    data: Array
    name: str = ""  # its key in an .npz file
    times: Array | None = None
    dt: float | None = None
    spacing: Array | None = None

    @property
    def is_record(self) -> bool:
        return self.name == "record"


def is_array_file(path: PathLike) -> bool:
    """Whether `path` is named as a NumPy file, or begins as one."""
    if Path(path).suffix.lower() in (".npy", ".npz"):
        return True
    with open_input(Path(path)) as file:
        return read_at(file, 0, len(_NPY)) == _NPY


def read_arrays(path: PathLike) -> Arrays:
    """An .npy file, mapped read-only, or the main array of an .npz file with its times, dt and spacing."""
    path = Path(path)
    with open_input(path) as file:
        magic = read_at(file, 0, len(_NPY))
    if not magic.startswith((_NPY, _ZIP)):
        raise InputError(f"{path} is not a NumPy file. Write it with numpy.save or numpy.savez.")
    try:
        with warnings.catch_warnings(action="ignore"):  # NumPy's remarks on odd headers
            arrays = _read_npy(path) if magic == _NPY else _read_npz(path)
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path} does not fit in memory. Save its main array as .npy or SEG-Y.") from None
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged or cut short ({error}). Copy or write it again.") from None
    if not arrays.data.ndim or not arrays.data.size:
        raise InputError(f"{path}: the array has shape {arrays.data.shape}. Give traces, with time last.")
    return arrays


def write_array(path: PathLike, array: ArrayLike, *, key: str = "data", **extras: ArrayLike | None) -> None:
    """Write `array` whole or not at all. An .npz file holds it as `key`, beside the `extras`."""
    path = Path(path)
    with whole_file(path) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".npz":
            named: dict[str, Any] = {key: array, **extras}
            np.savez(file, **{name: value for name, value in named.items() if value is not None})
        else:
            np.save(file, array, allow_pickle=False)


def _read_npy(path: Path) -> Arrays:
    with path.open("rb") as file:
        _check_header(file, path.stat().st_size, str(path))
    return Arrays(np.load(path, mmap_mode="r", allow_pickle=False))


def _read_npz(path: Path) -> Arrays:
    with zipfile.ZipFile(path) as archive:
        members = {info.filename[:-4]: info for info in archive.infolist() if info.filename.endswith(".npy")}

        def load(name: str) -> Array:
            with archive.open(members[name]) as member:
                _check_header(member, members[name].file_size, f"{path}, array {name!r}")
                member.seek(0)
                return npy_format.read_array(member, allow_pickle=False)

        name = _main_name(path, {name: info.file_size for name, info in members.items()})
        times, dt, spacing = (load(side) if side in members else None for side in _SIDE_NAMES)
        if dt is not None and dt.size != 1:
            raise InputError(f"{path}: dt has shape {dt.shape}. Give one interval, in seconds.")
        interval = None if dt is None else positive(dt.item(), f"{path}: dt")
        return Arrays(load(name), name, times, interval, spacing)


def _main_name(path: Path, sizes: dict[str, int]) -> str:
    others = sorted((name for name in sizes if name not in _SIDE_NAMES), key=lambda name: -sizes[name])
    for name in _MAIN_NAMES:
        if name in sizes:
            return name
    if len(others) == 1 or (others and sizes[others[0]] > 10 * sizes[others[1]]):
        return others[0]
    raise InputError(
        f"{path} holds {', '.join(map(repr, sizes)) or 'no arrays'}, and none is clearly the traces. "
        f"Save them under one of the names {', '.join(_MAIN_NAMES)}."
    )


def _check_header(file: IO[bytes], size: int, place: str) -> None:
    """Refuse objects and absurd shapes before any memory is set aside for them."""
    old = npy_format.read_magic(file) == (1, 0)
    shape, _, dtype = (npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0)(file)
    if dtype.kind not in "fiu":
        held = "pickled Python objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
        raise InputError(f"{place} holds {held}. Save an array of real numbers.")
    needed = file.tell() + math.prod(shape) * dtype.itemsize
    if needed > size:
        raise InputError(
            f"{place} is cut short: its shape {shape} needs {needed} bytes, and it has {size}. Copy it again."
        )
