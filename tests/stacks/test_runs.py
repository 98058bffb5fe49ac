"""The stacks and maps of runs, against those of their files as segyio reads them."""

import csv
import shutil
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from seisblend import open_survey
from seisblend.jobs import run as job_run
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.qc.page import render
from seisblend.stacks import running, summing
from seisblend.synthetic import ricker
from seisblend.tasks import node_project, qc
from tests.jobs.support import Smooth
from tests.qc.browser import chromium
from tests.release.record import HERE, UNFINISHED
from tests.survey.surveys import DT, Truth, dithered, read_traces

VELOCITY = ((0.1, 3000.0), (0.5, 4000.0))
SOURCES = 25.0 * np.arange(40)
NODES = Truth.of(SOURCES, 400 + 100j + 50 * np.arange(4), dithered(40)).with_headers(
    {29: np.array([[11], [11], [12], [12]])}
)
TOWED = Truth.of(SOURCES, SOURCES - 100 - 50 * np.arange(6)[:, None], dithered(40))
LAND = Truth.of(SOURCES, 300 + 25 * np.arange(8), dithered(40))


@pytest.fixture(autouse=True)
def reports(monkeypatch, tmp_path):
    """The findings of each report, which is not drawn."""
    found = []
    for module in (job_run, qc):
        monkeypatch.setattr(module, "write_report", lambda path, findings: found.append(findings))
    monkeypatch.chdir(tmp_path)
    return found


@pytest.fixture
def deblend(tmp_path, reports):
    def call(truth, output="out.sgy", reading=None, **options):
        if not (tmp_path / "in.sgy").exists():
            truth.write(tmp_path / "in.sgy"), truth.table(tmp_path / "times.csv")
        survey = open_survey("in.sgy", times="times.csv", joint_receivers=False, **reading or {})
        options = {"method": Smooth(), "velocity": VELOCITY, "report": "qc.html", "threads": 1} | options
        call.outcome = survey.deblend(output, **options)
        return reports[-1].results

    return call


@pytest.fixture
def read_back(monkeypatch):
    """The gathers that are read again for the sums."""
    read, gathers = summing.read_recorded, []
    monkeypatch.setattr(summing, "read_recorded", lambda *given: gathers.append(given[2]) or read(*given))
    return gathers


def by_hand(truth, traces, columns):
    """The mean after NMO of (receivers, shots, samples), in each of the columns."""
    times = DT * np.arange(traces.shape[-1])
    offsets = np.abs(truth.sources - np.reshape(truth.receivers, (len(traces), -1)))
    arrivals = np.hypot(times, offsets[..., None] / np.interp(times, *np.transpose(VELOCITY)))
    live = (arrivals <= 1.5 * times) & (arrivals < times[-1])
    moved = np.reshape(
        [np.interp(arrivals[k], times, traces[k]) for k in np.ndindex(offsets.shape)], live.shape
    )
    columns = np.broadcast_to(columns, offsets.shape)
    sums = [[one[columns == k].sum(axis=0) for k in np.unique(columns)] for one in (moved * live, live)]
    return np.array(sums[0]) / np.maximum(sums[1], 1)


def written(truth, name="out.sgy"):
    return read_traces(name)[0].reshape(truth.shots.shape)


def arrays(results):
    stacks = [panel for view in results.stacks for panel in (view.before, view.after)]
    return np.concatenate([one.ravel() for one in (*stacks, *(a for m in results.maps for a in m[1:]))])


@pytest.mark.parametrize("truth", [TOWED, LAND], ids=["towed", "land"])
def test_a_line_is_stacked_by_midpoint(deblend, read_back, truth):
    (view,) = deblend(truth).stacks
    midpoints = (truth.sources + np.reshape(truth.receivers, (len(truth.shots), -1))).real / 2
    bins = (midpoints - midpoints.min()) // 25
    # The last sample, at zero offset, may fall either way.
    assert view.before[:, 1:-1] == pytest.approx(by_hand(truth, truth.combed, bins)[:, 1:-1], abs=1e-4)
    assert view.after[:, 1:-1] == pytest.approx(by_hand(truth, written(truth), bins)[:, 1:-1], abs=1e-4)
    assert view.spacing == pytest.approx(25)
    assert not read_back


def test_nodes_are_stacked_by_receiver_and_mapped_by_component(deblend):
    results, after = deblend(NODES, target=(0.2, 0.6)), written(NODES)
    assert [view.name for view in results.stacks] == ["Stack, pressure", "Stack, vertical"]
    expected = by_hand(NODES, after, np.arange(4)[:, None])
    assert np.vstack([view.after for view in results.stacks]) == pytest.approx(expected, abs=1e-4)
    power = np.array([NODES.combed, after, NODES.combed - after])[:, 2:, :, 50:150] ** 2
    assert results.maps[1].by_shot == pytest.approx(np.sqrt(power.mean(axis=(1, 3))), rel=1e-4)
    assert results.maps[1].by_receiver == pytest.approx(np.sqrt(power.mean(axis=(2, 3))), rel=1e-4)
    row = results.summaries["By component"].rows[1]
    assert row[:3] == ["vertical", 2, 80]
    assert row[3:6] == pytest.approx(np.sqrt(power.mean(axis=(1, 2, 3))), rel=1e-4)


