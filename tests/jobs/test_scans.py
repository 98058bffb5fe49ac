"""A resumed run takes the headers from its checkpoint, but only while they are those of the input."""

import os
import shutil
import subprocess
import sys

import pytest

from benchmarks.rig import write_line
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.survey.index import scan


@pytest.fixture
def stopped(tmp_path, run, monkeypatch, request):
    """(line, arguments, blocks scanned since), of a run that was stopped just before its end."""
    line, scanned, scan_block = write_line(tmp_path / "in.sgy", 2, 40, 128), [], scan._scan_block
    arguments = line.arguments(tmp_path / "a.sgy", "--iterations", 1, *getattr(request, "param", ()))
    (tmp_path / "nodes.csv").write_text("channel,x,y\n1,0,50\n2,25,50\n")
    monkeypatch.chdir(tmp_path)

    def full(checkpoint):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "publish", full)
        assert run(*arguments)[0] == 1
    monkeypatch.setattr(scan, "_scan_block", lambda *task: scanned.append(task) or scan_block(*task))
    return line, arguments, scanned


def test_a_resumed_run_does_not_scan_again(stopped, run, tmp_path):
    line, arguments, scanned = stopped
    stored = shutil.copy(Checkpoint(tmp_path / "a.sgy").scans, tmp_path / "kept.zip")
    status, _, errors = run(*arguments)
    assert (status, scanned) == (0, [])
    assert "Resuming" in errors
    assert not (tmp_path / "a.sgy.partial").exists()

    script = f"""
from pathlib import Path
from seisblend.formats.files import open_files
from seisblend.survey.index.scan import Scanner
from seisblend.survey.options import ReadOptions
files = open_files({str(line.path)!r}, ReadOptions())
assert Scanner(None, Path({str(stored)!r})).scan(files, {{"n": "shot"}})["n"][79] == 40
"""
    subprocess.run([sys.executable, "-c", script], check=True)  # nor does another process


@pytest.mark.parametrize("stopped", [("--receiver-table", "nodes.csv")], indirect=True)
def test_nor_does_one_with_a_table_of_receivers(stopped, run):
    _, arguments, scanned = stopped
    assert (run(*arguments)[0], scanned) == (0, [])


@pytest.mark.parametrize("damage", [lambda raw: raw[:-9], lambda raw: raw[:125] + b"?" + raw[126:], None])
def test_damaged_or_missing_scans_are_made_again(stopped, run, tmp_path, damage):
    (_, arguments, scanned), path = stopped, Checkpoint(tmp_path / "a.sgy").scans
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()
    status, _, errors = run(*arguments)
    assert (status, len(scanned)) == (0, 1)
    assert "Resuming" in errors


def test_a_file_that_was_written_to_is_scanned_again_whatever_its_time(stopped, run):
    line, arguments, scanned = stopped
    before = line.path.stat()
    line.path.write_bytes(line.path.read_bytes())
    os.utime(line.path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert (run(*arguments)[0], len(scanned)) == (0, 1)
