import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import seisblend
from seisblend.jobs.jobfile import Job
from seisblend.qc.style import SEISMIC
from seisblend.tasks.faults import Faults
from seisblend.tasks.trial import running
from seisblend.tasks.trial.settings import settings_of
from tests.delivery.projects import spread
from tests.survey.surveys import read_traces

LINE = ("raw/L1.sgy", "--times", "logs/L1.csv", "--threads", 1, "--lead-in", 0, "--no-check-times")
MARKUP = "<img src=x onerror=document.title=7>"


@pytest.fixture
def results(monkeypatch):
    """What the page would be made of."""
    kept = []
    monkeypatch.setattr(
        "seisblend.tasks.trial.page.render", lambda _, part, tried, d: kept.extend(tried) or ""
    )
    return kept


def labels(*terms, **base):
    faults = Faults()
    settings = settings_of(Job(**base), terms, faults)
    faults.refuse("It")
    return {setting.label: setting.job for setting in settings}


@pytest.fixture(scope="module")
def cable(tmp_path_factory):
    """Twelve channels, which the whole run joins of its own accord and which four alone could not be."""
    folder, truth = tmp_path_factory.mktemp("cable"), spread(1, 12, 32)
    data, times = truth.write(folder / "in.sgy"), truth.table(folder / "t.csv")
    method = seisblend.methods.Fourier(iterations=6)
    outcome = seisblend.open_survey(data, times=times).deblend(folder / "whole.sgy", method=method, threads=1)
    assert tomllib.loads(outcome.record.read_text())["reading"]["joint_receivers"]
    arguments = (data, "--times", times, "--iterations", 6, "--threads", 1)
    return arguments, read_traces(outcome.output)[0].reshape(truth.shots.shape)


@pytest.mark.parametrize(
    ("part", "kept"),
    [("--receivers 4:8", np.s_[4:8]), ("--select channel=2,11 --select shot=103-109", np.s_[[1, 10], 2:9])],
)
def test_a_part_has_the_choices_and_the_neighbours_of_the_whole(cable, run, tmp_path, part, kept):
    arguments, whole = cable
    assert run("deblend", *arguments, *part.split(), "-o", tmp_path / "part.sgy")[0] == 0
    np.testing.assert_array_equal(
        read_traces(tmp_path / "part.sgy")[0], whole[kept].reshape(-1, whole.shape[-1])
    )


def test_a_trial_shows_what_its_job_files_then_write(cable, run, folder, results):
    arguments, whole = cable
    part = ("--receivers", "4:8", "--select", "channel=6")
    assert run("trial", *arguments, *part, "--vary", "joint-receivers=none,no", "-o", "t.html")[0] == 0
    assert sorted(path.name for path in folder.iterdir()) == ["logs", "raw", "t-1.toml", "t-2.toml", "t.html"]
    joined, single = (tried.looks[0].view.after for tried in results)
    np.testing.assert_array_equal(joined, whole[5])
    assert not np.array_equal(single, joined)
    for tried, shown in zip(results, (joined, single), strict=True):
        assert not {"receivers", "select"} & tomllib.loads(tried.job_file.read_text())["reading"].keys()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("seisblend.jobs.run._report", lambda *_: "")
            assert run("deblend", "--job", tried.job_file)[0] == 0
        traces = read_traces(tried.job_file.with_suffix(".sgy"))[0].reshape(whole.shape)
        np.testing.assert_array_equal(traces[5], shown)
    # All twelve were solved for the first, and one for the second.
    assert results[0].whole_seconds >= results[0].seconds and results[1].whole_seconds > results[1].seconds


@pytest.mark.parametrize(("joint", "factor"), [(True, 1), (False, 6)])
def test_the_time_is_scaled_by_what_was_solved(cable, tmp_path, joint, factor):
    data, _, times = cable[0][:3]
    survey = seisblend.open_survey(data, times=times, receivers="3:5", joint_receivers=joint, lead_in=0)
    outcome = survey.deblend(tmp_path / "a.sgy", method=seisblend.methods.Fourier(iterations=1), threads=1)
    assert running._times_larger(survey, outcome) == factor


@pytest.mark.parametrize("truth", ["true.npy", "part.npy", "true.sgy"])
def test_true_scores_are_those_of_the_chosen_traces(folder, line, run, results, truth):
    np.save("true.npy", line.truth.transpose(1, 0, 2))  # in the order of the input's traces
    np.save("part.npy", line.truth[1:, 4:20].transpose(1, 0, 2))
    content = np.fromfile(line.path, np.uint8)
    samples = line.truth.transpose(1, 0, 2).astype(">f4", order="C").view(np.uint8)
    content[3600:].reshape(24, 3, -1)[..., 240:] = samples
    content.tofile("true.sgy")
    part = ("--receivers", "1:3", "--select", "shot=5-20", "--iterations", 4)
    status, said, errors = run("trial", *LINE, *part, "--truth", truth, "-o", "t.html")
    assert status == 0, errors
    true, found = line.truth[1:, 4:20], np.array([look.view.after for look in results[0].looks.values()])
    found = found[:, found.any(axis=(0, 2))]  # the shots that only overlap the chosen ones are blank
    assert results[0].true == pytest.approx(seisblend.scores(true, found), abs=1e-3)
    assert f"True SNR: {results[0].true.overall:.1f} dB overall" in said
    levels = results[0].true_levels
    end = round(levels.times[3] / line.blending.dt)
    assert levels.error[:3].sum() == pytest.approx(np.sum((true - found)[..., :end] ** 2), rel=1e-3)


