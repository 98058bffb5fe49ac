"""Rank reduction of frequency slices, seen as plain matrices or as (block) Hankel matrices."""

import math
from functools import cached_property, reduce

import numpy as np
from scipy import fft

from seisblend.arrays import Array, Shape, count
from seisblend.kernels.lowrank import sum_eigenimages


class Matrix:
    """A 2D slice of `shape`, read as the matrix that it is. Vectors are rows: (slices, rank, length)."""

    most_compiled = 64 * 64  # entries up to which the compiled loop beats the products below

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.rows, self.columns = shape

    @cached_property
    def index(self) -> Array:
        """(rows, columns): where each entry stands in the flattened slice."""
        return np.arange(self.rows * self.columns).reshape(self.rows, self.columns)

    def norms(self, slices: Array) -> Array:
        """The Frobenius norm of each flat slice's matrix."""
        return np.sqrt(np.vecdot(slices, slices).real)

    def average(self, sums: Array) -> Array:
        """The flat slices that come nearest to the matrices with these `sum_products`."""
        return sums

    def transform(self, slices: Array) -> Array:
        """Flat slices in the form that the two products take."""
        return slices.reshape(-1, *self.shape)

    def times(self, matrices: Array, right: Array) -> Array:
        """H v"""
        return right @ matrices.swapaxes(1, 2)

    def adjoint_times(self, matrices: Array, left: Array) -> Array:
        """Hᴴ u"""
        return (left.conj() @ matrices).conj()

    def sum_products(self, left: Array, right: Array) -> Array:
        """Σ u vᴴ, with the entries that stand for one value of the slice added up."""
        return (left.swapaxes(1, 2) @ right.conj()).reshape(len(left), -1)


