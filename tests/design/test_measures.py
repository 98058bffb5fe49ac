import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import correlate

from seisblend import Blending, InputError, design
from seisblend.design import autocorrelation, spectra

N_SAMPLES, DT = 12, 0.004


@st.composite
def blendings(draw, whole=False):
    """Shots in any order, on a line or a grid, some unfired or fired twice, with their own strengths."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = draw(st.sampled_from([(2,), (9,), (3, 4)]))
    onsets = rng.uniform(0, draw(st.sampled_from([5, 40, 120])), (2, *shape))
    if whole or draw(st.booleans()):
        onsets = onsets.round()
    onsets.flat[1:][rng.random(onsets.size - 1) < 0.2] = np.nan
    return Blending(
        (onsets[0] - np.nanmin(onsets[0])) * DT,
        N_SAMPLES,
        DT,
        amplitudes=rng.uniform(0.5, 1.5, shape) * rng.choice([-1, 1], shape) if draw(st.booleans()) else None,
        repeats=onsets[1].round() * DT if draw(st.booleans()) else None,
    )


def dense_sums(blending, hertz):
    """|sum of sub-diagonal k| of the dense ΓΓᴴ: (k from 1 - n to n - 1, frequency)."""
    shot, position, amplitude = blending.firings
    n = blending.times.size
    owner = np.equal.outer(np.arange(n), shot)
    gamma = amplitude * np.exp(-2j * np.pi * np.outer(hertz, position * DT))
    overlap = np.abs(np.subtract.outer(position, position)) < N_SAMPLES
    product = owner @ (gamma[:, :, None] * gamma[:, None].conj() * overlap) @ owner.T
    return np.abs([np.trace(product, k, 1, 2) for k in range(1 - n, n)])


def dense_autocorrelation(blending):
    """R(0)² / Σ R² of the dense array over shot, experiment and time."""
    gamma = np.zeros((blending.times.size, 12, 130))
    experiment, last = -1, -np.inf
    for shot, position, amplitude in zip(*blending.firings, strict=True):
        if position - last >= N_SAMPLES:
            experiment, start = experiment + 1, position
        gamma[shot, experiment, int(position - start)] += amplitude
        last = position
    lags = correlate(gamma, gamma)
    return np.square(gamma).sum() ** 2 / np.square(lags).sum()


@given(blendings())
def test_spectral_forms_match_the_dense_matrix(blending):
    hertz, by_frequency = design.incoherency_by_frequency(blending)
    both_signs = np.r_[hertz, -hertz[1:-1]]
    sums, main = dense_sums(blending, both_signs), blending.times.size - 1
    for form, totals in {"amplitude": sums.sum(1) ** 2, "energy": (sums**2).sum(1)}.items():
        assert design.incoherency(blending, form) == pytest.approx(totals[main] / totals.sum())
        folded = np.bincount(np.abs(np.arange(-main, main + 1)), totals) / totals.sum()
        assert design.incoherency_by_diagonal(blending, form) == pytest.approx(folded, abs=1e-9)
    power = sums[:, : len(hertz)] ** 2
    assert by_frequency * power.sum(0) == pytest.approx(power[main], abs=1e-7)


def test_experiments_match_the_blending_matrix_as_printed():
    schedule = design.crossline((3, 6), 0.2, sources=3, delay=0.06)
    hertz, found = design.incoherency_by_frequency(schedule)
    experiment = np.unique(schedule.nominal, return_inverse=True)[1]
    gamma = np.zeros((len(hertz), 18, 6), complex)
    gamma[:, range(18), experiment] = np.exp(-2j * np.pi * np.outer(hertz, schedule.times))
    product = gamma @ gamma.conj().transpose(0, 2, 1)
    power = np.abs([np.trace(product, k, 1, 2) for k in range(-17, 18)]) ** 2
    assert found == pytest.approx(power[17] / power.sum(0))


@given(blendings(whole=True))
def test_autocorrelation_form_matches_the_dense_one(blending):
    assert design.incoherency(blending, "autocorrelation") == pytest.approx(dense_autocorrelation(blending))


def test_small_blocks_and_histograms_change_nothing(monkeypatch):
    blending = Blending(np.random.default_rng(0).integers(0, 900, 60) * DT, 50, DT)
    expected = [design.incoherency(blending, form) for form in design.measures.FORMS]
    monkeypatch.setattr(spectra, "_BLOCK", 300)
    monkeypatch.setattr(autocorrelation, "_LARGEST_HISTOGRAM", 40)
    assert [design.incoherency(blending, form) for form in design.measures.FORMS] == pytest.approx(expected)


def test_amplitude_form_matches_all_of_reinickes_values(shared):
    with np.load(shared / "reference" / "crossline-schedules.npz") as stored:
        onsets, his = stored["experiment"].astype(int) * 600 + stored["delay_samples"], stored["incoherency"]
    ours = [design.incoherency(Blending(schedule * DT, 301, DT), form="amplitude") for schedule in onsets]
    assert len(ours) == 200
    assert ours == pytest.approx(his, abs=1e-3)


def test_regular_shots_have_known_measures():
    blending = Blending(np.arange(100.0), 500, DT)
    assert design.survey_time_ratio(blending) == pytest.approx(2)
    assert design.blending_fold(blending) == pytest.approx((200 / 101, 2))
    assert design.incoherency(blending) == pytest.approx(100**2 / (100**2 + 2 * 99**2))


@pytest.mark.parametrize("times", [[0.0], [0.0, 2.0, 4.5]])
def test_shots_that_never_overlap_are_incoherent(times):
    blending = Blending(times, 500, DT)
    assert design.incoherency(blending) == design.incoherency(blending, "energy") == 1
    assert design.blending_fold(blending) == (1, 1)
    assert design.survey_time_ratio(blending) <= 1


def test_memory_follows_the_overlapping_pairs():
    blending = design.dithered(100_000, 8, ratio=4).blending()
    tracemalloc.start()
    found = design.incoherency(blending), design.blending_fold(blending).mean
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx((1, 4), abs=0.02)
    assert peak < 100e6


@pytest.mark.parametrize(
    ("blending", "form", "words"),
    [
        (Blending([0, 1], 9, DT), "phase", "amplitude, energy, autocorrelation"),
        ([0, 1], "energy", "Give Blending"),
        (Blending([0, 1], 9, DT, amplitudes=0), "energy", "zero"),
        (Blending(np.zeros(9000), 9, DT), "energy", "pairs of shots overlap"),
    ],
)
def test_bad_requests_are_refused(blending, form, words):
    with pytest.raises(InputError, match=words):
        design.incoherency(blending, form)
