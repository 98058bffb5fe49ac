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
_LONGEST_SEARCH = 2**20  # samples


class Frame(NamedTuple):
    """A guess at how a file divides into traces; all in bytes but `n_samples`."""

    start: int
    end: int
    header_bytes: int
    n_samples: int
    width: int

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


def repeats(file: FileIO, frame: Frame) -> bool:
    """Whether most probed traces carry the first one's count and interval. Dead traces may be blank."""
    first, *others = [_mark(file, offset) for offset in frame.probes() or [frame.start]]
    return others.count(first) >= 0.75 * len(others)


def is_marked(file: FileIO, frame: Frame) -> bool:
    return any(_mark(file, frame.start))


def choose(file: FileIO, frames: list[Frame]) -> Frame | None:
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


def search(file: FileIO, like: Frame) -> Frame | None:
    """The shortest traces that fill the file and repeat their marks, whatever count is stated."""
    if not is_marked(file, like):
        return None
    payload = like.end - like.start
    counts = np.arange(1, min(payload // like.width, _LONGEST_SEARCH) + 1)
    dividing = counts[payload % (like.header_bytes + counts * like.width) == 0]
    frames = (like._replace(n_samples=int(n)) for n in dividing)
    return next((frame for frame in frames if frame.n_traces > 1 and repeats(file, frame)), None)


def overflowed(frame: Frame) -> Iterator[Frame]:
    """Frames whose count is this one's, had it not wrapped round in a 2-byte field."""
    most = min((frame.end - frame.start) // frame.width, MOST_SAMPLES)
    for n_samples in range(frame.n_samples + 2**16, most + 1, 2**16) if frame.n_samples else ():
        yield frame._replace(n_samples=n_samples)


def refuse_varying_lengths(file: FileIO, frame: Frame, byte_order: str) -> None:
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


def misfit(file: FileIO, frames: list[Frame]) -> InputError:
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
        "give the true one with --samples."
    )


def _mark(file: FileIO, offset: int) -> bytes:
    return read_at(file, offset + _MARK.start, _MARK.stop - _MARK.start)
