"""A researcher's denoiser in the default's loop."""

import numpy as np
import pytest
from scipy import signal

from seisblend import Blending, InputError, deblend, quality
from seisblend.methods import Custom, Fourier
from seisblend.qc import estimate_snr
from seisblend.synthetic import marine_survey

SURVEY = marine_survey(n_receivers=2, n_shots=48, n_samples=256)
BLENDING = Blending(SURVEY.firing_times(), 256, SURVEY.dt)
RECORD = BLENDING.blend(SURVEY.shots[0])


def garrote(gather, level, size=(32, 64)):
    (a, b), (m, n) = size, gather.shape
    padded = np.pad(gather, [(a, a), (b, b)])
    taper, out = np.outer(signal.windows.cosine(a), signal.windows.cosine(b)), np.zeros_like(padded)
    for i in range(a // 2, m + a, a // 2):
        for j in range(b // 2, n + b, b // 2):
            c = np.fft.rfft2(taper * padded[i : i + a, j : j + b], norm="ortho")
            c *= np.maximum(1 - (2 * level) ** 2 / (np.abs(c) ** 2 + 1e-30), 0)
            out[i : i + a, j : j + b] += taper * np.fft.irfft2(c, norm="ortho")
    return out[a:-a, b:-b]


def test_a_short_garrote_is_nearly_as_good_as_ours_on_field_data(case):
    field = case("viking-x2")
    record = field.blending().blend(field.shots)
    assert (
        quality(field.shots, deblend(record, field.blending(), method=Fourier(denoiser=garrote)).shots) > 22.5
    )


def test_the_level_follows_the_true_error(case):
    field, ratios = case("viking-x2"), []
    record = field.blending().blend(field.shots)
    truth = field.shots / np.abs(record).max()

    def watched(gather, level):
        places = range(len(gather) - len(truth) + 1)
        ratios.append(level / min(np.std(gather[k : k + len(truth)] - truth) for k in places))
        return garrote(gather, level)

    deblend(record, field.blending(), method=Fourier(denoiser=watched))
    assert 0.5 < np.median(ratios) < 2


def test_it_does_better_than_in_the_plain_loop_and_can_be_judged():
    ours = deblend(RECORD, BLENDING, method=Fourier(denoiser=garrote))
    plain = Custom(lambda gather, progress: garrote(gather, 0.2 * 0.01**progress), len(ours.misfit))
    found = quality(SURVEY.shots[0], ours.shots)
    assert found > quality(SURVEY.shots[0], deblend(RECORD, BLENDING, method=plain).shots) + 3
    assert ours.residual < 1e-3
    assert estimate_snr(RECORD, BLENDING, ours.shots).scores.overall > 20


def test_noise_is_left_out_as_with_our_filter():
    noisy = RECORD.copy()
    noisy[700::1100] += 20 * np.abs(RECORD).max()
    method = Fourier(denoiser=garrote, denoise=True)
    assert quality(SURVEY.shots[0], deblend(noisy, BLENDING, method=method).shots) > 20


@pytest.mark.parametrize("joint", [False, True])
def test_it_sees_each_sources_own_padded_gather_and_falling_levels(joint):
    times, seen = np.stack([SURVEY.firing_times(1.2, seed=seed) for seed in (1, 2)]), []
    blending = Blending(times, 256, SURVEY.dt, source_axis=True)
    method = Fourier(
        iterations=3, denoiser=lambda g, level: seen.append((g.shape, g.dtype, level)) or 0.5 * g
    )
    record = blending.blend(np.stack([SURVEY.shots, SURVEY.shots[::-1]], axis=1))
    deblend(record, blending, method=method, joint_receivers=joint, threads=1)
    assert {entry[:2] for entry in seen} == {((3,) * joint + (56 if joint else 64, 256), np.dtype("f"))}
    assert seen[0][2] == seen[1][2] > seen[2][2] > seen[4][2]


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"denoiser": "mine:f"}, "Give a function"),
        ({"denoiser": garrote, "window": (16, 32)}, "window belongs to the filter"),
        ({"denoiser": garrote, "last_threshold": 0.01}, "last_threshold belongs"),
        ({"denoiser": lambda gather, level: gather[1:]}, "Return an array like"),
    ],
)
def test_what_cannot_work_is_refused(parameters, words):
    with pytest.raises(InputError, match=words):
        deblend(RECORD, BLENDING, method=Fourier(**parameters))
