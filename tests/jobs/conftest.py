import pytest

import seisblend
from benchmarks.rig import write_line
from seisblend.jobs import deblend_survey
from tests.jobs.support import Smooth


@pytest.fixture(scope="session")
def line(tmp_path_factory):
    return write_line(tmp_path_factory.mktemp("line") / "combed.sgy", 8, 40, 128)


@pytest.fixture(scope="session")
def survey(line):
    return seisblend.open_survey(line.path, times=line.table)


@pytest.fixture(scope="session")
def unbroken(survey, tmp_path_factory):
    """The bytes that `Smooth()` gives."""
    return deblend_survey(
        survey, tmp_path_factory.mktemp("whole") / "a.sgy", method=Smooth()
    ).output.read_bytes()


@pytest.fixture(scope="session")
def tight(survey):
    """A budget that holds whole gathers, but only one to a batch."""
    return 27 * survey.gather_bytes


@pytest.fixture(scope="session")
def long_line(tmp_path_factory):
    return write_line(tmp_path_factory.mktemp("long") / "combed.sgy", 2, 400, 256)


@pytest.fixture(scope="session")
def long_survey(long_line):
    return seisblend.open_survey(long_line.path, times=long_line.table)
