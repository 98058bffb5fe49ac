"""Which miniSEED traces are a survey's data. A recorder spreads its channels over files, so all are seen."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from seisblend.errors import InputError, warn
from seisblend.formats.nodes.miniseed import MiniSeed, Trace, of_traces
from seisblend.formats.nodes.miniseed_records import QUALITIES
from seisblend.formats.nodes.node_file import Channel
from seisblend.formats.protocol import FileReader

_SLOWEST = 10.0  # samples a second, below which a channel beside faster ones is the state of health
_MOST_DRIFT = 1e-3  # of a clock; more is a gap
# A code's second letter, by appendix A of the SEED manual: tilt, calibration, electronics, magnetism,
# humidity, temperature, mass position, current, voltage, rain and wind.
_OTHER_INSTRUMENTS = frozenset("ACEFIKMOQRW")


def seismic_only(members: Sequence[FileReader], dt: float | None) -> list[FileReader]:
    """The files without logs, the state of health, and worse copies of what another trace holds."""
    files = [member for member in members if isinstance(member, MiniSeed)]
    if not files:
        return list(members)
    kept = _in_step(_best_copies(_seismic(files)))
    chosen = []
    for member in members:
        if not isinstance(member, MiniSeed):
            chosen.append(member)
        elif traces := [kept[id(trace)] for trace in member.traces if id(trace) in kept]:
            _check_one_rate(member, traces)
            same = list(map(id, traces)) == list(map(id, member.traces))
            chosen.append(member if same else of_traces(member.path, traces, dt))
    if not chosen:
        raise InputError(
            f"{files[0].path} holds no seismic samples, but a log or a description of stations. Give the "
            "files of the seismic channels."
        )
    return chosen


def _seismic(files: list[MiniSeed]) -> list[Trace]:
    traces = [trace for file in files for trace in file.traces]
    sampled = [trace for trace in traces if trace.rate]
    fast = [trace for trace in sampled if trace.rate >= _SLOWEST] or sampled
    # Nodes name their channels freely, and the state of health is never the fastest.
    rate = max((trace.rate for trace in fast if not _is_other_instrument(trace)), default=0)
    seismic = [trace for trace in fast if trace.rate > rate or not _is_other_instrument(trace)]
    if seismic and len(seismic) < len(traces):
        kept = set(map(id, seismic))
        codes = sorted({trace.channel.sensor for trace in traces if id(trace) not in kept})
        warn(
            f"The miniSEED channels {', '.join(codes)} are too slow to be seismic, or hold a log or the "
            "state of health, and are left out."
        )
    if seismic and (empty := [file.path for file in files if not file.traces]):
        others = f" and {len(empty) - 1} more files hold" if len(empty) > 1 else " holds"
        warn(f"{empty[0]}{others} no samples, but a description of stations, which is not used.")
    return seismic


def _is_other_instrument(trace: Trace) -> bool:
    return len(code := trace.channel.sensor) == 3 and code[1] in _OTHER_INSTRUMENTS


def _check_one_rate(file: MiniSeed, traces: list[Trace]) -> None:
    rates = [trace.rate for trace in traces]
    if max(rates) > min(rates) * (1 + 1e-6):
        raise InputError(
            f"{file.path} has channels at {min(rates):.9g} and at {max(rates):.9g} samples a second. Put "
            "each rate in files of its own, and run them apart."
        )


def _best_copies(traces: list[Trace]) -> list[Trace]:
    """Of traces that hold one stretch of a channel: that of the best quality, or with its clock corrected."""
    kept, mixed, doubled = [], [], []
    for channel, own in _by_channel(traces).items():
        worse = set()
        for one, other in _copies(own):
            if _rank(one) != _rank(other):
                worse.add(id(min(one, other, key=_rank)))
            elif abs(one.begin - other.begin) < 1e6 / one.rate:  # sent twice
                worse.add(id(min(other, one, key=lambda trace: trace.length)))
            elif 2 * min(one.length, other.length) > max(one.length, other.length):
                doubled.append(channel)
        kept += (best := [trace for trace in own if id(trace) not in worse])
        if len(best) < len(own) or len({trace.quality for trace in own}) > 1:
            mixed.append((own, best))
    if mixed:
        warn(_said_of_copies(*mixed[0]) + f" Other channels like it: {len(mixed) - 1}." * (len(mixed) > 1))
    if doubled:
        warn(
            f"Two copies of channel {doubled[0].sensor} of {doubled[0].station} overlap, with one quality "
            "and different start times. The later one is used there; if their clocks differ, remove the "
            "wrong one."
        )
    return kept


def _in_step(traces: list[Trace]) -> dict[int, Trace]:
    """For each trace's id: itself, or moved into step with the one before it, so that no joint shows."""
    found = {}
    for own in _by_channel(traces).values():
        own.sort(key=lambda trace: trace.begin)
        stretches = [(b.begin - a.begin) * a.rate / 1e6 / a.taken for a, b in pairwise(own)]
        drifts = [stretch for stretch in stretches if abs(stretch - 1) < _MOST_DRIFT]
        drift, before = float(np.median(drifts)) if len(drifts) > 2 else 1.0, None
        for trace in own:
            before = trace.stretched(drift).after(before) if before else trace.stretched(drift)
            found[id(trace)] = before
    return found


def _by_channel(traces: list[Trace]) -> dict[Channel, list[Trace]]:
    found = defaultdict(list)
    for trace in traces:
        found[trace.channel].append(trace)
    return found


def _rank(trace: Trace) -> tuple[int, bool]:
    return trace.quality, trace.corrected


def _copies(traces: list[Trace]) -> Iterator[tuple[Trace, Trace]]:
    """The pairs that overlap by over half of the shorter one."""
    running: list[Trace] = []
    for trace in sorted(traces, key=lambda trace: trace.begin):
        running = [other for other in running if other.end > trace.begin]
        for other in running:
            shortest = min(other.end - other.begin, trace.end - trace.begin)
            if 2 * (min(other.end, trace.end) - trace.begin) > shortest:
                yield other, trace
        running.append(trace)


def _said_of_copies(traces: list[Trace], best: list[Trace]) -> str:
    channel = traces[0].channel
    held, used = (" and ".join(sorted({QUALITIES[t.quality] for t in some})) for some in (traces, best))
    said = f"Channel {channel.sensor} of {channel.station} has records of quality {held}"
    if len(best) == len(traces):
        return f"{said}, at different times. All are used, though their clocks may differ."
    said += f" that repeat one another. The best copy is used: quality {used}"
    said += ", with its clock corrected." if any(trace.corrected for trace in best) else "."
    lost = _seconds_covered(traces) - _seconds_covered(best)
    return said + f" The {lost:.0f} s that only a worse one holds count as a gap." * (lost >= 1)


def _seconds_covered(traces: list[Trace]) -> float:
    begins, ends = np.array(sorted((trace.begin, trace.end) for trace in traces)).T
    reached = np.maximum.accumulate(ends)
    return float((reached - np.maximum(begins, np.append(0, reached[:-1]))).sum() / 1e6)
