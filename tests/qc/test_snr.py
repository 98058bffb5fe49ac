"""The estimate against the truth, on a line whose late half lies 40 dB below its first arrivals."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisblend import Blending, InputError, deblend, scores
from seisblend.methods import Fourier
from seisblend.operators.sweeps import Sweeps
from seisblend.qc import estimate_snr
from seisblend.qc.scores import GatherNotes, gather_scores
from seisblend.qc.tiles import Tiles
from seisblend.qc.verdict import Verdict
from seisblend.synthetic import marine_survey

DT, N = 0.004, 500
LINE = marine_survey(n_receivers=1, n_shots=128, n_samples=N, noise=0.02, seed=3)
TRUTH = (LINE.shots[0] * np.exp(-np.arange(N) / 140)).astype(np.float32)
TIMES = np.arange(128) + np.random.default_rng(0).uniform(-0.3, 0.3, 128)
BLENDING = Blending(TIMES, N, DT)
RECORD = BLENDING.blend(TRUTH)


@pytest.fixture(scope="module")
def good():
    return deblend(RECORD, BLENDING).shots


def leaky(shots, share):
    """With that share of the pseudo-deblended shots' crosstalk. They still blend to the record."""
    return shots + share * (BLENDING.adjoint(RECORD * BLENDING.weights()) - shots)


def notes(shots, index=0, record=RECORD, blending=BLENDING, estimate=None):
    estimate = estimate or estimate_snr(record, blending, shots)
    return GatherNotes(index, gather_scores(record, blending, shots, estimate), estimate.residual)


def verdict(*gathers, components=None):
    return Verdict(gathers, [f"node {k}" for k in range(len(gathers))], components or [1] * len(gathers))


def test_it_follows_the_truth_from_failed_to_good(good):
    results = [leaky(good, share) for share in (1, 0.3, 0.1, 0)]
    true = np.array([scores(TRUTH, shots) for shots in results])
    found = np.array([estimate_snr(RECORD, BLENDING, shots).scores for shots in results])
    assert true[0, 2] < -10 and true[-1, 2] > 8
    assert found[:, 2] == pytest.approx(true[:, 2], abs=4)
    assert found[:, :2] == pytest.approx(true[:, :2], abs=6)
    assert (np.diff(found, axis=0) > 0).all()


def test_a_late_half_that_was_muted_is_not_taken_for_clean(good):
    muted = good * (np.arange(N) < N // 2)
    assert estimate_snr(RECORD, BLENDING, muted).scores.late < 3


def test_the_map_shows_where_the_error_is(good):
    shots = np.where(np.arange(128)[:, None] < 64, leaky(good, 0.3), good)
    found = estimate_snr(RECORD, BLENDING, shots).map(10.0 * np.arange(128), n_bins=4)
    late = np.median(found.snr[:, found.times[1:] > 1.2], axis=1)
    assert late[0] < 0 < 5 < late[3]
    assert found.offsets.tolist() == pytest.approx(np.linspace(0, 1270, 5))


def test_missing_traces_are_not_taken_for_crosstalk():
    times = np.where(np.arange(128) % 7 == 3, np.nan, TIMES)
    blending, fired = Blending(times, N, DT), ~np.isnan(times)
    record = blending.blend(TRUTH)
    shots = deblend(record, blending).shots * fired[:, None]
    true = scores(TRUTH[fired], shots[fired])
    assert estimate_snr(record, blending, shots).scores.late == pytest.approx(true.late, abs=4)


def test_the_unit_and_each_shots_strength_do_not_matter(good):
    strong = Blending(TIMES, N, DT, amplitudes=-3)
    found = estimate_snr(RECORD * np.float32(-3e20), strong, good * np.float32(1e20))
    assert found.scores == pytest.approx(estimate_snr(RECORD, BLENDING, good).scores, abs=0.05)


def test_regular_times_give_only_an_upper_bound():
    regular = Blending(np.arange(128.0), N, DT)
    record = regular.blend(TRUTH)
    found = verdict(notes(regular.adjoint(record * regular.weights()), 0, record, regular))
    assert not found.good and "at most" in found.headline
    assert found.to_dict()["late_snr_range"][0] is None


def test_amplitudes_are_compared_within_a_component(good):
    fine = notes(good).scores
    gathers = [GatherNotes(k, fine | {"input_rms": 1.0 if k < 6 or k == 9 else 1e-3}, 0.0) for k in range(12)]
    found = verdict(*gathers, components=[11] * 6 + [12] * 6)
    assert found.good and [warning.split(": ")[1] for warning in found.warnings] == ["node 9."]


def test_overlapping_energy_is_that_of_blending_and_combing():
    rng = np.random.default_rng(0)
    blending = Blending(np.array([0, 16, 24, 400, 408]) * DT, 32, DT)
    energy = rng.random((5, 4, 2), np.float32)
    samples = np.repeat(np.moveaxis(energy, -1, 0), 8, axis=-1)
    others = np.moveaxis((blending.adjoint(blending.forward(samples)) - samples)[..., ::8], 0, -1)
    assert Tiles(blending, 8, np.ones(5, bool)).overlapping(energy) == pytest.approx(others, abs=1e-6)


def test_the_levels_of_noise_add_up_to_its_energy():
    noise = np.random.default_rng(0).standard_normal((128, N), np.float32)
    tiles = Tiles(BLENDING, 16, np.ones(128, bool))
    assert tiles.levels(noise)[:, 1:-2].mean(axis=-1).sum(axis=-1).mean() == pytest.approx(16, rel=0.03)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(1, 20), min_size=1, max_size=2),
    st.integers(1, 70),
    st.sampled_from([0, 1e-30, 1, 1e30]),
    st.sampled_from([0, 1, 1e7]),
    st.sampled_from([0.02, 5]),
)
def test_scores_are_finite_for_any_shape_and_unit(grid, n_samples, unit, scale, interval):
    rng = np.random.default_rng(0)
    shots = rng.standard_normal((2, *grid, n_samples), np.float32) * np.float32(unit)
    blending = Blending(np.arange(math.prod(grid)).reshape(grid) * interval, n_samples, DT)
    record, output = blending.blend(shots), shots * np.float32(scale)
    estimate = estimate_snr(record, blending, output, live=rng.random(record.shape) < 0.9)
    found = gather_scores(record, blending, output, estimate)
    assert all(np.isfinite(value).all() for value in found.values())
    json.dumps(verdict(GatherNotes(0, found, 0.0)).to_dict(), allow_nan=False)
    assert found["output_rms"] == pytest.approx(np.sqrt(np.mean(output.astype(float) ** 2)), rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("shots", "options", "message"),
    [
        (TRUTH[1:], {}, "shots has shape"),
        (TRUTH, {"scored": [True] * 3}, "scored has"),
        (TRUTH * np.nan, {}, "NaN"),
    ],
)
def test_bad_arguments_are_named(shots, options, message):
    with pytest.raises(InputError, match=message):
        estimate_snr(RECORD, BLENDING, shots, **options)


