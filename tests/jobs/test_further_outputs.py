"""`--noise` and `--removed`: nothing of the input is lost, however the run goes."""

import errno
from pathlib import Path

import numpy as np
import pytest

import seisblend
from seisblend import InputError
from seisblend.jobs import deblend_survey
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.tasks.blend import blend_files
from tests.jobs.support import Smooth, raising_after
from tests.survey.surveys import Truth, read_traces


def headers(path):
    n_samples = read_traces(path)[0].shape[1]
    return np.fromfile(path, np.uint8, offset=3600).reshape(-1, 240 + 4 * n_samples)[:, :240]


@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
@pytest.mark.parametrize("whole", [True, False])
def test_removed_and_output_add_up_to_the_input(tmp_path, whole):
    truth = Truth.line(whole=whole)
    kind, traces = np.ones((2, 40), int), truth.combed
    kind[1, 7] = 4  # an auxiliary trace, which passes through
    traces[0, 20] *= -1  # no copy of its neighbours, so it is not in the record
    path = truth.with_headers({29: kind}).write(tmp_path / "in.sgy", traces)
    survey = seisblend.open_survey(path, times=truth.table(tmp_path / "t.csv"))
    outcome = survey.deblend(tmp_path / "out.sgy", method=Smooth(), removed=tmp_path / "removed.sgy")
    given, kept, removed = (read_traces(file)[0] for file in (path, outcome.output, outcome.removed))
    assert np.abs(removed).max() > 0.5
    np.testing.assert_allclose(kept + removed, given, atol=2e-3)
    assert (headers(outcome.removed) == headers(outcome.output)).all()


def test_of_a_continuous_record_the_input_is_the_pseudo_deblended_shots(tmp_path):
    truth = Truth.line()
    table, path = truth.table(tmp_path / "t.csv"), tmp_path / "record.sgy"
    blend_files(truth.write(tmp_path / "true.sgy", truth.shots), path, times=table, continuous=True)
    survey = seisblend.open_survey(path, times=table, record_length=0.8)
    outcome = survey.deblend(tmp_path / "out.sgy", method=Smooth(), removed=tmp_path / "removed.sgy")
    both = read_traces(outcome.output)[0] + read_traces(outcome.removed)[0]
    np.testing.assert_allclose(both, truth.combed.reshape(both.shape), atol=1e-5)


def test_a_resumed_run_completes_them_and_cannot_add_one(survey, tight, tmp_path):
    whole = deblend_survey(survey, tmp_path / "whole.sgy", method=Smooth(), removed=tmp_path / "all.sgy")
    output, removed = tmp_path / "a.sgy", tmp_path / "removed.sgy"
    with pytest.raises(MemoryError):
        deblend_survey(survey, output, method=raising_after(5, MemoryError()), memory=tight)
    with pytest.raises(InputError, match=r"--removed was not set and is now a \.sgy file"):
        deblend_survey(survey, output, method=Smooth(), removed=removed)
    with pytest.raises(MemoryError):
        method = raising_after(5, MemoryError())
        deblend_survey(survey, output, method=method, memory=tight, removed=removed, restart=True)
    assert not removed.exists()
    assert deblend_survey(survey, output, method=Smooth(), removed=removed).resumed
    assert removed.read_bytes() == whole.removed.read_bytes()
    assert not Checkpoint(output).folder.exists()


def test_one_goes_to_another_disk_after_a_stop_behind_the_shots(survey, tmp_path, monkeypatch):
    output, removed, rename = tmp_path / "a.sgy", tmp_path / "removed.sgy", Path.replace
    faults = [OSError(errno.EXDEV, "another disk"), KeyboardInterrupt()]

    def moving(path, target):
        if path.name.endswith("-removed"):
            raise faults.pop()
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", moving)
    with pytest.raises(KeyboardInterrupt):
        deblend_survey(survey, output, method=Smooth(), removed=removed)
    assert output.exists() and not removed.exists()
    deblend_survey(survey, output, method=Smooth(), removed=removed)
    both = read_traces(output)[0] + read_traces(removed)[0]
    np.testing.assert_allclose(both, read_traces(survey.paths[0])[0], atol=1e-5)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.sgy", "a.sgy.run.toml", "removed.sgy"]


