"""Splitting, sorting and selecting move traces, and change none."""

import json
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seisblend
from seisblend.formats.sets.patterns import Pattern
from seisblend.formats.writer import write_segy
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.survey.writing.arrangement import arrange
from tests.delivery.projects import N_SAMPLES, N_SHOTS, read_checked, spread, text_of
from tests.survey.surveys import Truth, dithered, read_traces

SPLIT = "out/{station}/{component}.sgy"


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*.sgy")}


@pytest.fixture
def whole(nodes, deblend):
    """(components, stations, shots, samples) of a plain run."""
    deblend(*nodes.arguments, "-o", "whole.sgy")
    return read_traces("whole.sgy")[0].reshape(2, 2, N_SHOTS, N_SAMPLES)


def test_a_split_output_has_the_same_traces_and_serves_qc_and_quality(
    nodes, deblend, whole, run, monkeypatch
):
    monkeypatch.setattr("seisblend.qc.page.render", lambda findings: "")
    extras = ("--removed", "out/{station}/{component}_removed.sgy", "--report", "out/qc.html")
    assert "(4 files)" in deblend(*nodes.arguments, "-o", SPLIT, *extras)
    assert sorted(p.name for p in Path("out").iterdir()) == [
        "301",
        "302",
        "qc.html",
        "station_component.sgy.run.toml",
    ]
    samples, sequence = read_checked("out/302/vertical.sgy", 5)
    np.testing.assert_array_equal(samples, whole[1, 1])
    assert sequence.tolist() == list(range(1, N_SHOTS + 1))
    assert len(read_checked("out/301/pressure_removed.sgy")[0]) == N_SHOTS
    assert "Q = inf" in run("quality", "whole.sgy", SPLIT)[1]
    options = (*nodes.arguments[1:], "--no-check-times", "--json")
    split, one = (json.loads(run("qc", nodes.data, name, *options)[1]) for name in (SPLIT, "whole.sgy"))
    assert split == one


@pytest.mark.parametrize(
    ("sort", "keys"),
    [
        ("shot", (9, 193, 29)),
        ("receiver", (193, 29, 9)),
        ("component,-offset", (29, -37)),
        ("source_point line", (17, 193)),
    ],
)
def test_sorting(nodes, deblend, whole, sort, keys):
    deblend(*nodes.arguments, "--sort", sort, "-o", "sorted.sgy")
    samples, sequence, record, station, code, *columns = read_checked(
        "sorted.sgy", 1, 9, 193, 29, *map(abs, keys)
    )
    rows = list(zip(*(np.sign(key) * column for key, column in zip(keys, columns, strict=True)), strict=True))
    assert rows == sorted(rows)
    assert sequence.tolist() == list(range(1, 4 * N_SHOTS + 1))
    np.testing.assert_array_equal(samples, whole[code - 11, station - 301, record - 1])


