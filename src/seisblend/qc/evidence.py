"""The energy of the signal and of the error in each frame of one deblended gather, without the truth.

benchmarks/verdict/ checks it against the truth, and names the surveys that the constants were set on.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seisblend.arrays import Array
from seisblend.qc.tiles import Tiles

_TINY = np.float32(1e-18)  # of energy, where the record's peak is 1
_MEDIAN = np.float32(np.log(2))  # of an exponential distribution, as a share of its mean
_SCATTER = 3.0  # how far a frame of signal may lie above the expected energy
_STRONGEST = 100.0  # and how far an event that crosses only a few traces of a tile may
_FOLLOW = 0.7  # the power of a trace's own energy that its unpredictable part follows
_TRUST = 3.0  # the output tells the signal's energy while it is this many times the error
_DROWNED = 10.0  # crosstalk this many times the expected signal leaves no part of the output to trust
_LEAST_HEARD = 0.2  # of a tile's traces, for the record to tell the energy of a frame
_CALM = 0.01  # of a shot's greatest energy
_MUTED = 12.0  # an end this many times weaker than the record says has been cut away
_SHARED = 3.0  # noise that is shared among shots keeps at least one over this of its energy
_ROUGHER = 10.0  # how much less coherent than the loud arrivals a weak one may be
_STEADY = 2.0  # times the median over time


class Background(NamedTuple):
    """What the record holds besides the shots, as energies.

    Attributes:
        ambient: (cells, 1): of a frame where the record is quietest.
        left_out: The same for the residual: noise that the output does not hold.
        bias: (cells, frames): of the DC bias that the output holds.
        unrecorded: (cells, frames): the share of the samples that the record lacks; None if it lacks none.
    """

    ambient: Array
    left_out: Array
    bias: Array
    unrecorded: Array | None


class Evidence(NamedTuple):
    """The signal that the output should hold and its error by cause, and the ambient noise."""

    signal: Array
    errors: dict[str, Array]
    ambient: Array


def weigh(tiles: Tiles, shots: Array, combed: Array, background: Background, optimism: float) -> Evidence:
    """Split the output into signal and errors.

    Args:
        shots: (cells, samples), deblended.
        combed: (cells, frames): their energy once they are blended and pseudo-deblended.
        optimism: How much more a real method errs than a filter that knew the output's spectra.
    """
    output, levels = tiles.energy(shots), tiles.levels(shots)
    usual = tiles.mean(output)
    incoherent = np.minimum(_floor(levels).sum(axis=-1), usual)
    expected, tail = _expected(tiles, combed, usual, background.unrecorded)

    ambiguous = optimism * _ambiguity(tiles, levels, output, background.unrecorded)
    ambiguous = _at_most(tiles, ambiguous, usual + tiles.mean(expected))

    others = tiles.overlapping(expected)
    crosstalk, bursts = (
        _at_most(tiles, excess, tail * incoherent) for excess in _excess(tiles, output, expected, others)
    )
    # What one shot holds too much, those that overlap it have lost.
    seen = crosstalk + tiles.overlapping(crosstalk / (others + _TINY)) * expected
    unseen = _beyond(tiles, ambiguous, tiles.mean(seen))
    error = tiles.mean(bursts + seen + unseen)

    ambient = np.minimum(background.ambient, _most_noise(tiles, incoherent) + background.left_out)
    noise = np.minimum(incoherent, tiles.mean(ambient))
    stray = np.maximum(_stray(np.maximum(incoherent - _SCATTER * tiles.mean(ambient), 0), usual) - error, 0)
    noise, stray = (output * tiles.spread(_ratio(part, usual)) for part in (noise, stray))
    own = np.maximum(output - noise - stray - background.bias, 0)

    # Where the error is as loud as the output, only the record tells the signal's energy. But the signal
    # cannot exceed the output by more than was lost.
    drowned = _ratio(tiles.mean(crosstalk), _DROWNED * tiles.mean(expected))
    hidden = tiles.spread(np.maximum(_ratio(_TRUST * error, usual), drowned))
    signal = (1 - hidden) * np.maximum(own - crosstalk - bursts, 0) + hidden * expected
    signal = _at_most(tiles, signal, tiles.mean(own + ambiguous * (own / (output + _TINY))))

    missing = _missing(tiles, output, expected, background.unrecorded)
    # Under another shot's strongest arrivals, a burst is more likely a lone loud trace of that shot.
    calm = tiles.overlapping(expected / expected.max(axis=1, keepdims=True)) < _CALM
    errors = {
        "crosstalk": seen + bursts * ~calm,
        "lost": unseen + missing,
        "bursts": bursts * calm,
        "stray": stray,
        "bias": background.bias,
        "ambient": noise,
    }
    return Evidence(signal + missing, errors, ambient)


def _most_noise(tiles: Tiles, incoherent: Array) -> Array:
    """A bound on the output's ambient noise, for a record that is never quiet: noise is not coherent."""
    each, n = tiles.spread(incoherent), tiles.n_receivers
    together = (each + tiles.overlapping(each))[:, : max(tiles.n_frames - 1, 1)]
    quietest = []
    for own, known in zip(np.split(together, n), np.split(tiles.known, n), strict=True):
        some = np.sort(own[known][:: len(own) // 200 + 1], axis=None)
        quietest.append(some[len(some) // 20] if len(some) else 0)
    return _SHARED * tiles.by_cell(quietest)


def _stray(incoherent: Array, output: Array) -> Array:
    """(tiles, frames): energy that belongs to no shot that overlaps, such as the harmonics of later sweeps.

    It is far less coherent than the loud arrivals, and does not decay with them.
    """
    natural = _ROUGHER * output * (incoherent.sum() / (output.sum() + _TINY))
    return np.clip(incoherent - natural, 0, _STEADY * np.median(incoherent, axis=1, keepdims=True))


def _missing(tiles: Tiles, output: Array, expected: Array, unrecorded: Array | None) -> Array:
    """Signal that the output lacks altogether: in a blank end of the traces, or in a gap of the record."""
    n = tiles.n_frames
    midway = tiles.smooth(output[:, n // 3 : n // 2 + 1].mean(axis=1, keepdims=True))
    least = np.minimum(expected / _MUTED, midway)
    kept, due = (np.cumsum(tiles.mean(energy)[:, ::-1], axis=1)[:, ::-1] for energy in (output, least))
    # The record only bounds a signal that it never holds alone, so the least that it can be is counted.
    missing = least * tiles.spread(1 - _ratio(kept, due))
    if unrecorded is not None:  # gaps that were filled with under half of their energy
        unfilled = np.maximum(tiles.mean(unrecorded * (expected / 2 - output)), 0)
        missing += unrecorded * tiles.spread(unfilled / (tiles.mean(unrecorded) + 1e-9))
    return missing


def _excess(tiles: Tiles, output: Array, expected: Array, others: Array) -> tuple[Array, Array]:
    """The `output` that is too loud for signal: what the `others` can account for, and the rest.

    An event may be far louder than its tile, but then the traces beside it have it too.
    """
    weaker, stronger = tiles.beside(output)
    usual, most = _SCATTER * expected, _STRONGEST * expected
    crosstalk = np.maximum(output - np.clip(weaker, usual, most), 0) * (others / (others + usual))
    crosstalk *= _ratio(others, output)  # weaker shots cannot have made the frame so loud
    return crosstalk, np.maximum(output - crosstalk - np.maximum(usual, _SCATTER * stronger), 0)


def unexplained(tiles: Tiles, residual: Array) -> Array:
    """The signal in the pseudo-deblended `residual`: its coherent part, as the rest may be noise."""
    levels = tiles.levels(residual)
    coherent = tiles.spread(np.maximum(levels.mean(axis=-1) - 2 * _floor(levels), 0).sum(axis=-1))
    return coherent * (coherent / (coherent + tiles.overlapping(coherent) + _TINY))


def _ambiguity(tiles: Tiles, levels: Array, output: Array, unrecorded: Array | None) -> Array:
    """The error that the best linear filter would leave in shots with these spectra.

    The record gives only the sum of the shots that overlap. So of the part of a trace that its neighbours do
    not predict, with energy v against the others' o, the share o / (v + o) is lost. The others' part in turn
    hides the weak wavenumbers, which raises v. That holds whether the error is crosstalk or missing signal.
    """
    loudness = (ndimage.convolve1d(output, np.ones(3, np.float32)) + _TINY) ** _FOLLOW
    relative = np.repeat((loudness / (tiles.smooth(loudness) + _TINY))[..., None], levels.shape[2], axis=-1)

    def contest(unpredicted: Array) -> tuple[Array, Array]:
        own = tiles.spread(unpredicted) * relative + _TINY
        others = tiles.overlapping(own)
        if unrecorded is not None:
            others += (unrecorded / (1.001 - unrecorded))[..., None] * (own + others)
        return own, others

    own, others = contest(_floor(levels))
    for _ in range(2):
        weight = 1 / (own + others)
        noise = tiles.mean(others * weight) / tiles.mean(weight) + _TINY
        passed = np.einsum("...i->...", levels / (levels + noise[..., None])) / levels.shape[-1]
        own, others = contest(noise * passed / np.maximum(1 - passed, 1e-4))
    # Interpolated traces are smoother than real ones.
    filled = tiles.spread(1 / np.maximum(tiles.fullness, 0.7))[:, None] ** 2
    return np.einsum("...b,...b->...", own, others / (own + others)) * filled


def _expected(tiles: Tiles, combed: Array, output: Array, unrecorded: Array | None) -> tuple[Array, Array]:
    """The signal's energy from the record alone, and for each tile the frames after its strongest arrivals.

    Energy is smooth over neighbouring shots and adds up in the record. Each frame is fitted on the traces
    that the other shots disturb least. Where all are drowned, it is taken to go on decaying.
    """
    recorded = np.ones_like(combed)
    if unrecorded is not None:
        combed, recorded = combed / np.maximum(1 - unrecorded, 0.5), (unrecorded < 0.5) + np.float32(1e-9)
    combed, heard = combed + 1e-12 * combed.max() + _TINY, tiles.mean(recorded)
    energy = _bridged(np.exp(tiles.mean(recorded * np.log(combed)) / heard) / 2, heard)
    for last in [False] * 5 + [True]:
        own = tiles.spread(energy) + _TINY
        total = own + tiles.overlapping(own)
        weight, misfit = (own / total) ** 2 * recorded + _TINY, combed / total
        if last:  # a mean of logarithms is robust, but too low
            energy *= tiles.mean(weight * np.minimum(misfit, _SCATTER + 1)) / tiles.mean(weight)
        else:
            energy *= np.exp(tiles.mean(weight * np.clip(np.log(misfit), -3, 3)) / tiles.mean(weight))
        energy = _bridged(energy, heard)

    frames, width = np.arange(tiles.n_frames, dtype=np.float32), tiles.n_frames // 8 | 1
    trend = np.exp(
        ndimage.uniform_filter1d(np.log(energy * np.sqrt(frames + 1) + _TINY), width, mode="nearest")
    )
    # With little dither the record cannot tell a shot's loudest arrival from the next shot's.
    loudest = np.minimum(*(ndimage.uniform_filter1d(one, width).argmax(axis=1) for one in (energy, output)))
    decaying = frames >= np.maximum(loudest, len(frames) // 3)[:, None]
    lowest = np.minimum.accumulate(np.where(decaying, trend, np.inf), axis=1)
    tail = frames > np.maximum(energy.argmax(axis=1) + width // 2, len(frames) // 4)[:, None]
    energy = np.minimum(
        energy * np.where(decaying, lowest / trend, 1), _SCATTER * lowest / np.sqrt(frames + 1)
    )
    return tiles.spread(energy) + _TINY, tail


def _bridged(energy: Array, heard: Array) -> Array:
    """Each tile's `energy`, interpolated over the frames that hardly any of its traces have `heard`."""
    known = heard > _LEAST_HEARD
    for tile in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        frames = np.flatnonzero(known[tile])
        energy[tile] = np.exp(
            np.interp(np.arange(known.shape[1]), frames, np.log(energy[tile, frames] + _TINY))
        )
    return energy


def _floor(levels: Array) -> Array:
    """The energy that does not continue from shot to shot."""
    return levels[..., levels.shape[-1] // 2] / _MEDIAN


def _at_most(tiles: Tiles, energy: Array, limit: Array) -> Array:
    """`energy`, scaled down where its mean over a tile exceeds that tile's `limit`."""
    return energy * tiles.spread(_ratio(limit, tiles.mean(energy)))


def _beyond(tiles: Tiles, energy: Array, limit: Array) -> Array:
    """The rest of it."""
    return np.maximum(energy - _at_most(tiles, energy, limit), 0)


def _ratio(part: Array, whole: Array) -> Array:
    """part / whole, but at most 1."""
    return np.minimum(part / (whole + _TINY), 1)