def test_a_selection_counts_only_what_is_written(deblend):
    results = deblend(NODES, reading={"select": ["shot=111-120", "component=vertical"]})
    (found,) = results.maps
    assert np.flatnonzero(np.isfinite(found.by_shot[0])).tolist() == list(range(10, 20))
    assert found.by_receiver[0] == pytest.approx(np.sqrt(np.mean(NODES.combed[2:, 10:20] ** 2, (1, 2))), 1e-4)


def test_threads_dask_and_qc_agree(deblend, read_back):
    alone = arrays(deblend(TOWED))
    assert np.array_equal(arrays(deblend(TOWED, "threads.sgy", threads=3)), alone)
    distributed = pytest.importorskip("distributed")
    where = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **where) as cluster:
        assert np.array_equal(arrays(deblend(TOWED, "dask.sgy", scheduler=cluster.scheduler_address)), alone)
    assert not read_back
    found = qc.report_on_files("qc.html", "in.sgy", "out.sgy", times="times.csv", velocity=VELOCITY)
    assert arrays(found.results) == pytest.approx(alone, abs=1e-5)


@pytest.mark.parametrize("change", ["none", "killed", "sums lost", "velocity"])
def test_a_run_in_pieces_resumes_with_the_same_sums(deblend, read_back, monkeypatch, tmp_path, change):
    sources = 2.0 * np.arange(300)
    truth = Truth.of(sources, 300 + 20j + 50 * np.arange(2), dithered(300, 0.15), n_samples=64)
    whole = deblend(truth, "whole.sgy", memory="900kB")
    assert deblend.outcome.gathers[0].n_pieces > 2
    assert whole.summaries["By component"].rows[0][2] == 600
    add, file, saved = Checkpoint.add, tmp_path / "out.sgy.partial/sums.npz", []

    def failing(checkpoint, outcomes):
        add(checkpoint, outcomes)
        if len(checkpoint.done) > 1 and change == "killed":  # the log is ahead of the sums
            raise KeyboardInterrupt

    def progress(done, total):
        if saved and change != "killed":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "add", lambda *given: saved.append(failing(*given)))
        deblend(truth, memory="900kB", progress=progress, velocity=2000 if change == "velocity" else VELOCITY)
    if change == "sums lost":
        file.unlink()
    resumed = deblend(truth, memory="900kB")
    assert bool(read_back) == (change != "none")
    assert arrays(resumed) == pytest.approx(arrays(whole), abs=1e-5 * bool(read_back))
    assert not file.parent.exists()


@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
@pytest.mark.parametrize("output", ["single.sgy", "cut.sgy"])
def test_a_run_that_a_release_began_gets_stacks_of_all_its_gathers(run, reports, tmp_path, output):
    shutil.copytree(HERE / "0.2" / "stored", tmp_path, dirs_exist_ok=True)
    _, given, *options = UNFINISHED[output][0].split()
    options += ["--velocity", "2000", "--report", "qc.html"]
    assert "from an earlier run" in run("deblend", given, "-o", output, *options)[1]
    assert run("qc", given, output, *options[:-6], *options[-4:])[0] == 0  # without --memory
    resumed, read = (findings.results for findings in reports)
    assert bool(resumed.stacks) == (output == "single.sgy")  # the other has no source positions
    assert arrays(resumed) == pytest.approx(arrays(read), abs=1e-5)


def test_qc_matches_the_outputs_of_nodes_that_were_run_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(node_project, "_COMPONENTS", {"pressure": 11, "vertical": 12})
    monkeypatch.setattr(node_project, "node_survey", partial(node_project.node_survey, n_samples=100))
    paths = [tmp_path / name for name in node_project.FILES[:-1]]
    node_project.write(*paths)
    reading = {"times": "day*.sps", "record_length": 0.4, "time_shift": -18, "check_times": False}
    for k, node in enumerate(paths[-2:]):
        open_survey(node, **reading).deblend(f"out{k}.sgy", method=Smooth(1), threads=1)
    found = open_survey(paths[-2:], **reading).read_output("out*.sgy", 1)
    assert np.array_equal(found, open_survey(paths[-1], **reading).read_output("out1.sgy", 0))
    assert found.any()


