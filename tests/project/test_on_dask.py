"""Against a real scheduler and real workers on loopback."""

import json
import shutil
from pathlib import Path

import pytest

from benchmarks.rig import dask_cluster
from tests.project.test_project import EACH, PROJECT, RECIPE, states, table, write

pytest.importorskip("distributed")


def test_workers_take_a_run_each_and_give_the_local_output(folder, run, monkeypatch, tmp_path_factory):
    write(RECIPE + EACH)
    Path("raw/L2.sgy").write_bytes(b"not SEG-Y" * 20_000)
    assert run(*PROJECT)[0] == 3
    local, rows = {path.name: path.read_bytes() for path in Path("clean").glob("*.sgy")}, table()
    shutil.rmtree("clean")
    Path("p.status.jsonl").unlink()

    monkeypatch.chdir(Path(__file__).parents[2])  # the workers' folder is not the project's
    with dask_cluster(tmp_path_factory.mktemp("dask")) as cluster:
        cluster.add_workers(2)
        monkeypatch.chdir(folder)
        with monkeypatch.context() as patch:
            patch.setattr("seisblend.tasks.deblend.open_inputs", lambda *_: pytest.fail("Opened here."))
            assert run(*PROJECT, "--scheduler", cluster.address)[0] == 3
        assert states() == ["done", "failed", "done"] and table()["L1"]["warnings"] == rows["L1"]["warnings"]
        assert {path.name: path.read_bytes() for path in Path("clean").glob("*.sgy")} == local
        log = [json.loads(entry) for entry in Path("p.status.jsonl").read_text().splitlines()[1:]]
        assert [entry["state"] == "running" for entry in log[:3]] == [True, True, False]

        # A run that outweighs the others has its gathers spread over all workers.
        monkeypatch.setattr("seisblend.tasks.project.running._WORTH_SPREADING", 0)
        monkeypatch.setattr("seisblend.tasks.project.running._SHARES", 1)
        shutil.copy("raw/L1.sgy", "raw/L2.sgy")
        assert run(*PROJECT, "--scheduler", cluster.address)[0] == 0
        assert Path("clean/L2.sgy").read_bytes()[3200:] == local["L1.sgy"][3200:]
        assert cluster.address in Path("clean/L2.sgy.run.toml").read_text()
