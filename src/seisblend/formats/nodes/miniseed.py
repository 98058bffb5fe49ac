"""miniSEED 2. A trace is a channel's run of samples with no gap; ObsPy decodes it a block at a time."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import SEISMIC
from seisblend.formats.inputs import open_input, read_at
from seisblend.formats.nodes.node_file import COMPONENTS, PRESSURE, Channel, NodeFile, distinct
from seisblend.formats.nodes.through_obspy import read_stream
from seisblend.formats.protocol import Hints, Station
from seisblend.formats.times_table import TimesTable

SUFFIXES = (".mseed", ".miniseed", ".msd", ".ms")

_BLOCK, _SHORTEST_RECORD, _LONGEST_RECORD = 2**18, 128, 2**20  # bytes
# A sequence number, a quality, a blank, the channel's name, and a time of day that can be.
_RECORD = re.compile(rb"[0-9 \0]{6}[DRQM][ \0].{16}[\0-\x17][\0-\x3b][\0-\x3c]", re.DOTALL)
_VERSION_3 = b"MS\x03"
_STAMP = 100_000  # nanoseconds: records state their times no finer, unless they have a blockette for it
_SLOWEST = 10.0  # samples a second, below which a channel beside faster ones is the state of health


class _Run(NamedTuple):
    """What one block holds of one trace."""

    offset: int
    size: int
    place: int  # in the block's stream
    start: int  # its first sample in the trace
    length: int


class _Trace(NamedTuple):
    stats: Any  # of its first run
    runs: list[_Run]

    @property
    def length(self) -> int:
        return self.runs[-1].start + self.runs[-1].length

    def goes_on_with(self, stats: Any) -> bool:
        due = self.stats.starttime.ns + round(self.length * 1e9 / self.stats.sampling_rate)
        return stats.sampling_rate == self.stats.sampling_rate and abs(stats.starttime.ns - due) < _STAMP


@dataclass(frozen=True, kw_only=True, eq=False)
class MiniSeed(NodeFile):
    runs: tuple[Array, ...]  # for each trace, its `_Run`s as rows

    def stretches(self, indices: Array, start: int, stop: int) -> Iterator[Array]:
        with open_input(self.path) as file:
            for index in indices:
                runs = self.runs[index]
                wanted = map(
                    _Run._make, runs[(runs[:, 3] < stop) & (runs[:, 3:].sum(axis=1) > start)].tolist()
                )
                parts = [
                    self._decoded(file, run)[max(start - run.start, 0) : stop - run.start] for run in wanted
                ]
                yield np.concatenate(parts or [np.zeros(0)])

    def _decoded(self, file: FileIO, run: _Run) -> Array:
        stream, doubts = read_stream(self.path, read_at(file, run.offset, run.size), "MSEED")
        data = stream[run.place].data if run.place < len(stream) else np.zeros(0)
        if len(data) != run.length or data.dtype.kind not in "if" or any("integrity" in d for d in doubts):
            raise InputError(
                f"{self.path}: the samples between bytes {run.offset} and {run.offset + run.size} are "
                "damaged. Copy or export the file again, or leave it out."
            )
        return data


def is_miniseed(head: bytes) -> bool:
    return bool(_RECORD.match(head)) or head.startswith(_VERSION_3)


def miniseed_reader(path: Path, hints: Hints, table: TimesTable | None) -> MiniSeed:
    """Read the records' headers, and join those that follow on."""
    traces = _seismic(path, _scan(path))
    first = traces[0].stats
    channels, channel = distinct([_channel(trace.stats) for trace in traces])
    counts = np.array([trace.length for trace in traces])
    return MiniSeed(
        path=path,
        kind="miniSEED",
        sample_format=first.mseed.encoding.lower(),
        n_traces=len(traces),
        n_samples=int(counts.max()),
        dt=hints.dt or 1 / first.sampling_rate,
        channels=channels,
        channel=channel,
        begins=np.array([min(max(trace.stats.starttime.ns, -1), 2**63 - 1) for trace in traces]),
        counts=counts,
        dead=np.zeros(len(traces), bool),
        runs=tuple(np.array(trace.runs) for trace in traces),
    )


