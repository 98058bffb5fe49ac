import contextlib
import random
import warnings

import numpy as np
import pytest

import seisblend
from seisblend import InputError, SeisblendWarning
from seisblend.formats.receivers.matching import with_positions
from seisblend.formats.receivers.table import read_receiver_table
from tests.formats.nodes.node_files import opened, write_miniseed, write_smartsolo
from tests.formats.test_fuzz import ROUNDS, WORDS, damaged
from tests.survey.surveys import EAST_NORTH, Truth, deblend_plainly, read_traces, write_table

pytestmark = pytest.mark.filterwarnings("error::seisblend.errors.SeisblendWarning")

POINTS = np.array([431000.5 + 6712000.2j, 431025.5 + 6712001.7j])
SAMPLES = np.random.default_rng(0).standard_normal((3, 251)).astype(np.float32)


def sps(name, head=""):
    rows = [
        f"R{name(11 + k):<25}".ljust(46) + f"{p.real:9.1f}{p.imag:10.1f}{-150:6.1f}"
        for k, p in enumerate(POINTS)
    ]
    return head + "\n".join(row.ljust(80) for row in rows)


TABLES = {
    "plain": "station,x,y\n11,431000.5,6712000.2\n12,431025.5,6712001.7\n",
    "bare": "12 431025.5 6712001.7\n11 431000.5 6712000.2",
    "saved": "As laid\r\n\r\nNorthing (m);Receiver Point;Easting (m);Note\r\n6712000,2;011;431000,5;ok\r\n"
    "6.712.001,7;12,0;431.025,5;\r\n",
    "spaces": "# Line Point  X [m]  Y [m]\n7 11 431000.5 6712000.2\n8 11 1 1\n7 12 431025.5 6712001.7",
    "serial": "Node SN\tUTM_E\tUTM_N\n453000012\t431025.5\t6712001.7\n453000011\t431000.5\t6712000.2",
    "feet": "stn,x_ft,y_ft\n11,1414043.635,22020998.031\n12,1414125.656,22021002.953",
    "units row": "name,x,y\n,km,km\n11,431.0005,6712.0002\n12,431.0255,6712.0017",
    "SPS 2.1": sps(lambda point: f"{7:10.2f}{point:10.2f}  1G1", "H00 SPS format version num.     SPS 2.1\n"),
    "SPS 0": sps(lambda point: f"{'RL_007':<16}{point:8}1"),
}


@pytest.fixture
def nodes(tmp_path):
    return [write_smartsolo(tmp_path / f"{point}.segd", SAMPLES, point) for point in (11, 12)]


