"""`predict`: fire a pilot by each draw of a schedule, add ambient noise, deblend, and score."""

import dataclasses
import itertools
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from seisblend.arrays import Array, count, finite_array
from seisblend.design.pilot import TRUST, Pilot
from seisblend.design.plans.base import SurveyPlan
from seisblend.design.plans.fleets import FleetPlan
from seisblend.design.prediction.extension import by_offset, edge_relief, halved
from seisblend.design.prediction.firings import Firings, Shoot, fire
from seisblend.design.prediction.result import Prediction, Sections
from seisblend.design.prediction.synthetic import SyntheticPilot
from seisblend.design.schedule import Schedule
from seisblend.errors import InputError, Progress
from seisblend.measures import scores_from_energies
from seisblend.operators.blending import Blending
from seisblend.parallel import parallel_map
from seisblend.synthetic.surveys import coloured_noise

AMBIENT, DRAWS = -30.0, 3

_FRAMES, _SHORTEST_FRAME = 48, 0.08  # in a trace at most; seconds
_LOUDEST_AMBIENT = 60.0  # dB either way

Planned = SurveyPlan | Schedule | Callable[[int], Schedule]
Pilots = Pilot | Sequence[Pilot] | SyntheticPilot


class _Draw(NamedTuple):
    """One gather in one draw: the energy in each frame of each live trace."""

    signal: Array
    error: Array
    noise: Array  # the same for all traces
    edges: Array  # of the frames, in seconds; the late half begins at the middle one
    how: str
    sections: Sections


def predict(
    plan: Planned,
    pilot: Pilots | None = None,
    *,
    ambient: float = AMBIENT,
    draws: int = DRAWS,
    seed: int = 0,
    sources: int | None = None,
    progress: Progress | None = None,
) -> Prediction:
    """How clean the shots of a plan or a schedule will come out.

    Args:
        plan: A plan, a schedule, or a function from a seed to a schedule. Each draw has its own ambient
            noise, its own synthetic earth and, unless the schedule is fixed, its own dither.
        pilot: Unblended shots from the area, as one gather or several, or a synthetic earth. Default: a
            synthetic node, or a land receiver for fleets.
        ambient: The noise that is added to the record, in dB against the RMS of the pilot's late half.
        draws: How many.
        seed: Of the first draw; the others count up from it.
        sources: How many take turns on a vessel. Default: as the schedule's labels or positions show.
        progress: Called with (draws done, draws in all).

    Returns:
        The SNR by time and the clean-to time of each draw.

    Raises:
        InputError: A value is out of its range, or the schedule does not fit the pilot.
    """
    if not abs(finite_array(ambient, "ambient")) <= _LOUDEST_AMBIENT:
        raise InputError(
            f"ambient is {ambient:g}. Give dB against the late signal, within ±{_LOUDEST_AMBIENT:g}: "
            "-30 is quiet, and 0 is as loud as that signal."
        )
    pilots = usual_pilot(plan) if pilot is None else [pilot] if isinstance(pilot, Pilot) else pilot
    seeds = range(count(seed, "seed", least=0), seed + count(draws, "draws"))
    done, lock = itertools.count(1), threading.Lock()

    def draw(seed: int) -> tuple[list[_Draw], list[Array | float]]:
        own = _shoots(schedule_of(plan, seed), pilots, sources, seed)
        gathers = [_deblended(shoot, ambient, (seed, k)) for k, shoot in enumerate(own)]
        reliefs = [
            _relief(shoot, gather, ambient, (seed, k))
            for k, (shoot, gather) in enumerate(zip(own, gathers, strict=True))
            if seed == seeds[0]  # it hardly depends on the draw
        ]
        if progress is not None:
            with lock:
                progress(next(done), draws)
        return gathers, reliefs

    drawn = parallel_map(draw, seeds)
    first, reliefs = drawn[0][0][0], drawn[0][1]
    energies, scores = [], []
    for gathers, _ in drawn:
        signal = np.concatenate([gather.signal for gather in gathers])
        error = np.concatenate([g.error * relief for g, relief in zip(gathers, reliefs, strict=True)])
        noise = sum(len(gather.signal) * gather.noise for gather in gathers)
        energies.append([signal.sum(axis=0), error.sum(axis=0), noise])
        scores.append(scores_from_energies(*(v.reshape(len(v), 2, -1).sum(axis=-1) for v in (signal, error))))
    signal, error, noise = np.array(energies).swapaxes(0, 1)
    if isinstance(pilots, SyntheticPilot):
        name, trust = pilots.name, f"\n{TRUST}"
    else:
        name, trust = pilots[0].name + f", and {len(pilots) - 1} more" * (len(pilots) > 1), ""
    level = f"{abs(ambient):g} dB {'above' if ambient > 0 else 'below'}"
    basis = f"This rests on {name}. {first.how} Ambient noise is added {level} the late half's signal."
    basis += " Sweeps are taken to correlate perfectly, without harmonics." * isinstance(plan, FleetPlan)
    return Prediction(first.edges, signal, error, noise, np.array(scores), basis + trust, first.sections)


def schedule_of(plan: Planned, seed: int) -> Schedule:
    """One draw."""
    if isinstance(plan, Schedule):
        return plan
    return plan.schedule(seed) if isinstance(plan, SurveyPlan) else plan(seed)


def usual_pilot(plan: Planned) -> SyntheticPilot:
    return SyntheticPilot("vibroseis" if isinstance(plan, FleetPlan) else "node")


