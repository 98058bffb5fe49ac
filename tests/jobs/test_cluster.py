"""Against a real scheduler and real workers on loopback."""

import gc
import os
import socket
import sys
from pathlib import Path

import pytest

import seisblend
from benchmarks.rig import dask_cluster
from seisblend import InputError, SeisblendError
from seisblend.jobs import deblend_survey
from tests.jobs import byte_log

pytest.importorskip("distributed")

from seisblend.jobs import cluster as client_side


def test_workers_give_the_local_output_whatever_befalls_them(
    line, survey, long_survey, tmp_path, run, monkeypatch
):
    # One test, because starting the processes is most of its cost.
    method = seisblend.methods.by_name("fourier", effort="fast")
    further = {"denoise": True, "noise": tmp_path / "local.su", "removed": tmp_path / "local.npy"}
    expected = deblend_survey(survey, tmp_path / "local.sgy", method=method, **further).output.read_bytes()
    in_pieces = {"method": method, "memory": 6 * long_survey.gather_bytes}
    expected_pieces = deblend_survey(long_survey, tmp_path / "long.sgy", **in_pieces).output.read_bytes()

    with dask_cluster(tmp_path) as cluster:
        with monkeypatch.context() as patch, pytest.raises(SeisblendError, match="has no workers"):
            patch.setattr(client_side, "PATIENCE_SECONDS", 0.1)
            deblend_survey(survey, tmp_path / "none.sgy", scheduler=cluster.address)

        monkeypatch.setenv("BYTE_LOG", str(tmp_path / "bytes.log"))
        byte_log.install(monkeypatch.setattr)
        workers = cluster.add_workers(2, "--preload", byte_log.__file__)
        options = ("--effort", "fast", "--scheduler", cluster.address)
        options += ("--denoise", "--noise", tmp_path / "n.su")
        status, _, errors = run(
            *line.arguments(tmp_path / "two.sgy", *options, "--removed", tmp_path / "r.npy")
        )
        assert status == 0, errors
        assert (tmp_path / "two.sgy").read_bytes() == expected
        assert (tmp_path / "r.npy").read_bytes() == (tmp_path / "local.npy").read_bytes()
        assert (tmp_path / "n.su").read_bytes() == (tmp_path / "local.su").read_bytes()
        assert byte_log.scanners() and byte_log.scanners() <= {worker.pid for worker in workers}

        if sys.platform == "linux":  # where /proc/self/cwd is a path that leads elsewhere for a worker
            (tmp_path / "private").mkdir()
            (tmp_path / "private" / "in.sgy").write_bytes(line.path.read_bytes())
            monkeypatch.chdir(tmp_path / "private")
            hidden = seisblend.open_survey("/proc/self/cwd/in.sgy", times=line.table)
            with pytest.raises(InputError, match=r"The worker at tcp://127.0.0.1.*cannot read .*in\.sgy"):
                deblend_survey(hidden, tmp_path / "hidden.sgy", scheduler=cluster.address)
            with pytest.raises(InputError, match="cannot write in"):
                deblend_survey(survey, Path("/proc/self/cwd/out.sgy"), scheduler=cluster.address)

        def kill_a_worker(done, total):
            if 0 < done < total / 2:
                workers[0].kill()

        output = tmp_path / "one-lost.sgy"
        deblend_survey(long_survey, output, scheduler=cluster.address, progress=kill_a_worker, **in_pieces)
        assert workers[0].wait(10) < 0
        assert output.read_bytes() == expected_pieces
        assert not list(tmp_path.glob("*.partial"))

        writers = byte_log.writers_of_pages()
        assert all(len(processes) == 1 for processes in writers.values())
        assert set.union(*writers.values()) > {os.getpid()}
        # The log misses nothing: it has every page of the output, under the name that that had at the time.
        joined = {page for name, page in writers if "one-lost.sgy.partial/traces-" in name}
        assert joined == set(range(-(-len(expected_pieces) // byte_log.PAGE)))

        def kill_the_scheduler(done, total):
            if done:
                cluster.scheduler.kill()

        output = tmp_path / "cluster-lost.sgy"
        with pytest.raises(SeisblendError, match="Lost the scheduler"):
            deblend_survey(
                long_survey, output, scheduler=cluster.address, progress=kill_the_scheduler, **in_pieces
            )
        assert deblend_survey(long_survey, output, **in_pieces).output.read_bytes() == expected_pieces


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("protocol", ["tcp", "tls", "unknown"])
def test_an_unreachable_scheduler_is_named(line, tmp_path, run, monkeypatch, protocol):
    monkeypatch.setattr(client_side, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # bound and not listening, so nothing can answer
        reserved.bind(("127.0.0.1", 0))
        address = f"{protocol}://127.0.0.1:{reserved.getsockname()[1]}"
        status, _, errors = run(*line.arguments(tmp_path / "a.sgy", "--scheduler", address))
    gc.collect()
    assert status == 1
    assert f"No Dask scheduler answers at {address}" in errors
    assert not list(tmp_path.iterdir())


@pytest.fixture
def no_workers(tmp_path):
    """A cluster in this process."""
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options |= {
        "worker_dashboard_address": "127.0.0.1:0",
        "local_directory": tmp_path,
        "threads_per_worker": 1,
    }
    with client_side.distributed.LocalCluster(n_workers=0, processes=False, **options) as cluster:
        yield cluster


def test_an_adaptive_cluster_is_made_to_start_a_worker(no_workers, monkeypatch):
    monkeypatch.setattr(client_side, "PATIENCE_SECONDS", 20)
    no_workers.adapt(minimum=0, maximum=1, interval="50ms", wait_count=2)
    runner = client_side.Cluster(no_workers.scheduler_address, None)
    try:
        assert runner.workers == no_workers.scheduler.adaptive_target() == 1  # though it is idle
    finally:
        runner.close()


def test_a_scheduler_of_another_version_is_named(no_workers, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"scheduler .* has seisblend 0\.0"):
        patch.setattr("seisblend.jobs.worker.__version__", "0.0")
        client_side.Cluster(no_workers.scheduler_address, None)
    monkeypatch.setitem(no_workers.scheduler.handlers, "identity", lambda: {"type": "Scheduler"})
    with pytest.raises(InputError, match=r"turns this client away .* It has Dask 20\d\d"):
        client_side.Cluster(no_workers.scheduler_address, None)
