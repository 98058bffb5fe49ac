"""Run the clock check on a few receivers' continuous records, and say what it finds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.files import Files
from seisblend.operators.sweeps import correlate
from seisblend.survey.clocks import Mended
from seisblend.survey.index.continuous import Records, Segments
from seisblend.survey.picking import spread_out
from seisblend.survey.shots import Shots
from seisblend.survey.timing.clock_check import Finding, ReceiverRecord, check_clock

_RECEIVERS_CHECKED = 4
_CAUSES: dict[float, str] = {
    18: "the leap seconds between GPS time and UTC",
    37: "the leap seconds between TAI and UTC",
}


@dataclass(frozen=True)
class _Record:
    """One receiver's traces as a record that is read a slice at a time, to the nearest sample."""

    files: Files
    segments: Segments
    firsts: Array  # each segment's first sample
    sweep: Array | None  # with which it is correlated as it is read

    def __len__(self) -> int:
        return int((self.firsts + self.segments.lengths).max())

    def __getitem__(self, where: slice) -> Array:
        if self.sweep is not None:
            raw = replace(self, sweep=None)[where.start : where.stop + len(self.sweep) - 1]
            return correlate(np.nan_to_num(raw, posinf=0, neginf=0), self.sweep)[: where.stop - where.start]
        samples = np.zeros(where.stop - where.start, np.float32)
        starts = np.maximum(where.start - self.firsts, 0)
        stops = np.minimum(where.stop - self.firsts, self.segments.lengths)
        for k in np.flatnonzero((stops > starts) & ~self.segments.dead).tolist():
            part = self.files.read_part(int(self.segments.traces[k]), int(starts[k]), int(stops[k]))
            samples[self.firsts[k] + starts[k] - where.start :][: len(part)] = part
        return samples


def receiver_record(records: Records, receiver: int, sweep: Array | None = None) -> ReceiverRecord:
    """With its position, if that is fixed and on the map of the shots."""
    own, receivers = records.running.of(receiver), records.assignment.receivers
    firsts = np.round((own.begins - own.begins.min()) / records.dt).astype(np.int64)
    placed = receivers.layout == "fixed" and records.headers.one_map and records.table.x is not None
    position = complex(receivers.x[receiver], receivers.y[receiver]) if placed else complex("nan")
    record, start = _Record(records.files, own, firsts, sweep), own.begins.min()
    error = records.running.error_of(receiver)
    return ReceiverRecord(Mended(record, start, records.dt, error) if error else record, start, position)


def check_records(records: Records) -> bool:
    """`confirm_times` on a few receivers' records, which are on the table's clock."""
    receivers, options, dt = records.assignment.receivers, records.options, records.dt
    sweeps = None if records.pilots is None else records.pilots.sweeps
    if sweeps is not None and not sweeps.shared:  # then neighbouring shots are not alike
        return False
    sweep = None if sweeps is None or sweeps.correlated else sweeps.samples[0]
    shots, table = records.shots, records.table
    if table.x is None and table.inline is not None and table.crossline is not None:  # they show neighbours
        shots = replace(
            shots, x=table.crossline[shots.row].astype(float), y=table.inline[shots.row].astype(float)
        )
    some = spread_out(options.receiver_range(len(receivers)), _RECEIVERS_CHECKED)
    checked = {receivers.name(k): receiver_record(records, k, sweep) for k in some}
    undated = records.clock is None or options.record_start is not None
    start = records.table.epoch + records.running.span[0] if undated else None
    messages = ClockMessages(records.table.origin, options.time_shift or 0.0, start)
    return confirm_times(checked, shots, dt, records.n_samples * dt, messages)


class ClockMessages(NamedTuple):
    """What messages need to name a fault and its cure."""

    origin: str  # of the times
    given: float = 0.0  # the shift that they already have
    start: float | None = None  # of the records on the table's clock, if no header says it

    def fault(self, found: Finding, names: Array) -> str:
        if found.kind == "rows":
            n, side = abs(found.rows), "later" if found.rows > 0 else "earlier"
            other = f", or the receivers lie {found.misplaced:.0f} m from their positions"
            return (
                f"The table {self.origin} is off by {n} shot{'s' * (n > 1)}: by the first arrivals, each "
                f"shot is listed with the time of the one fired {n} {side}{other * (not found.certain)}."
            )
        if found.kind == "drift":
            (first, last), end = names[list(found.between)], found.shift + found.drift
            return (
                f"The records' clock drifts or jumps against {self.origin}: the shots come "
                f"{found.shift:+.2f} s off at shot {first}, and {end:+.2f} s at shot {last}."
            )
        size, side = abs(found.shift), "after" if found.shift > 0 else "before"
        what = "the shots" if found.exact else "the first arrivals"
        hours, rest = divmod(round(size, 2) + 900, 1800)
        causes = [f"a time zone of {hours / 2:g} h"] * bool(hours) + [_CAUSES.get(abs(rest - 900))]
        cause = " and ".join(filter(None, causes)) if causes[-1] or rest == 900 else ""
        return f"In the records, {what} come {_short(size)} s {side} the times in {self.origin}" + (
            f": {cause}." if cause else "."
        )

    def cure(self, found: Finding) -> str:
        if found.kind == "rows":
            return "Move its times up or down by as many rows."
        if found.kind == "drift":
            return (
                "Give --clock-drift auto or a table of clock errors, or --dt if the sample interval is wrong."
            )
        option = f"--time-shift {_short(self.given + found.shift)}"
        if self.start is not None:
            option += f", or --record-start {_short(self.start - found.shift)}"
        return f"Give {option}" + ("." if found.exact else ", less the shortest travel time if you know it.")


def confirm_times(
    checked: Mapping[str, ReceiverRecord], shots: Shots, dt: float, length: float, messages: ClockMessages
) -> bool:
    """Whether these receivers' records confirm the listed times. Stops where they clearly contradict them."""
    shots = shots.take(np.lexsort((shots.serial, shots.source)))
    findings = check_clock(list(checked.values()), shots.time, dt, length, shots.points)
    kinds = [finding.kind for finding in findings]
    faults = {name: finding for name, finding in zip(checked, findings, strict=True) if finding.faulty}
    if set(kinds) <= {"incoherent", "untested"} and 2 * kinds.count("incoherent") > len(kinds):
        warn(
            f"At the times in {messages.origin}, the pseudo-deblended shots are not coherent, nor at any "
            "usual shift of them. Check that the table is of these records, and that it gives the shots' "
            "positions."
        )
    if not faults:
        return "agrees" in kinds
    fault = sorted(faults.values(), key=lambda one: (one.kind, one.shift))[len(faults) // 2]
    alike = sum(
        one.rows == fault.rows and abs(one.shift - fault.shift) < length / 2 for one in faults.values()
    )
    if alike > kinds.count("agrees") + kinds.count("likely") / 2 and alike > len(faults) / 2:
        message = f"{messages.fault(fault, shots.names)} {messages.cure(fault)}"
        clear = fault.certain or alike > 1
    else:
        name, fault = max(faults.items(), key=lambda pair: abs(pair[1].shift))
        clear = abs(fault.shift) > length
        message = (
            f"The receivers' clocks differ. For {name}, but not for all: "
            f"{messages.fault(fault, shots.names)} Give --clock-drift auto or FILE, or run it apart "
            "with --receivers and --time-shift."
        )
    if clear:
        raise InputError(f"{message} If the times are right, give --no-check-times.")
    warn(message)
    return False


def _short(seconds: float) -> str:
    return f"{round(seconds, 2) + 0.0:.12g}"
