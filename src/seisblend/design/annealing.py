"""Fast simulated annealing of firing times on a pilot gather (Cheng, 2017, section 4.4.2)."""

import dataclasses
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, count, positive
from seisblend.design.optimiser import Progress, check_freedom
from seisblend.design.pilot import Pilot
from seisblend.design.request import generator
from seisblend.design.schedule import Schedule
from seisblend.errors import InputError

_FIRST_TEMPERATURE = 0.01  # as a share of the present error energy
_FIRST_SCALE = 0.02  # of the Cauchy steps, as a share of the largest step
_LAST_SHARE = 0.05  # of the first temperature, by default


class Annealed(NamedTuple):
    """The best schedule found, and the present one's SNR in dB: at the start and after each iteration."""

    schedule: Schedule
    quality: Array


def anneal(
    schedule: Schedule,
    pilot: Pilot,
    *,
    iterations: int = 300,
    step: float = 0.5,
    cooling: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Annealed:
    """Lower the deblending error on `pilot` by moving firing times within the schedule's limits.

    Each iteration moves all times by Cauchy steps that shrink with the temperature, deblends once, and
    keeps the move by the Metropolis rule.

    Args:
        schedule: The times to start from, and their limits.
        pilot: The gather that is blended and deblended.
        iterations: Each deblends the pilot once.
        step: The most seconds that a shot moves in one iteration.
        cooling: The temperature's factor from one iteration to the next. Default: down to 5% over the run.
        seed: Picks the moves.
        progress: Called with (iterations done, iterations in all).

    Returns:
        The best schedule, and the SNR in dB at the start and after each iteration.

    Raises:
        InputError: The limits let no shot move, or the pilot does not fit the schedule.

    References:
        J. Cheng, *Gradient projection methods with applications to simultaneous source seismic data
        processing*, PhD thesis, University of Alberta, 2017, section 4.4.
    """
    iterations, rng = count(iterations, "iterations"), generator(seed)
    largest = max(positive(step, "step") / schedule.dt, 1)
    cooling = _LAST_SHARE ** (1 / iterations) if cooling is None else positive(cooling, "cooling")
    if cooling > 1:
        raise InputError(f"cooling is {cooling:g}. Give a factor above 0 and at most 1.")
    check_freedom(schedule)
    sets = schedule.limits.alternate_shots(schedule.onsets)
    present = best = schedule
    history = [pilot.quality(schedule)]
    for k in range(iterations):
        share = cooling**k
        trial = _perturbed(present, sets, largest, _FIRST_SCALE * share, rng)
        found = pilot.quality(trial)
        rise = 10 ** ((history[-1] - found) / 10) - 1  # of the error energy, as a share of it
        accepted = rise < rng.exponential(_FIRST_TEMPERATURE * share)
        present = trial if accepted else present
        best = trial if found > max(history) else best
        history.append(found if accepted else history[-1])
        if progress is not None:
            progress(k + 1, iterations)
    return Annealed(schedule._moved(best.onsets, "annealed"), np.array(history))


def _perturbed(
    schedule: Schedule, sets: tuple[Array, Array], largest: float, scale: float, rng: np.random.Generator
) -> Schedule:
    onsets = schedule.onsets.copy()
    for shots in sets:
        steps = rng.uniform(-1, 1, len(shots)) * np.tan(rng.uniform(0, np.pi / 2, len(shots)))
        steps = np.round(largest * np.clip(scale * steps, -1, 1))
        onsets[shots] += np.clip(steps, *schedule.limits.room(onsets, shots))
    return dataclasses.replace(schedule, onsets=onsets)
