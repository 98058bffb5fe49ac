from typing import NamedTuple


class Effort(NamedTuple):
    pace: float
    depth: float
    averaged: float = 0.0


class Pace(NamedTuple):
    steps: float
    first: float
    error_left: float


EFFORTS = {"fast": Effort(0.65, 0.25), "default": Effort(1.0, 0.25), "best": Effort(5.0, 0.2, 0.4)}
CARRY = 0.95
MOMENTUM, MOMENTUM_A_FOLD = 0.4, 0.025
PACES = {"line": Pace(4.3, 1.0, 0.2), "grid": Pace(3.3, 0.7, 0.4), "joined": Pace(7.0, 0.45, 0.4)}
FOLDS = 1.5, 12
CLOSING, CLOSING_FALL = 0.25, 0.2
NEAR = 1.3
FURTHER = 3
DENOISING_PACE = 1.5
FEWEST_WITHHELD = 12
WITHHELD, STRETCH, QUIETEST = 0.007, 12, 0.6
WINDOWS = {(0, 1): (32,), (0, 2): (16, 16), (1, 1): (16, 16), (1, 2): (8, 16, 16), (2, 1): (8, 8, 16)}
JOINED_WINDOWS: dict[int, list[tuple[int, ...]]] = {1: [(16, 16), (32, 32), (8, 32)], 2: [(8, 16, 16)]}
PERIODS = {1: 7, 2: 5}
OTHER_SHAPES = [(1, 0.5), (1, 2), (0.5, 1)]
VARY_BELOW = 6.0
SIGNIFICANT = 0.75
LOUD = 4e5
SMOOTH, FARTHEST = 5.0, 1.2
LEAST_SCATTER, LEAST_STAGGER = 0.12, 0.04
STILL, SHORTEST_LINE = 0.3, 20
VELOCITIES = 4000, 2900, 2300, 1900, 1550, 1000, 600, 350
SCAN_FLOOR, SCAN_GAIN, SCAN_BAND = 0.05, 0.015, 8
NOISIER = 10.0
CONTRAST = 0.6
