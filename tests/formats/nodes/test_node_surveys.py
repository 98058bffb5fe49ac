"""From a folder of node files to shots."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import seisblend
from seisblend import InputError, SeisblendWarning
from seisblend.formats.nodes.miniseed import MiniSeed
from seisblend.jobs import deblend_survey
from tests.formats.nodes.node_files import DT, START, obspy, write_fairfield, write_miniseed, write_smartsolo
from tests.jobs.support import Smooth, raising_after
from tests.survey.surveys import EAST_NORTH, Truth, read_traces, write_table

LENGTH, FILE, GAP = 0.8, 1250, slice(2000, 2500)  # seconds in a shot; samples in a file, and those lost


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    """One survey with a gap, as SEG-Y and as miniSEED in several files for each of three nodes."""
    folder, truth = tmp_path_factory.mktemp("nodes"), Truth.line(n_receivers=3, whole=False)
    record, _ = truth.write_continuous(folder / "record.sgy", start=(2024, 61, 86340), lost=[4])
    for k, own in enumerate(record):
        for first in range(0, len(own), FILE):
            spans = [(first, min(first + FILE, GAP.start)), (max(first, GAP.stop), first + FILE)]
            pieces = [(f"XX.N{9 + k}..DPZ", a * DT, own[a:b]) for a, b in spans if a < b]
            write_miniseed(folder / "data" / f"N{9 + k}" / f"{first}.mseed", pieces)
    sources, points = truth.sources + EAST_NORTH, truth.receivers + EAST_NORTH
    times = write_table(
        folder / "times.csv", shot=truth.numbers, time=START + truth.times, x=sources.real, y=sources.imag
    )
    table = write_table(folder / "receivers.csv", station=["N9", "N10", "N11"], x=points.real, y=points.imag)
    options = {"times": times, "record_length": LENGTH, "joint_receivers": False}
    return SimpleNamespace(
        truth=truth, folder=folder, record=record, table=table, points=points, options=options
    )


def test_miniseed_gives_what_segy_gives_and_its_job_moves_with_its_folder(nodes, tmp_path, run):
    here = shutil.copytree(nodes.folder, tmp_path / "here")
    common = [
        "--times",
        here / "times.csv",
        "--record-length",
        LENGTH,
        "--threads",
        1,
        "--no-joint-receivers",
    ]
    assert run("deblend", here / "record.sgy", *common, "-o", here / "segy.sgy")[0] == 0
    table = ["--receiver-table", here / "receivers.csv"]
    assert run("deblend", here / "data", *common, *table, "-o", here / "mseed.sgy")[0] == 0
    qualities = [nodes.truth.quality(here / name) for name in ("segy.sgy", "mseed.sgy")]
    assert qualities[0] > 8
    assert qualities[1] == pytest.approx(qualities[0], abs=0.1)
    places = (9, 13, 37, 71, 73, 77, 81, 85, 157, 159, 161, 163, 165)
    np.testing.assert_array_equal(
        *(read_traces(here / name, *places)[1:] for name in ("segy.sgy", "mseed.sgy"))
    )
    there = here.rename(tmp_path / "there")
    assert run("deblend", "--job", there / "mseed.sgy.run.toml", "-o", there / "again.sgy")[0] == 0
    assert (there / "again.sgy").read_bytes() == (there / "mseed.sgy").read_bytes()
    status, _, errors = run(
        "deblend", "--job", there / "mseed.sgy.run.toml", "-o", there / "receivers.csv", "--overwrite"
    )
    assert status and "is an input too" in " ".join(errors.split())


def test_a_run_resumes_unless_a_receiver_has_moved(nodes, tmp_path):
    table = shutil.copy(nodes.table, tmp_path / "receivers.csv")

    def survey():
        return seisblend.open_survey(nodes.folder / "data", receiver_table=table, **nodes.options)

    whole = deblend_survey(survey(), tmp_path / "whole.sgy", method=Smooth()).output.read_bytes()
    tight, output = {"memory": 27 * survey().gather_bytes, "threads": 1}, tmp_path / "a.sgy"
    with pytest.raises(MemoryError):
        deblend_survey(survey(), output, method=raising_after(2, MemoryError()), **tight)
    table.write_text(nodes.table.read_text().replace("431200", "431201"))
    with pytest.raises(InputError, match=r"receivers\.csv has changed"):
        deblend_survey(survey(), output, method=Smooth(), **tight)
    shutil.copy(nodes.table, table)
    assert deblend_survey(survey(), output, method=Smooth(), **tight).resumed
    assert output.read_bytes() == whole


def test_dask_workers_give_the_local_output(nodes, tmp_path):
    distributed = pytest.importorskip("distributed")
    survey = seisblend.open_survey(nodes.folder / "data", receiver_table=nodes.table, **nodes.options)
    local = deblend_survey(survey, tmp_path / "local.sgy", method=Smooth()).output.read_bytes()
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **options) as cluster:
        outcome = deblend_survey(
            survey, tmp_path / "a.sgy", method=Smooth(), scheduler=cluster.scheduler_address
        )
    assert outcome.output.read_bytes() == local


def test_a_piece_reads_only_its_own_stretch(nodes, monkeypatch):
    survey = seisblend.open_survey(nodes.folder / "data", receiver_table=nodes.table, **nodes.options)
    read, original = [], MiniSeed.stretches
    monkeypatch.setattr(
        MiniSeed, "stretches", lambda file, *span: read.append(file.path) or original(file, *span)
    )
    assert survey.piece(1, np.arange(4)).read()[0].record.any()
    assert read == [nodes.folder / "data" / "N10" / "0.mseed"]


def test_without_positions_the_table_is_asked_for(nodes):
    with pytest.warns(SeisblendWarning, match=r"station XX\.N9.*--receiver-table"):
        assert len(seisblend.open_survey(nodes.folder / "data", **nodes.options)) == 3


def test_a_gap_of_under_a_second_that_ends_on_the_second_is_kept(nodes, tmp_path):
    own = nodes.record[0]
    path = write_miniseed(
        tmp_path / "a.mseed", [("XX.N9..DPZ", 0, own[:1900]), ("XX.N9..DPZ", 8, own[2000:])]
    )
    gather = seisblend.open_survey(path, receiver_table=nodes.table, **nodes.options)[0]
    first = int(nodes.truth.times[0] / DT)
    assert np.flatnonzero(~gather.live[5:-5]).tolist() == list(range(1895 - first, 1995 - first))
    np.testing.assert_array_equal(gather.record[2100:3000], own[first:][2100:3000])


@pytest.mark.parametrize("kind", ["Fairfield", "SmartSolo"])
def test_segd_gives_each_components_record_at_its_position(nodes, tmp_path, kind):
    for k, point in enumerate(nodes.points):
        own, xy = nodes.record[k].reshape(-1, 500), (point.real, point.imag)
        if kind == "Fairfield" and obspy():
            write_fairfield(tmp_path / f"{k}.fcnt", np.multiply.outer([1, 2], own), k, xy)
        else:
            for size, letter in enumerate("ZN", 1):
                write_smartsolo(tmp_path / f"{k}.{letter}.segd", size * own, k, xy)
    survey, first = seisblend.open_survey(tmp_path, **nodes.options), int(nodes.truth.times[0] / DT)
    assert survey.receivers.component.tolist() == [12] * 3 + [14] * 3
    np.testing.assert_allclose(
        survey.receivers.x + 1j * survey.receivers.y, np.tile(nodes.points, 2), rtol=1e-9
    )
    for k, gather in enumerate(survey):
        np.testing.assert_allclose(
            gather.record[5:4000], (1 + k // 3) * nodes.record[k % 3, first:][5:4000], atol=1e-6
        )
