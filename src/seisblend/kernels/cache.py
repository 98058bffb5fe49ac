"""Numba's cache of machine code, made so that no fault of it can fail a run."""

import hashlib
import pickle
import re
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, serialize

from seisblend.errors import warn

_ELSEWHERE = "Set NUMBA_CACHE_DIR to a folder that can be written."
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*|.*)", re.MULTILINE)
_first_fault = threading.Lock()  # taken by the first fault, and never given back


def cache_for(function: Callable[..., Any]) -> Any:
    """Where the machine code of `function` is kept."""
    try:
        return _Cache(function)
    except (RuntimeError, OSError):  # neither the install nor the user's cache folder is writable
        return _NoCache()


class _Cache(caching.FunctionCache):
    """Whatever cannot be loaded is compiled again, and whatever cannot be saved is only used."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba goes by the kernel's own file alone, though the machine code holds what that imports.
        stamp = _digest_with_imports(Path(function.__code__.co_filename))
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception as error:  # unpickling damaged bytes can raise anything
            _say_once(
                f"The kernel cache in {self.cache_path} is damaged ({type(error).__name__}), so the kernels "
                "are compiled again. The results are not affected."
            )
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            _say_once(
                f"The kernel cache in {self.cache_path} cannot be written ({type(error).__name__}), so the "
                f"next run compiles again. {_ELSEWHERE}"
            )


class _SealedFiles(caching.IndexDataCacheFile):
    """Entries with a checksum and their own key.

    Damaged machine code would crash the process. So would another signature's, which two processes
    that compile at once can leave under one name.
    """

    def save(self, key: Any, data: Any) -> None:
        content = serialize.dumps((key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        if (entry := super().load(key)) is None:
            return None
        checksum, content = entry
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("wrong checksum")
        own_key, data = pickle.loads(content)
        return data if own_key == key else None


class _NoCache(caching.NullCache):
    def save_overload(self, signature: Any, compiled: Any) -> None:
        _say_once(f"There is no folder for the kernel cache, so every run compiles again. {_ELSEWHERE}")


@cache
def _digest_with_imports(source: Path) -> str:
    """Of a file and of all that it imports from its folder, at first or second hand."""
    digest, files = hashlib.sha256(), [source]
    for file in files:
        content = file.read_bytes()
        digest.update(content)
        for package, listed in _IMPORT.findall(content.decode(errors="replace")):
            names = re.findall(r"[\w.]+", listed)
            for module in [package, *(f"{package}.{name}" for name in names)] if package else names:
                other = Path(getattr(sys.modules.get(module), "__file__", None) or source)
                if other.is_relative_to(source.parent) and other not in files:
                    files.append(other)
    return digest.hexdigest()


def _say_once(message: str) -> None:
    if _first_fault.acquire(blocking=False):
        warn(message)
