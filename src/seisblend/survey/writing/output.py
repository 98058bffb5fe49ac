"""The output file: every trace has its place in advance, so that batches can be written in any order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.fields import DEAD
from seisblend.formats.files import Files
from seisblend.formats.protocol import FileWriter
from seisblend.survey.gathers.listing import Part
from seisblend.survey.writing.new_headers import HeaderEditor, HeaderRules

_BLOCK = 2**22  # bytes


@dataclass(frozen=True, eq=False)
class Output:
    """Call `start` once, `Batch.write` for every batch in any order, and `finish` last."""

    writer: FileWriter
    files: Files
    passed: Array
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
            self.writer.write(traces, np.pad(samples[:, : self.n_samples], padding), headers)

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
        headers, zeroed = self._headers(parts, shots, slots, starts)
        order = np.argsort(slots)
        order = order if only is None else order[np.isin(shots[order], only)]
        buffer = np.empty((_BLOCK // (4 * self.n_samples) + 1, self.n_samples), np.float32)
        for first in range(0, len(order), len(buffer)):
            rows = order[first : first + len(buffer)]
            samples = buffer[: len(rows)]
            _collect(parts, starts, rows, samples)
            samples[zeroed[rows]] = 0
            self.writer.write(slots[rows], samples, headers[rows])

    def _headers(
        self, parts: Sequence[Part], shots: Array, slots: Array, starts: Array
    ) -> tuple[Array, Array]:
        """The headers of all parts' traces, and which of these traces are written as zeros."""
        headers, owners = map(np.concatenate, zip(*(part.recording.headers() for part in parts), strict=True))
        receiver = np.repeat(np.arange(len(parts)), np.diff(starts))
        blank = np.concatenate([part.blank for part in parts])
        failed = np.array([part.traces is None for part in parts])[receiver]
        edit = HeaderEditor(headers, self.files.first, self.rules)
        edit.move(np.flatnonzero(owners != shots), owners, shots, slots, self.n_samples)
        if self.rules.options.rebuild_missing:
            edit.mark_rebuilt(np.flatnonzero(blank), receiver)
            blank[:] = False
        # A trace that came with no data keeps its header, unless its shot was not fired.
        dead = failed | (blank & ((owners != shots) | ~self.rules.shots.fired[shots]))
        edit.put(np.flatnonzero(dead), "kind", DEAD)
        return headers, blank | failed


def _collect(parts: Sequence[Part], starts: Array, rows: Array, samples: Array) -> None:
    """Fill `samples` with these rows of the parts, counted through all of them."""
    order = np.argsort(rows)
    edges = np.searchsorted(rows[order], starts)
    for k in np.flatnonzero(np.diff(edges)).tolist():
        own, traces = order[edges[k] : edges[k + 1]], parts[k].traces
        if traces is not None:
            samples[own] = traces[rows[own] - starts[k]]
