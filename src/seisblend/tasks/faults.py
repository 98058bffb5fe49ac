"""Faults that are told together, or kept, instead of ending the command one at a time."""

from collections.abc import Iterator
from contextlib import contextmanager

from seisblend.errors import InputError, SeisblendError

_MOST_FAULTS, _MOST_PLACES = 200, 5


class Faults:
    """Gathers what is wrong, so that one message can list it all."""

    def __init__(self) -> None:
        self._places: dict[str, list[str]] = {}

    def add(self, message: str, place: str = "") -> None:
        self._places.setdefault(message, []).append(place)

    @contextmanager
    def noted(self, place: str = "") -> Iterator[None]:
        """A fault ends the block, and is kept."""
        try:
            yield
        except (InputError, OSError) as error:
            self.add(cause_of(error), place)

    def refuse(self, what: str) -> None:
        """Raise `InputError` if there is any. A fault that many places share is listed once."""
        lines = [_placed(message, list(dict.fromkeys(places))) for message, places in self._places.items()]
        if not lines:
            return
        more = [f"and {len(lines) - _MOST_FAULTS} more"] * (len(lines) > _MOST_FAULTS)
        heading = f"{what} has {len(lines)} fault{'s' * (len(lines) > 1)}, so nothing was run:"
        raise InputError("\n  ".join([heading, *lines[:_MOST_FAULTS], *more]))


def _placed(message: str, places: list[str]) -> str:
    more = f" and {len(places) - _MOST_PLACES} more" * (len(places) > _MOST_PLACES)
    return f"{'; '.join(places[:_MOST_PLACES])}{more}: {message}" if places[0] else message


def cause_of(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error) if isinstance(error, SeisblendError) else f"{type(error).__name__}: {error}"
