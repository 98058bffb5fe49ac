"""The one door to ObsPy, which decodes miniSEED's samples and is imported only for that."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, SeisblendWarning

# ObsPy's C library has one error handler for all threads, and Python has one list of warning filters.
_TURN = threading.Lock()


@contextmanager
def _raising_from_callbacks() -> Iterator[None]:
    """ObsPy cannot decode a complaint that quotes damaged bytes; Python would print that, and go on."""
    lost, usual = [], sys.unraisablehook

    def keep(event: Any) -> None:
        if isinstance(event.exc_value, UnicodeDecodeError):
            lost.append(event.exc_value)
        else:
            usual(event)

    sys.unraisablehook = keep
    try:
        yield
    finally:
        sys.unraisablehook = usual
    if lost:
        raise ValueError("a record's header is garbled")


def decoder(path: Path) -> Callable[..., Any]:
    """ObsPy's plugin itself: `obspy.read` searches the installed packages for it at every call."""
    try:
        with _TURN, warnings.catch_warnings(action="ignore"):
            import obspy  # noqa: F401
            from obspy.io.mseed.core import _read_mseed
    except Exception as error:  # an install that does not fit NumPy or setuptools can raise anything
        absent = isinstance(error, ImportError) and error.name == "obspy"
        cause = "" if absent else f", and the one here cannot be imported ({str(error)[:200]})"
        raise InputError(
            f"{path} is miniSEED, which takes ObsPy to read{cause}. Install it with: "
            "pip install 'seisblend[nodes]'"
        ) from None
    return _read_mseed


def decoded(path: Path, records: bytes) -> Array | None:
    """The samples of these records of one channel of `path`; None if they are damaged."""
    read = decoder(path)
    with _TURN, warnings.catch_warnings(record=True, action="always") as caught:
        try:
            with _raising_from_callbacks():
                parts = [trace.data for trace in read(BytesIO(records))]
        except Exception as error:  # ObsPy lets through whatever its parsers raise
            reason = " ".join(f"{type(error).__name__}: {error}".split())[:200]
            raise InputError(
                f"{path} is damaged, or in an encoding that ObsPy cannot read ({reason}). Copy or export it "
                "again, or leave it out."
            ) from None
    for other in caught:  # another thread's, caught by chance
        if issubclass(other.category, SeisblendWarning):
            warnings.warn(other.message, stacklevel=2)
    failed = any("integrity" in str(one.message) for one in caught)
    return (
        None if failed or not parts or any(p.dtype.kind not in "if" for p in parts) else np.concatenate(parts)
    )
