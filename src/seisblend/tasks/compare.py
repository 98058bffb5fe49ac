"""The SNR between two files."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.files import Files, open_files
from seisblend.formats.inputs import PathLike
from seisblend.formats.sets.patterns import Pattern
from seisblend.measures import Scores, half_energies, scores_from_energies
from seisblend.survey.index.headers import Headers, scan_headers
from seisblend.survey.index.numbering import with_shot_numbers
from seisblend.survey.keys import factorize
from seisblend.survey.options import ReadOptions

_BLOCK_SAMPLES = 2**22
_KEYS = (("channel",), ("place", "kind"), ("place", "kind", "channel"), ("place",), ())


def compare_files(truth: PathLike, estimate: PathLike, **options: Any) -> float:
    """The overall SNR of `score_files`.

    Args:
        truth: The file of unblended shots.
        estimate: The file of deblended ones.
        **options: Those of `open_survey`.

    Returns:
        Decibels.

    Raises:
        InputError: The files do not hold the same traces, or a sample is not finite.
    """
    return score_files(truth, estimate, **options).overall


def score_files(truth: PathLike, estimate: PathLike, **options: Any) -> Scores:
    """`seisblend.scores` over the seismic traces of two files.

    Traces are matched by shot and receiver, so their order does not matter. Where the headers cannot
    tell, they are taken in order.

    Args:
        truth: The file of unblended shots.
        estimate: The file of deblended ones. Either may be a folder, a wildcard or a split output's pattern.
        **options: Those of `open_survey`.

    Returns:
        The SNR in dB: overall, of the median trace and of the late half.

    Raises:
        InputError: The files do not hold the same traces, or a sample is not finite.
    """
    chosen = ReadOptions.from_dict(options | {"delivery": "unblended"})
    files = [open_files(Pattern(Path(path)).existing(), chosen) for path in (truth, estimate)]
    _check_alike(*files)
    pairs = _matched(*_numbered_alike(*(scan_headers(one, chosen) for one in files)))
    signal, error = np.zeros((2, len(pairs[0]), 2))
    step = _BLOCK_SAMPLES // files[0].first.n_samples + 1
    for first in range(0, len(pairs[0]), step):
        true, found = (
            _finite(one, traces[first : first + step]) for one, traces in zip(files, pairs, strict=True)
        )
        signal[first : first + step], error[first : first + step] = map(half_energies, (true, true - found))
    return scores_from_energies(signal, error)


def _check_alike(truth: Files, estimate: Files) -> None:
    a, b = truth.first, estimate.first
    if a.n_samples != b.n_samples:
        raise InputError(
            f"{a.path} has {a.n_samples} samples a trace and {b.path} has {b.n_samples}. Give files "
            "of one shape."
        )
    if not math.isnan(a.dt + b.dt) and not math.isclose(a.dt, b.dt, rel_tol=1e-6):
        raise InputError(
            f"{a.path} is sampled at {a.dt * 1e3:g} ms and {b.path} at {b.dt * 1e3:g} ms. Resample one."
        )
    if a.axes and b.axes:
        shapes = [(*axes.receivers, *axes.shots, a.n_samples) for axes in (a.axes, b.axes)]
        if len({tuple(n for n in shape if n > 1) for shape in shapes}) > 1:
            raise InputError(
                f"{a.path} has shape {shapes[0]} and {b.path} {shapes[1]}. Give arrays of one shape."
            )


def _numbered_alike(truth: Headers, estimate: Headers) -> tuple[Headers, Headers]:
    """Shots cut from continuous records have numbers, even if the truth had none."""
    if estimate.columns["shot"].varies(estimate.seismic) and not (truth.files.axes or estimate.files.axes):
        truth = with_shot_numbers(truth, estimate.columns["shot"][estimate.seismic.where()])
    return truth, estimate


def _matched(truth: Headers, estimate: Headers) -> tuple[Array, Array]:
    """The truth's traces, and the estimate's trace for each."""
    ours, theirs = truth.seismic.where(), estimate.seismic.where()
    arrays = truth.files.axes or estimate.files.axes
    best = np.full(len(ours), -1) if arrays else _by_headers(truth, ours, estimate, theirs)
    n_found, names = np.count_nonzero(best >= 0), (truth.files.name, estimate.files.name)
    if not n_found and len(ours) == len(theirs):
        if arrays:
            return ours, theirs
        warn(
            f"The headers of {names[0]} and {names[1]} do not pair their traces, so these are "
            "compared in order."
        )
        return _in_order(truth.columns["shot"][:], ours, estimate.columns["shot"][:], theirs)
    if n_found < min(len(ours), len(theirs)):
        raise InputError(
            f"{names[0]} has {len(ours)} seismic traces and {names[1]} has {len(theirs)}, of which "
            f"{n_found} have the same shot and receiver. Give two versions of one survey."
        )
    if len(ours) != len(theirs):
        warn(
            f"{names[0]} has {len(ours)} traces and {names[1]} has {len(theirs)}. The SNR is over the "
            f"{n_found} in both."
        )
    return ours[best >= 0], theirs[best[best >= 0]]


def _in_order(our_shots: Array, ours: Array, their_shots: Array, theirs: Array) -> tuple[Array, Array]:
    """Traces in the order of their files: within each shot, if both have the same shots."""
    left = ours[np.argsort(our_shots[ours], kind="stable")]
    right = theirs[np.argsort(their_shots[theirs], kind="stable")]
    return (left, right) if (our_shots[left] == their_shots[right]).all() else (ours, theirs)


def _by_headers(truth: Headers, ours: Array, estimate: Headers, theirs: Array) -> Array:
    """For each of `ours` its place in `theirs`, or −1: by the key that pairs the most traces one to one."""
    both = {
        name: np.append(truth.columns[name][ours], estimate.columns[name][theirs]) for name in truth.columns
    }
    points = np.round(np.append(truth.receiver_points(ours), estimate.receiver_points(theirs)), 2)
    both["place"] = factorize(points.real, points.imag)[0]
    named = tuple(name for name in both if name.startswith("receiver."))
    best = np.full(len(ours), -1)
    for keys in [named] if named else sorted(_KEYS, key=len, reverse=True):
        codes, count = factorize(*(both[name] for name in ("shot", "source", *keys) if name in both))
        left, right = codes[: len(ours)], codes[len(ours) :]
        if np.bincount(left).max() == np.bincount(right).max() == 1:
            place = np.full(count, -1)
            place[right] = np.arange(len(right))
            best = max(best, place[left], key=lambda found: np.count_nonzero(found >= 0))
        if best.min() >= 0:
            break
    return best


def _finite(files: Files, traces: Array) -> Array:
    samples = files.read(traces)[0]
    bad = ~np.isfinite(samples).all(axis=1)
    if bad.any():
        raise InputError(
            f"{files.place(int(traces[bad][0]))} has NaN or infinite samples. Repair it or zero it."
        )
    return samples
