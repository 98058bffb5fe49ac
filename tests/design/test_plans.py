import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import InputError, design
from seisblend.design.plans.vessels import KNOT

VESSELS = st.fixed_dictionaries(
    {
        "speed": st.floats(2, 6),
        "pop_spacing": st.floats(5, 50),
        "sources": st.integers(1, 4),
        "vessels": st.integers(1, 3),
        "lines": st.integers(3, 6),
        "shots": st.integers(30, 90),
        "turn_time": st.floats(0, 900),
        "azimuth": st.floats(0, 360),
    }
)


def intervals(table, label):
    return np.diff(np.sort(table.time[table.source == label]))


@given(VESSELS)
def test_a_vessel_sails_at_its_speed_whenever_it_fires(terms):
    plan = design.VesselPlan(record_length=8, **terms)
    table = (schedule := plan.schedule(seed=1)).table()
    assert len(table) == terms["shots"] and np.all(np.diff(table.time[np.argsort(table.shot)]) >= 0)
    assert schedule.total_time == pytest.approx(plan.duration, abs=0.005)
    local = (table.x + 1j * table.y - 10_000 - 10_000j) * np.exp(1j * np.radians(terms["azimuth"] - 90))
    for line in range(terms["lines"]):
        own = table.line == str(line + 1)
        drift = local.real[own] - (-1) ** line * terms["speed"] * KNOT * table.time[own]
        assert np.ptp(drift) < 0.05
    rows = np.unique(np.round(local.imag / 50, 2))
    assert rows.tolist() == list(range(terms["lines"] * terms["sources"]))


def test_the_days_are_those_of_a_hand_calculation():
    plan = design.VesselPlan(
        record_length=10, speed=2 / KNOT, pop_spacing=10, line_length=9990, lines=5, vessels=2, turn_time=3000
    )
    assert (plan.n_shots, plan.interval, plan.ratio) == pytest.approx((5000, 5, 4))
    assert plan.duration == pytest.approx(2999 * 5 + 2 * 3000 + 10)  # the first vessel has three lines
    assert plan.unblended_duration == pytest.approx(5000 * 10 + 4 * 3000)
    assert plan.describe()["Saved"] == "0.47 days (11.39 h), or 66%"


def test_one_vessel_that_does_not_blend_saves_nothing():
    plan = design.VesselPlan(record_length=4, speed=4.5, pop_spacing=25, shots=100, lines=3)
    assert plan.describe()["Saved"] == "nothing"


@given(VESSELS, st.floats(1.01, 3))
def test_each_plan_that_a_refusal_offers_keeps_the_recharge(terms, excess):
    terms = terms | {"record_length": 8, "shots": 200}
    recharge = excess * terms["sources"] * terms["pop_spacing"] / terms["speed"] / KNOT
    with pytest.raises(InputError, match=f"recharge time of {recharge:g} s") as refusal:
        design.VesselPlan(**terms, recharge=recharge)
    offered = re.search(r"spacing of (\S+) m, a speed of (\S+) knots, or (\d+) sources", str(refusal.value))
    for name, value in zip(("pop_spacing", "speed", "sources"), offered.groups(), strict=True):
        value = int(value) if name == "sources" else float(value)
        table = design.VesselPlan(**terms | {name: value}, recharge=recharge).schedule().table()
        assert min(intervals(table, label).min() for label in set(table.source)) >= recharge - 1e-6


@given(st.integers(1, 8), st.floats(2, 20), st.floats(0, 30), st.just(0) | st.floats(0.5, 9))
def test_fleets_keep_their_slip_and_move_up_times_and_their_points(fleets, sweep, move_up, slip):
    plan = design.FleetPlan(
        record_length=6,
        shots=60,
        lines=5,
        fleets=fleets,
        sweep_length=sweep,
        move_up_time=move_up,
        slip_time=slip,
    )
    table = plan.schedule().table()
    assert np.diff(np.sort(table.time)).min() >= slip - 1e-6
    assert min(intervals(table, label).min() for label in set(table.source)) >= sweep + move_up - 1e-6
    assert set(table.x + 1j * table.y) == {
        10_000 + 25 * i + 1j * (10_000 + 50 * j) for i in range(12) for j in range(5)
    }
    assert table.time.max() + sweep + 6 == pytest.approx(plan.duration, abs=0.005)


def test_a_plan_says_whether_the_slip_time_or_the_fleets_set_the_pace():
    terms = {"record_length": 4, "shots": 600, "sweep_length": 12, "move_up_time": 18, "slip_time": 6}
    enough, few = (design.FleetPlan(**terms, fleets=n).describe() for n in (6, 3))
    assert (enough["Sweeps"], enough["Pace set by"]) == (
        "600, every 6.00 s: 600 an hour",
        "the slip time of 6 s",
    )
    assert "every 16 s" in enough["Unblended"]
    assert "360 an hour" in few["Sweeps"] and few["Pace set by"].endswith("would take 5 fleets")


def test_an_optimised_shot_moves_along_its_line():
    drawn = design.VesselPlan(record_length=4, speed=4, pop_spacing=4, shots=40).schedule()
    before, after = drawn.table(), design.optimise(drawn).table()
    assert np.ptp(after.time - before.time) > 0.5
    assert after.x - before.x == pytest.approx(4 * KNOT * (after.time - before.time), abs=0.02)
