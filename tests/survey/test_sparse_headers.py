"""Surveys whose headers hold only some of the usual fields, or hold them in other bytes."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import seisblend
from seisblend.errors import InputError, SeisblendWarning
from seisblend.survey import compare_files
from seisblend.survey.geometry.grid import place_shots
from tests.survey.surveys import DT, Truth, dithered, patch, write_table, write_traces

pytestmark = pytest.mark.filterwarnings("error::seisblend.errors.SeisblendWarning")

NO_SOURCES, NO_RECEIVERS = {73: 0, 77: 0}, {81: 0, 85: 0}
LINE = Truth.line(60, 3)


def opened(truth, folder, *, doubt=None, **options):
    """The survey, which must give the warning `doubt` and no other."""
    options.setdefault("times", truth.table(folder / "times.csv"))
    return open_doubting(truth.write(folder / "in.sgy"), doubt, **options)


def open_doubting(path, doubt, **options):
    if doubt is None:
        return seisblend.open_survey(path, **options)
    with pytest.warns(SeisblendWarning, match=doubt) as heard:
        survey = seisblend.open_survey(path, **options)
    assert len(heard) == 1
    return survey


def assert_holds(survey, truth):
    """Each gather has its receiver's traces, in the order of the shots."""
    assert len(survey) == len(truth.shots)
    for gather, traces in zip(survey, truth.combed, strict=True):
        np.testing.assert_allclose(gather.traces(gather.combed()), traces, atol=1e-4)


@pytest.mark.parametrize("channel", [0, 1, np.array([[1], [2], [1]])])
def test_positions_alone_tell_fixed_receivers_apart(tmp_path, channel):
    survey = opened(LINE.with_headers({13: channel}), tmp_path)
    assert survey.receivers.layout == "fixed"
    assert_holds(survey, LINE)


@pytest.mark.parametrize("blank", [{}, NO_RECEIVERS])
def test_unnumbered_channels_go_by_the_order_of_the_file(tmp_path, blank):
    vessel = 12.5 * np.arange(40)
    truth = Truth.of(vessel, vessel - np.array([[150], [162.5], [175]]), dithered(40))
    assert_holds(opened(truth.with_headers({13: 0} | blank), tmp_path, doubt="13–16"), truth)


@pytest.mark.parametrize(
    ("headers", "doubt"),
    [
        ({9: 0, 17: LINE.numbers}, "bytes 17–20 are used"),
        ({9: 1, 197: LINE.numbers}, "bytes 197–200 are used"),
        ({9: 0}, "shots 101 to 160 in the order"),
        ({9: 0} | NO_SOURCES, "shots 101 to 160 in the order"),
        ({9: LINE.numbers - 1, 17: LINE.numbers}, "shot points in bytes 17–20"),
        ({9: LINE.numbers + 500, 197: LINE.numbers}, "shot points in bytes 197–200"),
    ],
)
def test_shots_are_found_without_their_field_record_numbers(tmp_path, headers, doubt):
    assert_holds(opened(LINE.with_headers(headers), tmp_path, doubt=doubt), LINE)


@pytest.mark.parametrize("name", ["times.npy", "bare.txt", "headed.csv"])
def test_times_alone_go_to_the_shots_in_turn(tmp_path, name):
    def saved(times):
        if name.endswith(".npy"):
            np.save(tmp_path / name, times)
        elif name == "bare.txt":
            np.savetxt(tmp_path / name, times)
        else:
            write_table(tmp_path / name, time_ms=1e3 * times)
        return tmp_path / name

    assert_holds(opened(LINE, tmp_path, times=saved(LINE.times)), LINE)
    with pytest.raises(InputError, match="59 times and no shot numbers"):
        opened(LINE, tmp_path, times=saved(LINE.times[1:]))


def test_short_traces_with_whole_seconds_are_not_a_continuous_record(tmp_path):
    truth = LINE.with_headers(NO_SOURCES | {157: 2024, 159: 7, 161: 3, 165: LINE.times.astype(int)})
    assert_holds(opened(truth, tmp_path, times=None), LINE)


@pytest.mark.parametrize("fields", [(81,), (73, 81), (9, 13, 81), (9, 13), (9,)])
def test_continuous_records_with_few_fields(tmp_path, fields):
    record = seisblend.Blending(LINE.times, 200, DT, start=0, n_record=7000).blend(LINE.shots)
    node, part = np.divmod(np.arange(21), 7)
    known = {9: node + 1, 13: part + 1, 73: 500 + 25 * node, 81: 500 + 25 * node}
    headers = {byte: known[byte] for byte in fields} | {157: 2024, 159: 1, 165: 4 * part}
    path = write_traces(tmp_path / "in.sgy", record.reshape(21, -1), headers)
    options = {"times": LINE.table(tmp_path / "times.csv"), "record_length": 0.8}
    assert_holds(open_doubting(path, None if 81 in fields else "13–16", **options), LINE)


