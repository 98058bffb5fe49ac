from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import Blending, InputError, SeisblendWarning, imaging, quality
from seisblend.imaging import separation
from seisblend.imaging.preconditioning import Reflections
from tests.imaging import analytic
from tests.imaging.analytic import DT, SPEED, scene

N_SHOTS, N_SAMPLES, SHAPE, LEVEL = 24, 100, (41, 28), 20
SOURCES, RECEIVERS = np.c_[np.linspace(25, 370, N_SHOTS), np.full(N_SHOTS, 8)], np.arange(0, 401, 20.0)
RECEIVERS = np.c_[RECEIVERS, np.full(len(RECEIVERS), 12)]
TIMES = (np.arange(N_SHOTS) + np.random.default_rng(0).random(N_SHOTS)) * N_SAMPLES * DT / 2


@pytest.fixture(scope="module")
def line():
    """Analytic shots of a reflector at 200 m, under a direct wave that is some 30 dB stronger."""
    where, blending = scene(SOURCES, RECEIVERS, SHAPE), Blending(TIMES, N_SAMPLES, DT)
    reflections = 0.1 * analytic.flat_reflector(where, 10 * LEVEL, N_SAMPLES)
    shots = reflections + analytic.direct_wave(where, N_SAMPLES)
    return SimpleNamespace(
        scene=where, blending=blending, reflections=reflections, shots=shots, record=blending.blend(shots)
    )


@pytest.fixture(scope="module")
def image(line):
    return imaging.migrate(line.record, line.scene, line.blending, threads=1)


def share_in_the_reflector(stack):
    power = np.gradient(stack[8:33].astype(float), axis=1) ** 2  # the 2D direct wave's tail leaves a shading
    return power[:, LEVEL - 2 : LEVEL + 3].sum() / power.sum()


def test_the_direct_wave_stays_out_of_the_image_and_in_the_shots(line, image):
    assert (image.stack[8:33].argmax(axis=1) == LEVEL).all()
    assert share_in_the_reflector(image.stack) > 0.7
    assert share_in_the_reflector(imaging.SupershotBorn(line.scene, line.blending).migrate(line.record)) < 0.1
    assert len(image.misfit) < 15 and image.agreement > 0.5
    assert quality(line.shots, image.shots) > quality(line.shots, line.blending.adjoint(line.record)) + 6
    assert image.partial.dtype == image.shots.dtype == np.float32


def test_the_misfit_is_that_of_the_image(line, monkeypatch):
    systems, balance = [], Reflections.balance
    monkeypatch.setattr(Reflections, "balance", lambda *given: systems.append(given[0]) or balance(*given))
    apart = Blending(N_SAMPLES * DT * np.arange(N_SHOTS), N_SAMPLES, DT)
    image = imaging.migrate(apart.blend(line.shots), line.scene, apart, threads=1)
    residual = line.shots - imaging.Born(line.scene, N_SAMPLES, DT).model(image.stack)
    sizes = [np.linalg.norm(systems[0].weighted(shots.copy())) for shots in (residual, line.shots)]
    assert image.misfit[-1] == pytest.approx(sizes[0] / sizes[1], abs=0.01)
    assert quality(line.shots, image.shots) > 100


def test_the_combed_shots_stand_in_when_deblending_fails(line, monkeypatch):
    noise = np.random.default_rng(0).standard_normal(line.shots.shape, np.float32)
    monkeypatch.setattr(separation, "deblend", lambda *given, **options: SimpleNamespace(shots=noise))
    image = imaging.migrate(line.record, line.scene, line.blending, threads=1)
    assert share_in_the_reflector(image.stack) > 0.5


def test_order_polarity_dead_receivers_threads_and_units(line, image):
    order = np.random.default_rng(0).permutation(N_SHOTS)
    where, blending = scene(SOURCES[order], RECEIVERS, SHAPE), Blending(TIMES[order], N_SAMPLES, DT)
    other = imaging.migrate(line.record * 2.0**-60, where, blending, threads=3)
    assert quality(image.shots[:, order], other.shots * 2.0**60) > 80
    assert quality(image.stack, other.stack * 2.0**60) > 15  # the illumination is measured on other noise

    flipped = Blending(TIMES, N_SAMPLES, DT, amplitudes=np.where(order % 2, 1, -2))
    live = (np.arange(len(RECEIVERS)) % 5 != 2)[:, None]
    record = np.where(live, flipped.blend(line.shots), np.nan)
    assert share_in_the_reflector(imaging.migrate(record, line.scene, flipped, live=live).stack) > 0.7


