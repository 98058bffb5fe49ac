import platform
import subprocess
import sys

import pytest

from seisblend import InputError
from seisblend.allocation import format_size
from seisblend.jobs.budget import default_budget, parse_size


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("1GB", 10**9),
        ("1.5 gb", 15 * 10**8),
        ("4GiB", 2**32),
        ("500M", 5 * 10**8),
        (".5T", 5 * 10**11),
        (10**6, 10**6),
    ],
)
def test_sizes_as_people_write_them(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize(
    "text", ["", "lots", "-1GB", "0", "4", "1,5GB", "nanGB", "2 GB RAM", "9" * 400, True]
)
def test_other_sizes_are_refused(text):
    with pytest.raises(InputError, match="such as 500MB"):
        parse_size(text)


def test_sizes_are_shown_to_three_digits():
    assert [format_size(n) for n in (12, 999_700, 1_234e6, 1e13)] == ["12 bytes", "1 MB", "1.23 GB", "10 TB"]


def test_without_cgroups_the_machine_decides(tmp_path):
    assert default_budget(tmp_path) >= default_budget() > 10**8


_FRAGMENTS = """
import re
from seisblend.jobs.budget import return_free_memory
private = lambda: int(re.search(r"RssAnon:\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1024
blocks = [b"x" * 100_000 for _ in range(1000)][::10]
before = private()
return_free_memory()
print(before - private())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc keeps such memory")
def test_memory_freed_between_live_blocks_goes_back_to_the_system():
    assert int(subprocess.check_output([sys.executable, "-c", _FRAGMENTS])) > 60e6


def test_a_system_that_cannot_be_asked_is_taken_to_have_8_gb(tmp_path, monkeypatch):
    monkeypatch.delattr("os.sysconf")
    assert default_budget(tmp_path) == 4 * 10**9
