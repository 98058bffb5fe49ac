"""Fit each shot's harmonics within the inversion, from the estimate of the shots and what it leaves over.

Given the shots, the record is linear in the weights of the harmonics' shapes. So every few iterations these
take a step of weighted least squares, under a Gaussian prior that is learned from all shots at once:
vibrators distort in few ways, and a weak shot then borrows from the loud ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter, uniform_filter1d

from seisblend.arrays import Array
from seisblend.methods.base import Problem
from seisblend.operators.harmonics.ghosts import DistortedBlending, Window
from seisblend.operators.harmonics.shapes import DEGREE, band_top
from seisblend.operators.sweeps import Sweeps
from seisblend.solvers.gradient import Iterate

_BANDS = 16  # in which the record is weighted apart: ground roll must not hide a ghost at 60 Hz
_REWEIGHT = 3  # steps from one weighting to the next, which is the costly part
_SOUGHT_AT = (0, 5)  # the steps at which a fit that has found nothing looks for harmonics
_SHOTS_SEARCHED = 32
_COMMON, _INDIVIDUAL = 5.0, 2.0  # χ² for each weight, at which harmonics of either kind count as found
_LARGEST = 0.3  # the RMS of a weight, before any data
_PRIOR_SHOTS = 2  # what the first guess of the covariance counts for


class Evidence(NamedTuple):
    """For each shot, the normal equations `gram @ weights = projection`. Those of receivers add up."""

    gram: Array
    projection: Array


class HarmonicFit:
    """One problem, with an operator that learns its harmonics as any method iterates.

    Attributes:
        problem: To be solved in place of the one given.
        blending: Its operator.
    """

    def __init__(self, problem: Problem, sweeps: Sweeps) -> None:
        self.blending = blending = DistortedBlending.of(problem.blending, sweeps)
        self.problem = replace(problem, blending=blending, callback=self._watch)
        self._given, self._steps, self._due = problem, 0, 1
        self._start = blending.ghosts.harmonics.copy()
        # What is left to find in a shot that was measured is far less than in one that was not.
        known = sweeps.distortion.known.flat[blending.firings.shot]
        self._groups = [_Group(np.flatnonzero(own)) for own in (known, ~known) if own.any()]
        self._groups[-1].found = bool(blending.ghosts) and not known.all()
        self._bands = _Bands(blending.ghosts.size, max(map(band_top, sweeps.samples)))
        self._shapes = self._bands.cut(blending.ghosts.spectra[:, : len(DEGREE)]) * self._bands.taper

    @property
    def found(self) -> bool:
        """Whether the record has shown harmonics beyond those that were known."""
        return any(group.found for group in self._groups)

    def evidence(self) -> Evidence:
        """What the record said of each shot at the last step, by flat index."""
        n, k = self.blending.times.size, len(DEGREE)
        total = Evidence(np.zeros((n, k, k), np.complex64), np.zeros((n, k), np.complex64))
        for group in self._groups:
            for whole, part in zip(total, group.evidence or (), strict=False):
                np.add.at(whole, self.blending.firings.shot[group.firings], part)
        return total

    def _watch(self, state: Iterate) -> bool | None:
        if state.iteration >= self._due:
            self._due = state.iteration + 1 + state.iteration // 4
            if self.found or self._steps in _SOUGHT_AT:
                self._step(state.estimate)
            self._steps += 1
        return self._given.callback and self._given.callback(state)

    def _step(self, shots: Array) -> None:
        state, harmonics = self._state(shots), self.blending.ghosts.harmonics
        for group in self._groups:
            if not group.found and self._steps in _SOUGHT_AT:
                loudness = np.einsum("rij,rij->i", state.gathers, state.gathers)[self.blending.firings.shot]
                loudest = np.sort(group.firings[np.argsort(-loudness[group.firings])[:_SHOTS_SEARCHED]])
                group.found = _significant(self._evidence(state, _Group(loudest)))
            if not group.found:
                continue
            if self._steps % _REWEIGHT == 0:
                group.weights = []
            gram, gradient = self._evidence(state, group)
            group.evidence = Evidence(gram, gradient + _times(gram, harmonics[group.firings]))
            start = self._start[group.firings]
            beyond = Evidence(gram, group.evidence.projection - _times(gram, start))
            change, group.covariance = most_probable(beyond, group.covariance, rounds=3)
            harmonics[group.firings] = start + change

    def _state(self, shots: Array) -> "_State":
        blending, lead_in = self.blending, self._given.lead_in
        # A lead-in soaks up the ghosts that lie in it, and would hide them from the fit.
        ramp = (blending.n_samples - lead_in) / 20
        shots = shots.astype(np.float32, copy=False)
        shots[..., :lead_in] *= np.clip((np.arange(lead_in) - lead_in) / ramp + 1.15, 0, 1).astype(np.float32)
        records = self._given.record.reshape(-1, blending.n_record)
        blended = blending.undistorted().forward(shots).reshape(records.shape)
        residual = blended.copy()
        blending.add_ghosts(shots, residual)
        np.subtract(records, residual, out=residual, casting="same_kind")
        residual *= (live := records != 0)
        return _State(shots.reshape(len(records), -1, blending.n_samples), blended, residual, live)

    def _evidence(self, state: "_State", group: "_Group") -> Evidence:
        """Jᴴ W J and Jᴴ W residual, where J holds each shot filtered by each shape."""
        ghosts, bands, k = self.blending.ghosts, self._bands, len(DEGREE)
        anew, group.windows = not group.weights, group.windows or list(ghosts.windows(group.firings))
        gram = np.zeros((len(group.firings), k, k), np.complex64)
        if not anew and group.evidence is not None:
            gram = group.evidence.gram
        gradient = np.zeros((len(group.firings), k), np.complex64)
        for number, (window, rows, receiver) in enumerate(_each(group.windows, len(state.gathers))):
            traces = state.gathers[receiver, self.blending.firings.shot[window.firings]]
            traces *= ghosts.amplitude[window.firings, None].astype(np.float32)
            spectra = bands.cut(fft.rfft(traces, ghosts.size))
            residual = bands.split(window.blending.adjoint(state.residual[receiver, window.samples]))
            if anew:
                group.weights.append(self._weights(state, receiver, window, residual))
            weights, pilots = group.weights[number], ghosts.pilot[window.firings]
            pulled = fft.fft(residual * weights, norm="ortho").conj() * spectra
            for pilot in np.unique(pilots):
                own = pilots == pilot
                flat = pulled[own].reshape(own.sum(), -1)
                gradient[rows[own]] += (flat @ self._shapes[pilot].reshape(k, -1).T).conj()
            for row, pilot, spectrum, weight in (
                zip(rows, pilots, spectra, weights, strict=True) if anew else ()
            ):
                columns = fft.ifft(self._shapes[pilot] * spectrum, norm="ortho", overwrite_x=True)
                columns *= np.sqrt(weight)
                gram[row] += columns.reshape(k, -1).conj() @ columns.reshape(k, -1).T
        return Evidence(gram, gradient)

    def _weights(self, state: "_State", receiver: int, window: Window, residual: Array) -> Array:
        """One over the power at each time and frequency: a loud shot is wrong by more than a quiet one."""
        bands, cut = self._bands, window.blending.adjoint
        blended = bands.split(cut(state.blended[receiver, window.samples]))
        power = uniform_filter(np.abs(residual) ** 2, (1, 3, 7)) + uniform_filter1d(np.abs(blended) ** 2, 3)
        live = cut(state.live[receiver, window.samples].astype(np.float32)) != 0
        live = np.add.reduceat(live, bands.moments, axis=1) / np.diff(bands.moments, append=live.shape[1])
        floor = 1e-4 * np.median(power[..., ::8], axis=(1, 2), keepdims=True) + 1e-18
        return ((live[:, None] > 0.5) / (power.clip(0) + floor)).astype(np.float32)


def most_probable(evidence: Evidence, covariance: Array | None, rounds: int) -> tuple[Array, Array]:
    """Each shot's weights, and their covariance over the shots after some rounds of EM from `covariance`."""
    gram, projection = evidence.gram.astype(complex), evidence.projection.astype(complex)
    n, ridge = len(gram), np.eye(len(DEGREE)) / _LARGEST**2
    guess = np.diag(_spread(Evidence(gram, projection)) / (1 + DEGREE) ** 2)
    covariance = guess if covariance is None else covariance
    for _ in range(rounds):
        precision = np.linalg.inv(covariance)
        posterior = np.linalg.inv(gram + precision)
        alone, uncertainty = _times(posterior, projection), posterior.mean(axis=0)
        information = precision - precision @ uncertainty @ precision + ridge / n
        mean = np.linalg.solve(information, precision @ alone.mean(axis=0))
        weights = alone + posterior @ (precision @ mean)
        scatter = (weights - mean).T @ (weights - mean).conj() + n * uncertainty
        covariance = (scatter + scatter.conj().T + 2 * _PRIOR_SHOTS * guess) / (2 * (n + _PRIOR_SHOTS))
    return weights, covariance


