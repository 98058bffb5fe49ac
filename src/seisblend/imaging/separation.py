"""A line's shots taken apart for muting, in two ways, and how far each sample can be trusted."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.imaging.mute import Mute
from seisblend.imaging.scene import Scene
from seisblend.imaging.wavefields import Progress
from seisblend.methods.run import deblend
from seisblend.operators.blending import Blending
from seisblend.solvers.gradient import Iterate

# A sample's weight falls where the power that overlaps it exceeds so many times that of the reflections.
_DEBLENDED_CORNER, _COMBED_CORNER = 50.0, 1.0
_NEIGHBOURS = 5  # shots
_WIDEST_GAP = 8  # shot intervals


class Weighted(NamedTuple):
    """Shots, (receivers, shots, samples), and for each sample the inverse of the error to expect in it."""

    shots: Array
    weights: Array


class Separation:
    """A record, finite and zero where it is not `live`, as muted shots."""

    def __init__(self, record: Array, scene: Scene, blending: Blending, live: Array, mute: Mute) -> None:
        self._record, self._scene, self._blending = record, scene, blending
        self._live, self._mute = live, mute
        self._length = round(2 / (scene.dominant_frequency * blending.dt)) | 1
        # Each firing on its nearest sample, so that powers add up and nothing rings.
        times = np.round((blending.times.ravel() - blending.start) / blending.dt) * blending.dt
        self._overlaps = Blending(times, blending.n_samples, blending.dt, start=0, n_record=blending.n_record)
        encoded = blending.signatures is not None or blending.repeats is not None
        self._blended = encoded or self._overlaps.fold().max() > 1
        self.can_comb = self._blended and not encoded  # whether `combed` is an estimate of its own

    def deblended(self, progress: Progress) -> Weighted:
        """By the default method. What it leaves of a direct wave lies where it did, and weighs less."""
        weights = self.kept()
        shots = self._deblend(progress) if self._blended else self._comb()
        corner = _DEBLENDED_CORNER * self._reflection_power(shots, weights)
        for gather, own in zip(shots, weights, strict=True):
            overlapping = self._overlaps.adjoint(self._overlaps.forward(self._power(gather)))
            own /= np.sqrt(1 + overlapping / corner)
        return Weighted(shots, weights)

    def combed(self) -> Weighted:
        """Pseudo-deblended, with little weight wherever the record is strong.

        These are noisy but lack no signal, and deblending can lose the reflections of aliased gathers.
        """
        shots, weights = self._comb(), self.kept()
        corner = _COMBED_CORNER * self._reflection_power(shots, weights)
        for gather, own in zip(shots, weights, strict=True):
            own /= np.sqrt(1 + self._power(gather) / corner)
        return Weighted(shots, weights)

    def kept(self) -> Array:
        """The mute, and zero where a shot was not recorded."""
        weights = self._mute.on_traces(self._scene, self._blending.n_samples, self._blending.dt)
        weights *= self._blending.amplitudes.reshape(-1, 1) != 0
        for own, live in zip(weights, self._live, strict=True):
            own *= self._overlaps.adjoint(live.astype(np.float32))
        return weights

    def _deblend(self, progress: Progress) -> Array:
        slots, begun, n_gathers = _slots(self._scene.sources[:, 0]), itertools.count(), len(self._record)

        def count_gathers(state: Iterate) -> None:
            if state.iteration == 1:
                progress(min(next(begun), n_gathers), n_gathers)

        along_line = _rearranged(self._blending, slots)
        shots = deblend(self._record, along_line, live=self._live, callback=count_gathers).shots
        return np.take(shots, slots, axis=1)

    def _comb(self) -> Array:
        shots = self._blending.adjoint(self._record)
        gain = self._blending.amplitudes[..., None] ** 2
        shots /= np.where(gain > 0, gain, 1)
        return shots.reshape(len(shots), -1, shots.shape[-1])

    def _power(self, gather: Array) -> Array:
        return np.abs(ndimage.uniform_filter1d(gather * gather, self._length))

    def _reflection_power(self, shots: Array, kept: Array) -> float:
        """The mean over what is kept. Crosstalk seldom hits several neighbours, so their least counts."""
        order, total = np.argsort(self._scene.sources[:, 0], kind="stable"), 0.0
        for gather, own in zip(shots, kept, strict=True):
            power = self._power(gather)[order]
            power[power == 0] = np.inf  # a dead trace or a mute in the input says nothing of its neighbours
            least = ndimage.minimum_filter1d(power, _NEIGHBOURS, axis=0)
            total += float(np.sum(least, where=(own[order] > 0.5) & (least < np.inf), dtype=np.float64))
        if not total:
            raise InputError(
                "The data are zero or dead wherever the mute keeps them. Widen it or turn it off."
            )
        return total / np.count_nonzero(kept > 0.5)


def merge(one: Weighted, other: Weighted, shares: Array) -> Weighted:
    """One fit that equals those of both, with the misfits added in these shares. Overwrites `other`."""
    first, second = (shares / shares.max()).tolist()
    for shots, weights, other_shots, other_weights in zip(*one, *other, strict=True):
        own, total = first * weights**2, first * weights**2 + second * other_weights**2
        other_shots += own / np.where(total > 0, total, 1) * (shots - other_shots)
        np.sqrt(total, out=other_weights)
    return other


def _slots(x: Array) -> Array:
    """Each shot's place in a gather, with room left where shots are missing."""
    order = np.argsort(x, kind="stable")
    steps = np.diff(x[order])
    usual = max(np.median(steps), steps.mean() / 2) if steps.any() else 1.0
    return np.append(0, np.cumsum(np.clip(np.round(steps / usual), 1, _WIDEST_GAP)))[
        np.argsort(order)
    ].astype(int)


def _rearranged(blending: Blending, slots: Array) -> Blending:
    def placed(values: Array, blank: float) -> Array:
        rows = values.reshape(len(slots), *values.shape[blending.times.ndim :])
        line = np.full((slots.max() + 1, *rows.shape[1:]), blank)
        line[slots] = rows
        return line

    signatures, repeats = blending.signatures, blending.repeats
    return Blending(
        placed(blending.times, np.nan),
        blending.n_samples,
        blending.dt,
        amplitudes=placed(blending.amplitudes, 1.0),
        signatures=signatures if signatures is None or signatures.ndim == 1 else placed(signatures, 0.0),
        repeats=None if repeats is None else [placed(times, np.nan) for times in repeats],
        start=blending.start,
        n_record=blending.n_record,
    )