def test_a_setting_that_fails_does_not_stop_the_others(folder, run, results, monkeypatch):
    Path("own_for_trial.py").write_text(
        "def broken(gather, progress): 1 / 0\ndef fine(gather, progress): return gather"
    )
    monkeypatch.syspath_prepend(folder)
    varied = ("--vary", "method=own_for_trial:broken,own_for_trial:fine", "--iterations", 2)
    status, said, errors = run("trial", *LINE, "--receivers", 1, *varied, "-o", "t.html")
    assert status == 3 and "ZeroDivisionError" in said and "1 of 2 settings failed" in errors
    assert [path.name for path in folder.glob("*.toml")] == ["t-2.toml"]
    assert "name it yourself with --method" in run("deblend", "--job", "t-2.toml")[2]


def test_vary_takes_options_and_parameters():
    jobs = labels("--record-length=2,none", "spacing=[25,12.5]", "denoise=yes", reading={"record_length": 4})
    assert [job.reading for job in jobs.values()] == [{"record_length": 2}, {}]
    assert all((job.spacing, job.parameters) == ([25, 12.5], {"denoise": True}) for job in jobs.values())
    jobs = labels("method=fourier,ssa", "rank=2", "rank=3", parameters={"effort": "fast"})
    assert {label: job.parameters for label, job in jobs.items()} == {
        "method=fourier": {"effort": "fast"},
        "method=ssa, rank=2": {"rank": 2},
        "method=ssa, rank=3": {"rank": 3},
    }
    assert [job.reading["shot_bytes"] for job in labels("shot-bytes=9,17").values()] == ["9", "17"]


def test_all_faults_are_listed_at_once(refused):
    Path("t-2.toml").touch()
    terms = {
        "efort=fast": "Did you mean effort?",
        "output=a.sgy": "no option that bears on the result",
        "effort=fast,slow": "effort is 'slow'",
        "receivers=1,2": "Give it with --receivers",
        "window": "give a name and its values",
        "window=[1,2": "--vary window=[1,2: give a name",
        "times=gone.csv": "gone.csv does not exist",
    }
    errors = refused(
        "trial", *LINE, *(f"--vary={term}" for term in terms), "--truth", "no.sgy", "-o", "t.html"
    )
    for words in [*terms.values(), "--truth: no.sgy does not exist", "t-2.toml exists"]:
        assert words in errors
    many = ("--vary", "iterations=1,2,3,4,5", "--vary", "effort=fast,default,best")
    assert re.search(
        "over 12 settings.*Name it .html", refused("trial", *LINE, *many, "-o", "t.sgy"), re.DOTALL
    )


def test_the_page_in_a_browser(folder, line, run, tab):
    np.save("true.npy", line.truth.transpose(1, 0, 2))
    Path("logs/L1.csv").rename(f"logs/{MARKUP}.csv")
    varied = ("--vary", "iterations=1,8", "--vary", f"times=logs/{MARKUP}.csv", "--truth", "true.npy")
    assert run("trial", *LINE, "--receivers", 1, *varied, "-o", "t.html")[0] == 0
    tab.open(folder / "t.html")
    assert not tab.heard("Runtime.exceptionThrown") and not tab.heard("Log.entryAdded")
    assert all(
        event["request"]["url"][:5] in ("data:", "file:") for event in tab.heard("Network.requestWillBeSent")
    )
    assert tab.each("img", "e.naturalWidth > 500 && e.alt") == ["Estimated SNR by time", "True SNR by time"]
    assert (
        tab.each("#settings td:nth-child(2)", "e.textContent")[1] == f"iterations=8, times=logs/{MARKUP}.csv"
    )

    def visible():
        boxes = tab.each(
            "#outputs .panel", "[e.querySelector('h3').textContent[0], e.offsetLeft, e.offsetWidth]"
        )
        return {title: place for title, *place in boxes if place[1]}

    assert list(visible()) == ["1", "2", "I", "T"]
    tab.press("1")
    first = visible()
    tab.click("#outputs button:nth-child(3)")
    assert list(first) == ["1"] and visible() == {"2": first["1"]}

    def amplitudes(section):
        """Of each panel, read back through the colour scale."""
        pixels = """Array.from(e.getContext('2d').getImageData(0, 0, e.width, e.height).data.filter(
            (_, k) => (k >> 2) % (e.width / 24) == 0))"""
        colours = np.reshape(tab.each(f"#{section} .panel canvas", pixels), (-1, 24 * 96, 1, 4))
        return np.abs(colours - SEISMIC(np.arange(255), bytes=True)).sum(axis=3).argmin(axis=2) / 127 - 1

    one, two, before, truth = outputs = amplitudes("outputs")
    unclipped = np.abs(outputs).max(axis=0) < 0.5
    for section, panel, expected in [
        ("differences", 0, two - one),
        ("removed", 1, before - two),
        ("errors", 0, one - truth),
    ]:
        assert np.abs(expected[unclipped]).max() > 0.2
        np.testing.assert_allclose(amplitudes(section)[panel][unclipped], expected[unclipped], atol=0.06)
