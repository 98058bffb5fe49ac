import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from seisblend import InputError, design
from seisblend.design import patterns
from seisblend.design.target import shrunk
from seisblend.formats.times import TimesTable, read_times
from tests.design.requests import requests


@settings(max_examples=150)
@given(requests())
def test_every_pattern_keeps_its_limits_at_any_strength(asked):
    schedule = asked.schedule()
    for share in (1, 0.37, 0):
        asked.check_limits(shrunk(schedule, share))


@given(requests())
def test_the_seed_decides_the_times(asked):
    assert np.array_equal(asked.schedule().times, asked.schedule().times)
    assert not np.array_equal(asked.schedule().times, asked.schedule(seed=100).times)


@pytest.mark.parametrize(
    ("name", "law"),
    [("uniform", stats.uniform(1, 2)), ("exponential", stats.expon(1, 1)), ("normal", stats.norm(2, 1 / 3))],
)
def test_intervals_follow_their_distribution(name, law):
    times = design.random_intervals(3000, 4, ratio=2, recharge=1, distribution=name).times
    assert stats.kstest(np.diff(times), law.cdf).statistic < 0.03


def test_dither_fills_its_range_evenly():
    times = design.dithered(30_000, 4, ratio=2, dither=0.5).times
    assert stats.kstest(times - 2 * np.arange(30_000), stats.uniform(-0.5, 1).cdf).statistic < 0.015


def test_crossline_patterns_differ_in_what_is_random():
    for pattern, picked, delayed in [
        ("temporal", False, True),
        ("spatial", True, False),
        ("mixed", True, True),
    ]:
        times = design.crossline((5, 12), 1, sources=4, pattern=pattern).times
        first = np.sort(np.argsort(times)[:, :4])
        assert (first != np.arange(4)).any() == picked
        assert (len(np.unique(times)) > 15) == delayed


def test_total_time_sets_the_pace():
    schedule = design.dithered(101, 4, total_time=204)
    assert (schedule.total_time, design.survey_time_ratio(schedule)) == pytest.approx((204, 2))
    assert repr(schedule) == "Schedule(dither ±1 s; 101 shots of 4 s in 204.0 s, ratio 2.00)"


def test_the_fastest_ratio_that_an_error_names_is_possible():
    with pytest.raises(InputError, match=r"recharge time of 3 s\. The fastest ratio is 2\.66"):
        design.dithered(50, 4, ratio=3, recharge=3, sources=2)
    assert design.dithered(50, 4, ratio=2.66, recharge=3, sources=2).shortest_interval >= 3


@pytest.mark.parametrize(
    ("name", "shots", "options", "words"),
    [
        ("uniform", 50, {"ratio": 4, "recharge": 1.5}, "recharge time of 1.5 s"),
        ("dither", 50, {"total_time": 30, "recharge": 1}, "total time of 30 s.*recharge"),
        ("dither", 50, {"total_time": 3}, "total time of 3 s"),
        ("dither", 50, {"ratio": 2, "total_time": 60}, "102 s, more than the total time of 60 s"),
        ("dither", 50, {"ratio": 1e9}, "one sample"),
        ("dither", 50, {"ratio": 1e-300}, "one record"),
        ("dither", 50, {}, "ratio, or the total time"),
        ("dither", 50, {"ratio": 2, "dither": -1}, "dither is -1"),
        ("dither", 50, {"ratio": float("nan")}, "ratio is nan"),
        ("dither", 50, {"ratio": 2, "dt": 4}, "in seconds"),
        ("dither", 1, {"ratio": 2}, "shots is 1"),
        ("vessels", 51, {"ratio": 2}, "multiple of 2"),
        ("vessels", (5, 4), {"ratio": 2}, "one number"),
        ("groups", 50, {"sources": 5, "delay": 1, "recharge": 9, "total_time": 60}, "total time.*recharge"),
        ("groups", 50, {"sources": 5}, "needs its delay"),
        ("groups", 50, {"sources": 5, "delay": 1, "ratio": 2}, "has no ratio"),
        ("mixed", 50, {"sources": 5}, "need a grid"),
        ("mixed", (5, 4), {"sources": 5}, "4 abreast"),
        ("jitter", 50, {}, "Choose one of: dither"),
    ],
)
def test_an_impossible_request_names_the_limit(name, shots, options, words):
    with pytest.raises(InputError, match=words):
        patterns.by_name(name, shots, 4, **options)


@pytest.mark.parametrize("target", [0.25, 0.5, 0.9])
@pytest.mark.parametrize(
    "schedule",
    [design.dithered(400, 3, ratio=3), design.crossline((20, 21), 1.2, sources=7, pattern="temporal")],
    ids=repr,
)
def test_a_requested_incoherency_is_met_however_loose_the_tolerance(schedule, target):
    met = design.with_incoherency(schedule, target, tolerance=1)
    assert design.incoherency(met) == pytest.approx(target, abs=0.02)


@pytest.mark.parametrize(
    ("target", "words"), [(0.99, "largest dither"), (0.05, "no dither"), (2, "at most 1")]
)
def test_an_incoherency_out_of_reach_names_the_limit(target, words):
    with pytest.raises(InputError, match=words):
        design.with_incoherency(design.dithered(100, 3, ratio=3, dither=0.008), target)


@given(asked=requests())
def test_a_saved_schedule_reads_back(asked, tmp_path_factory):
    schedule, path = asked.schedule(), tmp_path_factory.mktemp("table") / "times.csv"
    schedule.save(path, first_shot=101)
    assert read_times(path).shot[0] == 101
    again = design.Schedule.from_table(path, 1.2, dt=schedule.dt)
    assert again.times.ravel() == pytest.approx(schedule.times.ravel() - schedule.times.min())
    assert design.incoherency(again) == pytest.approx(design.incoherency(schedule))
    with pytest.raises(InputError, match="exists"):
        schedule.save(path)


def test_a_table_that_breaks_the_recharge_time_is_refused():
    table = TimesTable([7, 8, 9, 10], [0, 2, 2.5, 5])
    with pytest.raises(InputError, match=r"shot 9 fires 0\.500 s after shot 8"):
        design.Schedule.from_table(table, 4, recharge=1)
    assert design.Schedule.from_table(table, 4, recharge=1, sources=2).shortest_interval == pytest.approx(2.5)
