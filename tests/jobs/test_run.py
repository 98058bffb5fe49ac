import shutil
import threading
import tomllib
import weakref

import numpy as np
import pytest
import segyio

import seisblend
from benchmarks.rig import wait_until
from seisblend import InputError, SeisblendError, SeisblendWarning
from seisblend.jobs import deblend_survey, solving
from seisblend.jobs.work import Work
from seisblend.survey.batch import Batch
from tests.jobs.support import Smooth, hooked, is_receiver, raising_after


def gathers_of(path, n_receivers):
    with segyio.open(path, ignore_geometry=True) as file:
        kinds = file.attributes(segyio.TraceField.TraceIdentificationCode)[:].reshape(-1, n_receivers).T
        return file.trace.raw[:].reshape(-1, n_receivers, len(file.samples)).swapaxes(0, 1), kinds


def test_the_file_holds_what_deblend_gives_on_arrays(line, survey, tmp_path):
    outcome = deblend_survey(survey, tmp_path / "a.sgy", method=Smooth())
    direct = seisblend.deblend(line.records, line.blending, method=Smooth())
    assert seisblend.quality(direct.shots, gathers_of(outcome.output, 8)[0]) > 100
    assert outcome.residual < 1e-5
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.sgy", "a.sgy.run.toml"]


@pytest.mark.parametrize(("threads", "gathers"), [(1, 27), (2, 60), (3, 100), (16, 1000)])
def test_threads_and_batches_do_not_change_a_byte(survey, unbroken, tmp_path, threads, gathers):
    memory = gathers * survey.gather_bytes
    outcome = deblend_survey(survey, tmp_path / "a.sgy", method=Smooth(), threads=threads, memory=memory)
    assert outcome.output.read_bytes() == unbroken


def test_a_written_batch_is_let_go_before_its_memory_is_returned(survey, tight, tmp_path, monkeypatch):
    own, read, returns = threading.local(), Batch.read, []

    def watched(batch):
        gathers = read(batch)
        own.record = weakref.ref(gathers[0].record)
        return gathers

    def released():
        wait_until(lambda: own.record() is None, seconds=5)  # the solver's thread may be a moment behind
        returns.append(own.record)

    monkeypatch.setattr(Batch, "read", watched)
    monkeypatch.setattr(solving, "return_free_memory", released)
    deblend_survey(survey, tmp_path / "a.sgy", method=Smooth(), memory=tight)
    assert len(returns) > 1


def test_a_batch_is_read_while_another_is_solved(survey, tight, tmp_path, monkeypatch):
    reads, second_read, read = [], threading.Event(), Batch.read

    def watched(batch):
        reads.append(batch)
        if len(reads) == 2:
            second_read.set()
        return read(batch)

    def hook(problem):
        assert second_read.wait(30)
        solved.append(problem)
        assert len(reads) <= len(solved) + 1

    solved = []
    monkeypatch.setattr(Batch, "read", watched)
    assert not deblend_survey(
        survey, tmp_path / "a.sgy", method=hooked(hook), memory=tight, threads=1
    ).failures


def test_progress_moves_within_one_gather(line, tmp_path):
    seen, moved = [], threading.Event()

    def pausing(gather, progress):
        assert progress < 0.5 or moved.wait(30)
        return gather

    def progress(done, total):
        seen.append(done / total)
        if 0 < done < 0.9:
            moved.set()

    one = seisblend.open_survey(line.path, times=line.table, receivers="3:4")
    deblend_survey(one, tmp_path / "a.sgy", method=pausing, progress=progress)
    assert seen == sorted(seen)
    assert (seen[0], seen[-1], moved.is_set()) == (0, 1, True)


def test_a_failed_gather_is_named_and_the_others_are_kept(line, survey, unbroken, tmp_path):
    def hook(problem):
        if is_receiver(line, 5, problem):
            raise np.linalg.LinAlgError("no convergence")

    with pytest.warns(SeisblendWarning, match="Gather 5 .*LinAlgError: no convergence"):
        outcome = deblend_survey(survey, tmp_path / "a.sgy", method=hooked(hook))
    assert [gather.name for gather in outcome.failures] == [survey.gather_name(5)]
    assert survey.gather_name(5) in tomllib.loads(outcome.record.read_text())["result"]["failed"][0]
    (tmp_path / "whole.sgy").write_bytes(unbroken)
    (shots, kinds), (whole, _) = gathers_of(outcome.output, 8), gathers_of(tmp_path / "whole.sgy", 8)
    assert np.array_equal(np.delete(shots, 5, 0), np.delete(whole, 5, 0))
    assert not shots[5].any()
    assert np.flatnonzero((kinds == 2).all(axis=1)).tolist() == [5]


@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
def test_nothing_is_written_if_every_gather_fails(survey, tmp_path):
    with pytest.raises(SeisblendError, match=r"Every gather failed.*wrong"):
        deblend_survey(survey, tmp_path / "a.sgy", method=raising_after(0, ValueError("wrong")))
    assert not list(tmp_path.iterdir())


def test_free_space_is_checked_first(survey, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(InputError, match="1 kB free"):
        deblend_survey(survey, tmp_path / "a.sgy", method=raising_after(0, MemoryError()))
    assert not list(tmp_path.iterdir())


def test_a_second_run_on_one_output_is_turned_away(survey, unbroken, tmp_path):
    def hook(problem):
        with pytest.raises(InputError, match="Another run is writing"):
            deblend_survey(survey, tmp_path / "a.sgy", method=Smooth(1), restart=True, overwrite=True)

    assert deblend_survey(survey, tmp_path / "a.sgy", method=hooked(hook)).output.read_bytes() == unbroken


def test_a_file_that_appears_meanwhile_is_not_replaced(survey, unbroken, tmp_path):
    output = tmp_path / "a.sgy"
    with pytest.raises(InputError, match="exists"):
        deblend_survey(survey, output, method=hooked(lambda problem: output.write_text("mine")))
    assert output.read_text() == "mine"
    assert deblend_survey(survey, output, method=Smooth(), overwrite=True).resumed == 8
    assert output.read_bytes() == unbroken


@pytest.mark.parametrize("name", ["a.sgy.partial", "a.sgy.run.toml"])
def test_a_users_file_with_one_of_our_names_is_left_alone(survey, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        deblend_survey(survey, tmp_path / "a.sgy", method=Smooth())
    assert (tmp_path / name).read_text() == "mine"


@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
def test_a_gather_is_cut_only_for_the_shots_that_it_hears(long_line, tmp_path):
    # A rolling spread: each receiver has traces of a quarter of the line.
    raw = np.fromfile(long_line.path, np.uint8)
    traces = raw[3600:].reshape(400, 2, -1)
    (tmp_path / "in.sgy").write_bytes(b"".join(map(bytes, (raw[:3600], traces[:100, 0], traces[300:, 1]))))
    survey = seisblend.open_survey(tmp_path / "in.sgy", times=long_line.table, layout="fixed")
    assert Work(survey, Smooth(), None, 13 * survey.gather_bytes).cutting_budget is None
    assert Work(survey, Smooth(), None, 4 * survey.gather_bytes).cutting_budget is not None
