import tomllib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import seisblend
from seisblend.jobs import solving
from seisblend.survey.geometry.grid import place_shots
from tests.survey.surveys import EAST_NORTH, Truth, dithered, patch, read_traces, write_table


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


def solved(folder, truth, **options):
    """The SNR of a run, and its record."""
    table = truth.table(folder / "times.csv")
    survey = seisblend.open_survey(truth.write(folder / "in.sgy"), times=table, **options.pop("reading", {}))
    outcome = survey.deblend(folder / "out.sgy", overwrite=True, threads=1, **options)
    shots = read_traces(outcome.output)[0].reshape(truth.shots.shape)
    return seisblend.quality(truth.shots, shots), tomllib.loads(outcome.record.read_text())


def test_the_chosen_window_is_recorded_and_repeats_the_run(run, tmp_path):
    assert run("deblend", *write(tmp_path, alike=True), "-o", tmp_path / "a.sgy")[0] == 0
    record = tmp_path / "a.sgy.run.toml"
    assert len(tomllib.loads(record.read_text())["parameters"]["joint_window"]) == 2
    assert run("deblend", "--job", record, "-o", tmp_path / "b.sgy")[0] == 0
    np.testing.assert_array_equal(*(read_traces(tmp_path / name)[0] for name in ("a.sgy", "b.sgy")))


def test_receivers_are_joined_in_pieces_when_a_whole_group_is_too_large(tmp_path, monkeypatch):
    monkeypatch.setattr("seisblend.survey.gathers.grouping._JOINT_BYTES", 1)
    truth = Truth.of(6.25 * np.arange(200), 500 + 12.5 * np.arange(8), dithered(200, 0.2), 100)
    (whole, _), (cut, record) = (solved(tmp_path, truth, memory=memory) for memory in (None, "8MB"))
    assert (record["reading"]["joint_receivers"], record["result"]["gathers"]) == (True, 1)
    assert whole != cut > whole - 3


@settings(max_examples=5)
@given(st.integers(0, 2), st.integers(0, 29), st.booleans())
def test_the_maps_origin_changes_nothing(tmp_path_factory, receiver, shot, on_a_shot):
    folder, truth = tmp_path_factory.mktemp("origin"), Truth.line(30, n_receivers=3)
    origin = EAST_NORTH + (truth.sources[shot] if on_a_shot else truth.receivers[receiver])
    local = replace(truth, sources=truth.sources - origin, receivers=truth.receivers - origin)
    assert solved(folder, local)[0] == pytest.approx(solved(folder, truth)[0], abs=0.1)
    survey = seisblend.open_survey(local.write(folder / "in.sgy"), times=folder / "times.csv")
    assert all("receiver_xy" in gather.positions() for gather in survey)


def test_blank_receiver_positions_are_still_none(tmp_path):
    truth = Truth.line(30, n_receivers=4)
    truth = replace(truth, receivers=np.where([0, 1, 0, 0], -EAST_NORTH, truth.receivers))
    survey = seisblend.open_survey(truth.write(tmp_path / "in.sgy"), times=truth.table(tmp_path / "t.csv"))
    assert sorted("receiver_xy" in gather.positions() for gather in survey) == [False, True, True, True]


def bent(kind, seed, n=90, step=12.5):
    rng, along = np.random.default_rng(seed), np.arange(n)
    turn = {
        "winding": rng.uniform(0.2, 0.9) * np.cos(along / rng.uniform(5, 20) + rng.uniform(0, 6)),
        "corner": rng.uniform(0.5, 2) * (along > rng.integers(n // 4, 3 * n // 4)),
        "doubling back": np.pi
        * np.clip((along - rng.integers(n // 3, 2 * n // 3)) / rng.uniform(6, 16), 0, 1),
    }[kind]
    return np.cumsum(step * np.exp(1j * (turn + rng.uniform(0, 6))))


@settings(max_examples=60)
@given(st.sampled_from(["winding", "corner"]), st.integers(0, 9999))
def test_a_bent_line_is_one_line_in_the_order_of_its_shots(kind, seed):
    grid, cells = place_shots(np.arange(90), bent(kind, seed), dithered(90))
    assert grid.times_shape[0] < 100 and len(grid.times_shape) == 1
    assert abs(np.sign(np.diff(cells)).sum()) == 89


@pytest.mark.parametrize("seed", [0, 5])
@pytest.mark.parametrize("kind", ["winding", "corner", "doubling back"])
def test_a_bend_costs_no_more_than_when_the_line_is_named(tmp_path_factory, kind, seed):
    folder, sources = tmp_path_factory.mktemp("bend"), bent(kind, seed)
    truth = Truth.of(sources, [sources[40] + 30], dithered(90))
    assert solved(folder, truth)[0] > solved(folder, truth, reading={"geometry": "line"})[0] - 1


@pytest.mark.parametrize("on_a_grid", [True, False])
def test_a_trial_says_whether_a_narrow_grid_is_one_and_the_record_has_its_answer(tmp_path, on_a_grid):
    truth = Truth.of(patch(7, 16, spacing=(12.5, 20))[0], [100 + 15j], dithered(112))
    if not on_a_grid:  # the positions mislead: these shots are alike only along their track
        truth = replace(truth, shots=Truth.of(12.5 * np.arange(112), [700], truth.times).shots)
    found, record = solved(tmp_path, truth)
    assert record["reading"].get("geometry") == (None if on_a_grid else "line")
    assert found > solved(tmp_path, truth, reading={"geometry": "line" if on_a_grid else "grid"})[0] + 1
