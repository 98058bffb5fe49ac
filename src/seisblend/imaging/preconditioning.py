"""Weights on both sides of de-migration, so that one step size suits every frequency and every place."""

from collections.abc import Callable

import numpy as np
from scipy import fft, ndimage

from seisblend.arrays import Array
from seisblend.imaging.born import ShotProfile
from seisblend.operators.linear import Operator

BALANCING_ROUNDS = 4
_WHITENING_FLOOR = 0.2  # of the strongest frequency's amplitude: weaker ones are lifted no further
_ILLUMINATION_FLOOR = 0.2  # of the median: darker places are lifted no further
_SMOOTHING = (0.7, 0.35)  # of the illumination along x and z, in wavelengths


class Preconditioned(Operator):
    """W M L P: scale the partial images by P(x, z), de-migrate, keep the live samples, and whiten.

    All shots share P. It leaves image gathers as coherent as they were, and does not lift the dark parts
    of a partial image, where the crosstalk of other shots lies. Both weights are 1 until `balance`.
    `applied` is called after each use in either direction.
    """

    def __init__(self, born: ShotProfile, live: Array | None, applied: Callable[[], object]) -> None:
        self.model_shape, self.data_shape = born.model_shape, born.data_shape
        self.scale: Array = np.ones(born.scene.velocity.shape, np.float32)
        self._born, self._live, self._applied = born, live, applied
        self._whitening: Array | None = None

    def forward(self, model: Array) -> Array:
        data = self.weighted(self._born.forward(model * self.scale))
        self._applied()
        return data

    def adjoint(self, data: Array) -> Array:
        model = self._born.adjoint(self._masked(self._whitened(data)))
        model *= self.scale
        self._applied()
        return model

    def weighted(self, data: Array) -> Array:
        """W M data"""
        return self._whitened(self._masked(data))

    def balance(self) -> None:
        """Set W from the wavelet, and P by a power iteration that is normalised place by place.

        The gain of each round is the illumination by sources and receivers together. Unlike the Hessian's
        diagonal it knows how few dips reach each place, which is what limits the step.
        """
        self._whitening = self._inverse_spectrum()
        probe = self.adjoint(np.random.default_rng(0).standard_normal(self.data_shape, dtype=np.float32))
        illumination = self._local_rms(probe) ** 2
        for _ in range(BALANCING_ROUNDS):
            self.scale = _inverse_root(illumination)
            probe /= self._local_rms(probe).astype(np.float32)
            probe = self.adjoint(self.forward(probe))
            illumination = self._local_rms(probe) / self.scale.astype(np.float64) ** 2
        self.scale = _inverse_root(illumination)

    def _local_rms(self, images: Array) -> Array:
        scene = self._born.scene
        wavelength = float(np.median(scene.velocity)) / scene.dominant_frequency
        power = np.einsum("sxz,sxz->xz", images, images, dtype=np.float64) / len(images)
        power += 1e-20 * power.max()
        # The trend with depth stays sharp: the sources' own level is far brighter than the next.
        trend = power.mean(axis=0)
        widths = wavelength * np.divide(_SMOOTHING, scene.spacing)
        return np.sqrt(trend * ndimage.gaussian_filter(power / trend, widths))

    def _inverse_spectrum(self) -> Array:
        """Of a source as it is injected: the wavelet over the frequency. On a padded, even-length FFT."""
        scene, dt = self._born.scene, self._born.blending.dt
        ringing = round(8 / (scene.dominant_frequency * dt))
        frequency = fft.rfftfreq(
            2 * fft.next_fast_len((self.data_shape[-1] + ringing) // 2 + 1, real=True), dt
        )
        amplitude = np.sqrt(scene.power_at(frequency)) / np.maximum(frequency, scene.dominant_frequency / 4)
        return (1 / np.hypot(amplitude / amplitude.max(), _WHITENING_FLOOR)).astype(np.float32)

    def _whitened(self, data: Array) -> Array:
        if self._whitening is None:
            return data
        length = 2 * (len(self._whitening) - 1)
        return fft.irfft(fft.rfft(data, length) * self._whitening, length)[..., : data.shape[-1]]

    def _masked(self, data: Array) -> Array:
        return data if self._live is None else data * self._live


def _inverse_root(illumination: Array) -> Array:
    lit = illumination[illumination > 1e-6 * illumination.max()]  # a short record leaves the depths dark
    return (np.maximum(illumination, _ILLUMINATION_FLOOR * np.median(lit)) ** -0.5).astype(np.float32)
