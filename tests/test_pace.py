import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisblend import design
from seisblend.design.summary import summary
from seisblend.formats.times import TimesTable
from seisblend.pace import pace_text, paces, time_ratio


def sail(seed, pop=3.0, dither=0.5, start=0.0, north=0.0):
    """Times, guns and positions of a triple source on four lines, with turns of about two minutes."""
    rng, (line, shot) = np.random.default_rng(seed), np.divmod(np.arange(720), 180)
    turns = np.cumsum(rng.uniform(100, 140, 4))[line]
    times = start + turns + pop * np.arange(720) + rng.uniform(-dither, dither, 720)
    along = np.where(line % 2, 59 - shot // 3, shot // 3)
    return times, shot % 3, 50 * (along + 1j * (3 * line + shot % 3)) + 1j * north


def two_vessels():
    first, second = sail(0), sail(1, pop=3.1, dither=0.4, start=41, north=600)
    return np.r_[first[0], second[0]], np.r_[first[1], second[1] + 3], np.r_[first[2], second[2]]


@settings(max_examples=20, derandomize=True)
@given(st.integers(0, 999), st.floats(2, 12), st.floats(0, 0.5), st.sampled_from(["sources", "points", None]))
def test_one_vessel_is_measured_within_its_lines_despite_missed_shots(seed, pop, dither, told):
    times, sources, points = sail(seed, pop, dither)
    times[::97] = np.nan
    (pace,) = paces(times, **{k: v for k, v in {"sources": sources, "points": points}.items() if k == told})
    assert pace[:3] == (1, pytest.approx(pop, rel=0.01), pytest.approx(dither, rel=0.12, abs=1e-6))
    assert time_ratio(times, 2 * pop) == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("told", ["sources", "points"])
def test_labels_or_positions_tell_two_vessels_apart(told):
    times, sources, points = two_vessels()
    found = paces(times, **{told: {"sources": sources, "points": points}[told]})
    assert np.array(sorted(found))[:, :3] == pytest.approx(np.array([[1, 3, 0.5], [1, 3.1, 0.4]]), abs=0.03)
    assert pace_text(found).startswith("2 vessels or fleets, each a shot every 3 to 3.1 s")


def test_a_table_of_two_vessels_is_not_taken_for_one_source():
    times, _, points = two_vessels()
    bare = design.Schedule.from_table(TimesTable(np.arange(1440), times), 6)
    located = design.Schedule.from_table(TimesTable(np.arange(1440), times, x=points.real, y=points.imag), 6)
    assert bare.paces()[0][:3] == pytest.approx((2, 3.05, 0.45), abs=0.08)
    assert "unknown for one source" in summary(bare)["Shortest interval"]
    assert 2 < located.shortest_interval < 2.2
    for schedule in (bare, located):
        assert design.survey_time_ratio(schedule) == pytest.approx(6 / 3 + 6 / 3.1, rel=0.02)


@pytest.mark.parametrize("distribution", ["uniform", "exponential", "normal"])
def test_random_waits_are_one_vessel_without_pauses(distribution):
    schedule = design.random_intervals(400, 4, ratio=2, distribution=distribution)
    assert schedule.paces()[0][:2] == pytest.approx((1, 2), rel=0.01)


@pytest.mark.parametrize("times", [[1.0], [np.nan, 1.0], [0.0, 0.0], [0.0] * 100])
def test_next_to_no_firings_can_be_described(times):
    found = paces(np.array(times), sources=np.arange(len(times)) % 2, points=np.zeros(len(times)))
    assert pace_text(found).endswith("every 0 s; dither ±0 s" if len(times) > 2 else "none")
