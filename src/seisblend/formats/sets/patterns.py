"""An output name such as out/{station}_{component}.sgy, which stands for a set of files."""

import glob
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from seisblend.errors import InputError
from seisblend.formats.sets.wildcards import expanded, fixed_part
from seisblend.toml_files import read_toml

PLACEHOLDER = re.compile(r"\{(\w+)\}")
_LONGEST_VALUE = 64  # bytes; a whole name may have 255


@dataclass(frozen=True)
class Pattern:
    """A name with no placeholder stands for itself."""

    path: Path

    @property
    def root(self) -> Path:
        """The folder that holds all of the files, at some depth."""
        return fixed_part(self.path, PLACEHOLDER) if self.path.name else self.path

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(PLACEHOLDER.findall(self._rest)))

    @property
    def stem(self) -> Path:
        """What the run record and the checkpoint are named after: out/station_component.sgy."""
        return self.root / PLACEHOLDER.sub(r"\1", self._rest).replace("/", "_") if self.keys else self.path

    @property
    def record(self) -> Path:
        return self.stem.with_name(f"{self.stem.name}.run.toml")

    def filled(self, values: Mapping[str, str]) -> Path:
        """One of the files. Whatever the values are, it lies where the pattern says."""
        return self.root / PLACEHOLDER.sub(lambda match: _harmless(values[match[1]]), self._rest)

    def existing(self) -> list[Path]:
        """The files that a run wrote under this name or, with no record of one, that fit it or a wildcard."""
        if not self.keys or self.path.exists():
            return expanded([self.path])
        fitting = expanded([self.root / PLACEHOLDER.sub("*", glob.escape(self._rest))])
        with suppress(OSError, InputError, LookupError, TypeError):
            written = {(self.root / name).resolve() for name in read_toml(self.record)["result"]["files"]}
            return [path for path in fitting if path.resolve() in written] or fitting
        return fitting

    @property
    def _rest(self) -> str:
        return self.path.relative_to(self.root).as_posix()


def _harmless(value: str) -> str:
    """No separator, no leading dot or dash, and no name that Windows keeps for a device."""
    short = value.encode(errors="replace")[:_LONGEST_VALUE].decode(errors="ignore")
    name = re.sub(r"[^\w.+-]|^[.]|^-(?!\d)|[.]$", "_", short) or "_"
    return f"_{name}" if re.match(r"(con|prn|aux|nul|com\d|lpt\d)($|\.)", name, re.IGNORECASE) else name
