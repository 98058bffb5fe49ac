from dataclasses import replace

import numpy as np
import pytest

import seisblend
from seisblend import InputError, SeisblendWarning, open_survey, quality
from seisblend.formats.files import Files
from seisblend.survey import blend_files
from tests.survey.surveys import (
    DT,
    EAST_NORTH,
    Truth,
    deblend_plainly,
    read_traces,
    write_table,
    write_traces,
)

START = np.datetime64("2024-12-31T23:59:52")


@pytest.fixture(scope="module")
def truth():
    return Truth.line()


def combed(path, table, **options):
    survey = open_survey(path, times=table, record_length=0.8, **options)
    assert survey.delivery == "continuous"
    return np.array([gather.combed() for gather in survey])


@pytest.mark.parametrize(
    "column",
    [
        lambda times: times,
        lambda times: times + 86392,
        lambda times: times + 365 * 86400 + 86392,
        lambda times: times + START.astype(int),
        lambda times: (START + np.round(1e3 * times).astype("m8[ms]")).astype(str),
    ],
    ids=["from the start", "of the day", "of the year", "from 1970", "dates"],
)
def test_the_table_may_be_on_any_usual_clock(column, truth, tmp_path):
    truth.write_continuous(tmp_path / "in.sgy")
    table = write_table(tmp_path / "t.csv", shot=truth.numbers, time=column(truth.times))
    np.testing.assert_allclose(combed(tmp_path / "in.sgy", table), truth.combed, atol=1e-5)


def test_an_unknown_clock_is_refused_until_the_start_is_given(truth, tmp_path):
    truth.write_continuous(tmp_path / "in.sgy")
    table = write_table(tmp_path / "t.csv", shot=truth.numbers, time=truth.times + 5000)
    with pytest.raises(InputError, match="--record-start"):
        combed(tmp_path / "in.sgy", table)
    np.testing.assert_allclose(combed(tmp_path / "in.sgy", table, record_start=5000), truth.combed, atol=1e-5)


def test_slices_that_last_no_whole_seconds_are_joined_up(truth, tmp_path):
    truth.write_continuous(tmp_path / "in.sgy", seconds=2.048)
    np.testing.assert_allclose(
        combed(tmp_path / "in.sgy", truth.table(tmp_path / "t.csv")), truth.combed, atol=1e-5
    )


def test_files_of_unequal_traces_off_each_others_samples_make_one_record(truth, tmp_path):
    for name, start, n in (("a.sgy", 0.0, 2500), ("b.sgy", 9.0013, 2100)):
        record = seisblend.Blending(truth.times, 200, DT, start=start, n_record=n).blend(truth.shots)
        write_traces(tmp_path / name, record, {13: [1, 2], 233: round(1e6 * start)})
    found = combed(
        [tmp_path / "b.sgy", tmp_path / "a.sgy"],
        truth.table(tmp_path / "t.csv"),
        time_bytes="233:i4:us",
        delivery="continuous",
    )
    assert quality(truth.combed, found) > 50


def test_one_undated_trace_for_each_receiver_starts_with_the_table(truth, tmp_path):
    record = seisblend.Blending(truth.times, 200, DT, start=0).blend(truth.shots)
    with pytest.warns(SeisblendWarning, match="assumed that the records start at 0 s"):
        found = combed(
            write_traces(tmp_path / "in.sgy", record, {13: [1, 2]}), truth.table(tmp_path / "t.csv")
        )
    np.testing.assert_allclose(found, truth.combed, atol=1e-5)


def test_shot_headers_are_written_and_shots_lost_in_a_gap_are_dead(truth, tmp_path):
    truth.write_continuous(tmp_path / "in.sgy", lost=[3])
    points = truth.sources + EAST_NORTH
    table = truth.table(tmp_path / "t.csv", x=points.real, y=points.imag)
    survey = deblend_plainly(tmp_path / "in.sgy", tmp_path / "out.sgy", times=table, record_length=0.8)

    samples, *found, kind, offset = read_traces(tmp_path / "out.sgy", 9, 13, 71, 73, 77, 81, 85, 29, 37)
    np.testing.assert_array_equal(found, [truth.headers()[byte] for byte in (9, 13, 71, 73, 77, 81, 85)])
    np.testing.assert_allclose(offset, np.abs(truth.sources - truth.receivers[:, None]).ravel(), atol=0.5)
    lost = (truth.times >= 6) & (truth.times <= 7.2)
    np.testing.assert_array_equal(kind == 2, np.tile(lost, 2))
    assert survey[0].faults == {"gap": lost.sum()}
    assert samples[kind == 1].any(axis=1).all()


def test_only_the_stretches_with_shots_are_read(truth, tmp_path, monkeypatch):
    sparse = replace(truth, times=truth.times + 600.0 * (np.arange(40) >= 20))
    sparse.write_continuous(tmp_path / "in.sgy", seconds=120)
    lengths, read_part = [], Files.read_part
    monkeypatch.setattr(
        Files, "read_part", lambda *call: lengths.append(call[3] - call[2]) or read_part(*call)
    )
    found = combed(tmp_path / "in.sgy", sparse.table(tmp_path / "t.csv"), check_times=False)
    np.testing.assert_allclose(found, sparse.combed, atol=1e-5)
    assert sum(lengths) < 1.2 * truth.record.size


@pytest.mark.parametrize("name", ["record.sgy", "record.su", "record.npy"])
@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
def test_blend_writes_records_that_are_read_back(name, tmp_path):
    truth = Truth.line(100, whole=False)
    table = truth.table(tmp_path / "t.csv")
    blend_files(truth.write(tmp_path / "in.sgy", truth.shots), tmp_path / name, times=table, continuous=True)
    assert quality(truth.combed, combed(tmp_path / name, table, dt=DT)) > 50


def test_what_is_missing_is_named(truth, tmp_path):
    truth.write_continuous(tmp_path / "in.sgy")
    with pytest.raises(
        InputError, match=r"continuous records\. Give the firing times with --times and the length"
    ):
        open_survey(tmp_path / "in.sgy")
    whole = write_table(tmp_path / "t.csv", shot=truth.numbers, time=truth.times // 1)
    with pytest.raises(InputError, match="whole seconds"):
        combed(tmp_path / "in.sgy", whole)
    late = write_table(
        tmp_path / "t.csv", shot=truth.numbers, time=truth.times + 3.15e7 * (truth.numbers == 110)
    )
    with pytest.raises(InputError, match=r"shot 110 is 364\.6 days after"):
        combed(tmp_path / "in.sgy", late)


def test_nodes_that_start_at_their_own_times_stay_apart(truth, tmp_path):
    times = truth.times + 10
    records = [
        seisblend.Blending(times, 200, DT, start=k, n_record=7000).blend(truth.shots[k]) for k in (0, 1)
    ]
    path = write_traces(
        tmp_path / "in.sgy", np.array(records), {81: [200, 225], 157: 2024, 159: 9, 165: [0, 1]}
    )
    table = write_table(tmp_path / "t.csv", shot=truth.numbers, time=times)
    np.testing.assert_allclose(combed(path, table), truth.combed, atol=1e-5)
