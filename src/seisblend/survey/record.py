"""Rebuild a receiver's record from its combed traces. Where they overlap they are copies, not sums."""

from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, energies, energy
from seisblend.operators.blending import Blending
from seisblend.survey.faults import Faults

_TAPER = 16  # samples at a trace's ends, where interpolation needs what lies beyond them
_SOLVED = 1e-6  # the share of the traces' energy that the record may leave unexplained
_MOST_STEPS = 6
_MISMATCH = 0.1  # the same share, above which a faulty trace is no copy of its neighbours
_ODD = 0.02  # the same, for a trace that shows no fault of its own


class Rebuilt(NamedTuple):
    record: Array
    live: Array  # the samples that the traces tell anything about
    odd: Array  # the traces that were left out because their copies contradict them


class _Fit(NamedTuple):
    record: Array
    live: Array
    misfit: Array  # the traces less their copies in the record, times the trust in each sample


class Comb:
    """Traces of `n_samples`, cut from a record at `positions`: samples, which may be fractions.

    If they `end_alone`, with no copy of their last samples, all steps are taken, as those settle last.
    """

    def __init__(self, positions: Array, n_samples: int, n_record: int, *, end_alone: bool = False) -> None:
        self._solved = 0.0 if end_alone else _SOLVED
        self._exact = bool((positions == np.round(positions)).all())
        margin = 0 if self._exact else _TAPER  # the outermost traces depend on samples beyond the record
        self._inside = slice(margin, margin + n_record)
        positions, n_record = positions + margin, n_record + 2 * margin
        self._cut = Blending(positions, n_samples, 1.0, start=0, n_record=n_record)
        self._nearest = Blending(np.round(positions), n_samples, 1.0, start=0, n_record=n_record)
        self._starts = np.round(positions).astype(np.int64)
        self._covered = covered(np.ceil(positions), np.floor(positions) + n_samples, n_record)
        self._trust = np.ones(n_samples, np.float32)
        if not self._exact:
            inward = np.minimum(np.arange(n_samples), np.arange(n_samples)[::-1]) + 4
            self._trust *= np.sin(np.pi / 2 * np.minimum(inward / _TAPER, 1)) ** 2
        self._share = self._shares(self._nearest.forward(np.broadcast_to(self._trust, self._cut.model_shape)))

    def rebuild(self, traces: Array, faults: Faults) -> Rebuilt:
        """The record that explains the traces best."""
        usable: Array | bool = True
        if faults.usable is None:
            fit = self._solve(traces, self._trust, self._share, self._covered)
        else:
            traces = np.where(faults.usable, traces, 0)
            usable = faults.usable & ~self._contradicted(traces, faults)[:, None]
            fit = self._solve_where(traces, usable)
        odd = self._odd_ones(traces, fit.misfit, len(fit.record))
        if odd.any():
            fit = self._solve_where(traces, np.broadcast_to(usable & ~odd[:, None], traces.shape))
        record = fit.record if self._exact else fit.record * fit.live
        return Rebuilt(record[self._inside], fit.live[self._inside], odd)

    def mismatch(self, traces: Array) -> float:
        """The share of the energy in overlaps by which the traces differ; infinite if there are none."""
        shared = self._nearest.adjoint(self._nearest.fold()) > 1
        misfit = traces - self._cut.adjoint(
            self._solve(traces, self._trust, self._share, self._covered).record
        )
        return energy(misfit * shared) / size if (size := energy(traces * shared)) else np.inf

    def _solve_where(self, traces: Array, usable: Array) -> _Fit:
        trust = usable * self._trust
        total = self._nearest.forward(trust)
        live = self._covered & (total > 0)
        if not self._exact:  # a sample beside a hole lies partly in it
            holes = self._covered & ~live
            live[1:] &= ~holes[:-1]
            live[:-1] &= ~holes[1:]
        return self._solve(traces, trust, self._shares(total), live)

    def _contradicted(self, traces: Array, faults: Faults) -> Array:
        """Faulty traces whose other samples are no good either: they differ from their sound copies."""
        assert faults.usable is not None
        if not (faults.nan | faults.clipped).any():
            return faults.dead
        record, live, _ = self._solve_where(traces, np.broadcast_to(~faults.any[:, None], traces.shape))
        shared = faults.usable & (self._nearest.adjoint(live.astype(np.float32)) > 0)
        copies = self._cut.adjoint(record)
        mismatch, size = (energies(part * shared) for part in (traces - copies, copies))
        return faults.any & (mismatch > _MISMATCH * size)

    def _odd_ones(self, traces: Array, misfit: Array, n_record: int) -> Array:
        """Traces that look sound but are no copies where the rest are: spiked, reversed or all noise."""
        error, size = energies(misfit), energies(traces)
        heard = size > 0
        odd, blamed = np.zeros(len(traces), bool), np.zeros(n_record, bool)
        if not heard.any():
            return odd
        least = np.maximum(_ODD * np.maximum(size, np.median(size[heard])), 100 * np.median(error[heard]))
        suspects = np.flatnonzero(error > least)
        # A bad trace makes suspects of its neighbours too, but differs the most or, in a tie, is the louder.
        guilt = error[suspects] + 0.1 * np.abs(misfit[suspects] * traces[suspects].astype(float)).sum(axis=1)
        n, ringing = traces.shape[1], 0 if self._exact else _TAPER
        for trace in suspects[np.argsort(-guilt)]:
            start = self._starts[trace]
            if energy(misfit[trace] * ~blamed.take(start + np.arange(n), mode="clip")) > least[trace]:
                odd[trace] = blamed[max(start - ringing, 0) : max(start + n + ringing, 0)] = True
        return odd

    def _shares(self, total: Array) -> Array:
        """1 / the summed trust in each record sample.

        Samples just beyond a trace stay free to move: held at zero, they would make its end ring.
        """
        return 1 / np.maximum(total, np.float32(1 if self._exact else 0.5))

    def _solve(self, traces: Array, trust: Array, share: Array, live: Array) -> _Fit:
        """Least squares. On whole samples the weighted mean is exact; else conjugate gradients refine it."""
        root, weighted = np.sqrt(trust), traces if self._exact and trust.ndim == 1 else traces * trust
        record, goal = self._cut.forward(weighted) * share, self._solved * energy(weighted)
        del weighted
        misfit = self._cut.adjoint(record)
        np.subtract(traces, misfit, out=misfit)
        misfit *= root
        direction, previous = np.zeros_like(record), np.inf
        for _ in range(0 if self._exact else _MOST_STEPS):
            if energy(misfit) <= goal:
                break
            gradient = self._cut.forward(root * misfit)
            size = energy(gradient * np.sqrt(share))
            direction = gradient * share + np.float32(size / previous) * direction
            change = self._cut.adjoint(direction)
            change *= root
            if not (size and (effect := energy(change))):
                break
            length, previous = np.float32(size / effect), size
            record += length * direction
            change *= length
            misfit -= change
        misfit *= root
        return _Fit(record, live, misfit)


def covered(first: Array, last: Array, length: int) -> Array:
    """Which of `length` samples lie in any of the ranges from `first` up to `last`."""
    edges = np.clip(np.append(first, last), 0, length).astype(np.int64)
    order = np.argsort(edges, kind="stable")
    depth = np.cumsum(np.where(order < len(first), 1, -1))
    return np.repeat(np.append(False, depth > 0), np.diff(edges[order], prepend=0, append=length))
