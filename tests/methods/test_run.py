import warnings

import numpy as np
import pytest
import xarray as xr
from threadpoolctl import threadpool_info

import seisblend
from seisblend import Blending, InputError, SeisblendWarning, deblend, quality
from seisblend.methods import Fourier
from seisblend.methods.dither import effective_dither
from seisblend.synthetic import marine_survey

SURVEY = marine_survey(n_receivers=3, n_shots=40, n_samples=256)
BLENDING = Blending(SURVEY.firing_times(), 256, SURVEY.dt)
RECORD = BLENDING.blend(SURVEY.shots)
RECORD.flags.writeable = False


def test_receivers_are_independent_on_any_number_of_threads():
    together = deblend(RECORD, BLENDING, threads=3).shots
    np.testing.assert_array_equal(together, deblend(RECORD, BLENDING, threads=1).shots)
    np.testing.assert_array_equal(together[1], deblend(RECORD[1], BLENDING).shots)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_precision_is_kept(dtype):
    assert deblend(RECORD[0].astype(dtype), BLENDING).shots.dtype == dtype


def test_a_silent_gather_gives_zeros_and_spoils_no_other():
    result = deblend(RECORD * np.float32([[1], [0], [1]]), BLENDING)
    assert not result.shots[1].any()
    assert quality(SURVEY.shots[2], result.shots[2]) > 15
    assert np.isfinite(result.misfit).all()
    assert not deblend(0 * RECORD, BLENDING).shots.any()


def test_a_record_with_energy_only_where_no_shot_is_live_gives_zeros():
    blending = Blending([0.0, 10.0], 50, 0.004)
    assert not deblend((blending.fold() == 0).astype(float), blending).shots.any()


def test_samples_that_are_not_live_are_left_out():
    spoilt, live = RECORD[0].copy(), np.ones(BLENDING.n_record, bool)
    spoilt[2000:2200], live[2000:2200] = np.nan, False
    assert quality(SURVEY.shots[0], deblend(spoilt, BLENDING, live=live).shots) > 15


@pytest.mark.parametrize("effort", ["fast", "default", "best"])
def test_the_callback_counts_up_in_the_users_unit(effort):
    seen = []
    result = deblend(
        1e6 * RECORD[0],
        BLENDING,
        method=Fourier(effort=effort),
        callback=lambda state: seen.append((state.iteration, state.iterations, state.estimate)),
    )
    assert [row[0] for row in seen] == list(range(1, len(result.misfit) + 1))
    assert seen[-1][0] == seen[-1][1]
    assert quality(result.shots, seen[-1][2]) > 20


@pytest.mark.parametrize("effort", ["fast", "default", "best"])
def test_the_callback_can_stop_a_run(effort):
    result = deblend(RECORD[0], BLENDING, method=Fourier(effort=effort), callback=lambda s: s.iteration == 3)
    assert len(result.misfit) == 3
    assert result.residual < 1e-5


def test_a_function_is_a_method_and_blas_is_limited():
    blas = []

    def damp(gather, progress):
        blas.extend(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
        return gather * progress

    result = deblend(RECORD[0], BLENDING, method=seisblend.methods.Custom(damp, iterations=2), threads=1)
    assert set(blas) == {1}
    assert result.misfit[0] == pytest.approx(1)
    assert deblend(RECORD[0], BLENDING, method=lambda gather, progress: gather).residual < 1e-5


@pytest.mark.parametrize(
    ("record", "options", "words"),
    [
        (RECORD[:, 1:], {}, "needs it to end in"),
        (np.where(np.arange(RECORD.shape[1]) == 5, np.inf, RECORD), {}, r"index \(0, 5\)"),
        (RECORD.astype(complex), {}, "real numbers"),
        (RECORD, {"method": "magic"}, "Choose one of: fourier"),
        (RECORD, {"method": Fourier}, "Give a name"),
        (RECORD, {"threads": 0}, "threads is 0"),
        (RECORD, {"spacing": (1, 2)}, "one value for each"),
        (RECORD, {"live": np.ones(3, bool)}, "live has shape"),
    ],
)
def test_bad_input_is_named(record, options, words):
    with pytest.raises(InputError, match=words):
        deblend(record, BLENDING, **options)


SHOT = np.arange(60)
DITHER = np.random.default_rng(0).uniform(-1, 1, 60)


@pytest.mark.parametrize(
    ("times", "regular"),
    [
        (0.5 * SHOT, True),
        (0.5 * SHOT + 0.002 * DITHER, True),
        (2.0 * (SHOT % 30) + 0.2 * (SHOT // 30), True),  # two vessels in step
        (2.0 * (SHOT % 30) + 0.2 * (SHOT // 30) + np.tile(0.3 * DITHER[:30], 2), True),  # with one dither
        (0.5 * SHOT.reshape(6, 10), True),
        (0.5 * SHOT + 0.05 * DITHER, False),
        (2.0 * (SHOT % 30) + 0.3 * DITHER, False),
        (1.5 * SHOT, False),  # nothing overlaps
    ],
)
def test_only_a_regular_schedule_is_warned_of(times, regular):
    blending = Blending(times, 250, 0.004)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        deblend(np.zeros(blending.n_record), blending)
    assert [w.category for w in caught if "too regular" in str(w.message)] == [SeisblendWarning] * regular


def test_effective_dither_is_about_the_dither():
    times = 0.5 * np.arange(3000) + np.random.default_rng(0).uniform(-0.1, 0.1, 3000)
    assert effective_dither(Blending(times, 250, 0.004)) == pytest.approx(0.1, rel=0.15)


def test_a_dataarray_keeps_its_labels():
    coords = {"node": [7, 8, 9], "ffid": 100 + np.arange(40), "twt": np.arange(256) * 0.004}
    shots = xr.DataArray(SURVEY.shots, coords, attrs={"units": "Pa"}).assign_coords(depth=("node", [1, 2, 3]))
    record = BLENDING.blend(shots)
    assert record.dims == ("node", "twt")
    for labelled in (deblend(record, BLENDING).shots, BLENDING.pseudo_deblend(record)):
        xr.testing.assert_identical(labelled.copy(data=shots.values), shots)
    bare = deblend(xr.DataArray(RECORD, {"node": [7, 8, 9]}, ("node", "time")), BLENDING).shots
    assert (bare.dims, list(bare.node)) == (("node", "shot", "time"), [7, 8, 9])
    assert seisblend.filters.fourier_filter(shots[0], 0.1).ffid.equals(shots[0].ffid)
