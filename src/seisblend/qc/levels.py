"""Signal, error and ambient noise by time, and down to what time they let the shots be trusted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.measures import USABLE, usable_until

HIGHEST = 80.0  # dB; figures are kept within this either way
_CLEAR = 10.0  # times the ambient noise, from which the signal stands above it
_GAP = 10.0  # a frame this many times weaker than a later arrival holds no arrival of its own
_FAINTEST = 1e-16  # of the signal's peak; what is weaker is shown as this
_MOST_SPOILT = 0.15  # of the time that is judged

Window = tuple[float, float]  # seconds after the shot


@dataclass(frozen=True, repr=False, eq=False)
class Levels:
    """Energies in frames of time, summed over traces.

    Attributes:
        times: The edges of the frames, in seconds.
        signal: What the shots should hold.
        error: All else that they hold or lack: crosstalk, lost signal, and their share of any noise.
        noise: The ambient noise, as unblended shots would hold it.
    """

    times: Array
    signal: Array
    error: Array
    noise: Array

    @property
    def snr(self) -> Array:
        """Signal over error in each frame, in dB; NaN where there is neither."""
        return _decibels(self.signal, self.error)

    @property
    def usable_until(self) -> float:
        """When the SNR, past its best, first falls under 3 dB; the last of `times` if it never does."""
        return usable_until(self.times, self.snr)

    @property
    def last_usable(self) -> float:
        """The end of the last clean stretch. It is later than `usable_until` if the shots recover."""
        return self._last_clean(self.snr)

    @property
    def unblended_until(self) -> float:
        """The same for unblended shots, whose only error is the ambient noise. It is never earlier."""
        return max(self._last_clean(_decibels(self.signal, self.noise)), self.last_usable)

    def judged(self, target: Window | None = None) -> Array:
        """The seconds of each frame that count: of the `target`, or else where the signal is above the noise.

        The quiet before an arrival does not count, as there is nothing to hide.
        """
        later = np.maximum.accumulate(self.signal[::-1])[::-1]
        arrivals = _GAP * np.maximum(self.signal, self.error) >= later
        if target is None:
            return np.diff(self.times) * (arrivals & self._above_noise | (self.signal == later[0]))
        inside = np.diff(np.clip(self.times, *target))
        return inside * arrivals if (inside * arrivals).any() else inside

    def spoilt(self, target: Window | None = None) -> Array:
        """The part of `judged` in which the SNR is under 3 dB."""
        return self.judged(target) * ~(self.snr >= USABLE)

    def spoilt_share(self, target: Window | None = None) -> float:
        """That part as a share; 1 if the frames do not reach the `target`."""
        judged = self.judged(target).sum()
        return float(self.spoilt(target).sum() / judged) if judged else 1.0

    def is_good(self, target: Window | None = None) -> bool:
        """Whether the shots are clean for nearly all of the time that is judged."""
        return self.spoilt_share(target) <= _MOST_SPOILT

    def noise_limits(self, target: Window | None = None) -> bool:
        """Whether ambient noise, and not blending, ends the clean time or spoils the target."""
        frames = self.spoilt(target)
        if self.is_good(target):  # the first frame after the last clean one
            frames = np.cumsum((self.times[1:] > self.last_usable) & ~(self.snr >= USABLE)) == 1
        return bool(np.sum(frames * ~self._above_noise) > np.sum(frames * self._above_noise))

    def reframed(self, times: Array) -> "Levels":
        """In frames with other edges."""
        starts, ends = (
            np.maximum.outer(times[:-1], self.times[:-1]),
            np.minimum.outer(times[1:], self.times[1:]),
        )
        shares = np.maximum(ends - starts, 0) / np.diff(self.times)
        return Levels(times, shares @ self.signal, shares @ self.error, shares @ self.noise)

    def decibels(self) -> dict[str, Array]:
        """The three levels, in dB below the signal's peak."""
        named = {"signal": self.signal, "noise": self.noise, "error": self.error}
        peak = self.signal.max() or 1
        return {name: 10 * np.log10(np.maximum(level / peak, _FAINTEST)) for name, level in named.items()}

    def to_dict(self) -> dict[str, list[float]]:
        """Plain values for JSON: the middle of each frame that holds anything, its SNR and its `decibels`."""
        held, curves = ~np.isnan(self.snr), {"snr": self.snr} | self.decibels()
        middles = (self.times[1:] + self.times[:-1])[held] / 2
        return {"times": middles.round(4).tolist()} | {
            k: v[held].round(1).tolist() for k, v in curves.items()
        }

    @staticmethod
    def total(parts: Sequence["Levels"]) -> "Levels | None":
        """The sum of levels with the same frames; None if there are none."""
        energies = np.sum([(part.signal, part.error, part.noise) for part in parts], axis=0)
        return Levels(parts[0].times, *energies) if parts else None

    def _last_clean(self, snr: Array) -> float:
        last = max(np.flatnonzero(snr >= USABLE), default=0)
        return usable_until(self.times[last:], snr[last:])

    @property
    def _above_noise(self) -> Array:
        # Under a large error the signal may be as strong as that. Noise-free data get the weakest noise
        # that the estimate could tell.
        return self.signal + self.error > _CLEAR * np.maximum(
            self.noise, self.signal.max() * 10 ** (-HIGHEST / 10)
        )

    def __repr__(self) -> str:
        return f"Levels(clean to {self.usable_until:.3g} s of {self.times[-1]:.3g} s)"


def parse_target(text: str) -> Window:
    """(1.5, 4.0) from "1.5:4"."""
    try:
        return checked_target([float(part) for part in text.split(":")])
    except ValueError:
        raise InputError(
            f"--target is {text!r}. Give a window in seconds after the shot, start first, as in 1.5:4."
        ) from None


def checked_target(target: Sequence[float], traces: Window = (-math.inf, math.inf)) -> Window:
    """`target` as a window of time, cut to that of the `traces`."""
    try:
        start, end = map(float, [] if isinstance(target, str) else target)
    except (TypeError, ValueError):
        start = end = math.nan
    if not -math.inf < start < end < math.inf:
        raise InputError(f"target is {target!r}. Give its start and its end in seconds, as in (1.5, 4).")
    if start >= traces[1] or end <= traces[0]:
        raise InputError(
            f"The target, {start:g} to {end:g} s, lies outside the traces, which run from {traces[0]:g} to "
            f"{traces[1]:g} s. Give a window within them, in seconds."
        )
    return max(start, traces[0]), min(end, traces[1])


def _decibels(signal: Array, error: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.clip(10 * np.log10(signal / error), -HIGHEST, HIGHEST)
