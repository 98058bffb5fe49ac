"""Where the traces of a file lie, from its size and from headers that may be wrong.

A frame is believed when it fills the file with whole traces and the sample count and interval
(bytes 115–118) repeat from trace to trace.
"""

import math
import os
from collections.abc import Iterator
from io import FileIO
from typing import NamedTuple

import numpy as np

from seisblend.errors import InputError
from seisblend.formats.fields import FIELDS, HEADER_BYTES
from seisblend.formats.inputs import read_at

MOST_SAMPLES = 2**28
_MARK = slice(114, 118)
_SHORTEST_PADDING, _MOST_PADDING, _BLOCK = 16, 2**26, 512  # bytes
_LONGEST_SEARCH = 2**20  # samples


class Framing(NamedTuple):
    """A guess at how a file divides into traces; all in bytes but `n_samples`."""

    start: int
    end: int
    header_bytes: int
    n_samples: int
    width: int
    padding: int = 0  # after `end`

    @property
    def trace_bytes(self) -> int:
        return self.header_bytes + self.n_samples * self.width

    @property
    def n_traces(self) -> int:
        return (self.end - self.start) // self.trace_bytes

    @property
    def fits(self) -> bool:
        filled = self.start + self.n_traces * self.trace_bytes == self.end
        return filled and self.n_traces > 0 and 0 < self.n_samples <= MOST_SAMPLES

    def probes(self, most: int = 12) -> list[int]:
        """Offsets of the first traces and of a few more, spread over the file."""
        spread = np.linspace(0, max(self.n_traces - 1, 0), most - 2).astype(np.int64).tolist()
        traces = sorted(trace for trace in {1, 2, *spread} if trace < self.n_traces)
        return [self.start + trace * self.trace_bytes for trace in traces]


def file_size(file: FileIO) -> int:
    return os.fstat(file.fileno()).st_size


def repeats(file: FileIO, frame: Framing) -> bool:
    """Whether most probed traces carry the first one's count and interval. Dead traces may be blank."""
    first, *others = [_mark(file, offset) for offset in frame.probes() or [frame.start]]
    return others.count(first) >= 0.75 * len(others)


def is_marked(file: FileIO, frame: Framing) -> bool:
    return any(_mark(file, frame.start))


def choose(file: FileIO, frames: list[Framing]) -> Framing | None:
    """The frame, of those that the headers suggest, that the file bears out."""
    believed = [frame for frame in frames if frame.fits and repeats(file, frame)]
    if not believed:
        return None
    first = believed[0]
    if not is_marked(file, first):
        return first
    # Marks that repeat every trace also repeat every second trace.
    alike = [frame for frame in believed if frame.start == first.start]
    return min(alike, key=lambda frame: frame.trace_bytes)


