import tomllib
from dataclasses import replace

import numpy as np
import pytest

import seisblend
from seisblend.jobs import solving
from tests.survey.surveys import Truth, dithered, write_table


def write(folder, *, alike, n_receivers=8):
    truth = Truth.of(12.5 * np.arange(24), 100 + 12.5 * np.arange(n_receivers), dithered(24, 0.2), 100)
    if not alike:
        traces = np.random.default_rng(0).standard_normal((8, 1, 100), np.float32)
        truth = replace(truth, shots=traces.repeat(24, axis=1))
    table = write_table(folder / "times.csv", shot=truth.numbers, time=truth.times)
    return truth.write(folder / "in.sgy", truth.combed), "--times", table


def joint(output):
    return tomllib.loads(output.with_name(f"{output.name}.run.toml").read_text())["reading"][
        "joint_receivers"
    ]


@pytest.mark.parametrize(
    ("alike", "options", "wanted", "words"),
    [
        (True, [], True, "deblended together"),
        (False, [], False, "did not help"),
        (True, ["--memory", "1MB"], False, "more --memory"),
        (True, ["--no-joint-receivers"], False, ""),
        (False, ["--joint-receivers"], True, ""),
        (True, ["--method", "fk"], False, ""),
    ],
)
def test_the_run_decides_unless_told_and_says_so(run, tmp_path, alike, options, wanted, words):
    output = tmp_path / "out.sgy"
    status, *said = run("deblend", *write(tmp_path, alike=alike), "--iterations", 4, "-o", output, *options)
    assert (status, joint(output)) == (0, wanted)
    assert words in " ".join("".join(said).split())


def test_an_open_survey_still_has_one_receiver_in_a_gather(tmp_path):
    path, _, table = write(tmp_path, alike=True)
    survey = seisblend.open_survey(path, times=table)
    assert len(survey.deblend(tmp_path / "out.sgy").gathers) == 1
    assert (len(survey), survey[3].shape) == (8, (24, 100))


@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
def test_threads_and_interruptions_change_no_byte(tmp_path, monkeypatch):
    monkeypatch.setattr("seisblend.jobs.choices.MOST_JOINT", 8)
    monkeypatch.setattr("seisblend.jobs.plan._SMALLEST_BATCH", 1)
    path, _, table = write(tmp_path, alike=True, n_receivers=32)
    survey = seisblend.open_survey(path, times=table)
    whole = survey.deblend(tmp_path / "whole.sgy", threads=2).output.read_bytes()
    solve = solving.Solver._solve

    def killed_at_the_last(self, task, gather, *rest):
        if gather.index == 3:
            raise MemoryError
        return solve(self, task, gather, *rest)

    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(solving.Solver, "_solve", killed_at_the_last)
        survey.deblend(tmp_path / "cut.sgy", threads=1)
    monkeypatch.setattr("seisblend.methods.trials.Excerpt", None)  # the decision is not made again
    outcome = survey.deblend(tmp_path / "cut.sgy", threads=1)
    assert len(outcome.gathers) == 4 > outcome.resumed > 0
    assert outcome.output.read_bytes() == whole


@pytest.mark.parametrize("towed", [False, True])
@pytest.mark.parametrize("joined", [False, True])
def test_a_gather_hands_its_offsets_to_the_solver(tmp_path, towed, joined):
    sources = 12.5 * np.arange(24)
    receivers = (sources * towed) - (100 + 30j + 25 * np.arange(3))[:, None]
    truth = Truth.of(sources, receivers, dithered(24, 0.2), 100)
    table = write_table(tmp_path / "times.csv", shot=truth.numbers, time=truth.times)
    path = truth.write(tmp_path / "in.sgy", truth.combed)
    gather = seisblend.open_survey(path, times=table, joint_receivers=joined)[0]
    xy = gather.positions()
    places = xy["receiver_xy"] if towed else xy["receiver_xy"][..., None, :]
    found = np.linalg.norm(xy["source_xy"] - places, axis=-1).reshape(-1, 24)
    assert all(np.abs(np.abs(sources - receivers) - row).max(axis=1).min() < 0.02 for row in found)
