"""Combed deliveries: receivers, faulty traces, missing shots, times, and what is written."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import seisblend
from seisblend import InputError, SeisblendWarning, open_survey, quality
from seisblend.methods import Custom
from tests.survey.surveys import (
    DT,
    EAST_NORTH,
    Truth,
    deblend_plainly,
    dithered,
    read_traces,
    write_table,
    write_traces,
)

QUICK = Custom(lambda gather, progress: gather, iterations=1)


@pytest.fixture(scope="module")
def truth():
    return Truth.line()


@pytest.fixture
def table(truth, tmp_path):
    return truth.table(tmp_path / "times.csv")


def assert_holds_the_record(survey, truth):
    for gather, record in zip(survey, truth.record, strict=True):
        live = slice(None) if gather.live is None else gather.live
        np.testing.assert_allclose(gather.record[live], record[live], atol=1e-5)


def test_a_gather_is_the_record_and_its_blending(truth, table, tmp_path):
    survey = pickle.loads(pickle.dumps(open_survey(truth.write(tmp_path / "in.sgy"), times=table)))
    assert "2 receivers, 40 firings" in repr(survey)
    assert_holds_the_record(survey, truth)
    gather = pickle.loads(pickle.dumps(survey.batch([1]))).read()[0]
    assert (gather.live, gather.spacing, gather.name) == (None, (12.5,), "receiver at (431225, 6780050)")
    np.testing.assert_allclose(gather.blending.times, truth.times - truth.times[0], atol=1e-9)
    np.testing.assert_array_equal(survey.cube(-1), truth.combed[1])
    np.testing.assert_array_equal(survey.read_shot(7)[1], truth.combed[:, 7])


def test_every_header_byte_and_auxiliary_trace_is_kept(truth, table, tmp_path):
    headers = {byte: np.append(values, [values[0]] * 2) for byte, values in truth.headers().items()}
    headers[29][-2:] = (4, 9)
    order = np.random.default_rng(0).permutation(82)
    traces = np.vstack([truth.combed.reshape(80, -1), np.full((2, 200), 7)])
    path = write_traces(tmp_path / "in.sgy", traces[order], {b: v[order] for b, v in headers.items()})
    raw = np.memmap(path, np.uint8, "r+", 3600).reshape(82, -1)
    raw[:, 232:240] = np.random.default_rng(1).integers(0, 256, (82, 8))

    survey = deblend_plainly(path, tmp_path / "out.sgy", QUICK, times=table)
    written = np.fromfile(tmp_path / "out.sgy", np.uint8, offset=3600).reshape(82, -1)
    np.testing.assert_array_equal(written[:, :240], raw[:, :240])
    np.testing.assert_array_equal(written[order >= 80], raw[order >= 80])
    assert "2 auxiliary" in survey.summary().short()


def test_components_of_a_node_are_separate_receivers_and_dead_traces_find_theirs(tmp_path):
    truth = Truth.of(12.5 * np.arange(40), np.repeat([200 + 50j, 225 + 50j], 2), dithered(40))
    kind = np.tile([[11], [12]], (2, 40))
    kind[3, 9] = 2
    truth = replace(truth, shots=truth.shots * np.float32([1, -3, 1, -3])[:, None, None]).with_headers(
        {29: kind}
    )
    survey = open_survey(
        truth.write(tmp_path / "in.sgy"), times=truth.table(tmp_path / "t.csv"), joint_receivers=True
    )

    assert survey.receivers.component.tolist() == [11, 11, 12, 12]
    assert [gather.receivers for gather in survey] == [range(2), range(2, 4)]
    assert survey[1].faults == {"dead": 1}
    np.testing.assert_allclose(survey[0].record, truth.record[::2], atol=1e-5)


def test_nodes_are_found_by_position_whatever_their_channel_numbers(tmp_path):
    truth = Truth.line(n_receivers=4)
    channels = np.random.default_rng(0).permuted(np.tile(np.arange(1, 5)[:, None], 40), axis=0)
    path = truth.with_headers({13: channels}).write(tmp_path / "in.sgy")
    records = sorted(open_survey(path, times=truth.table(tmp_path / "t.csv")), key=lambda gather: gather.name)
    np.testing.assert_allclose([gather.record for gather in records], truth.record, atol=1e-5)


def test_the_data_tell_a_rolling_spread_from_a_streamer(tmp_path):
    truth = Truth.of(25.0 * np.arange(24), 25.0 * np.arange(31) + 10j, dithered(24))
    channel = np.arange(31)[:, None] - np.arange(24) + 1
    path = truth.with_headers({13: channel}).write(
        tmp_path / "in.sgy", order=((channel > 0) & (channel < 9)).ravel()
    )
    survey = open_survey(path, times=truth.table(tmp_path / "t.csv"))

    assert (survey.receivers.layout, len(survey)) == ("fixed", 31)
    assert survey[15].blending.times.size < 16  # only the shots that it heard


def test_any_header_bytes_can_name_shots_receivers_and_sources(truth, table, tmp_path):
    blank = dict.fromkeys((9, 13, 73, 77, 81, 85), 0)
    path = truth.with_headers(blank | {233: truth.numbers, 237: [[8], [9]], 25: truth.numbers % 2}).write(
        tmp_path / "in.sgy"
    )
    with pytest.warns(match="order of the file"), pytest.raises(InputError, match="--shot-bytes"):
        open_survey(path, times=table, delivery="combed")
    survey = open_survey(path, times=table, shot_bytes=233, receiver_bytes="237:i4", source_bytes="25-28")
    assert survey.grid.times_shape == (2, 20)
    assert_holds_the_record(survey, truth)


def test_positions_in_seconds_of_arc_become_metres(truth, table, tmp_path):
    north = {71: -1000, 89: 2, 73: 36_000_000 + 800 * np.arange(40), 77: 216_000_000, 85: 216_000_000}
    survey = open_survey(truth.with_headers(north).write(tmp_path / "in.sgy"), times=table)
    assert survey.spacing == pytest.approx([0.8 * 1852 / 60 / 2], rel=0.01)  # at 60° north


def test_faulty_traces_are_counted_and_do_not_spoil_the_rest(truth, table, tmp_path):
    traces, kind = truth.combed, np.ones((2, 40), int)
    traces[0, 5], traces[0, 12, 50:60], traces[0, 20] = 0, np.nan, traces[0, 20].clip(-0.2, 0.2)
    traces[0, 30], kind[0, 30] = 1e9 * np.arange(200), 2
    path = truth.with_headers({29: kind}).write(tmp_path / "in.sgy", traces)
    survey = deblend_plainly(path, tmp_path / "out.sgy", times=table)

    assert [gather.faults for gather in survey] == [{"dead": 2, "nan": 1, "clipped": 1}, {}]
    found, alive = truth.read(tmp_path / "out.sgy"), np.delete(np.arange(40), [5, 30])
    assert not found[0, [5, 30]].any()
    assert quality(truth.shots[:, alive], found[:, alive]) > truth.tidy_quality() - 2


def test_an_all_zero_file_gives_zeros(truth, table, tmp_path):
    deblend_plainly(truth.write(tmp_path / "in.sgy", 0 * truth.shots), tmp_path / "out.sgy", times=table)
    assert not read_traces(tmp_path / "out.sgy")[0].any()


def test_missing_shots_are_rebuilt_and_marked_on_request(truth, tmp_path):
    fired = np.delete(np.arange(40), [11, 25])
    holed = replace(truth, times=np.where(np.isin(np.arange(40), fired), truth.times, np.nan))
    kind = np.ones((2, 40), int)
    kind[1, 3] = 2
    path = holed.with_headers({29: kind}).write(tmp_path / "in.sgy", order=np.append(fired, 40 + fired))
    table = write_table(tmp_path / "t.csv", shot=truth.numbers[fired], time=truth.times[fired])
    deblend_plainly(path, tmp_path / "out.sgy", times=table, rebuild_missing=True)

    _, numbers, kinds, use, x = read_traces(tmp_path / "out.sgy", 9, 29, 35, 73)
    assert numbers[use == 3].tolist() == [104, 112, 126, 112, 126]
    assert (kinds == 1).all()
    np.testing.assert_array_equal(x, truth.headers()[73][numbers - 101])
    assert quality(truth.shots[:, [11, 25]], truth.read(tmp_path / "out.sgy")[:, [11, 25]]) > 12


def test_shots_that_only_the_table_knows_are_removed_too(truth, table, tmp_path):
    delivered = np.delete(np.arange(40), [0, 17, 18])
    path = truth.write(tmp_path / "in.sgy", order=np.append(delivered, 40 + delivered))
    with pytest.warns(SeisblendWarning, match="shots 101, 118 and 119, of which the data hold no traces"):
        survey = deblend_plainly(path, tmp_path / "out.sgy", times=table)

    assert survey.grid.times_shape == (40,)
    found = truth.read(tmp_path / "out.sgy")
    windows = truth.blending.blend(np.isin(np.arange(40), delivered)[:, None] * np.ones(200))
    tidy = seisblend.deblend(truth.record, truth.blending, live=windows > 0, **survey[0].positions()).shots
    assert quality(tidy[:, delivered], found[:, delivered]) > 50


@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
@pytest.mark.parametrize("labelled", [True, False])
def test_interference_of_a_neighbouring_survey_gets_its_own_gather(labelled, tmp_path):
    sources = np.append(12.5 * np.arange(40), 500j + 12.5 * np.arange(20))
    truth = Truth.of(sources, [200 + 50j], np.append(dithered(40, 0.6), dithered(20, 1.2, seed=3)))
    truth = replace(truth, numbers=np.append(truth.numbers[:40], 9001 + np.arange(20)))
    labels = {"source": np.repeat(["ours", "theirs"], [40, 20])} if labelled else {}
    path, table = (
        truth.write(tmp_path / "in.sgy", order=np.arange(40)),
        truth.table(tmp_path / "t.csv", **labels),
    )

    assert deblend_plainly(path, tmp_path / "out.sgy", times=table).grid.n_sources == 2
    assert quality(truth.shots[:, :40], truth.read(tmp_path / "out.sgy")[:, :40]) > 14


def test_two_shots_in_one_cell_are_both_kept(tmp_path):
    truth = Truth.of(np.append(12.5 * np.arange(40), 12.5 * 17 + 1), [200 + 50j], dithered(41))
    truth.shots[:, -1] *= 1.2
    survey = deblend_plainly(
        truth.write(tmp_path / "in.sgy"), tmp_path / "out.sgy", times=truth.table(tmp_path / "t.csv")
    )

    found = truth.read(tmp_path / "out.sgy")
    assert survey.grid.outline == (40,)
    assert min(quality(truth.shots[:, k], found[:, k]) for k in (17, 40)) > 15
    assert np.std(found[:, 40]) > 1.1 * np.std(found[:, 17])


def test_the_table_can_repeat_a_shot_and_set_its_polarity(truth, tmp_path):
    amplitude, again = np.where(np.arange(40) % 3, 1.0, -2.0), np.where(np.arange(40) == 4, 7.5, np.nan)
    blending = seisblend.Blending(truth.times, 200, DT, amplitudes=amplitude, repeats=again)
    path = truth.write(tmp_path / "in.sgy", truth.blending.pseudo_deblend(blending.blend(truth.shots)))
    rows = np.append(np.arange(40), 4)
    columns = {
        "time": np.append(truth.times, 7.5),
        "amplitude": amplitude[rows],
        "repeat": 1 + (np.arange(41) == 40),
    }
    table = write_table(tmp_path / "t.csv", shot=truth.numbers[rows], **columns)

    deblend_plainly(path, tmp_path / "out.sgy", times=table)
    assert truth.quality(tmp_path / "out.sgy") > 15
    seisblend.survey.blend_files(
        truth.write(tmp_path / "u.sgy", truth.shots), tmp_path / "b.sgy", times=table
    )
    np.testing.assert_allclose(truth.read(tmp_path / "b.sgy"), truth.read(path), atol=1e-5)


@pytest.mark.parametrize("to_sample", [np.round, np.floor])
def test_traces_cut_on_whole_samples_keep_their_exact_times(to_sample, tmp_path):
    truth = Truth.line(whole=False)
    record = seisblend.Blending(truth.times, 200, DT, start=0, n_record=4400).blend(truth.shots)
    combed = record[:, to_sample(truth.times / DT).astype(int)[:, None] + np.arange(200)]
    deblend_plainly(
        truth.write(tmp_path / "in.sgy", combed), tmp_path / "out.sgy", times=truth.table(tmp_path / "t.csv")
    )
    assert truth.quality(tmp_path / "out.sgy") > truth.tidy_quality() - 1


def test_a_recording_delay_may_change_from_shot_to_shot(truth, table, tmp_path):
    delay = np.where(np.arange(40) < 22, 0, 5)
    window = (np.arange(40)[:, None], delay[:, None] + np.arange(195))
    path = truth.with_headers({109: 4 * delay}).write(tmp_path / "in.sgy", truth.combed[:, *window])
    deblend_plainly(path, tmp_path / "out.sgy", times=table)
    assert quality(truth.shots[:, *window], truth.read(tmp_path / "out.sgy")) > truth.tidy_quality() - 1


def test_hours_between_lines_cost_nothing(truth, tmp_path):
    paused = replace(truth, times=truth.times + 3.0 * (np.arange(40) >= 20))
    table = write_table(
        tmp_path / "t.csv", shot=truth.numbers, time=1.7e9 + truth.times + 40_000.001 * (np.arange(40) >= 20)
    )
    survey = open_survey(paused.write(tmp_path / "in.sgy"), times=table)
    assert survey.blending.n_record < 1.1 * truth.blending.n_record
    np.testing.assert_allclose(survey[0].combed(), paused.combed[0], atol=1e-5)
    np.testing.assert_allclose(survey[0].blending.blend(truth.shots[0]), survey[0].record, atol=1e-5)


@pytest.mark.parametrize("spec", ["233:i4:ms", "+237:i4:us", None])
def test_times_come_from_named_bytes_or_are_recovered_from_whole_seconds(spec, tmp_path):
    truth = Truth.of(12.5 * np.arange(40), [200 + 50j], dithered(40, 0.3))
    truth.shots[:] += 0.01 * np.random.default_rng(0).standard_normal(truth.shots.shape)
    clock = {
        157: 2024,
        159: 60,
        165: np.floor(truth.times),
        233: np.round(1e3 * truth.times),
        237: np.round(truth.times % 1 * 1e6),
    }
    survey = open_survey(truth.with_headers(clock).write(tmp_path / "in.sgy"), time_bytes=spec)

    assert survey.recovered_times == (spec is None)
    assert_holds_the_record(survey, truth)
    survey.save_times(tmp_path / "saved.csv")
    assert_holds_the_record(open_survey(tmp_path / "in.sgy", times=tmp_path / "saved.csv"), truth)


def test_navigation_records_are_matched_by_position(tmp_path):
    truth = Truth.of(12.5 * np.arange(30), [200 + 50j], dithered(30, 0.3))
    truth.shots[:] += 0.01 * np.random.default_rng(0).standard_normal(truth.shots.shape)
    rows = [
        f"S{7:10.2f}{5000 + k:10.2f}  1{'':22}{431000 + x:9.1f}{6780000:10.1f}   0.0 451200{int(time):02d}"
        for k, (x, time) in enumerate(zip(truth.sources.real, truth.times, strict=True))
    ]
    (tmp_path / "line.sps").write_text("\n".join(rows))
    assert_holds_the_record(open_survey(truth.write(tmp_path / "in.sgy"), times=tmp_path / "line.sps"), truth)


def test_a_range_of_receivers_gives_a_file_of_just_those(tmp_path):
    truth = Truth.line(n_receivers=4)
    path, table = (
        truth.write(tmp_path / "in.sgy", order=np.arange(160).reshape(4, 40).T.ravel()),
        truth.table(tmp_path / "t.csv"),
    )
    deblend_plainly(path, tmp_path / "all.sgy", QUICK, times=table)
    deblend_plainly(path, tmp_path / "some.sgy", QUICK, times=table, receivers="1:3")
    everything, channels = read_traces(tmp_path / "all.sgy", 13)
    np.testing.assert_array_equal(
        read_traces(tmp_path / "some.sgy")[0], everything[np.isin(channels, [2, 3])]
    )


def test_joint_receivers_match_the_same_arrays(tmp_path):
    truth = Truth.line(24, 6)
    path, table = truth.write(tmp_path / "in.sgy"), truth.table(tmp_path / "t.csv")
    (gather,) = deblend_plainly(path, tmp_path / "out.sgy", times=table, joint_receivers=True)
    arrays = seisblend.deblend(truth.record, truth.blending, joint_receivers=True, **gather.positions())
    tidy = quality(truth.shots, arrays.shots)
    assert truth.quality(tmp_path / "out.sgy") == pytest.approx(tidy, abs=0.1)


def test_a_piece_holds_its_part_of_the_record_and_a_failed_gather_is_marked_dead(truth, table, tmp_path):
    survey, shots = open_survey(truth.write(tmp_path / "in.sgy"), times=table), np.arange(10, 20)
    (piece,) = (batch := survey.piece(0, shots)).read()
    assert survey.piece_bytes(0, shots) == 4 * np.prod(piece.shape) < survey.gather_bytes / 2
    np.testing.assert_allclose(
        piece.traces(piece.combed())[np.isin(piece.shots, shots)], truth.combed[0, shots], atol=1e-5
    )

    output = survey.output(tmp_path / "out.sgy")
    output.start()
    batch.write(output, [piece], [None], only=shots[2:])
    assert np.flatnonzero(read_traces(tmp_path / "out.sgy", 29)[1] == 2).tolist() == list(range(12, 20))


def test_another_programs_output_is_matched_by_its_headers(truth, table, tmp_path):
    survey = open_survey(truth.write(tmp_path / "in.sgy"), times=table)
    other = truth.write(tmp_path / "other.sgy", truth.shots, order=np.arange(79, 0, -1), sample_format=1)
    expected = truth.shots.copy()
    expected[0, 0] = 0
    np.testing.assert_allclose([survey.read_output(other, k) for k in (0, 1)], expected, atol=1e-6)
    np.testing.assert_allclose(survey.read_shot(5, other)[1], expected[:, 5], atol=1e-6)
    with pytest.raises(InputError, match="none of the shots"):
        survey.read_output(replace(truth, numbers=truth.numbers + 500).write(tmp_path / "alien.sgy"), 0)


@pytest.mark.parametrize(
    ("headers", "options", "words"),
    [
        ({13: np.arange(80).reshape(2, 40), 81: 0, 85: 0}, {}, "--receiver-bytes"),
        ({109: 30_000 * (np.arange(40) == 7)}, {}, "recording delay"),
        ({}, {"source_bytes": 9}, "takes 40 values on 40 shots"),
        ({29: 2}, {}, "no live seismic trace"),
        ({}, {"record_length": 4000}, "in seconds"),
    ],
)
def test_headers_that_make_no_survey_are_refused(headers, options, words, truth, table, tmp_path):
    with pytest.raises(InputError, match=words):
        open_survey(truth.with_headers(headers).write(tmp_path / "in.sgy"), times=table, **options)


def test_files_must_share_their_sampling(truth, table, tmp_path):
    first = truth.write(tmp_path / "a.sgy", order=slice(40))
    for other, words in [
        (first, "given twice"),
        (truth.write(tmp_path / "b.sgy", order=slice(40, 80), dt=0.002), "sampled at 2 ms"),
        (truth.write(tmp_path / "c.sgy", truth.combed[..., :99], slice(40, 80)), "99 samples a trace"),
    ]:
        with pytest.raises(InputError, match=words):
            open_survey([first, other], times=table)


def test_a_source_column_that_counts_shots_is_ignored(truth, tmp_path):
    with pytest.warns(SeisblendWarning, match="source column"):
        survey = open_survey(
            truth.write(tmp_path / "in.sgy"), times=truth.table(tmp_path / "t.csv", source=truth.numbers)
        )
    assert survey.grid.n_sources == 1


def test_a_shot_with_a_blank_position_goes_between_its_neighbours(truth, table, tmp_path):
    located = {byte: truth.headers()[byte][:40] * (np.arange(40) != 9) for byte in (73, 77)}
    with pytest.warns(SeisblendWarning, match="shot 110 lies far"):
        survey = open_survey(truth.with_headers(located).write(tmp_path / "in.sgy"), times=table)
    assert (survey.shots.cell.tolist(), survey.spacing) == (list(range(40)), (12.5,))


def test_one_wild_receiver_position_costs_nothing(tmp_path):
    truth = Truth.line(12, 8)
    truth.receivers[3] += 2e7
    assert len(open_survey(truth.write(tmp_path / "in.sgy"), times=truth.table(tmp_path / "t.csv"))) == 8


def test_line_and_point_numbers_place_shots_but_give_no_spacing(truth, table, tmp_path):
    line, point = np.divmod(np.arange(40), 8)
    path = truth.with_headers({189: 100 + 4 * line, 193: 2 * point}).write(tmp_path / "in.sgy")
    survey = open_survey(path, times=table, position_bytes="193,189")
    assert (survey.grid.shape, survey.spacing) == ((5, 8), None)
    np.testing.assert_allclose(np.diff(survey.shots.x), 12.5)


def test_a_gather_knows_where_its_shots_and_receivers_were(tmp_path):
    truth = Truth.line()
    survey = open_survey(
        truth.write(tmp_path / "a.sgy"), times=truth.table(tmp_path / "t.csv"), joint_receivers=True
    )
    np.testing.assert_allclose(survey[0].source_points - EAST_NORTH, truth.sources, atol=0.01)
    np.testing.assert_allclose(survey[0].receiver_points - EAST_NORTH, truth.receivers, atol=0.01)
