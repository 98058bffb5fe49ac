"""Pilot sweeps and ground forces, from a NumPy, SEG-Y or SU file; and sweeps that are only described."""

import math
import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, real_array
from seisblend.errors import InputError
from seisblend.formats.fields import AUXILIARY, DEAD, FIELDS, Field, FieldSpec
from seisblend.formats.npy import is_array_file, read_arrays
from seisblend.formats.protocol import FileReader
from seisblend.formats.segy.samples import ORDER_MARKS
from seisblend.formats.traces import TraceFile, open_traces
from seisblend.operators.sweeps import Sweeps

# Trace identification codes, bytes 29-30, the likeliest first.
_PILOT_CODES, _FORCE_CODES = (21, 6), (20,)
_LINEAR, _EXPONENTIAL = 1, 3  # sweep type codes; the first is also that of a linear taper
_HEADERS_AT_ONCE = 2**16
_SILENT = 0.1  # of the typical force: one vibrator's sensor is dead, and the others stand in for it
_LONGEST = 600.0  # seconds


class Signals(NamedTuple):
    """What a file of sweeps or forces holds."""

    samples: Array  # (signals, samples)
    shots: Array | None  # their shot numbers, if the file has headers


class Pilots(NamedTuple):
    """A survey's sweeps, before they are matched to its shots."""

    sweeps: Sweeps  # one for each in the file
    shots: Array | None
    origin: str


class Description(NamedTuple):
    """A sweep in Hz and seconds."""

    start: float
    end: float
    seconds: float
    first_taper: float
    last_taper: float
    exponential: bool = False
    straight_tapers: bool = False

    def fault(self, dt: float) -> str | None:
        """What is wrong with it, for data sampled at `dt`."""
        if not 0 <= min(self.start, self.end) < max(self.start, self.end) <= 0.5 / dt:
            return f"Give two different frequencies from 0 to {0.5 / dt:g} Hz"
        if not 16 * dt <= self.seconds <= _LONGEST:
            return f"Give its length in seconds, from {16 * dt:g} to {_LONGEST:g}"
        if (
            not 0
            <= min(self.first_taper, self.last_taper)
            <= self.first_taper + self.last_taper
            <= self.seconds
        ):
            return "Give tapers in seconds, which together are no longer than the sweep"
        return "Start above 0 Hz" if self.exponential and not self.start * self.end else None

    def samples(self, dt: float) -> Array:
        """A sine, from phase zero."""
        t = np.arange(round(self.seconds / dt)) * dt
        if self.exponential:
            rate = math.log(self.end / self.start) / self.seconds
            cycles = self.start * np.expm1(rate * t) / rate
        else:
            cycles = t * (self.start + (self.end - self.start) * t / (2 * self.seconds))
        taper = np.minimum(t / (self.first_taper or dt), (self.seconds - t) / (self.last_taper or dt)).clip(
            0, 1
        )
        return np.sin(2 * np.pi * cycles) * (
            taper if self.straight_tapers else np.sin(np.pi / 2 * taper) ** 2
        )

    def __str__(self) -> str:
        kind = "an exponential" if self.exponential else "a linear"
        return f"{kind} sweep from {self.start:g} to {self.end:g} Hz"


def parse_description(text: str, dt: float) -> Description:
    """From START,END,SECONDS,TAPER, with a second taper if the end's differs."""
    try:
        numbers = [float(word) for word in re.split(r"\s*,\s*", text.strip())]
    except ValueError:
        numbers = []
    fault: str | None = "Give the first and last frequency in Hz, then the length and the taper in seconds"
    if len(numbers) in (4, 5) and all(map(math.isfinite, numbers)):
        found = Description(numbers[0], numbers[1], numbers[2], numbers[3], numbers[-1])
        if (fault := found.fault(dt)) is None:
            return found
    raise InputError(f"--linear-sweep is {text!r}. {fault}, as in 4,80,12,0.5.")


def header_description(file: FileReader, trace: int, dt: float) -> Description | None:
    """The sweep in bytes 3233-3248 of the file, or else in bytes 127-140 of `trace`, if either is usable."""
    if not isinstance(file, TraceFile):
        return None
    header = file.read_headers([trace])
    stated = [[int(file.values(header, Field(byte, "u2"))[0]) for byte in range(127, 141, 2)]]
    if file.binary:  # which has the number of the sweep's channel in the middle
        stated.insert(
            0, list(struct.unpack_from(f"{ORDER_MARKS[file.byte_order]}4H2x3H", file.binary.raw, 3232))
        )
    for start, end, length, kind, first, last, taper in stated:
        found = Description(
            start, end, length / 1e3, first / 1e3, last / 1e3, kind == _EXPONENTIAL, taper == _LINEAR
        )
        if kind in (0, _LINEAR, _EXPONENTIAL) and found.fault(dt) is None:
            return found
    return None


