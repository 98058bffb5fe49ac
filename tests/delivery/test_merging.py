"""Positions from navigation files go into traces that have none, or replace theirs."""

from pathlib import Path

import numpy as np
import pytest

from tests.delivery.projects import read_checked, spread, text_of
from tests.survey.surveys import EAST_NORTH, Truth, write_table

NO_POSITIONS = dict.fromkeys((73, 77, 81, 85), 0)


def p190(truth):
    """Its cables count from port."""
    lines = ["H0100 SURVEY AREA"]
    for k, (number, time, place) in enumerate(
        zip(truth.numbers, truth.times, truth.sources + EAST_NORTH, strict=True)
    ):
        lines.append(
            f"S{'L7':12}   11 {number:6}{'':21}{place.real:9.1f}{place.imag:9.1f}"
            f"{150:6.1f}150{60000 + int(time):06}"
        )
        for cable, groups in enumerate(truth.receivers[:, k].reshape(3, -1)[::-1] + EAST_NORTH, 1):
            cells = [
                f"{n:4}{point.real:9.1f}{point.imag:9.1f}{8.5:4.1f}" for n, point in enumerate(groups, 1)
            ]
            lines += [f"R{''.join(cells[first : first + 3]):78}{cable}" for first in (0, 3)]
    Path("line.p190").write_text("\n".join(lines))
    return "line.p190"


def p111(truth):
    lines = []
    for k, (number, place) in enumerate(zip(truth.numbers, truth.sources + EAST_NORTH, strict=True)):
        start = f"0,L7,,{number},,,2024:150:06:00:{truth.times[k]:06.3f}"
        lines.append(f"S1,{start},2,G1,1,,{place.real},{place.imag},,,,")
        for cable, groups in enumerate(truth.receivers[:, k].reshape(3, -1)[::-1] + EAST_NORTH, 1):
            lines += [
                f"R1,{start},{cable + 2},S{cable},1,{n},{p.real},{p.imag},8.5,,,"
                for n, p in enumerate(groups, 1)
            ]
    Path("line.p111").write_text("\n".join(lines))
    return "line.p111"


def positions(path):
    _, scalar, *stored, offset = read_checked(path, 71, 73, 77, 81, 85, 37)
    x, y, east, north = np.array(stored) / -scalar
    return x + 1j * y - EAST_NORTH, east + 1j * north - EAST_NORTH, offset


@pytest.mark.parametrize("write", [p190, p111])
@pytest.mark.parametrize("headers", ["none", "wrong"])
def test_sources_and_towed_receivers(tmp_path, monkeypatch, deblend, write, headers):
    monkeypatch.chdir(tmp_path)
    truth = spread()
    given = ["in.sgy", "--times", truth.table(Path("t.csv")), "--navigation", write(truth)]
    if headers == "none":  # and channels that run on, from port
        channels = np.arange(1, 13).reshape(3, 4)[::-1].reshape(12, 1)
        truth.with_headers(NO_POSITIONS | {13: channels}).write(Path("in.sgy"))
    else:
        stated = truth.headers()
        truth.with_headers({byte: stated[byte].reshape(12, 16) + 900 for byte in (73, 85)}).write(
            Path("in.sgy")
        )
        deblend(*given, "-o", "kept.sgy")
        assert (positions("kept.sgy")[0] == np.tile(truth.sources, 12) + 9).all()
        given.append("--override-positions")
    deblend(*given, "-o", "out.sgy")
    sources, receivers, offsets = positions("out.sgy")
    np.testing.assert_allclose(sources, np.tile(truth.sources, 12), atol=0.01)
    np.testing.assert_allclose(receivers, truth.receivers.ravel(), atol=0.01)
    np.testing.assert_allclose(offsets, np.abs(truth.receivers - truth.sources).ravel(), atol=0.51)
    if write is p190:
        assert [set(values) for values in read_checked("out.sgy", 41, 69)[1:]] == [{-85}, {-10}]
    assert "73-76 source x" in text_of("out.sgy")


def test_a_table_and_a_receiver_table_place_a_land_line(tmp_path, monkeypatch, deblend):
    monkeypatch.chdir(tmp_path)
    truth = Truth.line(12).with_headers(NO_POSITIONS | {115: 200, 117: 4000})
    shots, nodes = truth.sources + EAST_NORTH, truth.receivers + EAST_NORTH
    truth.table(Path("t.csv"), x=shots.real, y=shots.imag)
    write_table(Path("r.csv"), channel=[1, 2], x=nodes.real, y=nodes.imag)
    deblend(truth.write(Path("in.sgy")), "--times", "t.csv", "--receiver-table", "r.csv", "-o", "out.sgy")
    sources, receivers, offsets = positions("out.sgy")
    assert (sources == np.tile(truth.sources, 2)).all()
    assert (receivers == np.repeat(truth.receivers, 12)).all()
    assert (offsets == np.round(np.abs(sources - receivers))).all()


def test_positions_that_are_not_there_are_refused(tmp_path, monkeypatch, refused):
    monkeypatch.chdir(tmp_path)
    truth = spread()
    given = (truth.write(Path("in.sgy")), "--times", truth.table(Path("t.csv")), "-o", "out.sgy")
    assert "needs positions" in refused(*given, "--override-positions")
    assert "shots 115 and 116 of t.csv exactly once" in refused(
        *given, "--navigation", p190(spread(n_shots=14))
    )