def test_shots_whose_images_disagree_get_a_warning(line):
    noise = np.random.default_rng(0).standard_normal(line.record.shape)
    with pytest.warns(SeisblendWarning, match="mostly noise"):
        imaging.migrate(noise, line.scene, line.blending, iterations=2, threads=1)


def test_the_weighted_pair_passes_the_dot_test(line, dot_test):
    mute = imaging.Mute()
    system = Reflections(imaging.Born(line.scene, N_SAMPLES, DT), mute.on_image(line.scene), lambda: 0)
    system.balance(mute.on_traces(line.scene, N_SAMPLES, DT))
    dot_test(system)


@given(st.floats(20, 80), st.floats(0, 100), st.floats(0, 100))
def test_in_a_constant_velocity_the_mute_follows_its_angle(angle, source_z, receiver_z):
    x = np.arange(0, 301, 50.0)
    where = scene([[0, source_z]], np.c_[x, np.full(len(x), receiver_z)], (31, 60))
    sine = min(np.sin(np.radians(angle)), 0.9)  # what is nearly critical is muted at any angle
    widest = np.maximum(x / sine, np.hypot(x, source_z - receiver_z)) / SPEED
    times = imaging.Mute(angle, length=0.05).times(where)[:, 0]
    np.testing.assert_allclose(times, widest + 0.05, atol=2 * analytic.CELL / SPEED)


def test_post_critical_reflections_and_head_waves_are_muted_at_any_angle():
    velocity, x = np.where(np.arange(60) < 20, 1500.0, 4000) * np.ones((81, 1)), np.arange(0, 801, 20.0)
    where = imaging.Scene(velocity, 10, sources=[0], receivers=x, wavelet=imaging.ricker(12))
    times, reflection = imaging.Mute(89, length=0).times(where)[:, 0], np.hypot(x, 400) / 1500
    critical = 400 * np.tan(np.arcsin(1500 / 4000))
    assert (times[x >= critical] >= reflection[x >= critical] - 1e-6).all()
    assert (times[x < 0.7 * critical] < reflection[x < 0.7 * critical] - 0.05).all()


@pytest.mark.parametrize("surface", [False, True])
@pytest.mark.parametrize(("delay", "phase"), [(0, 0), (0.06, 1.0), (-0.01, np.pi)])
def test_the_direct_wave_gives_the_wavelet_with_its_delay_phase_and_ghosts(line, surface, delay, phase):
    def shaping(omega):
        return np.exp(1j * (phase - omega * delay))

    record = line.blending.blend(
        analytic.direct_wave(line.scene, N_SAMPLES, surface=surface, shaping=shaping)
    )
    guess = scene(SOURCES, RECEIVERS, SHAPE, wavelet=imaging.ricker(17))
    omega = 2 * np.pi * np.arange(1.0, 60)
    found = imaging.estimate_wavelet(record, guess, line.blending).spectrum(omega)
    true = imaging.ricker(analytic.FREQUENCY).spectrum(omega) * shaping(omega)
    for depth in (8, 12) * surface:
        true *= 1 - np.exp(-2j * omega * depth / SPEED)
    assert np.vdot(true, found).real > 0.97 * np.linalg.norm(true) * np.linalg.norm(found)


@pytest.mark.parametrize("depth", [60, 120, 200])
def test_a_reflection_is_not_taken_for_the_direct_wave(line, depth):
    record = line.blending.blend(analytic.flat_reflector(line.scene, depth, N_SAMPLES))
    assert imaging.estimate_wavelet(record, line.scene, line.blending) is None


@pytest.mark.parametrize("factor", [0.75, 1.2, 1.6])
def test_a_velocity_that_the_direct_wave_contradicts_gets_a_warning(line, factor):
    velocity = np.full(SHAPE, factor * SPEED)
    wrong = imaging.Scene(velocity, 10, sources=SOURCES, receivers=RECEIVERS, wavelet=imaging.ricker(18))
    with pytest.warns(SeisblendWarning, match=rf"about (19|20)\d\d m/s.* has {factor * SPEED:.0f} m/s"):
        imaging.estimate_wavelet(line.record, wrong, line.blending)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mute": imaging.Mute(length=1)}, "leaves 0.0% of the data"),
        ({"mute": None}, "mute is None"),
        ({"live": False}, "nothing to image"),
        ({"record": np.ones((3, 3))}, "record has shape"),
        ({"scene": None}, "scene is a NoneType"),
        ({"memory": -1}, "memory is -1"),
        ({"scene": scene(SOURCES, RECEIVERS, (41, 4))}, "no reflection from inside the velocity model"),
    ],
)
def test_bad_arguments_are_refused(line, options, message):
    with pytest.raises(InputError, match=message):
        imaging.migrate(**({"record": line.record, "scene": line.scene, "blending": line.blending} | options))
