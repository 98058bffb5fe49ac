"""What a method is, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from seisblend.arrays import Array, Shape, count
from seisblend.operators.blending import Blending
from seisblend.solvers.gradient import Callback, Filter, Solution, checked_output, projected_gradient

Part = tuple[slice | int, ...]  # the index of one source's gather in the shots


@dataclass(frozen=True)
class Problem:
    """One receiver's record, or those of receivers solved jointly: finite, not all zero, peak 1.

    The answer is (*receivers, *blending.model_shape).

    Attributes:
        record: (*receivers, n_record).
        blending: How the record was made.
        weights: For each sample of the record; zero where it is not live.
        spacing: Metres between shots on each shot axis, if known.
        callback: To be called with an `Iterate` after each iteration.
        source_xy: Metres, (*blending.times.shape, 2), if known.
        receiver_xy: In the same coordinates, if known.
        lead_in: Samples that each shot holds before its time zero.
    """

    record: Array
    blending: Blending
    weights: Array  # `blending.weights()`, and zero where the record is not live; broadcasts to `record`
    spacing: tuple[float, ...] | None  # metres, one for each axis of `blending.grid_shape`
    callback: Callback | None
    source_xy: Array | None = None  # metres, (*blending.times.shape, 2); may be NaN where no shot was fired
    receiver_xy: Array | None = None  # likewise; broadcasts to (*receivers, *blending.times.shape, 2)
    lead_in: int = 0  # samples of each trace that lie before time zero

    @property
    def gather_shape(self) -> Shape:
        """What a filter sees: (*receivers, *shot grid, samples) of one source."""
        return (*self.record.shape[:-1], *self.blending.grid_shape, self.blending.n_samples)

    @property
    def known(self) -> Array:
        """Which traces were fired and heard: (*receivers, *times.shape)."""
        heard = np.broadcast_to(self.weights.any(axis=-1), self.record.shape[:-1])
        return np.multiply.outer(heard, ~np.isnan(self.blending.times))

    def divided(self, scale: Array | float) -> "Problem":
        """With the record divided by one `scale`, or by (*receivers, 1). Its callback sees no change."""
        callback, axes = self.callback, (1,) * self.blending.times.ndim
        undo = np.reshape(scale, np.shape(scale) + axes).astype(np.float32)
        seen = callback and (lambda state: callback(state.mapped(lambda shots: shots * undo)))
        return replace(self, record=self.record / scale, callback=seen)

    def of_receiver(self, index: Shape) -> "Problem":
        """One of joined receivers alone, with no callback."""
        receivers, places = self.record.shape[:-1], self.receiver_xy
        if places is not None:
            places = np.broadcast_to(places, (*receivers, *self.blending.times.shape, 2))[index]
        weights = np.broadcast_to(self.weights, self.record.shape)[index]
        return replace(self, record=self.record[index], weights=weights, receiver_xy=places, callback=None)

    def combed(self) -> Array:
        """The pseudo-deblended shots."""
        return self.blending.adjoint(self.record)

    @property
    def sources(self) -> list[Part]:
        """The index of each source's gather in the shots."""
        receivers = (slice(None),) * (self.record.ndim - 1)
        return [(*receivers, *k) for k in np.ndindex(self.blending.times.shape[: self.blending.source_axis])]

    def each_source(self, filter: Filter | Sequence[Filter]) -> Filter:
        """`filter` applied to each source's gather in turn; or a list of filters, one for each source."""
        sources = self.sources
        filters = filter if isinstance(filter, Sequence) else [filter] * len(sources)
        if not self.blending.source_axis:
            return filters[0]

        def in_turn(shots: Array, progress: float) -> Array:
            for source, own in zip(sources, filters, strict=True):
                gather = np.ascontiguousarray(shots[source])
                shots[source] = checked_output(own(gather, progress), gather)
            return shots

        return in_turn

    def iterate(self, filter: Filter | Sequence[Filter], iterations: int, **options: Any) -> Solution:
        """Run the shared loop: by default with the exact projection as its step, and ending on it."""
        defaults: dict[str, Any] = {"weights": self.weights, "step": 1.0, "end_on_data": True}
        defaults["callback"] = self.callback
        return projected_gradient(
            self.blending,
            self.record,
            self.each_source(filter),
            iterations=iterations,
            **(defaults | options),
        )


class Method(ABC):
    """A recipe for deblending. Subclasses are frozen dataclasses whose fields are the parameters.

    Attributes:
        name: What `--method` and `by_name` call it.
    """

    name: ClassVar[str]
    denoise: bool = False  # whether the shots are meant to leave noise in the record
    chooses_lead_in: ClassVar[bool] = False  # whether it gets one from the data, if none is given
    can_denoise: ClassVar[bool] = False  # whether `denoise` is a parameter
    removes_bias: ClassVar[bool] = False  # whether the record's bias and drift are taken out for it
    copies_held: ClassVar[int] = 20  # its memory, in multiples of a gather's samples

    def joined_variants(self, n_shot_axes: int) -> list["Method"]:
        """Versions of this method for a run to try on joined receivers. None: it never joins them unasked."""
        return []

    def for_trial(self) -> "Method":
        """What stands in for this method in the trials by which a run makes its choices."""
        return self

    def check(self, gather_shape: Shape, blending: Blending, spacing: tuple[float, ...] | None) -> None:  # noqa: B027
        """Raise `InputError`, before any work, for a geometry that this method cannot use."""

    @abstractmethod
    def solve(self, problem: Problem) -> Solution:
        """Separate the shots of one problem."""


@dataclass(frozen=True)
class Custom(Method):
    """The shared loop around your own `filter(gather, progress) -> gather`.

    The gather is (*shot grid, samples), scaled so that the record peaks at 1; `progress` runs from 0 to 1.

    Args:
        filter: Returns the coherent part of a gather, in the same shape.
        iterations: How often it is applied.
        momentum: From 0 to below 1.

    Raises:
        InputError: A parameter is out of its range.
    """

    name: ClassVar[str] = "custom"
    filter: Filter
    iterations: int = 50
    momentum: float = 0.0

    def __post_init__(self) -> None:
        count(self.iterations, "iterations")

    def solve(self, problem: Problem) -> Solution:
        return problem.iterate(self.filter, self.iterations, momentum=self.momentum)
