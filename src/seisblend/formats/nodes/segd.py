"""The two kinds of SEG-D that are read: Fairfield's receiver gathers, and SmartSolo's continuous records."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.inputs import open_input, read_at
from seisblend.formats.nodes.node_file import NodeFile
from seisblend.formats.nodes.segd_frame import (
    BLOCK,
    FAIRFIELD,
    IEEE,
    SMARTSOLO,
    Blocks,
    Frame,
    check_count,
    damaged,
    read_frame,
    variant,
)
from seisblend.formats.nodes.through_obspy import read_stream
from seisblend.formats.protocol import Hints
from seisblend.formats.time_basis import GPS, GPS_EPOCH
from seisblend.formats.times_table import TimesTable

SUFFIXES = (".segd", ".sgd", ".fcnt", ".rg16")

_EXCERPT = 2**22  # bytes that ObsPy is given at once
_FAIRFIELD_CONTINUOUS, _FAIRFIELD_GUARDED, _SMARTSOLO_CONTINUOUS = 1, 2, 2


def is_segd(head: bytes) -> bool:
    return variant(head) is not None


def segd_reader(path: Path, hints: Hints, table: TimesTable | None) -> NodeFile:
    """Read the headers, or name the variant that is not read."""
    with open_input(path) as file:
        kind = variant(read_at(file, 0, 256))
        if kind is None:
            raise InputError(
                f"{path} does not begin with a SEG-D general header: it is cut short, or of another format. "
                "Copy it again, or leave it out."
            )
        if (kind.maker, kind.sample_format, kind.revision) == (FAIRFIELD, IEEE, "1.6"):
            return _fairfield(read_frame(path, file, kind, 5), hints)
        if (kind.maker, kind.sample_format) == (SMARTSOLO, IEEE) and kind.revision[0] in "12":
            return _smartsolo(read_frame(path, file, kind, 6), hints)
    raise kind.refusal(path)


@dataclass(frozen=True, kw_only=True, eq=False)
class SmartSolo(NodeFile):
    blocks: Blocks
    gains: Array

    def stretches(self, indices: Array, start: int, stop: int) -> Iterator[Array]:
        first, last = (self.blocks.header + 4 * sample for sample in (min(start, stop), stop))
        with open_input(self.path) as file:
            for index in indices:
                yield np.frombuffer(self.blocks.read(file, index, first, last), ">f4") * self.gains[index]


def _smartsolo(frame: Frame, hints: Hints) -> SmartSolo:
    extended = frame.head[frame.extended :]
    if int.from_bytes(extended[36:38]) != _SMARTSOLO_CONTINUOUS:
        raise frame.variant.refusal(frame.path, ", cut into shots")
    check_count(frame, int.from_bytes(extended[8:12]))
    microseconds = frame.field(2, 1, 8).clip(-(2**52), 2**52) + GPS_EPOCH * 10**6
    microseconds -= GPS.lead(microseconds[0] // 10**6).astype(np.int64) * 10**6
    surveyed = (frame.field(3, 1, 4) + 1j * frame.field(3, 5, 4)) / 100
    # Each component has a file of its own, and only the name says which.
    letter = re.search(r"[._-]([XYZNE])$|$", frame.path.stem.upper())
    channels, channel = frame.channels(
        serial=frame.field(6, 2, 4, signed=False),
        sensor=100 * frame.descriptors() + frame.field(6, 6, 1, signed=False),
        points=np.where(surveyed != 0, surveyed, _degrees(frame, 7) + 1j * _degrees(frame, 1)),
        geographic=(surveyed == 0) & (frame.field(4, 1, 6) | frame.field(4, 7, 6) != 0),
        elevation=frame.field(3, 9, 4) / 100,
        letter=(letter and letter[1]) or "",
    )
    return SmartSolo(
        kind="SmartSolo SEG-D",
        channels=channels,
        channel=channel,
        begins=microseconds * 1000,
        **frame.facts(hints.dt),
    )


def _degrees(frame: Frame, byte: int) -> Array:
    """The node's own fix: signed whole degrees and a fraction or, from older software, DDDMMSS and one."""
    whole = frame.field(4, byte, 4)
    size = np.abs(whole) + frame.field(4, byte + 4, 2, signed=False) / 2**16
    packed = (np.abs(frame.field(4, 1, 4)) > 90) | (np.abs(frame.field(4, 7, 4)) > 180)
    size = np.where(packed, size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600, size)
    return np.where(whole < 0, -size, size)


