import importlib
import sys
import threading
import warnings

import numba
import pytest

from seisblend.errors import SeisblendWarning
from seisblend.kernels import cache
from seisblend.kernels.jit import kernel


def successor(x):
    return x + 1


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache, "_first_fault", threading.Lock())
    return tmp_path


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 4] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda path: path.write_bytes(b"")),
        ("*.nbi", lambda path: path.write_bytes(path.read_bytes()[:40])),
        ("*.nbc", lambda path: path.write_bytes(b"junk")),
        ("*.nbc", flip_a_bit),
    ],
)
def test_a_damaged_cache_is_told_once_and_mended(folder, pattern, damage):
    kernel(successor)(1)
    damage(next(folder.rglob(pattern)))
    with pytest.warns(SeisblendWarning, match="kernel cache .* is damaged") as said:
        assert kernel(successor)(1) == 2
    assert len(said) == 1
    again = kernel(successor)
    assert again(1) == 2 and again.stats.cache_hits


def test_a_cache_that_can_be_neither_read_nor_written_is_told_once(folder):
    kernel(successor)(1)
    index = next(folder.rglob("*.nbi"))
    index.unlink()
    index.mkdir()
    with pytest.warns(SeisblendWarning, match="kernel cache") as said:
        assert kernel(successor)(1) == 2
    assert len(said) == 1


def test_code_of_another_signature_is_not_run(folder):
    first = kernel(successor)
    first(1), first(1.5)
    one, other = sorted(folder.rglob("*.nbc"))
    other.write_bytes(one.read_bytes())
    with warnings.catch_warnings(action="error"):
        assert kernel(successor)(1.5) == 2.5


def test_kernels_compile_where_no_cache_can_be_written(folder, monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    with pytest.warns(SeisblendWarning, match="NUMBA_CACHE_DIR"):
        assert kernel(successor)(1) == 2


@pytest.mark.parametrize(
    ("imports", "call"),
    [
        ("from piece import factor", "factor"),
        ("import piece", "piece.factor"),
        ("from piece import (\nfactor)", "factor"),
    ],
)
def test_a_change_in_what_a_kernel_imports_compiles_it_again(folder, monkeypatch, imports, call):
    head = "from seisblend.kernels.jit import inline, kernel\n"
    (folder / "user.py").write_text(f"{head}{imports}\n@kernel\ndef scale(x):\n    return x * {call}()\n")
    (folder / "piece.py").write_text(
        f"{head}from sizes import SIZE\n@inline\ndef factor():\n    return SIZE\n"
    )
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for size, hits in ((1, 0), (1, 1), (2, 0)):
        (folder / "sizes.py").write_text(f"SIZE = {size}\n")
        importlib.invalidate_caches()
        cache._digest_with_imports.cache_clear()
        scale = importlib.import_module("user").scale
        assert (scale(1), len(scale.stats.cache_hits)) == (size, hits)
        for name in ("user", "piece", "sizes"):
            del sys.modules[name]
