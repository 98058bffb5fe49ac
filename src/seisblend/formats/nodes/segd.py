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
from seisblend.formats.nodes.segd_layout import (
    BLOCK,
    FAIRFIELD,
    IEEE,
    SMARTSOLO,
    Blocks,
    SegdLayout,
    check_count,
    read_layout,
    variant,
)
from seisblend.formats.protocol import Hints
from seisblend.formats.time_basis import GPS, GPS_EPOCH
from seisblend.formats.times_table import TimesTable

SUFFIXES = (".segd", ".sgd", ".fcnt", ".rg16")

_FAIRFIELD_CONTINUOUS, _FAIRFIELD_GUARDED, _SMARTSOLO_CONTINUOUS = 1, 2, 2
# Fairfield's codes. Atomic and heated clocks, and acoustic positioning, are for the sea; GPS steers on land.
_FREE_CLOCKS, _STEERED_CLOCK, _ACOUSTIC, _HYDROPHONE = (1, 2, 3), 4, range(3, 11), 1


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
            return _fairfield(read_layout(path, file, kind, 5), hints)
        if (kind.maker, kind.sample_format) == (SMARTSOLO, IEEE) and kind.revision[0] in "12":
            return _smartsolo(read_layout(path, file, kind, 6), hints)
    raise kind.refusal(path)


@dataclass(frozen=True, kw_only=True, eq=False)
class SegD(NodeFile):
    blocks: Blocks
    gains: Array

    def stretches(self, indices: Array, start: int, stop: int) -> Iterator[Array]:
        first, last = (self.blocks.header + 4 * sample for sample in (min(start, stop), stop))
        with open_input(self.path) as file:
            for index in indices:
                yield np.frombuffer(self.blocks.read(file, index, first, last), ">f4") * self.gains[index]


def _smartsolo(layout: SegdLayout, hints: Hints) -> SegD:
    extended = layout.head[layout.extended :]
    if int.from_bytes(extended[36:38]) != _SMARTSOLO_CONTINUOUS:
        raise layout.variant.refusal(layout.path, ", cut into shots")
    check_count(layout, int.from_bytes(extended[8:12]))
    microseconds = layout.field(2, 1, 8).clip(-(2**52), 2**52) + GPS_EPOCH * 10**6
    microseconds -= GPS.lead(microseconds[0] // 10**6).astype(np.int64) * 10**6
    surveyed, fix = layout.points(3, 1, 100), _fix(layout)
    # Each component has a file of its own, and only the name says which.
    letter = re.search(r"[._-]([XYZNE])$|$", layout.path.stem.upper())
    channels, channel = layout.channels(
        serial=layout.field(6, 2, 4, signed=False),
        sensor=100 * layout.descriptors() + layout.field(6, 6, 1, signed=False),
        points=np.where(surveyed != 0, surveyed, fix),
        geographic=(surveyed == 0) & (fix != 0),
        elevation=layout.heights(3, 9, 100),
        letter=(letter and letter[1]) or "",
    )
    return SegD(
        kind="SmartSolo SEG-D",
        channels=channels,
        channel=channel,
        begins=microseconds * 1000,
        index_counts_files=True,
        **layout.facts(hints.dt),
    )


def _fix(layout: SegdLayout) -> Array:
    """The node's own longitude + i latitude; zero where it has none."""
    east, north = _degrees(layout, 7), _degrees(layout, 1)
    unused = (layout.field(4, 1, 4) == -1) & (layout.field(4, 1, 6) == layout.field(4, 7, 6))
    return np.where(unused | (np.abs(north) >= 90) | (np.abs(east) > 360), 0, east + 1j * north)


def _degrees(layout: SegdLayout, byte: int) -> Array:
    """Signed whole degrees and a fraction or, from older software, DDDMMSS and one."""
    whole = layout.field(4, byte, 4)
    size = np.abs(whole) + layout.field(4, byte + 4, 2, signed=False) / 2**16
    packed = np.maximum(np.abs(layout.field(4, 1, 4)), np.abs(layout.field(4, 7, 4))) >= 10_000
    size = np.where(packed, size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600, size)
    return np.where(whole < 0, -size, size)


def _fairfield(layout: SegdLayout, hints: Hints) -> SegD:
    second = layout.extended + BLOCK  # the second block of the extended header
    sensors = np.where(layout.sets[:, 30], layout.sets[:, 30], layout.sets[:, 1])
    check_count(layout, int.from_bytes(layout.head[second + 16 : second + 20]) * len(set(sensors)))
    method = layout.head[second + 15]
    continuous = method == _FAIRFIELD_CONTINUOUS
    channels, channel = layout.channels(
        serial=np.full(len(layout.headers), int.from_bytes(layout.head[second - 28 : second - 24])),
        sensor=sensors[layout.descriptors()],
        points=_fairfield_points(layout, 5),
        geographic=np.zeros(len(layout.headers), bool),
        elevation=_fairfield_elevations(layout, clock=layout.head[second + 14]),
    )
    if (late := np.abs(layout.field(3, 25, 8).astype(float)).max() / 1e9) > layout.dt / 10:
        warn(
            f"{layout.path} states a clock correction of up to {late * 1e3:.3g} ms that was not applied, and "
            "seisblend does not apply it. Export the file with its clock corrected."
        )
    columns = {}
    if not continuous:
        sources = np.round(100 * _fairfield_points(layout, 2))
        columns = {"shot": layout.field(2, 5, 4), "source_x": sources.real, "source_y": sources.imag}
        columns["delay"] = -layout.field(4, 1, 4) * (method == _FAIRFIELD_GUARDED)
    return SegD(
        kind="Fairfield SEG-D",
        channels=channels,
        channel=channel,
        begins=layout.field(3, 1, 8).clip(-1, 2**53) * 1000,
        continuous=continuous,
        columns=columns,
        delay=float(columns["delay"][0]) / 1e3 if columns else 0.0,
        **layout.facts(hints.dt),
    )


def _fairfield_points(layout: SegdLayout, extension: int) -> Array:
    """The final positions, or else the planned ones. They are stored in tenths of a metre."""
    planned, final = (layout.points(extension, byte, 10) for byte in (10, 18))
    return np.where(final != 0, final, planned)


def _fairfield_elevations(layout: SegdLayout, clock: int) -> Array:
    """One field holds a marine node's depth, and a land node's elevation."""
    stated, hydrophones = layout.heights(5, 26, 10), layout.field(1, 21, 1) == _HYDROPHONE
    if clock in _FREE_CLOCKS or hydrophones.any() or np.isin(layout.field(5, 30, 1), _ACOUSTIC).any():
        return -np.abs(stated)
    if clock != _STEERED_CLOCK and stated.any():
        warn(
            f"Fairfield files in {layout.path.parent} show no sign of the sea, so their depth field is taken "
            "as an elevation on land. If the nodes lay under water, give depths with --receiver-table."
        )
    return stated
