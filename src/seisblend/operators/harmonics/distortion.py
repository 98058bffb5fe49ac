"""How each shot departs from its pilot, given recorded sweeps or measured ground forces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.operators.harmonics.forces import Departures, chirps, fundamental, likeness, without_noise
from seisblend.operators.harmonics.shapes import ORDER
from seisblend.operators.swept import MOST_FAMILIES

_SAME_PILOT = 0.45  # the most RMS, relative to its own, by which a sweep may differ from another of its pilot
_WORKING = 0.8  # the least correlation of a ground force with its pilot, if its sensor works
_OVERHANG = 0.01  # the most energy that a force may have after its pilot has ended, or the reverse


class Distortion(NamedTuple):
    """What each shot's force adds to its pilot: `weights @ waveforms[pilot]`, and its harmonics."""

    waveforms: Array  # (pilots, waveforms, samples), from measured forces
    weights: Array  # (*shots, waveforms)
    harmonics: Array  # (*shots, shapes), complex: the weights of `harmonic_shapes`, from the record
    known: Array  # (*shots): whether its harmonics have been measured, in either way


def by_pilot(sweeps: Array) -> tuple[Array, Array, Distortion]:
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
    pilots, found = np.array([sweeps[rows].mean(axis=0, dtype=np.float64) for rows in members]), []
    with_harmonics: list[int] = []
    for rows, mean in zip(members, pilots, strict=True):
        if len(rows) == 1:
            found.append(Departures(np.zeros((0, 0)), sweeps[:0], 0.0))
            continue
        departures = without_noise(sweeps[rows] - mean, mean)
        whole = chirps(mean[None], departures.noise / np.sqrt(len(rows) - 1))[0]
        mean[:] = fundamental(whole)  # with harmonics, its wavelet would be seconds long
        found.append(departures.plus(whole - mean))
        with_harmonics += [pilot[rows[0]]] * bool((whole != mean).any())
    distortion = _distortion(found, members, len(sweeps))
    distortion.known[:] = np.isin(pilot, with_harmonics)
    return pilots, pilot, distortion


def from_forces(
    forces: Array, pilots: Array, pilot: Array, name: str, named: Callable[[Array], str]
) -> Distortion:
    """How each force departs from its `pilot`; and last, a shot that was not fired.

    Args:
        named: Words for the shots of the forces at which its argument is True.
    """
    own = _as_long_as(pilots, np.nan_to_num(forces, posinf=0, neginf=0), name, named)
    alike = np.zeros(len(own), complex)
    for k, one in enumerate(pilots):
        alike[pilot == k] = likeness(own[pilot == k], one)
    works = _check_sensors(alike, name, named)
    gains = np.abs(alike) * np.linalg.norm(own, axis=1) / np.linalg.norm(pilots, axis=1)[pilot]
    own /= np.median(gains[works])
    members = [np.flatnonzero(works & (pilot == k)) for k in range(len(pilots))]
    found = [
        without_noise(own[rows] - one + one.mean(), one) for rows, one in zip(members, pilots, strict=True)
    ]
    distortion = _distortion(found, members, len(own) + 1)
    for k, rows in enumerate(members):  # the mean is the best first guess of a force that was not measured
        mean = distortion.weights[rows].sum(axis=0) / max(len(rows), 1)
        distortion.weights[:-1][~works & (pilot == k)] = mean
    distortion.known[:-1] = works
    return distortion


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
