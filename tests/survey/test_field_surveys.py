"""Surveys as they come from the field, end to end through the command, against the same data as arrays."""

import json
from dataclasses import replace

import numpy as np
import pytest

import seisblend
from benchmarks.cases import FLOORS
from tests.survey.surveys import DT, Truth, dithered, patch, read_traces, write_table, write_traces


@pytest.fixture
def deblend(run, tmp_path):
    """deblend(*arguments) runs the command and returns its output's path."""

    def call(*arguments, name="out.sgy"):
        status, _, errors = run("deblend", *arguments, "-o", tmp_path / name, "--threads", 1)
        assert status == 0, errors
        return tmp_path / name

    return call


@pytest.fixture
def info(run):
    return lambda *arguments: json.loads(run("info", *arguments, "--json")[1])


def test_triple_source_streamer_line(tmp_path, deblend, info):
    shot = np.delete(np.arange(96), [17, 40, 41])
    vessel = 6.25 * shot
    sources = vessel + 50j * (shot % 3 - 1)
    truth = Truth.of(sources, vessel - np.array([[150], [162.5]]), dithered(96)[shot])
    truth = replace(truth, numbers=shot + 1)
    given = (truth.write(tmp_path / "in.sgy"), "--times", truth.table(tmp_path / "times.csv"))

    facts = info(*given)
    assert (facts["receivers"]["layout"], facts["receivers"]["count"]) == ("streamer", 2)
    assert (facts["shots"]["sources"], facts["shots"]["grid"], facts["shots"]["spacing"]) == (
        3,
        [32],
        [18.75],
    )
    tidy = truth.tidy_quality((shot % 3, shot // 3), source_axis=True)
    assert truth.quality(deblend(*given)) > max(tidy - 1, 12)


def test_rotated_jittered_node_patch_with_holes(tmp_path, deblend, info):
    points, row, column = patch(10, 16, (30, 20), azimuth=57, jitter=0.2)
    kept = (np.random.default_rng(1).random(len(row)) > 0.1) & (row + column > 2) & (column - row < 13)
    truth = Truth.of(points[kept], [points.mean() + 30], dithered(kept.sum(), 0.25), n_samples=128)
    given = (truth.write(tmp_path / "in.sgy"), "--times", truth.table(tmp_path / "times.csv"))

    shots = info(*given)["shots"]
    assert (shots["sources"], shots["grid"], shots["sharing_a_cell"]) == (1, [10, 16], 0)
    assert shots["spacing"] == pytest.approx([30, 20], rel=0.02)
    assert shots["azimuth"] % 180 == pytest.approx(57, abs=1)
    assert truth.quality(deblend(*given)) > max(truth.tidy_quality((row[kept], column[kept])) - 1, 10)


def test_two_vessels_on_different_lines(tmp_path, deblend, info):
    place, vessel = np.concatenate([np.arange(40), np.arange(34)]), np.repeat([0, 1], [40, 34])
    sources = np.where(vessel, 450 + 300j + 12.5 * place * np.exp(3.4j), 12.5 * place)
    times = np.concatenate([dithered(40, 0.8), dithered(34, 0.92, seed=1)])
    order = np.argsort(times)
    truth = Truth.of(sources[order], [250 + 120j], times[order])
    given = (truth.write(tmp_path / "in.sgy"), "--times", truth.table(tmp_path / "times.csv"))

    assert sorted(info(*given)["shots"]["per_source"]) == [34, 40]
    tidy = truth.tidy_quality((vessel[order], place[order]), source_axis=True)
    assert truth.quality(deblend(*given)) > max(tidy - 1, 12)


def test_continuous_records_with_a_gap(tmp_path, deblend):
    truth = Truth.line(60)
    record, live = truth.write_continuous(tmp_path / "in.sgy", seconds=1, lost=[9])
    table = truth.table(tmp_path / "times.csv", x=truth.sources.real, y=truth.sources.imag)
    blending = seisblend.Blending(truth.times, 200, DT, start=0, n_record=len(live))
    tidy = seisblend.quality(truth.shots, seisblend.deblend(record, blending, live=live).shots)

    output = deblend(tmp_path / "in.sgy", "--times", table, "--record-length", 0.8, "--rebuild-missing")
    assert truth.quality(output) > max(tidy - 1, 12)


def test_trace_order_and_the_split_into_files_change_nothing(tmp_path, deblend):
    truth = Truth.line(n_receivers=3)
    table = truth.table(tmp_path / "times.csv")
    expected = truth.read(deblend(truth.write(tmp_path / "in.sgy"), "--times", table))
    order = np.random.default_rng(0).permutation(120)
    parts = [
        truth.write(tmp_path / "a.sgy", order=order[:50]),
        truth.write(tmp_path / "b.sgy", order=order[50:], endian="little"),
    ]

    output = deblend(*parts, "--times", table, name="shuffled.sgy")
    np.testing.assert_array_equal(truth.read(output), expected)
    np.testing.assert_array_equal(read_traces(output, 9)[1], truth.headers()[9][order])


def test_a_longer_record_gives_late_energy_back_to_its_shot(tmp_path, deblend):
    truth = Truth.line(n_receivers=1)
    given = (
        truth.write(tmp_path / "in.sgy", truth.combed[..., :110]),
        "--times",
        truth.table(tmp_path / "t.csv"),
    )

    short = truth.read(deblend(*given, name="short.sgy"))
    long = truth.read(deblend(*given, "--record-length", 0.8))
    assert long.shape == truth.shots.shape
    assert seisblend.quality(truth.shots[..., 110:], long[..., 110:]) > 5
    early = truth.shots[..., :110]
    assert seisblend.quality(early, long[..., :110]) > seisblend.quality(early, short) + 3


@pytest.mark.parametrize("name", ["viking-x2", "gulf-x2"])
def test_public_cases_through_files(name, case, tmp_path, run, deblend):
    shots, times, dt = (given := case(name)).shots, given.times, given.dt
    numbers = 1 + np.arange(len(times))
    truth = write_traces(tmp_path / "true.sgy", shots, {9: numbers, 13: 1}, dt)

    def quality(times, *, listed=True):
        table = write_table(tmp_path / "times.csv", shot=numbers, time=times)
        assert run("blend", truth, "--times", table, "-o", tmp_path / "in.sgy", "--overwrite")[0] == 0
        output = deblend(tmp_path / "in.sgy", "--overwrite", *(("--times", table) if listed else ()))
        return float(run("quality", truth, output)[1].split()[2])

    on_samples = quality(times)
    assert on_samples >= FLOORS[name]
    assert quality(times + np.random.default_rng(0).uniform(0, dt, len(times))) > on_samples - 0.5
    if name == "viking-x2":
        assert quality(times, listed=False) > on_samples - 0.2
