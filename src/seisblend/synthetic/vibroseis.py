"""One land receiver among the vibration points of several fleets that sweep as soon as they are ready."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, count, finite_array, positive
from seisblend.errors import InputError
from seisblend.operators.blending import Blending
from seisblend.operators.sweeps import correlate
from seisblend.synthetic.surveys import SyntheticSurvey

_RECEIVER = np.array([-0.3, 0.2])  # from the middle of the patch, as a share of its size
_AMBIENT = 0.03  # of the RMS of the late half, after correlation
_REFLECTIONS = 14
_HARMONICS = {2: 1.0, 3: 0.6, 4: 0.25}  # the size of each order, relative to the second
_BASEPLATE = 30.0  # Hz, above which harmonics weaken


@dataclass(frozen=True, repr=False, eq=False)
class VibroseisSurvey(SyntheticSurvey):
    """A `SyntheticSurvey` of correlated shots, with what the crew and the receiver recorded.

    Attributes:
        shots: Correlated and unblended, (inline, crossline, samples).
        dt: Sample interval in seconds.
        spacing: Metres between vibration points.
        source_xy: Metres, (inline, crossline, 2).
        receiver_xy: Metres, (1, 2).
        times: When each sweep starts, in seconds after the record does: (inline, crossline).
        fleet: Which fleet shot each point, from 1: (inline, crossline).
        sweeps: The pilot of each fleet: (fleets, samples).
        record: The uncorrelated continuous record, with ambient noise.
        forces: The ground force at each point, (inline, crossline, samples): its pilot and the harmonics.
    """

    times: Array
    fleet: Array
    sweeps: Array
    record: Array
    forces: Any = None

    def blending(self) -> Blending:
        """The blending of the shots into a record as long as `record`."""
        return Blending(self.times, self.shots.shape[-1], self.dt, start=0, n_record=len(self.record))

    def correlated(self) -> Array:
        """The record correlated with the first fleet's sweep, as a crew with one sweep delivers it."""
        return correlate(self.record, self.sweeps[0])


def linear_sweep(low: float, high: float, seconds: float, dt: float) -> Array:
    """A sweep whose frequency changes steadily, with tapered ends.

    Args:
        low: Hz at the start.
        high: Hz at the end. Below `low`, it gives a down-sweep.
        seconds: Its length.
        dt: Sample interval in seconds.

    Returns:
        (samples,), with a peak of about 1.

    Raises:
        InputError: `seconds` or `dt` is not above zero.
    """
    t = np.arange(round(positive(seconds, "seconds") / positive(dt, "dt"))) * dt
    taper = np.sin(np.pi / 2 * np.minimum(16 * np.minimum(t, seconds - t) / seconds, 1)) ** 2
    return taper * np.sin(2 * np.pi * t * (low + (high - low) * t / (2 * seconds)))


