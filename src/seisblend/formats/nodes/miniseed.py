"""miniSEED 2 and full SEED. A trace is a channel's run of records with no gap; ObsPy decodes the samples."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from io import FileIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import SEISMIC
from seisblend.formats.inputs import open_input, read_at
from seisblend.formats.nodes.miniseed_records import ENCODINGS, SHORTEST, TEXT, damaged_spans, read_records
from seisblend.formats.nodes.node_file import COMPONENTS, PRESSURE, Channel, NodeFile, distinct
from seisblend.formats.nodes.through_obspy import decoded, decoder
from seisblend.formats.protocol import Hints, Station
from seisblend.formats.times_table import TimesTable
from seisblend.operators.sinc import sinc_taps

SUFFIXES = (".mseed", ".miniseed", ".msd", ".ms", ".seed")

_BLOCK = 2**18  # bytes, to which the place of a sample is kept
# A sequence number, a quality, a blank, the channel's name, and a time of day that can be; or else the
# first control header of a full SEED volume, or a blank record.
_BEGINNING = re.compile(
    rb"[0-9 \0]{6}[DRQM][ \0].{16}[\0-\x17][\0-\x3b][\0-\x3c]|[0-9]{6}(V [0 ]([0 ][58]|1[012])| {122})",
    re.DOTALL,
)
_VERSION_3 = b"MS\x03"
_TICK = 100  # microseconds: records state their times no finer, unless they have a blockette for it
_FINEST = 1.5  # microseconds by which rounding can part two stamps that have it
_TAPS, _KAISER, _PHASES, _AT_ONCE = 32, 6.0, 4096, 2**14  # of the interpolator, flat to 0.87 of Nyquist


class Trace(NamedTuple):
    channel: Channel
    rate: float  # zero for a log
    quality: int
    corrected: bool
    encoding: int
    begin: int  # microseconds from 1970
    length: int
    taken: int  # samples in its records
    stretch: float | None  # of the interval by the clock's drift, where it has too few records to tell
    last: float  # when its last sample was taken, in nominal samples after `begin`
    steady: bool  # every record begins where the nominal rate puts it
    runs: Array  # for what each block holds of it: its first byte, its end, and its first sample

    @property
    def end(self) -> float:
        return self.begin + 1e6 * self.length / self.rate

    def stretched(self, stretch: float) -> "Trace":
        """With the drift that the traces around it show."""
        if self.stretch is None or abs(stretch - 1) * self.taken * 1e6 / self.rate < _FINEST:
            return self
        last = (self.taken - 1) * stretch
        return self._replace(stretch=stretch, last=last, length=round(last) + 1, steady=False)

    def after(self, other: "Trace") -> "Trace":
        """Interpolated to the sampling times of `other`, if it goes on from that between two of them."""
        late = (self.begin - other.end) * self.rate / 1e6  # samples
        phase = late - round(late)
        if self.rate != other.rate or abs(late) > _TAPS or abs(phase) * 1e6 / self.rate < _FINEST:
            return self
        begin, last = round(self.begin - 1e6 * phase / self.rate), self.last + phase
        return self._replace(begin=begin, length=round(last) + 1, last=last, steady=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class MiniSeed(NodeFile):
    traces: tuple[Trace, ...]

    def stretches(self, indices: Array, start: int, stop: int) -> Iterator[Array]:
        with open_input(self.path) as file:
            for trace in (self.traces[index] for index in indices):
                end = min(stop, trace.length)
                yield self._stretch(file, trace, start, end) if end > start else np.zeros(0)

    def _stretch(self, file: FileIO, trace: Trace, start: int, stop: int) -> Array:
        margin = 0 if trace.steady else _TAPS
        runs = trace.runs[_covering(trace.runs[:, 2], start - margin, stop + margin, spare=not trace.steady)]
        records = read_records(file, int(runs[0, 0]), int(runs[-1, 1]))
        if not len(records) or records["offset"][0] != runs[0, 0]:
            raise InputError(f"{self.path} has changed since it was opened. Run again once it is whole.")
        alike = records[["name", "quality"]] == records[["name", "quality"]][0]
        records = records[alike & (records["count"] > 0)]
        if trace.steady:
            firsts = runs[0, 2] + np.cumsum(records["count"]) - records["count"]
            wanted = _covering(firsts, start, stop)
            return self._samples(file, records[wanted])[start - firsts[wanted][0] :][: stop - start]
        ends = _first_and_last(records, trace.begin, trace.stretch or 1)
        wanted = _covering(ends[:, 0], start - margin, stop + margin)
        counts = records["count"][wanted]
        indices = np.cumsum(counts)[:, None] - np.column_stack([counts, np.ones_like(counts)])
        # The trace's own first and last samples may lie up to half a sample outside its records.
        knots = (np.r_[v.flat[0] - 1, v.ravel(), v.flat[-1] + 1] for v in (ends[wanted], indices))
        places = np.interp(np.arange(start, stop), *knots)
        return _interpolated(self._samples(file, records[wanted]), places)

    def _samples(self, file: FileIO, records: Array) -> Array:
        first, last = int(records["offset"][0]), int(records["offset"][-1] + records["size"][-1])
        content = read_at(file, first, last - first)
        spans = zip((records["offset"] - first).tolist(), records["size"].tolist(), strict=True)
        samples = decoded(self.path, b"".join(content[at : at + size] for at, size in spans))
        if samples is None or len(samples) != records["count"].sum():
            raise InputError(
                f"{self.path}: the samples between bytes {first} and {last} are damaged. Copy or export the "
                "file again, or leave it out."
            )
        return samples


def is_miniseed(head: bytes) -> bool:
    return bool(_BEGINNING.match(head)) or head.startswith(_VERSION_3)


def miniseed_reader(path: Path, hints: Hints, table: TimesTable | None) -> MiniSeed:
    """Read the records' headers, and join those that follow on. `seismic_only` then chooses among them."""
    with open_input(path) as file:
        head, size = read_at(file, 0, SHORTEST), file.seek(0, os.SEEK_END)
        if head.startswith(_VERSION_3):
            raise InputError(f"{path} is miniSEED 3, and only version 2 is read. Convert it to that.")
        records = read_records(file, 0, size)
        damaged = damaged_spans(file, records, size)
    if not len(records) and (damaged or not _BEGINNING.match(head)):
        raise InputError(
            f"{path} holds no whole miniSEED record: it is cut short, or of another format. Copy it again, "
            "or leave it out."
        )
    if damaged:
        warn(
            f"{path} is cut short or damaged: {sum(b - a for a, b in damaged)} bytes before byte "
            f"{damaged[-1][1]} are no whole records. What they held counts as a gap; copy the file again if "
            "there is a whole one."
        )
    decoder(path)  # so that its absence is told before the run
    return of_traces(path, list(_traces(records[records["count"] > 0])), hints.dt)


