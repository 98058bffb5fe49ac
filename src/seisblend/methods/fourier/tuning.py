"""The default's constants. In brackets is the most that any survey or case loses without each, in dB.

`python -m benchmarks.default.constants` measures that. "Clean" is its worst of 24 noise-free gathers, on
which a wrong turn shows as tens of dB. Those of loudness and balancing are in `methods/weights/`.
"""

from typing import NamedTuple

# ---- The step

CARRY = 0.97  # [7.1] Under 1, so that what no shot can fit does not pile up for ever
MOMENTUM = 0.4  # [2.3; clean 19]
MOMENTUM_A_FOLD = 0.025  # [0.05, by which two cases would miss their floors]

# ---- The schedule


class Effort(NamedTuple):
    pace: float  # steps, relative to the default's
    depth: float  # where the even fall ends, relative to the typical crosstalk
    averaged: float = 0.0  # the last share of the iterations, whose mean is the answer


EFFORTS = {"fast": Effort(0.65, 0.25), "default": Effort(1.0, 0.25), "best": Effort(5.0, 0.2, 0.4)}


class Pace(NamedTuple):
    steps: float  # for each unit of fold [a third fewer: 2.8; clean 23]
    first: float  # the first level, relative to the loudest crosstalk [half: 1.9]
    error_left: float  # by the filter, relative to its level [equal shares: 1.8]


# A window on a line holds few shots, so crosstalk more often lines up in it by chance.
PACES = {"line": Pace(4.3, 1.0, 0.2), "grid": Pace(3.3, 0.7, 0.4), "joined": Pace(7.5, 0.45, 0.4)}
FOLDS = 1.5, 12  # [0] They bound the iterations, and the momentum
DENOISING_PACE = 1.5  # [0.8]
CLOSING, CLOSING_FALL = 0.25, 0.2  # steps, for each of the descent [0.9]; their whole fall [0.4]
NEAR, FURTHER = 1.3, 3  # levels, times √fold; the most steps to add for each planned [0.8; clean 7]
WITHHELD, FEWEST_WITHHELD, STRETCH = 0.007, 12, 12  # of the record; stretches; samples in each
QUIETEST = 0.6  # the share of the record to withhold from [2.7]

# ---- The garrote

# Traces, by the number of (receiver, shot) axes; and those that a run tries on joined receivers [1.0].
WINDOWS = {(0, 1): (32,), (0, 2): (16, 16), (1, 1): (16, 16), (1, 2): (8, 16, 16), (2, 1): (8, 8, 16)}
JOINED_WINDOWS: dict[int, list[tuple[int, ...]]] = {1: [(16, 16), (32, 32), (8, 32)], 2: [(8, 16, 16)]}
PERIODS = {1: 7, 2: 5}  # dominant ones in a window, for one spatial axis and for more [6 for all: 0.4]
SHORTEST = 32  # samples, where a period is so short that the band is full [2.4]
OTHER_SHAPES = [(1, 0.5), (1, 2), (0.5, 1)]  # of a line's window, in traces and samples [0.3]

# Each shot's own gain and delay [2.8].
VARY_BELOW = 6.0  # times the typical crosstalk: above that the estimate is too rough [4.1]
SIGNIFICANT = 0.75  # thresholds that they must pass, for each unit of fold [2.8]
LOUD = 4e5  # squared thresholds: in a stretch with more energy the filter keeps them anyway [2.7]

# ---- Bands

# The share of the weak arrivals' power that the high band may hold; or so many times the loud ones' share.
WEAK_ABOVE, WEAK_FOR_LOUD = 0.0007, 0.02
LINE_HEADROOM = 1.4  # of the low band, as the shortest window would else be too long for a line [1.4]
LEAST_SAVING, SHORTEST_TRACE = 1.6, 384  # times fewer samples in a trace; the fewest, as its ends ring
BLURRED = 0.02  # of the record, that the filter may spoil beside gaps
HARMLESS = 0.35  # the high band's crosstalk, relative to what is left in the low band [never iterating: 11]
HIGH_PACE, HIGH_FALL = 0.5, 0.03  # its steps, relative to the default's; the least that its level falls

# ---- Positions

# The scan for moveout [19].
VELOCITIES = 4000, 2900, 2300, 1900, 1550, 1000, 600, 350  # m/s [every other one: 11]
SCAN_GAIN = 0.015  # of the cost without moveout, for a pick to count [1.9]
SCAN_BAND = 8  # the strongest frequencies, which are enough [half: 2.3]

SMOOTH = 5.0  # cells: a slower departure from the grid is only a bend in it [0.6]
FARTHEST = 1.2  # cells: a shot beyond that was put in its cell for lack of room [8.5]
LEAST_STAGGER = 0.04  # cells, RMS, that are worth the time to align [never: 3.5]
LEAST_SCATTER = 0.12  # cells, RMS, from which it pays to interpolate [never: 12; always: 11]
SHORTEST_LINE = 20  # receiver intervals, for windows of constant offset [never: 0.9]

# ---- Joined receivers

# One is solved alone if its loud stretches stand out of its quiet ones by so many dB less than its
# neighbours' do, and by under this share of theirs [clean 18].
NOISIER, CONTRAST = 10.0, 0.6
