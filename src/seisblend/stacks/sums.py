"""Sums that come out the same in any order, and their file in a checkpoint."""

import time
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.formats.output import whole_file

FORMAT = 1
_BITS = 20
_SAVED_EVERY, _MOST_SPENT_SAVING = 10.0, 0.01  # seconds, and a share of the run

Piece = tuple[int, int]  # a gather, and which of its pieces


class Rows(NamedTuple):
    """What is to be added to some rows of a table."""

    where: Array
    values: Array

    @classmethod
    def rounded(cls, where: Array, values: Array) -> "Rows":
        """With 20 bits of the peak along the last axis. Float64 adds these exactly, over a range of 2³³."""
        exponent = np.frexp(np.abs(values).max(axis=-1, keepdims=True))[1]
        step = np.ldexp(1.0, np.maximum(exponent - _BITS, -1000))
        return cls(where, np.rint(values / step) * step)


class Terms(NamedTuple):
    """What some pieces add to each table."""

    pieces: list[Piece]
    tables: dict[str, Rows]

    @classmethod
    def joined(cls, terms: Sequence["Terms"]) -> "Terms":
        """Their sum, which is smaller to send than they are."""
        tables = {}
        for name in {name for one in terms for name in one.tables}:
            parts = [one.tables[name] for one in terms if name in one.tables]
            index = np.unique(np.concatenate([part.where for part in parts]))
            tables[name] = Rows(index, np.zeros((len(index), *parts[0].values.shape[1:])))
            for part in parts:
                tables[name].values[np.searchsorted(index, part.where)] += part.values
        return cls([piece for one in terms for piece in one.pieces], tables)


class Sums:
    """Tables, and the pieces that are in them.

    Args:
        key: Stands for what is summed. A `file` with another key, or a damaged one, is passed over.
        file: Where they are kept. It may lag behind the checkpoint's log: what it lacks is read back.
    """

    def __init__(self, shapes: Mapping[str, Shape], key: str = "", file: Path | None = None) -> None:
        self.tables = {name: np.zeros(shape) for name, shape in shapes.items()}
        self.pieces: set[Piece] = set()
        self._key, self.file = f"{FORMAT} {key}", file
        self._due, self._n_saved = time.monotonic() + _SAVED_EVERY, 0
        self._torn = False
        if file is not None:
            with suppress(OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile):
                self._load(file)

    def add(self, terms: Iterable[Terms]) -> None:
        """Add them, and save all if that is due."""
        for one in terms:
            if self.pieces.isdisjoint(one.pieces):
                self._torn = True  # until the end of this block, which Ctrl-C may keep it from reaching
                for name, rows in one.tables.items():
                    self.tables[name][rows.where] += rows.values
                self.pieces.update(one.pieces)
                self._torn = False
        if time.monotonic() > self._due:
            self.save()

    def save(self) -> None:
        """A full disk costs only the reading back."""
        if self.file is None or self._torn or len(self.pieces) == self._n_saved:
            return
        began = time.monotonic()
        with suppress(OSError), whole_file(self.file) as scratch:
            np.savez(scratch, key=self._key, pieces=sorted(self.pieces), **self.tables)  # type: ignore[arg-type]
        self._n_saved = len(self.pieces)
        self._due = began + max(_SAVED_EVERY, (time.monotonic() - began) / _MOST_SPENT_SAVING)

    def _load(self, file: Path) -> None:
        with file.open("rb") as opened, np.load(opened, allow_pickle=False) as stored:
            if str(stored["key"]) == self._key:
                tables = {name: stored[name].reshape(table.shape) for name, table in self.tables.items()}
                self.pieces = {(gather, piece) for gather, piece in stored["pieces"].tolist()}
                self.tables, self._n_saved = tables, len(self.pieces)