def _spread(evidence: Evidence) -> float:
    """A first guess of a weight's variance, by how far the projections exceed those of noise."""
    gram, projection = evidence
    excess = np.sum(np.abs(projection) ** 2) - np.einsum("kii->", gram).real
    common = np.abs(_common(evidence)[0]) ** 2
    return float(
        np.clip(max(excess / (np.sum(np.abs(gram) ** 2) or 1), 0.1 * common.max()), 1e-8, _LARGEST**2)
    )


def _common(evidence: Evidence) -> tuple[Array, float]:
    """The weights that fit all shots best, and their χ²."""
    projection = evidence.projection.sum(axis=0, dtype=complex)
    weights = np.linalg.solve(
        evidence.gram.sum(axis=0) + np.diag((1 + DEGREE) / _LARGEST * 10) ** 2, projection
    )
    return weights, float(np.vdot(projection, weights).real)


def _significant(evidence: Evidence) -> bool:
    gram, projection = evidence
    each = np.linalg.solve(gram + np.eye(len(DEGREE)) / _LARGEST**2, projection[..., None])
    individual = np.vdot(projection, each).real / projection.size
    return bool(_common(evidence)[1] > _COMMON * len(DEGREE) or individual > _INDIVIDUAL)


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def _each(windows: list[Window], n_receivers: int) -> Iterator[tuple[Window, Array, int]]:
    """Each window with its place among the firings of all, for each receiver."""
    done = 0
    for window in windows:
        rows = done + np.arange(len(window.firings))
        done += len(rows)
        yield from ((window, rows, receiver) for receiver in range(n_receivers))


