import errno
import os
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass, replace

import pytest

import seisblend
from seisblend import InputError, SeisblendError, SeisblendWarning
from seisblend.jobs import deblend_survey, run, runner
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.jobs.identity import method_parameters
from seisblend.methods import Custom
from seisblend.survey.batch import Batch
from tests.jobs.support import Smooth, hooked, raising_after


@pytest.fixture
def interrupt(survey, tight, tmp_path):
    """interrupt() leaves an unfinished run, and returns its output and its log."""

    def start(survey=survey, memory=tight):
        with pytest.raises(MemoryError):
            deblend_survey(survey, tmp_path / "a.sgy", method=raising_after(5, MemoryError()), memory=memory)
        assert not (tmp_path / "a.sgy").exists()
        return tmp_path / "a.sgy", tmp_path / "a.sgy.partial" / "checkpoint.jsonl"

    return start


def test_a_resumed_run_does_only_the_rest(survey, unbroken, interrupt):
    output, log = interrupt()
    solved = []
    outcome = deblend_survey(survey, output, method=hooked(solved.append), threads=3)
    assert 0 < outcome.resumed == 8 - len(solved)
    assert output.read_bytes() == unbroken
    assert not log.parent.exists()


@pytest.mark.parametrize("kept", [0, 0.05, 0.5, 0.8, 0.999])
def test_a_log_that_is_cut_anywhere_resumes(survey, unbroken, interrupt, kept):
    output, log = interrupt()
    os.truncate(log, int(kept * log.stat().st_size))
    deblend_survey(survey, output, method=Smooth())
    assert output.read_bytes() == unbroken


@pytest.mark.parametrize("step", ["begin", "add", "publish", "discard"])
@pytest.mark.parametrize("when", ["before", "after"])
def test_a_stop_around_each_step_resumes(survey, unbroken, tmp_path, monkeypatch, step, when):
    output, original = tmp_path / "a.sgy", getattr(Checkpoint, step)

    def stopping(self, *arguments):
        if step == "discard" and not output.exists():
            return original(self)
        if when == "after":
            original(self, *arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, step, stopping)
        deblend_survey(survey, output, method=Smooth())
    if (step, when) != ("discard", "after"):
        deblend_survey(survey, output, method=Smooth())
    assert output.read_bytes() == unbroken
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.sgy", "a.sgy.run.toml"]


def test_a_full_disk_is_explained_and_resumes(survey, tight, unbroken, tmp_path, monkeypatch):
    write, room = Batch.write, iter(range(4))

    def filling(*arguments, **options):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(*arguments, **options)

    with (
        monkeypatch.context() as patch,
        pytest.raises(SeisblendError, match=r"a\.sgy: No space left.*Make room"),
    ):
        patch.setattr(Batch, "write", filling)
        deblend_survey(survey, tmp_path / "a.sgy", method=Smooth(), memory=tight)
    outcome = deblend_survey(survey, tmp_path / "a.sgy", method=Smooth())
    assert outcome.resumed
    assert outcome.output.read_bytes() == unbroken


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"method": Smooth(4)}, "iterations was 3 and is now 4"),
        ({"method": "fourier"}, "method was smooth and is now fourier"),
        ({"spacing": 25}, r"spacing was not set and is now \[25.0\]"),
        ({"memory": "200kB"}, "memory .* is now 200000"),
    ],
)
def test_other_parameters_are_refused_with_the_reason(survey, interrupt, change, reason):
    output, log = interrupt()
    before = log.read_bytes()
    with pytest.raises(InputError, match=f"{reason}.*--restart"):
        deblend_survey(survey, output, **{"method": Smooth()} | change, overwrite=True)
    assert log.read_bytes() == before


def test_an_edited_filter_is_another_method():
    before = Custom(lambda gather, progress: gather)
    after = Custom(lambda gather, progress: gather / 2)
    assert method_parameters(before) != method_parameters(after)


def test_restart_discards_the_unfinished_run(survey, interrupt):
    output, log = interrupt()
    assert deblend_survey(survey, output, method=Smooth(4), restart=True).resumed == 0
    assert not log.parent.exists()


@pytest.mark.parametrize("changed", ["combed.sgy", "combed.csv"])
def test_a_changed_input_is_refused_by_name(line, interrupt, tmp_path, changed):
    path, table = (shutil.copy(source, tmp_path) for source in (line.path, line.table))
    output, _ = interrupt(seisblend.open_survey(path, times=table))
    content = (tmp_path / changed).read_bytes()
    (tmp_path / changed).write_bytes(content[:-1] + (b"1" if changed.endswith("sgy") else b"01\n"))
    with pytest.raises(InputError, match=f"{changed} has changed"):
        deblend_survey(seisblend.open_survey(path, times=table), output, method=Smooth())


def test_an_input_that_changes_during_the_run_is_noticed(line, tmp_path):
    path = tmp_path / "in.sgy"
    shutil.copy(line.path, path)

    def hook(problem):
        with path.open("r+b") as file:
            file.write(b"X")

    with pytest.raises(InputError, match="changed during the run"):
        deblend_survey(seisblend.open_survey(path, times=line.table), tmp_path / "a.sgy", method=hooked(hook))
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b'"format": 1', b'"format": 2', "has format 2"),
        (b'"gathers"', b"gathers", "damaged"),
        (b'"index"', b'"xedni"', "damaged"),
        (b'"settings"', b'"other"', "damaged"),
        (b'"traces-', b'"../traces-', "damaged"),
    ],
)
def test_a_checkpoint_that_cannot_be_read_is_refused(survey, interrupt, old, new, reason):
    output, log = interrupt()
    log.write_bytes(log.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=f"{reason}.*--restart"):
        deblend_survey(survey, output, method=Smooth())


