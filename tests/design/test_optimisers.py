import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings

from seisblend import InputError, design
from seisblend.design.cost import USUAL_BAND, cost_tables, timeline
from seisblend.design.pilot import synthetic_pilot
from seisblend.formats.times import TimesTable, read_times
from seisblend.kernels.interference import shift_shots, total_cost, trade_shots
from seisblend.methods import Custom
from tests.design.requests import requests


def cost_by_brute_force(cost, onsets):
    def distance(a, b):
        return min(
            round(np.hypot(cost.row[a] - cost.row[b], cost.column[a] - cost.column[b])),
            len(cost.nearness) - 1,
        )

    lags = {(a, b): int(onsets[b] - onsets[a]) for a, b in itertools.permutations(range(len(onsets)), 2)}
    lags = {pair: lag for pair, lag in lags.items() if abs(lag) < len(cost.overlap) - 1}
    total = sum(cost.overlap[abs(lag)] for lag in lags.values()) / 2
    for ((a, b), lag), ((c, d), other) in itertools.product(lags.items(), repeat=2):
        if abs(lag - other) < cost.likeness.shape[1] - 1:
            near, far = sorted([distance(a, c), distance(b, d)])
            weight = (
                cost.nearness[near] * cost.nearness[far] * cost.strength[abs(lag)] * cost.strength[abs(other)]
            )
            total += weight * cost.likeness[far, abs(lag - other)] / 4
    return total


@given(requests())
def test_the_cost_matches_its_formula(asked):
    schedule = asked.schedule()
    cost = cost_tables(schedule, USUAL_BAND)
    assert design.schedule_cost(schedule) * schedule.n_shots == pytest.approx(
        cost_by_brute_force(cost, schedule.onsets)
    )


@settings(max_examples=60)
@given(requests())
def test_changes_move_by_move_add_up_to_the_whole_cost(asked):
    schedule, rng = asked.schedule(), np.random.default_rng(0)
    cost, line, limits = cost_tables(schedule, USUAL_BAND), timeline(schedule.onsets), schedule.limits
    shots, allowances = rng.integers(schedule.n_shots, size=200), rng.exponential(0.3, 200)
    state, tracked = (cost, line, tuple(limits), np.arange(schedule.n_shots), shots), total_cost(cost, line)
    tracked += shift_shots(*state, rng.integers(-90, 90, 200).astype(float), allowances)
    tracked += trade_shots(
        *state, shots - shots % limits.pool + rng.integers(limits.pool, size=200), allowances
    )
    assert tracked == pytest.approx(total_cost(cost, timeline(line.onsets)), abs=1e-9)


@settings(max_examples=60)
@given(requests())
def test_optimising_keeps_the_limits_even_when_repeated(asked):
    start = asked.schedule()
    untouched = start.times
    schedule = design.optimise(design.optimise(start, sweeps=10), sweeps=10, seed=1)
    asked.check_limits(schedule)
    assert design.schedule_cost(schedule) <= design.schedule_cost(start)
    assert np.array_equal(start.times, untouched)


def test_optimising_is_seeded():
    schedule = design.dithered(40, 2, ratio=3)
    first, again, other = (design.optimise(schedule, sweeps=20, seed=seed).times for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_optimised_times_deblend_better_than_random_ones():
    pilot = synthetic_pilot((12, 15))
    random = [design.crossline((12, 15), 0.8, sources=5, delay=0.3, seed=seed) for seed in range(3)]
    gains = [
        pilot.quality(design.optimise(schedule, sweeps=30)) - pilot.quality(schedule) for schedule in random
    ]
    assert np.mean(gains) > 0.5


def test_an_optimised_table_keeps_its_rows_clock_and_limits(tmp_path):
    shot = np.random.default_rng(0).permutation(30)
    time = np.where(shot == 7, np.nan, 500.0013 + shot)
    table = TimesTable(
        shot + 100, time, x=shot * 25.0, source=np.where(shot < 18, "A", "B"), epoch=1_700_000_000
    )
    start = design.Schedule.from_table(table, 3, dither=0.2, recharge=0.8)
    design.optimise(start).save(tmp_path / "better.csv")
    better = read_times(tmp_path / "better.csv")
    moved = better.time + (better.epoch - table.epoch) - time
    assert (better.shot.tolist(), better.x.tolist()) == (table.shot.tolist(), table.x.tolist())
    assert np.array_equal(np.isnan(moved), shot == 7)
    assert 0 < np.nanmax(np.abs(moved)) <= 0.2 + 1e-9
    again = design.Schedule.from_table(better, 3, recharge=0.8)
    assert again.total_time <= start.total_time + 1e-9
    assert design.schedule_cost(again) < design.schedule_cost(start)


@pytest.mark.parametrize(
    ("dither", "options", "words"),
    [
        (0, {}, "larger dither"),
        (0.1, {"band": (60, 8)}, "band is"),
        (0.1, {"band": (8,)}, "band is"),
        (0.1, {"band": (200, 300)}, "Nyquist"),
        (0.1, {"sweeps": 0}, "sweeps is 0"),
    ],
)
def test_bad_requests_to_optimise_are_refused(dither, options, words):
    with pytest.raises(InputError, match=words):
        design.optimise(design.dithered(20, 2, ratio=2, dither=dither), **options)


SMOOTHING = Custom(lambda gather, _: (np.roll(gather, 1, -2) + np.roll(gather, -1, -2)) / 2, iterations=3)


@pytest.mark.filterwarnings("ignore:The firing times are too regular")
@given(requests())
def test_annealing_keeps_the_limits_and_returns_its_best(asked):
    assume(asked.pattern != "spatial")
    start = asked.schedule()
    shots = np.broadcast_to(
        np.random.default_rng(0).standard_normal(start.n_samples), (*asked.shots, start.n_samples)
    )
    pilot = design.Pilot(shots, start.dt, method=SMOOTHING)
    schedule, history = design.anneal(start, pilot, iterations=4, step=5)
    asked.check_limits(schedule)
    assert (len(history), history[0], history.max()) == (5, pilot.quality(start), pilot.quality(schedule))


def test_annealing_beats_twenty_random_schedules():
    pilot = design.Pilot(synthetic_pilot(24, record_length=0.8).shots, 0.004, method=SMOOTHING)
    random = [design.dithered(24, 0.8, ratio=3, seed=seed) for seed in range(20)]
    assert design.anneal(random[0], pilot).quality.max() > max(map(pilot.quality, random))


@pytest.mark.parametrize(("shots", "length", "words"), [(9, 1, "Match them"), (8, 2, "record_length and dt")])
def test_a_pilot_refuses_a_schedule_for_other_shots(shots, length, words):
    with pytest.raises(InputError, match=words):
        design.Pilot(np.ones((8, 250)), 0.004).quality(design.dithered(shots, length, ratio=2))
