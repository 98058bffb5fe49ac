"""What the report finds, for every kind of survey and for outputs that other programs made."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.rig import batches_done, dask_cluster, write_line
from seisblend import SeisblendWarning, deblend, open_survey, quality
from seisblend.errors import recorded_warnings, warn
from seisblend.methods import Fourier
from seisblend.qc.scores import GatherNotes, worst_first
from seisblend.stacks.collecting import results_of_files
from seisblend.survey import report
from seisblend.survey.judging import judge_output, judge_run
from seisblend.survey.report import collect_findings
from seisblend.survey.report_pairs import Pair
from seisblend.synthetic import marine_survey
from tests.survey.surveys import Truth, dithered, patch


def noisy(truth):
    noise = np.random.default_rng(0).standard_normal(truth.shots.shape, np.float32)
    return replace(truth, shots=truth.shots + 0.05 * truth.shots.std() * noise)


def examine(survey, output):
    deblended = survey.open_output(output)
    verdict = judge_output(survey, deblended)
    return collect_findings(
        survey, deblended, verdict, None, results_of_files(survey, deblended, verdict, None)
    )


LINE = noisy(Truth.line(n_receivers=3))


@pytest.fixture(scope="module")
def clean():
    return deblend(LINE.record, LINE.blending).shots


@pytest.fixture
def findings(tmp_path):
    """findings(traces) of an output that segyio wrote."""

    def collect(traces, truth=LINE, order=slice(None), combed=None, **options):
        inputs = truth.write(tmp_path / "in.sgy", combed)
        survey = open_survey(inputs, times=truth.table(tmp_path / "times.csv"), **options)
        return examine(survey, truth.write(tmp_path / "out.sgy", traces, order))

    return collect


def test_a_good_output_in_any_order_raises_no_doubt(findings, clean):
    found = findings(clean, order=np.random.default_rng(0).permutation(120))
    assert found.verdict.scores.overall == pytest.approx(quality(LINE.shots, clean), abs=3)
    assert found.verdict.doubts == []
    assert found.verdict.gathers[0].residual < 1e-5
    assert np.array_equal(found.examined[1].view.after, clean[1])
    assert found.examined[1].view.spacing == pytest.approx(12.5)
    assert found.results.shot_rms[1] == pytest.approx(np.sqrt(np.mean(clean**2, axis=(0, 2))), rel=1e-4)
    view = found.shot_views[1]
    assert view.name == "shot 121"
    assert np.array_equal(view.before, LINE.combed[:, 20])
    assert np.array_equal(view.after, clean[:, 20])


def test_an_output_that_only_reblends_is_exposed(findings):
    found = findings(LINE.blending.adjoint(LINE.record * LINE.blending.weights()))
    assert found.verdict.gathers[0].residual < 1e-5
    assert not found.verdict.good
    assert found.examined[0].leakage > 0.3


@pytest.mark.parametrize("fault", ["not deblended", "shared equally", "zero", "reversed"])
def test_one_bad_gather_in_many_is_ranked_first_and_examined(findings, clean, fault):
    many = replace(LINE, shots=np.tile(LINE.shots, (4, 1, 1)), receivers=200 + 25j * np.arange(12))
    traces, shared = np.tile(clean, (4, 1, 1)), LINE.blending.adjoint(LINE.record * LINE.blending.weights())
    faults = {"not deblended": LINE.combed[1], "shared equally": shared[1], "zero": 0, "reversed": -clean[1]}
    traces[7] = faults[fault]
    found = findings(traces, many)
    assert worst_first(found.verdict.gathers)[0].index == 7
    assert [gather.index for gather in found.verdict.gathers if gather.snr.late < 8] == [7]
    assert 7 in [look.index for look in found.examined]
    assert found.verdict.names[7] in found.verdict.doubts[0]
    assert found.verdict.scores.median > 15


@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
def test_dead_traces_and_receivers_are_not_held_against_the_output(findings, clean):
    combed, traces = LINE.combed, clean.copy()
    for cube in (combed, traces):
        cube[0, 10] = cube[2] = 0
    found = findings(traces, combed=combed)
    assert found.verdict.doubts == [f"The input holds no data: {found.verdict.names[2]}."]
    assert found.verdict.gathers[0].residual < 1e-5


def test_a_shorter_output_is_judged_on_the_samples_it_has(findings, clean):
    assert findings(clean[..., :150]).verdict.scores.overall == pytest.approx(
        quality(LINE.shots[..., :150], clean[..., :150]), abs=2
    )


def test_nan_in_the_output_is_reported(findings, clean):
    with pytest.warns(SeisblendWarning, match="NaN"):
        found = findings(np.where(np.arange(200) == 7, np.nan, clean))
    assert "out.sgy has NaN" in found.verdict.messages[0]
    assert math.isfinite(found.verdict.scores.overall)


def test_joint_receivers(findings):
    traces = deblend(LINE.record, LINE.blending, joint_receivers=True).shots
    found = findings(traces, joint_receivers=True)
    assert len(found.verdict.gathers) == 1
    assert found.verdict.scores.overall == pytest.approx(quality(LINE.shots, traces), abs=4)


def test_continuous_records(tmp_path, clean):
    LINE.write_continuous(tmp_path / "in.sgy")
    survey = open_survey(
        tmp_path / "in.sgy", times=LINE.table(tmp_path / "times.csv"), record_length=0.8, record_start=0.0
    )
    found = examine(survey, survey.deblend(tmp_path / "out.sgy").output)
    assert found.verdict.scores.overall == pytest.approx(quality(LINE.shots, clean), abs=3)
    assert len(found.shot_views) == 3


def test_a_grid_of_shots_is_shown_by_an_inline_a_crossline_and_a_time_slice(findings):
    truth = Truth.of(patch(6, 14)[0], [100 + 60j], dithered(84, 0.2), n_samples=100)
    found = findings(truth.shots, truth)
    view = found.examined[0].view
    assert np.array_equal(view.after, truth.shots[0, view.numbers - 101])
    assert (view.note, view.spacing) == ("14 of 84 traces", pytest.approx(25))
    assert found.shot_views == []
    across, cut = found.examined[0].across, found.examined[0].time_slice
    assert np.array_equal(across.after, truth.shots[0, across.numbers - 101])
    assert len(across.after) == 6 and len(set(across.numbers) & set(view.numbers)) == 1
    assert sorted(cut.after.ravel()) == sorted(truth.shots[0, :, round(cut.time / 0.004)])
    assert (cut.after.shape, cut.spacing[1]) == ((6, 14), pytest.approx(25))


def test_noise_that_was_taken_out_is_shown_and_not_held_against_the_output(findings, clean):
    spikes = np.zeros_like(LINE.record)
    spikes[:, 300::900] = 20 * np.abs(LINE.record).max()
    found = findings(clean, combed=LINE.blending.adjoint(LINE.record + spikes))
    assert found.examined[0].view.noise == pytest.approx(
        LINE.blending.adjoint(spikes[0]), abs=1e-4 * float(spikes.max())
    )
    assert found.verdict.gathers[0].residual > 0.5
    assert found.verdict.warnings == []


def test_gathers_of_an_earlier_version_are_read_back_for_the_verdict(tmp_path, clean):
    survey = open_survey(LINE.write(tmp_path / "in.sgy"), times=LINE.table(tmp_path / "times.csv"))
    output = LINE.write(tmp_path / "out.sgy", clean)
    released = [
        GatherNotes(k, {"input_rms": 1.0, "output_rms": 1.0, "incoherence": 0.0}, 0.0) for k in range(3)
    ]
    assert judge_run(survey, output, released, Fourier()).scores == examine(survey, output).verdict.scores


def test_a_block_of_a_large_gather_stands_for_it(tmp_path):
    line = marine_survey(n_receivers=1, n_shots=300, n_samples=150, spacing=5, noise=0.1)
    truth = Truth(
        line.shots, line.firing_times(), line.source_xy[:, 0] + 0j, np.array([50j]), np.arange(1, 301)
    )
    survey = open_survey(truth.write(tmp_path / "in.sgy"), times=truth.table(tmp_path / "times.csv"))
    traces = deblend(truth.record, truth.blending).shots
    pair = Pair(
        survey, survey.open_output(truth.write(tmp_path / "out.sgy", traces)), 0, most_samples=100 * 150
    )
    assert pair.after.size <= 100 * 150
    shots = pair.gather.shots
    assert pair.notes().snr.overall == pytest.approx(quality(truth.shots[0, shots], traces[0, shots]), abs=3)


def test_after_a_run_only_a_bounded_sample_is_read(tmp_path, monkeypatch):
    truth, read = (
        Truth.of(12.5 * np.arange(12), 25j * np.arange(300), dithered(12, 0.06), n_samples=32),
        set(),
    )
    monkeypatch.setattr(report, "Pair", lambda *given: read.add(given[2]) or Pair(*given))
    survey = open_survey(truth.write(tmp_path / "in.sgy"), times=truth.table(tmp_path / "times.csv"))
    scores = {"input_rms": 1.0, "output_rms": 1.0, "upper_bound": 0.0, "signal": 0.0}
    gathers = [
        GatherNotes(0, None, 1.0, failure="no luck"),
        *(GatherNotes(k, scores, 0.0) for k in range(1, 300)),
    ]
    output = truth.write(tmp_path / "out.sgy", truth.shots)
    found = collect_findings(
        survey, survey.open_output(output), judge_run(survey, output, gathers, Fourier())
    )
    assert len(read) < 60
    assert len(found.examined) <= 9
    assert found.verdict.doubts[-1] == f"Deblending failed: {survey.gather_name(0)}."


def test_recorded_warnings_are_kept_once_and_still_shown():
    with pytest.warns(UserWarning) as shown, recorded_warnings() as messages:
        warn("ours")
        warn("ours")
        warnings.warn("another library's", stacklevel=1)
    assert messages == ["ours"]
    assert len(shown) == 3


def test_a_run_that_is_resumed_on_dask_reports_as_an_unbroken_one(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    found = []
    monkeypatch.setattr("seisblend.qc.page.render", lambda findings: found.append(findings) or "")
    line = write_line(tmp_path / "in.sgy", 8, 40, 128)
    survey, memory = open_survey(line.path, times=line.table), 27 * 4 * 40 * 128
    survey.deblend(tmp_path / "whole.sgy", report=tmp_path / "whole.html", memory=memory)

    def interrupt(done, total):
        if batches_done(tmp_path / "out.sgy") > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        survey.deblend(tmp_path / "out.sgy", memory=memory, threads=1, progress=interrupt)
    with dask_cluster(tmp_path) as cluster:
        cluster.add_workers(1)
        options = {"report": tmp_path / "out.html", "memory": memory, "scheduler": cluster.address}
        assert 0 < survey.deblend(tmp_path / "out.sgy", **options).resumed < 8
    assert found[1].verdict.gathers == found[0].verdict.gathers
    assert found[1].verdict.scores.overall == found[0].verdict.scores.overall