@pytest.mark.parametrize("ahead", [False, True])
@pytest.mark.parametrize("towed", [False, True])
def test_velocities_are_scanned(deblend, read_back, monkeypatch, towed, ahead):
    monkeypatch.setattr(running, "_WORTH_SCANNING_AHEAD", 0 if ahead else 10**6)
    receivers = SOURCES - 50 - 75 * np.arange(10)[:, None] if towed else [500 + 50j]
    truth = Truth.of(SOURCES, receivers, dithered(40, 0.6))
    offsets = np.abs(SOURCES - np.reshape(receivers, (len(receivers), -1)))[..., None]
    flat = sum(
        ricker(DT * np.arange(200) - np.hypot(t, offsets / v), 18) for t, v in ((0.3, 2000), (0.55, 2400))
    )
    results = deblend(replace(truth, shots=flat), velocity=None, method="fourier")
    assert np.interp([0.3, 0.55], *np.transpose(results.velocity)) == pytest.approx([2000, 2400], rel=0.05)
    assert bool(read_back) != ahead


def test_a_vessel_that_sails_back_tows_its_cable_the_other_way(tmp_path):
    sources = np.concatenate([SOURCES, SOURCES[::-1] + 300j])
    tow = np.outer(-100 - 50 * np.arange(3), np.repeat([1, -1], 40))
    truth = Truth.of(sources, sources + tow, dithered(80) + np.repeat([0, 100], 40), n_samples=32)
    survey = open_survey(truth.write(tmp_path / "in.sgy"), times=truth.table(tmp_path / "times.csv"))
    spread = summing.Summing.of(survey, None).spread
    offsets = [spread.offsets(r, np.arange(80), survey.shots.points) for r in range(3)]
    assert np.sort(offsets, axis=0) == pytest.approx(np.sort(tow, axis=0))


def test_without_positions_there_are_totals_and_no_stacks(deblend):
    results = deblend(NODES.with_headers(dict.fromkeys((73, 77, 81, 85), 0)))
    assert not results.stacks
    assert len(results.summaries["By component"].rows) == 2


@pytest.mark.parametrize("joint", ["--joint-receivers", "--no-joint-receivers"])
def test_the_user_chooses_what_is_shown(run, reports, tmp_path, joint):
    given = LAND.write(tmp_path / "in.sgy"), LAND.write(tmp_path / "out.sgy", LAND.shots)
    times = LAND.table(tmp_path / "times.csv")
    assert run("qc", *given, "--times", times, joint, "--show", "channel=2,7", "--show", "shot=105")[0] == 0
    assert np.array_equal([look.view.after for look in reports[0].shown().values()], LAND.shots[[1, 6]])
    assert np.array_equal([view.after for view in reports[0].shot_views], [LAND.shots[:, 4]])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--report qc.html --show shot=9", "--show shot=9 matches nothing"),
        ("--report qc.html --show shot=101 --select shot=102-130", "none of the shots in the output"),
        ("--report qc.html --velocity 1.5", "Give velocities in m/s"),
        ("--velocity 1500", "Add --report"),
        ("--job job.toml", "job.toml: velocity is [[0, 1500], [2]]"),
    ],
)
def test_bad_requests_are_refused_before_any_work(run, tmp_path, options, words):
    (tmp_path / "job.toml").write_text("velocity = [[0, 1500], [2]]")
    given = NODES.write(tmp_path / "in.sgy"), "--times", NODES.table(tmp_path / "times.csv")
    status, _, error = run("deblend", *given, "-o", "out.sgy", *options.split())
    assert status != 0
    assert words in error
    assert not list(tmp_path.glob("out*"))


def test_the_page_draws_the_stacks_and_saves_every_table(deblend, reports, tmp_path):
    deblend(NODES)
    verdict = replace(reports[0].verdict, names=["=1+1"] * 4)
    (tmp_path / "qc.html").write_text(render(replace(reports[0], verdict=verdict)), "utf-8")
    with chromium(tmp_path / "profile") as page:
        page.call("Page.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path))
        page.open(tmp_path / "qc.html")
        colours = "new Set(e.getContext('2d').getImageData(0, 0, e.width, e.height).data).size"
        assert [n > 30 for n in page.each("#stacks .view:not([hidden]) .panel canvas", colours)] == [True] * 3
        assert page.each("#maps img", "e.naturalWidth > 500") == [True] * 2
        assert page.each("#stacks code", "e.textContent") == ["--velocity 0.1:3000,0.5:4000"]
        assert len(page.each("a.save", "1")) == len(page.each("table", "1"))
        page.click("[download='gathers.csv']")
        for _ in range(1200):
            if (tmp_path / "gathers.csv").exists():
                break
            time.sleep(0.05)
        assert not page.heard("Runtime.exceptionThrown") + page.heard("Log.entryAdded")
    rows = list(csv.DictReader((tmp_path / "gathers.csv").read_text("utf-8-sig").splitlines()))
    assert [row["Name"] for row in rows] == ["'=1+1"] * 4
    first = verdict.gathers[int(rows[0]["Gather"])]
    assert float(rows[0]["Late SNR (dB)"]) == pytest.approx(first.snr.late, abs=1e-3)
