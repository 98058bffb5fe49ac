"""The one door to ObsPy, which is imported only when a file needs it."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

from seisblend.errors import InputError, SeisblendWarning

# ObsPy's C library has one error handler for all threads, and Python has one list of warning filters.
_TURN = threading.Lock()
_NAMES = {"MSEED": "miniSEED", "RG16": "a Fairfield receiver gather", "SEG2": "SEG-2"}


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


def read_stream(path: Path, content: bytes | BinaryIO, form: str, **options: Any) -> tuple[Any, list[str]]:
    """The traces in `content`, which is all or part of `path`, and what ObsPy warned of.

    ObsPy never gets a name, which it would take as a pattern or a URL.
    """
    source = BytesIO(content) if isinstance(content, bytes) else content
    with _TURN, warnings.catch_warnings(record=True, action="always") as caught:
        try:
            import obspy
        except ImportError:
            raise InputError(
                f"{path} is {_NAMES[form]}, which takes ObsPy to read. Install it with: "
                "pip install 'seisblend[nodes]'"
            ) from None
        try:
            with _raising_from_callbacks():
                stream = obspy.read(source, format=form, check_compression=False, **options)
        except Exception as error:  # ObsPy lets through whatever its parsers raise
            reason = "no traces" if "Cannot open" in str(error) else f"{type(error).__name__}: {error}"
            raise InputError(
                f"{path} is cut short, damaged, or not {_NAMES[form]} ({' '.join(reason.split())[:200]}). "
                "Copy or export it again, or leave it out."
            ) from None
    for other in caught:  # another thread's, caught by chance
        if issubclass(other.category, SeisblendWarning):
            warnings.warn(other.message, stacklevel=2)
    return stream, [str(one.message) for one in caught if not issubclass(one.category, SeisblendWarning)]
