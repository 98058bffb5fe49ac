"""Windowed Fourier shrinkage of a gather with up to three spatial axes.

The eight lanes of every vector are eight successive time windows, a *group*. A group takes three stages:

1. Each trace's windows go to frequency, once for all the spatial windows that hold the trace.
2. Each frequency's *plane* of traces is windowed, transformed, shrunk and put back, one axis
   inside the other, so that outer transforms are shared too.
3. Each trace returns to time and is added to the output.

A time window of 2h real samples is folded into h complex ones, (x[j] − i x[j + h]) exp(−πi j / 2h), whose
FFT holds every frequency, half a bin off the usual ones, exactly once: point k holds (2k + ½) / 2h cycles a
sample, with k from −h/2 to h/2 − 1.

Between the stages each window of each trace can be *steered*: advanced in time by a phase ramp and scaled,
and afterwards put back. That is exact whatever the advance, since no sample leaves its window. Within a
plane, lines of shots that are staggered are *aligned* in the same way, by a phase ramp in wavenumber.
"""

from typing import Any, NamedTuple

from numba import intp

from seisblend.arrays import Array
from seisblend.kernels.fft import transform
from seisblend.kernels.jit import bare_kernel, inline
from seisblend.kernels.lanes import (
    LANES,
    POINT,
    exceeds,
    larger,
    largest,
    load,
    load_one,
    prefetch,
    splat,
    store,
    transpose,
)
from seisblend.kernels.turns import await_turn, end_turn

TIME = 3  # the row of `Tables`'s tables after those of the spatial axes
# The columns of `Tables.axes`. A position along an axis holds WIDTH values, and the next is STRIDE further.
# TILE and SUMS are offsets into the scratch area; SCRATCH, in the time row, is its size.
# ANALYSE and SYNTHESISE are `fft.codelets`.
LENGTH, SIZE, STRIDE, WIDTH, WINDOWS, TILE, SUMS, ANALYSE, SYNTHESISE, SCRATCH = range(10)


class Tables(NamedTuple):
    """Tables for one shape and window. Offsets count float32 values of the work array."""

    axes: Array  # (4, 10); an unused axis has length and size 1
    cells: Array  # the offset of each trace in a plane
    places: Array  # (4, n): the offset of each position along an axis, repeated periodically
    tapers: Array  # (4, n)
    folding: Array  # (4, h): the real 2 × 2 matrix that tapers and folds samples j and j + h
    gains: Array  # (4,): the most that the transforms from an axis inwards can raise a squared magnitude


class _Axis(NamedTuple):
    """A row of `Tables`'s tables, read once so that it stays in registers."""

    length: int
    size: int
    stride: int
    width: int
    windows: int
    tile: int
    sums: int
    analyse: int
    synthesise: int
    places: Array
    taper: Array
    shift: int
    gain: float


@inline
def _axis(plan: Tables, axis: int, scratch: int, shift: Array) -> _Axis:
    row = plan.axes[axis]
    return _Axis(
        row[LENGTH],
        row[SIZE],
        row[STRIDE],
        row[WIDTH],
        row[WINDOWS],
        scratch + row[TILE],
        scratch + row[SUMS],
        row[ANALYSE],
        row[SYNTHESISE],
        plan.places[axis],
        plan.tapers[axis],
        shift[axis],
        plan.gains[axis],
    )


@inline
def _clear(work: Array, first: int, length: int) -> None:
    for i in range(first, first + length, LANES):
        store(work, i, splat(0))


@inline
def _copy(source: Array, first: int, target: Array, at: int, length: int) -> None:
    vectors = max(length, 0) // LANES * LANES
    for i in range(0, vectors, LANES):
        store(target, at + i, load(source, first + i))
    for i in range(vectors, length):
        target[at + i] = source[first + i]


@inline
def _fetch_ahead(trace: Array, start: int, span: int) -> None:
    """The same stretch of the trace after next: the processor does not foresee such long jumps."""
    for i in range(start, start + span, POINT):
        prefetch(trace, i + 2 * len(trace))


@inline
def _folding(folding: Array, h: int, j: int) -> tuple[Any, Any, Any, Any]:
    return load(folding, j), load(folding, h + j), load(folding, 2 * h + j), load(folding, 3 * h + j)


@inline
def _to_frequency(trace: Array, start: int, work: Array, target: int, time: _Axis, folding: Array) -> None:
    h, tile, block = time.size, time.tile, time.sums
    source, span = trace, (LANES + 1) * h
    _fetch_ahead(trace, start, span)
    if start < 0 or start + span > len(trace):
        line = block + LANES * POINT
        _clear(work, line, span)
        first = max(start, 0)
        _copy(trace, first, work, line + first - start, min(start + span, len(trace)) - first)
        source, start = work, line
    for j in range(0, h, LANES):
        a, b, c, d = _folding(folding, h, j)
        for lane in range(LANES):
            early, late = load(source, start + lane * h + j), load(source, start + lane * h + h + j)
            store(work, block + lane * POINT, a * early + b * late)
            store(work, block + lane * POINT + LANES, c * early + d * late)
        transpose(work, block, POINT, tile + j * POINT, POINT)
        transpose(work, block + LANES, POINT, tile + j * POINT + LANES, POINT)
    transform(time.analyse, work, tile, time.places, time.taper, 0, target, time.stride)


