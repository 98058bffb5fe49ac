"""Fit each shot's harmonics within the inversion: after an iteration, they take a step of least squares."""

import math
from dataclasses import dataclass, replace

import numpy as np

from seisblend.arrays import Array
from seisblend.methods.base import Problem
from seisblend.methods.vibroseis.evidence import Estimate, Evidence, LeastSquares
from seisblend.methods.vibroseis.prior import applied, is_significant, most_probable
from seisblend.operators.harmonics.ghosts import DistortedBlending
from seisblend.operators.harmonics.shapes import DEGREE, band_top
from seisblend.operators.sweeps import Sweeps
from seisblend.solvers.gradient import Iterate

_SHOTS_SEARCHED = 32
_THINNING = {False: 16, True: 4}  # by `known`: the gap between steps grows by one in so many iterations
_REWEIGH = 3  # steps from one weighting to the next
_ERROR_FALL, _LEAST_ERROR = 0.6, 0.003  # the shots' error over their power: at each iteration, and at last
_STRONGEST = 0.8  # the most RMS that the harmonics may have, over the fundamental's
_EXPLAINED = 0.2  # the misfit below which the shots hold their loud arrivals; or else this share of the run
_EARLY = 0.45  # the share of the iterations in which the shots still hold ghosts, as they start with them


@dataclass
class _Group:
    """Firings that share a prior, and the state of their fit."""

    firings: Array
    known: bool  # whether they start from a measurement, so that little is left to find
    fit: LeastSquares | None = None  # None until the record shows harmonics
    steps: int = 0
    due: float = 1  # the iteration of the next step, or of the next search
    evidence: Evidence | None = None
    covariance: Array | None = None


class HarmonicFit:
    """One problem, with an operator that learns its harmonics as any method iterates.

    Args:
        always: Fit even what the record shows no sign of, for the sake of the `evidence`.

    Attributes:
        problem: To be solved in place of the one given.
        blending: Its operator.
        started: Whether the shots have come far enough to cast their ghosts.
    """

    def __init__(self, problem: Problem, sweeps: Sweeps, *, always: bool = False) -> None:
        self.blending = blending = DistortedBlending.of(problem.blending, sweeps)
        self.problem = replace(problem, blending=blending, callback=self._watch)
        self._given, self._start = problem, blending.ghosts.harmonics.copy()
        self.started = False
        self._top = max(map(band_top, sweeps.samples))
        known = sweeps.distortion.known.flat[blending.firings.shot]
        self._groups = [_Group(np.flatnonzero(known == kind), kind) for kind in np.unique(known).tolist()]
        for group in self._groups:
            if always or (known.any() and not group.known):  # if other shots have harmonics, so do these
                group.fit = LeastSquares(blending, group.firings, self._top)

    @property
    def found(self) -> bool:
        """Whether there are harmonics to fit, beyond those that were known."""
        return any(group.fit is not None for group in self._groups)

    @property
    def contradicted(self) -> bool:
        """Whether that holds for shots whose harmonics were known."""
        return any(group.fit is not None for group in self._groups if group.known)

    def evidence(self) -> Evidence:
        """What the record said of each shot at the last step, by flat index."""
        n, k = self.blending.times.size, len(DEGREE)
        total = Evidence(np.zeros((n, k, k), np.complex64), np.zeros((n, k), np.complex64))
        for group in self._groups:
            for whole, part in zip(total, group.evidence or (), strict=False):
                np.add.at(whole, self.blending.firings.shot[group.firings], part)
        return total

    def _watch(self, state: Iterate) -> bool | None:
        self.started |= state.misfit < _EXPLAINED or state.iteration > _EXPLAINED * state.iterations
        early = state.iteration <= _EARLY * state.iterations
        # Beside ghosts that are known, those that the shots still hold would look like an error in them.
        due = [one for one in self._groups if state.iteration >= one.due and not (early and one.known)]
        if due and self.started:
            harmonics = self.blending.ghosts.harmonics.copy()
            for group in due:
                # A lead-in soaks up the ghosts that the operator lacks, and would hide them from the fit.
                muted = 0 if group.known else self._given.lead_in
                estimate = Estimate.of(state.estimate, self._given.record, self.blending, muted)
                if group.fit is None and self._shows_harmonics(estimate, group):
                    group.fit = LeastSquares(self.blending, group.firings, self._top)
                if group.fit is None:  # weak ones may show once the crosstalk has fallen
                    group.due = _EARLY * state.iterations + 1 if early else math.inf
                else:
                    harmonics[group.firings] = self._step(group, group.fit, estimate, state.iteration, early)
            self.blending.ghosts.refit(harmonics)
        return self._given.callback and self._given.callback(state)

    def _shows_harmonics(self, estimate: Estimate, group: _Group) -> bool:
        loudness = np.einsum("rij,rij->i", estimate.gathers, estimate.gathers)[self.blending.firings.shot]
        loudest = np.sort(group.firings[np.argsort(-loudness[group.firings])[:_SHOTS_SEARCHED]])
        search = LeastSquares(self.blending, loudest, self._top)
        return is_significant(search.step(estimate, 1.0), beyond_known=group.known)

    def _step(
        self, group: _Group, fit: LeastSquares, estimate: Estimate, iteration: int, early: bool
    ) -> Array:
        """The group's next weights."""
        error = max(_ERROR_FALL ** (group.steps if not group.known else iteration), _LEAST_ERROR)
        gram, projection = fit.step(estimate, error, anew=group.steps % _REWEIGH == 0, with_own=early)
        start, present = self._start[group.firings], self.blending.ghosts.harmonics[group.firings]
        group.evidence = Evidence(gram, projection + applied(gram, present))
        beyond_start = Evidence(gram, projection + applied(gram, present - start))
        change, group.covariance = most_probable(beyond_start, group.covariance, rounds=2)
        group.steps, group.due = (
            group.steps + 1,
            iteration + 1 + iteration // _THINNING[group.known],
        )
        sizes = np.linalg.norm((start + change) / np.sqrt(1 + 2 * DEGREE), axis=1, keepdims=True)
        return (start + change) / np.maximum(sizes / _STRONGEST, 1)
