import dataclasses

import numpy as np
import pytest

import seisblend
from seisblend import InputError, design
from seisblend.design.plans.vessels import KNOT
from seisblend.design.prediction import paces
from seisblend.design.prediction.extension import by_offset, halved
from seisblend.design.prediction.firings import Firings, fire
from seisblend.formats.times import TimesTable
from seisblend.formats.writer import write_segy
from seisblend.synthetic import marine_survey, node_survey

RNG = np.random.default_rng(0)


@pytest.fixture(scope="module")
def node():
    """A survey, its table, and a function from some of its source lines to a pilot."""
    survey = node_survey(shape=(24, 12), n_samples=256, spacing=25)
    numbers = np.argsort(np.argsort(survey.times.ravel())).reshape(survey.times.shape) + 1
    table = TimesTable(numbers.ravel(), survey.times, x=survey.source_xy[..., 0], y=survey.source_xy[..., 1])

    def part(lines):
        places = {"source_xy": survey.source_xy[:, lines], "receiver_xy": survey.receiver_xy[0]}
        return design.Pilot(
            survey.shots[:, lines], survey.dt, spacing=25, numbers=numbers[:, lines], **places
        )

    return survey, design.Schedule.from_table(table, 1.024), part


def test_the_whole_survey_as_its_pilot_gives_what_deblending_it_gives(node):
    survey, schedule, part = node
    blending = seisblend.Blending(survey.times, 256, survey.dt)
    places = {"source_xy": survey.source_xy, "receiver_xy": survey.receiver_xy[0], "spacing": 25}
    shots = seisblend.deblend(blending.blend(survey.shots), blending, **places).shots
    found = design.predict(schedule, part(slice(None)), ambient=-60, draws=1)
    assert found.scores[0] == pytest.approx(seisblend.scores(survey.shots, shots), abs=0.7)
    assert found.signal.sum() == pytest.approx(np.sum(survey.shots.astype(float) ** 2))
    rows = np.isin(schedule.table().shot, part(slice(3, 9)).numbers)
    own = TimesTable(**{name: getattr(schedule.table(), name)[rows] for name in ("shot", "time", "x", "y")})
    extended, alone = (
        design.predict(one, part(slice(3, 9)), ambient=-60, draws=1).scores[0, 2] - found.scores[0, 2]
        for one in (schedule, design.Schedule.from_table(own, 1.024))
    )
    assert abs(extended) < abs(alone) - 0.5


def test_without_overlap_the_error_is_the_ambient_noise_that_was_asked_for(node):
    pilot = dataclasses.replace(node[2](slice(0, 3)), method=lambda gather, progress: gather)
    found = design.predict(design.dithered(72, 1.024, ratio=0.5, dither=0.1), pilot, ambient=-6, draws=2)
    assert found.scores[:, 2] == pytest.approx(6, abs=0.5)
    assert found.usable_until == pytest.approx(found.unblended_until, abs=0.1)
    assert "added 6 dB below" in found.basis


def test_what_a_pilot_holds_beyond_the_record_rings_into_later_shots(node):
    pilot, schedule = node[2](slice(0, 3)), design.dithered(72, 0.4, ratio=1, dither=0.02)
    cut = dataclasses.replace(pilot, shots=pilot.shots[..., :100])
    ringing, silent = (design.predict(schedule, one, ambient=-60, draws=1) for one in (pilot, cut))
    assert np.array_equal(ringing.signal, silent.signal)
    assert ringing.error.sum() > 2 * silent.error.sum()


@pytest.mark.parametrize("alike", [True, False])
def test_the_receivers_of_a_file_are_joined_only_where_that_helps(tmp_path, alike):
    earths = [marine_survey(n_receivers=8, n_shots=32, n_samples=150, seed=k * (not alike)) for k in range(8)]
    shots = np.concatenate(
        [np.roll(earth.shots[k], 0 if alike else 37 * k * k, axis=1) for k, earth in enumerate(earths)]
    )
    receiver, shot = np.divmod(np.arange(8 * 32), 32)
    fields = {
        "shot": shot + 1,
        "channel": receiver + 1,
        "source_x": 1000 + 25 * shot,
        "receiver_x": 1210 + 50 * receiver,
    }
    write_segy(tmp_path / "pilot.sgy", shots, 0.004, fields)
    pilots = design.read_pilots(tmp_path / "pilot.sgy")
    assert [pilot.shots.shape for pilot in pilots] == ([(8, 32, 150)] if alike else [(32, 150)] * 4)
    assert design.predict(design.dithered(32, 0.6, ratio=2), pilots, draws=1).scores.min() > 6


def test_a_part_that_lacks_the_other_vessel_is_still_fired_at_the_fold_of_both(node):
    _, schedule, part = node
    table = schedule.table()
    other = dataclasses.replace(table, shot=table.shot + 1000, time=table.time + 0.2, y=table.y + 5000)
    both = TimesTable(
        **{n: np.append(getattr(table, n), getattr(other, n)) for n in ("shot", "time", "x", "y")}
    )
    alone, together = (
        fire(Firings.of(design.Schedule.from_table(one, 1.024)), part(slice(0, 6)), RNG)
        for one in (table, both)
    )
    waits = [np.diff(np.sort(shoot.times.ravel())) for shoot in (alone, together)]
    assert [wait[wait < 2].mean() for wait in waits] == pytest.approx([0.512, 0.256], rel=0.05)
    assert "own times" in alone.how and "2 vessels or fleets with 3 sources" in together.how


