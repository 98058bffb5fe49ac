"""Packed columns against plain arrays, with blocks so short that every case crosses them."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from seisblend.survey.index import columns
from seisblend.survey.index.columns import Column, Distinct, about_distinct, derived

short_blocks = mock.patch.object(columns, "BLOCK", 7)
TYPES = st.sampled_from(["?", "i1", "u2", "i2", "i4", "i8", "f4", "f8"])


@short_blocks
@given(arrays(TYPES, st.integers(1, 40)), st.data())
def test_a_column_gives_back_every_bit(values, data):
    column = Column.of(values)
    wanted = data.draw(arrays(np.int64, st.integers(0, 9), elements=st.integers(0, len(values) - 1)))
    assert column[:].tobytes() == values.tobytes()
    assert column[wanted].tobytes() == values[wanted].tobytes()
    assert np.array_equal(column.where(), np.flatnonzero(values))
    assert np.array_equal(column.where(np.array([1, 8, 99])), np.flatnonzero(values)[1:9:7])
    with pytest.raises(IndexError):
        column[len(values)]


@short_blocks
@given(st.integers(0, 999), st.integers(1, 60), st.sampled_from([1, 1000, 0.5]))
def test_rows_are_numbered_as_numpy_numbers_them(seed, n, step):
    rng = np.random.default_rng(seed)
    rows, among = step * rng.integers(-2, 2, (n, 3)), np.append(True, rng.random(n - 1) < 0.5)
    packed = Column.of(among), *map(Column.of, rows.T)
    known = np.unique(rows[among], axis=0).tolist()
    distinct = Distinct(*packed)
    assert len(distinct) == about_distinct(*packed) == len(known)
    assert distinct.numbers()[:].tolist() == [
        known.index(row) if row in known else -1 for row in rows.tolist()
    ]
    assert derived(np.add, *packed[1:3]).range(packed[0]) == tuple(np.sort(rows[among, :2].sum(1))[[0, -1]])


@pytest.mark.parametrize("step", [1, 1250, 0.25])
def test_many_rows_are_counted_within_two_percent(step):
    x, y = step * np.array(np.divmod(np.arange(400_000) % 300_000, 500))
    assert about_distinct(*map(Column.of, (x >= 0, x, y))) == pytest.approx(300_000, rel=0.02)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 3), st.booleans()), min_size=1), st.booleans())
def test_repeats_and_first_traces_are_found_even_where_hashes_collide(rows, colliding):
    one, other, among = (np.array(values) for values in zip(*rows, (0, 0, True), strict=True))
    first = {(one[k], other[k]): k for k in np.flatnonzero(among)[::-1]}
    hashed = (lambda values: values[0].astype(np.uint64)) if colliding else columns._hashed
    with mock.patch.object(columns, "BLOCK", 4), mock.patch.object(columns, "_hashed", hashed):
        packed = [Column.of(values) for values in (among, one, other)]
        assert columns.first_of_each(*packed).tolist() == sorted(first.values())
        with mock.patch.object(columns, "_TWINS_COMPARED", len(one)):
            assert columns.has_repeats(*packed) == (len(first) < among.sum())
