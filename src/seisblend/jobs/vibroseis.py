"""Before the run, learn each shot's harmonics from a few receivers, for all to start from.

Nothing but the survey decides which receivers, or how their gathers are cut. So the harmonics are the same
for any threads, workers or memory, and an interrupted run finds them again.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from seisblend.arrays import Array
from seisblend.jobs.pieces import Piece, into_pieces
from seisblend.methods.vibroseis.evidence import Evidence
from seisblend.methods.vibroseis.sharing import RECEIVERS, Pool, evidence_of
from seisblend.qc.vibroseis import Harmonics
from seisblend.survey.batch import Gathers
from seisblend.survey.picking import middles

_LARGEST_PIECE = 2**23  # bytes of shots

_Survey = TypeVar("_Survey", bound=Gathers)
_log = logging.getLogger("seisblend")


def with_harmonics(survey: _Survey, *, denoise: bool = False) -> _Survey:
    """`survey`, with the harmonics that its data show."""
    sweeps = survey.acquisition.sweeps
    if sweeps is None or not sweeps.few:
        return survey
    if sweeps.correlated:
        _log.info(
            "The data are correlated already, so the sweep serves only for the harmonics and the lead-in."
        )
    pool = Pool(sweeps)
    for receiver in middles(np.flatnonzero(survey.index.counts()).tolist(), RECEIVERS):
        if pool.in_vain:
            break
        try:
            pool.add(list(_evidence(survey, receiver, denoise)))
        except (MemoryError, OSError):
            raise  # no fault of the data's, and the harmonics must not depend on it
        except Exception as error:  # the run names the gathers that cannot be solved, and goes on
            _log.info(f"The harmonics could not be sought at {survey.receivers.name(receiver)}: {error}")
        survey = replace(survey, acquisition=replace(survey.acquisition, sweeps=pool.sweeps))
    if harmonics := Harmonics.of(pool.sweeps, survey.shots.number, survey.shots.fired):
        _log.info(f"Harmonics are modelled: {harmonics.typical()}. {harmonics.outliers()}".strip())
    return survey


def _evidence(survey: Gathers, receiver: int, denoise: bool) -> Iterator[tuple[Array, Evidence]]:
    """For each piece of a receiver's gather, some of the survey's shots and the evidence on them."""
    alone = replace(survey, groups=[range(receiver, receiver + 1)])
    shots = alone.gather_shots(0)
    for piece in _pieces(alone, shots):
        gather = alone.piece(0, shots[piece.solved]).read()[0]
        assert gather.frame.sweeps is not None
        given = gather.positions()
        given |= {"live": gather.live, "spacing": gather.spacing, "denoise": denoise}
        if found := evidence_of(gather.record, gather.blending, gather.frame.sweeps, **given):
            kept = np.isin(gather.shots, shots[piece.kept])
            yield gather.shots[kept], Evidence(*(values[gather.cells[kept]] for values in found))


def _pieces(alone: Gathers, shots: Array) -> list[Piece]:
    places, times = alone.grid.index(alone.shots.cell[shots]), alone.shots.time[shots]
    return into_pieces(places, times, lambda some: alone.piece_bytes(0, shots[some]), _LARGEST_PIECE)
