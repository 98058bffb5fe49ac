"""Reading a few header fields of every trace: side by side, and only once for a run that is resumed."""

import hashlib
import pickle
import struct
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields as dataclass_fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from seisblend.formats.fields import FieldSpec
from seisblend.formats.files import Files
from seisblend.parallel import parallel_map, thread_count
from seisblend.survey.index import columns
from seisblend.survey.index.columns import Column, pack, spans
from seisblend.version import __version__

FORMAT = 1
_AT_ONCE = 2**12  # traces, whose headers fit the cache
_MOST_THREADS = 8  # each has its buffers, and more only wait for the disk or the GIL

Spread = Callable[[Callable[[Any], Any], Sequence[Any], Sequence[Path]], list[Any]]
"""`spread(function, items, the files that it reads)` gives `[function(item) for item in items]`."""


def on_threads(function: Callable[[Any], Any], items: Sequence[Any], paths: Sequence[Path]) -> list[Any]:
    shares = in_shares(items, min(thread_count(), _MOST_THREADS))
    return [outcome for done in parallel_map(partial(each, function), shares) for outcome in done]


def in_shares(items: Sequence[Any], most: int) -> list[Sequence[Any]]:
    n = min(most, len(items))
    return [items[k * len(items) // n : (k + 1) * len(items) // n] for k in range(n)]


def each(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [function(item) for item in items]


class Scanner:
    """Scans what it has not scanned yet, and cannot find in the file `stored` that `save_scans` wrote.

    Attributes:
        scans: Under names that hold only for this field of these very files, read in this way.
    """

    def __init__(self, spread: Spread = on_threads, stored: Path | None = None) -> None:
        self._spread, self._stored = spread, stored
        self.scans: dict[str, Column] = {}

    def scan(self, files: Files, fields: Mapping[str, FieldSpec]) -> dict[str, Column]:
        """These fields of every trace, in at most one pass."""
        signature = _signature(files)
        names = {key: hashlib.sha256(signature + repr(fields[key]).encode()).hexdigest() for key in fields}
        self._load(set(names.values()) - set(self.scans), files.n_traces)
        if new := {names[key]: spec for key, spec in fields.items() if names[key] not in self.scans}:
            files.fields(np.arange(1), new)  # refuses bad bytes here, and not on every worker
            blocks = self._spread(partial(_scan_block, files, new), spans(files.n_traces), files.paths)
            self.scans |= {name: Column((block[name] for block in blocks), files.n_traces) for name in new}
        return {key: self.scans[name] for key, name in names.items()}

    def _load(self, names: set[str], n_traces: int) -> None:
        if self._stored is None:
            return
        # Whatever is wrong with the file, the cure is to scan again.
        with suppress(Exception), zipfile.ZipFile(self._stored) as archive:
            for name in names.intersection(archive.namelist()):
                with archive.open(name) as entry:
                    blocks = [entry.read(*struct.unpack("<I", entry.read(4))) for _ in spans(n_traces)]
                    if not entry.read():  # its checksum is tested at its end
                        self.scans[name] = Column(blocks, n_traces)


def save_scans(scans: Mapping[str, Column], path: Path) -> None:
    """A zip file with an entry for each column: each block's length in four bytes, and then the block."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, column in scans.items():
            with archive.open(name, "w", force_zip64=True) as entry:
                for block in column.packed:
                    entry.write(struct.pack("<I", len(block)) + block)


def _scan_block(files: Files, fields: Mapping[str, FieldSpec], traces: range) -> dict[str, bytes]:
    parts = [files.fields(np.arange(a, min(a + _AT_ONCE, traces.stop)), fields) for a in traces[::_AT_ONCE]]
    return {name: pack(np.concatenate([part[name] for part in parts])) for name in fields}


def _signature(files: Files) -> bytes:
    """Changes with any write to a file, even one that puts its modification time back."""
    digest = hashlib.sha256(f"{FORMAT} {columns.BLOCK} {__version__}".encode())
    digest.update(pickle.dumps((files.overlay, files.own_units)))
    for member in files.members:
        status = member.path.stat()
        digest.update(f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}".encode())
        for field in dataclass_fields(member):
            digest.update(pickle.dumps(getattr(member, field.name)))
    return digest.digest()
