"""Each trace's file and place, settled before any is written. So sorting and splitting move no samples."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.files import ABSENT
from seisblend.formats.sets.patterns import Pattern
from seisblend.survey.gathers.listing import Index
from seisblend.survey.index.columns import index_type
from seisblend.survey.keys import factorize
from seisblend.survey.writing.facts import FACTS, NAMING, SHOT, Facts
from seisblend.survey.writing.selection import Selection

_TIES = ("receiver", "component", "shot")  # settle what the user's keys leave open
_SORTING_BYTES = 24  # for each key of each trace that is being sorted
_SAMPLED = 64  # traces for each pass, to find where the passes meet

Rows = Iterator[tuple[Array, Array]]  # for each receiver: entries of `places`, and (keys, entries)


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Places count from 0 through all files."""

    firsts: Array  # each receiver's first entry, and at the end their number
    places: Array  # an entry for each listed shot of each chosen receiver; ABSENT if it is not written
    starts: Array  # each file's first place, and at the end their number
    groups: list[dict[str, str]]  # what each file's name is made from
    order: tuple[str, ...]  # the facts that it is sorted by
    passed: Array  # traces of the input that are copied to the last places
    parts_shots: bool  # a file lacks some of its receivers' shots

    def of(self, receiver: int, n_listed: int) -> Array:
        own = self.places[self.firsts[receiver] : self.firsts[receiver + 1]]
        return np.array(own, np.int64) if len(own) else np.full(n_listed, ABSENT)

    def paths(self, pattern: Pattern) -> list[Path]:
        """Refuses two groups in one file, also where only a file system that ignores case would join them."""
        paths = [pattern.filled(group) for group in self.groups]
        seen: dict[str, dict[str, str]] = {}
        for path, group in zip(paths, self.groups, strict=True):
            if (other := seen.setdefault(str(path).casefold(), group)) is not group:
                one, two = (", ".join(f"{key} {value!r}" for key, value in g.items()) for g in (other, group))
                raise InputError(
                    f"{pattern.path} names the file {path} both for {one} and for {two}. Put a _ between the "
                    "placeholders, or add one that tells these apart, such as {line}."
                )
        return paths


