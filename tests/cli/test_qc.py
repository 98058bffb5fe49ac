import json
import os
import tomllib
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from seisblend.survey import judging
from tests.survey.surveys import Truth

TRUTH = Truth.line(n_receivers=1)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TRUTH.write(tmp_path / "in.sgy")
    TRUTH.table(tmp_path / "times.csv")
    return tmp_path


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("seisblend.qc.figures._data_uri", lambda *figure, **options: "")


def test_qc_finds_what_deblend_reported(run, files, no_pictures):
    _, told, _ = run("deblend", "in.sgy", "--times", "times.csv", "-o", "out.sgy", "--report", "run.html")
    status, found, _ = run("qc", "in.sgy", "out.sgy", "--times", "times.csv")
    headline = found.splitlines()[-2]
    assert status == 0
    assert headline.startswith("Estimated SNR") and headline in told
    assert all(headline in (files / name).read_text() for name in ("run.html", "report.html"))


def test_json_is_all_that_is_printed_and_writes_no_report(run, files):
    TRUTH.write(files / "out.sgy", TRUTH.shots)
    status, out, _ = run("qc", "in.sgy", "out.sgy", "--times", "times.csv", "--json", "--strict")
    found = json.loads(out)
    assert (status, found["version"], found["good"], found["warnings"]) == (0, 1, True, [])
    assert min(found[name] for name in ("snr", "median_snr", "late_snr")) > 8
    assert found["gathers"][0]["late_snr"] == found["late_snr"]
    assert found["gathers"][0]["snr_by_time"] == found["components"][0]["snr_by_time"] == found["snr_by_time"]
    assert 0.6 < found["usable_until"] <= found["unblended_until"] <= 0.8
    assert np.shape(found["map"]["snr"]) == (len(found["map"]["edges"]) - 1, len(found["map"]["times"]) - 1)
    assert not (files / "report.html").exists()


def test_scattered_shots_leave_the_range_open_above():
    def scattered(points):
        grid = SimpleNamespace(times_shape=points.shape, shape=points.shape)
        shots = SimpleNamespace(cell=np.arange(points.size), points=points.ravel())
        return judging._scattered(SimpleNamespace(grid=grid, shots=shots))

    line, point = np.indices((12, 20))
    even, rng = 50.0 * (point + 1j * line), np.random.default_rng(0)
    assert scattered(even + rng.uniform(-25, 25, even.shape) + 1j * rng.uniform(-25, 25, even.shape))
    assert not any(map(scattered, (even, even + line % 3 * 50 / 3, even * np.nan)))


def test_a_bad_verdict_is_told_recorded_and_with_strict_an_exit_status(run, files):
    TRUTH.write(files / "in.sgy", TRUTH.combed)
    poor = ("deblend", "in.sgy", "--times", "times.csv", "--method", "fk", "--iterations", 1)
    poor += ("--set", "weighted=false")
    status, told, errors = run(*poor, "-o", "out.sgy")
    recorded = tomllib.loads((files / "out.sgy.run.toml").read_text())["result"]
    assert status == 0
    assert told.splitlines()[-1].startswith("Verdict: Bad.") and "Try the default method" in told
    assert recorded["warnings"] and all(warning in errors for warning in recorded["warnings"])
    assert run(*poor, "-o", "strict.sgy", "--strict")[0] == 4
    assert (files / "strict.sgy").read_bytes() == (files / "out.sgy").read_bytes()
    status, out, _ = run("qc", "in.sgy", "out.sgy", "--times", "times.csv", "--json", "--strict")
    assert (status, json.loads(out)["warnings"]) == (4, recorded["warnings"])
    assert json.loads(out)["usable_until"] == pytest.approx(recorded["usable_until"], abs=0.01)
    assert json.loads(out)["snr_by_time"]["snr"] == pytest.approx(recorded["snr_by_time"]["snr"], abs=0.2)


def test_a_target_is_judged_instead_of_the_whole_trace(run, files):
    TRUTH.write(files / "out.sgy", TRUTH.shots + 0.3 * (np.arange(200) > 100) * (TRUTH.combed - TRUTH.shots))
    qc = ("qc", "in.sgy", "out.sgy", "--times", "times.csv", "--json", "--target")
    early, late = (json.loads(run(*qc, window)[1]) for window in ("0.1:0.35", "0.5:9"))
    assert "The target, 0.1 to 0.35 s, is clean." in early["verdict"]
    assert "The target, 0.5 to 0.8 s, is not clean." in late["verdict"] and late["target"] == [0.5, 0.8]


def test_warnings_reach_the_terminal_and_the_page(run, files, no_pictures):
    regular = replace(TRUTH, times=np.arange(40) * 0.4)
    regular.write(files / "in.sgy")
    name = os.fsdecode(b"caf\xe9.sgy") if os.uname().sysname == "Linux" else "out.sgy"
    regular.write(files / "copy.sgy").rename(name)
    status, _, errors = run("qc", "in.sgy", name, "--times", regular.table(files / "times.csv"))
    page = (files / "report.html").read_text()
    assert status == 0
    for words in ("regular", "does not re-blend"):
        assert words in errors and words in page


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_survey_of_zeros_with_no_coordinates(run, files):
    np.savez("in.npz", combed=np.zeros((40, 200), np.float32), times=TRUTH.times, dt=0.004)
    np.save("out.npy", np.zeros((40, 200), np.float32))
    status, told, _ = run("qc", "in.npz", "out.npy")
    assert status == 0
    assert "No gather holds data" in told
    assert json.loads(run("qc", "in.npz", "out.npy", "--json")[1])["late_snr"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.sgy"], "missing.sgy does not exist"),
        (["out.sgy", "-o", "out.sgy", "--overwrite"], "is an input too"),
        (["out.sgy", "-o", "times.csv", "--overwrite"], "is an input too"),
        (["out.sgy", "-o", "mine.html"], "--overwrite"),
        (["out.sgy", "--target", "2"], "as in 1.5:4"),
        (["out.sgy", "--target", "0.6:0.2"], "start first"),
        (["out.sgy", "--target", "nan:1"], "as in 1.5:4"),
        (["out.sgy", "--target", "200:600"], "which run from 0 to 0.8 s"),
        (["other.sgy"], "has none of the shots"),
    ],
)
def test_bad_input_changes_nothing(run, files, arguments, message):
    TRUTH.write(files / "out.sgy", TRUTH.shots)
    replace(TRUTH, numbers=TRUTH.numbers + 500).write(files / "other.sgy")
    (files / "mine.html").write_text("mine")
    before = {path: path.read_bytes() for path in files.iterdir()}
    status, _, errors = run("qc", "in.sgy", *arguments, "--times", "times.csv")
    assert status == 1
    assert message in errors
    assert {path: path.read_bytes() for path in files.iterdir()} == before


def test_qc_learns_from_the_run_record_that_receivers_were_joined(run, files):
    Truth.line(n_receivers=3).write(files / "in.sgy")
    run("deblend", "in.sgy", "--times", "times.csv", "-o", "out.sgy", "--joint-receivers", "--iterations", 6)
    record, qc = files / "out.sgy.run.toml", ("qc", "in.sgy", "out.sgy", "--times", "times.csv", "--json")
    told, found = tomllib.loads(record.read_text())["result"], json.loads(run(*qc)[1])
    assert found["snr"] == pytest.approx(told["snr"], abs=0.2)
    record.write_bytes(b"\xff not TOML")
    assert json.loads(run(*qc)[1])["median_snr"] < found["median_snr"]
