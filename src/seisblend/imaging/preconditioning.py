"""Weights on both sides of de-migration, so that one step size suits every frequency and every place."""

from collections.abc import Callable

import numpy as np
from scipy import fft, ndimage

from seisblend.arrays import Array
from seisblend.imaging.born import Born, ShotProfile
from seisblend.imaging.scene import Scene
from seisblend.operators.linear import Operator
from seisblend.parallel import parallel_map

BALANCING_ROUNDS = 4
_WHITENING_FLOOR = 0.2  # of the strongest frequency's amplitude: weaker ones are lifted no further
_ILLUMINATION_FLOOR = 0.2  # of the median: darker places are lifted no further
_SMOOTHING = (0.7, 0.35)  # of the illumination along x and z, in wavelengths
_NOISE_SMOOTHING = (1.0, 0.25)  # likewise, when it is measured once, on noise
_CONTINUITY = 0.1  # wavelengths along x over which a single image is smoothed


class Whitening:
    """Divides traces by the spectrum of a source as it is injected: the wavelet over the frequency."""

    def __init__(self, scene: Scene, dt: float, n_samples: int) -> None:
        ringing = round(8 / (scene.dominant_frequency * dt))
        self._length = 2 * fft.next_fast_len((n_samples + ringing) // 2 + 1, real=True)
        frequency = fft.rfftfreq(self._length, dt)
        amplitude = np.sqrt(scene.power_at(frequency)) / np.maximum(frequency, scene.dominant_frequency / 4)
        self._gain = (1 / np.hypot(amplitude / amplitude.max(), _WHITENING_FLOOR)).astype(np.float32)

    def __call__(self, traces: Array) -> Array:
        return fft.irfft(fft.rfft(traces, self._length) * self._gain, self._length)[..., : traces.shape[-1]]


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
        self._whitening: Whitening | None = None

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
        self._whitening = Whitening(self._born.scene, self._born.blending.dt, self.data_shape[-1])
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
        power = np.einsum("sxz,sxz->xz", images, images, dtype=np.float64) / len(images)
        power += 1e-20 * power.max()
        # The trend with depth stays sharp: the sources' own level is far brighter than the next.
        trend = power.mean(axis=0)
        widths = scene.wavelength * np.divide(_SMOOTHING, scene.spacing)
        return np.sqrt(trend * ndimage.gaussian_filter(power / trend, widths))

    def _whitened(self, data: Array) -> Array:
        return data if self._whitening is None else self._whitening(data)

    def _masked(self, data: Array) -> Array:
        return data if self._live is None else data * self._live


class Reflections(Operator):
    """Smooth and scale one (x, z) image, de-migrate it, weigh the shots, and whiten them.

    `seen` tapers the image. `applied` is called after each use in either direction.
    """

    def __init__(self, born: Born, seen: Array, applied: Callable[[], object]) -> None:
        scene = born.scene
        self.model_shape, self.data_shape = scene.velocity.shape, born.data_shape
        self.born, self._seen, self._applied = born, seen, applied
        self.weights: Array = np.broadcast_to(np.float32(1), self.data_shape)
        self._whiten = Whitening(scene, born.blending.dt, born.blending.n_samples)
        self._scale: Array = np.ones(self.model_shape, np.float32)
        self._wavelength = scene.wavelength / np.array(scene.spacing)  # in cells

    def balance(self, weights: Array) -> None:
        """Take these weights for the shots, and even out the illumination that they leave."""
        self.weights = weights
        noise = np.random.default_rng(0).standard_normal(self.data_shape, dtype=np.float32)
        power = self._migrated(noise).sum(axis=0, dtype=np.float64) ** 2
        widths = self._wavelength * _NOISE_SMOOTHING
        self._scale = self._seen * _inverse_root(ndimage.gaussian_filter(power, widths, mode="nearest"))

    def image(self, model: Array) -> Array:
        """The reflectivity that a model stands for."""
        return self._smoothed(model) * self._scale

    def weighted(self, shots: Array) -> Array:
        """`shots`, weighed and whitened in place."""

        def weigh_gather(receiver: int) -> None:
            shots[receiver] = self._whiten(shots[receiver] * self.weights[receiver])

        parallel_map(weigh_gather, range(len(shots)))
        return shots

    def shot_by_shot(self, data: Array) -> Array:
        """Each shot's part of the adjoint: (shots, x, z). Overwrites `data`."""
        return self._smoothed(self._migrated(data) * self._scale)

    def forward(self, model: Array) -> Array:
        shots = self.born.forward(np.broadcast_to(self.image(model), self.born.model_shape))
        self._applied()
        return self.weighted(shots)

    def adjoint(self, data: Array) -> Array:
        return self._summed(data.copy())

    def normal(self, model: Array) -> Array:
        """The adjoint of the forward, with no copy of the shots between them."""
        return self._summed(self.forward(model))

    def _summed(self, data: Array) -> Array:
        return self._smoothed(self._migrated(data).sum(axis=0) * self._scale)

    def _migrated(self, data: Array) -> Array:
        def weigh_gather(receiver: int) -> None:
            data[receiver] = self._whiten(data[receiver]) * self.weights[receiver]

        parallel_map(weigh_gather, range(len(data)))
        images = self.born.adjoint(data)
        self._applied()
        return images

    def _smoothed(self, images: Array) -> Array:
        return ndimage.gaussian_filter1d(images, _CONTINUITY * self._wavelength[0], axis=-2, mode="constant")


def _inverse_root(illumination: Array) -> Array:
    """The scale that evens out an (x, z) illumination."""
    lit = illumination[illumination > 1e-6 * illumination.max()]  # a short record leaves the depths dark
    if not len(lit):
        return np.zeros(illumination.shape, np.float32)
    return (np.maximum(illumination, _ILLUMINATION_FLOOR * np.median(lit)) ** -0.5).astype(np.float32)