def search(file: FileIO, like: Framing) -> Framing | None:
    """The shortest traces that fill the file and repeat their marks, whatever count is stated."""
    if not is_marked(file, like):
        return None
    payload = like.end - like.start
    counts = np.arange(1, min(payload // like.width, _LONGEST_SEARCH) + 1)
    dividing = counts[payload % (like.header_bytes + counts * like.width) == 0]
    frames = (like._replace(n_samples=int(n)) for n in dividing)
    return next((frame for frame in frames if frame.n_traces > 1 and repeats(file, frame)), None)


def without_padding(file: FileIO, frame: Framing) -> Framing | None:
    """`frame` cut to its whole traces, if all that follows them is one byte again and again."""
    size = file_size(file)
    if frame.end != size or not 0 < frame.n_samples <= MOST_SAMPLES or not frame.n_traces:
        return None
    tail = read_at(file, size - 1, 1)
    most = min(size - frame.start, _MOST_PADDING)
    for length in (min(most, 2**12), most):
        filled = length - len(read_at(file, size - length, length).rstrip(tail))
        if filled < length:
            break
    # The last trace may end in such bytes too. With no marks, so may any number of blank ones.
    n_traces = (
        -(-(size - filled - frame.start) // frame.trace_bytes) if is_marked(file, frame) else frame.n_traces
    )
    end = frame.start + n_traces * frame.trace_bytes
    cut = frame._replace(end=end, padding=size - end)
    # A few zeros are also how a trace header begins.
    plausible = cut.padding >= _SHORTEST_PADDING or tail != b"\0" or size % _BLOCK == 0
    return cut if 0 < cut.padding <= filled and plausible and cut.fits and repeats(file, cut) else None


def other_width(file: FileIO, frame: Framing, narrower: bool = False) -> int | None:
    """Bytes a sample, other than stated, at which the stated count gives traces that repeat their marks."""
    for width in (1, 2, 3, 4, 8) if is_marked(file, frame) and frame.n_samples else ():
        other = frame._replace(width=width)
        wanted = width < frame.width if narrower else width != frame.width
        if wanted and other.n_traces > 1 and repeats(file, other):
            return width
    return None


def overflowed(frame: Framing) -> Iterator[Framing]:
    """Frames whose count is this one's, had it not wrapped round in a 2-byte field."""
    most = min((frame.end - frame.start) // frame.width, MOST_SAMPLES)
    for n_samples in range(frame.n_samples + 2**16, most + 1, 2**16) if frame.n_samples else ():
        yield frame._replace(n_samples=n_samples)


def refuse_varying_lengths(file: FileIO, frame: Framing, byte_order: str) -> None:
    """Follow each trace's own count, and raise if that leads to a header with another."""
    offset, first = frame.start, _mark(file, frame.start)
    n_samples = int.from_bytes(first[:2], "big" if byte_order == "big" else "little")
    if not n_samples or not any(first[2:]):
        return
    for trace in range(2, 10**5):
        offset += frame.header_bytes + n_samples * frame.width
        mark = _mark(file, offset)
        if mark[2:] != first[2:]:
            return
        other = int.from_bytes(mark[:2], "big" if byte_order == "big" else "little")
        if other not in (0, n_samples):
            raise InputError(
                f"{file.name}: the traces vary in length: trace 1 has {n_samples} samples and trace {trace} "
                f"has {other} ({FIELDS['n_samples']}). Pad them to one length, or split the file by length."
            )


def misfit(file: FileIO, frames: list[Framing]) -> InputError:
    """The error for a file that none of `frames` fits."""
    stated = [frame for frame in frames if frame.n_samples]
    payload = frames[0].end - frames[0].start
    if payload < HEADER_BYTES:
        return InputError(
            f"{file.name} is cut short: it ends at byte {file_size(file)}, inside the header of trace 1. "
            "Copy it again."
        )
    if not stated:
        return InputError(
            f"{file.name}: no header gives the number of samples in a trace. Give it with --samples."
        )
    frame = next((frame for frame in stated if frame.n_traces > 1 and repeats(file, frame)), stated[0])
    if frame.n_samples > MOST_SAMPLES or frame.trace_bytes > max(payload, 2**20):
        return InputError(
            f"{file.name}: the headers claim {frame.n_samples} samples a trace, but the file holds "
            f"{payload} bytes of traces, and the limit is {MOST_SAMPLES} samples. If it is not cut short, "
            "give the true count with --samples."
        )
    return InputError(
        f"{file.name} is cut short: it ends at byte {file_size(file)}, inside trace "
        f"{math.ceil((frame.end - frame.start) / frame.trace_bytes)}, which has "
        f"{(frame.end - frame.start) % frame.trace_bytes} of its {frame.trace_bytes} bytes "
        f"({frame.n_samples} samples of {frame.width} bytes). Copy it again or, if that count is wrong, "
        "give the true one with --samples; if the format is, with --sample-format."
    )


def _mark(file: FileIO, offset: int) -> bytes:
    return read_at(file, offset + _MARK.start, _MARK.stop - _MARK.start)
