"""The methods that work with velocities: mahdad, stolt and radon."""

import tracemalloc

import numpy as np
import pytest

from benchmarks.papers import reinicke
from seisblend import Blending, InputError, SeisblendWarning, deblend, quality
from seisblend.methods import Mahdad, Radon, Stolt
from seisblend.synthetic import ricker

DT, SPACING, N = 0.004, 8.0, 128
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
METHODS = [Mahdad(), Stolt(iterations=4), Radon(iterations=4), Stolt(iterations=6, fit="combed")]
each_method = pytest.mark.parametrize("method", METHODS, ids=["mahdad", "stolt", "radon", "combed"])


def gather(*grid):
    distance = np.linalg.norm(np.indices(grid).T - np.divide(grid, 2), axis=-1).T[..., None] * SPACING
    t = np.arange(N) * DT
    return sum(
        a * ricker(t - np.hypot(tau, distance / 2000), 25) for tau, a in ((0.15, 1), (0.33, -0.6))
    ).astype(np.float32)


def schedule(*grid, ratio=2.0, seed=0):
    jitter = np.random.default_rng(seed).uniform(-0.5, 0.5, grid)
    return np.round((np.arange(np.prod(grid)).reshape(grid) + jitter) * N / ratio) * DT


SHOTS, TIMES = gather(32), schedule(32)
BLENDING = Blending(TIMES, N, DT)
RECORD = BLENDING.blend(SHOTS)


def score(method, shots, blending, **options):
    return quality(shots, deblend(blending.blend(shots), blending, method=method, **options).shots)


@each_method
def test_separates_and_ends_on_the_record(method):
    result = deblend(RECORD, BLENDING, method=method)
    assert quality(SHOTS, result.shots) > 14
    assert result.shots.dtype == np.float32
    assert result.residual < 1e-5


@each_method
def test_unit_threads_and_spacing_change_nothing(method):
    plain = deblend(RECORD, BLENDING, method=method, threads=1).shots
    other = deblend(RECORD * 2.0**-70, BLENDING, method=method, threads=3, spacing=SPACING).shots
    np.testing.assert_allclose(other * 2.0**70, plain, rtol=0, atol=1e-20)


@each_method
def test_unfired_shots_are_rebuilt(method):
    unfired = np.arange(32) % 9 == 4
    blending = Blending(np.where(unfired, np.nan, TIMES), N, DT)
    shots = deblend(blending.blend(SHOTS), blending, method=method).shots
    assert quality(SHOTS[unfired], shots[unfired]) > 8


@each_method
def test_dead_samples_are_ignored(method):
    live = np.arange(len(RECORD)) // 40 != 20
    shots = deblend(np.where(live, RECORD, 50), BLENDING, method=method, live=live).shots
    assert quality(SHOTS, shots) > 12


@each_method
def test_two_sources_with_amplitudes_and_times_between_samples(method):
    times = np.stack([schedule(32, ratio=0.9, seed=seed) for seed in (1, 2)]) + 0.3 * DT * (np.arange(32) % 3)
    blending = Blending(times, N, DT, source_axis=True, amplitudes=[[1.5], [-1.2]])
    assert score(method, np.stack([SHOTS, np.roll(SHOTS, 9, axis=1)]), blending) > 12


@pytest.mark.parametrize("method", METHODS[:3])
def test_signatures(method):
    assert score(method, SHOTS, Blending(TIMES, N, DT, signatures=[0, 1, 0.4])) > 12


@each_method
def test_joint_receivers_work_and_say_that_they_gain_nothing(method):
    with pytest.warns(SeisblendWarning, match="no coherence between receivers"):
        assert score(method, np.stack([SHOTS, -SHOTS]), BLENDING, joint_receivers=True) > 14


@each_method
def test_a_callback_sees_shots_and_ends_the_run(method):
    seen = []

    def watch(state):
        seen.append(state.estimate.shape)
        return state.iteration == 2

    assert len(deblend(RECORD, BLENDING, method=method, callback=watch).misfit) == 2
    assert seen == [SHOTS.shape] * 2


@each_method
@pytest.mark.parametrize("n_shots", [1, 2])
def test_tiny_surveys(method, n_shots):
    blending = Blending(TIMES[:n_shots], N, DT)
    assert deblend(blending.blend(SHOTS[:n_shots]), blending, method=method).residual < 1e-5


