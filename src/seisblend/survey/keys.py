"""Grouping millions of rows by their values."""

import numpy as np

from seisblend.arrays import Array


def factorize(*columns: Array) -> tuple[Array, int]:
    """Number the distinct rows from 0, in rising order: (each row's number, how many there are)."""
    codes, count = _factorize(columns[0])
    for column in columns[1:]:
        more, n_more = _factorize(column)
        if n_more > 1:
            codes, count = _factorize(codes * n_more + more)
    return codes, count


def turns(*columns: Array) -> Array:
    """For each row, how many equal rows come before it."""
    codes = factorize(*columns)[0]
    order = np.argsort(codes, kind="stable")
    turn = np.empty_like(codes)
    turn[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return turn


def _factorize(values: Array) -> tuple[Array, int]:
    # np.unique sorts indices, which for millions of traces takes longer than reading them.
    low, high = values.min().item(), values.max().item()
    if low == high:
        return np.zeros(len(values), np.int64), 1
    if values.dtype.kind == "i" and high - low < 4 * len(values):
        places = np.subtract(values, low, dtype=np.int64)
        present = np.zeros(high - low + 1, bool)
        present[places] = True
        numbers = np.cumsum(present) - 1
        return numbers[places], int(numbers[-1]) + 1
    ordered = np.sort(values)
    distinct = ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])]
    return np.searchsorted(distinct, values), len(distinct)
