"""The clean time, the verdict and the advice: against the truth, and on levels that are made up."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import Blending, deblend, scores
from seisblend.measures import usable_until
from seisblend.methods import FK, Custom, Fourier
from seisblend.qc import estimate_snr
from seisblend.qc.advice import Run, advise
from seisblend.qc.levels import Levels
from seisblend.qc.receiver import ambient_power
from seisblend.qc.scores import GatherNotes, joined_scores
from seisblend.qc.snr import CAUSES
from seisblend.qc.tiles import Tiles
from seisblend.synthetic import marine_survey
from tests.qc.test_snr import BLENDING, DT, RECORD, TIMES, TRUTH, N, leaky, notes, verdict

LENGTH = N * DT


@pytest.fixture(scope="module")
def good():
    return deblend(RECORD, BLENDING).shots


def true_time(shots):
    signal, error = (np.sum(x.reshape(-1, 20, N // 20) ** 2, axis=(0, 2)) for x in (TRUTH, shots - TRUTH))
    return usable_until(np.linspace(0, LENGTH, 21), 10 * np.log10(signal / error))


def noise_like(record, rms, seed=0):
    white = np.random.default_rng(seed).standard_normal(len(record) + 4)
    coloured = np.convolve(white, np.hanning(7)[1:-1], "valid")
    return (rms * coloured / coloured.std()).astype(np.float32)


def levels(signal, error, noise=-100):
    energies = np.broadcast_arrays(*(10 ** (np.array(level) / 10) for level in (signal, error, noise)))
    return Levels(np.arange(len(signal) + 1.0), *energies)


@pytest.mark.parametrize("share", [0, 0.03, 0.1, 0.3])
def test_the_clean_time_follows_the_truth(good, share):
    shots = leaky(good, share)
    found = verdict(notes(shots))
    assert found.usable_until == pytest.approx(true_time(shots), abs=0.15 * LENGTH)
    assert found.text.split(". ")[1].startswith("Clean to ") and " s of 2 s" in found.text
    if share in (0, 0.3):
        assert found.good == (not share) and ("crosstalk hides" in found.text or not share)


def test_a_record_that_ends_in_ambient_noise_is_good_and_says_so():
    rms = TRUTH[:, 200:260].std()
    record = RECORD + noise_like(RECORD, rms)
    shots = deblend(record, BLENDING).shots
    found = verdict(notes(shots, record=record))
    assert found.usable_until == pytest.approx(true_time(shots), abs=0.15 * LENGTH)
    assert found.good and found.usable_until < 0.7 * LENGTH and "ambient noise hides" in found.text
    assert found.gathers[0].score("noise_power") == pytest.approx(rms**2, rel=0.7)
    late = replace(found, target=(1.5, 2.0))
    assert not late.good and late.limit == "ambient" and late.advice.startswith("No deblending")


def test_a_target_is_judged_in_place_of_the_whole_trace(good):
    found = verdict(notes(leaky(good, 0.2)))
    assert [replace(found, target=window).good for window in (None, (0.2, 0.6), (1.4, 2))] == [
        False,
        True,
        False,
    ]
    assert replace(found, target=(1.4, 2)).text.endswith("The target, 1.4 to 2 s, is not clean.")


@pytest.mark.parametrize("drift", [0, 1])
def test_a_dc_bias_is_error_only_if_it_is_left_in_the_shots(good, drift):
    bias = 3 * TRUTH[:, N // 2 :].std() * np.cos(drift * np.linspace(0, 20, len(RECORD), dtype=np.float32))
    shots = good + BLENDING.adjoint(bias * BLENDING.weights())
    found = verdict(notes(shots, record=RECORD + bias))
    assert found.scores.late == pytest.approx(scores(TRUTH, shots).late, abs=3)
    assert not found.good and found.limit == "bias" and "low-cut" in found.advice
    assert verdict(notes(good, record=RECORD + bias)).good


def test_energy_ahead_of_each_shot_is_error_until_it_is_left_out():
    """Like the harmonics of slip-sweep: the traces hardly overlap, so that none of it is crosstalk."""
    t, rng = np.arange(N) * DT, np.random.default_rng(0)
    arrivals = np.arange(0.1, 2, 0.12)[:, None, None] + 0.001 * np.arange(128)[:, None]
    pulses = np.sum(np.exp(-3 * arrivals) * np.sinc(60 * (t - arrivals)) ** 3, axis=0)
    truth = np.gradient(pulses, axis=1).astype(np.float32)
    blending = Blending(np.cumsum(rng.uniform(1.9, 2.3, 128)), N, DT)
    ahead = blending.windowed(400, 0).forward(rng.standard_normal((128, 400), np.float32))
    record = blending.blend(truth) + 1.4 * truth[:, N // 2 :].std() * ahead
    shots = blending.adjoint(record * blending.weights())
    kept, left_out = (verdict(notes(one, 0, record, blending)) for one in (shots, truth))
    assert kept.scores.late == pytest.approx(scores(truth, shots).late, abs=4)
    assert not kept.good and kept.limit == "stray" and "--sweep" in kept.advice
    assert left_out.good and left_out.scores.late > kept.scores.late + 10


@pytest.mark.parametrize("first", [280, 350])
def test_a_blank_end_is_not_clean_though_the_output_fits_the_record(first):
    line = marine_survey(n_receivers=1, n_shots=128, n_samples=N, noise=0, seed=3)
    truth = (line.shots[0] * np.exp(-np.arange(N) / 140)).astype(np.float32)
    waits = np.random.default_rng(0).integers(150, first, 128)  # so that no end is ever heard alone
    blending, kept = Blending(np.cumsum(waits) * DT, N, DT), np.arange(N) < first
    weights, record = np.broadcast_to(kept + np.float32(1e-6), truth.shape), blending.blend(truth)
    shares = (record - blending.forward(truth * kept)) / blending.forward(weights)
    found = verdict(notes(truth * kept + weights * blending.adjoint(shares), 0, record, blending))
    assert found.gathers[0].residual < 1e-5
    assert not found.good and found.usable_until == pytest.approx(first * DT, abs=0.15 * LENGTH)


def test_pseudo_deblended_shots_are_clean_until_the_next_shot():
    combed = BLENDING.adjoint(RECORD)
    found = verdict(notes(combed))
    assert not found.good and found.usable_until == pytest.approx(true_time(combed), abs=0.15 * LENGTH)


def test_a_users_filter_is_judged_like_any_method():
    method = Custom(lambda x, _: (x + np.roll(x, 1, 0) + np.roll(x, -1, 0)) / 3, iterations=5)
    shots = deblend(RECORD, BLENDING, method=method).shots
    found = replace(verdict(notes(shots)), method=method)
    assert found.usable_until == pytest.approx(true_time(shots), abs=0.15 * LENGTH)
    assert found.advice == "Try the default method."


def test_a_dither_that_repeats_is_told_from_a_random_one():
    def regularity(times):
        return Tiles(Blending(times, N, DT), 16, np.ones(128, bool)).regularity(11.0)

    shots = np.arange(128)
    assert regularity(TIMES) < 1.2
    assert regularity(shots * 1.0) > regularity(shots + 0.3 * (-1) ** shots) > 3


@given(st.floats(-3, 3), st.integers(0, 9))
def test_the_noise_is_measured_between_loud_shots_and_not_in_a_mute(exponent, seed):
    rms, live = 10**exponent, np.arange(8000) >= 100
    loud = np.where(np.arange(8000) % 400 < 300, 300 * np.sin(np.arange(8000) * np.pi / 5), 0)
    record = (noise_like(live, 1, seed) + loud) * live * rms
    assert ambient_power(record, live, 32) == pytest.approx(rms**2, rel=0.5)


def test_the_quiet_before_an_arrival_and_the_noise_after_the_last_do_not_count():
    sparse = levels([-70, 0, -70, -70, -20, -70, -70, -70], -60, -65)
    assert sparse.judged().tolist() == [0, 1, 0, 0, 1, 0, 0, 0]
    assert sparse.is_good() and sparse.noise_limits() and sparse.usable_until < 2.5 < 4.5 < sparse.last_usable
    assert not levels([-70, 0, -70, -70, -20, -70, -70, -70], -30, -65).is_good()


@given(st.lists(st.floats(0, 5), min_size=2, max_size=9, unique=True))
def test_other_frames_keep_the_energy(edges):
    times, whole = np.unique([0, *edges, 5]), levels([0, -10, -30, -3, -50], -40)
    assert whole.reframed(times).signal.sum() == pytest.approx(whole.signal.sum())


def test_each_component_is_judged_whatever_its_unit(good):
    weak = notes(leaky(good, 0.3) * 1e-4, 1, RECORD * 1e-4)
    found = replace(verdict(notes(good), weak, components=[11, 12]), component_names={11: "P", 12: "Z"})
    assert not found.good and "on the Z component" in found.text
    assert [(one["name"], one["good"]) for one in found.to_dict()["components"]] == [
        ("P", True),
        ("Z", False),
    ]


def test_bad_gathers_are_named_and_pieces_add_up(good):
    fine, bad = notes(good), notes(leaky(good, 0.2), 2)
    assert verdict(fine).warnings == []
    assert verdict(fine, notes(good, 1), bad).warnings[0].endswith(" in 1 of 3 gathers: node 2.")
    assert 0.7 < verdict(replace(bad, index=0)).to_dict()["gathers"][0]["buried_after"] < 1.4
    joined = GatherNotes(0, joined_scores([bad.scores, None, fine.scores, fine.scores]), 0.0)
    assert bad.snr.late < joined.snr.late < fine.snr.late
    assert verdict(joined).levels.error == pytest.approx(verdict(fine, fine, bad).levels.error, rel=0.01)
    assert joined_scores([fine.scores, {"signal": 1.0}]) == {}  # a piece of an earlier version


def test_a_trace_that_rings_at_the_source_does_not_condemn_the_gather(good):
    estimate = estimate_snr(RECORD, BLENDING, good)
    signal, error = estimate.signal.copy(), estimate.error.copy()
    signal[60] = signal.max() * 1e3 * np.geomspace(1, 1e-3, signal.shape[1])
    error[60] = signal[60] * (estimate.times[1:] > 1)
    found = verdict(notes(good, estimate=replace(estimate, signal=signal, error=error)))
    assert found.good and found.usable_until < 1.1 and "away from the source" in found.text


def test_a_loud_and_an_empty_receiver_among_joined_ones_are_named(good):
    joint = GatherNotes(0, notes(good).scores | {"receivers": 7, "receiver_rms": [1, 1, 1, 99, 1, 0, 1]}, 0.0)
    empty, loud = replace(verdict(joint), receiver_names={0: "abcdefg"}).warnings
    assert empty == "The input holds no data: f." and loud.endswith("at the receivers nearby: d.")


def test_advice_never_names_an_option_in_force():
    methods = {
        "": Fourier(),
        "--denoise": Fourier(denoise=True),
        "--effort": Fourier(effort="best"),
        "--iterations": Fourier(iterations=3),
        "--method": FK(),
    }
    readings = [(), ("geometry",), ("sweep",), ("sweep", "ground_force", "lead_in")]
    named = set()
    for flag, options, joint, filled, cause in itertools.product(methods, readings, (0, 1), (0.4, 1), CAUSES):
        run = Run(methods[flag], options, joint, filled)
        words = (
            advise(run, dict.fromkeys(CAUSES, 0.0) | {cause: 1.0}).replace(",", " ").replace(".", " ").split()
        )
        in_force = {flag, "--joint-receivers" * joint, *(f"--{name.replace('_', '-')}" for name in options)}
        assert words and not in_force & set(words)
        assert filled == 1 or "--denoise" not in words  # a misread geometry leaves what looks like bursts
        named |= {word for word in words if word.startswith("--")}
    assert named >= {"--denoise", "--effort", "--geometry", "--ground-force", "--sweep"}


def test_receivers_that_are_judged_together_get_what_each_would_alone(good):
    records = np.stack([RECORD, 0 * RECORD, 30 * RECORD + noise_like(RECORD, 0.3), RECORD])
    shots = np.stack([good, 0 * good, 30 * leaky(good, 0.1), -good])
    together = estimate_snr(records, BLENDING, shots)
    assert not together.signal[1].any()
    for k in (0, 2, 3):
        alone = estimate_snr(records[k], BLENDING, shots[k])
        for name in ("signal", "error", "noise"):
            assert getattr(together, name)[k].sum(0) == pytest.approx(getattr(alone, name).sum(0), rel=0.1)


def test_windows_that_a_trial_chose_are_no_setting_of_the_users():
    causes = dict.fromkeys(CAUSES, 0.0) | {"lost": 1.0}
    chosen = Fourier(denoise=True).joined_variants(1)[-1]
    assert chosen != Fourier(denoise=True) and advise(Run(chosen), causes) == advise(Run(Fourier()), causes)
    assert "default settings" in advise(Run(Fourier(denoiser=lambda gather, level: gather)), causes)
