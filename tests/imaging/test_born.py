import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import Blending, InputError, imaging, quality
from tests.imaging import analytic
from tests.imaging.analytic import DT, in_groups, scene

SPREAD = np.arange(0, 601, 10.0)


def rough_scene(seed=0, n_shots=6, moving=False, **options):
    rng = np.random.default_rng(seed)
    return imaging.Scene(
        rng.uniform(1900, 2600, (30, 12)),
        (12, 8),
        sources=rng.uniform(0, (348, 88), (n_shots, 2)),
        receivers=rng.uniform(0, (348, 88), (n_shots, 9, 2) if moving else (9, 2)),
        wavelet=imaging.ricker(20),
        **options,
    )


def noise(shape):
    return np.random.default_rng(1).standard_normal(shape, dtype=np.float32)


def reflector(where, level):
    image = np.zeros(where.velocity.shape, np.float32)
    image[:, level] = 1
    return image


@given(
    seed=st.integers(0, 1000),
    kind=st.sampled_from([imaging.BlendedBorn, imaging.SupershotBorn]),
    moving=st.booleans(),
    group_size=st.sampled_from([None, 1, 4]),
    band=st.sampled_from([None, (8, 40)]),
    cropped=st.booleans(),
)
def test_blended_pairs_pass_the_dot_test(dot_test, seed, kind, moving, group_size, band, cropped):
    rng = np.random.default_rng(seed)
    times = rng.uniform(0, 1, 6)
    times[seed % 6] = np.nan
    blending = Blending(
        times,
        60,
        DT,
        amplitudes=rng.uniform(-2, 2, 6),
        signatures=rng.standard_normal((6, 5)),
        repeats=np.where(rng.random(6) < 0.3, times + 0.1, np.nan),
        **({"start": 0.4, "n_record": 100} if cropped else {}),
    )
    dot_test(kind(rough_scene(seed, moving=moving, band=band), blending, group_size=group_size))


