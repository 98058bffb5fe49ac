"""What is odd about a record, but no fault of its shots, costs the default under 1 dB."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.inputs.hyperbolas import DT, hyperbolas, line
from seisblend import Blending, deblend, quality, scores
from seisblend.methods.bias import without_bias
from seisblend.synthetic import marine_survey, ricker

NODES, ONE = line(10, 12.5, 20), line(1, 0, 20)
seeds = st.integers(0, 999)


def solve(survey, record=None, **options):
    record = survey.record if record is None else record
    return deblend(record, survey.blending, threads=1, lead_in=0, **survey.positions, **options)


@pytest.mark.parametrize("seed", range(6))
def test_joining_close_receivers_never_collapses(seed):
    survey = hyperbolas(seed, NODES)
    found = scores(survey.shots, solve(survey, joint_receivers=True).shots)
    assert found.overall > 50
    assert found.median > scores(survey.shots[::3], solve(survey).shots[::3]).median - 1


@pytest.mark.parametrize("seed", range(12))
def test_nor_does_a_single_line(seed):
    survey = hyperbolas(seed, ONE + np.array([60.0 * (seed % 5 - 2), 0]))
    assert quality(survey.shots, solve(survey).shots) > 45


@settings(max_examples=4)
@given(seeds, st.integers(0, 9), st.floats(-3, 3))
def test_a_receivers_gain_changes_nothing(seed, receiver, decades):
    survey, gain = hyperbolas(seed, NODES), np.where(np.arange(10) == receiver, 10**decades, 1).astype("f")
    even = quality(survey.shots, solve(survey, joint_receivers=True).shots)
    uneven = solve(survey, survey.record * gain[:, None], joint_receivers=True).shots / gain[:, None, None]
    assert quality(survey.shots, uneven) == pytest.approx(even, abs=1)


@pytest.mark.parametrize("oddity", ["noise", "only noise", "dead", "bias"])
def test_an_odd_receiver_does_not_reach_its_neighbours(oddity):
    survey, others = hyperbolas(7, NODES), np.arange(10) != 4
    record, noise = survey.record.copy(), np.random.default_rng(1).standard_normal(survey.record.shape[1])
    record[4] *= oddity in ("noise", "bias")
    record[4] += {"dead": 0, "bias": 0.05}.get(oddity, survey.record.std() * noise)
    found = solve(survey, record, joint_receivers=True).shots
    assert scores(survey.shots[others], found[others]).median > 58
    assert quality(survey.shots[others], found[others]) > 50
    if oddity == "noise":
        alone = deblend(record[4], survey.blending, lead_in=0).shots
        assert quality(survey.shots[4], found[4]) > quality(survey.shots[4], alone) - 1


@settings(max_examples=12)
@given(seeds, st.floats(-3.5, -1.3), st.sampled_from([0, 0.01, 0.04, 0.15]), st.booleans())
def test_a_bias_or_a_drift_is_left_out_of_the_shots(seed, decades, hertz, gap):
    survey = hyperbolas(seed, ONE)
    time = DT * np.arange(survey.record.shape[1])
    bias, live = 10**decades * np.cos(2 * np.pi * hertz * time), ~(gap & (np.abs(time - 20) < 0.3))
    clean, found = solve(survey, live=live), solve(survey, (survey.record + bias).astype("f"), live=live)
    spared = survey.blending.adjoint((~live).astype("f")).max(axis=-1) == 0
    before, after = (scores(survey.shots[0, spared], result.shots[0, spared]) for result in (clean, found))
    assert after.median > before.median - 0.5
    assert clean.bias is None
    assert np.std(bias * live - found.bias[0]) < 1e-4  # the noise
    assert found.residual < 1e-5


@given(seeds, st.integers(1, 30))
def test_the_mean_of_a_few_loud_arrivals_is_no_bias(seed, count):
    survey = hyperbolas(0, ONE)
    survey.record[0, np.random.default_rng(seed).integers(survey.record.shape[1], size=count)] += 100
    assert without_bias(survey.record, None, survey.blending)[1] is None


def test_the_shots_own_mean_is_no_bias():
    survey = hyperbolas(0, ONE)
    means = np.random.default_rng(0).standard_normal((1, 56, 1)).astype("f")
    assert without_bias(survey.blending.blend(survey.shots + 0.05 * means), None, survey.blending)[1] is None


@pytest.mark.parametrize("seed", [1, 4, 5])
def test_a_trace_that_is_loud_at_its_ends_cannot_make_the_loop_diverge(seed):
    rng, time = np.random.default_rng(seed), np.arange(-100, 600) * DT
    path = np.hypot(25.0 * np.arange(-40, 40), 15)[:, None]
    shots = ricker(time - path / 1500, 15) / path + 1e-5 * rng.standard_normal((80, 700))
    blending = Blending(1 + 1.5 * np.arange(80) + rng.uniform(-0.3, 0.3, 80), 600, DT, start=0)
    result = deblend(blending.windowed(100, 600).forward(shots), blending, lead_in=0)
    assert result.misfit.max() < 1
    assert quality(shots[:, 100:], result.shots) > 5


@pytest.mark.parametrize("n_heard", range(1800, 4000, 100))
def test_no_bias_is_larger_than_the_record_that_it_was_found_in(n_heard):
    survey = marine_survey(n_receivers=2, n_shots=128, n_samples=48, spacing=5)
    blending = Blending(survey.firing_times(1.5), 48, survey.dt)
    live = np.arange(blending.n_record) < n_heard
    live[n_heard - 150 : n_heard - 120] = False
    record = blending.forward(survey.shots) * live
    assert np.linalg.norm(without_bias(record, live, blending)[0]) <= 1.01 * np.linalg.norm(record)
