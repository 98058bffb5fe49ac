"""Migration of data as they are recorded: one reflectivity, fitted to the reflections that a mute keeps."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.optimize import nnls
from scipy.sparse.linalg import LinearOperator, cg

from seisblend.arrays import Array, count, energy, peak, positive
from seisblend.errors import InputError, warn
from seisblend.imaging.born import DEFAULT_MEMORY, Born, check_fit, live_record
from seisblend.imaging.inversion import Image, on_gathers
from seisblend.imaging.mute import Mute
from seisblend.imaging.preconditioning import Reflections
from seisblend.imaging.scene import Scene
from seisblend.imaging.separation import Separation, Weighted, merge
from seisblend.imaging.wavefields import Progress
from seisblend.operators.blending import Blending
from seisblend.parallel import limit_threads
from seisblend.solvers.gradient import Filter

# Undamped, the fit goes on to explain multiples and leftover crosstalk by ever weaker parts of the operator.
_DAMPING = 0.1  # of the operator's gain on the first gradient
_SETTLED = 0.03  # of the first gradient
_RUN, _LEAST_AGREEMENT = 3, 0.2  # shots; correlation
_COPIES = 6  # of the shots, which come out of the memory for wavefields
_SEPARATION_SHARE, _USUAL_PASSES = 0.4, 18  # for the progress bar


def migrate(
    record: ArrayLike,
    scene: Scene,
    blending: Blending,
    *,
    mute: Mute = Mute(),  # noqa: B008  (frozen)
    iterations: int = 30,
    filter: Filter | None = None,
    live: ArrayLike | None = None,
    memory: float = DEFAULT_MEMORY,
    progress: Progress | None = None,
    threads: int | None = None,
) -> Image:
    """Image a record that holds the direct wave, refractions and wide-angle reflections too.

    Those lie on top of other shots' reflections, so the shots are separated and then muted. One reflectivity
    m then minimises |W(shots − L m)|² + damping, where W mutes, whitens and lowers what is in doubt.

    Args:
        record: (receivers, blending.n_record).
        scene: Its sources are in the order of `blending.times`, flattened.
        blending: How the record was made.
        mute: What is kept out of the fit.
        iterations: The most to run. The fit ends once it has settled, usually within ten.
        filter: Cleans the image gathers, as in `least_squares`. It does not change their sum.
        live: False where the record holds no usable sample; broadcasts to it.
        memory: As for `BlendedBorn`.
        progress: `progress(done, total)` is called now and then, from any thread.
        threads: The most threads to use. Default: all cores. The result is the same.

    Returns:
        An `Image` whose `stack` is the reflectivity and whose `shots` are deblended and not muted.

    Raises:
        InputError: The record, the scene and the blending do not fit one another, or the mute leaves almost
            nothing.
    """
    check_fit(scene, blending)
    iterations, report = count(iterations, "iterations"), progress or (lambda done, total: None)
    clean, budget = on_gathers(filter, scene.sources[:, 0]), memory and positive(memory, "memory")
    separation, unit = _separation(record, scene, blending, mute, live)
    passes = itertools.count(1)

    def applied() -> None:
        report(1 - (1 - _SEPARATION_SHARE) * math.exp(-2 * next(passes) / _USUAL_PASSES), 1)

    with limit_threads(threads):
        deblended = separation.deblended(lambda done, total: report(_SEPARATION_SHARE * done / total, 1))
        shots = deblended.shots
        born = Born(scene, blending.n_samples, blending.dt, memory=max(budget - _COPIES * shots.nbytes, 0))
        system = Reflections(born, mute.on_image(scene), applied)
        target = _best_mixture(system, deblended, separation)
        del deblended, separation, born
        system.balance(target.weights)
        data = system.weighted(target.shots.copy())
        total, gradients = energy(data), system.shot_by_shot(data)
        del data, target
        estimate, misfit = _damped_fit(system, gradients.sum(axis=0), total, iterations)
        del system.born  # its wavefields are most of the memory
        agreement = _agreement(gradients, scene)
        partial = _summing_to(system.image(estimate), clean(system.image(gradients), 1.0), scene)
    report(1, 1)
    partial *= unit
    shots *= unit
    return Image(partial, shots.reshape(len(shots), *blending.model_shape), misfit, agreement)


def migrate_once(
    record: Array, scene: Scene, blending: Blending, mute: Mute, live: Array, progress: Progress
) -> Array:
    """Plain partial images, (shots, x, z), of the deblended and muted shots."""
    separation, unit = _separation(record, scene, blending, mute, live)
    shots, weights = separation.deblended(lambda done, total: progress(done, total + 1))
    shots *= weights
    partial = Born(scene, blending.n_samples, blending.dt, memory=0).adjoint(shots) * np.float32(unit)
    progress(1, 1)
    return partial


def _separation(
    record: ArrayLike, scene: Scene, blending: Blending, mute: Mute, live: ArrayLike | None
) -> tuple[Separation, float]:
    """It works in units of the record's peak, which is returned with it."""
    if not isinstance(mute, Mute):
        raise InputError(f"mute is {mute!r}. Give imaging.Mute(); imaging.least_squares mutes nothing.")
    samples, mask = live_record(record, scene, blending, live)
    unit = peak(samples)
    return Separation((samples / unit).astype(np.float32, copy=False), scene, blending, mask, mute), unit