@inline
def _to_time(
    trace: Array, start: int, work: Array, source: int, time: _Axis, folding: Array, tail: Array
) -> None:
    """`tail` holds the last half window of the group before, and then that of this one."""
    h, tile, block = time.size, time.tile, time.sums
    line, span = block + LANES * POINT, LANES * h
    _fetch_ahead(trace, start, span)
    _clear(work, tile, h * POINT)
    transform(time.synthesise, work, tile, time.places, time.taper, 0, source, time.stride)
    overhangs = start < 0 or start + span > len(trace)
    target, at = (work, line) if overhangs else (trace, start)
    for j in range(0, h, LANES):
        a, b, c, d = _folding(folding, h, j)
        transpose(work, tile + j * POINT, POINT, block, POINT)
        transpose(work, tile + j * POINT + LANES, POINT, block + LANES, POINT)
        late = load(tail, j)
        for lane in range(LANES):
            real, imaginary = load(work, block + lane * POINT), load(work, block + lane * POINT + LANES)
            store(target, at + lane * h + j, a * real + c * imaginary + late)
            late = b * real + d * imaginary
        store(tail, j, late)
    if overhangs:
        first = max(start, 0)
        _copy(work, line + first - start, trace, first, min(start + span, len(trace)) - first)


@inline
def _steer(
    work: Array, at: int, time: _Axis, table: Array, own: Array, trace: int, group: int, sign: float
) -> None:
    """Multiply point k by (gain · z^(4k + 1))^sign. `table` and `own` each hold Re z, Im z and gain."""
    if not len(table) and own[trace, 1] == 0 and own[trace, 2] == 1:
        return
    real, imaginary, gain = (
        load_one(own, 3 * trace),
        load_one(own, 3 * trace + 1),
        load_one(own, 3 * trace + 2),
    )
    if len(table):
        row = table.shape[2]
        first = 3 * trace * row + group * LANES
        real, imaginary = _product(real, imaginary, load(table, first), load(table, first + row))
        gain = gain * load(table, first + 2 * row)
    if sign < 0:
        imaginary, gain = splat(0) - imaginary, splat(1) / gain
    cosine, sine = _product(real, imaginary, real, imaginary)
    cosine, sine = _product(cosine, sine, cosine, sine)
    _ramp(work, at, time.size, time.stride, (gain * real, gain * imaginary), cosine, sine)


