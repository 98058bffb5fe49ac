import re
import shlex

import pytest
from matplotlib.image import imread

from seisblend import scores
from seisblend.tasks import samples
from tests.survey.surveys import read_traces


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "seisblend-demo"


@pytest.fixture
def quick(monkeypatch):
    """A tiny survey and a blank report, for the tests of the folder."""
    monkeypatch.setattr(samples, "_CARPET", (12, 3))
    monkeypatch.setattr(samples, "_NODES", ((0.0, 0.0),))
    monkeypatch.setattr("seisblend.qc.page.render", lambda findings: "")


def test_the_demo_brings_out_the_late_arrivals_and_prints_the_scores_of_its_files(run, folder, monkeypatch):
    monkeypatch.setattr(samples, "_NODES", samples._NODES[:1])
    status, told, errors = run("demo")
    assert status == 0
    assert "Warning" not in errors
    (truth,), (clean,) = read_traces(folder / "true.sgy"), read_traces(folder / "clean.sgy")
    before, after = (list(map(float, row.split())) for row in re.findall(r"deblended +(.*\d)\n", told))
    assert after == pytest.approx(scores(truth, clean), abs=0.06)
    assert before[2] < -25 and after[2] > 15
    assert float(re.search(r"Estimated SNR: (\S+) dB", told)[1]) == pytest.approx(after[0], abs=4)
    assert imread(folder / "demo.png").shape[1] > 1000
    assert 'class="verdict good"' in (folder / "report.html").read_text()


def test_it_runs_again_beside_the_users_files_and_its_own_advice_works(run, folder, quick):
    _, told, _ = run("demo", "-o", "a folder/inside")
    assert run(*shlex.split(told.splitlines()[-1])[1:])[0] == 0
    assert run("demo", "-o", "a folder/inside")[0] == 0
    mine, clean = (read_traces(f"a folder/inside/{name}.sgy")[0] for name in ("mine", "clean"))
    assert (mine == clean).all()


@pytest.mark.parametrize("name", ["times.csv", "clean.sgy", "report.html", ".seisblend-demo"])
def test_a_users_file_of_the_same_name_stops_it(run, folder, name):
    folder.mkdir()
    (folder / name).write_text("mine")
    status, _, errors = run("demo")
    assert status == 1
    assert name in errors and "--overwrite" in errors
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [(name, "mine")]


def test_a_file_that_the_user_edited_is_replaced_only_when_asked(run, folder, quick):
    run("demo")
    (folder / "times.csv").write_text("edited")
    assert run("demo")[0] == 1
    assert (folder / "times.csv").read_text() == "edited"
    assert run("demo", "--overwrite")[0] == 0


def test_a_tutorial_shares_the_folder_and_spares_the_users_files(run, folder, quick):
    assert run("demo")[0] == run("demo", "--tutorial", "nodes")[0] == run("demo")[0] == 0
    assert run("demo", "--tutorial", "nodes")[0] == 0
    (folder / "shots.csv").write_text("mine")
    assert run("demo", "--tutorial", "nodes")[0] == 1
    assert (folder / "shots.csv").read_text() == "mine"
    assert "Choose one of: nodes, project, streamer" in run("demo", "--tutorial", "node")[2]
