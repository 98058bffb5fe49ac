"""Harmonics belong to the shot: what a few receivers find is pooled, and every gather starts there.

These receivers are inverted as in a run, for all their energy. Only the vibrators' forces are kept of that.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisblend.arrays import Array, peak
from seisblend.methods.base import Problem
from seisblend.methods.bias import without_bias
from seisblend.methods.fourier import Fourier
from seisblend.methods.positions import usable_positions
from seisblend.methods.precursors import longest_lead_in
from seisblend.methods.vibroseis import with_lead_in
from seisblend.methods.vibroseis.evidence import Evidence
from seisblend.methods.vibroseis.harmonics import HarmonicFit
from seisblend.methods.vibroseis.prior import most_probable
from seisblend.operators.blending import Blending
from seisblend.operators.harmonics.shapes import ORDER
from seisblend.operators.sweeps import Sweeps
from seisblend.solvers.gradient import Iterate

RECEIVERS = 4
_IN_VAIN = 2  # receivers that show no harmonics, after which no more are tried
_MORE_ITERATIONS = 10  # than a gather needs if its harmonics are known
_ROUNDS = 12


class Pool:
    """The evidence of the receivers so far. Each starts from what those before it found.

    Attributes:
        sweeps: Those given, with the harmonics that fit that evidence best.
    """

    def __init__(self, sweeps: Sweeps) -> None:
        self.sweeps = replace(sweeps, pooled=True)
        self._measured, self._receivers = sweeps.distortion.known.ravel(), 0
        self._total: Evidence | None = None

    @property
    def in_vain(self) -> bool:
        return self._total is None and self._receivers >= _IN_VAIN

    def add(self, found: Sequence[tuple[Array, Evidence]]) -> None:
        """Take in one receiver's evidence, each part on some shots by their flat index."""
        self._receivers += 1
        if not found:
            return
        shape, n, k = self.sweeps.which.shape, self.sweeps.which.size, len(ORDER)
        self._total = self._total or Evidence(
            np.zeros((n, k, k), np.complex64), np.zeros((n, k), np.complex64)
        )
        gram, projection = self._total
        for shots, evidence in found:
            np.add.at(gram, shots, evidence.gram)
            np.add.at(projection, shots, evidence.projection)
        heard, harmonics = projection.any(axis=1), np.zeros((n, k), np.complex64)
        for own in (heard & self._measured, heard & ~self._measured):
            if own.any():
                harmonics[own] = most_probable(Evidence(gram[own], projection[own]), None, _ROUNDS)[0]
        known = {"harmonics": harmonics.reshape(*shape, k), "known": (self._measured | heard).reshape(shape)}
        self.sweeps = replace(self.sweeps, distortion=self.sweeps.distortion._replace(**known))


def evidence_of(
    record: Array,
    blending: Blending,
    sweeps: Sweeps,
    *,
    live: Array | None,
    spacing: Sequence[float] | None = None,
    source_xy: Array | None = None,
    receiver_xy: Array | None = None,
    denoise: bool = False,
) -> Evidence | None:
    """What one receiver's record says of each shot's harmonics, by flat index; None if it shows none."""
    places = usable_positions(source_xy, receiver_xy, blending, ())
    record, early = without_bias(record, live, blending)[0], longest_lead_in(blending.n_samples)
    blending, live = with_lead_in(blending, early, record, live)
    weights = blending.weights() * (True if live is None else live)
    if not np.any(record, where=weights > 0):
        return None
    metres = None if spacing is None else tuple(spacing)
    problem = Problem(record / peak(record), blending, weights, metres, None, *places, early)
    always = bool(sweeps.distortion.harmonics.any())
    if sweeps.distortion.known.flat[blending.firings.shot].mean() < 0.5:
        if (planned := _first_look(problem, sweeps, denoise)) is None:
            return None
    else:
        fit = HarmonicFit(problem, sweeps, always=always)
        planned = len(Fourier(denoise=denoise).solve(fit.problem).misfit)
        if always or not fit.contradicted:
            return fit.evidence() if fit.found else None
        # The measured forces are not quite those that the earth felt, so they are only a start.
        unknown = np.zeros_like(sweeps.distortion.known)
        sweeps = replace(sweeps, distortion=sweeps.distortion._replace(known=unknown))
    fit = HarmonicFit(problem, sweeps, always=True)
    Fourier(iterations=planned + _MORE_ITERATIONS, denoise=denoise).solve(fit.problem)
    return fit.evidence()


def _first_look(problem: Problem, sweeps: Sweeps, denoise: bool) -> int | None:
    """The iterations that the default plans, if the first ones show harmonics."""
    seen: list[int] = []

    def stop(state: Iterate) -> bool:
        seen.append(state.iterations)
        return fit.started

    fit = HarmonicFit(replace(problem, callback=stop), sweeps)
    Fourier(denoise=denoise).solve(fit.problem)
    return seen[0] if fit.found else None
