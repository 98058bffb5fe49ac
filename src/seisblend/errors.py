"""The one way to report a fault or a doubt. A message names the place, the value and the way out."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Progress = Callable[[float, float], None]  # hears (done, in all)


class SeisblendError(Exception):
    """Base of every error that seisblend raises on purpose."""


class InputError(SeisblendError, ValueError):
    """An argument or a file cannot be used as given."""


class SeisblendWarning(UserWarning):
    """The work goes on, but the user should know this before trusting the result."""


def warn(message: str) -> None:
    """Issue a `SeisblendWarning`."""
    warnings.warn(message, SeisblendWarning, stacklevel=3)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Yields a list that gathers the text of seisblend's warnings. They are still shown."""
    messages: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def record(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if issubclass(category, SeisblendWarning) and str(message) not in messages:
                messages.append(str(message))
            show(message, category, *place, **more)

        warnings.showwarning = record  # type: ignore[assignment]
        yield messages
