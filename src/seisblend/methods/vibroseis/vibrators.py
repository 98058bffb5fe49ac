"""What `deblend` does for a record with a sweep."""

import logging
import math
import threading
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, live_samples, real_array
from seisblend.errors import InputError
from seisblend.methods.base import Problem
from seisblend.methods.vibroseis import sharing
from seisblend.methods.vibroseis.harmonics import HarmonicFit
from seisblend.operators.blending import Blending
from seisblend.operators.harmonics.ghosts import DistortedBlending
from seisblend.operators.sweep_trial import RECEIVERS, STRETCHES, is_correlated, sharpening, warn_of_unfit
from seisblend.operators.sweeps import Sweeps, for_each_shot
from seisblend.operators.swept import SweptBlending
from seisblend.parallel import limit_threads


class Vibrators:
    """The sources of one record. With no sweeps they change nothing.

    Attributes:
        ghosts: What they add to the record beyond their pilots, as far as it is solved; None if nothing.
    """

    def __init__(self, sweeps: Sweeps | None, record: Array) -> None:
        self._sweeps = sweeps if sweeps is not None and sweeps.few else None
        self._like, self._lock = (record.shape, record.dtype), threading.Lock()
        self.ghosts: Array | None = None

    def share(
        self,
        record: Array,
        blending: Blending,
        live: Array | None,
        spacing: Sequence[float] | None,
        source_xy: Array | None,
        receiver_xy: Array | None,
        *,
        denoise: bool,
        threads: int | None,
    ) -> None:
        """Learn the harmonics from a few of the receivers, unless a survey's run has done so."""
        sweeps, receivers = self._sweeps, list(np.ndindex(record.shape[:-1]))
        if sweeps is None or sweeps.pooled:
            return
        pool, places = sharing.Pool(sweeps), (*sweeps.which.shape, 2)
        for k in receivers[:: (len(receivers) - 1) // sharing.RECEIVERS + 1]:
            with limit_threads(threads):
                found = sharing.evidence_of(
                    record[k],
                    blending,
                    pool.sweeps,
                    live=None if live is None else live[k],
                    spacing=spacing,
                    source_xy=source_xy,
                    receiver_xy=None if receiver_xy is None else np.broadcast_to(receiver_xy[k], places),
                    denoise=denoise,
                )
                pool.add([] if found is None else [(np.arange(sweeps.which.size), found)])
            if pool.in_vain:
                break
        self._sweeps = pool.sweeps

    def fitting(self, problem: Problem) -> Problem:
        """`problem`, with the harmonics in its operator."""
        return problem if self._sweeps is None else HarmonicFit(problem, self._sweeps).problem

    def keep_ghosts(self, problem: Problem, estimate: Array, scale: float, index: Shape) -> None:
        """Note those of the `estimate` that solves a problem from `fitting`."""
        if isinstance(problem.blending, DistortedBlending) and problem.blending.ghosts:
            with self._lock:
                self.ghosts = np.zeros(*self._like) if self.ghosts is None else self.ghosts
            problem.blending.add_ghosts(estimate, self.ghosts[index])
            self.ghosts[index] *= (problem.record != 0) * self.ghosts.dtype.type(scale)

    def correlated(self, estimate: Array, blending: Blending) -> Array:
        """The shots to deliver, given what `blending` is solved for."""
        sweeps = self._sweeps
        if sweeps is not None and sweeps.force_name is None and sweeps.distortion.weights.any():
            estimate = DistortedBlending.of(blending, sweeps).correlate_with_own(estimate)
        return blending.correlated(estimate) if isinstance(blending, SweptBlending) else estimate


def with_sweep(
    sweep: ArrayLike | Sweeps | None,
    ground_force: ArrayLike | None,
    blending: Blending,
    record: Array,
    live: ArrayLike | None,
) -> tuple[Vibrators, Blending, Array, ArrayLike | None]:
    """The vibrators, and the blending, record and live samples from which correlated shots are solved.

    A gather of a survey has its `Sweeps`, and has made the other three with them.
    """
    if sweep is None or isinstance(sweep, Sweeps):
        if ground_force is not None:
            raise InputError("ground_force needs the pilot that the vibrators followed. Give it as sweep.")
        return Vibrators(sweep, record), blending, record, live
    if blending.signatures is not None:
        raise InputError("Both sweep and the blending's signatures are given. Leave one out.")
    sweeps, n_record = Sweeps.of(sweep, blending.times.shape), record.shape[-1] if record.ndim else 0
    if sweeps.tail >= n_record:
        raise InputError(
            f"sweep has {sweeps.tail + 1} samples and the record {n_record}. Give the record with time last, "
            "and the sweep at its sample interval."
        )
    fired = ~np.isnan(blending.times)
    if (silent := (np.count_nonzero(sweeps.samples, axis=1) == 0)[sweeps.which] & fired).any():
        raise InputError(f"The sweep of {_named(silent)} is all zeros. Give its pilot.")
    if not sweeps.samples.any(axis=1).all():  # those of shots that were not fired
        each = np.broadcast_to(sweep, (*fired.shape, np.shape(sweep)[-1]))
        sweeps = Sweeps.of(np.where(fired[..., None], each, each[fired][0]), fired.shape)
    if n_record > blending.n_record:  # which by default leaves no room for the last sweep
        blending = blending.lengthened(n_record)
    blending.receiver_shape(record)
    record, mask = live_samples(record, live, "record")
    if _is_correlated(record.reshape(-1, n_record), sweeps):
        sweeps = sweeps.already_correlated()
    if ground_force is not None:
        forces = np.atleast_1d(real_array(ground_force, "ground_force"))
        rows = np.arange(math.prod(forces.shape[:-1])).reshape(forces.shape[:-1])
        row = np.where(fired, for_each_shot(rows, fired.shape, "ground_force", forces.shape), -1)
        sweeps = sweeps.with_forces(forces.reshape(rows.size, -1), row, "ground_force", _named)
    return Vibrators(sweeps, record), sweeps.blending(blending), *sweeps.record(record, mask, blending)


def _is_correlated(records: Array, sweeps: Sweeps) -> bool:
    length = min(2 * sweeps.tail, records.shape[1])
    starts = np.unique(np.linspace(0, records.shape[1] - length, STRETCHES).astype(np.int64))
    tried = records[:: len(records) // RECEIVERS + 1]
    found = is_correlated(
        sharpening(one[starts[:, None] + np.arange(length)], sweeps.samples) for one in tried
    )
    if found is None:
        warn_of_unfit(sweeps.name)
    elif found:
        logging.getLogger("seisblend").info(
            "The record is correlated already, so it is not correlated again."
        )
    return bool(found)


def _named(shots: Array) -> str:
    others = np.count_nonzero(shots) - 1
    return f"shot {np.argwhere(shots)[0].tolist()}" + (f" and {others} more" if others else "")


def without_ghosts(record: Array, shots: Array, blending: Blending, sweeps: Sweeps | None) -> Array:
    """A correlated `record`, less what the known harmonics of its deblended `shots` add to it."""
    if sweeps is None or not sweeps.shared or not sweeps.distortion.known.any():
        return record
    ghosts = np.zeros_like(record)
    DistortedBlending.of(blending, sweeps).add_ghosts(shots, ghosts)
    return record - ghosts * (record != 0)