def arrange(
    index: Index,
    facts: Facts,
    selection: Selection | None,
    *,
    sort: Sequence[str] = (),
    split: Pattern | None = None,
    memory: int = 2**30,
) -> Arrangement:
    """With no `sort`, each file keeps the order that the traces would have in a whole output."""
    receivers, shots = selection or (index.counts() > 0, np.ones(len(facts.source_points), bool))
    firsts = np.append(0, np.cumsum(index.counts() * receivers))
    keys = [(facts.name_of(key.lstrip("-"), "--sort"), -1 if key.startswith("-") else 1) for key in sort]
    groups = _Groups(facts, split)
    shot_rank = factorize(facts.columns["record"], np.arange(len(shots)))[0]
    if len(np.unique(facts.columns["record"])) < len(shots):  # numbers start again on each line
        shot_rank = factorize(np.nan_to_num(facts.columns["source_line"]), shot_rank)[0]

    def rows() -> Rows:
        for receiver in np.flatnonzero(receivers).tolist():
            listing = index.listing(receiver)
            kept = np.flatnonzero(shots[listing.shots])
            traces = facts.traces(listing.shots[kept], receiver)
            columns = [
                sign * (shot_rank[traces.shots] if name == "shot" else facts.values(name, traces))
                for name, sign in [*keys, *((name, 1) for name in _TIES if keys)]
            ]
            columns = [groups.codes(traces.shots, receiver), *columns, listing.slots[kept]]
            yield firsts[receiver] + kept, np.nan_to_num(np.array(columns, np.float64), nan=np.inf)

    sizes = groups.count(rows())
    if not (n_traces := sum(sizes.values())):
        raise InputError("The selection matches no trace: no receiver and shot meet all of it. Widen it.")
    places = _held_within(int(firsts[-1]), memory // 2, split)
    n_passes = -(-n_traces * _SORTING_BYTES * (len(keys) + 5) // (memory // 2))
    _number_in_order(rows, places, n_traces, n_passes)
    passed = index.passed if selection is None and not groups.keys else index.passed[:0]
    if selection is None and len(passed) < len(index.passed):
        warn(f"The split output omits {len(index.passed)} auxiliary traces, as they belong to no receiver.")
    starts = np.cumsum([0, *sizes.values()])
    starts[-1] += len(passed)
    named = groups.named(list(sizes))
    parts_shots = not shots.all() or any(FACTS[name].of == SHOT for name in groups.keys.values())
    return Arrangement(firsts, places, starts, named, tuple(name for name, _ in keys), passed, parts_shots)


class _Groups:
    """The traces that share a file, as codes that rise with the values in its name."""

    def __init__(self, facts: Facts, split: Pattern | None) -> None:
        self.facts, words = facts, split.keys if split else []
        self.keys = {word: facts.name_of(word, str(split and split.path), NAMING) for word in words}
        if "station" in self.keys.values() and facts.knows("receiver_line"):
            self.keys["its line"] = "receiver_line"  # one number on two lines is two stations
        self._receivers, _ = self._coded(len(facts.receiver_points), of_shots=False)
        self._shots, self._n_of_shots = self._coded(len(facts.source_points), of_shots=True)

    def codes(self, shots: Array, receiver: int) -> Array:
        return self._receivers[receiver] * self._n_of_shots + self._shots[shots]

    def count(self, rows: Rows) -> dict[int, int]:
        sizes: dict[int, int] = {}
        for _, columns in rows:
            for code, n in zip(*np.unique(columns[0], return_counts=True), strict=True):
                sizes[int(code)] = sizes.get(int(code), 0) + int(n)
        return dict(sorted(sizes.items()))

    def named(self, codes: list[int]) -> list[dict[str, str]]:
        receivers, shots = (
            np.unique(own, return_index=True)[1][wanted]
            for own, wanted in zip(
                (self._receivers, self._shots), np.divmod(codes, self._n_of_shots), strict=True
            )
        )
        values = {
            word: self.facts.column(name)[shots if FACTS[name].of == SHOT else receivers].tolist()
            for word, name in self.keys.items()
        }
        return [
            {word: self.facts.spoken(name, values[word][k]) for word, name in self.keys.items()}
            for k in range(len(codes))
        ]

    def _coded(self, n: int, *, of_shots: bool) -> tuple[Array, int]:
        names = [name for name in self.keys.values() if (FACTS[name].of == SHOT) == of_shots]
        return factorize(np.zeros(n), *(np.nan_to_num(self.facts.column(name), nan=np.inf) for name in names))


def _held_within(n: int, memory: int, output: Pattern | None) -> Array:
    """`n` times ABSENT: in memory if they fit, and else in a file with no name on the output's disk."""
    kind = np.dtype(index_type(n))
    if n * kind.itemsize <= memory:
        return np.full(n, ABSENT, kind)
    folder = next(folder for folder in output.path.parents if folder.is_dir()) if output else None
    with tempfile.TemporaryFile(dir=folder) as file:
        places = np.memmap(file, kind, "w+", shape=n)
    places[:] = ABSENT
    return places


def _number_in_order(rows: Callable[[], Rows], places: Array, n_traces: int, n_passes: int) -> None:
    """Each pass sorts the traces that lie between two others, so that only its share is in memory."""
    done = 0
    for low, high in pairwise([None, *_bounds(rows, n_traces, n_passes), None]):
        parts = []
        for entries, keys in rows():
            own = ~_before(keys, low, False) & _before(keys, high, True)
            parts.append((entries[own], keys[:, own]))
        entries, keys = map(np.hstack, zip(*parts, strict=True))
        del parts
        places[entries[np.lexsort(keys[::-1])]] = np.arange(done, done := done + len(entries))
        del entries, keys


def _bounds(rows: Callable[[], Rows], n_traces: int, n_passes: int) -> Array:
    """The keys of the traces at which the passes meet, by a sample."""
    if n_passes == 1:
        return np.zeros(0)
    rng, share = np.random.default_rng(0), _SAMPLED * n_passes / n_traces
    sample = np.hstack([keys[:, rng.random(keys.shape[1]) < share] for _, keys in rows()])
    return sample[:, np.lexsort(sample[::-1])[np.arange(1, n_passes) * sample.shape[1] // n_passes]].T


def _before(keys: Array, bound: Array | None, unbounded: bool) -> Array:
    """Which traces are sorted ahead of one with the keys `bound`."""
    before = np.full(keys.shape[1], unbounded and bound is None)
    for key, limit in zip(keys[::-1], () if bound is None else bound[::-1], strict=False):
        before = (key < limit) | ((key == limit) & before)
    return before
