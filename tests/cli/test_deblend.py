import resource
import signal
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import segyio

import seisblend
from benchmarks.large.runs import kill_and_resume
from benchmarks.rig import batches_done, process, wait_until, write_line
from seisblend.formats.times import read_times
from seisblend.methods.fourier import Fourier

QUICK = ("--effort", "fast")


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return write_line(tmp_path_factory.mktemp("line") / "combed.sgy", 4, 64, 256)


def read(path, n_receivers):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.trace.raw[:].reshape(-1, n_receivers, len(file.samples)).swapaxes(0, 1)


def trace_headers(path):
    return np.fromfile(path, np.uint8, offset=3600).reshape(-1, 240 + 4 * 256)[:, :240]


def test_it_separates_the_shots_and_says_what_it_did(line, run, tmp_path):
    status, said, noted = run(*line.arguments(tmp_path / "a.sgy"))
    assert status == 0
    assert seisblend.quality(line.truth, read(tmp_path / "a.sgy", 4)) > 15
    assert np.array_equal(trace_headers(tmp_path / "a.sgy"), trace_headers(line.path))
    assert said.index("Shots") < said.index("Deblended 4 gathers") < said.index("Re-blending residual")
    assert "Deblending: 100%" in noted
    assert not {"\r", "\x1b"} & set(noted)


def test_its_record_repeats_the_run_from_anywhere(line, run, tmp_path, monkeypatch):
    monkeypatch.chdir(line.path.parent)
    options = ("--iterations", 5, "--set", "window=16,32", "--spacing", 12.5, "--receivers", "1:3")
    assert (
        run("deblend", line.path.name, "--times", line.table.name, "-o", tmp_path / "a.sgy", *options)[0] == 0
    )
    record = tomllib.loads((tmp_path / "a.sgy.run.toml").read_text())
    assert record["version"] == seisblend.__version__
    assert record["parameters"].items() >= {"effort": "default", "iterations": 5, "window": [16, 32]}.items()
    monkeypatch.chdir(tmp_path)
    assert run("deblend", "--job", "a.sgy.run.toml", "-o", "b.sgy")[0] == 0
    assert (tmp_path / "a.sgy").read_bytes() == (tmp_path / "b.sgy").read_bytes()
    assert "6 iterations" in run("deblend", "--job", "a.sgy.run.toml", "-o", "c.sgy", "--iterations", 6)[1]


def test_a_range_gives_the_same_traces_as_the_whole(line, run, tmp_path):
    run(*line.arguments(tmp_path / "a.sgy", *QUICK))
    run(*line.arguments(tmp_path / "b.sgy", *QUICK, "--receivers", "1:3"))
    assert np.array_equal(read(tmp_path / "a.sgy", 4)[1:3], read(tmp_path / "b.sgy", 2))


def test_recovered_times_are_saved(line, run, tmp_path):
    status, said, _ = run("deblend", line.path, "-o", tmp_path / "a.sgy", *QUICK)
    times = read_times(tmp_path / "a.sgy.times.csv").time
    assert (status, "a.sgy.times.csv" in said) == (0, True)
    assert times - times.min() == pytest.approx(line.blending.times - line.blending.times.min(), abs=1e-6)


def test_a_regular_schedule_gets_its_warning_before_the_work(line, run, tmp_path):
    (tmp_path / "t.csv").write_text("shot,time\n" + "".join(f"{k + 1},{k / 2}\n" for k in range(64)))
    options = ("--times", tmp_path / "t.csv", "--no-check-times", *QUICK)
    noted = run("deblend", line.path, "-o", tmp_path / "a.sgy", *options)[2]
    assert noted.index("too regular") < noted.index("Deblending")


