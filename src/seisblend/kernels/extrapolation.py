"""Born modelling and migration of one group of shots, eight frequencies at a time.

A wavefield is one row of lanes for each lateral cell: the model's cells, then the absorbing margin.
A step up is the transpose of a step down. So migration sends the conjugate of the recorded spectra
down, just as it does a source, and the two kernels are exact adjoints.
"""

from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.complex_lanes import every_lane, load, real_sum, scaled, store
from seisblend.kernels.jit import bare_kernel, inline, kernel
from seisblend.kernels.lanes import POINT
from seisblend.kernels.lateral_fft import Stages, filter_wavenumbers


class Steps(NamedTuple):
    """What takes a wavefield from each depth level to the next."""

    phase: Array  # (levels, wavenumbers, lanes): the phase shift at the level's reference velocity
    lens: Array  # (levels, cells, lanes): the correction for the local velocity, and the absorption
    plan: Stages


class Contacts(NamedTuple):
    """Where sources or receivers touch the grid, in order of depth level."""

    first: Array  # level z has the contacts first[z] to first[z + 1]
    point: Array  # the source or receiver
    cells: Array  # (contacts, taps)
    weights: Array  # (contacts, taps)
    shift: Array  # (contacts, lanes): the phase between the level and the point's own depth


class Shots(NamedTuple):
    """The sources of a group."""

    contacts: Contacts
    spectra: Array  # (sources, lanes)
    field: Array  # the wavefield that each source adds to
    kept: Array  # (levels, wavefields, model cells, lanes), or empty: room to keep the wavefields
    known: bool  # whether `kept` holds them already


@inline
def _multiply(field: Array, factors: Array) -> None:
    for x in range(len(field)):
        store(field, x, load(field, x) * load(factors, x))


@bare_kernel
def _step_down(field: Array, steps: Steps, level: int) -> None:
    filter_wavenumbers(field, steps.phase[level], steps.plan)
    _multiply(field, steps.lens[level])


@inline
def _step_up(field: Array, steps: Steps, level: int) -> None:
    _multiply(field, steps.lens[level])
    filter_wavenumbers(field, steps.phase[level], steps.plan)


@bare_kernel
def _inject(field: Array, contacts: Contacts, c: int, spectra: Array) -> None:
    value = load(spectra, contacts.point[c]) * load(contacts.shift, c)
    for tap in range(contacts.cells.shape[1]):
        x = contacts.cells[c, tap]
        store(field, x, load(field, x) + scaled(value, contacts.weights[c, tap]))


@bare_kernel
def _record(field: Array, contacts: Contacts, c: int, spectra: Array) -> None:
    value = every_lane(0, 0)
    for tap in range(contacts.cells.shape[1]):
        value = value + scaled(load(field, contacts.cells[c, tap]), contacts.weights[c, tap])
    store(spectra, contacts.point[c], load(spectra, contacts.point[c]) + value * load(contacts.shift, c))


@bare_kernel
def _advance_sources(fields: Array, shots: Shots, steps: Steps, level: int) -> None:
    for j in range(len(fields) if level else 0):
        _step_down(fields[j], steps, level - 1)
    for c in range(shots.contacts.first[level], shots.contacts.first[level + 1]):
        _inject(fields[shots.field[shots.contacts.point[c]]], shots.contacts, c, shots.spectra)
    for j in range(len(fields) if len(shots.kept) else 0):
        field, kept = fields[j], shots.kept[level, j]
        for x in range(len(kept)):
            store(kept, x, load(field, x))


@inline
def _incident(fields: Array, shots: Shots, steps: Steps, level: int) -> Array:
    """The source wavefields at `level`. Call it for each level in turn, with `fields` zero at first."""
    if shots.known:
        return shots.kept[level]
    _advance_sources(fields, shots, steps, level)
    return fields


@kernel
def demigrate(images: Array, shots: Shots, receivers: Contacts, steps: Steps, spectra: Array) -> None:
    """spectra += what the receivers record of `images`, which is (wavefields, levels, model cells)."""
    n_fields, n_levels, width = images.shape
    fields = np.zeros((n_fields, len(steps.plan.order), POINT), np.float32)
    scattered = np.empty((n_levels, width, POINT), np.float32)
    for level in range(n_levels):
        incident, row = _incident(fields, shots, steps, level), scattered[level]
        row[:] = 0
        for j in range(n_fields):
            source, reflectivity = incident[j], images[j, level]
            for x in range(width):
                store(row, x, load(row, x) + scaled(load(source, x), reflectivity[x]))
    rising = np.zeros(fields.shape[1:], np.float32)
    for level in range(n_levels - 1, -1, -1):
        row = scattered[level]
        for x in range(width):
            store(rising, x, load(rising, x) + load(row, x))
        for c in range(receivers.first[level], receivers.first[level + 1]):
            _record(rising, receivers, c, spectra)
        if level:
            _step_up(rising, steps, level - 1)


@kernel
def migrate(spectra: Array, shots: Shots, receivers: Contacts, steps: Steps, images: Array) -> None:
    """images += the transpose of `demigrate`, real part only."""
    n_fields, n_levels, width = images.shape
    fields = np.zeros((n_fields, len(steps.plan.order), POINT), np.float32)
    recorded = np.zeros(fields.shape[1:], np.float32)
    for level in range(n_levels):
        if level:
            _step_down(recorded, steps, level - 1)
        for c in range(receivers.first[level], receivers.first[level + 1]):
            _inject(recorded, receivers, c, spectra)
        incident = _incident(fields, shots, steps, level)
        for j in range(n_fields):
            source, image = incident[j], images[j, level]
            for x in range(width):
                image[x] += real_sum(load(source, x) * load(recorded, x))
