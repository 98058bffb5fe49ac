import numpy as np
import pytest

import seisblend
from seisblend import Blending
from seisblend.filters.offgrid import OffGrid
from seisblend.methods.base import Problem
from seisblend.methods.fourier.geometry import Geometry
from seisblend.synthetic import vibroseis_survey


@pytest.mark.parametrize("grid", [(32,), (16, 24)])
def test_it_learns_to_move_a_plane_wave_to_the_centres_and_gives_back_what_it_took(grid):
    departure = np.random.default_rng(0).uniform(-0.5, 0.5, (*grid, len(grid)))
    cells, time = np.moveaxis(np.indices(grid), 0, -1), 0.3 * np.arange(150)
    regular, scattered = (
        np.cos((places @ (8 * np.pi / np.array(grid)))[..., None] + time)[None]
        .repeat(2, 0)
        .astype(np.float32)
        for places in (cells, cells + departure)
    )
    off_grid = OffGrid(departure, regular.shape)
    for _ in range(10):
        off_grid.from_centres(regular.copy())
    moved = off_grid.to_centres(scattered.copy())
    assert np.std(moved - regular) < 0.15 * np.std(scattered - regular)
    np.testing.assert_allclose(off_grid.from_centres(moved), scattered, atol=1e-6)


@pytest.mark.parametrize("kind", ["regular", "staggered", "shuffled", "towed", "scattered"])
def test_only_scatter_from_shot_to_shot_counts_and_reshoots_in_a_margin_do_not_hide_it(kind):
    rng, cells = np.random.default_rng(0), np.moveaxis(np.indices((20, 16)), 0, -1) * 1.0
    moved = rng.uniform(-0.5, 0.5, cells.shape) * (kind in ("scattered", "towed"))
    xy = 25 * (cells + moved)
    xy[..., 0] += 25 / 3 * (cells[..., 1] % 3) * (kind == "staggered")
    xy[:, -1] = xy[:, 3]
    xy = rng.permutation(xy.reshape(-1, 2)).reshape(xy.shape) if kind == "shuffled" else xy
    blending = Blending(np.arange(320).reshape(20, 16), 4, 1.0)
    problem = Problem(
        np.ones(323), blending, np.ones(1), None, None, xy, xy + 100 if kind == "towed" else None
    )
    (found,) = Geometry.of(problem).scatter
    assert (found is not None) == (kind == "scattered")
    assert found is None or (np.std((found - moved)[:, :-1]) < 0.05 and not found[:, -1].any())


def test_positions_pay_where_shots_lie_anywhere_in_their_cells():
    land = vibroseis_survey(shape=(16, 16), n_samples=256, spacing=12.5, scatter=0.5)
    binned, placed = (
        seisblend.deblend(land.correlated(), land.blending(), source_xy=xy).shots
        for xy in (None, land.source_xy)
    )
    errors = [np.median(np.square(shots - land.shots).sum(axis=-1)) for shots in (binned, placed)]
    assert errors[1] < 0.7 * errors[0]
