"""Put an output together: a writer for each of its files, and the rules for their headers."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.fields import REBUILT_NOTE
from seisblend.formats.files import ABSENT
from seisblend.formats.inputs import PathLike
from seisblend.formats.protocol import Contents, FileWriter
from seisblend.formats.registry import output_format
from seisblend.formats.segy.forms import in_form, sorted_by, with_cards
from seisblend.formats.sets.patterns import Pattern
from seisblend.formats.sets.writer import SetWriter
from seisblend.formats.writer import TraceWriter
from seisblend.survey.gathers.acquisition import Catalogue
from seisblend.survey.gathers.continuous import ContinuousIndex
from seisblend.survey.gathers.listing import Listing
from seisblend.survey.options import ReadOptions
from seisblend.survey.writing.arrangement import Arrangement
from seisblend.survey.writing.facts import Facts
from seisblend.survey.writing.form import Form
from seisblend.survey.writing.layout import Entry, Layout, check_values, read_layout
from seisblend.survey.writing.navigation import Navigation
from seisblend.survey.writing.new_headers import HeaderRules
from seisblend.survey.writing.output import Output
from seisblend.survey.writing.own_fields import POSITIONS, standard_entries, with_spare_entries
from seisblend.survey.writing.text import describe, filled, usual_text
from seisblend.version import __version__

# The binary header's code for traces that are sorted first by this fact; -1 stands for any other.
_SORTINGS = {"shot": 5, "record": 5, "receiver": 6, "station": 6, "offset": 7}


@dataclass(frozen=True, repr=False, eq=False)
class Writable(Catalogue):
    """A survey's traces, with what each can carry and where each goes."""

    options: ReadOptions
    facts: Facts
    navigation: Navigation | None
    arrangement: Arrangement | None  # None: all traces, in one file, in the order of the index
    form: Form
    earlier_layout: Layout | None = field(default=None, kw_only=True)  # of a run that an older version began

    @property
    def n_output(self) -> int:
        return self.index.n_output if self.arrangement is None else int(self.arrangement.starts[-1])

    def listing(self, receiver: int) -> Listing:
        """The index's, with each trace's final place: ABSENT for one that is solved and not written."""
        listing, groups = self.index.listing(receiver), self.navigation and self.navigation.groups
        places = (
            listing.slots if self.arrangement is None else self.arrangement.of(receiver, len(listing.shots))
        )
        return listing.placed(receiver, places, None if groups is None else groups[receiver, listing.shots])

    def output_files(self, path: Path) -> list[Path]:
        """Those that an output's name stands for."""
        return self.arrangement.paths(Pattern(path)) if self.arrangement and self._splits(path) else [path]

    def output(
        self, path: PathLike, note: str = "", scratch: PathLike | None = None, key: str = "shots"
    ) -> Output:
        """The output in the format that `path` names, written to `scratch` if that is given.

        `note` goes into a SEG-Y file's text header, and `key` names the traces in an .npz file.
        """
        path, files, arranged = Path(path), self.acquisition.files, self.arrangement
        layout, entries = self._layout()
        note = f"{note}\n{REBUILT_NOTE}".strip() if self.options.rebuild_missing else note
        said = describe(note, files, self.options, self.facts, entries)
        if arranged is not None and self._splits(path):
            parts = zip(
                self.output_files(path), np.diff(arranged.starts).tolist(), arranged.groups, strict=True
            )
            members = tuple(self._writer(file, n, key, layout, said | group) for file, n, group in parts)
            writer: FileWriter = SetWriter(path, members, arranged.starts)
        else:
            members = (writer := self._writer(path, self.n_output, key, layout, said),)
        starts = None
        if arranged is not None and (arranged.order or arranged.groups[0]):
            starts = arranged.starts if isinstance(writer, SetWriter) else arranged.starts[[0, -1]]
        byte_order = getattr(members[0], "byte_order", files.first.byte_order)
        sources = self.navigation.sources if self.navigation else None
        timed = self.facts.dated or (isinstance(self.index, ContinuousIndex) and self.earlier_layout is None)
        rules = HeaderRules(self.facts, self.options, layout, byte_order, sources, starts, timed)
        passed = self.index.passed if arranged is None else arranged.passed
        places = passed if arranged is None else np.arange(self.n_output - len(passed), self.n_output)
        writer = writer.at(Path(scratch or path).absolute())
        return Output(writer, files, passed, places, self.acquisition.n_samples, rules)

    def check_form(self, path: Path) -> None:
        """Refuse a header value that does not fit, or an array that could not say which shots it holds."""
        self.form.check(path)
        if output_format(path).keeps_headers:
            layout, entries = self._layout()
            numbers = [entry for entry in entries if entry.name == "record" and entry not in layout.entries]
            wide = self.acquisition.files.first.extended and self.form.revision != 1
            checked = layout._replace(entries=(*layout.entries, *numbers * (not wide)))
            check_values(checked, self.facts, self._written())
        elif self.acquisition.files.axes and self.arrangement and self.arrangement.parts_shots:
            raise InputError(f"{path} has the input's axes, so it must hold every shot. Name it .sgy.")

    def _splits(self, path: Path) -> bool:
        return bool(self.arrangement and self.arrangement.groups[0] and Pattern(path).keys)

    def _written(self) -> Iterator[tuple[int, Array]]:
        for receiver in range(len(self.receivers)):
            listing = self.listing(receiver)
            if len(shots := listing.shots[listing.slots != ABSENT]):
                yield receiver, shots

    def _layout(self) -> tuple[Layout, list[Entry]]:
        """What is laid over the standard fields, and all the fields that seisblend writes."""
        if self.earlier_layout is not None:
            return self.earlier_layout, []
        layout = Layout() if self.form.headers is None else read_layout(self.form.headers, self.facts)
        standard = []
        if isinstance(self.index, ContinuousIndex):
            starts, traces = self.index.running.starts, self.index.running.segments.traces
            some = np.unique(traces[[starts[:-1], (starts[:-1] + starts[1:]) // 2, starts[1:] - 1]])
            records = self.acquisition.files.read_headers(some.astype(np.int64))
            layout = with_spare_entries(layout, self.facts, self.options, records)
            standard = standard_entries(self.facts, layout)
        elif self.navigation and self.navigation.needed:
            standard = standard_entries(self.facts, layout, POSITIONS)
        return layout, [*standard, *layout.entries]

    def _writer(
        self, path: Path, n_traces: int, key: str, layout: Layout, said: dict[str, str]
    ) -> FileWriter:
        first, n_samples = self.acquisition.files.first, self.acquisition.n_samples
        made, order = isinstance(self.index, ContinuousIndex), self.arrangement and self.arrangement.order
        by_receiver = min(int(self.index.counts().max()), n_traces) if made else None
        contents = Contents(first, n_traces, n_samples, key, "", self.options.named_fields(), by_receiver)
        writer = output_format(path).writer(path, contents)
        if not isinstance(writer, TraceWriter) or not writer.leading:
            return writer
        writer = in_form(writer, self.form.sample_format, self.form.revision)
        if order:
            writer = sorted_by(writer, _SORTINGS.get(order[0], -1))
        if layout.text is None:
            return writer.with_note(usual_text(said), whole=made or bool(layout.entries))
        sizes = {"traces": n_traces, "samples": n_samples, "interval": f"{self.acquisition.dt * 1e3:g}"}
        said = said | {"file": path.name, "version": __version__} | {k: str(v) for k, v in sizes.items()}
        return with_cards(writer, filled(layout.text, said, layout.origin))
