"""The one way to report a fault or a doubt. A message names the place, the value and the way out."""

import warnings


class SeisblendError(Exception):
    """Base of every error that seisblend raises on purpose."""


class InputError(SeisblendError, ValueError):
    """An argument or a file cannot be used as given."""


class SeisblendWarning(UserWarning):
    """The work goes on, but the user should know this before trusting the result."""


def warn(message: str) -> None:
    """Issue a `SeisblendWarning`."""
    warnings.warn(message, SeisblendWarning, stacklevel=3)
