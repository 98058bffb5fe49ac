import pytest

from tests.delivery.projects import QUICK, Nodes


@pytest.fixture
def nodes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Nodes(tmp_path)


@pytest.fixture
def deblend(run):
    """A quick run that must succeed; gives all that it said."""

    def call(*arguments):
        status, said, errors = run("deblend", *arguments, *QUICK)
        assert status == 0, errors
        return said + errors

    return call


@pytest.fixture
def refused(run, tmp_path, monkeypatch):
    """A run that must be refused before any gather is solved, and leave nothing; gives the message."""

    def call(*arguments):
        before = set(tmp_path.rglob("*"))
        with monkeypatch.context() as patch:
            patch.setattr("seisblend.jobs.runner.Runner.run", lambda *_: pytest.fail("Work was begun."))
            status, _, errors = run("deblend", *arguments, *QUICK)
        assert status == 1, errors
        assert set(tmp_path.rglob("*")) == before
        return errors.splitlines()[-1]

    return call
