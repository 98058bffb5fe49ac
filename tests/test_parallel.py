import threading
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import parallel
from seisblend.parallel import (
    in_stretches,
    limit_threads,
    parallel_map,
    parallel_runs,
    stretches,
    thread_count,
)


def test_results_keep_their_order_and_nested_calls_share_the_threads():
    with limit_threads(4):
        assert parallel_map(lambda k: (k, thread_count()), range(2)) == [(0, 2), (1, 2)]
        assert parallel_map(lambda k: parallel_map(lambda j: k * j, range(3)), range(5))[4] == [0, 4, 8]


def test_the_allowed_threads_really_run_together():
    meeting = threading.Barrier(3, timeout=60)
    with limit_threads(3):
        assert sorted(parallel_map(lambda k: meeting.wait(), range(3))) == [0, 1, 2]


def test_one_thread_means_the_callers():
    with limit_threads(1):
        assert set(parallel_map(lambda k: threading.get_ident(), range(9))) == {threading.get_ident()}


def test_a_failure_reaches_the_caller():
    with limit_threads(2), pytest.raises(ZeroDivisionError):
        parallel_map(lambda k: 1 / k, range(-5, 5))


@given(st.integers(1, 10**4), st.integers(1, 10**6))
def test_stretches_hold_every_item_once_whatever_the_threads(n, each):
    with limit_threads(1):
        cuts = stretches(n, each)
    with limit_threads(7):
        assert stretches(n, each) == cuts
    assert [k for cut in cuts for k in range(n)[cut]] == list(range(n))
    assert all(cut.stop > cut.start for cut in cuts)


@given(st.integers(0, 20), st.integers(1, 5))
def test_runs_keep_their_order(n, threads):
    with limit_threads(threads):
        assert parallel_runs(lambda k: -k, range(n)) == [-k for k in range(n)]


def test_stretches_of_several_arrays_are_alike_and_may_be_written():
    values, doubled = np.arange(100), np.zeros(100, int)
    with limit_threads(3):
        parts = in_stretches(lambda given, out: np.multiply(given, 2, out=out), values, doubled, each=10**5)
    assert len(parts) > 3 and doubled.tolist() == list(range(0, 200, 2))


@given(st.integers(1, 3), st.sampled_from([1, 7, 10**6]))
def test_a_formula_in_stretches_is_the_formula(threads, task_size):
    values, row = np.arange(60, dtype=np.float32).reshape(3, 4, 5), np.float32([1, 2, 3, 4, 5])
    with limit_threads(threads), mock.patch.object(parallel, "_VALUES_A_TASK", task_size):
        found = parallel.elementwise(lambda a, b, c: a / b + c, values, row, row[:1])
    np.testing.assert_array_equal(found, values / row + 1, strict=True)
