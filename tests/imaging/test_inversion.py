from types import SimpleNamespace

import numpy as np
import pytest

from seisblend import Blending, InputError, SeisblendWarning, imaging, quality
from seisblend.imaging.preconditioning import Preconditioned
from tests.imaging import analytic
from tests.imaging.analytic import DT, in_groups, scene

N_SHOTS, N_SAMPLES = 20, 90


@pytest.fixture(scope="module")
def survey():
    """Analytic shots over a reflector at 150 m, in groups of five."""
    where = scene(np.linspace(10, 390, N_SHOTS), np.arange(0, 401, 10.0), shape=(41, 22))
    shots = analytic.flat_reflector(where, 150, N_SAMPLES, obliquity=True)
    blending = in_groups(N_SHOTS, N_SAMPLES, size=5)
    operator = imaging.BlendedBorn(where, blending)
    return SimpleNamespace(scene=where, shots=shots, record=blending.blend(shots), operator=operator)


@pytest.fixture(scope="module")
def image(survey):
    return imaging.least_squares(survey.record, survey.operator, threads=1)


def test_shots_are_deblended_and_the_reflector_is_in_place(survey, image):
    assert quality(survey.shots, survey.operator.blending.pseudo_deblend(survey.record)) < 0
    assert quality(survey.shots, image.shots) > 15
    assert (image.stack[5:36].argmax(axis=1) == 15).all()
    assert image.partial.dtype == image.shots.dtype == np.float32
    assert image.misfit[-1] < 0.3 * image.misfit[0]


def test_partial_images_come_8_db_closer_to_the_unblended_ones(survey, image):
    conventional = imaging.Born(survey.scene, N_SAMPLES, DT)
    plain = quality(conventional.migrate(survey.shots), survey.operator.migrate(survey.record))
    unblended = imaging.least_squares(survey.shots, conventional, threads=1)
    assert quality(unblended.partial, image.partial) > plain + 8


def test_the_filter_and_the_preconditioning_each_help(survey, image):
    for options in {"filter": lambda gathers, progress: gathers}, {"precondition": False}:
        poorer = imaging.least_squares(survey.record, survey.operator, threads=1, **options)
        assert poorer.misfit[-1] < poorer.misfit[0]
        assert quality(survey.shots, poorer.shots) < quality(survey.shots, image.shots) - 5


def test_continuous_blending_with_shots_listed_in_any_order(survey):
    rng = np.random.default_rng(0)
    order = rng.permutation(N_SHOTS)
    where = scene(survey.scene.sources[order], survey.scene.receivers, shape=(41, 22))
    blending = Blending(0.12 * np.arange(N_SHOTS) + rng.uniform(0, 0.1, N_SHOTS), N_SAMPLES, DT)
    shots = survey.shots[:, order]
    image = imaging.least_squares(blending.blend(shots), imaging.BlendedBorn(where, blending), threads=1)
    assert quality(shots, image.shots) > 15


def test_dead_receivers_are_left_out_and_rebuilt(survey):
    live = (np.arange(41) % 5 != 2)[:, None]
    image = imaging.least_squares(
        np.where(live, survey.record, np.nan), survey.operator, live=live, threads=1
    )
    assert quality(survey.shots[2::5], image.shots[2::5]) > 12


def test_threads_and_units_do_not_change_the_result(survey):
    one, many, tiny = (
        imaging.least_squares(survey.record * unit, survey.operator, iterations=2, threads=threads)
        for unit, threads in ((1, 1), (1, 3), (2.0**-80, 1))
    )
    np.testing.assert_array_equal(one.partial, many.partial)
    assert quality(one.partial, tiny.partial * 2.0**80) > 80


def test_callback_and_progress(survey):
    seen, steps = [], []
    image = imaging.least_squares(
        survey.record,
        survey.operator,
        callback=lambda state: seen.append(state.estimate) or state.iteration == 2,
        progress=lambda done, total: steps.append(done / total),
        threads=1,
    )
    assert len(image.misfit) == 2
    np.testing.assert_array_equal(seen[-1], image.partial)
    assert steps == sorted(set(steps)) and (steps[0], steps[-1]) == (0, 1)


def test_data_that_no_image_explains_get_a_warning(survey):
    noise = np.random.default_rng(0).standard_normal(survey.record.shape)
    with pytest.warns(SeisblendWarning, match="explains little"):
        imaging.least_squares(noise, survey.operator, iterations=10, threads=1)


def test_the_preconditioned_pair_passes_the_dot_test(survey, dot_test):
    system = Preconditioned(
        survey.operator, np.random.default_rng(0).random(survey.record.shape) < 0.8, lambda: 0
    )
    system.balance()
    dot_test(system)


@pytest.mark.parametrize(
    ("rank", "ranks"), [(2, [2] * 6), ((1, 3), [1, 1, 2, 2, 3, 3]), ((2, 1), [2, 2, 2, 1, 1, 1])]
)
def test_each_rank_gets_an_equal_share_of_the_iterations(rank, ranks):
    assert [imaging.GatherSSA(rank=rank).rank_at(progress) for progress in np.linspace(0, 1, 6)] == ranks


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iterations": 0}, "iterations is 0"),
        ({"momentum": 1}, "momentum is 1"),
        ({"filter": "ssa"}, "filter is 'ssa'"),
        ({"filter": lambda gathers, progress: gathers[0]}, "Keep the shape"),
        ({"live": np.ones(3, bool)}, "live has shape"),
        ({"live": False}, "nothing to image"),
        ({"data": np.ones((3, 3))}, "data has shape"),
        ({"operator": None}, "operator is a NoneType"),
    ],
)
def test_bad_arguments_are_refused(survey, options, message):
    with pytest.raises(InputError, match=message):
        imaging.least_squares(**({"data": survey.record, "operator": survey.operator} | options))
