"""What the direct wave on the near traces tells: the wavelet, and whether the velocity is right."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from seisblend.arrays import Array, energy
from seisblend.errors import warn
from seisblend.imaging.born import check_fit, live_record
from seisblend.imaging.mute import direct_times
from seisblend.imaging.scene import Scene
from seisblend.imaging.wavelet import Wavelet, band_taper
from seisblend.operators.blending import Blending

# Times are in dominant periods.
_EARLIEST = 0.8  # a direct wave that comes sooner is cut by the firing, and not yet a far field
_SPAN_FOR_VELOCITY, _SPAN_FOR_WAVELET = 5.0, 1.7  # of the travel times that are used
_BEFORE, _AFTER = 2.0, 5.0  # the window around the direct wave
_EVENT = 1.5  # the part of that window in which the traces must agree
_FEWEST_TRACES, _MOST_TRACES = 8, 160
_SLOWNESS_TRIALS = np.geomspace(0.5, 2, 71)  # of the model's
_COHERENT = 0.4  # semblance
_WRONG_VELOCITY, _CLEARLY_BETTER = 0.08, 1.1  # the least error to tell of, and the least gain in semblance
_GHOSTLY = 0.7  # of the decay that a free surface adds; an absorbing edge adds a little too
_FAINT, _TROUGH = 0.05, 0.25  # of its peak: the wavelet ends below the one, or in a minimum below the other


class _Traces(NamedTuple):
    spectra: Array  # (traces, frequencies), from the firing
    hertz: Array
    time: Array  # of the direct wave, by the model
    offset: Array
    source_z: Array
    receiver_z: Array

    @property
    def slowness(self) -> Array:
        return self.time / np.hypot(self.offset, self.source_z - self.receiver_z)


def estimate_wavelet(
    record: ArrayLike, scene: Scene, blending: Blending, *, live: ArrayLike | None = None
) -> Wavelet | None:
    """The wavelet of the reflections, with its phase and delay, from the direct wave of the near traces.

    It has a peak of 1, and the sea surface's ghosts if the direct wave shows them. `scene.wavelet` need only
    have about the right frequency. Warns if the direct wave's speed is plainly not the model's.

    Args:
        record: (receivers, blending.n_record).
        scene: The model and the survey. Its sources are in the order of `blending.times`, flattened.
        blending: How the record was made.
        live: False where the record holds no usable sample; broadcasts to `record`.

    Returns:
        The wavelet, or None if the near traces show no direct wave.

    Raises:
        InputError: The record, the scene and the blending do not fit one another.
    """
    check_fit(scene, blending)
    samples, _ = live_record(record, scene, blending, live)
    times = direct_times(scene)
    wide, near = (
        _near_traces(samples, scene, blending, times, span)
        for span in (_SPAN_FOR_VELOCITY, _SPAN_FOR_WAVELET)
    )
    factor = None if wide is None else _slowness_factor(wide, scene, blending.dt)
    if factor is None or near is None:
        return None
    return _deconvolved(near._replace(time=factor * near.time), scene, blending.dt)


def _near_traces(
    record: Array, scene: Scene, blending: Blending, times: Array, span: float
) -> _Traces | None:
    period, dt, lead = 1 / scene.dominant_frequency, blending.dt, scene.wavelet.peak_time()
    shot, position, amplitude = blending.firings
    time = times[:, shot]
    usable = (np.minimum(time, time + lead) >= _EARLIEST * period) & (time + lead < blending.n_samples * dt)
    usable &= (amplitude != 0) & (position >= 0) & record.any(axis=1, keepdims=True)
    if blending.signatures is not None or not usable.any():
        return None
    latest = time[usable].min() + span * period
    receiver, firing = np.nonzero(usable & (time <= latest))
    some = np.random.default_rng(0).permutation(len(firing))[:_MOST_TRACES]
    receiver, firing = receiver[some], firing[some]
    start, fraction = np.divmod(position[firing], 1)
    length = math.ceil((_SLOWNESS_TRIALS[-1] * latest + max(lead, 0) + _AFTER * period) / dt)
    index = start.astype(np.int64)[:, None] + np.arange(length)
    traces = record[receiver[:, None], np.minimum(index, blending.n_record - 1)] * (index < blending.n_record)
    receiver, firing, fraction, traces = (
        each[traces.any(axis=1)] for each in (receiver, firing, fraction, traces)
    )
    if len(traces) < _FEWEST_TRACES:
        return None
    n_fft = 2 * fft.next_fast_len(length + math.ceil((abs(lead) + _BEFORE * period) / dt), real=True)
    hertz = fft.rfftfreq(n_fft, dt)
    spectra = fft.rfft(traces.astype(np.float64) / amplitude[firing, None], n_fft)
    spectra *= np.exp(2j * np.pi * hertz * dt * fraction[:, None])
    source = scene.sources[shot[firing]]
    spread = np.array([scene.spread(s)[r] for s, r in zip(shot[firing], receiver, strict=True)])
    offset = np.abs(spread[:, 0] - source[:, 0])
    return _Traces(spectra, hertz, time[receiver, firing], offset, source[:, 1], spread[:, 1])


def _slowness_factor(traces: _Traces, scene: Scene, dt: float) -> float | None:
    """The direct wave's slowness over the model's. None if a shallow reflection fits better."""
    samples = fft.irfft(traces.spectra)
    lags, length = _window(scene, dt), round(_EVENT / scene.dominant_frequency / dt)

    def semblance(time: Array) -> float:
        flattened = np.take_along_axis(samples, np.round(time / dt).astype(int)[:, None] + lags, axis=1)
        return _semblance(_main_event(flattened * np.sqrt(traces.time)[:, None], length))

    scan = [semblance(factor * traces.time) for factor in _SLOWNESS_TRIALS]
    best, predicted = int(np.argmax(scan)), semblance(traces.time)
    rise = np.abs(traces.source_z - traces.receiver_z)
    detours = scene.wavelength * np.arange(0.5, _AFTER, 0.25)
    reflections = [np.hypot(traces.offset, rise + detour) * traces.slowness for detour in detours]
    if scan[best] < max(_COHERENT, *(semblance(t - (t - traces.time).min()) for t in reflections)):
        return None
    if scan[best] < _CLEARLY_BETTER * predicted:  # as in deep water, where the near traces hardly move out
        return 1.0
    factor, modelled = _SLOWNESS_TRIALS[best], 1 / np.median(traces.slowness)
    if abs(math.log(factor)) > _WRONG_VELOCITY:
        warn(
            f"The direct wave travels at about {modelled / factor:.0f} m/s, and the velocity model has "
            f"{modelled:.0f} m/s between the sources and their nearest receivers. The mute and the image "
            "will be misplaced. Check the model's top, its unit and its spacing, and the positions."
        )
    return float(factor)


def _window(scene: Scene, dt: float) -> Array:
    """Samples after the predicted time. Those before the firing come round from the traces' padding."""
    period, lead = 1 / scene.dominant_frequency, scene.wavelet.peak_time()
    return np.arange(round((lead - _BEFORE * period) / dt), round((lead + _AFTER * period) / dt))


