import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from seisblend.filters.lowrank import Hankel, Matrix, RankReduction

FORMS = [(Matrix, (9, 7)), (Hankel, (16,)), (Hankel, (7, 6)), (Hankel, (4, 1, 5))]


def noise(shape, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(np.complex64)


def plane_waves(shape, amplitudes, n_slices=70):
    """Waves far apart in wavenumber along every axis, so that the singular values follow the amplitudes."""
    position = np.indices(shape).sum(axis=0)
    offsets = np.random.default_rng(1).uniform(0, 6, (n_slices, *(1,) * len(shape)))
    return sum(a * np.exp(1j * (2 * k + offsets) * position) for k, a in enumerate(amplitudes)).astype(
        np.complex64
    )


def reduction(form, shape, rank, engine, steps=2):
    matrix = form(shape)
    matrix.most_compiled = 0 if engine == "products" else 10**6
    return RankReduction(matrix, rank, exact=engine == "svd", power_steps=steps, seed=0)


def test_exact_ssa_is_the_textbook_one():
    series = noise(11)
    u, s, vh = np.linalg.svd(scipy.linalg.hankel(series[:6], series[5:]))
    flipped = np.fliplr(u[:, :2] * s[:2] @ vh[:2])
    expected = [flipped.diagonal(k).mean() for k in range(5, -6, -1)]
    np.testing.assert_allclose(reduction(Hankel, (11,), 2, "svd")(series[None], 0)[0], expected, atol=1e-5)


@given(st.lists(st.integers(1, 13), min_size=1, max_size=3))
def test_fft_products_equal_the_dense_ones(shape):
    hankel = Hankel(tuple(shape))
    slices, left, right = (
        noise((1, np.prod(shape))),
        noise((1, 2, hankel.rows)),
        noise((1, 2, hankel.columns)),
    )
    dense, spectra = slices[0][hankel.index], hankel.transform(slices)
    sums = np.zeros(slices.shape[1], complex)
    np.add.at(sums, hankel.index, left[0].T @ right[0].conj())
    np.testing.assert_allclose(hankel.times(spectra, right)[0], right[0] @ dense.T, atol=1e-3)
    np.testing.assert_allclose(hankel.adjoint_times(spectra, left)[0], left[0] @ dense.conj(), atol=1e-3)
    np.testing.assert_allclose(hankel.sum_products(left, right)[0], sums, atol=1e-3)


@pytest.mark.parametrize("engine", ["compiled", "products"])
@pytest.mark.parametrize(("form", "shape"), FORMS)
@pytest.mark.parametrize("level", [0, 0.5])
def test_power_steps_reach_the_svd(engine, form, shape, level):
    slices = plane_waves(shape, (4, 1)) + 0.05 * noise((70, *shape))
    expected = reduction(form, shape, 2, "svd")(slices, level)
    np.testing.assert_allclose(reduction(form, shape, 2, engine, steps=5)(slices, level), expected, atol=2e-3)


@pytest.mark.parametrize(("form", "shape"), FORMS)
def test_both_engines_give_the_same_plain_randomised_qr(form, shape):
    slices = noise((70, *shape))
    compiled, products = (
        reduction(form, shape, 3, engine, 0)(slices, 0) for engine in ("compiled", "products")
    )
    np.testing.assert_allclose(compiled, products, atol=1e-3)


@pytest.mark.parametrize("engine", ["compiled", "products", "svd"])
@pytest.mark.parametrize(("form", "shape"), FORMS)
def test_spare_rank_does_no_harm(engine, form, shape):
    slices = plane_waves(shape, (1,))
    slices[0], slices[1], slices[2] = 0, 1, 0
    slices[2].flat[0] = 1
    np.testing.assert_allclose(reduction(form, shape, 5, engine)(slices, 0), slices, atol=1e-4)
