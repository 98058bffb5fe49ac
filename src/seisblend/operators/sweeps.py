"""Vibroseis sweeps: from an uncorrelated record to one whose shots come out correlated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, finite_array
from seisblend.errors import InputError, warn
from seisblend.operators.blending import Blending
from seisblend.operators.harmonics.forces import Departures, chirps, fundamental, likeness, without_noise
from seisblend.operators.harmonics.shapes import ORDER, ORDERS, strengths
from seisblend.operators.swept import MOST_FAMILIES, SweptBlending

_MOST_LOST = 0.01  # of a sweep's energy, in gaps, for a correlated sample to count as recorded
_SAME_PILOT = 0.45  # the most RMS, relative to its own, by which a sweep may differ from another of its pilot
_WORKING = 0.8  # the least correlation of a ground force with its pilot, if its sensor works
_OVERHANG = 0.01  # the most energy that a force may have after its pilot has ended, or the reverse


class Distortion(NamedTuple):
    """What each shot's force adds to its pilot: `weights @ waveforms[pilot]`, and its harmonics."""

    waveforms: Array  # (pilots, waveforms, samples), from measured forces
    weights: Array  # (*shots, waveforms)
    harmonics: Array  # (*shots, shapes), complex: the weights of `harmonic_shapes`, from the record
    known: Array  # (*shots): whether either has been measured


