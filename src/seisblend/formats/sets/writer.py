"""Many files, written as one run of traces."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.output import sync
from seisblend.formats.protocol import FileWriter


@dataclass(frozen=True, eq=False)
class SetWriter(FileWriter):
    """Traces count from 0 through all members. Its scratch `path` is a folder, with a file for each."""

    members: tuple[FileWriter, ...]
    starts: Array  # each member's first trace, and at the end the number of traces

    @property
    def size(self) -> int:
        return sum(member.size for member in self.members)

    def at(self, scratch: Path) -> Self:
        members = tuple(member.at(scratch / str(k)) for k, member in enumerate(self.members))
        return type(self)(scratch, members, self.starts)

    def create(self) -> None:
        self.path.mkdir(exist_ok=True)
        for member in self.members:
            member.create()
            sync(member.path)

    def write(self, indices: Array, samples: Array, headers: Array) -> None:
        """Returns once the traces are on disk: to sync the folder afterwards would not reach its files."""
        which = np.searchsorted(self.starts, indices, side="right") - 1
        for k in np.unique(which).tolist():
            rows = which == k
            self.members[k].write(indices[rows] - self.starts[k], samples[rows], headers[rows])
            sync(self.members[k].path)

    def finish(self) -> None:
        for member in self.members:
            member.finish()


def members_of(writer: FileWriter) -> tuple[FileWriter, ...]:
    """A writer for each file."""
    return writer.members if isinstance(writer, SetWriter) else (writer,)
