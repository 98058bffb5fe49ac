import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from benchmarks.cases import FLOORS, Case
from benchmarks.inputs import hard_cases
from seisblend import Blending, InputError, deblend, quality
from seisblend.methods import Fourier
from seisblend.synthetic import marine_survey, receiver_gather_3d

pytestmark = pytest.mark.filterwarnings("ignore:The firing times are too regular")

SURVEY = marine_survey(n_receivers=6, n_shots=64, n_samples=400)
SHOTS, TIMES, DT = SURVEY.shots[0], SURVEY.firing_times(), SURVEY.dt
LINE = Case("line", SHOTS, TIMES, DT, (SURVEY.spacing,))


def score(shots=SHOTS, times=TIMES, blending_options=None, **options):
    blending = Blending(times, shots.shape[-1], DT, **(blending_options or {}))
    return quality(shots, deblend(blending.blend(shots), blending, **options).shots)


@pytest.mark.parametrize("name", FLOORS)
def test_public_cases_reach_their_floors(case, name):
    given = case(name)
    blending = given.blending()
    result = deblend(blending.blend(given.shots), blending, joint_receivers=given.joint)
    assert quality(given.shots, result.shots) >= FLOORS[name]
    assert result.residual < 1e-5


def test_times_between_samples_cost_little(case):
    given = case("viking-x2")
    later = given.times + np.random.default_rng(0).uniform(0, given.dt, given.times.shape)
    assert score(given.shots, later) > score(given.shots, given.times) - 0.5


def test_more_effort_gives_cleaner_shots():
    fast, default, best = (score(method=Fourier(effort=effort)) for effort in ("fast", "default", "best"))
    assert 18 < fast < default < best


@pytest.mark.parametrize("fold", [3, 4])
def test_a_record_with_no_quiet_stretch_is_taken_low_enough(fold):
    survey = marine_survey(n_receivers=1, n_shots=96, n_samples=256, seed=2)
    gather = survey.shots[0], survey.firing_times(fold)
    picked_by_truth = max(score(*gather, method=Fourier(last_threshold=last)) for last in (1e-3, 3e-4, 1e-4))
    assert score(*gather) > picked_by_truth - 1.8


@pytest.mark.parametrize("unit", [1e-30, 1e-12, 1e12, 1e30])
def test_the_unit_does_not_matter(unit):
    blending = LINE.blending()
    record = blending.blend(SHOTS)
    assert quality(deblend(record, blending).shots, deblend(record * unit, blending).shots / unit) > 70


def test_unfired_shots_are_rebuilt():
    times, unfired = TIMES.copy(), [5, 20, 21, 40]
    times[unfired] = np.nan
    blending = Blending(times, 400, DT)
    assert quality(SHOTS[unfired], deblend(blending.blend(SHOTS), blending).shots[unfired]) > 15


def test_a_3d_gather():
    survey = receiver_gather_3d()
    assert score(survey.shots, survey.firing_times(ratio=3)) > 25


def test_joint_receivers_help_on_a_dense_spread(case):
    cube = case("cube-x3")
    shots, times = cube.shots[:24, :40], cube.times[:40] * DT / cube.dt
    assert score(shots, times, joint_receivers=True) > score(shots, times) + 1


@pytest.mark.parametrize("joint", [False, True])
def test_two_sources_are_each_coherent_in_their_own_gather(joint):
    shots = np.stack([SURVEY.shots[:2], SURVEY.shots[4:, ::-1]], axis=1)
    times = np.stack([SURVEY.firing_times(ratio=1.2, seed=seed) for seed in (1, 2)])
    assert score(shots, times, {"source_axis": True}, joint_receivers=joint) > 22


def test_signatures_and_polarities_are_undone():
    seconds = np.arange(200) * DT
    sweep = np.sin(2 * np.pi * (1 + 60 * seconds) * seconds)
    options = {"signatures": 50 * sweep, "amplitudes": np.random.default_rng(0).choice([-1, 1], 64)}
    assert score(blending_options=options) > 12


@pytest.mark.parametrize("hardship", [hard_cases.unequal_shots, hard_cases.timing_errors])
def test_a_shots_own_gain_and_delay_are_learnt(monkeypatch, hardship):
    varied = hardship(LINE, np.random.default_rng(0)).case.shots
    with_them = score(varied)
    monkeypatch.setattr("seisblend.methods.fourier.tuning.VARY_BELOW", 0)
    assert with_them > score(varied) + 1.5


@pytest.mark.parametrize("momentum", [0.5, 0.8, 0.95])
def test_unequal_shots_never_make_momentum_diverge(momentum):
    varied = hard_cases.unequal_shots(LINE, np.random.default_rng(0)).case.shots
    assert score(varied, SURVEY.firing_times(ratio=4), method=Fourier(momentum=momentum, iterations=300)) > 10


@pytest.mark.parametrize("window", [(16, 32), (20, 80)])
def test_every_parameter_can_be_set(window):
    method = Fourier(window=window, iterations=17, first_threshold=0.4, last_threshold=2e-3, momentum=0.6)
    blending = LINE.blending()
    result = deblend(blending.blend(SHOTS), blending, method=method)
    assert len(result.misfit) == 17
    assert quality(SHOTS, result.shots) > 18


@pytest.mark.parametrize(
    "parameters",
    [
        {"effort": "max"},
        {"iterations": 0},
        {"window": (15, 32)},
        {"window": (32,)},
        {"last_threshold": 2},
        {"momentum": 1},
        {"momentum": "high"},
    ],
)
def test_bad_parameters_are_named(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        score(method=Fourier(**parameters))


@given(
    st.sampled_from([(1,), (2,), (5,), (19,), (1, 4), (3, 2), (9, 7)]),
    st.sampled_from([(), (1,), (3,), (2, 3)]),
    st.sampled_from([1, 2, 9, 70]),
    st.sampled_from(["noise", "spike", "constant"]),
    st.sampled_from(["fast", "default"]),
)
def test_any_small_gather_reblends_to_its_record(grid, receivers, n_samples, kind, effort):
    assume(len(grid) + len(receivers) <= 3)
    rng = np.random.default_rng(0)
    blending = Blending(rng.integers(1 + np.prod(grid) * n_samples // 2, size=grid) * DT, n_samples, DT)
    shots = (
        rng.standard_normal(receivers + blending.model_shape)
        if kind == "noise"
        else np.ones(receivers + blending.model_shape)
    )
    if kind == "spike":
        shots.flat[1:] = 0
    record = blending.blend(shots)
    result = deblend(record, blending, joint_receivers=True, method=Fourier(effort=effort))
    assert quality(record, blending.blend(result.shots)) > 80
