import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import InputError, quality
from seisblend.operators.radon import RadonTransform
from seisblend.operators.stolt import StoltTransform
from seisblend.parallel import limit_threads
from seisblend.synthetic import ricker

DT = 0.004
velocities = st.lists(st.floats(200, 1e5), min_size=1, max_size=3)


@given(
    traces=st.lists(st.integers(1, 12), min_size=1, max_size=2),
    n_samples=st.integers(8, 70),
    velocities=velocities,
    padding=st.booleans(),
    highest=st.none() | st.floats(30, 200),
)
def test_stolt_adjoint(dot_test, traces, n_samples, velocities, padding, highest):
    spacing = (12.5, 25)[: len(traces)]
    dot_test(
        StoltTransform(
            (*traces, n_samples), DT, spacing, velocities, padding=padding, highest_frequency=highest
        )
    )


@given(
    positions=st.lists(st.floats(-100, 100), min_size=1, max_size=9),
    n_samples=st.integers(2, 70),
    velocities=velocities,
)
def test_radon_adjoint(dot_test, positions, n_samples, velocities):
    dot_test(RadonTransform(positions, n_samples, DT, velocities, apexes=[positions[0], -30, 500]))


def test_stolt_matches_a_direct_fourier_sum():
    shape, spacing, velocity = (16, 80), 10.0, 1500.0
    transform = StoltTransform(shape, DT, [spacing], [velocity])
    t, (n_apexes, n_fft) = np.arange(shape[1]) * DT, (32, 100)
    rng = np.random.default_rng(0)
    panel = sum(rng.standard_normal((n_apexes, 1)) * ricker(t - tau, 30) for tau in (0.08, 0.15, 0.25))

    f = np.fft.rfftfreq(n_fft, DT)
    spectrum = np.zeros((n_apexes, len(f)), complex)
    for index in range(-48, 49):
        row = np.fft.fft(panel, axis=0)[index % n_apexes]
        vertical = np.sqrt(np.maximum(f**2 - (velocity * index / (n_apexes * spacing)) ** 2, 0))
        fade = np.clip(vertical / np.maximum(0.2 * f, 1e-9) - 1, 0, 1)
        spectrum[index % n_apexes] += fade * (np.exp(-2j * np.pi * np.outer(vertical, t)) @ row)
    expected = np.fft.irfft(np.fft.ifft(spectrum, axis=0), n_fft)[: shape[0], : shape[1]]
    assert quality(expected, transform.forward(panel[None].astype(np.float32))) > 20


@pytest.mark.parametrize(("traces", "spacing"), [((48,), (10,)), ((24,), (30,)), ((48, 40), (10, 15))])
def test_a_stolt_point_becomes_its_hyperbola(traces, spacing):
    """At 30 m the flanks are aliased. Flanks that wrap around the padded width arrive after 0.3 s."""
    t, apex = np.arange(160) * DT, tuple(n // 2 - 3 for n in traces)
    transform = StoltTransform((*traces, len(t)), DT, spacing, [9000, 1500])
    model = np.zeros(transform.model_shape, np.float32)
    model[1, *apex] = ricker(t - 0.1, 30)
    gather = transform.forward(model)
    distance = np.sqrt(
        sum(((i - a) * d) ** 2 for i, a, d in zip(np.indices(traces), apex, spacing, strict=True))
    )
    near = np.abs(t - np.hypot(0.1, distance / 1500)[..., None]) < 0.025
    assert np.sum(gather[near & (t < 0.3)] ** 2) > 0.95 * np.sum(gather[..., t < 0.3] ** 2)


def test_radon_matches_its_definition():
    positions, apexes, speeds, n = np.array([0, 17, 90, 400.0]), np.array([-20, 55.0]), (1500, 3000), 60
    model = np.random.default_rng(0).standard_normal((2, 2, n))
    expected = np.zeros((len(positions), n))
    for v, a, tau, x in np.ndindex(2, 2, n, len(positions)):
        time = np.hypot(tau, (positions[x] - apexes[a]) / speeds[v] / DT)
        if time <= n - 1:
            expected[x] += model[v, a, tau] * np.maximum(1 - np.abs(np.arange(n) - time), 0)
    gather = RadonTransform(positions, n, DT, speeds, apexes=apexes).forward(model.astype(np.float32))
    np.testing.assert_allclose(gather, expected, atol=1e-4)


@pytest.mark.parametrize(
    "transform",
    [
        StoltTransform((9, 40), DT, [10], [1500, 2000, 4000]),
        RadonTransform(np.arange(9) * 10, 40, DT, [1500, 2000]),
    ],
)
def test_threads_change_nothing(transform):
    gather, results = np.random.default_rng(0).standard_normal((9, 40), dtype=np.float32), []
    for threads in (1, 3):
        with limit_threads(threads):
            results.append(transform.forward(transform.adjoint(gather)))
    assert results[0].dtype == np.float32
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: StoltTransform((9, 40), DT, [10], []), "velocities is empty"),
        (lambda: StoltTransform((9, 40), DT, [10], [1500, -1]), "velocity is -1"),
        (lambda: StoltTransform((9, 9, 40), DT, [10], [1500]), "each trace axis"),
        (lambda: StoltTransform((9, 40), DT, [10], [1500]).adjoint(np.ones((40, 9))), r"shape \(40, 9\)"),
        (lambda: RadonTransform([[0, 1]], 40, DT, [1500]), "positions has shape"),
        (lambda: RadonTransform([0, np.nan], 40, DT, [1500]), "NaN"),
        (lambda: RadonTransform([0, 1], 40, DT, [1500]).forward(np.ones((2, 40))), r"shape \(2, 40\)"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises(InputError, match=message):
        build()
