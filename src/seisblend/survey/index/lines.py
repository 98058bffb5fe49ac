"""Shots whose numbers start again on each line."""

from collections.abc import Iterator

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.index.columns import Column
from seisblend.survey.index.headers import Headers, source_points
from seisblend.survey.keys import factorize
from seisblend.survey.shots import Shots

LINE_FIELDS = ("inline", "crossline", "cdp", "source_point", "shot_point")  # where crews put a source line
_TRACES_SAMPLED = 256


def line_column(headers: Headers, listed: Array | None, of_trace: Column, witness: Array) -> Array | None:
    """Where a receiver has a shot number twice, a value for each trace that tells those shots apart.

    Args:
        listed: The line numbers that are known from elsewhere; zeros or None if no shot needs one.
    """
    lines = listed if listed is not None and listed.any() else None
    if "line" in headers.columns or (lines is None and not _seem_shared(headers, of_trace, witness)):
        return None
    live = headers.live.where()
    columns, shot = headers.columns, of_trace[live]
    keys = [shot, *(key[live] for key in (columns["channel"], columns["kind"], *headers.receiver_keys()))]
    placed = [*keys, columns["receiver_x"][live], columns["receiver_y"][live]]
    for receiver in (placed, keys):  # a streamer is at another place on each line
        codes, count = factorize(*receiver)
        for mark in _marks(headers, lines, live) if count < len(live) else ():
            shared = receiver is placed or 2 * factorize(shot, mark[live])[1] <= len(live)
            if shared and factorize(codes, mark[live])[1] == len(live):
                return mark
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


def _marks(headers: Headers, lines: Array | None, live: Array) -> Iterator[Array]:
    """What all traces of a shot may share: its listed line, its place, its time, its file."""
    files = headers.files
    found = {name: column[:] for name, column in headers.scan(*LINE_FIELDS, "source_x", "source_y").items()}
    if lines is not None:
        yield from (found[name] for name in LINE_FIELDS if np.isin(found[name][live], lines).all())
    yield factorize(found["source_x"], found["source_y"])[0]
    if times := headers.start_times(None):
        yield factorize(np.nan_to_num(times.time))[0]
    yield np.repeat(np.arange(len(files.members)), np.diff(files.starts))