def of_traces(path: Path, traces: list[Trace], dt: float | None) -> MiniSeed:
    """The file as if it held only these."""
    channels, channel = distinct([trace.channel for trace in traces])
    counts = np.array([trace.length for trace in traces], np.int64)
    return MiniSeed(
        path=path,
        kind="miniSEED",
        sample_format=ENCODINGS.get(traces[0].encoding, f"encoding {traces[0].encoding}") if traces else "",
        n_traces=len(traces),
        n_samples=int(counts.max(initial=0)),
        dt=dt or 1 / max([0.01, *(trace.rate for trace in traces)]),
        channels=channels,
        channel=channel,
        begins=np.array([1000 * trace.begin * (trace.rate > 0) for trace in traces], np.int64),
        counts=counts,
        dead=np.zeros(len(traces), bool),
        traces=tuple(traces),
    )


def _traces(records: Array) -> Iterator[Trace]:
    """Channel by channel, in the order of the file. A step of under half a sample is no gap."""
    records["rate"][records["encoding"] == TEXT] = 0
    _, first, copy = np.unique(records[["name", "quality"]], return_index=True, return_inverse=True)
    for number in np.argsort(first):
        own = records[copy == number]
        with np.errstate(divide="ignore", invalid="ignore"):
            elapsed, earlier = np.diff(own["begin"]), own[:-1]
            steps = [
                np.abs(elapsed - 1e6 * earlier["count"] / earlier[rate]) for rate in ("rate", "actual_rate")
            ]
            follows = (np.minimum(*steps) < np.maximum(5e5 / earlier["rate"], _TICK)) | (earlier["rate"] == 0)
        yield from map(_trace, np.split(own, np.flatnonzero(~follows | (np.diff(own["rate"]) != 0)) + 1))


