"""The default on gathers with a strong direct wave, scattered shots and towering near traces."""

import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from seisblend import Blending, InputError, SeisblendWarning, deblend, scores
from seisblend.filters.steering import Steering
from seisblend.methods import Fourier, Method
from seisblend.methods.fourier.geometry.layout import aligned, fit_layout
from seisblend.synthetic import marine_survey, node_survey, ricker


@cache
def node(**options):
    return node_survey(shape=(24, 12), n_samples=600, **options)


def solve(survey, located=True, **options):
    blending = Blending(survey.times, survey.shots.shape[-1], survey.dt)
    positions = {"source_xy": survey.source_xy, "receiver_xy": survey.receiver_xy[0]} if located else {}
    return deblend(blending.blend(survey.shots), blending, **(positions | options))


def late(survey, **options):
    return scores(survey.shots, solve(survey, **options).shots).late


@pytest.mark.parametrize(
    "options", [{}, {"water_depth": 60.0, "seed": 1}, {"water_depth": 600.0, "seed": 2}, {"node": (900, 400)}]
)
def test_the_late_arrivals_come_out_from_under_the_direct_wave(options):
    survey = node(**options)
    blending = Blending(survey.times, 600, survey.dt)
    assert scores(survey.shots, blending.pseudo_deblend(blending.blend(survey.shots))).late < -10
    assert late(survey) > 12


def test_true_positions_beat_the_cells_centres():
    assert late(node()) > late(node(), located=False) + 3


def test_staggered_lines_are_aligned_along_either_axis(monkeypatch):
    survey = node()
    crossed = replace(
        survey, **{key: getattr(survey, key).swapaxes(0, 1) for key in ("shots", "times", "source_xy")}
    )
    found = late(survey), late(crossed)
    monkeypatch.setattr("seisblend.methods.fourier.geometry.aligned", lambda steering, *_: steering)
    assert min(found) > late(survey) + 1


def test_shots_far_from_their_cells_do_not_steer_the_alignment():
    xy, fired = node().source_xy.copy(), np.ones((24, 12), bool)
    whole = aligned(Steering(600), fit_layout(xy, fired), fired.size)
    xy[8:16, -2:] = xy[8:16, 2:4]
    found = aligned(Steering(600), fit_layout(xy, fired), fired.size)
    assert not found.crossed
    np.testing.assert_allclose(found.stagger[:, :10], whole.stagger[:, :10], atol=0.05)
    # Lines that are missing move the smooth grid a little, but only the steps between lines matter.
    np.testing.assert_allclose(np.diff(found.stagger[:, :10]), np.diff(whole.stagger[:, :10]), atol=0.01)


def test_unlogged_strengths_and_delays_are_fitted_where_the_trace_is_quiet(monkeypatch):
    survey, rng = node_survey(shape=(24, 12), n_samples=1000, n_sources=1), np.random.default_rng(0)
    gain, delay = rng.uniform(0.85, 1.15, (24, 12, 1)), rng.uniform(-0.4, 0.4, (24, 12, 1))
    ramp = gain * np.exp(-2j * np.pi * np.fft.rfftfreq(1200) * delay)
    uneven = np.fft.irfft(np.fft.rfft(survey.shots, 1200) * ramp)[..., :1000].astype(np.float32)
    fitted = late(replace(survey, shots=uneven))
    monkeypatch.setattr("seisblend.methods.fourier.tuning.LOUD", 1e20)
    assert fitted > late(replace(survey, shots=uneven)) + 1


def test_very_clean_data_are_taken_beyond_the_usual_last_threshold(monkeypatch):
    rng, time = np.random.default_rng(0), np.arange(250) * 0.004
    offset = np.hypot(*(25.0 * (np.indices((10, 12)) - 5)))[..., None]
    shots = sum(ricker(time - np.hypot(start, offset / 2800), 22) for start in (0.15, 0.35, 0.55, 0.75))
    blending = Blending((0.5 * np.arange(120) + rng.uniform(-0.2, 0.2, 120)).reshape(10, 12), 250, 0.004)
    further = scores(shots, deblend(blending.blend(shots), blending).shots)
    assert further.overall > 42
    monkeypatch.setattr("seisblend.methods.fourier.tuning.NEAR", 0)
    assert further.median > scores(shots, deblend(blending.blend(shots), blending).shots).median + 3


def test_no_effort_ends_on_the_first_plateau_and_more_pays():
    fast, default, best = (late(node(), method=Fourier(effort)) for effort in ("fast", "default", "best"))
    assert 10 < fast < default < best - 0.5


def test_an_incoherent_gather_is_taken_no_lower_than_planned():
    survey = marine_survey(n_receivers=1, n_shots=128, noise=0)
    blending, planned = Blending(survey.firing_times(), 500, survey.dt), []
    noise = np.random.default_rng(0).standard_normal(survey.shots.shape)
    deblend(blending.blend(noise), blending, callback=lambda state: planned.append(state.iterations))
    assert planned == [len(planned)] * len(planned)


