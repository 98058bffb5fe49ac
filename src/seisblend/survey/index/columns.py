"""A value for each of millions of traces, kept compressed and worked on a block at a time.

Headers repeat from shot to shot or change in even steps, so a column seldom takes a byte a trace.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.keys import factorize

BLOCK = 2**16  # traces
_TYPE_BYTES = 3  # a packed block begins with the name of its type, such as "<i4"
_MOST_HASHES = 2**16
_TWINS_COMPARED = 16  # equal hashes; among billions of rows a few are equal by chance


def pack(values: Array) -> bytes:
    """The steps between values, byte plane by byte plane, deflated. If all are equal, only the first."""
    bits = np.ascontiguousarray(values).view(f"u{values.itemsize}")
    steps = np.diff(bits, prepend=bits.dtype.type(0))
    planes = (steps if steps[1:].any() else steps[:1]).view(np.uint8).reshape(-1, values.itemsize).T
    return values.dtype.str.encode() + zlib.compress(planes.tobytes(), 1)


def _unpack(packed: bytes) -> Array:
    kind = np.dtype(packed[:_TYPE_BYTES].decode())
    planes = np.frombuffer(zlib.decompress(packed[_TYPE_BYTES:]), np.uint8).reshape(kind.itemsize, -1)
    steps = np.stack(list(planes), axis=1).view(f"u{kind.itemsize}")[:, 0]
    return np.cumsum(steps, dtype=steps.dtype).view(kind)


class Column:
    """Index it with trace numbers, as an array. `column[:]` unpacks it all, so is for rare cases."""

    def __init__(self, packed: Iterable[bytes], length: int) -> None:
        self.packed, self._length = tuple(packed), length
        self.dtype = np.result_type(*{block[:_TYPE_BYTES].decode() for block in self.packed})

    @classmethod
    def of(cls, values: Array) -> "Column":
        return cls(map(pack, blocks(values)), len(values))

    @classmethod
    def by_trace(cls, function: Callable[[Array], Array], length: int) -> "Column":
        """`function` of the traces' numbers."""
        return cls((pack(function(np.arange(span.start, span.stop))) for span in spans(length)), length)

    def __len__(self) -> int:
        return self._length

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.concatenate(list(self), dtype=dtype)

    def __iter__(self) -> Iterator[Array]:
        """Block by block."""
        return map(self._block, range(len(self.packed)))

    def __getitem__(self, traces: Array | slice | int) -> Array:
        if isinstance(traces, slice):
            return np.asarray(self)[traces]
        wanted = np.ravel(traces)
        values, order = np.empty(len(wanted), self.dtype), np.argsort(wanted // BLOCK, kind="stable")
        edges = np.searchsorted(wanted[order] // BLOCK, np.arange(len(self.packed) + 1))
        if edges[0] or edges[-1] < len(wanted):
            raise IndexError(f"traces {wanted.min()} to {wanted.max()} of {len(self)}")
        for k in np.flatnonzero(np.diff(edges)).tolist():
            rows = order[edges[k] : edges[k + 1]]
            values[rows] = self._block(k)[wanted[rows] - k * BLOCK]
        return values.reshape(np.shape(traces))[()]

    def count(self) -> int:
        """How many are true."""
        return sum(int(np.count_nonzero(block)) for block in self)

    def where(self, ranks: Array | None = None) -> Array:
        """The traces that are true; or of those, counted from 0, only these rising `ranks`."""
        found, before = [], 0
        for k, block in enumerate(self):
            traces = np.flatnonzero(block) + k * BLOCK
            if ranks is None:
                found.append(traces)
                continue
            found.append(traces[ranks[(ranks >= before) & (ranks < before + len(traces))] - before])
            if (before := before + len(traces)) > ranks.max(initial=-1):
                break
        return np.concatenate(found)

    def first(self) -> int:
        """The first trace that is true."""
        return int(self.where(np.arange(1))[0])

    def range(self, among: "Column") -> tuple[Any, Any]:
        """The least and the greatest value."""
        ends = np.array([(values.min(), values.max()) for _, values in chosen(among, self)])
        return ends.min(), ends.max()

    def varies(self, among: "Column") -> bool:
        least, greatest = self.range(among)
        return bool(least != greatest)

    def _block(self, k: int) -> Array:
        values = _unpack(self.packed[k]).astype(self.dtype, copy=False)
        return np.full(min(BLOCK, self._length - k * BLOCK), values[0]) if len(values) == 1 else values


def spans(length: int) -> list[range]:
    """The traces of each block."""
    return [range(a, b) for a, b in pairwise([*range(0, length, BLOCK), length])]


def blocks(values: Array) -> Iterator[Array]:
    """Views, small enough to be widened or indexed with."""
    return (values[span.start : span.stop] for span in spans(len(values)))


def derived(function: Callable[..., Array], *columns: Column) -> Column:
    """`function(*columns)`, for one that works on each trace alone."""
    return Column((pack(function(*values)) for values in zip(*columns, strict=True)), len(columns[0]))


def chosen(among: Column, *columns: Column) -> Iterator[tuple[Array, ...]]:
    """For each block that has any of the traces `among`: those traces, and each column's values on them."""
    for k, (mask, *values) in enumerate(zip(among, *columns, strict=True)):
        if len(rows := np.flatnonzero(mask)):
            yield rows + k * BLOCK, *(values if len(rows) == len(mask) else (block[rows] for block in values))


class Distinct:
    """The distinct rows of some columns on the traces `among`, numbered from 0 in rising order."""

    def __init__(self, among: Column, *columns: Column) -> None:
        tables: list[Sequence[Array]] = []
        for _, *values in chosen(among, *columns):
            tables.append(_distinct(values))
            if sum(len(table[0]) for table in tables) > 2 * len(tables[0][0]):
                tables = [_merged(tables)]
        self.rows, self._columns, self._stages = _merged(tables), columns, []
        codes = np.zeros(len(self.rows[0]), np.int64)
        for column in self.rows:
            known, places = np.unique(column, return_inverse=True)
            pairs, codes = np.unique(codes * len(known) + places, return_inverse=True)
            self._stages.append((known, pairs))

    def __len__(self) -> int:
        return len(self._stages[-1][1])

    def numbers(self) -> Column:
        """Each trace's row; −1 for a row that is none of them."""
        return derived(self._numbers, *self._columns)

    def _numbers(self, *columns: Array) -> Array:
        codes, found = np.zeros(len(columns[0]), np.int64), np.ones(len(columns[0]), bool)
        for column, (known, pairs) in zip(columns, self._stages, strict=True):
            codes = _places(pairs, codes * len(known) + _places(known, column, found), found)
        return np.where(found, codes, -1).astype(index_type(len(self)))


def first_of_each(among: Column, *columns: Column) -> Array:
    """The first trace that has each distinct row; rising."""
    distinct = Distinct(among, *columns)
    first = np.full(len(distinct), len(among))
    for traces, codes in chosen(among, distinct.numbers()):
        np.minimum.at(first, codes, traces)
    return np.sort(first)


def has_repeats(among: Column, *columns: Column) -> bool:
    """Whether two of the traces have the same row. It takes ten bytes a trace, whatever they hold."""
    hashes, n = np.empty(among.count(), np.uint64), 0
    for traces, *values in chosen(among, *columns):
        hashes[n : (n := n + len(traces))] = _hashed(values)
    hashes.sort()
    twins = hashes[Column.of(np.append(hashes[1:] == hashes[:-1], False)).where(np.arange(_TWINS_COMPARED))]
    if not len(twins):
        return False
    suspects = derived(lambda among, *values: among & np.isin(_hashed(values), twins), among, *columns)
    return len(Distinct(suspects, *columns)) < suspects.count()


def about_distinct(among: Column, *columns: Column) -> int:
    """`len(Distinct(...))` in little memory: exact up to 65,536, and within 2% beyond.

    Only rows whose hash is low are kept, and the bar is halved whenever they are too many.
    """
    kept, halvings = np.zeros(0, np.uint64), 0
    for _, *values in chosen(among, *columns):
        hashes = _hashed(values)
        kept = np.sort(np.append(kept, hashes[hashes <= (2**64 - 1) >> halvings]))
        kept = kept[np.append(True, kept[1:] != kept[:-1])]
        while len(kept) > _MOST_HASHES:
            halvings += 1
            kept = kept[kept <= (2**64 - 1) >> halvings]
    return len(kept) << halvings


def index_type(length: int) -> type[np.signedinteger[Any]]:
    return np.int32 if length < 2**31 else np.int64


def _distinct(columns: Sequence[Array]) -> list[Array]:
    codes, count = factorize(*columns)
    one = np.zeros(count, np.int64)
    one[codes] = np.arange(len(codes))
    return [column[one] for column in columns]


def _merged(tables: list[Sequence[Array]]) -> list[Array]:
    return _distinct([np.concatenate(parts) for parts in zip(*tables, strict=True)])


def _places(known: Array, values: Array, found: Array) -> Array:
    """Where `values` are among the rising `known`. Clears `found` for those that are not."""
    if known.dtype.kind == "i" and int(known[-1]) - int(known[0]) == len(known) - 1:
        places = np.subtract(values, known[0], dtype=np.int64).clip(0, len(known) - 1)
    else:
        places = np.searchsorted(known, values).clip(0, len(known) - 1)
    found &= (known[places] == values) | (values != values)  # NaN sorts last
    return places


def _hashed(columns: Sequence[Array]) -> Array:
    hashes = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        hashes ^= (column + 0.0).astype(np.float64).view(np.uint64)  # the sum makes −0 into 0
        for _ in range(2):
            hashes ^= hashes >> 32
            hashes *= np.uint64(0x9E3779B97F4A7C15)
    return hashes