def _trace(records: Array) -> Trace:
    first, rate, counts = records[0], float(records["rate"][0]), records["count"]
    firsts, last = np.cumsum(counts) - counts, float(counts.sum() - 1)
    # Two stamps that were each rounded differ by under their resolution.
    resolution = _FINEST if (records["begin"] % _TICK).any() else _TICK - 0.5
    steady = not rate or np.abs(records["begin"] - first["begin"] - 1e6 * firsts / rate).max() < resolution
    if not steady:
        ends = _first_and_last(records, first["begin"], 1)
        firsts, last = np.round(ends[:, 0]).astype(np.int64), float(ends[-1, 1])
    opens = np.flatnonzero(np.diff(records["offset"] // _BLOCK, prepend=-1))
    stops = (records["offset"] + records["size"])[np.append(opens[1:], 0) - 1]
    return Trace(
        channel=_channel(first["name"]),
        rate=rate,
        quality=int(first["quality"]),
        corrected=bool(records["corrected"].any()),
        encoding=int(first["encoding"]),
        begin=int(first["begin"]),
        length=round(last) + 1,
        taken=int(counts.sum()),
        stretch=None if len(records) > 2 else 1.0,
        last=last,
        steady=bool(steady),
        runs=np.column_stack([records["offset"][opens], stops, firsts[opens]]),
    )


def _channel(name: bytes) -> Channel:
    text = name.decode("ascii", "replace").replace("\0", " ")
    station, location, code, network = (text[a:b].strip() for a, b in ((0, 5), (5, 7), (7, 10), (10, 12)))
    kind = PRESSURE if code[1:2] == "D" else COMPONENTS.get(code[-1:], SEISMIC)
    return Channel(Station(network, station, location), code, kind)


def _covering(firsts: Array, start: int, stop: int, spare: bool = False) -> slice:
    """The parts, given by their first samples, that hold `start` to `stop`; `spare` adds one each side."""
    before, after = np.searchsorted(firsts, [start, stop - 1], "right").tolist()
    return slice(max(before - 1 - spare, 0), max(after, 1) + spare)


def _first_and_last(records: Array, begin: int, stretch: float) -> Array:
    """When each record's first and last samples were taken, in nominal samples after `begin`.

    A clock that drifts stretches every record, and one that steps stretches none: the median of three
    successive records tells which it is. With fewer, `stretch` is taken.
    """
    firsts, counts = (records["begin"] - begin) * records["rate"] / 1e6, records["count"]
    stretches = np.diff(firsts) / counts[:-1] if len(records) > 2 else np.full(1, stretch)
    around = sliding_window_view(np.pad(stretches, (1, 2), "reflect"), 3)[: len(records)]
    lasts = firsts + (counts - 1) * np.median(around, axis=1)
    return np.column_stack([firsts, np.minimum(lasts, np.append(firsts[1:], np.inf))])


@cache
def _taps() -> Array:
    return sinc_taps(np.arange(_PHASES) / _PHASES, _TAPS, _KAISER)[1].astype(np.float32)


def _interpolated(samples: Array, places: Array) -> Array:
    """The samples at these fractional indices, from -1 to their number."""
    padded = np.pad(samples.astype(np.float32), (_TAPS // 2, _TAPS // 2 + 1), "reflect", reflect_type="odd")
    around = sliding_window_view(padded, _TAPS)
    values = np.empty(len(places), np.float32)
    for part in (slice(first, first + _AT_ONCE) for first in range(0, len(places), _AT_ONCE)):
        whole, phase = np.divmod(np.round(places[part] * _PHASES).astype(np.int64), _PHASES)
        values[part] = np.einsum("ij,ij->i", around[whole + 1], _taps()[phase])
    return values
