import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seisblend
from seisblend import SeisblendWarning
from seisblend.formats.writer import write_segy
from seisblend.survey.job import deblend_survey
from seisblend.survey.job.pieces import cut
from seisblend.synthetic import marine_survey, receiver_gather_3d
from tests.survey.job.support import Smooth, hooked


@given(st.sampled_from([(1, 300), (2, 150), (1, 60, 50)]), st.floats(0, 1), st.integers(0, 99))
def test_every_shot_is_kept_by_one_piece(shape, share, seed):
    rng = np.random.default_rng(seed)
    places = np.indices(shape).reshape(len(shape), -1)
    places = places[:, rng.random(places.shape[1]) < 0.9]
    times = np.where(rng.random(places.shape[1]) < 0.9, rng.random(places.shape[1]), np.nan)
    pieces = cut(places, times, len, int(share * len(times)))
    assert np.array_equal(np.sort(np.concatenate([piece.kept for piece in pieces])), np.arange(len(times)))
    assert all(np.isin(piece.kept, piece.solved).all() for piece in pieces)


def a_line():
    model = marine_survey(n_receivers=1, n_shots=320, n_samples=256)
    return model.shots[0], model.firing_times(), model.source_xy, {}


def a_grid():
    model = receiver_gather_3d(shape=(64, 20), n_samples=96)
    return model.shots, model.firing_times(), model.source_xy, {}


def two_vessels_that_pass():
    one, other = (marine_survey(n_receivers=1, n_shots=320, n_samples=128, seed=seed) for seed in (0, 1))
    times = np.stack([one.firing_times(ratio=1.0), other.firing_times(ratio=1.0, seed=1)[::-1] + 0.1])
    points = np.stack([one.source_xy, other.source_xy + np.array([0, 900])])
    return np.concatenate([one.shots, other.shots]), times, points, {"source_axis": True}


@pytest.mark.parametrize("make", [a_line, a_grid, two_vessels_that_pass])
def test_pieces_fit_the_budget_and_cost_under_half_a_decibel(make, tmp_path):
    truth, times, points, options = make()
    blending = seisblend.Blending(times, truth.shape[-1], 0.004, **options)
    combed = blending.pseudo_deblend(blending.blend(truth)).reshape(times.size, -1)
    x, y = np.round(10 * points.reshape(-1, 2).T)
    fields = {"shot": np.arange(times.size) + 1, "source_x": x, "source_y": y, "coordinate_scalar": -10}
    write_segy(tmp_path / "in.sgy", combed, 0.004, fields | {"channel": 1, "receiver_x": 5})
    rows = "".join(f"{k + 1},{time!r}\n" for k, time in enumerate(times.ravel().tolist()))
    (tmp_path / "t.csv").write_text("shot,time\n" + rows)
    survey = seisblend.open_survey(tmp_path / "in.sgy", times=tmp_path / "t.csv")

    def quality(name, memory):
        outcome = deblend_survey(survey, tmp_path / name, memory=memory)
        shots = np.load(outcome.output).reshape(truth.shape)
        return seisblend.quality(truth, shots), outcome.gathers[0].n_pieces

    (whole, one), (pieced, several) = quality("a.npy", "1GB"), quality("b.npy", 9 * survey.gather_bytes)
    assert one == 1 < several
    assert pieced > whole - 0.5 > 10

    sizes = []
    method = hooked(lambda problem: sizes.append(problem.combed().nbytes), iterations=1)
    deblend_survey(survey, tmp_path / "c.npy", method=method, memory=15 * survey.gather_bytes)
    assert 26 * max(sizes) <= 15 * survey.gather_bytes


def test_a_budget_that_no_piece_can_meet_gets_a_warning(long_survey, tmp_path):
    with pytest.warns(SeisblendWarning, match="exceed its memory budget of 100 kB"):
        assert not deblend_survey(long_survey, tmp_path / "a.sgy", method=Smooth(1), memory="100kB").failures