@pytest.mark.filterwarnings("ignore:The velocity changes")
@pytest.mark.parametrize("extrapolator", ["split-step", "phase-shift"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_conventional_pair_passes_the_dot_test(dot_test, extrapolator, dtype):
    operator = imaging.Born(rough_scene(extrapolator=extrapolator), 61, DT)
    dot_test(operator, dtype)
    assert operator.migrate(operator.model(np.ones((30, 12), dtype))).dtype == dtype


@pytest.mark.parametrize(("source", "depth", "shift"), [((300, 0), 0, 0), ((303, 14), 107, 4)])
def test_modelling_has_the_analytic_amplitude_and_phase(source, depth, shift):
    where = scene([source], np.c_[SPREAD[15:45] + shift, np.full(30, depth)])
    modelled = imaging.Born(where, 70, DT).model(reflector(where, 20))
    assert quality(analytic.flat_reflector(where, 200, 70, obliquity=True), modelled) > 25


@pytest.mark.parametrize("extrapolator", ["split-step", "phase-shift"])
@pytest.mark.parametrize("receiver_depth", [0, 84])
def test_analytic_reflector_images_at_its_depth(extrapolator, receiver_depth):
    receivers = np.c_[SPREAD, np.full(61, receiver_depth)]
    where = scene([(155, 6), (300, 6), (447, 6)], receivers, extrapolator=extrapolator)
    blending = in_groups(3, 110)
    record = blending.blend(analytic.flat_reflector(where, 200, 110))
    stack = imaging.BlendedBorn(where, blending).migrate(record).sum(axis=0)
    assert (stack[15:46].argmax(axis=1) == 20).all()


def test_analytic_diffractor_images_in_its_cell():
    where = scene([100, 300, 500], SPREAD)
    stack = imaging.Born(where, 130, DT).migrate(analytic.diffractor(where, (370, 180), 130)).sum(axis=0)
    assert np.unravel_index(stack.argmax(), stack.shape) == (37, 18)


def test_split_step_follows_the_local_velocity():
    velocity = np.where(np.arange(121)[:, None] < 60, 2000.0, np.full(30, 2500.0))
    where = imaging.Scene(velocity, 10, sources=[250, 950], receivers=[250, 950], wavelet=imaging.ricker(20))
    shots = imaging.Born(where, 80, DT).model(reflector(where, 25))
    assert shots[0, 0].argmax() - shots[1, 1].argmax() == pytest.approx((500 / 2000 - 500 / 2500) / DT, abs=1)


def test_late_arrivals_do_not_wrap_into_a_short_record():
    where = scene([300], SPREAD, shape=(61, 60))
    short, whole = (imaging.Born(where, n, DT).model(reflector(where, 50)) for n in (70, 200))
    assert np.abs(short).max() < 0.015 * np.abs(whole).max()


def test_waves_that_leave_one_side_do_not_return():
    def shot(margin):
        where = scene([20 + 10 * margin], SPREAD + 10 * margin, shape=(61 + 2 * margin, 30))
        image = np.pad(reflector(scene([0], [0]), 20), ((margin, margin), (0, 0)))
        return imaging.Born(where, 250, DT, memory=0).model(image)

    assert quality(shot(margin=100), shot(margin=0)) > 27


def test_nothing_is_modelled_outside_the_band():
    where = scene([300], [300], shape=(61, 60), band=(12, 30))
    trace = imaging.Born(where, 250, DT).model(reflector(where, 50))[0, 0]
    hertz, power = np.fft.rfftfreq(250, DT), np.abs(np.fft.rfft(trace)) ** 2
    assert power[(hertz < 11) | (hertz > 31)].sum() < 1e-3 * power.sum()


def test_own_wavelet_keeps_its_sign_and_time():
    phase = (np.pi * 20 * (0.002 * np.arange(100) - 0.08)) ** 2
    own = scene([300], SPREAD, wavelet=imaging.Wavelet(-(1 - 2 * phase) * np.exp(-phase), 0.002))
    plain, late = (
        imaging.Born(one, 100, DT).model(reflector(own, 15)) for one in (scene([300], SPREAD), own)
    )
    assert quality(-plain[..., :-20], late[..., 20:]) > 35


@pytest.mark.parametrize("group_size", [None, 1, 2, 6])
@pytest.mark.parametrize("times", [[0, 1.1, 0.13, 1.0, 0.051, 1.17], [0, 0.31, 0.55, 0.93, 1.2, 1.43]])
def test_blended_modelling_is_blending_after_modelling(times, group_size):
    where = scene(np.linspace(200, 400, 6), SPREAD[15:45])
    blending = Blending(times, 130, DT, amplitudes=[1, -1, 2, 1, 0.5, 1], signatures=[1, -0.5, 0.2])
    images = reflector(where, 15) * noise((6, 1, 1))
    record = imaging.BlendedBorn(where, blending, group_size=group_size).model(images)
    assert quality(blending.blend(imaging.Born(where, 130, DT).model(images)), record) > 28


def test_each_shot_is_recorded_by_its_own_spread():
    where = rough_scene(n_shots=2, moving=True)
    image = noise((30, 12))
    alone = imaging.Scene(
        where.velocity,
        where.spacing,
        sources=where.sources[1:],
        receivers=where.receivers[1],
        wavelet=where.wavelet,
    )
    both, second = (imaging.Born(one, 60, DT).model(image) for one in (where, alone))
    np.testing.assert_array_equal(both[:, 1:], second)


def test_supershot_migration_is_the_stack_of_the_partial_images():
    arguments = rough_scene(), in_groups(6, 150)
    blended, supershot = imaging.BlendedBorn(*arguments), imaging.SupershotBorn(*arguments)
    record = noise(blended.data_shape)
    assert quality(blended.migrate(record).sum(axis=0), supershot.migrate(record)) > 80


@pytest.mark.parametrize(
    ("times", "groups"),
    [(in_groups(15, 200, size=5).times, 3), (0.5 * np.arange(15), 15)],
    ids=["groups", "continuous"],
)
def test_groups_are_found_from_the_times(times, groups):
    assert f" {groups} groups" in repr(imaging.BlendedBorn(rough_scene(n_shots=15), Blending(times, 200, DT)))


@pytest.mark.parametrize("memory", [3e5, 1.4e6, 1e9])
def test_memory_and_threads_do_not_change_the_result(memory):
    arguments = rough_scene(), in_groups(6, 100)
    lean, keeping = (imaging.BlendedBorn(*arguments, memory=budget) for budget in (0, memory))
    record = noise(lean.data_shape)
    images = lean.migrate(record, threads=1)
    for _ in range(2):
        np.testing.assert_array_equal(keeping.migrate(record, threads=3), images)
        np.testing.assert_array_equal(keeping.model(images, threads=2), lean.model(images, threads=1))


def test_what_is_kept_stays_within_the_budget():
    def held(memory):
        tracemalloc.start()
        operator = imaging.BlendedBorn(rough_scene(), in_groups(6, 100), memory=memory)
        operator.migrate(noise(operator.data_shape), threads=1)
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return size

    held(0)
    assert 1.2e6 < held(1.5e6) - held(0) < 1.55e6


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: imaging.BlendedBorn(rough_scene(), in_groups(9, 60)), "9 shots and the scene 6 sources"),
        (lambda: imaging.BlendedBorn(rough_scene(), [0, 1]), "blending is a list"),
        (lambda: imaging.BlendedBorn(rough_scene(), Blending(range(6), 60, DT, amplitudes=0)), "No shot"),
        (lambda: imaging.Born(None, 60, DT), "scene is a NoneType"),
        (lambda: imaging.Born(rough_scene(), 60, 4), "sample interval is in seconds"),
        (lambda: imaging.Born(rough_scene(), 60, DT, memory=-1), "memory is -1"),
        (lambda: imaging.Born(rough_scene(), 60, DT).migrate(np.ones((6, 9, 60))), r"needs \(9, 6, 60\)"),
        (lambda: imaging.Born(rough_scene(), 60, DT).model(np.ones((12, 30))), "reflectivity has shape"),
        (lambda: imaging.Born(rough_scene(), 60, DT).model(np.full((30, 12), np.nan)), "NaN"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