def _shoots(
    schedule: Schedule, pilots: Sequence[Pilot] | SyntheticPilot, sources: int | None, seed: int
) -> list[Shoot]:
    if schedule.n_shots < 2:
        raise InputError(f"{schedule.pattern} fires one shot, which needs no deblending. Give more.")
    on_grid = schedule._origin is None and len(schedule.shape) - schedule.source_axis > 1
    if isinstance(pilots, SyntheticPilot):
        spacing = pilots._usual_spacing if len(schedule.shape) - schedule.source_axis > 1 else None
        firings = Firings.of(schedule, sources, pilots._usual_sources, spacing)
        return pilots._shoots(firings, schedule.n_samples, schedule.dt, seed)
    if not pilots or len({(pilot.record_length, pilot.dt) for pilot in pilots}) > 1:
        raise InputError("The pilots must be one or more gathers of one record length and dt. Give such.")
    n_samples = round(schedule.n_samples * schedule.dt / pilots[0].dt)
    if n_samples > pilots[0].shots.shape[-1]:
        raise InputError(
            f"The schedule is for records of {schedule.n_samples * schedule.dt:g} s, and {pilots[0].name} "
            f"holds {pilots[0].record_length:g} s. Plan for that length, or give a longer pilot."
        )
    if on_grid and (sources or 1) == 1:  # a pattern of the grid itself, such as crossline experiments
        how = "Its shots fire at their own times."
        shoots = [Shoot(one, _cut(one, n_samples)._blending(schedule).times, how) for one in pilots]
    else:
        firings = Firings.of(schedule, sources, pilots[0].shape[0] if pilots[0].source_axis else 1)
        shoots = [fire(firings, pilot, np.random.default_rng(seed)) for pilot in pilots]
    return [shoot._replace(n_samples=n_samples) for shoot in shoots]


def _cut(pilot: Pilot, n_samples: int | None) -> Pilot:
    return dataclasses.replace(pilot, shots=pilot.shots[..., :n_samples])


def _deblended(shoot: Shoot, ambient: float, seed: tuple[int, int]) -> _Draw:
    pilot, whole = _cut(shoot.pilot, shoot.n_samples), shoot.pilot.shots
    n = pilot.shots.shape[-1]
    fired = ~np.isnan(shoot.times) & pilot._held
    times = np.full(pilot.shape, np.nan)
    times[fired] = _without_pauses(shoot.times[fired], 2 * shoot.pilot.record_length)
    blending = Blending(times, n, pilot.dt, source_axis=pilot.source_axis)
    live = fired & pilot.shots.any(axis=-1)
    if not live.any():
        raise InputError(f"The schedule fires only dead traces of {pilot.name}. Choose another receiver.")
    ringing = Blending(times, whole.shape[-1], pilot.dt, source_axis=pilot.source_axis)
    truth, record = pilot.shots[live], ringing.forward(whole)[..., : blending.n_record]
    late = truth[:, n // 2 :] if truth[:, n // 2 :].any() else truth
    level = 10 ** (ambient / 20) * np.sqrt(np.mean(np.square(late, dtype=float)))
    record += level * _ambient_noise(record.shape, truth, pilot.dt, np.random.default_rng(seed))
    estimate = pilot._deblended(record, blending)

    half = int(np.clip(pilot.record_length / _SHORTEST_FRAME, 2, min(_FRAMES, n))) // 2
    edges = np.arange(2 * half + 1) * n // (2 * half)
    weighted, remark = by_offset(shoot, live)
    signal, error = (
        np.add.reduceat(np.square(traces, dtype=float), edges[:-1], axis=1)[weighted]
        for traces in (truth, estimate[live] - truth)
    )
    sections = _loudest_line(blending, live, pilot.shots, blending.adjoint(record), estimate)
    return _Draw(signal, error, level**2 * np.diff(edges), edges * pilot.dt, shoot.how + remark, sections)


def _relief(shoot: Shoot, whole: _Draw, ambient: float, seed: tuple[int, int]) -> Array | float:
    """What the survey gains over the pilot by being wider, as a factor on the error of each frame."""
    if shoot.share == 1 or (cut := halved(shoot)) is None:
        return 1.0
    return edge_relief(whole.error.sum(axis=0), _deblended(cut, ambient, seed).error.sum(axis=0), shoot.share)


def _loudest_line(blending: Blending, live: Array, *cubes: Array) -> Sections:
    """Along the longer axis of a grid."""
    if len(blending.grid_shape) == 2 and blending.grid_shape[0] > blending.grid_shape[1]:
        live, cubes = live.swapaxes(-1, -2), tuple(cube.swapaxes(-2, -3) for cube in cubes)
    loudness = np.sum(np.abs(cubes[0]).max(axis=-1), axis=-1, where=live)
    line = np.unravel_index(loudness.argmax(), loudness.shape) if loudness.ndim else ()
    return Sections(*(cube[line][live[line]] for cube in cubes))


def _without_pauses(times: Array, longest: float) -> Array:
    """The same overlaps in a shorter record."""
    order = np.argsort(times, kind="stable")
    return np.cumsum(np.diff(times[order], prepend=times.min()).clip(max=longest))[np.argsort(order)]


def _ambient_noise(shape: tuple[int, ...], traces: Array, dt: float, rng: np.random.Generator) -> Array:
    """Of RMS 1, in the band of the traces."""
    power = np.square(np.abs(fft.rfft(traces[:: len(traces) // 64 + 1] / np.abs(traces).max()))).sum(axis=0)
    hertz = fft.rfftfreq(traces.shape[-1], dt)
    frequency = max(float(power @ hertz / (power.sum() or 1)), hertz[1])
    padded = (*shape[:-1], fft.next_fast_len(shape[-1], real=True))
    return coloured_noise(padded, dt, frequency, rng)[..., : shape[-1]]
