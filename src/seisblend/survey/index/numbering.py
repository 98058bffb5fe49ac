"""Which shot each trace belongs to, also where the field record number does not say."""

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import warn
from seisblend.formats.fields import FIELDS
from seisblend.formats.times_table import TimesTable
from seisblend.survey.index.columns import Column, Distinct, chosen
from seisblend.survey.index.headers import Headers
from seisblend.survey.keys import factorize, turns

SHOT_POINTS = ("source_point", "shot_point")
SOURCE_LABELS = ("source_point", "source_type")


def number_shots(headers: Headers) -> tuple[Column, Array]:
    """Each trace's shot, counting from 0 by rising number; and a trace of each shot, live if it has one."""
    keys = [headers.columns[name] for name in ("shot", "source", "line") if name in headers.columns]
    shots = Distinct(headers.seismic, *keys)
    of_trace, witness = shots.numbers(), np.zeros(len(shots), np.int64)
    for among in (headers.dead, headers.live):
        for traces, codes in chosen(among, of_trace):
            witness[codes] = traces
    return of_trace, witness


def with_shot_numbers(headers: Headers, listed: Array | None) -> Headers:
    """Where all traces have one field record number, the shots by shot point, position or order instead.

    Shots that have no number of their own take the `listed` ones, if there are as many.
    """
    if headers.columns["shot"].varies(headers.seismic):
        return headers
    found = headers.scan(*SHOT_POINTS, "source_x", "source_y")
    blank = f"{str(FIELDS['shot']).capitalize()} of {headers.files.name} do not number the shots, so"
    for name in SHOT_POINTS:
        if found[name].varies(headers.seismic):
            warn(f"{blank} {FIELDS[name]} are used. Name others with --shot-bytes.")
            return headers.with_column("shot", found[name])
    seismic = headers.seismic.where()
    rank = _in_order_met(found["source_x"][seismic], found["source_y"][seismic])
    if not rank.any():
        keys = [headers.columns[name] for name in ("channel", "receiver_x", "receiver_y")]
        rank = turns(*(values[seismic] for values in (*keys, *headers.receiver_keys())))
        if not rank.any() or np.ptp(np.bincount(rank)):
            return headers
    numbers = np.unique([] if listed is None else listed)
    if len(numbers) != rank.max() + 1:
        numbers = np.arange(rank.max() + 1) + 1
    warn(
        f"{blank} they are taken as shots {numbers[0]} to {numbers[-1]} in the order of the file. If other "
        "bytes number them, give --shot-bytes."
    )
    column = np.zeros(len(headers.auxiliary), np.int64)
    column[seismic] = numbers[rank]
    return headers.with_column("shot", column)


def source_field(headers: Headers, table: TimesTable) -> str | None:
    """Where the table's sources share shot numbers, the standard field that holds their labels, if any."""
    if table.source is None or table.repeat is not None or len(np.unique(table.shot)) == len(table):
        return None
    for name, values in headers.scan(*SOURCE_LABELS).items():
        labels = Distinct(headers.live, values).rows[0].astype(str)
        if len(labels) > 1 and np.isin(labels, table.source).all():
            return name
    return None


def _in_order_met(*columns: Array) -> Array:
    """Number the distinct rows from 0, as they first appear."""
    codes = factorize(*columns)[0]
    return np.argsort(np.argsort(np.unique(codes, return_index=True)[1]))[codes]