@pytest.mark.parametrize("width", [1, 150])
def test_bursts_of_noise_left_in_the_output_are_error_and_named(good, width):
    rng, noise = np.random.default_rng(0), np.zeros_like(RECORD)
    for first in rng.integers(0, len(RECORD) - width, 12):
        noise[first : first + width] = rng.standard_normal(width)
    noise *= 4 * np.linalg.norm(TRUTH[:, N // 2 :]) / np.linalg.norm(noise)
    shots = good + BLENDING.adjoint(noise * BLENDING.weights())
    found = verdict(notes(shots, record=RECORD + noise))
    assert found.scores.late == pytest.approx(scores(TRUTH, shots).late, abs=2)
    assert "bursts of noise hide" in found.text and "--denoise" in replace(found, method=Fourier()).advice
    assert verdict(notes(good, record=RECORD + noise)).warnings == []
    assert not verdict(notes(leaky(good, 0.3))).noisy


def test_a_stretch_that_no_trace_recorded_does_not_hide_what_follows():
    live = BLENDING.forward(np.broadcast_to(np.arange(N) < 170, TRUTH.shape).astype(np.float32)) > 0.5
    record = RECORD * live
    shots = deblend(record, BLENDING, live=live).shots
    found = estimate_snr(record, BLENDING, shots, live=live)
    assert found.scores.late == pytest.approx(scores(TRUTH, shots).late, abs=4)


def test_the_range_is_open_where_the_estimate_cannot_tell(good):
    def span(**changes):
        energies = {"late_signal": 10.0, "late_error": 1.0}
        return verdict(GatherNotes(0, fine | energies | changes, 0.0)).to_dict()["late_snr_range"]

    fine = notes(good).scores
    assert (span(), span(late_error=0.1), span(receivers=8)) == ([6, 14], [16, None], [6, None])
    assert span(receivers=8, late_error=1000) == [None, -16]


def test_shots_of_several_sweeps_get_a_rough_estimate_and_must_still_fit():
    t = np.arange(400) * DT
    up = np.sin(2 * np.pi * (2 * t + 30 * t**2)) * np.minimum(np.minimum(t, t[::-1]) / 0.03, 1)
    swept = Sweeps.of(np.tile([up, up[::-1]], (64, 1)), (128,)).blending(
        Blending(TIMES, N, DT, n_record=33_000)
    )
    record, shots = swept.forward(TRUTH), swept.correlated(TRUTH)
    found = verdict(notes(shots, 0, record, swept))
    assert found.good and "rough" in found.headline and found.to_dict()["late_snr_range"] == [None, None]
    assert not verdict(notes(-shots, 0, record, swept)).good
