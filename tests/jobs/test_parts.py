import os

import numpy as np
import pytest
import segyio

from seisblend import SeisblendError
from seisblend.formats.writer import TraceWriter
from seisblend.jobs.parts import Part


@pytest.mark.parametrize("lost", [0, 1, 8 + 4 * 5 + 240 + 24])
def test_a_part_is_joined_whole_or_refused(tmp_path, lost):
    samples, headers = np.arange(15.0).reshape(3, 5), np.zeros((3, 240), np.uint8)
    headers[:, 11] = 7, 8, 9
    output, part = TraceWriter.new(tmp_path / "a.sgy", 3, 5, 0.004), Part.new(tmp_path)
    output.create()
    for rows in np.array([2, 0]), np.array([1]):
        part.write(rows, samples[rows], headers[rows])
    size = part.size
    os.truncate(part.path, size - lost)
    if lost:
        with pytest.raises(SeisblendError, match="shorter here than on the worker"):
            part.join(size, output)
        return
    part.join(size, output)
    with segyio.open(output.path, ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], samples)
        assert file.attributes(segyio.TraceField.FieldRecord)[:].tolist() == [7, 8, 9]
    assert list(tmp_path.iterdir()) == [output.path]
