"""What is known of one receiver before and after its samples are read."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.gathers.frame import Frame


@dataclass(frozen=True, eq=False)
class Listing:
    """A receiver's output traces, by rising shot."""

    shots: Array  # indices into the survey's shots
    slots: Array  # places in the output
    _: KW_ONLY
    receiver: int = 0
    positions: Array | None = None  # (shots, 3): a towed receiver's x, y and depth, by the navigation

    def only(self, shots: Array) -> Self:
        """Those of the given shots."""
        kept = np.isin(self.shots, shots)
        positions = None if self.positions is None else self.positions[kept]
        return replace(self, shots=self.shots[kept], slots=self.slots[kept], positions=positions)

    def placed(self, receiver: int, slots: Array, positions: Array | None) -> Self:
        return replace(self, receiver=receiver, slots=slots, positions=positions)


class Record(NamedTuple):
    """A receiver's samples on a frame's clock."""

    samples: Array
    live: Array
    faults: Counter[str]
    blank: Array  # for each listed shot: its trace is dead or missing


class Recording(ABC):
    """A receiver's samples and headers as they were read."""

    listing: Listing

    @abstractmethod
    def record(self, frame: Frame) -> Record:
        """The continuous record."""

    @abstractmethod
    def traces(self, frame: Frame) -> Array:
        """A trace for each listed shot, as the input has it."""

    def lateness(self) -> Array | None:
        """Samples after the frame's lead at which each listed shot's trace begins; None if all are zero."""
        return None

    @abstractmethod
    def headers(self) -> tuple[Array, Array]:
        """A raw header for each listed shot, and the shot that it was taken from; −1 for none."""


class Part(NamedTuple):
    """One receiver's share of an output."""

    recording: Recording
    traces: Array | None  # one for each listed shot; None if its gather failed
    blank: Array  # which of them had no data


class Reader(ABC):
    """Reads one kind of delivery. Small, so that it can be sent to a worker."""

    @abstractmethod
    def on_grid(self, listing: Listing) -> Array:
        """Rising times at which this receiver took a sample."""

    @abstractmethod
    def read(self, listings: Sequence[Listing], frames: Sequence[Frame]) -> list[Recording]:
        """What these receivers need, in as few reads as may be."""


class Index(ABC):
    """Where every receiver's samples are in the input, and where its traces go in the output."""

    n_output: int
    passed: Array  # traces that are copied unchanged, to the same places

    @abstractmethod
    def listing(self, receiver: int) -> Listing: ...

    @abstractmethod
    def counts(self) -> Array:
        """How many output traces each receiver has."""

    @abstractmethod
    def arrays(self) -> Iterable[Array]:
        """All that it holds, for a fingerprint."""