def test_sorting_in_little_memory_gives_the_same_places(tmp_path):
    truth = Truth.of(12.5 * np.arange(400), 50j + 25 * np.arange(60), dithered(400), 2)
    columns = truth.headers()
    write_segy(tmp_path / "in.sgy", truth.shots.reshape(-1, 2), 0.004, columns)
    survey = seisblend.open_survey(tmp_path / "in.sgy", delivery="unblended")
    in_one_pass = arrange(survey.index, survey.facts, None, sort=["offset"])
    tracemalloc.start()
    found = arrange(
        survey.index, survey.facts, None, sort=["offset"], split=Pattern(tmp_path / "o.sgy"), memory=400_000
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    offsets = np.abs(truth.sources - truth.receivers[:, None]).ravel()
    np.testing.assert_array_equal(np.argsort(found.places), np.argsort(offsets.round(6), kind="stable"))
    np.testing.assert_array_equal(found.places, in_one_pass.places)
    assert peak < 400_000  # the keys alone take three times that


def test_auxiliary_traces_follow_the_sorted_ones(tmp_path, deblend):
    truth = Truth.line(12, 3).with_headers({29: np.array([1, 4, 1])[:, None]})
    given = (truth.write(tmp_path / "in.sgy"), "--times", truth.table(tmp_path / "t.csv"))
    deblend(*given, "--sort", "shot", "-o", tmp_path / "out.sgy")
    assert read_traces(tmp_path / "out.sgy", 13)[1].tolist() == [1, 3] * 12 + [2] * 12
    assert "omits 12 auxiliary" in deblend(*given, "-o", tmp_path / "{channel}.sgy")


@pytest.mark.parametrize(
    ("terms", "part"),
    [
        (["station=302", "component=Pressure"], np.s_[:1, 1:]),
        (["station=301", "station=302", "component=12", "line=1101"], np.s_[1:]),
        (["shot=2003-2005,2012", "line=5002"], np.s_[:, :, [14, 15, 16, 23]]),
        (["shot=23-99"], np.s_[:, :, 22:]),
        (["record=3:4", "channel=2"], np.s_[1:, :, 2:4]),
    ],
)
def test_a_selection_has_the_traces_of_the_whole(nodes, deblend, whole, run, terms, part):
    selecting = [f"--select={term}" for term in terms]
    deblend(*nodes.arguments, *selecting, "-o", "part.sgy")
    np.testing.assert_array_equal(read_checked("part.sgy")[0], whole[part].reshape(-1, N_SAMPLES))
    options = {"times": nodes.times, "record_length": 0.256, "check_times": False}
    survey = seisblend.open_survey(nodes.data, select=terms, **options)
    np.testing.assert_array_equal(survey.read_output("part.sgy", 0), survey.read_output("whole.sgy", 0))
    assert survey.read_output("part.sgy", 0).any()


@pytest.mark.parametrize("part", ["--select cable=2 --select channel=2-3", "--receivers 5:7"])
def test_a_part_of_a_cable_is_solved_with_its_neighbours(tmp_path, monkeypatch, deblend, part):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("seisblend.qc.page.render", lambda findings: "")
    truth = spread()
    given = (
        truth.write(tmp_path / "in.sgy"),
        "--times",
        truth.table(tmp_path / "t.csv"),
        "--joint-receivers",
    )
    deblend(*given, "-o", "cable{cable}.sgy")
    assert "Deblended 1 gather " in deblend(*given, *part.split(), "-o", "part.sgy", "--report", "part.html")
    np.testing.assert_array_equal(read_checked("part.sgy")[0], read_checked("cable2.sgy")[0][16:48])
    survey = seisblend.open_survey("in.sgy", times="t.csv", select={"cable": 2, "channel": [2, 3]})
    np.testing.assert_array_equal(survey.read_output("part.sgy", 1), read_traces("part.sgy")[0][16:])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("--select station=999", "matches nothing. The survey has station=301,302."),
        ("--select component=radial", "component=pressure,vertical"),
        ("--select channel=1 --select component=vertical", "matches no trace"),
        ("--select station", "give a key and its values"),
        ("--select offset=1-5", "cannot be used here"),
        ("--sort ofset", "Did you mean offset?"),
        ("-o new/{cable}.sgy", "the cable is not known"),
        ("-o new/{station}.sgy --removed new/{station}.sgy", "written by the run itself"),
        ("-o new/{station}.sgy --removed new/{component}.sgy", "split like"),
        ("-o shots.csv/{station}.sgy", "no folder can be made"),
    ],
)
def test_bad_requests(nodes, refused, given, words):
    assert words in refused(*nodes.arguments, *given.split(), *["-o", "out.sgy"] * ("-o " not in given))


@pytest.mark.parametrize(
    ("pattern", "headers", "sources"),
    [
        ("{line}{station}", {189: [1, 1, 11, 11], 193: [11, 11, 1, 1]}, "ab"),
        ("{station}", {189: [1, 1, 2, 2], 193: 7}, "ab"),
        ("{source}", {}, ("a/b", "a:b")),
        ("{source}", {}, ("Port", "PORT")),
    ],
)
def test_two_groups_never_share_a_file(nodes, refused, pattern, headers, sources):
    nodes.write_records(nodes.data, headers)
    times = nodes.write_shots("t.csv", source=np.resize(list(sources), N_SHOTS))
    assert "both for" in refused(
        nodes.data, "--times", times, *nodes.arguments[3:], "-o", f"new/{pattern}.sgy"
    )