def vibroseis_survey(
    *,
    shape: tuple[int, int] = (24, 16),
    n_fleets: int = 4,
    n_samples: int = 512,
    dt: float = 0.004,
    spacing: float = 10.0,
    sweep: ArrayLike | None = None,
    ratio: float = 1.5,
    scatter: float = 0.0,
    harmonics: ArrayLike = 0.0,
    seed: int = 0,
) -> VibroseisSurvey:
    """A common-receiver gather with refractions, dispersive ground roll, and reflections far below them.

    Each fleet has a strip of the patch, and visits its points in random order.

    Args:
        shape: Points along a source line, and source lines.
        n_fleets: Fleets that work at once.
        n_samples: In a correlated trace.
        dt: Sample interval in seconds.
        spacing: Metres between points, along and across the lines.
        sweep: One pilot, (samples,), or one for each fleet. Default: 4 to 70 Hz in two trace lengths.
        ratio: The mean blending fold of the correlated traces, if the fleets can move up that fast.
        scatter: How far a shot may lie from its planned point, in cells: 0.5 is anywhere in its cell.
        harmonics: The second harmonic's size at low frequencies, relative to the pilot: one value, such as
            0.1, or one for each fleet. The third and fourth follow it, and all differ from point to point.
            The shots are what the pilot alone would have made.
        seed: Picks the earth, the noise, the times and the positions.

    Returns:
        Correlated, unblended shots of shape (*shape, n_samples), and their uncorrelated blended record.

    Raises:
        InputError: A size or a length is not above zero, or sweeps or harmonics do not fit the fleets.
    """
    if np.shape(shape) != (2,):
        raise InputError(f"shape is {shape!r}. Give (inline, crossline).")
    rng, grid = (
        np.random.default_rng(count(seed, "seed", least=0)),
        (count(shape[0], "shape"), count(shape[1], "shape")),
    )
    duration, n_fleets = count(n_samples, "n_samples") * positive(dt, "dt"), count(n_fleets, "n_fleets")
    given = (
        linear_sweep(4, min(70, 0.3 / dt), 2 * duration, dt)
        if sweep is None
        else finite_array(sweep, "sweep")
    )
    if not given.size or given.shape[:-1] not in ((), (n_fleets,)) or not given.ndim:
        raise InputError(f"sweep has shape {given.shape}. Give (samples,) or ({n_fleets}, samples).")
    sweeps = np.broadcast_to(given, (n_fleets, given.shape[-1])).astype(np.float64)
    cells = np.moveaxis(np.indices(grid), 0, -1)
    fleet = cells[..., 0] * n_fleets // grid[0]
    times = _schedule(fleet, sweeps.shape[1] * dt, n_fleets * duration / positive(ratio, "ratio"), rng)
    sources = (cells - (np.array(grid) - 1) / 2 + scatter * rng.uniform(-1, 1, cells.shape)) * positive(
        spacing, "spacing"
    )
    receiver = _RECEIVER * grid * spacing

    size = 2 * (n_samples + sweeps.shape[1])
    f = np.fft.rfftfreq(size, dt)
    earth = sum(_arrivals(sources, receiver, f, duration, rng))
    shots = np.fft.irfft(earth * np.abs(np.fft.rfft(sweeps, size)[fleet]) ** 2, size)[..., :n_samples]
    forces = _ground_forces(sweeps, fleet, harmonics, dt, np.random.default_rng([seed, 1]))
    record = _recorded(earth * np.fft.rfft(forces, size), f, times, dt)
    noise = _AMBIENT * np.sqrt(np.mean(shots[..., n_samples // 2 :] ** 2) / np.sum(sweeps[0] ** 2))
    record += noise * rng.standard_normal(len(record))
    return VibroseisSurvey(
        shots.astype(np.float32),
        dt,
        spacing,
        sources,
        receiver[None],
        times,
        fleet + 1,
        sweeps,
        record.astype(np.float32),
        forces,
    )


def _ground_forces(
    sweeps: Array, fleet: Array, harmonics: ArrayLike, dt: float, rng: np.random.Generator
) -> Array:
    sizes, n = finite_array(harmonics, "harmonics"), sweeps.shape[1]
    if sizes.shape not in ((), (len(sweeps),)) or (sizes < 0).any():
        raise InputError(f"harmonics is {sizes.tolist()}. Give one size from 0 up, or {len(sweeps)}.")
    if not sizes.any():
        return sweeps[fleet]
    # At eight times the rate no harmonic is aliased, and those beyond the record's band can be cut off.
    fine = np.fft.ifft(np.fft.rfft(sweeps, 2 * n), 16 * n) * 16
    f = np.fft.rfftfreq(2 * n, dt)
    response = np.sin(np.pi / 2 * np.minimum(10 - 20 * f * dt, 1)) ** 2 / np.sqrt(1 + 1j * f / _BASEPLATE)
    added = np.zeros((*fleet.shape, len(f)), complex)
    for order, share in _HARMONICS.items():
        spectra = np.fft.fft(np.abs(fine) * np.exp(1j * order * np.angle(fine)))[:, : len(f)] / 16
        turn = (
            rng.uniform(0, 2 * np.pi)
            + rng.normal(0, 0.3, len(sweeps))[fleet]
            + rng.normal(0, 0.3, fleet.shape)
        )
        size = share * np.broadcast_to(sizes, len(sweeps))[fleet] * rng.uniform(0.7, 1.3, fleet.shape)
        added += (size * np.exp(1j * turn))[..., None] * (spectra * response)[fleet]
    return sweeps[fleet] + np.fft.irfft(added)[..., :n]


def _schedule(fleet: Array, sweeping: float, cycle: float, rng: np.random.Generator) -> Array:
    """Each fleet starts a sweep about once a `cycle`, and never before its last has ended."""
    times, moving = np.empty(fleet.size), max(cycle - sweeping, 0.2 * sweeping)
    for own in (rng.permutation(np.flatnonzero(fleet == k)) for k in np.unique(fleet)):
        times[own] = np.cumsum(sweeping + moving * rng.uniform(0, 2, len(own)))
    return times.reshape(fleet.shape)


def _arrivals(
    sources: Array, receiver: Array, f: Array, duration: float, rng: np.random.Generator
) -> Iterator[Array]:
    """The spectrum of each event at each shot."""
    offset = np.linalg.norm(sources - receiver, axis=-1, keepdims=True)

    def event(time: Array, amplitude: Array | float, quality: float) -> Array:
        return amplitude * np.exp(-np.pi * f * time * (2j + 1 / quality))

    yield event(0.03 + offset / 1800, 100 / (offset + 100), 100)
    rayleigh = 420 + 380 * np.exp(-f / 10)
    yield event(0.05 + offset / rayleigh, 20 / np.sqrt(offset + 25) / (1 + (f / 14) ** 6), 30)
    for t0 in duration * (0.15 + 0.75 * (np.arange(_REFLECTIONS) + rng.random(_REFLECTIONS)) / _REFLECTIONS):
        dip = (sources @ rng.normal(0, 4e-5, 2))[..., None]
        strength = 0.004 * rng.choice([-1, 1]) * rng.uniform(0.4, 1) * duration / t0
        yield event(np.hypot(t0 + dip, offset / (2000 + 500 * t0)), strength, 200)


def _recorded(spectra: Array, f: Array, times: Array, dt: float) -> Array:
    """The sum of the shots, delayed by phase shifts and not by the operator that will be inverted."""
    size = 2 * len(f) - 2
    firsts = np.maximum(np.floor(times / dt).astype(np.int64) - size // 4, 0)
    traces = np.fft.irfft(spectra * np.exp(-2j * np.pi * f * (times - firsts * dt)[..., None]), size)
    record = np.zeros(firsts.max() + size)
    for first, trace in zip(firsts.ravel(), traces.reshape(-1, size), strict=True):
        record[first : first + size] += trace
    return record
