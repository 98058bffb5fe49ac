import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.large.pieces import as_survey, grid, quality, single_line, vessels_that_pass
from seisblend import SeisblendWarning
from seisblend.jobs import deblend_survey
from seisblend.jobs.pieces import into_pieces
from tests.jobs.support import Smooth, hooked


@given(st.sampled_from([(1, 300), (2, 150), (1, 60, 50)]), st.floats(0, 1), st.integers(0, 99))
def test_every_shot_is_kept_by_one_piece(shape, share, seed):
    rng = np.random.default_rng(seed)
    places = np.indices(shape).reshape(len(shape), -1)
    places = places[:, rng.random(places.shape[1]) < 0.9]
    times = np.where(rng.random(places.shape[1]) < 0.9, rng.random(places.shape[1]), np.nan)
    pieces = into_pieces(places, times, len, int(share * len(times)))
    assert np.array_equal(np.sort(np.concatenate([piece.kept for piece in pieces])), np.arange(len(times)))
    assert all(np.isin(piece.kept, piece.solved).all() for piece in pieces)


@pytest.mark.parametrize(("make", "size"), [(single_line, 320), (grid, (64, 20)), (vessels_that_pass, 320)])
def test_pieces_fit_the_budget_and_cost_under_half_a_decibel(make, size, tmp_path):
    sample = make(size)
    survey = as_survey(sample, tmp_path)
    (whole, one), (pieced, several) = quality(sample, survey, 100), quality(sample, survey, 9)
    assert one == 1 < several
    assert pieced > whole - 0.5 > 10

    sizes = []
    method = hooked(lambda problem: sizes.append(problem.combed().nbytes), iterations=1)
    deblend_survey(survey, tmp_path / "c.npy", method=method, memory=15 * survey.gather_bytes)
    assert 26 * max(sizes) <= 15 * survey.gather_bytes


def test_the_margins_of_pieces_do_not_count_in_the_verdict(tmp_path):
    survey = as_survey(single_line(320), tmp_path)
    whole, pieced = (
        deblend_survey(survey, tmp_path / f"{share}.npy", memory=share * survey.gather_bytes)
        for share in (100, 9)
    )
    assert pieced.gathers[0].scores["signal"] == pytest.approx(whole.gathers[0].scores["signal"], rel=0.05)
    assert pieced.verdict.scores.median == pytest.approx(whole.verdict.scores.median, abs=2)


def test_a_budget_that_no_piece_can_meet_gets_a_warning(long_survey, tmp_path):
    with pytest.warns(SeisblendWarning, match="exceed its memory budget of 100 kB"):
        assert not deblend_survey(long_survey, tmp_path / "a.sgy", method=Smooth(1), memory="100kB").failures
