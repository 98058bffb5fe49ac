import math

import numpy as np
import pytest

from seisblend import InputError, quality, scores
from seisblend.measures import usable_until


def test_each_score_sees_its_own_part():
    truth = np.ones((5, 10))
    truth[0] *= 1000
    error = 0.1 * np.ones((5, 10))
    error[:, 5:] *= 10
    found = scores(truth, truth + error)
    assert found.overall == pytest.approx(quality(truth, truth + error))
    assert found.median == pytest.approx(10 * math.log10(10 / 5.05))
    assert found.late == pytest.approx(10 * math.log10((1e6 + 4) / 5))


def test_dead_traces_do_not_move_the_median():
    truth = np.random.default_rng(0).standard_normal((3, 4, 20))
    truth[:2] = 0
    assert scores(truth, 1.1 * truth + (truth == 0)).median == pytest.approx(20)


@pytest.mark.parametrize("truth", [np.ones((2, 3)), np.zeros((2, 3)), np.ones(1), np.zeros((0, 4))])
def test_a_perfect_estimate_scores_infinity(truth):
    assert scores(truth, truth) == (math.inf,) * 3


def test_unequal_shapes_are_refused():
    with pytest.raises(InputError, match="one shape"):
        scores(np.ones((2, 3)), np.ones((3, 2)))


@pytest.mark.parametrize(
    ("snr", "expected"),
    [
        ([20, 10, 4, 2], 4.0),  # between the middles of two frames
        ([-9, 20, -14, 9], 3.0),  # not ahead of the first arrivals, and not after a recovery
        ([-9, 20, 9, 3], 5.0),
        ([1, 2, 1, 0], 1.0),
        ([math.nan, 9, math.nan, -3], 3.5),
        ([math.inf, math.inf, math.inf, math.nan], 5.0),
        ([math.nan] * 4, 1.0),
    ],
)
def test_the_shots_are_usable_until_the_snr_first_falls_past_its_best(snr, expected):
    assert usable_until([1, 2, 3, 4, 5], snr) == pytest.approx(expected)