def read_sweeps(path: Path, dt: float, shot_bytes: FieldSpec | None = None) -> Signals:
    """The sweeps for data sampled at `dt` seconds. A file that states no interval is taken to share it."""
    found = _read([path], dt, "sweep", _PILOT_CODES, shot_bytes)
    for fault, bad in (
        ("NaN or infinite samples", ~np.isfinite(found.samples).all(1)),
        ("only zeros", ~found.samples.any(1)),
    ):
        if bad.any():
            raise InputError(f"Sweep {bad.argmax() + 1} of {path} has {fault}. Give the pilot sweep.")
    return found


def read_forces(paths: Sequence[Path], dt: float, shot_bytes: FieldSpec | None = None) -> Signals:
    """Likewise the ground forces. Those of the vibrators of one shot are averaged."""
    samples, shots = _read(paths, dt, "force", _FORCE_CODES, shot_bytes)
    if shots is None:
        return Signals(samples, None)
    numbers, which = np.unique(shots, return_inverse=True)
    if len(numbers) in (1, len(shots)):  # the first: the traces are not numbered
        return Signals(samples, shots)
    sizes = np.nan_to_num(samples.std(axis=1, dtype=np.float64))
    live = sizes > _SILENT * np.median(sizes)
    total = np.zeros((len(numbers), samples.shape[1]), samples.dtype)
    np.add.at(total, which[live], samples[live] / np.bincount(which[live])[which[live], None])
    return Signals(total, numbers)


def _read(
    paths: Sequence[Path], dt: float, what: str, codes: Sequence[int], shot: FieldSpec | None
) -> Signals:
    if is_array_file(paths[0]):
        arrays = read_arrays(paths[0])
        _check_interval(paths[0], arrays.dt, dt, what)
        samples = np.atleast_2d(real_array(arrays.data, str(paths[0])))
        samples = samples.T if samples.shape[1:] == (1,) else samples  # a column
        return Signals(samples.reshape(-1, samples.shape[-1]), None)
    parts = []
    for file in map(open_traces, paths):
        traces, shots = _chosen(file, what, codes, shot or "shot")
        _check_interval(file.path, file.dt, dt, what, f" of shot {shots[0]}" * (what == "force"))
        parts.append(Signals(file.read(traces), shots))
    n = max(part.samples.shape[1] for part in parts)
    samples = np.vstack([np.pad(part.samples, ((0, 0), (0, n - part.samples.shape[1]))) for part in parts])
    return Signals(samples, np.concatenate([part.shots for part in parts]))


def _chosen(file: TraceFile, what: str, codes: Sequence[int], shot: FieldSpec) -> tuple[Array, Array]:
    """The traces with one of `codes`, or else the auxiliary ones, or else all; and their shots."""
    blocks = (
        file.read_headers(slice(k, k + _HEADERS_AT_ONCE)) for k in range(0, file.n_traces, _HEADERS_AT_ONCE)
    )
    kinds, shots = np.hstack(
        [[file.values(headers, "kind"), file.values(headers, shot)] for headers in blocks]
    )
    code = next((code for code in codes if code in kinds), None)
    chosen = np.isin(kinds, AUXILIARY) if code is None else kinds == code
    if not chosen.any() or (chosen | (kinds == DEAD)).all():
        chosen[:] = True
    elif code is None and len(np.unique(shots[chosen])) < chosen.sum():
        found = ", ".join(map(str, np.unique(kinds[chosen])))
        raise InputError(
            f"{file.path} has several auxiliary traces for a shot (code {found}), and none is marked as the "
            f"{what}. Give that trace the code {codes[0]} in {FIELDS['kind']}."
        )
    elif what == "force":  # that of a dead sensor may have lost its own code
        chosen |= (kinds == DEAD) & ~np.isin(shots, shots[chosen])
    return np.flatnonzero(chosen), shots[chosen]


def _check_interval(path: Path, own: float | None, dt: float, what: str, whose: str = "") -> None:
    if own and not math.isnan(own) and not math.isclose(own, dt, rel_tol=1e-6):
        raise InputError(
            f"The {what}{whose} in {path} is sampled at {own * 1e3:g} ms and the data at {dt * 1e3:g} ms. "
            f"Resample the {what} to the data's sample interval."
        )