class _State(NamedTuple):
    """An estimate, and the record beside it. The first axis counts receivers."""

    gathers: Array
    blended: Array  # with no ghosts
    residual: Array
    live: Array


@dataclass
class _Group:
    """Firings that share a prior, and what the fit keeps of them from step to step."""

    firings: Array
    found: bool = False
    windows: list[Window] = field(default_factory=list)
    weights: list[Array] = field(default_factory=list)
    evidence: Evidence | None = None
    covariance: Array | None = None


class _Bands:
    """Traces as complex envelopes in overlapping bands, with their energy kept."""

    def __init__(self, size: int, top: float) -> None:
        hop = fft.next_fast_len(int(top * size / 2 / _BANDS) + 1)
        self._bins = (hop * np.arange(-0.5, top * size / 2 / hop - 1)[:, None] + np.arange(2 * hop)).astype(
            int
        )
        inside = (self._bins > 0) & (self._bins < size / 2)
        self.taper = (np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)) * inside).astype(np.float32)
        self._bins *= inside
        self.moments = np.arange(2 * hop) * size // (2 * hop)  # the sample at which each value lies

    def cut(self, spectra: Array) -> Array:
        return spectra[..., self._bins].astype(np.complex64, copy=False)

    def split(self, traces: Array) -> Array:
        return fft.ifft(self.cut(fft.rfft(traces)) * self.taper, norm="ortho", overwrite_x=True)
