import numpy as np
import pytest

import seisblend
from seisblend import Blending, InputError, SeisblendWarning, methods
from seisblend.synthetic import linear_sweep, marine_survey, node_survey, ricker, vibroseis_survey

SMALL = {"shape": (16, 12), "n_samples": 256}


def snr(truth, estimate):
    return 10 * np.log10(np.sum(truth**2) / np.sum((truth - estimate) ** 2))


def lead_in(record, blending):
    return seisblend.deblend(record, blending, method=methods.Fourier(iterations=1)).lead_in


def late(survey, result):
    return snr(survey.shots[..., 128:], result.shots[..., 128:])


@pytest.fixture(scope="module")
def land():
    return vibroseis_survey(**SMALL)


@pytest.fixture(scope="module")
def chosen(land):
    return seisblend.deblend(land.correlated(), land.blending())


def test_a_correlated_record_gets_a_lead_in_that_cleans_the_late_half(land, chosen):
    without = seisblend.deblend(land.correlated(), land.blending(), lead_in=0)
    assert (chosen.lead_in > 0, without.lead_in, chosen.shots.shape) == (True, 0, land.shots.shape)
    assert late(land, chosen) > late(land, without) + 8


def test_an_uncorrelated_record_of_any_length_gives_the_same_shots(land, chosen):
    result = seisblend.deblend(land.record, Blending(land.times, 256, land.dt, start=0), sweep=land.sweeps[0])
    np.testing.assert_allclose(result.shots, chosen.shots, atol=1e-4 * np.abs(chosen.shots).max())


def test_each_fleet_may_have_its_own_sweep():
    up = linear_sweep(4, 70, 2, 0.004)
    other = np.pad(linear_sweep(6, 60, 1.6, 0.004), (0, 100))
    land = vibroseis_survey(**SMALL, sweep=[up, up[::-1], -0.5 * up, other])
    result = seisblend.deblend(land.record, land.blending(), sweep=land.sweeps[land.fleet - 1])
    assert snr(land.shots, result.shots) > 35


def test_a_random_sweep_for_each_shot_and_joint_receivers():
    rng, line = np.random.default_rng(0), marine_survey(n_receivers=2, n_shots=40, n_samples=128, noise=0)
    sweeps, times = rng.standard_normal((40, 150)), line.firing_times(2)
    record = Blending(times, 128, line.dt, signatures=sweeps).blend(line.shots)
    truth = [
        [np.correlate(np.convolve(s, t), s, "valid") for s, t in zip(sweeps, own, strict=True)]
        for own in line.shots
    ]
    result = seisblend.deblend(record, Blending(times, 128, line.dt), sweep=sweeps, joint_receivers=True)
    assert snr(np.array(truth), result.shots) > 15


def test_other_methods_take_a_lead_in_only_when_given_and_callbacks_never_see_it(land):
    filtered, seen = set(), set()
    own = methods.Custom(lambda gather, _: filtered.add(gather.shape[-1]) or gather, iterations=1)
    for lead_in in (None, 0.2):
        watch = {"callback": lambda state: seen.add(state.estimate.shape[-1])}
        seisblend.deblend(land.correlated(), land.blending(), method=own, lead_in=lead_in, **watch)
    assert (filtered, seen) == ({256, 306}, {256})


def test_samples_between_the_shots_windows_are_not_taken_for_silence(land, chosen):
    record, blending = land.correlated(), land.blending()
    covered = blending.fold() > 0
    options = {"lead_in": chosen.lead_in, "method": methods.Fourier(iterations=4)}
    told = seisblend.deblend(record, blending, live=covered, **options)
    np.testing.assert_array_equal(seisblend.deblend(record * covered, blending, **options).shots, told.shots)


@pytest.mark.filterwarnings("ignore:The firing times are too regular")
@pytest.mark.parametrize("seed", range(3))
def test_shots_that_start_at_time_zero_get_no_lead_in_however_they_are_timed(seed):
    line, node = marine_survey(seed=seed), node_survey(shape=(16, 9), n_samples=400, seed=seed)
    regular = np.arange(96) * 0.9
    for survey, times in ((line, line.firing_times(3, seed=seed)), (line, regular), (node, node.times)):
        blending = Blending(times, survey.shots.shape[-1], survey.dt)
        assert lead_in(blending.blend(survey.shots), blending) == 0


@pytest.mark.parametrize(("depth", "wanted"), [(15, True), (300, False)])
def test_ringing_ahead_of_the_few_nearest_shots_is_enough(depth, wanted):
    rng, time = np.random.default_rng(0), np.arange(-100, 600) * 0.004
    path = np.hypot(25.0 * np.arange(-40, 40), depth)[:, None]
    shots = ricker(time - path / 1500, 15) / path + 1e-5 * rng.standard_normal((80, 700))
    blending = Blending(1 + 1.5 * np.arange(80) + rng.uniform(-0.3, 0.3, 80), 600, 0.004, start=0)
    assert (lead_in(blending.windowed(100, 600).forward(shots), blending) > 0) == wanted


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lead_in": -0.5}, "positive number"),
        ({"lead_in": np.nan}, "positive number"),
        ({"lead_in": "1"}, "positive number"),
        ({"lead_in": 500}, "Give seconds"),
        ({"sweep": np.zeros(50)}, "not zero"),
        ({"sweep": 1.0}, "not zero"),
        ({"sweep": np.ones((5, 50))}, "one for each shot"),
        ({"sweep": np.ones(10**6)}, "and the record"),
        ({"sweep": np.arange(12)[:, None] * np.ones(50)}, "all zeros"),
        ({"ground_force": np.ones(50)}, "needs the pilot"),
    ],
)
def test_bad_input_is_refused(land, options, words):
    with pytest.raises(InputError, match=words):
        seisblend.deblend(land.correlated(), land.blending(), **options)


@pytest.mark.parametrize("wrong", [linear_sweep(70, 4, 2.048, 0.004), linear_sweep(4, 70, 2.048, 0.002)])
def test_a_sweep_that_is_not_the_datas_is_named(land, wrong):
    with pytest.warns(SeisblendWarning, match="does not sharpen.*sample interval"):
        seisblend.deblend(land.record, land.blending(), sweep=wrong, method=methods.Fourier(iterations=1))
