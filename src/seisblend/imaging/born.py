"""Born modelling and shot-profile migration as exact adjoint pairs: blended, conventional and supershot."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, count, finite_array, live_samples, positive, real_array
from seisblend.errors import InputError
from seisblend.imaging.frequencies import Frequencies
from seisblend.imaging.groups import group_firings, longest
from seisblend.imaging.scene import Scene
from seisblend.imaging.wavefields import Progress, Wavefields
from seisblend.kernels import extrapolation as kernels
from seisblend.kernels.extrapolation import Contacts, Shots, Steps
from seisblend.kernels.lanes import POINT
from seisblend.operators.blending import Blending
from seisblend.operators.linear import Operator
from seisblend.parallel import limit_threads, parallel_map

DEFAULT_MEMORY = 1e9


class ShotProfile(Operator):
    """What the three pairs share. With G for one-way extrapolation and w for the wavelet, a group records

        Σ_z G(receivers ← z) Σₖ imageₖ(z) · G(z ← sourceₖ) w(ω) exp(−iωtₖ).

    All work is in single precision.
    """

    _one_image: ClassVar[bool] = False

    def __init__(
        self,
        scene: Scene,
        blending: Blending,
        *,
        group_size: int | None = None,
        memory: float = DEFAULT_MEMORY,
    ) -> None:
        check_fit(scene, blending)
        size = None if group_size is None else count(group_size, "group_size")
        self.scene, self.blending = scene, blending
        self.model_shape = (
            scene.velocity.shape if self._one_image else (len(scene.sources), *scene.velocity.shape)
        )
        self.data_shape = (scene.receivers.shape[-2], blending.n_record)
        self._groups = group_firings(scene, blending, size)
        self._frequencies = Frequencies(scene, longest(self._groups), blending.dt)
        self._wavefields = Wavefields(
            scene,
            blending,
            self._groups,
            self._frequencies,
            summed=self._one_image,
            memory=0 if memory == 0 else positive(memory, "memory"),
        )
        self._image_indices = [
            [0] if self._one_image else blending.firings.shot[group.firings] for group in self._groups
        ]

    def model(self, reflectivity: ArrayLike, *, threads: int | None = None) -> Array:
        """De-migrate partial images, or one (x, z) reflectivity that all shots see."""
        images = finite_array(reflectivity, "reflectivity")
        if images.shape == self.scene.velocity.shape:
            images = np.broadcast_to(images, self.model_shape)
        with limit_threads(threads):
            return self.forward(images)

    def migrate(
        self, data: ArrayLike, *, threads: int | None = None, progress: Progress | None = None
    ) -> Array:
        """The exact adjoint of `model`. `progress(done, total)` is called now and then."""
        with limit_threads(threads):
            return self.adjoint(finite_array(data, "data"), progress)

    def checked(self, data: ArrayLike) -> Array:
        """`data` as an array, if it has this operator's shape."""
        return _shaped(data, self.data_shape, "data", "receivers first and time last")

    def forward(self, model: Array) -> Array:
        model = _shaped(model, self.model_shape, "reflectivity", "(shots, x, z) or (x, z)")
        by_depth = model.reshape(-1, *model.shape[-2:]).swapaxes(1, 2)
        images = parallel_map(
            lambda own: np.ascontiguousarray(by_depth[own], np.float32), self._image_indices
        )
        shape = (len(self._frequencies.omega), self.data_shape[0], POINT)
        spectra = [np.zeros(shape, np.float32) for _ in self._groups]

        def demigrate(group: int, block: int, shots: Shots, receivers: Contacts, steps: Steps) -> None:
            kernels.demigrate(images[group], shots, receivers, steps, spectra[group][block])

        self._wavefields.sweep(demigrate)
        images.clear()
        return self._record_of(spectra).reshape(self.data_shape).astype(model.dtype, copy=False)

    def adjoint(self, data: Array, progress: Progress | None = None) -> Array:
        data = self.checked(data)
        spectra = self._spectra_of(data.reshape(len(data), -1))
        nx, nz = self.scene.velocity.shape
        images = [np.zeros((len(own), nz, nx), np.float32) for own in self._image_indices]

        def migrate(group: int, block: int, shots: Shots, receivers: Contacts, steps: Steps) -> None:
            kernels.migrate(spectra[group][block], shots, receivers, steps, images[group])

        self._wavefields.sweep(migrate, progress)
        total = np.zeros(self.model_shape, data.dtype)
        for own, partials in zip(self._image_indices, images, strict=True):
            for index, partial in zip(own, partials, strict=True):  # a repeated shot adds to its one image
                total.reshape(-1, nx, nz)[index] += partial.T
        return total

    def _record_of(self, spectra: list[Array]) -> Array:
        record = np.zeros((self.data_shape[0], self.blending.n_record), np.float32)
        for group, traces in zip(
            self._groups, parallel_map(self._frequencies.to_traces, spectra), strict=True
        ):
            in_record, in_group = group.overlap(self.blending.n_record)
            record[:, in_record] += traces[:, in_group]
        return record

    def _spectra_of(self, record: Array) -> list[Array]:
        def transform(in_record: slice, in_group: slice) -> Array:
            return self._frequencies.from_traces(record[:, in_record], in_group)

        return parallel_map(lambda group: transform(*group.overlap(record.shape[1])), self._groups)

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({len(self.scene.sources)} shots in {len(self._groups)} groups, "
            f"{self._frequencies.count} frequencies, keeps {math.ceil(self._wavefields.kept_bytes / 1e6)} MB)"
        )