@inline
def _ramp(work: Array, at: int, size: int, stride: int, first: Any, cosine: Any, sine: Any) -> None:
    """Multiply point k of a spectrum, from −size/2 to size/2 − 1, by first · (cosine + i sine)ᵏ."""
    up = down = first
    for k in range(size // 2):
        down = _product(down[0], down[1], cosine, splat(0) - sine)
        _multiply(work, at + k * stride, up[0], up[1])
        _multiply(work, at + (size - 1 - k) * stride, down[0], down[1])
        up = _product(up[0], up[1], cosine, sine)


@inline
def _product(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    """(a + ib)(c + id)"""
    return a * c - b * d, a * d + b * c


@inline
def _multiply(work: Array, at: int, real: Any, imaginary: Any) -> None:
    product = _product(load(work, at), load(work, at + LANES), real, imaginary)
    store(work, at, product[0])
    store(work, at + LANES, product[1])


@inline
def _windows(work: Array, at: int, axis: _Axis, threshold: float) -> int:
    """How many windows along `axis` to visit: none if no coefficient can reach the threshold."""
    if axis.size == 1:
        return 1
    needed = threshold / axis.gain
    for row in range(at, at + axis.length * axis.stride, axis.stride):
        for i in range(row, row + axis.width, POINT):
            real, imaginary = load(work, i), load(work, i + LANES)
            if exceeds(real * real + imaginary * imaginary, splat(needed)):
                return axis.windows
    return 0


@inline
def _enter(work: Array, at: int, axis: _Axis, window: int) -> int:
    """Transform one window along `axis`, and return where its spectrum is."""
    if axis.size == 1:
        return at
    first = window * (axis.size // 2) + axis.shift
    for i in range(0, axis.width, POINT):
        transform(axis.analyse, work, at + i, axis.places, axis.taper, first, axis.tile + i, axis.stride)
    return axis.tile


@inline
def _leave(work: Array, axis: _Axis, window: int) -> None:
    """Transform the window back, and add it to the sums of `axis`."""
    first = window * (axis.size // 2) + axis.shift
    for i in range(0, axis.width if axis.size > 1 else 0, POINT):
        transform(
            axis.synthesise, work, axis.sums + i, axis.places, axis.taper, first, axis.tile + i, axis.stride
        )


@inline
def _put_back(work: Array, at: int, axis: _Axis) -> None:
    for i in range(0, axis.length * axis.stride if axis.size > 1 else 0, POINT):
        for part in (i, i + LANES):
            store(work, at + part, load(work, axis.sums + part))
            store(work, axis.sums + part, splat(0))


@inline
def _align(work: Array, middle: _Axis, inner: _Axis, stagger: Array, centre: int, sign: float) -> None:
    """Move each line of the window in `middle`'s tile by its row of `stagger`, from row `centre` on."""
    for j in range(inner.length if len(stagger) else 0):
        at, turn = middle.tile + j * inner.stride, 2 * (centre % len(stagger) + j)
        cosine, sine = load_one(stagger, turn), splat(sign) * load_one(stagger, turn + 1)
        _ramp(work, at, middle.size, middle.stride, (splat(1), splat(0)), cosine, sine)


@inline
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


@inline
def _shrink_plane(
    work: Array, plane: int, axes: tuple[_Axis, _Axis, _Axis], stagger: Array, origin: int, threshold: float
) -> float:
    (outer, middle, inner), top = axes, 0.0
    for a in range(_windows(work, plane, outer, threshold)):
        sheets = _enter(work, plane, outer, a)
        for sheet in range(sheets, sheets + outer.size * outer.stride, outer.stride):
            for b in range(_windows(work, sheet, middle, threshold)):
                lines, kept = _enter(work, sheet, middle, b), 0.0
                centre = origin + ((b + 1) * (middle.size // 2) + middle.shift) * inner.length
                _align(work, middle, inner, stagger, centre, -1.0)
                for line in range(lines, lines + middle.size * middle.stride, middle.stride):
                    for c in range(_windows(work, line, inner, threshold)):
                        power = _garrote(work, _enter(work, line, inner, c), inner.size, threshold)
                        if power > threshold:
                            kept = max(kept, power)
                            _leave(work, inner, c)
                    _put_back(work, line, inner)
                if kept:
                    top = max(top, kept)
                    _align(work, middle, inner, stagger, centre, 1.0)
                    _leave(work, middle, b)
            _put_back(work, sheet, middle)
        _leave(work, outer, a)
    _put_back(work, plane, outer)
    return top


@bare_kernel
def shrink(
    traces: Array,
    filtered: Array,
    order: Array,
    steering: Array,
    own: Array,
    stagger: Array,
    work: Array,
    tables: tuple[Array, ...],
    shift: Array,
    threshold: float,
    origin: int,
    margin: int,
    first: int,
    last: int,
    tails: Array,
) -> float:
    """Filter groups `first` to `last` of the strip of `traces[order]` that starts at `origin` and may wrap.

    `steering` is (traces, 3, time windows), or empty for none, and `own` is (traces, 3). `stagger` is a
    cosine and a sine for each cell of the last two axes, or empty. `work` holds the planes, and then scratch.
    The strip's first and last `margin` traces are only read. `threshold` is a squared magnitude above zero.
    `tails` is zeros, and gets the half window of each trace that is yet to be added after the last group.
    Returns the largest |c|² that was kept.
    """
    end_turn()
    plan = Tables(*tables)  # Numba takes a plain tuple ten times faster than a named one
    h, plane, cells = plan.axes[TIME, SIZE], plan.axes[TIME, STRIDE], plan.cells
    row, scratch = intp(0), h * plane  # for constant rows, `_axis` would be compiled four times
    outer, middle = _axis(plan, row, scratch, shift), _axis(plan, row + 1, scratch, shift)
    inner, time = _axis(plan, row + 2, scratch, shift), _axis(plan, row + TIME, scratch, shift)
    _clear(work, scratch, plan.axes[TIME, SCRATCH])
    top, span = 0.0, LANES * h
    for group in range(first, last + 1):
        start = group * span - h - time.shift
        for i in range(len(cells)):  # end the group before and begin this one, while the cell is in cache
            trace = order[(origin + i) % len(traces)]
            if group > first and margin <= i < len(cells) - margin:
                _steer(work, cells[i], time, steering, own, trace, group - 1, -1.0)
                _to_time(filtered[trace], start - span, work, cells[i], time, plan.folding, tails[i])
            if group < last:
                _to_frequency(traces[trace], start, work, cells[i], time, plan.folding)
                _steer(work, cells[i], time, steering, own, trace, group, 1.0)
        for k in range(h if group < last else 0):
            top = max(top, _shrink_plane(work, k * plane, (outer, middle, inner), stagger, origin, threshold))
    await_turn()
    return top