def placed(paths, text, encoding="utf-8"):
    """Each file's position by the table."""
    table = paths[0].with_name("receivers.txt")
    table.write_bytes(text.encode(encoding))
    files = opened(paths)
    files = with_positions(files, read_receiver_table(table), None, np.arange(files.n_traces))
    found = files.fields(files.starts[:-1], {"x": "receiver_x", "y": "receiver_y"})
    return found["x"] + 1j * found["y"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", TABLES)
def test_tables_as_they_are_saved(nodes, form, encoding):
    np.testing.assert_allclose(placed(nodes, TABLES[form], encoding), POINTS, rtol=0, atol=0.005)


def test_a_workbook(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    for row in (["Nodes"], ["Station", "Easting", "Northing", "Depth"], [11, 431000.5, 6712000.2, 150]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    table = read_receiver_table(tmp_path / "a.xlsx")
    assert (table.names["point"], table.points.tolist(), table.elevations.tolist()) == (
        ["11"],
        [POINTS[0]],
        [-150],
    )


def test_miniseed_stations_match_by_name_in_any_case_or_with_their_network(tmp_path):
    paths = [write_miniseed(tmp_path / name, [(f"XX.{name}..DPZ", 0, SAMPLES[0])]) for name in ("NA", "NB")]
    np.testing.assert_allclose(placed(paths, "station,x,y\nna,1,2\nXX.NB,3,4"), [1 + 2j, 3 + 4j])
    np.testing.assert_allclose(
        placed(paths, "station,lon,lat\nNA,1,2\nNB,3,4"), [3600 + 7200j, 10800 + 14400j]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,x,y\n11,1,2", r"no position for station 7\.12"),
        ("station,x,y\n11,1,2\n12,,", r"no position for station 7\.12"),
        ("station,x,y\n1,1,2\n2,1,3", "only for 1, 2"),
        ("line,station,x,y\n8,11,1,2\n8,12,1,3", r"no position for station 7\.11"),
        ("station,x,y\n11,1,2\n12,1,3\n11,5,5", "line 4.*listed twice.*line 2"),
        ("station,x,y\n11,1,2\n12,?4,3", "line 3.*4"),
        ("station,x,y\n11,1,5,2,5\n12,1,3", "line 2 has 5 cells"),
        ("station,x,y\n11,1,2\n12,1,3e9", "line 3.*not on Earth"),
        ("station,x,y", "no rows"),
        ("shot,time\n1,2", "Head them station, x and y"),
        ("", "empty"),
    ],
)
def test_bad_tables(nodes, text, message):
    with pytest.raises(InputError, match=message):
        placed(nodes, text)


def test_the_table_outranks_a_files_own_position_aloud(tmp_path):
    paths = [write_smartsolo(tmp_path / f"{k}.segd", SAMPLES, k, xy=(100, k)) for k in (11, 12)]
    with pytest.warns(SeisblendWarning) as said:
        np.testing.assert_allclose(placed(paths, "station,x,y\n11,130,11"), [130 + 11j, 100 + 12j])
    assert ["the one in the data is used" in str(said[0].message), "30.0 m" in str(said[1].message)] == [
        True
    ] * 2


def test_nodes_on_two_maps_need_the_table(tmp_path, run):
    paths = [write_smartsolo(tmp_path / f"{k}.segd", SAMPLES, k, xy) for k, xy in ((11, None), (12, (1, 3)))]
    assert "--receiver-table" in run("info", *paths)[2]
    np.testing.assert_allclose(placed(paths, "station,x,y\n11,1,2\n12,1,3"), [1 + 2j, 1 + 3j])


def test_segy_takes_its_positions_by_channel(tmp_path):
    truth = Truth.line(n_receivers=3)
    blank = truth.with_headers({81: 0, 85: 0}).write(tmp_path / "blank.sgy")
    points = truth.receivers + EAST_NORTH
    table = write_table(
        tmp_path / "receivers.csv", channel=[3, 2, 1], x=points.real[::-1], y=points.imag[::-1]
    )
    times, output = truth.table(tmp_path / "times.csv"), tmp_path / "clean.sgy"
    deblend_plainly(blank, output, seisblend.methods.Fourier(iterations=1), times=times, receiver_table=table)
    headers = truth.headers()
    *found, offsets = read_traces(output, 71, 73, 81, 85, 37)[1:]
    np.testing.assert_array_equal(found, [headers[byte] for byte in (71, 73, 81, 85)])
    np.testing.assert_allclose(offsets, np.abs(truth.receivers[:, None] - truth.sources).ravel(), atol=0.51)


def test_damaged_tables_give_a_result_or_a_clear_error(nodes, tmp_path):
    rng, files, path, n_read = random.Random(0), opened(nodes), tmp_path / "receivers.txt", 0
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", SeisblendWarning)
    for _ in range(ROUNDS // 2):
        path.write_bytes(
            damaged(rng.choice(list(TABLES.values())).encode(), rng, [w.encode() for w in WORDS])
        )
        with contextlib.suppress(InputError):
            with_positions(files, read_receiver_table(path), None, np.arange(files.n_traces)).read_header(0)
            n_read += 1
    assert 0 < n_read < ROUNDS // 2