def _main_event(traces: Array, length: int) -> Array:
    """The `length` samples of the traces in which their median is strongest."""
    power = np.convolve(np.median(traces, axis=0) ** 2, np.ones(length), "valid")
    return traces[:, power.argmax() :][:, :length]


def _semblance(traces: Array) -> float:
    """Every trace counts alike, whatever other shots have put into it."""
    size = np.linalg.norm(traces, axis=1, keepdims=True)
    return energy((traces / np.where(size > 0, size, 1)).sum(axis=0) / max(np.count_nonzero(size), 1))


def _deconvolved(traces: _Traces, scene: Scene, dt: float) -> Wavelet | None:
    """Divide by the Green's function, with a free surface at z = 0 if the amplitudes plainly call for one."""
    k = 2 * np.pi * np.maximum(traces.hertz, traces.hertz[1]) * traces.slowness[:, None]
    direct, mirrored = (
        -0.25j
        * special.hankel2(0, k * np.hypot(traces.offset, traces.source_z + sign * traces.receiver_z)[:, None])
        for sign in (-1, 1)
    )
    lags, length = _window(scene, dt), round(_EVENT / scene.dominant_frequency / dt)

    def size(green: Array) -> Array:
        return np.sqrt(np.average(np.abs(green) ** 2, weights=scene.power_at(traces.hertz), axis=1))

    def divided(green: Array, ghosts: Array | float = 1.0) -> Array:
        inverse = green.conj() / (np.abs(green) ** 2 + 0.01 * size(green)[:, None] ** 2)
        return fft.irfft(traces.spectra * ghosts * inverse)[:, lags]

    each = divided(direct)
    if min(traces.source_z.min(), traces.receiver_z.min()) > 0:
        event = _main_event(each, length)
        if _follows(event @ np.median(event, axis=0), size(direct - mirrored) / size(direct)):
            each = divided(direct - mirrored, _ghosts(traces, np.median(k, axis=0), scene))
    typical = np.median(each, axis=0)
    if not typical.any() or _semblance(_main_event(each, length)) < _COHERENT:
        return None
    return _trimmed(typical, dt, lags[0] * dt)


def _follows(measured: Array, expected: Array) -> bool:
    """Whether amplitudes vary from the weakest third of the traces to the strongest about as expected."""
    weak, _, strong = np.array_split(np.argsort(expected), 3)
    predicted = np.median(expected[strong]) / np.median(expected[weak])
    return predicted > 1.1 and np.median(measured[strong]) > predicted**_GHOSTLY * np.median(measured[weak])


def _ghosts(traces: _Traces, k: Array, scene: Scene) -> Array:
    """Those of a vertical reflection. A deep receiver's ghost is a multiple, and no part of the wavelet."""
    depths = [float(np.median(z)) for z in (traces.source_z, traces.receiver_z)]
    return np.prod([1 - np.exp(-2j * k * z) if z < scene.wavelength / 2 else k**0 for z in depths], axis=0)


def _trimmed(samples: Array, dt: float, start: float) -> Wavelet:
    """Without the noise above its band, and without the reflections that follow it."""
    n = 4 * len(samples)
    hertz, spectrum = fft.rfftfreq(n, dt), fft.rfft(samples, n)
    running = np.cumsum(np.abs(spectrum) ** 2)
    highest = 1.3 * hertz[np.searchsorted(running, 0.995 * running[-1])] + hertz[1]
    smooth = Wavelet(fft.irfft(spectrum * band_taper(hertz, (0, highest)), n)[: len(samples)], dt)
    first, last = smooth.span(_FAINT, _TROUGH)
    time = dt * np.arange(len(samples))
    outside = np.maximum(first - time, time - last) / ((last - first + dt) / 4)
    tapered = smooth.samples * np.cos(np.pi / 2 * np.clip(outside, 0, 1)) ** 2
    return Wavelet(tapered / np.abs(tapered).max(), dt, start=start)
