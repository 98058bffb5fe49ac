"""The sums of a survey, as the report shows them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from seisblend.arrays import Array
from seisblend.qc.levels import Window
from seisblend.qc.views import View
from seisblend.stacks.tables import Table
from seisblend.stacks.velocity import Velocity


class RmsMap(NamedTuple):
    """Of one component. Each RMS is (3, points): of input, output and removed, and NaN without a trace."""

    component: str
    by_shot: Array
    receiver_xy: Array
    by_receiver: Array


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """Stacks, maps and summaries.

    Attributes:
        scanned: The `velocity` was not given.
        window: Of the RMS; None for whole traces.
        shot_rms: (2, shots): of the input and the output, over all the components.
    """

    stacks: Sequence[View]
    velocity: Velocity | None
    scanned: bool
    window: Window | None
    maps: Sequence[RmsMap]
    summaries: dict[str, Table]
    shot_rms: Array
