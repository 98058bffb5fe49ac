"""The form that the client wants of an output."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seisblend.errors import InputError
from seisblend.formats.registry import output_format
from seisblend.formats.segy.samples import IBM, IEEE, SampleFormat

_SAMPLE_FORMATS = {one.name: one for one in (IBM, IEEE)}


@dataclass(frozen=True)
class Form:
    """The options of that name. None leaves the output like the input, in IEEE floats."""

    headers: Path | None = None
    write_format: str | None = None
    revision: int | None = None
    sort: str | None = None

    def __post_init__(self) -> None:
        if self.write_format is not None and str(self.write_format).lower() not in _SAMPLE_FORMATS:
            raise InputError(f"--write-format is {self.write_format!r}. Choose ibm or ieee.")
        if self.revision not in (None, 1, 2):
            raise InputError(f"--revision is {self.revision!r}. Choose 1 or 2.")
        if self.sort is not None and not self.keys:
            raise InputError("--sort is empty. Give shot, receiver, or a list such as cable,shot,offset.")

    @property
    def sample_format(self) -> SampleFormat:
        return _SAMPLE_FORMATS[(self.write_format or IEEE.name).lower()]

    @property
    def keys(self) -> list[str]:
        """To sort by."""
        return (self.sort or "").replace(",", " ").split()

    def given(self) -> dict[str, Any]:
        """By flag."""
        return {f"--{name.replace('_', '-')}": v for name, v in vars(self).items() if v is not None}

    def check(self, output: Path) -> None:
        """Refuse what the output's format cannot do."""
        flags = list(self.given())
        if output_format(output).keeps_headers:
            fixed = ["--revision", *["--write-format"] * (self.sample_format != IEEE)]
            flags = [flag for flag in flags if flag in fixed and output.suffix.lower() == ".su"]
        if flags:
            raise InputError(f"{flags[0]} does not apply to a {output.suffix} file. Name the output .sgy.")