def test_it_writes_a_report(line, run, tmp_path):
    status, said, _ = run(*line.arguments(tmp_path / "a.sgy", *QUICK, "--report", tmp_path / "r.html"))
    assert (status, "r.html" in said) == (0, True)
    assert "combed.sgy" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_failed_gather_sets_the_exit_status(line, run, tmp_path, monkeypatch):
    solve, calls = Fourier.solve, iter(range(4))
    monkeypatch.setattr(Fourier, "solve", lambda *given: 1 / 0 if next(calls) == 2 else solve(*given))
    status, said, noted = run(*line.arguments(tmp_path / "a.sgy", *QUICK, "--threads", 1, "--lead-in", 0))
    assert (status, "Deblended 3 gathers" in said) == (3, True)
    assert "Gather 2 " in noted
    assert "1 of 4 gathers failed" in noted
    assert read(tmp_path / "a.sgy", 4).any(axis=(1, 2)).tolist() == [True, True, False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--method", "magic"), "no method 'magic'"),
        (("--effort", "heroic"), "heroic"),
        (("--iterations", "0"), "iterations is 0"),
        (("--set", "colour=red"), "no parameter 'colour'"),
        (("--set", "iterations"), "a name and a value"),
        (("--set", "iterations=many"), "many"),
        (("--spacing", "wide"), "--spacing is 'wide'"),
        (("--spacing", "-1"), "above zero"),
        (("--spacing", "10,20"), "1 axes"),
        (("--memory", "lots"), "memory is 'lots'"),
        (("--threads", "0"), "threads is 0"),
        (("--receivers", "7:9"), "the survey has 4"),
        (("--job", "absent.toml"), "absent.toml"),
        (("--report", "a.sgy"), "another name"),
        (("--report", "nowhere/r.html"), "does not exist"),
    ],
)
def test_a_bad_option_is_refused_before_any_work(line, run, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    status, _, noted = run(*line.arguments(tmp_path / "a.sgy", *options))
    assert (status, message in noted, "Deblending" in noted) == (1, True, False), noted
    assert not list(tmp_path.iterdir())


def test_it_needs_an_input_and_an_output(line, run, tmp_path):
    assert "No input" in run("deblend", "-o", tmp_path / "a.sgy")[2]
    assert "No output" in run("deblend", line.path)[2]


def test_only_overwrite_replaces_an_output_and_nothing_an_input(line, run, tmp_path):
    (tmp_path / "a.sgy").write_text("mine")
    (tmp_path / "link.sgy").symlink_to(line.path)
    assert "--overwrite" in run(*line.arguments(tmp_path / "a.sgy"))[2]
    assert (tmp_path / "a.sgy").read_text() == "mine"
    assert run(*line.arguments(tmp_path / "a.sgy", *QUICK, "--overwrite"))[0] == 0
    for target in (line.path, line.table, tmp_path / "link.sgy"):
        assert "is an input" in run(*line.arguments(target, "--overwrite"))[2]


def test_a_local_run_needs_no_dask_and_survives_a_write_that_fails(line, run, tmp_path):
    run(*line.arguments(tmp_path / "whole.sgy", *QUICK))
    script = "import sys; sys.modules['dask'] = None; from seisblend.cli.app import main; main()"
    command = [sys.executable, "-c", script, *line.arguments(tmp_path / "a.sgy", *QUICK)]

    def ended(*options, **settings):
        return subprocess.run([*command, *options], capture_output=True, text=True, **settings)

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    assert "[cluster]" in ended("--scheduler", "tcp://127.0.0.1:0").stderr
    assert "Make room" in ended(preexec_fn=small_disk).stderr
    assert ended().returncode == 0
    assert (tmp_path / "a.sgy").read_bytes() == (tmp_path / "whole.sgy").read_bytes()


def test_ctrl_c_and_sigterm_keep_what_is_done(run, tmp_path):
    line, output = write_line(tmp_path / "in.sgy", 32, 64, 256), tmp_path / "a.sgy"
    options = ("--iterations", 100, "--memory", "1.1MB", "--threads", 1)
    run(*line.arguments(tmp_path / "whole.sgy", *options))
    for number in (signal.SIGINT, signal.SIGTERM):
        before = max(batches_done(output), 0)
        with process("seisblend", line.arguments(output, *options), tmp_path / "log") as child:
            wait_until(lambda: batches_done(output) > before + 1)  # noqa: B023
            child.send_signal(number)
            assert child.wait() == 128 + number
        assert "The same command goes on" in (tmp_path / "log").read_text()
        assert not output.exists()
    assert "from an earlier run" in run(*line.arguments(output, *options))[1]
    assert output.read_bytes() == (tmp_path / "whole.sgy").read_bytes()


def test_runs_that_are_killed_at_random_end_as_an_unbroken_one(run, tmp_path):
    line, options = write_line(tmp_path / "in.sgy", 32, 64, 256), (*QUICK, "--memory", "2MB")
    run(*line.arguments(tmp_path / "warm.sgy", *options))
    assert any(kill_and_resume(line, 3, options)), "no kill left a batch to resume from"
