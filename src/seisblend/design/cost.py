"""How hard a schedule makes the shots to separate, judged from the times and the source's band alone.

    cost = Σ overlap(lag)  +  Σ nearness · nearness · strength · strength · likeness(lag − other lag)

The first sum runs over pairs of shots that overlap. A trace is loudest early on, so a short lag puts loud
on loud; this term spreads the shots out and evens the fold. The second runs over two such pairs whose shots
are neighbours. If their lags are alike, the interference lines up from trace to trace and passes for
signal; this term makes the lags differ. Alone, the first would give a regular interval.
"""

import math

import numpy as np

from seisblend.arrays import Array, real_array
from seisblend.design.measures import blending_fold
from seisblend.design.schedule import Schedule
from seisblend.errors import InputError
from seisblend.kernels.interference import Cost, Timeline, total_cost

Band = tuple[float, float]
USUAL_BAND = (8.0, 60.0)  # Hz

# Chosen by trial on field and synthetic gathers.
_LINE_RADIUS, _GRID_RADIUS = 8, 2  # shots that count as neighbours
_DECAY = 0.1  # of the record length: a trace's energy falls to 1/e
_STRENGTH_POWER = 0.2  # strength = overlap to this power: quiet interference must not line up either
_DIP = 0.15  # the spread of dips, in cycles of the highest frequency from one shot to the next
_PULSE, _PULSE_WEIGHT = 0.25, 15.0  # cycles
_PHASE_WEIGHT = 20.0
_TRAIN, _TRAIN_WEIGHT = 0.05, 4.0  # of the record length


def schedule_cost(schedule: Schedule, *, band: Band = USUAL_BAND) -> float:
    """What `optimise` lowers, for each shot. It compares schedules of one survey, ratio and band (Hz).

    Args:
        schedule: The firing times.
        band: The source's lowest and highest useful frequency in Hz.

    Returns:
        The cost, which has no unit. Lower is better.

    Raises:
        InputError: The band is out of range.
    """
    return total_cost(cost_tables(schedule, band), timeline(schedule.onsets)) / schedule.n_shots


def timeline(onsets: Array) -> Timeline:
    """A copy of `onsets` that the kernels can keep in order of time."""
    order = np.argsort(onsets, kind="stable")
    return Timeline(onsets.copy(), order[: np.count_nonzero(~np.isnan(onsets))].copy(), np.argsort(order))


def cost_tables(schedule: Schedule, band: Band) -> Cost:
    """The factors of the cost, tabulated for the kernels."""
    band, grid = checked_band(band, schedule.dt), schedule.shape[schedule.source_axis :]
    radius = _GRID_RADIUS if len(grid) == 2 and min(grid) > 1 else _LINE_RADIUS
    lag = np.linspace(0, 1, schedule.n_samples + 1)
    overlap = np.exp(-lag / _DECAY) * (1 - lag)
    nearness = np.cos(np.linspace(0, np.pi / 2, radius + 2)) ** 2
    nearness[[0, -1]] = 0
    steps, distances = _steps(grid, radius)
    # The second sum grows with the neighbours and with the square of the fold, and the first with the fold.
    scale = (np.square(nearness[distances]).sum() or 1) * blending_fold(schedule).mean
    likeness = _likeness(schedule, band, len(nearness)) / scale
    return Cost(overlap, overlap**_STRENGTH_POWER, likeness, nearness, *_places(schedule, steps, radius))


def checked_band(band: Band, dt: float) -> Band:
    """`band`, from no lower than 1 Hz to no higher than the Nyquist frequency."""
    ends = real_array(band, "band")
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1]:
        raise InputError(
            f"band is {band!r}. Give the source's lowest and highest frequency in Hz, as in 8,60."
        )
    if ends[0] >= 0.5 / dt:
        raise InputError(
            f"The band starts at {ends[0]:g} Hz, above the Nyquist frequency of {0.5 / dt:g} Hz. Give a "
            "lower band or a smaller dt."
        )
    high = min(float(ends[1]), 0.5 / dt)
    return max(float(ends[0]), min(1.0, high / 2)), high


def _likeness(schedule: Schedule, band: Band, n_distances: int) -> Array:
    """[distance in shots, difference of lags in samples]: how far two interferers look like one event.

    They can agree in phase, in their pulses, or just in their trains of loud arrivals. The first part is
    negative in anti-phase, where the noise goes to wavenumbers that hold no signal. Each octave counts
    alike, which favours the low frequencies. With distance, the unknown dip blurs the first two parts.
    """
    train = _TRAIN * schedule.n_samples * schedule.dt
    width = min(math.ceil(max(2.5 * train, 1.5 / band[0]) / schedule.dt), schedule.n_samples)
    seconds = np.arange(width + 1) * schedule.dt
    hertz = np.geomspace(*band, 32)[:, None, None]
    cycles, blur = hertz * seconds, hertz / band[1] * _DIP * np.arange(n_distances)[:, None]
    phase = np.cos(2 * np.pi * cycles) * _bell(cycles) * _bell(2 * np.pi * blur)
    pulse = _bell(cycles / np.hypot(_PULSE, blur)) * _PULSE / np.hypot(_PULSE, blur)
    return (_PHASE_WEIGHT * phase + _PULSE_WEIGHT * pulse).mean(axis=0) + _TRAIN_WEIGHT * _bell(
        seconds / train
    )


def _bell(x: Array) -> Array:
    return np.exp(-0.5 * x**2)


def _steps(grid: tuple[int, ...], radius: int) -> tuple[Array, Array]:
    """The (rows, columns) from a shot to each of its neighbours, and their distances."""
    steps = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1)
    distances = np.round(np.hypot(*steps)).astype(int)
    near = (distances > 0) & (distances <= radius) & (np.abs(steps.T) < (1, *grid)[-2:]).all(axis=1)
    return steps[:, near], distances[near]


def _places(schedule: Schedule, steps: Array, radius: int) -> tuple[Array, Array, Array]:
    """Each shot's row and column, and its fired neighbours. Empty rows keep the sources apart."""
    n_rows, n_columns = (1, *schedule.shape[schedule.source_axis :])[-2:]
    shots = np.arange(len(schedule.onsets))
    row, column = np.divmod(shots, n_columns)
    row += row // n_rows * (radius + 1)
    cells = np.full(
        (row.max() + 1 + radius, n_columns + radius), -1, np.int32
    )  # negative indices hit the rim
    cells[row, column] = np.where(np.isnan(schedule.onsets), -1, shots)
    return row, column, cells[row[:, None] + steps[0], column[:, None] + steps[1]]
