"""The few receivers whose samples are read while a survey is opened."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.files import ABSENT, Files
from seisblend.survey.cuts import own_lags
from seisblend.survey.faults import find_faults
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.index.headers import recording_delays
from seisblend.survey.picking import GOLDEN, in_order
from seisblend.survey.record import Comb

_RECEIVERS_COMPARED, _MOST_RECEIVERS = 3, 32
_SHOTS_COMPARED = 64
_MOST_IN_TURN = 6


@dataclass(frozen=True, eq=False)
class Probe:
    """A few receivers' traces as a lazy (receivers, shots, samples); zero where missing or faulty."""

    files: Files
    traces: Array  # (receivers, shots)

    @classmethod
    def of(cls, indexed: ShotTraces) -> "Probe":
        """Live receivers from across the spread, and more of them until every shot is heard."""
        files, n_receivers, n_shots = indexed.files, len(indexed.assignment.receivers), len(indexed.shots)
        golden = (np.arange(min(n_receivers, 8 * _MOST_RECEIVERS)) * GOLDEN + 0.5) % 1
        spread = np.argsort(golden) if len(golden) == n_receivers else (golden * n_receivers).astype(int)
        rows: list[Array] = []
        heard = np.zeros(n_shots, bool)
        for receiver in spread:
            traces, shots = indexed.assignment.sorting.live(receiver)
            if len(rows) >= _RECEIVERS_COMPARED and heard[shots].all():
                continue
            if np.nan_to_num(files.read(traces[:: len(traces) // 4 + 1])[0]).any():
                rows.append(np.full(n_shots, ABSENT))
                rows[-1][shots], heard[shots] = traces, True
            if len(rows) == _MOST_RECEIVERS or (len(rows) >= _RECEIVERS_COMPARED and heard.all()):
                break
        return cls(files, np.array(rows or [np.full(n_shots, ABSENT)]))

    @property
    def shape(self) -> tuple[int, int, int]:
        return (len(self.traces), self.traces.shape[1], self.files.first.n_samples)

    def each_left_out(self) -> Iterator["Probe"]:
        """The probe without each of its first receivers in turn, if the others hear all of its shots."""
        heard = self.traces != ABSENT
        for row in range(min(len(heard), _RECEIVERS_COMPARED)):
            if heard[row].any() and (heard.sum(axis=0)[heard[row]] > 1).all():
                yield replace(self, traces=np.delete(self.traces, row, axis=0))

    def each_alone(self) -> Iterator["Probe"]:
        """Each of its first receivers."""
        return (replace(self, traces=row[None]) for row in self.traces[:_RECEIVERS_COMPARED])

    def delays(self, shots: Array | slice = slice(None)) -> Array:
        """The first receivers' recording delays for these shots; NaN where one has no trace."""
        traces = self.traces[:_RECEIVERS_COMPARED, shots]
        delays = np.full(traces.shape, np.nan)
        delays[traces != ABSENT] = recording_delays(self.files, traces[traces != ABSENT])
        return delays

    def out_of_phase(self, cuts: Array, dt: float) -> bool:
        """Whether the lags between traces differ among the receivers, by their delays or their samples."""
        order, shared = in_order(cuts), (self.traces[:_RECEIVERS_COMPARED] != ABSENT).all(axis=0)
        order = order[shared[order]][: _SHOTS_COMPARED // 2]
        if len(self.traces) < 2 or len(order) < 2:
            return False
        if np.ptp(np.diff(self.delays(order)), axis=0).max() > 1e-3 * dt:
            return True
        lags = np.round(np.diff(cuts[order]) / dt)
        found = [own_lags(own, np.arange(len(order)), lags) for own in self[:_RECEIVERS_COMPARED, order]]
        return bool(np.count_nonzero(np.ptp(found, axis=0)) > 1)

    def sources_in_turn(self, shots: Array) -> int:
        """The step between these shots at which traces are far more alike than neighbours; else 1."""
        shots = shots[: 4 * _SHOTS_COMPARED]
        if len(shots) < 8 * _MOST_IN_TURN:
            return 1
        traces = self[:_RECEIVERS_COMPARED, shots].astype(np.float64)
        traces /= np.maximum(np.linalg.norm(traces, axis=2, keepdims=True), 1e-300)
        steps = range(1, _MOST_IN_TURN + 1)
        alike = np.array([(traces[:, k:] * traces[:, :-k]).sum(axis=2).mean() for k in steps])
        if alike.max() < 1.5 * max(alike[0], 0) + 0.08:
            return 1
        return 1 + int(np.argmax(alike > 0.8 * alike.max()))  # the first, as its multiples are alike too

    def mismatch(self, cuts: Array, dt: float) -> float:
        """How far some of the first receiver's traces, cut at these times, are from being copies."""
        own = in_order(np.where(self.traces[0] != ABSENT, cuts, np.nan))[:_SHOTS_COMPARED]
        traces, n = self[0, own], self.shape[2]
        own, traces = own[traces.any(axis=1)], traces[traces.any(axis=1)]
        if len(own) < 2:
            return np.inf
        positions = np.append(0, np.cumsum(np.minimum(np.diff(cuts[own]) / dt, 2 * n))).round(3)
        return Comb(positions, n, int(positions[-1]) + n + 1).mismatch(traces)

    def __getitem__(self, where: Any) -> Array:
        samples = self.files.read_or_zero(self.traces[where])
        traces = samples.reshape(-1, self.shape[2])
        traces[find_faults(traces, np.zeros(len(traces), bool)).any] = 0
        return samples