@dataclass(frozen=True, eq=False)
class Sweeps:
    """The pilot of each shot, and what is known of its ground force.

    Correlation commutes with blending, so a pilot that all shots share is taken out of the record, once.
    Pilots that differ stay in the operator, where they help to tell the shots apart.

    Attributes:
        samples: The distinct pilots, (pilots, samples), each starting at its shot's firing time.
        which: For each shot, its row of `samples`.
        name: What messages call them.
        count: The distinct sweeps that were given. Those that are nearly the same have one pilot.
        correlated: The record comes correlated with the one pilot.
        force_name: What messages call the ground forces, if there are any.
        fleets: For a whole survey whose fleets are named, that of each shot.
        pooled: Whether some receivers have been searched for the harmonics.
    """

    samples: Array
    which: Array
    name: str
    distortion: Distortion
    count: int
    correlated: bool = False
    force_name: str | None = None
    fleets: Array | None = None
    pooled: bool = False

    @classmethod
    def of(cls, values: ArrayLike, shape: Shape, name: str = "sweep") -> Self:
        """From one sweep, or from sweeps whose leading axes broadcast to the `shape` of the shots."""
        array = finite_array(values, name)
        used = np.flatnonzero(np.any(array, axis=tuple(range(array.ndim - 1)))) if array.ndim else np.zeros(0)
        if len(used) < 2:
            raise InputError(f"{name} has no two samples that are not zero. Give the pilot sweep.")
        rows, distinct = array.reshape(-1, array.shape[-1])[:, : used[-1] + 1], dict[bytes, int]()
        which = np.array([distinct.setdefault(row.tobytes(), len(distinct)) for row in rows])
        given = rows[np.unique(which, return_index=True)[1]]
        pilots, pilot, distortion = _by_pilot(given)
        each = for_each_shot(which.reshape(array.shape[:-1]), shape, name, array.shape)
        return cls(pilots, pilot, name, distortion, len(given)).take(each)

    @property
    def tail(self) -> int:
        """The samples by which an uncorrelated trace is longer than a correlated one."""
        return self.samples.shape[1] - 1

    @property
    def shared(self) -> bool:
        return len(self.samples) == 1

    @property
    def few(self) -> bool:
        """Whether the pilots are few enough for harmonics to be modelled."""
        return len(self.samples) <= MOST_FAMILIES

    @cached_property
    def gain(self) -> float:
        """The peak of the pilots' amplitude spectra."""
        return max(float(np.abs(np.fft.rfft(one, 2 * len(one))).max()) for one in self.samples)

    def take(self, shots: Array) -> Self:
        """The sweeps of these shots, which are flat indices in any shape."""
        place = np.unravel_index(shots, self.which.shape)
        waveforms, *each = self.distortion
        distortion = Distortion(waveforms, *(values[place] for values in each))
        return replace(self, which=self.which[place], distortion=distortion, fleets=None)

    def already_correlated(self) -> Self:
        """For a record that comes correlated, which it can be with one pilot only."""
        if self.shared:
            return replace(self, correlated=True)
        warn(f"{self.name} holds unlike sweeps. The data are taken to be correlated with the first.")
        return replace(self.of(self.samples[0], self.which.shape, self.name), correlated=True)

    def with_forces(
        self, forces: Array, row: Array, name: str, shots_named: Callable[[Array], str]
    ) -> "Sweeps":
        """These pilots, with the measured ground forces.

        Args:
            forces: (forces, samples), in any unit. That of a dead sensor may be NaN.
            row: Each shot's force; −1 if it was not fired.
            shots_named: Words for the shots at which an array like `row` is True.
        """
        if not self.few:
            raise InputError(
                f"{self.name} holds {len(self.samples)} unlike sweeps, and ground forces can be used with up "
                f"to {MOST_FAMILIES}. Leave out {name}."
            )
        fired = row >= 0
        # One force may serve many shots, but is compared with each pilot once.
        (force, pilot), pair = np.unique([row[fired], self.which[fired]], axis=1, return_inverse=True)
        pairs = np.full(row.shape, len(force))
        pairs[fired] = pair.ravel()

        def named(bad: Array) -> str:
            return shots_named(np.append(bad, False)[pairs])

        own = _as_long_as(self.samples, np.nan_to_num(forces[force], posinf=0, neginf=0), name, named)
        alike = np.zeros(len(own), complex)
        for k, one in enumerate(self.samples):
            alike[pilot == k] = likeness(own[pilot == k], one)
        works = _check_sensors(alike, name, named)
        gains = np.abs(alike) * np.linalg.norm(own, axis=1) / np.linalg.norm(self.samples, axis=1)[pilot]
        own /= np.median(gains[works])
        members = [np.flatnonzero(works & (pilot == k)) for k in range(len(self.samples))]
        found = [
            without_noise(own[rows] - (one - one.mean()), one)
            for rows, one in zip(members, self.samples, strict=True)
        ]
        distortion = _distortion(found, members, len(own) + 1)
        for k, rows in enumerate(members):  # the best first guess of a force that was not measured
            distortion.weights[:-1][~works & (pilot == k)] = distortion.weights[rows].sum(0) / max(
                len(rows), 1
            )
        distortion.known[:-1] = works
        measured = replace(self, which=np.append(pilot, 0), distortion=distortion, force_name=name)
        return measured.take(pairs)

    def strengths(self) -> Array:
        """(*shots, orders): the RMS of each harmonic in the pilot's band, over that of the fundamental."""
        found, (waveforms, weights, harmonics, _) = (
            np.zeros((*self.which.shape, len(ORDERS))),
            self.distortion,
        )
        for k, pilot in enumerate(self.samples):
            own = self.which == k
            found[own] = strengths(pilot, harmonics[own], weights[own], waveforms[k])
        return found

    def blending(self, plain: Blending) -> Blending:
        """What blends correlated shots into `record`'s result. `which` has the shape of `plain.times`."""
        if self.shared:
            return plain
        return SweptBlending(
            plain.times,
            plain.n_samples,
            plain.dt,
            amplitudes=plain.amplitudes,
            signatures=(self.samples / self.gain)[self.which],
            repeats=plain.repeats,
            source_axis=plain.source_axis,
            start=plain.start,
            n_record=plain.n_record,
        )

    def record(self, samples: Array, live: Array | None, blending: Blending) -> tuple[Array, Array | None]:
        """The record to deblend and its live samples, given those recorded, zero where not `live`."""
        if self.correlated:
            return samples, live
        if not self.shared:
            return samples * self.gain, live
        # What no shot reaches is not missed.
        reached = blending.windowed(0, blending.n_samples + self.tail).fold() > 0
        missing = reached & (np.False_ if live is None else ~live)
        power = np.square(self.samples[0], dtype=np.float64)
        cut_off = blending.firings.position[-1] + blending.n_samples + self.tail > blending.n_record
        padded = np.pad(missing, [(0, 0)] * (missing.ndim - 1) + [(0, self.tail)], constant_values=cut_off)
        correlated = correlate(samples, self.samples[0])
        if not padded.any():
            return correlated, None
        lost = correlate(padded.astype(np.float32), power / power.sum())[..., : blending.n_record]
        live = np.broadcast_to(lost <= _MOST_LOST, samples.shape)
        return correlated * live, live


def for_each_shot(rows: Array, shape: Shape, name: str, given: Shape) -> Array:
    """`rows`, which count the traces of an array of the shape `given`, broadcast to the shots' `shape`."""
    try:
        return np.broadcast_to(rows, shape)
    except ValueError:
        raise InputError(
            f"{name} has shape {given}. Give one sweep, or one for each shot: {(*shape, given[-1])}."
        ) from None