def test_memory_stays_within_twelve_gathers():
    survey = node_survey(shape=(40, 24), n_samples=1000)
    solve(node())  # compiling allocates too
    tracemalloc.start()
    solve(survey, method=Fourier(iterations=3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * survey.shots.nbytes


def raw_line(seed=0, n=24, n_samples=200, dt=0.002):
    """Shots on the receivers of a land line: surface waves that fall off steeply, and uneven coupling."""
    rng, x = np.random.default_rng(seed), 2.0 * np.arange(n)
    offset, time = np.abs(x[:, None] - x)[..., None], np.arange(n_samples) * dt
    waves = sum(ricker(time - 0.03 - offset / v, f) for v, f in ((160, 45), (230, 30), (700, 60)))
    shots = waves / (offset + 0.15) ** 1.3 * rng.uniform(0.7, 1.3, (n, 1, 1))
    shots[np.diag_indices(n)] *= rng.uniform(0.5, 1.5, (n, n_samples))
    blending = Blending((np.arange(n) + rng.uniform(0, 0.9, n)).round(2) * n_samples / 2 * dt, n_samples, dt)
    xy = np.column_stack([x, 0 * x])
    return shots, blending, {"source_xy": xy, "receiver_xy": xy}


def test_windows_of_constant_offset_keep_near_traces_out_of_other_shots():
    gains = []
    for shots, blending, positions in map(raw_line, range(3)):  # one draw swings by tens of dB
        plain, offset = (
            scores(shots, deblend(blending.blend(shots), blending, joint_receivers=True, **given).shots)
            for given in ({}, positions)
        )
        gains.append(np.subtract(offset, plain))
    assert (np.mean(gains, axis=0) > 3).all()


def test_weights_help_where_traces_tower_and_are_nil_elsewhere(monkeypatch):
    shots, blending, _ = raw_line()
    record = blending.blend(shots[6:18:3])
    weighted, even = deblend(record, blending).shots, solve(node()).shots
    monkeypatch.setattr("seisblend.methods.weights._exponent", lambda *_: 0)
    assert (
        scores(shots[6:18:3], weighted).median > scores(shots[6:18:3], deblend(record, blending).shots).median
    )
    np.testing.assert_array_equal(solve(node()).shots, even)


def test_a_silent_receiver_stays_silent_and_a_dead_one_is_rebuilt():
    survey = marine_survey(n_receivers=8, n_shots=32, n_samples=200)
    blending = Blending(survey.firing_times(), 200, survey.dt)
    record, live = blending.blend(survey.shots), np.ones((8, 1), bool)
    record[2], live[5] = 0, False
    positions = {"source_xy": survey.source_xy, "receiver_xy": survey.receiver_xy}
    found = deblend(record, blending, live=live, joint_receivers=True, **positions).shots
    assert not found[2].any()
    assert scores(survey.shots[5], found[5]).overall > 8


def test_dead_and_clipped_samples_do_not_steer_the_rest():
    survey = node()
    blending = Blending(survey.times, 600, survey.dt)
    record = blending.blend(survey.shots)
    live = np.abs(record) < 0.5 * np.abs(record).max()
    live[20_000:21_500] = False
    spared = blending.adjoint((~live).astype("f")).any(axis=-1) == 0
    found = [deblend(np.where(live, record, junk), blending, live=live).shots for junk in (0, 1e6)]
    np.testing.assert_array_equal(*found)
    whole = deblend(record, blending).shots
    assert (
        scores(survey.shots[spared], found[0][spared]).late
        > scores(survey.shots[spared], whole[spared]).late - 1
    )


class Spy(Method):
    name = "spy"

    def __init__(self):
        self.problems = []

    def solve(self, problem):
        self.problems.append(problem)
        return problem.iterate(lambda gather, progress: gather, 1)


LINE = Blending(np.where(np.arange(40) == 7, np.nan, np.random.default_rng(0).uniform(0, 4, 40)), 50, 0.004)
XY = np.column_stack([10.0 * np.arange(40), np.zeros(40)]) + 5e5


def seen(**positions):
    spy = Spy()
    deblend(np.ones((3, LINE.n_record)), LINE, method=spy, threads=1, **positions)
    return spy.problems


@pytest.mark.parametrize("receiver_xy", [XY[0], XY[:3], XY + np.arange(3)[:, None, None]])
def test_each_problem_gets_its_own_receiver(receiver_xy):
    unfired = np.where(np.isnan(LINE.times)[:, None], np.nan, XY)
    last = seen(source_xy=unfired, receiver_xy=receiver_xy)[2]
    np.testing.assert_array_equal(last.source_xy, unfired)
    wanted = receiver_xy if receiver_xy.ndim == 1 else receiver_xy[2]
    np.testing.assert_array_equal(
        np.broadcast_to(last.receiver_xy, XY.shape), np.broadcast_to(wanted, XY.shape)
    )


@pytest.mark.parametrize(
    ("positions", "words"),
    [
        ({"source_xy": XY[:39]}, r"source_xy has shape \(39, 2\).*\(40, 2\)"),
        ({"source_xy": XY[:, 0]}, "source_xy has shape"),
        ({"source_xy": XY, "receiver_xy": XY[:2]}, r"receiver_xy has shape \(2, 2\).*\(3, 2\)"),
        ({"source_xy": np.where(np.arange(40)[:, None] == 9, np.nan, XY)}, r"source_xy\[9\] is \[nan"),
        ({"source_xy": XY, "receiver_xy": [0, np.inf]}, r"receiver_xy is \[0.0, inf"),
        ({"source_xy": "here"}, "source_xy holds"),
    ],
)
def test_malformed_positions_are_refused(positions, words):
    with pytest.raises(InputError, match=words):
        seen(**positions)


@pytest.mark.parametrize(
    ("source_xy", "receiver_xy", "words"),
    [
        (0 * XY, [0, 0], "every shot lies at"),
        (XY / 1e5, [5, 5], "not degrees"),
        (np.where(np.arange(40)[:, None] == 9, 0, XY), XY[0], "far from the others"),
        (np.random.default_rng(0).permutation(XY), XY[0], "order of the times"),
        (XY, [100, 0], "one coordinate system"),
    ],
)
def test_positions_that_cannot_be_right_are_not_used(source_xy, receiver_xy, words):
    with pytest.warns(SeisblendWarning, match=f"positions are not used.*{words}"):
        problem = seen(source_xy=source_xy, receiver_xy=receiver_xy)[0]
    assert problem.source_xy is problem.receiver_xy is None
