"""A new format is a reader, a writer and a line in the registry."""

from dataclasses import dataclass

import numpy as np
import pytest
import segyio

import seisblend
from seisblend.formats import registry
from seisblend.formats.protocol import FileReader, FileWriter, Format
from seisblend.synthetic import marine_survey
from tests.survey.surveys import Truth

ROW = np.dtype([("header", "u1", 240), ("samples", ">f4", 200)])


@dataclass(frozen=True, kw_only=True, eq=False)
class Rows(FileReader):
    def read(self, indices, *, start=0, stop=None):
        return np.fromfile(self.path, ROW)["samples"][indices, start:stop].astype(np.float32)

    def read_headers(self, indices):
        return np.fromfile(self.path, ROW)["header"][indices]


@dataclass(frozen=True)
class RowWriter(FileWriter):
    n_traces: int

    @property
    def size(self):
        return self.n_traces * ROW.itemsize

    def create(self):
        self.path.write_bytes(bytes(self.size))

    def write(self, indices, samples, headers):
        rows = np.memmap(self.path, ROW)
        rows["header"][indices], rows["samples"][indices] = headers, samples
        rows.flush()


def test_a_new_format_goes_in_and_out(tmp_path, monkeypatch):
    truth = Truth.line()
    segy, table = truth.write(tmp_path / "in.sgy"), truth.table(tmp_path / "t.csv")
    (tmp_path / "in.rows").write_bytes(segy.read_bytes()[3600:])

    def reader(path, hints, table):
        n_traces = path.stat().st_size // ROW.itemsize
        return Rows(path=path, kind="Rows", sample_format="ieee", n_traces=n_traces, n_samples=200, dt=0.004)

    rows = Format(
        (".rows",),
        lambda path: path.suffix == ".rows",
        reader,
        lambda path, held: RowWriter(path, held.n_traces),
    )
    monkeypatch.setattr(registry, "FORMATS", [rows, *registry.FORMATS])
    for suffix in ("sgy", "rows"):
        survey = seisblend.open_survey(tmp_path / f"in.{suffix}", times=table)
        survey.deblend(tmp_path / f"out.{suffix}", method=seisblend.methods.Fourier(iterations=3))
    assert survey.summary().facts["files"][0]["format"] == "Rows"
    assert (tmp_path / "out.rows").read_bytes() == (tmp_path / "out.sgy").read_bytes()[3600:]


@pytest.mark.parametrize("continuous", [False, True])
def test_an_arrays_headers_take_the_byte_order_of_the_output(tmp_path, continuous):
    made = marine_survey(n_receivers=2, n_shots=8, n_samples=48)
    np.savez(tmp_path / "true.npz", shots=made.shots, times=made.firing_times(1.5), dt=made.dt)
    seisblend.survey.blend_files(tmp_path / "true.npz", tmp_path / "a.su", continuous=continuous)
    with segyio.su.open(tmp_path / "a.su", ignore_geometry=True, endian="little") as file:
        assert set(file.attributes(13)[:]) == {1, 2}
        assert file.attributes(9)[0] == 1
