"""Shots whose numbers start again on each line."""

from collections.abc import Iterator

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.header_times import time_fields
from seisblend.survey.index.columns import Column, Distinct, about_distinct, chosen, has_repeats
from seisblend.survey.index.headers import Headers, source_points
from seisblend.survey.index.numbering import number_shots, with_shot_numbers
from seisblend.survey.keys import factorize
from seisblend.survey.shots import Shots

LINE_FIELDS = ("inline", "crossline", "cdp", "source_point", "shot_point")  # where crews put a source line
_TRACES_SAMPLED = 256


def find_shots(
    headers: Headers, numbers: Array | None, lines: Array | None, *, named: bool
) -> tuple[Headers, Column, Array]:
    """`number_shots`, and the headers with the shot numbers and the lines that this took.

    Args:
        numbers, lines: Those that are known from elsewhere. Lines are zeros or None if no shot needs one.
        named: The user said which bytes number the shots.
    """
    headers = headers if named else with_shot_numbers(headers, numbers)
    of_trace, witness = number_shots(headers)
    lines = lines if lines is not None and lines.any() else None
    in_doubt = "line" not in headers.columns and (
        lines is not None or _seem_shared(headers, of_trace, witness)
    )
    if not in_doubt or (line := _line_column(headers, lines, of_trace)) is None:
        return headers, of_trace, witness
    headers = headers.with_column("line", line)
    return headers, *number_shots(headers)


def _line_column(headers: Headers, lines: Array | None, shot: Column) -> Column | None:
    """Where a receiver has a shot number twice, a value for each trace that tells those shots apart."""
    live, columns = headers.live, headers.columns
    keys = [shot, columns["channel"], columns["kind"], *headers.receiver_keys()]
    placed = [*keys, columns["receiver_x"], columns["receiver_y"]]
    for receiver in (placed, keys):  # a streamer is at another place on each line
        for mark in _marks(headers, lines) if has_repeats(live, *receiver) else ():
            shared = receiver is placed or 2 * about_distinct(live, shot, *mark) <= live.count()
            if shared and not has_repeats(live, *receiver, *mark):
                return mark[0] if len(mark) == 1 else Distinct(headers.seismic, *mark).numbers()
    return None


def lines_in_turn(shots: Shots, turn: Array) -> Array:
    """Lines from 1: a new one whenever, in the order of `turn`, a source's number comes again."""
    names, lines = factorize(shots.number, shots.source)[0].tolist(), np.zeros(len(shots), np.int64)
    line = 1
    seen: set[int] = set()
    for shot in np.argsort(turn, kind="stable").tolist():
        if names[shot] in seen:
            line, seen = line + 1, set()
        seen.add(names[shot])
        lines[shot] = line
    return lines


def _seem_shared(headers: Headers, of_trace: Column, witness: Array) -> bool:
    """Whether traces of one number were shot at different places."""
    some = headers.some_live(_TRACES_SAMPLED)
    own, others = (source_points(headers, traces, None) for traces in (some, witness[of_trace[some]]))
    return bool(np.any(np.abs(own - others) > 1))


def _marks(headers: Headers, lines: Array | None) -> Iterator[list[Column]]:
    """What all traces of a shot may share: its listed line, its place, its time, its file."""
    files, found = headers.files, headers.scan(*LINE_FIELDS, "source_x", "source_y")
    for name in LINE_FIELDS:
        if lines is not None and all(
            np.isin(own, lines).all() for _, own in chosen(headers.live, found[name])
        ):
            yield [found[name]]
    yield [found["source_x"], found["source_y"]]
    yield list(headers.scanner.scan(files, time_fields()).values())
    yield [Column.by_trace(lambda traces: np.searchsorted(files.starts, traces, "right") - 1, files.n_traces)]