def _scan(path: Path) -> list[_Trace]:
    traces: list[_Trace] = []
    latest: dict[str, _Trace] = {}
    unread = []
    for offset, block in _blocks(path):
        stream, doubts = read_stream(path, block, "MSEED", headonly=True)
        stored = sum(one.stats.mseed.number_of_records * one.stats.mseed.record_length for one in stream)
        if stored < len(block) and (len(block) % _SHORTEST_RECORD or doubts or _RECORD.match(block, stored)):
            unread.append((offset + len(block), len(block) - stored))
        for place, one in enumerate(stream):
            stats, trace = one.stats, latest.get(one.id)
            if not (stats.npts and 0 < stats.sampling_rate < 1e7) or stats.mseed.encoding == "ASCII":
                continue
            if trace and trace.goes_on_with(stats):
                trace.runs.append(_Run(offset, len(block), place, trace.length, stats.npts))
            else:
                latest[one.id] = _Trace(stats, [_Run(offset, len(block), place, 0, stats.npts)])
                traces.append(latest[one.id])
    if unread:
        warn(
            f"{path} is cut short or damaged: {sum(size for _, size in unread)} bytes before byte "
            f"{unread[-1][0]} are no whole records. What they held counts as a gap; copy the file again if "
            "there is a whole one."
        )
    return traces


def _blocks(path: Path) -> Iterator[tuple[int, bytes]]:
    """The file in parts that each begin with a record, whatever the records' lengths."""
    with open_input(path) as file:
        head, offset = read_at(file, 0, _SHORTEST_RECORD), 0
        if head.startswith(_VERSION_3):
            raise InputError(f"{path} is miniSEED 3, and only version 2 is read. Convert it to that.")
        if len(head) < _SHORTEST_RECORD or not _RECORD.match(head):
            raise InputError(
                f"{path} does not begin with a whole miniSEED record: it is cut short, or of another format. "
                "Copy it again, or leave it out."
            )
        end = file.seek(0, os.SEEK_END)
        while offset < end:
            # A short rest stays with the block before it, as a record that is cut in two cannot stand alone.
            edges = range(offset + _BLOCK, min(offset + _LONGEST_RECORD, end - _BLOCK // 4), _SHORTEST_RECORD)
            found = (edge for edge in edges if _RECORD.match(read_at(file, edge, 32)))
            stop = next(found, end if end - offset < 2 * _LONGEST_RECORD else offset + _LONGEST_RECORD)
            yield offset, read_at(file, offset, stop - offset)
            offset = stop


def _seismic(path: Path, traces: list[_Trace]) -> list[_Trace]:
    if not traces:
        raise InputError(f"{path} holds no samples: it is a log, or is cut short. Leave it out.")
    fast = [trace for trace in traces if trace.stats.sampling_rate >= _SLOWEST] or traces
    rates = [trace.stats.sampling_rate for trace in fast]
    if max(rates) > min(rates) * (1 + 1e-6):
        raise InputError(
            f"{path} has channels at {min(rates):.9g} and at {max(rates):.9g} samples a second. Put each "
            "rate in files of its own, and run them apart."
        )
    if len(fast) < len(traces):
        slow = sorted({t.stats.channel for t in traces if t.stats.sampling_rate < _SLOWEST})
        warn(f"The miniSEED channels {', '.join(slow)} are too slow to be seismic, and are left out.")
    return fast


def _channel(stats: Any) -> Channel:
    code = stats.channel
    kind = PRESSURE if code[1:2] == "D" else COMPONENTS.get(code[-1:], SEISMIC)
    return Channel(Station(stats.network, stats.station, stats.location), code, kind)
