import numpy as np
import pytest
from matplotlib.figure import Figure

from seisblend import InputError, design
from seisblend.design.pilot import synthetic_pilot
from seisblend.design.study import RATIO
from seisblend.methods import Mahdad

METHOD = Mahdad(velocity=1500, band=(5, 70), iterations=12, decay=0.7)


def studies(shots, **options):
    gather = synthetic_pilot(shots, record_length=0.5)
    return design.Studies(
        design.Pilot(gather.shots, gather.dt, spacing=gather.spacing, method=METHOD), **options
    )


def test_quality_falls_with_the_ratio_on_any_number_of_threads():
    done = []
    one = studies(24, draws=2, threads=1).ratio(ratios=[6, 1.5], patterns=["optimised", "normal"])
    two = studies(24, draws=2, threads=2, progress=lambda *state: done.append(state))
    assert np.array_equal(one.quality, two.ratio(ratios=[1.5, 6], patterns=["optimised", "normal"]).quality)
    assert (one.quality[:, 0] > one.quality[:, 1] + 3).all()
    assert done == [(k, 8) for k in range(1, 9)]


def test_each_run_is_the_schedule_that_its_seed_gives():
    planner = studies(24, draws=2, seed=5, recharge=0.1)
    schedule = design.random_intervals(24, 0.5, ratio=2, distribution="exponential", recharge=0.1, seed=6)
    study = planner.ratio(ratios=[2], patterns=["exponential"])
    assert study.rows()[2][3:] == pytest.approx(planner.pilot.scores(schedule), abs=1e-3)
    assert study.quality[0, 0, 1] == planner.pilot.quality(schedule)


def test_default_ratios_stop_at_the_recharge_time_and_given_ones_are_refused():
    planner = studies(24, draws=1, recharge=0.2)
    assert planner.ratio(patterns=["dither"]).values.tolist() == [1.5, 2]
    with pytest.raises(InputError, match="recharge"):
        planner.ratio(ratios=[2, 3])


def test_delays_beat_spatial_incoherency_alone():
    study = design.Studies(synthetic_pilot((12, 15)), draws=1).delay(delays=[0.3])
    mixed, temporal, spatial = study.quality.ravel()
    assert study.series == ("mixed", "temporal", "spatial")
    assert min(mixed, temporal) > spatial + 3


def test_the_3d_cone_beats_the_crossline_one():
    full, crossline, _ = studies((12, 9), draws=1).cone(delays=[0.2]).quality.ravel()
    assert full > crossline


def test_quality_rises_with_incoherency():
    study = studies(32, draws=1).incoherency(ratio=2.5)
    assert study.values[0] < 0.4 < 0.85 < study.values[-1]
    assert study.quality[0, -1, 0] > study.quality[0, 0, 0] + 3


def study_of(*curves, **options):
    """Two draws at the ratios 2, 4 and 8; the second is 1 dB better."""
    quality = np.array(curves, float)[..., None] + [0, 1]
    return design.Study(RATIO, np.array([2.0, 4, 8]), ("a", "b")[: len(curves)], quality, **options)


@pytest.mark.parametrize(
    ("curves", "expected"),
    [
        ([[30, 22, 18]], (4 * 2**0.5, "a", False)),
        ([[30, 10, 5], [30, 20, 5]], (4, "b", False)),
        ([[30, 10, 25]], (2 * 2**0.5, "a", False)),  # luck beyond a failure does not count
        ([[30, 25, 21], [30, 25, 23]], (8, "b", True)),
    ],
)
def test_the_fastest_ratio_is_where_the_worst_draw_first_fails(curves, expected):
    assert study_of(*curves).fastest_ratio(20) == pytest.approx(expected)


def test_a_target_can_apply_to_the_late_half():
    late = np.array([[[12.0, 13], [8, 9], [2, 3]]])
    study = study_of([40, 38, 36], late=late, score="late", pilot="a node")
    assert study.fastest_ratio(10) == pytest.approx((2 * 2**0.5, "a", False))
    assert study.answer(10).endswith(
        "10 dB in the late half in every draw is 2.82 (a).\nThis rests on a node."
    )
    assert study.rows()[:2] == [
        ("series", RATIO.lower(), "draw", "Q (dB)", "late SNR (dB)"),
        ("a", 2, 0, 40, 12),
    ]
    assert study.plot(ax=Figure().add_subplot()).lines[0].get_ydata().tolist() == [12.5, 8.5, 2.5]
    with pytest.raises(InputError, match="does not hold"):
        study_of([40, 38, 36], score="late")


def test_a_target_out_of_reach_is_said_to_be():
    assert study_of([19.5, 10, 5]).fastest_ratio(20) is None
    assert "the slowest, 2, gives 19.5 dB" in study_of([19.5, 10, 5]).answer(20)


def test_a_study_shows_means_or_successes():
    curves, shares = study_of([30, 19.5, 5]), study_of([30, 19.5, 5], target=20)
    assert curves.table().splitlines()[3].split() == ["4", "20.0", "±", "0.5"]
    assert shares.table().splitlines()[3].split() == ["4", "50%"]
    assert curves.plot(ax=Figure().add_subplot()).lines[0].get_ydata().tolist() == [30.5, 20, 5.5]
    assert shares.plot(ax=Figure().add_subplot()).images[0].get_array().tolist() == [[100, 50, 0]]


def test_the_map_of_success_tries_each_rank():
    study = studies(16, draws=1).rank(ranks=[1, 3], ratios=[1.5, 8], target=5)
    assert study.series == ("rank 1", "rank 3")
    assert study.success(5).tolist() == [[0, 0], [1, 0]]
