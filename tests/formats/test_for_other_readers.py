"""What other programs make of an output's counts and positions."""

import warnings

import numpy as np
import pytest
import segyio

from seisblend.formats.header_edits import in_unit_of, put_points
from seisblend.formats.positions import Units
from seisblend.formats.protocol import Contents
from seisblend.formats.traces import open_traces
from seisblend.formats.writer import trace_writer, write_segy


@pytest.mark.parametrize(
    ("stated", "gather", "written"), [(1, 32767, 32767), (1, 33000, 0), (1, 70000, 0), (40000, None, 0)]
)
def test_a_large_ensemble_opens_in_segyio_and_obspy(tmp_path, stated, gather, written):
    write_segy(tmp_path / "in.sgy", np.ones((2, 8)), 0.004)
    content = bytearray((tmp_path / "in.sgy").read_bytes())
    content[3212:3216] = 2 * stated.to_bytes(2)
    (tmp_path / "in.sgy").write_bytes(content)
    source = open_traces(tmp_path / "in.sgy")
    writer = trace_writer(tmp_path / "out.sgy", Contents(source, 2, 8, "shots", "", gather_traces=gather))
    writer.create()
    writer.write(0, *source.read_both())
    with segyio.open(writer.path, ignore_geometry=True) as file:
        assert file.bin[segyio.BinField.Traces] == written
    with warnings.catch_warnings(action="ignore"):
        assert len(pytest.importorskip("obspy").read(writer.path)) == 2


def test_the_cdp_stays_where_it_is_under_a_new_scalar_or_unit(tmp_path):
    fields = {"receiver_x": 430600, "receiver_y": 480000, "coordinate_scalar": 1}
    fields |= {"cdp_x": [430300, 0, 1_700_000_000], "cdp_y": [480000, 0, 17]}  # the last is no position
    write_segy(tmp_path / "in.sgy", np.ones((3, 8)), 0.004, fields)
    file, point = open_traces(tmp_path / "in.sgy"), np.full(3, 430000.25 + 480000j)
    finer = file.read_headers()
    put_points(finer, file, Units(), point, point + 600, finer=True)
    from_feet = in_unit_of(file.read_headers(), file, Units(0.3048, 0.3048, length=0.3048), Units())
    for headers, size in ((finer, 100), (from_feet, 30.48)):
        assert file.values(headers, "coordinate_scalar").tolist() == [-100] * 3
        assert file.values(headers, "cdp_x").tolist() == [round(430300 * size), 0, 1_700_000_000]
        assert file.values(headers, "cdp_y").tolist() == [round(480000 * size), 0, 17]
