"""The default's stopping rule, apart from any gather."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend.methods.fourier.schedule import Schedule
from seisblend.methods.withheld import Withheld

WITHHELD = Withheld(np.arange(10, 40).reshape(6, 5))


def walk(schedule, error):
    """The levels, and for each whether the withheld samples were kept from the fit."""
    levels, hidden = [], []
    while not schedule.ended:
        levels.append(schedule.level)
        residual = np.full(50, error(levels[-1]))
        schedule.advance(residual)
        hidden.append(not residual[10:40].any())
        assert residual[:10].all()
    return np.array(levels), hidden


def open_ended(withheld=WITHHELD):
    return Schedule.open_ended(1, 2**-7, 8, withheld, near=2)


def test_noisy_data_stop_as_planned_and_close_with_all_samples():
    levels, hidden = walk(open_ended(), lambda level: 0.5)
    np.testing.assert_allclose(levels[:8], 0.5 ** np.arange(8))
    assert (np.diff(np.log(levels[7:])) < np.log(0.5)).all()
    assert hidden == [True] * 8 + [False] * 2


@pytest.mark.parametrize("halvings", [9, 12])
def test_clean_data_go_on_at_the_same_pace_until_the_level_is_under_their_error(halvings):
    levels, _ = walk(open_ended(), lambda level: max(level, 2.5 * 0.5**halvings))
    np.testing.assert_allclose(levels[:-2], 0.5 ** np.arange(halvings + 1))


def test_data_with_no_error_of_their_own_go_on_for_only_so_long():
    assert len(walk(open_ended(), lambda level: level)[0]) == 34


def test_with_nothing_withheld_it_goes_no_further():
    assert len(walk(open_ended(Withheld(np.zeros((0, 5), int))), lambda level: level)[0]) == 10


@given(st.integers(1, 200))
def test_a_given_count_is_kept_and_nothing_is_withheld(iterations):
    levels, hidden = walk(Schedule.counted(1, 0.01, iterations), lambda level: level)
    assert (len(levels), any(hidden)) == (iterations, False)
    assert (np.diff(levels) < 0).all()


def test_nothing_is_carried_while_noise_is_sought():
    schedule, carries = Schedule.counted(1, 0.1, 4).after([4, 2]), []
    while schedule.done < 4:
        level = schedule.level
        schedule.advance(np.ones(1))
        carries.append(schedule.carry(level))
    assert carries[:2] == [0, 0]
    assert 0 < carries[2] < 0.1 ** (1 / 3)


def test_a_mean_counts_up_by_one_also_when_the_descent_goes_on():
    schedule, counts = open_ended(), []
    schedule.averaged = 5
    while not schedule.ended:
        schedule.advance(np.full(50, max(schedule.level, 2.5 * 0.5**10)))
        counts.append(schedule.n_averaged)
    assert counts == [0] * 5 + list(range(1, 9))


@given(st.integers(0, 99), st.floats(0.3, 1))
def test_withheld_stretches_are_live_quiet_and_the_same_at_every_receiver(seed, quietest):
    rng = np.random.default_rng(seed)
    record = rng.standard_normal((3, 4000)) * np.repeat(np.logspace(-3, 0, 400), 10)
    live = np.arange(4000) // 500 != 1
    withheld = Withheld.of(record * live, live, 30, 10, quietest)
    assert len(withheld.samples) >= 15
    assert live[withheld.samples].all()
    assert withheld.samples.mean() < 4000 * (quietest / 2 + 0.3)
    assert withheld.errors(record).shape == (3, len(withheld.samples))
