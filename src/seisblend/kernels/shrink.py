"""Windowed Fourier shrinkage of a gather with up to three spatial axes.

The eight lanes of every vector are eight successive time windows, a *group*. A group takes three stages:

1. FORWARD: each trace's windows go to frequency, once for all the spatial windows that hold the trace.
2. SHRINK: each frequency's *plane* of traces is windowed, transformed, shrunk and put back, one axis
   inside the other, so that outer transforms are shared too.
3. BACKWARD: each trace returns to time and is added to the output.

A time window of 2h real samples is folded into h complex ones, (x[j] − i x[j + h]) exp(−πi j / 2h), whose
FFT holds every frequency, half a bin off the usual ones, exactly once.
"""

from typing import NamedTuple

from seisblend.arrays import Array
from seisblend.kernels.fft import analyse, synthesise
from seisblend.kernels.jit import bare_kernel, pasted
from seisblend.kernels.lanes import LANES, POINT, larger, largest, load, splat, store, transpose

FORWARD, SHRINK, BACKWARD = 1, 2, 4
TIME = 3  # the row of `Plan`'s tables after those of the spatial axes
LENGTH, SIZE, STRIDE, TILE, SUMS = range(5)  # the columns of `Plan.axes`


class Plan(NamedTuple):
    """Tables for one shape and window. Offsets count float32 values of the work array."""

    axes: Array  # (4, 5): an unused axis has length and size 1; TILE and SUMS are offsets into a scratch area
    places: Array  # (4, n): the offset of each position along an axis, repeated periodically
    tapers: Array  # (4, n)
    folding: Array  # (4, h): the real 2 × 2 matrix that tapers and folds samples j and j + h
    gains: Array  # (3,): the most that the transforms from an axis inwards can raise a squared magnitude


@pasted
def _clear(work: Array, first: int, length: int) -> None:
    for i in range(first, first + length, LANES):
        store(work, i, splat(0))


@pasted
def _copy(source: Array, first: int, target: Array, at: int, length: int) -> None:
    vectors = max(length, 0) // LANES * LANES
    for i in range(0, vectors, LANES):
        store(target, at + i, load(source, first + i))
    for i in range(vectors, length):
        target[at + i] = source[first + i]


@pasted
def _to_frequency(trace: Array, start: int, work: Array, scratch: int, target: int, plan: Plan) -> None:
    h, folding = plan.axes[TIME, SIZE], plan.folding
    tile, block = scratch + plan.axes[TIME, TILE], scratch + plan.axes[TIME, SUMS]
    source, span = trace, (LANES + 1) * h
    if start < 0 or start + span > len(trace):
        line = block + LANES * POINT
        _clear(work, line, span)
        first = max(start, 0)
        _copy(trace, first, work, line + first - start, min(start + span, len(trace)) - first)
        source, start = work, line
    for j in range(0, h, LANES):
        a, b, c, d = (
            load(folding, j),
            load(folding, h + j),
            load(folding, 2 * h + j),
            load(folding, 3 * h + j),
        )
        for lane in range(LANES):
            early, late = load(source, start + lane * h + j), load(source, start + lane * h + h + j)
            store(work, block + lane * POINT, a * early + b * late)
            store(work, block + lane * POINT + LANES, c * early + d * late)
        transpose(work, block, POINT, tile + j * POINT, POINT)
        transpose(work, block + LANES, POINT, tile + j * POINT + LANES, POINT)
    analyse(work, h, tile, plan.places[TIME], plan.tapers[TIME], 0, target, plan.axes[TIME, STRIDE])


@pasted
def _to_time(trace: Array, start: int, work: Array, scratch: int, source: int, plan: Plan) -> None:
    h, folding = plan.axes[TIME, SIZE], plan.folding
    tile, block = scratch + plan.axes[TIME, TILE], scratch + plan.axes[TIME, SUMS]
    line, span = block + LANES * POINT, (LANES + 1) * h
    _clear(work, tile, h * POINT)
    synthesise(work, h, tile, plan.places[TIME], plan.tapers[TIME], 0, source, plan.axes[TIME, STRIDE])
    first, target, at = max(start, 0), trace, start
    overhangs = start < 0 or start + span > len(trace)
    if overhangs:
        target, at = work, line
        _clear(work, line, h)
        _copy(trace, first, work, line + first - start, min(start + h, len(trace)) - first)
    for j in range(0, h, LANES):
        a, b, c, d = (
            load(folding, j),
            load(folding, h + j),
            load(folding, 2 * h + j),
            load(folding, 3 * h + j),
        )
        transpose(work, tile + j * POINT, POINT, block, POINT)
        transpose(work, tile + j * POINT + LANES, POINT, block + LANES, POINT)
        late = load(target, at + j)  # the last half window of the group before
        for lane in range(LANES):
            real, imaginary = load(work, block + lane * POINT), load(work, block + lane * POINT + LANES)
            store(target, at + lane * h + j, a * real + c * imaginary + late)
            late = b * real + d * imaginary
        store(target, at + LANES * h + j, late)
    if overhangs:
        _copy(work, line + first - start, trace, first, min(start + span, len(trace)) - first)


@pasted
def _windows(work: Array, at: int, axis: int, plan: Plan, threshold: float) -> int:
    """How many windows along `axis` to visit: none if no coefficient can reach the threshold."""
    if plan.axes[axis, SIZE] == 1:
        return 1
    top = splat(0)
    for i in range(at, at + plan.axes[axis, LENGTH] * plan.axes[axis, STRIDE], POINT):
        real, imaginary = load(work, i), load(work, i + LANES)
        top = larger(real * real + imaginary * imaginary, top)
    if largest(top) * plan.gains[axis] <= threshold:
        return 0
    return 2 * plan.axes[axis, LENGTH] // plan.axes[axis, SIZE]


