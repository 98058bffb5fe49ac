"""`--select`: the receivers and the shots whose traces are written."""

import logging
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.sets.tables import plain_label
from seisblend.survey.writing.facts import FACTS, NAMING, SHOT, Facts

_NUMBER = r"(-?\d{1,18}(?:\.\d{1,9})?)"
_RANGE = re.compile(rf"{_NUMBER}(?: *(?:-|–|:|\.\.) *{_NUMBER})?", re.ASCII)
_OTHER_MEANING = {"line": "source_line", "shot": "record"}
_LISTED = 8  # values in a message


class Selection(NamedTuple):
    """A trace is written if both its receiver and its shot are chosen."""

    receivers: Array
    shots: Array


def select(facts: Facts, terms: Iterable[str], among: range, flag: str = "--select") -> Selection:
    """By terms such as "station=301,305-309". Those of one fact add up; those of several must all hold."""
    chosen: dict[str, Array] = {}
    for term in terms:
        word, _, listed = term.partition("=")
        values = [value.strip() for value in listed.split(",") if value.strip()]
        name = _fact_meant(facts, word, values, f"{flag} {term}")
        found = {value: _matching(facts, name, value) for value in values}
        if not any(map(np.any, found.values())):
            raise InputError(f"{flag} {term} matches nothing. The survey has {_held(facts, name)}.")
        if missing := [value for value, matches in found.items() if not matches.any()]:
            warn(f"{flag} {term}: the survey has no {FACTS[name].meaning} {', '.join(missing)}.")
        chosen[name] = np.any([*found.values(), *([chosen[name]] if name in chosen else [])], axis=0)
    receivers, shots = (np.ones(len(points), bool) for points in (facts.receiver_points, facts.source_points))
    receivers[: among.start] = receivers[among.stop :] = False
    for name, matches in chosen.items():
        (shots if FACTS[name].of == SHOT else receivers)[~matches] = False
    return Selection(receivers, shots)


def _fact_meant(facts: Facts, word: str, values: list[str], place: str) -> str:
    """A word may stand for two facts. The second is meant if only it has such a value."""
    name = facts.name_of(word, place, NAMING)

    def found(name: str) -> bool:
        return any(_matching(facts, name, value).any() for value in values)

    if (other := _OTHER_MEANING.get(word.strip().lower())) and not found(name) and found(other):
        logging.getLogger("seisblend").info(f"{place} matches no {name}, so it is taken as {other}.")
        return other
    return name


def _matching(facts: Facts, name: str, value: str) -> Array:
    """A name outranks a range that is spelt like it. Both ends of a range are in it."""
    column, labels = facts.column(name), facts.names.get(name, {})
    wanted = plain_label(value).replace("_", " ")
    named = [number for number, label in labels.items() if plain_label(label).replace("_", " ") == wanted]
    if named or not (span := _RANGE.fullmatch(value)):
        return np.isin(column, named)
    low, high = sorted((float(span[1]), float(span[2] or span[1])))
    return (column >= low) & (column <= high)


def _held(facts: Facts, name: str) -> str:
    column = facts.column(name)
    values = [facts.spoken(name, value) for value in np.unique(column[np.isfinite(column)]).tolist()]
    return f"{name}=" + (",".join(values) if len(values) <= _LISTED else f"{values[0]} to {values[-1]}")
