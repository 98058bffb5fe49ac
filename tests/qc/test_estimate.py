import warnings

import numpy as np
import pytest

from seisblend import Blending, InputError, deblend, quality
from seisblend.qc import estimate_quality
from seisblend.synthetic import marine_survey

SURVEY = marine_survey(n_receivers=1, n_shots=48, n_samples=200, noise=0.05, seed=11)
TRUTH = SURVEY.shots[0]


def blended(times):
    blending = Blending(times, TRUTH.shape[-1], SURVEY.dt)
    record = blending.blend(TRUTH)
    return record, blending, deblend(record, blending).shots


def test_it_follows_the_true_quality_over_blending_ratios():
    runs = [blended(SURVEY.firing_times(ratio)) for ratio in (1.5, 3, 6)]
    estimates = [estimate_quality(*run) for run in runs]
    assert estimates == sorted(estimates, reverse=True)
    assert estimates == pytest.approx([quality(TRUTH, shots) for *_, shots in runs], abs=4)


@pytest.mark.parametrize("fault", ["combed", "shared equally", "halved", "zero"])
def test_a_poor_output_is_exposed_even_if_it_reblends(fault):
    record, blending, shots = blended(SURVEY.firing_times(2))
    poor = {
        "combed": blending.pseudo_deblend(record),
        "shared equally": blending.pseudo_deblend(record * blending.weights()),
        "halved": shots / 2,
        "zero": 0 * shots,
    }[fault]
    assert estimate_quality(record, blending, poor) == pytest.approx(quality(TRUTH, poor), abs=1)


def test_firing_without_dither_is_not_mistaken_for_success():
    with warnings.catch_warnings(action="ignore"):
        assert estimate_quality(*blended(np.arange(48) * 0.4)) < 10


def test_shots_that_do_not_overlap_have_no_error():
    assert estimate_quality(*blended(np.arange(48) * 0.8)) > 80


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_does_not_matter(unit):
    record, blending, shots = blended(SURVEY.firing_times(2))
    expected = estimate_quality(record, blending, shots)
    assert estimate_quality(record * unit, blending, shots * unit) == pytest.approx(expected, abs=0.1)


def test_unfired_shots_do_not_count():
    times = SURVEY.firing_times(2)
    times[[5, 20]] = np.nan
    record, blending, shots = blended(times)
    emptied = np.where(np.isnan(times)[:, None], 0, shots)
    assert estimate_quality(record, blending, emptied) == estimate_quality(record, blending, shots)


def test_wrong_shapes_are_refused():
    record, blending, shots = blended(SURVEY.firing_times(2))
    with pytest.raises(InputError, match=r"Give \(48, 200\)"):
        estimate_quality(record, blending, shots.T)
    with pytest.raises(InputError, match="scored"):
        estimate_quality(record, blending, shots, scored=[True, False])