@dataclass(frozen=True, kw_only=True, eq=False)
class Fairfield(NodeFile):
    """ObsPy walks through a file from its start, so it is given short files made of the wanted traces."""

    blocks: Blocks
    gains: Array
    head: bytes
    slices: int  # where `head` states the number of time slices

    def stretches(self, indices: Array, start: int, stop: int) -> Iterator[Array]:
        step = _EXCERPT // self.blocks.size + 1
        with open_input(self.path) as file:
            for first in range(0, len(indices), step):
                rows = indices[first : first + step]
                traces = [self.blocks.read(file, row, 0, self.blocks.size) for row in rows]
                head = self.head[: self.slices] + len(rows).to_bytes(4) + self.head[self.slices + 4 :]
                stream = read_stream(self.path, b"".join([head, *traces]), "RG16")[0]
                if len(stream) < len(rows):
                    raise damaged(self.path, "a trace starts in the future")
                yield from (
                    one.data[start:stop] * self.gains[row] for row, one in zip(rows, stream, strict=False)
                )


def _fairfield(frame: Frame, hints: Hints) -> Fairfield:
    second = frame.extended + BLOCK  # the second block of the extended header
    sensors = np.where(frame.sets[:, 30], frame.sets[:, 30], frame.sets[:, 1])
    check_count(frame, int.from_bytes(frame.head[second + 16 : second + 20]) * len(set(sensors)))
    method = frame.head[second + 15]
    continuous = method == _FAIRFIELD_CONTINUOUS
    channels, channel = frame.channels(
        serial=np.full(len(frame.headers), int.from_bytes(frame.head[second - 28 : second - 24])),
        sensor=sensors[frame.descriptors()],
        points=_fairfield_points(frame, 5),
        geographic=np.zeros(len(frame.headers), bool),
        elevation=-frame.field(5, 26, 4) / 10,
    )
    if (late := np.abs(frame.field(3, 25, 8).astype(float)).max() / 1e9) > frame.dt / 10:
        warn(
            f"{frame.path} states a clock correction of up to {late * 1e3:.3g} ms that was not applied, and "
            "seisblend does not apply it. Export the file with its clock corrected."
        )
    columns = {}
    if not continuous:
        sources = np.round(100 * _fairfield_points(frame, 2))
        columns = {"shot": frame.field(2, 5, 4), "source_x": sources.real, "source_y": sources.imag}
        columns["delay"] = -frame.field(4, 1, 4) * (method == _FAIRFIELD_GUARDED)
    reader = Fairfield(
        kind="Fairfield SEG-D",
        channels=channels,
        channel=channel,
        begins=frame.field(3, 1, 8).clip(-1, 2**53) * 1000,
        continuous=continuous,
        columns=columns,
        delay=float(columns["delay"][0]) / 1e3 if columns else 0.0,
        head=frame.head,
        slices=second + 16,
        **frame.facts(hints.dt),
    )
    reader.read(np.zeros(1, int))  # so that what ObsPy refuses is refused before the run
    return reader


def _fairfield_points(frame: Frame, extension: int) -> Array:
    """The final positions, or else the planned ones. They are stored in tenths of a metre."""
    planned, final = (frame.field(extension, x, 4) + 1j * frame.field(extension, x + 4, 4) for x in (10, 18))
    return np.where(final != 0, final, planned) / 10
