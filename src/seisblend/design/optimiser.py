"""Improve a schedule without data, by simulated annealing of `design.cost`."""

from collections.abc import Callable

import numpy as np

from seisblend.arrays import count
from seisblend.design.cost import USUAL_BAND, Band, cost_tables, timeline
from seisblend.design.measures import blending_fold
from seisblend.design.request import generator
from seisblend.design.schedule import Schedule
from seisblend.errors import InputError
from seisblend.kernels.interference import Cost, shift_shots, total_cost, trade_shots

Progress = Callable[[float, float], None]
"""`progress(done, total)` is called as the work goes on."""

_HOT, _COLD = 0.2, 0.002  # temperatures, as shares of one shot's cost
_STEP = 0.05  # seconds: the scale of the Cauchy steps
_FEWEST_SWEEPS, _MOST_SWEEPS = 20, 150
_WORK = 1.5e9  # terms of the cost that a run of the default length looks at, at most


def optimise(
    schedule: Schedule,
    *,
    band: Band = USUAL_BAND,
    sweeps: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Schedule:
    """A schedule within the same limits and with a lower `schedule_cost`. It needs no data.

    Args:
        schedule: The times to start from, and their limits.
        band: The source's lowest and highest useful frequency in Hz.
        sweeps: How often each shot tries a move. Default: 150, and fewer for a large survey.
        seed: Picks the moves.
        progress: Called with (sweeps done, sweeps in all).

    Returns:
        The better schedule, or the given one if none was found.

    Raises:
        InputError: The limits let no shot move, or the band is out of range.
    """
    cost, limits, rng = cost_tables(schedule, band), schedule.limits, generator(seed)
    sweeps = _usual_sweeps(schedule, cost) if sweeps is None else count(sweeps, "sweeps")
    if limits.pool == 1:
        check_freedom(schedule)
    given_cost = total_cost(cost, timeline(schedule.onsets))
    # Moves of single shots are slow to undo a long drift, so the search starts from the regular times.
    line = timeline(schedule.nominal)
    slots, shots = np.arange(len(line.onsets)), line.order.copy()
    state = (cost, line, tuple(limits), slots, shots)
    for sweep, heat in enumerate(np.geomspace(_HOT, _COLD, sweeps), 1):
        temperature = heat * abs(given_cost) / len(shots)
        steps = np.round(rng.standard_cauchy(len(shots)) * max(_STEP / schedule.dt, 1))
        shift_shots(*state, steps, rng.exponential(temperature, len(shots)))
        if limits.pool > 1:
            partners = shots - shots % limits.pool + rng.integers(limits.pool, size=len(shots))
            trade_shots(*state, partners, rng.exponential(temperature, len(shots)))
        if progress is not None:
            progress(sweep, sweeps)
    return (
        schedule._moved(line.onsets, "optimised", slots) if total_cost(cost, line) < given_cost else schedule
    )


def check_freedom(schedule: Schedule) -> None:
    """Refuse a schedule whose limits let no shot move."""
    if not schedule.limits.allow_moves(schedule.onsets):
        raise InputError(
            f"No shot of this schedule ({schedule.pattern}) may move. Allow a larger dither or delay, or a "
            "shorter recharge time."
        )


def _usual_sweeps(schedule: Schedule, cost: Cost) -> int:
    moves = schedule.n_shots * (3 if schedule.limits.pool > 1 else 1)
    terms = 2 * moves * max(cost.neighbours.shape[1], 1) * (blending_fold(schedule).mean + 2) ** 2
    return int(np.clip(_WORK / terms, _FEWEST_SWEEPS, _MOST_SWEEPS))