def test_a_noisy_run_suggests_denoising_and_a_job_file_then_writes_the_noise(run, tmp_path):
    truth = Truth.line(60, n_receivers=1)
    noise = np.zeros_like(truth.record)
    noise[0, 500::1300] = 30
    spikes, table = truth.blending.pseudo_deblend(noise), truth.table(tmp_path / "t.csv")
    told = {}
    for name, traces in (("calm", truth.combed), ("noisy", truth.combed + spikes)):
        path = truth.write(tmp_path / f"{name}.sgy", traces)
        told[name] = run("deblend", path, "--times", table, "-o", tmp_path / f"{name}-out.sgy")[1]
    assert "--denoise" in told["noisy"] and "--denoise" not in told["calm"]

    job = tmp_path / "job.toml"
    job.write_text(
        'inputs = "noisy.sgy"\noutput = "out.sgy"\nnoise = "noise.sgy"\nremoved = "removed.sgy"\n'
        '[parameters]\ndenoise = true\n[reading]\ntimes = "t.csv"\n'
    )
    status, text, errors = run("deblend", "--job", job)
    assert status == 0 and "Left out as noise" in text and "--denoise" not in text, errors
    shots, found, removed = (truth.read(tmp_path / f"{name}.sgy") for name in ("out", "noise", "removed"))
    assert seisblend.quality(truth.shots, shots) > 20 > truth.quality(tmp_path / "noisy-out.sgy")
    assert seisblend.quality(spikes, found) > 25
    reblended = truth.blending.pseudo_deblend(truth.blending.blend(shots))
    np.testing.assert_allclose(reblended + found, truth.combed + spikes, atol=1e-4)
    np.testing.assert_allclose(shots + removed, truth.combed + spikes, atol=1e-4)
    assert (headers(tmp_path / "noise.sgy") == headers(tmp_path / "out.sgy")).all()
    run("deblend", "--job", tmp_path / "out.sgy.run.toml", "-o", tmp_path / "again.sgy")
    assert (tmp_path / "again.sgy").read_bytes() == (tmp_path / "out.sgy").read_bytes()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--removed", "a.sgy"), "Give --removed another name"),
        (("--removed", "b.sgy", "--report", "b.sgy"), "Give --report another name"),
        (("--noise", "b.sgy"), "Add --denoise"),
        (("--denoise", "--noise", "b.sgy", "--removed", "b.sgy"), "Give --removed another name"),
        (("--denoise", "--method", "ssa"), "has no parameter 'denoise'"),
        (("--removed", "there.sgy"), "--overwrite"),
        (("--removed", "no/b.sgy"), "does not exist"),
    ],
)
def test_a_bad_request_is_refused_before_the_run(line, run, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    Path("there.sgy").write_text("kept")
    status, _, errors = run(*line.arguments(Path("a.sgy"), *options))
    assert status and message in " ".join(errors.split())
    assert [path.name for path in tmp_path.iterdir()] == ["there.sgy"]


@pytest.mark.parametrize("bias", [0, 0.02])
def test_a_run_says_when_it_leaves_out_a_bias(run, tmp_path, bias):
    truth = Truth.line(150, n_receivers=1)
    ambient = np.random.default_rng(0).normal(bias, 1e-4, truth.record.shape)
    path = truth.write(tmp_path / "in.sgy", truth.blending.pseudo_deblend(truth.record + ambient))
    status, text, errors = run(
        "deblend", path, "--times", truth.table(tmp_path / "t.csv"), "-o", tmp_path / "o.sgy"
    )
    assert status == 0, errors
    assert ("bias or slow drift was left out of the shots in 1 of 1 gather" in text) == bool(bias)
