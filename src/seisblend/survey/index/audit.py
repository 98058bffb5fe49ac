"""Name the header fields that change what a sample or a time means, and that reading does not undo."""

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import FIELDS, Field
from seisblend.formats.segy.audit import doubts_of
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.index.continuous import Records
from seisblend.survey.index.headers import recording_delays
from seisblend.survey.picking import end_to_end

_RECEIVERS, _TRACES = 3, 256  # that are looked at, and of each


def audit_headers(indexed: ShotTraces | Records) -> None:
    """Look at the headers of each file, and at those of a few receivers from first shot to last."""
    files, assignment = indexed.files, indexed.assignment
    for words, member in {words: one for one in files.members[::-1] for words in one.doubts()}.items():
        warn(f"{member.path}: {words}")
    if files.first.uncorrelated() and indexed.options.sweep is indexed.options.linear_sweep is None:
        warn(f"Bytes 3249–3250 say that {files.name} is not correlated. To have it correlated, give --sweep.")
    polarities = filter(None, (member.polarity() for member in files.members))
    if any(len(set(codes) - {0}) > 1 for codes in zip(*polarities, strict=True)):
        warn(f"The files of {files.name} differ in polarity (bytes 3257–3260). Reverse one kind first.")
    named = indexed.options.named_fields()
    said: dict[Field, str] = {}
    for receiver in end_to_end(len(assignment.receivers), _RECEIVERS):
        traces = assignment.sorting.live(receiver)[0]
        traces = traces[end_to_end(len(traces), _TRACES)]
        for doubt in doubts_of(files, traces, isinstance(indexed, Records)):
            if doubt.fatal and indexed.options.dt is None:
                raise InputError(doubt.words)
            if not doubt.fatal and not any(_overlap(doubt.field, place) for place in named):
                said.setdefault(doubt.field, doubt.words)
        if words := _of_delays(indexed, traces):
            said.setdefault(FIELDS["delay"], words)
    for words in said.values():
        warn(words)


def _of_delays(indexed: ShotTraces | Records, traces: Array) -> str:
    """What is to be said of one receiver's recording delays."""
    delays, name = recording_delays(indexed.files, traces), f"recording delay ({FIELDS['delay']})"
    if isinstance(indexed, Records):
        unused = indexed.clock is None and delays.any()
        return f"The continuous traces have a {name} but no start time, so it is not applied." * bool(unused)
    shots = indexed.shots.take(indexed.of_trace[traces])
    if (apart := np.ptp(delays - shots.lead * indexed.dt - shots.late)) <= 2 * indexed.dt:
        return ""
    return (
        f"The {name} differs by {apart * 1e3:g} ms among the traces of a shot. Each is placed by its own, "
        f"but only {indexed.delay:g} to {indexed.delay + indexed.n_solved * indexed.dt:g} s after a shot are "
        "separated, and the rest is written as zeros. Give each shot's traces one delay."
    )


def _overlap(one: Field, other: Field) -> bool:
    return one.span.start < other.span.stop and other.span.start < one.span.stop
