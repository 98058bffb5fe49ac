"""What a release wrote opens whole. No test here expects the release's own samples from a method."""

import csv
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
import segyio

import seisblend
from seisblend.design import Schedule
from seisblend.formats.times import read_times
from seisblend.survey import compare_files
from tests.release.record import HERE, LATEST, RELEASES, STUDY, UNFINISHED


def rows(path):
    return list(csv.reader(Path(path).read_text().splitlines()))


def toml(path):
    return tomllib.loads(Path(path).read_text())


def within(now, released):
    """`now`, without the keys that were added after the release."""
    if isinstance(released, dict):
        return {key: within(now[key], value) for key, value in released.items()}
    if isinstance(released, list) and len(now) == len(released):
        return list(map(within, now, released))
    return released if isinstance(released, float) and now == pytest.approx(released) else now


def keys(value, place=""):
    """The place of each key in a JSON value, such as "/map/by"."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, place)}
    inner = value.items() if isinstance(value, dict) else ()
    return {place}.union(*(keys(item, f"{place}/{name}") for name, item in inner))


@pytest.mark.parametrize("name", ["times.csv", "designed.csv"])
def test_a_table_keeps_every_row(stored, name):
    table, (shots, times) = read_times(name), np.array(rows(name)[1:], float).T
    assert (table.shot.tolist(), table.time.tolist()) == (shots.tolist(), times.tolist())
    np.testing.assert_allclose(Schedule.from_table(table, 0.256).times, times)
    np.testing.assert_array_equal(seisblend.open_survey("combed.sgy", times=name).shots.time, times)


@pytest.mark.parametrize("name", ["job.toml", "clean.sgy.run.toml"])
def test_a_job_file_and_a_run_record_run_with_all_their_settings(stored, run, monkeypatch, name):
    monkeypatch.setattr("seisblend.qc.page.render", lambda findings: "")
    assert run("deblend", "--job", name, "-o", "again.sgy")[0] == 0
    given, record = toml(name), toml("again.sgy.run.toml")
    assert np.ravel(given["spacing"]).tolist() == record["spacing"]
    further = given.keys() & {"report", "noise", "removed"}
    assert all(Path(given[key]).exists() for key in further)
    assert given.get("result", {}).keys() <= record["result"].keys()
    for key in given.keys() - further - {"version", "output", "spacing", "result"}:
        assert within(record[key], given[key]) == given[key]


def test_outputs_open_with_their_samples(stored):
    survey = seisblend.open_survey("combed.sgy", times="times.csv", receivers="1:3", joint_receivers=False)
    with segyio.open("clean.sgy", ignore_geometry=True) as file:
        traces = file.trace.raw[:].reshape(2, 24, 64)
    np.testing.assert_array_equal([survey.read_output("clean.sgy", k) for k in (0, 1)], traces)
    array = seisblend.open_survey("clean.npz", delivery="unblended")
    with np.load("clean.npz") as held:
        np.testing.assert_array_equal(array.cube(0), held["shots"][0])
        np.testing.assert_array_equal(array.shots.time, held["times"])
        assert (array.dt, array.spacing) == (held["dt"], (held["spacing"],))


def test_an_npz_output_has_the_released_keys(stored, run):
    assert run("deblend", "long.npz", "--receivers", "0:1", "--iterations", 2, "-o", "new.npz")[0] == 0
    with np.load("clean.npz") as released, np.load("new.npz") as new:
        assert {key: new[key].shape for key in released} == {key: released[key].shape for key in released}


def test_rebuilt_traces_have_the_released_mark(stored, run):
    with segyio.open("combed.sgy", "r+", ignore_geometry=True) as file:
        file.header[5] = {29: 2}
    command = "deblend combed.sgy --times times.csv --iterations 2 --rebuild-missing -o new.sgy"
    assert run(*command.split())[0] == 0
    with segyio.open("new.sgy", ignore_geometry=True) as file:
        assert file.attributes(35)[:].tolist() == [3 * (trace == 5) for trace in range(96)]


def test_a_study_has_the_released_columns_and_rows(stored, run):
    released = rows("study.csv")
    assert run(*STUDY.split(), "--overwrite")[0] == 0
    now = rows("study.csv")
    assert now[0][: len(released[0])] == released[0]
    assert [row[:3] for row in now] == [row[:3] for row in released]


def test_info_has_the_released_keys_and_values(stored, run):
    released = json.loads(Path("info.json").read_text())
    said = run("info", "combed.sgy", "--times", "times.csv", "--json")[1]
    now = json.loads(said.replace(f"{Path.cwd()}/", ""))
    # The dither of 0.1 was wrong on grids; both measures agree on a line.
    assert now["blending"].pop("dither") == pytest.approx(released["blending"].pop("dither"), rel=0.3)
    # These three are the program's own choices and words, and no facts of the survey.
    for facts in (now, released):
        facts["memory_bytes"] = type(facts["memory_bytes"])
        facts["receivers"]["gathers"] = type(facts["receivers"]["gathers"])
        facts["times"]["check"] = type(facts["times"]["check"])
    assert within(now, released) == released


@pytest.mark.parametrize("release", ["0.2"])
def test_qc_has_the_released_keys(stored, run):
    said = run("qc", "combed.sgy", "clean.sgy", "--times", "times.csv", "--receivers", "1:3", "--json")[1]
    assert keys(json.loads(Path("qc.json").read_text())) <= keys(json.loads(said))


@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
@pytest.mark.parametrize(
    ("release", "output", "version"),
    [
        (release, output, version)
        for release in RELEASES
        for output in UNFINISHED
        for version in [seisblend.__version__, "99.0"][: 1 + (release == LATEST)]
        if (HERE / release / "stored" / f"{output}.partial").exists()
    ],
)
def test_an_unfinished_run_resumes_and_keeps_its_gathers(release, stored, run, monkeypatch, output, version):
    monkeypatch.setattr("seisblend.jobs.identity.__version__", version)
    folder = Path(f"{output}.partial")
    final_names = {"": output, "-noise": "noise.sgy", "-removed": "less.sgy"}
    begun = {final_names[path.name[19:]]: np.fromfile(path, np.uint8) for path in folder.glob("traces-*")}
    log = [json.loads(line) for line in (folder / "checkpoint.jsonl").read_text().splitlines()]
    n_done = sum(len(entry["gathers"]) for entry in log[1:])
    status, said, errors = run(*UNFINISHED[output][0].split(), "-o", output)
    assert status == 0, errors
    assert not folder.exists()
    assert (f"was begun by seisblend {release}.0" in errors) == (version != f"{release}.0")
    assert set(toml(f"{output}.run.toml")["result"]["versions"]) == {f"{release}.0", version}
    if output.endswith(".sgy"):
        assert f"{n_done} from an earlier run" in said
        first_receiver = slice(3600, 3600 + 24 * (240 + 4 * 64))
        assert begun[output][first_receiver].any()
        for name, before in begun.items():
            np.testing.assert_array_equal(np.fromfile(name, np.uint8)[first_receiver], before[first_receiver])
    assert compare_files("true.sgy" if output.endswith(".sgy") else "long-true.npz", output) > 12
