"""What every format is told."""

from typing import Protocol


class Hints(Protocol):
    """What the user says of a file, where it does not say it or says it wrongly. None: ask the file."""

    @property
    def dt(self) -> float | None: ...
    @property
    def n_samples(self) -> int | None: ...
    @property
    def sample_format(self) -> str | None: ...
    @property
    def byte_order(self) -> str | None: ...
    @property
    def delivery(self) -> str | None: ...
    @property
    def geometry(self) -> str | None: ...
