"""The output file: every trace has its place in advance, so that batches can be written in any order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.fields import DEAD
from seisblend.formats.files import ABSENT, Files
from seisblend.formats.protocol import FileWriter
from seisblend.survey.gathers.listing import Part
from seisblend.survey.shots import UNKNOWN
from seisblend.survey.writing.new_headers import HeaderEditor, HeaderRules

_BLOCK = 2**22  # bytes


@dataclass(frozen=True, eq=False)
class Output:
    """Call `start` once, `Batch.write` for every batch in any order, and `finish` last."""

    writer: FileWriter
    files: Files
    passed: Array  # traces of the input that are copied unchanged
    places: Array  # of those
    n_samples: int
    rules: HeaderRules
    difference: bool = False  # holds what was taken out, so the traces that pass through are zero

    @property
    def size(self) -> int:
        """Bytes in the finished file."""
        return self.writer.size

    def start(self) -> None:
        """Write the file's headers and the traces that pass through. Traces that are already there stay."""
        self.writer.create()
        step = _BLOCK // (4 * self.files.first.n_samples) + 1
        padding = (0, 0), (0, max(self.n_samples - self.files.first.n_samples, 0))
        for first in range(0, len(self.passed), step):
            traces = self.passed[first : first + step]
            samples, headers = self.files.read(traces)
            samples = np.zeros_like(samples) if self.difference else samples
            places = self.places[first : first + step]
            if self.rules.starts is not None:
                HeaderEditor(headers, self.files.first, self.rules, *[places] * 3).number(
                    np.arange(len(places))
                )
            self.writer.write(places, np.pad(samples[:, : self.n_samples], padding), headers)

    def finish(self) -> None:
        """Make the file whole, once all traces are written."""
        self.writer.finish()

    def write(self, parts: Sequence[Part], only: Array | None = None) -> None:
        """Write many receivers' traces in the order of the file, so that neighbours share a write."""
        if not parts:
            return
        shots = np.concatenate([part.recording.listing.shots for part in parts])
        slots = np.concatenate([part.recording.listing.slots for part in parts])
        starts = np.cumsum([0, *(len(part.blank) for part in parts)])
        wanted = (slots != ABSENT) & (True if only is None else np.isin(shots, only))
        order = np.flatnonzero(wanted)[np.argsort(slots[wanted])]
        if not len(order):
            return
        headers, zeroed = self._headers(parts, shots[order], slots[order], order)
        buffer = np.empty((_BLOCK // (4 * self.n_samples) + 1, self.n_samples), np.float32)
        for first in range(0, len(order), len(buffer)):
            own = slice(first, first + len(buffer))
            samples = buffer[: len(order[own])]
            _collect(parts, starts, order[own], samples)
            samples[zeroed[own]] = 0
            self.writer.write(slots[order[own]], samples, headers[own])

    def _headers(self, parts: Sequence[Part], shots: Array, slots: Array, rows: Array) -> tuple[Array, Array]:
        """The headers of these rows of all parts' traces, and which of them are written as zeros."""
        listings, read = [part.recording.listing for part in parts], [p.recording.headers() for p in parts]
        headers, owners = (np.concatenate(column)[rows] for column in zip(*read, strict=True))
        part = np.repeat(np.arange(len(parts)), [len(listing.shots) for listing in listings])[rows]
        receivers = np.array([listing.receiver for listing in listings])[part]
        blank = np.concatenate([one.blank for one in parts])[rows]
        failed = np.array([one.traces is None for one in parts])[part]
        edit = HeaderEditor(headers, self.files.first, self.rules, shots, receivers, slots)
        if owners[0] == UNKNOWN:
            edit.make(self.n_samples)
        elif len(borrowed := np.flatnonzero(owners != shots)):
            edit.borrow(borrowed, owners[borrowed])
        if self.rules.listed_sources is not None:
            towed = [listing.positions for listing in listings if listing.positions is not None]
            edit.merge(np.concatenate(towed)[rows] if towed else None)
        if self.rules.starts is not None:
            edit.number(np.arange(len(rows)))
        if self.rules.options.rebuild_missing:
            edit.mark_rebuilt(np.flatnonzero(blank))
            blank[:] = False
        # A trace that came with no data keeps its header, unless its shot was not fired.
        unfired = np.isnan(self.rules.facts.columns["time"][shots])
        edit.put(np.flatnonzero(failed | (blank & ((owners != shots) | unfired))), "kind", DEAD)
        if self.rules.layout.entries:
            edit.lay_out()
        return headers, blank | failed


def _collect(parts: Sequence[Part], starts: Array, rows: Array, samples: Array) -> None:
    """Fill `samples` with these rows of the parts, counted through all of them."""
    order = np.argsort(rows)
    edges = np.searchsorted(rows[order], starts)
    for k in np.flatnonzero(np.diff(edges)).tolist():
        own, traces = order[edges[k] : edges[k + 1]], parts[k].traces
        if traces is not None:
            samples[own] = traces[rows[own] - starts[k]]
