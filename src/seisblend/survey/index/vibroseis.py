"""Find a vibroseis survey's pilots, and whether its data are correlated with them already."""

from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.sweeps import Description, Pilots, header_description, parse_description, read_sweeps
from seisblend.operators.sweep_trial import RECEIVERS, STRETCHES, is_correlated, sharpening, warn_of_unfit
from seisblend.operators.sweeps import Sweeps
from seisblend.survey.index.continuous import Records
from seisblend.survey.index.indexed import Indexed
from seisblend.survey.picking import end_to_end, middles

_Kind = TypeVar("_Kind", bound=Indexed)


def with_pilots(indexed: _Kind) -> _Kind:
    """`indexed`, with the pilots that the options give, or that the headers of correlated data describe."""
    options, dt = indexed.options, indexed.dt
    if options.sweep is not None:
        samples, shots = read_sweeps(path := Path(options.sweep), dt)
        pilots = Pilots(Sweeps.of(samples, samples.shape[:1], path.name), shots, str(path))
    elif options.linear_sweep is not None:
        pilots = _described(parse_description(options.linear_sweep, dt), dt, "--linear-sweep")
    else:
        return replace(indexed, pilots=_of_headers(indexed))
    correlated = _trial(indexed, pilots.sweeps) if options.correlated is None else options.correlated
    if correlated is None:
        warn_of_unfit(pilots.sweeps.name, " (if they are, give --correlated)")
    if correlated:
        return replace(indexed, pilots=pilots._replace(sweeps=replace(pilots.sweeps, correlated=True)))
    if pilots.sweeps.tail + 2 > (held := _longest(indexed)):
        what = "longest record" if isinstance(indexed, Records) else "traces"
        raise InputError(
            f"The sweep in {pilots.origin} lasts {(pilots.sweeps.tail + 1) * dt:g} s at {dt * 1e3:g} ms, "
            f"and the {what} of {indexed.files.name} only {held * dt:g} s. Uncorrelated data are longer than "
            "their sweep: check its sample interval, or give --correlated."
        )
    return replace(indexed, pilots=pilots)


def _described(description: Description, dt: float, origin: str) -> Pilots:
    return Pilots(Sweeps.of(description.samples(dt), (1,), f"{description} ({origin})"), None, origin)


def _of_headers(indexed: Indexed) -> Pilots | None:
    """The headers give no phase, so their sweep serves for the harmonics, and never to correlate with."""
    options, files = indexed.options, indexed.files
    if options.delivery != "unblended" and options.correlated is not False:
        member, _, trace = next(files.split(np.array([indexed.headers.live.first()])))
        if description := header_description(member, int(trace[0]), indexed.dt):
            pilots = _described(description, indexed.dt, "from the headers")
            if options.correlated or (not member.uncorrelated() and _trial(indexed, pilots.sweeps)):
                return pilots._replace(sweeps=replace(pilots.sweeps, correlated=True))
    if options.ground_force is not None:
        raise InputError("--ground-force needs the pilot that the vibrators followed. Give it as --sweep.")
    return None


def _trial(indexed: Indexed, sweeps: Sweeps) -> bool | None:
    """Whether the data are correlated already; None if they do not tell."""
    if sweeps.tail + 2 > _longest(indexed):  # uncorrelated data are longer than their sweep
        return not isinstance(indexed, Records)
    receivers = middles(indexed.options.receiver_range(len(indexed.assignment.receivers)), RECEIVERS)
    return is_correlated(
        sharpening(_stretches(indexed, k, 2 * sweeps.tail), sweeps.samples) for k in receivers
    )


def _longest(indexed: Indexed) -> int:
    if not isinstance(indexed, Records):
        return indexed.files.first.n_samples
    return int(max(indexed.running.of(k).lengths.sum() for k in range(len(indexed.assignment.receivers))))


def _stretches(indexed: Indexed, receiver: int, length: int) -> Array:
    """Some of a receiver's traces, or some stretches of `length` samples from all through its record."""
    files = indexed.files
    if not isinstance(indexed, Records):
        traces = indexed.assignment.sorting.live(receiver)[0]
        return files.read(traces[end_to_end(len(traces), STRETCHES)])[0]
    traces, _, lengths, dead = indexed.running.of(receiver)
    ends = np.cumsum(lengths)
    starts = end_to_end(max(int(ends[-1]) - length, 1), STRETCHES)
    stretches = np.zeros((len(starts), length), np.float32)
    for stretch, start in zip(stretches, starts.tolist(), strict=True):
        for k in np.flatnonzero((ends > start) & (ends - lengths < start + length) & ~dead).tolist():
            begin = int(ends[k] - lengths[k]) - start
            part = files.read_part(int(traces[k]), max(-begin, 0), min(length - begin, int(lengths[k])))
            stretch[max(begin, 0) :][: len(part)] = part
    return stretches