def correlate(traces: Array, sweeps: Array) -> Array:
    """out[t] = Σ traces[t + j] · sweeps[j], as long as `traces` and in their precision."""
    from scipy.signal import oaconvolve

    reverse = sweeps[..., ::-1].reshape((1,) * (traces.ndim - sweeps.ndim) + sweeps.shape)
    # In double precision, or the rounding of loud arrivals would spread over the quiet ones.
    full = oaconvolve(traces.astype(np.float64), reverse.astype(np.float64), axes=-1)
    return full[..., sweeps.shape[-1] - 1 :].astype(traces.dtype)


def _by_pilot(sweeps: Array) -> tuple[Array, Array, Distortion]:
    """The pilots among distinct sweeps, the pilot of each sweep, and how each departs from it."""
    pilot, members = np.full(len(sweeps), -1), list[Array]()
    while (pilot < 0).any():
        if len(members) == MOST_FAMILIES:  # as with random sweeps
            none = Distortion(np.zeros((len(sweeps), 0, sweeps.shape[1])), *_unknown(len(sweeps), 0))
            return sweeps, np.arange(len(sweeps)), none
        head = sweeps[pilot.argmin()]
        near = np.linalg.norm(sweeps - head, axis=1) <= _SAME_PILOT * np.linalg.norm(head)
        members.append(np.flatnonzero(near & (pilot < 0)))
        pilot[members[-1]] = len(members) - 1
    pilots, found = np.array([sweeps[rows].mean(axis=0) for rows in members]), []
    for rows, mean in zip(members, pilots, strict=True):
        if len(rows) == 1:
            found.append(Departures(np.zeros((0, 0)), sweeps[:0], 0.0))
            continue
        departures = without_noise(sweeps[rows] - mean, mean)
        whole = chirps(mean[None], departures.noise / np.sqrt(len(rows) - 1))[0]
        mean[:] = fundamental(whole)  # with harmonics, its wavelet would be seconds long
        found.append(departures.plus(whole - mean))
    distortion = _distortion(found, members, len(sweeps))
    distortion.known[:] = distortion.weights.any(axis=1)
    return pilots, pilot, distortion


def _unknown(n_shots: int, n_waveforms: int) -> tuple[Array, Array, Array]:
    weights, harmonics = (
        np.zeros((n_shots, n_waveforms), np.float32),
        np.zeros((n_shots, len(ORDER)), np.complex64),
    )
    return weights, harmonics, np.zeros(n_shots, bool)


def _distortion(found: list[Departures], members: list[Array], n_shots: int) -> Distortion:
    """From the departures of each pilot's `members`."""
    most = max(len(own.waveforms) for own in found)
    waveforms = np.array([np.pad(own.waveforms, ((0, most - len(own.waveforms)), (0, 0))) for own in found])
    distortion = Distortion(waveforms, *_unknown(n_shots, most))
    for own, rows in zip(found, members, strict=True):
        if own.weights.size:
            distortion.weights[rows, : len(own.waveforms)] = own.weights
    return distortion


def _as_long_as(pilots: Array, forces: Array, name: str, named: Callable[[Array], str]) -> Array:
    """`forces`, cut or padded to the pilots' length if that loses nothing."""
    n, given = pilots.shape[1], forces.shape[1]
    forces = forces - forces.mean(axis=1, keepdims=True, dtype=np.float64)  # a sensor's offset
    power = np.square(forces)
    bad = power[:, n:].sum(axis=1) > _OVERHANG * power.sum(axis=1)
    if np.sum(pilots[:, given:] ** 2) > _OVERHANG**2 * np.sum(pilots**2):
        bad[:] = True
    if bad.mean() > 0.5:  # a few are dead sensors
        raise InputError(
            f"{name}: the force of {named(bad)} has {given} samples and the pilot {n}, and they do not end "
            "together. Give forces at the data's sample interval, from the start of the sweep to its end."
        )
    return np.pad(forces[:, :n], ((0, 0), (0, max(n - given, 0))))


def _check_sensors(alike: Array, name: str, named: Callable[[Array], str]) -> Array:
    """Which forces were measured, given their `likeness` to their pilots."""
    works = np.abs(alike) >= _WORKING
    if works.mean() < 0.5:
        raise InputError(
            f"{name}: the force of {named(~works)} is not like the pilot (a correlation of "
            f"{np.median(np.abs(alike[~works])):.2f}). Check that these are the ground forces of this sweep, "
            "at the data's sample interval, and that each starts at its firing time."
        )
    if (reverse := works & (alike.real < -0.5 * np.abs(alike))).any():
        raise InputError(
            f"{name}: the force of {named(reverse)} has the opposite polarity to the pilot. Multiply "
            f"{'the forces' if reverse[works].all() else 'those forces'} by −1."
        )
    if not works.all():
        warn(
            f"{name}: the force of {named(~works)} is not like the pilot, as from a dead sensor. The "
            "harmonics there are estimated from the data."
        )
    return works
