"""`--show`: the receiver gathers and the shots that the report shows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seisblend.errors import InputError, warn
from seisblend.stacks.summing import written_receivers
from seisblend.survey.batch import Gathers
from seisblend.survey.picking import end_to_end
from seisblend.survey.writing.selection import select

MOST_SHOWN = 6  # of each


class Shown(NamedTuple):
    """Indices into the survey's receivers and shots. The report chooses where there are none."""

    receivers: Sequence[int] = ()
    shots: Sequence[int] = ()


def choose_shown(survey: Gathers, terms: str | Sequence[str] | None) -> Shown:
    """By the terms of `--select`. Those on receivers choose gathers, and those on shots choose shots."""
    if not terms:
        return Shown()
    terms = [terms] if isinstance(terms, str) else terms
    wanted = select(survey.facts, terms, range(len(survey.receivers)), flag="--show")
    fired = survey.shots.fired & (True if survey.selection is None else survey.selection.shots)
    written = written_receivers(survey), np.flatnonzero(fired)
    chosen = []
    for kind, matches, among in zip(Shown._fields, wanted, written, strict=True):
        found = among[:0] if matches.all() else among[matches[among]]
        if not (len(found) or matches.all()):
            raise InputError(
                f"--show {' '.join(terms)} matches none of the {kind} in the output. Name others."
            )
        if len(found) > MOST_SHOWN:
            warn(f"--show matches {len(found):,} {kind}. The report shows {MOST_SHOWN}, from first to last.")
        chosen.append(found[end_to_end(len(found), MOST_SHOWN)].tolist())
    return Shown(*chosen)