@pasted
def _enter(work: Array, scratch: int, at: int, axis: int, window: int, shift: Array, plan: Plan) -> int:
    """Transform one window along `axis`, and return where its spectrum is."""
    size, stride, tile = plan.axes[axis, SIZE], plan.axes[axis, STRIDE], scratch + plan.axes[axis, TILE]
    if size == 1:
        return at
    first = window * (size // 2) + shift[axis]
    for i in range(0, stride, POINT):
        analyse(work, size, at + i, plan.places[axis], plan.tapers[axis], first, tile + i, stride)
    return tile


@pasted
def _leave(work: Array, scratch: int, axis: int, window: int, shift: Array, plan: Plan) -> None:
    """Transform the window back, and add it to the sums of `axis`."""
    size, stride = plan.axes[axis, SIZE], plan.axes[axis, STRIDE]
    tile, sums = scratch + plan.axes[axis, TILE], scratch + plan.axes[axis, SUMS]
    first = window * (size // 2) + shift[axis]
    for i in range(0, stride if size > 1 else 0, POINT):
        synthesise(work, size, sums + i, plan.places[axis], plan.tapers[axis], first, tile + i, stride)


@pasted
def _put_back(work: Array, scratch: int, at: int, axis: int, plan: Plan) -> None:
    if plan.axes[axis, SIZE] > 1:
        sums = scratch + plan.axes[axis, SUMS]
        for i in range(0, plan.axes[axis, LENGTH] * plan.axes[axis, STRIDE], LANES):
            store(work, at + i, load(work, sums + i))
            store(work, sums + i, splat(0))


@pasted
def _garrote(work: Array, at: int, size: int, threshold: float) -> float:
    """Scale each point by max(1 − threshold / |c|², 0), and return the largest |c|²."""
    floor, top = splat(threshold), splat(0)
    for i in range(at, at + size * POINT, POINT):
        real, imaginary = load(work, i), load(work, i + LANES)
        power = larger(real * real + imaginary * imaginary, floor)
        gain = splat(1) - floor / power
        store(work, i, real * gain)
        store(work, i + LANES, imaginary * gain)
        top = larger(power, top)
    return largest(top)


@pasted
def _shrink_plane(work: Array, scratch: int, plane: int, shift: Array, plan: Plan, threshold: float) -> float:
    top = 0.0
    for outer in range(_windows(work, plane, 0, plan, threshold)):
        sheets = _enter(work, scratch, plane, 0, outer, shift, plan)
        for k in range(plan.axes[0, SIZE]):
            sheet = sheets + k * plan.axes[0, STRIDE]
            for middle in range(_windows(work, sheet, 1, plan, threshold)):
                lines = _enter(work, scratch, sheet, 1, middle, shift, plan)
                for m in range(plan.axes[1, SIZE]):
                    line = lines + m * plan.axes[1, STRIDE]
                    for inner in range(_windows(work, line, 2, plan, threshold)):
                        points = _enter(work, scratch, line, 2, inner, shift, plan)
                        power = _garrote(work, points, plan.axes[2, SIZE], threshold)
                        if power > threshold:
                            top = max(top, power)
                            _leave(work, scratch, 2, inner, shift, plan)
                    _put_back(work, scratch, line, 2, plan)
                _leave(work, scratch, 1, middle, shift, plan)
            _put_back(work, scratch, sheet, 1, plan)
        _leave(work, scratch, 0, outer, shift, plan)
    _put_back(work, scratch, plane, 0, plan)
    return top


@bare_kernel
def shrink(
    traces: Array,
    filtered: Array,
    work: Array,
    tables: tuple[Array, ...],
    shift: Array,
    threshold: float,
    groups: tuple[int, int],
    stages: int,
    share: tuple[int, int, int],
) -> float:
    """Run `stages` on the groups from `groups[0]` to before `groups[1]`; return the largest |c|² kept.

    `work` starts with the planes. `share` is (part, parts, offset of this part's scratch area): threads
    that run one stage of one group together each take a part. `threshold` is a squared magnitude above zero.
    """
    part, parts, scratch = share
    plan = Plan(*tables)  # Numba takes a plain tuple ten times faster than a named one
    h, top = plan.axes[TIME, SIZE], 0.0
    first, last = len(traces) * part // parts, len(traces) * (part + 1) // parts
    for group in range(groups[0], groups[1]):
        start = (group * LANES - 1) * h - shift[TIME]
        if stages & FORWARD:
            for i in range(first, last):
                _to_frequency(traces[i], start, work, scratch, i * POINT, plan)
        if stages & SHRINK:
            for axis in range(3):
                if plan.axes[axis, SIZE] > 1:
                    length = plan.axes[axis, LENGTH] * plan.axes[axis, STRIDE]
                    _clear(work, scratch + plan.axes[axis, SUMS], length)
            for frequency in range(part, h, parts):
                plane = frequency * plan.axes[TIME, STRIDE]
                top = max(top, _shrink_plane(work, scratch, plane, shift, plan, threshold))
        if stages & BACKWARD:
            for i in range(first, last):
                _to_time(filtered[i], start, work, scratch, i * POINT, plan)
    return top
