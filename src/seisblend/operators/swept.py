"""Blending with sweeps that differ from shot to shot.

After correlation with its own sweep, a shot hears one with a like sweep where that was fired, and one with an
unlike sweep smeared over the length of both. So shots are sorted into families of like sweeps.
"""

from functools import cached_property
from typing import Any

import numpy as np

from seisblend.arrays import Array, energy
from seisblend.operators.blending import Blending

_ALIKE, _NEAR = 0.8, 8  # the share of a cross-correlation's energy that lies within so many samples of zero
MOST_FAMILIES = 16
_WATER_LEVEL = 0.05  # of a sweep's peak, below which whitening ends
_PRECURSOR = 0.1  # of a sweep: how far whitening spreads it beyond each end
_SMEAR_COUNTS = 0.6  # a smear is a chirp, and at any time leaves most frequencies alone
_OVERSHOOT = 1.2  # of the step that leaves the least residual; momentum diverges above 4 / 3


class SweptBlending(Blending):
    """A blending whose signatures are sweeps with a peak gain of 1, so that its adjoint correlates."""

    precursor = 0  # samples by which the signatures start before the sweeps
    _wavelets: Array | None = None  # what `correlated` filters by, as spectra, if the signatures are whitened

    def whitened(self) -> "SweptBlending":
        """The operator to invert: this one, with the sweeps' amplitude spectrum moved into the shots.

        A step towards the record closes a share of the misfit that goes with the sweep's power. So without
        this the tapered ends of the band would never converge.
        """
        from scipy import fft

        sweeps, which = self._distinct
        n, early = (
            fft.next_fast_len(2 * sweeps.shape[1] + self.n_samples, real=True),
            int(_PRECURSOR * sweeps.shape[1]),
        )
        spectra = fft.rfft(sweeps, n)
        colour = whitener(spectra)
        white = np.roll(fft.irfft(spectra / colour, n), early, axis=1)[:, : sweeps.shape[1] + 2 * early]
        other = self.windowed(early, self.n_samples - early)
        assert isinstance(other, SweptBlending)
        for cached in ("_gains", "_loads", "_families", "_members", "_smears", "_bank"):
            vars(other).pop(cached, None)
        other.signatures = white[self._of_shots(which)]
        other._trace_length += 2 * early
        other._distinct, other._spectra, other.precursor = (white, which), {}, early
        other._wavelets = fft.irfft(np.abs(spectra) ** 2 / colour, n)
        return other

    def correlated(self, shots: Array) -> Array:
        """The solution as correlation leaves it: each shot filtered by its own sweep's autocorrelation."""
        from scipy import fft

        if self._wavelets is None:
            return self._unsigned(self._signed(shots))
        n, spectra = self._wavelets.shape[1], fft.rfft(self._wavelets.astype(shots.dtype))
        traces = fft.irfft(fft.rfft(shots, n) * spectra[self._of_shots(self._distinct[1])], n)
        return traces[..., : self.n_samples]

    def _of_shots(self, values: Array) -> Array:
        """From one for each firing to one for each shot."""
        each = np.zeros(self.times.shape, values.dtype)
        each.flat[self.firings.shot] = values
        return each

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        """The distinct sweeps, and each firing's."""
        assert self.signatures is not None
        rows, seen = self.signatures.reshape(self.times.size, -1), dict[int, int]()
        which = np.array(
            [seen.setdefault(hash(rows[shot].tobytes()), len(seen)) for shot in self.firings.shot]
        )
        return rows[self.firings.shot[np.unique(which, return_index=True)[1]]], which

    def plain(self) -> Blending:
        """The same firings, had all shots shared one sweep and the record been correlated."""
        same: dict[str, Any] = {"amplitudes": self.amplitudes, "repeats": self.repeats, "start": self.start}
        return Blending(
            self.times, self.n_samples, self.dt, source_axis=self.source_axis, n_record=self.n_record, **same
        )

    def interference(self, power: Array, block: int) -> Array:
        """The power that the others lay on each shot, in its own unit. Both are like `add_shares`' claims."""
        from seisblend.kernels.envelope import interference

        shot, position, _ = self.firings
        gathers, gains = power.reshape(-1, self.times.size, power.shape[-1]), self._floored_gains
        others = np.zeros_like(gathers)
        for own in self._members:
            interference(gathers, shot[own], (position[own] - position[own[0]]) / block, gains[own], others)
        for gather, heard in zip(gathers, others, strict=True):
            heard[shot] += self._heard(gather[shot] * gains[:, None], block)[1] / gains[:, None]
        return others.reshape(power.shape)

    def add_shares(self, residual: Array, claims: Array, block: int, out: Array) -> None:
        if self.repeats is not None:
            return super().add_shares(residual, claims, block, out)
        shot, gains = self.firings.shot, self._floored_gains[:, None]
        claims, out = (array.reshape(-1, self.times.size, array.shape[-1]) for array in (claims, out))
        for record, own, shots in zip(residual.reshape(-1, self.n_record), claims, out, strict=True):
            shares = np.zeros_like(shots)
            shares[shot] = self._shares((own[shot] * gains).astype(np.float32), block) / gains
            step = self.adjoint(record) * shares.reshape(self.model_shape)
            # Where chirps cross, the shares can add up to more than one.
            change = self.forward(step) * (record != 0)
            best = np.sum(record * change, dtype=np.float64) / (energy(change) or 1)
            shots += np.float32(np.clip(_OVERSHOOT * best, 0, 1)) * step.reshape(shots.shape)

    def _shares(self, claims: Array, block: int) -> Array:
        """(firings, samples): each one's part of its family's claims, times the family's part of all."""
        shares = np.empty((len(claims), self.n_samples), np.float32)
        for own in self._members:
            plain = Blending(np.round(self.firings.position[own]), self.n_samples, 1.0)
            part = np.zeros(plain.model_shape, np.float32)
            plain.add_shares(np.ones(plain.n_record, np.float32), claims[own], block, part)
            shares[own] = part
        if len(self._members) > 1:
            alike, smeared = self._heard(claims, block)
            nodes = (alike / (alike + _SMEAR_COUNTS * smeared)).astype(np.float32)[..., None]
            between = nodes[:, :-1] + np.diff(nodes, axis=1) * (np.arange(block, dtype=np.float32) / block)
            shares *= between.reshape(len(shares), -1)[:, : self.n_samples]
        return shares

    def _heard(self, power: Array, block: int) -> tuple[Array, Array]:
        """At each firing's nodes: the power of its whole family, and that of the other families."""
        from scipy import fft

        (family, heads), position = self._families, self.firings.position
        if block not in self._smears:
            self._smears[block] = _smears(heads, block)
        smears = self._smears[block]
        nodes = np.round((position - position[0]) / block).astype(np.int64)[:, None] + np.arange(
            power.shape[1]
        )
        n, family = fft.next_fast_len(int(nodes.max()) + smears.shape[-1], real=True), family[:, None]
        laid = np.bincount((n * family + nodes).ravel(), power.ravel(), n * len(heads)).reshape(-1, n)
        spectra = fft.rfft(laid)
        smeared = np.array([fft.irfft(np.sum(fft.rfft(row, n) * spectra, axis=0), n) for row in smears])
        return laid[family, nodes], smeared[family, nodes + smears.shape[-1] // 2].clip(0)

    @cached_property
    def _families(self) -> tuple[Array, Array]:
        """Each firing's family, and a sweep of each."""
        assert self.signatures is not None
        sweeps, shots = self.signatures.reshape(self.times.size, -1), self.firings.shot
        heads: list[Array] = []
        known: dict[int, int] = {}
        family = np.zeros(len(shots), np.int64)
        for k, sweep in enumerate(sweeps[shot] for shot in shots):
            if (key := hash(sweep.tobytes())) not in known:
                known[key] = next((g for g, head in enumerate(heads) if _are_alike(sweep, head)), len(heads))
                heads += [sweep] * (known[key] == len(heads))
            if len(heads) > MOST_FAMILIES:  # as with random sweeps: shots that overlap are never alike
                return np.arange(len(shots)) % MOST_FAMILIES, np.array(heads[:-1])
            family[k] = known[key]
        return family, np.array(heads)

    @cached_property
    def _members(self) -> list[Array]:
        family, heads = self._families
        return [np.flatnonzero(family == number) for number in range(len(heads))]

    @cached_property
    def _smears(self) -> dict[int, Array]:
        return {}

    @property
    def _floored_gains(self) -> Array:
        return np.maximum(self.firing_gains(), 1e-20)


def whitener(spectra: Array) -> Array:
    """The amplitude spectrum that some sweeps have between them, with a peak of about 1 and no zeros."""
    amplitudes = np.abs(spectra).reshape(-1, spectra.shape[-1])
    shapes = amplitudes / amplitudes.max(axis=1, keepdims=True).clip(1e-30)
    return np.hypot(shapes.max(axis=0), _WATER_LEVEL)


def _are_alike(sweep: Array, other: Array) -> bool:
    power = _cross_power(sweep, other)
    return bool(power[max(len(sweep) - _NEAR, 0) : len(sweep) + _NEAR + 1].sum() > _ALIKE * power.sum())


def _smears(heads: Array, block: int) -> Array:
    """(families, families, lags): at [g, h], where a unit of power of family h lands in family g's traces.

    Lags are `block` samples apart, with zero in the middle. A family's own power is left out.
    """
    reach, heads = heads.shape[1] // block + 1, heads / np.abs(np.fft.rfft(heads)).max(axis=1, keepdims=True)
    lags = np.round(np.arange(-heads.shape[1], heads.shape[1]) / block).astype(np.int64) + reach
    found = np.zeros((len(heads), len(heads), 2 * reach + 1))
    for g, h in np.argwhere(~np.eye(len(heads), dtype=bool)):
        power = _cross_power(heads[h], heads[g]) / _cross_power(heads[h], heads[h]).sum()
        found[g, h] = np.bincount(lags, power, 2 * reach + 1)
    return found


def _cross_power(heard: Array, pilot: Array) -> Array:
    """The squared correlation of `heard` with `pilot`, with lag zero in the middle."""
    n = 2 * len(heard)
    return np.fft.fftshift(np.fft.irfft(np.fft.rfft(heard, n) * np.fft.rfft(pilot, n).conj(), n)) ** 2
