"""Vibroseis sweeps: from an uncorrelated record to one whose shots come out correlated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, finite_array
from seisblend.errors import InputError, warn
from seisblend.operators.blending import Blending
from seisblend.operators.harmonics.distortion import Distortion, by_pilot, from_forces
from seisblend.operators.harmonics.shapes import ORDERS, strengths
from seisblend.operators.swept import MOST_FAMILIES, SweptBlending

_MOST_LOST = 0.01  # of a sweep's energy, in gaps, for a correlated sample to count as recorded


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
        pilots, pilot, distortion = by_pilot(given)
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

        distortion = from_forces(forces[force], self.samples, pilot, name, named)
        measured = replace(self, which=np.append(pilot, 0), distortion=distortion, force_name=name)
        return measured.take(pairs)

    def strengths(self) -> Array:
        """(*shots, orders): the RMS of each harmonic in the pilot's band, over that of the fundamental."""
        waveforms, weights, harmonics, _ = self.distortion
        found = np.zeros((*self.which.shape, len(ORDERS)))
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