def _best_mixture(system: Reflections, deblended: Weighted, separation: Separation) -> Weighted:
    """Mix in as much of the combed shots as helps the image of half the shots to predict the other half's.

    The image to predict is that of the combed shots, whose errors are the only ones known to be random.
    """
    if not separation.can_comb:
        return deblended
    system.balance(separation.kept())
    system.weights = deblended.weights  # lets go of the mute before the next shots are made
    combed = separation.combed()
    halves = []
    for shots, system.weights in deblended, combed:
        halves.append(_halves(system.shot_by_shot(system.weighted(shots.copy())), system.born.scene))
    images, wanted = np.reshape(halves, (2, -1)).T, halves[1][::-1].ravel()
    size = np.linalg.norm(images, axis=0)
    shares = nnls(images / size, wanted / size[1])[0] / size if size.all() else np.zeros(2)
    return merge(deblended, combed, shares) if shares[1] else deblended


def _halves(partial: Array, scene: Scene) -> Array:
    """Two stacks of alternate runs of shots. Deblending's errors are alike in next neighbours."""
    rank = np.argsort(np.argsort(scene.sources[:, 0], kind="stable"))
    first = (rank // max(min(_RUN, len(rank) // 4), 1) % 2 == 0)[:, None, None]
    return np.array([partial.sum(axis=0, dtype=np.float64, where=half) for half in (first, ~first)])


def _agreement(partial: Array, scene: Scene) -> float | None:
    one, other = _halves(partial, scene)
    size = math.sqrt(energy(one) * energy(other))
    if not size:  # a single shot
        return None
    if (agreement := float(np.sum(one * other)) / size) < _LEAST_AGREEMENT:
        warn(
            f"The images of two halves of the shots have a correlation of {agreement:.2f}, so the stack is "
            "mostly noise. Check the firing times, the positions and the velocity."
        )
    return agreement


def _damped_fit(system: Reflections, gradient: Array, total: float, iterations: int) -> tuple[Array, Array]:
    """Conjugate gradients on the normal equations. `total` is the data's energy."""
    if not gradient.any():
        raise InputError(
            "The mute leaves no reflection from inside the velocity model. Deepen the model, or shorten the "
            "mute or turn it off (--mute)."
        )
    damping = _DAMPING * energy(system.forward(gradient)) / energy(gradient)
    wanted, misfit = gradient.ravel().astype(np.float64), []

    def normal(model: Array) -> Array:
        return system.normal(model.reshape(gradient.shape).astype(np.float32)).ravel() + damping * model

    def note_misfit(model: Array) -> None:  # needs no modelling, as each residual is orthogonal to its model
        misfit.append(math.sqrt(max(1 - (float(model @ wanted) + damping * energy(model)) / total, 0)))

    equations = LinearOperator((wanted.size,) * 2, normal, dtype=np.float64)
    model, _ = cg(equations, wanted, rtol=_SETTLED, maxiter=iterations, callback=note_misfit)
    return model.reshape(gradient.shape).astype(np.float32), np.array(misfit)


def _summing_to(image: Array, partial: Array, scene: Scene) -> Array:
    """Each shot's own migration, scaled to `image`, plus its share of what their sum lacks.

    So the gathers still curve under a wrong velocity, although the fit knows only one image.
    """
    stack = partial.sum(axis=0)
    partial *= np.sum(stack * image, dtype=np.float64) / (energy(stack) or 1)
    share = ndimage.gaussian_filter1d(partial * partial, scene.wavelength / scene.spacing[1] / 2)
    share += 1e-12 * peak(share) or 1
    share *= (image - partial.sum(axis=0)) / share.sum(axis=0)
    partial += share
    return partial