def test_sources_take_turns_on_neighbouring_lines_and_wide_pops_thin_the_pilot():
    pilot = design.Pilot(np.ones((4, 64, 50)), 0.004, spacing=(50, 10))
    plan = design.VesselPlan(record_length=0.2, speed=4, pop_spacing=10, sources=2, shots=500, dither=0)
    shoot = fire(Firings.of(plan.schedule()), pilot, RNG)
    turn = np.round((shoot.times - shoot.times.min()) / plan.interval)
    assert shoot.pilot.spacing == (50, 20)
    assert turn[:, :2].tolist() == [[0, 2], [1, 3], [127, 125], [126, 124]]


def test_a_single_line_is_dealt_out_among_the_sources():
    pilot = design.Pilot(np.arange(12.0)[:, None] + np.ones(50), 0.004, spacing=25)
    shoot = fire(Firings.of(design.dithered(12, 0.2, ratio=1, dither=0), sources=3), pilot, RNG)
    assert shoot.pilot.source_axis and shoot.pilot.spacing == (75,)
    assert shoot.times / 0.2 == pytest.approx(shoot.pilot.shots[..., 0] - 1)


def test_a_part_stands_for_the_offsets_of_the_survey_and_is_halved_with_its_times(node):
    survey, schedule, part = node
    shoot = fire(Firings.of(schedule), part(slice(3, 9)), RNG)
    offsets = np.linalg.norm(survey.source_xy - survey.receiver_xy, axis=-1)
    own = offsets[:, 3:9].ravel()
    weighted = own[by_offset(shoot, np.ones((24, 6), bool))[0]]
    assert abs(weighted.mean() - offsets.mean()) < abs(own.mean() - offsets.mean()) / 3
    cut = halved(shoot)
    assert np.array_equal(np.hstack(list(cut.times)), shoot.times) and cut.pilot.shape == (2, 24, 3)


@pytest.mark.parametrize("kind", ["node", "streamer", "vibroseis"])
def test_a_synthetic_pilot_is_shot_by_every_source_and_says_how_far_to_trust_it(kind):
    plan = design.VesselPlan(record_length=1, speed=20, pop_spacing=6, sources=2, vessels=2, shots=96)
    found = design.predict(plan, design.SyntheticPilot(kind), draws=2)
    assert "96 shots fire at their own places and times" in found.basis and "not your area" in found.basis
    assert found.scores[:, 0].min() > 3 and np.ptp(found.scores[:, 0]) > 0


@pytest.mark.parametrize("terms", [{"vessels": 1}, {"vessels": 3, "sources": 2, "azimuth": 33}])
def test_a_large_survey_is_modelled_round_the_receiver_at_its_whole_fold(terms):
    plan = design.VesselPlan(record_length=0.2, speed=20, pop_spacing=9, lines=60, shots=6000, **terms)
    [shoot] = design.SyntheticPilot(reach=300)._shoots(Firings.of(plan.schedule()), 50, 0.004, 0)
    fired = ~np.isnan(shoot.times)
    waits, offsets = (
        np.diff(np.sort(shoot.times[fired])),
        np.linalg.norm(shoot.pilot.source_xy[fired], axis=-1),
    )
    assert waits[waits < 5].mean() == pytest.approx(plan.interval / plan.vessels, rel=0.05)
    assert np.mean(offsets < 430) == pytest.approx(1 / plan.vessels, abs=0.05) and offsets.min() < 30


@pytest.fixture
def clean_to_the_interval(monkeypatch):
    """In place of deblending: shots that are clean until the next one fires."""

    def predict(plan, pilot, **options):
        edges = np.linspace(0, plan.record_length, 1001)
        error = np.where(edges[1:] <= plan.interval, 0.01, 10.0)[None]
        return design.Prediction(edges, error**0, error, error * 0 + 1e-3, np.zeros((1, 3)), "", None)

    monkeypatch.setattr(paces, "predict", predict)
    return design.VesselPlan(record_length=16, speed=2 / KNOT, pop_spacing=30, shots=200, sources=2)


@pytest.mark.parametrize("target", [3.0, 7.7, 16.0])
def test_the_search_ends_within_a_step_above_the_closest_pops(clean_to_the_interval, target):
    study = design.study_paces(clean_to_the_interval, target=target)
    assert 2 * target <= study.best.value < 2.16 * target


def test_the_closest_pops_count_even_if_wider_ones_fail(clean_to_the_interval):
    study = design.study_paces(clean_to_the_interval, values=[10, 20, 30], target=9)
    first, second, third = study.paces
    study = dataclasses.replace(study, paces=[first, second, third._replace(prediction=first.prediction)])
    assert study.best is second and study.answer().endswith("30 fell short.")


def test_the_search_stops_at_the_recharge_and_given_paces_beyond_it_are_refused(clean_to_the_interval):
    plan = dataclasses.replace(clean_to_the_interval, recharge=12)
    study = design.study_paces(plan, target=1)
    assert 12 <= study.best.value < 13 and study.answer().endswith("the fastest that was tried.")
    with pytest.raises(InputError, match="recharge time of 12 s"):
        design.study_paces(plan, values=[10, 20])
    assert "No pace tried" in design.study_paces(plan, values=[13, 20], target=15).answer()