def test_lost_traces_are_noticed(survey, interrupt):
    output, log = interrupt()
    next(log.parent.glob("traces-*")).unlink()
    with pytest.raises(InputError, match="missing or cut short"):
        deblend_survey(survey, output, method=Smooth())


def test_a_failed_report_keeps_the_work(survey, unbroken, tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    options = {"method": Smooth(), "report": tmp_path / "r.html"}
    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(run, "_report", full)
        deblend_survey(survey, tmp_path / "a.sgy", **options)
    outcome = deblend_survey(survey, tmp_path / "a.sgy", **options)
    assert (outcome.resumed, outcome.output.read_bytes()) == (8, unbroken)
    assert "Estimated SNR" in outcome.headline and options["report"].exists()


def test_pieces_resume_alike_on_a_machine_with_other_memory(interrupt, tmp_path, monkeypatch, long_survey):
    memory = 13 * long_survey.gather_bytes
    whole = deblend_survey(long_survey, tmp_path / "whole.sgy", method=Smooth(), memory=memory, threads=1)
    assert whole.gathers[0].n_pieces > 2
    monkeypatch.setattr(runner, "default_budget", lambda: memory)
    output, _ = interrupt(long_survey, None)
    monkeypatch.setattr(runner, "default_budget", lambda: 10**10)
    deblend_survey(long_survey, output, method=Smooth())
    assert output.read_bytes() == whole.output.read_bytes()


@pytest.fixture
def upgrade(monkeypatch):
    def to(version):
        for module in ("identity", "jobfile"):
            monkeypatch.setattr(f"seisblend.jobs.{module}.__version__", version)

    return to


def test_another_version_keeps_the_finished_gathers_and_both_are_named(survey, unbroken, interrupt, upgrade):
    output, _ = interrupt()
    upgrade("99.0")
    with pytest.warns(SeisblendWarning, match="rest come from version 99.0"), pytest.raises(MemoryError):
        deblend_survey(survey, output, method=raising_after(0, MemoryError()))
    solved = []
    outcome = deblend_survey(survey, output, method=hooked(solved.append))
    assert 0 < outcome.resumed == 8 - len(solved)
    assert output.read_bytes() == unbroken
    assert tomllib.loads(outcome.record.read_text())["result"]["versions"] == [seisblend.__version__, "99.0"]


def test_another_version_still_refuses_other_parameters_and_inputs(line, interrupt, upgrade, tmp_path):
    path = tmp_path / "in.sgy"
    shutil.copy(line.path, path)
    output, log = interrupt(seisblend.open_survey(path, times=line.table))
    before = log.read_bytes()
    upgrade("99.0")
    with pytest.raises(InputError, match="iterations was 3 and is now 4"):
        deblend_survey(seisblend.open_survey(path, times=line.table), output, method=Smooth(4))
    with pytest.raises(InputError, match="layout was not set and is now fixed"):
        deblend_survey(seisblend.open_survey(path, times=line.table, layout="fixed"), output, method=Smooth())
    path.write_bytes(path.read_bytes()[:-1] + b"1")
    with pytest.raises(InputError, match=r"in\.sgy has changed"):
        deblend_survey(seisblend.open_survey(path, times=line.table), output, method=Smooth())
    assert log.read_bytes() == before


def test_another_version_that_orders_the_gathers_otherwise_is_refused(survey, interrupt, upgrade):
    output, _ = interrupt()
    upgrade("99.0")
    with pytest.raises(InputError, match=r"orders the receivers.*--restart"):
        deblend_survey(replace(survey, groups=survey.groups[::-1]), output, method=Smooth())


@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
def test_another_version_may_cut_other_pieces(long_survey, interrupt, upgrade, tmp_path, monkeypatch):
    memory = 7 * long_survey.gather_bytes
    output, log = interrupt(long_survey, memory)
    upgrade("99.0")
    monkeypatch.setattr("seisblend.methods.base.Method.copies_held", 8)
    whole = deblend_survey(long_survey, tmp_path / "whole.sgy", method=Smooth(), memory=memory)
    assert '"n_pieces"' in log.read_text()
    assert f'"n_pieces": {whole.gathers[0].n_pieces},' not in log.read_text()
    assert deblend_survey(long_survey, output, method=Smooth(), memory=memory).resumed == 0
    assert output.read_bytes() == whole.output.read_bytes()


def test_a_parameter_that_the_stored_run_did_not_know_must_have_its_default(survey, unbroken, interrupt):
    @dataclass(frozen=True)
    class Grown(Smooth):
        window: tuple = (2, 4)

    output, _ = interrupt()
    with pytest.raises(InputError, match="window was not set"):
        deblend_survey(survey, output, method=Grown(window=(2, 8)))
    assert deblend_survey(survey, output, method=Grown()).resumed
    assert output.read_bytes() == unbroken


def test_a_dead_process_leaves_no_stale_lock(tmp_path):
    script = "import os, pathlib, sys; from seisblend.jobs.checkpoint import Checkpoint\n"
    script += "with Checkpoint(pathlib.Path(sys.argv[1])).locked(): os._exit(9)"
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "a.sgy"]).returncode == 9
    assert (tmp_path / "a.sgy.partial/lock").exists()
    with Checkpoint(tmp_path / "a.sgy").locked():
        pass
    assert not list(tmp_path.iterdir())


def test_a_file_system_without_locks_gets_a_warning_and_no_marker(tmp_path, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", unsupported)
    with pytest.warns(SeisblendWarning, match="cannot be locked"), Checkpoint(tmp_path / "a.sgy").locked():
        pass
    assert not list(tmp_path.iterdir())
