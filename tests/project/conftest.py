import shutil
from pathlib import Path

import pytest

from benchmarks.rig import write_line
from tests.qc.browser import chromium


@pytest.fixture(scope="session")
def line(tmp_path_factory):
    return write_line(tmp_path_factory.mktemp("line") / "line.sgy", 3, 24, 96)


@pytest.fixture
def folder(tmp_path, monkeypatch, line):
    """The working folder, with three lines in raw/ and their times in logs/."""
    monkeypatch.chdir(tmp_path)
    for place, source in (("raw", line.path), ("logs", line.table)):
        Path(place).mkdir()
        for name in ("L1", "L2", "L10"):
            shutil.copy(source, f"{place}/{name}{source.suffix}")
    return tmp_path


@pytest.fixture
def refused(run, folder, monkeypatch):
    """A command that must be refused before any survey is opened, and leave nothing; gives the message."""

    def call(*arguments):
        before = set(folder.rglob("*"))
        with monkeypatch.context() as patch:
            patch.setattr("seisblend.survey.opening.index_traces", lambda *_: pytest.fail("Work was begun."))
            status, _, errors = run(*arguments)
        assert status == 1, errors
        assert set(folder.rglob("*")) == before
        return errors

    return call


@pytest.fixture(scope="package")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as page:
        yield page