class BlendedBorn(ShotProfile):
    """One partial image a shot, (shots, x, z) -> the blended record, (receivers, n_record).

    The receiver wavefield is extrapolated once for each group of shots, against each shot's own delayed
    source wavefield.

    Args:
        scene: Its sources are in the order of `blending.times`, flattened.
        blending: Any firing scheme, in groups or continuous.
        group_size: Consecutive firings in a group. Default: what takes the least work.
        memory: Bytes to spend on keeping tables, then source wavefields, between calls. What does not fit
            is computed anew each time, with the same result.

    Raises:
        InputError: `blending` does not have one time for each of the scene's sources.

    References:
        J. Cheng, *Gradient projection methods with applications to simultaneous source seismic data
        processing*, PhD thesis, University of Alberta, 2017, chapter 5.
    """


class SupershotBorn(ShotProfile):
    """One image, (x, z) -> the blended record.

    A group's sources share one wavefield too. Its migration is the stack of `BlendedBorn`'s at a fraction of
    the work, and has no gathers in which to remove crosstalk.

    Args:
        scene: The model and the survey. Its sources are in the order of `blending.times`, flattened.
        blending: Any firing scheme, in groups or continuous.
        group_size: Consecutive firings in a group. Default: what takes the least work.
        memory: Bytes to spend on keeping tables and source wavefields between calls.

    Raises:
        InputError: `blending` does not have one time for each of the scene's sources.
    """

    _one_image = True


class Born(ShotProfile):
    """One partial image a shot, (shots, x, z) -> unblended shots, (receivers, shots, n_samples).

    Args:
        scene: The model and the survey.
        n_samples: Samples in one shot's trace.
        dt: Sample interval in seconds.
        memory: As for `BlendedBorn`.

    Raises:
        InputError: `scene` is no `Scene`, or `n_samples` or `dt` is not above zero.
    """

    def __init__(self, scene: Scene, n_samples: int, dt: float, *, memory: float = DEFAULT_MEMORY) -> None:
        _check_scene(scene)
        n_shots, length = len(scene.sources), count(n_samples, "n_samples") * positive(dt, "dt")
        one_after_another = Blending(length * np.arange(n_shots), n_samples, dt)
        super().__init__(scene, one_after_another, group_size=1, memory=memory)
        self.data_shape = (self.data_shape[0], n_shots, n_samples)


def _check_scene(scene: Scene) -> None:
    if not isinstance(scene, Scene):
        raise InputError(f"scene is a {type(scene).__name__}. Give an imaging.Scene.")


def check_fit(scene: Scene, blending: Blending) -> None:
    """Refuse a scene and a blending that do not describe the same shots."""
    _check_scene(scene)
    if not isinstance(blending, Blending):
        raise InputError(f"blending is a {type(blending).__name__}. Give Blending(times, n_samples, dt).")
    firings = blending.firings
    if not firings.amplitude[firings.position < blending.n_record].any():
        raise InputError("No shot of any strength fires before the record ends. Check the blending.")
    if blending.times.size != len(scene.sources):
        raise InputError(
            f"The blending has {blending.times.size} shots and the scene {len(scene.sources)} sources. "
            "Give a firing time and a position for each."
        )


def live_record(
    record: ArrayLike, scene: Scene, blending: Blending, live: ArrayLike | None
) -> tuple[Array, Array]:
    """A scene's record, checked, zero where it is not live, and where it is."""
    shape = (scene.receivers.shape[-2], blending.n_record)
    given = _shaped(record, shape, "record", "receivers first and time last")
    samples, mask = live_samples(given, True if live is None else live, "record")
    if mask is None or not samples.any():
        raise InputError("record is all zero where it is live, so there is nothing to image. Check it.")
    return samples, mask


def _shaped(values: ArrayLike, shape: Shape, name: str, layout: str) -> Array:
    array = real_array(values, name)
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but this operator needs {shape}: {layout}.")
    return array
