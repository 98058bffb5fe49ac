"""The papers' methods on a gather with its direct wave, with the default's weights and without."""

from dataclasses import replace

import numpy as np
import pytest

from seisblend import Blending, InputError, deblend, scores
from seisblend.methods import FK, FX, RPCA, SSA, Eigenimage, Mahdad, Radon, Stolt, by_name
from seisblend.synthetic import ricker

DT, N = 0.004, 128
METHODS = [FK(), FX(), SSA(), Eigenimage(), RPCA(), Mahdad(), Stolt(iterations=3), Radon(iterations=3)]
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)


def raw_gather(method, dtype=np.float32):
    """An aliased direct wave, 50 dB above a flat reflection, and its blending."""
    grid = (8, 8) if method.name in ("eigenimage", "rpca") else (32,)
    distance = np.linalg.norm(np.indices(grid).T - np.divide(grid, 2), axis=-1).T[..., None]
    time = np.arange(N) * DT
    direct = ricker(time - np.hypot(0.05, 0.15 * distance / distance.max()), 30)
    order = np.arange(distance.size).reshape(grid) + np.random.default_rng(0).uniform(-0.5, 0.5, grid)
    shots = direct + 0.003 * ricker(time - 0.4, 30)
    return shots.astype(dtype), Blending(np.round(order * N / 2) * DT, N, DT)


def solve(method, dtype=np.float32, **options):
    shots, blending = raw_gather(method, dtype)
    return deblend(blending.blend(shots), blending, method=method, threads=1, **options)


@each_method
def test_the_weights_take_the_direct_wave_off_the_late_half(method):
    shots, blending = raw_gather(method)
    combed = scores(shots, blending.pseudo_deblend(blending.blend(shots)))
    weighted, equal = (scores(shots, solve(each).shots) for each in (method, replace(method, weighted=False)))
    assert np.all(np.greater(weighted, np.add(combed, 15)))
    assert weighted.late > equal.late + 3


def test_the_weights_cost_a_gather_of_even_amplitude_nothing(case):
    shots, blending = case("cube-x3").shots[28:36], case("cube-x3").blending()
    weighted, equal = (
        deblend(blending.blend(shots), blending, method=FK(weighted=choice), joint_receivers=True).shots
        for choice in (True, False)
    )
    assert scores(shots, weighted).overall > scores(shots, equal).overall


@pytest.mark.parametrize(
    "recipe",
    [
        Mahdad(velocity=1500, iterations=5),
        SSA(rank=2, shrink=False, iterations=3),
        Eigenimage(rank=2, shrink=False, iterations=3),
        Stolt(fit="combed", iterations=1, velocities=(1500,)),
    ],
    ids=lambda method: method.name,
)
def test_a_papers_recipe_is_weighted_only_on_request(recipe):
    unasked, equal, weighted = (
        solve(replace(recipe, weighted=choice), spacing=12.5).shots for choice in (None, False, True)
    )
    np.testing.assert_array_equal(unasked, equal)
    assert not np.allclose(weighted, equal, atol=1e-3)


@pytest.mark.parametrize("method", [FK(iterations=3), Mahdad(iterations=3)], ids=lambda method: method.name)
def test_given_iterations_and_double_precision_are_kept(method):
    result = solve(method, np.float64)
    assert (len(result.misfit), result.shots.dtype) == (3, np.float64)
    assert result.residual < 1e-12


@each_method
def test_weighted_is_a_switch(method):
    with pytest.raises(InputError, match="weighted is 'no'"):
        by_name(method.name, weighted="no")