class Hankel(Matrix):
    """H[i, j] = slice[i + j], with a component of i and j for each axis. Its products are FFTs."""

    most_compiled = 100 * 100

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self._left = tuple(n // 2 + 1 for n in shape)
        self._right = tuple(n - n // 2 for n in shape)
        self.rows, self.columns = math.prod(self._left), math.prod(self._right)
        overlaps = map(np.convolve, map(np.ones, self._left), map(np.ones, self._right))
        self._copies = np.ravel(reduce(np.multiply.outer, overlaps)).astype(np.float32)  # of each value
        # i + j never leaves the slice, so transforms as short as the slice do not wrap around.
        self._lengths = tuple(fft.next_fast_len(n) for n in shape)

    @cached_property
    def index(self) -> Array:
        positions = np.arange(math.prod(self.shape)).reshape(1, *self.shape)
        return np.add.outer(_corner(positions, self._left)[0], _corner(positions, self._right)[0])

    def norms(self, slices: Array) -> Array:
        return np.sqrt(np.square(slices.view(slices.real.dtype)) @ np.repeat(self._copies, 2))

    def average(self, sums: Array) -> Array:
        return sums * (1 / self._copies.astype(sums.real.dtype))

    def transform(self, slices: Array) -> Array:
        return self._spectra(slices[:, None], self.shape)

    def times(self, matrices: Array, right: Array) -> Array:
        return self._values(matrices * self._spectra(right.conj(), self._right).conj(), self._left)

    def adjoint_times(self, matrices: Array, left: Array) -> Array:
        return self._values(matrices * self._spectra(left, self._left).conj(), self._right).conj()

    def sum_products(self, left: Array, right: Array) -> Array:
        convolved = self._spectra(left, self._left) * self._spectra(right.conj(), self._right)
        return self._values(convolved.sum(axis=1), self.shape)

    def _spectra(self, vectors: Array, shape: Shape) -> Array:
        return fft.fftn(vectors.reshape(*vectors.shape[:-1], *shape), self._lengths)

    def _values(self, spectra: Array, shape: Shape) -> Array:
        return _corner(fft.ifftn(spectra, self._lengths, overwrite_x=True), shape)


def _corner(arrays: Array, shape: Shape) -> Array:
    """The first `shape` values along the last axes, flattened."""
    batch = arrays.shape[: -len(shape)]
    return arrays[tuple(map(slice, batch + shape))].reshape(*batch, -1)


class RankReduction:
    """A slice filter that keeps the strongest eigenimages of each slice's `matrix`.

    Args:
        rank: The most that are kept. None: no limit of its own.
        exact: Use the singular value decomposition and not randomised QR.
        power_steps: Products with H Hᴴ that turn the random basis towards the singular vectors.
    """

    # Without a rank, large matrices stop here: randomised QR pays for every eigenimage that it tries.
    _MOST_EIGENIMAGES = 24
    _BATCH_SIZE = 2**14  # values in a work array outside the kernel; a few of these fit in cache

    def __init__(self, matrix: Matrix, rank: int | None, *, exact: bool, power_steps: int, seed: int) -> None:
        self.matrix, self.exact = matrix, exact
        self.power_steps = count(power_steps, "power_steps", least=0)
        most = self._MOST_EIGENIMAGES if rank is None else count(rank, "rank")
        self.rank = min(most, matrix.rows, matrix.columns)
        self._probes = (
            np.random.default_rng(seed).standard_normal((self.rank, 2 * matrix.columns)).view(complex)
        )

    def __call__(self, slices: Array, noise: float | Array) -> Array:
        """Each singular value s becomes max(s − τ²/s, 0), where τ is the largest that `noise` would give."""
        matrix, flat = self.matrix, slices.reshape(len(slices), -1)
        floors = np.empty(len(flat), flat.real.dtype)
        floors[:] = noise * (math.sqrt(matrix.rows) + math.sqrt(matrix.columns))
        # No singular value exceeds the Frobenius norm, so weak slices need no work.
        norms = matrix.norms(flat)
        chosen = np.flatnonzero(norms > floors)
        sums = np.zeros(flat.shape, flat.dtype)
        if not self.exact and matrix.rows * matrix.columns <= matrix.most_compiled:
            # Slices of like strength have like rank, and those side by side in the kernel stop together.
            chosen = chosen[np.argsort(floors[chosen] / norms[chosen], kind="stable")]
            probes = self._probes.astype(flat.dtype)
            sum_eigenimages(flat, chosen, matrix.index, probes, self.power_steps, floors, sums)
        else:
            held = matrix.rows * matrix.columns if self.exact else self.rank * flat.shape[1]
            batch = max(1, self._BATCH_SIZE // held)
            for first in range(0, len(chosen), batch):
                group = chosen[first : first + batch]
                sums[group] = self._sum_eigenimages(flat[group], floors[group, None])
        return matrix.average(sums).reshape(slices.shape)

    def _sum_eigenimages(self, slices: Array, floors: Array) -> Array:
        left, right = self._svd(slices) if self.exact else self._randomised_qr(slices)
        power = np.maximum(np.vecdot(right, right).real, np.maximum(floors**2, np.finfo(floors.dtype).tiny))
        return self.matrix.sum_products(left, right * (1 - floors**2 / power)[..., None])

    def _svd(self, slices: Array) -> tuple[Array, Array]:
        """Orthonormal vectors u, and Hᴴ u."""
        left, values, right = np.linalg.svd(slices[:, self.matrix.index], full_matrices=False)
        kept = slice(self.rank)
        return left.swapaxes(1, 2)[:, kept], right[:, kept].conj() * values[:, kept, None]

    def _randomised_qr(self, slices: Array) -> tuple[Array, Array]:
        """Orthonormal vectors u, and Hᴴ u."""
        matrices, right = self.matrix.transform(slices), self._probes.astype(slices.dtype)
        for _ in range(self.power_steps + 1):
            left = np.linalg.qr(self.matrix.times(matrices, right).swapaxes(1, 2)).Q.swapaxes(1, 2)
            right = self.matrix.adjoint_times(matrices, left)
        return left, right
