"""The five methods that work on frequency slices."""

import numpy as np
import pytest

from benchmarks.papers.cheng_setups import linear_events, one_vessel
from seisblend import Blending, InputError, deblend, quality
from seisblend.methods import FK, FX, RPCA, SSA, Eigenimage, by_name

DT, SAMPLES = 0.004, 64
EVENTS = [(1, 0.08, 0.001, 0.001), (-0.7, 0.17, -0.001, 0.0005)]
GRID = linear_events((16, 16), SAMPLES, DT, EVENTS, frequency=30)
TIMES = one_vessel((16, 16), SAMPLES, DT, 2).times
each_method = pytest.mark.parametrize("name", ["ssa", "eigenimage", "fk", "fx", "rpca"])
LEAST = {"ssa": 25, "eigenimage": 20, "fk": 15, "fx": 12, "rpca": 10}


def score(shots, blending, method, **options):
    return quality(shots, deblend(blending.blend(shots), blending, method=method, threads=1, **options).shots)


@each_method
def test_separates_a_grid_in_any_unit_and_fits_the_record(name):
    blending = Blending(TIMES, SAMPLES, DT)
    result = deblend(blending.blend(GRID), blending, method=name)
    assert quality(GRID, result.shots) > LEAST[name]
    assert result.shots.dtype == np.float32
    assert result.residual < 1e-5
    tiny = deblend(blending.blend(GRID * 2.0**-80), blending, method=name, threads=1).shots
    np.testing.assert_allclose(tiny * 2.0**80, result.shots, atol=1e-5)


@each_method
def test_strong_sources_of_either_polarity_between_samples(name):
    rng = np.random.default_rng(0)
    amplitudes = 1000 * rng.choice([-1, 1], TIMES.shape)
    blending = Blending(TIMES + rng.uniform(0, DT, TIMES.shape), SAMPLES, DT, amplitudes=amplitudes)
    assert score(GRID, blending, name) > LEAST[name]


@each_method
def test_rebuilds_unfired_shots(name):
    unfired = np.random.default_rng(1).uniform(size=TIMES.shape) < 0.15
    blending = Blending(np.where(unfired, np.nan, TIMES), SAMPLES, DT)
    shots = deblend(blending.blend(GRID), blending, method=name).shots
    assert quality(GRID[unfired], shots[unfired]) > 6


@each_method
def test_two_sources(name):
    delays = np.random.default_rng(0).integers(SAMPLES, size=(2, 16, 16))
    blending = Blending(
        (np.arange(256).reshape(16, 16) * SAMPLES + delays) * DT, SAMPLES, DT, source_axis=True
    )
    assert score(np.stack([GRID, -GRID[::-1]]), blending, name) > LEAST[name]


@each_method
def test_samples_that_are_not_live_are_ignored(name):
    blending = Blending(TIMES, SAMPLES, DT)
    live = np.arange(blending.n_record) % 1000 > 50
    record = np.where(live, blending.blend(GRID), np.float32(1e6))
    assert quality(GRID, deblend(record, blending, method=name, live=live).shots) > LEAST[name] - 2


@each_method
def test_a_record_that_is_silent_during_all_shots_gives_zeros(name):
    blending = Blending(TIMES, SAMPLES, DT, start=-1)
    record = np.zeros(blending.n_record, np.float32)
    record[0] = 1
    assert not deblend(record, blending, method=name).shots.any()


@pytest.mark.parametrize("method", [Eigenimage(), Eigenimage(spread="streamer"), RPCA(), SSA()], ids=str)
def test_a_line_with_joint_receivers(method):
    line = linear_events((24, 24), SAMPLES, DT, EVENTS, frequency=30)
    assert score(line, one_vessel((24,), SAMPLES, DT, 2), method, joint_receivers=True) > 8


@pytest.mark.parametrize(
    "method",
    [SSA(rank=3), SSA(rank=(1, 3), shrink=False), SSA(rank=2, exact=True, iterations=15), FX(length=3), FK()],
    ids=str,
)
def test_options_on_a_line(method):
    line = linear_events((40,), SAMPLES, DT, [event[:3] for event in EVENTS], frequency=30)
    assert score(line, one_vessel((40,), SAMPLES, DT, 2), method) > 10


def test_the_rank_rises_evenly():
    ranks = [SSA(rank=(3, 9)).rank_at(progress) for progress in np.linspace(0, 1, 7)]
    assert ranks == [3, 4, 5, 6, 7, 8, 9]


@pytest.mark.parametrize(("name", "least"), [("ssa", 17), ("fk", 17), ("fx", 11.5)])
def test_defaults_on_field_data(case, name, least):
    viking = case("viking-x2")
    assert score(viking.shots, viking.blending(), name) > least


@pytest.mark.parametrize(
    ("method", "receivers", "shots", "message"),
    [
        ("eigenimage", (), (30,), "joint_receivers"),
        ("rpca", (), (30,), "joint_receivers"),
        ("eigenimage", (2,), (30,), "has 2 × 30"),
        ("rpca", (), (30, 1), "has 30 × 1"),
        ("ssa", (30,), (3,), "at least 4"),
        ("fk", (), (2, 2), "at least 4"),
        (FX(length=4), (30,), (6,), "needs 8 traces"),
        (SSA(window=(8, 32)), (), (9, 9), "needs 3 sizes"),
        (Eigenimage(window=(8, 32)), (), (9, 9), "needs 3 sizes"),
    ],
)
def test_unusable_geometry_is_refused(method, receivers, shots, message):
    blending = one_vessel(shots, SAMPLES, DT, 2)
    with pytest.raises(InputError, match=message):
        deblend(np.ones((*receivers, blending.n_record)), blending, method=method, joint_receivers=True)


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        ("ssa", "rank", 0),
        ("ssa", "rank", 2.5),
        ("ssa", "rank", (1, 2, 3)),
        ("ssa", "shrink", False),
        ("ssa", "exact", "no"),
        ("ssa", "power_steps", -1),
        ("eigenimage", "spread", "split"),
        ("eigenimage", "iterations", 0),
        ("fk", "window", (15, 32)),
        ("fx", "length", 0),
        ("rpca", "clip", -1),
        ("rpca", "window", (8, 8)),
    ],
)
def test_bad_parameters_are_refused(name, parameter, value):
    with pytest.raises(InputError, match=parameter):
        by_name(name, **{parameter: value})