@pytest.mark.parametrize(
    "method", [Mahdad(iterations=2), Stolt(velocities=(2000,), iterations=2), Radon((2000,), iterations=2)]
)
def test_memory_for_one_velocity_stays_within_twenty_gathers(method):
    deblend(RECORD, BLENDING, method=method, spacing=SPACING)  # compiling takes memory too
    shots = np.tile(SHOTS, (2, 8))
    blending = Blending(8 * schedule(64), 8 * N, DT)
    record = blending.blend(shots)
    tracemalloc.start()
    deblend(record, blending, method=method, spacing=SPACING, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * shots.nbytes


def test_stolt_on_a_grid():
    method = Stolt(velocities=(2000,), iterations=4)
    assert score(method, gather(10, 8), Blending(schedule(10, 8), N, DT), spacing=SPACING) > 15


def test_the_3d_cone_beats_either_2d_one():
    shots, blending = gather(16, 16), Blending(schedule(16, 16, ratio=5), N, DT)
    q = {
        cone: score(Mahdad(velocity=2000, cone=cone), shots, blending, spacing=SPACING)
        for cone in ("3d", "inline", "crossline")
    }
    assert q["3d"] > max(q["inline"], q["crossline"]) + 1


def test_mahdad_stops_when_settled():
    full = deblend(RECORD, BLENDING, method=Mahdad(iterations=300))
    early = deblend(RECORD, BLENDING, method=Mahdad(iterations=300, tolerance=3e-3))
    assert len(full.misfit) == 300
    assert len(early.misfit) < 150
    assert quality(SHOTS, early.shots) > quality(SHOTS, full.shots) - 1


def test_mahdad_does_not_stop_while_the_threshold_is_high():
    slow = deblend(RECORD, BLENDING, method=Mahdad(decay=0.98, tolerance=0.5, iterations=300))
    assert quality(SHOTS, slow.shots) > 10


@pytest.mark.parametrize(
    ("method", "blending", "message"),
    [
        (Mahdad(velocity=1500), BLENDING, "no spacing"),
        (Stolt(velocities=(1500,)), BLENDING, "no spacing"),
        (Radon(velocities=(1500,)), BLENDING, "no spacing"),
        (Radon(), Blending(schedule(4, 4), N, DT), "needs a line of shots"),
        (Stolt(), Blending(TIMES, 4, DT), "samples a trace"),
        (Stolt(fit="combed"), Blending(TIMES, N, DT, signatures=[1, 0.4]), "cannot undo signatures"),
        (Mahdad(band=(200, 300)), BLENDING, "holds none"),
    ],
)
def test_geometry_is_refused_before_any_work(method, blending, message):
    with pytest.raises(InputError, match=message):
        deblend(np.zeros(blending.n_record), blending, method=method)


@pytest.mark.parametrize(
    ("kind", "bad"),
    [
        (Mahdad, {"decay": 1}),
        (Mahdad, {"cone": "2d"}),
        (Mahdad, {"band": 30}),
        (Mahdad, {"tolerance": -1}),
        (Stolt, {"p": 0}),
        (Stolt, {"velocities": ()}),
        (Stolt, {"fit": "shots"}),
        (Stolt, {"padding": "no"}),
        (Radon, {"apex_step": 0}),
        (Radon, {"penalty": -1}),
    ],
)
def test_bad_parameters(kind, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        kind(**bad)


@pytest.mark.parametrize("method", ["mahdad", "stolt", "radon"])
def test_defaults_on_viking(case, method):
    viking = case("viking-x2")
    assert score(method, viking.shots, viking.blending(), spacing=viking.spacing) > 14


@pytest.mark.parametrize(
    ("index", "method"), [(180, reinicke.RECIPE), (175, Mahdad()), (195, Mahdad()), (197, Mahdad())]
)
def test_reinickes_stored_quality(case, index, method):
    crossline, stored = case("crossline-x7"), reinicke.stored_schedules()
    shots = reinicke.deblend_schedule(crossline, stored, index, method)[1]
    assert quality(crossline.shots, shots) > stored["quality_db"][index] - reinicke.SLACK
