import shutil

import pytest

from tests.release.record import HERE, RELEASES


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    """The working folder, with a copy of the files that the release wrote."""
    folder = shutil.copytree(HERE / release / "stored", tmp_path / "stored")
    monkeypatch.chdir(folder)
    return folder
