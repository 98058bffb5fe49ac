"""Blending with sweeps that differ from shot to shot.

After correlation with its own sweep, a shot hears one with the same sweep where that was fired, and one with
an unlike sweep smeared over the length of both. So shots are sorted into families, one for each sweep.
"""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from seisblend.arrays import Array, energy
from seisblend.operators.blending import Blending

if TYPE_CHECKING:
    from seisblend.operators.sweep_bank import SweepBank

MOST_FAMILIES = 16
_MOST_IN_BANK = 8  # with more sweeps, it is less work to filter each shot than a record for each sweep
_ALIKE, _NEAR = 0.8, 8  # the share of a cross-correlation's energy that lies within so many samples of zero
_WATER_LEVEL = 0.05  # of a sweep's peak, below which whitening ends
_PRECURSOR = 0.3  # of a sweep: how far whitening spreads it beyond each end
_SMEAR_COUNTS = 0.6  # a smear is a chirp, and at any time leaves most frequencies alone


class _Fleets(NamedTuple):
    """The operator in two steps: each family's shots are blended plainly, and the bank adds the sweeps."""

    blendings: list[Blending]
    bank: "SweepBank"


class SweptBlending(Blending):
    """A blending whose signatures are sweeps with a peak gain of 1, so that its adjoint correlates."""

    precursor = 0  # samples by which the signatures start before the sweeps
    _spectrum: Array | float = 1.0  # of the shots, at the frequencies of two sweeps' lengths
    _wavelets: Array | None = None  # what `correlated` filters by, as spectra, if the signatures are whitened

    def whitened(self, record: Array) -> "SweptBlending":
        """The operator to invert: this one, with each sweep's amplitude spectrum moved into its shots.

        A step towards the record closes a share of the misfit that goes with the sweep's power. So without
        this the tapered ends of the band would never converge. The `record` says where in the band the
        loud arrivals are, and so where an unlike sweep smears them to.
        """
        from scipy import fft

        sweeps, which = self._distinct
        n = fft.next_fast_len(2 * sweeps.shape[1] + self.n_samples, real=True)
        early = int(_PRECURSOR * sweeps.shape[1])
        spectra = fft.rfft(sweeps, n)
        colour = whitener(spectra)
        white = np.roll(fft.irfft(spectra / colour, n), early, axis=1)[:, : sweeps.shape[1] + 2 * early]
        other = self.windowed(early, self.n_samples - early)
        assert isinstance(other, SweptBlending)
        for cached in ("_gains", "_peaks", "_loads", "_families", "_smears"):
            vars(other).pop(cached, None)
        other.signatures = white[self._of_shots(which)]
        other._trace_length += 2 * early
        other._distinct, other._spectra, other.precursor = (white, which), {}, early
        other._spectrum = _mean_amplitudes(record, 2 * white.shape[1])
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
            smeared = self._laid(gather[shot] * gains[:, None], block, 1.0)[1]
            heard[shot] += smeared[self._nodes(gather, block)] / gains[:, None]
        return others.reshape(power.shape)

    def forward_into(self, model: Array, out: Array) -> None:
        if self._fleets is None:
            return super().forward_into(model, out)
        blendings, bank = self._fleets
        parts = np.empty((len(blendings), bank.length), out.dtype)
        for gather, record in zip(
            model.reshape(-1, *self.model_shape), out.reshape(-1, self.n_record), strict=True
        ):
            for blending, part in zip(blendings, parts, strict=True):
                blending.forward_into(gather, part)
            record[:] = bank.convolve(parts)

    def add_adjoint(self, data: Array, out: Array) -> None:
        if self._fleets is None:
            return super().add_adjoint(data, out)
        blendings, bank = self._fleets
        for gather, record in zip(
            out.reshape(-1, *self.model_shape), data.reshape(-1, self.n_record), strict=True
        ):
            for blending, part in zip(blendings, bank.correlate(record.astype(out.dtype)), strict=True):
                blending.add_adjoint(part, gather)

    def add_shares(self, residual: Array, claims: Array, block: int, out: Array) -> None:
        if self.repeats is not None:
            return super().add_shares(residual, claims, block, out)
        shot, gains = self.firings.shot, self._floored_gains[:, None]
        claims, out = (array.reshape(-1, self.times.size, array.shape[-1]) for array in (claims, out))
        for record, own, shots in zip(residual.reshape(-1, self.n_record), claims, out, strict=True):
            if self._fleets is None:
                shares = np.zeros_like(shots)
                shares[shot] = self._shares((own[shot] * gains).astype(np.float32), block) / gains
                step = self.adjoint(record) * shares.reshape(self.model_shape)
                shots += _step_length(record, self.forward(step)) * step.reshape(shots.shape)
                continue
            blendings, bank = self._fleets
            parts = bank.correlate(record)
            parts *= self._family_shares(own[shot] * gains, block, bank)
            parts *= _step_length(record, bank.convolve(parts))
            for blending, part in zip(blendings, parts, strict=True):
                blending.add_shares(part, own, block, shots)

    def _family_shares(self, claims: Array, block: int, bank: "SweepBank") -> Array:
        """(families, bank.length): each one's part of all claims, over its sweep's gain."""
        laid, smeared = self._laid(claims, block, _SMEAR_COUNTS)
        shares = (laid / (laid + smeared + 1e-300) / self._peaks[:, None].clip(1e-20)).astype(np.float32)
        # Node 0 lies at the first firing, and each node is the middle of its block.
        first = round(self.firings.position[0]) + bank.early - block // 2
        nodes = np.arange(-first // block, (bank.length - first) // block + 1).clip(0, laid.shape[1] - 1)
        return np.repeat(shares[:, nodes], block, axis=1)[:, -first % block :][:, : bank.length]

    def _shares(self, claims: Array, block: int) -> Array:
        """(firings, samples): each one's part of its family's claims, times the family's part of all."""
        shares = np.empty((len(claims), self.n_samples), np.float32)
        for own in self._members:
            plain = Blending(np.round(self.firings.position[own]), self.n_samples, 1.0)
            part = np.zeros(plain.model_shape, np.float32)
            plain.add_shares(np.ones(plain.n_record, np.float32), claims[own], block, part)
            shares[own] = part
        if len(self._members) > 1:
            alike, smeared = (
                power[self._nodes(claims, block)] for power in self._laid(claims, block, _SMEAR_COUNTS)
            )
            nodes = (alike / (alike + smeared)).astype(np.float32)[..., None]
            between = nodes[:, :-1] + np.diff(nodes, axis=1) * (np.arange(block, dtype=np.float32) / block)
            shares *= between.reshape(len(shares), -1)[:, : self.n_samples]
        return shares

    def _nodes(self, like: Array, block: int) -> tuple[Array, Array]:
        """Where each firing's nodes are in the results of `_laid`."""
        position = self.firings.position
        first = np.round((position - position[0]) / block).astype(np.int64)
        return self._families[0][:, None], first[:, None] + np.arange(like.shape[1])

    def _laid(self, power: Array, block: int, smear_counts: float) -> tuple[Array, Array]:
        """(families, nodes of the record): the power of each family, and what it hears of the others."""
        from scipy import fft

        (family, nodes), heads = self._nodes(power, block), self._families[1]
        if block not in self._smears:
            self._smears[block] = _smears(heads, block, self._spectrum)
        middle, end = self._smears[block].shape[-1] // 2, int(nodes.max()) + 1
        smears = self._smears[block] * np.where(np.arange(-middle, middle + 1), smear_counts, 1)
        n = fft.next_fast_len(end + 2 * middle, real=True)
        laid = np.bincount((n * family + nodes).ravel(), power.ravel(), n * len(heads)).reshape(-1, n)
        spectra = fft.rfft(laid)
        smeared = np.array([fft.irfft(np.sum(fft.rfft(row, n) * spectra, axis=0), n) for row in smears])
        return laid[:, :end], smeared[:, middle : middle + end].clip(0)

    def _copy(self) -> Blending:
        other = super()._copy()
        vars(other).pop("_fleets", None)
        return other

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

    @cached_property
    def _peaks(self) -> Array:
        """The peak power gain of each distinct sweep."""
        return np.array([np.abs(np.fft.rfft(one, 4 * len(one))).max() ** 2 for one in self._distinct[0]])

    @cached_property
    def _gains(self) -> Array:
        return self.firings.amplitude**2 * self._peaks[self._distinct[1]]

    @cached_property
    def _fleets(self) -> _Fleets | None:
        from seisblend.operators.sweep_bank import SweepBank

        sweeps = self._distinct[0]
        if len(sweeps) > _MOST_IN_BANK or self.repeats is not None:
            return None
        bank, (shot, position, _) = SweepBank(sweeps, self.n_record), self.firings
        same: dict[str, Any] = {"amplitudes": self.amplitudes, "source_axis": self.source_axis}
        blendings = []
        for own in self._members:
            times = np.full(self.times.shape, np.nan)
            times.flat[shot[own]] = position[own]
            blendings.append(
                Blending(times, self.n_samples, 1.0, start=-bank.early, n_record=bank.length, **same)
            )
        return _Fleets(blendings, bank)

    @cached_property
    def _families(self) -> tuple[Array, Array]:
        """Each firing's family, and a sweep of each."""
        sweeps, which = self._distinct
        if len(sweeps) > MOST_FAMILIES:  # as with random sweeps: shots that overlap are never alike
            return np.arange(len(which)) % MOST_FAMILIES, sweeps[:MOST_FAMILIES]
        return which, sweeps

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
    """The outline of each of some sweeps' amplitude spectra, with a peak of about 1 and no zeros.

    It bridges their ripples, which would differ from shot to shot and make the gather less coherent.
    """
    amplitudes = np.abs(spectra)
    rising, falling = (np.maximum.accumulate(amplitudes[..., ::way], axis=-1)[..., ::way] for way in (1, -1))
    return np.hypot(np.minimum(rising, falling) / rising[..., -1:].clip(1e-30), _WATER_LEVEL)


def _step_length(residual: Array, change: Array) -> np.float32:
    """The share to take of a step that would make this `change`: where chirps cross, two shots claim all."""
    change *= residual != 0
    best = np.einsum("i,i->", residual, change, dtype=np.float64) / (energy(change) or 1)
    return np.float32(np.clip(best, 0, 1))


def _smears(heads: Array, block: int, spectrum: Array | float) -> Array:
    """(families, families, lags): at [g, h], where a unit of power of family h lands in family g's traces.

    Lags are `block` samples apart, with zero in the middle. A family's own power is left out.
    """
    reach, heads = heads.shape[1] // block + 1, heads / np.abs(np.fft.rfft(heads)).max(axis=1, keepdims=True)
    lags = np.round(np.arange(-heads.shape[1], heads.shape[1]) / block).astype(np.int64) + reach
    found = np.zeros((len(heads), len(heads), 2 * reach + 1))
    for g, h in np.argwhere(~np.eye(len(heads), dtype=bool)):
        white = _cross_power(heads[h], heads[g], 1.0)
        if white[max(heads.shape[1] - _NEAR, 0) : heads.shape[1] + _NEAR + 1].sum() > _ALIKE * white.sum():
            found[g, h, reach] = 1  # as when one is the other turned in phase
            continue
        power, own = (_cross_power(heads[h], heads[k], spectrum) for k in (g, h))
        found[g, h] = np.bincount(lags, power / own.sum(), 2 * reach + 1)
    return found


def _cross_power(heard: Array, pilot: Array, spectrum: Array | float) -> Array:
    """The squared correlation of `heard` with `pilot`, for shots of `spectrum`; lag zero is in the middle."""
    n = 2 * len(heard)
    return np.fft.fftshift(np.fft.irfft(np.fft.rfft(heard, n) * np.fft.rfft(pilot, n).conj() * spectrum)) ** 2


def _mean_amplitudes(record: Array, n: int) -> Array | float:
    """The amplitude spectrum of stretches of `n` samples, with a peak of 1; flat if there are none."""
    stretches = record.ravel()[: record.size // n * n].reshape(-1, n)
    spectra = np.fft.rfft(stretches[:: len(stretches) // 256 + 1].astype(np.float64) * np.hanning(n))
    amplitudes = np.linalg.norm(spectra, axis=0)
    return amplitudes / amplitudes.max() if amplitudes.any() else 1.0