@pytest.mark.parametrize("receiver", range(3))
def test_an_unmarked_auxiliary_channel_does_not_stop_the_run(tmp_path, receiver):
    traces = LINE.combed
    traces[receiver] = 99 * np.eye(1, 200, 3)
    path, doubt = LINE.write(tmp_path / "in.sgy", traces), f"trace {60 * receiver + 1} of in.sgy"
    assert "agree" in open_doubting(path, doubt, times=LINE.table(tmp_path / "times.csv")).timing.check
    late = replace(LINE, times=LINE.times + 0.1 * (LINE.numbers == 130))
    with pytest.raises(InputError):
        seisblend.open_survey(path, times=late.table(tmp_path / "times.csv"))


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("fault", ["spike", "reversed", "noise"])
def test_a_trace_that_its_copies_contradict_is_left_out(tmp_path, fault, whole):
    truth = Truth.of(12.5 * np.arange(60), LINE.receivers, dithered(60, 0.25, whole=whole))
    traces = truth.combed
    trace = traces[1, 20]
    noise = 30 * np.random.default_rng(0).standard_normal(200)
    trace[:] = {"spike": trace + 1e6 * (np.arange(200) == 70), "reversed": -trace, "noise": noise}[fault]
    path = truth.write(tmp_path / "in.sgy", traces)
    survey = seisblend.open_survey(path, times=truth.table(tmp_path / "times.csv"))
    assert [gather.faults for gather in survey] == [{}, {"inconsistent": 1}, {}]
    assert seisblend.quality(truth.combed[1], survey[1].traces(survey[1].combed())) > 40


@pytest.mark.parametrize("blank", [{}, {9: 0}, {9: 0, 17: LINE.numbers}])
def test_quality_pairs_unnumbered_traces_within_each_shot(tmp_path, blank):
    truth = LINE.with_headers({13: 0} | NO_RECEIVERS)
    by_shot = np.arange(180).reshape(3, 60).T.ravel()
    true = truth.with_headers(blank).write(tmp_path / "true.sgy", LINE.shots, by_shot)
    with pytest.warns(SeisblendWarning):
        quality = compare_files(true, truth.write(tmp_path / "found.sgy", 0.9 * LINE.shots))
    assert quality == pytest.approx(20, abs=0.01)


def test_swath_numbers_are_not_sources(tmp_path):
    points, row, _ = patch(10, 12)
    truth = Truth.of(points, [100 + 100j], dithered(120)).with_headers({17: row // 2 + 1})
    assert opened(truth, tmp_path).blending.times.shape == (10, 12)


def two_vessels():
    along = 15.0 * np.arange(50)
    times = np.append(dithered(50, 0.8), dithered(50, 0.8, seed=4) + 0.2)
    return Truth.of(np.append(along, 700 - along + 300j), [300 + 100j, 350 + 100j], times)


def test_vessels_that_share_shot_numbers(tmp_path):
    vessel, shot = np.divmod(np.arange(100), 50)
    truth = replace(two_vessels(), numbers=shot + 1).with_headers({17: vessel + 1})
    survey = opened(truth, tmp_path, times=truth.table(tmp_path / "named.csv", vessel=vessel + 1))
    np.testing.assert_allclose(
        survey.blending.times, (truth.times - truth.times.min()).reshape(2, 50), atol=1e-6
    )


def test_times_are_recovered_for_vessels_that_are_numbered_apart(tmp_path):
    truth = two_vessels()
    survey = opened(truth, tmp_path, times=None, doubt="groups")
    order = np.argsort(truth.times)
    true, found = np.diff(truth.times[order]), np.diff(survey.shots.time[order])
    np.testing.assert_allclose(found[true < 0.6], true[true < 0.6], atol=1e-6)


@pytest.mark.parametrize("n_sources", [2, 3])
def test_sources_that_no_header_tells_apart_are_noticed(tmp_path, n_sources):
    shot = np.arange(90)
    truth = Truth.of(4.0 * shot + 300j * (shot % n_sources), [200 - 50j], dithered(90))
    opened(truth.with_headers(NO_SOURCES), tmp_path, doubt=f"traces {n_sources} shots apart")


@pytest.mark.parametrize("jitter", [0.35, 0.5])
@pytest.mark.parametrize("seed", range(5))
def test_heavy_jitter_gives_the_grid_or_one_much_like_it(jitter, seed):
    points, _, _ = patch(14, 20, azimuth=37.0 * seed, jitter=jitter, seed=seed)
    with warnings.catch_warnings(record=True, action="always") as heard:
        grid, _ = place_shots(np.arange(280), points, np.arange(280.0))
    if jitter < 0.4:
        assert (grid.outline, heard) == ((14, 20), [])
    else:
        assert (len(grid.outline), heard) == (2, [])
        assert grid.spacing == pytest.approx((25, 25), rel=0.1) and np.prod(grid.shape) < 2 * 280
