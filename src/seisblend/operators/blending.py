"""Blending: from shots to the record that a receiver makes of them."""

import copy
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, count, finite_array, positive, real_array
from seisblend.errors import InputError
from seisblend.labels import Labels, is_labelled, label_record, label_shots, labels_of
from seisblend.operators.linear import Operator
from seisblend.operators.placement import TAPS, Placement, interpolators

_LONGEST_RECORD = 2**31


class Firings(NamedTuple):
    """Every firing of a blending, in order of time."""

    shot: Array  # flat index into `times`
    position: Array  # samples after the record's start; float64
    amplitude: Array


class Blending(Operator):
    r"""The blending operator: from shots to the continuous record, for any firing scheme.

    $$
    \mathrm{record}(t) = \sum_k a_k \, (s_k * \mathrm{shot}_k)(t - t_k)
    $$

    Args:
        times: Firing times in seconds, on any clock: (shots,) for a line or (inline, crossline) for a
            grid. NaN marks a shot that was not fired. Times between samples are honoured.
        n_samples: Samples in one shot's trace.
        dt: Sample interval in seconds.
        amplitudes: Each shot's strength or polarity aₖ; broadcasts to the shape of `times`.
        signatures: Each shot's source signature sₖ, such as a sweep: (*times.shape, samples), or
            (samples,) for one that all shots share.
        repeats: Further firing times of the same shots: (n, *times.shape), NaN where there is none.
        source_axis: The first axis of `times` counts sources, each coherent in its own gather. Pad
            the shorter ones with NaN.
        start: Time of the record's first sample. Default: the earliest firing.
        n_record: Samples in the record. Default: up to the end of the last shot.

    Raises:
        InputError: A shape does not fit `times`, no shot is fired, or the times span too long a record.
    """

    def __init__(
        self,
        times: ArrayLike,
        n_samples: int,
        dt: float,
        *,
        amplitudes: ArrayLike | None = None,
        signatures: ArrayLike | None = None,
        repeats: ArrayLike | None = None,
        source_axis: bool = False,
        start: float | None = None,
        n_record: int | None = None,
    ) -> None:
        given = real_array(times, "times")
        self.times = _frozen(given)
        self.n_samples = count(n_samples, "n_samples")
        self.dt = positive(dt, "dt")
        self.source_axis = source_axis
        if given.ndim - source_axis not in (1, 2):
            raise InputError(
                f"times has shape {given.shape}. Give (shots,) or (inline, crossline); "
                "with source_axis=True, an axis of sources comes before these."
            )
        names = ("source",) * source_axis + (
            ("shot",) if len(self.grid_shape) == 1 else ("inline", "crossline")
        )
        self.labels = labels_of(times) if is_labelled(times) else Labels(names, {})
        self.amplitudes = _frozen(
            _per_shot(1.0 if amplitudes is None else amplitudes, "amplitudes", given.shape)
        )
        self.signatures = None if signatures is None else _signatures(signatures, given.shape)
        self.repeats = None if repeats is None else _repeats(repeats, given.shape)
        self._trace_length = self.n_samples + (
            0 if self.signatures is None else self.signatures.shape[-1] - 1
        )

        shot, seconds = _list_firings(self.times, self.repeats)
        self.start = float(seconds[0] if start is None else finite_array(start, "start"))
        position = (seconds - self.start) / self.dt
        # Rounding in the clock must not push a firing off its sample.
        rounding = 2 * float(np.spacing(given.dtype.type(np.abs(seconds).max()))) / self.dt
        whole = np.abs(position - np.round(position)) <= np.clip(rounding, 1e-6, 1e-2)
        position[whole] = np.round(position[whole])
        self.firings = Firings(shot, position, self.amplitudes.ravel()[shot])
        self.n_record = (
            math.ceil(position[-1]) + self._trace_length if n_record is None else count(n_record, "n_record")
        )
        if not 0 < self.n_record <= _LONGEST_RECORD:
            raise InputError(
                f"The firing times run from {seconds[0]:.3f} to {seconds[-1]:.3f} s, which from start="
                f"{self.start:.3f} makes a record of {self.n_record} samples. Check their unit and look "
                f"for a mistyped time; a record holds 1 to {_LONGEST_RECORD} samples."
            )
        self.model_shape = (*given.shape, self.n_samples)
        self.data_shape = (self.n_record,)
        self._whole = whole
        self._spectra: dict[tuple[int, np.dtype], Array] = {}  # of the signatures, by length and precision
        self._onset, self._taps = interpolators(position, whole)
        self._taps *= self.firings.amplitude[:, None]
        self._placements: dict[bool, Placement] = {}

    @property
    def grid_shape(self) -> Shape:
        """The shot axes along which a gather is coherent: those of `times`, less the source axis."""
        return self.times.shape[self.source_axis :]

    def blend(self, shots: ArrayLike) -> Array:
        """Sum the shots into a continuous record.

        Args:
            shots: (*receivers, *times.shape, n_samples).

        Returns:
            (*receivers, n_record), in the shots' unit.

        Raises:
            InputError: The shape is wrong, or a sample is not finite.
        """
        return label_record(self.forward(finite_array(shots, "shots")), shots, self.start, self.dt)

    def pseudo_deblend(self, record: ArrayLike) -> Array:
        """Cut each shot's time window out of the record: the exact adjoint of `blend`.

        Args:
            record: (*receivers, n_record).

        Returns:
            (*receivers, *times.shape, n_samples), in the record's unit.

        Raises:
            InputError: The length is wrong, or a sample is not finite.
        """
        return label_shots(self.adjoint(finite_array(record, "record")), record, self.labels, self.dt)

    def forward(self, model: Array) -> Array:
        model = real_array(model, "shots")
        receivers = _leading_axes(model, self.model_shape, "shots", "*times.shape, n_samples")
        record = np.empty((*receivers, self.n_record), model.dtype)
        self.forward_into(model, record)
        return record

    def adjoint(self, data: Array) -> Array:
        data = real_array(data, "record")
        shots = np.zeros(self.receiver_shape(data) + self.model_shape, data.dtype)
        self.add_adjoint(data, shots)
        return shots

    def forward_into(self, model: Array, out: Array) -> None:
        traces = model if self.signatures is None else self._signed(model)
        gathers = np.ascontiguousarray(traces, out.dtype).reshape(-1, self.times.size, self._trace_length)
        self._placement(out).spread(gathers, out.reshape(len(gathers), self.n_record))

    def add_adjoint(self, data: Array, out: Array) -> None:
        records = np.ascontiguousarray(data, out.dtype).reshape(-1, self.n_record)
        traces = (
            out if self.signatures is None else np.zeros((*out.shape[:-1], self._trace_length), out.dtype)
        )
        self._placement(out).collect(records, traces.reshape(len(records), self.times.size, -1))
        if self.signatures is not None:
            out += self._unsigned(traces)

    def add_shares(self, residual: Array, claims: Array, block: int, out: Array) -> None:
        """Deal `residual` out among the shots that overlap at each sample, in proportion to their `claims`.

        With equal ones this is out += BᴴW residual, for W = `weights()`. Signatures smear each sample
        over many, so shots that have them always share equally.

        Args:
            residual: (*receivers, n_record), float32.
            claims: The shots' error variances: (*receivers, *times.shape, nodes), float32 and positive.
                Node j is at sample j · block, and the last lies beyond the last sample.
            block: Samples from one node to the next.
            out: Contiguous float32 shots, to add to.
        """
        if self.signatures is not None:
            return self.add_adjoint(residual * self.weights(), out)
        records = np.ascontiguousarray(residual).reshape(-1, self.n_record)
        shape = (len(records), self.times.size, -1)
        self._placement(out).collect_shares(records, claims.reshape(shape), block, out.reshape(shape))

    def amend(self, residual: Array, model: Array) -> None:
        """Bring `model`'s residual up to date, if a callback has refitted this operator."""

    def firing_gains(self) -> Array:
        """The most by which each of `firings` raises its shot's power, through amplitude and signature."""
        return self._gains

    def widened(self, grid_shape: Shape) -> "Blending":
        """This blending on a larger grid, with unfired shots after the last along each axis."""
        shape = (*self.times.shape[: self.source_axis], *grid_shape)
        cells = np.arange(math.prod(shape)).reshape(shape)[tuple(map(slice, self.times.shape))]
        return self._rearranged(np.arange(self.times.size), cells.ravel(), shape)

    def narrowed(self, kept: tuple[Array, ...]) -> "Blending":
        """This blending with only the `kept` indices along each axis of `times`. They hold every firing."""
        cells = np.arange(self.times.size).reshape(self.times.shape)[np.ix_(*kept)]
        return self._rearranged(cells.ravel(), np.arange(cells.size), cells.shape)

    def _rearranged(self, old: Array, new: Array, shape: Shape) -> "Blending":
        """With the shots of the rising flat cells `old` in the cells `new` of another `shape`."""

        def moved(values: Array, empty: float) -> Array:
            trailing = values.shape[self.times.ndim :]
            placed = np.full((math.prod(shape), *trailing), empty)
            placed[new] = values.reshape(-1, *trailing)[old]
            return _frozen(placed.reshape(shape + trailing))

        other = self._copy()
        other.times, other.amplitudes = moved(self.times, np.nan), moved(self.amplitudes, 0.0)
        if self.repeats is not None:
            other.repeats = _frozen(np.array([moved(layer, np.nan) for layer in self.repeats]))
        if self.signatures is not None and self.signatures.ndim > 1:
            other.signatures = moved(self.signatures, 0.0)
        other.firings = self.firings._replace(shot=new[np.searchsorted(old, self.firings.shot)])
        other.model_shape, other._spectra = (*shape, self.n_samples), {}
        return other

    def windowed(self, before: int, after: int) -> "Blending":
        """This blending for traces that run from `before` samples ahead of each firing to `after` past it."""
        other, seconds = self._copy(), before * self.dt
        other.times = _frozen(self.times - seconds)
        other.repeats = None if self.repeats is None else _frozen(self.repeats - seconds)
        other.firings = self.firings._replace(position=self.firings.position - before)
        other._onset = self._onset - before
        other.n_samples, other.model_shape = before + after, (*self.times.shape, before + after)
        other._trace_length += other.n_samples - self.n_samples
        return other

    def lengthened(self, n_record: int) -> "Blending":
        """This blending into a record of `n_record` samples."""
        other = self._copy()
        other.n_record, other.data_shape = n_record, (n_record,)
        return other

    def receiver_shape(self, record: Array) -> Shape:
        """The leading axes of `record`, after checking its length."""
        return _leading_axes(record, self.data_shape, "record", "n_record")

    def fold(self) -> Array:
        """How many shots are live at each record sample."""
        lengths, (fold, _) = self._coverage(np.ones(len(self._onset)))
        return np.repeat(fold, lengths)

    def weights(self) -> Array:
        """Record weights W for which x + BᴴW(record − Bx) is a safe full step; float32.

        For plain shots on whole samples W is 1 / fold, and that step is the exact projection on the record.
        """
        lengths, (load, ringing) = self._coverage(self._loads)
        load = np.maximum(load, 0.25 * ringing)
        weights = np.divide(
            1, load, out=np.zeros(len(load), np.float32), where=load > 1e-9 * self._loads.max()
        )
        return np.repeat(weights, lengths)

    @cached_property
    def _gains(self) -> Array:
        gain = self.amplitudes.ravel() ** 2
        if self.signatures is not None:
            rows = self.signatures.reshape(-1, self.signatures.shape[-1])
            gain = gain * [np.abs(np.fft.rfft(row, 4 * len(row))).max() ** 2 for row in rows]
        return _frozen(gain[self.firings.shot])

    def _signed(self, shots: Array) -> Array:
        return self._filtered(shots, adjoint=False)[..., : self._trace_length]

    def _unsigned(self, traces: Array) -> Array:
        return self._filtered(traces, adjoint=True)[..., : self.n_samples]

    def _filtered(self, traces: Array, *, adjoint: bool) -> Array:
        from scipy import fft

        assert self.signatures is not None
        n = fft.next_fast_len(self._trace_length, real=True)
        if (key := (n, traces.dtype)) not in self._spectra:
            self._spectra[key] = fft.rfft(self.signatures.astype(traces.dtype), n)
        spectra = fft.rfft(traces, n)
        spectra *= self._spectra[key].conj() if adjoint else self._spectra[key]
        return fft.irfft(spectra, n, overwrite_x=True)

    @cached_property
    def _loads(self) -> Array:
        """`firing_gains`, each times the number of its shot's firings."""
        return self.firing_gains() * np.bincount(self.firings.shot)[self.firings.shot]

    def _coverage(self, values: Array) -> tuple[Array, Array]:
        """The lengths of the record's stretches, and on each two sums of the live firings' `values`.

        The second takes in the samples by which an interpolated trace rings on beyond its ends.
        """
        position, spills = self.firings.position, np.outer([0, TAPS // 2], ~self._whole)
        first = np.clip(np.floor(position) - spills, 0, self.n_record).astype(np.int64)
        last = np.clip(np.ceil(position) + self._trace_length + spills, 0, self.n_record).astype(np.int64)
        edges, none = np.concatenate([[0], *first, *last]), np.zeros(len(values))
        steps = np.block([[0, values, none, -values, none], [0, none, values, none, -values]])
        order = np.argsort(edges, kind="stable")
        return np.diff(edges[order], append=self.n_record), np.cumsum(steps[:, order], axis=1)

    def _placement(self, like: Array) -> Placement:
        if (single := like.dtype == np.float32) not in self._placements:
            taps = self._taps.astype(np.float32) if single else self._taps
            firings = *self.firings[:2], self._onset, self._whole, taps, self._loads
            self._placements[single] = Placement(*firings, repeated=self.repeats is not None)
        return self._placements[single]

    def _copy(self) -> "Blending":
        """One whose firings may be changed."""
        other = copy.copy(self)
        other._placements = {}
        return other

    def __repr__(self) -> str:
        n_firings = len(self._onset)
        return (
            f"Blending({' × '.join(map(str, self.times.shape))} shots, {n_firings} firings, "
            f"{self.n_samples} samples at {self.dt * 1e3:g} ms, record {self.n_record * self.dt:g} s, "
            f"mean blending fold {n_firings * self._trace_length / self.n_record:.2f})"
        )


def _frozen(array: Array) -> Array:
    own = np.array(array, dtype=np.float64)
    own.flags.writeable = False
    return own


def _per_shot(values: ArrayLike, name: str, shape: Shape) -> Array:
    array = finite_array(values, name)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"{name} has shape {array.shape}. Give one for each shot: {shape}.") from None


def _signatures(values: ArrayLike, shape: Shape) -> Array:
    array = finite_array(values, "signatures")
    if array.ndim == 0 or array.size == 0:
        raise InputError("signatures has no samples. Give (samples,) or (*times.shape, samples).")
    return _frozen(array if array.ndim == 1 else _per_shot(array, "signatures", (*shape, array.shape[-1])))


def _repeats(values: ArrayLike, shape: Shape) -> Array:
    array = real_array(values, "repeats")
    if shape not in (array.shape, array.shape[1:]):
        raise InputError(f"repeats has shape {array.shape}. Give (n, *times.shape), with times {shape}.")
    return _frozen(array.reshape(-1, *shape))


def _list_firings(times: Array, repeats: Array | None) -> tuple[Array, Array]:
    seconds = times.ravel() if repeats is None else np.concatenate([times.ravel(), repeats.ravel()])
    if np.isinf(seconds).any():
        shot = np.isinf(seconds).argmax() % times.size
        raise InputError(
            f"The firing time of shot {shot} is infinite. Use NaN for a shot that was not fired."
        )
    fired = np.flatnonzero(~np.isnan(seconds))
    if not len(fired):
        raise InputError("times has no fired shot: it is empty or all NaN. Give firing times in seconds.")
    fired = fired[np.argsort(seconds[fired], kind="stable")]
    return fired % times.size, seconds[fired]


def _leading_axes(array: Array, trailing: Shape, name: str, meaning: str) -> Shape:
    if array.shape[-len(trailing) :] != trailing:
        raise InputError(
            f"{name} has shape {array.shape}, but this blending needs it to end in ({meaning}) = "
            f"{trailing}. Put receivers first and time last, or build the Blending for this shape."
        )
    return array.shape[: -len(trailing)]
