from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisblend import Blending
from seisblend.operators.harmonics.forces import without_noise
from seisblend.operators.harmonics.ghosts import DistortedBlending
from seisblend.operators.sweep_bank import SweepBank
from seisblend.operators.sweeps import Sweeps
from seisblend.synthetic import ricker

seeds = st.integers(0, 10**6)
T = np.arange(600) * 0.004
TAPER = np.sin(np.pi / 2 * np.minimum(np.minimum(T, 2.4 - T) / 0.2, 1)) ** 2
PHASE = 2 * np.pi * T * (5 + 35 * T / 4.8)  # 5 to 40 Hz, so that no harmonic up to the third is aliased
PILOT = TAPER * np.sin(PHASE)


def forces(rng, n):
    """Forces with a second and a third harmonic, and the sizes of these."""
    sizes, turns = rng.uniform(0.05, 0.15, (2, n, 1)), rng.uniform(0, 6, (2, n, 1))
    return PILOT + TAPER * sum(sizes[k] * np.sin((k + 2) * PHASE + turns[k]) for k in (0, 1)), sizes[..., 0]


def measured(pilots, values):
    return Sweeps.of(pilots, values.shape[:1]).with_forces(values, np.arange(len(values)), "forces", str)


@settings(max_examples=8)
@given(seeds, st.booleans(), st.booleans(), st.integers(0, 30))
def test_the_adjoint_holds_with_harmonics_and_measured_forces(dot_test, seed, unlike, repeated, lead_in):
    rng = np.random.default_rng(seed)
    times, again = rng.uniform(0, 900, (2, 4))
    plain = Blending(times, 80, 1.0, amplitudes=rng.uniform(-2, 2, 4), repeats=again if repeated else None)
    pilots, values = np.tile(PILOT, (4, 1)), forces(rng, 4)[0]
    if unlike:
        pilots[2:], values[2:] = pilots[2:, ::-1].copy(), values[2:, ::-1].copy()
    sweeps = measured(pilots, values)
    harmonics = 0.1 * rng.standard_normal((*sweeps.distortion.harmonics.shape, 2)) @ [1, 1j]
    sweeps = replace(sweeps, distortion=sweeps.distortion._replace(harmonics=harmonics))
    blending = sweeps.blending(plain).windowed(lead_in, 80)
    distorted = DistortedBlending.of(blending.whitened(np.zeros(9)) if unlike else blending, sweeps)
    shots = rng.standard_normal(distorted.model_shape)
    assert not np.allclose(distorted.forward(shots), distorted.undistorted().forward(shots), atol=0.01)
    dot_test(distorted)
    dot_test(distorted.widened((6,)), np.float64, 1e-10)


def test_the_operator_makes_what_correlation_makes_of_the_forces():
    rng, firsts = np.random.default_rng(0), [700, 1010, 1100]
    values, earth = forces(rng, 3)[0], ricker(np.arange(50) * 0.004 - rng.uniform(0.08, 0.12, (3, 1)), 18)
    raw = np.zeros(3100)
    for first, force, response in zip(firsts, values, earth, strict=True):
        raw[first : first + 649] += np.convolve(force, response)
    record = np.correlate(raw, PILOT, "valid")
    shots = np.array([np.convolve(response, np.correlate(PILOT, PILOT, "full")) for response in earth])
    plain = Blending(np.subtract(firsts, 599.0), shots.shape[1], 1.0, start=0, n_record=len(record))
    distorted = DistortedBlending.of(plain, measured(PILOT, values))
    without, with_ghosts = (np.linalg.norm(one.forward(shots) - record) for one in (plain, distorted))
    assert with_ghosts < 0.03 * without


def test_strengths_are_the_sizes_of_the_harmonics_in_any_unit():
    values, sizes = forces(np.random.default_rng(1), 12)
    found = measured(PILOT, 2.7e5 * values + 900).strengths()
    np.testing.assert_allclose(found[:, :2].T, sizes, rtol=0.1)


@settings(max_examples=5)
@given(seeds)
def test_a_sensors_noise_is_left_out_of_the_forces(seed):
    rng = np.random.default_rng(seed)
    true = forces(rng, 200)[0] - PILOT
    weights, waveforms, noise = without_noise(true + 0.003 * rng.standard_normal(true.shape), PILOT)
    assert len(waveforms) == 4 and noise == pytest.approx(0.003, rel=0.05)
    assert np.std(weights @ waveforms - true) < 0.003 / 6


def test_sweeps_that_differ_only_by_noise_are_one_pilot():
    sweeps = Sweeps.of(PILOT + 0.001 * np.random.default_rng(0).standard_normal((100, 600)), (100,))
    assert (sweeps.shared, sweeps.count, sweeps.distortion.weights.size) == (True, 100, 0)
    assert np.std(sweeps.samples[0] - PILOT) < 1e-4


@given(seeds, st.integers(2, 30), st.integers(1, 700))
def test_the_bank_is_numpys_convolution_and_its_adjoint(seed, length, n_record):
    rng = np.random.default_rng(seed)
    bank = SweepBank(sweeps := rng.standard_normal((3, length)), n_record)
    parts, record = rng.standard_normal((3, bank.length)), rng.standard_normal(n_record)
    expected = sum(np.convolve(part, sweep, "valid") for part, sweep in zip(parts, sweeps, strict=True))
    np.testing.assert_allclose(bank.convolve(parts), expected[:n_record], atol=1e-10)
    assert np.vdot(bank.correlate(record), parts) == pytest.approx(np.vdot(record, expected[:n_record]))


@given(seeds, st.integers(0, 20))
def test_a_record_for_each_sweep_blends_as_a_signature_for_each_shot_does(seed, lead_in):
    rng = np.random.default_rng(seed)
    pilots = rng.standard_normal((3, 15))[np.arange(8).reshape(2, 4) % 3]
    times, same = (
        rng.uniform(0, 100, (2, 4)),
        {"amplitudes": rng.uniform(-2, 2, (2, 4)), "start": 0, "n_record": 140},
    )
    fast = Sweeps.of(pilots, (2, 4)).blending(Blending(times, 20, 1.0, **same)).windowed(lead_in, 20)
    plain = Blending(times, 20, 1.0, signatures=fast.signatures, **same).windowed(lead_in, 20)
    shots = rng.standard_normal((2, *plain.model_shape))
    np.testing.assert_allclose(fast.forward(shots), plain.forward(shots), atol=1e-9)


def test_an_unlike_sweep_smears_a_shot_to_where_its_own_frequencies_go():
    plain = Blending([600, 700], 400, 1.0, start=0, n_record=2400)
    blending = Sweeps.of([PILOT, PILOT[::-1]], (2,)).blending(plain)
    earth = np.array([ricker(np.arange(400) * 0.004 - 0.2, 8), np.zeros(400)])
    white = blending.whitened(record := blending.forward(earth))
    own, heard = np.square(white.adjoint(record)).reshape(2, 10, 40).mean(axis=-1)
    power = np.array([np.append(own, 0), np.zeros(11)], np.float32)
    assert np.corrcoef(white.interference(power, 40)[1, :10], heard)[0, 1] > 0.8