@given(
    st.text() | st.sampled_from(["..", ".", "", "../../x", "/etc/x", "C:\\x", "nul", "{source}", "é" * 300])
)
def test_no_name_leaves_the_folder(value):
    path = Pattern(Path("/no/out/{source}/{source}")).filled({"source": value})
    assert path.resolve().parent.parent == Path("/no/out")
    assert not set(path.name) & set('\\:*?"<>|\0')
    assert len(path.name.encode()) < 80


def test_names_from_a_table_stay_text(nodes, deblend):
    times = nodes.write_shots("t.csv", source=np.resize(["../{file}", "ü"], N_SHOTS))
    Path("l.toml").write_text("text = 'GUN {source}'")
    deblend(
        nodes.data, "--times", times, *nodes.arguments[3:], "--headers", "l.toml", "-o", "out/{source}.sgy"
    )
    assert {str(name): text_of("out" / name).split(" SEG")[0] for name in contents("out")} == {
        "_.__file_.sgy": "GUN ../{file}",
        "ü.sgy": "GUN ?",
    }


@pytest.mark.parametrize("moment", ["solving", "moving"])
def test_an_interrupted_set_is_resumed(nodes, deblend, run, monkeypatch, moment):
    command = (*nodes.arguments, "--sort", "shot", "--memory", "100kB", "-o", SPLIT)
    deblend(*command)
    expected = contents("out")
    shutil.rmtree("out")
    owner, name = (Checkpoint, "add") if moment == "solving" else (Path, "replace")
    step, calls = getattr(owner, name), []

    def failing(*arguments):
        if len(calls) == 1:
            raise OSError("The power is off")
        calls.append(step(*arguments))

    with monkeypatch.context() as patch, pytest.raises(AssertionError, match="power is off"):
        patch.setattr(owner, name, failing)
        deblend(*command)
    assert len(contents("out")) == (moment == "moving")
    with pytest.raises(AssertionError, match="--sort was shot and is now receiver"):
        deblend(*command, "--sort", "receiver")
    assert "from an earlier run" in deblend(*command)
    assert contents("out") == expected
    assert not list(Path("out").glob("*.partial"))


def test_one_existing_file_stops_the_set(nodes, refused, deblend):
    Path("302.sgy").write_text("mine")
    assert "302.sgy exists" in refused(*nodes.arguments, "-o", "{station}.sgy")
    deblend(*nodes.arguments, "-o", "{station}.sgy", "--overwrite")
    assert len(read_traces("302.sgy")[0]) == 2 * N_SHOTS


def test_dask_workers_write_the_same_set(nodes, deblend):
    distributed = pytest.importorskip("distributed")
    command = (*nodes.arguments, "--sort", "shot", "--select", "shot=2002-2011", "--write-format", "ibm")
    deblend(*command, "-o", "here/{station}.sgy")
    where = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **where) as cluster:
        deblend(*command, "-o", "there/{station}.sgy", "--scheduler", cluster.scheduler_address)
    assert contents("there") == contents("here") != {}


def test_a_run_that_version_0_2_began_goes_on_with_its_headers(nodes, deblend, monkeypatch):
    command = (*nodes.arguments, "--memory", "100kB", "-o", "out.sgy")
    add = Checkpoint.add

    def add_and_stop(checkpoint, outcomes):
        add(checkpoint, outcomes)
        raise OSError("The power is off")

    with monkeypatch.context() as patch, pytest.raises(AssertionError, match="power is off"):
        patch.setattr("seisblend.jobs.identity.__version__", "0.2.0")
        patch.setattr(Checkpoint, "add", add_and_stop)
        deblend(*command)
    assert "keeps the headers of the version that began it" in deblend(*command)
    records, lines = (values[-N_SHOTS:] for values in read_traces("out.sgy", 9, 189)[1:])
    assert (records.tolist(), lines.tolist()) == (nodes.point.tolist(), nodes.line.tolist())
